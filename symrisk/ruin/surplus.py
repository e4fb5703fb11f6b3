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

    def _require_classical(self) -> None:
        for name in ("interest", "volatility"):
            if getattr(self, name) != 0:
                raise UnsupportedError(
                    f"no quantity is built for {name}={shown(getattr(self, name))}; "
                    f"the nearest model has {name}=0"
                )

    def _generator(self, discount: sympy.Expr = sympy.S.Zero) -> IntegroDifferentialOperator:
        """``g -> c*g' - (intensity + discount)*g + intensity * (g convolved with the claims)``."""
        self._require_classical()
        if not self.claims._is_rational:
            raise UnsupportedError(
                f"{shown(self.claims)} has no rational Laplace transform, which this needs; "
                "a shape must be a given whole number"
            )
        return IntegroDifferentialOperator(
            local=first_order(self.premium, -self.intensity - discount),
            weight=RationalFunction.of(self.intensity),
            kernel=self.claims._transform,
            written_kernel=self.claims._laplace_transform(S),
        )


class SurplusQuantity(Quantity):
    """A question about a surplus model."""

    model: Surplus

    def _symbol(self, name: str) -> sympy.Symbol:
        return fresh_symbol(name, self.parameters)
