"""Power series with SymPy coefficients."""

from collections.abc import Iterable
from typing import TypeAlias

import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import Arithmetic, Vector, objects
from symrisk.numerics import series
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.progress import Progress
from symrisk.results.nodes import explicit

Scalar: TypeAlias = float | RealBall | sympy.Expr
"""A number of one of the three arithmetics."""


class Exact(Arithmetic):
    """SymPy expressions, kept multiplied out; flint does the work where all are rational."""

    def vector(self, exprs: Iterable[sympy.Expr]) -> Vector:
        return objects(expr if expr.is_Atom else explicit(expr) for expr in exprs)

    def log_of_complement(self, q: Vector, complement: Vector) -> Vector:
        return objects(map(sympy.log, complement))

    def multiply(self, first: Vector, second: Vector, length: int) -> Vector:
        if all(c.is_Rational for c in (*first, *second)):
            return _from_flint(series.multiply(_to_flint(first), _to_flint(second), length))
        taps = [(j, c) for j, c in enumerate(first) if c != 0]
        return objects(
            _dot((c, second[x - j]) for j, c in taps if 0 <= x - j < len(second))
            for x in range(min(length, len(first) + len(second) - 1))
        )

    def recurrence(
        self,
        log_start: Value,
        plain: Vector,
        weighted: Vector,
        length: int,
        checked: Vector | None = None,
    ) -> Vector:
        start = sympy.Mul(*map(sympy.exp, sympy.Add.make_args(explicit(log_start))))
        if all(c.is_Rational for c in (*plain, *weighted)):
            one = balls.rational(1)
            ratios = series.recurrence(one, _to_flint(plain), _to_flint(weighted), length)
            return objects(start * ratio for ratio in _from_flint(ratios))
        size = max(len(plain), len(weighted))
        pairs = zip(self.padded(plain, 0, size), self.padded(weighted, 0, size), strict=True)
        taps = [(j, a, b) for j, (a, b) in enumerate(pairs) if j and (a != 0 or b != 0)]
        terms = [sympy.S.One]
        with Progress("expanding the series", length) as progress:
            for x in range(1, length):
                factors = (((a + (x - j) * b) / x, terms[x - j]) for j, a, b in taps if j <= x)
                terms.append(_dot(factors))
                progress.update(x)
        return objects(start * term for term in terms)


def _to_flint(values: Vector) -> list[Value]:
    return list(map(balls.rational, values))


def _from_flint(values: list[Value]) -> Vector:
    return objects(sympy.Rational.from_coprime_ints(int(c.p), int(c.q)) for c in values)


def _summands(expr: sympy.Expr) -> list[sympy.Expr]:
    """Multiplied out, but with denominators and powers left whole."""
    if expr.is_Add:
        return [term for part in expr.args for term in _summands(part)]
    if not (expr.is_Mul and any(factor.is_Add for factor in expr.args)):
        return [expr]
    terms = [sympy.S.One]
    for factor in expr.args:
        terms = [term * part for term in terms for part in _summands(factor)]
    return terms


def _dot(pairs: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> sympy.Expr:
    total = sympy.Add(*(x * y for a, b in pairs for x in _summands(a) for y in _summands(b)))
    limits.require_within(
        len(total.args), limits.POLYNOMIAL_TERMS, "the number of terms of a formula"
    )
    return total


EXACT = Exact()
