"""A formula with rounded constants, which get more digits where its terms cancel."""

import math
from contextlib import suppress
from functools import partial

import sympy
from sympy.core.function import AppliedUndef

from symrisk.algebra import closed_form
from symrisk.errors import SymriskError
from symrisk.precision import balls
from symrisk.precision.context import outcome
from symrisk.precision.rounding import to_float
from symrisk.results.branches import branches, cases_from, sides_of
from symrisk.results.changes import View
from symrisk.results.formula import Case
from symrisk.results.nodes import Node, Refusal, substitute
from symrisk.results.printing import Line
from symrisk.results.printing.lines import relations

# In mean claims, for the first variable and for any other.
_TRIAL_POINTS = ((0, 2), (1, 2), (3, 2), (4, 6))
_HARMLESS_ERROR = 30  # in units of 10**-digits, relative to the value
_MOST_ROUNDS = 8


def term_count(view: View) -> float:
    """The number of terms of the longest function, or infinity where one has no decimal form."""
    formula = view.formula
    nodes = (formula.whole if formula.in_pieces else formula.body).atoms(Node)
    return max((node.size for node in nodes if node.free_symbols), default=0)


def has_estimates(view: View) -> bool:
    # Not atoms(), which would hash the nodes, and so build their keys.
    parts = sympy.preorder_traversal(view.formula.whole)
    return any(isinstance(part, Node) and not part.is_proved for part in parts)


def is_numerical(view: View) -> bool:
    """Whether its values come from a costly method, and not from a closed form."""
    return math.isinf(term_count(view))


def _rounded(expr: sympy.Expr, digits: int) -> sympy.Expr:
    rounded = partial(_rounded, digits=digits)
    if isinstance(expr, Refusal) or expr in (sympy.nan, sympy.oo, -sympy.oo):
        return expr
    if isinstance(expr, AppliedUndef):
        return expr
    if not expr.free_symbols and isinstance(expr, sympy.Expr):
        return closed_form.rounded(expr, digits)
    if isinstance(expr, Node):
        # Multiplied out, a shift would move rounding errors from exponents into amplitudes.
        points = (sympy.UnevaluatedExpr(p) if p.is_Add else p for p in map(rounded, expr.args))
        return expr.decimal(digits, *points)
    if expr.is_Add or expr.is_Mul:
        # One constant, rounded once: products of rounded numbers would have wrong digits.
        constant = expr.func(*(part for part in expr.args if not part.free_symbols))
        parts = [rounded(part) for part in expr.args if part.free_symbols]
        if constant != expr.identity:
            parts.insert(0, rounded(constant))
        return expr.func(*parts, evaluate=False)
    if expr.is_Pow:
        return sympy.Pow(*map(rounded, expr.args), evaluate=False)
    return expr.func(*map(rounded, expr.args)) if expr.args else expr


def _as_read(expr: sympy.Expr, point: dict[sympy.Symbol, sympy.Expr]) -> sympy.Expr:
    """With the decimals that it prints as exact numbers."""
    numbers = {number: sympy.Rational(str(number)) for number in expr.atoms(sympy.Float)}
    return expr.xreplace(numbers | point).replace(sympy.UnevaluatedExpr, lambda inner: inner)


def _digits_lost(view: View, sides: list[sympy.Expr], digits: int, unit: sympy.Expr) -> int:
    """The most that a reader would lose at a few points, beyond what rounding always costs."""
    exact, lost = sides_of(view), 0
    cases: list[Case] = cases_from(view, exact)
    for first, other in _TRIAL_POINTS if view.variables else ():
        point = {v: unit * (other if k else first) for k, v in enumerate(view.variables)}
        with suppress(SymriskError):  # no value there, or one that is 0
            k = next((3 * k + 1 for k, case in enumerate(cases) if case.at(point).verdict()), 0)
            if not sides[k].has(sympy.Float) or sides[k].has(AppliedUndef):
                continue
            true, read = (
                to_float(partial(balls.number, value), digits + 3)
                for value in (substitute(exact[k], point), _as_read(sides[k], point))
            )
            if true and (error := abs(read / true - 1) * 10**digits) > _HARMLESS_ERROR:
                lost = max(lost, int(sympy.log(error, 10).evalf(5)))
    return lost


def decimal_lines(
    view: View, digits: int, is_estimated: bool = False, unit: sympy.Expr = sympy.S.One
) -> list[Line]:
    """Empty where there is no decimal form. ``unit`` is a typical size of the variables."""
    nodes = (node for node in view.formula.body.atoms(Node) if node.free_symbols)
    if view.variables and (is_numerical(view) or not all(n.has_decimal_form for n in nodes)):
        return []
    extra = 0
    for _ in range(_MOST_ROUNDS):
        found = outcome(lambda: [_rounded(side, digits + extra) for side in sides_of(view)])  # noqa: B023
        if not (lost := _digits_lost(view, found.value, digits, unit)):
            break
        extra += lost
    else:
        return []
    first, *rest = branches(view, cases_from(view, found.value), found.value[0])
    calls = {call.func for piece in relations([first]) for call in piece.atoms(AppliedUndef)}
    if calls - {call.func for call in view.label.atoms(AppliedUndef)}:
        return []  # it would use names without their definitions
    mark = ["(estimated)"] * (is_estimated or found.is_estimated or has_estimates(view))
    return [(*first, *mark), *rest]
