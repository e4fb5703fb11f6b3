"""The best level among the crowded kinks of data, from grids in doubles; it is estimated.

Less its jumps and kinks at the claim sizes, which are known, W' can be interpolated between the
nodes. The equation c*W'' = (lambda + delta)*W' - lambda*(W' convolved with dF + f/c) then gives the
slope at any level. The error of either is taken to be its largest change, over the windows, from a
grid four times as coarse.

Between two claim sizes the slope is a sawtooth: it drops at each sum of two, and otherwise climbs
at a bounded rate. A stretch is ruled out where it is too low, or where the slope keeps its sign
throughout. The level lies in the hull of what is left.
"""

from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.dividends.horizontal.scan.objective import LevelObjective
from symrisk.dividends.horizontal.scan.survey import (
    REFINEMENT,
    ROUNDING_NOISE,
    coarse_cells,
    tabulated,
)
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, number
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress
from symrisk.precision.refine import bits_for

_USUAL_CELLS, _MOST_CELLS = 2**15, 2**17
_SAMPLES, _MOST_ZOOMS = 64, 16
_NARROWEST = 2.0**-44  # relative; doubles cannot place a sum of claim sizes much better
_SHORT_STEP = 2.0**-10  # of the distance between two samples
_FEW_DIGITS = 3  # with less, distinct peaks are still in the running
_ROUNDING_BITS = 3  # what a call asks for beyond its digits
_GAINED_BITS = 4  # by one refinement, at best


class _Grid:
    """H and its slope at any levels up to the end."""

    def __init__(self, objective: LevelObjective, end: Value, cells: int) -> None:
        self._objective, self._columns = objective, tabulated(objective, end, cells)
        self._nodes = np.linspace(0, float(end), cells + 1)
        model = objective.model
        rates = [model.premium, model.intensity, objective.scale.exponent.discount]
        self._premium, intensity, discount = DOUBLES.vector(rates)
        self._weight = intensity / self._premium
        sizes = DOUBLES.vector(objective.atoms)
        order = np.argsort(sizes)
        self.sizes, masses = sizes[order], DOUBLES.vector(objective.atoms.values())[order]
        self._below = np.append(0, np.cumsum(masses))
        self._moments = np.append(0, np.cumsum(masses * self.sizes))
        with working_precision(128):
            positive = float(objective.law.tail(0 * end))
            self._rate = self._weight * positive + discount / self._premium
            self._claims = self.sizes, masses
            if model.claims.parts().pieces:
                # The density's mass in each cell stands at the cell's middle.
                tail = objective.law.limited_moment(0)
                tails = [positive, *(float(tail(RealBall(x))) for x in self._nodes[1:])]
                spread = -np.diff(tails + self._below[self._passed(self._nodes)])
                middles = (self._nodes[1:] + self._nodes[:-1]) / 2
                self._claims = np.append(self.sizes, middles), np.append(masses, spread)
        self._smooth = self._columns[1] + self._jumps(self._nodes)

    def _passed(self, x: Array) -> NDArray[np.intp]:
        return np.searchsorted(self.sizes, x, side="right")

    def _jumps(self, x: Array) -> Array:
        """What W' has lost at the claim sizes up to x, to first order in the distance from them."""
        passed = self._passed(x)
        beyond = x * self._below[passed] - self._moments[passed]
        return self._weight / self._premium * (self._below[passed] + 2 * self._rate * beyond)

    def _first(self, x: Array) -> Array:
        return np.interp(x, self._nodes, self._smooth) - self._jumps(x)

    def _second(self, x: float) -> float:
        sizes, masses = (column[self._claims[0] <= x] for column in self._claims)
        with working_precision(128):
            density = float(self._objective.density(balls.exact_value(RealBall(x))))
        convolved = masses @ self._first(x - sizes) + density / self._premium
        return float(self._rate * self._first(np.array(x)) - self._weight * convolved)

    def at(self, levels: Array) -> tuple[Array, Array]:
        w = {k: np.interp(levels, self._nodes, self._columns[k]) for k in (-1, 0)}
        w |= {1: self._first(levels), 2: np.array(list(map(self._second, levels)))}
        with np.errstate(invalid="ignore"):  # a height of 0 times an infinite density
            height = self._objective.height(levels, w.__getitem__, DOUBLES.number)
            return height, self._objective.slope(levels, w.__getitem__, DOUBLES.number)

    def climb(self, levels: Array) -> float:
        """Twice the fastest rise of the slope, by short differences between some of the levels."""
        widest = np.argsort(np.diff(levels))[-_SAMPLES:]
        steps = np.diff(levels)[widest] * _SHORT_STEP
        starts = levels[widest] + np.diff(levels)[widest] / np.pi
        rises = self.at(starts + steps)[1] - self.at(starts)[1]
        return 2 * float(np.max(rises / steps, initial=0))


