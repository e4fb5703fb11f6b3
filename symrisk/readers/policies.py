"""``read_portfolio``: the policies of the individual model from a file."""

import re
from collections.abc import Mapping
from typing import Any

import sympy

from symrisk.aggregate.portfolio import Portfolio
from symrisk.algebra.calls import explained_function
from symrisk.errors import InputFileError, shown
from symrisk.frames import frame_of
from symrisk.precision.exact import Number, probability
from symrisk.readers.mortality import read_mortality
from symrisk.readers.sources import Source, columns_of
from symrisk.tabular import fields, policies
from symrisk.tabular.columns import Columns
from symrisk.tabular.vocabulary import sex_in


@explained_function
def read_portfolio(
    path: Source,
    *,
    mortality: Mapping[int, Number] | Source | None = None,
    column: str | int | None = None,
    age_column: str | int | None = None,
    q_column: str | int | None = None,
    count_column: str | int | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
    table: str | int | None = None,
    year: str | int | None = None,
    sex: str | None = None,
    duration: str | int | None = None,
    mortality_column: str | int | None = None,
    mortality_decimal: str | None = None,
    mortality_sheet: str | int | None = None,
) -> Portfolio:
    """The policies in a file, whose expected claims are the sum of count * q * amount.

    A row has an amount, either q or an age, and perhaps a count. Without a header the columns are
    age, amount and count if ``mortality`` is given, and otherwise amount, q and count. An option is
    needed only where the file leaves a choice; see docs/files.md.

    Args:
        path: The file of policies, or a Series, a frame or a mapping of columns.
        mortality: For rows with ages, a mapping from age to q, or what ``read_mortality`` reads.
        column: The column of amounts, by name or position from 1.
        age_column: Likewise, that of ages.
        q_column: That of q.
        count_column: That of the numbers of policies.
        decimal: The decimal mark, ``"."`` or ``","``.
        sheet: The sheet of a workbook, by name or position from 1.
        table: A table of the mortality file, as in ``read_mortality``.
        year: A calendar year of the mortality file.
        sex: ``"male"`` or ``"female"``. Without it, each policy takes the q of its own sex.
        duration: A policy year of a select table.
        mortality_column: The mortality file's column of q.
        mortality_decimal: Its decimal mark.
        mortality_sheet: Its sheet.

    Returns:
        A ``Portfolio``.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "policies.csv")
    ...     _ = path.write_text("age,sum insured,count\\n40,1000,3\\n50,2000,1\\n")
    ...     sr.read_portfolio(path, mortality={40: "0.002", 50: "0.005"}).mean
    16
    """
    choice = {"table": table, "year": year, "sex": sex, "duration": duration}
    choice |= {"column": mortality_column, "decimal": mortality_decimal, "sheet": mortality_sheet}
    if mortality is None or _is_by_age(mortality):
        for option, value in choice.items():
            if value is not None:
                raise InputFileError(_renamed(f"{option}= applies only to a mortality file"))
    if (q_column if mortality is not None else age_column) is not None:
        raise InputFileError("age_column= goes with mortality=, and q_column= without it")
    rows = columns_of(path, decimal, sheet, wide=True, index_roles=policies.INDEX_ROLES)
    rows.refuse_subtotals()
    named = any(option is not None for option in (age_column, q_column, count_column))
    if not rows.has_header and not named and not any(rows.roles):
        _assume_roles(rows, by_age=mortality is not None)
    if mortality is not None:
        risk = fields.pick(rows, "age_column", age_column, rows.with_role("age"), "ages")
        rates = _rates_by_age(rows, risk, mortality, choice)
    else:
        risk = policies.q_column(rows, q_column)
        rates = fields.probabilities(rows, risk)
    return Portfolio(policies.policy_rows(rows, risk, rates, column, count_column))


def _assume_roles(rows: Columns, *, by_age: bool) -> None:
    if rows.width not in (2, 3):
        raise InputFileError(
            f"{rows.name} has no header and {rows.width} column{'s' * (rows.width > 1)}, where a "
            "portfolio has 2 or 3; add a header, or give positions with column=, age_column= or "
            "q_column=, and count_column="
        )
    if not by_age and all(cell.isdigit() for cell in rows.cells(0)):
        by_age = all(not cell.startswith("0") and cell[-1:].isdigit() for cell in rows.cells(1))
        by_age = by_age and min(rows.values(1, float)) >= 1 and max(rows.values(1, float)) > 1
    roles = ["age", "amount", "count"] if by_age else ["amount", "q", "count"]
    rows.roles = list(roles[: rows.width])


def _renamed(message: str) -> str:
    """The message with the options of ``read_mortality`` as ``read_portfolio`` calls them."""
    return re.sub(r"\b(column|decimal|sheet)=", r"mortality_\1=", message)


def _is_by_age(source: Source) -> bool:
    return hasattr(source, "keys") and frame_of(source) is None


def _mortality(source: Source, choice: dict[str, Any]) -> Mapping[int, Number]:
    if _is_by_age(source):
        return source
    try:
        return read_mortality(source, **choice)
    except InputFileError as error:
        raise InputFileError(_renamed(str(error))) from None


def _tables_by_row(
    rows: Columns, source: Source, choice: dict[str, Any]
) -> list[Mapping[int, Number]]:
    """One table for all, unless both the policies and the mortality file go by sex."""
    try:
        return [_mortality(source, choice)] * len(rows.numbers)
    except InputFileError as error:
        if choice["sex"] is not None or not rows.with_role("sex") or "sex=" not in str(error):
            raise
    column = rows.with_role("sex")[0]
    cells, tables = rows.cells(column), {}
    for cell in dict.fromkeys(cells):
        if (sex := sex_in(cell)) is None:
            raise rows.error(cells.index(cell), column, f"{shown(cell)} is not male or female")
        tables[cell] = _mortality(source, choice | {"sex": sex})
    return [tables[cell] for cell in cells]


def _rates_by_age(
    rows: Columns, column: int, source: Source, choice: dict[str, Any]
) -> list[sympy.Expr]:
    known: dict[tuple[int, int], sympy.Expr] = {}
    rates = []
    pairs = zip(fields.ages(rows, column), _tables_by_row(rows, source, choice), strict=True)
    for index, (age, table) in enumerate(pairs):
        key = age, id(table)
        if key not in known:
            if age not in table:
                raise rows.error(index, column, f"the mortality table has no q for the age {age}")
            known[key] = probability(table[age], f"mortality[{age}]")
        rates.append(known[key])
    return rates
