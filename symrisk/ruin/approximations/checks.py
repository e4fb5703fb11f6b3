"""Each approximation of the ruin probability against the properties that define it.

These read the formula alone, and none of the constants from which it was put together.
"""

import warnings
from collections.abc import Callable
from functools import partial
from itertools import pairwise

import numpy as np
import sympy
from numpy.polynomial import legendre

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.numerics.gamma_tails import gamma_density
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.doubles import Array
from symrisk.precision.refine import agree, refine, sign_of
from symrisk.results.nodes import substitute
from symrisk.surplus.check import QUADRATURE_BITS, agree_at_samples
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.process import Surplus

Check = Callable[[Surplus, sympy.Expr, sympy.Symbol], bool]

_TOLERANCE = 1e-10
_NODES, _GRADED_PANELS, _EVEN_PANELS = 8, 40, (16, 128, 1_024)


def _short(number: sympy.Expr) -> sympy.Rational:
    return sympy.Rational(DOUBLES.number(number))


def _all_agree(model: Surplus, u: sympy.Symbol, *pairs: tuple[sympy.Expr, sympy.Expr]) -> bool:
    mean = _short(model.claims.mean)
    return all(agree_at_samples(*pair, {u: mean * k / 7}) for pair in pairs for k in (2, 13))


def _start(body: sympy.Expr, u: sympy.Symbol) -> sympy.Expr:
    return substitute(body, {u: sympy.S.Zero})


def _loss_moments(model: Surplus, count: int) -> list[sympy.Expr]:
    """E[L**k]/k! for the largest loss L, from the series of its transform drift*s/kappa(s)."""
    drift, moment = model.premium - model.expected_claims, model.claims.moment
    ladder = [model.intensity * moment(k + 2) / sympy.factorial(k + 2) for k in range(count)]
    ladder[0] += model.volatility**2 / 2
    series = [sympy.S.One]
    for _ in range(count):
        series.append(sum(a * b for a, b in zip(ladder, series[::-1], strict=False)) / drift)
    return series[1:]


def _diffusion(model: Surplus, body: sympy.Expr, u: sympy.Symbol) -> bool:
    """An exponential law with the mean of the largest loss."""
    (mean,) = _loss_moments(model, 1)
    return _all_agree(model, u, (_start(body, u), sympy.S.One), (-mean * body.diff(u), body))


def _de_vylder(model: Surplus, body: sympy.Expr, u: sympy.Symbol) -> bool:
    """An exponential tail with the first two moments of the largest loss."""
    first, second = _loss_moments(model, 2)
    length = second / first
    return _all_agree(model, u, (_start(body, u) * length, first), (-length * body.diff(u), body))


def _beekman_bowers(model: Surplus, body: sympy.Expr, u: sympy.Symbol) -> bool:
    """The true start, and from there a gamma density with those two moments."""
    first, second = _loss_moments(model, 2)
    start = model.expected_claims / model.premium if model.volatility == 0 else sympy.S.One
    length = 2 * second / first - first / start
    points = [_short(length * k / 7) for k in (2, 13)]

    def fall() -> Value:
        near, far = (balls.evaluate(body, {u: balls.rational(point)}) for point in points)
        return near - far

    def mass() -> Value:
        shape, size = balls.ball_of(first / start / length), balls.ball_of(start)
        edges = [balls.ball_of(point / length) for point in points]
        return size * integral(partial(gamma_density, shape), edges, QUADRATURE_BITS)

    return agree_at_samples(_start(body, u), start, {}) and agree(fall, mass)


def _subexponential(model: Surplus, body: sympy.Expr, u: sympy.Symbol) -> bool:
    """The integrated tail over the drift, here from the limited mean."""
    excess = model.claims.mean - model.claims.limited_moment(u, 1)
    drift = model.premium - model.expected_claims
    return _all_agree(model, u, (drift * body, model.intensity * excess))


