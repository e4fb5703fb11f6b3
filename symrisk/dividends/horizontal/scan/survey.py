"""A rough look at all levels, which leaves a few windows in which the best one can lie.

Heights come from a grid for the renewal equation, and with a volatility from single values. This
is the heuristic part of a scan: it takes the change from a grid four times as coarse for the error,
and twice the largest step nearby for what a peak between two points can add.
"""

import math
from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.dividends.horizontal.scan.objective import LevelObjective, Orders
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress

REFINEMENT = 4
ROUNDING_NOISE = 2.0**-42
"""Relative, of a height in doubles."""

_COARSE_CELLS, _CELLS_PER_UNIT, _MOST_COARSE_CELLS = 512, 2, 2**17
_POINTS, _POINT_BITS = 96, 24
_MOST_DOUBLINGS = 60
_ENDLESS = "the search finds no end"
_REACH = 2  # the neighbours on each side whose steps and errors count for a point


def coarse_cells(objective: LevelObjective, end: Value) -> int:
    return max(_COARSE_CELLS, math.ceil(_CELLS_PER_UNIT * float(end / objective.unit)))


def tabulated(objective: LevelObjective, end: Value, cells: int) -> dict[int, Array]:
    """W's slope, W and its two integrals at the nodes of a grid, by their order."""
    assert objective.scale.grid is not None
    with working_precision(128):
        values, slopes = objective.scale.grid.table(end, cells)
    columns, width = {1: slopes, 0: values}, float(end) / cells
    for order in (-1, -2):
        above = columns[order + 1]
        # The trapezoidal rule; for the second integral, with its correction at the end.
        columns[order] = np.append(0, np.cumsum(above[1:] + above[:-1])) * width / 2
    columns[-2] -= width**2 / 12 * (values - values[0])
    return columns


def windows(objective: LevelObjective) -> list[list[Value]]:
    """Each as exact levels, ascending: its ends, and the neighbours of each peak between them.

    A point stays open if its height, with its error and twice the steps nearby, reaches the best
    height less that one's error. A peak narrower than a step of the survey can be missed.
    """
    with working_precision(128), Progress("scanning the levels") as progress:
        survey = _by_points if objective.grid is None else _by_grids
        levels, heights, errors, noise = survey(objective, progress)
    tops = heights + _nearby(errors + 2 * abs(np.diff(heights, append=heights[-1])))
    is_open = _nearby(tops >= (heights - errors).max(), 1)
    before, after = np.append(-np.inf, heights[:-1]), np.append(heights[1:], -np.inf)
    is_peak = (heights >= np.maximum(before, after)) & (heights > np.minimum(before, after) + noise)
    is_marked = _nearby(is_peak, 1) & ~is_peak
    indices = np.flatnonzero(is_open)
    return [
        [levels[i] for i in run if is_marked[i] or i in (run[0], run[-1])]
        for run in np.split(indices, np.flatnonzero(np.diff(indices) > 1) + 1)
    ]


def _nearby(values: Array, reach: int = _REACH) -> Array:
    return sliding_window_view(np.pad(values, reach), 2 * reach + 1).max(axis=1)


Survey = tuple[list[Value], Array, Array, float]
"""Levels, their heights, the errors of those, and the part of the errors that is not smooth."""


def _ends(objective: LevelObjective, progress: Progress) -> Iterator[Value]:
    """Powers of two, from the size of the claims or the length over which W grows."""
    first = math.ceil(math.log2(2 * float(objective.length)))
    for exponent in range(first, first + _MOST_DOUBLINGS):
        yield balls.rational(2) ** exponent
        progress.update()


def _is_settled(objective: LevelObjective, end: Value, level: Value) -> bool:
    """By the height at one level. A gain that stays undecided only makes the survey longer."""

    def gain() -> RealBall:
        best = objective.height(level, objective.orders(level))
        return objective.surplus_gain(end, objective.orders(end), best)

    found = objective.decided(gain, lambda ball: not ball.contains(0), 8)
    return found is not None and bool(found > 0)


def _by_grids(objective: LevelObjective, progress: Progress) -> Survey:
    for end in _ends(objective, progress):
        if (cells := coarse_cells(objective, end)) > _MOST_COARSE_CELLS:
            break
        coarse, columns = _grid_heights(objective, end, cells)
        last: Orders = {k: RealBall(column[-1]) for k, column in columns.items()}.__getitem__
        gain = float(objective.surplus_gain(end, last, RealBall(coarse.max())))
        # A tiny discount leaves a gain that doubles cannot see.
        if gain > 0 if abs(gain) > 64 * ROUNDING_NOISE else _is_settled(objective, end, end):
            cells *= REFINEMENT
            heights, _ = _grid_heights(objective, end, cells)
            noise = ROUNDING_NOISE * abs(heights.max())
            gaps = np.repeat(abs(heights[::REFINEMENT] - coarse), REFINEMENT)[: cells + 1]
            return [end * k / cells for k in range(cells + 1)], heights, gaps + noise, noise
    raise PrecisionError(_ENDLESS)


def _grid_heights(
    objective: LevelObjective, end: Value, cells: int
) -> tuple[Array, dict[int, Array]]:
    columns = tabulated(objective, end, cells)
    levels = np.linspace(0, float(end), cells + 1)
    return objective.height(levels, columns.__getitem__, DOUBLES.number), columns


def _by_points(objective: LevelObjective, progress: Progress) -> Survey:
    known: dict[Value, float] = {}

    def height(b: Value) -> float:
        if b not in known:
            with aiming_at(_POINT_BITS):
                known[b] = float(objective.height(b, objective.orders(b)))
            progress.update()
        return known[b]

    for end in _ends(objective, progress):
        height(end)
        if _is_settled(objective, end, max(known, key=height)):
            levels = [end * k**2 / _POINTS**2 for k in range(_POINTS + 1)]
            heights = np.array(list(map(height, levels)))
            noise = 2.0 ** (2 - _POINT_BITS) * abs(heights.max())
            return levels, heights, np.full_like(heights, noise), noise
    raise PrecisionError(_ENDLESS)
