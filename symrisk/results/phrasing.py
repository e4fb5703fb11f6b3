"""Touches that make a formula read as an author's. None of them changes its value."""

from collections import Counter

import sympy

from symrisk.algebra.special import RegularisedGamma
from symrisk.results.glossary import Glossary
from symrisk.results.printing import length

_SHORTEST_NAMED = 36
_MOST_NAMED = 4
_MOST_OPERATIONS = 2_000
_SHORT_EXPONENT = 40  # operations


def _is_negative(total: sympy.Expr) -> bool:
    return bool(total.is_Add and all(term.as_coeff_Mul()[0] < 0 for term in total.args))


def _product(product: sympy.Expr) -> sympy.Expr:
    """One exponential, no fraction of fractions, and no bracket that is all minus signs."""
    sign = 1
    factors: list[sympy.Expr] = []
    exponents: list[sympy.Expr] = []
    for factor in product.args:
        base, power = factor.as_base_exp()
        if isinstance(factor, sympy.exp) and factor.free_symbols:
            exponents.append(factor.exp)
        elif isinstance(base, RegularisedGamma) and power.is_Integer:
            factors += [part**power for part in base.written().args]
        elif power.is_Integer and _is_negative(base):
            sign, factors = sign * (-1) ** abs(power), [*factors, (-base) ** power]
        else:
            factors.append(factor)
    exponent = sympy.Add(*exponents)
    if len(exponents) > 1 and sympy.count_ops(exponent) <= _SHORT_EXPONENT:
        factored = sympy.factor(exponent)
        if 3 * sympy.count_ops(factored) <= 2 * sympy.count_ops(exponent) + 3:
            exponent = factored
    return sympy.Mul(sign, *factors, sympy.exp(exponent))


def polished(expr: sympy.Expr) -> sympy.Expr:
    if expr.is_Atom or not (expr.is_Add or expr.is_Mul or expr.is_Pow):
        return expr
    arguments = tuple(map(polished, expr.args))
    expr = expr if arguments == expr.args else expr.func(*arguments)
    return _product(expr) if expr.is_Mul else expr


def _count_parts(expr: sympy.Basic, counts: Counter[sympy.Expr]) -> None:
    """The inside of a part counts once, and that of a sum or an integral, which may hold its bound
    variable, not at all."""
    if isinstance(expr, sympy.Add | sympy.Integral | sympy.Sum | sympy.log):
        counts[expr] += 1
        if counts[expr] > 1:
            return
    if expr.is_Add or expr.is_Mul or expr.is_Pow or expr.is_Function:
        for part in expr.args:
            _count_parts(part, counts)


def named_repeats(
    formulas: list[sympy.Expr], variables: tuple[sympy.Symbol, ...], glossary: Glossary
) -> list[sympy.Expr]:
    """With a name for each long part that stands more than once."""
    if sum(map(sympy.count_ops, formulas)) > _MOST_OPERATIONS:
        return formulas
    for _ in range(_MOST_NAMED):
        counts: Counter[sympy.Expr] = Counter()
        for formula in formulas:
            _count_parts(formula, counts)
        part = max((part for part, count in counts.items() if count > 1), key=length, default=None)
        if part is None or length(part) < _SHORTEST_NAMED:
            break
        arguments = [variable for variable in variables if variable in part.free_symbols]
        name = glossary.numbered("Phi" if arguments else "K", part)
        name = sympy.Function(name.name)(*arguments) if arguments else name
        glossary.define(name, lambda part=part: part)  # type: ignore[misc]
        formulas = [formula.xreplace({part: name}) for formula in formulas]
    return formulas
