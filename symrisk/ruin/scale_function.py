"""The scale function: the fundamental solution of the discounted generator."""

from functools import cached_property

import sympy

from symrisk.algebra.derivation import Step
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.formula import Case, Formula
from symrisk.algebra.nodes import ValueAt, function_of
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.printing import equation
from symrisk.algebra.rational import S
from symrisk.precision.exact import Number, nonnegative
from symrisk.ruin import steps
from symrisk.ruin.surplus import Surplus, SurplusQuantity

_SCALE = sympy.Function("W")


class ScaleFunction(SurplusQuantity):
    _fields = ("model", "discount")
    name = "scale function"
    discount: sympy.Expr

    def __init__(self, *, model: Surplus, discount: Number) -> None:
        model._require_without("interest")
        self._set(model=model, discount=nonnegative(discount, "discount"))

    @property
    def label(self) -> sympy.Expr:
        return _SCALE(self._symbol("x"))

    @cached_property
    def operator(self) -> IntegroDifferentialOperator:
        return self.model._perturbed_generator(self.discount)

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
        function = function_of(formula.body)
        start, lead = function.resummed(), self.operator.local.symbol.leading
        starts = start.initial_derivatives(self.operator.local.symbol.degree)
        starts_right = starts[-1] == lead**-1 and not any(starts[:-1])
        return starts_right and not self.operator.apply(function).transform
