"""A formula with kinks, cut into smooth branches."""

from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from symrisk.algebra.elementary import NotElementaryError, line_of
from symrisk.errors import UnsupportedError, shown
from symrisk.precision.refine import possible_signs

_KINKED = (sympy.Abs, sympy.Min, sympy.Max, sympy.Heaviside, sympy.sign)
_HIGHEST_DEGREE = 2


class Branch(NamedTuple):
    formula: sympy.Expr
    low: sympy.Expr
    high: sympy.Expr | None


def _as_piecewise(kinked: sympy.Expr) -> sympy.Expr:
    """SymPy's own rewriting asks for real symbols, and adds cases for single points."""
    first, *others = kinked.args
    if isinstance(kinked, sympy.Min | sympy.Max):
        for other in others:
            is_first = first < other if isinstance(kinked, sympy.Min) else first > other
            first = sympy.Piecewise((first, is_first), (other, True))
        return first
    before, after = {sympy.Abs: (-first, first), sympy.sign: (-1, 1)}.get(type(kinked), (0, 1))
    return sympy.Piecewise((before, first < 0), (after, True))


def _changes(condition: Relational, x: sympy.Symbol) -> list[sympy.Expr]:
    gap = condition.lhs - condition.rhs
    try:
        slope, intercept = line_of(gap, x)
        return [-intercept / slope]
    except NotElementaryError:
        if (
            gap.free_symbols == {x}
            and gap.is_polynomial(x)
            and sympy.degree(gap, x) <= _HIGHEST_DEGREE
        ):
            return [root for root in sympy.roots(gap, x) if root.is_real]
    raise UnsupportedError(f"cannot find where {shown(condition)} holds; write it as {x} < a point")


def _holds(
    condition: Relational, x: sympy.Symbol, points: list[sympy.Expr], after: int
) -> sympy.Basic:
    """Just above ``points[after]``."""
    if condition.rel_op in ("==", "!="):
        return sympy.sympify(condition.rel_op == "!=")
    gap, changes = condition.gts - condition.lts, _changes(condition, x)
    lead = sympy.LC(sympy.Poly(gap, x))
    sign = 1 if 1 in possible_signs(lead) and not lead.could_extract_minus_sign() else -1
    if not lead.free_symbols:
        sign = possible_signs(lead).pop()
    for change in changes * (2 if len(changes) == 1 and sympy.degree(gap, x) == 2 else 1):
        is_ahead = (
            points.index(change) > after
            if change in points
            else 1 in possible_signs(change - points[0])
        )
        sign *= -1 if is_ahead else 1
    return sympy.sympify(sign > 0)


def branches(
    formula: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr | None
) -> list[Branch]:
    """Those that are not 0. Points whose order the symbols leave open go by their names."""
    formula = formula.replace(lambda part: isinstance(part, _KINKED) and part.has(x), _as_piecewise)
    conditions = sorted(
        (c for c in formula.atoms(Relational) if c.has(x)), key=sympy.default_sort_key
    )
    points = [low]
    for point in (point for condition in conditions for point in _changes(condition, x)):
        is_inside = all(
            1 in possible_signs(gap) for gap in [point - low, *([high - point] if high else [])]
        )
        if is_inside and point not in points:
            later = (i for i, other in enumerate(points) if possible_signs(other - point) == {1})
            points.insert(next(later, len(points)), point)
    found = []
    for i, (start, end) in enumerate(pairwise([*points, high])):
        branch = formula.xreplace({c: _holds(c, x, points, i) for c in conditions})
        if branch != 0 and not branch.has(sympy.nan):  # a Piecewise is NaN where it has no case
            found.append(Branch(branch, start, end))
    return found
