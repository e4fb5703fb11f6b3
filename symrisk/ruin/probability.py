"""The probabilities of ruin and of survival, over an infinite horizon."""

from dataclasses import replace
from functools import cached_property

import sympy

from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import explicit
from symrisk.results.printing import equation
from symrisk.surplus.check import is_penalty_below_zero
from symrisk.surplus.closed.matrix_form import MatrixScale
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.penalty import UNIT
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.scale import ScaleFunction
from symrisk.surplus.steps import RUIN, SURVIVAL, certain_ruin_step, model_step

_METHODS = ("auto", "roots", "matrix")
ORIGIN = r"Conditioning on the first claim gives an equation for the survival probability `\phi`."


class RuinProbability(SurplusQuantity):
    """Survival is W(u)/W(oo), without a discount."""

    _fields = ("model", "survival", "method")
    survival: bool
    method: str

    def __init__(self, *, model: Surplus, survival: bool, method: str = "auto") -> None:
        if not isinstance(method, str) or method not in _METHODS:
            choices = ", ".join(map(repr, _METHODS))
            raise ParameterError(f"method must be one of {choices}, got {shown(method)}")
        if method != "auto" and not isinstance(model.scale(), ClosedScale):
            raise UnsupportedError(
                "with interest, or claims without a rational transform, there is only "
                f"method='auto', got {shown(method)}"
            )
        if method == "matrix":
            model.require_without("volatility")
        self._set(model=model, survival=survival, method=method)

    @property
    def name(self) -> str:
        return "survival probability" if self.survival else "ruin probability"

    @property
    def label(self) -> sympy.Expr:
        return (SURVIVAL if self.survival else RUIN)(self._symbol("u"))

    @cached_property
    def _scale(self) -> ScaleFunction:
        if self.method == "matrix":
            return MatrixScale(model=self.model, discount=sympy.S.Zero)
        return self.model.scale()

    def formula(self) -> Formula:
        (u,), ruined = self.variables, sympy.Integer(not self.survival)
        if self.model.ruin_is_certain:
            return Formula(ruined)
        body = self._scale.survival(u) if self.survival else self._scale.ruin(u)
        return Formula.of(body, Case(ruined, u, sympy.S.Zero), self.model.unprofitable(ruined))

    def steps(self) -> list[Step]:
        s, taken = self._symbol("s"), self.parameters
        if self.model.ruin_is_certain:
            return [model_step(self.model, s), certain_ruin_step(self.model)]
        scale = self._scale
        transform, last = scale.transform(s, of_ruin=True), scale.last_steps(taken, of_ruin=True)
        if isinstance(scale, MatrixScale):
            return [model_step(self.model, s), *scale.form.steps(s, transform), *last]
        why = "Survival tends to 1 as the capital grows, which fixes its value at 0."
        start, model = explicit(scale.survival(sympy.S.Zero)), self.model
        if model.parameters and model.interest == model.volatility == 0:
            start = min(1 - model.expected_claims / model.premium, start, key=sympy.count_ops)
        lines = [(equation(SURVIVAL(0), start),)]
        if transform is not None:
            why += r" So the ruin probability `\psi` has this Laplace transform."
            lines.append((equation(sympy.Function("psihat")(s), transform),))
        way = scale.steps(SURVIVAL(*self.variables), taken, ORIGIN)
        return [*way, Step(scale.ruin_title, why, tuple(lines)), *last]

    def is_solved_by(self, formula: Formula) -> bool:
        (u,), ruined = self.variables, sympy.Integer(not self.survival)
        if self.model.ruin_is_certain:
            return bool(formula.whole == ruined)
        ruin = replace(formula, body=1 - formula.body) if self.survival else formula
        return is_penalty_below_zero(formula, u, ruined) and self._scale.is_solution(ruin, u, UNIT)
