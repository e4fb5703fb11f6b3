"""What a node of a formula holds of a model."""

from typing import ClassVar, Self

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.symbols import Substitution
from symrisk.errors import UnsupportedError
from symrisk.laws.numerics import numeric_law
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node
from symrisk.results.printing import equation
from symrisk.surplus import steps
from symrisk.surplus.process import Surplus


def no_derivative(symbol: sympy.Symbol) -> UnsupportedError:
    return UnsupportedError(
        f"no derivative of this numerical result by the parameter {symbol} is built"
    )


class ModelFunction(Described):
    """A model, and in subclasses more."""

    _fields: ClassVar[tuple[str, ...]] = ("model",)
    model: Surplus

    def __init__(self, **fields: object) -> None:
        self._set(**fields)

    @property
    def key(self) -> str:
        return self._key

    def subs(self, values: Substitution) -> Self:
        return self.replaced(values)

    def refuse_parameter(self, symbol: sympy.Symbol) -> None:
        if symbol in self.parameters:
            raise no_derivative(symbol)

    def define_exponent(self, legend: Legend) -> sympy.FunctionClass:
        """The name of this model's kappa."""
        kappa = sympy.Function(legend.numbered("kappa", self.model).name)
        if legend.is_new(kappa.name):
            legend.add(equation(kappa(legend.s), self.model.exponent(legend.s, steps.KERNEL)))
        if legend.is_new("fhat"):
            legend.add(*steps.transform_line(self.model, legend.s)[1:])
        return kappa


class NumericalNode(Node):
    """A function without a closed form. It stays in formulas, and prints as it is ``named``."""

    size = float("inf")

    @property
    def has_kinks(self) -> bool:
        return numeric_law(self.function.model.claims).kink_count > 0

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def written(self) -> sympy.Expr:
        return self.named(Legend(self.free_symbols), *self.args)
