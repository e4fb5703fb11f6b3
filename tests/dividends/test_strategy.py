import pickle

import numpy as np
import pytest
import sympy
from hypothesis import given, settings

import symrisk as sr
from symrisk.dividends.bands.check import satisfies_hjb
from tests import cases
from tests.cases import assert_close
from tests.dividends.test_horizontal import MIXTURE, TWO_PEAKS

STRATEGY = sr.optimal_strategy(TWO_PEAKS, discount=0.1)


def by_value_iteration(model, discount, top, cells):
    """The best of waiting and paying on a grid, by policy iteration; it errs by about one cell."""
    width = top / cells
    premium, intensity = float(model.premium), float(model.intensity)
    claim = sr.Compound(sr.Discrete({1: 1}), model.claims).distribution(step=width)
    masses = claim.pmf([k * claim.step for k in range(cells + 1)])
    lags = np.subtract.outer(np.arange(cells + 1), np.arange(cells + 1))
    falls = np.where(lags >= 0, masses[lags], 0) * intensity - (intensity + discount) * np.eye(
        cells + 1
    )
    up, same = np.eye(cells + 1, k=1), np.eye(cells + 1)
    wait = premium * (up - same) / width + (falls + up @ falls) / 2
    pay, paying = same - up.T, np.arange(cells + 1) == cells
    for _ in range(2000):
        value = np.linalg.solve(np.where(paying[:, None], pay, wait), paying * width)
        choice = np.where(paying, wait @ value <= 1e-9, pay @ value < width - 1e-12)
        choice[0], choice[-1] = False, True
        if np.array_equal(choice, paying):
            return value
        paying = choice
    raise AssertionError("policy iteration did not settle")


def test_the_two_bands_of_azcue_and_muler():
    (zero, stop), (start, end) = STRATEGY.bands
    assert [str(zero.expr), str(stop(digits=6)), str(start(digits=6)), end] == [
        "0",
        "1.80302",
        "10.2161",
        sympy.oo,
    ]
    assert_close(stop(digits=60), stop(digits=20), 19)
    assert not STRATEGY.is_barrier
    assert STRATEGY.check()
    assert stop.check()


def test_the_value_is_continuous_fits_smoothly_and_beats_every_barrier():
    (_, stop), (start, _) = STRATEGY.bands
    value, gap = STRATEGY.value, sympy.Rational(1, 10**20)
    for end in (stop, start):
        point = sympy.Rational(str(end(digits=40)))
        assert_close(value(point - gap, digits=30), value(point + gap, digits=30), 19)
    assert_close(value.diff()(point - gap, digits=50), 1, 39)
    assert_close(value(start, digits=20), value(point, digits=20), 19)
    x = np.linspace(0, 20, 41)
    barriers = sr.HorizontalBarrier(TWO_PEAKS, discount=0.1).dividends().lambdify()(x[:, None], x)
    assert (value.lambdify()(x) >= barriers.max(axis=1) - 1e-12).all()
    assert value(12) > barriers[24].max() + 0.01
    assert_close(value.expr.subs("x", 5).evalf(20), value(5, digits=20), 18)
    assert pickle.loads(pickle.dumps(STRATEGY)).value(5) == value(5)
    assert value(-1).is_zero


@pytest.mark.parametrize(
    ("model", "discount", "bands"),
    [
        (TWO_PEAKS, 0.1, 2),
        (
            sr.CramerLundberg(
                sr.Mixture(
                    weights=[0.5, 0.5],
                    components=[sr.Erlang(shape=10, rate=10), sr.Erlang(shape=15, rate=3)],
                ),
                loading=0.4,
            ),
            0.08,
            2,
        ),
        (sr.CramerLundberg(sr.Erlang(shape=8, rate=8), premium=1.3), 0.06, 2),
        (
            sr.CramerLundberg(
                sr.Mixture(
                    weights=[0.3, 0.7],
                    components=[sr.Exponential(rate=5), sr.Erlang(shape=6, rate=3)],
                ),
                loading=0.3,
            ),
            0.05,
            1,
        ),
    ],
)
def test_against_policy_iteration(model, discount, bands):
    strategy = sr.optimal_strategy(model, discount=discount)
    assert len(strategy.bands) == bands
    assert strategy.check()
    expected = by_value_iteration(model, discount, 16, 400)
    np.testing.assert_allclose(
        strategy.value.lambdify()(np.linspace(0, 16, 401)), expected, atol=0.03
    )


def test_three_bands():
    parts = [sr.Erlang(shape=10, rate=10), sr.Erlang(shape=10, rate="5/2")]
    model = sr.CramerLundberg(
        sr.Mixture(weights=["3/4", "1/4"], components=parts), premium="147/80"
    )
    strategy = sr.optimal_strategy(model, discount=0.008)
    assert len(strategy.bands) == 3
    assert strategy.check()
    run = sr.simulate(strategy, x=6, seed=1).dividends
    assert abs(run.value - strategy.value(6)) < 4 * run.stderr


def test_a_single_barrier_where_one_is_optimal():
    strategy = sr.optimal_strategy(MIXTURE.model, discount=MIXTURE.discount)
    level = MIXTURE.optimal_level()
    assert strategy.is_barrier
    assert strategy.bands[0][0](digits=30) == level(digits=30)
    assert strategy.value([3, 30], digits=30) == MIXTURE.dividends()([3, 30], level, digits=30)


@settings(max_examples=10)
@given(cases.laws, cases.rates, cases.rates)
def test_random_strategies_satisfy_the_hjb_equation(law, load, discount):
    model = sr.CramerLundberg(law, premium=law.mean * (load + 2) / 3)
    assert sr.optimal_strategy(model, discount=discount / 100).check()


def test_the_check_rejects_the_best_barrier_where_it_is_not_optimal():
    barrier = sr.HorizontalBarrier(TWO_PEAKS, discount=0.1)
    value = barrier.dividends().subs({"b": 0})
    assert not satisfies_hjb(barrier, value.view.formula, value.variables[0], [])
