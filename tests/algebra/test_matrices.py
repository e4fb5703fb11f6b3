import mpmath
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import symrisk as sr

t, a, b = sympy.symbols("t a b")


def assert_is_exponential(result, matrix, time):
    with mpmath.workdps(50):
        rows = sympy.Matrix(matrix).evalf(60).tolist()
        expected = mpmath.expm(mpmath.matrix(rows) * time)
        error = mpmath.matrix(result.subs(t, time).evalf(40).tolist()) - expected
        assert mpmath.mnorm(error, 1) < mpmath.mnorm(expected, 1) * 1e-35


square_matrices = st.integers(1, 4).flatmap(
    lambda n: st.lists(st.lists(st.integers(-3, 3), min_size=n, max_size=n), min_size=n, max_size=n)
)


@given(square_matrices)
def test_random_matrices(matrix):
    result = sr.matrix_exponential(matrix, t)
    assert not result.has(sympy.I, sympy.Float)
    assert_is_exponential(result, matrix, 2)


CUBIC = sympy.Matrix([[0, 1, 0], [0, 0, 1], [1, 1, 0]])


@pytest.mark.parametrize(
    "matrix",
    [
        [[0, 1, 0], [0, 0, 1], [0, 0, 0]],
        [[0, 1, 0, 0], [-1, 0, 1, 0], [0, 0, 0, 1], [0, 0, -1, 0]],
        [[0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1], [-1, 0, -4, 0]],
        [[-2, 1, 0], [0, -2, 1], [3, 0, -2]],
        sympy.Matrix(sympy.BlockMatrix([[CUBIC, sympy.eye(3)], [sympy.zeros(3), CUBIC]])),
        [[sympy.sqrt(2), 1, 0], [0, 1, 1], [sympy.pi, 0, -1]],
    ],
    ids=[
        "nilpotent",
        "double pair",
        "imaginary quartic",
        "circulant",
        "double cubic",
        "irrational",
    ],
)
def test_awkward_spectra(matrix):
    result = sr.matrix_exponential(matrix, t)
    assert_is_exponential(result, matrix, 1)
    assert "t" in str(result)


def test_hipp_and_pfeifers_two_by_two_with_the_sign_put_right():
    result = sr.matrix_exponential(sympy.Matrix([[-a, a], [0, -b]]), t)
    corner = a / (a - b) * (sympy.exp(-b * t) - sympy.exp(-a * t))
    expected = sympy.Matrix([[sympy.exp(-a * t), corner], [0, sympy.exp(-b * t)]])
    assert (result - expected).expand().is_zero_matrix


def test_hipp_and_pfeifers_worksheet():
    half, small = sympy.S.Half, sympy.Rational(1, 100)
    rates = sympy.Matrix([[-2, 2, 0, 0], [0, -2, 0, 0], [0, 0, -small, small], [0, 0, 0, -small]])
    ones = sympy.ones(4, 1)
    ladder = sympy.Matrix([[half, 0, half, 0]]) * rates.inv()
    ladder *= sympy.Rational(2, 3) / sum(ladder)
    psi = (ladder * sr.matrix_exponential(rates - rates * ones * ladder, t) * ones)[0]
    assert str(psi.subs(t, 10).evalf(30)) == "0.654264356661208023277435076513"


def test_symbols_in_an_irreducible_cubic():
    matrix = sympy.Matrix([[-a, a, 0], [0, -1 / b, 1], [1, 0, -3]])
    values = {a: 2, b: 5}
    assert_is_exponential(sr.matrix_exponential(matrix, t).subs(values), matrix.subs(values), 1)


def test_numbers_for_t():
    assert sr.matrix_exponential([[0.5, 1], [0, 0.5]], "2") == sympy.E * sympy.Matrix(
        [[1, 2], [0, 1]]
    )
    assert sr.matrix_exponential(CUBIC, 0) == sympy.eye(3)


def test_bad_matrices():
    for matrix, message in (
        ([[1, 2]], "square"),
        ([], "empty"),
        (3, "list"),
        ([[float("nan")]], "nan"),
    ):
        with pytest.raises(sr.ParameterError, match=message):
            sr.matrix_exponential(matrix, t)
    with pytest.raises(sr.LimitError):
        sr.matrix_exponential(sympy.eye(51), t)
