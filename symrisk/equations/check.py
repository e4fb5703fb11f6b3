"""Formulas put back into the equation as the user wrote it, with its integrals by quadrature."""

from functools import partial
from itertools import pairwise

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.constants import BallEvaluated
from symrisk.equations.problem import AT, Problem
from symrisk.equations.solver import solver_of
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import working_precision
from symrisk.results.formula import Formula
from symrisk.results.nodes import substitute

_BITS, _QUADRATURE_BITS, _TOLERANCE = 320, 90, 1e-22
_SHARES = sympy.Rational(2, 7), sympy.Rational(6, 7)
_GRADED, _RATIO = 5, 8  # panels that shrink towards each end
_MOST_DOUBLINGS = 200
_FAR = sympy.Integer(2) ** 100


class _ByRule(BallEvaluated):
    """``_ByRule(integrand, y, low, high, *cuts)``."""

    def _ball(self, values: Values) -> Value:
        integrand, y, *ends = self.args
        function = balls.compiled(integrand, y)
        edges: list[Value] = [
            None if end is sympy.oo else RealBall(balls.number(end)).mid() for end in ends
        ]
        low, high, *cuts = edges
        if high is None:
            spans = (RealBall((1, k)) for k in range(-_MOST_DOUBLINGS // 4, _MOST_DOUBLINGS))
            sizes = [(abs(function(low + span) * span).mid(), span) for span in spans]
            high = low + 2 * max(
                (span for size, span in sizes if size > max(sizes)[0] * _TOLERANCE**2), default=1
            )
        sign, (low, high) = 1 if low < high else -1, sorted((low, high))
        graded = [(high - low) / _RATIO**k for k in range(1, _GRADED + 1)]
        cuts += [
            (end + side * span).mid() for span in graded for end, side in ((low, 1), (high, -1))
        ]
        return sign * integral(
            function, [low, *sorted(c for c in cuts if low < c < high), high], _QUADRATURE_BITS
        )


def _vanishes(terms: list[sympy.Expr], floor: Value) -> bool:
    values = [balls.ball_of(term) for term in terms]
    return bool(
        abs(sum(values, RealBall(0))).mid() <= _TOLERANCE * (sum(map(abs, values)) + floor).mid()
    )


def _derivative(formula: Formula, x: sympy.Symbol, order: int) -> Formula:
    return _derivative(formula.diff(x), x, order - 1) if order else formula


def _terms(
    problem: Problem,
    left: sympy.Expr,
    formulas: list[Formula],
    point: sympy.Expr,
    breaks: list[sympy.Expr],
) -> list[sympy.Expr]:
    x, functions = problem.x, [g.func for g in problem.unknowns]

    def visit(part: sympy.Basic) -> sympy.Basic:
        if isinstance(part, sympy.Derivative):
            formula = formulas[problem.unknowns.index(part.expr)]
            return _derivative(formula, x, part.derivative_count).subs({x: point}).whole
        if part.func in functions:
            return formulas[functions.index(part.func)].subs({x: visit(part.args[0])}).whole
        if isinstance(part, sympy.Integral):
            y, *ends = part.limits[-1]
            inner, lag = (
                sympy.Integral(part.function, *part.limits[:-1])
                if part.limits[1:]
                else part.function,
                sympy.Dummy(),
            )
            inner = substitute(inner, {y: lag})
            places = (visit(call.args[0]) for call in inner.atoms(*functions))
            cuts = [
                (b - z.subs(lag, 0)) / z.diff(lag) for z in places if z.has(lag) for b in breaks
            ]
            return _ByRule(visit(inner), lag, *map(visit, ends), *cuts)
        if isinstance(part, sympy.Piecewise):
            return visit(
                next(value for value, condition in part.args if condition.xreplace({x: point}))
            )
        return point if part == x else part.func(*map(visit, part.args)) if part.args else part

    return [term for part in sympy.Add.make_args(left) for term in sympy.Add.make_args(visit(part))]


def is_solution(problem: Problem, formulas: list[Formula]) -> bool:
    """The equations at two points of each piece, the joins, and the conditions; to 20 digits."""
    sample = solver_of(problem).sample
    problem, formulas = problem.replaced(sample), [formula.subs(sample) for formula in formulas]
    system, x = solver_of(problem).system, problem.x
    starts = [piece.start for piece in system.pieces]
    end = starts[-1] * 2 - starts[0] + 2 if problem.end is sympy.oo else problem.end
    points = [
        sympy.Rational(DOUBLES.number(a + (b - a) * share))
        for a, b in pairwise([*starts, end])
        for share in _SHARES
    ]

    def value(j: int, order: int, point: sympy.Expr, side: int = -1) -> sympy.Expr:
        """On a break, from the left or the right."""
        formula = _derivative(formulas[j], x, order)
        near = point + side / _FAR if point in starts[1:] else _FAR if point is sympy.oo else point
        cases = (c.value for c in formula.cases if c.condition.xreplace({x: near}))
        return substitute(next(cases, formula.body), {x: near if point is sympy.oo else point})

    with working_precision(_BITS):
        size = sum(
            abs(balls.evaluate(value(j, 0, p), {})) for j in range(system.size) for p in points
        )
        sums = [
            _terms(problem, left, formulas, p, starts[1:])
            for left in problem.equations
            for p in points
        ]
        sums += [sympy.Add.make_args(c.replace(AT, value)) for c in problem.conditions]
        for before, piece in pairwise(system.pieces):
            for j in range(system.size):
                orders = range(min(before.order(j), piece.order(j)))
                sums += [[value(j, k, piece.start), -value(j, k, piece.start, 1)] for k in orders]
        is_bounded = not (problem.is_bounded and problem.end is sympy.oo) or all(
            abs(balls.ball_of(value(j, 0, sympy.oo))).mid() <= size * 2**64
            for j in range(system.size)
        )
        return is_bounded and all(map(partial(_vanishes, floor=size), sums))
