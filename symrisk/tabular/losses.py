"""Observed losses, and values with their probabilities, among columns."""

import warnings

import numpy as np

from symrisk.errors import InputFileError, shown
from symrisk.frames import Frame, items_of
from symrisk.precision.decimals import observation
from symrisk.precision.exact import Number, exact_sum, nonnegative
from symrisk.tabular import fields, vocabulary
from symrisk.tabular.choices import numbered
from symrisk.tabular.columns import Columns
from symrisk.tabular.frame_columns import FrameColumns

_SHARES = frozenset("p pmf proportion share mass weight weights probabilities".split())


def losses(
    table: Columns, column: str | int | None = None
) -> tuple[int, np.ndarray | list[Number]]:
    """The column of losses, and its exact numbers or its array."""
    table.refuse_subtotals()
    among = [0] if table.width == 1 else fields.amount_columns(table, [])
    chosen = fields.pick(table, "column", column, among, "losses")
    if column is None:
        _question_tally(table, chosen)
    if (array := table.array(chosen)) is not None:
        bad = np.flatnonzero(~np.isfinite(array) | (array < 0))
        if not bad.size:
            return chosen, array
        table.keep([bad[0]])  # to report it without reading the rows before it
    return chosen, table.values(chosen, lambda value: observation(value, "a loss"))


def _is_weight(table: Columns, column: int) -> bool:
    name = table.names[column]
    return vocabulary.exact_role(name) in ("count", "q") or name.lower() in _SHARES


def _question_tally(table: Columns, chosen: int) -> None:
    """In a table of frequencies, as ``value_counts`` makes, a row is not one loss."""
    weights = [i for i in table.numeric if i < table.width and _is_weight(table, i)]
    beside = [i for i in weights if i != chosen and set(table.cells(i)) != {"1"}]
    if beside:
        doubt = (
            f"{table.name} has {shown(table.names[beside[0]])} beside the losses; give column= if "
            "each row is one loss, or use Discrete for values with their frequencies"
        )
        if isinstance(table, FrameColumns):
            raise InputFileError(doubt)
        warnings.warn(doubt, stacklevel=4)
    if isinstance(table, FrameColumns) and chosen in weights and _has_values_as_index(table.frame):
        raise InputFileError(
            f"{table.name} looks like the frequencies of the values in its index; give it to "
            "Discrete, or give its to_numpy() if its own numbers are the observations"
        )


def _has_values_as_index(frame: Frame) -> bool:
    return not frame.is_numbered and any(
        values.dtype.kind in "iuf" and vocabulary.role(name) in ("loss", "amount", "count", None)
        for name, values in frame.index
    )


def weighted_values(frame: Frame) -> tuple[list[object], list[Number]]:
    """Values and their probabilities. Beside a single column, the values are the index."""
    table = FrameColumns(frame)
    if table.width == 1 == len(frame.index):
        table.add(frame.index[0], None)
        point, weight = 1, 0
    elif table.width == 2 and not table.has_header:
        point, weight = 0, 1
    else:
        weights = [i for i in range(table.width) if table.roles[i] == "q" or _is_weight(table, i)]
        weights = [i for i in weights if table.roles[i] != "count"] or weights
        points = [i for i in table.numeric if i not in weights]
        if len(points) > 1:
            points = fields.amount_columns(table, [*weights])
        if len(weights) != 1 or len(points) != 1:
            raise InputFileError(
                "Discrete takes a column of values and one named 'probability' or 'count', or a "
                f"pandas Series indexed by the values, but {table.name} has "
                f"{numbered(table.labels, range(table.width))}; observations go to Empirical"
            )
        (point,), (weight,) = points, weights
    masses = table.values(weight, lambda p: nonnegative(p, "it"), power=table.unit_power(weight))
    total = exact_sum(masses)
    if table.roles[weight] == "count" and total and all(mass.is_Integer for mass in masses):
        masses = [mass / total for mass in masses]
    elif not table.unit_power(weight):
        given = items_of(frame.columns[weight].values)  # floats may miss 1 by their rounding
        pairs = zip(given, masses, strict=True)
        masses = [g if isinstance(g, float | np.floating) else m for g, m in pairs]
    return fields.amounts(table, point), masses
