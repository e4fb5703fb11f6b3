"""A result as a function of one of its symbols, for the numerical fallbacks."""

from __future__ import annotations

import uuid
from functools import lru_cache
from typing import TYPE_CHECKING

import sympy

from symrisk.algebra.symbols import Substitution
from symrisk.errors import UnsupportedError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import unproved
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, replace_nodes

if TYPE_CHECKING:
    from symrisk.results.solution import Solution


def as_rational(point: Value) -> sympy.Rational:
    return balls.as_rational(
        point if balls.is_exact(point) else balls.exact_value(RealBall(point).mid())
    )


class Section:
    """For a parameter, each point solves the model afresh."""

    def __init__(self, result: Solution, symbol: sympy.Symbol, key: str | None = None) -> None:
        self.result, self.symbol, self.key = result, symbol, key or uuid.uuid4().hex
        self.is_variable = symbol in result.variables
        self.others = tuple(v for v in result.variables if v != symbol)
        self.parameters = frozenset(result.open_symbols) - {symbol}
        self._solved = lru_cache(maxsize=128)(lambda point: result.subs({symbol: point}))

    def __reduce__(self) -> tuple[object, ...]:
        return Section, (self.result, self.symbol, self.key)

    def subs(self, values: Substitution) -> Section:
        given = {s: value for s, value in values.items() if s in self.parameters}
        return Section(self.result.subs(given), self.symbol) if given else self

    def __call__(self, point: Value, others: Values) -> Value:
        result = self.result if self.is_variable else self._solved(as_rational(point))
        exact = (
            balls.rational(as_rational(point))
            if not balls.is_exact(point) and point.is_exact()
            else point
        )
        value = balls.evaluate(result.view.formula.whole, {**others, self.symbol: exact})
        return unproved(value) if result.has_estimates else balls.real_part(value)

    @property
    def is_costly(self) -> bool:
        return not self.is_variable or self.result.is_numerical


class OfSection(Node):
    """A number found from a section. Its arguments are the other variables, and then its own."""

    function: Section
    size = float("inf")
    is_real = True
    is_proved = True  # unless it marks its value as estimated

    @classmethod
    def of(cls, section: Section, *arguments: sympy.Expr) -> sympy.Expr:
        return cls(section, *section.others, *arguments)

    @property
    def is_number(self) -> bool:  # type: ignore[override]
        return not self.free_symbols

    @property
    def own(self) -> tuple[sympy.Expr, ...]:
        return self.args[len(self.function.others) :]

    def others(self, values: Values) -> Values:
        pairs = zip(self.function.others, self.args, strict=False)
        return {symbol: balls.evaluate(argument, values) for symbol, argument in pairs}

    def inner(self, legend: Legend | None = None) -> sympy.Expr:
        """The result for reading: its formula with a legend, and else its name."""
        view, points = (
            self.function.result.view,
            dict(zip(self.function.others, self.args, strict=False)),
        )
        if legend is None or view.formula.in_pieces or self.function.result.own_lines:
            return view.label.xreplace(points)
        formula = replace_nodes(view.formula.body, lambda node, *parts: node.named(legend, *parts))
        return formula.xreplace(points)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.free_symbols:
            raise UnsupportedError(f"no derivative of this numerical result by {symbol} is built")
        return sympy.S.Zero

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def written(self, legend: Legend | None = None) -> sympy.Expr:
        raise NotImplementedError

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return self.written(legend)
