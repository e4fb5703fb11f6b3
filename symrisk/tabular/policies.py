"""The amounts, probabilities and counts of policies, among columns."""

import re
from collections.abc import Iterator, Sequence
from itertools import repeat

import sympy

from symrisk.errors import InputFileError, shown
from symrisk.frames import Frame
from symrisk.tabular import fields, vocabulary
from symrisk.tabular.columns import Columns
from symrisk.tabular.frame_columns import FrameColumns

INDEX_ROLES = ("amount", "q", "count", "age", "sex")
_IN_ORDER = ("amount", "q", "count")


def q_column(table: Columns, wanted: str | int | None) -> int:
    if wanted is None and table.with_role("age") and not table.with_role("q"):
        raise InputFileError(f"{table.name} has ages and no q; give a table with mortality=")
    return fields.pick(table, "q_column", wanted, table.with_role("q"), "q")


def policy_rows(
    table: Columns,
    risk: int,
    rates: Sequence[sympy.Expr],
    column: str | int | None = None,
    count_column: str | int | None = None,
) -> Iterator[tuple[object, sympy.Expr, int]]:
    """``risk`` is the column that the ``rates`` came from."""
    count = fields.count_column(table, count_column)
    among = fields.amount_columns(table, [risk, count])
    amount = fields.pick(table, "column", column, among, "amounts")
    if len({amount, risk, count}) < 3:
        raise InputFileError(
            f"{table.name}: one column cannot serve twice; name each with column=, "
            "age_column= or q_column=, and count_column="
        )
    counts = repeat(1) if count is None else fields.counts(table, count)
    return zip(fields.amounts(table, amount), rates, counts, strict=False)


def _role_in_row(name: str) -> str | None:
    if name.lower().rstrip(".") in ("number", "no", "nr", "nummer"):  # a serial number or a count
        return None
    role = vocabulary.role(name)
    return "amount" if role == "loss" else role


def are_in_order(names: Sequence[str]) -> bool:
    """Whether no name speaks against reading the columns as amount, q and perhaps count."""
    pairs = zip(map(_role_in_row, names), _IN_ORDER, strict=False)
    return len(names) in (2, 3) and all(role in (None, usual) for role, usual in pairs)


def frame_rows(frame: Frame) -> Iterator[tuple[object, sympy.Expr, int]]:
    """By the names, and by position where those leave no doubt."""
    table = FrameColumns(frame, index_roles=INDEX_ROLES)
    table.refuse_subtotals()
    width = len(frame.columns)
    if are_in_order(frame.names) and not set(table.roles[width:]) & set(_IN_ORDER):
        if table.has_header and width == 3 and fields.count_column(table, None) is None:
            # A third column is passed over only if the others are sure and it cannot count.
            if 2 in table.numeric and (None in table.roles[:2] or _may_count(table, 2)):
                raise _doubtful_counts(table, 2)
            width = 2
        table.roles[:width] = _IN_ORDER[:width]
    elif width == 1 and table.roles[0] is None and table.with_role("amount"):
        raise _doubtful_counts(table, 0)  # as groupby().size() gives them
    risk = q_column(table, None)
    return policy_rows(table, risk, fields.probabilities(table, risk))


def _may_count(table: Columns, column: int) -> bool:
    return not any(re.fullmatch(r"[0-9]*[.,][0-9]*[1-9]", cell) for cell in table.cells(column))


def _doubtful_counts(table: Columns, column: int) -> InputFileError:
    return InputFileError(
        f"column {column + 1} ({shown(table.names[column])}) of {table.name} may hold the "
        "numbers of policies; name the columns 'amount', 'q' and 'count', or leave it out"
    )
