"""Where a decreasing function crosses zero, proved by a change of sign."""

from collections.abc import Callable

from flint import arb

from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import working_bits

Function = Callable[[RealBall], Value]


def zero_of_decreasing(function: Function, slope: Function) -> RealBall:
    """The zero of a strictly decreasing function that is positive at 0.

    Every returned ball has the function provably positive at its left end and negative at its
    right end. Where the working precision is too low for a narrow ball, the ball is wide.
    """
    bracket = _bracket(function)
    if bracket is None:
        return balls.unknown()
    low, high = bracket
    point = ((low + high) / 2).mid()
    last_step = high - low
    for _ in range(2 * working_bits()):
        value, steepness = function(point), slope(point)
        step = value / steepness
        if value > 0:
            low = point
        elif value < 0:
            high = point
        else:
            return _around(point, step.abs_upper(), function, low.union(high))
        following = (point - step).mid()
        if following == point:
            return _around(point, step.abs_upper(), function, low.union(high))
        if not (low < following < high and abs(step) < last_step / 2):
            following = ((low + high) / 2).mid()
        last_step, point = abs(following - point).mid(), following
    return low.union(high)


def _bracket(function: Function) -> tuple[RealBall, RealBall] | None:
    """Two powers of two around the zero, found by galloping and bisecting the exponent."""

    def sign(exponent: int) -> int | None:
        return balls.known_sign(function(arb((1, exponent))))

    low, high = -1, 1
    while sign(high) != -1:
        high *= 2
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


def _around(point: RealBall, distance: RealBall, function: Function, wide: RealBall) -> RealBall:
    distance = (distance + point * arb((1, 2 - working_bits()))).abs_upper()
    for factor in (4, 256):
        left, right = (point - factor * distance).mid(), (point + factor * distance).mid()
        if left > 0 and function(left) > 0 and function(right) < 0:
            return left.union(right)
    return wide
