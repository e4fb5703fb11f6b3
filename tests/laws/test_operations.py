"""Families and operations against SciPy, and as the claims of every model."""

import csv
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from scipy import integrate, stats

import symrisk as sr
from tests.draws import assert_digits, draws, mpf

x, a, b = sympy.symbols("x a b", positive=True)
with (Path(__file__).parents[1] / "reference" / "reference_model.csv").open() as file:
    REFERENCE = dict(csv.reader(file))
CLAIM = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
PAIRS = [
    (sr.Burr(c=0.8, k=5.5, scale=2), stats.burr12(0.8, 5.5, scale=2)),
    (sr.GeneralizedPareto(shape=0.23456789, scale=2), stats.genpareto(0.23456789, scale=2)),
    (sr.GeneralizedPareto(shape=-0.3, scale=2), stats.genpareto(-0.3, scale=2)),
    (sr.GeneralizedPareto(shape=-0.25, scale=2), stats.genpareto(-0.25, scale=2)),
    (sr.InverseGaussian(mean=2, shape=4), stats.invgauss(0.5, scale=4)),
    (sr.InverseGamma(shape=4.5, scale=3), stats.invgamma(4.5, scale=3)),
    (3 * sr.LogGamma(shape=1, rate=4.5), stats.pareto(4.5, scale=3)),
    (sr.Gamma(shape=2.5, rate=1) / 2 + 1, stats.gamma(2.5, loc=1, scale=0.5)),
    (sr.Truncated(sr.Pareto(shape=2, scale=0.5), low=1, high=6), stats.truncpareto(2, 6)),
    (sr.Truncated(sr.Pareto(shape=5, scale=1), low=2) - 2, stats.lomax(5, scale=2)),
    (sr.Uniform(low=0, high=1) + sr.Uniform(low=1, high=4), stats.trapezoid(0.25, 0.75, 1, 4)),
    (sr.Density(1 - abs(x - 2), x, (1, 3)), stats.triang(0.5, 1, 2)),
    (sr.Density(x ** sympy.Rational(3, 2) * 5 / 2, x, (0, 1)), stats.powerlaw(2.5)),
    (sr.Spliced(sr.Exponential(1), sr.Exponential(1), at=2), stats.expon()),
]


@pytest.mark.parametrize(("law", "peer"), PAIRS, ids=[str(law) for law, _ in PAIRS])
def test_against_scipy(law, peer):
    levels = np.array([0.03, 0.4, 0.9, 0.999])
    points = peer.ppf(levels).round(4)
    for side in ("cdf", "sf", "pdf"):
        right = getattr(peer, side)(points)
        assert getattr(law, side)(points) == pytest.approx(right, rel=1e-9)
        assert [float(getattr(law, side)(y)) for y in points] == pytest.approx(right, rel=1e-9)
    assert law.quantile(levels) == pytest.approx(peer.ppf(levels), rel=1e-9)
    assert float(law.quantile(0.9)) == pytest.approx(peer.ppf(0.9), rel=1e-11)
    assert law.quantile([0, 1]) == pytest.approx(peer.support())
    assert float(law.tvar(0.9)) == pytest.approx(10 * integrate.quad(peer.isf, 0, 0.1)[0], rel=1e-7)
    moments = [float(m) for m in (law.mean, law.std**2, law.skewness)]
    assert moments == pytest.approx(peer.stats("mvs"), rel=1e-9, abs=1e-12)
    capped = integrate.quad(lambda p: peer.ppf(p) ** 2, 0, peer.cdf(points[1]))[0]
    capped += points[1] ** 2 * peer.sf(points[1])
    assert float(law.limited_moment(points[1], 2)) == pytest.approx(capped, rel=1e-7)
    assert stats.kstest(law.sample(2000, seed=1), peer.cdf).pvalue > 0.001
    assert sr.parse(repr(law)) == law == pickle.loads(pickle.dumps(law))


