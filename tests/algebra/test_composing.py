"""Results made from results, against textbook formulas and mpmath's numerics."""

import math
import pickle

import mpmath
import numpy as np
import pytest
import sympy
from sympy import exp, oo

import symrisk as sr
from tests import cases
from tests.draws import assert_digits, draws, mpf

u, x, b, y = sympy.symbols("u x b y", positive=True)  # not the results' own symbols
lam, beta, c, delta, theta = sympy.symbols("lambda beta c delta theta", positive=True)
MODEL = cases.ERLANG_3
PSI, CAPITAL = MODEL.ruin_probability(), MODEL.required_capital(0.01)
EXPONENTIAL = cases.SYMBOLIC_MODELS["exponential"]
LOMAX = sr.CramerLundberg(sr.Lomax(shape=3, scale=2), premium=1.5)
BARRIER = sr.HorizontalBarrier(MODEL, discount=0.01)


def same(first, second):
    return sympy.simplify(first - second) == 0


def test_calls_with_symbols_are_in_the_callers_symbols():
    psi = EXPONENTIAL.ruin_probability()
    assert psi(0) == lam / (beta * c)
    assert same(psi(u + 1), lam / (beta * c) * exp((lam / c - beta) * (u + 1)))
    assert PSI(y).free_symbols == {y}


def test_arithmetic_keeps_proved_digits_through_cancellation():
    ruin = 1 - MODEL.survival_probability()
    assert ruin(2700, digits=40) == PSI(2700, digits=40) < 1e-300
    assert ruin.enclose(2700).proved and "1 - \\phi" in ruin.latex()
    assert [step.title for step in ruin.derivation][-2:] == ["Combination", "Result"]
    assert not (LOMAX.ruin_probability() * PSI).enclose(3, digits=12).proved


def test_operands_and_functions():
    value = float(PSI(2))
    assert float((u * PSI**2 / (1 + PSI) - exp(-u))(2)) == pytest.approx(
        2 * value**2 / (1 + value) - math.exp(-2), rel=1e-13
    )
    assert float(PSI.apply(sympy.log)(2)) == pytest.approx(math.log(value), rel=1e-13)
    assert (PSI * c).subs({c: 3})(2) == (3 * PSI)(2) == pickle.loads(pickle.dumps(3 * PSI))(2)
    assert (np.array([1.0, 2.0]) * CAPITAL).tolist() == [float(CAPITAL), float(2 * CAPITAL)]


def test_a_result_without_variables_is_a_number():
    assert f"{CAPITAL:.2f} {CAPITAL:9.2e} {1000 * CAPITAL:,.1f}" == "17.29  1.73e+01 17,289.3"
    assert f"{CAPITAL:.25f}" == str(CAPITAL(digits=27))
    assert (round(CAPITAL), round(CAPITAL, 3), math.ceil(CAPITAL)) == (17, 17.289, 18)
    assert 17 < CAPITAL < 2 * CAPITAL and CAPITAL == MODEL.required_capital(0.01) != 17.29
    assert CAPITAL + sympy.Rational(1, 10**100) > CAPITAL
    with pytest.raises(sr.ParameterError, match="function of u"):
        PSI < 1  # noqa: B015


def test_the_integral_of_ruin():
    claims = sr.Erlang(shape=3, rate=beta)
    area = (
        sr.CramerLundberg(claims, intensity=lam, premium=c).ruin_probability().integrate((u, 0, oo))
    )
    assert same(area.expr, lam * claims.moment(2) / (2 * (c - lam * claims.mean)))
    assert area.subs({lam: 1, beta: 3, c: 1})() is oo
    assert sympy.integrate(PSI, (u, 0, oo)) == sympy.Rational(10, 3)
    assert LOMAX.ruin_probability().integrate((u, 0, oo)).expr == 4
    assert (u * LOMAX.ruin_probability()).integrate((u, 0, oo))() is oo


def test_asymptotic_terms():
    assert PSI.asymptotic()(7, digits=30) == MODEL.approximation("cramer_lundberg")(7, digits=30)
    assert LOMAX.ruin_probability().asymptotic()(7) == LOMAX.approximation("subexponential")(7)
    light = sr.CramerLundberg(sr.Gamma(shape=1.5, rate=1.5), premium=1.5)
    assert light.ruin_probability().asymptotic()(7) == light.approximation("cramer_lundberg")(7)


