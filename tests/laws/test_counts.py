import pickle

import numpy as np
import pytest
import sympy
from scipy import stats

import symrisk as sr

K = np.arange(200)
PAIRS = [
    (sr.Poisson(mean=2.5), stats.poisson.pmf(K, 2.5)),
    (sr.Binomial(n=6, p=0.3), stats.binom.pmf(K, 6, 0.3)),
    (sr.NegativeBinomial(n=1.5, p=0.4), stats.nbinom.pmf(K, 1.5, 0.4)),
    (sr.Geometric(p=0.4), stats.geom.pmf(K + 1, 0.4)),
    (sr.Logarithmic(p=0.6), stats.logser.pmf(K, 0.6)),
    (
        sr.ZeroModified(sr.Poisson(mean=1), p0=0.1),
        np.where(K, 0.9 * stats.poisson.pmf(K, 1) / (1 - np.exp(-1)), 0.1),
    ),
    (sr.Discrete({0: 0.25, 3: 0.75}), 0.25 * (K == 0) + 0.75 * (K == 3)),
    (sr.Empirical([3, 1, 3, 0]), 0.25 * (K <= 1) + 0.5 * (K == 3)),
]


@pytest.mark.parametrize(("law", "masses"), PAIRS, ids=[repr(law) for law, _ in PAIRS])
def test_against_scipy(law, masses):
    values = [
        *map(law.pmf, range(9)),
        law.pmf().subs("x", 3),
        law.pmf(1.5),
        law.pmf(-1),
        law.cdf(2.5),
        law.sf(0),
        law.cdf(-1),
    ]
    assert list(map(float, values)) == pytest.approx(
        [*masses[:9], masses[3], 0, 0, masses[:3].sum(), 1 - masses[0], 0]
    )
    values = [
        law.mean,
        law.variance,
        law.moment(3),
        law.limited_moment(2.5, 2),
        law.pgf(0.5),
        law.laplace_transform(1),
    ]
    terms = [K, (K - K @ masses) ** 2, K**3, np.minimum(K, 2.5) ** 2, 0.5**K, np.exp(-K)]
    assert list(map(float, values)) == pytest.approx([term @ masses for term in terms])
    assert float(law.cdf().subs("x", 2).doit()) == pytest.approx(masses[:3].sum())
    observed = np.bincount(law.sample(20_000, seed=3).astype(int), minlength=200) / 20_000
    assert abs(observed - masses).max() < 0.015
    assert sr.parse(repr(law)) == pickle.loads(pickle.dumps(law)) == law


def test_equal_values_are_merged():
    a = sympy.Symbol("a")
    assert sr.Discrete({0.5: 0.25, "1/2": 0.25, 1: 0.5, 7: 0}) == sr.Discrete(
        {1: "1/2", "1/2": "1/2"}
    )
    assert sr.Discrete({a: 0.5, 1: 0.5}).subs({a: 1}) == sr.Discrete({1: 1})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Poisson(mean=-1)", "mean must not be negative"),
        ("Binomial(n=2.5, p=0.5)", "5/2"),
        ("Binomial(n=2, p=1.5)", r"\[0, 1\], got 3/2"),
        ("Geometric(p=0)", r"\(0, 1\]"),
        ("Logarithmic(p=1)", r"\(0, 1\)"),
        ("ZeroModified(Poisson(mean=0), p0=0.5)", "always 0"),
        ("ZeroModified(Exponential(rate=1), p0=0.5)", "claim counts"),
        ("Discrete({1: 0.5, 2: 0.48})", r"0.98, a missing mass of 0.02$"),
        ("Discrete({-1: 1})", "negative"),
        ("Discrete({1: 1.5, 2: -0.5})", "probability of 2"),
        ("Discrete({1: 0.5, 1.0: 0.5})", "twice"),
        ("Discrete({})", "empty"),
        ("Discrete([1, 2])", "mapping"),
        ("Compound(Discrete({0.5: 1}), Discrete({1: 1}))", "whole numbers"),
        ("Layer(Exponential(rate=1), limit=0)", "limit must be positive"),
    ],
)
def test_bad_parameters(text, message):
    with pytest.raises(sr.ParameterError, match=message):
        sr.parse(text)