class GridSearch:
    """Narrows the best level on ever finer grids, where kinks are too many to visit."""

    def __init__(self, objective: LevelObjective, windows: list[list[Value]]) -> None:
        self._objective, self._end = objective, windows[-1][-1]
        self._windows = [(float(levels[0]), float(levels[-1])) for levels in windows]
        self._grids: dict[int, _Grid] = {}
        self._hulls: dict[int, tuple[float, float]] = {}

    @cached_property
    def _corners(self) -> dict[float, sympy.Expr]:
        sizes = [sympy.S.Zero, *self._objective.atoms]
        return dict(zip(DOUBLES.vector(sizes), sizes, strict=True))

    def ball(self, bits: int) -> Value:
        cells, digits = REFINEMENT * coarse_cells(self._objective, self._end), 0
        with Progress("narrowing the best level") as progress:
            while True:
                if cells not in self._hulls:
                    self._hulls[cells] = self._hull(cells)
                low, high = self._hulls[cells]
                if low == high:
                    return number(self._corners[low])
                ball = RealBall(low).union(high)
                if (reached := ball.rel_accuracy_bits()) >= bits:
                    return ball
                digits, cells = max(digits, _settled_digits(low, high, reached)), REFINEMENT * cells
                # The finest grid is slow, so it has to stand a chance.
                has_corner = any(low <= corner <= high for corner in self._corners)
                may_do = has_corner or digits < _FEW_DIGITS or reached + _GAINED_BITS >= bits
                if cells > (_MOST_CELLS if may_do else _USUAL_CELLS):
                    raise PrecisionError(
                        f"among so many kinks, {digits} digits of the level can be found", digits
                    )
                progress.update()

    def _grid(self, cells: int) -> _Grid:
        if cells not in self._grids:
            self._grids[cells] = _Grid(self._objective, self._end, cells)
        return self._grids[cells]

    def _hull(self, cells: int) -> tuple[float, float]:
        """Twice the same for 0 or a claim size."""
        grid, spans = self._grid(cells), self._windows
        levels = _samples(grid, spans)
        heights, slopes = grid.at(levels)
        with np.errstate(invalid="ignore"):  # both slopes are infinite where the density is
            gaps = np.array([heights, slopes]) - self._grid(cells // REFINEMENT).at(levels)
        # An error that all heights share does not change their order.
        height_error = np.ptp(gaps[0]) + ROUNDING_NOISE * abs(heights).max()
        noise = ROUNDING_NOISE * abs(heights).max() / float(self._objective.unit)
        slope_error = np.nanmax(abs(gaps[1])) + noise
        climb = grid.climb(levels)
        for _ in range(_MOST_ZOOMS):
            is_corner = np.isin(levels, grid.sizes) | (levels == 0)
            floor, widths = heights.max() - height_error, np.diff(levels)
            steepest = slopes[:-1] + climb * widths + slope_error
            flattest = slopes[1:] - climb * widths - slope_error
            is_open = heights[:-1] + widths * steepest >= floor
            is_open &= (steepest >= 0) & ~(flattest > 0)
            # Between two spans, and across the jump at a claim size, there is no stretch.
            is_open &= ~is_corner[1:]
            is_open &= np.isin(levels[:-1], [high for _, high in spans], invert=True)
            peaks = levels[is_corner & ~(slopes > slope_error) & (heights >= floor)]
            left = [*zip(levels[:-1][is_open], levels[1:][is_open], strict=True)]
            left = _merged([*left, *zip(peaks, peaks, strict=True)])
            if not left:
                raise PrecisionError("no change of the slope's sign confirms the best level")
            before, spans = _length(spans), left
            if not _NARROWEST * spans[-1][1] < _length(spans) < before / 2:
                break
            levels = _samples(grid, spans)
            heights, slopes = grid.at(levels)
        return float(spans[0][0]), float(spans[-1][1])


Spans = list[tuple[float, float]]


def _length(spans: Spans) -> float:
    return sum(high - low for low, high in spans)


def _merged(spans: Spans) -> Spans:
    merged: Spans = []
    for low, high in sorted(spans):
        if merged and low <= merged[-1][1]:
            merged[-1] = merged[-1][0], max(high, merged[-1][1])
        else:
            merged.append((low, high))
    return merged


def _samples(grid: _Grid, spans: Spans) -> Array:
    """Evenly over the spans, with every claim size in them and the double just below it."""
    parts = []
    for low, high in spans:
        sizes = grid.sizes[(low <= grid.sizes) & (grid.sizes <= high)]
        count = 2 + _SAMPLES // len(spans)
        parts += [np.linspace(low, high, count), sizes, np.nextafter(sizes[sizes > low], 0)]
    return np.unique(np.concatenate(parts))


def _settled_digits(low: float, high: float, bits: int) -> int:
    """The most digits to which both ends round alike, with the bits that a call then asks for."""
    settled = (d for d in range(1, 16) if f"{low:.{d - 1}e}" == f"{high:.{d - 1}e}")
    return max((d for d in settled if bits_for(d) + _ROUNDING_BITS <= bits), default=0)
