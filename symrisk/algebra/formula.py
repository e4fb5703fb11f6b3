"""A formula, together with the regions in which other formulas take its place."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import sympy

from symrisk.algebra.nodes import substitute
from symrisk.algebra.symbols import Substitution
from symrisk.precision.refine import possible_signs


@dataclass(frozen=True)
class Case:
    """``value`` holds where ``left < right``, or ``left <= right`` if not strict.

    A value of ``sympy.nan`` says that the quantity does not exist there.
    """

    value: sympy.Expr
    left: sympy.Expr
    right: sympy.Expr
    strict: bool = True

    @property
    def condition(self) -> sympy.Basic:
        return (sympy.Lt if self.strict else sympy.Le)(self.left, self.right, evaluate=False)

    @property
    def opposite(self) -> sympy.Basic:
        return (sympy.Ge if self.strict else sympy.Gt)(self.left, self.right, evaluate=False)

    def verdict(self) -> bool | None:
        """Whether the case applies, or None while that depends on symbols."""
        applies = {1} if self.strict else {0, 1}
        signs = possible_signs(self.right - self.left)
        return True if signs <= applies else None if signs & applies else False


@dataclass(frozen=True)
class Formula:
    """The first case that applies gives the value, and ``body`` where none does."""

    body: sympy.Expr
    cases: tuple[Case, ...] = ()

    @staticmethod
    def of(body: sympy.Expr, *cases: Case) -> Formula:
        """With the cases that can be decided already taken out."""
        open_cases = []
        for case in cases:
            verdict = case.verdict()
            if verdict:
                body = case.value
                break
            if verdict is None:
                open_cases.append(case)
        while open_cases and open_cases[-1].value == body:
            open_cases.pop()
        return Formula(body, tuple(open_cases))

    @cached_property
    def whole(self) -> sympy.Expr:
        """One expression for all regions."""
        if not self.cases:
            return self.body
        branches = [(case.value, case.condition) for case in self.cases]
        return sympy.Piecewise(*branches, (self.body, True), evaluate=False)

    def diff(self, symbol: sympy.Symbol) -> Formula:
        def derivative(value: sympy.Expr) -> sympy.Expr:
            return value if value is sympy.nan else value.diff(symbol)

        cases = (Case(derivative(c.value), c.left, c.right, c.strict) for c in self.cases)
        return Formula.of(derivative(self.body), *cases)

    def subs(self, values: Substitution) -> Formula:
        cases = []
        for case in self.cases:
            value, left, right = (
                substitute(e, values) for e in (case.value, case.left, case.right)
            )
            cases.append(Case(value, left, right, case.strict))
            if cases[-1].verdict():
                # The body need not exist here, so it is left alone.
                return Formula.of(value, *cases[:-1])
        return Formula.of(substitute(self.body, values), *cases)
