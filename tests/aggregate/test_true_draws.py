"""A total's own law against independent routes, drawn where its methods are weakest."""

from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import symrisk as sr
from tests.aggregate import total_reference as reference
from tests.draws import assert_digits, draws, mpf

LEVELS = ("1e-6", "0.03", "0.5", "0.9", "0.995", "0.999999", "0.999999999")


@pytest.fixture(autouse=True)
def _precision():
    with mpmath.workdps(50):
        yield


def hold(draw, counts, claims, of_sum, extra_points=()):
    masses, digits = reference.count_masses(counts), draw.choice([None, None, 20])
    law, level = sr.Compound(counts, claims).distribution(digits=digits), draw.choice(LEVELS)
    quantile = law.quantile(level)
    x = sympy.Rational(str(quantile))
    if x > 0:
        unit = x / 10 ** ((digits or quantile.digits) - 1)
        below, above = (reference.mixed(masses, of_sum, "cdf", x + k * unit) for k in (-1, 1))
        assert below < mpf(level) <= above
        tail = mpf(x) + reference.mixed(masses, of_sum, "stop_loss", x) / (1 - mpf(level))
        assert abs(mpf(law.tvar(level)) / tail - 1) < (1e-18 if digits else 2e-9)
    for point in (sympy.Rational(f"{float(x or claims.mean):.3e}"), *extra_points):
        for kind in draw.sample(["cdf", "sf", "pdf", "stop_loss"], 2):
            right = reference.mixed(masses, of_sum, kind, point)
            if right > 1e-20:
                assert_digits(getattr(law, kind)(point), right, digits or 8)


@draws(8)
def test_gamma_claims_from_singular_to_nearly_constant(draw):
    shape, rate = draw.size(0.05, 5000), draw.size(1e-3, 1e3)
    counts = reference.count_law(draw, draw.size(1e-3, 300))
    hold(draw, counts, sr.Gamma(shape=shape, rate=rate), reference.gamma_sum(shape, rate))


@draws(4)
def test_uniform_claims_at_and_near_their_kinks(draw):
    low = draw.choice([0, draw.size(0.1, 30, 1)])
    high, counts = low + draw.size(0.5, 3, 1), reference.count_law(draw, draw.size(1e-3, 15))
    kink = draw.randint(1, 3) * high + draw.choice([-1, 1]) * draw.size(1e-9, 0.1)
    hold(draw, counts, sr.Uniform(low=low, high=high), reference.uniform_sum(low, high), [kink])


@draws(3)
def test_limited_claims_at_and_near_their_atoms(draw):
    limit, counts = draw.size(0.1, 8, 1), reference.count_law(draw, draw.size(1e-3, 2))
    atom = draw.randint(1, 3) * limit + draw.choice([-1, 0, 1]) * draw.size(1e-9, 0.1)
    claims = sr.Layer(sr.Exponential(rate=1), limit=limit)
    hold(draw, counts, claims, reference.limited_exponential_sum(limit), [atom])


@draws(2)
def test_very_many_claims_against_bessels_series(draw):
    mean = draw.size(1e3, 1e6)
    exact = sr.Compound(sr.Poisson(mean=mean), sr.Exponential(rate=1)).distribution(exact=True)
    law = sr.Compound(sr.Poisson(mean=mean), sr.Exponential(rate=1)).distribution()
    x = round(mean + draw.uniform(-6, 6) * (2 * mean) ** 0.5)
    for kind in ("cdf", "sf", "stop_loss"):
        assert_digits(getattr(law, kind)(x), mpf(sympy.N(getattr(exact, kind)(x), 40)), 10)


