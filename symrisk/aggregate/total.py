"""What the collective and the individual model have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import sympy

from symrisk import limits
from symrisk.aggregate.approximations import ApproximateCdf, Approximation, GeneratingFunction
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.aggregate.lattice.plan import Plan
from symrisk.aggregate.lattice.sum_plan import SumPlan
from symrisk.aggregate.request import Request, checked_request
from symrisk.aggregate.true.distribution import ModelDistribution
from symrisk.aggregate.true.factors import Factor
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.described import Described
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.special import square_root
from symrisk.errors import LimitError, ParameterError, shown
from symrisk.laws.base import ClaimLaw, checked_order
from symrisk.laws.counts import Poisson
from symrisk.laws.discrete import Discrete
from symrisk.laws.mixtures import Mixture
from symrisk.precision.exact import Number, as_list, common_unit, exact_sum
from symrisk.precision.summary import Summary
from symrisk.results import figures
from symrisk.results.solution import Solution

if TYPE_CHECKING:
    from symrisk.aggregate.pricing.layer import AggregateLayer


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
    if isinstance(claims, Discrete):
        return claims.pgf_formula(z)
    return claims.laplace_transform(-sympy.log(z))


def _tidy(expr: sympy.Expr) -> sympy.Expr:
    return RationalFunction.of(expr).simplest() if expr.free_symbols else expr


class Total(Described, ABC):
    """A model of the total S of the claims in one period. Its moments are SymPy expressions."""

    _methods: ClassVar[tuple[str, ...]]
    _shared = "factors lattice_plan"

    @abstractmethod
    def _cumulant(self, k: int) -> sympy.Expr: ...

    @abstractmethod
    def _lacks_moment(self, k: int) -> bool: ...

    @abstractmethod
    def _pgf(self, z: sympy.Symbol) -> sympy.Expr: ...

    @abstractmethod
    def _plan(self, request: Request) -> tuple[str, sympy.Expr, Plan]: ...

    @abstractmethod
    def _factors(self) -> list[Factor]:
        """Independent compound sums that make up the total; none is always 0."""

    def _on_lattice(self, step: sympy.Expr | None) -> "Total":
        """The model that a lattice computes in its place."""
        return self

    def factors(self) -> list[Factor]:
        return self._factors()

    def lattice_plan(self, step: sympy.Expr) -> Plan:
        """With the claims on the multiples of a step, and their mean kept."""
        return self._plan(Request("auto", None, step, "mean", None, None, False))[2]

    def _figure(self, name: str) -> figures.Figure:
        return figures.stated(getattr(self, name), self.accuracy, not self.rests_on_estimates)

    def _summary_(self) -> Summary:
        if self.parameters:
            return super()._summary_()
        return figures.summary(self._line_(), figures.moments(self._figure))

    def __add__(self, other: object) -> "Total":
        """The total of two independent models."""
        return IndependentSum([self, other]) if isinstance(other, Total) else NotImplemented

    def __radd__(self, other: object) -> "Total":
        """Lets ``sum`` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def cumulant(self, k: Number) -> sympy.Expr:
        """The k-th derivative of ``log E[exp(t*S)]`` at 0.

        Args:
            k: The order, a whole number.

        Returns:
            An exact expression; ``oo`` where the claims lack that moment.

        >>> lam, beta = sympy.symbols("lambda beta")
        >>> sr.Compound(sr.Poisson(mean=lam), sr.Exponential(rate=beta)).cumulant(3)
        6*lambda/beta**3
        """
        order = checked_order(k)
        if self._lacks_moment(order):
            return sympy.oo
        return _tidy(self._cumulant(order)) if order else sympy.S.Zero

    def moment(self, k: Number) -> sympy.Expr:
        """E[S**k].

        Args:
            k: The order, a whole number.

        Returns:
            An exact expression; ``oo`` where the claims lack that moment.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).moment(2)
        8
        """
        if self._lacks_moment(checked_order(k)):
            return sympy.oo
        cumulants = [self._cumulant(j + 1) for j in range(checked_order(k))]
        return _tidy(sympy.Add(*bell_row(cumulants))) if cumulants else sympy.S.One

    @cached_property
    def mean(self) -> sympy.Expr:
        """E[S].

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).mean
        2
        """
        return self.cumulant(1)

    @cached_property
    def variance(self) -> sympy.Expr:
        """E[(S - mean)**2].

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).variance
        4
        """
        return self.cumulant(2)

    @cached_property
    def std(self) -> sympy.Expr:
        """The square root of the variance.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).std
        2
        """
        return square_root(self.variance)

    @cached_property
    def skewness(self) -> sympy.Expr:
        """E[(S - mean)**3] / variance**(3/2).

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).skewness
        3/2
        """
        if self.variance in (0, sympy.oo):
            cause = "is a constant" if self.variance == 0 else "has an infinite variance"
            raise ParameterError(f"the total {cause}, so it has no skewness")
        return self.cumulant(3) / self.variance / square_root(self.variance)

    def pgf(self) -> Solution:
        """G(z) = E[z**S], continued analytically to where the series diverges.

        Returns:
            A function of z.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Discrete({1: "1/2", 3: "1/2"})).pgf()
        G(z) = exp(z**3 + z - 2)
        """
        return Solution(GeneratingFunction(model=self))

    def approximation(self, name: str) -> Approximation:
        """The cdf of S by ``"normal"``, ``"normal_power"`` or ``"shifted_gamma"``.

        Args:
            name: One of those three.

        Returns:
            A function of the total x, which also has quantiles.

        >>> total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({1: 1}))
        >>> total.approximation("normal")(20, digits=6)
        0.841345
        """
        return Approximation(ApproximateCdf(model=self, kind=name))

    def layer(self, *, deductible: Number = 0, limit: Number = None) -> "AggregateLayer":
        """What is paid of S after an aggregate deductible, up to an aggregate limit.

        Args:
            deductible: What is taken off the total.
            limit: The most that is paid; by default there is none.

        Returns:
            The payment, as an ``AggregateLayer``.

        >>> coins = sr.Compound(sr.Binomial(n=3, p=0.5), sr.Discrete({10: 1}))
        >>> coins.layer(deductible=10, limit=15).mean(digits=4)
        5.625
        """
        from symrisk.aggregate.pricing.layer import AggregateLayer  # which is built on this class

        return AggregateLayer(self, deductible=deductible, limit=limit)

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
    ) -> Any:
        """The law of S: in floats, to ``digits`` digits, or ``exact``.

        Without ``step`` it is the law of the model as given.

        Args:
            method: ``"auto"``, or one of the methods on a lattice that the class lists.
            upto: The end of the range of ``to_numpy``; by default it is found.
            step: Discretise the claims on the multiples of this.
            rounding: How they get there: ``"down"``, ``"up"``, ``"nearest"``, or ``"mean"``, which
                keeps their mean.
            order: The number of terms that ``"de_pril"`` and ``"kornya"`` keep.
            digits: Give SymPy Floats with so many correct digits.
            exact: Give SymPy expressions; parameters may then be symbols.

        Returns:
            A ``LatticeDistribution`` with ``step``, with a method, or for claims with a common
            lattice of modest size, and otherwise a ``ModelDistribution``.

        >>> total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({2: 0.5, 9: 0.5}))
        >>> total.distribution(digits=30).pmf(88)
        0.0197438065347531706570470364492
        """
        given = Request(method, upto, step, rounding, order, digits, exact)
        request = checked_request(given, self._methods)
        if request.step is not None or request.method != "auto" or self._has_too_many_factors:
            return LatticeDistribution(self, request)
        if self._may_fit_lattice(request):
            try:
                return LatticeDistribution(self, request)
            except LimitError:
                if self.parameters or not self._factors():
                    raise
        return ModelDistribution(self, request)

    @property
    def _has_too_many_factors(self) -> bool:
        return False

    def _may_fit_lattice(self, request: Request) -> bool:
        """False where that shows without putting any claim on one."""
        factors = self._factors()
        if any(factor.law.pieces for factor in factors):
            return False
        if self.parameters or request.exact or not factors:
            return True
        if None in (units := [factor.law.unit for factor in factors]):
            return False
        end = max(factor.law.typical_size for factor in factors)
        if request.upto is None:
            means = DOUBLES.vector(f.counts.mean for f in factors)
            end += means @ [f.law.rough_moment(1, 1e300) for f in factors]
        return bool(end / common_unit(units) < 2 * limits.LATTICE_POINTS)


