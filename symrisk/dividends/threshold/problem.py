"""The two scale functions of a threshold: with the whole premium, and with what is left of it."""

from functools import cached_property

import sympy

from symrisk.dividends.horizontal.problem import BarrierProblem, surplus_model
from symrisk.errors import ParameterError, shown
from symrisk.precision.exact import Number, nonnegative, positive
from symrisk.precision.refine import possible_signs
from symrisk.surplus.process import Surplus
from symrisk.surplus.scale import ScaleFunction


class ThresholdProblem(BarrierProblem):
    _shared = "reduced above cost_of_waiting"
    _fields = ("model", "rate", "discount")
    rate: sympy.Expr

    def __init__(self, model: Surplus, *, rate: Number, discount: Number = 0) -> None:
        self._set(model=surplus_model(model), rate=positive(rate, "rate"))
        self._set(discount=nonnegative(discount, "discount"))
        model.require_without("interest")
        if 1 not in possible_signs(model.premium - self.rate):
            raise ParameterError(
                f"rate must be below the premium {shown(model.premium)}, got {shown(self.rate)}; "
                "to pay out all of it, use HorizontalBarrier"
            )

    @cached_property
    def reduced(self) -> Surplus:
        """The model above the level."""
        return self.model.having(premium=self.model.premium - self.rate)

    @cached_property
    def above(self) -> ScaleFunction:
        return self.reduced.scale(self.discount)

    def cost_of_waiting(self, b: sympy.Expr) -> sympy.Expr:
        """h(b) in V = W(x)/h(b): the mean of W' at an exponential distance above the level."""
        root = self.above.leading_exponent
        return self.above.growth * self.scale.ahead(root, b, 1)
