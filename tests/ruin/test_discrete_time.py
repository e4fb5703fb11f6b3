"""Ruin at the ends of periods, against closed forms, Spitzer's sum, enumeration and simulation."""

import csv
import math
import pickle
from collections import Counter
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from scipy import special, stats

import symrisk as sr
from symrisk.cli import main
from symrisk.precision import balls
from symrisk.precision.context import hurried, working_precision
from symrisk.ruin.discrete.by_fft import by_fft
from tests.draws import assert_digits, draws, mpf

MIXTURE = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
SIZES = sr.Discrete({0: 0.5, 1: 0.3, 5: 0.2})
YEAR = sr.Compound(sr.Poisson(mean=3), sr.Exponential(rate=1))
LIVES = sr.Portfolio([(k, Fraction(k, 500), 3) for k in range(1, 19)])
beta, c = sympy.symbols("beta c", positive=True)


def ever(claims, premium):
    return sr.DiscreteTime(claims, premium=premium).ruin_probability()


def within(claims, premium):
    return sr.DiscreteTime(claims, premium=premium).finite_time_ruin_probability()


def from_zero(tail, terms=20_000):
    """Spitzer's formula, from the probability that n periods end with a loss."""
    n = np.arange(1, terms)
    return -math.expm1(-math.fsum(tail(n) / n))


def enumerated(masses, premium, u, periods):
    alive = {0: 1}
    for n in range(1, periods + 1):
        after = Counter()
        for total, chance in alive.items():
            for size, mass in masses.items():
                if total + size <= u + n * premium:
                    after[total + size] += chance * mass
        alive = after
    return 1 - sum(alive.values())


def test_the_reference_model():
    rows = csv.reader(
        (Path(__file__).parents[1] / "reference/reference_model.csv").read_text().splitlines()
    )
    right = dict(rows)["discrete time, one claim a period: ruin probability"]
    psi = ever(MIXTURE, 1.6)
    assert str(psi(5, digits=25)) == right
    assert psi.enclose(5, digits=25).proved


def test_exponential_claims_read_like_the_textbook():
    model = sr.DiscreteTime(sr.Exponential(rate=beta), premium=c)
    assert str(model.ruin_probability()).startswith("psi(u) = (1 - R/beta)*exp(-R*u)")
    with mpmath.workdps(50):

        def right(premium):
            r = mpmath.findroot(lambda r: mpmath.exp(-premium * r) * 2 / (2 - r) - 1, 1.5)
            return mpmath.exp(-r * (3 + premium))

        psi = model.ruin_probability()
        assert_digits(psi.subs({beta: 2, c: 1})(3, digits=30), right(1), 30)
        assert_digits(psi.diff(c).subs({beta: 2, c: 1})(3), mpmath.diff(right, 1, h=1e-15), 15)
    u = sympy.Symbol("u")
    two = model.finite_time_ruin_probability()(u, 2) * sympy.exp(beta * (u + c))
    assert sympy.simplify(two - 1 - beta * (u + c) * sympy.exp(-beta * c)) == 0


def test_the_coefficient_has_a_derivative_by_the_premium():
    root = sr.DiscreteTime(MIXTURE, premium=c).adjustment_coefficient()
    above, below = (root.subs({c: 2 + sympy.Rational(k, 10**10)})(digits=30) for k in (1, -1))
    assert abs(root.diff(c).subs({c: 2})() - (above - below) * 10**10 / 2) < 1e-14


@draws(6)
def test_erlang_claims_meet_spitzers_formula(draw):
    shape, loading = draw.randint(2, 40), draw.size(0.1, 3)
    premium = shape * (1 + loading)
    right = from_zero(lambda n: special.gammaincc(shape * n, float(premium) * n))
    assert float(ever(sr.Erlang(shape=shape, rate=1), premium)(0)) == pytest.approx(
        right, rel=1e-11
    )


def test_roots_that_hug_their_poles_are_found():
    claims = sr.Mixture(
        weights=[0.5, 0.5], components=[sr.Erlang(shape=3, rate=10**6), sr.Erlang(shape=2, rate=1)]
    )
    with mpmath.workdps(40):  # ruin after the first period is far less likely
        assert_digits(ever(claims, 500)(1, digits=20), 251 * mpmath.exp(-501), 20)


