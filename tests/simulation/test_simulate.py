import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest

import symrisk as sr
from tests import cases
from tests.dividends.test_horizontal import LAWS, TWO_PEAKS

PLAIN = sr.CramerLundberg(LAWS["mixture"], premium=1.6)
EARNING = sr.CramerLundberg(LAWS["combination"], premium=0.9, interest=0.05)


def assert_within(estimate, value):
    assert estimate.bias_bound < 0.1 * estimate.stderr
    assert abs(estimate.value - float(value)) < 4 * estimate.stderr, (estimate, value)


@pytest.mark.parametrize(
    "model", [PLAIN, EARNING, cases.NUMERIC_MODELS["cyclic"]], ids=["plain", "interest", "cyclic"]
)
def test_ruin(model):
    run = sr.simulate(model, x=2, paths=40_000, seed=1)
    assert_within(run.survival_probability, model.survival_probability()(2))
    assert model.ruin_probability()(run.stopping_level) <= run.ruin_probability.bias_bound
    assert run.dividends.value == 0


@pytest.mark.parametrize("discount", [0, 0.1])
@pytest.mark.parametrize(
    "model", [PLAIN, sr.CramerLundberg(LAWS["mixture"], premium=0.7)], ids=["profit", "loss"]
)
def test_gerber_shiu(model, discount):
    run = sr.simulate(model, x=2, discount=discount, paths=40_000, seed=2)
    assert_within(run.deficit, model.gerber_shiu(discount=discount, penalty="deficit")(2))


@pytest.mark.parametrize("model", [PLAIN, EARNING], ids=["plain", "interest"])
@pytest.mark.parametrize(("x", "b"), [(2, 5), (7, 3), (0, 0)])
def test_every_value_under_a_horizontal_barrier(model, x, b):
    barrier = sr.HorizontalBarrier(model, discount=0.08)
    run = sr.simulate(barrier, x=x, b=b, paths=60_000, seed=3)
    for name in ("dividends", "deficit", "ruin_time_transform"):
        assert_within(getattr(run, name), getattr(barrier, name)()(x, b))
    assert run.survival_probability.value == 0


@pytest.mark.parametrize("x", [1, 5, 12])
def test_a_band_strategy(x):
    strategy = sr.optimal_strategy(TWO_PEAKS, discount=0.1)
    assert_within(sr.simulate(strategy, x=x, paths=60_000, seed=4).dividends, strategy.value(x))


def test_a_finite_horizon():
    # Before the time t, from no capital, ruin at unit claims is any claim before 1/premium.
    model = sr.CramerLundberg(sr.Discrete({1: 1}), premium=2)
    run = sr.simulate(model, horizon=0.4, seed=5)
    assert abs(run.survival_probability.value - np.exp(-0.4)) < 4 * run.survival_probability.stderr
    assert (run.horizon, run.ruin_probability.bias_bound) == (0.4, 0)


def test_standard_errors_are_calibrated():
    barrier = sr.HorizontalBarrier(PLAIN, discount=0.3)
    runs = [sr.simulate(barrier, x=1, b=2, paths=300, seed=seed).dividends for seed in range(150)]
    scores = np.array([(run.value - float(barrier.dividends()(1, 2))) / run.stderr for run in runs])
    assert abs(scores.mean()) < 0.3
    assert 0.8 < scores.std() < 1.2


def outcome(executor=None, seed=6):
    barrier = sr.LinearBarrier(PLAIN, slope=1, discount=0.5)
    run = sr.simulate(
        barrier, x=1, b=2, paths=100_000, seed=seed, tolerance=0.01, executor=executor
    )
    return run.dividends, run.survival_probability, run.deficit


