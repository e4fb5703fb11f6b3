"""The Laplace exponent kappa of a surplus with any claim law, less a discount rate, in balls."""

import math
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.numerics import numeric_law
from symrisk.numerics.crossing import zero_by_secants
from symrisk.numerics.transforms import Line
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import aiming_at, estimated, working_bits, working_precision
from symrisk.surplus.process import Surplus

_ROUGH_BITS, _GUIDE_BITS = 128, 40
_STEP_BITS = 16  # by which a difference's step is shorter than its error alone would need
_MOST_DOUBLINGS = 1_000
_HALVINGS_TO_END = 45  # an end is a rounded double, so a search stays clear of it
_FIRST_RATE = 1 / 8  # over the mean claim


class Exponent:
    def __init__(self, model: Surplus, discount: sympy.Expr = sympy.S.Zero) -> None:
        model.require_premium()
        self.model, self.discount, self.law = model, discount, numeric_law(model.claims)
        self._rates = (model.premium, model.intensity, discount, model.volatility**2 / 2)

    def rates(self) -> list[Value]:
        """The premium, the intensity, the discount, and half the Brownian variance."""
        return [balls.number(rate) for rate in self._rates]

    def mean(self) -> Value:
        return balls.number(self.model.claims.mean)

    def drift(self) -> Value:
        return balls.number(self.model.premium - self.model.expected_claims)

    def local(self, s: Value) -> Value:
        """All but the claims' transform."""
        premium, intensity, discount, diffusion = self.rates()
        return (s * diffusion + premium) * s - intensity - discount

    def along(self, line: Line) -> list[ComplexBall]:
        intensity, pairs = self.rates()[1], zip(line.points(), self.law.along(line), strict=True)
        return [self.local(s) + intensity * transform for s, transform in pairs]

    def __call__(self, s: RealBall) -> RealBall:
        return self.local(s) + self.rates()[1] * self.law.transform(s)

    def derivative(self, s: RealBall, order: int) -> RealBall:
        """From order 1 on it is estimated, by a central difference with a step h. That is off by
        about h**2, and loses the bits of h**order, which the precision makes up for."""
        if not order:
            return self(s)
        bits = working_bits()
        with working_precision((order + 3) * (bits // 2 + _STEP_BITS)):
            step, middle = (abs(s) * RealBall((1, -bits // 2 - _STEP_BITS))).mid(), s.mid()
            points = (middle + (2 * k - order - 1) * step for k in range(order + 2))
            column = list(map(self, points))
            for _ in range(order):
                column = [(above - below) / (2 * step) for below, above in pairwise(column)]
            value, slope = sum(column) / 2, (column[1] - column[0]) / (2 * step)
        return estimated(value + 2 * slope * (s - middle), value * RealBall((1, -bits)))

    def _zero(
        self, falling: Callable[[RealBall], Value], start: Value, end: float
    ) -> RealBall | None:
        """Of a function that is positive near 0 and changes its sign once before the end.

        The bracket is found by doubling, or by halving the way to a finite end, and then
        narrowed by secants. None means that no change of sign was found.
        """
        high = RealBall(start).min(RealBall(min(end / 2, 1e300))).mid()
        tries = (
            _MOST_DOUBLINGS if math.isinf(end) else _HALVINGS_TO_END + math.log2(end / float(high))
        )
        for _ in range(int(tries)):
            if falling(high) < 0:
                break
            high = (2 * high if math.isinf(end) else (2 * high).min((high + end) / 2)).mid()
        else:
            return None
        low = high
        for _ in range(working_bits()):
            low, high = low / 2, low if falling(low) < 0 else high
            if falling(low) > 0:
                return zero_by_secants(falling, low, high)
        return balls.unknown()

    def adjustment_coefficient(self, end: float | None = None) -> RealBall | None:
        """The r > 0 with kappa(-r) = discount; None where none is found below the end."""
        end = self.law.moment_rate if end is None else end
        if not end or (self.discount == 0 and self.model.ruin_is_certain):
            return None
        ends = (DOUBLES.number(delay) for delay, _ in self.law.density_terms)
        largest = max([0.0, *self.law.atom_arrays[0][-1:], *ends])
        start = 1 / (balls.as_ball(self.mean()) / _FIRST_RATE).max(RealBall(float(largest)))
        return self._zero(lambda r: -self(-r) / r, start, end)

    @cached_property
    def decay(self) -> RealBall:
        """A bounded solution falls at least at this rate, which is close to the true one."""
        with working_precision(_ROUGH_BITS), aiming_at(_GUIDE_BITS, guides=True):
            root = self.adjustment_coefficient(min(self.law.tail_rate, self.law.cut_rate))
            return root.lower() if root is not None and root > 0 else RealBall(0)

    def leading_root(self) -> RealBall:
        """The s > 0 with kappa(s) = discount, where there is one."""
        premium, intensity, discount, _ = self.rates()
        bound = balls.as_ball((intensity + discount) / premium)
        root = self._zero(lambda s: -self(s), 2 * bound, math.inf)
        return root if root is not None and root.is_finite() else bound.union(0)

    @cached_property
    def growth(self) -> RealBall:
        """The scale function grows at most at this rate, which is close to the true one."""
        if self.discount == 0 and (not self.model.ruin_is_certain or self.model.loading == 0):
            return RealBall(0)
        with working_precision(_ROUGH_BITS), aiming_at(_GUIDE_BITS, guides=True):
            return self.leading_root().upper()
