"""When a path may be stopped, from bounds on what it could still contribute."""

import math
from dataclasses import dataclass

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.simulation.dynamics import Dynamics


@dataclass(frozen=True)
class Stopping:
    """A path stops once it is above ``level`` and past ``horizon``; at ``deadline`` in any case."""

    level: float
    horizon: float
    deadline: float
    ruin_is_certain: bool
    ruin_bias: float
    money_bias: float


def _decay(dynamics: Dynamics, income: float) -> float:
    """A rate r > 0 with intensity * (E[exp(r*X)] - 1) <= income * r, or 0 if none is found."""
    claims = dynamics.claims
    low, high = 0.0, min(claims._tail_rate, 500 / float(DOUBLES.number(claims.mean)))
    while high - low > 1e-3 * high and high > 1e-300:
        middle = sympy.Rational(f"{(low + high) / 2:.6e}")
        growth = DOUBLES.number((claims._laplace_transform(-middle) - 1) / middle)
        low, high = (
            (float(middle), high) if dynamics.intensity * growth <= income else (low, float(middle))
        )
    return low


def _safe_level(dynamics: Dynamics, tolerance: float) -> tuple[float, float]:
    """A level from which ruin has at most that probability, and the rate of the bound.

    Above a floor the income is at least what is earned there, so Lundberg's bound holds for
    falling to it. A linear barrier multiplies that by at most income/slope (Gerber 1981).
    """
    mean = float(DOUBLES.number(dynamics.claims.mean))
    expected = dynamics.intensity * mean
    floors = [0.0]
    if dynamics.interest:
        even = max(0.0, (expected - dynamics.premium) / dynamics.interest)
        floors = [even + mean * size for size in (0, 4, 16, 64, 256)]
    best = (math.inf, 0.0)
    for floor in floors:
        income = dynamics.premium + dynamics.interest * floor
        if income > expected * (1 + 1e-12) and (rate := _decay(dynamics, income)):
            factor = income / dynamics.slope if dynamics.slope else 1.0
            best = min(best, (floor + math.log(factor / tolerance) / rate, rate))
    return best


def stopping_rule(
    dynamics: Dynamics, b: float, tolerance: float, deadline: float | None
) -> Stopping:
    """Probabilities get a bias of at most ``tolerance``, and money so many mean claims."""
    if deadline is not None:
        return Stopping(math.inf, math.inf, deadline, False, 0.0, 0.0)
    mean, discount = float(DOUBLES.number(dynamics.claims.mean)), dynamics.discount
    level, rate = (math.inf, 0.0) if dynamics.slope == 0 else _safe_level(dynamics, tolerance)
    certain = math.isinf(level)
    horizon = 0.0
    if discount and (certain or dynamics.slope is not None):
        slope, interest = dynamics.slope or 0.0, dynamics.interest

        def at_stake(time: float) -> float:
            """All later income, or all later claims."""
            income = dynamics.premium + interest * (b + slope * (time + 1 / discount))
            return max(income, dynamics.intensity * mean, discount * mean) / discount

        for _ in range(20):
            horizon = math.log(at_stake(horizon) / (tolerance * mean)) / discount
    if certain:
        return Stopping(
            -math.inf if discount else math.inf,
            horizon,
            math.inf,
            True,
            0.0,
            tolerance * mean * bool(discount),
        )
    # The same martingale bounds the mean of exp(rate * deficit), and so that of the deficit.
    return Stopping(
        level, horizon, math.inf, False, tolerance, tolerance * max(mean, 1 / (math.e * rate))
    )
