"""What ``diff`` and ``subs`` do to a result, kept so that it can be done again to a new one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, TypeAlias

import sympy

from symrisk import limits
from symrisk.algebra.symbols import Substitution, by_name, listed, matching
from symrisk.errors import ParameterError, shown
from symrisk.results.formula import Formula
from symrisk.results.nodes import explicit, substitute


@dataclass(frozen=True)
class View:
    """``label = formula``, as a function of ``variables``."""

    label: sympy.Expr
    variables: tuple[sympy.Symbol, ...]
    formula: Formula


@dataclass(frozen=True)
class Differentiation:
    symbol: sympy.Symbol
    needs_general_formula: bool
    """True for a parameter: a model that is solved afresh with its value has lost the symbol."""

    explanation = "Differentiate."

    def apply(self, view: View) -> View:
        label = sympy.Derivative(view.label, self.symbol, evaluate=False)
        return View(label, view.variables, view.formula.diff(self.symbol))

    def with_parameters(self, values: Substitution) -> Differentiation:
        return self


@dataclass(frozen=True)
class Replacement:
    """Values for variables, whose symbols other than ``parameters`` become variables."""

    values: Substitution
    parameters: tuple[sympy.Symbol, ...]

    needs_general_formula = False
    explanation = "Substitute."

    def apply(self, view: View) -> View:
        variables: list[sympy.Symbol] = []
        for variable in view.variables:
            symbols = self.values.get(variable, variable).free_symbols - set(self.parameters)
            variables += [symbol for symbol in by_name(symbols) if symbol not in variables]
        return View(self._label(view.label), tuple(variables), view.formula.subs(self.values))

    def _label(self, label: sympy.Expr) -> sympy.Expr:
        values = {old: explicit(new) for old, new in self.values.items() if label.has(old)}
        if not label.has(sympy.Derivative, sympy.Integral, sympy.Limit) or all(
            new.is_Symbol for new in values.values()
        ):
            return label.xreplace(values)
        return sympy.Subs(label, tuple(values), tuple(values.values()))

    def with_parameters(self, values: Substitution) -> Replacement:
        symbols = set().union(*(values.get(p, p).free_symbols for p in self.parameters))
        points = {old: substitute(new, values) for old, new in self.values.items()}
        return replace(self, values=points, parameters=by_name(symbols))


Change: TypeAlias = Differentiation | Replacement


def derivative_symbols(
    arguments: tuple[Any, ...],
    variables: tuple[sympy.Symbol, ...],
    parameters: tuple[sympy.Symbol, ...],
) -> list[sympy.Symbol]:
    """The arguments of ``diff`` spelled out: ``(u, 2)`` is ``[u, u]``."""
    known = (*variables, *parameters)
    items = [part for item in arguments for part in (item if isinstance(item, tuple) else [item])]
    if not items or isinstance(items[0], Integral):
        if len(variables) != 1:
            raise ParameterError(f"name the symbol to differentiate by; there are: {listed(known)}")
        items.insert(0, variables[0])
    symbols: list[sympy.Symbol] = []
    for before, item in zip([None, *items], items, strict=False):
        if isinstance(item, Integral):
            if int(item) < 0 or isinstance(before, Integral):
                raise ParameterError(f"an order follows a symbol and is not negative, got {item}")
            limits.require_within(int(item), limits.DERIVATIVE_ORDER, "the order of the derivative")
            symbols[-1:] = symbols[-1:] * int(item)
        elif found := matching(item, known):
            symbols.append(found[0])
        else:
            raise ParameterError(f"there is no symbol {shown(item)}; there are: {listed(known)}")
    return symbols