@draws(6)
def test_the_numerical_route_has_the_digits_of_the_closed_form(draw):
    """A layer without limits is the same law, by the numerical route."""
    parts = [sr.Erlang(shape=draw.randint(1, 4), rate=draw.size(0.2, 20)) for _ in range(2)]
    claims = sr.Mixture(weights=[0.8, 0.2], components=parts)
    premium = round(float(claims.mean * (1 + draw.size(0.01, 5))), 4)
    point = [
        draw.choice([0, round(float(claims.mean * draw.size(0.1, 30)), 2)]),
        draw.choice([2, 7]),
    ]
    quantity, point = draw.choice([(ever, point[:1]), (within, point)])
    numerical = quantity(sr.Layer(claims), premium)
    with mpmath.workdps(30):
        assert_digits(numerical(*point), mpf(quantity(claims, premium)(*point, digits=25)), 6)
    assert not numerical.enclose(*point, digits=4).proved


@pytest.mark.parametrize(
    ("claims", "premium", "tail"),
    [
        (sr.Gamma(shape=0.5, rate=1), 0.7, lambda n: special.gammaincc(n / 2, 0.7 * n)),
        (YEAR, 4, lambda n: stats.ncx2.cdf(6 * n, 2, 8 * n)),
        (
            sr.Compound(sr.Poisson(mean=400), sr.Exponential(rate=1)),
            560,
            lambda n: stats.ncx2.cdf(800 * n, 2, 1120 * n),
        ),
        (sr.Poisson(mean=3), 4, lambda n: stats.poisson.sf(4 * n, 3 * n)),
        (sr.Poisson(mean=3), 3.7182818, lambda n: stats.poisson.sf(np.floor(3.7182818 * n), 3 * n)),
    ],
    ids=["gamma", "total", "many claims", "count", "premium off the lattice"],
)
def test_ruin_from_zero_meets_spitzers_formula(claims, premium, tail):
    assert_digits(ever(claims, premium)(0, digits=6), from_zero(tail, 2000), 6)


def test_a_total_with_a_closed_form():
    """A geometric sum of exponentials has an exponential tail, so the deficit has that law."""
    total = sr.Compound(sr.Geometric(p=0.25), sr.Exponential(rate=4))
    model = sr.DiscreteTime(total.distribution(), premium=1)
    r = mpmath.findroot(lambda r: 0.25 + 0.75 / (1 - r) - mpmath.exp(r), 0.4)
    assert_digits(model.adjustment_coefficient()(digits=12), r, 12)
    assert_digits(model.ruin_probability()(50), (1 - r) * mpmath.exp(-50 * r), 6)
    assert_digits(model.required_capital(0.01)(digits=6), mpmath.log(100 * (1 - r)) / r, 6)


def test_a_heavy_tail_passes_its_check_and_meets_simulation():
    model = sr.DiscreteTime(sr.Lomax(shape=2.5, scale=1.5), loading=0.5)
    psi = model.ruin_probability()
    assert psi.check()
    run = sr.simulate(model, x=2, paths=4_000, seed=1, tolerance=0.002).ruin_probability
    assert abs(float(psi(2, digits=6)) - run.value) < 4 * run.stderr + run.bias_bound
    # Far out, ruin is the stop-loss premium over the drift.
    assert float(psi(2_000, digits=4)) == pytest.approx(2 * (1 + 2_000 / 1.5) ** -1.5, rel=0.02)


@draws(5)
def test_a_lattice_is_exact_over_a_finite_horizon(draw):
    sizes = draw.sample(range(12), 3)
    masses = {sympy.Rational(k, 2): sympy.Rational(w, 6) for w, k in enumerate(sizes, 1)}
    premium, u, periods = (
        draw.size(0.3, 5, 2),
        draw.choice([0, 1, draw.size(0.1, 3)]),
        draw.randint(1, 8),
    )
    found = within(sr.Discrete(masses), premium).enclose(u, periods)
    assert found.lower == found.upper == enumerated(masses, premium, u, periods)


