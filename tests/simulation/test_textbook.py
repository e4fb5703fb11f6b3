"""Moments, tails, penalties, thresholds and injections: each exact quantity against paths."""

import math
import pickle
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy

import symrisk as sr

MIXTURE = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
PLAIN = sr.CramerLundberg(MIXTURE, premium=2.5)
ATOMS = sr.CramerLundberg(sr.Discrete({0.5: 0.75, 2.5: 0.25}), premium=2.5)
LOMAX = sr.CramerLundberg(sr.Lomax(shape=5, scale=4), premium=2.5)
RENEWAL = sr.SparreAndersen(MIXTURE, waits=sr.Erlang(shape=2, rate=2), premium=2.5)
NAMES = {PLAIN: "rational", ATOMS: "atoms", LOMAX: "Lomax", RENEWAL: "renewal"}
PATHS = 30_000


def over(*models):
    return pytest.mark.parametrize("model", models, ids=NAMES.get)


def run_of(target, **options):
    return sr.simulate(target, **{"x": 1, "paths": PATHS, "seed": 1} | options)


def assert_near(estimate, result, *point, share=0.05):
    """Within four standard errors, which with the bias are a small share of the value."""
    value = float(result(*point, digits=4))
    assert abs(estimate.value - value) <= 4 * estimate.stderr + estimate.bias_bound, (
        estimate,
        value,
    )
    assert estimate.stderr + estimate.bias_bound <= share * abs(value)


@over(PLAIN, ATOMS)
@pytest.mark.parametrize("premium", [2.5, 0.5])
def test_moments_of_the_ruin_time(model, premium):
    model = model.having(premium=premium)
    run = run_of(model, discount=0.5)
    for k in (1, 2):
        assert_near(run.ruin_time_moment(k), model.ruin_time_moment(k), 1, share=0.08)
    assert (run.mean_ruin_time.value == math.inf) == (premium > 1)


@over(PLAIN, ATOMS, LOMAX)
@pytest.mark.parametrize("discount", [0, 0.25])
def test_the_tails(model, discount):
    run = run_of(model, discount=discount, tolerance=1e-3)
    assert_near(run.deficit_tail(0.7), model.deficit_tail(discount), 1, 0.7)
    assert_near(run.surplus_tail(1.3), model.surplus_tail(discount), 1, 1.3)


@pytest.mark.parametrize(
    ("model", "discount"), [(PLAIN, 0), (ATOMS, 0), (LOMAX, 0.25), (RENEWAL, 0.25)], ids=NAMES.get
)
def test_a_penalty_in_two_arguments(model, discount):
    asked = {"penalty": lambda x, y: x + 2 * y}
    estimate = run_of(model, discount=discount).gerber_shiu(**asked)
    assert_near(estimate, model.gerber_shiu(discount=discount, **asked), 1)
    assert estimate.bias_bound == 0


@over(PLAIN, LOMAX)
def test_a_penalty_with_steps(model):
    asked = {"penalty": lambda x, y: 3 * sympy.Heaviside(x - 1.3) * sympy.Heaviside(y - 0.5)}
    estimate = run_of(model, tolerance=1e-3).gerber_shiu(**asked)
    assert_near(estimate, model.gerber_shiu(**asked), 1)
    assert (estimate.bias_bound > 0) == (model is LOMAX)


@over(PLAIN, ATOMS)
def test_ruin_by_oscillation(model):
    model = model.having(volatility=2)
    run = run_of(model, discount=1)
    for asked in ({"penalty": 0, "oscillation": 1}, {"penalty": 1, "oscillation": 0}):
        assert_near(run.gerber_shiu(**asked), model.gerber_shiu(discount=1, **asked), 1)
    assert_near(run.ruin_time_transform, model.gerber_shiu(discount=1), 1)
    assert_near(run.ruin_time_moment(1), model.ruin_time_moment(1), 1)
    assert run_of(model, x=0, discount=1, paths=10).gerber_shiu(penalty=0, oscillation=1).value == 1


@over(PLAIN, ATOMS, LOMAX)
@pytest.mark.parametrize("x", [1, 4])
def test_moments_under_a_barrier(model, x):
    barrier = sr.HorizontalBarrier(model, discount=0.5)
    run = run_of(barrier, x=x, b=3)
    assert_near(run.mean_ruin_time, barrier.mean_ruin_time(), x, 3)
    assert_near(run.net_dividends, barrier.net_dividends(), x, 3)
    assert_near(run.dividend_moment(3), barrier.dividend_moment(3), x, 3)


@pytest.mark.parametrize("waits", [RENEWAL.waits, MIXTURE], ids=["Erlang", "mixture"])
def test_a_barrier_with_renewal_arrivals(waits):
    barrier = sr.HorizontalBarrier(RENEWAL.having(waits=waits), discount=0.25)
    run = run_of(barrier, b=2)
    for name in ("dividends", "deficit", "ruin_time_transform", "net_dividends"):
        assert_near(getattr(run, name), getattr(barrier, name)(), 1, 2)


@over(PLAIN, ATOMS, LOMAX)
@pytest.mark.parametrize(("x", "rate"), [(1, 0.5), (3, 2)])
def test_a_threshold(model, x, rate):
    strategy = sr.Threshold(model, rate=rate, discount=0.5)
    run = run_of(strategy, x=x, b=2, tolerance=1e-3)
    assert_near(run.dividends, strategy.dividends(), x, 2)
    assert_near(run.ruin_probability, strategy.ruin_probability(), x, 2)


def test_a_threshold_without_a_discount():
    strategy = sr.Threshold(PLAIN, rate=2)
    assert_near(run_of(strategy, b=2).dividends, strategy.dividends(), 1, 2)
    assert run_of(strategy.having(rate=0.1), b=2, paths=10).dividends.value == math.inf


