import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import integrate

import symrisk as sr
from tests.dividends.test_linear import EXPONENTIAL, PAPER, TABLE

X, B, EXACT = (np.array([float(row[key]) for row in TABLE]) for key in ("x", "b", "dividends"))


@pytest.mark.parametrize(
    ("options", "mean", "largest"),
    [
        ({"method": "grid", "samples": 500, "depth": 60}, 0.0043, 0.0149),
        ({"method": "double_recursion", "samples": 1000, "depth": 15}, 0.0034, 0.0173),
        ({"method": "recursion", "samples": 1000, "depth": 80}, 0.0046, 0.0129),
        ({"method": "recursion", "samples": 1000, "depth": 80, "sobol": True}, 0.0046, 0.0129),
    ],
    ids=["grid", "double recursion", "recursion", "sobol"],
)
def test_errors_are_no_larger_than_those_of_the_papers_table_2(options, mean, largest):
    estimate = sr.solve_integral_equation(PAPER, x=X, b=B, seed=0, **options)
    errors = abs(estimate.value - EXACT)
    assert errors.mean() <= mean
    assert errors.max() <= largest
    assert (errors < 6 * estimate.stderr + estimate.bias_bound).all()


@pytest.mark.parametrize("method", ["grid", "double_recursion", "recursion"])
@pytest.mark.parametrize(
    "claims",
    [
        sr.Gamma(shape=0.5, rate=1),
        sr.Discrete({0: 0.2, 1: 0.5, 2.5: 0.3}),
        sr.Layer(sr.Exponential(rate=1), deductible=0.3, limit=1),
    ],
    ids=repr,
)
def test_any_law_against_simulation(claims, method):
    barrier = sr.LinearBarrier(sr.CramerLundberg(claims, premium=1.5), slope=0.4, discount=0.3)
    estimate = sr.solve_integral_equation(barrier, x=1, b=2, method=method, seed=1)
    run = sr.simulate(barrier, x=1, b=2, seed=1).dividends
    assert (
        abs(estimate.value - run.value)
        < 4 * np.hypot(estimate.stderr, run.stderr) + estimate.bias_bound
    )
    assert estimate.bias_bound + estimate.stderr < 0.03 * run.value


def test_interest_against_the_series_and_against_simulation():
    model = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1.3, interest=0.1)
    flat, rising = (
        sr.HorizontalBarrier(model, discount=0.2),
        sr.LinearBarrier(model, slope=0.7, discount=0.2),
    )
    estimate = sr.solve_integral_equation(flat, x=1, b=4, sobol=True, seed=2)
    assert (
        abs(estimate.value - flat.dividends()(1, 4))
        < 5 * estimate.stderr + estimate.bias_bound
        < 0.02
    )
    estimate, run = (
        sr.solve_integral_equation(rising, x=1, b=4, seed=2),
        sr.simulate(rising, x=1, b=4, seed=2).dividends,
    )
    assert abs(estimate.value - run.value) < 4 * np.hypot(estimate.stderr, run.stderr)


def test_the_series_is_a_fixed_point_of_the_operator_that_is_shown():
    terms = EXPONENTIAL.dividends().partial_sum(6, digits=20)
    g = sympy.Lambda(terms.variables, terms.expr)
    shown = EXPONENTIAL.integral_operator().rhs.subs({"x": sympy.S.Half, "b": 1})
    total = 0
    for part in shown.args:
        if not isinstance(part, sympy.Integral):
            total += float(part)
            continue
        (inner,), (t, start, end) = part.function.atoms(sympy.Integral), part.limits[0]
        y, _, top = inner.limits[0]
        integrand = part.function.xreplace({inner: inner.function}).replace(sympy.Function("g"), g)
        function = sympy.lambdify(
            (t, y),
            sympy.powsimp(integrand.replace(sympy.Function("f"), lambda z: sympy.exp(-z)).expand()),
            "math",
        )
        upper = sympy.lambdify(t, top)
        total += integrate.dblquad(
            lambda z, u, f=function: f(u, z), float(start), min(float(end), 25), 0, upper
        )[0]
    assert total == pytest.approx(float(EXPONENTIAL.dividends()(0.5, 1)), rel=1e-7)


def test_edges_and_bad_input():
    values = sr.solve_integral_equation(PAPER, x=[-1, 1, 3], b=1, samples=100, seed=3).value
    assert (values[0], values[2]) == (0, pytest.approx(values[1] + 2))
    for options, message in (
        ({"method": "magic"}, "'grid'"),
        ({"b": -1}, "negative"),
        ({"samples": 3}, "samples"),
        ({"x": [1, 2], "b": [1, 2, 3]}, "length"),
    ):
        with pytest.raises(sr.ParameterError, match=message):
            sr.solve_integral_equation(PAPER, **{"x": 0, "b": 1, **options})
    with pytest.raises(sr.UnsupportedError, match="recursion"):
        sr.solve_integral_equation(PAPER, x=0, b=1, method="grid", sobol=True)
    with pytest.raises(sr.ParameterError, match="discount"):
        sr.solve_integral_equation(sr.LinearBarrier(PAPER.model, slope=1), x=0, b=1)


@pytest.mark.parametrize("method", ["recursion", "double_recursion"])
def test_far_below_the_barrier_the_error_stays_honest(method):
    model = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1.5)
    barrier = sr.LinearBarrier(model, slope=1.1, discount=0.1)
    true = float(barrier.dividends()(0, 5))
    for seed in range(3):
        estimate = sr.solve_integral_equation(
            barrier, x=0, b=5, method=method, samples=1000, seed=seed
        )
        assert abs(estimate.value - true) < 4 * estimate.stderr < true / 3


@pytest.mark.parametrize("column", [pd.Series, np.array])
def test_points_in_float32_keep_their_short_digits(column):
    def values(x):
        return sr.solve_integral_equation(PAPER, x=x, b=1, samples=10, depth=2, seed=0).value

    assert (values(column([0.1, 0.7], dtype="float32")) == values([0.1, 0.7])).all()
