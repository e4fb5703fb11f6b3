"""Sparre Andersen's model: the waits between claims have any rational transform."""

from functools import cached_property
from typing import NoReturn

import sympy

from symrisk.algebra.rational import RationalFunction, S
from symrisk.errors import UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.laws.mixtures import claim_law
from symrisk.precision.exact import Number, positive
from symrisk.results.solution import Solution
from symrisk.ruin.capital import RequiredCapital
from symrisk.ruin.renewal_arrivals.gerber_shiu import RenewalGerberShiu
from symrisk.ruin.renewal_arrivals.probability import RenewalQuantity
from symrisk.surplus.process import Insurer, SurplusQuantity


class SparreAndersen(Insurer):
    """The surplus ``u + premium*t - (claims up to t)``, with independent ``waits`` between claims.

    Both laws need a rational transform. A wait starts at the time 0.

    Args:
        claims: The law of one claim.
        waits: The law of the time between two claims.
        premium: The income in a unit of time.

    >>> waits = sr.Erlang(shape=2, rate=1)
    >>> model = sr.SparreAndersen(sr.Exponential(rate=2), waits=waits, premium=1.2)
    >>> model.ruin_probability()(1, digits=30)
    0.0165636373244601144263972886605
    """

    _fields = ("claims", "waits", "premium")
    _positional = 1
    _shared = "scale"
    waits: ClaimLaw

    def __init__(self, claims: ClaimLaw, *, waits: ClaimLaw, premium: Number) -> None:
        claims, waits = claim_law(claims, "claims"), claim_law(waits, "waits")
        for name, law in (("claims", claims), ("waits", waits)):
            if not law.is_rational:
                raise UnsupportedError(
                    f"{name} need a rational transform here, got {shown(law)}; CramerLundberg, "
                    "with exponential waits, takes any claims"
                )
        zero = sympy.S.Zero
        self._set(claims=claims, waits=waits, premium=positive(premium, "premium"))
        self._set(intensity=1 / waits.mean, interest=zero, volatility=zero)

    @cached_property
    def _characteristic(self) -> RationalFunction:
        claims, waits = self.claims.rational_transform, self.waits.rational_transform
        top = RationalFunction.of(waits.numerator.expanded(-self.premium * S))
        bottom = RationalFunction.of(waits.denominator.expanded(-self.premium * S))
        return (claims.denominator * bottom - claims.numerator * top).numerator

    def _written_polynomial(self, s: sympy.Expr) -> sympy.Expr:
        """Without its root 0."""
        return (self._characteristic / S).collected(s).as_content_primitive()[1]

    def scale(self, discount: sympy.Expr = sympy.S.Zero) -> NoReturn:
        raise UnsupportedError(
            "this quantity needs claims that arrive as a Poisson process; with other waits a "
            "barrier gives dividends, deficit, ruin_time_transform and net_dividends, and "
            "simulate gives the rest"
        )

    def probability(self, survival: bool, method: str = "auto") -> SurplusQuantity:
        name = "survival probability" if survival else "ruin probability"
        return RenewalQuantity(model=self, name=name)

    def ruin_probability(self) -> Solution:
        """psi(u), a sum over the roots of ``fhat(s) * khat(-premium*s) = 1`` with Re s < 0.

        Here fhat and khat are the Laplace transforms of the claims and of the waits.

        Returns:
            A ``Solution`` in the capital u.

        >>> waits = sr.Exponential(rate=1)
        >>> sr.SparreAndersen(waits, waits=waits, premium=2).ruin_probability().expr
        exp(-u/2)/2
        """
        return Solution(self.probability(False))

    def survival_probability(self) -> Solution:
        """phi(u) = 1 - psi(u).

        Returns:
            A ``Solution`` in the capital u.

        >>> waits = sr.Exponential(rate=1)
        >>> sr.SparreAndersen(waits, waits=waits, premium=4).survival_probability()(0)
        0.750000000000000
        """
        return Solution(self.probability(True))

    def adjustment_coefficient(self) -> Solution:
        """R, the least positive solution of ``E[exp(R*(claim - premium*wait))] = 1``.

        Returns:
            A ``Solution`` without variables; call it for the number.

        >>> waits = sr.Exponential(rate=1)
        >>> sr.SparreAndersen(waits, waits=waits, premium=4).adjustment_coefficient().expr
        3/4
        """
        return Solution(RenewalQuantity(model=self, name="adjustment coefficient"))

    def required_capital(self, probability: Number) -> Solution:
        """The least capital u >= 0 with ``psi(u) <= probability``.

        Args:
            probability: The ruin probability to accept, between 0 and 1.

        Returns:
            A ``Solution`` without variables; call it for the number.

        >>> waits = sr.Erlang(shape=2, rate=2)
        >>> sr.SparreAndersen(waits, waits=waits, premium=2).required_capital(0.01)(digits=3)
        3.71
        """
        return Solution(RequiredCapital(model=self, probability=probability))

    def gerber_shiu(self, *, discount: Number = 0, penalty: object = 1) -> Solution:
        """m(u) = E[exp(-discount*T) * penalty], for the time T of ruin.

        It is a sum over the roots of ``fhat(s) * khat(discount - premium*s) = 1`` with Re s < 0.

        Args:
            discount: The force of interest at which the future is discounted.
            penalty: A constant, ``"deficit"``, or a function that is built from powers and
                exponentials, of the deficit or of the surplus before ruin and the deficit.

        Returns:
            A ``Solution`` in the capital u.

        >>> waits = sr.Erlang(shape=2, rate=2)
        >>> model = sr.SparreAndersen(sr.Exponential(rate=1), waits=waits, premium=2)
        >>> model.gerber_shiu(discount=0.1, penalty="deficit")(1, digits=10)
        0.1780324554
        """
        return Solution(RenewalGerberShiu(model=self, discount=discount, penalty=penalty))