def _cramer_lundberg(model: Surplus, body: sympy.Expr, u: sympy.Symbol) -> bool:
    """C*exp(-R*u), where -drift/kappa(s) tends to C/(s + R) as s falls to -R."""
    start, exponent = _start(body, u), Exponent(model)
    decay = -_start(body.diff(u), u) / start

    def has_residue(bits: int) -> bool:
        with working_precision(3 * bits), aiming_at(3 * bits):
            size, root = map(balls.ball_of, (start, decay))
            gap = root * RealBall((1, -bits))
            miss = size * exponent(gap - root) / (exponent.drift() * gap) + 1
            return bool(abs(miss) < _TOLERANCE)

    point = {u: _short(model.claims.mean)}
    is_exponential = agree_at_samples(body, start * sympy.exp(-decay * u), point, bits=50)
    # Next to a pole of the claims' transform, the limit shows only at a smaller gap.
    return is_exponential and sign_of(decay) > 0 and any(map(has_residue, (48, 160)))


def _renewal(model: Surplus, body: sympy.Expr, u: sympy.Symbol, refined: bool) -> bool:
    """Against its integrals in doubles, all of them from the claims' tail alone."""
    point = DOUBLES.number(model.claims.mean) * 4 / 7
    with warnings.catch_warnings(), working_precision(128):
        warnings.filterwarnings("ignore", ".* is only good for")
        capital = balls.exact_value(RealBall(point))
        value = float(refine(partial(balls.evaluate, body, {u: capital}), 40))
        references = map(partial(_renewal_in_doubles, model, point, refined), _EVEN_PANELS)
        for coarse, fine in pairwise(references):
            if abs(value - fine) < _TOLERANCE * abs(fine):
                return True
            if abs(coarse - fine) < _TOLERANCE * abs(fine):
                break
    return False


def _renewal_in_doubles(model: Surplus, u: float, refined: bool, panels: int) -> float:
    """Gauss panels that are symmetric about u/2, so that a reversed array is taken at u - y."""
    law = Exponent(model).law
    marks = np.r_[DOUBLES.vector(law.delays) / u, 0.5 ** np.arange(_GRADED_PANELS)]
    marks = np.r_[np.minimum(marks, 1 - marks), np.linspace(0, 0.5, panels)]
    marks = np.unique(marks[marks >= 0])
    widths = u * np.r_[np.diff(marks), np.diff(marks)[::-1]][:, None]
    nodes, weights = legendre.leggauss(_NODES)
    fit = np.linalg.inv(legendre.legvander(nodes, _NODES - 1))
    partial_weights = legendre.legval(nodes, legendre.legint(fit, lbnd=-1))

    def running(values: Array) -> Array:
        totals = (values * widths / 2) @ weights
        return (np.cumsum(totals) - totals)[:, None] + (values * widths / 2) @ partial_weights

    tail, factor = law.limited_moment(0), DOUBLES.number(model.intensity / model.premium)
    points = running(np.ones((len(widths), _NODES)))
    h = factor * np.array([[float(tail(RealBall(y))) for y in row] for row in points])
    mass = running(h)
    rest = running(1 - mass)
    density = h + mass**2 / rest
    if refined:
        rate = 2 / (factor * DOUBLES.number(model.claims.moment(2)))
        # Integrated by parts, since at a high loading the two terms with the rate nearly cancel.
        density += rate * mass * (mass[::-1, ::-1] - rest[::-1, ::-1] * mass / rest)
    start = factor * DOUBLES.number(model.claims.mean)
    return float(start - (1 - start) * ((density * widths / 2) @ weights).sum())


CHECKS: dict[str, Check] = {
    "cramer_lundberg": _cramer_lundberg,
    "de_vylder": _de_vylder,
    "beekman_bowers": _beekman_bowers,
    "diffusion": _diffusion,
    "subexponential": _subexponential,
    "seal": partial(_renewal, refined=False),
    "kremer": partial(_renewal, refined=True),
}
