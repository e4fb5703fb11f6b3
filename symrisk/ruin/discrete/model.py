"""The surplus at the ends of periods."""

import sympy

from symrisk.aggregate.base import Distribution
from symrisk.aggregate.compound import Compound
from symrisk.aggregate.lattice.claims import LatticeClaims
from symrisk.aggregate.total import Total
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw, Law
from symrisk.laws.checks import exactly_one
from symrisk.laws.counting import CountLaw
from symrisk.laws.discrete import Discrete
from symrisk.laws.mixtures import claim_law
from symrisk.precision.exact import Number, exact, positive
from symrisk.precision.refine import possible_signs
from symrisk.results.quantity import Quantity
from symrisk.results.solution import Solution
from symrisk.ruin.discrete import quantities
from symrisk.surplus.periods import Periods

_APPROXIMATIONS = ("kornya", "poisson", "poisson_zero")


def _total_of(law: Distribution) -> Total:
    """The model of which it is the exact law."""
    model, request = law.model, law.request
    if request.order or request.method in _APPROXIMATIONS:
        raise UnsupportedError(
            f"this distribution approximates its total by {request.method!r}; give the total itself"
        )
    if not getattr(law, "is_rounded", False):
        return model
    if not isinstance(model, Compound) or (parts := model.claims.parts()).pieces:
        raise UnsupportedError(
            "with step=, only a Compound of data or Discrete claims is taken; give the total "
            "itself, which needs no step"
        )
    step = sympy.Rational(request.step)
    atoms = LatticeClaims(parts, step, request.rounding).atoms
    return Compound(model.counts, Discrete({k * step: p for k, p in atoms.items()}))


def _claims(value: object) -> ClaimLaw | Total:
    if isinstance(value, Distribution):
        return _total_of(value)
    if isinstance(value, CountLaw) and not isinstance(value, ClaimLaw):
        return Compound(value, Discrete({1: 1}))
    return (
        value if isinstance(value, Total) else claim_law(value, "claims, unless they are a total,")
    )


class DiscreteTime(Periods):
    """The surplus ``u + n*premium - (X(1) + ... + X(n))`` at the ends of the periods n = 1, 2, ...

    The claims X of different periods are independent. Ruin is the first end of a period at which
    the surplus is below 0.

    Args:
        claims: The law of X, or a total, which is a ``Compound``, a ``Portfolio``, their sum, or
            the ``distribution()`` of one.
        premium: The income of a period. Give either this or ``loading``.
        loading: Stands for ``premium = (1 + loading) * E[X]``.

    >>> year = sr.Compound(sr.Poisson(mean=3), sr.Exponential(rate=1))
    >>> sr.DiscreteTime(year, loading=0.2)
    DiscreteTime(Compound(Poisson(mean=3), Exponential(rate=1)), premium='18/5')
    """

    _fields = ("claims", "premium")
    _positional = 1

    def __init__(
        self, claims: Law | Total | Distribution, *, premium: Number = None, loading: Number = None
    ) -> None:
        self._set(claims=_claims(claims))
        if (mean := self.claims.mean) == 0:
            raise ParameterError(f"claims must not all be 0, got {shown(self.claims)}")
        if exactly_one(premium=premium, loading=loading) == "loading":
            factor = 1 + exact(loading, "loading")
            if 1 not in possible_signs(factor):
                raise ParameterError(f"loading must be above -1, got {shown(factor - 1)}")
            if mean is sympy.oo:
                raise ParameterError(f"{shown(self.claims)} has an infinite mean, so give premium=")
            premium = factor * mean
        self._set(premium=positive(premium, "premium"))

    def probability(self, survival: bool, method: str = "auto") -> Quantity:  # type: ignore[override]
        return quantities.Probability(model=self, survival=survival)

    def ruin_probability(self) -> Solution:
        """psi(u) = P(X(1) + ... + X(n) > u + n*premium for some n).

        Rational claims have a closed form, and claims on a lattice give proved digits. Other laws
        and totals give about 6 to 11 estimated digits; data, as a whole period's law, 3 to 6.

        Returns:
            A ``Solution`` in the capital u.

        >>> beta, c = sympy.symbols("beta c", positive=True)
        >>> sr.DiscreteTime(sr.Exponential(rate=beta), premium=c).ruin_probability()
        psi(u) = (1 - R/beta)*exp(-R*u)
        ...
        """
        return Solution(self.probability(False))

    def survival_probability(self) -> Solution:
        """phi(u) = 1 - psi(u).

        Returns:
            A ``Solution`` in the capital u.

        >>> model = sr.DiscreteTime(sr.Discrete({0: 0.75, 2: 0.25}), premium=1)
        >>> model.survival_probability().enclose(1).lower
        8/9
        """
        return Solution(self.probability(True))

    def finite_time_ruin_probability(self) -> Solution:
        """psi(u, n), the probability of ruin within n periods, for any premium.

        A horizon that is not whole counts the periods that have ended.

        Returns:
            A ``Solution`` in the capital u and the number n of periods.

        >>> model = sr.DiscreteTime(sr.Exponential(rate=1), premium=2)
        >>> model.finite_time_ruin_probability()(sympy.Symbol("u"), 1)
        exp(-u - 2)
        """
        return Solution(quantities.FiniteHorizon(model=self))

    def adjustment_coefficient(self) -> Solution:
        """R, the positive solution of ``E[exp(R*X)] = exp(R*premium)``.

        It needs a light tail, and a premium above the mean and below the largest claims.

        Returns:
            A ``Solution`` without variables; call it for the number.

        >>> model = sr.DiscreteTime(sr.Discrete({0: 0.75, 2: 0.25}), premium=1)
        >>> model.adjustment_coefficient()(digits=10)
        1.098612289
        """
        return Solution(quantities.AdjustmentCoefficient(model=self))

    def lundberg_bound(self) -> Solution:
        """The upper bound ``exp(-R*u)`` of psi(u); 1 where ruin is certain.

        Returns:
            A ``Solution`` in the capital u.

        >>> model = sr.DiscreteTime(sr.Discrete({0: 0.75, 2: 0.25}), premium=1)
        >>> model.lundberg_bound()(2, digits=5)
        0.11111
        """
        return Solution(quantities.LundbergBound(model=self))

    def required_capital(self, probability: Number) -> Solution:
        """The least capital u >= 0 with ``psi(u) <= probability``.

        Args:
            probability: The ruin probability to accept, between 0 and 1.

        Returns:
            A ``Solution`` without variables; call it for the number.

        >>> model = sr.DiscreteTime(sr.Discrete({0: 0.75, 2: 0.25}), premium=1)
        >>> model.required_capital(0.01)(digits=3)
        4.00
        """
        return Solution(quantities.Capital(model=self, probability=probability))
