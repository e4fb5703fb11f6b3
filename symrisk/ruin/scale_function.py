"""The scale function itself, as a result."""

from functools import cached_property

import sympy

from symrisk.precision.exact import Number, nonnegative
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.printing import equation
from symrisk.surplus.check import is_penalty_below_zero
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.scale import ScaleFunction

_SCALE = sympy.Function("W")


class Scale(SurplusQuantity):
    _fields = ("model", "discount")
    name = "scale function"
    discount: sympy.Expr

    def __init__(self, *, model: Surplus, discount: Number) -> None:
        self._set(model=model, discount=nonnegative(discount, "discount"))

    @property
    def label(self) -> sympy.Expr:
        return _SCALE(self._symbol("x"))

    @cached_property
    def _scale(self) -> ScaleFunction:
        return self.model.scale(self.discount)

    def formula(self) -> Formula:
        (x,) = self.variables
        return Formula.of(self._scale(x), Case(sympy.S.Zero, x, sympy.S.Zero))

    def steps(self) -> list[Step]:
        s, scale, model = self._symbol("s"), self._scale, self.model
        lines = [(equation(_SCALE(0), 1 / model.premium if model.volatility == 0 else 0),)]
        if (transform := scale.transform(s)) is not None:
            lines.append((equation(sympy.Function("What")(s), transform),))
        origin = "The generator of the surplus, less the discount rate, sends `W` to 0."
        why = "`W` is the response to a unit impulse, which fixes its start."
        return [
            *scale.steps(self.label, self.parameters, origin),
            Step("Boundary condition", why, tuple(lines)),
            *scale.last_steps(self.parameters),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        (x,), zero = self.variables, sympy.S.Zero
        return is_penalty_below_zero(formula, x, zero) and self._scale.is_solution(formula, x, None)
