"""Any claim law with numbers for parameters, evaluated quickly in balls."""

import math
from bisect import bisect_right
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import Any, NamedTuple

import sympy

from symrisk.algebra.nodes import substitute
from symrisk.algebra.rational import S
from symrisk.laws.base import ClaimLaw
from symrisk.laws.discrete import ascending
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import goal, working_bits, working_precision
from symrisk.precision.laplace import Line, exponential_sums, ray_transform

_X = sympy.Dummy("x", positive=True)
_MOST_LINES = 100
_LINES: dict[Any, list[Value]] = {}


class Term(NamedTuple):
    """``weight * transform``, a part of the transform of ``law`` beyond ``start``."""

    weight: sympy.Expr
    transform: sympy.Expr
    law: ClaimLaw | None = None
    start: sympy.Expr = sympy.S.Zero

    @property
    def is_integral(self) -> bool:
        return self.law is not None and self.law._needs_quadrature

    def along(self, line: Line) -> list[Value]:
        """The last few lines are kept: a function and its derivatives share them."""
        key = self, working_bits(), line.count, *(part.mid().man_exp() for part in line[:2])
        goal().estimated |= self.is_integral
        if not line.start.is_exact():
            return self._along(line)
        if key not in _LINES:
            if len(_LINES) >= _MOST_LINES:
                del _LINES[next(iter(_LINES))]
            _LINES[key] = self._along(line)
        return _LINES[key]

    def _along(self, line: Line) -> list[Value]:
        weight = balls.evaluate(self.weight, {})
        if self.law is not None and self.is_integral:
            angle, scale = self.law._ray()
            density = balls.compiled(self.law._pdf(self.start + _X), _X)
            values = ray_transform(density, angle, balls.evaluate(scale, {}), line)
            return [weight * value for value in values]
        function, bits, values = balls.compiled(self.transform, S), working_bits(), []
        for s in line.points():
            value = ComplexBall(function(s))
            if balls.accurate_bits(value) < bits - 24:  # Arb does not make up for cancellation
                with working_precision(3 * bits):
                    value = ComplexBall(balls.evaluate(self.transform, {S: s.mid()}))
            values.append(weight * value)
        return values


