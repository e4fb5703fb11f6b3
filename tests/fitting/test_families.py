"""Maximum likelihood against SciPy's laws, closed forms, and equations solved in mpmath."""

import math
import pickle

import mpmath
import numpy as np
import pandas as pd
import pytest
import sympy
from scipy import optimize, stats

import symrisk as sr
from tests.draws import assert_digits, draws

# SciPy's law by our parameters, and the ranges that those are drawn from.
SIZE, SHAPE = (1e-3, 1e6), (0.6, 5)
PEERS = {
    sr.Exponential: (lambda rate: stats.expon(scale=1 / rate), [SIZE]),
    sr.Gamma: (lambda shape, rate: stats.gamma(shape, scale=1 / rate), [(0.3, 200), SIZE]),
    sr.LogNormal: (lambda mu, sigma: stats.lognorm(sigma, scale=math.exp(mu)), [(1, 9), (0.01, 3)]),
    sr.Weibull: (lambda shape, scale: stats.weibull_min(shape, scale=scale), [(0.3, 30), SIZE]),
    sr.Lomax: (lambda shape, scale: stats.lomax(shape, scale=scale), [(0.6, 1.5), SIZE]),
    sr.Burr: (lambda c, k, scale: stats.burr12(c, k, scale=scale), [(1, 4), (0.5, 1), SIZE]),
    sr.GeneralizedPareto: (
        lambda shape, scale: stats.genpareto(shape, scale=scale),
        [(0.05, 1.5), SIZE],
    ),
    sr.InverseGaussian: (
        lambda mean, shape: stats.invgauss(mean / shape, scale=shape),
        [(1, 3), (2, 30)],
    ),
    sr.InverseGamma: (lambda shape, scale: stats.invgamma(shape, scale=scale), [SHAPE, SIZE]),
    sr.Poisson: (stats.poisson, [(3, 300)]),
    sr.NegativeBinomial: (stats.nbinom, [(1, 4), (0.01, 0.2)]),
    sr.Geometric: (lambda p: stats.geom(p, loc=-1), [(0.01, 0.3)]),
    sr.Logarithmic: (stats.logser, [(0.9, 0.99)]),
}
LOSSES = stats.lomax(2.5, scale=30).rvs(400, random_state=1)


def values_of(law):
    return np.array([float(getattr(law, name)) for name in law._fields])


def scipy_likelihood(law, x, low, high):
    is_counts = hasattr(law, "logpmf")
    known = (law.logpmf if is_counts else law.logpdf)(x[x < high]).sum()
    censored = (x >= high).sum() * law.logsf(high - is_counts) if (x >= high).any() else 0
    return known + censored - (0 if low is None else len(x) * law.logsf(low))


@draws(2)
@pytest.mark.parametrize("is_cut", [False, True], ids=["whole", "cut"])
@pytest.mark.parametrize("kind", PEERS, ids=lambda kind: kind.__name__)
def test_the_fit_is_the_peak_of_scipys_likelihood_with_its_curvature(kind, is_cut, draw):
    peer, ranges = PEERS[kind]
    draw = type(draw)(f"{kind.__name__} {is_cut} {hash(draw.getstate()[1])}")
    true = peer(*(float(draw.size(*ends)) for ends in ranges))
    x, low, high = true.rvs(1500, random_state=draw.randrange(999)), None, math.inf
    if is_cut:
        low, high = true.ppf([0.05, 0.95])
        x = x[x > low]
    fitted = sr.fit(x, kind, truncation=low, censoring=high)
    best, errors = values_of(fitted.law), np.array([fitted.stderr[n] for n in kind._fields])

    def height(step):
        return scipy_likelihood(peer(*(best + step * errors / 200)), x, low, high)

    assert fitted.converged and fitted.digits >= 6
    assert fitted.log_likelihood == pytest.approx(height(0), rel=1e-10)
    axes = np.eye(len(best))
    slopes = np.array([height(a) - height(-a) for a in axes]) * 100
    curvature = [
        [height(a + b) - height(a - b) - height(b - a) + height(-a - b) for a in axes] for b in axes
    ]
    covariance = np.linalg.inv(-np.array(curvature) * 100**2)
    assert abs(covariance @ slopes).max() < 2e-3  # in standard errors
    assert np.diag(covariance) == pytest.approx(1, rel=1e-2)


