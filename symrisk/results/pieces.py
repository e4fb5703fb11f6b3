"""Expressions that change their formula at breaks, and the order of such breaks."""

from collections.abc import Callable

import sympy
from sympy.core.function import AppliedUndef

from symrisk.precision.refine import possible_signs
from symrisk.results.nodes import substitute


def compared(first: sympy.Expr, second: sympy.Expr) -> int | None:
    """The sign of their difference. Symbols without assumptions count as positive."""
    if first is sympy.oo or second is sympy.oo:
        return (first is sympy.oo) - (second is sympy.oo)
    gap = first - second
    positive = {s: sympy.Dummy(positive=True) for s in gap.free_symbols if not s.is_nonpositive}
    signs = possible_signs(substitute(gap, positive))
    return min(signs) if len(signs) == 1 else None


def in_pieces(expr: sympy.Expr, variables: set[sympy.Symbol]) -> sympy.Expr:
    """With steps and kinks in the variables as ``Piecewise``."""
    forms: dict[type, Callable[..., tuple[sympy.Expr, ...]]] = {
        sympy.Heaviside: lambda a, *_: (a, 1, 0),
        sympy.Abs: lambda a: (a, a, -a),
        sympy.Max: lambda a, *rest: (a - (b := sympy.Max(*rest)), a, b),
        sympy.Min: lambda a, *rest: ((b := sympy.Min(*rest)) - a, a, b),
    }

    def written(part: sympy.Expr) -> sympy.Expr:
        test, first, second = forms[type(part)](*part.args)
        return sympy.Piecewise((first, test >= 0), (second, True))

    def is_step(part: sympy.Basic) -> bool:
        return (
            type(part) in forms
            and bool(variables & part.free_symbols)
            and not part.atoms(AppliedUndef)
        )

    return expr.replace(is_step, written)
