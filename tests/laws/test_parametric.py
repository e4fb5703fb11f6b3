import pickle
from itertools import pairwise

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import symrisk as sr

PAIRS = [
    (sr.Lomax(shape=3.5, scale=2), stats.lomax(3.5, scale=2)),
    (sr.Pareto(shape=4, scale=1.5), stats.pareto(4, scale=1.5)),
    (sr.LogNormal(mu=-0.3, sigma=0.8), stats.lognorm(0.8, scale=np.exp(-0.3))),
    (sr.Weibull(shape=0.7, scale=2), stats.weibull_min(0.7, scale=2)),
    (sr.Weibull(shape=1, scale=2), stats.expon(scale=2)),
    (sr.Uniform(low=1, high=3), stats.uniform(1, 2)),
]


@pytest.mark.parametrize(("law", "peer"), PAIRS, ids=[str(law) for law, _ in PAIRS])
def test_against_scipy(law, peer):
    def mean_of(function):
        edges = [0, 1, 1.5, 2, 3, np.inf]
        pieces = pairwise(edges)
        return sum(integrate.quad(lambda y: function(y) * peer.pdf(y), *p)[0] for p in pieces)

    x = sympy.Symbol("x")
    for point in (0.5, 2, 7):
        assert float(law.sf(point)) == pytest.approx(peer.sf(point))
        assert float(law.pdf().subs(x, point)) == pytest.approx(peer.pdf(point))
    assert float(law.variance) == pytest.approx(peer.var())
    for k in (1, 2, 3):
        assert float(law.moment(k)) == pytest.approx(peer.moment(k))
        assert float(law.limited_moment(2, k)) == pytest.approx(
            mean_of(lambda y, k=k: min(y, 2) ** k)
        )
    transform = law.laplace_transform(2).evalf(8)
    assert float(transform) == pytest.approx(mean_of(lambda y: np.exp(-2 * y)), rel=1e-5)
    assert (law.sf(0), law.laplace_transform(0)) == (1, 1)
    assert stats.kstest(law.sample(3000, seed=1), peer.cdf).pvalue > 0.001
    assert sr.parse(repr(law)) == law == pickle.loads(pickle.dumps(law))


@pytest.mark.parametrize("law", [law for law, _ in PAIRS], ids=str)
def test_aggregate_claims_keep_the_mean(law):
    claims = sr.Layer(law, limit=20)
    points, masses = sr.Compound(sr.Poisson(mean=3), claims).distribution(step=0.5).to_numpy()
    assert points @ masses == pytest.approx(3 * float(claims.mean))


@pytest.mark.parametrize("law", [law for law, _ in PAIRS], ids=str)
def test_aggregate_claims_without_a_limit(law):
    total = sr.Compound(sr.Poisson(mean=3), law)
    down, up = (total.distribution(step=0.1, rounding=r, upto=30).cdf(6) for r in ("down", "up"))
    counts = np.random.default_rng(1).poisson(3, 20_000)
    sums = np.bincount(
        np.repeat(np.arange(20_000), counts), law.sample(counts.sum(), seed=2), 20_000
    )
    assert up - 0.01 < np.mean(sums <= 6) < down + 0.01


def test_infinite_moments():
    law = sr.Pareto(shape=1, scale=2)
    assert (law.mean, law.variance, sr.Lomax(shape=2, scale=1).variance) == (sympy.oo,) * 3
    assert law.limited_moment(4) == 2 + 2 * sympy.log(2)


def test_bad_parameters():
    with pytest.raises(sr.ParameterError, match="high must be above low"):
        sr.Uniform(low=2, high=2)
    with pytest.raises(sr.ParameterError, match="sigma"):
        sr.LogNormal(mu=0, sigma=0)


@pytest.mark.parametrize("digits", [None, 20])
def test_totals_with_an_infinite_mean(digits):
    law = sr.Lomax(shape=0.9, scale=1)
    for total in (sr.Compound(sr.Poisson(mean=0.5), law), sr.Portfolio([(law, 0.1, 5)])):
        assert (total.mean, total.variance, total.moment(3)) == (sympy.oo,) * 3
        d = total.distribution(step=1, upto=100, digits=digits)
        assert all(
            float(value) == np.inf for value in (d.mean, d.stop_loss(10), d.tvar(0.5), d.cte(0.5))
        )
        with pytest.raises(sr.ParameterError, match="finite moments"):
            total.approximation("normal")
