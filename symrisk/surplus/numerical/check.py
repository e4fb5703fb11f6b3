"""Tests of numerical results that use the claims' tail alone, and never their transform."""

import math
from collections.abc import Callable
from contextlib import suppress

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.laws.count_claims import CountClaims
from symrisk.laws.numerics import NumericLaw
from symrisk.numerics.laplace import log2
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, number
from symrisk.precision.context import aiming_at, working_precision
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.grid_bounds import GridBounds
from symrisk.surplus.numerical.roots import leading_exponent
from symrisk.surplus.numerical.routes import Routes
from symrisk.surplus.penalty import DEFICIT, UNIT, Penalty
from symrisk.surplus.process import Surplus

_LOG_UNSEEN = -35
_BITS = 128
_GRID_BITS, _MOST_CELLS = (25, 20, 12), 2**16
_QUADRATURE_BITS, _TOLERANCE = 32, 2e-9
_DATA_BITS, _DATA_TOLERANCE = 16, 1e-4
_MOST_KINKS, _LEAST_PANELS = 50, 8
# A central difference is off by the square of its step, and loses that step's bits.
_DIFFERENCE_STEP, _DIFFERENCE_BITS = balls.rational(2) ** -20, 56
# Data have too few digits for differences, and are held against the bounds of a grid.
_MOST_SMOOTH_KINKS, _CHECK_CELLS = 12, 2_048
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
    places = map(balls.ball_of, exponent.law.delays)
    return [balls.exact_value(place.mid()) for place in places if 0 < place < x]


def _against_tails(exponent: Exponent, slope: Function) -> RealBall:
    """The integral of a function times the tails of the claims' densities."""
    law, area = exponent.law, RealBall(0)
    for piece in law.pieces:
        y = sympy.Dummy("y", positive=True)
        tail, end = balls.compiled(piece.tail_formula(y), y), RealBall(law.typical_size)

        def integrand(y: RealBall, tail: Function = tail) -> Value:
            return slope(y) * tail(y)

        negligible = _TOLERANCE**2 * abs(slope(end) * end)
        while piece.end is None and abs(integrand(end) * end).mid() > negligible:
            end *= 2
        last = balls.exact_value((end if piece.end is None else balls.ball_of(piece.end)).mid())
        depth = max(_LEAST_PANELS, int(log2(RealBall(last) / law.typical_size) / 2) + 1)
        edges = {0 * last, *_kinks_below(exponent, last), *(last / 4**k for k in range(depth))}
        area += integral(integrand, sorted(edges), _QUADRATURE_BITS + 4)
    return area


def _ramp(k: int, rate: Value, end: RealBall) -> RealBall:
    """The integral of t**k * exp(rate*t) up to the end."""
    return end ** (k + 1) / (k + 1) * (rate * end).hypgeom_1f1(k + 1, k + 2)


def _mean_charge(exponent: Exponent, penalty: Penalty, root: RealBall, x: Value) -> RealBall:
    """E[h(X)], where h is the penalty convolved with q(y) = x*exp(-root*y) - max(x - y, 0)."""

    def convolved(penalty: Penalty, z: RealBall) -> RealBall:
        total, near = RealBall(0), z.min(x)
        for size, k, growth in penalty.terms:
            a = number(growth)
            part = x * (-root * z).exp() * _ramp(k, a + root, z)
            for j in range(k + 1):
                fall = x * _ramp(j, -a, near) - _ramp(j + 1, -a, near)
                part -= (a * z).exp() * math.comb(k, j) * z ** (k - j) * (-1) ** j * fall
            total += number(size) * part
        return total

    start, slope = number(penalty.at(sympy.S.Zero)), Penalty(expr=penalty.expr.diff(DEFICIT))
    area = _against_tails(
        exponent, lambda z: start * (x * (-root * z).exp() - (x - z).max(0)) + convolved(slope, z)
    )
    atoms = exponent.law.atoms
    return area + sum(number(p) * convolved(penalty, RealBall(number(z))) for z, p in atoms)


def _right_side(exponent: Exponent, penalty: Penalty | None, x: Value) -> Value:
    """Of ``_by_quadrature``. With the leading exponent Phi, only the bounded solution makes it
    D*w(0)*(1 - Phi*x) + intensity*E[h(X)]; see ``_mean_charge``."""
    _, intensity, discount, diffusion = exponent.rates()
    if penalty is None:
        return x
    if penalty.expr == 1 and discount == 0:
        first, second = (exponent.law.limited_moment(k)(RealBall(x)) for k in (1, 2))
        return diffusion + intensity * (x * (exponent.mean() - first) + second / 2)
    root = RealBall(number(leading_exponent(exponent.model, exponent.discount))).mid()
    if root > 0 and not _is_root(exponent, root):
        return balls.unknown()
    start = diffusion * number(penalty.at(sympy.S.Zero)) * (1 - root * x)
    return start + intensity * _mean_charge(exponent, penalty, root, x)


