"""Partial fractions over conjugate roots, without ever solving for a root."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache
from math import factorial

import sympy

from symrisk.algebra.rational import RationalFunction, S, divide_series
from symrisk.errors import PrecisionError
from symrisk.numerics.roots import Roots, ball_polynomial, roots_of
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall

HIDDEN_ROOT = (
    "two roots coincide through an identity between irrational parameters, and no formula is built "
    "for that; give those parameters as decimals"
)


@lru_cache(maxsize=2048)
def exact_coefficients(polynomial: RationalFunction) -> tuple[sympy.Expr, ...]:
    if not polynomial.constants:
        terms = {powers[0]: sympy.QQ.to_sympy(c) for powers, c in polynomial.top.items()}
        return tuple(terms.get(k, sympy.S.Zero) for k in range(max(terms, default=0) + 1))
    return tuple(c.expanded() for c in polynomial.coefficients())


def roots(polynomial: RationalFunction) -> Roots:
    return roots_of(exact_coefficients(polynomial))


def root_enclosures(polynomial: RationalFunction) -> tuple[list[ComplexBall], int]:
    """The real roots and one root of each conjugate pair, and how many are real."""
    if polynomial.degree == 1:
        constant, slope = map(balls.number, exact_coefficients(polynomial))
        return [ComplexBall(-constant / slope)], 1
    isolated = roots(polynomial)
    return isolated.enclosures(), isolated.real_count


def amplitudes_at(
    transform: RationalFunction, multiplicity: int, points: list[ComplexBall]
) -> list[list[ComplexBall]]:
    """For each power of x, those at poles of this order; by dividing Taylor series of balls."""

    def taylor(part: RationalFunction, count: int) -> list[list[ComplexBall]]:
        polynomial, rows = ball_polynomial(exact_coefficients(part)), []
        for order in range(count):
            rows.append([polynomial(point) / factorial(order) for point in points])
            polynomial = polynomial.derivative()
        return rows

    above = taylor(transform.numerator, multiplicity)
    below = taylor(transform.denominator, 2 * multiplicity)[multiplicity:]
    laurent: list[list[ComplexBall]] = []
    for row in above:
        for known, divisor in zip(laurent[::-1], below[1:], strict=False):
            row = [a - k * d for a, k, d in zip(row, known, divisor, strict=True)]
        laurent.append([a / d for a, d in zip(row, below[0], strict=True)])
    return [[a / factorial(power) for a in row] for power, row in enumerate(laurent[::-1])]


def values_at(function: RationalFunction, points: list[ComplexBall]) -> list[ComplexBall]:
    parts = function.numerator, function.denominator
    above, below = (ball_polynomial(exact_coefficients(part)) for part in parts)
    return [above(point) / below(point) for point in points]


@dataclass(frozen=True)
class PoleGroup:
    """The sum of ``amplitudes[k](r) * x**k * exp(r*x)`` over k and the roots r of ``polynomial``.

    The polynomial is irreducible.
    """

    polynomial: RationalFunction
    amplitudes: tuple[RationalFunction, ...]

    @property
    def degree(self) -> int:
        return self.polynomial.degree

    @cached_property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return self.polynomial.parameters.union(*(a.parameters for a in self.amplitudes))

    def transform(self) -> RationalFunction:
        """The Laplace transform of these terms, summed exactly over the roots."""
        total = RationalFunction.of(0)
        slope = self.polynomial.diff()
        # The sum of a(r)/(s - r) is (a * P' mod P)/P, and a factor x is the operator -d/ds.
        for amplitude in reversed(self.amplitudes):
            total = (amplitude * slope).reduced(self.polynomial) / self.polynomial - total.diff()
        return total


def pole_groups(transform: RationalFunction) -> tuple[PoleGroup, ...]:
    """The inverse Laplace transform of a strictly proper rational function."""
    groups = tuple(
        PoleGroup(polynomial, _amplitudes(transform, polynomial, multiplicity))
        for polynomial, multiplicity in irreducible_factors(transform.denominator)
    )
    # Above degree 2 the same defect shows when the roots are isolated or evaluated.
    for group in groups:
        if group.degree <= 2 and any(a.denominator.vanishes for a in group.amplitudes):
            raise PrecisionError(HIDDEN_ROOT)
    return groups


@lru_cache(maxsize=64)
def irreducible_factors(denominator: RationalFunction) -> list[tuple[RationalFunction, int]]:
    return sorted(denominator.irreducible_factors(), key=lambda pair: pair[0].degree)


def _amplitudes(
    transform: RationalFunction, polynomial: RationalFunction, multiplicity: int
) -> tuple[RationalFunction, ...]:
    top, bottom = transform.numerator, transform.denominator
    if multiplicity == 1 and polynomial.degree > 2:
        return (top / (bottom / polynomial * polynomial.diff()),)
    above = _taylor_coefficients(top, polynomial, 0, multiplicity)
    if polynomial.degree <= 2:
        below = _taylor_coefficients(bottom, polynomial, multiplicity, multiplicity)
        laurent = divide_series(above, below, multiplicity, polynomial)
    else:
        # Left as quotients: as polynomials in the root they would be many times longer.
        cofactor = bottom / polynomial**multiplicity
        below = _taylor_coefficients(cofactor, polynomial, 0, multiplicity)
        laurent = divide_series(above, below, multiplicity)
        slope = _taylor_coefficients(polynomial, polynomial, 1, multiplicity)
        for _ in range(multiplicity):
            laurent = divide_series(laurent, slope, multiplicity)
        laurent = [c if c.numerator.remainder(polynomial) else c * 0 for c in laurent]
    return tuple(c / factorial(power) for power, c in enumerate(reversed(laurent)))


def _taylor_coefficients(
    function: RationalFunction, polynomial: RationalFunction, first: int, count: int
) -> list[RationalFunction]:
    """Of a polynomial at a root of ``polynomial``, as polynomials in that root."""
    coefficients = []
    for order in range(first + count):
        if order >= first:
            coefficients.append(function.remainder(polynomial))
        function = function.diff(S) / (order + 1)
    return coefficients
