"""Laplace inversion along a vertical line, with its error estimated by refinement.

The trapezoidal rule turns Bromwich's integral into an alternating series (Abate and Whitt), which
is summed with the weights of Cohen, Rodriguez Villegas and Zagier. Unlike a contour that bends to
the left, the line passes no pole, and needs the transform only where it converges.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

from flint import acb, acb_mat, arb, fmpz

from symrisk.errors import PrecisionError
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import goal, working_bits, working_precision
from symrisk.precision.progress import Progress
from symrisk.precision.refine import BITS_PER_DIGIT

_TERMS_PER_BIT = 0.8
_MOST_RAY_NODES = 200_000


class Line(NamedTuple):
    """The points ``start + i*k*step`` for k below ``count``."""

    start: RealBall
    step: RealBall
    count: int  # type: ignore[assignment]

    def points(self) -> list[ComplexBall]:
        return [acb(self.start, k * self.step) for k in range(self.count)]


class Effort(NamedTuple):
    depth: int
    """The bits to which the rule is right, beside the function's overall size."""
    terms: int


class Attempt(NamedTuple):
    value: RealBall
    size: RealBall


@lru_cache(maxsize=8)
def _weights(terms: int, bits: int) -> list[RealBall]:
    """Signed: 1 for the first quarter, then falling by a Chebyshev polynomial's coefficients."""
    n = 3 * terms // 4
    coefficients = [fmpz(1)]
    for k in range(n):
        coefficients.append(coefficients[-1] * 2 * (n + k) * (n - k) // ((2 * k + 1) * (k + 1)))
    total = left = sum(coefficients)
    weights = [arb(0.5)] + [arb(1)] * (terms - n - 1)
    for coefficient in coefficients[:-1]:
        left -= coefficient
        weights.append(arb(left) / total)
    return [-weight if k % 2 else weight for k, weight in enumerate(weights)]


def inverted(
    transform: Callable[[Line], Sequence[ComplexBall]], t: Value, growth: Value, effort: Effort
) -> Attempt:
    """The function at t > 0; it grows no faster than a power times ``exp(growth*t)``."""
    time = arb(t)
    line = Line((growth + effort.depth * 0.35 / time).mid(), arb.pi() / time, effort.terms)
    values, weights = transform(line), _weights(effort.terms, working_bits())
    total = sum(weight * value.real for weight, value in zip(weights, values, strict=True))
    size = max(abs(value).mid() for value in values[:2]) * (growth * time).exp() / time
    return Attempt(total * (line.start * time).exp() / time, size * effort.depth)


def _log2(x: RealBall) -> float:
    return float(x.abs_upper().log()) / math.log(2) if x.is_finite() and x.abs_upper() > 0 else -1e9


def converged(
    attempt: Callable[[Effort], Attempt],
    bits: int,
    most: Effort,
    least_terms: int = 0,
    rough: bool = False,
    most_gain: float = math.inf,
) -> RealBall:
    """Raise the effort until two attempts agree to so many bits; three for a ``rough`` function.

    Its kinks make the error fall slowly and unevenly. Where a round gains at most ``most_gain``
    bits, a hopeless goal is given up early.
    """
    depth, terms, spare = bits + 10, least_terms, 30
    history: list[RealBall] = []
    reached = (most.depth - 30) * (depth + 8 > most.depth)
    with Progress("inverting a Laplace transform") as progress:
        while True:
            terms = max(terms, int(_TERMS_PER_BIT * depth) + 8)
            if depth + 8 * (not history) > most.depth or terms > most.terms:
                break
            with working_precision(3 * depth // 2 + spare):
                value, size = attempt(Effort(depth, terms))
                if not value.rad() < size * arb((1, -depth)):
                    if spare > 4 * most.depth or size == 0:
                        break
                    spare *= 3
                    continue
                gaps = [abs(value - old).upper() for old in history[-1 - rough :]]
                history.append(value)
                step, growth = 8, 1.5 if rough or gaps else 1.2
                if gaps:
                    ball = value + arb(0, max(gaps) * (4 if rough else 1))
                    reached = max(0, int(ball.rel_accuracy_bits())) * (len(gaps) > rough)
                    settled = len(gaps) > rough and ball.rad() < size * arb((1, -bits)) / depth
                    if reached >= bits or (settled and goal().near_zero):
                        return ball
                    rounds = math.log(most.terms / terms) / math.log(growth)
                    if len(gaps) > rough and terms > 400 and reached + most_gain * rounds < bits:
                        break
                    if _log2(gaps[-1]) < _log2(size) - depth / 2 and not gaps[-1] < abs(value) / 4:
                        step = depth  # the value is far below the function's size
                # A small value needs as many more bits as it is small.
                missing = bits + 10 + int(_log2(size) - _log2(value)) - depth
                step = max(step, min(missing, depth))
            step = max(8, min(step, most.depth - 16 - depth))
            depth, terms = depth + step, int(terms * growth)
            progress.update()
    digits = max(0, int(reached / BITS_PER_DIGIT) - 2)
    raise PrecisionError(f"Laplace inversion reaches {digits} digits here", digits)


def exponential_sums(weights: Sequence[Value], points: Sequence[Value], line: Line) -> list[Value]:
    """``sum(weight * exp(-s*point))`` along the line, as one product of matrices."""
    side = math.isqrt(line.count - 1) + 1
    small, large = [], []
    for weight, point in zip(weights, points, strict=True):
        turn = (acb(0, -line.step) * point).exp()
        row, column = [acb(1)], [weight * acb(-line.start * point).exp()]
        for _ in range(side):
            row.append(row[-1] * turn)
        leap = row.pop()
        for _ in range(side - 1):
            column.append(column[-1] * leap)
        small.append(row)
        large.append(column)
    product = acb_mat(large).transpose().mid() * acb_mat(small).mid()
    return list(product.entries()[: line.count])


def ray_transform(
    density: Callable[[ComplexBall], Value], angle: float, scale: Value, line: Line
) -> list[Value]:
    """The transform of a density that is analytic in the sector of twice this angle; estimated.

    The path is turned by the angle, which damps the oscillation. On it x = exp(v - exp(edge - v)),
    and the trapezoidal rule in v converges geometrically.
    """
    loss = (working_bits() - 10) * math.log(2)
    spacing = arb(2 * math.pi * angle / (loss + 8))
    fastest = abs(acb(line.start, line.step * (line.count - 1)))
    edge = (arb(scale).min(1 / fastest).log() - 3).mid()
    direction, tiny = acb(0, -angle).exp(), arb((1, -working_bits()))
    weights, points = [], []
    for sense in (1, -1):
        previous = arb(0)
        for k in range(sense < 0, _MOST_RAY_NODES):
            squeeze = (-sense * k * spacing).exp()
            x = (edge + sense * k * spacing - squeeze).exp() * direction
            weight = (density(x) * x * spacing * (1 + squeeze)).mid()
            size = (abs(weight) * (-line.start * x.real).exp()).mid()
            if size > tiny:
                weights.append(weight)
                points.append(x)
            elif size < previous:
                break
            previous = size
        else:
            raise PrecisionError("the claims' transform needs too many nodes for its quadrature")
    return exponential_sums(weights, points, line) if points else [acb(0)] * line.count
