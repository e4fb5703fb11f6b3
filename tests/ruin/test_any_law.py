import pickle

import mpmath
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import symrisk as sr
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, working_precision
from symrisk.surplus.numerical.routes import Routes
from symrisk.surplus.penalty import UNIT

ATOMS = sr.Discrete({0: 0.1, 1: 0.4, 2.5: 0.5})
LOMAX = sr.Lomax(shape=2, scale=1)
LAWS = [
    LOMAX,
    sr.Gamma(shape=0.3, rate=1),
    sr.Gamma(shape=40.5, rate=40),
    sr.Pareto(shape=1.5, scale=1),
    sr.Lomax(shape=1000, scale=1000),
    sr.LogNormal(mu=0, sigma=0.2),
    sr.Weibull(shape=0.4, scale=1),
    sr.Weibull(shape=3, scale=2),
    sr.Uniform(low=1, high=2),
    ATOMS,
    sr.Mixture(weights=[0.5, 0.3, 0.2], components=[sr.Erlang(shape=2, rate=1), ATOMS, LOMAX]),
    sr.Layer(sr.LogNormal(mu=0, sigma=1), deductible=0.5, limit=3),
    sr.Layer(sr.Erlang(shape=2, rate=1), deductible=0.5, limit=3),
]


@pytest.mark.parametrize(
    ("law", "premium", "u", "value"),
    [
        (LOMAX, 1.1, 100, "0.164859140893981892287064231526"),
        (sr.Gamma(shape=0.5, rate=0.5), 1.2, 10, "0.274299216088955553364350059972"),
        (sr.LogNormal(mu=-1.62, sigma=1.8), 1.1, 100, "0.343954"),
    ],
)
def test_reference_values(law, premium, u, value):
    psi = sr.CramerLundberg(law, premium=premium).ruin_probability()
    assert str(psi(u, digits=len(value) - 2)) == value


@pytest.mark.parametrize("law", LAWS, ids=lambda law: str(law)[:30])
def test_values_lie_within_the_bounds_of_the_grid(law):
    model = sr.CramerLundberg(law, intensity=2, loading=0.3)
    for discount, ruin, orders in ((0, True, (0, 1)), ("1/10", False, (-2, -1, 0, 1))):
        numeric = Routes(model, sympy.Rational(discount), UNIT if ruin else None)
        with working_precision(128), aiming_at(40):
            for order in orders:
                x = balls.rational(5)
                value, error = numeric.grid.on_grid(x, order, 700)
                assert abs(numeric(x, order) - value) < error < abs(value) / 100
    psi = model.ruin_probability()
    assert psi(0) == sympy.Float(sympy.Rational(10, 13), 15)
    assert psi.check()


@settings(max_examples=10)
@given(st.lists(st.integers(1, 40), min_size=1, max_size=4), st.integers(1, 30))
def test_the_finite_formula_against_inversion_and_the_grid(tenths, u):
    model = sr.CramerLundberg(sr.Empirical([t / 10 for t in tenths]), loading=0.4)
    numeric, x = Routes(model, sympy.S.Zero, UNIT), balls.rational(u) / 7
    with working_precision(128), aiming_at(50):
        exact = numeric._finite_formula(x, 0)[1]()
        assert exact.rel_accuracy_bits() > 40
        assert exact.overlaps(numeric.grid.enclosure(x, 0, 12, 10**5))
        assert abs(numeric._inversion(x, 0, 20) / exact - 1) < 2e-6


def test_constant_claims_against_erlangs_formula():
    psi = sr.CramerLundberg(sr.Discrete({1: 1}), premium=1.25).ruin_probability()
    for u, digits in ((7.5, 200), (400, 20)):
        with mpmath.workdps(600):
            times = [mpmath.mpf(4) / 5 * (k - u) for k in range(int(u) + 1)]
            terms = (t**k * mpmath.exp(-t) / mpmath.factorial(k) for k, t in enumerate(times))
            expected = mpmath.nstr(1 - sum(terms) / 5, digits, strip_zeros=False)
        assert str(psi(u, digits=digits)) == expected
    assert psi.enclose(7.5, digits=100).proved


