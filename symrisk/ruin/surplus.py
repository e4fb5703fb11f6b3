"""The generator of the surplus process, on which every quantity of a model is built."""

from functools import cached_property

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.formula import Case
from symrisk.algebra.operators import IntegroDifferentialOperator, first_order
from symrisk.algebra.quantity import Quantity
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw


class Surplus(Described):
    """The parameters of a compound Poisson surplus, and what follows from them at once."""

    claims: ClaimLaw
    intensity: sympy.Expr
    premium: sympy.Expr
    interest: sympy.Expr
    volatility: sympy.Expr

    @cached_property
    def expected_claims(self) -> sympy.Expr:
        """Per unit of time: the intensity times the mean claim."""
        return self.intensity * self.claims.mean

    @cached_property
    def loading(self) -> sympy.Expr:
        """The relative safety loading, ``premium / expected_claims - 1``."""
        return (RationalFunction.of(self.premium) / self.expected_claims - 1).simplest()

    def _unprofitable(self, value: sympy.Expr) -> Case:
        """``value`` in place of the formula, where the premium does not exceed the claims."""
        if self.loading.is_Atom and self.parameters:
            return Case(value, self.loading, sympy.S.Zero, strict=False)
        return Case(value, self.premium, self.expected_claims, strict=False)

    @property
    def _ruin_is_certain(self) -> bool:
        return bool(self._unprofitable(sympy.S.One).verdict())

    def _require_profit(self, missing: str) -> None:
        if self._ruin_is_certain:
            raise ParameterError(
                f"the premium {shown(self.premium)} does not exceed the expected claims "
                f"{shown(self.expected_claims)}, so ruin is certain and {missing}"
            )

    def _require_without(self, name: str) -> None:
        if getattr(self, name) != 0:
            raise UnsupportedError(
                f"this quantity is not built for {name}={shown(getattr(self, name))}; "
                f"the nearest model has {name}=0"
            )

    def _require_classical(self) -> None:
        self._require_without("interest")
        self._require_without("volatility")

    def _generator(self, discount: sympy.Expr = sympy.S.Zero) -> IntegroDifferentialOperator:
        """Interest adds ``interest*x*g'`` to it, which is for the caller to do."""
        self._require_without("volatility")
        return generator(self.claims, self.premium, self.intensity, discount)


def generator(
    claims: ClaimLaw, premium: sympy.Expr, intensity: sympy.Expr, discount: sympy.Expr
) -> IntegroDifferentialOperator:
    """``g -> c*g' - (intensity + discount)*g + intensity * (g convolved with the claims)``."""
    if not claims._is_rational:
        raise UnsupportedError(
            f"{shown(claims)} has no rational Laplace transform, which this needs; "
            "a shape must be a given whole number"
        )
    return IntegroDifferentialOperator(
        local=first_order(premium, -intensity - discount),
        weight=RationalFunction.of(intensity),
        kernel=claims._transform,
        written_kernel=claims._laplace_transform(S),
    )


class SurplusQuantity(Quantity):
    """A question about a surplus model."""

    model: Surplus

    def _symbol(self, name: str) -> sympy.Symbol:
        return fresh_symbol(name, self.parameters)
