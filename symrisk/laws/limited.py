"""A limited moment of many observations, for as long as its limit is a symbol."""

from typing import NamedTuple, Self

import sympy

from symrisk.algebra.symbols import Substitution
from symrisk.laws.base import Law
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node


class Observed(NamedTuple):
    law: Law
    parameters: tuple[sympy.Symbol, ...] = ()

    @property
    def key(self) -> str:
        return self.law._key

    def subs(self, values: Substitution) -> Self:
        return self


class LimitedMoment(Node):
    """``LimitedMoment(data, x, k)`` is E[min(X, x)**k]. SymPy would take minutes over the sum."""

    function: Observed
    is_proved = is_always_proved = is_real = True

    def __new__(cls, function: Observed, limit: sympy.Expr, k: sympy.Integer) -> sympy.Expr:
        if limit.free_symbols:
            return super().__new__(cls, function, limit, k)
        return function.law.limited_moment(limit, k)

    def _eval_is_extended_positive(self) -> bool | None:
        return self.args[0].is_positive or None

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def written(self) -> sympy.Expr:
        limit, k = self.args
        return sympy.Function("E")(sympy.Min(sympy.Symbol("X"), limit) ** k)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return self.written()