def test_far_tails_reach_their_asymptotes():
    heavy = sr.CramerLundberg(sr.Pareto(shape=3, scale=1), loading=0.5)
    ratio = heavy.ruin_probability()(1e12) / heavy.approximation("subexponential")(1e12)
    assert 0 < ratio - 1 < 1e-10
    for law in (
        sr.Gamma(shape=2.5, rate=1),
        sr.Uniform(low=0, high=1),
        sr.Weibull(shape=2, scale=1),
    ):
        light = sr.CramerLundberg(law, loading=0.5)
        assert light.ruin_probability()(5000) == light.approximation("cramer_lundberg")(5000)


def test_enclosures_say_whether_they_are_proved():
    psi = sr.CramerLundberg(LOMAX, premium=1.1).ruin_probability()
    narrow, wide = psi.enclose(3, digits=25), psi.enclose(3, digits=6)
    assert not narrow.proved
    assert wide.proved
    assert wide.lower < narrow.lower < narrow.upper < wide.upper < wide.lower * (1 + 1e-6)


def test_data_gives_bounds_and_refuses_more_digits():
    data = sr.Empirical(sr.LogNormal(mu=0, sigma=1).sample(300, seed=1).round(5))
    model = sr.CramerLundberg(data, loading=0.2)
    psi = model.ruin_probability()
    bounds, run = psi.enclose(10, digits=5), sr.simulate(model, x=10, paths=20_000, seed=1)
    assert bounds.proved
    assert abs(float(bounds.lower) - run.ruin_probability.value) < 4 * run.ruin_probability.stderr
    assert len(repr(psi)) < 400
    assert str(model.required_capital(bounds.lower)(digits=2)) == "10."
    with pytest.raises(sr.PrecisionError, match="kink") as caught:
        psi(10, digits=30)
    assert 6 <= caught.value.digits < 15


def test_capital_derivative_and_symbols():
    c = sympy.Symbol("c", positive=True)
    general = sr.CramerLundberg(LOMAX, premium=c).ruin_probability()
    assert general.check()
    assert "Pollaczek-Khinchine" in str(general.derivation)
    assert general.subs({c: 1})(5) == 1.0
    psi = pickle.loads(pickle.dumps(general.subs({c: 2})))
    capital = sr.CramerLundberg(LOMAX, premium=2).required_capital(0.01)
    assert str(psi(capital, digits=12)) == "0.0100000000000"
    slope = (psi("3.000001", digits=25) - psi("2.999999", digits=25)) * 500_000
    assert abs(psi.diff()(3) / slope - 1) < 1e-10
    assert psi.diff()(0) == -0.25
    assert abs(sympy.N(psi.expr.subs(psi.variables[0], 3)) - psi(3)) < 1e-14


def test_a_symbolic_shape_can_become_rational():
    a = sympy.Symbol("a", positive=True)
    psi = sr.CramerLundberg(sr.Gamma(shape=a, rate=1), premium=2).ruin_probability()
    assert psi.subs({a: 1}).expr == sympy.exp(-psi.variables[0] / 2) / 2


def test_heavy_tails_say_what_applies():
    model = sr.CramerLundberg(sr.Lomax(shape=1, scale=1), premium=100)
    assert model.ruin_probability()(1e6) == 1.0
    assert model.scale_function(discount=0.1).check()
    with pytest.raises(sr.ParameterError, match="infinite mean"):
        sr.CramerLundberg(model.claims, loading=1)
    with pytest.raises(sr.ParameterError, match=r"no moment generating.*subexponential"):
        sr.CramerLundberg(LOMAX, premium=2).adjustment_coefficient()
    with pytest.raises(sr.UnsupportedError, match="take any law"):
        sr.CramerLundberg(LOMAX, premium=2, interest=0.1).gerber_shiu()


