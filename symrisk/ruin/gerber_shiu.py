"""The expected discounted penalty at ruin: the bounded solution that the penalty forces."""

from functools import cached_property

import sympy

from symrisk.precision.exact import Number, nonnegative
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.surplus.check import is_penalty_below_zero
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.scale import ScaleFunction
from symrisk.surplus.steps import certain_ruin_step, model_step


class GerberShiu(SurplusQuantity):
    _fields = ("model", "discount", "penalty")
    name = "Gerber-Shiu function"
    discount: sympy.Expr
    penalty: Penalty

    def __init__(self, *, model: Surplus, discount: Number, penalty: object) -> None:
        model.require_premium()
        discount = nonnegative(discount, "discount")
        known = (*model.parameters, *discount.free_symbols)
        self._set(model=model, discount=discount, penalty=Penalty.read(penalty, known))

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("m")(self._symbol("u"))

    @cached_property
    def _scale(self) -> ScaleFunction:
        return self.model.scale(self.discount)

    @property
    def _is_sure(self) -> bool:
        """Whether a constant penalty is paid in full, for certain."""
        return self.discount == 0 and self.model.ruin_is_certain and self.penalty.is_constant

    def formula(self) -> Formula:
        (u,), penalty = self.variables, self.penalty
        cases = [Case(penalty.at(-u), u, sympy.S.Zero)]
        if penalty.expr == 0 or self._is_sure:
            return Formula.of(penalty.expr, *cases)
        if self.discount == 0 and not self.model.ruin_is_certain:
            cases.append(self.model.unprofitable(sympy.nan))
        return Formula.of(self._scale.bounded(penalty, u), *cases)

    def steps(self) -> list[Step]:
        scale, taken = self._scale, self.parameters
        if self._is_sure:
            return [model_step(self.model, self._symbol("s")), certain_ruin_step(self.model)]
        origin = "Apart from the penalty, conditioning on the first claim gives this equation."
        return [
            *scale.steps(self.label, taken, origin, self.penalty, self.label.func.name),
            scale.bounded_step(self.penalty, self.label, taken),
            *scale.last_steps(taken),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        (u,), penalty = self.variables, self.penalty
        if not is_penalty_below_zero(formula, u, penalty.expr):
            return False
        if penalty.expr == 0 or self._is_sure:
            return bool(formula.body == penalty.expr)
        return self._scale.is_solution(formula, u, penalty)
