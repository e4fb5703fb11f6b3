"""The choice of a route to psi."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache, partial, reduce

from symrisk import limits
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import (
    Goal,
    Outcome,
    aiming_at,
    goal,
    is_hurried,
    outcome,
    working_bits,
    working_precision,
)
from symrisk.precision.refine import out_of_reach
from symrisk.ruin.discrete import rational
from symrisk.ruin.discrete.by_fft import by_fft, fits_own_lattice
from symrisk.ruin.discrete.on_lattice import lattice_work, on_lattice
from symrisk.surplus.periods import LossExponent, Periods

_QUICK_WORK = 1e6
_LONG_HORIZON = 200
_MOST_UNITS = 2**20  # in the premium
_ROUGH_BITS, _DOUBLE_BITS, _ROUGH_GOAL = 128, 64, 16
_SIGN_BITS = (4, 8, 12, 16, 20, 24, 28, 31, 34, 37)
_SHARES = (0.3, 0.5, 0.7, 0.9)  # of the adjustment coefficient
_TOO_FINE = "more would need a finer lattice than the limit on the work allows"


@lru_cache(maxsize=32)
def _coefficient(model: Periods, bits: int) -> Outcome[RealBall | None]:
    return outcome(LossExponent(model).adjustment_coefficient, Goal(bits, bits))


def coefficient(model: Periods) -> RealBall:
    """The adjustment coefficient."""
    if model.order:
        modes = rational.ruin_modes(model, working_bits())
        real = [-mode.root for mode in modes.modes if not mode.oscillates] if modes else []
        return reduce(RealBall.min, real) if real else balls.unknown()
    if (root := _coefficient(model, working_bits()).used()) is None:
        raise PrecisionError("the adjustment coefficient is too close to the tail's own rate")
    return root


@lru_cache(maxsize=16)
def _kept_rates(model: Periods) -> Outcome[list[tuple[float, RealBall]]]:
    return outcome(partial(_found_rates, model), apart=True)


def _rates(model: Periods) -> list[tuple[float, RealBall]]:
    return _kept_rates(model).used()


def _found_rates(model: Periods) -> list[tuple[float, RealBall]]:
    """Some r below the adjustment coefficient, each with log E[exp(r*Y)] for a period's loss Y."""
    if model.has_heavy_tail or model.ruin_is_certain:
        return []
    with working_precision(_ROUGH_BITS), aiming_at(_ROUGH_BITS // 2), suppress(PrecisionError):
        if (top := float(coefficient(model).lower())) > 0:
            return [(top * share, LossExponent(model)(RealBall(-top * share))) for share in _SHARES]
    return []


def _late(model: Periods, u: Value, periods: int) -> RealBall:
    """A bound on ruin after so many periods: ``exp(-r*u) * E[exp(r*Y)]**periods``, for r <= R."""
    bounds = ((step * periods - RealBall(u) * r).exp().upper() for r, step in _rates(model))
    return min(bounds, default=RealBall(1))


def _long_horizon(model: Periods, u: Value, bits: int) -> int | None:
    """After which that bound is so many bits below Lundberg's."""
    top = max((r for r, _ in _rates(model)), default=0) / max(_SHARES)
    needed = [
        ((r - top) * float(u) - bits * math.log(2)) / float(step)
        for r, step in _rates(model)
        if step < 0
    ]
    return 32 * math.ceil(min(needed) / 32) if needed and min(needed) < math.inf else None


def _exact_route(
    model: Periods, u: Value, periods: int | None
) -> tuple[float, Callable[[], Value]]:
    """Its work, which is infinite where there is none."""
    if not model.order:
        return lattice_work(model, u, periods), partial(on_lattice, model, u, periods)
    assert periods is not None
    if model.order == 1:
        return 10 * periods, partial(rational.of_exponential, model, u, periods)
    work = rational.horizon_work(model, periods)
    return work, lambda: rational.horizon_modes(model, periods, working_bits())(u)


def _by_best_route(model: Periods, u: Value, periods: int | None) -> Value:
    """Exactly if that is quick, or if no less will do."""
    aim, (work, exactly) = goal(), _exact_route(model, u, periods)
    is_allowed = work <= limits.PERIOD_WORK
    is_demanded = aim.wants_proof or (aim.enough > _DOUBLE_BITS and not is_hurried())
    if work <= _QUICK_WORK or (is_allowed and is_demanded):
        return exactly()
    is_near = (
        periods is None and model.claim_unit and model.premium < _MOST_UNITS * model.claim_unit
    )
    if is_near and not fits_own_lattice(model, u, None):
        # Over a finite horizon, the premium need not lie on the claims' lattice.
        horizon = _long_horizon(model, u, max(aim.enough + 12, _DOUBLE_BITS - 8))
        is_rough = aim.enough <= _ROUGH_GOAL
        if (
            is_rough
            and balls.accurate_bits(value := by_fft(model, u, None, aim.enough + 2)) >= aim.enough
        ):
            return value
        if horizon and fits_own_lattice(model, u, horizon):
            early = balls.as_ball(_by_best_route(model, u, horizon))
            return early.union(early + _late(model, u, horizon))
    value = by_fft(model, u, periods, aim.enough + 2)
    if (reached := balls.accurate_bits(value)) >= aim.enough:
        return value
    if is_hurried() or not is_allowed:
        raise out_of_reach(reached, _TOO_FINE)
    return exactly()


def ruin(model: Periods, u: Value, periods: int | None) -> Value:
    """From a rational capital, within so many periods or ever."""
    loss, bits = model.largest_loss, goal().enough + 2
    is_safe = periods and loss.is_finite and balls.as_rational(u) >= periods * loss
    if periods == 0 or model.is_never_ruined or is_safe:
        return balls.rational(0)
    if periods is None and model.order:
        modes = rational.ruin_modes(model, working_bits())
        return modes(u) if modes else balls.unknown()
    if periods == 1 and model.law and not model.order and model.premium.is_Rational:
        return model.law.tail(u + balls.rational(model.premium))
    if periods and periods >= _LONG_HORIZON and (late := _late(model, u, periods)) * 2**bits < 1:
        ever = balls.as_ball(ruin(model, u, None))
        if late * 2**bits < ever:
            return ever.union(ever - late)
    if periods and periods > limits.PERIOD_WORK:
        raise out_of_reach(0, "the horizon is too long")
    return _by_best_route(model, u, periods)


def ruin_between(model: Periods, u: Value, n: Value | None) -> Value:
    """For balls: ruin is least likely at the most capital and the fewest periods."""

    def end(x: Value, is_upper: bool) -> Value:
        exact = x if balls.is_exact(x) else balls.exact_value(x.upper() if is_upper else x.lower())
        return max(exact, balls.rational(0))

    if not all(balls.as_ball(x).is_finite() for x in (u, n or 0)):
        return balls.unknown()
    ends = {
        (end(u, high), None if n is None else int(end(n, not high).floor()))
        for high in (True, False)
    }
    first, *rest = (ruin(model, *point) for point in ends)
    return balls.as_ball(first).union(balls.as_ball(rest[0])) if rest else first


def side_of(excess: Callable[[], Value]) -> int | None:
    """1 if it is positive and otherwise -1, with no more bits than that takes; None if unknown."""
    aim = goal()
    with suppress(PrecisionError):
        for bits in (*_SIGN_BITS, *(k * max(aim.enough, _DOUBLE_BITS) for k in (1, 2))):
            with working_precision(bits + 64), aiming_at(bits, wants_proof=aim.wants_proof):
                sign = balls.known_sign(excess())
            if sign is not None:
                return sign or -1
    return None