def test_log_gamma_against_actuar():
    """From plgamma(3, 2.5, 4), levlgamma(3, 2.5, 4) and qlgamma(0.99, 2.5, 4)."""
    law = sr.LogGamma(shape=2.5, rate=4)
    ours = [float(v) for v in (law.cdf(3), law.limited_moment(3), law.quantile(0.99))]
    assert ours == pytest.approx([0.88221361764523, 1.8871681350992, 6.5915205553462], rel=1e-11)


@pytest.mark.parametrize(
    "law",
    [
        sr.Burr(c=3, k=1, scale=1),
        sr.InverseGaussian(mean=1, shape=2),
        sr.InverseGamma(shape=3.5, scale=2),
        sr.LogGamma(shape=0.7, rate=4) / 2,
        sr.Density(6 * x * (1 - x), x, (0, 1)),
        sr.Spliced(sr.Gamma(shape=1.5, rate=2), sr.Lomax(shape=3, scale=1), at=1, weight=0.7),
        sr.Layer(sr.Exponential(1), deductible=0.5, limit=3, franchise=True, coinsurance=0.8),
        sr.law(stats.halfnorm()),
    ],
    ids=str,
)
def test_the_routes_of_every_model_agree(law):
    model = sr.CramerLundberg(law, premium=2)
    barrier = sr.HorizontalBarrier(model, discount=0.2)
    run = sr.simulate(barrier, x=1, b=2, paths=4000, seed=1)
    for estimate, right in [
        (run.dividends, barrier.dividends()),
        (run.ruin_time_transform, barrier.ruin_time_transform()),
    ]:
        assert abs(estimate.value - right(1, 2, digits=6)) < 4 * estimate.stderr
    # Ladder heights have the density sf/mean, so their number is geometric.
    step = 0.002
    grid = np.arange(0, 2 + step / 2, step)
    tail, psi = law.sf(grid[:-1] + step / 2) * step / 2, np.full(len(grid), float(law.mean) / 2)
    for n in range(1, len(grid)):
        known = tail[1:n] @ (psi[n - 1 : 0 : -1] + psi[n - 2 :: -1][: n - 1]) / 2
        psi[n] = (psi[0] - tail[:n].sum() + known + tail[0] * psi[n - 1] / 2) / (1 - tail[0] / 2)
    assert float(model.ruin_probability()(2, digits=6)) == pytest.approx(psi[-1], rel=2e-3)
    total = sr.Compound(sr.Poisson(2), law)
    down, up = (total.distribution(step=0.01, rounding=r, upto=3).cdf(2.5) for r in ("down", "up"))
    assert up < total.distribution(digits=6).cdf(2.5) < down


def test_a_claims_risk_measures_in_the_reference_model():
    assert_digits(CLAIM.quantile(0.99).evalf(23), mpf_of("one claim: VaR at 0.99"), 23)
    assert_digits(CLAIM.tvar(0.99).evalf(23), mpf_of("one claim: TVaR at 0.99"), 23)


def mpf_of(name):
    with mpmath.workdps(40):
        return mpf(REFERENCE[name])


def test_quantiles_at_atoms_and_across_gaps():
    data = sr.Empirical([1, 2, 2, 5, 9])
    assert [data.quantile(p) for p in (0, 0.2, 0.21, 0.6, 0.61, 1)] == [1, 1, 2, 2, 5, 9]
    assert data.quantile([0, 0.2, 0.21, 0.6, 0.61, 1]).tolist() == [1, 1, 2, 2, 5, 9]
    assert data.tvar(0.5) == 6
    parts = [sr.Uniform(low=0, high=1), sr.Discrete({2: 1}), sr.Uniform(low=3, high=4)]
    law = sr.Mixture(weights=[0.25, 0.25, 0.5], components=parts)
    levels, right = [0.1, 0.25, 0.26, 0.5, 0.75], [0.4, 1, 2, 2, 3.5]
    assert [float(law.quantile(p)) for p in levels] == pytest.approx(right, rel=1e-14)
    assert law.quantile(levels) == pytest.approx(right, rel=1e-14)
    assert sr.Binomial(n=2, p=0.5).quantile(0.75) == 1