def _by_quadrature(
    exponent: Exponent, function: Function, x: Value, penalty: Penalty | None
) -> bool:
    """The generator's equation, integrated twice. With D = volatility**2/2 and the kernel
    k(y) = c - discount*y - intensity*E[min(X, y)], its left side is D*g + g*k."""
    premium, intensity, discount, diffusion = exponent.rates()
    first, kinks = exponent.law.limited_moment(1), _kinks_below(exponent, x)
    is_data = exponent.law.kink_count > _MOST_KINKS and diffusion == 0
    bits, tolerance = (_DATA_BITS, _DATA_TOLERANCE) if is_data else (_QUADRATURE_BITS, _TOLERANCE)

    def integrand(y: RealBall) -> Value:
        rest = balls.exact_value((x - y).mid())
        return function(rest) * (premium - discount * y - intensity * first(y))

    with aiming_at(bits + (2 if is_data else 6)):
        layer = boundary_layer(exponent.model)  # one follows 0, and a weaker one each kink
        turns = [*kinks, *(start + layer for start in (0, *kinks))]
        edges = sorted({0 * x, x, *kinks, *(x - turn for turn in turns if turn < x)})
        left = diffusion * function(x) + integral(integrand, edges, bits)
    return bool(abs(left / _right_side(exponent, penalty, x) - 1) < tolerance)


def _checked_capital(exponent: Exponent) -> Value:
    """About two claims, and off the kinks."""
    premium, intensity, discount, _ = exponent.rates()
    size = RealBall(exponent.law.typical_size).min(RealBall(premium / (intensity + discount)))
    return balls.exact_value(RealBall(float(size) * 13 / 7))


def is_solution(exponent: Exponent, function: Function, penalty: Penalty | None) -> bool:
    """Whether it is W, or with a penalty the bounded solution."""
    with working_precision(_BITS):
        x, is_ruin = _checked_capital(exponent), penalty == UNIT and exponent.discount == 0
        has_grid = exponent.model.volatility == 0 and not exponent.law.is_estimated
        if has_grid and (is_ruin or penalty is None):
            return _on_grid(GridBounds(exponent, is_ruin), function, x)
        return _by_quadrature(exponent, function, x, penalty)


def are_orders_consistent(scale: Routes, with_integrals: bool) -> bool:
    """Whether its derivative and its integrals are those of W."""
    with working_precision(4 * _DIFFERENCE_BITS):
        x = _checked_capital(scale.exponent) * 5 / 11
        if scale.grid and scale.exponent.law.kink_count >= _MOST_SMOOTH_KINKS:
            with aiming_at(_DATA_BITS):
                bounds = {k: scale.grid.on_grid(x, k, _CHECK_CELLS) for k in (1, -1, -2)}
                return all(abs(scale(x, k) - v).lower() <= e for k, (v, e) in bounds.items())
        step = x * _DIFFERENCE_STEP
        with aiming_at(_DIFFERENCE_BITS):
            ratios = [
                (scale(x + step, k - 1) - scale(x - step, k - 1)) / (2 * step * scale(x, k))
                for k in ((1, 0, -1) if with_integrals else (1,))
            ]
            return not any(abs(ratio - 1) > _TOLERANCE for ratio in ratios)


def _gain_of_atoms(law: NumericLaw, r: RealBall) -> RealBall:
    """Their part of E[exp(r*X) - 1]. Far out, masses underflow in doubles and factors overflow."""
    if r > 0 and any(cut.log_share(float(r)) > _LOG_UNSEEN for cut in law.law.cuts):
        if not isinstance(law.law, CountClaims):
            raise UnsupportedError("no check is built so near the rate of a tail that is listed")
        return RealBall(law.law.law.cgf(float(r))).expm1()
    points, masses = law.atom_arrays
    near = int(np.searchsorted(points * float(r), _LARGEST_EXPONENT)) if r > 0 else len(points)
    total = RealBall(float(np.sum(masses[:near] * np.expm1(float(r) * points[:near]))))
    for point, mass in law.atoms[near:] if near < len(points) else ():
        total += number(mass) * (r * number(point)).expm1()
    return total


def _is_root(exponent: Exponent, s: RealBall) -> bool:
    """Whether the integral of exp(-s*y)*P(X > y) is (c + D*s - discount/s)/intensity."""
    premium, intensity, discount, diffusion = exponent.rates()
    area = _against_tails(exponent, lambda y: (-s * y).exp()) - _gain_of_atoms(exponent.law, -s) / s
    return bool(abs((area * intensity + discount / s) / (premium + diffusion * s) - 1) < _TOLERANCE)


def is_adjustment_coefficient(exponent: Exponent, expr: sympy.Expr) -> bool:
    with working_precision(_BITS), aiming_at(2 * _QUADRATURE_BITS):
        r = RealBall(balls.real_part(number(expr)))
        return bool(0 < r < exponent.law.moment_rate) and _is_root(exponent, -r)
