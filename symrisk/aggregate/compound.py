"""The collective model."""

import sympy

from symrisk.aggregate.collective.plan import CollectivePlan
from symrisk.aggregate.lattice.claims import LatticeClaims, common_unit
from symrisk.aggregate.lattice.plan import Plan
from symrisk.aggregate.request import Request
from symrisk.aggregate.total import Total, claim_pgf, composed
from symrisk.aggregate.true.factors import Factor
from symrisk.errors import UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.laws.compound_counts import CompoundCount
from symrisk.laws.compounding import panjer_class
from symrisk.laws.count_claims import CountClaims
from symrisk.laws.counting import CountLaw
from symrisk.laws.counts import Binomial, count_law
from symrisk.laws.discrete import Discrete
from symrisk.laws.layer import Layer
from symrisk.laws.mixtures import claim_law
from symrisk.precision.exact import Number
from symrisk.results.solution import Solution


class Compound(Total):
    """S = X(1) + ... + X(N), for a count N and independent claims of one law.

    With claims that are counts it is a count too, and may be the ``counts`` of another.
    With the keywords of a ``Layer``, the claims are that layer's payments. The methods
    of ``distribution`` are ``"pgf"``, ``"panjer"`` and ``"fft"``.

    Args:
        counts: The law of N.
        claims: The law of a claim, or anything that ``law`` takes.
        deductible: What is taken off each claim.
        limit: The most that is paid on a claim, before coinsurance; by default there is none.
        franchise: Whether a claim above the deductible is paid in full.
        coinsurance: The share that is paid.

    >>> lam, p = sympy.symbols("lambda p")
    >>> total = sr.Compound(sr.Poisson(mean=lam), sr.Discrete({1: p, 2: 1 - p}))
    >>> total.distribution(method="pgf", exact=True).pmf(2)
    (lambda**2*p**2/2 - lambda*p + lambda)*exp(-lambda)
    """

    _fields = ("counts", "claims")
    _positional = 2
    _methods = ("auto", "pgf", "panjer", "fft")
    _shared = "as_count"
    counts: CountLaw
    claims: ClaimLaw

    def __init__(
        self,
        counts: CountLaw,
        claims: ClaimLaw,
        *,
        deductible: Number = 0,
        limit: Number = None,
        franchise: bool = False,
        coinsurance: Number = 1,
    ) -> None:
        counts, claims = count_law(counts, "counts"), claim_law(claims, "claims")
        layer = Layer(
            claims, deductible=deductible, limit=limit, franchise=franchise, coinsurance=coinsurance
        )
        is_whole = layer.limit is None and layer.deductible == 0
        self._set(counts=counts, claims=layer.coinsurance * claims if is_whole else layer)

    def reinstatement_premium(
        self,
        reinstatements: Number,
        *,
        rate: object = 1,
        aggregate_deductible: Number = 0,
        loading: Number = 0,
    ) -> Solution:
        """The initial premium P of the layer that ``deductible`` and ``limit`` describe.

        The reinsurer pays S beyond the aggregate deductible, up to ``reinstatements + 1`` times
        the limit; ``sympy.oo`` is no end. Restoring an amount r of the cover costs
        ``rate*P*r/limit``, with one rate or one for each reinstatement. The expected premiums are
        ``1 + loading`` times the expected payments.

        Args:
            reinstatements: How often the limit is restored.
            rate: The cost of a reinstatement as a share of P, or a list with one for each.
            aggregate_deductible: What is taken off the total.
            loading: The reinsurer's relative loading.

        Returns:
            P, as a result without variables.

        >>> claims = sr.Pareto(shape=1.2, scale=100)
        >>> layer = sr.Compound(sr.Poisson(mean=0.5), claims, deductible=100, limit=100)
        >>> [layer.reinstatement_premium(1, rate=rate)(digits=4) for rate in (0, 1)]
        [31.94, 24.98]
        """
        from symrisk.aggregate.pricing import reinstatements as pricing  # built on this class

        rates, is_endless = pricing.checked_rates(reinstatements, rate)
        terms = {"deductible": aggregate_deductible, "loading": loading}
        return Solution(
            pricing.ReinstatementPremium(model=self, rates=rates, is_endless=is_endless, **terms)
        )

    def as_count(self) -> CountLaw:
        """For where a law is expected."""
        claims = self.claims.law if isinstance(self.claims, CountClaims) else self.claims
        return CompoundCount(
            self.counts, count_law(claims, "in a Compound that stands for a law, the claims")
        )

    def _on_lattice(self, step: sympy.Expr | None) -> "Compound":
        """Claims that are counts need no list of their masses."""
        if isinstance(self.claims, CountClaims) and step in (None, 1):
            return Compound(self.as_count(), Discrete({1: 1}))
        return self

    def _may_fit_lattice(self, request: Request) -> bool:
        return isinstance(self.claims, CountClaims) or super()._may_fit_lattice(request)

    def _pgf(self, z: sympy.Symbol) -> sympy.Expr:
        return self.counts.pgf_formula(claim_pgf(self.claims, z))

    def _lacks_moment(self, k: int) -> bool:
        is_wild = self.counts.factorial_moment(k) is sympy.oo and self.claims.mean != 0
        return is_wild or (self.claims.lacks_moment(k) and self.counts.mean != 0)

    def _cumulant(self, k: int) -> sympy.Expr:
        """The chain rule on log(P(M(t))), with the count's PGF P and the claims' MGF M."""
        factorial_moments = [self.counts.factorial_moment(j + 1) for j in range(k)]
        logarithm = [(-1) ** j * sympy.factorial(j) for j in range(k)]
        outer = [composed(logarithm[: j + 1], factorial_moments[: j + 1]) for j in range(k)]
        return composed(outer, [self.claims.moment(j + 1) for j in range(k)])

    def _factors(self) -> list[Factor]:
        factor = Factor(self.counts, self.claims)
        return [factor] * (not factor.is_zero)

    def _plan(self, request: Request) -> tuple[str, sympy.Expr, Plan]:
        family = panjer_class(self.counts)
        method = request.method
        if method in ("auto", "fft"):
            method = "pgf" if family is None or isinstance(family, Binomial) else "panjer"
        if method == "panjer" and family is None:
            raise UnsupportedError(
                f"{shown(self.counts)} is in neither of Panjer's classes; use method='pgf' or 'fft'"
            )
        source = self._on_lattice(request.step)
        parts = source.claims.parts()
        unit = request.step or common_unit([parts])
        claims = LatticeClaims(parts, unit, request.rounding)
        return method, unit, CollectivePlan(source.counts, claims, by_recursion=method == "panjer")
