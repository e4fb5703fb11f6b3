"""Claims with a rational transform N/D, in balls; proved.

Ruin at any time is a sum over the roots of ``D(s) = N(s)*exp(premium*s)`` with a negative real
part. By Rouché's theorem there are as many as D has. With algebraic parameters they are simple, for
a double one would be algebraic, and so would its exponential. Ruin within n periods is an
exponential polynomial at the poles.
"""

import math
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

from symrisk.algebra.modes import Mode, ModeSum
from symrisk.algebra.poles import (
    exact_coefficients,
    irreducible_factors,
    root_enclosures,
    values_at,
)
from symrisk.numerics.roots import ball_polynomial
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, ComplexPolynomial, RealBall, Value
from symrisk.precision.context import working_bits
from symrisk.precision.progress import Progress
from symrisk.surplus.periods import Periods

_FIRST_ANGLE = 0.4  # Aberth's starts must not be symmetric
_MOST_SWEEPS = 200
_WIDENING = 8  # of Newton's step, to the box in which a root is sought


class _Root(NamedTuple):
    """As an offset from a pole, to which a large premium brings it too close for any precision."""

    pole: int
    offset: ComplexBall


class _Transform:
    """``numerator(s)`` over the product of ``(s - pole)**power``."""

    def __init__(self, model: Periods) -> None:
        transform = model.transform
        self.poles: list[ComplexBall] = []
        self.powers: list[int] = []
        for factor, power in irreducible_factors(transform.denominator):
            points, real_count = root_enclosures(factor)
            points = [*points, *(point.conjugate() for point in points[real_count:])]
            self.poles += points
            self.powers += [power] * len(points)
        numerator = transform.numerator / transform.denominator.leading
        self.numerator = ball_polynomial(exact_coefficients(numerator))
        self._slope, self.premium = self.numerator.derivative(), balls.ball_of(model.premium)
        self.gaps = [[ComplexBall(0) if p is q else p - q for q in self.poles] for p in self.poles]

    def place(self, root: _Root) -> ComplexBall:
        return self.poles[root.pole] + root.offset

    def distance(self, one: _Root, other: _Root) -> ComplexBall:
        return self.gaps[one.pole][other.pole] + (one.offset - other.offset)

    def lundberg(self, root: _Root) -> tuple[ComplexBall, ComplexBall]:
        """``D - N*exp(premium*s)``, and its slope."""
        product, rate, s = ComplexBall(1), ComplexBall(0), self.place(root)
        for gap, power in zip(self.gaps[root.pole], self.powers, strict=True):
            product *= (gap + root.offset) ** power
            rate += power / (gap + root.offset)
        top, growth = self.numerator(s), (self.premium * s).exp()
        return product - top * growth, product * rate - (
            self._slope(s) + self.premium * top
        ) * growth

    def near_pole(self, pole: int, length: int) -> ComplexPolynomial:
        """The Taylor series of the transform times ``exp(premium*s)``, without that pole."""
        terms = [(self.premium * self.poles[pole]).exp()]
        for k in range(1, length):
            terms.append(terms[-1] * self.premium / k)
        series = ComplexPolynomial(terms) * _taylor(self.numerator, self.poles[pole], length)
        for other, (gap, power) in enumerate(zip(self.gaps[pole], self.powers, strict=True)):
            if other != pole:
                series = series.truncate(length) * _inverse_power(gap, power, length)
        return series.truncate(length)


def _taylor(polynomial: ComplexPolynomial, point: ComplexBall, length: int) -> ComplexPolynomial:
    terms = [polynomial(point)]
    for k in range(1, min(length, polynomial.length())):
        polynomial = polynomial.derivative()
        terms.append(polynomial(point) / math.factorial(k))
    return ComplexPolynomial(terms)


def _inverse_power(base: ComplexBall, power: int, length: int) -> ComplexPolynomial:
    """The series of ``(base + x)**-power``."""
    terms = [base**-power]
    for k in range(1, length):
        terms.append(terms[-1] * (1 - power - k) / (k * base))
    return ComplexPolynomial(terms)


def _starts(claims: _Transform) -> list[_Root]:
    """Around each pole, where its leading term balances the exponential."""
    found = []
    for pole, power in enumerate(claims.powers):
        size = abs(claims.near_pole(pole, 1)[0]).mid().root(power)
        size = size.min(abs(claims.poles[pole].real) / 2)
        angles = (_FIRST_ANGLE + pole + math.tau * k / power for k in range(power))
        found += [_Root(pole, (size * ComplexBall(0, angle).exp()).mid()) for angle in angles]
    return found


