"""Seeded draws for the estimated routes, and a check of printed digits.

SYMRISK_DRAWS multiplies the number of draws, for a long run.
"""

import math
import os
import random

import mpmath
import pytest
import sympy

DRAWS = int(os.environ.get("SYMRISK_DRAWS", "1"))


class Draw(random.Random):
    def size(self, low, high, digits=3):
        """A short decimal, uniform in its logarithm."""
        value = math.exp(self.uniform(math.log(low), math.log(high)))
        return sympy.Rational(f"{value:.{digits - 1}e}")


def draws(count):
    return pytest.mark.parametrize(
        "draw", [pytest.param(Draw(seed), id=str(seed)) for seed in range(count * DRAWS)]
    )


def mpf(number):
    number = sympy.Rational(str(number))
    return mpmath.mpf(number.p) / number.q


def assert_digits(value, right, at_least, slack=1e-3):
    """It prints at least so many digits, all of which are those of the rounded right value."""
    mantissa, _, exponent = str(value).partition("e")
    with mpmath.workdps(len(mantissa) + 30):
        if mpmath.mpf(str(value)) == 0:
            assert abs(right) < 1e-305
            return
        unit = mpmath.mpf(10) ** (int(exponent or 0) - len(mantissa.partition(".")[2]))
        error = abs(mpmath.mpf(str(value)) - right) / unit
        assert error <= 0.5 + slack, f"{value} against {mpmath.nstr(right, len(mantissa) + 3)}"
    assert len(mantissa.replace(".", "").lstrip("-0")) >= at_least, value
