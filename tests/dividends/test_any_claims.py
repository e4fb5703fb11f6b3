import pytest

import symrisk as sr

LAWS = [
    sr.Gamma(shape=0.5, rate=0.5),
    sr.Discrete({1: 0.5, 2.5: 0.5}),
    sr.Uniform(low=0, high=2),
    sr.Lomax(shape=4, scale=3),
]


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_values_against_simulation_and_the_level_against_its_neighbours(law):
    barrier = sr.HorizontalBarrier(sr.CramerLundberg(law, loading=0.5), discount=0.05)
    run = sr.simulate(barrier, x=2, b=4.2, paths=100_000, seed=4)
    for name in ("dividends", "deficit", "ruin_time_transform"):
        estimate = getattr(run, name)
        assert abs(getattr(barrier, name)()(2, 4.2) - estimate.value) < 4 * estimate.stderr
    assert barrier.net_dividends().check()
    for penalty, value in ((0, barrier.dividends()), ("deficit", barrier.net_dividends())):
        level = barrier.optimal_level(penalty)(digits=10)
        others = [level - 1e-6, level + 1e-6, 0, 1, 2.5, 2 * level]
        assert value(0, level, digits=22) > max(value(0, others, digits=22))


@pytest.mark.parametrize("penalty", [0, 2, "deficit"])
def test_the_scan_finds_the_proved_level(penalty):
    model = sr.CramerLundberg(sr.Erlang(shape=2, rate=1), intensity=10, premium=21.4)
    barrier = sr.HorizontalBarrier(model, discount=0.1)
    layered = sr.CramerLundberg(sr.Layer(model.claims), intensity=10, premium=21.4)
    numerical = sr.HorizontalBarrier(layered, discount=0.1)
    assert numerical.optimal_level(penalty)(digits=25) == barrier.optimal_level(penalty)(digits=25)
    assert numerical.deficit()(1, 3, digits=25) == barrier.deficit()(1, 3, digits=25)


def test_the_best_level_can_be_a_claim_size():
    barrier = sr.HorizontalBarrier(sr.CramerLundberg(sr.Discrete({1: 1}), premium=5), discount=0.9)
    values = barrier.dividends()(0, [k / 20 for k in range(80)])
    assert barrier.optimal_level()() == 1.0
    assert values.index(max(values)) == 20


def test_a_small_volatility_changes_little():
    def barrier(volatility):
        model = sr.CramerLundberg(sr.Exponential(rate=1), premium=1.5, volatility=volatility)
        return sr.HorizontalBarrier(model, discount=0.05)

    assert 0 < barrier(0).dividends()(2, 4) - barrier(0.01).dividends()(2, 4) < 1e-3
    assert abs(barrier(0).optimal_level()() - barrier(0.01).optimal_level()()) < 1e-2
