"""A penalty in the surplus before ruin and the deficit, cut into cells with one formula each."""

import inspect
from collections.abc import Callable, Iterable
from functools import cached_property, cmp_to_key
from itertools import pairwise
from typing import NamedTuple

import sympy
from sympy.core.relational import Relational

from symrisk import limits
from symrisk.algebra.described import Described
from symrisk.algebra.elementary import NotElementaryError, line_of
from symrisk.algebra.symbols import by_name
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.exact import exact
from symrisk.results.pieces import compared, in_pieces
from symrisk.surplus.penalty import DEFICIT, in_the_deficit

BEFORE = sympy.Dummy("x", dummy_index=6)
"""The surplus just before ruin."""
_ZERO = sympy.S.Zero


class Cell(NamedTuple):
    """The penalty is ``value`` for a surplus from ``start`` to ``end`` and a deficit above ``low``
    and up to ``high``. Those two may be a claim size less ``BEFORE``."""

    value: sympy.Expr
    start: sympy.Expr = _ZERO
    end: sympy.Expr = sympy.oo
    low: sympy.Expr = _ZERO
    high: sympy.Expr = sympy.oo


def _sign(first: sympy.Expr, second: sympy.Expr) -> int:
    if (sign := compared(first, second)) is None:
        raise UnsupportedError(
            f"the penalty's form depends on whether {shown(first)} exceeds {shown(second)}; "
            "give their symbols values first"
        )
    return sign


def _ranges(
    points: Iterable[sympy.Expr], at: Callable[[sympy.Expr], sympy.Expr] = lambda point: point
) -> list[tuple[sympy.Expr, sympy.Expr, sympy.Expr]]:
    """From 0 through the positive points to infinity: both ends, and a point inside."""
    inner = [point for point in dict.fromkeys(points) if _sign(at(point), _ZERO) > 0]
    inner.sort(key=cmp_to_key(lambda a, b: _sign(at(a), at(b))))
    return [
        (a, b, at(a) + 1 if b is sympy.oo else at(a + b) / 2)
        for a, b in pairwise([_ZERO, *inner, sympy.oo])
    ]


def _takes_two(function: object) -> bool:
    if isinstance(function, sympy.Lambda):
        return len(function.variables) == 2
    if not inspect.isroutine(function) and not hasattr(function, "keywords"):
        return False
    try:
        inspect.signature(function).bind(0)  # type: ignore[arg-type]
    except TypeError:
        return True
    except ValueError:  # a built-in without a signature
        pass
    return False


class JointPenalty(Described):
    _fields = ("expr",)
    expr: sympy.Expr

    def __init__(self, *, expr: sympy.Expr) -> None:
        self._set(expr=expr)

    @staticmethod
    def read(penalty: object, known: tuple[sympy.Symbol, ...]) -> "JointPenalty":
        if isinstance(penalty, JointPenalty):
            return penalty
        if not _takes_two(penalty):
            return JointPenalty(expr=in_the_deficit(penalty, known))
        try:
            return JointPenalty(expr=exact(penalty(BEFORE, DEFICIT), "penalty"))  # type: ignore[operator]
        except (TypeError, AttributeError) as error:
            raise ParameterError(
                "a penalty function takes the deficit, or the surplus before ruin and the deficit, "
                f"as SymPy symbols; so use sympy.exp and sympy.Piecewise: {shown(error)}"
            ) from None

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        return by_name(self.expr.free_symbols - {BEFORE, DEFICIT})

    def at(self, before: sympy.Expr, deficit: sympy.Expr) -> sympy.Expr:
        return self.expr.xreplace({BEFORE: before, DEFICIT: deficit})

    def _breaks(
        self, conditions: Iterable[Relational]
    ) -> dict[tuple[bool, bool], list[sympy.Expr]]:
        """By whether they are of the surplus, and of the deficit; a claim size is of both."""
        found: dict[tuple[bool, bool], list[sympy.Expr]] = {(1, 0): [], (0, 1): [], (1, 1): []}  # type: ignore[dict-item]
        for condition in conditions:
            try:
                a, rest = line_of(condition.gts - condition.lts, BEFORE)
                b, constant = line_of(rest, DEFICIT)
                is_plain = (a == 0 or b in (0, a)) and not a.has(DEFICIT)
            except (NotElementaryError, AttributeError):
                is_plain = False
            if not is_plain:
                x, y = sympy.symbols("x y")
                raise UnsupportedError(
                    f"the condition {shown(condition.xreplace({BEFORE: x, DEFICIT: y}))} must "
                    "compare the surplus x, the deficit y or the claim x + y with a number"
                )
            found[a != 0, b != 0].append(-constant / (b if a == 0 else a))
        return found

    @cached_property
    def cells(self) -> list[Cell]:
        """Without those in which it is 0."""
        expr = in_pieces(self.expr, {BEFORE, DEFICIT})
        for jump in expr.atoms(sympy.sign, sympy.floor, sympy.ceiling):
            raise UnsupportedError(f"write the steps of {jump.func} in a penalty with Piecewise")
        conditions = [c for c in expr.atoms(Relational) if c.has(BEFORE, DEFICIT)]
        limits.require_within(len(conditions), limits.EQUATION_PIECES, "the number of conditions")
        surpluses, deficits, sizes = self._breaks(conditions).values()
        corners = (size - deficit for size in sizes for deficit in (_ZERO, *deficits))
        cells = []
        for start, end, x in _ranges([*surpluses, *corners]):
            bounds = [*deficits, *(size - BEFORE for size in sizes)]
            for low, high, y in _ranges(bounds, lambda bound, x=x: bound.xreplace({BEFORE: x})):  # type: ignore[misc]
                sides = ((c, c.gts, c.lts) for c in conditions)
                point = {BEFORE: x, DEFICIT: y}
                value = expr.xreplace(
                    {
                        c: sympy.S(_sign(a.xreplace(point), b.xreplace(point)) > 0)
                        for c, a, b in sides
                    }
                )
                if value.has(sympy.nan):
                    raise ParameterError("a Piecewise penalty must end with (..., True)")
                cells += [Cell(value, start, end, low, high)] * (value != 0)
        return cells
