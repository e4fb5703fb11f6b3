"""The capital that holds the ruin probability at a given level."""

from functools import cached_property, partial

import sympy

from symrisk.precision import balls
from symrisk.precision.exact import Number
from symrisk.precision.exact import probability as checked_probability
from symrisk.precision.rounding import to_float, with_digits
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import Crossing, DominantExponent, ValueAt, explicit, substitute
from symrisk.results.printing import equation
from symrisk.results.solution import Solution
from symrisk.surplus.check import agree_at_samples, sample_of
from symrisk.surplus.numerical.scale import InverseAt
from symrisk.surplus.process import Insurer, SurplusQuantity
from symrisk.surplus.steps import RUIN

_CHECKED_DIGITS = 10
_CAPITAL = sympy.Dummy("u", dummy_index=3)


class RequiredCapital(SurplusQuantity):
    _fields = ("model", "probability")
    name = "required capital"
    probability: sympy.Expr

    def __init__(self, *, model: Insurer, probability: Number) -> None:
        level = checked_probability(probability, "probability", zero=False, one=False)
        self._set(model=model, probability=level)

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("u")

    @cached_property
    def _ruin(self) -> SurplusQuantity:
        return self.model.probability(survival=False)

    @cached_property
    def _general(self) -> sympy.Expr:
        return substitute(self._ruin.formula().body, {self._ruin.variables[0]: _CAPITAL})

    def _ruin_at(self, capital: sympy.Expr) -> sympy.Expr:
        return substitute(self._general, {_CAPITAL: capital})

    @property
    def _none_needed(self) -> Case:
        return Case(sympy.S.Zero, self._ruin_at(sympy.S.Zero), self.probability, strict=False)

    def formula(self) -> Formula:
        self.model.require_profit("no capital is enough")
        ruin, cases = self._general, [self.model.unprofitable(sympy.nan), self._none_needed]
        if isinstance(ruin, ValueAt) and ruin.size == 1:
            decay = -DominantExponent(ruin.function).explicit()
            start = self._ruin_at(sympy.S.Zero)
            return Formula.of(sympy.log(start / self.probability) / decay, *cases)
        return Formula.of(Crossing(ruin, self.probability, _CAPITAL), *cases)

    def steps(self) -> list[Step]:
        *way, result = Solution(self._ruin).plain_steps
        if self._none_needed.verdict():
            explanation = "Ruin is unlikely enough without any capital."
            condition = sympy.Le(RUIN(0), explicit(self.probability), evaluate=False)
        else:
            explanation = "The ruin probability falls strictly, so it meets the level once."
            condition = equation(RUIN(self.label), explicit(self.probability))
        ruin = Step("Ruin probability", "", result.lines)
        return [*way, ruin, Step("Level", explanation, ((condition,),))]

    def is_solved_by(self, formula: Formula) -> bool:
        if not self._ruin.is_solved_by(self._ruin.formula()):
            return False
        if self._none_needed.verdict():
            return bool(formula.body == 0)
        if self.parameters and formula.body.has(Crossing):
            sample, values = sample_of(self, self.model)
            return bool(sample.model.ruin_is_certain or sample.is_solved_by(formula.subs(values)))
        if isinstance(self._general, InverseAt):  # 30 digits may be out of reach
            ratio = partial(balls.number, self._ruin_at(formula.body) / self.probability)
            return float(with_digits(partial(to_float, ratio), None, _CHECKED_DIGITS)) == 1
        return agree_at_samples(self._ruin_at(formula.body), self.probability, {})
