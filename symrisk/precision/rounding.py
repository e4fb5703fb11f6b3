"""From a computation to what users see: correctly rounded floats, and enclosures."""

import decimal
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple, Self, TypeVar

import mpmath
import sympy
from flint import arb, fmpz
from mpmath import libmp
from sympy.core.sympify import converter

from symrisk import limits
from symrisk.errors import PrecisionError
from symrisk.precision.balls import RealBall, Value, as_ball, as_rational, below_doubles
from symrisk.precision.context import hurried, outcome, working_precision
from symrisk.precision.refine import BITS_PER_DIGIT, Computation, bits_for, refine
from symrisk.precision.summary import Summarised
from symrisk.precision.sympy_internals import binary_float

# A value this many bits closer to a rounding boundary than its last digit counts as a tie.
_TIE_BITS = (16, 16, 200, 2_000)
# Costly methods take smaller steps, and never get so far.
_COSTLY_BITS = (3, 7, 14, 40)
DOUBLE_BITS = 53
SMALLEST_DOUBLE = 1e-307  # with all its digits
USUAL_DIGITS = 15
FEWEST_USUAL_DIGITS = 6
"""Up to so many digits are worth a wait, also where nobody asked for them."""

T = TypeVar("T")


@dataclass(frozen=True)
class Enclosure(Summarised):
    """Two exact rationals with ``lower <= value <= upper``; ``print`` shows them as decimals.

    Args:
        lower: The lower bound.
        upper: The upper bound.
        proved: True where ball arithmetic gives the bounds, and false where they are estimated.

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
        lower, upper = rational_text(self.lower), rational_text(self.upper)
        return f"Enclosure(lower={lower}, upper={upper}, proved={self.proved})"

    def _line_(self) -> str:
        """Rounded outwards, two digits past those that the bounds share."""
        width, size = self.upper - self.lower, max(abs(self.lower), abs(self.upper))
        if not width:
            ends = f"exactly {decimal_text(self.lower)}"
        else:
            digits = len(integer_text(int(size / width))) + 2
            low = _directed(self.lower, digits, decimal.ROUND_FLOOR)
            ends = f"from {low} to {_directed(self.upper, digits, decimal.ROUND_CEILING)}"
        return f"{ends} ({'proved' if self.proved else 'estimated'})"


def _directed(number: sympy.Rational, digits: int, way: str) -> str:
    context = decimal.Context(digits, way, decimal.MIN_EMIN, decimal.MAX_EMAX)
    return f"{context.divide(*(decimal.Decimal(integer_text(n)) for n in (number.p, number.q))):g}"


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


def typed_text(number: object) -> str:
    """The short decimal that gives exactly this number, also as a float; else an empty text."""
    if (
        not isinstance(number, sympy.Rational)
        or abs(number.p.bit_length() - number.q.bit_length()) > 1000
    ):
        return ""
    text = repr(number.p / number.q).removesuffix(".0")
    return text if decimal.Decimal(text).as_integer_ratio() == (number.p, number.q) else ""


class Digits(NamedTuple):
    """A value that prints ``count`` right digits, and whether they are proved or estimated."""

    value: sympy.Float
    count: int  # type: ignore[assignment]
    proved: bool


class Rounded(float):
    """A float that prints its ``digits`` right digits and no others.

    The true value is within ``error`` of it. ``proved`` says whether that is proved or estimated.

    Args:
        value: The number.
        digits: How many of its significant digits are right.
        proved: Whether that is proved.

    >>> total = sr.Compound(sr.Poisson(mean=2), sr.Gamma(shape=0.5, rate=1)).distribution()
    >>> value = total.sf(3)
    >>> value, value.digits, value.error, value.proved
    (0.07418887731, 10, 5e-12, False)
    """

    digits: int
    proved: bool

    def __new__(cls, value: float, digits: int, proved: bool) -> Self:
        number = super().__new__(cls, value)
        number.digits, number.proved = digits, proved
        return number

    def __reduce__(self) -> tuple[object, ...]:
        return Rounded, (float(self), self.digits, self.proved)

    @property
    def error(self) -> float:
        """Half a unit of the last digit; for 0, the size below which values count as that.

        >>> sr.Rounded(3.14159, 3, True).error
        0.005
        """
        if not self:
            return 0.0 if self.proved else SMALLEST_DOUBLE
        return float(f"5e{int(f'{self:.{self.digits - 1}e}'.partition('e')[2]) - self.digits}")

    def __repr__(self) -> str:
        return f"{float(self):#.{self.digits}g}".replace(".e", "e").rstrip(".") if self else "0.0"

    __str__ = __repr__

    def _sympy_(self) -> sympy.Float:
        return sympy.Float(repr(self), self.digits)


# SymPy would take it for a plain float, and print zeros after its digits.
converter[Rounded] = Rounded._sympy_


def with_digits(finish: Callable[[int], T], digits: int | None, most: int = USUAL_DIGITS) -> T:
    """``finish(digits)``; without ``digits``, for as many up to ``most`` as come quickly."""
    if digits is not None:
        return finish(digits)
    while True:
        try:
            with hurried(most > FEWEST_USUAL_DIGITS):
                return finish(most)
        except PrecisionError as error:
            floor = FEWEST_USUAL_DIGITS if most > FEWEST_USUAL_DIGITS else 0
            most = min(max(error.digits, floor), most - 1)
            if most < 1:
                raise error.__cause__ or error from None


def _explained(error: PrecisionError, digits: int, what: str) -> PrecisionError:
    if error.digits < digits:
        return PrecisionError(f"{digits} digits were asked for, but {error}", error.digits)
    return PrecisionError(
        f"{digits} digits were asked for, but {what} is not known well enough to round the last "
        "of them; ask for one fewer",
        digits - 1,
    )


def to_enclosure(compute: Computation, digits: int, what: str) -> Enclosure:
    """Bounds whose distance is below ``10**-digits`` times the value."""
    target = bits_for(digits) + 4
    exact: list[sympy.Rational] = []

    def noting_exact_values() -> Value:
        if hasattr(value := compute(), "q"):
            exact.append(as_rational(value))
        return value

    try:
        refined = partial(refine, noting_exact_values, target, what, target - 2, wants_proof=True)
        found = outcome(refined)
    except PrecisionError as error:
        raise _explained(error, digits, what) from error
    with working_precision(target + 8):
        low, high = exact[-1:] * 2 or map(_exact_end, (found.value.lower(), found.value.upper()))
    return Enclosure(low, high, proved=not found.is_estimated)


def _exact_end(point: RealBall) -> sympy.Rational:
    mantissa, exponent = map(int, point.man_exp())
    limits.require_within(
        abs(exponent + mantissa.bit_length()) * 30103 // 100000,
        limits.ENCLOSURE_EXPONENT,
        "the decimal exponent of an exact bound (a plain call has no such limit)",
    )
    return sympy.Integer(mantissa) * sympy.Integer(2) ** exponent


def to_digits(compute: Computation, digits: int, what: str = "the value") -> Digits:
    found = outcome(partial(to_float, compute, digits, what))
    return Digits(found.value, digits, not found.is_estimated)


def to_float(compute: Computation, digits: int, what: str = "the value") -> sympy.Float:
    """The Float of that precision, nearest the value, that prints as its correct rounding.

    The ball is narrowed until both ends round to the same decimal. One that still holds a
    boundary after the last of ``_TIE_BITS`` is taken for a tie, and goes to the even digit.
    """
    precision = libmp.dps_to_prec(digits)
    for extra, dear in zip(_TIE_BITS, _COSTLY_BITS, strict=True):
        try:
            ball = refine(compute, precision + extra, what, bits_for(digits) + dear)
        except PrecisionError as error:
            raise _explained(error, digits, what) from error
        length = len(str(abs(ball.mid().man_exp()[1])))
        limits.require_within(length, limits.EXPONENT_DIGITS, "the length of the result's exponent")
        low, high = _decimal_ends(ball, digits)
        if low == high:
            break
    if low != high and ball.rel_accuracy_bits() < precision + extra:
        raise PrecisionError(
            f"{what} is too near a tie to round to {digits} digits; ask for one more", digits - 1
        )
    wanted = low if low[0] % 2 == 0 or low == high else high
    candidate = nearest = _rounded(ball, precision)
    # Rounding twice, to bits and then to digits, can cross a boundary; step back over it.
    for steps in (-1, 1, -2, 2, -3, 3):
        if _printed(candidate, digits) == wanted:
            break
        _, _, exponent, size = nearest
        step = libmp.from_man_exp(steps, exponent + size - precision)
        candidate = libmp.mpf_add(nearest, step, precision, libmp.round_nearest)
    return binary_float(candidate, precision)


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

    def rounded(size: fmpz, tie_up: bool) -> tuple[int, int]:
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
    ball = refine(compute, precision + _TIE_BITS[0], enough=precision + 1)
    return binary_float(_rounded(ball, precision), precision)


def _flushed(compute: Computation, smallest: RealBall | float) -> Value:
    value = compute()
    return arb(0) if abs(as_ball(value)) < smallest else value


def to_double(compute: Computation, what: str = "the value") -> float:
    flushed = partial(_flushed, compute, below_doubles())
    ball = refine(flushed, DOUBLE_BITS + _TIE_BITS[0], what, DOUBLE_BITS)
    with working_precision(DOUBLE_BITS + _TIE_BITS[0]):
        if abs(ball) > arb(2) ** 1024:
            return float("inf") if ball > 0 else float("-inf")
    return float(ball.mid())


def to_rounded(compute: Computation, most: int, what: str) -> Rounded:
    """With the digits that come quickly, up to ``most``."""
    flushed = partial(_flushed, compute, SMALLEST_DOUBLE)
    value, digits, proved = with_digits(partial(to_digits, flushed, what=what), None, most)
    return Rounded(float(str(value)), digits, proved)


def to_known_double(compute: Computation, what: str = "the value") -> tuple[float, int]:
    """The nearest double and 16, or else the digits that come quickly and their number."""

    def finish(digits: int) -> tuple[float, int]:
        if digits > USUAL_DIGITS:
            return to_double(compute, what), digits
        return float(str(to_float(compute, digits, what))), digits

    return with_digits(finish, None, USUAL_DIGITS + 1)


def binary_exponential(logarithm: Computation) -> tuple[float, int]:
    """``exp(logarithm)`` as a mantissa in [1/2, 1] and a binary exponent of any size."""
    ball = refine(lambda: as_ball(logarithm()).exp(), DOUBLE_BITS + _TIE_BITS[0])
    mantissa, exponent = map(int, ball.mid().man_exp())
    return mantissa / (1 << mantissa.bit_length()), exponent + mantissa.bit_length()


def mpmath_function(compute_at: Callable[..., Computation], what: str) -> Callable[..., Value]:
    """A function that answers with an ``mpf`` at the precision that its caller has set."""
    return partial(_mpmath_value, compute_at, what)


def _mpmath_value(compute_at: Callable[..., Computation], what: str, *arguments: object) -> Value:
    precision = mpmath.mp.prec
    ball = refine(compute_at(*arguments), precision + _TIE_BITS[0], what)
    return mpmath.mp.make_mpf(_rounded(ball, precision))
