"""From an equation in SymPy to operators: one set for each piece between the breaks."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cmp_to_key
from typing import NamedTuple

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symrisk import limits
from symrisk.algebra.elementary import NotElementaryError, Term, line_of, terms_of
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import DifferentialOperator, IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction, S
from symrisk.equations.problem import Problem
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.refine import possible_signs
from symrisk.results.nodes import DominantExponent, ValueAt, substitute
from symrisk.results.pieces import compared, in_pieces

_ZERO = RationalFunction.of(0)
_LAG = sympy.Dummy("y", positive=True)


def outside(term: sympy.Expr, why: str) -> UnsupportedError:
    return UnsupportedError(
        f"the term {shown(term, 200)} {why}, so the equation is outside the class that solve takes"
    )


def mirrored(function: RationalFunction) -> RationalFunction:
    return RationalFunction.of(function.expanded(-S))


@dataclass
class Action:
    """What one equation does to one unknown, as transforms."""

    local: RationalFunction = _ZERO
    backward: RationalFunction = _ZERO
    """Of the kernel f in the integral of g(x - y)*f(y) up to x."""
    forward: RationalFunction = _ZERO
    """Of that in the integral of g(x + y)*f(y) up to infinity."""
    rates: list[sympy.Expr] = field(default_factory=list)
    """At which the forward kernel's terms decay."""

    @property
    def operator(self) -> IntegroDifferentialOperator:
        kernel = self.backward + mirrored(self.forward)
        return IntegroDifferentialOperator(
            DifferentialOperator(self.local), _ZERO + 1, kernel, kernel.factored()
        )


class Piece(NamedTuple):
    start: sympy.Expr
    has_start: bool
    """Whether the point at its start belongs to it, and not to the piece before."""
    actions: list[list[Action]]
    forcings: list[ExpPolynomial]
    """The right side of each equation, in x."""

    def order(self, j: int) -> int:
        return max((row[j].local.degree for row in self.actions if row[j].local), default=0)


def linear_terms(
    expr: sympy.Expr, functions: tuple[sympy.FunctionClass, ...], factor: sympy.Expr = sympy.S.One
) -> Iterator[tuple[sympy.Expr, sympy.Expr]]:
    """Factors, each with the one part that holds an unknown function, or else with 1."""
    if not expr.has(*functions):
        yield factor * expr, sympy.S.One
    elif expr.is_Add:
        for part in expr.args:
            yield from linear_terms(part, functions, factor)
    elif expr.is_Mul:
        inner, *more = (part for part in expr.args if part.has(*functions))
        if more:
            raise outside(expr, "is not linear")
        yield from linear_terms(
            inner, functions, factor * sympy.Mul(*(p for p in expr.args if p != inner))
        )
    else:
        yield factor, expr


def _terms(expr: sympy.Expr, x: sympy.Symbol) -> list[Term]:
    """With the integrals of known functions worked out. A law's density may stand as a node."""
    return terms_of(
        _integrated(expr), x, lambda part: isinstance(part, ValueAt) and part.args == (x,)
    )


def _integrated(expr: sympy.Expr) -> sympy.Expr:
    def worked_out(integrand: sympy.Expr, *ranges: sympy.Tuple) -> sympy.Expr:
        for y, *ends in ranges:
            terms = terms_of(integrand, y)
            is_endless = sympy.oo in ends
            if (
                not ends
                or -sympy.oo in ends
                or (is_endless and any(compared(t.growth, sympy.S.Zero) != -1 for t in terms))
            ):
                raise NotElementaryError(sympy.Integral(integrand, *ranges))
            low, high = (
                sum(t.antiderivative(end) for t in terms if end is not sympy.oo) for end in ends
            )
            integrand = sympy.S(high - low)
        return integrand

    return expr.replace(sympy.Integral, worked_out) if expr.has(sympy.Integral) else expr


