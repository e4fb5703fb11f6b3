"""The loop that raises the working precision until a result is certain."""

import math
from collections.abc import Callable, Iterator
from itertools import islice
from numbers import Integral

import sympy

from symrisk import limits
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import Goal, aiming_at, outcome, working_precision
from symrisk.precision.progress import Progress

Computation = Callable[[], Value]
"""Returns an enclosure at whatever working precision is set when it is called."""

BITS_PER_DIGIT = math.log2(10)
_SIGN_BITS = 8  # of a costly value, at the first try
_GUARD_BITS = 32
_ROUNDING_BITS = 4
_MOST_BITS_LOST = 60_000


def checked_digits(digits: object) -> int:
    if isinstance(digits, bool) or not isinstance(digits, Integral) or int(digits) < 1:
        raise ParameterError(f"digits must be a whole number of at least 1, got {shown(digits)}")
    limits.require_within(int(digits), limits.DIGITS, "digits")
    return int(digits)


def optional_digits(digits: object) -> int | None:
    return None if digits is None else checked_digits(digits)


def out_of_reach(bits: float, cause: str) -> PrecisionError:
    """The refusal of a method that gets about so many bits right; a few are needed to round."""
    digits = max(0, int((bits - _ROUNDING_BITS) / BITS_PER_DIGIT))
    reach = f"about {digits} digit{'s' * (digits > 1)}" if digits else "no digit"
    return PrecisionError(f"{reach} can be reached: {cause}", digits)


def bits_for(digits: int) -> int:
    return math.ceil(digits * BITS_PER_DIGIT)


def rising_precisions(target_bits: int) -> Iterator[int]:
    """Working precisions to try for a target, with a guard that triples up to a cap."""
    guard = _GUARD_BITS
    while guard < _MOST_BITS_LOST:
        # Whole limbs cost the same, and let cached roots serve neighbouring targets.
        yield -(-(target_bits + guard) // 64) * 64
        guard *= 3
    yield target_bits + _MOST_BITS_LOST


def refine(
    compute: Computation,
    target_bits: int,
    what: str = "the value",
    enough: int | None = None,
    *,
    wants_proof: bool = False,
) -> RealBall:
    """A real ball whose relative radius is below ``2**-target_bits``.

    Where a method is costly, ``enough`` bits will do.

    The computation is repeated with a guard that triples, as in Ziv's strategy for correct
    rounding. The ball itself tells when to stop. A value that is exactly 0, but is not computed
    as a rational, never gets there, and ends in a ``PrecisionError``.
    """
    reached, enough = 0, enough or target_bits
    with Progress(f"raising the precision of {what}") as progress:
        for done, bits in enumerate(rising_precisions(target_bits)):
            guard = min(8 * 3**done, bits)
            aim = Goal(target_bits + guard, enough + guard // 2 - _ROUNDING_BITS, wants_proof)
            with working_precision(bits):
                found = outcome(compute, aim)
                ball = balls.as_ball(balls.real_part(found.value))
                reached = balls.accurate_bits(ball)
                if reached >= (enough if found.is_costly else target_bits):
                    return ball
            progress.update()
    digits = int(reached / BITS_PER_DIGIT)
    if digits:
        cause = "the rest is lost to cancellation, or to a limit on the work"
    elif ball.is_finite():
        cause = "it may be exactly 0, which no precision can show"
    else:
        cause = "it lies on a pole, a boundary between cases or a repeated root, or too near one"
    raise PrecisionError(
        f"{digits} digits of {what} can be proved at the cap of {bits:,} bits: {cause}", digits
    )


def agree(first: Computation, second: Computation, *, target_bits: int = 100) -> bool:
    """Whether the two enclosures overlap, once both are narrow or 2,500 bits have been added."""
    for bits in islice(rising_precisions(target_bits), 5):
        with working_precision(bits), aiming_at(bits - _GUARD_BITS):
            one, other = (balls.as_ball(balls.real_part(side())) for side in (first, second))
            if not one.overlaps(other):
                return False
            if min(balls.accurate_bits(one), balls.accurate_bits(other)) >= target_bits:
                break
    return bool(one.is_finite() and other.is_finite())


def sign_of(number: sympy.Expr) -> int:
    """The sign of a real number, proved."""
    if number.is_Rational:
        return int(number.p > 0) - int(number.p < 0)
    for bits in rising_precisions(0):
        with working_precision(bits), aiming_at(bits, max(bits - 64, _SIGN_BITS)):
            sign = balls.known_sign(balls.real_part(balls.number(number)))
        if sign is not None:
            return sign
    if sympy.expand(sympy.numer(sympy.together(number))) == 0:
        return 0
    raise PrecisionError(f"cannot tell whether {shown(number)} is 0; simplify it first")


def possible_signs(expr: sympy.Expr) -> set[int]:
    """The signs that a real expression can take, as far as its symbols' assumptions tell."""
    if not expr.free_symbols:
        return {sign_of(expr)}
    signs = {-1, 0, 1}
    for form in (expr, sympy.factor_terms(sympy.together(expr))):
        if form.is_nonnegative:
            signs.discard(-1)
        if form.is_nonpositive:
            signs.discard(1)
        if form.is_zero is False:
            signs.discard(0)
    return signs
