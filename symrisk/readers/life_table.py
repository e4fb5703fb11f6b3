"""Finding one year, one sex and one column of q in a life table."""

import re
from collections.abc import Callable

from symrisk.errors import InputFileError, shown
from symrisk.readers import fields
from symrisk.readers.choices import listed, numbered
from symrisk.readers.columns import Columns
from symrisk.readers.vocabulary import sex_in, words

Options = dict[str, str | int | None]

_PERIOD = re.compile(r"[12][0-9]{3}(?: ?[-/\u2013] ?[0-9]{2,4})?")
_NOT_Q = frozenset("mx px lx dx ex tx ax uberlebende gestorbene survivors deaths".split())


def q_and_age_columns(
    table: Columns, column: str | int | None, options: Options
) -> tuple[int, int | None]:
    """Keeps only the chosen rows, and takes ``year`` and ``sex`` out of the options once used."""
    _keep_section(table, options)
    for option, key in (("year", str), ("sex", lambda cell: sex_in(cell) or cell)):
        for index in table.with_role(option)[:1]:
            if _groups_rows(table, index, option):
                _keep_group(table, option, options, table.cells(index), key)
    ages = table.with_role("age")
    others = [i for i in table.with_role(None) if i in table.numeric or sex_in(table.names[i])]
    unnamed = others[:1] == [0] and not sex_in(table.names[0])
    if not ages and table.width > 1 and unnamed:
        ages, others = [0], [i for i in others if i]
    others = [i for i in others if not _NOT_Q & {"".join(words(table.names[i]))}]
    named = table.with_role("q")  # Destatis heads its columns of flags so too
    among = [i for i in named if i in table.numeric] or named or others
    among = _narrowed(table, among, "sex", options, sex_in)
    among = _narrowed(table, among, "year", options, _period_in)
    if column is None and "sex" in options and len({sex_in(table.labels[i]) for i in among}) > 1:
        raise InputFileError(
            f"{table.name} has several columns of q; pick with sex='male' or sex='female', or "
            f"with column=, by name or position: {numbered(table.labels, among)}"
        )
    chosen = fields.pick(table, "column", column, among, "q")
    if "sex" not in options and chosen not in among and sex_in(table.labels[chosen]):
        raise InputFileError(
            f"{table.name}: column {chosen + 1} is not among the q of that sex, "
            f"which are {numbered(table.labels, among)}"
        )
    ages = [i for i in ages if i != chosen]
    if not ages and any(i != chosen and not sex_in(table.names[i]) for i in table.numeric):
        raise InputFileError(f"{table.name} has no column of ages; head it 'age', or put it first")
    # Tables that stand side by side each have their ages on the left.
    return chosen, max((i for i in ages if i < chosen), default=ages[0] if ages else None)


def _period_in(text: str) -> str | None:
    found = _PERIOD.search(text)
    return found[0] if found else None


def _groups_rows(table: Columns, column: int, option: str) -> bool:
    """A heading such as 'Life expectancy per year' names no calendar year."""
    return option == "sex" or bool(_PERIOD.match(table.cells(column)[0]))


def _keep_section(table: Columns, options: Options) -> None:
    """Destatis puts each period on a row of its own, above its ages."""
    heads = [len(row) == 1 and bool(_PERIOD.fullmatch(row[0])) for row in table.rows]
    if table.width == 1 or not heads[0]:
        return
    periods: list[str] = []
    for row, head in zip(table.rows, heads, strict=True):
        periods.append(row[0] if head else periods[-1])
    data = [i for i, head in enumerate(heads) if not head]
    table.keep(data)
    _keep_group(table, "year", options, [periods[i] for i in data], str)


def _keep_group(
    table: Columns, option: str, options: Options, cells: list[str], key: Callable[[str], str]
) -> None:
    if "" in cells:
        raise table.error(cells.index(""), None, f"the {option} is missing")
    keys = {cell: key(cell) for cell in dict.fromkeys(cells)}
    groups, wanted = list(dict.fromkeys(keys.values())), options.pop(option, None)
    if wanted is None and len(groups) == 1:
        return
    if wanted is None or key(str(wanted)) not in groups:
        lack = "" if wanted is None else f", and not {shown(wanted)}"
        raise InputFileError(
            f"{table.name} has as {option} {listed(groups)}{lack}; pick one with {option}="
        )
    choice = key(str(wanted))
    table.keep([i for i, cell in enumerate(cells) if keys[cell] == choice])


def _narrowed(
    table: Columns,
    among: list[int],
    option: str,
    options: Options,
    key: Callable[[str], str | None],
) -> list[int]:
    """The columns whose heading, or else the file's title, has the wanted sex or year."""
    if options.get(option) is None:
        return among
    wanted = key(str(options[option]))
    found = {i: key(table.labels[i]) for i in among}
    if not any(found.values()):
        found = dict.fromkeys(among, key(" ".join(table.notes)))
    groups = [group for group in dict.fromkeys(found.values()) if group]
    if not groups:
        return among
    if wanted not in groups:
        raise InputFileError(
            f"{table.name} has as {option} {listed(groups)}, and not {shown(options[option])}; "
            f"pick one with {option}="
        )
    del options[option]
    return [i for i in among if found[i] == wanted]
