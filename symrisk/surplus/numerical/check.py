"""Tests of numerical results that use the claims' tail alone, and never their transform."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import PrecisionError
from symrisk.laws.numerics import NumericLaw
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import aiming_at, working_precision
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.grid_bounds import GridBounds
from symrisk.surplus.process import Surplus

_BITS = 128
_GRID_BITS, _MOST_CELLS = (25, 20, 12), 2**16
_QUADRATURE_BITS, _TOLERANCE = 32, 2e-9
_MOST_KINKS = 50
_LAYER_WIDTHS = 32  # leave exp(-32) of a boundary layer
_LARGEST_EXPONENT = 600  # that is safe in doubles

Function = Callable[[Value], Value]


def boundary_layer(model: Surplus) -> Value:
    """The capital within which a volatility makes solutions turn; 0 without one.

    A quadrature needs an edge there, or its nodes step over the turn and agree on a wrong sum.
    """
    if model.volatility == 0:
        return balls.rational(0)
    premium, intensity, diffusion = map(
        DOUBLES.number, (model.premium, model.intensity, model.volatility**2 / 2)
    )
    width = diffusion / max(premium, math.sqrt(intensity * diffusion))
    return balls.exact_value(RealBall(_LAYER_WIDTHS * float(width)))


def _on_grid(grid: GridBounds, function: Function, x: Value) -> bool:
    """Within the proved bounds of the renewal equation: 7 digits, or what the cells allow."""
    for bits in _GRID_BITS:
        with suppress(PrecisionError), aiming_at(bits + 2):
            return bool(grid.enclosure(x, 0, bits, _MOST_CELLS).overlaps(RealBall(function(x))))
    return False


def _kinks_below(exponent: Exponent, x: Value) -> list[Value]:
    if exponent.law.kink_count > _MOST_KINKS:
        return []
    places = (balls.as_ball(balls.evaluate(delay, {})) for delay in exponent.law.delays)
    return [balls.exact_value(place.mid()) for place in places if 0 < place < x]


def _by_quadrature(exponent: Exponent, function: Function, x: Value, ruin: bool) -> bool:
    """The generator's equation, integrated twice. With D = volatility**2/2 and the kernel
    k(y) = c - discount*y - intensity*E[min(X, y)], it makes D*g + g*k equal to x for W, and to
    D + intensity*(the integral of the stop-loss premium up to x) for ruin."""
    premium, intensity, discount, diffusion = exponent.rates()
    first, second = map(exponent.law.limited_moment, (1, 2))
    kinks, end = _kinks_below(exponent, x), RealBall(x)

    def integrand(y: RealBall) -> Value:
        rest = balls.exact_value((x - y).mid())
        return function(rest) * (premium - discount * y - intensity * first(y))

    with aiming_at(_QUADRATURE_BITS + 6):
        layer = boundary_layer(exponent.model)  # one follows 0, and a weaker one each kink
        turns = [*kinks, *(start + layer for start in (0, *kinks))]
        edges = sorted({0 * x, x, *kinks, *(x - turn for turn in turns if turn < x)})
        left = diffusion * function(x) + integral(integrand, edges, _QUADRATURE_BITS)
    area = x * (exponent.mean() - first(end)) + second(end) / 2 if ruin else 0
    return bool(abs(left / (diffusion + intensity * area if ruin else x) - 1) < _TOLERANCE)


def is_scale(exponent: Exponent, function: Function, ruin: bool) -> bool:
    """Whether it is W, or the ruin probability, at a capital of about two claims."""
    with working_precision(_BITS):
        premium, intensity, discount, diffusion = exponent.rates()
        size = RealBall(exponent.law.typical_size).min(RealBall(premium / (intensity + discount)))
        x = balls.exact_value(RealBall(float(size) * 13 / 7))
        if diffusion == 0:
            return _on_grid(GridBounds(exponent, ruin), function, x)
        return _by_quadrature(exponent, function, x, ruin)


def _gain_of_atoms(law: NumericLaw, r: RealBall) -> RealBall:
    """Their part of E[exp(r*X) - 1]. Far out, masses underflow in doubles and factors overflow."""
    points, masses = law.atom_arrays
    near = int(np.searchsorted(points, _LARGEST_EXPONENT / float(r)))
    total = RealBall(float(np.sum(masses[:near] * np.expm1(float(r) * points[:near]))))
    for point, mass in law.atoms[near:] if near < len(points) else ():
        total += balls.evaluate(mass, {}) * (r * balls.evaluate(point, {})).expm1()
    return total


def is_adjustment_coefficient(exponent: Exponent, number: sympy.Expr) -> bool:
    """Whether the integral of exp(r*y)*P(X > y) is (c - D*r)/intensity, to 8 digits."""
    law = exponent.law
    with working_precision(_BITS), aiming_at(2 * _QUADRATURE_BITS):
        premium, intensity, _, diffusion = exponent.rates()
        r = RealBall(balls.real_part(balls.evaluate(number, {})))
        if not 0 < r < law.moment_rate:
            return False
        area = _gain_of_atoms(law, r) / r
        for piece in law.pieces:
            y = sympy.Dummy("y", positive=True)
            tail, end = balls.compiled(piece.tail_formula(y), y), RealBall(law.typical_size)

            def integrand(y: RealBall, tail: Function = tail) -> Value:
                return (r * y).exp() * tail(y)

            while piece.end is None and not integrand(end) * end < _TOLERANCE**2 / r:
                end *= 2
            last = balls.exact_value(
                (end if piece.end is None else balls.as_ball(balls.evaluate(piece.end, {}))).mid()
            )
            depth = max(8, int(math.log(float(last) / law.typical_size, 4)) + 1)
            edges = sorted(
                {0 * last, *_kinks_below(exponent, last), *(last / 4**k for k in range(depth))}
            )
            area += integral(integrand, edges, _QUADRATURE_BITS + 4)
        return bool(abs(area * intensity / (premium - diffusion * r) - 1) < _TOLERANCE)
