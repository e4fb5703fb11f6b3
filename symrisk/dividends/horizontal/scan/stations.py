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
from symrisk.dividends.horizontal.scan.crowded import CrowdedSearch
from symrisk.dividends.horizontal.scan.objective import LevelObjective, Station, number
from symrisk.dividends.horizontal.scan.survey import windows
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import costly, goal, unproved, working_precision
from symrisk.precision.progress import Progress
from symrisk.precision.refine import BITS_PER_DIGIT

_MOST_LINKS, _MOST_KINKS, _MOST_STATIONS = 20_000, 150, 1_000
# So many times the largest claim size out, the kinks have faded, and inversion follows the slope.
_SMOOTH_FROM = 12
_ROUGH_BITS, _MOST_COMPARED_BITS = 20, 320
_ROUGH_DIGITS = 3  # they need no more than the rough bits
_SMALLEST_LEVEL = balls.rational(2) ** -(2**17)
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
        if float(start) > _SMOOTH_FROM * DOUBLES.number(objective.law.delays[-1]):
            return []
        if objective.scale.shifts(end, _MOST_LINKS) is None:
            return None
        sizes = [size for size in map(number, objective.law.delays) if size <= end]
        kinks = [
            kink
            for kink in {one + other for one in sizes for other in sizes}
            if kink != 0 and any(levels[0] <= kink <= levels[-1] for levels in self._windows)
        ]
        return kinks if len(kinks) <= _MOST_KINKS else None

    @cached_property
    def _crowded(self) -> CrowdedSearch | None:
        if self._kinks is None and self._objective.scale.grid is not None:
            return CrowdedSearch(self._objective, self._windows)
        return None

    @property
    def is_crowded(self) -> bool:
        return self._kinks is None

    def ball(self) -> Value:
        return costly(unproved(self._level(goal().enough)))

    def _level(self, bits: int) -> Value:
        if self._crowded:
            return self._crowded.ball(bits)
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
        """To a relative width of 2**-bits, by secants, and by halving where they are slow."""
        low, high = earlier, last = candidate
        steps = [2 * (high.level - low.level)] * 2
        with Progress("narrowing the best level") as progress:
            while (high.level - low.level) * 2**bits > low.level:
                guess = _next_level(low.level, high.level, _secant(earlier, last), bits)
                if abs(guess - last.level) > steps[-2] / 2:
                    guess = _next_level(low.level, high.level, None, bits)
                steps.append(abs(guess - last.level))
                earlier, last = last, self._objective.station(guess, bits)
                low, high = (last, high) if last.rises else (low, last)
                progress.update()
        return Stretch(low, high)


def _secant(one: Station, other: Station) -> Value | None:
    change = other.slope.mid() - one.slope.mid()
    step = (other.slope.mid() * (other.level - one.level) / change).mid()
    is_sound = one.slope.is_finite() and step.is_finite()
    return other.level - balls.exact_value(step) if is_sound else None


def _middle(low: Value, high: Value) -> Value:
    """Halving the logarithm, or from 0 doubling it, reaches a level of any smallness."""
    if high <= 4 * low:
        return (low + high) / 2
    top = RealBall(high)
    return balls.exact_value((top * top.min(0.25) if low == 0 else (top * low).sqrt()).mid())


def _next_level(low: Value, high: Value, guess: Value | None, bits: int) -> Value:
    """Strictly between two levels, and near the guess if that is between them too."""
    if high < _SMALLEST_LEVEL:
        raise PrecisionError("it is positive, but too near 0 to be found")
    if guess is None or not low <= guess <= high or guess == 0:
        guess = _middle(low, high)
    # On a lattice as fine as the goal, a guess is seldom so near the zero that its sign is costly.
    mantissa, exponent = RealBall(guess).mid().man_exp()
    spacing = balls.rational(2) ** (int(exponent) + mantissa.bit_length() - bits - 3)
    guess = (guess / spacing).floor() * spacing + spacing / 3
    return min(max(guess, low + spacing), high - spacing)
