"""Seal's and Kremer's approximations of the renewal function of the ladder heights.

With the defective density h = intensity*P(X > y)/premium, its integral H, and G the integral of
1 - H, Bartholomew approximates the renewal density by h + H**2/G. Deligönül iterates that once.
"""

import warnings
from contextlib import suppress
from functools import lru_cache

import sympy

from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.laws.numerics import numeric_law
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import aiming_at, estimated, goal, working_precision
from symrisk.results.legend import Legend
from symrisk.results.printing import equation
from symrisk.surplus.model_function import ModelFunction, NumericalNode
from symrisk.surplus.numerical.routes import numeric_ruin

TOLERATED_ERROR = 0.1


class RenewalApproximation(NumericalNode):
    """``RenewalApproximation(model, u, refined)``: of the ruin probability; Kremer's if refined."""

    function: ModelFunction

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.free_symbols:
            raise UnsupportedError("no derivative of this approximation is built")
        return sympy.S.Zero

    @property
    def _rate(self) -> sympy.Expr:
        """Deligönül's lambda: 1 over the first moment of h."""
        model = self.function.model
        return 2 * model.premium / (model.intensity * model.claims.moment(2))

    def _ball(self, values: Values) -> Value:
        model, u = self.function.model, balls.evaluate(self.args[0], values)
        start = balls.number(model.expected_claims / model.premium)
        if u == 0:
            return start
        if balls.is_exact(u):
            # In steps, so that the questions of a comparison share one integral.
            renewals = _kept_renewals(self, u, -(-goal().enough // 32) * 32)
        else:
            renewals = self._renewals(u, goal().enough + 8)
        value = 1 - (1 - start) * (1 + renewals)
        with aiming_at(12), suppress(PrecisionError):
            exact = numeric_ruin(model)(u, 0)
            if abs(value / exact - 1) > TOLERATED_ERROR:
                warnings.warn(
                    f"{'Kremer' if self.args[1] else 'Seal'}'s approximation is only good for a "
                    f"small capital; here it is off by over {TOLERATED_ERROR:.0%}",
                    stacklevel=2,
                )
        return estimated(value, 0)

    def _renewals(self, u: RealBall, bits: int) -> Value:
        model = self.function.model
        law = numeric_law(model.claims)
        factor = balls.number(model.intensity / model.premium)
        tail, first, second = map(law.limited_moment, (0, 1, 2))
        rate = balls.number(self._rate) if self.args[1] else 0

        def remaining(y: RealBall, limited: Value) -> Value:
            return y - factor * (y * limited - second(y) / 2)

        def integrand(y: RealBall) -> Value:
            limited = first(y)
            density = factor * tail(y) + (factor * limited) ** 2 / remaining(y, limited)
            if self.args[1]:
                density *= 1 - rate * remaining(u - y, first(u - y))
            return density

        mean = balls.ball_of(model.claims.mean)
        marks = [balls.ball_of(delay) for delay in law.delays]
        marks += [mean * 4**k for k in range(int(float((1 + u / mean).log())))]
        inner = [x for mark in marks for x in ((mark, u - mark) if self.args[1] else (mark,))]
        edges = sorted({balls.exact_value(x.mid()) for x in inner if 0 < x < u})
        total = integral(integrand, [0, *edges, u], bits)
        return total + rate * (u - remaining(u, first(u)))

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        model, u, y, z = self.function.model, arguments[0], legend.variable(), legend.symbol("z")
        h, mass, rest = sympy.symbols("h H G", cls=sympy.Function)
        if legend.is_new("ladder"):
            is_data = model.claims.atom_count > 5
            tail = 1 - sympy.Function("F")(y) if is_data else model.claims.sf(y)
            legend.add(equation(h(y), model.intensity / model.premium * tail))
            legend.add(equation(mass(y), sympy.Integral(h(z), (z, 0, y))))
            legend.add(equation(rest(y), sympy.Integral(1 - mass(z), (z, 0, y))))
        density = h(y) + mass(y) ** 2 / rest(y)
        if self.args[1]:
            density = self._rate * mass(y) + (1 - self._rate * rest(u - y)) * density
        start = model.expected_claims / model.premium
        return start - (1 - start) * sympy.Integral(density, (y, 0, u))


@lru_cache(maxsize=64)
def _kept_renewals(node: RenewalApproximation, u: Value, bits: int) -> Value:
    with working_precision(2 * bits + 64):
        return node._renewals(RealBall(u), bits + 4)
