"""Premium principles, layers of a total, and reinstatements."""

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

with Path(__file__).parents[1].joinpath("reference", "reference_model.csv").open() as file:
    REFERENCE = {row["quantity"]: row["value"] for row in csv.DictReader(file)}
CLAIM = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
GEOMETRIC = sr.Compound(sr.Geometric(p=0.2), sr.Exponential(rate=1))  # its tail is 0.8*exp(-x/5)
LATTICE = sr.Compound(sr.Poisson(mean=3), sr.Discrete({2: 1}))
PARAMETERS = {
    "expected_value": 0.2,
    "variance": 0.1,
    "standard_deviation": 0.5,
    "exponential": 0.05,
    "esscher": 0.05,
    "proportional_hazard": 1.5,
}
a, beta = sympy.symbols("a beta", positive=True)


def by_definition(mean_of, distorted):
    """In the order of ``PARAMETERS``."""
    mean, tilted = mean_of(lambda x: x), mean_of(lambda x: np.exp(x / 20))
    variance = mean_of(lambda x: (x - mean) ** 2)
    loaded = [1.2 * mean, mean + variance / 10, mean + variance**0.5 / 2]
    return [*loaded, 20 * np.log(tilted), mean_of(lambda x: x * np.exp(x / 20)) / tilted, distorted]


def of_atoms(points, masses):
    tails = np.cumsum(masses[::-1])[::-1]
    return by_definition(
        lambda f: f(points) @ masses, np.diff(points, prepend=0) @ tails ** (2 / 3)
    )


def premiums(risk):
    return [float(sr.premium(risk, *pair)) for pair in PARAMETERS.items()]


@pytest.mark.parametrize(
    ("principle", "parameter", "row"),
    [
        ("exponential", 0.1, "exponential"),
        ("esscher", 0.1, "Esscher"),
        ("proportional_hazard", 2, "proportional"),
    ],
)
def test_the_reference_model(principle, parameter, row):
    (right,) = (value for name, value in REFERENCE.items() if name.startswith(f"one claim: {row}"))
    assert str(sr.premium(CLAIM, principle, parameter)(digits=25)) == right


@pytest.mark.parametrize(
    ("law", "peer", "cap"),
    [
        (sr.Gamma(shape=0.7, rate=0.5), stats.gamma(0.7, scale=2), 200),
        (sr.Weibull(shape=2, scale=3), stats.weibull_min(2, scale=3), 40),
        (sr.Uniform(low=1, high=4), stats.uniform(1, 3), 4),
        (sr.InverseGaussian(mean=2, shape=4), stats.invgauss(0.5, scale=4), 200),
        (sr.Layer(sr.LogNormal(mu=0, sigma=1), limit=9), stats.lognorm(1), 9),
    ],
    ids=lambda part: type(part).__name__,
)
def test_a_law_against_scipy(law, peer, cap):
    def mean_of(f):
        return peer.expect(f, ub=cap, epsabs=1e-13) + f(cap) * peer.sf(cap)

    distorted = integrate.quad(lambda x: peer.sf(x) ** (2 / 3), 0, cap, points=[1])[0]
    assert premiums(law) == pytest.approx(by_definition(mean_of, distorted), rel=1e-7)


def test_atoms_counts_totals_and_layers_against_their_masses():
    k = np.arange(200.0)
    masses = stats.poisson(3).pmf(k)
    many = np.sort(np.random.default_rng(1).gamma(2, size=6000))
    policies = sr.Portfolio([(amount, 0.25) for amount in range(1, 9)])
    for risk, points, shares in (
        (sr.Empirical([1, 4, 4, 9]), np.array([1, 4, 9]), np.array([0.25, 0.5, 0.25])),
        (sr.Empirical(many), many, np.full(6000, 1 / 6000)),
        (sr.Poisson(mean=3), k, masses),
        (LATTICE.distribution(), 2 * k, masses),
        (LATTICE.layer(deductible=5, limit=6), np.clip(2 * k - 5, 0, 6), masses),
        (LATTICE.layer(deductible=5), np.maximum(2 * k - 5, 0), masses),
        (policies, *policies.distribution().to_numpy()),
    ):
        assert premiums(risk) == pytest.approx(of_atoms(points, shares), rel=1e-9)


@draws(3)
def test_the_digits_of_a_layer_of_a_total(draw):
    start, limit, index = draw.size(0.1, 60), draw.size(0.1, 60), draw.size(1.1, 4)
    layer, whole = GEOMETRIC.layer(deductible=start, limit=limit), GEOMETRIC.layer(deductible=start)
    with mpmath.workdps(30):
        first, width, rho = mpmath.exp(-mpf(start) / 5) * 4 / 5, mpf(limit), mpf(index)
        assert_digits(layer.mean(), -5 * first * mpmath.expm1(-width / 5), 10)
        right = 5 * rho * first ** (1 / rho)
        assert_digits(sr.premium(whole, "proportional_hazard", index)(), right, 6)
        right *= -mpmath.expm1(-width / 5 / rho)
        assert_digits(sr.premium(layer, "proportional_hazard", index)(), right, 6)
        level = 1 - float(first) * np.exp(-float(limit) / 10)
        level = sympy.Rational(f"{level:.12f}")
        point = 5 * mpmath.log(first / (1 - mpf(level)))
        assert_digits(layer.quantile(level), point, 6)
        assert_digits(layer.tvar(level), point - 5 * mpmath.expm1((point - width) / 5), 6)
        assert_digits(layer.sf(0), first, 10)
    assert (layer.sf(limit), layer.cdf(-1), layer.quantile(0.1)) == (0, 0, 0)


