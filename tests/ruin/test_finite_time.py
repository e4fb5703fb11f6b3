import mpmath
import pytest
import sympy

import symrisk as sr
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, hurried, working_precision
from symrisk.ruin.horizon.by_fft import ladder

ATOMS = sr.Discrete({0: 0.2, 1: 0.3, 2.5: 0.5})


def test_the_reference_value():
    psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=1.1).finite_time_ruin_probability()
    assert str(psi(10, 10, digits=30)) == "0.0319030240904918535106628865111"
    assert psi([-1, 3], 0) == [1.0, 0.0]
    with pytest.raises(sr.ParameterError, match="horizon"):
        psi(1, -1)


@pytest.mark.parametrize(("u", "t", "c"), [(0, 2, 0.5), (3, 40, 1), (200, 1, 1.5)])
def test_exponential_claims_against_the_density_of_the_ruin_time(u, t, c):
    """The density is from Drekic and Willmot (2003)."""

    def density(s):
        z, share = 2 * mpmath.sqrt(s * (u + c * s)), c * s / (u + c * s)
        return mpmath.exp(-u - (1 + c) * s) * (mpmath.besseli(0, z) - share * mpmath.besseli(2, z))

    psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=c).finite_time_ruin_probability()
    with mpmath.workdps(25):
        size = density(t)
        expected = size * mpmath.quad(lambda s: density(s) / size, mpmath.linspace(0, t, 5))
    assert abs(psi(u, t) / expected - 1) < 1e-14
    assert abs(psi.diff("t")(u, t) / size - 1) < 1e-14


@pytest.mark.parametrize(
    "model",
    [
        sr.CramerLundberg(ATOMS, premium=1),
        sr.CramerLundberg(ATOMS, intensity=3, loading=0.2),
        sr.CramerLundberg(sr.Erlang(shape=8, rate=8), premium=0.9),
        sr.CramerLundberg(sr.Exponential(rate=1), premium=1, volatility=1),
    ],
)
def test_against_simulation(model):
    psi = model.finite_time_ruin_probability()
    run = sr.simulate(model, x=2, horizon=5, paths=50_000, seed=3).ruin_probability
    assert abs(psi(2, 5) - run.value) < 4 * run.stderr
    assert psi.enclose(2, 5).proved == (model.claims == ATOMS)
    assert model.volatility or psi.check()


def test_a_long_horizon_tends_to_the_ruin_probability():
    model = sr.CramerLundberg(ATOMS, premium=5)
    assert model.finite_time_ruin_probability()(2, 60, digits=12) == model.ruin_probability()(
        2, digits=12
    )


def test_what_is_not_built_says_so():
    perturbed = sr.CramerLundberg(sr.Lomax(shape=2, scale=1), premium=2, volatility=1)
    with pytest.raises(sr.UnsupportedError, match="volatility"):
        perturbed.finite_time_ruin_probability()


def test_many_phases_tend_to_the_ruin_probability():
    model = sr.CramerLundberg(sr.Erlang(shape=20, rate=20), premium=1.2)
    assert model.finite_time_ruin_probability()(10, 5000) == model.ruin_probability()(10)


@pytest.mark.parametrize(
    ("claims", "premium", "value"),
    [(sr.Lomax(shape=3, scale=2), 1.25, "0.0625221"), (sr.LogNormal(mu=0, sigma=1), 2, "0.131120")],
)
def test_heavy_tails(claims, premium, value):
    psi = sr.CramerLundberg(claims, premium=premium).finite_time_ruin_probability()
    assert str(psi(10, 10, digits=6)) == value
    assert psi.check()
    with pytest.raises(sr.PrecisionError, match="finer lattice"):
        psi(10, 10, digits=15)


