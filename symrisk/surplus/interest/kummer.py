"""With interest and exponential claims, the equation is Kummer's in z = rate * (x + c/theta).

Its solutions are exp(-z) * z**(b - 1) times M(a, b, z) or U(a, b, z). The derivative of either
has the same form with a and b lower by 1 (DLMF 13.3.21 and 13.3.28).
"""

from collections.abc import Callable

import sympy

from symrisk.algebra.special import TricomiU, power
from symrisk.results.legend import Legend
from symrisk.results.printing import equation
from symrisk.surplus.process import Surplus

_MODERATE = 1_000

Confluent = Callable[[sympy.Expr, sympy.Expr, sympy.Expr], sympy.Expr]


def _kummer_m(a: sympy.Expr, b: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
    return sympy.hyper([a], [b], z)


class Kummer:
    """The solution with this value and slope at 0."""

    def __init__(
        self, model: Surplus, discount: sympy.Expr, start: sympy.Expr, slope: sympy.Expr
    ) -> None:
        self._rate = 1 / model.claims.mean
        self._a = 1 + discount / model.interest
        self._b = self._a + model.intensity / model.interest
        self._origin = self._rate * model.premium / model.interest
        self._start, self._slope = start, slope / self._rate

    def _weights(
        self, m: Confluent, u: Confluent, a: sympy.Expr, b: sympy.Expr, z: sympy.Expr
    ) -> tuple[sympy.Expr, ...]:
        """By Cramer's rule, for the solutions without their factor's value at the origin z."""
        values = m(a, b, z), u(a, b, z)
        slopes = (b - 1) * m(a - 1, b - 1, z) / z, -u(a - 1, b - 1, z) / z
        determinant = values[1] * slopes[0] - values[0] * slopes[1]
        first = self._slope * values[1] - self._start * slopes[1]
        second = self._start * slopes[0] - self._slope * values[0]
        return first / determinant, second / determinant

    def _factor(self, x: sympy.Expr, exponent: sympy.Expr, origin: sympy.Expr) -> sympy.Expr:
        return sympy.exp(-self._rate * x) * power(1 + self._rate * x / origin, exponent)

    @property
    def is_moderate(self) -> bool:
        """Whether Arb evaluates these functions quickly."""
        return bool(self._b < _MODERATE)

    def at(self, x: sympy.Expr, order: int) -> sympy.Expr:
        if order > 1:
            y = sympy.Dummy()
            return self.at(y, 1).diff(y, order - 1).xreplace({y: x})
        a, b, z = self._a - order, self._b - order, self._origin + self._rate * x
        first, second = self._weights(_kummer_m, TricomiU, self._a, self._b, self._origin)
        if order:
            first = first * b * self._rate / self._origin
            second = -second * self._rate / self._origin
        waves = first * _kummer_m(a, b, z) + second * TricomiU(a, b, z)
        return self._factor(x, b - 1, self._origin) * waves

    def define(self, legend: Legend, name: sympy.FunctionClass, y: sympy.Symbol) -> None:
        if not legend.is_new(str(name)):
            return
        m, u = sympy.symbols("M U", cls=sympy.Function)
        key = self._a, self._b, self._origin
        a, b, origin = (legend.numbered(head, key) for head in ("alpha", "nu", "z"))
        letter = "C" if self._start else "E"
        count = 2 * legend.number(f"weights {letter}", name)
        first, second = legend.symbol(letter, count - 1), legend.symbol(letter, count)
        z = origin + self._rate * y
        body = self._factor(y, b - 1, origin) * (first * m(a, b, z) + second * u(a, b, z))
        legend.add(equation(name(y), body))
        for weight, value in zip((first, second), self._weights(m, u, a, b, origin), strict=True):
            legend.add(equation(weight, sympy.together(value)))
        if legend.is_new(a.name):
            legend.add(
                equation(a, self._a), ",", equation(b, self._b), ",", equation(origin, self._origin)
            )
        if legend.is_new("Kummer"):
            legend.add("`M` and `U` are the confluent hypergeometric functions")
