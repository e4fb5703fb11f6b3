"""Laplace transforms of point masses and of analytic densities, at evenly spaced points."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from flint import acb, acb_mat, arb

from symrisk.errors import PrecisionError
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import estimated, working_bits

_MOST_RAY_NODES = 200_000
_RAY_GUARD_BITS = 10
_RAY_MARGIN, _EDGE_MARGIN = 8, 3  # in natural logarithms: of the rule's error, of the least feature
_BITS_LOST = 24  # to rounded powers, or to the rule below
_ATOMS_AT_ONCE = 4_000  # bounds the memory of the matrices


class Line(NamedTuple):
    """The points ``start + i*k*step`` for k below ``count``."""

    start: RealBall
    step: RealBall
    count: int  # type: ignore[assignment]

    def points(self) -> list[ComplexBall]:
        return [acb(self.start, k * self.step) for k in range(self.count)]


def exponential_sums(weights: Sequence[Value], points: Sequence[Value], line: Line) -> list[Value]:
    """``sum(weight * exp(-s*point))`` along the line, as a product of matrices; estimated.

    With k = j*side + i, exp(-i*k*step*point) is a product of two powers. So about 2*sqrt(count)
    products a point and one product of matrices give all values. Only midpoints are multiplied.
    The radius is a heuristic: ``_BITS_LOST`` bits of 1 plus the first value.
    """
    side = math.isqrt(line.count - 1) + 1
    product = acb_mat(side, side)
    for first in range(0, len(points), _ATOMS_AT_ONCE):
        small, large, part = [], [], slice(first, first + _ATOMS_AT_ONCE)
        for weight, point in zip(weights[part], points[part], strict=True):
            turn = (acb(0, -line.step) * point).exp()
            row, column = [acb(1)], [weight * acb(-line.start * point).exp()]
            for _ in range(side):
                row.append(row[-1] * turn)
            leap = row.pop()
            for _ in range(side - 1):
                column.append(column[-1] * leap)
            small.append(row)
            large.append(column)
        product += acb_mat(large).transpose().mid() * acb_mat(small).mid()
    values = list(product.entries()[: line.count])
    spread = estimated(0, (1 + abs(values[0])) * arb((1, _BITS_LOST - working_bits())))
    return [value + acb(spread, spread) for value in values]


def ray_rule(
    density: Callable[[ComplexBall], Value], angle: float, scale: Value, line: Line
) -> tuple[list[Value], list[Value]]:
    """Weights and points whose exponential sums are the density's transform up to the line's end.

    The density is analytic in the sector of twice this angle. The path is turned by the angle,
    which damps the oscillation. On it x = exp(v - exp(edge - v)), and the trapezoidal rule in v
    has an error near exp(-2*pi*angle/spacing) (Takahasi and Mori 1974).
    """
    loss = (working_bits() - _RAY_GUARD_BITS) * math.log(2)
    spacing = arb(2 * math.pi * angle / (loss + _RAY_MARGIN))
    fastest = abs(acb(line.start, line.step * (line.count - 1)))
    edge = (arb(scale).min(1 / fastest).log() - _EDGE_MARGIN).mid()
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
    return weights, points
