"""The numbers of a total's own law, as balls: the choice of a route, and the quantiles."""

from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, partial

import sympy

from symrisk.aggregate.request import no_total_beyond
from symrisk.aggregate.true.by_fft import FourierTotal
from symrisk.aggregate.true.by_inversion import InvertedTotal
from symrisk.aggregate.true.factors import Factor, Factors, Kind
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.numerics.crossing import zero_by_secants
from symrisk.numerics.laplace import TooRoughError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import (
    aiming_at,
    costly,
    estimated,
    goal,
    hurried,
    is_hurried,
    outcome,
    unproved,
    working_precision,
)
from symrisk.precision.refine import out_of_reach, sign_of
from symrisk.precision.rounding import SMALLEST_DOUBLE

_SPARE_BITS = 8  # of a probability, for the search to lose
_MOST_POINTS_SEARCHED = 10_000
_ACCELERATION, _LONGEST_STRIDE = 1.2, 2**4000  # of the factor by which a search's stride grows
_ROUGH = "the atoms, kinks or peaks near this point are too many to sum, and too few to smooth out"
_FLAT = "the cdf is too flat near this level, or the level lies just on one of its steps"


class Measures:
    def __init__(self, total: Factors) -> None:
        self._total = total
        self._quantiles: dict[tuple[sympy.Expr, bool], tuple[int, Value]] = {}

    @cached_property
    def _inverted(self) -> InvertedTotal:
        return InvertedTotal(self._total)

    @cached_property
    def _fourier(self) -> FourierTotal:
        return FourierTotal(self._total)

    def _at_edge(self, kind: Kind, x: sympy.Expr) -> Value | None:
        """What needs no numerical method."""
        low, high = self._total.ends
        if x < low or x > high or (x == high and kind != "pmf"):
            is_below = int(bool(x < low))
            if kind == "stop_loss" and is_below:
                return self._total.mean() - balls.number(x)
            return balls.rational({"cdf": 1 - is_below, "sf": is_below}.get(kind, 0))
        if kind == "pdf":
            if self._total.is_in_gap(x):
                return balls.rational(0)
            return self._inverted.kinks.density_jump(balls.number(x)) if x == 0 else None
        if x != low or (low != 0 and kind == "pmf"):
            return None
        if kind == "stop_loss":
            return self._total.mean() - balls.number(x)
        mass = self._total.mass_at_least()
        return 1 - mass if kind == "sf" else mass

    def best(self, kind: Kind, x: Value, bits: int) -> Value:
        """To so many bits, or as many as can be had.

        A law with a density is inverted. Data, and laws too rough to invert, go to the FFT.
        """
        edge = self._at_edge(kind, balls.as_rational(x))
        if edge is not None:
            return edge
        if self._total.has_density:
            try:
                return self._inverted.value(kind, x, bits)
            except TooRoughError:
                if kind == "pdf":
                    raise
        return self._fourier.value(kind, x, bits)

    @staticmethod
    def _enough(compute: Callable[[], Value], cause: str) -> Value:
        found = outcome(compute)
        value = found.used()
        if is_hurried() and abs(balls.as_ball(value)) < SMALLEST_DOUBLE:
            return value
        if found.is_estimated and (reached := balls.accurate_bits(value)) < goal().enough:
            raise out_of_reach(reached, cause)
        return value

    def value(self, kind: Kind, x: sympy.Expr) -> Value:
        if (edge := self._at_edge(kind, x)) is not None:
            return edge
        point, bits = balls.number(x), goal().enough + 1
        if balls.is_exact(point):
            return self._enough(partial(self.best, kind, point, bits), _ROUGH)
        if kind == "pmf":
            raise ParameterError(f"pmf needs a rational point, got {shown(x)}")
        ends = (balls.as_ball(self.best(kind, end, bits)) for end in _ends(point))
        return self._enough(lambda: RealBall.union(*ends), _ROUGH)

    def _shortfall(self, level: sympy.Expr, bits: int, x: Value) -> RealBall:
        """The level less the cdf, from the side on which both are small."""
        point = x if balls.is_exact(x) else balls.exact_value(x.mid())
        kind: Kind = "cdf" if 2 * level <= 1 else "sf"
        with working_precision(2 * bits + 64):
            side = balls.as_ball(self.best(kind, point, bits))
            if kind == "cdf":
                return balls.number(level) - side
            return side - balls.number(1 - level)

    def _bracket(self, level: sympy.Expr, shortfall: Callable[[Value], Value]) -> list[RealBall]:
        """Strides grow from a first guess; downwards they stay above the least total."""
        x, stride = map(RealBall, self._total.rough_quantile(*DOUBLES.vector([level, 1 - level])))
        floor, growth = RealBall(DOUBLES.number(self._total.ends[0]) * (1 - 1e-15)), RealBall(2)
        x, low, high = x.max(floor + stride).mid(), None, None
        while growth < _LONGEST_STRIDE:
            value = shortfall(x)
            low, high = x if value > 0 else low, x if value < 0 else high
            if low is not None and high is not None:
                return [low, high]
            x = x + stride if high is None else (x - stride).max(floor + (x - floor) / growth)
            x, stride, growth = x.mid(), (stride * growth).mid(), (growth**_ACCELERATION).mid()
        raise out_of_reach(0, _FLAT)

    def _on_atom(self, shortfall: Callable[[Value], Value], ends: list[RealBall]) -> Value | None:
        """The atom that holds the level, if there is one."""
        if not self._total.has_visible_atoms:
            return None
        with suppress(PrecisionError):
            masses = self._inverted.kinks.masses(balls.exact_value(ends[1]))
            points = sorted(point for point in masses if point >= ends[0])
            i = bisect_left(points, True, key=lambda point: not shortfall(point) > 0)
            if i < len(points) and (gap := shortfall(points[i])) < 0 < gap + masses[points[i]]:
                return points[i]
        return None

    def _searched(self, level: sympy.Expr, bits: int, spare: int) -> Value:
        """The quantile to so many bits, from values of the cdf with ``spare`` bits more.

        A bracket comes first. Then an atom inside it is tried, and else secants close it. An end
        moves only on a sign that its ball shows, so the result is as sure as the cdf's own
        estimated error.
        """
        shortfall = partial(self._shortfall, level, max(bits + spare, _SPARE_BITS))
        with working_precision(bits + 3 * _SPARE_BITS):
            is_dear = self._total.has_density  # for data, one table serves all bits
            rough = partial(self._shortfall, level, 2 * _SPARE_BITS) if is_dear else shortfall
            ends = self._bracket(level, rough)
            if self._total.has_density and (atom := self._on_atom(shortfall, ends)) is not None:
                return atom
            return self._on_lattice(shortfall, zero_by_secants(shortfall, *ends))

    def _on_lattice(self, shortfall: Callable[[Value], Value], ball: RealBall) -> Value:
        """The point of the totals' lattice at which the cdf passes the level, if that shows."""
        if self._fourier.unit is None:
            return ball
        unit = balls.rational(self._fourier.unit)
        first, last = (int((end / unit).floor()) for end in _ends(ball))
        if last - first > _MOST_POINTS_SEARCHED:
            return ball
        k = first + bisect_left(range(first, last), True, key=lambda k: not shortfall(k * unit) > 0)
        if shortfall(k * unit) < 0 < shortfall((k - 1) * unit):
            return k * unit
        return ball

    def _quantile(self, level: sympy.Expr, bits: int) -> Value:
        low, high = self._total.ends
        if level == 1:
            return balls.number(high)
        margin = self._total.mass_at_least() - balls.number(level)
        if margin.contains(0) and level != 0:
            margin = sign_of(self._total.exact_mass_at_least() - level)
        if level == 0 or margin >= 0:
            return balls.number(low)
        asked, value = self._quantiles.get((level, is_hurried()), (0, None))
        if value is None or (asked < bits and balls.accurate_bits(value) < bits):
            # Spare bits are cheap for a density and dear for data, and a steep cdf needs none.
            spare = _SPARE_BITS if self._total.has_density else -_SPARE_BITS // 2
            value = self._searched(level, bits, spare)
            if (missing := bits - balls.accurate_bits(value)) > 0:
                value = self._searched(level, bits, spare + missing + 2)
            self._quantiles[level, is_hurried()] = bits, value
        return costly(unproved(value))

    @property
    def is_unbounded(self) -> bool:
        return self._total.ends[1] is sympy.oo

    def guess(self, level: float) -> float:
        """A point that is somewhere near that quantile."""
        return self._total.rough_quantile(level, 1 - level)[0]

    def rough_quantile(self, level: sympy.Expr) -> float:
        with working_precision(64), aiming_at(8), hurried():
            return float(balls.as_ball(self._quantile(level, 8)).upper())

    def quantile(self, level: sympy.Expr) -> Value:
        return self._enough(partial(self._quantile, level, goal().enough + 1), _FLAT)

    def tail_mean(self, level: sympy.Expr, is_conditional: bool) -> Value:
        return self._enough(partial(self._cte if is_conditional else self._tvar, level), _ROUGH)

    def _tvar(self, level: sympy.Expr) -> Value:
        """x + stop_loss(x)/(1 - level) is convex, and least at the quantile. So it is taken at the
        upper end of the quantile's ball, and is too large by at most the width times its slope."""
        bits, tail = goal().enough + 2, balls.number(1 - level)
        for quantile_bits in (bits // 2 + 4, bits + 5):
            low, high = _ends(self._quantile(level, quantile_bits))
            value = high + self.best("stop_loss", high, bits) / tail
            if low != high:
                slope = abs(1 - self.best("sf", high, bits // 2) / tail)
                value = estimated(value, (high - low) * slope)
            if balls.accurate_bits(value) >= bits - 2:
                break
        return value

    def _cte(self, level: sympy.Expr) -> Value:
        """E[S | S > x] rises with x, so the ends of the quantile's ball enclose it."""
        bits, values = goal().enough + 2, []
        for x in set(_ends(self._quantile(level, bits + 5))):
            if (beyond := self.best("sf", x, bits)) == 0:
                raise no_total_beyond(level)
            values.append(balls.as_ball(x + self.best("stop_loss", x, bits) / beyond))
        return values[0].union(values[-1])


def _ends(value: Value) -> tuple[Value, Value]:
    if balls.is_exact(value):
        return value, value
    return balls.exact_value(value.lower()), balls.exact_value(value.upper())


@lru_cache(maxsize=4)
def measures_of(factors: tuple[Factor, ...]) -> Measures:
    """Shared between the distributions of equal models."""
    return Measures(Factors(factors))
