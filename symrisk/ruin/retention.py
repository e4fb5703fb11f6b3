"""The reinsurance that makes the adjustment coefficient largest.

With the reinsurer's loading xi, Lundberg's equation of the net model is stationary in an
excess-of-loss retention M where ``R*M = log(1 + xi)``, and in a quota a where the tilt ``t = R*a``
solves ``E[X*exp(t*X)] = (1 + xi)*E[X]``. Put back into the equation, each leaves one unknown.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import lru_cache

import sympy

from symrisk.aggregate.pricing.capped import capped_means
from symrisk.aggregate.pricing.numbers import Numerical
from symrisk.aggregate.pricing.risks import TAIL
from symrisk.aggregate.pricing.tails import reached
from symrisk.aggregate.pricing.tilting import tilted_mean
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import PrecisionError
from symrisk.laws.numerics import numeric_law
from symrisk.numerics.crossing import zero_by_secants
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import (
    Goal,
    Outcome,
    is_hurried,
    outcome,
    working_bits,
)
from symrisk.results.legend import Legend
from symrisk.results.printing import equation

_MOST_STRIDES, _HALVINGS_TO_END = 2_000, 45


def _zero(
    falling: Callable[[RealBall], Value], start: float, end: float = math.inf
) -> RealBall | None:
    """Of a function that is positive near 0, below the end; None if it stays positive."""
    low = high = RealBall(min(start, end / 2) * 1.0123)  # no round number, at which a pole may sit
    for _ in range(
        _MOST_STRIDES if math.isinf(end) else _HALVINGS_TO_END + int(math.log2(end / float(high)))
    ):
        if (value := falling(high)) < 0:
            break
        if not value.is_finite():
            return balls.unknown()
        low = high if value > 0 else low
        high = (2 * high if math.isinf(end) else (2 * high).min((high + end) / 2)).mid()
    else:
        return None
    for _ in range(working_bits()):
        if falling(low) > 0:
            return zero_by_secants(falling, low, high)
        low = low / 2
    return balls.unknown()


@lru_cache(maxsize=32)
def _solved(node: _Root, bits: int, in_hurry: bool) -> Outcome[Value]:
    """A net model has it in many places."""
    return outcome(node.computed, Goal(bits, bits))


class _Root(Numerical):
    letter: str

    def _ball(self, values: Values) -> Value:
        found = _solved(self, working_bits(), is_hurried())
        return reached(found.used(), "the losses are many") if found.is_costly else found.used()

    def written(self) -> sympy.Expr:
        return sympy.Symbol(self.letter)


class BestTilt(_Root):
    """``BestTilt(law, xi)``: the t with ``E[X*exp(t*X)] = (1 + xi)*E[X]``."""

    letter = "t"

    def computed(self) -> Value:
        law = self.function.subject
        goal, numeric = balls.number((1 + self.args[0]) * law.mean), numeric_law(law)
        start = 1 / max(8 * numeric.typical_size, *numeric.atom_arrays[0][-1:], 0)
        root = _zero(lambda t: goal - tilted_mean(law, t, 1), start, numeric.moment_rate)
        if root is None:
            raise PrecisionError("the best tilt is too close to the tail's own rate")
        return root

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        t, x, mean = legend.symbol("t"), legend.symbol("X"), sympy.Function("E")
        if legend.is_new("t"):
            legend.add(
                t, "solves", equation(mean(x * sympy.exp(t * x)), (1 + arguments[0]) * mean(x))
            )
        return t


class BestRetention(_Root):
    """``BestRetention(model, xi)``: the M at which ``log(1 + xi)/M`` is the net model's R."""

    letter = "M"

    def computed(self) -> Value:
        model = self.function.subject
        law, factor = numeric_law(model.claims), balls.ball_of(1 + self.args[0])
        numbers = (model.claims.mean, model.intensity, model.premium, model.volatility)
        mean, intensity, premium, volatility = map(balls.number, numbers)

        def shortfall(cap: RealBall) -> Value:
            rate = factor.log() / cap
            growth, kept = capped_means(law, cap, rate)
            outgo = intensity * (growth / rate + factor * (mean - kept))
            return outgo + volatility**2 * rate / 2 - premium

        root = _zero(shortfall, law.typical_size)
        return balls.unknown() if root is None else root

    def implicit(self, unknown: sympy.Symbol) -> tuple[str, sympy.Expr, sympy.Expr]:
        model, factor = self.function.subject, 1 + self.args[0]
        x = fresh_symbol("x", {*self.free_symbols, unknown})
        inside = sympy.Integral(factor ** (x / unknown) * TAIL(x), (x, 0, unknown))
        outside = factor * sympy.Integral(TAIL(x), (x, unknown, sympy.oo))
        diffusion = model.volatility**2 * sympy.log(factor) / (2 * unknown)
        return (
            "solves this equation in the tail of the claims:",
            model.intensity * (inside + outside) + diffusion,
            model.premium,
        )

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        name = legend.symbol("M")
        if legend.is_new("best retention"):
            words, *sides = self.implicit(name)
            legend.add(name, words)
            legend.add(equation(*sides))
        return name
