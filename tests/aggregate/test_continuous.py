"""Discretised claims, layers, and approximations by moments."""

import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import symrisk as sr
from tests.cases import assert_close, beta, lam

ONE = sr.Discrete({1: 1})
ROUNDINGS = ["down", "up", "nearest", "mean"]


def poisson_gamma_sf(x, mean, shape):
    n = np.arange(1, 400)
    return stats.poisson.pmf(n, mean) @ stats.gamma.sf(x, n * shape)


@pytest.mark.parametrize("shape", [1, 0.5, 3])
def test_down_and_up_bracket_the_true_cdf(shape):
    model = sr.Compound(sr.Poisson(mean=5), sr.Gamma(shape=shape, rate=1))
    laws = {r: model.distribution(step=0.05, rounding=r) for r in ROUNDINGS}
    for x in (0, 0.52, 3, 10, 25, 90):
        true = poisson_gamma_sf(x, 5, shape)
        assert laws["down"].sf(x) < true * (1 + 1e-12)
        assert true < laws["up"].sf(x) * (1 + 1e-12)
        for law in laws.values():
            assert (
                law.error_bound.lower <= law.sf(x) - true + 1e-15 <= law.error_bound.upper + 2e-15
            )
    assert laws["mean"].sf(10) == pytest.approx(poisson_gamma_sf(10.025, 5, shape), rel=2e-3)
    for law in laws.values():
        assert np.dot(*law.to_numpy()) == pytest.approx(law.mean, rel=1e-12)
    assert laws["mean"].mean == pytest.approx(5 * shape, rel=1e-14)


@pytest.mark.parametrize(("rounding", "shift"), [("down", 1), ("up", 0), ("nearest", 0.5)])
def test_the_rounded_claim_itself(rounding, shift):
    law = sr.Compound(ONE, sr.Erlang(shape=20, rate=2)).distribution(step="1/4", rounding=rounding)
    k = np.array([1, 3, 40, 300, 1200])
    np.testing.assert_allclose(law.cdf(k / 4), stats.gamma.cdf((k + shift) / 2, 20), rtol=1e-12)
    np.testing.assert_allclose(law.sf(k / 4), stats.gamma.sf((k + shift) / 2, 20), rtol=1e-11)


@pytest.mark.parametrize("rounding", ROUNDINGS)
@pytest.mark.parametrize("layer", [{}, {"deductible": 0.7, "limit": 2.2}], ids=repr)
def test_the_arithmetics_agree(rounding, layer):
    claims = sr.Mixture(
        weights=[0.9, 0.1], components=[sr.Exponential(rate=1), sr.Discrete({1.3: 1})]
    )
    model = sr.Compound(sr.NegativeBinomial(n=2, p=0.5), claims, **layer)
    options = {"step": 0.5, "rounding": rounding}
    precise, doubles = (
        model.distribution(digits=25, **options),
        model.distribution(upto=4, **options),
    )
    assert_close(model.distribution(exact=True, **options).cdf(1.5), precise.cdf(1.5), 24)
    for name in ("pmf", "sf", "stop_loss"):
        for x in (0, 3, 60):
            assert_close(getattr(doubles, name)(x), getattr(precise, name)(x), 11)
    assert_close(
        model.distribution(method="fft", upto=4, **options).tvar(0.8), precise.tvar(0.8), 11
    )


def test_layers_against_simulation_and_integrals():
    claims = sr.Layer(
        sr.Layer(sr.Gamma(shape=1.5, scale=2), deductible=1, limit=9), deductible=0.5, limit=4
    )
    tail = stats.gamma(1.5, scale=2).sf
    for k in (1, 2, 3):
        moment = integrate.quad(lambda y, k=k: k * y ** (k - 1) * tail(y + 1.5), 0, 4)[0]
        assert float(claims.moment(k)) == pytest.approx(moment)
    assert (float(claims.sf(3)), claims.sf(4)) == (pytest.approx(tail(4.5)), 0)
    law = sr.Compound(sr.Binomial(n=3, p=1), claims).distribution(step=0.02)
    assert law.mean == pytest.approx(3 * float(claims.mean))
    assert law.pmf(12) == pytest.approx(tail(5.5) ** 3, rel=0.02)
    totals = claims.sample(300_000, seed=2).reshape(-1, 3).sum(axis=1)
    assert law.stop_loss(6) == pytest.approx(np.maximum(totals - 6, 0).mean(), rel=0.02)


