"""The larger and the smaller exponent of a scale function that has two."""

import sympy

from symrisk.algebra.closed_form import quadratic_parts
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.special import square_root
from symrisk.precision import balls
from symrisk.precision.balls import Value, Values
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node


class QuadraticRoot(Node):
    """``QuadraticRoot(g, 1)`` is the larger exponent of g, and with -1 the smaller."""

    is_proved = is_always_proved = True

    @property
    def _polynomial(self) -> RationalFunction:
        denominator = self.function.transform.denominator
        return denominator / denominator.leading

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        centre, scale, discriminant = quadratic_parts(self._polynomial)
        # The denominator is a square; taking it out keeps the radicand a polynomial.
        lead = self.function.transform.denominator.leading
        if lead.parameters and lead.simplest().is_positive:
            scale, discriminant = scale / lead, discriminant * lead * lead
        root = square_root(discriminant.simplest())
        return centre.simplest() + self.args[0] * scale.simplest() * root

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return (-self._polynomial.diff(symbol) / self._polynomial.diff()).factored(self)

    def _ball(self, values: Values) -> Value:
        first, second = ([mode.root for mode in self.function.modes().modes] * 2)[:2]
        return balls.as_ball(first.max(second) if self.args[0] > 0 else first.min(second))

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        # The function starts at one over the premium, which is positive whatever its symbols.
        names = legend.two_roots(self._polynomial / self.function.initial_value)
        return names[0] if self.args[0] > 0 else names[1]


def two_roots(function: object) -> tuple[sympy.Expr, sympy.Expr]:
    return QuadraticRoot(function, sympy.S.One), QuadraticRoot(function, sympy.S.NegativeOne)
