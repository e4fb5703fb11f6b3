"""A formula, together with the regions in which other formulas take its place."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import sympy

from symrisk.algebra.symbols import Substitution
from symrisk.precision.refine import possible_signs
from symrisk.results.nodes import Refusal, substitute


@dataclass(frozen=True)
class Case:
    """``value`` holds where ``left < right``, or ``left <= right`` if not strict.

    A value of ``sympy.nan`` says that the quantity does not exist there.
    """

    value: sympy.Expr
    left: sympy.Expr
    right: sympy.Expr
    strict: bool = True
    written: sympy.Expr | None = None
    """A shorter way to print the value."""

    @property
    def condition(self) -> sympy.Basic:
        return (sympy.Lt if self.strict else sympy.Le)(self.left, self.right, evaluate=False)

    @property
    def opposite(self) -> sympy.Basic:
        return (sympy.Ge if self.strict else sympy.Gt)(self.left, self.right, evaluate=False)

    @property
    def has_value(self) -> bool:
        return self.value is not sympy.nan and not isinstance(self.value, Refusal)

    def at(self, values: Substitution) -> Case:
        """With these values in its condition."""
        return replace(
            self, left=substitute(self.left, values), right=substitute(self.right, values)
        )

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
    in_pieces: bool = False
    """Whether the cases matter as much as the body, and are shown like it."""

    @staticmethod
    def of(body: sympy.Expr, *cases: Case, in_pieces: bool = False) -> Formula:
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
        return Formula(body, tuple(open_cases), in_pieces)

    @cached_property
    def whole(self) -> sympy.Expr:
        """One expression for all regions."""
        return self.written_by(lambda part: part)

    def written_by(self, write: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
        if not self.cases:
            return write(self.body)
        cases = (replace(c, left=write(c.left), right=write(c.right)) for c in self.cases)
        branches = [(write(case.value), case.condition) for case in cases]
        return sympy.Piecewise(*branches, (write(self.body), True), evaluate=False)

    def diff(self, symbol: sympy.Symbol) -> Formula:
        def derivative(value: sympy.Expr) -> sympy.Expr:
            return value if value is sympy.nan or isinstance(value, Refusal) else value.diff(symbol)

        cases = (Case(derivative(c.value), c.left, c.right, c.strict) for c in self.cases)
        return Formula.of(derivative(self.body), *cases, in_pieces=self.in_pieces)

    def subs(self, values: Substitution) -> Formula:
        cases: list[Case] = []
        for case in self.cases:
            left, right = (substitute(side, values) for side in (case.left, case.right))
            verdict = Case(case.value, left, right, case.strict).verdict()
            if verdict is False:
                continue
            # A value that does not apply need not exist, so it is left alone.
            value = substitute(case.value, values)
            if verdict:
                if isinstance(value, Refusal) and not cases:
                    raise value.error(value.args[1])
                return Formula.of(value, *cases, in_pieces=self.in_pieces)
            written = case.written and case.written.xreplace(values)
            cases.append(Case(value, left, right, case.strict, written))
        return Formula.of(substitute(self.body, values), *cases, in_pieces=self.in_pieces)
