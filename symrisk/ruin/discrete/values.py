"""The choice of a route to psi."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import sympy

from symrisk import limits
from symrisk.aggregate.chernoff import least
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import Outcome, goal, is_hurried, outcome, working_bits
from symrisk.precision.refine import out_of_reach
from symrisk.ruin.discrete import rational
from symrisk.ruin.discrete.by_fft import by_fft
from symrisk.ruin.discrete.on_lattice import lattice_work, on_lattice
from symrisk.surplus.periods import LossExponent, Periods

_QUICK_WORK = 1e6
_LONG_HORIZON = 200
_TOO_FINE = "more would need a finer lattice than the limit on the work allows"


@lru_cache(maxsize=32)
def _coefficient(model: Periods, bits: int) -> Outcome[RealBall | None]:
    return outcome(LossExponent(model).adjustment_coefficient)


def coefficient(model: Periods) -> RealBall:
    """The adjustment coefficient."""
    if model.order:
        modes = rational.ruin_modes(model, working_bits())
        real = [-mode.root for mode in modes.modes if not mode.oscillates] if modes else []
        return real[0].min(real[:2][-1]) if real else balls.unknown()
    if (root := _coefficient(model, working_bits()).used()) is None:
        raise PrecisionError("the adjustment coefficient is too close to the tail's own rate")
    return root


def _late(model: Periods, u: Value, periods: int) -> RealBall:
    """A bound on ruin after so many periods: ``exp(-r*u) * E[exp(r*Y)]**periods``, for r <= R."""
    if periods < _LONG_HORIZON or model.has_heavy_tail or model.ruin_is_certain:
        return RealBall(1)
    if not (top := coefficient(model).lower()) > 0:
        return RealBall(1)
    exponent, share = LossExponent(model), balls.rational(sympy.Rational(1, periods))

    def logarithm(r: float) -> RealBall:
        return exponent(RealBall(-r)) - r * RealBall(u * share)

    best = least(lambda r: float(logarithm(r)), float(top) / 100, float(top) * 0.99)[0]
    return (logarithm(best) * periods).exp()


def _exact_route(model: Periods, u: Value, periods: int | None) -> tuple[float, Callable[[], Value]]:
    """Its work, which is infinite where there is none."""
    if not model.order:
        return lattice_work(model, u, periods), partial(on_lattice, model, u, periods)
    if periods is None:
        modes = rational.ruin_modes(model, working_bits())
        return 0, lambda: modes(u) if modes else balls.unknown()
    if model.order == 1:
        return 10 * periods, partial(rational.of_exponential, model, u, periods)
    work = rational.horizon_work(model, periods)
    return work, lambda: rational.horizon_modes(model, periods, working_bits())(u)


def ruin(model: Periods, u: Value, periods: int | None) -> Value:
    """From a rational capital, within so many periods or ever."""
    loss, aim = model.largest_loss, goal()
    is_safe = periods and loss.is_finite and balls.as_rational(u) >= periods * loss
    if periods == 0 or model.is_never_ruined or is_safe:
        return balls.rational(0)
    if periods == 1 and model.law and not model.order and model.premium.is_Rational:
        return model.law.tail(u + balls.rational(model.premium))
    if periods and (late := _late(model, u, periods)) < RealBall((1, -aim.enough - 2)):
        ever = balls.as_ball(ruin(model, u, None))
        if late * 2 ** (aim.enough + 2) < ever:
            return ever.union(ever - late)
    is_out_of_scale = periods is not None and periods > limits.PERIOD_WORK
    work, exactly = (math.inf, balls.unknown) if is_out_of_scale else _exact_route(model, u, periods)
    is_allowed = work <= limits.PERIOD_WORK
    if work > _QUICK_WORK and not (is_allowed and (aim.wants_proof or aim.enough > 64 and not is_hurried())):
        value = balls.unknown() if is_out_of_scale else by_fft(model, u, periods, aim.enough + 2)
        if (reached := balls.accurate_bits(value)) >= aim.enough:
            return value
        if is_hurried() or not is_allowed:
            raise out_of_reach(reached, _TOO_FINE)
    return exactly()


def ruin_between(model: Periods, u: Value, n: Value | None) -> Value:
    """For balls: ruin is least likely at the most capital and the fewest periods."""

    def end(x: Value, is_upper: bool) -> Value:
        exact = x if balls.is_exact(x) else balls.exact_value(x.upper() if is_upper else x.lower())
        return max(exact, balls.rational(0))

    if not all(balls.as_ball(x).is_finite() for x in (u, n or 0)):
        return balls.unknown()
    ends = {(end(u, high), None if n is None else int(end(n, not high).floor())) for high in (True, False)}
    first, *rest = (ruin(model, *point) for point in ends)
    return balls.as_ball(first).union(balls.as_ball(rest[0])) if rest else first