@draws(4)
def test_every_digit_of_a_weibull_fit_is_right(draw):
    shape, scale = float(draw.size(0.2, 50)), float(draw.size(1e-4, 1e8))
    x = stats.weibull_min(shape, scale=scale).rvs(draw.choice([5, 60]), random_state=1)
    fitted = sr.fit(x, sr.Weibull, digits=14)
    with mpmath.workdps(40):
        logs = [mpmath.log(mpmath.mpf(value) / scale) for value in x]

        def score(k):
            powers = [mpmath.exp(k * y) for y in logs]
            return 1 / k + sum(logs) / len(x) - mpmath.fdot(powers, logs) / sum(powers)

        right = mpmath.findroot(score, float(fitted.law.shape))
        assert_digits(fitted.law.shape.evalf(fitted.digits), right, 7, slack=0.05)


def test_closed_forms():
    logs = np.log(LOSSES)
    normal = sr.fit(LOSSES, sr.LogNormal)
    assert values_of(normal.law) == pytest.approx([logs.mean(), logs.std()], rel=1e-8)
    errors = logs.std() / np.sqrt([400, 800])
    assert list(normal.stderr.values()) == pytest.approx(errors, rel=1e-3)
    assert normal.aic == 4 - 2 * normal.log_likelihood
    assert normal.bic == pytest.approx(2 * math.log(400) - 2 * normal.log_likelihood)
    peer = stats.lognorm(logs.std(), scale=math.exp(logs.mean()))
    assert normal.distance == pytest.approx(stats.kstest(LOSSES, peer.cdf).statistic, rel=1e-6)
    pareto = sr.fit(1 + LOSSES, "pareto", fixed={"scale": 1})
    assert float(pareto.law.shape) == pytest.approx(1 / np.log1p(LOSSES).mean(), rel=1e-8)
    assert (pareto.parameter_count, list(pareto.stderr)) == (1, ["shape"])
    logged, plain = sr.fit(np.exp(LOSSES / 99), sr.LogGamma), sr.fit(LOSSES / 99, sr.Gamma)
    assert values_of(logged.law) == pytest.approx(values_of(plain.law), rel=1e-7)
    assert logged.log_likelihood == pytest.approx(plain.log_likelihood - LOSSES.sum() / 99)


def test_ends_of_the_support_are_rounded_outwards():
    assert sr.fit([1.29, 2, 3.01], sr.Uniform, digits=2).text == "Uniform(low=1.2, high=3.1)"
    assert sr.fit([1.29, 2, 3.01], sr.Pareto, digits=2).law.scale == sympy.Rational("1.2")
    assert sr.fit([0, 1, 2, 4], sr.Uniform, censoring=3).text == "Uniform(low=0, high=4)"


def test_thresholds_and_limits_for_each_loss():
    generator = np.random.default_rng(2)
    lows, highs = generator.choice([0, 5, 9], 400), generator.choice([20, 60, np.inf], 400)
    x = pd.Series(lows + LOSSES)
    fitted = sr.fit(x, sr.Exponential, truncation=lows, censoring=pd.Series(highs))
    right = (x < highs).sum() / (np.minimum(x, highs) - lows).sum()
    assert float(fitted.law.rate) == pytest.approx(right, rel=1e-8)
    ours = sr.fit(LOSSES, sr.Lomax, censoring=highs).tail()
    peer = stats.ecdf(stats.CensoredData.right_censored(np.minimum(LOSSES, highs), highs <= LOSSES))
    assert ours["source"] == pytest.approx(peer.sf.evaluate(np.array(ours["x"])), abs=1e-12)


