"""Composed results and equations at jumps, plateaus, and the edges of their conditions."""

import mpmath
import pytest
import sympy
from sympy import Abs, Eq, Heaviside, Integral, Limit, Max, Min, Piecewise, Rational, exp, oo

import symrisk as sr
from tests.draws import assert_digits

x, y, u, a, b, c, z = sympy.symbols("x y u a b c z")
g = sympy.Function("g")
EXPONENTIAL = sr.Exponential(rate=1)
MODEL = sr.CramerLundberg(EXPONENTIAL, premium=2)
P, V = MODEL.ruin_probability(), sr.HorizontalBarrier(MODEL, discount=0.01).dividends()
DATA = sr.CramerLundberg(sr.Empirical([1, 2, 2, 5]), premium=4)
ERLANG = sr.CramerLundberg(sr.Erlang(shape=3, rate=3), premium=c)


def ruin_equation(model, variable=x, below=1):
    left = model.generator(g(variable), below=below)
    return sr.solve(left, g(variable), conditions=[Eq(Limit(g(variable), variable, oo), 0)])


def test_a_weight_of_exactly_one_keeps_its_term():
    flat = [Eq(g(x).diff(x).subs(x, 0), 0), "bounded"]
    assert sr.solve(g(x).diff(x, 2) - 2 * g(x) + 2, g(x), conditions=flat).expr == 1
    certain = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=0.5).generator(g(x), below=1)
    assert sr.solve(certain, g(x), conditions="bounded").expr == 1


def test_the_slope_of_a_root_follows_the_pieces():
    root, step = V.solve(20, x), Rational(1, 10**12)
    slope = (root(2 + step, digits=40) - root(2 - step, digits=40)) / (2 * step)
    assert_digits(root.diff(b)(2), mpmath.mpf(str(slope)), 15)
    assert V.subs({b: 5}).solve(y, x).diff(y).subs({y: 50})() == 1.0


def test_limits_and_series_take_their_side():
    step = P * Piecewise((1, u <= 1), (2, True))
    assert step.limit(u, 1).expr == exp(-Rational(1, 2)) == 2 * step.limit(u, 1, "-").expr
    assert (P * Heaviside(u - 1)).limit(u, 1, "-").expr == 0
    assert (P * Max(u, 1)).series(u, 1, 2)(2) == (3 * P / 2)(1)
    assert (abs(P - Rational(1, 2)) / u).limit(u, 0).expr == Rational(1, 4)
    slope = DATA.ruin_probability().diff(u)
    assert slope.limit(u, 1, "-")(digits=10) == slope(1 - Rational(1, 10**30), digits=10)
    assert V.series(x, 3, 3)(4, 3) == V(4, 3) and V.diff(x, 2).limit(x, 3)(3) == 0.0
    noisy = sr.CramerLundberg(EXPONENTIAL, premium=2, volatility=z).ruin_probability()
    assert noisy.limit(z, 0)([0, 1], digits=8) == [sympy.Float(1, 8), P(1, digits=8)]


def test_an_extremum_at_a_jump():
    assert (V.subs({b: 5}) * (1 - x)).maximize((x, -1, 1))[1]() == V(0, 5)
    assert P.minimize((u, -1, 0))[1] == 0.5 == (P + u).minimize((u, -0.1, 1))[1]
    with pytest.raises(sr.ParameterError, match="never reaches"):
        (P + u).maximize((u, -1, 0))[1]()
    with pytest.raises(sr.ParameterError, match="jumps across"):
        P.solve(0.7, between=(-5, 5))


def test_a_general_formula_is_not_used_where_it_fails():
    grown = (P * exp(a * u)).integrate((u, 0, oo))
    heavy = sr.CramerLundberg(sr.Lomax(shape=a, scale=1), premium=2).ruin_probability()
    pieces = sr.solve(g(x).diff(x) - Piecewise((1, x < b), (2, True)), g(x), conditions={g(0): 0})
    assert grown.subs({a: 1})() is oo and grown.conditions
    for wrong in (
        lambda: grown.limit(a, 1)(),
        lambda: grown.solve(-1, a, between=(0.6, 2)),
        lambda: grown.diff(a).subs({a: 1})(),
        lambda: heavy.integrate((u, 0, oo)).limit(a, 1.75)(),
        lambda: ruin_equation(ERLANG).limit(c, 0.5)(1),
        lambda: pieces.diff(b).subs({b: -1})(2),
        lambda: sr.solve(g(x) - Integral(exp(a * y), (y, x, oo)), g(x)),
    ):
        with pytest.raises(sr.SymriskError):
            wrong()