class NumericLaw:
    """Its transform is the sum of ``exp(-delay*s)`` times that delay's ``terms``."""

    def __init__(self, law: ClaimLaw) -> None:
        self.law, (atoms, self._pieces) = law, law._parts()
        self._atoms = sorted(atoms.items(), key=lambda atom: ascending(atom[0]))
        terms = {point: [Term(mass, sympy.S.One)] for point, mass in self._atoms}
        for weight, part, shift, end in self._pieces:
            cuts = [(sympy.S.Zero, weight), *([] if end is None else [(end, -weight)])]
            for cut, signed in cuts:
                for delay, transform in part._delayed_transforms(shift + cut):
                    term = Term(signed, transform, part, shift + cut + delay)
                    terms.setdefault(cut + delay, []).append(term)
        self.delays = sorted({sympy.S.Zero, *terms}, key=ascending)
        self.terms = [terms.get(delay, []) for delay in self.delays]
        self._balls: dict[int, list[list[Value]]] = {}
        self._moments: dict[tuple[int, int], Callable[[RealBall], Value]] = {}

    @cached_property
    def has_integrals(self) -> bool:
        return any(term.is_integral for terms in self.terms for term in terms)

    @cached_property
    def is_piecewise_rational(self) -> bool:
        transforms = {term.transform for terms in self.terms for term in terms}
        return not self.has_integrals and all(t.is_rational_function(S) for t in transforms)

    @cached_property
    def is_peaked(self) -> bool:
        """Whether a part is so concentrated that the ruin probability has ripples."""
        return len(self.delays) > 1 or any(
            bool(piece.law.moment(2) < 1.25 * piece.law.mean**2)
            for piece in self._pieces
            if piece.law.moment(2) is not sympy.oo
        )

    @cached_property
    def tail_rate(self) -> float:
        """The transform can be evaluated to the right of minus this."""
        return min((piece.law._tail_rate for piece in self._pieces), default=math.inf)

    def delayed(self, position: int, line: Line) -> list[Value]:
        columns = [term.along(line) for term in self.terms[position]] or [[0] * line.count]
        return [sum(row) for row in zip(*columns, strict=True)]

    def along(self, line: Line) -> list[Value]:
        """The transform on a line."""
        columns = []
        if self._atoms:
            points, masses = self._atom_balls(working_bits())
            if line.count == 1:
                pairs = zip(points, masses, strict=True)
                columns.append([sum(mass * (-line.start * x).exp() for x, mass in pairs)])
            else:
                columns.append(exponential_sums(masses, points, line))
        for delay, terms in zip(self.delays, self.terms, strict=True):
            for term in (term for term in terms if term.law is not None):
                lag, pairs = (
                    balls.evaluate(delay, {}),
                    zip(line.points(), term.along(line), strict=True),
                )
                columns.append([value * (-s * lag).exp() for s, value in pairs])
        return [ComplexBall(sum(row)) for row in zip(*columns, strict=True)]

    def transform(self, s: RealBall) -> RealBall:
        return self.along(Line(s, RealBall(0), 1))[0].real

    def _atom_balls(self, bits: int) -> list[list[Value]]:
        if bits not in self._balls:
            self._balls = {
                bits: [
                    [balls.as_ball(balls.evaluate(atom[i], {})) for atom in self._atoms]
                    for i in (0, 1)
                ]
            }
        return self._balls[bits]

    def tail(self, x: Value) -> Value:
        """P(X > x), for a rational x."""
        point = sympy.Rational(int(x.p), int(x.q))
        parts = [mass for atom, mass in self._atoms if atom > point]
        for weight, law, shift, end in self._pieces:
            if end is None or point < end:
                beyond = 0 if end is None else law._tail_formula(shift + end)
                parts.append(weight * (law._tail_formula(shift + point) - beyond))
        return sum((balls.evaluate(part, {}) for part in parts), balls.rational(0))

    def limited_moment(self, k: int) -> Callable[[RealBall], Value]:
        """``x -> E[min(X, x)**k]`` for x > 0 and k = 1 or 2, or the tail for k = 0; at the working
        precision."""
        key = k, working_bits()
        if key not in self._moments:
            parts = [self._of_atoms(k)] if self._atoms else []
            parts += [_of_piece(k, *piece) for piece in self._pieces]
            self._moments[key] = parts[0] if len(parts) == 1 else lambda x: sum(p(x) for p in parts)
        return self._moments[key]

    def _of_atoms(self, k: int) -> Callable[[RealBall], Value]:
        points, masses = self._atom_balls(working_bits())
        middles = [point.mid() for point in points]
        below = [0, *accumulate(m * x**k for x, m in zip(points, masses, strict=True))]
        above = [*reversed(list(accumulate(reversed(masses)))), 0]

        def moment(x: RealBall) -> Value:
            i = bisect_right(middles, x.mid())
            value = below[i] + above[i] * x**k if k else above[i]
            # An atom within rounding of x may be on the wrong side.
            for point in points[max(i - 1, 0) : i + 1]:
                if point.overlaps(x):
                    value += RealBall(0, (point**k - x**k).abs_upper())
            return value

        return moment


def _of_piece(
    k: int, weight: sympy.Expr, law: ClaimLaw, shift: sympy.Expr, end: sympy.Expr | None
) -> Callable[[RealBall], Value]:
    """The integral of ``k*y**(k - 1)`` times the piece's tail, up to x."""

    def gained(order: int) -> sympy.Expr:
        formula = law._limited_formula(shift + _X, order)
        return formula if shift == 0 else formula - substitute(formula, {_X: sympy.S.Zero})

    formula = law._tail_formula(shift + _X)
    if k:
        formula = gained(1) if k == 1 else gained(2) - 2 * shift * gained(1)
    if end is None:
        return balls.compiled(weight * formula, _X)
    inside = balls.compiled(weight * (formula - _X**k * law._tail_formula(shift + end)), _X)
    limit = balls.as_ball(balls.evaluate(end, {}))
    return lambda x: inside(x.min(limit))


@lru_cache(maxsize=16)
def numeric_law(law: ClaimLaw) -> NumericLaw:
    return NumericLaw(law)


def is_heavy(law: ClaimLaw) -> bool:
    """Whether E[exp(r*X)] is known to be infinite for every r > 0."""
    return any(piece.end is None and piece.law._is_heavy for piece in law._parts().pieces)
