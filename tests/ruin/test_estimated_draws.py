"""The estimated routes to ruin against independent ones, drawn where they are weakest."""

import mpmath
import numpy as np
import pytest
import sympy

import symrisk as sr
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, working_precision
from symrisk.ruin.horizon.by_fft import Ladder
from symrisk.surplus.numerical.routes import Routes
from symrisk.surplus.penalty import UNIT
from tests.aggregate.total_reference import gamma_sum
from tests.draws import assert_digits, draws, mpf


def thinned(claims, share):
    """The same process once the intensity is divided by the share."""
    return sr.Mixture(weights=[1 - share, share], components=[sr.Discrete({0: 1}), claims])


def by_residues(shape, premium, u):
    """For gamma claims of mean 1, far out: one root of Lundberg's equation on each branch."""
    shape, premium, u = mpf(shape), mpf(premium), mpf(u)
    total, s = 0, -mpmath.log(premium) - 1
    for branch in range(int(shape / 2)):
        for _ in range(5_000):
            logarithm = mpmath.log(1 - premium * s) + 2j * mpmath.pi * branch
            s, before = shape * mpmath.expm1(-logarithm / shape), s
            if abs(s - before) < 1e-45:
                break
        term = -(premium - 1) * mpmath.exp(s * u) / (premium - (1 + s / shape) ** (-shape - 1))
        total += term.real * (2 if branch else 1)
        if abs(term) < 1e-25 * abs(total):
            break
    return total


@draws(4)
def test_nearly_constant_claims_against_residues(draw):
    shape, premium = draw.size(300, 3e4) + sympy.S.Half, draw.size(10, 1e9)
    u, share = draw.size(30, 500, 4), draw.choice([1, sympy.Rational(1, 100)])
    claims = thinned(sr.Gamma(shape=shape, rate=shape), share)
    psi = sr.CramerLundberg(
        claims, intensity=1 / sympy.S(share), premium=premium
    ).ruin_probability()
    with mpmath.workdps(60):
        assert_digits(psi(u), by_residues(shape, premium, u), 15)


@draws(6)
def test_rational_claims_in_disguise_against_the_closed_form(draw):
    parts = [sr.Erlang(shape=draw.choice([1, 3, 8, 20]), scale=draw.size(0.01, 3, 2)) for _ in "ab"]
    claims, share = sr.Mixture(weights=["0.999", "0.001"], components=parts), sympy.Rational(1, 7)
    rates = {"premium": claims.mean * (1 + draw.size(1e-4, 1e6, 1))}
    rates["volatility"] = draw.choice([0, draw.size(1e-4, 1, 1)])
    exact = sr.CramerLundberg(claims, **rates)
    model = sr.CramerLundberg(thinned(claims, share), intensity=7, **rates)
    x, discount = claims.mean * draw.size(1e-3, 100), draw.size(1e-9, 1, 1)
    for ask in (
        lambda m: m.ruin_probability(),
        lambda m: m.scale_function(discount=discount).diff(),
    ):
        with mpmath.workdps(40):
            assert_digits(ask(model)(x), mpmath.mpf(str(ask(exact)(x, digits=30))), 15)


@draws(6)
def test_inversion_and_the_fft_against_the_finite_formula(draw):
    sizes = [sympy.Rational(draw.randint(1, 400), 70) for _ in range(draw.choice([1, 2, 5, 60]))]
    model = sr.CramerLundberg(sr.Empirical(sizes), loading=draw.size(0.01, 30, 1))
    is_ruin, order = draw.random() < 0.6, draw.choice([0, 0, 1])
    numeric = Routes(model, *((sympy.S.Zero, UNIT) if is_ruin else (draw.size(1e-8, 0.5, 1), None)))
    x = balls.rational(
        sum(draw.choices(sizes, k=draw.randint(1, 14))) + draw.choice([0, 1]) * draw.size(1e-6, 1)
    )
    with working_precision(192), aiming_at(80):
        exact = numeric._finite_formula(x, order)[1]()
        assert exact.rel_accuracy_bits() > 70
        assert numeric._lattice.value(x, order, 10).overlaps(exact)
        for route, bits in ((numeric._lattice.value, 24), (numeric._inverted.directly, 40)):
            try:
                value = route(x, order, bits)
            except sr.PrecisionError:
                continue
            assert value.overlaps(exact)


