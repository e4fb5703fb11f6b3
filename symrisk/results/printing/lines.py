"""What both printers share: the form of a line, and the order of terms."""

from typing import TypeAlias

import sympy
from sympy.core.function import AppliedUndef

Line: TypeAlias = tuple[str | sympy.Basic, ...]
"""Words and SymPy objects that are printed one after the other."""


def equation(left: sympy.Basic, right: sympy.Basic) -> sympy.Eq:
    return sympy.Eq(left, right, evaluate=False)


class Approximately(sympy.Basic):
    """``Approximately(left, right)``: the right side has been rounded."""


def primed(expr: sympy.Basic) -> tuple[AppliedUndef, int] | None:
    """The function and the order, if this is a derivative that primes can write."""
    inner = expr.expr if isinstance(expr, sympy.Subs) else expr
    if not (isinstance(inner, sympy.Derivative) and isinstance(inner.expr, AppliedUndef)):
        return None
    function = inner.expr
    if len(function.args) != 1 or {v for v, _ in inner.variable_count} != set(function.args):
        return None
    if isinstance(expr, sympy.Subs):
        function = function.xreplace(dict(zip(expr.variables, expr.point, strict=True)))
    return function, int(inner.derivative_count)


def _growth(exponent: sympy.Expr) -> float:
    """The numeric factor of an exponent; it only decides the order of printing."""
    rate = exponent.as_independent(*exponent.free_symbols, as_Add=False)[0]
    return float(rate) if exponent.free_symbols and rate.is_extended_real else -1.0


def _rank(term: sympy.Expr, variable: str) -> tuple[int, int, float]:
    kind, power, growth = 0, 0, 0.0
    for factor in sympy.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if isinstance(factor, sympy.Integral | sympy.Sum | sympy.sin):
            kind = 1
        elif isinstance(factor, sympy.Derivative):
            power = int(factor.derivative_count)
        elif isinstance(factor, sympy.exp):
            growth = _growth(exponent)
        elif base.is_Symbol and base.name == variable and exponent.is_Integer:
            power = int(exponent)
        elif factor.is_Pow and exponent.is_negative and base.free_symbols and base.is_Add:
            kind = 1
    return kind, -power, -growth


def ordered_terms(expr: sympy.Expr) -> list[sympy.Expr]:
    """Highest derivative or power of s first, slowest decay first, no needless leading minus."""
    terms = list(expr.args)
    # Beside r, an s is the other root and not the variable of a transform.
    variable = "r" if expr.has(sympy.Symbol("r")) else "s"
    ranks = {term: _rank(term, variable) for term in terms}
    if len(set(ranks.values())) < len(terms):
        terms = expr.as_ordered_terms()
    terms.sort(key=lambda term: ranks.get(term) or _rank(term, variable))
    if len(terms) > 1 and terms[0].could_extract_minus_sign():
        for position, term in enumerate(terms):
            if ranks.get(term) == ranks.get(terms[0]) and not term.could_extract_minus_sign():
                terms.insert(0, terms.pop(position))
                break
    return terms