@draws(3)
def test_two_heavy_claims_against_their_convolution(draw):
    shape = draw.size(0.2, 4)
    claims, tail, density = draw.choice(
        [
            (
                sr.Lomax(shape=shape, scale=1),
                lambda y: (1 + y) ** -mpf(shape),
                lambda y: mpf(shape) * (1 + y) ** (-mpf(shape) - 1),
            ),
            (
                sr.LogNormal(mu=0, sigma=shape),
                lambda y: mpmath.ncdf(-mpmath.log(y) / mpf(shape)),
                lambda y: mpmath.npdf(mpmath.log(y), 0, mpf(shape)) / y,
            ),
            (
                sr.Weibull(shape=shape, scale=1),
                lambda y: mpmath.exp(-(y ** mpf(shape))),
                lambda y: mpf(shape) * y ** (mpf(shape) - 1) * mpmath.exp(-(y ** mpf(shape))),
            ),
        ]
    )
    law = sr.Compound(sr.Discrete({0: 0.5, 2: 0.5}), claims).distribution()
    x = mpf(law.quantile(draw.choice(LEVELS[3:])))
    with mpmath.workdps(22):
        edges = [*(mpmath.log(x / 2) - k * k for k in range(18, 0, -1)), mpmath.log(x / 2)]
        one_small = mpmath.quad(
            lambda v: mpmath.exp(v) * density(mpmath.exp(v)) * tail(x - mpmath.exp(v)), edges
        )
    assert_digits(law.sf(mpmath.nstr(x, 15)), one_small + tail(x / 2) ** 2 / 2, 8)


@draws(4)
def test_a_few_observations_against_every_sum(draw):
    values = [draw.size(0.5, 50, 9) for _ in range(draw.randint(2, 6))]
    counts = draw.choice([sr.Binomial(n=draw.randint(1, 9), p=0.4), sr.Poisson(mean="0.001")])
    masses = {n: p for n, p in reference.count_masses(counts).items() if n < 10}
    total = reference.listed_total(values, masses)
    law = sr.Compound(counts, sr.Empirical(values)).distribution()
    assert isinstance(law, sr.ModelDistribution)
    atoms = [point for point, p in total.items() if p > 1e-9]
    for x in (*draw.choices(atoms, k=2), draw.choice(atoms) + Fraction(1, 977)):
        assert_digits(law.cdf(x), sum(p for y, p in total.items() if y <= x), 6)
        assert_digits(law.sf(x), sum(p for y, p in total.items() if y > x), 6)
        assert_digits(law.stop_loss(x), sum(p * float(y - x) for y, p in total.items() if y > x), 6)
    level, seen = draw.choice([0.77, 0.9993, 0.9999991]), 0
    var = next(y for y in sorted(total) if (seen := seen + total[y]) >= level)
    assert_digits(law.quantile(level), mpf(var), 6)


@draws(3)
def test_data_in_another_currency_against_its_lattice(draw):
    """Whole amounts times a rate of exchange have a lattice that no denominator shows."""
    whole = np.ceil(
        np.random.default_rng(draw.getrandbits(32)).lognormal(draw.uniform(1, 6), 0.8, 40)
    )
    rate, counts = draw.uniform(0.5, 2), reference.count_law(draw, draw.size(0.5, 300))
    lattice = sr.Compound(counts, sr.Empirical(whole)).distribution()
    law = sr.Compound(counts, sr.Empirical(whole * rate)).distribution()
    if law.step is not None:
        pytest.skip("these amounts show their lattice")
    k = lattice.quantile(draw.choice(LEVELS[1:-2]))
    x = (k + draw.choice([0.1, 0.5, 0.9])) * rate
    assert_digits(law.sf(x), lattice.sf(k), 2, slack=0.01)
    assert_digits(law.stop_loss(x), lattice.stop_loss(x / rate) * rate, 3, slack=0.01)


@draws(3)
def test_dense_data_against_quadrature(draw):
    generator = np.random.default_rng(draw.getrandbits(32))
    values = (1 + generator.pareto(draw.uniform(1.2, 4), draw.choice([50, 500]))).round(6)
    mean = draw.size(60, 1e6)
    law = sr.Compound(sr.Poisson(mean=mean), sr.Empirical(values)).distribution()
    level = draw.choice(LEVELS[1:])
    quantile = law.quantile(level)
    right = reference.smooth_poisson_tail(values, float(mean), float(quantile))
    assert_digits(law.sf(float(quantile)), right, 6, slack=0.02)
    # The reference smooths the steps of the data's own lattice, whose unit is 1e-6.
    ends = (float(quantile) + k * (quantile.error + 5e-7) for k in (1.02, -1.02))
    low, high = (reference.smooth_poisson_tail(values, float(mean), end) for end in ends)
    assert low <= 1 - mpf(level) <= high
    assert quantile.digits >= 6
