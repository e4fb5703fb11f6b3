"""From a computation to what users see: correctly rounded floats, and enclosures."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import mpmath
import sympy
from flint import arb, fmpz
from mpmath import libmp

from symrisk import limits
from symrisk.errors import PrecisionError
from symrisk.precision.balls import RealBall, as_ball, below_doubles
from symrisk.precision.context import goal, working_precision
from symrisk.precision.refine import BITS_PER_DIGIT, Computation, bits_for, refine

# A value this many bits closer to a rounding boundary than its last digit counts as a tie.
_TIE_BITS = (16, 16, 200, 2_000)
# Costly methods take smaller steps, and never get so far.
_FRUGAL_BITS = (3, 7, 14, 40)
DOUBLE_BITS = 53


@dataclass(frozen=True)
class Enclosure:
    """Two exact rationals with ``lower <= value <= upper``.

    ``proved`` is true where ball arithmetic gives the bounds, and false where they are estimated.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> bounds = model.ruin_probability().enclose(2, digits=10)
    >>> bounds.lower < sympy.exp(-1) / 2 < bounds.upper
    True
    >>> bounds.proved
    True
    """

    lower: sympy.Rational
    upper: sympy.Rational
    proved: bool

    def __repr__(self) -> str:
        return (
            f"Enclosure(lower={rational_text(self.lower)}, upper={rational_text(self.upper)}, "
            f"proved={self.proved})"
        )


def integer_text(number: int) -> str:
    """Decimal digits of any length; ``str`` stops at 4300."""
    return str(fmpz(number))


def rational_text(number: sympy.Rational) -> str:
    numerator = integer_text(number.p)
    return numerator if number.q == 1 else f"{numerator}/{integer_text(number.q)}"


def decimal_text(point: sympy.Rational) -> str:
    """Exact: a decimal where one ends, else a fraction."""
    twos, fives = sympy.multiplicity(2, point.q), sympy.multiplicity(5, point.q)
    places = max(twos, fives)
    if not places or point.q != 2**twos * 5**fives:
        return rational_text(point)
    digits = rational_text(abs(point) * 10**places).rjust(places + 1, "0")
    return f"{'-' if point < 0 else ''}{digits[:-places]}.{digits[-places:]}"


def to_enclosure(compute: Computation, digits: int, what: str) -> Enclosure:
    """Bounds whose distance is below ``10**-digits`` times the value."""
    target = bits_for(digits) + 4
    exact: list[Any] = []
    estimated: list[bool] = []

    def noting_exact_values() -> Any:
        goal().wants_proof = True
        value = compute()
        estimated[:] = [goal().estimated]
        if hasattr(value, "q"):
            exact.append(sympy.Rational(int(value.p), int(value.q)))
        return value

    ball = refine(noting_exact_values, target, what, target - 2)
    if exact:
        return Enclosure(exact[0], exact[0], proved=True)
    with working_precision(target + 8):
        return Enclosure(_as_rational(ball.lower()), _as_rational(ball.upper()), not any(estimated))


def _as_rational(point: RealBall) -> sympy.Rational:
    mantissa, exponent = map(int, point.man_exp())
    limits.require_within(
        abs(exponent + mantissa.bit_length()) * 30103 // 100000,
        limits.ENCLOSURE_EXPONENT,
        "the decimal exponent of an exact bound (a plain call has no such limit)",
    )
    return sympy.Integer(mantissa) * sympy.Integer(2) ** exponent


def to_float(compute: Computation, digits: int, what: str = "the value") -> sympy.Float:
    """The Float of that precision, nearest the value, that prints as its correct rounding."""
    precision = libmp.dps_to_prec(digits)
    for extra, frugal in zip(_TIE_BITS, _FRUGAL_BITS, strict=True):
        try:
            ball = refine(compute, precision + extra, what, bits_for(digits) + frugal)
        except PrecisionError as error:
            raise PrecisionError(
                f"{digits} digits were asked for, but {error}", error.digits
            ) from None
        exponent_digits = len(str(abs(ball.mid().man_exp()[1])))
        limits.require_within(
            exponent_digits, limits.EXPONENT_DIGITS, "the length of the result's exponent"
        )
        low, high = _decimal_ends(ball, digits)
        if low == high:
            break
    if low != high and ball.rel_accuracy_bits() < precision + extra:
        raise PrecisionError(
            f"{what} is too near a tie to round to {digits} digits; ask for one more", digits - 1
        )
    wanted = low if low[0] % 2 == 0 or low == high else high
    nearest = _rounded(ball, precision)
    candidate = nearest
    # Rounding twice, to bits and then to digits, can cross a boundary; step back over it.
    for steps in (-1, 1, -2, 2, -3, 3):
        if _printed(candidate, digits) == wanted:
            break
        _, _, exponent, size = nearest
        step = libmp.from_man_exp(steps, exponent + size - precision)
        candidate = libmp.mpf_add(nearest, step, precision, libmp.round_nearest)
    return sympy.Float._new(candidate, precision, zero=False)


def _printed(number: tuple[int, ...], digits: int) -> tuple[int, int]:
    """The digits and the exponent with which SymPy will print a binary number."""
    text = libmp.to_str(number, digits, strip_zeros=False, min_fixed=0, max_fixed=0)
    mantissa, _, exponent = text.partition("e")
    figures = int(fmpz(mantissa.replace(".", "").lstrip("0") or "0"))
    return (figures, int(fmpz(exponent.lstrip("+") or "0")) - digits + 1) if figures else (0, 0)


def _decimal_ends(ball: RealBall, digits: int) -> tuple[tuple[int, int], tuple[int, int]]:
    """Both ends of a ball rounded to ``digits``, as mantissa and decimal exponent."""
    if ball.is_zero():
        return (0, 0), (0, 0)
    known = int(max(ball.bits(), 64) / BITS_PER_DIGIT)
    middle, radius, exponent = ball.mid_rad_10exp(max(known, digits) + 10)
    sign = 1 if middle > 0 else -1

    def rounded(size: Any, tie_up: bool) -> tuple[int, int]:
        excess = len(str(size)) - digits
        unit = fmpz(10) ** excess
        mantissa = (2 * size + unit - (0 if tie_up else 1)) // (2 * unit)
        if mantissa == fmpz(10) ** digits:
            mantissa, excess = mantissa // 10, excess + 1
        return sign * int(mantissa), int(exponent) + excess

    return rounded(abs(middle) - radius, tie_up=False), rounded(abs(middle) + radius, tie_up=True)


def _rounded(ball: RealBall, precision: int) -> tuple[int, ...]:
    mantissa, exponent = ball.mid().man_exp()
    return libmp.from_man_exp(int(mantissa), int(exponent), precision, libmp.round_nearest)


def to_binary_float(compute: Computation, precision: int) -> sympy.Float:
    """A Float of so many bits, as ``evalf`` asks for."""
    ball = refine(compute, precision + _TIE_BITS[0])
    return sympy.Float._new(_rounded(ball, precision), precision, zero=False)


def to_double(compute: Computation, what: str = "the value") -> float:
    def flushed() -> Any:
        value = compute()
        return arb(0) if abs(as_ball(value)) < below_doubles() else value

    ball = refine(flushed, DOUBLE_BITS + _TIE_BITS[0], what, DOUBLE_BITS)
    with working_precision(DOUBLE_BITS + _TIE_BITS[0]):
        if abs(ball) > arb(2) ** 1024:
            return float("inf") if ball > 0 else float("-inf")
    return float(ball.mid())


def binary_exponential(logarithm: Computation) -> tuple[float, int]:
    """``exp(logarithm)`` as a mantissa in [1/2, 1] and a binary exponent of any size."""
    ball = refine(lambda: as_ball(logarithm()).exp(), DOUBLE_BITS + _TIE_BITS[0])
    mantissa, exponent = map(int, ball.mid().man_exp())
    return mantissa / (1 << mantissa.bit_length()), exponent + mantissa.bit_length()


def mpmath_function(compute_at: Callable[..., Computation], what: str) -> Callable[..., Any]:
    """A function that answers with an ``mpf`` at the precision that its caller has set."""
    return partial(_mpmath_value, compute_at, what)


def _mpmath_value(compute_at: Callable[..., Computation], what: str, *arguments: Any) -> Any:
    precision = mpmath.mp.prec
    ball = refine(compute_at(*arguments), precision + _TIE_BITS[0], what)
    return mpmath.mp.make_mpf(_rounded(ball, precision))
