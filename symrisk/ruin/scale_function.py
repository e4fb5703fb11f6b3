"""The scale function: the fundamental solution of the discounted generator."""

from functools import cached_property

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import S
from symrisk.precision.exact import Number, nonnegative
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import ValueAt
from symrisk.results.printing import equation
from symrisk.surplus import steps
from symrisk.surplus.check import solves_by_transform
from symrisk.surplus.process import Surplus, SurplusQuantity

_SCALE = sympy.Function("W")


class ScaleFunction(SurplusQuantity):
    _fields = ("model", "discount")
    name = "scale function"
    discount: sympy.Expr

    def __init__(self, *, model: Surplus, discount: Number) -> None:
        model.require_without("interest")
        self._set(model=model, discount=nonnegative(discount, "discount"))

    @property
    def label(self) -> sympy.Expr:
        return _SCALE(self._symbol("x"))

    @cached_property
    def operator(self) -> IntegroDifferentialOperator:
        return self.model.perturbed_operator(self.discount)

    @cached_property
    def function(self) -> ExpPolynomial:
        return self.operator.solve()

    def formula(self) -> Formula:
        (x,) = self.variables
        return Formula.of(ValueAt(self.function, x), Case(sympy.S.Zero, x, sympy.S.Zero))

    def steps(self) -> list[Step]:
        s = self._symbol("s")
        transform = 1 / self.operator.written_symbol.xreplace({S: s})
        return [
            steps.model_step(self.model, s, self.discount),
            *steps.reduction_steps(
                self.operator,
                self.label,
                self.parameters,
                "The generator of the surplus, less the discount rate, sends `W` to 0.",
            ),
            Step(
                "Boundary condition",
                "`W` is the response to a unit impulse, which fixes its start and its transform.",
                (
                    (equation(_SCALE(0), self.function.initial_value.simplest()),),
                    (equation(sympy.Function("What")(s), transform),),
                ),
            ),
            steps.roots_step(self.function, s),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        """Exactly: the terms are summed again, and put into the equation and its conditions."""
        (x,), model = self.variables, self.model
        if not isinstance(formula.body, ValueAt) or formula.subs({x: -sympy.S.One}).body != 0:
            return False
        function = formula.body.function.resummed()
        starts = [1 / model.premium] if model.volatility == 0 else [0, 2 / model.volatility**2]
        pairs = zip(function.initial_derivatives(len(starts)), starts, strict=True)
        return all((found - start).vanishes for found, start in pairs) and solves_by_transform(
            model, self.discount, function, sympy.S.Zero, model.claims.rational_transform
        )
