"""How far a computed distribution function can be from the model's."""

import math
from collections.abc import Iterator
from typing import Self

import sympy

from symrisk.precision.rounding import Rounded

DOUBLE_DIGITS = 10
SMALLEST_TRUSTED = 1e-305


class ErrorBound(float):
    """A bound on ``|true cdf - computed cdf|``; infinite where none is known.

    It is a float. The signed difference lies between ``lower`` and ``upper``, into which it also
    unpacks. ``reason`` says where the bound comes from, or why there is none.

    Args:
        lower: The least that the difference can be.
        upper: The most that it can be.
        reason: The bound's origin, in words.

    >>> bound = sr.Portfolio([(1, 0.1, 2)]).distribution(method="poisson_zero").error_bound
    >>> round(bound, 5), bound.lower
    (0.01035, 0.0)
    """

    lower: float
    upper: float
    reason: str

    def __new__(cls, lower: float, upper: float, reason: str) -> Self:
        bound = super().__new__(cls, max(abs(lower), abs(upper)))
        bound.lower, bound.upper, bound.reason = float(lower), float(upper), reason
        return bound

    def __reduce__(self) -> tuple[object, ...]:
        return ErrorBound, (self.lower, self.upper, self.reason)

    def __iter__(self) -> Iterator[float]:
        return iter((self.lower, self.upper))

    def __repr__(self) -> str:
        if math.isinf(self):
            return f"no bound: {self.reason}"
        if self.lower == -self.upper:
            return f"{_outward(self.upper)} ({self.reason})"
        return f"from {_outward(self.lower)} to {_outward(self.upper)} ({self.reason})"

    def plus(self, other: "ErrorBound") -> "ErrorBound":
        """The bound on the sum of two errors.

        Args:
            other: The bound on the second.

        Returns:
            A bound with both reasons.

        >>> sr.ErrorBound(0, 0.25, "rounding").plus(sr.ErrorBound(-0.5, 0.5, "truncation"))
        from -0.5 to 0.75 (rounding; truncation)
        """
        if not self or not other:
            return other if other else self
        reason = f"{self.reason}; {other.reason}"
        return ErrorBound(self.lower + other.lower, self.upper + other.upper, reason)


def _outward(number: float) -> str:
    """To four digits, away from 0, so that what is printed is still a bound."""
    text = f"{number:.4g}"
    if abs(float(text)) < abs(number):
        last_place = 10.0 ** (math.floor(math.log10(abs(number))) - 3)
        text = f"{float(text) + math.copysign(last_place, number):.4g}"
    return text if number else "0"


def known(value: float, floor: float, most: int = DOUBLE_DIGITS) -> float:
    """The same double, which prints only the digits that an absolute error leaves as they are."""
    floor = max(floor, SMALLEST_TRUSTED)
    for digits in range(most, 0, -1):
        if value > floor and f"{value - floor:.{digits - 1}e}" == f"{value + floor:.{digits - 1}e}":
            return Rounded(value, digits, False)
    return 0.0


def trusted(value: float, floor: float, most: int = DOUBLE_DIGITS) -> sympy.Expr:
    """Those digits; 0 where there is none."""
    if value == math.inf:
        return sympy.oo
    number = value if isinstance(value, Rounded) else known(value, floor, most)
    return number._sympy_() if isinstance(number, Rounded) else sympy.S.Zero


def symmetric(size: float, reason: str) -> ErrorBound:
    return ErrorBound(-size if size else 0.0, size, reason)


EXACT_METHOD = symmetric(0.0, "the method is exact")
