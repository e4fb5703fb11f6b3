"""Taylor coefficients of a formula that hold on a whole ball, by arithmetic on series."""

import math
from functools import lru_cache, reduce

import sympy

from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Values
from symrisk.results.curves import CurveAt
from symrisk.results.nodes import Node, ValueAt

_Z = sympy.Dummy("z")


def has_series(expr: sympy.Expr, x: sympy.Symbol) -> bool:
    if x not in expr.free_symbols or expr == x:
        return True
    if isinstance(expr, ValueAt | CurveAt):
        is_plain = x not in expr.function.parameters and not expr.args[-1].is_negative
        return is_plain and has_series(expr.args[0], x)
    if isinstance(expr, Node):
        return expr.has_series(x)
    is_known = expr.is_Add or expr.is_Mul or expr.is_Pow or type(expr) in balls.FUNCTIONS
    return is_known and all(has_series(part, x) for part in expr.args)


@lru_cache(maxsize=256)
def _derivative(function: sympy.Expr, order: int) -> sympy.Expr:
    return _derivative(function, order - 1).diff(_Z) if order else function


def series(
    expr: sympy.Expr, x: sympy.Symbol, values: Values, point: RealBall, count: int
) -> BallPolynomial:
    def of(part: sympy.Expr) -> BallPolynomial:
        return series(part, x, values, point, count)

    if x not in expr.free_symbols:
        return BallPolynomial([balls.evaluate(expr, values)])
    if expr == x:
        return BallPolynomial([point, 1]).truncate(count)
    if expr.is_Add:
        return sum(map(of, expr.args), BallPolynomial())
    if expr.is_Mul:
        return reduce(lambda a, b: (a * b).truncate(count), map(of, expr.args))
    if expr.is_Pow and x in expr.exp.free_symbols:
        return of(sympy.exp(expr.exp * sympy.log(expr.base), evaluate=False))
    if isinstance(expr, Node) and expr.has_series(x):
        return expr.series(x, values, point, count)
    inner = of(expr.args[0])
    if isinstance(expr, ValueAt):
        outer = expr.function.modes().taylor(inner[0], count)
    elif isinstance(expr, CurveAt):
        outer = expr.function.taylor(inner[0], count + int(expr.args[1]))
        for _ in range(expr.args[1]):
            outer = outer.derivative()
    else:
        function, at = expr.func(_Z, *expr.args[1:]), {**values, _Z: inner[0]}
        terms = (
            balls.evaluate(_derivative(function, k), at) / math.factorial(k) for k in range(count)
        )
        outer = BallPolynomial(
            [
                balls.real_part(term) if term.imag == 0 else balls.unknown()
                for term in map(balls.as_ball, terms)
            ]
        )
    step, total = inner.right_shift(1).left_shift(1), BallPolynomial()
    for k in reversed(range(count)):
        total = (total * step).truncate(count) + outer[k]
    return total