def test_limits():
    assert (PSI / PSI.asymptotic()).limit(u, oo).expr == 1
    assert ((PSI - PSI.subs({u: 0})) / u).limit(u, 0).expr == sympy.Rational(-5, 36)
    at_the_barrier = BARRIER.dividends().subs({x: b}).limit(b, oo)
    with mpmath.workdps(30):
        root = mpmath.findroot(lambda s: mpf(1.2) * s - mpf(1.01) + (1 + s / 3) ** -3, 0.04)
        assert_digits(at_the_barrier(digits=20), 1 / root, 20)
    earning = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1, interest=0.1)
    survival = earning.survival_probability().limit(u, oo)
    assert float(survival) == 1 and survival.check()


def test_a_tiny_limit_is_not_taken_for_zero():
    earning = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1, interest=0.1)
    assert float((earning.ruin_probability() + 1e-30).limit(u, oo)) == 1e-30


def test_a_derivative_at_no_discount_reads_like_the_textbook():
    found = EXPONENTIAL.gerber_shiu(discount=delta).diff(delta).subs({delta: 0})
    right = -EXPONENTIAL.ruin_probability()(u) * (c + lam * u) / (c * (beta * c - lam))
    assert same(found(u), right) and "sqrt" not in str(found)


def test_series_in_a_parameter():
    psi = sr.CramerLundberg(sr.Exponential(rate=1), loading=theta).ruin_probability()
    right = (exp(-theta * u / (1 + theta)) / (1 + theta)).series(theta, 0, 4).removeO()
    assert same(psi.series(theta, 0, 4)(u), right)


def test_roots():
    psi = sr.CramerLundberg(sr.Erlang(shape=3, rate=3), premium=c).ruin_probability()
    premium = psi.subs({u: 10}).solve(0.01, c)
    assert psi.subs({c: premium(digits=40)})(10, digits=30) == sympy.Float("0.01", 30)
    assert premium.enclose().proved and PSI.solve(0.01)(digits=30) == CAPITAL(digits=30)
    with pytest.raises(sr.ParameterError, match=r"several values of u.*between="):
        (u * PSI).solve(0.5)
    assert (u * PSI).solve(0.5, between=(4, 100)) > 4
    with pytest.raises(sr.ParameterError, match="no u is found"):
        PSI.solve(2)


def test_the_maximum_over_the_barrier_is_the_optimal_level():
    level, value = BARRIER.dividends().subs({x: 2}).maximize((b, 0, 50))
    assert level(digits=30) == BARRIER.optimal_level()(digits=30) and level.enclose().proved
    assert value(digits=30) == BARRIER.dividends()(2, BARRIER.optimal_level(), digits=30)
    assert PSI.minimize((u, 0, 5))[0] == 5


def test_the_higher_of_two_peaks_wins():
    model = sr.CramerLundberg(sr.Erlang(shape=2, rate=1), intensity=10, premium=21.4)
    barrier = sr.HorizontalBarrier(model, discount=0.1)
    level, _ = barrier.dividends().subs({x: 0}).maximize((b, 0, 30))
    assert level == barrier.optimal_level() == 0


def test_open_parameters_are_keywords():
    function = EXPONENTIAL.ruin_probability().lambdify("numpy")
    premiums = np.linspace(0.5, 3, 101)
    right = np.where(premiums > 1, np.exp(2 / premiums - 2) / premiums, 1)
    assert function(2, c=premiums, beta=1, lambda_=1) == pytest.approx(right, rel=1e-12)
    with pytest.raises(sr.ParameterError, match="keywords"):
        function(2, c=2)


@draws(6)
def test_calculus_against_mpmath(draw):
    laws = [sr.Erlang(shape=draw.randint(1, 3), rate=draw.size(0.3, 5, 1)) for _ in range(2)]
    model = sr.CramerLundberg(
        sr.Mixture(weights=[0.5, 0.5], components=laws), loading=draw.size(0.05, 5, 1)
    )
    level, s = draw.size(0.5, 8, 1), draw.size(0.1, 2, 1)
    dividends = sr.HorizontalBarrier(model, discount=0.05).dividends().subs({b: level})
    result = draw.choice([dividends, x * dividends, model.ruin_probability() ** 2])
    (variable,), f = result.variables, result.lambdify("mpmath")
    with mpmath.workdps(25):
        edges, rate = [0, mpf(level), 2 * mpf(level)], mpf(s)
        area = result.integrate((variable, 0, y))(2 * level, digits=18)
        assert_digits(area, mpmath.quad(f, edges), 18)
        far = mpmath.quad(lambda t: f(t) * mpmath.exp(-rate * t), [*edges, 30 / rate, 90 / rate])
        assert_digits(result.laplace_transform()(s, digits=15), far, 15)
        terms = mpmath.taylor(f, mpf(level / 2), 2)
        assert_digits(result.series(variable, level / 2, 3)(level / 2 + 1), sum(terms), 15)