@pytest.mark.parametrize("law", [sr.Erlang(shape=2, rate=2), sr.Gamma(shape=0.5, rate=1), ATOMS])
def test_brownian_perturbation_against_simulation(law):
    model = sr.CramerLundberg(law, loading=0.5, volatility=0.8)
    psi, run = model.ruin_probability(), sr.simulate(model, x=1, paths=20_000, seed=2)
    assert abs(psi(1) - run.ruin_probability.value) < 4 * run.ruin_probability.stderr
    assert psi(0) == 1.0
    assert psi(9) < model.lundberg_bound()(9)
    for result in (psi, model.adjustment_coefficient(), model.scale_function(discount=0.1)):
        assert result.check()


def test_the_numerical_route_reproduces_a_closed_form():
    model = sr.CramerLundberg(sr.Erlang(shape=3, rate=2), premium=2, volatility=0.5)
    with working_precision(200), aiming_at(90):
        value = Routes(model, sympy.S.Zero, UNIT)._inversion(balls.rational(40), 0, 90)
        exact = balls.evaluate(model.ruin_probability()(40, digits=40), {})
        assert abs(value / exact - 1) < 1e-26


def test_simulation_of_a_heavy_tail_reports_its_bias():
    model = sr.CramerLundberg(LOMAX, loading=1)
    ruin = sr.simulate(model, x=2, paths=4_000, seed=1).ruin_probability
    assert 0 < ruin.bias_bound < 0.01
    assert abs(model.ruin_probability()(2) - ruin.value) < 4 * ruin.stderr + ruin.bias_bound


def test_ripples_of_concentrated_claims_are_not_smoothed_away():
    """The value is a sum of residues over the complex roots of Lundberg's equation."""
    model = sr.CramerLundberg(sr.Gamma(shape="20000.5", rate=20000), loading=10**6)
    assert str(model.ruin_probability()(300)) == "3.77868887417644e-2167"


def test_ripples_of_a_rare_component_are_not_smoothed_away():
    parts = [sr.Discrete({0: 1}), sr.Gamma(shape=10000.5, rate=10000.5)]
    claims = sr.Mixture(weights=[0.99, 0.01], components=parts)
    psi = sr.CramerLundberg(claims, intensity=100, premium=1e9).ruin_probability()
    assert str(psi(400.3)) == "2.31561651014529e-4151"


@pytest.mark.parametrize(
    ("law", "tail"),
    [
        (sr.Exponential(rate=1), lambda y: mpmath.exp(-y)),
        (sr.Gamma(shape=0.5, rate=3), lambda y: mpmath.erfc(mpmath.sqrt(3 * y))),
        (sr.Lomax(shape=0.5, scale=1), lambda y: (1 + y) ** -0.5),
        (sr.LogNormal(mu=0, sigma=1), lambda y: mpmath.ncdf(-mpmath.log(y))),
        (sr.Weibull(shape=0.5, scale=1), lambda y: mpmath.exp(-mpmath.sqrt(y))),
    ],
    ids=range(5),
)
@pytest.mark.parametrize("loading", [0.6, 100])
def test_every_bounded_law_has_an_adjustment_coefficient(law, tail, loading):
    model = sr.CramerLundberg(sr.Layer(law, limit=1), loading=loading)
    coefficient = model.adjustment_coefficient()

    def area(r):
        return mpmath.quad(lambda y: mpmath.exp(r * y) * tail(y), [0, 0.01, 1])

    with mpmath.workdps(25):
        income = (1 + mpmath.mpf(str(loading))) * area(0)
        right = mpmath.findroot(lambda r: mpmath.log(area(r) / income), 3)
        assert str(coefficient()) == mpmath.nstr(right, 15, strip_zeros=False)
    assert coefficient.check()
    assert model.ruin_probability()(4, digits=6) < model.lundberg_bound()(4)