def test_a_root_near_the_edge_of_the_model():
    ours, known = ruin_equation(ERLANG).subs({x: 1}), ERLANG.ruin_probability().subs({u: 1})
    assert ours.solve(0.5, c)(digits=10) == known.solve(0.5, c)(digits=10)


@pytest.mark.parametrize(
    ("below", "factor"),
    [(Abs(x), 1), (Piecewise((1, x < -1), (0, True)), exp(-1)), (Max(-x, 1), 1 + exp(-1))],
)
def test_what_the_unknown_is_worth_below_zero(below, factor):
    for variable in (x, sympy.Symbol("x", positive=True)):
        assert ruin_equation(MODEL, variable, below)(1) == (factor * P)(1)


def test_a_step_inside_an_integral_is_no_break():
    for integral in (
        Integral(Abs(x - 1), (x, 0, 2)),
        Integral(g(y) * Heaviside(x - y - 1), (y, 0, x)),
    ):
        with pytest.raises(sr.UnsupportedError):
            sr.solve(g(x) - integral, g(x))


def test_a_complex_power_is_refused():
    assert (P**0.5)(2) == (P * P).apply(lambda v: v ** Rational(1, 4))(2)
    with pytest.raises(sr.ParameterError, match="fractional power"):
        ((P - 1) ** Rational(1, 3))(1)


def test_different_heavy_tails_are_not_ranked():
    laws = sr.Weibull(shape=0.5, scale=1), sr.LogNormal(mu=0, sigma=1)
    first, second = (sr.CramerLundberg(law, premium=4).ruin_probability() for law in laws)
    with pytest.raises(sr.UnsupportedError):
        (first + second**2).asymptotic()


def test_a_plateau_is_no_limit():
    earning = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=0.5, interest=0.001)
    assert float((1 + earning.ruin_probability()).limit(u, oo)(digits=6)) == 1


@pytest.mark.parametrize(
    ("result", "integrand", "edges"),
    [
        (P * Min(u, 1.001), lambda p, t: p * min(t, mpmath.mpf("1.001")), [0, "1.001", 200]),
        (abs(P - 0.25) * exp(-u), lambda p, t: abs(p - 0.25) * mpmath.exp(-t), [0, "log", 50]),
        (
            P * exp(-(u**2)) + exp(-((u - 100) ** 2)),
            lambda p, t: p * mpmath.exp(-t * t) + mpmath.exp(-((t - 100) ** 2)),
            [0, 10, 90, 100, 110],
        ),
    ],
)
def test_quadrature_finds_kinks_and_far_mass(result, integrand, edges):
    with mpmath.workdps(25):
        points = [mpmath.log(4) if edge == "log" else mpmath.mpf(edge) for edge in edges]
        right = mpmath.quad(lambda t: integrand(mpmath.exp(-t / 2) / 2, t), points)
        assert_digits(result.integrate((u, 0, oo))(), right, 15)


def test_first_calls_of_a_new_user():
    model = ERLANG.subs({c: 1.2})
    psi, capital = model.ruin_probability(), model.required_capital(0.01)
    for spec in ("f", "g", "e", "%", "n", "#.3g", "_.2f", ">12.3f", "010.2f"):
        assert format(capital, spec) == format(float(capital), spec)
    assert f"{P.subs({u: 10**7}):.3e}" == "1.947e-2171473" and round(P.subs({u: 10**9}), 3) == 0
    assert capital < oo and capital != float("inf")
    assert P.integrate((u, y, oo))(2) == (2 * P)(2)
    constant = model.approximation("cramer_lundberg")(0)
    assert (psi / model.lundberg_bound()).limit(u, oo)() == constant
    assert (psi * (model.adjustment_coefficient() * u).apply(exp))(500) == constant