@draws(4)
def test_layers_against_their_samples(draw):
    size, share = draw.size(0.2, 2), draw.size(0.3, 1)
    claims = sr.Mixture(weights=[0.7, 0.3], components=[CLAIM, sr.Discrete({size: 0.5, 3: 0.5})])
    franchise = draw.random() < 0.6
    law = sr.Layer(claims, deductible=size, limit=2.5, franchise=franchise, coinsurance=share)
    losses = claims.sample(100_000, seed=1)
    paid = np.where(losses > float(size), losses - float(size) * (not franchise), 0)
    paid = float(share) * np.minimum(paid, 2.5)
    points = np.linspace(0, 3, 14)
    assert law.cdf(points) == pytest.approx((paid <= points[:, None]).mean(axis=1), abs=0.006)
    assert law.cdf(points) == pytest.approx([float(law.cdf(y)) for y in points], abs=1e-13)
    assert float(law.moment(2)) == pytest.approx(np.mean(paid**2), rel=0.04)
    assert float(law.laplace_transform(1)) == pytest.approx(np.exp(-paid).mean(), abs=0.005)
    assert float(sr.Truncated(law, low=0).mean) == pytest.approx(paid[paid > 0].mean(), rel=0.02)
    assert sr.parse(repr(law)) == law


def test_operations_keep_families_and_rational_laws():
    assert a * sr.Exponential(b) == sr.Exponential(b / a)
    assert np.float64(2) * sr.Lomax(shape=3, scale=1) == sr.Lomax(shape=3, scale=2)
    assert sum([sr.Exponential(2)] * 3) == sr.Erlang(shape=3, rate=2)
    assert sr.Poisson(1) + sr.Poisson(2) == sr.Poisson(3)
    assert 2 * (sr.LogGamma(shape=2, rate=3) + 1) == 2 * sr.LogGamma(shape=2, rate=3) + 2
    excess = sr.Truncated(sr.Erlang(shape=2, rate=1), low=1) - 1
    for law, twin in [
        (sr.Exponential(1) + sr.Exponential(2), sr.Hypoexponential([1, 2])),
        (excess, sr.PhaseType(initial=[0.5, 0.5], generator=[[-1, 1], [0, -1]])),
        (sr.Density(x * sympy.exp(-x), x), sr.Erlang(shape=2, rate=1)),
    ]:
        for options in ({}, {"interest": 0.1}):
            ours, right = (
                sr.CramerLundberg(each, premium=3, **options).ruin_probability()
                for each in (law, twin)
            )
            assert ours(2, digits=25) == right(2, digits=25)
            assert ours.enclose(2).proved


@pytest.mark.parametrize(
    "text",
    [
        "Burr(c=a, k=3, scale=b)",
        "InverseGaussian(mean=a, shape=b)",
        "a*LogGamma(shape=2, rate=4) + b",
        "Truncated(Exponential(b), low=a, high=5)",
        "Spliced(Exponential(1), Lomax(shape=3, scale=b), at=a, weight=0.9)",
        "Density(Piecewise((1/(2*a), x < a), (b*exp(-b*(x - a))/2, True)), x)",
        "Gamma(shape=1/2, rate=b) + Discrete({a: 1})",
    ],
)
def test_symbols_stand_for_their_values(text):
    law, values = sr.parse(text), {sympy.Symbol("a"): 2, sympy.Symbol("b"): 3}
    assert sr.parse(repr(law)) == law
    numeric = law.subs(values)
    for ask in (lambda law: law.mean, lambda law: law.sf(3), lambda law: law.limited_moment(4)):
        assert float(ask(law).subs(values)) == pytest.approx(float(ask(numeric)))
    early, late = (sr.CramerLundberg(each, premium=9).ruin_probability() for each in (numeric, law))
    assert late.subs(values)(1, digits=6) == early(1, digits=6)


