"""The adjustment coefficient and Lundberg's bound."""

from functools import cached_property, partial

import sympy

from symrisk.algebra.rational import S
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, shown
from symrisk.laws.numerics import is_heavy
from symrisk.precision import balls
from symrisk.precision.refine import agree, sign_of
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import DominantExponent, substitute
from symrisk.results.printing import equation
from symrisk.ruin.probability import RUIN, RuinProbability, certain_ruin_step
from symrisk.surplus import steps
from symrisk.surplus.numerical.check import is_adjustment_coefficient
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.scale import LundbergRoot, ModelFunction
from symrisk.surplus.process import Surplus, SurplusQuantity


def adjustment_coefficient(model: Surplus) -> sympy.Expr:
    claims = model.claims
    if claims.is_rational:
        return -DominantExponent(RuinProbability(model=model).ruin)
    if is_heavy(claims):
        raise ParameterError(
            f"{shown(claims)} has no moment generating function, so there is no adjustment "
            "coefficient; ruin_probability() and approximation('subexponential') apply"
        )
    return LundbergRoot(ModelFunction(model=model), sympy.S.Zero)


class _LundbergQuantity(SurplusQuantity):
    _fields = ("model",)

    def __init__(self, *, model: Surplus) -> None:
        model.require_without("interest")
        self._set(model=model)

    @cached_property
    def _ruin(self) -> RuinProbability:
        return RuinProbability(model=self.model)

    @property
    def _coefficient(self) -> sympy.Expr:
        return adjustment_coefficient(self.model)

    def _coefficient_steps(self) -> list[Step]:
        r = fresh_symbol("R", self.parameters)
        if not self.model.claims.is_rational:
            line = (equation(*self._coefficient.implicit(r)[1:]),)
            return [
                steps.model_step(self.model, self._symbol("s")),
                Step("Lundberg equation", "`R` is its positive solution.", (line,)),
            ]
        return [
            steps.model_step(self.model, self._symbol("s")),
            *self._ruin.reduction_steps(),
            Step(
                "Lundberg equation",
                "`R` is its least positive solution, so `-R` is the largest negative root of `P`.",
                ((equation(self._ruin.operator.written_symbol.xreplace({S: -r}), 0),),),
            ),
        ]

    def _is_coefficient(self, r: sympy.Expr) -> bool:
        """Whether r is a positive solution of Lundberg's equation."""
        model = self.model
        if not model.claims.is_rational:
            values = model.sample_values()
            return is_adjustment_coefficient(
                Exponent(model.replaced(values)), substitute(r, values)
            )
        if model.parameters:
            if not isinstance(-r, DominantExponent):
                return False
            characteristic = self._ruin.operator.ode.symbol
            return not (characteristic / S).remainder((-r).polynomial())
        income = model.intensity + model.premium * r - (model.volatility * r) ** 2 / 2
        outgo = model.intensity * self._ruin.operator.written_kernel.xreplace({S: -r})
        sides = (partial(balls.evaluate, side, {}) for side in (income, outgo))
        return sign_of(r) > 0 and agree(*sides)


class AdjustmentCoefficient(_LundbergQuantity):
    name = "adjustment coefficient"

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("R")

    def formula(self) -> Formula:
        self.model.require_profit("there is no adjustment coefficient")
        return Formula.of(self._coefficient, self.model.unprofitable(sympy.nan))

    def steps(self) -> list[Step]:
        return self._coefficient_steps()

    def is_solved_by(self, formula: Formula) -> bool:
        return self._is_coefficient(formula.body)


class LundbergBound(_LundbergQuantity):
    name = "Lundberg bound"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("bound")(self._symbol("u"))

    def formula(self) -> Formula:
        one = sympy.S.One
        if self.model.ruin_is_certain:
            return Formula(one)
        (u,) = self.variables
        body = sympy.exp(-self._coefficient * u)
        return Formula.of(body, Case(one, u, sympy.S.Zero), self.model.unprofitable(one))

    def steps(self) -> list[Step]:
        if self.model.ruin_is_certain:
            return [steps.model_step(self.model, self._symbol("s")), certain_ruin_step(self.model)]
        (u,) = self.variables
        bound = sympy.Le(RUIN(u), sympy.exp(-self._symbol("R") * u), evaluate=False)
        explanation = "By induction on the number of claims, ruin is at most this likely."
        return [*self._coefficient_steps(), Step("Lundberg inequality", explanation, ((bound,),))]

    def is_solved_by(self, formula: Formula) -> bool:
        if self.model.ruin_is_certain:
            return bool(formula.body == 1)
        base, exponent = formula.body.as_base_exp()
        return base == sympy.E and self._is_coefficient(-exponent / self.variables[0])
