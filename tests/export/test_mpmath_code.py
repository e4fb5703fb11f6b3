"""Generated mpmath code is a second evaluator of every closed form, beside the balls."""

import re

import mpmath
import pytest
import sympy

import symrisk as sr
from tests import cases
from tests.draws import assert_digits, draws
from tests.equations import test_solve as equations

c = sympy.Symbol("c", positive=True)


def model(shape, premium=c, **more):
    return sr.CramerLundberg(sr.Erlang(shape=shape, rate=shape), premium=premium, **more)


def barrier(*arguments, **more):
    return sr.HorizontalBarrier(model(*arguments, **more), discount=0.05)


def renewal(claims, waits, premium=c):
    laws = (sr.Erlang(shape=k, rate=k) for k in (claims, waits))
    return sr.SparreAndersen(next(laws), waits=next(laws), premium=premium)


RESULTS = {
    **{name: each.ruin_probability for name, each in cases.NUMERIC_MODELS.items()},
    "order 20": cases.ERLANG_20.ruin_probability,
    "sum over roots": model(3).ruin_probability,
    "its derivative": lambda: model(3).ruin_probability().diff(c),
    "its integral": lambda: model(3).ruin_probability().integrate("u"),
    "volatility": model(2, volatility=0.5).ruin_probability,
    "Gerber-Shiu": lambda: model(3).gerber_shiu(discount=0.1, penalty="deficit"),
    "coefficient": model(3).adjustment_coefficient,
    "capital": lambda: model(3, 1.2).required_capital(0.01),
    "horizon": model(1).finite_time_ruin_probability,
    "interest": model(1, interest=0.1).ruin_probability,
    "dividends": barrier(2).dividends,
    "dividends with interest": barrier(1, interest=0.02).dividends,
    "level": barrier(1).optimal_level,
    "level by its equation": barrier(3, 1.5).optimal_level,
    "renewal": renewal(2, 2).ruin_probability,
    "renewal, many waits": renewal(2, 6, 1.5).ruin_probability,
    "renewal coefficient": renewal(2, 2).adjustment_coefficient,
    "threshold": lambda: equations.threshold_dividends(model(2)).subs({"b": 4}),
    "regimes": lambda: equations.regimes()[0],
}


def standing_alone(result):
    source, scope = sr.to_code(result, "mpmath", name="f"), {}
    assert set(re.findall(r"import (\w+)", source)) <= {"mpmath", "itertools"}
    exec(source, scope)
    return scope["f"]


@pytest.mark.parametrize("kind", RESULTS)
def test_against_the_balls(kind):
    result = RESULTS[kind]()
    symbols, point = [c] * (c in result.parameters), (3, 5)[: len(result.variables)]
    right = result.subs({c: 1.5})(*point, digits=60)
    with mpmath.workdps(70):
        assert_digits(right, standing_alone(result)(*point, *["3/2"] * len(symbols)), 60)
    if isinstance(result.expr, sympy.Expr):
        with mpmath.workdps(200):
            function = sympy.lambdify([*result.variables, *symbols], result.expr, "mpmath")
            assert_digits(right, function(*map(mpmath.mpf, [*point, *[1.5] * len(symbols)])), 60)


@draws(5)
def test_it_raises_its_precision_where_terms_cancel(draw):
    rate = 1 + draw.size(1e-30, 1e-3, 1)
    claims = sr.Hypoexponential(rates=[1, rate, draw.size(0.01, 100, 1)])
    general = sr.CramerLundberg(claims, premium=c)
    premium, capital = claims.mean * (1 + draw.size(1e-20, 1e20, 1)), draw.size(1e-3, 1e3, 1)
    result = 1 - general.survival_probability()
    right = general.subs({c: premium}).ruin_probability()(capital, digits=12)
    with mpmath.workdps(15):
        assert_digits(right, standing_alone(result)(str(capital), str(premium)), 12)
        assert_digits(right, standing_alone(result.subs({c: premium}))(str(capital)), 12)


def test_the_cases_are_kept():
    function = standing_alone(barrier(1).dividends())
    assert function(-1, 2, 1.5) == 0 and mpmath.isnan(function(1, -2, 1.5))
    assert mpmath.almosteq(function(7, 2, 1.5), 5 + function(2, 2, 1.5))


def test_a_partial_sum_of_the_linear_barrier():
    survival = sr.LinearBarrier(model(1), slope=0.5).survival_probability()
    terms = survival.partial_sum(12)
    right = survival.subs({c: 2})(1, 30, digits=12)
    assert_digits(right, standing_alone(terms)(1, 30, 2), 12)
    assert_digits(
        right, sympy.lambdify([*terms.variables, c], terms.expr, "mpmath")(1, 30, mpmath.mpf(2)), 12
    )


@pytest.mark.parametrize("language", ["python", "mpmath", "c", "r"])
def test_a_repeated_part_is_written_once(language):
    source = sr.to_code(model(2).ruin_probability(), language)
    assert source.count("sqrt(") == 1 and "t1" in source


def test_numerical_results_have_no_code():
    heavy = sr.CramerLundberg(sr.Lomax(shape=3, scale=2), premium=2)
    with pytest.raises(sr.UnsupportedError, match="no closed form"):
        sr.to_code(heavy.ruin_probability(), "mpmath")