@pytest.mark.parametrize("shape", [-0.3, 0, 0.5])
def test_excesses_over_a_threshold(shape):
    x = stats.genpareto(shape, scale=7).rvs(600, random_state=3)
    fitted = sr.fit(x, sr.GeneralizedPareto, excess_over=2)
    right, _, scale = stats.genpareto.fit(x[x > 2] - 2, floc=0)
    assert values_of(fitted.law) == pytest.approx([right, scale], rel=1e-3, abs=1e-4)
    assert fitted.size == (x > 2).sum()


def test_whole_parameters_beat_their_neighbours():
    x = stats.gamma(6.4).rvs(300, random_state=1)
    heights = [stats.gamma(k, scale=x.mean() / k).logpdf(x).sum() for k in range(1, 15)]
    assert sr.fit(x, sr.Erlang).law.shape == 1 + np.argmax(heights)
    counts = stats.binom(12, 0.4).rvs(500, random_state=1)
    sizes = range(counts.max(), 40)
    heights = [stats.binom(n, counts.mean() / n).logpmf(counts).sum() for n in sizes]
    assert sr.fit(counts, sr.Binomial).law.n == sizes[np.argmax(heights)]


def test_zero_modified_counts_from_their_frequencies():
    fitted = sr.fit({0: 60, 1: 15, 2: 15, 3: 10}, sr.Poisson, zero_modified=True)
    mean = optimize.brentq(lambda m: m / -math.expm1(-m) - 75 / 40, 0.1, 5)
    assert (fitted.size, fitted.law.p0) == (100, sympy.Rational(3, 5))
    assert float(fitted.law.law.mean) == pytest.approx(mean, rel=1e-7)
    assert sr.fit([1, 1, 2, 5], sr.Geometric, zero_modified=True).law.p0 == 0


class LogLogistic(sr.ClaimLaw):
    shape: sympy.Expr
    scale: sympy.Expr

    def tail(self, x):
        return 1 / (1 + (x / self.scale) ** self.shape)


def test_a_law_of_ones_own_and_a_law_with_symbols():
    right = values_of(sr.fit(LOSSES, sr.Burr, fixed={"k": 1}, censoring=90).law)[::2]
    assert values_of(sr.fit(LOSSES, LogLogistic, censoring=90).law) == pytest.approx(right, 1e-6)
    halves = sr.fit(LOSSES, sr.parse("ExponentialMixture(weights=[w, 1 - w], rates=[a, b])"))
    assert halves.log_likelihood >= sr.fit(LOSSES, sr.ExponentialMixture, phases=2).log_likelihood
    assert pickle.loads(pickle.dumps(halves)).law == halves.law
    table = {0: 60, 1: 20, 2: 12, 4: 8}
    mixed = sr.fit(table, sr.parse("MixedPoisson(InverseGaussian(mean=m, shape=s))"))
    assert mixed.converged and float(mixed.law.mean) == pytest.approx(0.76)  # that of the data
    counts = sr.fit([1, 2, 2, 6], sr.parse("Poisson(mean=2*m)"), truncation=0)
    assert float(counts.law.mean) == pytest.approx(
        float(sr.fit([1, 2, 2, 6], sr.Poisson, truncation=0).law.mean)
    )


@pytest.mark.parametrize(
    ("data", "family"),
    [
        (np.linspace(1, 2, 50), sr.Lomax),
        (np.linspace(1, 2, 50), sr.GeneralizedPareto),
        (stats.pareto(1.5).ppf(np.linspace(0, 0.99, 100)), sr.Burr),
        ([3, 4, 4, 5], sr.NegativeBinomial),
        ([0, 0, 1, 9], sr.Binomial),
    ],
)
def test_a_likelihood_without_a_peak_is_said(data, family):
    with pytest.warns(UserWarning, match="did not converge"):
        fitted = sr.fit(data, family)
    assert not fitted.converged and not fitted.stderr and "NOT CONVERGED" in repr(fitted)


