"""An equation with its conditions, as the user posed it."""

from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Self

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symrisk import limits
from symrisk.algebra.described import Described
from symrisk.algebra.symbols import Substitution, by_name
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.exact import exact
from symrisk.results.nodes import substitute

AT = sympy.Function("at")
"""``AT(j, k, point)`` stands for the k-th derivative of the j-th unknown there, or its limit."""


class Problem(Described):
    """Each equation and each condition is an expression that has to be 0."""

    _fields = ("equations", "unknowns", "conditions", "is_bounded", "start", "end")
    equations: tuple[sympy.Expr, ...]
    unknowns: tuple[sympy.Expr, ...]
    conditions: tuple[sympy.Expr, ...]
    is_bounded: bool
    start: sympy.Expr
    end: sympy.Expr

    def __init__(self, **fields: object) -> None:
        self._set(**fields)

    @property
    def x(self) -> sympy.Symbol:
        return self.unknowns[0].args[0]

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        parts = (*self.equations, *self.conditions, self.start, self.end)
        return by_name(set().union(*(part.free_symbols for part in parts)) - {self.x})

    @property
    def typical_size(self) -> float:
        """For default ranges: a tenth of the last break or point of a condition, and else 1."""
        sides = (side for left in self.equations for c in left.atoms(Relational) for side in c.args)
        places = [*sides, *(at.args[2] for c in self.conditions for at in c.atoms(AT)), self.end]
        sizes = [abs(float(p)) for p in places if p.is_number and p.is_finite]
        return max(sizes, default=0) / 10 or 1.0

    def replaced(self, values: Substitution) -> Self:
        def changed(parts: Iterable[sympy.Expr]) -> tuple[sympy.Expr, ...]:
            return tuple(substitute(part, values) for part in parts)

        start, end = changed((self.start, self.end))
        return self.having(
            equations=changed(self.equations),
            conditions=changed(self.conditions),
            start=start,
            end=end,
        )

    def written(self, condition: sympy.Expr) -> sympy.Eq:
        """With primes, and the known terms on the right."""

        def primed(j: sympy.Integer, k: sympy.Integer, point: sympy.Expr) -> sympy.Expr:
            return sympy.Function(self.unknowns[j].func.name + "'" * int(k))(point)

        known, rest = condition.as_independent(AT, as_Add=True)
        return sympy.Eq(rest.replace(AT, primed), -known, evaluate=False)

    def __repr__(self) -> str:
        equations = [sympy.Eq(left, 0, evaluate=False) for left in self.equations]
        conditions = [*map(self.written, self.conditions), *["bounded"] * self.is_bounded]
        return f"solve({equations}, {list(self.unknowns)}, conditions={conditions})"


def _listed(given: object) -> list[object]:
    is_many = isinstance(given, list | tuple | sympy.Tuple | sympy.MatrixBase)
    return list(given) if is_many else [given]  # type: ignore[call-overload]


def _as_zero(given: object, name: str) -> sympy.Expr:
    """Floats are read as the decimals that they print as."""
    if isinstance(given, sympy.Eq):
        given = given.lhs - given.rhs
    if not isinstance(given, sympy.Expr):
        hint = "; == compares, and sympy.Eq makes an equation" * (given is True or given is False)
        raise ParameterError(
            f"{name} must be a sympy.Eq or an expression, got {shown(given)}{hint}"
        )
    if given.has(sympy.I, sympy.nan, sympy.zoo):
        raise ParameterError(f"{name} must be real and finite, got {shown(given)}")
    return given.xreplace({number: exact(number, name) for number in given.atoms(sympy.Float)})


def _unknowns(given: object) -> tuple[sympy.Expr, ...]:
    found = [g for g in _listed(given) if isinstance(g, AppliedUndef)]
    arguments = {g.args for g in found}
    is_one_symbol = len(arguments) == 1 and [a.is_Symbol for a in found[0].args] == [True]
    if not is_one_symbol or len(set(found)) != len(_listed(given)):
        raise ParameterError(
            "the unknowns must be distinct functions of one symbol, such as g(x) with "
            f"g = sympy.Function('g'); got {shown(given)}"
        )
    limits.require_within(len(found), limits.EQUATION_UNKNOWNS, "the number of unknowns")
    return tuple(found)


def _at_points(condition: sympy.Expr, unknowns: tuple[sympy.Expr, ...]) -> sympy.Expr:
    """In terms of ``AT``. SymPy writes g'(b) as Derivative(g(b), b), and g'(0) with Subs."""
    functions = [g.func for g in unknowns]

    def visit(part: sympy.Expr) -> sympy.Expr:
        if not part.has(*functions):
            return part
        if isinstance(part, sympy.Subs):
            return visit(part.expr).xreplace(dict(zip(part.variables, part.point, strict=True)))
        if isinstance(part, sympy.Limit):
            inner, variable, point = part.args[:3]
            found = visit(inner)
            if found.func == AT and found.args[2] == variable:
                return found.xreplace({variable: point})
        elif isinstance(part, sympy.Derivative):
            if part.expr.func in functions and set(part.variables) == set(part.expr.args):
                return AT(functions.index(part.expr.func), part.derivative_count, *part.expr.args)
        elif part.func in functions and len(part.args) == 1:
            return AT(functions.index(part.func), 0, *part.args)
        elif part.is_Add or part.is_Mul:
            return part.func(*map(visit, part.args))
        raise UnsupportedError(
            f"the term {shown(part)} of a condition is no value, derivative or limit of an unknown"
        )

    found = visit(condition)
    if not found.has(AT) or unknowns[0].args[0] in found.free_symbols:
        raise ParameterError(
            f"the condition {shown(condition)} = 0 must hold an unknown at a point, as in "
            "Eq(g(0), 1) or Eq(g(x).diff(x).subs(x, b), 0)"
        )
    return found


def posed(equations: object, unknowns: object, conditions: object, interval: object) -> Problem:
    functions = _unknowns(unknowns)
    lefts = tuple(_as_zero(equation, "an equation") for equation in _listed(equations))
    if len(lefts) != len(functions):
        raise ParameterError(f"{len(functions)} unknowns need as many equations, got {len(lefts)}")
    if isinstance(conditions, Mapping):
        conditions = [left - exact(right, "a condition") for left, right in conditions.items()]
    given = _listed(conditions)
    words = [word for word in given if isinstance(word, str)]
    if set(words) - {"bounded"}:
        raise ParameterError(f"the only word that is a condition is 'bounded', got {shown(words)}")
    zeros = (_as_zero(each, "a condition") for each in given if not isinstance(each, str))
    if len(ends := _listed(interval)) != 2:
        raise ParameterError(f"interval must be (low, high), got {shown(interval)}")
    problem = Problem(
        equations=lefts,
        unknowns=functions,
        conditions=tuple(dict.fromkeys(_at_points(zero, functions) for zero in zeros)),
        is_bounded=bool(words),
        start=exact(ends[0], "the interval's start"),
        end=sympy.oo if ends[1] == sympy.oo else exact(ends[1], "the interval's end"),
    )
    names = [symbol.name for symbol in (problem.x, *problem.parameters)]
    if twice := {name for name in names if names.count(name) > 1}:
        raise ParameterError(
            f"two different symbols are named {shown(min(twice))}; they differ in their assumptions"
        )
    return problem