@over(PLAIN, ATOMS, LOMAX)
@pytest.mark.parametrize(("x", "b"), [(-1, 2), (3, 2), (1, sympy.oo)])
def test_capital_injections(model, x, b):
    strategy = sr.CapitalInjections(model, discount=0.5, cost=1.5)
    run = run_of(strategy, x=x, b=b)
    for name in ("injections", "dividends", "net_dividends"):
        assert_near(getattr(run, name), getattr(strategy, name)(), x, b)
    assert run.ruin_probability == run.deficit == sr.Estimate(0, 0)
    assert "injections" in repr(run)


def test_the_roulette_leaves_no_bias_where_paths_stop_early():
    run = run_of(PLAIN, x=0, tolerance=0.4)
    assert (
        PLAIN.ruin_probability()(0) - run.ruin_probability.value > 8 * run.ruin_probability.stderr
    )
    assert_near(run.gerber_shiu(), PLAIN.ruin_probability(), 0)
    assert_near(run.ruin_time_moment(1), PLAIN.ruin_time_moment(1), 0)


def test_the_error_of_a_conditional_moment_is_calibrated():
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=4)
    found = [run_of(model, x=0, paths=4000, seed=seed).ruin_time_moment(1) for seed in range(60)]
    assert 0.75 < np.std([(each.value - 1 / 3) / each.stderr for each in found]) < 1.3


def test_a_second_run_has_the_same_paths_and_keeps_none():
    run = run_of(PLAIN, horizon=2, discount=0.5, paths=200_000)
    tracemalloc.start()
    deficit = run.gerber_shiu(penalty="deficit")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200_000 * 8 * 5
    assert deficit.value == pytest.approx(run.deficit.value, rel=1e-12)
    with ThreadPoolExecutor(2) as pool:
        tails = pickle.loads(pickle.dumps(run)).deficit_tail([0, 99], executor=pool)
    assert tails.value == pytest.approx([run.ruin_time_transform.value, 0], rel=1e-12)
    assert tails.stderr[1] == 1 / run.paths


def test_sample_paths():
    run = run_of(sr.Threshold(PLAIN, rate=2), b=2, paths=10)
    for times, surplus, _ in run.sample_paths(5, horizon=10):
        rising = np.diff(times) > 1e-9
        slopes = np.diff(surplus)[rising] / np.diff(times)[rising]
        assert slopes == pytest.approx(np.where(surplus[:-1][rising] < 2 - 1e-9, 2.5, 0.5))
    rescued = run_of(sr.CapitalInjections(PLAIN, discount=1), b=1, paths=10)
    for times, surplus, ruined in rescued.sample_paths(3, horizon=40):
        (low,) = np.nonzero(surplus < 0)
        assert low.size
        assert (set(surplus[low + 1]), surplus.max(), times[-1], ruined) == ({0}, 1, 40, False)
        assert np.array_equal(times[low], times[low + 1])
    assert "threshold" in [line.get_label() for line in sr.plot(run).get_lines()]


def test_infinite_values():
    heavy = run_of(LOMAX, paths=10, tolerance=0.1)
    assert heavy.ruin_time_moment(4).value == math.inf
    assert run_of(PLAIN.having(premium=1), paths=10, discount=1).mean_ruin_time.value == math.inf
    wild = sr.CapitalInjections(LOMAX.having(claims=sr.Lomax(shape=1, scale=1)), discount=1)
    assert run_of(wild, b=1, paths=10).net_dividends.value == -math.inf


def small(target, **options):
    return run_of(target, paths=10, tolerance=0.1, **options)


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: small(LOMAX).ruin_time_moment(1), "give horizon="),
        (lambda: small(LOMAX).gerber_shiu(penalty="deficit"), "give discount="),
        (lambda: small(LOMAX, discount=1).gerber_shiu(penalty=lambda y: y**3), "variance"),
        (lambda: small(PLAIN).gerber_shiu(penalty=lambda y: sympy.exp(y / 3)), "variance"),
        (lambda: small(PLAIN).gerber_shiu(penalty=lambda y: 1 / y), "variance"),
        (lambda: small(PLAIN).gerber_shiu(penalty=lambda y: sympy.Function("f")(y)), "NumPy"),
        (lambda: small(PLAIN).gerber_shiu(penalty=sympy.Symbol("a")), "numbers for a"),
        (lambda: small(PLAIN, x=-1).gerber_shiu(penalty=lambda y: sympy.log(y - 2)), "no number"),
        (lambda: small(PLAIN).gerber_shiu(oscillation=1), "volatility"),
        (lambda: small(PLAIN, x=99).ruin_time_moment(1), "too few"),
        (lambda: small(PLAIN).ruin_time_moment(0), "k must"),
        (lambda: small(PLAIN).deficit_tail(-1), "negative"),
        (lambda: small(PLAIN, horizon=1).mean_ruin_time, "horizon="),
        (lambda: small(sr.Threshold(PLAIN, rate=1)), "needs b="),
        (lambda: small(sr.Threshold(PLAIN.having(volatility=1), rate=1), b=1), "volatility"),
        (lambda: small(sr.CapitalInjections(PLAIN, discount=1), b=1).ruin_time_moment(), "no ruin"),
        (
            lambda: (
                run_of(sr.HorizontalBarrier(PLAIN, discount=9), b=99, paths=1000).mean_ruin_time
            ),
            "too many",
        ),
        (
            lambda: sr.solve_integral_equation(sr.CapitalInjections(PLAIN, discount=1), x=0, b=1),
            "horizontal barrier",
        ),
    ],
)
def test_refusals(ask, message):
    with pytest.raises(sr.SymriskError, match=message):
        ask()
