"""A tail that a list or a table leaves out gives the right value or a refusal, and never `oo`."""

import math

import numpy as np
import pytest
import sympy
import sympy.stats
from scipy import optimize, stats

import symrisk as sr
from symrisk.aggregate.pricing import check
from symrisk.aggregate.pricing.risks import Sums

G, E = sr.Geometric(0.4), sr.Exponential(1)
LN, W = sr.LogNormal(mu=0, sigma=1), sr.Weibull(shape=2, scale=1)
IG = sr.InverseGaussian(mean=1, shape=2)
PH, EXP = "proportional_hazard", "exponential"


def geometric_mgf(t):
    return 0.4 / (1 - 0.6 * math.exp(t))


@pytest.mark.parametrize(
    ("risk", "principle", "a", "right"),
    [
        (sr.GeneralizedPareto(shape=-0.3, scale=2), PH, 1.25, 2 / 1.1),
        (stats.truncexpon(2, 1, 3), PH, 1.25, 3.4045826),
        (stats.planck(0.5), PH, 100, 1 / math.expm1(0.005)),
        (stats.planck(0.5), EXP, 0.499, 11.974956),
        (sr.Truncated(G, low=2), EXP, 0.5, 3 + 2 * math.log(geometric_mgf(0.5))),
        (sr.Layer(G, deductible=2), EXP, 0.5, 2 * math.log(0.64 + 0.36 * geometric_mgf(0.5))),
        (sr.Gamma(shape=2.5, rate=2) + W, EXP, 1.9, 5.0718179),
        (sr.Truncated(IG, low=1), EXP, 1, 2.8169062),
    ],
    ids=range(8),
)
def test_premiums_hold_the_whole_tail(risk, principle, a, right):
    assert float(sr.premium(risk, principle, a)(digits=8)) == pytest.approx(right, rel=1e-7)


def test_a_splice_has_a_proportional_hazard_premium():
    law = sr.Spliced(E, sr.Pareto(shape=3.5, scale=1), at=2, weight=0.8)
    assert sr.premium(law, PH, 1.25).check()


def test_infinite_exponential_moments():
    counts = sr.MixedPoisson(LN)
    risks = 2 * G, sr.Layer(2 * G, deductible=2), sr.Compound(sr.Poisson(2), 2 * G)
    for risk in (*risks, counts, sr.Compound(counts, E)):
        assert sr.premium(risk, EXP, 0.3)() == math.inf
    assert counts.pgf(1.1) == sr.law(stats.planck(0.5)).pgf(2) == sympy.oo


def test_the_check_of_an_infinite_premium_can_fail():
    assert sr.premium(E, EXP, 1).check()
    assert sr.premium(IG, "esscher", 1).check()
    assert not check.diverges(Sums(E), EXP, sympy.Rational(9, 10))
    assert not check.diverges(Sums(LN), PH, sympy.Integer(9))


def test_the_adjustment_coefficient_of_counts_as_claims():
    found = sr.CramerLundberg(G, loading=100).adjustment_coefficient()
    right = optimize.brentq(lambda r: geometric_mgf(r) - 1 - 151.5 * r, 0.1, 0.51, xtol=1e-15)
    assert float(found(digits=15)) == pytest.approx(right, rel=1e-13)
    assert found.check()


@pytest.mark.parametrize(
    "call",
    [
        lambda: sr.premium(sr.Layer(G, deductible=2), PH, 20)(digits=8),
        lambda: sr.premium(stats.halfnorm(), EXP, 18)(digits=5),
        lambda: sr.premium(stats.zipf(100), EXP, 0.1)(digits=5),
        lambda: sr.premium(sr.MixedPoisson(W), EXP, 2.5)(digits=8),
        lambda: sr.MixedPoisson(W).pmf(100),
        lambda: sr.Compound(sr.Poisson(2), 2 * G).distribution().sf(1500),
        lambda: sr.CramerLundberg(G, loading=1).gerber_shiu(penalty=lambda y: sympy.exp(y / 2))(1),
    ],
)
def test_a_magnified_cut_is_refused(call):
    with pytest.raises(sr.PrecisionError, match="far tail"):
        call()


def test_arrays_keep_their_digits():
    burr = sr.Burr(c=200, k=0.01, scale=1)
    assert np.r_[burr.sf([50]), burr.quantile([0.9995])] == pytest.approx([4e-4, 2000**0.5])
    assert sr.Weibull(shape=200, scale=1).pdf([50])[0] == 0
    level = sr.Truncated(LN, low=1).cdf([1 + 2**-45])[0]
    assert level * 2**45 == pytest.approx(math.sqrt(2 / math.pi), rel=1e-12)


def test_estimates_print_as_one_number():
    assert str(sr.law(stats.hypergeom(20, 7, 12)).mean) == "Estimated(4.2)"
    uniform = sr.Uniform(low=0, high=1)
    assert str((uniform + uniform + uniform).cdf(1.5)) == "Estimated(0.5)"


def test_a_fit_keeps_digits_against_its_errors():
    data = [1e9 + 1, 1e9 + 2, 1e9 + 4]
    fitted = sr.fit(data, sr.LogNormal)
    assert abs(float(fitted.law.mu) - np.log(data).mean()) < fitted.stderr["mu"] / 20


def test_laws_at_the_edges_of_their_families():
    assert sr.Truncated(sr.Poisson(3), low=1, high=4).pmf(2) == sympy.Rational(4, 11)
    assert sr.law(stats.geom(1)).mean == 1
    for peer in (stats.truncnorm(-1, np.inf, 3, 2), stats.truncnorm(-10 / 3, 50, 10, 3)):
        assert float(sr.law(peer).mean) == pytest.approx(peer.mean(), rel=1e-10)
    counts = sr.MixedPoisson(IG)
    assert float(counts.pmf(50)) == pytest.approx(counts.pmf([50])[0], rel=1e-11, abs=0)


X, N = sympy.Symbol("x"), sympy.Symbol("n", positive=True, integer=True)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sr.Density(sympy.exp(-X) + sympy.exp(-((X - 1000) ** 2)), X), "narrow peak"),
        (lambda: sr.GeneralizedPareto(shape=X, scale=1), "sign of the shape"),
        (lambda: sr.law(sympy.stats.Die("X", N)), "cannot be listed"),
        (lambda: sr.law(stats.beta(0, 2)), "does not take the shapes"),
        (lambda: sr.fit([1, 2], sr.Gamma, threshold=1), "it takes .data, family"),
        (lambda: sr.premium(E, "variance"), "it takes .risk"),
        (lambda: sr.Compound(sr.Truncated(sr.Poisson(3), low=0), E), "ZeroModified"),
    ],
)
def test_refusals_name_their_cause(call, words):
    with pytest.raises(sr.SymriskError, match=words):
        call()