@pytest.mark.parametrize(
    "claims",
    [
        sr.Empirical(sr.LogNormal(mu=0, sigma=1).sample(300, seed=1).round(6)),
        sr.Discrete({1: 0.5, 1.000001: 0.5}),
        sr.Layer(sr.Pareto(shape=1.5, scale=1), deductible=0.5, limit=4),
        sr.Lomax(shape=0.7, scale=0.3),
    ],
    ids=range(4),
)
def test_any_law_against_simulation(claims):
    model = sr.CramerLundberg(claims, premium=2)
    run = sr.simulate(model, x=3, horizon=7, paths=100_000, seed=3).ruin_probability
    assert abs(model.finite_time_ruin_probability()(3, 7, digits=4) - run.value) < 4 * run.stderr


def test_very_many_claims_come_near_ruin_at_all():
    model = sr.CramerLundberg(sr.Gamma(shape=0.5, rate=1), intensity=10**7, loading=0.5)
    assert model.finite_time_ruin_probability()(5, 1, digits=6) == model.ruin_probability()(
        5, digits=6
    )


def test_ripples_in_time_are_not_smoothed_away():
    """The value is from the ballot formula."""
    model = sr.CramerLundberg(sr.Erlang(shape=48, rate=48), premium=1.1)
    assert str(model.finite_time_ruin_probability()(0, 48)) == "0.888990201899274"


@pytest.mark.parametrize(("premium", "u", "t"), [(16.2, 0.00114, 8.52), (16.3, 0.473, 0.149)])
def test_a_tiny_capital_and_a_short_horizon_keep_their_digits(premium, u, t):
    exact, psi = (
        sr.CramerLundberg(claims, premium=premium).finite_time_ruin_probability()
        for claims in (sr.Exponential(rate=1), sr.Layer(sr.Exponential(rate=1)))
    )
    assert psi(u, t, digits=6) == exact(u, t, digits=6)


def test_far_tails():
    exponential = sr.CramerLundberg(sr.Exponential(rate=1), premium=1.1)
    psi = exponential.finite_time_ruin_probability()
    assert str(psi(1000, 1000, digits=8)) == "8.0049129e-90"
    assert psi.enclose(1000, 1000, digits=50).proved
    assert psi(10, 1e12) == exponential.ruin_probability()(10)
    erlang, disguised = (
        sr.CramerLundberg(claims, premium=1.1).finite_time_ruin_probability()
        for claims in (sr.Erlang(shape=2, rate=2), sr.Layer(sr.Erlang(shape=2, rate=2)))
    )
    assert erlang(300, 100, digits=5) == disguised(300, 100, digits=5) < 1e-60


def test_no_premium():
    exponential = sr.Exponential(rate=1)
    for claims in (exponential, sr.Layer(exponential)):
        model = sr.CramerLundberg(claims, premium=0)
        assert str(model.finite_time_ruin_probability()(10, 10, digits=8)) == "0.45510984"
        assert model.finite_time_ruin_probability().check()
        assert model.ruin_probability()(10) == 1.0
        assert sr.parse(repr(model)) == model
        with pytest.raises(sr.ParameterError, match="positive premium"):
            model.scale_function()(1)


@pytest.mark.parametrize(
    ("share", "sigma", "right"),
    [("1", 5e-6, 0.4481805788), ("0.3", 3e-5, 0.5769385026), ("0.01", 1e-3, 0.6302811574)],
)
def test_a_peak_that_is_narrower_than_every_lattice(share, sigma, right):
    """The values are from the ballot formula."""
    parts = [sr.LogNormal(mu=0, sigma=sigma), sr.Discrete({3: 1})]
    claims = sr.Mixture(weights=[share, 1 - sympy.Rational(share)], components=parts)
    model = sr.CramerLundberg(claims, premium=2)
    with working_precision(64), aiming_at(30), hurried():
        ball = ladder(model, balls.rational(0), balls.rational(1)).value(30)
    assert abs(float(ball.mid()) - right) < float(ball.rad()) + 1e-10 < 2e-6
