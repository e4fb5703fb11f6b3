"""Net models and optimal retentions."""

import csv
import pickle
from pathlib import Path

import numpy as np
import pytest
import sympy
from scipy import integrate, optimize, stats

import symrisk as sr
from tests.draws import draws

with Path(__file__).parents[1].joinpath("reference", "reference_model.csv").open() as file:
    ROWS = [row for row in csv.reader(file) if row[0].startswith(("reinsurer's", "its adjustment"))]
CLAIM = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
MODEL = sr.CramerLundberg(CLAIM, premium=1.6)
LOSSES = np.random.default_rng(1).lognormal(size=6000).round(4) + 0.01
M, theta, xi = sympy.symbols("M theta xi", positive=True)


@pytest.mark.parametrize(
    ("treaty", "name", "row"), [("quota", "quota", 0), ("excess", "retention", 2)]
)
def test_the_reference_model(treaty, name, row):
    best = sr.optimal_retention(MODEL, treaty, loading=0.8)
    net = MODEL.reinsured(**{name: best}, loading=0.8)
    assert str(best(digits=25)) == ROWS[row][1] and best.reinsures == "some"
    for root in (best.adjustment_coefficient(), net.adjustment_coefficient()):
        assert str(root(digits=25)) == ROWS[row + 1][1]
    assert pickle.loads(pickle.dumps(net)) == net
    assert sr.parse(repr(best.net_model())) == best.net_model()


def by_search(mean_of, kept, premium, loading, volatility, span):
    """The largest root of Lundberg's equation over what is kept, in doubles."""

    def root(level):
        left = premium - (1 + loading) * mean_of(lambda x: x - kept(x, level), level)

        def excess(r):
            growth = mean_of(lambda x: np.expm1(r * kept(x, level)), level)
            return growth / r + volatility**2 * r / 2 - left

        high = 0.01
        while excess(high) < 0:
            high *= 1.5
        return optimize.brentq(excess, 1e-9, high, xtol=1e-14) if excess(1e-9) < 0 else level - 99

    found = optimize.minimize_scalar(lambda x: -root(x), bounds=span, options={"xatol": 1e-7})
    return found.x, -found.fun


@draws(2)
@pytest.mark.parametrize("treaty", ["quota", "excess"])
@pytest.mark.parametrize("kind", ["gamma", "uniform", "few losses", "many losses"])
def test_the_optimum_against_a_search(kind, treaty, draw):
    own, volatility = draw.size(0.05, 0.5), draw.choice([0, 0.3])
    loading, shape = own * draw.size(1.1, 1.6), draw.size(1, 4)
    data = LOSSES[: 40 if kind == "few losses" else None]
    law, peer = {
        "gamma": (sr.Gamma(shape=shape, rate=2), stats.gamma(float(shape), scale=0.5)),
        "uniform": (sr.Uniform(low=1, high=3), stats.uniform(1, 2)),
    }.get(kind) or (sr.Empirical(data), None)

    def mean_of(f, kink):
        if peer is None:
            return f(data).mean()
        low, high = peer.ppf(0), peer.isf(1e-40)
        ends = np.array([low, np.clip(kink, low, high), high]) ** 0.25
        pieces = (
            integrate.fixed_quad(lambda y: f(y**4) * density(y**4) * 4 * y**3, *pair, n=80)[0]
            for pair in (ends[:2], ends[1:])
        )
        return sum(pieces)

    def density(x):
        return peer.dist._pdf(2 * x, float(shape)) * 2 if kind == "gamma" else 0.5

    model = sr.CramerLundberg(law, loading=own, volatility=volatility)
    best = sr.optimal_retention(model, treaty, loading=loading)
    kept, span = (np.multiply, (0.01, 1)) if treaty == "quota" else (np.minimum, (0.01, 9))
    span = (0.01, 3) if kind == "uniform" and treaty == "excess" else span
    place, root = by_search(mean_of, kept, float(model.premium), float(loading), volatility, span)
    assert float(best) == pytest.approx(place, rel=1e-4)
    assert float(best.adjustment_coefficient()) == pytest.approx(root, rel=1e-7)


def test_a_heavy_tail_has_a_best_retention_and_no_best_quota():
    model = sr.CramerLundberg(sr.Lomax(shape=2, scale=1), loading=0.2)
    best = sr.optimal_retention(model, "excess", loading=0.3)
    root = best.net_model(digits=12).adjustment_coefficient()
    assert float(best * root) == pytest.approx(np.log(1.3), rel=1e-11)
    with pytest.raises(sr.ParameterError, match="tail is heavy"):
        sr.optimal_retention(model, "quota", loading=0.3)


