"""When a path may be stopped, from bounds on what it could still contribute."""

import math
from dataclasses import dataclass, replace

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import ParameterError, UnsupportedError
from symrisk.laws.numerics import numeric_law
from symrisk.precision import balls
from symrisk.precision.balls import RealBall
from symrisk.precision.context import working_precision
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.renewal_arrivals import SparreAndersen
from symrisk.simulation.dynamics import Dynamics

UNBOUNDED = "no bound on late ruin is built for this heavy tail and income; give horizon="
_MOST_HEAVY_CLAIMS = 2_000
_FLOORS = (0, 4, 16, 64, 256)  # mean claims above the level at which income meets the claims
_ROUNDED_UP = 1.001  # makes four digits an upper bound


@dataclass(frozen=True)
class Stopping:
    """A path stops once it is above ``level`` and past ``horizon``; at ``deadline`` in any case."""

    level: float
    horizon: float
    deadline: float
    ruin_is_certain: bool
    ruin_bias: float
    money_bias: float
    deficit_bias: float
    roulette: tuple[float, float] | None = None
    """With this, half of the stopped paths go on, until level and horizon are so much higher."""


def _decay(dynamics: Dynamics, income: float) -> float:
    """A rate r > 0 with intensity * (E[exp(r*X)] - 1) <= income * r, or 0 if none is found.

    By bisection to three digits. It is at most the adjustment coefficient, so that Lundberg's
    bound exp(-r*u) holds with it.
    """
    claims = dynamics.claims
    high = 1 / dynamics.mean_claim
    # Jensen's inequality rules out all rates above this one.
    high *= 2 + 2 * math.log1p(income * high / dynamics.intensity)
    low, high = 0.0, min(claims.tail_rate, high)
    while high - low > 1e-3 * high and high > 1e-300:
        middle = sympy.Rational(f"{(low + high) / 2:.6e}")
        if claims.is_rational:
            growth = DOUBLES.number((claims.laplace_transform(-middle) - 1) / middle)
        else:
            with working_precision(128):
                point = RealBall(balls.rational(middle))
                growth = float((numeric_law(claims).transform(-point) - 1) / point)
        is_safe = dynamics.intensity * growth <= income
        low, high = (float(middle), high) if is_safe else (low, float(middle))
    return low


def _safe_level(dynamics: Dynamics, tolerance: float) -> tuple[float, float]:
    """A level from which ruin has at most that probability, and the rate of the bound.

    Above a floor the income is at least what is earned there, so Lundberg's bound holds for
    falling to it. A linear barrier multiplies that by at most income/slope (Gerber 1981).
    """
    mean = dynamics.mean_claim
    expected = dynamics.intensity * mean
    if dynamics.volatility or isinstance(dynamics.model, SparreAndersen):
        if dynamics.model.ruin_is_certain:
            return math.inf, 0.0
        rate = float(dynamics.model.adjustment_coefficient())
        return -math.log(tolerance) / rate, rate
    floors = [0.0]
    if dynamics.interest:
        even = max(0.0, (expected - dynamics.premium) / dynamics.interest)
        floors = [even + mean * size for size in _FLOORS]
    best = (math.inf, 0.0)
    for floor in floors:
        income = dynamics.premium + dynamics.interest * floor
        if income > expected * (1 + 1e-12) and (rate := _decay(dynamics, income)):
            factor = income / dynamics.slope if dynamics.slope else 1.0
            best = min(best, (floor + math.log(factor / tolerance) / rate, rate))
    return best


