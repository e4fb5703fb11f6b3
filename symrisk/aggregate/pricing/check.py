"""Prices from their definitions, in doubles, by SciPy's quadrature of the tail.

Moments of a total come from those of one claim in that way, and from the counts' probabilities.
"""

import math
import warnings
from collections.abc import Callable
from itertools import pairwise

import numpy as np
import scipy
import sympy

from symrisk.aggregate.pricing.risks import Part, Risk, Sums
from symrisk.aggregate.pricing.tails import LawTail, TotalTail, X
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import UnsupportedError
from symrisk.laws.base import ClaimLaw
from symrisk.laws.numerics import numeric_law
from symrisk.precision import balls
from symrisk.precision.balls import RealBall
from symrisk.precision.context import aiming_at, hurried, working_precision

Tail = LawTail | TotalTail
_BITS = 128
FINE, COARSE = 1e-8, 1e-4
"""The relative errors that are found where the tail has a formula or a lattice, and elsewhere."""
_FAR_OCTAVES, _LEVEL = (1_000, 50, 16), 0.99
_FURTHEST = 700  # in log(x)


def _mean(tail: Tail, weight: sympy.Expr, power: float = 1) -> RealBall:
    """Of the weight less its value at 0, under the law whose tail is this one to the power."""
    at, slope = (balls.compiled(part, X) for part in (weight, weight.diff(X)))
    if (steps := tail.steps()) is not None:
        points, masses = steps
        shares = -np.diff(np.maximum(np.cumsum(masses[::-1])[::-1], 0) ** power, append=0)
        pairs = zip(points.tolist(), shares.tolist(), strict=True)
        return sum(at(RealBall(x)) * share for x, share in pairs if share) - at(RealBall(0))
    tolerance = (FINE if isinstance(tail, LawTail) else COARSE) / 30

    def function(x: float) -> float:
        with aiming_at(int(-math.log2(tolerance)) + 2), hurried():
            height = balls.as_ball(tail.at(x))
            return float(slope(RealBall(x)) * height**power) if height > 0 else 0.0

    def area(function: Callable[[float], float], low: float, high: float, known: float) -> float:
        with warnings.catch_warnings(action="ignore"):  # a poor value fails the comparison
            return scipy.integrate.quad(
                function, low, high, epsabs=tolerance * known, epsrel=tolerance, limit=200
            )[0]

    end = math.inf if tail.end is sympy.oo else float(DOUBLES.number(tail.end))
    edges = sorted({x for x in (*DOUBLES.vector(tail.kinks), min(tail.size, end)) if x <= end})
    total = sum(area(function, low, high, 0) for low, high in pairwise(edges))
    low, width = math.log(edges[-1] or 1), 1.0
    while end and low < (last := min(math.log(end), _FURTHEST)):
        high = min(low + width, last)
        total += area(lambda y: function(math.exp(y)) * math.exp(y), low, high, total)
        if function(math.exp(high)) * math.exp(high) * _FURTHEST < tolerance * total:
            break
        low, width = high, 2 * width
    return RealBall(total)


def _tail_of(risk: Risk) -> Tail:
    if isinstance(risk, Part):
        return TotalTail(risk.total, risk.start, risk.limit)
    assert isinstance(risk, Sums)
    subject = risk.subject
    if isinstance(subject, ClaimLaw):
        return LawTail(subject)
    return TotalTail(subject, sympy.S.Zero, sympy.oo)


def _of_one(tail: Tail, principle: str, a: sympy.Expr) -> list[RealBall]:
    """E[exp(t*X)] and as many derivatives as the principle needs, at t = 0 or t = a."""
    if principle in ("exponential", "esscher"):
        if isinstance(tail, LawTail) and a >= tail.listed_rate:
            raise UnsupportedError("no check is built so near the rate of a tail that is listed")
        weights = [sympy.exp(a * X), X * sympy.exp(a * X)][: 1 + (principle == "esscher")]
    else:
        weights = [sympy.S.Zero, X, X**2][: 2 + (principle != "expected_value")]
    found = [_mean(tail, weight) if weight else RealBall(0) for weight in weights]
    return [1 + found[0], *found[1:], RealBall(0), RealBall(0)][:3]


