"""Tests of ruin within a horizon: its conditions, its equation, and bounds at an inner point."""

import math
from collections.abc import Callable

import numpy as np

from symrisk.aggregate.true.factors import Factor
from symrisk.aggregate.true.measures import measures_of
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.symbols import fresh_symbol
from symrisk.laws.counts import Poisson
from symrisk.laws.layer import Layer
from symrisk.laws.numerics import numeric_law
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, as_rational
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.doubles import Array
from symrisk.ruin.horizon.on_lattice import QUICK_LATTICE_WORK, work_on_lattice
from symrisk.ruin.horizon.totals import between_totals
from symrisk.surplus.numerical.check import boundary_layer
from symrisk.surplus.process import Surplus

_CELLS = 4_000  # up to the capital and all income
_MOST_INCOME = 5  # in capitals; more would leave few cells to a claim
_ROUNDING = 1e-11  # of all steps in doubles

Ruin = Callable[[Value, Value], Value]


def is_ruin_by(model: Surplus, psi: Ruin) -> bool:
    """Whether ``psi(u, t)`` is the probability of ruin up to the time t."""
    with working_precision(256):
        t = balls.exact_value(RealBall(997 / (811 * DOUBLES.number(model.intensity))))
        u = balls.exact_value(RealBall(numeric_law(model.claims).typical_size * 1009 / 701))
        if model.volatility == 0 and not _is_within_bounds(model, psi, u, 2 * t):
            return False
        work = work_on_lattice(model, u, t, balls.number(model.premium))
        if model.claims.is_rational or (model.premium != 0 and work < QUICK_LATTICE_WORK):
            return _meets_conditions(model, psi, u, t) and _meets_equation(model, psi, u, t)
        return _meets_totals(model, psi, u, t)


def _meets_conditions(model: Surplus, psi: Ruin, u: Value, t: Value) -> bool:
    """No ruin at the start, and with a volatility ruin at once from 0; both to 9 digits."""
    with aiming_at(36):
        if model.volatility != 0:
            if not abs(psi(0 * u, t) - 1) < 1e-9:
                return False
            reach = (float(u) / DOUBLES.number(model.volatility)) ** 2
            t = min(t, balls.exact_value(RealBall(reach)))
    # So soon, the Brownian motion is far from u, and ruin needs a claim.
    with aiming_at(8):
        return bool(abs(psi(u, t / 2**31)) < 1e-9)


def _is_within_bounds(model: Surplus, psi: Ruin, u: Value, t: Value) -> bool:
    """Between ruin with the claims rounded down to a lattice, and with them rounded up."""
    premium, intensity = (float(DOUBLES.number(r)) for r in (model.premium, model.intensity))
    if premium * float(t) > _MOST_INCOME * float(u):
        t = balls.exact_value(RealBall(_MOST_INCOME * float(u) / premium))
    income, claims = premium * float(t), intensity * float(t)
    start = int(_CELLS * float(u) / (float(u) + income))
    unit, tail = u / start, numeric_law(model.claims).limited_moment(0)
    tails = [float(balls.as_ball(tail(RealBall(k * unit))).mid()) for k in range(1, _CELLS + 4)]
    down = -np.diff([1.0, *tails])
    low = _by_steps(down, claims, start, income / float(unit))
    high = _by_steps(np.r_[0, down[:-1]], claims, start, income / float(unit))
    with aiming_at(14):
        return bool(RealBall(low - _ROUNDING).union(high + _ROUNDING).overlaps(psi(u, t)))


def _by_steps(masses: Array, claims: float, capital: int, income: float) -> float:
    """Ruin for whole claim sizes, of which ``claims`` are expected while the income comes in.

    A step earns one unit. It is survived if its end finds the total within the means of its start.
    """
    size = 1 << (2 * len(masses)).bit_length()
    whole = math.floor(income)
    each = claims / income if whole else 0.0
    step, last = (np.fft.rfft(_total(masses, n), size) for n in (each, claims - whole * each))
    alive = np.ones(1)
    for earned in range(whole + 1):
        moved = np.fft.rfft(alive, size) * (step if earned < whole else last)
        alive = np.fft.irfft(moved)[: capital + earned + 1]
    return float(1 - alive.sum())


def _total(masses: Array, claims: float) -> Array:
    """The masses of a compound Poisson total, by Panjer's recursion."""
    weights, total = claims * masses * np.arange(len(masses)), np.zeros(len(masses))
    total[0] = math.exp(claims * (masses[0] - 1))
    for k in range(1, len(masses)):
        total[k] = np.einsum("i,i", weights[k:0:-1], total[:k]) / k
    return total


def _meets_totals(model: Surplus, psi: Ruin, u: Value, t: Value) -> bool:
    """The ballot theorem at 0 to 5 digits, and the bounds for a short time at u."""
    with aiming_at(18):
        income, brief = balls.as_ball(balls.number(model.premium) * t), t / 2**10
        if not between_totals(model, u, brief, 18).overlaps(psi(u, brief)):
            return False
        if model.premium == 0:
            return True
        # With claims capped at the income, so that their mean is finite.
        x = as_rational(balls.exact_value(income.mid()))
        counts = Poisson(mean=model.intensity * as_rational(t))
        capped = measures_of((Factor(counts, Layer(model.claims, limit=2 * x)),))
        paid = capped.best("stop_loss", 0 * u, 20) - capped.best("stop_loss", balls.rational(x), 20)
        return bool(abs(psi(0 * u, t) * income / paid - 1) < 1e-5)


def _meets_equation(model: Surplus, psi: Ruin, u: Value, t: Value) -> bool:
    """At one point, with differences for derivatives."""
    with aiming_at(128):
        rates = (model.premium, model.intensity, model.volatility**2 / 2)
        premium, intensity, diffusion = map(balls.number, rates)
        du, dt, middle = u / 10**10, t / 10**10, psi(u, t)
        above, below = psi(u + du, t), psi(u - du, t)
        right = premium * (above - below) / (2 * du) - intensity * middle
        right += diffusion * (above + below - 2 * middle) / du**2
        left = (psi(u, t + dt) - psi(u, t - dt)) / (2 * dt)
    with aiming_at(40):
        convolved = _convolved(model, lambda x: psi(x, t), u)
    right += intensity * (numeric_law(model.claims).tail(u) + convolved)
    return bool(abs(left - right) <= intensity * middle / 10**9)


def _convolved(model: Surplus, psi: Callable[[Value], Value], u: Value) -> Value:
    claims = model.claims
    if not claims.is_rational:
        atoms = ((balls.rational(x), p) for x, p in claims.parts().atoms.items())
        return sum(balls.number(p) * psi(u - x) for x, p in atoms if x <= u)
    y = fresh_symbol("y", ())
    density = balls.compiled(-claims.tail_formula(y).diff(y), y)
    edges = {0 * u, u, max(u - boundary_layer(model), 0 * u)}
    if claims.rational_transform.denominator.degree > 1:
        edges |= {u / 16**k for k in (3, 2, 1)}
    return integral(lambda x: psi((u - x).mid()) * density(x), sorted(edges), 36)
