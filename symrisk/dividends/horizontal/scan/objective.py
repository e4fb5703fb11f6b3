"""The function H = (1 + g')/W' that the best level maximises, where W is only known numerically.

W is the scale function and g the solution that the penalty forces. Without a volatility, W' jumps
down at each atom of the claims, and W'' jumps at sums of two atoms and where the density does.
Every derivative here is the one from the right.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, partial
from typing import NamedTuple, TypeVar

import sympy

from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, number
from symrisk.precision.context import aiming_at, working_precision
from symrisk.surplus.numerical.forcing import forcing
from symrisk.surplus.numerical.grid_bounds import GridBounds
from symrisk.surplus.numerical.routes import routes
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.scale import ScaleFunction

Orders = Callable[[int], Value]
"""W's derivative of each order at one level or many; a negative order integrates from 0."""

T = TypeVar("T")
_X = sympy.Dummy("x", positive=True)
_MOST_PAIRS = 20_000
_LEAST_SPARE_BITS, _MOST_SPARE_BITS = 8, 1_100
# Where the slope at 0 is exactly 0, it is read so far out, in the surplus's own unit of length.
_PROBE = balls.rational(2) ** -48
# Below this, likewise, the expansion at 0 is tried before the general routes.
_NEAR_ZERO = balls.rational(2) ** -16


class Station(NamedTuple):
    """H and its slope at an exact level. The sign of the slope is decided."""

    level: Value
    height: RealBall
    slope: RealBall

    @property
    def rises(self) -> bool:
        return bool(self.slope > 0)