def _cumulants(risk: Risk, principle: str, a: sympy.Expr) -> list[RealBall]:
    """log E[exp(t*X)] and its two derivatives."""
    if isinstance(risk, Part) and risk.limit is sympy.oo and principle == "expected_value":
        whole = _cumulants(Sums(risk.total), principle, a)
        below = _mean(TotalTail(risk.total, sympy.S.Zero, risk.start), X) if risk.start else 0
        if (rest := whole[1] - below) > whole[1] / 10:  # or else too much has cancelled
            return [whole[0], rest, RealBall(0)]
    if isinstance(risk, Part):
        moments = [_of_one(_tail_of(risk), principle, a)]
    else:
        assert isinstance(risk, Sums)
        laws = dict.fromkeys(factor.claims for factor in risk.factors)
        of_claims, moments = {law: _of_one(LawTail(law), principle, a) for law in laws}, []
        for counts, claims in risk.factors:
            m, first, second = of_claims[claims]
            p, slope, half = (counts.pgf_taylor(k)(m) for k in range(3))
            moments.append([p, slope * first, slope * second + 2 * half * first**2])
    rows = [(m.log(), first / m, second / m - (first / m) ** 2) for m, first, second in moments]
    return [sum((row[k] for row in rows), RealBall(0)) for k in range(3)]


def price(risk: Risk, principle: str, a: sympy.Expr) -> float:
    with working_precision(_BITS):
        size = balls.ball_of(a)
        if principle == "proportional_hazard":
            return float(_mean(_tail_of(risk), X, float(1 / size)))
        logarithm, mean, variance = _cumulants(risk, principle, a)
        loadings = {"expected_value": mean, "variance": variance}
        loadings |= {"standard_deviation": abs(variance).sqrt(), "esscher": RealBall(0)}
        is_loaded = principle in loadings
        return float(mean + size * loadings[principle] if is_loaded else logarithm / size)


def tolerance(risk: Risk, principle: str) -> float:
    if isinstance(risk, Sums) and principle != "proportional_hazard":
        return FINE
    tail = _tail_of(risk)
    is_summed = isinstance(tail, LawTail) or (
        tail.is_lattice and principle != "proportional_hazard"
    )
    return FINE if is_summed else COARSE


def _keeps_rising(law: ClaimLaw, weight: sympy.Expr, power: sympy.Expr) -> bool:
    """Whether the integrand, over log(x), has stopped falling very far out."""
    with working_precision(4 * _FAR_OCTAVES[0]), aiming_at(_BITS, guides=True):
        tail, slope = numeric_law(law).limited_moment(0), balls.compiled(weight.diff(X), X)
        for octave in _FAR_OCTAVES:
            near, far = (
                x * slope(x) * abs(balls.as_ball(tail(x))) ** balls.ball_of(power)
                for x in (RealBall((1, octave + k)) for k in (0, 1))
            )
            if far == 0 or far > _LEVEL * near or far < _LEVEL * near:
                return bool(far > _LEVEL * near)
    raise UnsupportedError("the check cannot follow this tail far enough")


def diverges(risk: Risk, principle: str, a: sympy.Expr) -> bool:
    """From the claims' tails far out, or else from the counts."""
    whole = Sums(risk.total) if isinstance(risk, Part) else risk
    assert isinstance(whole, Sums)
    order = 1 + (principle in ("variance", "standard_deviation"))
    tilts = {"exponential": sympy.exp(a * X), "esscher": X * sympy.exp(a * X)}
    power = 1 / a if principle == "proportional_hazard" else sympy.S.One
    for counts, claims in whole.factors:
        if not claims.accuracy and _keeps_rising(claims, tilts.get(principle, X**order), power):
            return True
        if counts.factorial_moment(order) is sympy.oo:
            return True
    if whole.subject.accuracy:
        raise UnsupportedError("no check of an infinite price is built for a tail that is listed")
    if principle not in tilts:
        return False
    with working_precision(_BITS):
        return any(
            float(_of_one(LawTail(claims), "exponential", a)[0].log()) >= end * (1 - FINE)
            for counts, claims in whole.factors
            if (end := counts.log_radius) < math.inf
        )
