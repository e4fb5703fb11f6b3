"""Arithmetic on results, and functions of them."""

from __future__ import annotations

from functools import cached_property

import sympy
from sympy.core.function import AppliedUndef

from symrisk.algebra.symbols import Substitution
from symrisk.errors import ParameterError
from symrisk.results.composing.base import Composed, is_near
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import Node, Refusal, ValueAt, explicit, substitute
from symrisk.results.printing import Line
from symrisk.results.tidying import collapsed
from symrisk.results.two_roots import QuadraticRoot

PLACES = tuple(sympy.Dummy(f"part_{k}", real=True, dummy_index=10 + k) for k in range(2))
_CHECKED_BITS = 30


def _without(
    formula: Formula, failed: list[sympy.Basic], holding: sympy.Basic | None
) -> sympy.Expr:
    """Its value where some conditions have failed, and one holds."""
    cases, body = [], formula.body
    for case in formula.cases:
        if case.condition == holding:
            body = case.value
            break
        cases += [case] * (case.condition not in failed)
    return Formula(body, tuple(cases)).whole


class Combined(Composed):
    """The one argument is an expression in ``PLACES``, which stand for the parts."""

    title = "Combination"
    explanation = "Sums of exponential terms are added exactly; all else is evaluated as it stands."

    @cached_property
    def _renamings(self) -> list[Substitution]:
        """Symbols of one name are the same, whatever their assumptions."""
        variables = {v.name for part in self.parts for v in part.variables}
        for part in self.parts:
            held = (
                p for node in part.view.formula.whole.atoms(Node) for p in node.function.parameters
            )
            if clash := variables.intersection(p.name for p in held):
                raise ParameterError(
                    f"{min(clash)} is a variable of one result and a parameter of the other"
                )
        first = {v.name: v for part in self.parts[::-1] for v in part.variables}
        symbols = ((*part.variables, *part.parameters) for part in self.parts)
        return [{s: first.setdefault(s.name, s) for s in each} for each in symbols]

    @property
    def variables(self) -> tuple[sympy.Symbol, ...]:
        pairs = zip(self.parts, self._renamings, strict=True)
        return tuple(dict.fromkeys(names[v] for part, names in pairs for v in part.variables))

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        names = {variable.name for variable in self.variables}
        return tuple(symbol for symbol in super().parameters if symbol.name not in names)

    @cached_property
    def labels(self) -> list[sympy.Expr]:
        labels = [
            part.view.label.xreplace(names)
            for part, names in zip(self.parts, self._renamings, strict=True)
        ]
        if len(labels) == 1 or labels[0] != labels[1] or self.parts[0] is self.parts[1]:
            return labels
        return [self._numbered(label, k) for k, label in enumerate(labels, 1)]

    def _numbered(self, label: sympy.Expr, k: int) -> sympy.Expr:
        if label.is_Symbol:
            return sympy.Symbol(f"{label.name}_{k}")
        return label.replace(
            lambda e: isinstance(e, AppliedUndef),
            lambda e: sympy.Function(f"{e.func}_{k}")(*e.args),
        )

    @property
    def label(self) -> sympy.Expr:
        return explicit(self.arguments[0]).xreplace(dict(zip(PLACES, self.labels, strict=False)))

    def _value(self, values: list[sympy.Expr]) -> sympy.Expr:
        for value in values:
            if value is sympy.nan or isinstance(value, Refusal):
                return value
        total = substitute(self.arguments[0], dict(zip(PLACES, values, strict=False)))
        if total.has(sympy.zoo, sympy.I) or total is sympy.nan or total.is_extended_real is False:
            return Refusal(f"{self.label} has no real value at this value of a part", values[-1])
        return collapsed(total, self.variables)

    def formula(self) -> Formula:
        pairs = zip(self.parts, self._renamings, strict=True)
        formulas = [
            part.view.formula.subs({a: b for a, b in names.items() if a != b})
            for part, names in pairs
        ]
        failed: list[sympy.Basic] = []
        cases = []
        for case in (case for formula in formulas for case in formula.cases):
            if case.condition not in failed:
                value = self._value(
                    [_without(formula, failed, case.condition) for formula in formulas]
                )
                cases.append(Case(value, case.left, case.right, case.strict))
                failed.append(case.condition)
        bodies = dict(zip(PLACES, (formula.body for formula in formulas), strict=False))
        for power in self.arguments[0].atoms(sympy.Pow):
            if power.base.has(*PLACES) and not power.exp.is_integer:
                base = substitute(power.base, bodies)
                rule = "the base of a fractional power must not be negative"
                cases.append(Case(Refusal(rule, base), base, sympy.S.Zero))
        body = self._value([formula.body for formula in formulas])
        if isinstance(body, Refusal):
            raise body.error(body.args[1])
        return Formula.of(body, *cases, in_pieces=any(formula.in_pieces for formula in formulas))

    def own_lines(self, label: sympy.Expr) -> list[Line] | None:
        """Two results would give their functions and roots the same names, so each keeps its
        own."""
        named = (
            any(
                not isinstance(n, ValueAt | QuadraticRoot) for n in p.view.formula.whole.atoms(Node)
            )
            for p in self.parts
        )
        if sum(named) < 2 or self.parts[0] is self.parts[1]:
            return None
        lines: list[Line] = [(label, "is made of two results, each with names of its own.")]
        for part, name in zip(self.parts, self.labels, strict=True):
            lines += [("For", name, ":"), *part.lines]
        return lines

    def _confirms(self, value: sympy.Expr, point: Substitution) -> bool:
        values = [
            part.subs({v: point[name] for v, name in names.items() if name in point})._exact_()
            for part, names in zip(self.parts, self._renamings, strict=True)
        ]
        return is_near(
            value,
            substitute(self.arguments[0], point | dict(zip(PLACES, values, strict=False))),
            _CHECKED_BITS,
        )