def _by_aberth(claims: _Transform, roots: list[_Root]) -> None:
    """Newton's method, with the other roots divided out. So is the root 0, whose factor is made to
    level off as the function does; a step into the right half-plane is reflected."""
    moving, small = list(range(len(roots))), RealBall((1, -working_bits() // 2))
    for _ in range(_MOST_SWEEPS):
        for i in list(moving):
            root, s = roots[i], claims.place(roots[i])
            value, slope = claims.lundberg(root)
            others = (1 / claims.distance(root, other) for other in roots if other is not root)
            repulsion = sum(others, 1 / s - 1 / (s - 2 / claims.premium))
            step = (1 / (slope.mid() / value.mid() - repulsion.mid())).mid()
            if value.contains(0) or not step.is_finite():
                moving.remove(i)
                continue
            offset = root.offset - step - 2 * (s - step).real.max(0).mid()
            roots[i] = _Root(root.pole, offset.mid())
            if abs(step) < small * abs(offset).min(abs(s)):
                moving.remove(i)
        if not moving:
            return


def _enclosed(claims: _Transform, root: _Root) -> _Root:
    """By the interval Newton method: a box that it maps into itself holds just one root."""
    value, slope = claims.lundberg(root)
    spread = RealBall(0, _WIDENING * (value / slope).abs_upper())
    box = root.offset + ComplexBall(spread, spread)
    step = value / claims.lundberg(_Root(root.pole, box))[1]
    is_inside = step.is_finite() and 2 * step.abs_upper() <= spread.rad()
    return _Root(root.pole, box if is_inside else ComplexBall(balls.unknown()))


@lru_cache(maxsize=32)
def _approximate(model: Periods) -> list[_Root]:
    """The best roots so far, from which a higher precision starts."""
    return []


@lru_cache(maxsize=32)
def ruin_modes(model: Periods, bits: int) -> ModeSum | None:
    """The terms of psi, with the slowest first; None where the precision does not suffice."""
    claims, known = _Transform(model), _approximate(model)
    points = list(known) or _starts(claims)
    _by_aberth(claims, points)
    points.sort(
        key=lambda point: (claims.place(point).real.mid(), point.offset.real.mid()), reverse=True
    )
    roots = [_enclosed(claims, point) for point in points]
    places = list(map(claims.place, roots))
    if not all(place.real < 0 for place in places) or any(
        claims.distance(*pair).contains(0) for pair in combinations(roots, 2)
    ):
        return None
    known[:] = points
    transform = model.transform
    # At a root D is N*exp(premium*s), which does not cancel.
    weights = values_at(transform.numerator / transform.denominator.at_zero(), places)
    modes: list[Mode] = []
    for root, place, weight in zip(roots, places, weights, strict=True):
        share = weight * (claims.premium * place).exp()
        for other, there in zip(roots, places, strict=True):
            share *= 1 if other is root else there / claims.distance(other, root)
        if place.imag > 0:
            modes.append(Mode((model, len(modes)), place, [2 * share], True))
        elif not place.imag < 0:
            # Its conjugate is a root too; if no other box can hold that, the root is real.
            mirror = claims.poles[root.pole].imag.is_zero() and root._replace(
                offset=root.offset.conjugate()
            )
            gaps = (
                claims.distance(mirror, other) if mirror else place.conjugate() - there
                for other, there in zip(roots, places, strict=True)
            )
            if sum(gap.contains(0) for gap in gaps) != 1:
                return None
            modes.append(Mode((model, len(modes)), place.real, [share.real], False))
    if sum(1 + mode.oscillates for mode in modes) != len(roots):
        return None
    return ModeSum(sorted(modes, key=lambda mode: mode.oscillates))


@lru_cache(maxsize=8)
def horizon_modes(model: Periods, periods: int, bits: int) -> ModeSum:
    """The terms of psi(u, periods).

    One more period multiplies the transform of psi - 1 by the claims' and by ``exp(premium*s)``,
    and keeps the principal parts. Each is held as a series in ``s - pole`` over a power of that.
    """
    claims = _Transform(model)
    poles = list(enumerate(zip(claims.poles, claims.powers, strict=True)))
    kernels = [claims.near_pole(i, periods * power) for i, (_, power) in poles]
    parts = [ComplexPolynomial() for _ in poles]
    with Progress("stepping through the periods", periods) as progress:
        for done in range(periods):
            following = []
            for i, (pole, power) in poles:
                regular = -_inverse_power(pole, 1, power)
                for j, gap in enumerate(claims.gaps[i]):
                    if j != i:
                        below = _inverse_power(gap, done * claims.powers[j], power)
                        regular += _taylor(parts[j], gap, power) * below
                whole, length = parts[i] + regular.left_shift(done * power), (done + 1) * power
                following.append((whole * kernels[i].truncate(length)).truncate(length))
            parts = following
            progress.update(done)
    modes = []
    for (i, (pole, power)), part in zip(poles, parts, strict=True):
        last = periods * power - 1
        amplitudes = [part[last - k] / RealBall.fac_ui(k) for k in range(last + 1)]
        modes.append(Mode((model, i), pole, amplitudes, True))
    return ModeSum(modes)


def horizon_work(model: Periods, periods: int) -> float:
    """Roughly in microseconds. The terms of different poles cancel, which costs precision."""
    poles = sum(factor.degree for factor, _ in irreducible_factors(model.transform.denominator))
    length = periods * model.order
    return periods * (length * (3 + poles) + 20 * poles * model.order) * (1 + length / 200)


def of_exponential(model: Periods, u: Value, periods: int) -> Value:
    """The sum over the period of ruin."""
    rate, premium = 1 / balls.ball_of(model.expected_claims), balls.ball_of(model.premium)
    total = RealBall(0)
    with Progress("summing over the periods", periods) as progress:
        for k in range(1, periods + 1):
            mean = rate * (u + k * premium)
            total += ((k - 2) * mean.log() - mean - RealBall(k).lgamma()).exp()
            progress.update(k)
    return total * rate * (u + premium)