class LevelObjective:
    def __init__(self, scale: ScaleFunction, penalty: Penalty) -> None:
        self.scale, self.kinks = routes(scale.model, scale.discount, None), scale.kinks
        self._forced = forcing(scale.model, scale.discount, penalty).from_scale
        self.model, self.law = scale.model, self.scale.exponent.law

    @property
    def grid(self) -> GridBounds | None:
        return self.scale.grid

    def slope_jumps(self, end: Value) -> set[Value] | None:
        """Up to the end at least; None where they are too many to list."""
        if self.scale.shifts(end, _MOST_PAIRS) is None:
            return None
        sizes = [size for size in map(number, self.kinks) if size <= end]
        return {one + other for one in sizes for other in sizes}

    @cached_property
    def unit(self) -> Value:
        """Over this length W' grows by a factor e at most."""
        with working_precision(128):
            premium, intensity, discount, _ = self.scale.exponent.rates()
            return balls.exact_value(balls.as_ball(premium / (intensity + discount)).mid())

    @cached_property
    def length(self) -> Value:
        """About the lesser of that and the mean claim."""
        with working_precision(128):
            return balls.exact_value(self.law.limited_moment(1)(RealBall(self.unit)).mid())

    @cached_property
    def spare_bits(self) -> int:
        """Near the best level, W'' is smaller than W by about the square of the discount."""
        with working_precision(128):
            _, intensity, discount, _ = self.scale.exponent.rates()
            lost = 2 * float(balls.as_ball(1 + intensity / discount).log()) / math.log(2)
        return _LEAST_SPARE_BITS + math.ceil(lost)

    @cached_property
    def atoms(self) -> dict[sympy.Expr, sympy.Expr]:
        """The masses of the positive claim sizes that have one."""
        return {size: mass for size, mass in self.model.claims.parts().atoms.items() if size != 0}

    def density(self, x: Value) -> Value:
        """Of the claims, atoms aside; at 0 it may be infinite."""
        total = balls.rational(0)
        for weight, law, shift, end in self.model.claims.parts().pieces:
            if end is None or x < number(end):
                formula = law.pdf(shift if x == 0 else shift + _X)
                if x == 0 and formula.has(sympy.zoo, sympy.oo):
                    return RealBall.pos_inf()
                total += balls.evaluate(weight * formula, {_X: x})
        return total

    def height(self, b: Value, w: Orders, read: Callable[[sympy.Expr], Value] = number) -> Value:
        return (1 + self._forced(b, 1, w, read)) / w(1)

    def slope(self, b: Value, w: Orders, read: Callable[[sympy.Expr], Value] = number) -> Value:
        return (self._forced(b, 2, w, read) - self.height(b, w, read) * w(2)) / w(1)

    def orders(self, b: Value) -> Orders:
        return cache(partial(self.scale, b))

    def surplus_gain(self, end: Value, w: Orders, best: Value) -> RealBall:
        """Positive only if no level beyond the end beats those before it.

        This is the rule of ``LevelSearch``, as a share of the premium. It only gets harder to meet
        where ``best`` is less than the maximum up to the end.
        """
        premium, intensity, discount, _ = self.scale.exponent.rates()
        start, last = (
            balls.as_ball(best * orders(0) - self._forced(b, 0, orders, number))
            for b, orders in ((0 * end, self.orders(0 * end)), (end, w))
        )
        claims = self.law.limited_moment(1)(RealBall(end)) + start.min(0) * self.law.tail(end)
        return (discount * last + intensity * claims) / premium - 1

    def decided(
        self, compute: Callable[[], T], is_decided: Callable[[T], bool], bits: int
    ) -> T | None:
        """Computed to so many bits of W's size, and to as many more as it takes; else None."""
        spare = self.spare_bits
        while spare <= _MOST_SPARE_BITS:
            aim = bits + spare
            with working_precision(2 * aim + 32), aiming_at(aim, near_zero=True):
                if is_decided(result := compute()):
                    return result
            spare *= 2
        return None

    def station(self, b: Value, bits: int) -> Station:
        def is_decided(found: Station) -> bool:
            return found.slope.is_zero() or not found.slope.contains(0)

        found = self.decided(lambda: self._station(b, bits), is_decided, bits)
        if found is None:
            raise PrecisionError(
                "the value is too flat to tell whether it rises or falls with the level"
            )
        if found.slope.is_zero():
            return found._replace(slope=self.station(b + _PROBE * self.unit, bits).slope)
        return found

    def _station(self, b: Value, bits: int) -> Station:
        def made(w: Orders) -> Station:
            height, slope = (balls.as_ball(f(b, w)) for f in (self.height, self.slope))
            return Station(b, height, slope)

        if self.model.volatility != 0 or b >= _NEAR_ZERO * self.unit:
            return made(self.orders(b))
        w = self._near_zero(b)
        if b == 0 and not balls.as_ball(w(2)).is_finite():
            # An infinite density: W' starts to fall at an infinite rate.
            height = balls.as_ball(self.height(b, w))
            return Station(b, height, height if height.is_zero() else height * RealBall.pos_inf())
        found = made(w)
        is_sharp = found.slope.rel_accuracy_bits() > 2 and found.height.rel_accuracy_bits() > bits
        return found if b == 0 or is_sharp else made(self.orders(b))

    def _near_zero(self, b: Value) -> Orders:
        """Proved bounds from the equation c*W' = (lambda + delta)*W - lambda*(W convolved with dF),
        in which 1 <= c*W <= exp(b/unit). They are as wide as b and the claims' mass up to b."""
        premium, intensity, discount, _ = self.scale.exponent.rates()
        rate = (intensity * self.law.tail(0 * b) + discount) / premium
        value, lost = 1 / premium, balls.rational(0)
        if b != 0:
            value *= RealBall(1).union(RealBall(b / self.unit * 2).exp())
            lost = intensity / premium * (self.law.tail(0 * b) - self.law.tail(b))
        slope = (rate - lost) * value
        steepest = 0 if b == 0 else RealBall(0).union(rate * value)
        bend = rate * slope - lost * steepest - intensity * self.density(b) / premium**2
        return {-2: b * b * value / 2, -1: b * value, 0: value, 1: slope, 2: bend}.__getitem__