@pytest.mark.parametrize(
    ("claims", "treaty", "loading", "value", "verdict"),
    [
        (CLAIM, "quota", 0.6, 0, "all"),
        (CLAIM, "excess", 0.1, 0, "all"),
        (CLAIM, "quota", 5, 1, "none"),
        (sr.Uniform(low=0, high=2), "excess", 9, sympy.oo, "none"),
    ],
)
def test_none_or_all(claims, treaty, loading, value, verdict):
    model = sr.CramerLundberg(claims, premium=1.6)
    best = sr.optimal_retention(model, treaty, loading=loading)
    assert (best.expr, best.reinsures, best.check()) == (value, verdict, True)
    assert {"all": "Reinsure everything", "none": "Buy no reinsurance"}[verdict] in repr(best)
    wrong = sr.optimal_retention(model, treaty, loading=0.8).quantity
    assert not wrong.is_solved_by(best.view.formula)
    if verdict == "none":
        assert best.net_model() == model
        assert best.adjustment_coefficient()() == model.adjustment_coefficient()()


def test_symbolic_loadings_give_the_textbook_quota():
    model = sr.CramerLundberg(sr.Exponential(rate=3), loading=theta)
    best = sr.optimal_retention(model, "quota", loading=xi)
    assert sympy.simplify(best.expr - (1 - theta / xi) * (1 + 1 / sympy.sqrt(1 + xi))) == 0
    assert [best.subs({theta: 1, xi: x}).reinsures for x in (0.5, 1.5, 9)] == [
        "all",
        "some",
        "none",
    ]
    assert best.reinsures is None


@pytest.mark.parametrize("claims", [CLAIM, sr.Empirical(LOSSES[:300])], ids=["law", "data"])
@pytest.mark.parametrize("name", ["quota", "retention"])
def test_a_symbolic_retention_takes_a_value_later(claims, name):
    model = sr.CramerLundberg(claims, intensity=2, loading=0.6)
    net, later = (model.reinsured(**{name: kept}, loading=0.7) for kept in (0.75, M))
    assert later.subs({M: 0.75}) == net
    assert later.adjustment_coefficient().subs({M: 0.75})() == net.adjustment_coefficient()()


def test_the_net_premium_and_the_other_parameters():
    model = sr.CramerLundberg(sr.Empirical([1, 5]), intensity=2, premium=9, interest=0.1)
    net = model.reinsured(retention=2, loading=1)
    assert (net.premium, net.claims.mean * 2, net.interest) == (3, 3, model.interest)
    assert model.reinsured(quota=0.5).loading == model.loading
    assert sr.DiscreteTime(CLAIM, premium=2).reinsured(quota=0.5, loading=1).premium == 1
    renewal = sr.SparreAndersen(CLAIM, waits=sr.Erlang(shape=2, rate=4), premium=3)
    assert renewal.reinsured(quota=0.5, loading=1).premium == 1


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: MODEL.reinsured(loading=1), "exactly one"),
        (
            lambda: sr.DiscreteTime(sr.Compound(sr.Poisson(1), CLAIM), premium=2).reinsured(
                quota=0.5
            ),
            "build the net total",
        ),
        (lambda: MODEL.reinsured(quota=2), "share that is kept"),
        (lambda: MODEL.reinsured(retention=0), "keeps no claims"),
        (lambda: MODEL.reinsured(quota=0.1, loading=1), "exceeds the insurer's own"),
        (lambda: MODEL.having(claims=sr.Lomax(shape=1, scale=1)).reinsured(quota=0.5), "infinite"),
        (lambda: sr.optimal_retention(MODEL, "surplus", loading=1), "'quota', 'excess'"),
        (lambda: sr.optimal_retention(CLAIM, "quota", loading=1), "CramerLundberg"),
        (lambda: sr.optimal_retention(MODEL.having(premium=1), "quota", loading=1), "is certain"),
        (lambda: sr.optimal_retention(MODEL.having(interest=1), "quota", loading=1), "interest"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(sr.SymriskError, match=words):
        call()


def test_a_rational_law_with_complex_and_repeated_poles_agrees_with_its_layer():
    cycle = sr.PhaseType(initial=[1, 0, 0], generator=[[-3, 3, 0], [0, -3, 3], [2, 0, -3]])
    law = sr.Mixture(weights=[0.5, 0.5], components=[cycle, sr.Erlang(shape=3, rate=1)])
    assert sr.optimal_retention(sr.CramerLundberg(law, loading=0.2), "excess", loading=0.3).check()
