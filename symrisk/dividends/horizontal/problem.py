"""What a horizontal barrier and the optimal strategy start from."""

from functools import cached_property
from typing import ClassVar

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, shown
from symrisk.precision.exact import Number, positive
from symrisk.results.derivation import Step
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.process import Surplus
from symrisk.surplus.scale import ScaleFunction


def surplus_model(model: object) -> Surplus:
    if not isinstance(model, Surplus):
        raise ParameterError(f"model must be a CramerLundberg model, got {shown(model)}")
    return model


class BarrierProblem(Described):
    """A model and a discount rate."""

    _shared = "scale steps"
    _fields: ClassVar[tuple[str, ...]] = ("model", "discount")
    _positional = 1
    model: Surplus
    discount: sympy.Expr

    def __init__(self, model: Surplus, *, discount: Number) -> None:
        self._set(model=surplus_model(model), discount=positive(discount, "discount"))
        model.require_premium()

    @cached_property
    def scale(self) -> ScaleFunction:
        return self.model.scale(self.discount)

    def steps(self, penalty: Penalty, taken: tuple[sympy.Symbol, ...]) -> list[Step]:
        """Up to the solutions."""
        unknown = sympy.Function(self.scale.names[0])(fresh_symbol("x", taken))
        origin = (
            "Below the barrier, conditioning on the first claim gives this equation. Its solutions "
            f"are the multiples of one function `{unknown.func}`."
        )
        return [*self.scale.steps(unknown, taken, origin, penalty), *self.scale.last_steps(taken)]
