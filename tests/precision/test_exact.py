from decimal import Decimal
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import symrisk as sr
from symrisk.precision.exact import exact


@pytest.mark.parametrize(
    "tenth",
    [
        0.1,
        "0.1",
        " 1/10 ",
        "1e-1",
        ".1",
        "0.5/5",
        Fraction(1, 10),
        Decimal("0.10"),
        np.float64(0.1),
        np.float32(0.1),
        np.array(0.1),
        mpmath.mpf("0.1"),
        sympy.Float(0.1),
        sympy.Float("0.1", 50),
        sympy.Rational(1, 10),
        sympy.QQ(1, 10),
    ],
    ids=repr,
)
def test_every_kind_of_number(tenth):
    assert exact(tenth, "x") == sympy.Rational(1, 10)


def test_nothing_is_lost_from_long_numbers():
    with mpmath.workdps(60):
        third = mpmath.mpf(1) / 3
    assert abs(exact(third, "x") - sympy.Rational(1, 3)) < 1e-60
    assert abs(exact(sympy.pi.evalf(60), "x") - sympy.pi.evalf(90)) < 1e-60
    assert exact(np.int64(2**62 + 1), "x") == 2**62 + 1
    assert exact(0.1 * sympy.Symbol("a"), "x") == sympy.Symbol("a") / 10


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_float_is_its_shortest_decimal(number):
    assert exact(number, "x") == sympy.Rational(repr(number))


@pytest.mark.parametrize(
    "value",
    [
        float("nan"),
        float("inf"),
        "nan",
        Decimal("NaN"),
        np.nan,
        mpmath.nan,
        mpmath.inf,
        sympy.nan,
        sympy.oo,
        1j,
        sympy.I,
        sympy.log(-2),
        True,
        None,
        [1],
        "",
        "1/0",
        "1,5",
        "beta",
        "__import__('os')",
        "1/2/3",
        mpmath.pi,
        sympy.eye(2),
    ],
    ids=repr,
)
def test_what_is_no_real_number(value):
    with pytest.raises(sr.ParameterError, match="rate"):
        exact(value, "rate")


@pytest.mark.parametrize(
    "value",
    [
        "1e999999999",
        "1e-999999999",
        "9" * 10**6,
        10**5000,
        Decimal("1e999999"),
        mpmath.mpf(2) ** 10**9,
        sympy.exp(10**6),
        sympy.Symbol("a") ** 10**6,
    ],
    ids=range(8),
)
def test_huge_numbers_are_refused(value):
    with pytest.raises(sr.LimitError):
        exact(value, "rate")