def test_a_layer_of_discrete_claims_needs_no_step():
    model = sr.Compound(ONE, sr.Discrete({1: 0.5, 4: 0.3, 20: 0.2}), deductible=1.5, limit=10)
    assert model.distribution(exact=True).pmf([0, 2.5, 10]) == [
        sympy.Rational(n, 10) for n in (5, 3, 2)
    ]
    assert sr.parse(repr(model)) == model


def test_observed_losses_on_a_step():
    model = sr.Compound(ONE, sr.Empirical([1.26, 1.5, 3.9, 3.9]))
    means = {r: model.distribution(step=1, rounding=r, exact=True).mean for r in ROUNDINGS}
    assert means == {"down": 2, "up": 3, "nearest": sympy.Rational(11, 4), "mean": model.mean}


MODEL = sr.Compound(sr.Poisson(mean=10), sr.Exponential(rate=1))
SD, SKEW = 20**0.5, 60 / 20**1.5


def test_approximations_against_scipy():
    z = (18 - 10) / SD
    gamma = stats.gamma(4 / SKEW**2, loc=10 - 2 * SD / SKEW, scale=SD * SKEW / 2)
    expected = {
        "normal": stats.norm.cdf(z),
        "normal_power": stats.norm.cdf(-3 / SKEW + (9 / SKEW**2 + 1 + 6 * z / SKEW) ** 0.5),
        "shifted_gamma": gamma.cdf(18),
    }
    for name, value in expected.items():
        approximation = MODEL.approximation(name)
        assert float(approximation(18)) == pytest.approx(value, rel=1e-13)
        assert float(approximation.expr.subs("x", 18).evalf()) == pytest.approx(value, rel=1e-13)
        assert approximation.lambdify()(18.0) == pytest.approx(value, rel=1e-13)
        assert float(approximation.sf(18)) == pytest.approx(1 - value, rel=1e-12)
        assert float(approximation.quantile(value)) == pytest.approx(18, rel=1e-12)
        assert approximation.check()
        assert approximation(-50) < 1e-30
        assert approximation.error_bound == np.inf
    assert float(MODEL.approximation("shifted_gamma").sf(900)) == pytest.approx(
        gamma.sf(900), rel=1e-10, abs=0
    )
    assert float(MODEL.approximation("shifted_gamma").diff()(18)) == pytest.approx(gamma.pdf(18))


def test_approximations_in_symbols_at_scale_and_with_negative_skew():
    general = sr.Compound(sr.Poisson(mean=lam), sr.Exponential(rate=beta))
    for name in ("normal", "normal_power", "shifted_gamma"):
        assert general.approximation(name).subs({lam: 10, beta: 1})(18) == MODEL.approximation(
            name
        )(18)
        assert "lambda" in general.approximation(name).latex()
    large = sr.Compound(sr.Poisson(mean=10**6), ONE).approximation("shifted_gamma")
    assert float(large(1_001_000.5)) == pytest.approx(stats.poisson.cdf(1_001_000, 10**6), abs=1e-6)
    assert abs(large.quantile(0.995) - stats.poisson.ppf(0.995, 10**6)) < 1
    gamma = stats.gamma(4 * 10**6, loc=-(10**6), scale=0.5)
    # By quadrature: SciPy's own cdf is off in the third digit here.
    assert float(large(995_000)) == pytest.approx(
        integrate.quad(gamma.pdf, 985_000, 995_000, epsabs=0, epsrel=1e-7)[0], rel=1e-6, abs=0
    )
    assert float(large.sf(1_020_000)) == pytest.approx(gamma.sf(1_020_000), rel=1e-8, abs=0)
    leftwards = sr.Compound(sr.Binomial(n=200, p=0.9), ONE)
    assert float(leftwards.approximation("normal_power")(175.5)) == pytest.approx(
        stats.binom.cdf(175, 200, 0.9), abs=2e-3
    )
    assert leftwards.approximation("normal_power")(1000) == 1.0
    with pytest.raises(sr.ParameterError, match="positive skewness"):
        leftwards.approximation("shifted_gamma")
    with pytest.raises(sr.ParameterError, match="constant"):
        sr.Compound(ONE, ONE).approximation("normal")
