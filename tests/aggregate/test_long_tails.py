import math

import mpmath
import numpy as np
import pytest
import sympy

import symrisk as sr

LOMAX = sr.Compound(sr.Poisson(mean=3), sr.Lomax(shape=1.5, scale=2))


def test_the_lognormal_benchmark_on_its_lattice():
    model = sr.Compound(sr.Poisson(mean=100), sr.LogNormal(mu=0, sigma=2))
    law = model.distribution(step=0.5, rounding="nearest")
    assert (law.quantile(0.999), round(law.tvar(0.999), 4)) == (5851.5, 9469.3458)


def test_a_question_needs_no_range():
    short, longer = (LOMAX.distribution(step=0.5, upto=end) for end in (40, 60))
    free, proved = LOMAX.distribution(step=0.5), LOMAX.distribution(step=0.5, digits=15)
    for name in ("cdf", "sf", "stop_loss"):
        right = float(getattr(proved, name)(60))
        for law in (short, longer, free):
            assert getattr(law, name)(60) == pytest.approx(right, rel=1e-12)
    assert free.sf(2e5) == pytest.approx(LOMAX.distribution().sf(2e5 + 0.25), rel=1e-6, abs=0)
    points, masses = free.to_numpy()
    assert points[-1] == free.quantile(0.9999)
    assert masses.sum() == pytest.approx(0.9999, abs=1e-6)


def test_a_premium_beyond_a_given_range():
    model = sr.Compound(sr.Poisson(mean=3), sr.Lomax(shape=3, scale=2))
    right = list(map(float, model.distribution(step=1, digits=15).stop_loss([15, 60])))
    assert model.distribution(step=1, upto=20).stop_loss([15, 60]) == pytest.approx(
        right, rel=1e-12
    )


def test_no_advice_swamps_the_claims():
    law = sr.Compound(sr.Poisson(mean=1), sr.Lomax(shape=1.1, scale=0.1)).distribution(step=0.01)
    with pytest.raises(sr.LimitError, match="own law needs no lattice") as caught:
        law.cdf(1e9)
    assert "would fit" not in str(caught.value)
    assert "upto" not in str(caught.value)


def test_a_discretised_result_says_so():
    law = LOMAX.distribution(step=0.5)
    shown = [repr(law), repr(law.table([1])), repr(law.derivation), sr.to_latex_document(law)]
    assert all("discretised" in text for text in shown)
    assert "discretised" in sr.plot(law, (0, 20)).get_legend_handles_labels()[1][0]
    whole = sr.Compound(sr.Poisson(mean=1), sr.Discrete({1: 1})).distribution(step=1)
    assert "discretised" not in repr(whole)


@pytest.mark.parametrize(("rounding", "offset"), [("down", 1), ("up", 0), ("nearest", 0.5)])
def test_moments_of_a_rounded_power_tail_against_hurwitzs_zeta(rounding, offset):
    """With the step 1/2, the tail at k + offset steps is (2/(k + offset + 2))**3.5."""
    model = sr.Compound(sr.Poisson(mean=1), sr.Lomax(shape=3.5, scale=1))
    with mpmath.workdps(40):
        start = mpmath.mpf(offset) + 2
        first, second = (mpmath.mpf(2) ** 3.5 * mpmath.zeta(s, start) for s in (3.5, 2.5))
        mean, variance = first / 2, (2 * second + (1 - 2 * start) * first) / 4
    law, sharp = (model.distribution(step=0.5, rounding=rounding, digits=d) for d in (None, 25))
    assert (law.mean, law.variance) == pytest.approx((mean, variance), rel=1e-13)
    assert [str(sharp.mean), str(sharp.variance)] == [mpmath.nstr(x, 25) for x in (mean, variance)]


@pytest.mark.parametrize("rounding", ["mean", "nearest"])
@pytest.mark.parametrize(
    "claims",
    [
        sr.Gamma(shape=100, scale=0.2),
        sr.Weibull(shape=0.7, scale=1),
        sr.LogNormal(mu=1, sigma=1e-5),
        sr.Layer(sr.Pareto(shape=2.5, scale=1), deductible=0.3, limit=250.1),
        sr.Mixture(
            weights=[0.5, 0.5],
            components=[sr.Uniform(low=1, high=2.1), sr.Gamma(shape=0.2, rate=1)],
        ),
    ],
    ids=range(5),
)
def test_masses_and_moments_in_doubles_against_balls(claims, rounding):
    model = sr.Compound(sr.Binomial(n=1, p=0.5), claims)
    law, sharp = (model.distribution(step=0.25, rounding=rounding, digits=d) for d in (None, 15))
    points, masses = law.to_numpy()
    for k in np.flatnonzero(masses > 1e-100)[:: len(masses) // 12 + 1]:
        assert masses[k] == pytest.approx(float(sharp.pmf(points[k])), rel=1e-12)
    direct = masses @ points**2 - (masses @ points) ** 2
    assert [law.variance, float(sharp.variance)] == pytest.approx([direct] * 2, rel=1e-11)
    assert law.std == pytest.approx(math.sqrt(direct), rel=1e-11)


def test_rounding_errors_do_not_pile_up_over_many_claims():
    p, k = sympy.Rational(1, 10**4), 1_500_000
    counts = sr.NegativeBinomial(n=2, p=p)
    with mpmath.workdps(30):
        right = (k + 1) * mpmath.mpf(10) ** -8 * (1 - mpmath.mpf(10) ** -4) ** k
    assert sr.Compound(counts, sr.Discrete({1: 1})).distribution().pmf(k) == pytest.approx(
        right, rel=1e-12, abs=0
    )
