"""Tables in doubles that use the FFT, and those that choose between it and the recursion."""

import math
from functools import cached_property

import numpy as np

from symrisk import limits
from symrisk.aggregate.chernoff import LARGEST_EXPONENT, gentle_tilt, points_for_tail
from symrisk.aggregate.lattice.claims import require_points
from symrisk.aggregate.lattice.fourier import Circle
from symrisk.aggregate.lattice.plan import NO_CAP, Plan
from symrisk.aggregate.lattice.tables import LOG_NEGLIGIBLE, DoubleTable, Table
from symrisk.algebra.arithmetic import Vector
from symrisk.numerics.double_series import running_sums, tail_sums

QUICK_WORK = 2e9  # of a recursion; a tail is summed over some five times as many points
_FIRST_POINTS = 64
_LOG_UNTILTED = 4.0  # so much of a tail's smallness is left to the doubles; tilting needs room
_SLIGHT = 1e-3  # a tilt times k at which the cgf is about its tangent, t times the mean
_LOG_WRAPPED = -33.0  # of the tilted mass that may wrap around the circle
_LOG_UNDERFLOW = -700.0
_LOG_OFF_FOCUS = 3.0  # how much more noise a neighbouring point may have


class FourierTable(Table):
    """Accurate to an absolute ``floor``. Points beyond its length go to ``fallback``.

    The circle is long enough, by Chernoff's bound, that under 1e-18 wraps around. The floor is
    that mass plus the estimate of rounding from ``Circle.invert``.
    """

    def __init__(self, plan: Plan, length: int, is_long: bool = False) -> None:
        self._plan, self._length = plan, length
        self._cap = length if plan.largest_claim >= length else NO_CAP
        points = max(length, plan.capped_length(LOG_NEGLIGIBLE, self._cap))
        require_points(points, limits.LATTICE_POINTS)
        circle = Circle(points)
        self._capped, noise, floor = circle.invert(plan.transform(circle, self._cap))
        self.floor = floor + math.exp(LOG_NEGLIGIBLE)
        # Values that cannot be told from noise are shown as 0, but count in the table's own sums.
        shown = self._capped[:length]
        self.masses = np.where(shown < noise * (not is_long), 0, shown)
        self.left_out = float(abs(shown - self.masses).sum())

    @cached_property
    def fallback(self) -> "SharpTable":
        return SharpTable(self._plan)

    @cached_property
    def _below(self) -> Vector:
        return np.minimum(running_sums(self._capped[: self._length]), 1)

    @cached_property
    def _above(self) -> Vector:
        return np.minimum(tail_sums(self._capped)[1:], 1)

    @cached_property
    def _excess(self) -> Vector:
        return tail_sums(self._above) + self._plan.beyond(self._cap)

    def mass(self, k: int) -> float:
        return float(self.masses[k]) if k < self._length else self.fallback.mass(k)

    def below(self, k: int) -> float:
        if k < self._length:
            return float(self._below[k])
        return 1.0 if self._above[self._length - 1] < self.floor < 1e-9 else self.fallback.below(k)

    def above(self, k: int) -> float:
        return float(self._above[k]) if k < self._length else self.fallback.above(k)

    def excess(self, k: int) -> float:
        return float(self._excess[k]) if k < self._length else self.fallback.excess(k)


