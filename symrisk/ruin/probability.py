"""The probabilities of ruin and of survival, over an infinite horizon."""

from functools import cached_property
from typing import Any, ClassVar

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial, Outline
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import Substitution
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import KAPPA_SLOPE
from symrisk.results.nodes import ValueAt
from symrisk.results.printing import equation
from symrisk.surplus import steps
from symrisk.surplus.check import solves_by_transform
from symrisk.surplus.closed.matrix_form import MatrixForm
from symrisk.surplus.process import Insurer, Surplus, SurplusQuantity

METHODS = ("auto", "roots", "matrix")
RUIN, SURVIVAL = sympy.symbols("psi phi", cls=sympy.Function)


def _complement(function: ExpPolynomial) -> ExpPolynomial:
    """Exact on the terms, so a far tail loses nothing."""
    return (function * -1).plus_constant(1)


def certain_ruin_step(model: Insurer) -> Step:
    return Step(
        "Net profit condition",
        "The premium does not exceed the expected claims, so ruin is certain.",
        ((sympy.Le(model.premium, model.expected_claims, evaluate=False),),),
    )


class RuinProbability(SurplusQuantity):
    _fields = ("model", "method")
    name = "ruin probability"
    method: str
    _when_ruined: ClassVar[sympy.Expr] = sympy.S.One

    def __init__(self, *, model: Surplus, method: str = "auto") -> None:
        if method == "matrix":
            model.require_without("volatility")
        self._set(model=model, method=method)

    def replaced(self, values: Substitution) -> Any:
        return self.model.replaced(values).probability(self._when_ruined == 0, self.method)

    @property
    def label(self) -> sympy.Expr:
        return RUIN(self._symbol("u"))

    @cached_property
    def operator(self) -> IntegroDifferentialOperator:
        return self.model.perturbed_operator()

    @cached_property
    def _matrix_form(self) -> MatrixForm:
        return MatrixForm(self.model)

    @cached_property
    def _survival(self) -> ExpPolynomial:
        fundamental = self.operator.solve()
        outline = Outline(KAPPA_SLOPE(0), self.operator.written_symbol)
        return ExpPolynomial(fundamental.transform / fundamental.constant_term, outline)

    @cached_property
    def ruin(self) -> ExpPolynomial:
        """psi(u) for u >= 0, given that ruin is not certain."""
        if self.method != "matrix":
            return _complement(self._survival)
        # The outline is borrowed for printing alone; it keeps high orders short.
        return ExpPolynomial(self._matrix_form.transform, _complement(self._survival).outline)

    def _answer(self, ruin: ExpPolynomial) -> ExpPolynomial:
        """This quantity from the ruin probability, and the reverse."""
        return ruin

    def formula(self) -> Formula:
        if self.model.ruin_is_certain:
            return Formula(self._when_ruined)
        (u,) = self.variables
        return Formula.of(
            ValueAt(self._answer(self.ruin), u),
            Case(self._when_ruined, u, sympy.S.Zero),
            self.model.unprofitable(self._when_ruined),
        )

    def steps(self) -> list[Step]:
        s = self._symbol("s")
        model = steps.model_step(self.model, s)
        if self.model.ruin_is_certain:
            return [model, certain_ruin_step(self.model)]
        at_zero = self._survival.initial_value
        start = RationalFunction.of(self.model.premium - self.model.expected_claims).simplest()
        short_transform = 1 / s - start / self.operator.written_symbol.xreplace({S: s})
        if self.method == "matrix":
            way = self._matrix_form.steps(s, short_transform)
        else:
            transform = steps.shorter(self.ruin.transform.factored(s), short_transform)
            way = [
                *self.reduction_steps(),
                Step(
                    "Boundary condition",
                    "Survival tends to 1 as the capital grows, which fixes its value at 0 and the "
                    "term of the root 0. The other terms are the ruin probability, with this "
                    "Laplace transform.",
                    (
                        (equation(SURVIVAL(0), at_zero.simplest()),),
                        (equation(sympy.Function("psihat")(s), transform),),
                    ),
                ),
            ]
        return [model, *way, steps.roots_step(self.ruin, s)]

    def reduction_steps(self) -> list[Step]:
        return steps.reduction_steps(
            self.operator,
            SURVIVAL(*self.variables),
            self.parameters,
            "Conditioning on the first claim gives an equation for the survival probability.",
        )

    def is_solved_by(self, formula: Formula) -> bool:
        """Exactly: the terms are summed again, and put into the equation and its conditions."""
        (u,), model, ruined = self.variables, self.model, self._when_ruined
        if model.ruin_is_certain:
            return bool(formula.whole == ruined)
        if not isinstance(formula.body, ValueAt) or formula.subs({u: -sympy.S.One}).body != ruined:
            return False
        function, kernel = formula.body.function.resummed(), model.claims.rational_transform
        # The solutions differ by multiples of survival, so the limit singles one out.
        conditions = [function.constant_term - (1 - ruined)]
        if model.volatility != 0:
            conditions.append(function.initial_value - ruined)
        return all(gap.vanishes for gap in conditions) and solves_by_transform(
            model, sympy.S.Zero, function, ruined, kernel
        )


class SurvivalProbability(RuinProbability):
    name = "survival probability"
    _when_ruined = sympy.S.Zero

    @property
    def label(self) -> sympy.Expr:
        return SURVIVAL(self._symbol("u"))

    def _answer(self, ruin: ExpPolynomial) -> ExpPolynomial:
        return _complement(ruin)


class EitherProbability(SurplusQuantity):
    """Of ruin or of survival. New parameters may call for another route."""

    _fields = ("model", "survival")
    survival: bool

    def __init__(self, *, model: Surplus, survival: bool) -> None:
        self._set(model=model, survival=survival)

    def replaced(self, values: Substitution) -> Any:
        return self.model.replaced(values).probability(self.survival)

    @property
    def name(self) -> str:
        return "survival probability" if self.survival else "ruin probability"

    @property
    def label(self) -> sympy.Expr:
        return (SURVIVAL if self.survival else RUIN)(self._symbol("u"))
