"""A result without variables compares, rounds and formats as a number does, and as rightly."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from decimal import Context, Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, TypeVar, cast

import sympy

from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.exact import Number, exact

if TYPE_CHECKING:
    from symrisk.results.solution import Solution

T = TypeVar("T")
_DIGITS = (3, 5, 7, 9, 12, 17, 30, 60, 250, 1_000)
_COMPARED_BITS = (12, 24, 64, 256, 2_048)
_DOUBLE_DIGITS = 15


def _comparison(holds: Callable[[int, int], bool]) -> Callable[[AsNumber, Number], bool]:
    return lambda self, other: holds(self._sign_against(other), 0)


class AsNumber:
    @property
    def _number(self) -> sympy.Expr:
        return cast("Solution", self)._exact_()

    @property
    def _is_number(self) -> bool:
        result = cast("Solution", self)
        return not (result.variables or result.open_symbols)

    def _sign_against(self, other: Number) -> int:
        is_infinite = isinstance(other, float | sympy.Expr) and other in (sympy.oo, -sympy.oo)
        theirs = (
            other._number
            if isinstance(other, AsNumber)
            else sympy.S(other)
            if is_infinite
            else exact(other, "the other side")
        )
        if theirs.free_symbols:
            raise ParameterError(f"a result compares with numbers, got {shown(other)}")
        if (gap := self._number - theirs if self._number != theirs else sympy.S.Zero).is_infinite:
            return int(sympy.sign(gap))
        for bits in _COMPARED_BITS:
            with working_precision(2 * bits + 64), aiming_at(bits):
                if (sign := balls.known_sign(balls.real_part(balls.number(gap)))) is not None:
                    return sign
        raise PrecisionError(
            f"cannot tell the result from {shown(other)}: they agree to 600 digits"
        )

    __lt__, __le__ = _comparison(operator.lt), _comparison(operator.le)
    __gt__, __ge__ = _comparison(operator.gt), _comparison(operator.ge)

    def __eq__(self, other: object) -> bool:
        """Functions, and results with symbols, are equal only to themselves."""
        if self is other or not self._is_number or isinstance(other, str):
            return self is other
        try:
            return self._sign_against(other) == 0
        except ParameterError:
            return False

    def __hash__(self) -> int:
        if not self._is_number:
            return object.__hash__(self)
        number = self._number
        return hash(Fraction(number.p, number.q) if number.is_Rational else number)

    def _settled(self, function: Callable[[Fraction], T]) -> T:
        """A monotone step function of the value, once both ends of its last digit give the same."""
        result = cast("Solution", self)
        if self._number.is_Rational:
            return function(Fraction(self._number.p, self._number.q))
        digits = 0
        for digits in _DIGITS:
            try:
                value = Decimal(str(result(digits=digits)))
            except PrecisionError as error:
                if not 0 < error.digits < digits:
                    raise
                value, digits = Decimal(str(result(digits=error.digits))), -error.digits
            middle, half = Fraction(value), Fraction(10) ** (value.adjusted() + 1 - abs(digits)) / 2
            if function(middle - half * bool(value)) == function(middle + half * bool(value)):
                return function(middle)
            if digits < 0:
                break
        raise PrecisionError(
            f"{abs(digits)} digits of {result.title} do not settle how it rounds", abs(digits)
        )

    def __format__(self, spec: str) -> str:
        if not spec or not self._is_number or self._number.is_infinite:
            return (
                format(float(self._number), spec)
                if spec and self._is_number
                else format(str(self), spec)
            )

        def text(value: Fraction) -> str:
            wide = Context(prec=2 * _DIGITS[-1]).divide(value.numerator, value.denominator)
            if spec[-1] not in "eEfFgG%n" and "." not in spec:
                wide = Context(prec=_DOUBLE_DIGITS).create_decimal(wide)
            long = format(wide, spec.rstrip("n"))
            # A float writes exponents and trailing zeros as users expect, where it has the digits.
            figures = sum(map(str.isdigit, long.lower().partition("e")[0].lstrip("+-0., ")))
            if figures > _DOUBLE_DIGITS or (value and not 1e-300 < abs(value) < 1e300):
                return long
            usual = format(float(value), spec)
            return usual if _shown_value(usual) == _shown_value(long) else long

        return self._settled(text)

    def __round__(self, ndigits: int | None = None) -> int | float:
        found = self._settled(lambda value: round(value, ndigits))
        return found if isinstance(found, int) else float(found)

    def __floor__(self) -> int:
        return self._settled(math.floor)

    def __ceil__(self) -> int:
        return self._settled(math.ceil)

    def __trunc__(self) -> int:
        return self._settled(math.trunc)

    __int__ = __trunc__


def _shown_value(text: str) -> str:
    """Its significant figures."""
    return "".join(filter(str.isdigit, text.lower().partition("e")[0])).strip("0")