def _total(value: object) -> Total:
    if not isinstance(value, Total):
        raise ParameterError(f"totals must be Compound or Portfolio models, got {shown(value)}")
    return value


class IndependentSum(Total):
    """The sum of independent ``totals``, which ``a + b`` gives.

    The methods of ``distribution`` on a lattice are ``"pgf"`` and ``"fft"``.

    Args:
        totals: A list of ``Compound`` and ``Portfolio`` models.

    >>> fire = sr.Compound(sr.Poisson(mean=2), sr.Exponential(scale=10))
    >>> lives = sr.Portfolio([(100, 0.01, 50)])
    >>> (fire + lives).mean, (fire + lives).variance
    (70, 5350)
    """

    _fields = ("totals",)
    _positional = 1
    _methods = ("auto", "pgf", "fft")
    totals: tuple[Total, ...]

    def __init__(self, totals: Iterable[Total]) -> None:
        given = map(_total, as_list(totals, "totals"))
        parts = [part for total in given for part in getattr(total, "totals", [total])]
        limits.require_within(len(parts), limits.FACTORS, "the number of totals")
        self._set(totals=tuple(parts))

    def _cumulant(self, k: int) -> sympy.Expr:
        return exact_sum(total._cumulant(k) for total in self.totals)

    def _lacks_moment(self, k: int) -> bool:
        return any(total._lacks_moment(k) for total in self.totals)

    def _pgf(self, z: sympy.Symbol) -> sympy.Expr:
        return sympy.Mul(*(total._pgf(z) for total in self.totals))

    @property
    def _has_too_many_factors(self) -> bool:
        return any(total._has_too_many_factors for total in self.totals)

    def _factors(self) -> list[Factor]:
        """Compound Poisson sums merge into one."""
        factors = [factor for total in self.totals for factor in total._factors()]
        poisson = [factor for factor in factors if isinstance(factor.counts, Poisson)]
        if not 1 < len(poisson) <= limits.ORDER:
            return factors
        mean = sympy.Add(*(counts.mean for counts, _ in poisson))
        weights = [counts.mean / mean for counts, _ in poisson]
        claims = Mixture(weights=weights, components=[claims for _, claims in poisson])
        others = (factor for factor in factors if not isinstance(factor.counts, Poisson))
        return [Factor(Poisson(mean=mean), claims), *others]

    def _plan(self, request: Request) -> tuple[str, sympy.Expr, Plan]:
        request = request._replace(method="auto")
        unit = request.step or common_unit([total._plan(request)[1] for total in self.totals])
        plans = [total._plan(request._replace(step=unit))[2] for total in self.totals]
        return "pgf", unit, SumPlan(plans)