def _transform(terms: list[Term]) -> RationalFunction:
    total = _ZERO
    for term in terms:
        if term.carrier == 1:
            total += term.transform
            continue
        if term.frequency != 0:
            raise NotElementaryError(term.carrier)
        function = term.carrier.function.times_exponential(term.growth)
        for _ in range(term.power):
            function = function.times_variable()
        total += function.transform * term.factor
    if total.has_identities:  # conjugate radicals cancel only once they are multiplied out
        top, bottom = (
            RationalFunction.polynomial([sympy.expand(c.expanded()) for c in part.coefficients()])
            for part in (total.numerator, total.denominator)
        )
        return top / bottom
    return total


class _Reader:
    """Of one equation on one piece."""

    def __init__(self, problem: Problem, left: sympy.Expr) -> None:
        self._problem, self._x = problem, problem.x
        self._functions = tuple(g.func for g in problem.unknowns)
        self.actions = [Action() for _ in problem.unknowns]
        self._known: list[sympy.Expr] = []
        self._coefficients: dict[sympy.Expr, sympy.Expr] = {}
        for function in left.atoms(AppliedUndef):
            if function.func not in self._functions:
                raise outside(function, "is neither an unknown nor a formula")
        for factor, part in linear_terms(left, self._functions):
            self._add(factor, part)
        for part, factor in self._coefficients.items():
            self._add_local(factor, part)
        try:
            self.forcing = ExpPolynomial(-_transform(_terms(sympy.Add(*self._known), self._x)))
        except NotElementaryError as error:
            raise outside(error.args[0], "is not made of powers, exponentials and waves") from None

    def _add(self, factor: sympy.Expr, part: sympy.Expr) -> None:
        if part == 1:
            self._known.append(factor)
        elif isinstance(part, sympy.Integral) and [len(each) for each in part.limits] == [3]:
            self._add_integral(factor, part)
        else:
            self._coefficients[part] = self._coefficients.get(part, 0) + factor

    def _add_local(self, factor: sympy.Expr, part: sympy.Expr) -> None:
        is_derivative = isinstance(part, sympy.Derivative) and set(part.variables) == {self._x}
        unknown, order = (part.expr, int(part.derivative_count)) if is_derivative else (part, 0)
        if unknown not in self._problem.unknowns:
            raise outside(
                part,
                f"is not an unknown at {self._x}, one of its derivatives, or an integral of one",
            )
        limits.require_within(order, limits.EQUATION_ORDER, "the order of the equation")
        try:
            slope, constant = line_of(_integrated(factor), self._x)
        except NotElementaryError:
            slope = sympy.S.One
        if slope != 0:
            raise outside(factor * part, f"has a coefficient that changes with {self._x}")
        self.actions[self._problem.unknowns.index(unknown)].local += RationalFunction.of(
            sympy.expand_mul(constant) * S**order
        )

    def _add_integral(self, outer: sympy.Expr, integral: sympy.Integral) -> None:
        ((name, *ends),), y = integral.limits, sympy.Dummy("y")
        integrand = substitute(integral.function, {name: y})
        for factor, part in linear_terms(integrand, self._functions):
            if y not in part.free_symbols:
                self._add(outer * sympy.Integral(factor, (y, *ends)), part)
                continue
            try:
                if part.func not in self._functions:
                    raise outside(integral, "does not hold an unknown itself, times a kernel")
                self._add_kernel(outer * factor, part, y, ends, integral)
            except NotElementaryError:
                raise outside(
                    integral,
                    "has a kernel that is not made of powers, exponentials and waves of the lag",
                ) from None

    def _add_kernel(
        self,
        weight: sympy.Expr,
        call: sympy.Expr,
        y: sympy.Symbol,
        ends: list[sympy.Expr],
        whole: sympy.Expr,
    ) -> None:
        x, action = self._x, self.actions[self._functions.index(call.func)]
        slope, shift = line_of(call.args[0], y)
        first, last = (
            sympy.expand(slope * end + shift) if end.is_finite is not False else slope * end
            for end in ends
        )
        ranges = {(self._problem.start, x): -1, (x, sympy.oo): 1}
        direction = ranges.get((first, last)) or ranges.get((last, first))
        if direction is None or x in slope.free_symbols:
            raise outside(
                whole,
                f"runs neither from {self._problem.start} to {x} nor from {x} to infinity",
            )
        lagged = substitute(weight, {y: sympy.expand((x + direction * _LAG - shift) / slope)})
        lagged *= (1 if (first, last) in ranges else -1) / slope
        # Of the terms in x, only the constant one may be left.
        constant = terms_of(lagged, x)
        if any(term != Term(term.factor) and sympy.expand(term.factor) != 0 for term in constant):
            raise NotElementaryError(lagged)
        terms = _terms(sympy.Add(*(t.factor for t in constant if t == Term(t.factor))), _LAG)
        if direction < 0:
            action.backward += _transform(terms)
            return
        action.forward += _transform(terms)
        for term in terms:
            rate = -term.growth - (
                0 if term.carrier == 1 else DominantExponent(term.carrier.function)
            )
            if 1 not in possible_signs(rate):
                raise outside(whole, "has a kernel that does not decay")
            action.rates.append(rate)


