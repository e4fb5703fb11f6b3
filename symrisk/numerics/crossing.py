"""Where a decreasing function crosses zero, proved by a change of sign."""

from collections.abc import Callable

from flint import arb

from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import Goal, aiming_at, goal, outcome, wanted_bits, working_bits

_SIGN_BITS = 10
_SEARCH_BITS = 5  # that a zero may have fewer than its function
_STRIDES = (2, 4, 16, 64, 256, 2**11, 2**15, 2**20)
_CHEAP_BITS = 24  # beyond them, one costly table for all bits serves every further step

Function = Callable[[RealBall], Value]
WithSlope = Callable[[RealBall], tuple[Value, Value]]


def zero_of_decreasing(function: Function, slope: Function) -> RealBall:
    """The zero of a strictly decreasing function that is positive at 0.

    Every returned ball has the function provably positive at its left end and negative at its
    right end. Where the working precision is too low for a narrow ball, the ball is wide.
    """
    bracket = _bracket(function)
    if bracket is None:
        return balls.unknown()
    aim = goal()
    trial = outcome(lambda: function(bracket[1]), Goal(wanted_bits(), _SIGN_BITS, aim.wants_proof))
    last: list[Value] = [bracket[1], balls.as_ball(trial.used()), None]
    if not trial.is_costly:
        return zero_between(lambda x: (balls.as_ball(function(x)), slope(x)), *bracket)

    def by_secants(x: RealBall) -> tuple[Value, Value]:
        """A costly function gets only the bits that this step can use, and no derivative."""
        gap, most = abs(x - last[0]) / x, aim.enough + _SEARCH_BITS
        useful = _SIGN_BITS + 2 * (-int(float(gap.mid().log_base(2))) if gap > 0 else most)
        first = min(useful, aim.enough)
        for bits in (first, aim.enough, most - 2, most) if first <= _CHEAP_BITS else (most,):
            with aiming_at(wanted_bits(), bits, wants_proof=aim.wants_proof):
                value = balls.as_ball(function(x))
            is_sharp = last[2] is not None and value.rad() * 2**most < abs(2 * last[2] * x)
            if is_sharp or not value.contains(0):
                break
        change = value - last[1]
        if last[2] is None or change.rel_accuracy_bits() > 2:
            last[2] = (change / (x - last[0])).mid()
        last[:2] = x, value
        return value, last[2]

    try:
        return zero_between(by_secants, *bracket)
    except PrecisionError as error:
        raise PrecisionError(f"of the function whose zero this is, {error}", error.digits) from None


def zero_by_secants(falling: Function, low: RealBall, high: RealBall) -> RealBall:
    """``zero_between`` for a function without a known slope."""
    last = [high, falling(high), None]

    def with_secant(x: RealBall) -> tuple[Value, Value]:
        value = falling(x)
        if last[2] is None or (value - last[1]).rel_accuracy_bits() > 2:
            last[:] = x, value, ((value - last[1]) / (x - last[0])).mid()
        return value, last[2]

    return zero_between(with_secant, low, high)


def zero_between(falling: WithSlope, low: RealBall, high: RealBall) -> RealBall:
    """The only zero between two points, positive at the first; by Newton's method and bisection."""
    point = ((low + high) / 2).mid()
    last_step = high - low
    for _ in range(2 * working_bits()):
        value, steepness = falling(point)
        step = value / steepness
        following = (point - step).mid()
        if value.contains(0) or following == point:
            return _around(point, step.abs_upper(), falling, (low, high))
        low, high = (point, high) if value > 0 else (low, point)
        if not (low < following < high and abs(step) < last_step / 2):
            following = ((low + high) / 2).mid()
        last_step, point = abs(following - point).mid(), following
    return low.union(high)


def _bracket(function: Function) -> tuple[RealBall, RealBall] | None:
    """Two powers of two around the zero, found by galloping and bisecting the exponent."""

    wants_proof = goal().wants_proof

    def sign(exponent: int) -> int | None:
        with aiming_at(wanted_bits(), _SIGN_BITS, wants_proof=wants_proof):
            rough = balls.known_sign(function(arb((1, exponent))))
        return rough or balls.known_sign(function(arb((1, exponent))))

    low, high = -1, 1
    while sign(high) != -1:
        high += 1 + high // 16  # gently: some functions cost more the further out they are asked
        if high > 2**16:
            return None
    while sign(low) != 1:
        low *= 2
        if low < -(2**16):
            return None
    while high - low > 1:
        middle = (low + high) // 2
        side = sign(middle)
        if side not in (1, -1):
            if sign(middle - 1) == 1 and sign(middle + 1) == -1:
                return arb((1, middle - 1)), arb((1, middle + 1))
            return None
        low, high = (middle, high) if side == 1 else (low, middle)
    return arb((1, low)), arb((1, high))


def _around(
    point: RealBall, distance: RealBall, falling: WithSlope, limits: tuple[RealBall, RealBall]
) -> RealBall:
    """On each side, the nearest of ever further points at which the sign is decided."""
    if not distance.is_finite():
        distance = (limits[1] - limits[0]) / 2**12
    distance = (distance + point * arb((1, 2 - working_bits()))).abs_upper()

    def end(side: int, limit: RealBall) -> RealBall:
        for factor in _STRIDES:
            x = (point + side * factor * distance).mid()
            if not side * (limit - x) > 0:
                break
            if side * falling(x)[0] < 0:
                return x
        return limit

    return end(-1, limits[0]).union(end(1, limits[1]))
