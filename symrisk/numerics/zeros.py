"""Every change of sign of a smooth function on an interval, proved by Taylor's theorem."""

from collections.abc import Callable
from typing import NamedTuple

from flint import arb, arb_poly

from symrisk.numerics.crossing import zero_between
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.context import working_bits

Taylor = Callable[[RealBall, int], BallPolynomial]
"""So many Taylor coefficients, each enclosed for every expansion point in the ball."""


class UndecidedError(Exception):
    """The working precision does not settle the question."""


class SignChange(NamedTuple):
    """The function is monotone between ``low`` and ``high``, and has opposite signs there."""

    low: RealBall
    high: RealBall
    falls: bool

    def zero(self, taylor: Taylor) -> RealBall:
        def falling(x: RealBall) -> tuple[Value, Value]:
            series = taylor(x, 2)
            return (series[0], series[1]) if self.falls else (-series[0], -series[1])

        return zero_between(falling, self.low, self.high)


def _order() -> int:
    """Functions whose terms cancel need a high order; they also drive the precision up."""
    return min(max(4, working_bits() // 24), 40)


def enclosure(
    taylor: Taylor, low: RealBall, high: RealBall, flat: int = 0
) -> tuple[BallPolynomial, RealBall]:
    """A polynomial and a ball for its argument. Together they enclose the function on the
    interval, and the polynomial's derivatives enclose the function's."""
    order = _order() + flat
    middle = ((low + high) / 2).mid()
    spread = arb(0, max((high - middle).abs_upper(), (middle - low).abs_upper()))
    last = taylor(middle + spread, order + 1)[order]
    return taylor(middle, order) + arb_poly([last]).left_shift(order), spread


def sign_changes(
    taylor: Taylor,
    start: RealBall,
    end: RealBall,
    flat: int = 0,
    is_irrelevant: Callable[[RealBall, RealBall], bool] | None = None,
) -> list[SignChange]:
    """Those between two exact points, from left to right.

    The function is known to have a zero of order ``flat`` at the start, which does not count.
    Narrow intervals may be passed over where ``is_irrelevant`` says so.

    An interval is dropped where Taylor's enclosure excludes 0, counted where it shows the
    function monotone with known signs at the ends, and otherwise halved. At a multiple zero that
    never ends, and ``UndecidedError`` is raised.
    """
    found: list[SignChange] = []
    pending = [(start, end, 0)]
    for _ in range(8 * working_bits()):
        if not pending:
            return found
        low, high, depth = pending.pop()
        known = flat if low is start else 0
        polynomial, spread = enclosure(taylor, low, high, known)
        for _ in range(known):
            polynomial = polynomial.derivative()
        if not polynomial(spread).contains(0):
            continue
        if not known and not polynomial.derivative()(spread).contains(0):
            signs = [balls.known_sign(taylor(point, 1)[0]) for point in (low, high)]
            if all(signs):
                found += [SignChange(low, high, signs[0] == 1)] * (signs[0] != signs[1])
                continue
        if depth >= 2 and is_irrelevant and is_irrelevant(low, high):
            continue
        if depth > working_bits() // 2:
            break
        middle = ((low + high) / 2).mid()
        pending += [(middle, high, depth + 1), (low, middle, depth + 1)]
    raise UndecidedError