def test_the_seed_alone_decides():
    with (
        ProcessPoolExecutor(2, mp_context=get_context("spawn")) as processes,
        ThreadPoolExecutor(3) as threads,
    ):
        assert outcome() == outcome(processes) == outcome(threads) != outcome(seed=7)
    unseeded = sr.simulate(PLAIN, paths=100)
    assert sr.simulate(PLAIN, paths=100, seed=unseeded.seed).deficit == unseeded.deficit


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_dask_cluster_on_loopback():
    distributed = pytest.importorskip("distributed")
    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "worker_dashboard_address": "127.0.0.1:0",
    }
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
            **options,
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        assert outcome(client.get_executor()) == outcome()


def test_memory_does_not_grow_with_the_paths():
    def peak(paths):
        tracemalloc.start()
        try:
            sr.simulate(PLAIN, horizon=1, paths=paths, seed=1)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(1_000_000) < 1.2 * peak(100_000)


@pytest.mark.parametrize("model", [PLAIN, EARNING], ids=["plain", "interest"])
def test_sample_paths(model):
    run = sr.simulate(sr.LinearBarrier(model, slope=0.3), x=4, b=3, paths=10, seed=8)
    paths = run.sample_paths(40, horizon=20)
    assert {path.ruined for path in paths} == {True, False}
    for times, surplus, ruined in paths:
        assert (surplus[0], surplus[1]) == (4, 3)
        assert (np.diff(times) >= 0).all()
        assert (surplus[1:] <= 3 + 0.3 * times[1:] + 1e-9).all()
        assert (surplus[:-1] >= 0).all()
        assert surplus[-1] < 0 if ruined else times[-1] == 20
    assert np.array_equal(paths[0].surplus, run.sample_paths(1, horizon=20)[0].surplus)


@pytest.mark.parametrize(
    ("target", "options", "message"),
    [
        (PLAIN, {"b": 1}, "barriers only"),
        (sr.HorizontalBarrier(PLAIN, discount=1), {}, "needs b="),
        (sr.HorizontalBarrier(PLAIN, discount=1), {"b": -1}, "b must not be negative"),
        (PLAIN, {"paths": 1}, "paths"),
        (PLAIN, {"seed": -1}, "seed"),
        (PLAIN, {"x": float("nan")}, "nan"),
        (PLAIN, {"executor": 3}, "executor"),
        (PLAIN, {"tolerance": 2}, "tolerance"),
        (PLAIN.claims, {}, "surplus model"),
        (cases.SYMBOLIC_MODELS["exponential"], {}, "beta"),
    ],
)
def test_bad_input(target, options, message):
    with pytest.raises(sr.ParameterError, match=message):
        sr.simulate(target, **options)


def test_a_tiny_discount_does_not_cancel():
    model = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=0.5, interest=0.01)
    barriers = (sr.LinearBarrier(model, slope=0.1, discount=d) for d in (1e-6, 1e-17))
    one, other = (
        sr.simulate(b, x=1, b=1, paths=999, seed=1, horizon=99).dividends for b in barriers
    )
    assert one.value == pytest.approx(other.value, rel=1e-4)


def test_an_unseen_event_keeps_an_error_and_no_drift_is_refused():
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    ruin = sr.simulate(model, x=15, paths=50, seed=1).ruin_probability
    assert (ruin.value, ruin.stderr) == (0, 0.02)
    with pytest.raises(sr.ParameterError, match="horizon"):
        sr.simulate(sr.CramerLundberg(model.claims, premium=1))


def test_claims_of_infinite_mean_leave_an_infinite_mean_deficit():
    model = sr.CramerLundberg(sr.Lomax(shape=0.8, scale=1), premium=2)
    for options in ({}, {"horizon": 3}, {"discount": 0.1}):
        run = sr.simulate(model, x=1, paths=200, seed=1, **options)
        assert run.deficit.value == np.inf
        assert "deficit: infinite" in repr(run)
    # No claim has a part in these.
    assert sr.simulate(model, x=-2, paths=200, seed=1).deficit.value == 2
    assert sr.simulate(model, x=1, horizon=0, paths=200, seed=1).deficit.value == 0
