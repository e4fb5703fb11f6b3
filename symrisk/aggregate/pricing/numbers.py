"""The base of the numbers in prices that have no closed form."""

from typing import Self

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.symbols import Substitution
from symrisk.errors import UnsupportedError
from symrisk.precision import balls
from symrisk.precision.balls import Value, Values
from symrisk.results.legend import Legend
from symrisk.results.nodes import NumberNode


class Holding(Described):
    """What such a number is of: a law, a total or a model. ``name`` tells several apart."""

    _fields = ("subject", "name")
    subject: Described
    name: str

    def __init__(self, *, subject: Described, name: str = "") -> None:
        self._set(subject=subject, name=name)

    @property
    def key(self) -> str:
        return self._key

    def subs(self, values: Substitution) -> Self:
        return self.replaced(values)


class Numerical(NumberNode):
    function: Holding
    size = float("inf")
    is_proved = True  # unless its route marks the value as estimated
    is_always_proved = False

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments).written()

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.free_symbols:
            raise UnsupportedError(f"no derivative of this numerical result by {symbol} is built")
        return sympy.S.Zero

    def _numbers(self, values: Values) -> list[Value]:
        return [balls.evaluate(argument, values) for argument in self.args]
