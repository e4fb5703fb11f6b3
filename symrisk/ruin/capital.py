"""The capital that holds the ruin probability at a given level."""

from functools import cached_property, partial

import sympy

from symrisk.algebra.derivation import Step
from symrisk.algebra.formula import Case, Formula
from symrisk.algebra.nodes import Crossing, ValueAt, explicit
from symrisk.algebra.printing import equation
from symrisk.algebra.solution import Solution
from symrisk.precision import balls
from symrisk.precision.exact import Number
from symrisk.precision.exact import probability as checked_probability
from symrisk.precision.refine import agree
from symrisk.ruin.probability import RUIN, RuinProbability
from symrisk.ruin.surplus import Surplus, SurplusQuantity


class RequiredCapital(SurplusQuantity):
    _fields = ("model", "probability")
    name = "required capital"
    probability: sympy.Expr

    def __init__(self, *, model: Surplus, probability: Number) -> None:
        level = checked_probability(probability, "probability", zero=False, one=False)
        self._set(model=model, probability=level)

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("u")

    @cached_property
    def _ruin(self) -> RuinProbability:
        return RuinProbability(model=self.model)

    @property
    def _none_needed(self) -> Case:
        at_zero = self._ruin.ruin.initial_value.simplest()
        return Case(sympy.S.Zero, at_zero, self.probability, strict=False)

    def formula(self) -> Formula:
        self.model._require_classical()
        self.model._require_profit("no capital is enough")
        crossing = Crossing(self._ruin.ruin, self.probability)
        return Formula.of(crossing, self.model._unprofitable(sympy.nan), self._none_needed)

    def steps(self) -> list[Step]:
        *way, result = Solution(self._ruin).derivation
        if self._none_needed.verdict():
            explanation = "Ruin is unlikely enough without any capital."
            condition = sympy.Le(RUIN(0), explicit(self.probability), evaluate=False)
        else:
            explanation = "The ruin probability falls strictly, so it meets the level once."
            condition = equation(RUIN(self.label), explicit(self.probability))
        return [
            *way,
            Step("Ruin probability", "", result.lines),
            Step("Level", explanation, ((condition,),)),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        if not self._ruin.is_solved_by(self._ruin.formula()):
            return False
        if self._none_needed.verdict():
            return bool(formula.body == 0)
        reached = ValueAt(self._ruin.ruin, formula.body)
        if not self.parameters:
            return agree(
                *(partial(balls.evaluate, side, {}) for side in (reached, self.probability))
            )
        if isinstance(formula.body, Crossing):
            return formula.body.function == self._ruin.ruin and formula.body.args == (
                self.probability,
            )
        return bool(sympy.simplify(explicit(reached) - self.probability) == 0)
