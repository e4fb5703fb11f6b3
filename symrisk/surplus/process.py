"""The generator of the surplus process, on which every quantity of a model is built."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.operators import DifferentialOperator, IntegroDifferentialOperator, first_order
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import fresh_symbol, sample_values
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.precision.exact import Number
from symrisk.results.formula import Case
from symrisk.results.quantity import Quantity
from symrisk.surplus.reinsurance import net_of_treaty

if TYPE_CHECKING:
    from symrisk.surplus.scale import ScaleFunction


class Insurer(Described):
    """The parameters of a surplus, and what follows from them at once."""

    _shared = "unprofitable ruin_is_certain require_profit sample_values probability"

    claims: ClaimLaw
    intensity: sympy.Expr
    premium: sympy.Expr
    interest: sympy.Expr
    volatility: sympy.Expr

    @cached_property
    def expected_claims(self) -> sympy.Expr:
        """Per unit of time: the intensity times the mean claim.

        >>> sr.CramerLundberg(sr.Exponential(mean=3), intensity=2, premium=9).expected_claims
        6
        """
        return self.intensity * self.claims.mean

    @cached_property
    def loading(self) -> sympy.Expr:
        """The relative safety loading, ``premium / expected_claims - 1``.

        >>> sr.CramerLundberg(sr.Exponential(mean=3), intensity=2, premium=9).loading
        1/2
        """
        if self.claims.mean is sympy.oo:
            return sympy.S.NegativeOne
        return (RationalFunction.of(self.premium) / self.expected_claims - 1).simplest()

    def reinsured(
        self, *, quota: Number = None, retention: Number = None, loading: Number = None
    ) -> Self:
        """The insurer's net model: it keeps ``quota*X``, or ``min(X, retention)``, of a claim X.

        Interest and volatility stay as they are.

        Args:
            quota: The share of each claim that the insurer keeps. Give this or ``retention``.
            retention: The most that the insurer pays of one claim.
            loading: The reinsurer's, by default the insurer's own. The premium falls by ``1 +
                loading`` times the reinsurer's expected payments.

        Returns:
            A model of the same kind.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> model.reinsured(quota=0.5, loading=1.5)
        CramerLundberg(Exponential(rate=2), intensity=1, premium='3/4')
        >>> model.reinsured(retention=sympy.Symbol("M"), loading=1.5).premium
        2 - 5*exp(-M)/2
        """
        claims, premium = net_of_treaty(self, quota, retention, loading)
        return self.having(claims=claims, premium=premium)

    def unprofitable(self, value: sympy.Expr) -> Case:
        """``value`` in place of the formula, where the premium does not exceed the claims."""
        if self.interest != 0:  # then any premium will do
            return Case(value, sympy.S.One, sympy.S.Zero)
        if self.claims.mean is sympy.oo or (self.loading.is_Atom and self.parameters):
            return Case(value, self.loading, sympy.S.Zero, strict=False)
        return Case(value, self.premium, self.expected_claims, strict=False)

    @property
    def ruin_is_certain(self) -> bool:
        return bool(self.unprofitable(sympy.S.One).verdict())

    def require_profit(self, missing: str) -> None:
        if self.ruin_is_certain:
            raise ParameterError(
                f"the premium {shown(self.premium)} does not exceed the expected claims "
                f"{shown(self.expected_claims)}, so ruin is certain and {missing}"
            )

    def sample_values(self, others: Iterable[sympy.Symbol] = ()) -> dict[sympy.Symbol, sympy.Expr]:
        """For checks: values with three finite moments and, if possible, a profit."""
        values = sample_values({*self.parameters, *others})
        if not self.claims.is_rational:
            values |= {symbol: values[symbol] + 3 for symbol in self.claims.parameters}
        for symbol in self.premium.free_symbols - self.expected_claims.free_symbols:
            if self.claims.mean is not sympy.oo:
                values[symbol] = 2 + 2 * self.expected_claims.xreplace(values)
        return values

    def probability(self, survival: bool, method: str = "auto") -> "SurplusQuantity":
        raise NotImplementedError


class Surplus(Insurer):
    """One whose claims arrive as a Poisson process."""

    _shared = "require_without require_premium exponent operator has_two_roots scale"

    def scale(self, discount: sympy.Expr = sympy.S.Zero) -> "ScaleFunction":
        raise NotImplementedError

    @property
    def has_two_roots(self) -> bool:
        """Whether the claims are exponential, and there is no volatility."""
        is_plain = self.volatility == 0 and self.claims.is_rational
        return is_plain and self.claims.rational_transform.denominator.degree == 1

    def require_without(self, name: str) -> None:
        if getattr(self, name) != 0:
            raise UnsupportedError(
                f"this quantity is not built for {name}={shown(getattr(self, name))}; "
                f"the nearest model has {name}=0"
            )

    def require_premium(self) -> None:
        if self.premium == 0:
            raise ParameterError(
                "this quantity needs a positive premium; with premium=0 there are the "
                "probabilities of ruin and survival, also over a finite horizon"
            )

    def exponent(self, s: sympy.Expr, transform: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
        """kappa(s), with the claims' transform as the caller writes it."""
        jumps = self.intensity * transform(s) - self.intensity
        return (self.volatility * s) ** 2 / 2 + self.premium * s + jumps

    def operator(self, discount: sympy.Expr = sympy.S.Zero) -> IntegroDifferentialOperator:
        """The generator, for rational claims. The caller adds ``interest*x*g'``."""
        plain = generator(self.claims, self.premium, self.intensity, discount)
        if self.volatility == 0:
            self.require_premium()
            return plain
        diffusion = DifferentialOperator(RationalFunction.of(self.volatility**2 / 2) * S**2)
        return replace(plain, local=plain.local + diffusion)


def generator(
    claims: ClaimLaw, premium: sympy.Expr, intensity: sympy.Expr, discount: sympy.Expr
) -> IntegroDifferentialOperator:
    """``g -> c*g' - (intensity + discount)*g + intensity * (g convolved with the claims)``."""
    if not claims.is_rational:
        raise UnsupportedError(
            f"{shown(claims)} has no rational Laplace transform, which this needs; "
            "without interest, ruin_probability, gerber_shiu, scale_function and "
            "HorizontalBarrier take any law, and simulate always does"
        )
    return IntegroDifferentialOperator(
        local=first_order(premium, -intensity - discount),
        weight=RationalFunction.of(intensity),
        kernel=claims.rational_transform,
        written_kernel=claims.laplace_transform(S),
    )


class SurplusQuantity(Quantity):
    """A question about a surplus model."""

    model: Surplus

    def _symbol(self, name: str) -> sympy.Symbol:
        return fresh_symbol(name, self.parameters)