def test_the_gamblers_ruin_is_rational():
    model = sr.DiscreteTime(sr.Discrete({1: 0.6, 7: 0.4}), premium=4)
    assert model.ruin_probability().enclose(7).lower == sympy.Rational(2, 3) ** 3
    assert model.required_capital("8/27").enclose().lower == 6


def test_roots_and_spitzers_identity_agree_on_a_lattice():
    as_total = sr.Compound(sr.Discrete({1: 1}), SIZES)
    assert ever(SIZES, 1.5)([0, 7.2], digits=30) == ever(as_total, 1.5)([0, 7.2], digits=30)
    assert ever(as_total, 1.5).enclose(7).proved


@pytest.mark.parametrize("u", [0, 3, 4.5])
def test_the_steps_of_a_limit_are_followed(u):
    """Two periods by hand; at u = 3 one claim at the limit leaves a surplus of just 0."""
    claims, room = sr.Layer(sr.Exponential(rate=0.5), limit=5), u + 4

    def tail(x):
        return math.exp(-x / 2) * (x < 5)

    second = (min(u + 2, 5) - max(room - 5, 0)) * math.exp(-room / 2) / 2
    after_limit = math.exp(-2.5) * tail(room - 5) * (u + 2 >= 5)
    assert_digits(within(claims, 2)(u, 2), tail(u + 2) + second + after_limit, 6)


def test_data_has_the_digits_of_enumeration():
    values = sr.LogNormal(mu=0, sigma=1).sample(300, seed=2)
    first, second = np.meshgrid(values, values)
    right = np.mean((first > 5) | (first + second > 7))
    assert_digits(within(sr.Empirical(values), 2)(3, 2, digits=3), right, 3)


@draws(4)
def test_a_step_off_the_lattices_costs_digits(draw):
    """A negligible atom hides the lattice, and the capital lies just on a step."""
    masses = dict.fromkeys([0, 15, *draw.sample(range(1, 13), 2)], sympy.Rational(1, 4))
    parts = [sr.Discrete(masses), sr.Discrete({sympy.sqrt(2): 1})]
    hidden = sr.Mixture(weights=[1 - Fraction(1, 10**15), Fraction(1, 10**15)], components=parts)
    premium, u = draw.randint(3, 9), draw.choice([0, 3])
    with working_precision(128), hurried():
        ball = by_fft(sr.DiscreteTime(hidden, premium=premium), balls.rational(u), 4, 20)
        assert ball.contains(balls.rational(enumerated(masses, premium, u, 4)))
        assert ball.rad() < 0.5


def test_ruin_keeps_its_digits_where_it_dies_out():
    """Ten uniform claims must all be near their end, in a simplex."""
    psi = within(sr.Uniform(low=0, high=2), 1.2)
    assert_digits(psi(7.5, 10), 0.25**10 / math.factorial(10), 6)


def test_a_long_horizon_is_the_infinite_one():
    assert within(MIXTURE, 1.6)(5, 10**9) == ever(MIXTURE, 1.6)(5)
    assert within(MIXTURE, 1.6)(5, [0, 2.9]) == [0.0, within(MIXTURE, 1.6)(5, 2)]


def test_one_period_is_the_tail_of_the_total():
    total = sr.Compound(sr.Poisson(mean=2), sr.Lomax(shape=0.5, scale=1))
    assert_digits(within(total, 3)(5, 1, digits=5), float(total.distribution().sf(8)), 5)


@pytest.mark.parametrize("horizon", [None, 3])
@pytest.mark.parametrize(
    ("claims", "premium", "u"),
    [
        (MIXTURE, 1.6, 2),
        (sr.Discrete({0: 0.7, 0.3: 0.3}), 0.1, 0.2),
        (YEAR + LIVES, 20, 5),
        (LIVES, 15, 10),
    ],
    ids=["law", "ties", "sum", "portfolio"],
)
def test_simulation_agrees(claims, premium, u, horizon):
    model = sr.DiscreteTime(claims, premium=premium)
    run = sr.simulate(model, x=u, horizon=horizon, paths=5_000, seed=1).ruin_probability
    psi = within(claims, premium).subs({"n": horizon}) if horizon else model.ruin_probability()
    assert abs(float(psi(u, digits=3)) - run.value) < 4 * run.stderr + run.bias_bound


