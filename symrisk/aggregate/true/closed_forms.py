"""The totals whose law has a closed form: a rational transform, or Bessel's functions."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import sympy

from symrisk import limits
from symrisk.aggregate.true.factors import Factor
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.skellam import SkellamTail
from symrisk.errors import UnsupportedError, shown
from symrisk.laws.counts import Poisson
from symrisk.results.derivation import Step
from symrisk.results.nodes import Crossing, DominantExponent, ValueAt, explicit
from symrisk.results.printing import equation

_POINT = sympy.Dummy("x", dummy_index=5)


class ClosedForm(ABC):
    """Each formula holds for x >= 0."""

    @abstractmethod
    def sf(self, x: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def pdf(self, x: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def stop_loss(self, x: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def step(self, x: sympy.Symbol) -> Step: ...

    def exceeded(self, tail: sympy.Expr) -> sympy.Expr:
        """The x > 0 at which ``sf`` falls to this."""
        return Crossing(self.sf(_POINT), tail, _POINT)


class _Rational(ClosedForm):
    def __init__(self, transform: RationalFunction) -> None:
        self._tail = ExpPolynomial((-transform + 1) / S)

    def sf(self, x: sympy.Expr) -> sympy.Expr:
        return explicit(ValueAt(self._tail, x))

    def pdf(self, x: sympy.Expr) -> sympy.Expr:
        return explicit(ValueAt(self._tail.derivative * -1, x))

    def stop_loss(self, x: sympy.Expr) -> sympy.Expr:
        excess = (self._tail.integral() * -1).plus_constant(self._tail.transform.at_zero())
        return explicit(ValueAt(excess, x))

    def exceeded(self, tail: sympy.Expr) -> sympy.Expr:
        if self._tail.transform.denominator.degree > 1:
            return super().exceeded(tail)
        return sympy.log(self.sf(sympy.S.Zero) / tail) / -DominantExponent(self._tail).explicit()

    def step(self, x: sympy.Symbol) -> Step:
        explanation = "The transform is rational, and each of its poles gives a term of the tail."
        line = (equation(sympy.Function("Fbar")(x), self.sf(x)),)
        return Step("Partial fractions", explanation, (line,))


class _Bessel(ClosedForm):
    """The claims exceed x when they outnumber the points of a Poisson process of their rate."""

    def __init__(self, count: sympy.Expr, rate: sympy.Expr) -> None:
        self._count, self._rate = count, rate

    def sf(self, x: sympy.Expr) -> sympy.Expr:
        return SkellamTail(1, self._count, self._rate * x)

    def pdf(self, x: sympy.Expr) -> sympy.Expr:
        count, rate = self._count, self._rate
        if x == 0:
            return count * rate * sympy.exp(-count)
        bessel = sympy.besseli(1, 2 * sympy.sqrt(count * rate * x))
        return sympy.exp(-count - rate * x) * sympy.sqrt(count * rate / x) * bessel

    def stop_loss(self, x: sympy.Expr) -> sympy.Expr:
        first, second = (SkellamTail(k, self._count, self._rate * x) for k in (0, 2))
        return self._count / self._rate * first - x * second

    def step(self, x: sympy.Symbol) -> Step:
        explanation = (
            "A sum of `n` exponential claims has a gamma law. With Poisson weights, these "
            "densities add up to a modified Bessel function."
        )
        line = (equation(sympy.Function("g")(x), self.pdf(x)),)
        return Step("Bessel's function", explanation, (line,))


def _claim_transform(factor: Factor) -> RationalFunction | None:
    if factor.claims.is_rational:
        return factor.claims.rational_transform
    transform = factor.claims.laplace_transform(S)  # a deductible keeps it rational
    return RationalFunction.of(transform) if transform.is_rational_function(S) else None


def closed_form(factors: Sequence[Factor]) -> ClosedForm:
    total, order = RationalFunction.of(1), 0
    for factor in factors:
        claims, counts = _claim_transform(factor), factor.counts
        is_poisson = isinstance(counts, Poisson) and len(factors) == 1
        if is_poisson and claims is not None and claims.denominator.degree == 1:
            tail = ExpPolynomial((-claims + 1) / S)
            rate = -DominantExponent(tail).explicit()
            return _Bessel(counts.mean * tail.initial_value.simplest(), rate)
        if claims is None or counts.rational_degree is None:
            raise UnsupportedError(
                "exact=True needs claims on a lattice, rational claims with a geometric, binomial "
                "or whole negative binomial count, or exponential claims with a Poisson count; got "
                f"{shown(counts)} and {shown(factor.claims)}. Use digits= instead"
            )
        order += counts.rational_degree * claims.denominator.degree
        limits.require_within(order, limits.ORDER, "the order of the total's law")
        total *= RationalFunction.of(counts.pgf_formula(claims.factored(S)))
    return _Rational(total)
