"""Power series, patch by patch, of the system

    (c + slope*x) * G' = rate*G + readout . w,        w' = generator * w + G' * ones.

Off its diagonal nothing in it is negative. With the factor exp(-decay*x) taken out, the series
have hardly any cancellation, and balls stay narrow over any number of patches.
"""

from bisect import bisect_right
from math import comb, log
from typing import NamedTuple

from flint import arb, arb_mat, arb_poly

from symrisk import limits
from symrisk.precision import balls
from symrisk.precision.balls import BallMatrix, BallPolynomial, RealBall, Value
from symrisk.precision.context import working_bits
from symrisk.precision.progress import Progress

_REACH = 4  # a patch's series converges on so many times its width


class _Patch(NamedTuple):
    start: RealBall
    series: BallPolynomial
    """Of exp(decay*t) * G(start + t)."""
    length: int
    radius: RealBall
    bound: RealBall
    """The coefficient of t**j is at most ``bound / radius**j``, by Cauchy's estimate."""
    end: RealBall
    state: BallMatrix
    """At the end. With it here, the system grows in one step, which Ctrl-C cannot split."""


class CooperativeSystem:
    """All arguments are balls at the working precision, at which the system then stays."""

    def __init__(
        self,
        income: tuple[Value, Value],
        rate: Value,
        readout: list[Value],
        generator: list[list[Value]],
        state: list[Value],
    ) -> None:
        self._c, self._slope = income
        size = len(generator)
        self._decay = max((-generator[i][i]).upper() for i in range(size))
        self._row = arb_mat([[rate, *readout]])
        identity = arb_mat([[i == j for i in range(size + 1)] for j in range(size + 1)])
        rows = arb_mat([[0] * (size + 1), *([0, *row] for row in generator)])
        self._shifted = rows + self._decay * identity
        self._ones = arb_mat([[1]] * (size + 1))
        self._pull = sum(abs(entry) for entry in self._row.entries())
        self._growth = max(sum(map(abs, row), arb(0)).upper() for row in self._shifted.tolist())
        self._first_state = arb_mat([[value] for value in state])
        self._patches: list[_Patch] = []

    @property
    def _end(self) -> RealBall:
        return self._patches[-1].end if self._patches else arb(0)

    def _width(self, income: Value) -> tuple[RealBall, RealBall]:
        """Of the next patch, and a bound on the system's norm within its reach."""
        norm = (self._growth + 2 * self._pull / income).upper()
        width = arb(max(32, working_bits() // 4)) / norm
        return min(width.lower(), (income / self._slope / (2 * _REACH)).lower()), norm

    def _advance(self) -> None:
        """Adds a patch. By Gronwall's inequality the state is at most ``bound`` on a disc of
        ``_REACH`` times the patch's width. By Cauchy's estimate the terms then fall by that
        factor, so twice the first one left out bounds the rest.
        """
        state = self._patches[-1].state if self._patches else self._first_state
        income = self._c + self._slope * self._end
        width, norm = self._width(income)
        following = (self._end + width).lower()
        step, radius = following - self._end, _REACH * width
        size = max(entry.abs_upper() for entry in state.entries())
        bound = (size * (norm * radius).exp()).upper()
        length = int((float(norm * radius) + working_bits() * log(2)) / log(_REACH)) + 4
        term, slope, coefficients = state, arb(0), []
        total, power = term * 0, arb(1)
        for j in range(1, length + 1):
            coefficients.append(term[0, 0])
            total += term * power
            power *= step
            slope = ((self._row * term)[0, 0] - self._slope * slope) / income
            term = (self._shifted * term + self._ones * slope) / j
        rest = arb(0, 2 * bound / arb(_REACH) ** length)
        state = (total + self._ones * rest) * (-self._decay * step).exp()
        series = arb_poly(coefficients)
        self._patches.append(_Patch(self._end, series, length, radius, bound, following, state))

    def _patch(self, x: RealBall) -> _Patch:
        if not self._patches or x >= self._end:
            widest = max(32, working_bits() // 4) / self._growth
            patches = int(min(float(x / widest), 1e300))
            what = (
                "the number of series patches, which grows with the capital times the largest rate,"
            )
            limits.require_within(patches, limits.SERIES_PATCHES, what)
            with Progress("summing the series with interest") as progress:
                while not self._patches or x >= self._end:
                    self._advance()
                    limits.require_within(len(self._patches), 2 * limits.SERIES_PATCHES, what)
                    progress.update()
        return self._patches[max(bisect_right(self._patches, x, key=lambda p: p.start) - 1, 0)]

    def taylor(self, x: RealBall, count: int) -> BallPolynomial:
        """So many Taylor coefficients of G, for every point in the ball."""
        if not x.is_finite():
            return arb_poly([balls.unknown()] * count)
        patch = self._patch(x.mid())
        t = x - patch.start
        ratio = t.abs_upper() / patch.radius
        if not (2 * ratio < 1 and 4 * count < patch.length):
            return arb_poly([balls.unknown()] * count)
        series, scaled, damping = patch.series, [], [(-self._decay * t).exp()]
        length = patch.length
        for k in range(count):
            rest = 3 * patch.bound * comb(length, k) * ratio ** (length - k) / patch.radius**k
            scaled.append(series(t) + arb(0, rest.abs_upper()))
            series = series.derivative() * (arb(1) / (k + 1))
            damping.append(-damping[-1] * self._decay / (k + 1))
        return (arb_poly(scaled) * arb_poly(damping)).truncate(count)
