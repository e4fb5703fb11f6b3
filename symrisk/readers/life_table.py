"""Finding one year, one sex and one column of q in a life table."""

import re
from collections.abc import Callable

from symrisk.errors import InputFileError, shown
from symrisk.frames import Frame
from symrisk.readers.file_columns import FileColumns
from symrisk.tabular import fields
from symrisk.tabular.choices import listed, numbered
from symrisk.tabular.columns import Columns
from symrisk.tabular.frame_columns import FrameColumns
from symrisk.tabular.numerals import numeral, scaled
from symrisk.tabular.vocabulary import age_in, exact_role, is_value, role, sex_in, words

Options = dict[str, str | int | None]
Key = Callable[[str], str | None]

_PERIOD = re.compile(r"[12][0-9]{3}(?: ?[-/\u2013] ?[0-9]{2,4})?")
_NOT_Q = frozenset("mx px lx dx ex tx ax uberlebende gestorbene survivors deaths".split())


def life_frame(frame: Frame, decimal: str | None) -> Columns:
    """Where no column has the ages, the index has them, or a level of it that has no other use."""
    table = FrameColumns(frame, decimal, ("age", "year", "sex"))
    if frame.is_series and table.roles[0] != "q":
        table.roles[0] = None
    levels = [level for level in frame.index if role(level.name) is None]
    first = table.cells(0)
    has_ages = len(frame.columns) > 1 and all(age_in(cell) is not None for cell in first)
    if len(levels) == 1 and not has_ages and not table.with_role("age"):
        table.add(levels[0], "age")
    return table


def q_and_age_columns(
    table: Columns, column: str | int | None, options: Options
) -> tuple[int, int | None]:
    """Keeps only the chosen rows, and takes ``year`` and ``sex`` out of the options once used."""
    if isinstance(table, FileColumns):
        _keep_section(table, options)
    for option, key in (("year", str), ("sex", lambda cell: sex_in(cell) or cell)):
        for index in table.with_role(option)[:1]:
            if _groups_rows(table, index, option):
                _keep_group(table, option, options, table.cells(index), key)
    ages = table.with_role("age")
    # A column that starts late or ends early may have few numbers.
    columns = range(table.width)
    numeric = [i for i in columns if i in table.numeric or any(map(is_value, table.cells(i)))]
    others = [i for i in table.with_role(None) if i in numeric or sex_in(table.names[i])]
    unnamed = others[:1] == [0] and not sex_in(table.names[0])
    if not ages and table.width > 1 and unnamed:
        ages, others = [0], [i for i in others if i]
    others = [i for i in others if not _NOT_Q & {"".join(words(table.names[i]))}]
    named = table.with_role("q")  # Destatis heads its columns of flags so too
    among = [i for i in named if i in numeric] or named
    if not any(exact_role(part) == "q" for i in among for part in table.names[i].split(" / ")):
        # "Loaded mortality table" is no more the q than the "Basic table" beside it.
        rivals = [i for i in others if not among or any(_are_alike(table, i, j) for j in among)]
        among = sorted(among + rivals)
    _require_aligned_sexes(table, among)
    has_qy = any(_symbol_in(table.labels[i]) == "qy" for i in among)
    sex_of = _sex_by_symbol if has_qy else sex_in
    among = _narrowed(table, among, "sex", options, sex_of)
    among = _narrowed(table, among, "year", options, _period_in)
    if column is None and "sex" in options and len({sex_of(table.labels[i]) for i in among}) > 1:
        raise InputFileError(
            f"{table.name} has several columns of q; pick with sex='male' or sex='female', or "
            f"with column=, by name or position: {numbered(table.labels, among)}"
        )
    chosen = fields.pick(table, "column", column, among, "q")
    if "sex" not in options and chosen not in among and sex_of(table.labels[chosen]):
        raise InputFileError(
            f"{table.name}: column {chosen + 1} is not among the q of that sex, "
            f"which are {numbered(table.labels, among)}"
        )
    ages = [i for i in ages if i != chosen]
    if not ages and any(i != chosen and not sex_in(table.names[i]) for i in numeric):
        raise InputFileError(f"{table.name} has no column of ages; head it 'age', or put it first")
    # Tables that stand side by side each have their ages on the left.
    return chosen, max((i for i in ages if i < chosen), default=ages[0] if ages else None)


def _are_alike(table: Columns, column: int, named: int) -> bool:
    """Whether two columns are within a factor of 10 in most rows where both have a number."""

    def sizes(index: int) -> list[float]:
        numerals = (numeral(cell, ".") or numeral(cell, ",") for cell in table.cells(index))
        power = table.unit_power(index) or table.unit_power(named)
        return [float(scaled(n.text, n.power or power)) if n else 0 for n in numerals]

    ratios = [a / b for a, b in zip(sizes(column), sizes(named), strict=True) if a and b]
    return 2 * sum(0.1 < ratio < 10 for ratio in ratios) >= len(ratios)


def _require_aligned_sexes(table: Columns, among: list[int]) -> None:
    """Where the rows below the sexes have lost their first cell, each q stands one place to the
    left: the first under no sex, and the second under that of the first."""
    first, *others = among or [0]
    twins = [i for i in others if words(table.names[i]) == words(table.names[first])]
    if first == 0 and not sex_in(table.labels[0]) and any(sex_in(table.labels[i]) for i in twins):
        raise InputFileError(
            f"{table.name}: the sexes in the heading do not line up with the columns of q; "
            "was the column of ages removed from only some rows?"
        )


def _symbol_in(text: str) -> str | None:
    return next((word for word in words(text) if word in ("qx", "qy")), None)


def _sex_by_symbol(text: str) -> str | None:
    """Beside a qy, which is for women, qx is for men."""
    return sex_in(text) or {"qx": "male", "qy": "female"}.get(_symbol_in(text) or "")


def _period_in(text: str) -> str | None:
    found = _PERIOD.search(text)
    return found[0] if found else None


def _groups_rows(table: Columns, column: int, option: str) -> bool:
    """A heading such as 'Life expectancy per year' names no calendar year."""
    return option == "sex" or bool(_PERIOD.match(table.cells(column)[0]))


def _keep_section(table: FileColumns, options: Options) -> None:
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
        raise _no_such_group(table, option, groups, wanted)
    choice = key(str(wanted))
    table.keep([i for i, cell in enumerate(cells) if keys[cell] == choice])


def _narrowed(
    table: Columns, among: list[int], option: str, options: Options, key: Key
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
        raise _no_such_group(table, option, groups, options[option])
    del options[option]
    return [i for i in among if found[i] == wanted]


def _no_such_group(table: Columns, option: str, groups: list[str], wanted: object) -> Exception:
    found = listed(groups) + ("" if wanted is None else f", and not {shown(wanted)}")
    return InputFileError(f"{table.name} has as {option} {found}; pick one with {option}=")
