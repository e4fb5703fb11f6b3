"""The one zero finder: safeguarded steps inside a bracket, which is proved by a change of sign.

A step is Newton's, or the secant's where no slope is given. As in Brent's method, one that leaves
the bracket, or is not half as long as the step before the last, gives way to a bisection. So the
search is superlinear on smooth functions, and on others at most a few times slower than bisection.
Slopes only guide it: the ends that it returns have decided, opposite signs.
"""

from collections.abc import Callable

from flint import arb

from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import Goal, aiming_at, goal, outcome, wanted_bits, working_bits
from symrisk.precision.progress import Progress

_SIGN_BITS = 10
_LAST_BITS = 4  # of the working precision, which a bracket leaves open
_SEARCH_BITS = 5  # that a zero may have fewer than its function
_STRIDES = (2, 4, 16, 64, 256, 2**11, 2**15, 2**20)
_CHEAP_BITS = 24  # beyond them, one costly table for all bits serves every further step
_LARGEST_EXPONENT, _SMALLEST_ZERO = 2**16, arb((1, -(2**17)))
_OFF_ROUND = 341 / 1024  # of a spacing, so that no guess hits a zero with few digits

Function = Callable[[RealBall], Value]
WithSlope = Callable[[RealBall], tuple[Value, Value]]


class Secant:
    """Adds to a function the slope between its last two points. It starts from a known value."""

    def __init__(self, function: Function, point: Value, value: Value) -> None:
        self._function, self.point, self._value = function, point, value
        self.slope = balls.unknown()

    def __call__(self, x: RealBall) -> tuple[Value, Value]:
        value = balls.as_ball(self._function(x))
        change = value - self._value
        if not self.slope.is_finite() or change.rel_accuracy_bits() > 2:
            self.slope = (change / (x - self.point)).mid()
        self.point, self._value = x, value
        return value, self.slope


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
    if not trial.is_costly:
        return zero_between(lambda x: (balls.as_ball(function(x)), slope(x)), *bracket)
    return zero_of_costly(function, *bracket)


def zero_of_costly(function: Function, low: RealBall, high: RealBall) -> RealBall:
    """``zero_by_secants`` for a function whose cost depends on the bits that are asked of it."""
    aim = goal()
    trial = outcome(lambda: function(high), Goal(wanted_bits(), _SIGN_BITS, aim.wants_proof))
    if not trial.is_costly:
        return zero_by_secants(function, low, high)

    def sparing(x: RealBall) -> RealBall:
        """A costly function gets only the bits that this step can use: twice those of the last."""
        gap, most = abs(x - secant.point) / x, aim.enough + _SEARCH_BITS
        useful = _SIGN_BITS + 2 * (-int(float(gap.mid().log_base(2))) if gap > 0 else most)
        first = min(useful, aim.enough)
        for bits in (first, aim.enough, most - 2, most) if first <= _CHEAP_BITS else (most,):
            with aiming_at(wanted_bits(), bits, wants_proof=aim.wants_proof):
                value = balls.as_ball(function(x))
            if value.rad() * 2**most < abs(2 * secant.slope * x) or not value.contains(0):
                break
        return value

    secant = Secant(sparing, high, trial.used())
    try:
        return zero_between(secant, low, high)
    except PrecisionError as error:
        raise PrecisionError(f"of the function whose zero this is, {error}", error.digits) from None


def zero_by_secants(falling: Function, low: RealBall, high: RealBall) -> RealBall:
    """``zero_between`` for a function without a known slope."""
    return zero_between(Secant(falling, high, falling(high)), low, high)


def zero_between(falling: WithSlope, low: RealBall, high: RealBall) -> RealBall:
    """A zero between two points, positive at the first; as narrow as the function's balls allow."""
    return arb.union(*narrowed(falling, low, high))


def narrowed(
    falling: WithSlope, low: Value, high: Value, bits: int | None = None, guess: Value = None
) -> tuple[Value, Value]:
    """A narrower bracket. With ``bits``, of a zero above 0, it stops at that relative width, and
    stays so far from the zero that no sign is costly."""
    point, steps = _middle(low, high) if guess is None else guess, [2 * arb(high - low)] * 2
    with Progress("narrowing a zero") as progress:
        for _ in range(4 * working_bits()):
            if not (high - low) * 2 ** (
                working_bits() - _LAST_BITS if bits is None else bits
            ) > abs(low):
                break
            if bits is not None:
                point = _spaced(
                    point if low <= point <= high and point > 0 else _middle(low, high),
                    low,
                    high,
                    bits,
                )
            value, slope = falling(point)
            step = value / slope
            if bits is None and value.contains(0):
                return _around(point, step.abs_upper(), falling, (low, high))
            low, high = (point, high) if value > 0 else (low, point)
            # A wrong slope must not stall the search, so a step is at least a few last bits.
            least = abs(point) * arb((1, _LAST_BITS - 2 - working_bits()))
            step = (step if not abs(step.mid()) < least else -least if value > 0 else least).mid()
            following = (point - step).mid()
            is_inside = low <= following <= high if bits else low < following < high
            if not (is_inside and abs(step) < steps[-2] / 2):
                following = _middle(low, high)
            steps.append(abs(following - point).mid())
            point = following
            progress.update()
    return low, high


def _middle(low: Value, high: Value) -> RealBall:
    """Halving the logarithm, or from 0 doubling it, reaches a zero of any smallness."""
    if low < 0 or high <= 4 * low:
        return (arb(low + high) / 2).mid()
    if high < _SMALLEST_ZERO:
        raise PrecisionError("it is positive, but too near 0 to be found")
    return (high * arb(high).min(0.25) if low == 0 else arb(high * low).sqrt()).mid()


def _spaced(guess: RealBall, low: Value, high: Value, bits: int) -> RealBall:
    """Near the guess, on a lattice as fine as the goal, and strictly between the ends."""
    mantissa, exponent = guess.man_exp()
    spacing = arb((1, int(exponent) + mantissa.bit_length() - bits - 3))
    point = ((guess / spacing).floor() + _OFF_ROUND) * spacing
    return point.max(low + spacing).min(high - spacing).mid()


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
        if high > _LARGEST_EXPONENT:
            return None
    while sign(low) != 1:
        low *= 2
        if low < -_LARGEST_EXPONENT:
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
) -> tuple[RealBall, RealBall]:
    """On each side, the nearest of ever further points at which the sign is decided."""
    if not distance.is_finite():
        distance = (limits[1] - limits[0]) / _STRIDES[-3]
    distance = (distance + point * arb((1, 2 - working_bits()))).abs_upper()

    def end(side: int, limit: RealBall) -> RealBall:
        for factor in _STRIDES:
            x = (point + side * factor * distance).mid()
            if not side * (limit - x) > 0:
                break
            if side * falling(x)[0] < 0:
                return x
        return limit

    return end(-1, limits[0]), end(1, limits[1])
