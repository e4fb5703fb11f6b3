"""The best level of a barrier where the scale function has no closed form; it is estimated.

A survey leaves windows. Stations are put at their ends, around their peaks and on both sides of
each kink, and the sign of the slope is decided at every one. A level is a candidate only if

- the slope is positive at one station and negative at the next, or
- it is 0 or a kink, with a negative slope on its right and a rise or a jump on its left.

Where the heights of two stations do not fit their slopes, a peak may hide between them, and a
station is added. Candidates are narrowed until one is decidedly the highest.
"""

import math
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.dividends.horizontal.scan.crowded import GridSearch
from symrisk.dividends.horizontal.scan.objective import LevelObjective, Station
from symrisk.dividends.horizontal.scan.survey import windows
from symrisk.errors import PrecisionError
from symrisk.numerics.crossing import Secant, narrowed
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, number
from symrisk.precision.context import costly, goal, unproved, working_precision
from symrisk.precision.refine import BITS_PER_DIGIT

_MOST_KINKS, _MOST_STATIONS = 150, 1_000
# So many times the largest claim size out, the kinks have faded, and inversion follows the slope.
_SMOOTH_FROM = 12
_ROUGH_BITS, _MOST_COMPARED_BITS = 20, 320
_ROUGH_DIGITS = 3  # they need no more than the rough bits
# The slope on the left of a kink is read at this multiple of it.
_JUST_BELOW = 1 - balls.rational(2) ** -100
_GUARD_DIGITS = 6  # a level has so many less than the values of W, spare bits aside


class Stretch(NamedTuple):
    """Two neighbouring stations; twice the same for a peak at 0 or at a kink."""

    low: Station
    high: Station

    @property
    def ceiling(self) -> RealBall:
        """For H between them, if its slope there is between theirs."""
        low, high = self
        if low is high:
            return low.height.upper()
        if not low.slope.is_finite():
            return RealBall.pos_inf()
        width = high.level - low.level
        forward = low.height + width * low.slope.max(high.slope).max(0)
        backward = high.height - width * low.slope.min(high.slope).min(0)
        return forward.max(backward).upper()

    @property
    def is_surprising(self) -> bool:
        """Whether the mean slope is decidedly not between the slopes at the ends."""
        low, high = self
        mean = (high.height - low.height) / (high.level - low.level)
        return any(all(side * mean > side * end.slope for end in self) for side in (1, -1))


