"""The base of the numbers in prices that have no closed form."""

from contextlib import suppress
from functools import lru_cache
from typing import Any, Self

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.symbols import Substitution
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.precision.balls import Value, Values
from symrisk.precision.context import (
    Goal,
    Outcome,
    goal,
    hurried,
    is_hurried,
    outcome,
    working_bits,
)
from symrisk.results.legend import Legend
from symrisk.results.nodes import NumberNode

_ORDERING_BITS = 80


class Holding(Described):
    """What such a number is of: a law, a total or a model. ``name`` tells several apart."""

    _fields = ("subject", "name")
    subject: Any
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

    def computed(self) -> Value:
        raise NotImplementedError

    def _ball(self, values: Values) -> Value:
        return _kept(self, working_bits(), goal(), is_hurried()).used()

    def _eval_evalf(self, precision: int) -> sympy.Float | None:
        """SymPy asks for it to order terms, which must not fail for want of digits."""
        with suppress(PrecisionError), hurried(precision <= _ORDERING_BITS):
            return super()._eval_evalf(precision)
        return None


@lru_cache(maxsize=256)
def _kept(node: Numerical, bits: int, aim: Goal, in_hurry: bool) -> Outcome[Value]:
    """As a parameter of a model it may stand in thousands of places."""
    return outcome(node.computed)
