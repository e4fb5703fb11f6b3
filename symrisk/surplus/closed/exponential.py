"""For exponential claims, the solutions as textbooks write them: with two roots, here r > s.

With the claims' rate beta, the residues of W are as r + beta to -(s + beta).
"""

from collections.abc import Callable
from functools import cached_property, partial

import sympy

from symrisk.algebra.elementary import terms_of
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.readable import readable
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.results.legend import Legend
from symrisk.results.nodes import DominantExponent, Node, ValueAt, explicit, replace_nodes
from symrisk.results.two_roots import QuadraticRoot, two_roots
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.penalty import UNIT, Penalty
from symrisk.surplus.scale import Function, ScaleFunction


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

    def _bounded_at_irrational_root(self, push: RationalFunction, x: sympy.Expr) -> sympy.Expr:
        if push.denominator.degree > 1 or self.function.transform.numerator.remainder(
            push.denominator
        ):
            return super()._bounded_at_irrational_root(push, x)
        r, s = two_roots(self.function)
        return (-push).factored(r) / self.model.premium * sympy.exp(s * x)

    def _terms(self, x: sympy.Expr, weight: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
        """W's two terms, each times a function of its root."""
        r, s = two_roots(self.function)
        first, second = ((z + self._rate) * weight(z) * sympy.exp(z * x) for z in (r, s))
        return (first - second) / (self.model.premium * (r - s))

    @cached_property
    def exactly(self) -> Function:
        plain = super().exactly
        if self.discount == 0:
            return plain
        return lambda x, order: plain(x, order) if order < 0 else self._terms(x, lambda z: z**order)

    def z(self, x: sympy.Expr) -> sympy.Expr:
        return self.discount * self._terms(x, lambda root: 1 / root)

    def bounded_integral(self, x: sympy.Expr) -> sympy.Expr:
        _, s = two_roots(self.function)
        return -(s + self._rate) / (self._rate * s) * sympy.exp(s * x)

    @property
    def growth(self) -> sympy.Expr:
        return (
            self._named_root(self.leading_exponent) if self.discount != 0 else self.leading_exponent
        )

    @staticmethod
    def _named_root(rate: sympy.Expr) -> sympy.Expr:
        return two_roots(rate.function)[0] if isinstance(rate, DominantExponent) else rate

    def ahead(self, rate: sympy.Expr, x: sympy.Expr, order: int) -> sympy.Expr:
        if self.discount == 0:
            return super().ahead(rate, x, order)
        return self._terms(x, lambda root: root**order / (self._named_root(rate) - root))

    def continued(self, above: ScaleFunction, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        """The claim that passes b is as large as any, so the equation at b gives W's mean there."""
        model, w = self.model, self.exactly
        if self.discount == 0:
            mean = w(b, 0) - model.premium / model.intensity * w(b, 1)
        else:
            mean = self._terms(b, lambda root: self._rate / (root + self._rate))
        return mean * above.bounded(UNIT, x - b)

    def _is_like_tail(self, inner: ExpPolynomial) -> bool:
        return self.discount != 0 and (inner.transform * (S + self._rate)).is_constant

    def _ahead(self, inner: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
        if not self._is_like_tail(inner):
            return super()._ahead(inner, x)
        return explicit(ValueAt(inner, x)) / (self.growth + self._rate)

    def _convolved_with(self, inner: ExpPolynomial, z: sympy.Expr, shift: sympy.Expr) -> sympy.Expr:
        if not self._is_like_tail(inner):
            return super()._convolved_with(inner, z, shift)
        return explicit(ValueAt(inner, shift)) * self._terms(
            z, lambda root: 1 / (root + self._rate)
        )

    def shortened(self, expr: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
        """With a discount, only where terms cancel."""
        names = {root: sympy.Dummy() for root in expr.atoms(QuadraticRoot)}
        plain = expr.xreplace(names)
        if self.discount != 0 and plain.has(Node):
            return expr
        terms = terms_of(explicit(plain), x)
        short = sympy.Add(
            *(t._replace(factor=readable(RationalFunction.of(t.factor))).at(x) for t in terms)
        )
        if self.discount != 0 and sympy.count_ops(plain) <= sympy.count_ops(short):
            return expr
        return short.xreplace({name: root for root, name in names.items()})

    def reflected(self, penalty: Penalty, slope: int, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        """The charge has no slope at b, and the forced equation at 0 gives its size."""
        (r, s), rate, exp = two_roots(self._quick(None)), self._rate, sympy.exp
        size = -self.initial_derivatives(penalty, 2)[1].simplest()
        charge = size * (r * exp(r * b + s * x) - s * exp(s * b + r * x))
        paid = slope * ((r + rate) * exp(r * x) - (s + rate) * exp(s * x))
        return (paid + charge) / (r * (r + rate) * exp(r * b) - s * (s + rate) * exp(s * b))

    def inflection(self, rate: sympy.Expr | None = None) -> sympy.Expr:
        if rate is None:
            return Inflection(self._quick(None), self._rate)
        (r, s), beta, rate = two_roots(self.function), self._rate, self._named_root(rate)
        return sympy.log(
            s**2 * (s + beta) * (rate - r) / (r**2 * (r + beta) * (rate - s)), evaluate=False
        ) / (r - s)
