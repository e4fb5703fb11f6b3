"""Mixed Poisson and compound counts, and counts as claim sizes."""

import pickle

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import symrisk as sr
from tests.draws import assert_digits
from tests.laws.test_operations import CLAIM, mpf_of

INVERSE_GAUSSIAN = sr.MixedPoisson(sr.InverseGaussian(mean=10, shape=20))


def test_the_inverse_gaussian_count_of_the_reference_model():
    name = "Poisson count with an inverse Gaussian mean (mean 10, shape 20): P(N = 5)"
    assert_digits(INVERSE_GAUSSIAN.pmf(5).evalf(23), mpf_of(name), 23)
    total = sr.Compound(INVERSE_GAUSSIAN, CLAIM)
    assert_digits(total.distribution(digits=23).sf(15), mpf_of("with that count: P(S > 15)"), 23)


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (sr.InverseGaussian(mean=3, shape=2), stats.invgauss(1.5, scale=2)),
        (sr.Gamma(shape=1.5, rate=1) + 2, stats.gamma(1.5, loc=2)),
        (sr.Uniform(low=1, high=9), stats.uniform(1, 8)),
        (sr.LogNormal(mu=0, sigma=0.3), stats.lognorm(0.3)),
    ],
    ids=["inverse Gaussian", "Delaporte", "uniform", "lognormal"],
)
def test_mixed_poisson_against_its_integral(law, peer):
    count, counts = sr.MixedPoisson(law), np.arange(12)
    right = integrate.quad_vec(
        lambda y: stats.poisson.pmf(counts, y) * peer.pdf(y), *peer.support()
    )[0]
    assert count.pmf(counts) == pytest.approx(right, rel=1e-9)
    assert float(count.cdf(3)) == pytest.approx(right[:4].sum(), rel=1e-9)
    assert count.quantile(0.5) == np.searchsorted(right.cumsum(), 0.5)
    assert float(count.variance) == pytest.approx(peer.mean() + peer.var())
    assert np.mean(count.sample(20_000, seed=1) <= 3) == pytest.approx(right[:4].sum(), abs=0.015)
    assert sr.parse(repr(count)) == count == pickle.loads(pickle.dumps(count))
    thinned = sr.Compound(count, sr.Discrete({0: 0.5, 1: 0.5}))
    for options in ({}, {"method": "fft"}, {"digits": 10}):
        ours = float(thinned.distribution(**options).pmf(2))
        assert ours == pytest.approx(sr.MixedPoisson(law / 2).pmf([2])[0], rel=1e-9)


def test_a_compound_of_counts_is_a_count():
    """A Poisson number of logarithmic counts is negative binomial."""
    compound = sr.Compound(sr.Poisson(3 * sympy.log(2)), sr.Logarithmic(0.5))
    count, twin = sr.law(compound), sr.NegativeBinomial(n=3, p=0.5)
    assert sympy.simplify(count.pmf(3)) == twin.pmf(3)
    assert count.sf([0, 5, 200]) == pytest.approx(twin.sf([0, 5, 200]), rel=1e-11)
    assert float(count.skewness) == pytest.approx(float(twin.skewness))
    assert count.sample(20_000, seed=1).mean() == pytest.approx(3, rel=0.03)
    for claims in (CLAIM, sr.Discrete({1: 0.5, 3: 0.5}), sr.Uniform(low=0, high=2), [0.13, 2.7183]):
        ours, right = (sr.Compound(each, claims) for each in (compound, twin))
        assert ours.distribution(digits=8).sf(5) == right.distribution(digits=8).sf(5)
        assert sr.parse(repr(ours)) == ours


def test_a_count_as_a_claim_size():
    total = sr.Compound(sr.Discrete({4: 1}), sr.Geometric(p=0.4))
    assert total.distribution(exact=True).cdf(3) == sympy.Rational("0.289792")
    assert total.distribution().sf(900) == pytest.approx(stats.nbinom(4, 0.4).sf(900), rel=1e-10)
    p = sympy.Symbol("p")
    assert sr.Compound(sr.Discrete({2: 1}), sr.Geometric(p)).distribution(exact=True).pmf(0) == p**2
    # Ruin depends on the claims above the capital only through their mean.
    psi = sr.CramerLundberg(sr.Geometric(0.5), premium=2).ruin_probability()
    shortened = sr.Discrete({k: sympy.S.Half ** (k + 1) for k in range(9)} | {10: "1/512"})
    right = sr.CramerLundberg(shortened, premium=2).ruin_probability()
    assert psi(7.5, digits=30) == right(7.5, digits=30)
    assert not psi.enclose(1).proved
    with pytest.raises(sr.PrecisionError, match="far tail"):
        psi(1, digits=150)
