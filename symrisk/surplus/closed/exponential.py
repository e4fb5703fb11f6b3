"""For exponential claims, the solutions as textbooks write them: with two roots r > s.

With the claims' rate beta, the residues of W are as r + beta to -(s + beta).
"""

from collections.abc import Callable
from functools import cached_property, partial

import sympy

from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, explicit, replace_nodes
from symrisk.results.two_roots import two_roots
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.penalty import Penalty


class Inflection(Node):
    """The one zero of h'' for exponential claims of the given rate.

    A node, because SymPy takes longer to build this formula than balls take to evaluate it.
    """

    is_proved = is_always_proved = True

    @staticmethod
    def _of(r: Value, s: Value, rate: Value, log: Callable[[Value], Value]) -> Value:
        return log(s**2 * (s + rate) / (r**2 * (r + rate))) / (r - s)

    @property
    def _formula(self) -> sympy.Expr:
        return self._of(*two_roots(self.function), self.args[0], partial(sympy.log, evaluate=False))

    def _ball(self, values: Values) -> Value:
        r, s, rate = (balls.evaluate(e, values) for e in (*two_roots(self.function), self.args[0]))
        return self._of(r, s, rate, RealBall.log)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self._formula.diff(symbol)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return explicit(self._formula)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return replace_nodes(self._formula, lambda node, *parts: node.named(legend, *parts))


class ExponentialScale(ClosedScale):
    @cached_property
    def _rate(self) -> sympy.Expr:
        return 1 / self.model.claims.mean

    def _bounded_at_irrational_root(self, penalty: Penalty, x: sympy.Expr) -> sympy.Expr:
        r, s = two_roots(self.function)
        return (-self._push(penalty)).factored(r) / self.model.premium * sympy.exp(s * x)

    def reflected(self, penalty: Penalty, slope: int, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        """The charge has no slope at b, and the forced equation at 0 gives its size."""
        (r, s), rate, exp = two_roots(self._quick(None)), self._rate, sympy.exp
        size = -self.initial_derivatives(penalty, 2)[1].simplest()
        charge = size * (r * exp(r * b + s * x) - s * exp(s * b + r * x))
        paid = slope * ((r + rate) * exp(r * x) - (s + rate) * exp(s * x))
        return (paid + charge) / (r * (r + rate) * exp(r * b) - s * (s + rate) * exp(s * b))

    def inflection(self) -> sympy.Expr:
        return Inflection(self._quick(None), self._rate)