def test_certain_and_impossible_ruin():
    assert ever(MIXTURE, 1)(100) == 1.0
    for claims, premium in ((SIZES, 5), (sr.Discrete({2: 1}), 2)):
        model = sr.DiscreteTime(claims, premium=premium)
        assert model.ruin_probability()([-1, 0]) == [1.0, 0.0]
        assert model.required_capital(0.01)() == 0.0
        assert sr.simulate(model, paths=100, seed=1).ruin_probability.value == 0
    assert within(SIZES, 2)(6, 2) == 0.0


def test_a_distribution_with_a_step_is_the_discretised_model():
    total = sr.Compound(sr.Poisson(mean=1), sr.Discrete({0.4: 0.5, 1.7: 0.5}))
    rounded = sr.Compound(sr.Poisson(mean=1), sr.Discrete({1: 0.5, 2: 0.5}))
    assert sr.DiscreteTime(total.distribution(step=1, rounding="up"), premium=2).claims == rounded


@pytest.mark.parametrize("claims", [sr.Exponential(rate=beta), MIXTURE, SIZES, YEAR + LIVES])
def test_models_and_results_travel(claims):
    model = sr.DiscreteTime(claims, loading=c)
    assert sr.parse(repr(model)) == model == pickle.loads(pickle.dumps(model))
    results = [
        model.ruin_probability(),
        model.finite_time_ruin_probability(),
        model.lundberg_bound(),
        model.required_capital(0.01),
    ]
    for result in results:
        copy = pickle.loads(pickle.dumps(result))
        assert copy.latex() == result.latex()
        assert copy.derivation[-1].title == "Result"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.DiscreteTime(MIXTURE), "premium"),
        (lambda: sr.DiscreteTime(MIXTURE, premium=0), "positive"),
        (lambda: sr.DiscreteTime(3, premium=1), "law of claim sizes"),
        (lambda: sr.DiscreteTime(sr.Lomax(shape=1, scale=1), loading=1), "infinite mean"),
        (lambda: sr.DiscreteTime(YEAR.distribution(step=1), premium=4), "needs no step"),
        (lambda: sr.DiscreteTime(LIVES.distribution(method="poisson"), premium=4), "approximates"),
        (lambda: sr.DiscreteTime(sr.Lomax(shape=3, scale=1), premium=1).lundberg_bound(), "heavy"),
        (lambda: sr.DiscreteTime(SIZES, premium=5).adjustment_coefficient(), "never exceed"),
        (lambda: sr.DiscreteTime(SIZES, premium=1).required_capital(0.1), "ruin is certain"),
        (lambda: within(SIZES, 2)(1, -1), "must not be negative"),
        (lambda: within(MIXTURE, 2).diff("n"), "whole"),
        (lambda: ever(YEAR, 4)(1, digits=30), "can be reached"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(sr.SymriskError, match=message):
        call()


@pytest.mark.parametrize(
    ("arguments", "status", "text"),
    [
        ([repr(MIXTURE), "--at", "5", "--digits", "20"], 0, "0.090434858035653457174"),
        (
            [
                "Discrete({2: 1})",
                "--counts",
                "Binomial(n=1, p=0.25)",
                "--at",
                "0",
                "--horizon",
                "1",
            ],
            0,
            "0.25000",
        ),
        (
            ["Portfolio([[2, 0.25]])", "--at", "0", "--horizon", "1", "--format", "csv"],
            0,
            "0,1,0.25000",
        ),
        (
            ["Exponential(rate=1)", "--quantity", "adjustment-coefficient", "--derive"],
            0,
            "LambertW",
        ),
        (["Exponential(rate=1)", "--intensity", "2"], 2, "--counts"),
        (["Exponential(rate=1)", "--interest", "0.1"], 2, "--interest"),
        (["Exponential(rate=1)", "--quantity", "gerber-shiu"], 2, "does not go with"),
    ],
)
def test_the_command_line(capsys, arguments, status, text):
    with pytest.raises(SystemExit) as stop:
        main(["ruin", "--discrete-time", "--premium", "1.6", "--claims", *arguments])
    assert stop.value.code == status
    assert text in "".join(capsys.readouterr())