def ballot_formula(shape, premium, t):
    """Ruin from 0 for gamma claims of mean 1."""
    of_sum, income, t = gamma_sum(shape, shape), mpf(premium * t), mpf(t)
    counts = range(1, int(t + 12 * mpmath.sqrt(t) + 20))
    excess = sum(t**n / mpmath.factorial(n) * of_sum("stop_loss", n, income) for n in counts)
    return (t - excess * mpmath.exp(-t)) / income


@draws(3)
def test_narrow_peaks_against_the_ballot_formula(draw):
    """Two claims of about 1 just use up the income."""
    share, sigma = draw.size(0.003, 0.99, 2), draw.size(1e-6, 0.03, 2)
    peak = sr.Uniform(low=1 - sigma, high=1 + sigma) if draw.random() < 0.3 else None
    parts = [peak or sr.LogNormal(mu=0, sigma=sigma), sr.Discrete({3: 1})]
    model = sr.CramerLundberg(sr.Mixture(weights=[share, 1 - share], components=parts), premium=2)
    with mpmath.workdps(25):
        p, s = mpf(share), mpf(sigma)

        def shortfall_of_two(z):
            x = 2 - mpmath.exp(s * z)
            d = mpmath.log(x) / s
            return mpmath.npdf(z) * (
                x * mpmath.ncdf(d) - mpmath.exp(s * s / 2) * mpmath.ncdf(d - s)
            )

        one = 1 if peak else 2 - mpmath.exp(s * s / 2)
        two = s / 3 if peak else mpmath.quad(shortfall_of_two, [-9, -3, 0, 3, 9])
        right = 1 - (2 + p * one + p * p * two / 2) / 2 / mpmath.e
        assert_digits(model.finite_time_ruin_probability()(0, 1), right, 3)


@draws(3)
def test_a_finite_horizon_against_the_ballot_formula(draw):
    shape = draw.choice([draw.size(0.1, 300), draw.randint(5, 12)])
    premium, t = draw.size(0.3, 5), draw.size(0.01, 60)
    model = sr.CramerLundberg(sr.Gamma(shape=shape, rate=shape), premium=premium)
    with mpmath.workdps(30):
        right = ballot_formula(shape, premium, t)
        assert_digits(model.finite_time_ruin_probability()(0, t), right, 6)


@draws(6)
def test_the_lattices_against_bessels_series(draw):
    """A deductible of 0 hides that the claims are exponential."""
    premium, u, t = draw.size(0.05, 20), draw.size(1e-3, 60), draw.size(1e-4, 500)
    exponential = sr.Exponential(rate=1)
    exact, psi = (
        sr.CramerLundberg(claims, premium=premium).finite_time_ruin_probability()
        for claims in (exponential, sr.Layer(exponential))
    )
    assert_digits(psi(u, t), mpmath.mpf(str(exact(u, t))), 6)


@draws(4)
def test_the_lattices_against_seals_finite_sum(draw):
    sizes = [sympy.Rational(draw.randint(1, 300), 97) for _ in range(draw.choice([1, 2, 5, 60]))]
    model = sr.CramerLundberg(sr.Empirical(sizes), loading=draw.size(0.01, 3, 1))
    u, t = draw.choice([sum(draw.choices(sizes, k=2)), draw.size(0.01, 8)]), draw.size(0.01, 6)
    bounds = model.finite_time_ruin_probability().enclose(u, t)
    assert bounds.proved
    with working_precision(128):
        value = Ladder(model, u, t).value(draw.choice([14, 22]))
        assert value.rel_accuracy_bits() >= 14
        assert value.contains(balls.as_ball(balls.rational(bounds.lower)))


@draws(2)
def test_arrays_against_single_values(draw):
    shape = draw.size(1.2, 4)
    laws = [
        sr.Lomax(shape=shape, scale=1),
        sr.Gamma(shape=20 * shape + sympy.S.Half / 100, rate=50),
    ]
    psi = sr.CramerLundberg(draw.choice(laws), loading=draw.size(0.01, 3)).ruin_probability()
    points = np.linspace(0, float(draw.size(3, 100)), 1_000)
    values = psi.lambdify("numpy")(points)
    for i in draw.sample(range(len(points)), 8):
        assert values[i] == pytest.approx(float(psi(points[i], digits=20)), rel=1e-12, abs=0)