def test_arrays_keep_their_shape_and_their_gaps():
    for law in (CLAIM, sr.Weibull(shape=2, scale=1), sr.Poisson(2), sr.Empirical([1, 2])):
        values = law.cdf([[-1, np.inf], [np.nan, "3/2"]])
        assert values[0].tolist() == [0, 1]
        assert np.isnan(values[1, 0])
        assert values[1, 1] == pytest.approx(float(law.cdf(1.5)), rel=1e-14)
        assert law.sf([]).shape == (0,)
    assert sr.Poisson(2).pmf(range(3)) == pytest.approx(stats.poisson(2).pmf(range(3)))
    assert CLAIM.cdf([1e-30, 1e-3])[0] == pytest.approx(1.5e-30, rel=1e-12)


def test_a_mean_stands_in():
    for family, others in [
        (sr.Exponential, {}),
        (sr.Erlang, {"shape": 2}),
        (sr.Weibull, {"shape": 0.5}),
        (sr.Pareto, {"shape": 3}),
        (sr.Burr, {"c": 2, "k": 1}),
        (sr.GeneralizedPareto, {"shape": 0.5}),
        (sr.Geometric, {}),
        (sr.Binomial, {"n": 9}),
        (sr.NegativeBinomial, {"n": 2}),
    ]:
        assert family(mean=7, **others).mean == 7


MODEL = sr.CramerLundberg(CLAIM, premium=1.6)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Gamma(2, 3), r"Gamma: too many .* takes \(shape=, rate=, scale=, mean=\)"),
        (lambda: sr.LogNormal(mean=1, sigma=1), r"'mean'; it takes \(mu=, sigma=\)"),
        (lambda: MODEL.ruin_probability(10), r"ruin_probability\(\)\(10\)"),
        (lambda: MODEL.gerber_shiu(discount=1, u=2), r"gerber_shiu\(discount=1\)\(u=2\)"),
        (lambda: MODEL.gerber_shiu(delta=1), r"'delta'; it takes \(discount=, .*\)$"),
        (lambda: sr.Lomax(shape=1, mean=2), "infinite mean"),
        (lambda: -2 * CLAIM, "factor must be positive"),
        (lambda: CLAIM - 1, "starts at -1"),
        (lambda: CLAIM.quantile([0.5, 2]), r"p must lie in \[0, 1\]"),
        (lambda: CLAIM.cdf([1j]), "real numbers"),
        (lambda: sr.Exponential(a).cdf([1]), "needs numbers for a"),
        (lambda: sr.Truncated(sr.Uniform(low=0, high=1), low=2), "no mass above 2"),
        (lambda: sr.Spliced(CLAIM, sr.Uniform(low=0, high=1), at=2), "no mass above 2"),
        (lambda: sr.Layer(CLAIM, franchise=5), "True or False"),
        (lambda: sr.Lomax(shape=2, scale=1).skewness, "infinite variance"),
    ],
)
def test_errors_say_what_is_right(call, message):
    with pytest.raises(sr.ParameterError, match=message):
        call()


def test_plots_of_laws():
    from matplotlib.figure import Figure

    for item, name in [
        (CLAIM, "density $f_X(x)$"),
        (sr.Poisson(3), "$P(N = x)$"),
        (CLAIM.sf, "$P(X > x)$"),
    ]:
        ax = sr.plot(item, ax=Figure().subplots())
        points, values = ax.lines[0].get_data()
        function = item if callable(item) else getattr(item, "pdf", None) or item.pmf
        assert (ax.get_ylabel(), values[3]) == (name, pytest.approx(float(function(points[3]))))
    ax = sr.plot([sr.Layer(CLAIM, limit=2), sr.Empirical(range(200))], ax=Figure().subplots())
    assert [line.get_ydata()[-1] for line in ax.lines] == [1, 1]