def _threshold(condition: Relational, x: sympy.Symbol) -> tuple[sympy.Expr, bool]:
    """The point at which it changes, and whether it holds to the left of it."""
    try:
        slope, intercept = line_of(condition.gts - condition.lts, x)
        (sign,) = possible_signs(slope) - {0}
    except (NotElementaryError, AttributeError, ValueError):
        raise outside(condition, f"does not cut the range of {x} at one point") from None
    return sympy.expand(-intercept / slope), sign < 0


def _apart(left: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
    """With another name for each variable of integration that is x too."""

    def renamed(integrand: sympy.Expr, *ranges: sympy.Tuple) -> sympy.Expr:
        y = sympy.Dummy("y")
        if len(ranges) == 1 and ranges[0][0] == x and len(ranges[0]) == 3:
            return sympy.Integral(substitute(integrand, {x: y}), (y, *ranges[0][1:]))
        return sympy.Integral(integrand, *ranges)

    return left.replace(sympy.Integral, renamed) if left.has(sympy.Integral) else left


def pieces_of(problem: Problem) -> list[Piece]:
    """Breaks whose order the symbols leave open are taken in the order of their names."""
    x = problem.x
    lefts = [in_pieces(_apart(left, x), {x}) for left in problem.equations]
    bound = {y for left in lefts for each in left.atoms(sympy.Integral) for y in each.variables}
    for condition in (c for left in lefts for c in left.atoms(Relational) if c.has(*bound)):
        raise outside(condition, "cuts the range of an integral")
    cuts = {
        c: _threshold(c, x)
        for left in lefts
        for c in left.atoms(Relational)
        if c.free_symbols & {x}
    }
    if compared(problem.end, problem.start) in (-1, 0):
        raise ParameterError(
            f"the interval from {shown(problem.start)} to {shown(problem.end)} is empty"
        )
    points = sorted({point for point, _ in cuts.values()}, key=sympy.default_sort_key)
    passed = [point for point in points if compared(point, problem.start) in (-1, 0)]
    inner = [p for p in points if p not in passed and compared(p, problem.end) not in (0, 1)]
    inner.sort(key=cmp_to_key(lambda a, b: compared(a, b) or 0))
    limits.require_within(len(inner) + 1, limits.EQUATION_PIECES, "the number of pieces")
    pieces = []
    for start in (problem.start, *inner):
        passed.append(start)
        truths = {c: sympy.S(is_left != (point in passed)) for c, (point, is_left) in cuts.items()}
        # A condition that holds at its own point gives that point to its side.
        ends_before = (
            is_left == (c.rel_op in ("<=", ">=")) for c, (p, is_left) in cuts.items() if p == start
        )
        rows = [_Reader(problem, _resolved(left, truths)) for left in lefts]
        pieces.append(
            Piece(start, not any(ends_before), [r.actions for r in rows], [r.forcing for r in rows])
        )
    return pieces


def _resolved(left: sympy.Expr, truths: dict[Relational, sympy.Basic]) -> sympy.Expr:
    resolved = left.xreplace(truths)
    if resolved.has(sympy.nan):
        raise ParameterError(
            f"a Piecewise of {shown(left, 200)} leaves a range out; end it with (..., True)"
        )
    for part in resolved.atoms(sympy.Piecewise):
        raise outside(part, "has a condition that is not on the variable alone")
    return resolved
