"""The adjustment coefficient and Lundberg's bound."""

from functools import cached_property

import sympy

from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.printing import equation
from symrisk.ruin.probability import ORIGIN
from symrisk.surplus import steps
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.scale import ScaleFunction
from symrisk.surplus.steps import RUIN, SURVIVAL, certain_ruin_step


class _LundbergQuantity(SurplusQuantity):
    _fields = ("model",)

    def __init__(self, *, model: Surplus) -> None:
        model.require_without("interest")
        self._set(model=model)

    @cached_property
    def _scale(self) -> ScaleFunction:
        return self.model.scale()

    def steps(self) -> list[Step]:
        line = (equation(steps.exponent(self.model, -self._symbol("R")), 0),)
        return [
            *self._scale.steps(SURVIVAL(self._symbol("u")), self.parameters, ORIGIN),
            Step("Lundberg equation", "`R` is its least positive solution.", (line,)),
        ]


class AdjustmentCoefficient(_LundbergQuantity):
    name = "adjustment coefficient"

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("R")

    def formula(self) -> Formula:
        self.model.require_profit("there is no adjustment coefficient")
        return Formula.of(self._scale.adjustment_coefficient, self.model.unprofitable(sympy.nan))

    def is_solved_by(self, formula: Formula) -> bool:
        return self._scale.is_adjustment_coefficient(formula.body)


class LundbergBound(_LundbergQuantity):
    name = "Lundberg bound"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("psi_L")(self._symbol("u"))

    def formula(self) -> Formula:
        one = sympy.S.One
        if self.model.ruin_is_certain:
            return Formula(one)
        (u,) = self.variables
        body = sympy.exp(-self._scale.adjustment_coefficient * u)
        return Formula.of(body, Case(one, u, sympy.S.Zero), self.model.unprofitable(one))

    def steps(self) -> list[Step]:
        if self.model.ruin_is_certain:
            return [steps.model_step(self.model, self._symbol("s")), certain_ruin_step(self.model)]
        (u,) = self.variables
        bound = sympy.Le(RUIN(u), sympy.exp(-self._symbol("R") * u), evaluate=False)
        explanation = "By induction on the number of claims, ruin is at most this likely."
        return [*super().steps(), Step("Lundberg inequality", explanation, ((bound,),))]

    def is_solved_by(self, formula: Formula) -> bool:
        if self.model.ruin_is_certain:
            return bool(formula.body == 1)
        (base, exponent), (u,) = formula.body.as_base_exp(), self.variables
        return base == sympy.E and self._scale.is_adjustment_coefficient(-exponent / u)