class LevelScan:
    def __init__(self, objective: LevelObjective) -> None:
        self._objective = objective
        self._narrowest: Stretch | None = None

    @cached_property
    def _windows(self) -> list[list[Value]]:
        try:
            return windows(self._objective)
        except PrecisionError as error:
            raise PrecisionError(f"the best level cannot be located: {error}") from None

    @cached_property
    def _kinks(self) -> list[Value] | None:
        """The jumps of the slope inside the windows; None where they are too many to follow."""
        objective, start, end = self._objective, self._windows[0][0], self._windows[-1][-1]
        if float(start) > _SMOOTH_FROM * DOUBLES.number(objective.kinks[-1]):
            return []
        if (sums := objective.slope_jumps(end)) is None:
            return None
        kinks = [k for k in sums if k != 0 and any(w[0] <= k <= w[-1] for w in self._windows)]
        return kinks if len(kinks) <= _MOST_KINKS else None

    @cached_property
    def _grid_search(self) -> GridSearch | None:
        if self._kinks is None and self._objective.grid is not None:
            return GridSearch(self._objective, self._windows)
        return None

    @property
    def has_many_kinks(self) -> bool:
        return self._kinks is None

    def ball(self) -> Value:
        return costly(unproved(self._level(goal().enough)))

    def _level(self, bits: int) -> Value:
        if self._grid_search:
            return self._grid_search.ball(bits)
        try:
            best = self._narrowest or self._highest
        except PrecisionError as error:
            raise PrecisionError(f"the best level cannot be singled out: {error}") from None
        with working_precision(2 * bits + 64):
            try:
                low, high = self._narrowest = self._narrowed(best, bits + 4)
            except PrecisionError as error:
                lost = _GUARD_DIGITS + math.ceil(2 * self._objective.spare_bits / BITS_PER_DIGIT)
                digits = max(_ROUGH_DIGITS, error.digits - lost)
                raise PrecisionError(
                    f"{digits} digits of the level can be found; of the scale function, {error}",
                    digits,
                ) from None
            return low.level if low is high else RealBall(low.level).union(high.level)

    @cached_property
    def _highest(self) -> Stretch:
        """The rivals are narrowed at doubling precision, until all but one have a ceiling below
        some height that was found. The ceiling assumes a slope between those at its ends.
        """
        with working_precision(2 * _MOST_COMPARED_BITS + 64):
            rivals, bits = self._candidates(), _ROUGH_BITS
            while bits <= _MOST_COMPARED_BITS:
                rivals = [self._narrowed(rival, bits) for rival in rivals]
                floor = max(end.height.lower() for rival in rivals for end in rival)
                rivals = [rival for rival in rivals if rival.ceiling >= floor]
                if len(rivals) == 1:
                    return rivals[0]
                bits *= 2
                rivals = [self._sharpened(rival, bits) for rival in rivals]
        raise PrecisionError("two levels are equally good, or very nearly so")

    def _sharpened(self, candidate: Stretch, bits: int) -> Stretch:
        low, high = (self._objective.station(end.level, bits) for end in candidate)
        return Stretch(low, low if candidate.low is candidate.high else high)

    def _candidates(self) -> list[Stretch]:
        corners, cells = self._corners_and_cells()
        floor = max(end.height.lower() for cell in (*corners, *cells) for end in cell)
        peaks: list[Stretch] = []
        for _ in range(_MOST_STATIONS):
            if not cells:
                found = [rival for rival in corners + peaks if rival.ceiling >= floor]
                if found:
                    return found
                break
            low, high = cell = cells.pop()
            if cell.ceiling < floor:
                continue
            if cell.is_surprising:
                middle = self._objective.station((low.level + high.level) / 2, _ROUGH_BITS)
                cells += [Stretch(low, middle), Stretch(middle, high)]
                floor = max(floor, middle.height.lower())
            elif low.rises and not high.rises:
                peaks.append(peak := self._narrowed(cell, _ROUGH_BITS))
                # Further peaks may lie on either side of this one.
                sides = (Stretch(low, peak.low), Stretch(peak.high, high))
                cells += [side for side in sides if side.low is not side.high]
                floor = max(floor, peak.low.height.lower())
        raise PrecisionError("no change of the slope's sign confirms the highest level of a scan")

    def _corners_and_cells(self) -> tuple[list[Stretch], list[Stretch]]:
        """The candidates at 0 and at kinks, and the stretches on which the slope is continuous."""
        objective, kinks = self._objective, self._kinks or []
        is_smooth = objective.model.volatility != 0
        atoms = set(map(number, objective.atoms)) if kinks else set()
        corners, cells = [], []
        for window in self._windows:
            levels = sorted({*window, *(k for k in kinks if window[0] <= k <= window[-1])})
            rights = [objective.station(level, _ROUGH_BITS) for level in levels]
            if levels[0] == 0 and not rights[0].rises:
                corners.append(Stretch(rights[0], rights[0]))
            for before, right in pairwise(rights):
                left = right
                if right.level in kinks and not is_smooth:
                    left = objective.station(right.level * _JUST_BELOW, _ROUGH_BITS)
                    if not right.rises and (left.rises or right.level in atoms):
                        corners.append(Stretch(right, right))
                cells.append(Stretch(before, left))
        return corners, cells

    def _narrowed(self, candidate: Stretch, bits: int) -> Stretch:
        """To a relative width of 2**-bits."""
        known = {end.level: end for end in candidate}

        def exact(point: Value) -> Value:
            return point if balls.is_exact(point) else balls.exact_value(point)

        def slope(point: RealBall) -> RealBall:
            station = known[exact(point)] = self._objective.station(exact(point), bits)
            return station.slope

        low, high = candidate
        share = low.slope.mid() / (low.slope.mid() - high.slope.mid())
        guess = (low.level + share * (high.level - low.level)).mid()
        secant = Secant(slope, high.level, high.slope)
        ends = narrowed(secant, low.level, high.level, bits, guess)
        return Stretch(*(known[exact(end)] for end in ends))