class LongTable(Table):
    """For claims with too long a tail for any range: each question gets the points that it needs.

    Where the recursion would take seconds, the FFT answers with its absolute ``floor``.
    """

    def __init__(self, plan: Plan, fourier_from: float) -> None:
        self._plan, self._fourier_from = plan, fourier_from
        self._recursion = DoubleTable(plan, _FIRST_POINTS, is_whole=False)
        self._fourier: FourierTable | None = None

    @cached_property
    def fallback(self) -> "SharpTable":
        return SharpTable(self._plan)

    def reaching(self, k: int) -> DoubleTable | FourierTable:
        if self._plan.work(k + 1) <= self._fourier_from:
            self._recursion.mass(k)
            return self._recursion
        require_points(k + 1, limits.LATTICE_POINTS)
        if self._fourier is None or k >= len(self._fourier.masses):
            table = FourierTable(self._plan, k + k // 4 + 1, is_long=True)
            # The floor first: an interrupt must not leave a table without it.
            self.floor, self.left_out, self._fourier = table.floor, table.left_out, table
        return self._fourier

    def mass(self, k: int) -> float:
        return self.reaching(k).mass(k)

    def below(self, k: int) -> float:
        return self.reaching(k).below(k)

    def above(self, k: int) -> float:
        return self.reaching(k).above(k)

    def excess(self, k: int) -> float:
        return self.reaching(k).excess(k)


class _TiltedTail:
    """The smaller side of the cdf near one point, by the FFT of the law times ``exp(tilt*k)``.

    Its noise is then beside Chernoff's bound on that side, and not beside 1.

    Exponential tilting for the FFT is from Grübel and Hermesmeier (1999). The absolute error at
    j is the floor of the tilted transform, plus the wrapped mass, times ``exp(level - tilt*j)``.
    """

    def __init__(self, plan: Plan, k: int) -> None:
        self.first, self.last, self._focus = k - k // 4, k + k // 8 + 1, k
        self.cap = self.last + 1 if plan.largest_claim > self.last else NO_CAP
        cgf, steepest = plan.cgf(self.cap), LARGEST_EXPONENT / min(plan.largest_claim, self.cap)
        self.is_upper = cgf(_SLIGHT / k) < _SLIGHT
        sign = 1 if self.is_upper else -1
        self._tilt = tilt = gentle_tilt(cgf, k, sign, (_SLIGHT / k, steepest), _LOG_UNTILTED)
        level = cgf(tilt)
        points = points_for_tail(lambda t: cgf(tilt + t) - level, _LOG_WRAPPED)
        if self.is_upper:  # what wraps around to below the first point does no harm
            tail = plan.capped_length(level - tilt * k + _LOG_WRAPPED, self.cap)
            points = max(points - self.first, tail)
        points = max(int(points), self.last + 2)
        require_points(points, limits.LATTICE_POINTS)
        circle = Circle(points)
        transform, self._level = plan.tilted(circle, self.cap, tilt)
        masses, _, floor = circle.invert(transform)
        self._floor = floor + 2 * math.exp(_LOG_WRAPPED)
        start, end = (self.first, circle.size) if self.is_upper else (0, self.last + 1)
        masses = masses[start:end] * np.exp(self._level - tilt * np.arange(start, end))
        self._sums = tail_sums(masses)[1:] if self.is_upper else running_sums(masses)[self.first :]

    def side(self, k: int) -> float:
        return max(float(self._sums[k - self.first]), 0.0)

    def excess(self, k: int) -> float:
        """Of the capped total, from an upper side."""
        return float(self._sums[k - self.first :].sum())

    def floor(self, k: int) -> float:
        return self._floor * math.exp(self._level - self._tilt * k)

    def serves(self, k: int) -> bool:
        if not self.first <= k <= self.last:
            return False
        here, there = (self.side(j) / (self.floor(j) or math.inf) for j in (k, self._focus))
        return here >= there * math.exp(-_LOG_OFF_FOCUS)


class SharpTable(Table):
    """For tails near an FFT's floor: the recursion where it is quick, and else a tilted FFT.

    ``floor`` is the absolute error of the last probability.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan, self.floor = plan, 0.0
        self._recursion = DoubleTable(plan, _FIRST_POINTS, is_whole=False)
        self._tilted: _TiltedTail | None = None

    @cached_property
    def _end(self) -> int:
        return self._plan.length(_LOG_UNDERFLOW)

    def _near(self, k: int) -> _TiltedTail | None:
        plan, self.floor = self._plan, 0.0
        is_quick = k < _FIRST_POINTS or plan.work(k + 1) <= QUICK_WORK
        if is_quick or not plan.can_tilt or k >= self._end:
            return None
        if self._tilted is None or not self._tilted.serves(k):
            self._tilted = _TiltedTail(plan, k)
        self.floor = self._tilted.floor(k)
        return self._tilted

    def mass(self, k: int) -> float:
        return self._recursion.mass(k)

    def below(self, k: int) -> float:
        if (tail := self._near(k)) is None:
            return self._recursion.below(k)
        return 1 - tail.side(k) if tail.is_upper else tail.side(k)

    def above(self, k: int) -> float:
        if (tail := self._near(k)) is None:
            return self._recursion.above(k)
        return tail.side(k) if tail.is_upper else 1 - tail.side(k)

    def excess(self, k: int) -> float:
        if (tail := self._near(k)) is None or not tail.is_upper:
            return self._recursion.excess(k)
        return tail.excess(k) + self._plan.beyond(tail.cap)