def _heavy_level(dynamics: Dynamics, tolerance: float) -> tuple[float, float]:
    """A level, and the probability of ruin from there, for a tail without Lundberg's bound.

    That probability falls so slowly that the level is capped by the work to reach it. The surplus
    stays above one that earns only the barrier's slope, or only the interest on half the level.
    """
    mean = dynamics.mean_claim
    level, expected = mean, dynamics.intensity * mean
    while math.isfinite(level):
        floor = level / 2 if dynamics.interest else 0.0
        income = dynamics.slope or dynamics.premium + dynamics.interest * floor
        if income > expected * (1 + 1e-9):
            rates = {"intensity": dynamics.intensity, "volatility": dynamics.volatility}
            bound = CramerLundberg(dynamics.claims, premium=income, **rates)
            chance = _ROUNDED_UP * float(bound.ruin_probability()(level - floor, digits=4))
            claims = 2 * level * dynamics.intensity / (income - expected)
            if chance < tolerance or claims > _MOST_HEAVY_CLAIMS:
                return level, min(chance, 1.0)
        elif dynamics.slope or not dynamics.interest:
            break
        level *= 2
    return -math.inf, 1.0


def _horizon(dynamics: Dynamics, b: float, allowed: float) -> float:
    """From when on all income, and all claims of a finite mean, are worth less than allowed.

    A fixed-point iteration: with interest, the income depends on the horizon, but only inside a
    logarithm, so 20 rounds settle it.
    """
    slope, discount, horizon = dynamics.slope or 0.0, dynamics.discount, 0.0
    mean = dynamics.mean_claim if dynamics.mean_claim < math.inf else 0.0
    claims = dynamics.intensity * mean
    if isinstance(dynamics.model, SparreAndersen) and dynamics.slope is not None:
        wait = dynamics.model.waits.laplace_transform(sympy.Rational(discount))
        claims = mean * discount * float(DOUBLES.number(wait / (1 - wait)))
    for _ in range(20):
        income = dynamics.premium + dynamics.interest * (b + slope * (horizon + 1 / discount))
        at_stake = max(income, claims, discount * mean) / discount
        horizon = math.log(min(at_stake / allowed, 1e300)) / discount
    return horizon


def stopping_rule(
    dynamics: Dynamics, b: float, tolerance: float, deadline: float | None
) -> Stopping:
    """Probabilities get a bias of at most ``tolerance``, and money so many mean claims."""
    if deadline is not None:
        return Stopping(math.inf, math.inf, deadline, False, 0.0, 0.0, 0.0)
    model, discount = dynamics.model, dynamics.discount
    has_mean = dynamics.claims.mean is not sympy.oo
    mean = float(DOUBLES.number(model.claims.mean if has_mean else model.premium / model.intensity))
    money = tolerance * mean
    horizon = _horizon(dynamics, b, money) if discount else 0.0
    late = money if has_mean else math.inf
    if dynamics.cost is not None:
        return Stopping(-math.inf, horizon, math.inf, False, 0.0, money, late)
    if dynamics.rate is not None:
        rule = stopping_rule(dynamics.lowest, b, tolerance, None)
        return replace(rule, horizon=max(rule.horizon, horizon), money_bias=money * bool(discount))
    if dynamics.slope == 0 or (not dynamics.interest and model.ruin_is_certain):
        if not discount and dynamics.slope != 0 and model.loading == 0:
            raise ParameterError(
                "at a loading of 0 ruin is certain, but its mean time is infinite; "
                "give horizon= or a discount"
            )
        level, bias = (-math.inf, late) if discount else (math.inf, 0.0)
        return Stopping(level, horizon, math.inf, True, 0.0, money * bool(discount), bias)
    if not dynamics.claims.tail_rate:
        level, chance = _heavy_level(dynamics, tolerance)
        if math.isinf(level) and not discount:
            raise UnsupportedError(UNBOUNDED)
        deficit = late if discount else math.inf
        return Stopping(level, horizon, math.inf, False, chance, money, deficit)
    level, rate = _safe_level(dynamics, tolerance)
    if math.isinf(level):
        raise ParameterError("the loading is too near 0 for a stopping level; give horizon=")
    # The same martingale bounds the mean of exp(rate * deficit), and so that of the deficit.
    money = tolerance * max(mean, 1 / (math.e * rate))
    horizon *= dynamics.slope is not None
    return Stopping(level, horizon, math.inf, False, tolerance, money, money)