@draws(2)
def test_the_digits_of_a_total_with_few_large_steps(draw):
    sizes = [float(draw.size(1, 9, 12)) for _ in range(3)]
    layer = sr.Compound(sr.Binomial(n=2, p=0.5), sr.Empirical(sizes)).layer(deductible=1)
    one, shares = np.array([0, *sizes]), np.array([3, 1, 1, 1]) / 6
    points = np.maximum(np.add.outer(one, one).ravel() - 1, 0)
    right = of_atoms(np.sort(points), np.outer(shares, shares).ravel()[np.argsort(points)])
    assert_digits(sr.premium(layer, "proportional_hazard", 1.5)(), right[-1], 3)


def test_a_layer_of_a_total_with_an_infinite_mean():
    total = sr.Compound(sr.Binomial(n=1, p=0.5), sr.Lomax(shape=1, scale=1))
    assert_digits(total.layer(deductible=1, limit=6).mean(), mpmath.log(2), 6)
    assert total.layer(deductible=1).mean() == sympy.oo


@pytest.mark.parametrize(
    ("risk", "principle", "finite", "infinite"),
    [
        (CLAIM, "exponential", 0.49, 0.5),
        (sr.Gamma(shape=0.5, rate="1/3"), "esscher", 0.33, "1/3"),
        (sr.LogNormal(mu=0, sigma=1), "exponential", 0, 1e-9),
        (sr.InverseGaussian(mean=1, shape=2), "exponential", 1, 1.01),
        (GEOMETRIC, "exponential", 0.19, 0.2),
        (GEOMETRIC.layer(deductible=1), "esscher", 0.1, 0.3),
        (sr.Lomax(shape=2, scale=1), "variance", 0, 1),
        (sr.Pareto(shape=2, scale=1), "proportional_hazard", 1.9, 2),
        (sr.Burr(c=2, k=1.5, scale=1), "proportional_hazard", 2.5, 3),
    ],
)
def test_where_a_premium_becomes_infinite(risk, principle, finite, infinite):
    assert 0 < sr.premium(risk, principle, finite)() < 1000
    assert sr.premium(risk, principle, infinite)() == sympy.oo


def test_symbols():
    price = sr.premium(sr.Exponential(rate=beta), "exponential", a)
    assert sympy.simplify(price.expr - sympy.log(beta / (beta - a)) / a) == 0
    assert price.subs({a: 2, beta: 2})() == sympy.oo and price.subs({a: 0}).expr == 1 / beta
    assert GEOMETRIC.layer(deductible=a).mean.expr == 4 * sympy.exp(-a / 5)
    numerical = sr.premium(CLAIM, "proportional_hazard", a)
    assert pickle.loads(pickle.dumps(numerical)).subs({a: 2})(digits=6) == pytest.approx(
        2.58318, 1e-5
    )
    layer = GEOMETRIC.layer(deductible=a, limit=3)
    assert sr.parse(repr(layer)) == pickle.loads(pickle.dumps(layer)) == layer


@pytest.mark.parametrize("count", [0, 1, 3, sympy.oo])
def test_reinstatements_balance_in_every_year_listed(count):
    total = sr.Compound(sr.Poisson(mean=3), sr.Discrete({9: 1}), deductible=5, limit=6)
    k, rates = np.arange(80), [0.5, 0, 2] if count == 3 else 0.5
    price = total.reinstatement_premium(count, rate=rates, aggregate_deductible=3, loading=0.1)
    most = 80 if count is sympy.oo else count
    used = np.clip(4 * k - 3 - 6 * np.arange(most + 1)[:, None], 0, 6) @ stats.poisson(3).pmf(k)
    income = float(price) * (1 + np.sum(rates * used[:-1]) / 6)
    assert income == pytest.approx(1.1 * used.sum(), rel=1e-12) and price.check()


def test_reinstatements_against_a_simulation():
    total = sr.Compound(sr.Poisson(mean=2), sr.Lomax(shape=2, scale=9), deductible=5, limit=10)
    price, generator = total.reinstatement_premium(1), np.random.default_rng(1)
    claims = np.clip(9 * generator.pareto(2, (100_000, 14)) - 5, 0, 10)
    years = (claims * (np.arange(14) < generator.poisson(2, (100_000, 1)))).sum(axis=1)
    gains = float(price) * (1 + np.minimum(years, 10) / 10) - np.minimum(years, 20)
    assert abs(gains.mean()) < 4 * stats.sem(gains) < 0.06


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: sr.premium(CLAIM, "wang", 1), "one of 'expected_value'"),
        (lambda: sr.premium(CLAIM, "variance", -1), "parameter of the variance"),
        (lambda: sr.premium(CLAIM, "proportional_hazard", 0.5), "at least 1"),
        (lambda: sr.premium("claim", "variance", 1), "must be a law"),
        (lambda: sr.premium(GEOMETRIC.distribution(step=1), "variance", 1), "give its model"),
        (lambda: LATTICE.layer(limit=0), "limit must be positive"),
        (lambda: LATTICE.layer(limit=a).sf(1), "numbers for a"),
        (lambda: sr.AggregateLayer(CLAIM), "Layer takes a law"),
        (lambda: LATTICE.reinstatement_premium(1), "needs limit="),
        (lambda: LATTICE.reinstatement_premium(1, rate=[1, 2]), "one for each"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(sr.ParameterError, match=words):
        call()
