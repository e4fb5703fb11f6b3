"""The columns that the readers share: amounts, ages, probabilities and counts."""

import sympy

from symrisk.errors import InputFileError, ParameterError
from symrisk.precision.exact import Number, exact, probability, whole_number
from symrisk.tabular.choices import matching, numbered, only
from symrisk.tabular.columns import Columns
from symrisk.tabular.vocabulary import age_in, exact_role

OLDEST_AGE = 150


def pick(table: Columns, option: str, wanted: str | int | None, among: list[int], what: str) -> int:
    """The column that the option names, or else the only candidate."""
    if wanted is not None:
        named = matching(table.name, option, wanted, table.labels)
        among = [i for i in named if i in among] or named
    elif not among:
        raise InputFileError(
            f"{table.name} has no column that is clearly of {what}; pick one with {option}=, "
            f"by name or position: {numbered(table.labels, range(table.width))}"
        )
    return only(table.name, option, table.labels, among, f"columns that may be {what}")


def amount_columns(table: Columns, taken: list[int | None]) -> list[int]:
    """The columns named like money, or else those of numbers that are nothing else."""
    free = [i for i in table.numeric if i < table.width and i not in taken]
    named = [i for i in table.with_role("amount", "loss") if i not in taken]
    unknown = [i for i in free if table.roles[i] is None or table.names[i].lower() == "x"]
    if any(table.names[i] for i in free):  # R and pandas leave their row numbers unnamed
        unknown = [i for i in unknown if table.names[i]]
    among = [i for i in named if i in free]
    if any(_may_be_serial(table, i) for i in among):
        return sorted(among + unknown)
    # Over text, a name counts only if it is exact: "Claim type" holds no losses.
    return among or [i for i in named if exact_role(table.names[i])] or unknown


def _may_be_serial(table: Columns, column: int) -> bool:
    vague = table.names[column].lower() in ("claim", "claims", "schaden")
    return vague and all(map(str.isdigit, table.cells(column)))


def count_column(table: Columns, wanted: str | int | None) -> int | None:
    # "Number" is a serial number in front, and a count further right.
    numbers = [i for i, name in enumerate(table.names) if i and name.lower() == "number"]
    among = table.with_role("count") or numbers
    if wanted is None and not among:
        return None
    return pick(table, "count_column", wanted, among, "counts")


def _amount(text: object) -> object:
    if not isinstance(text, str):  # perhaps a law, which only its model can check
        return text
    amount = exact(text, "the amount")
    if amount.p < 0:
        raise ParameterError("an amount must not be negative")
    return amount


def _probability(text: Number) -> sympy.Expr:
    q = exact(text, "q")
    if not q.is_Rational:
        return probability(q, "q")
    if not 0 <= q.p <= q.q:
        raise ParameterError(
            "q must lie in [0, 1]; if it is in percent or per mille, say so in the header, "
            "as in 'q (%)' or 'q per mille'"
        )
    return q


def _age(text: Number) -> int:
    age = exact(text, "the age")
    if not age.is_Integer or not 0 <= age.p <= OLDEST_AGE:
        raise ParameterError(f"an age must be a whole number from 0 to {OLDEST_AGE}")
    return age.p


def amounts(table: Columns, column: int) -> list[object]:
    return table.values(column, _amount)


def probabilities(table: Columns, column: int, power: int = 0) -> list[sympy.Expr]:
    return table.values(column, _probability, power=power or table.unit_power(column))


def ages(table: Columns, column: int) -> list[int]:
    return table.values(column, _age, spelt=age_in)


def counts(table: Columns, column: int) -> list[int]:
    return table.values(column, lambda text: whole_number(text, "a count", 0))