def test_the_ranking():
    ranking = sr.fit(LOSSES)
    assert ranking.best.aic > ranking[sr.Lomax].aic - 2 and ranking.law == ranking[0].law
    assert "above 1" in ranking.left_out["LogGamma"]
    frame = ranking.to_frame()
    assert frame[frame.converged].aic.round(5).is_monotonic_increasing
    assert all(sr.parse(fit.text) == fit.law for fit in ranking)
    assert pickle.loads(pickle.dumps(ranking))["Weibull"].law == sr.fit(LOSSES, sr.Weibull).law
    light = sr.fit(np.linspace(1, 2, 50), [sr.Lomax, sr.Exponential])
    assert [fit.converged for fit in light] == [True, False] and "not converged" in repr(light)
    assert sr.fit([0, 0, 1, 9, 20], sr.CountLaw).best.name in ("NegativeBinomial", "Geometric")


def test_plots_show_scipys_quantiles_and_tails():
    fitted = sr.fit(LOSSES[LOSSES > 5], sr.Lomax, truncation=5)
    peer = stats.lomax(*values_of(fitted.law)[:1], scale=float(fitted.law.scale))
    x, observed = sr.plot(fitted.qq()).lines[1].get_data()
    assert x == pytest.approx(peer.isf(peer.sf(5) * (1 - np.array(fitted.qq()["p"]))), rel=1e-9)
    assert observed[-1] == LOSSES.max()
    x, tail = sr.plot(fitted).lines[1].get_data()
    assert tail == pytest.approx(peer.sf(x) / peer.sf(5))


@pytest.mark.parametrize(
    ("data", "family", "options", "words"),
    [
        ([], sr.Gamma, {}, "empty"),
        ([1, -2], sr.Gamma, {}, r"data\[1\]"),
        ([1, math.nan], sr.Gamma, {}, r"data\[1\]"),
        ([0, 1], sr.LogNormal, {}, "above 0"),
        ([2, 2], sr.Gamma, {}, "all observations are 2"),
        ([0, 0], sr.Poisson, {}, "nothing to fit"),
        ([1.5], sr.Poisson, {}, "whole numbers"),
        ([1, 2], "normal", {}, "there are Exponential"),
        ([1, 2], stats.gamma, {}, "class such as"),
        ([1, 2], sr.Mixture, {}, "with symbols"),
        ([1, 2], sr.Exponential(rate=1), {}, "no symbol"),
        ([1, 2], [sr.Gamma, sr.Poisson], {}, "all of counts"),
        ([1, 2], sr.Gamma, {"fixed": {"mu": 1}}, "are shape, rate"),
        ([1, 2], sr.Gamma, {"fixed": {"rate": -1}}, "positive"),
        ([1, 2], sr.Pareto, {"fixed": {"scale": 3}}, "impossible"),
        ([1, 2], sr.Gamma, {"truncation": 1.5}, "not have been reported"),
        ([1, 2], sr.Gamma, {"censoring": 1}, "nothing to fit"),
        ([1, 2], sr.Gamma, {"censoring": [1, 2, 3]}, "one for each"),
        (sr.Empirical([2, 1]), sr.Gamma, {"censoring": [3, 4]}, "lost their order"),
        ([1, 2], sr.Gamma, {"phases": 3}, "goes with PhaseType"),
        ("losses.csv", sr.Gamma, {}, "read_claims"),
        ([0, 2], sr.PhaseType, {}, "size 0"),
        ([1, 2], sr.PhaseType, {"censoring": 2}, "keeps the mean"),
        ([1, 2], sr.PhaseType, {"phases": 301}, "limit"),
        (sr.Lomax(shape=1, scale=1), sr.PhaseType, {}, "infinite mean"),
    ],
)
def test_bad_input(data, family, options, words):
    with pytest.raises(sr.SymriskError, match=words):
        sr.fit(data, family, **options)
