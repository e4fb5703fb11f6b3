"""What the collective and the individual model have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import ClassVar

import sympy

from symrisk.aggregate.approximations import ApproximateCdf, Approximation, GeneratingFunction
from symrisk.aggregate.distribution import LatticeDistribution
from symrisk.aggregate.plan import Plan
from symrisk.aggregate.request import Request, checked_request
from symrisk.algebra.described import Described
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.solution import Solution
from symrisk.algebra.special import square_root
from symrisk.errors import ParameterError
from symrisk.laws.base import ClaimLaw, checked_order
from symrisk.laws.discrete import Discrete
from symrisk.precision.exact import Number, exact_sum


def bell_row(terms: list[sympy.Expr]) -> list[sympy.Expr]:
    """The partial Bell polynomials B(k, 1), ..., B(k, k) of k terms.

    The k-th derivative of f(g) is their sum with the derivatives of f, if the terms are g's.
    """
    rows = [[sympy.S.One]]
    for n in range(1, len(terms) + 1):
        row = [sympy.S.Zero]
        for j in range(1, n + 1):
            parts = (
                sympy.binomial(n - 1, i - 1) * terms[i - 1] * rows[n - i][j - 1]
                for i in range(1, n - j + 2)
            )
            row.append(sympy.expand_mul(sympy.Add(*parts), deep=False))
        rows.append(row)
    return rows[-1][1:]


def composed(outer: Iterable[sympy.Expr], inner: list[sympy.Expr]) -> sympy.Expr:
    return exact_sum(a * b for a, b in zip(outer, bell_row(inner), strict=True))


def claim_pgf(claims: ClaimLaw, z: sympy.Symbol) -> sympy.Expr:
    return (
        claims._pgf(z) if isinstance(claims, Discrete) else claims._laplace_transform(-sympy.log(z))
    )


def _tidy(expr: sympy.Expr) -> sympy.Expr:
    return RationalFunction.of(expr).simplest() if expr.free_symbols else expr


class Total(Described, ABC):
    """A model of the total S of the claims in one period. Its moments are SymPy expressions."""

    _methods: ClassVar[tuple[str, ...]]

    @abstractmethod
    def _cumulant(self, k: int) -> sympy.Expr: ...

    @abstractmethod
    def _lacks_moment(self, k: int) -> bool: ...

    @abstractmethod
    def _pgf(self, z: sympy.Symbol) -> sympy.Expr: ...

    @abstractmethod
    def _plan(self, request: Request) -> tuple[str, sympy.Expr, Plan]: ...

    def cumulant(self, k: Number) -> sympy.Expr:
        """The k-th derivative of ``log E[exp(t*S)]`` at 0.

        >>> lam, beta = sympy.symbols("lambda beta")
        >>> sr.Compound(sr.Poisson(mean=lam), sr.Exponential(rate=beta)).cumulant(3)
        6*lambda/beta**3
        """
        order = checked_order(k)
        if self._lacks_moment(order):
            return sympy.oo
        return _tidy(self._cumulant(order)) if order else sympy.S.Zero

    def moment(self, k: Number) -> sympy.Expr:
        """E[S**k]."""
        if self._lacks_moment(checked_order(k)):
            return sympy.oo
        cumulants = [self._cumulant(j + 1) for j in range(checked_order(k))]
        return _tidy(sympy.Add(*bell_row(cumulants))) if cumulants else sympy.S.One

    @cached_property
    def mean(self) -> sympy.Expr:
        """E[S]."""
        return self.cumulant(1)

    @cached_property
    def variance(self) -> sympy.Expr:
        """E[(S - mean)**2]."""
        return self.cumulant(2)

    @cached_property
    def skewness(self) -> sympy.Expr:
        """E[(S - mean)**3] / variance**(3/2)."""
        if self.variance in (0, sympy.oo):
            cause = "is a constant" if self.variance == 0 else "has an infinite variance"
            raise ParameterError(f"the total {cause}, so it has no skewness")
        return self.cumulant(3) / self.variance / square_root(self.variance)

    def pgf(self) -> Solution:
        """G(z) = E[z**S], continued analytically to where the series diverges.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Discrete({1: "1/2", 3: "1/2"})).pgf()
        G(z) = exp(z**3 + z - 2)
        """
        return Solution(GeneratingFunction(model=self))

    def approximation(self, name: str) -> Approximation:
        """The cdf of S by ``"normal"``, ``"normal_power"`` or ``"shifted_gamma"``.

        >>> total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({1: 1}))
        >>> total.approximation("normal")(20, digits=6)
        0.841345
        """
        return Approximation(ApproximateCdf(model=self, kind=name))

    def distribution(
        self,
        *,
        method: str = "auto",
        upto: Number = None,
        step: Number = None,
        rounding: str = "mean",
        order: int | None = None,
        digits: int | None = None,
        exact: bool = False,
    ) -> LatticeDistribution:
        """The law of S: in doubles, to ``digits`` proved digits, or ``exact``.

        Claims go onto their common lattice, or onto the multiples of ``step`` by ``rounding``:
        ``"down"``, ``"up"``, ``"nearest"``, or ``"mean"``, which keeps their mean. ``upto`` is
        the range; by default it is found. The class lists the methods.

        >>> total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({2: 0.5, 9: 0.5}))
        >>> total.distribution(digits=30).pmf(88)
        0.0197438065347531706570470364492
        """
        request = checked_request(self._methods, method, upto, step, rounding, order, digits, exact)
        return LatticeDistribution(self, request)
