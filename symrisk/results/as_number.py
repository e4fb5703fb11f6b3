"""A result without variables compares, rounds and formats as a number does, and as rightly."""

from __future__ import annotations

import math
import operator
import re
from collections.abc import Callable
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal, localcontext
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
_DOUBLE_DIGITS, _DOUBLE_EXPONENT = 15, 300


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
        ends = [
            int(sympy.sign(n)) if n in (sympy.oo, -sympy.oo) else 0 for n in (self._number, theirs)
        ]
        if any(ends):
            return (ends[0] > ends[1]) - (ends[0] < ends[1])
        gap = self._number - theirs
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

    def _settled(self, function: Callable[[Decimal], T]) -> T:
        """A monotone step function of the value, once both ends of its last digit give the same."""
        result = cast("Solution", self)
        with localcontext(Context(prec=2 * _DIGITS[-1], Emin=MIN_EMIN, Emax=MAX_EMAX)):
            if self._number.is_Rational:
                return function(Decimal(self._number.p) / self._number.q)
            for wanted in _DIGITS:
                try:
                    value = Decimal(str(result(digits=(digits := wanted))))
                except PrecisionError as error:
                    if not 0 < error.digits < wanted:
                        raise
                    value = Decimal(str(result(digits=(digits := error.digits))))
                half = Decimal(5 * bool(value)).scaleb(value.adjusted() - digits)
                if function(value - half) == function(value + half):
                    return function(value)
                if digits < wanted:
                    break
        raise PrecisionError(
            f"{digits} digits of {result.title} do not settle how it rounds", digits
        )

    def __format__(self, spec: str) -> str:
        if not (spec and self._is_number):
            return format(str(self), spec)
        if self._number.is_infinite:
            return format(float(self._number), spec)
        format(0.0, spec)  # refuses what a float would
        kind = spec[-1] if spec[-1] in "eEfFgG%n" else ""
        stem = spec.removesuffix(kind)
        places = "" if re.search(r"\.\d+$", stem) else f".{6 if kind else _DOUBLE_DIGITS}"

        def text(value: Decimal) -> str:
            plain = re.sub("[#_]", "", stem) + places + kind.replace("n", "g")
            long = format(value, plain if kind else f"{plain}g")
            # A float writes exponents and trailing zeros as users expect, where it has the digits.
            figures = sum(map(str.isdigit, long.lower().partition("e")[0].lstrip("+-0., ")))
            if figures > _DOUBLE_DIGITS or (value and abs(value.adjusted()) > _DOUBLE_EXPONENT):
                return long
            usual = format(float(value), stem + places + kind)
            return usual if _shown_value(usual) == _shown_value(long) else long

        return self._settled(text)

    def __round__(self, ndigits: int | None = None) -> int | float:
        if ndigits is None:
            return self._settled(round)
        found = self._settled(lambda value: round(value, ndigits))
        return float(found) if found.adjusted() < _DOUBLE_EXPONENT else int(found)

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
