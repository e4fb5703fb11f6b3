"""Densities and other libraries' laws, against the built-in laws that they equal."""

import pickle

import mpmath
import numpy as np
import pytest
import sympy
from scipy import stats
from sympy import exp
from sympy import stats as symbolic

import symrisk as sr
from tests.draws import assert_digits, draws

x, a = sympy.symbols("x a", positive=True)


@pytest.mark.parametrize(
    "peer",
    [
        stats.expon(1, 2),
        stats.erlang(3, scale=0.1),
        stats.chi2(df=3),
        stats.lognorm(0.5, 1, 3),
        stats.weibull_min(c=0.7, loc=2),
        stats.rayleigh(scale=2),
        stats.pareto(3, loc=-2, scale=2),
        stats.pareto(3, loc=-1, scale=2),
        stats.genpareto(0.2, 10, 7),
        stats.burr12(2, 3, scale=5),
        stats.fisk(3),
        stats.invgauss(0.5, scale=3),
        stats.invgamma(3, scale=2),
        stats.levy(),
        stats.uniform(1, 2),
        stats.beta(2, 3, 1, 2),
        stats.triang(0.3, scale=2),
        stats.poisson(3, loc=2),
        stats.nbinom(2.5, 0.3),
        stats.geom(0.3),
        stats.geom(0.3, loc=-1),
        stats.logser(0.6),
    ],
    ids=lambda peer: peer.dist.name,
)
def test_our_families_convert_exactly(peer):
    law, points = sr.law(peer), peer.ppf([0.2, 0.9]).round(2)
    assert not law.rests_on_estimates
    assert [float(law.cdf(y)) for y in points] == pytest.approx(peer.cdf(points), rel=1e-12)
    assert law.sf(points) == pytest.approx(peer.sf(points), rel=1e-12)
    assert sr.parse(repr(law)) == law


def twins(draw):
    """A law of SciPy's that is tabulated, and ours that it equals."""
    shape, scale = draw.size(0.3, 8, 2), draw.size(0.01, 100, 2)
    name, shapes, twin = [
        ("gengamma", (shape, 1), sr.Gamma(shape=shape, rate=1)),
        ("betaprime", (1, 1 + shape), sr.Lomax(shape=1 + shape, scale=1)),
        ("exponweib", (1, shape), sr.Weibull(shape=shape, scale=1)),
        ("truncexpon", (shape,), sr.Truncated(sr.Exponential(1), high=shape)),
    ][draw.randrange(4)]
    return sr.law(getattr(stats, name)(*map(float, shapes), scale=float(scale))), scale * twin


@draws(4)
def test_the_digits_of_a_tabulated_law_are_right(draw):
    (law, twin), size, loading = twins(draw), draw.size(0.1, 30), draw.size(0.001, 3)
    mean = sympy.Rational(str(twin.mean.evalf(5)))
    ours, right = (sr.CramerLundberg(each, premium=mean * (1 + loading)) for each in (law, twin))
    totals = [sr.Compound(sr.Poisson(size), each) for each in (law, twin)]
    with mpmath.workdps(30):
        value = right.ruin_probability()(mean * size, digits=16)
        assert_digits(ours.ruin_probability()(mean * size), mpmath.mpf(str(value)), 5)
        value = totals[1].distribution(digits=14).sf(2 * mean * size)
        assert_digits(totals[0].distribution().sf(2 * mean * size), mpmath.mpf(str(value)), 5)


def test_a_tabulated_law_is_estimated_and_refuses_more_digits():
    law = sr.law(stats.halfnorm(scale=2))
    psi = sr.CramerLundberg(stats.halfnorm(scale=2), premium=2).ruin_probability()
    assert not psi.enclose(0, digits=5).proved
    total = sr.Compound(stats.poisson(2), law)
    for ask in (
        lambda: psi(1, digits=15),
        lambda: total.distribution(digits=15).cdf(1),
        lambda: total.distribution(step=1, digits=15).cdf(1),
    ):
        with pytest.raises(sr.PrecisionError, match="in doubles only"):
            ask()
    with pytest.raises(sr.UnsupportedError, match="in doubles only"):
        total.distribution(step=1, exact=True)
    assert sr.parse(repr(law)) == law == pickle.loads(pickle.dumps(law))
    heavy = sr.law(stats.betaprime(2, 2))
    assert (float(heavy.mean), heavy.variance) == (pytest.approx(2, rel=1e-12), sympy.oo)


def test_a_sum_without_a_formula():
    """This sum is a gamma law, which its table does not know."""
    law = sr.law(stats.gengamma(1, 1)) + sr.Gamma(shape=2, rate=1)
    ours, right = (
        sr.CramerLundberg(each, loading=0.2) for each in (law, sr.Gamma(shape=3, rate=1))
    )
    assert ours.ruin_probability()(20, digits=10) == right.ruin_probability()(20, digits=10)
    assert law.sf([0.1, 3, 90]) == pytest.approx(stats.gamma(3).sf([0.1, 3, 90]), rel=1e-11)


def test_variables_of_sympy_and_data():
    first, second = symbolic.Exponential("X", a), symbolic.Gamma("Y", 2, 3)
    assert sr.law(2 * first + second + 1) == sr.Exponential(a / 2) + sr.Gamma(shape=2, scale=3) + 1
    assert sr.law(symbolic.Die("D", 4)).mean == sympy.Rational(5, 2)
    for variable in (
        symbolic.Weibull("W", 2, 3),
        symbolic.Lomax("L", 3, 2),
        symbolic.Beta("B", 2, 3),
        symbolic.Triangular("T", 1, 4, 2),
    ):
        assert float(sr.law(variable).pdf(0.5 + 2 * (variable.name == "T"))) == pytest.approx(
            float(symbolic.density(variable)(0.5 + 2 * (variable.name == "T")))
        )
    count = symbolic.NegativeBinomial("N", 3, sympy.Rational(1, 5))
    assert sr.law(count).pmf(2) == symbolic.density(count)(2)
    assert sr.CramerLundberg(np.array([1.5, 2]), loading=1).claims == sr.Empirical([1.5, 2])
    assert sr.law({1: 0.5, 2: 0.5}) == sr.law(stats.rv_discrete(values=([1, 2], [0.5, 0.5])))


def test_densities_take_the_routes_of_the_laws_that_they_equal():
    pareto = sympy.Piecewise((0, x < 2), (24 / x**4, True))
    for law, twin, is_proved in [
        (sr.Density("1/2", x, (1, 3)), sr.Uniform(low=1, high=3), True),
        (sr.Density(exp(1 - x) * sympy.Heaviside(x - 1)), sr.Exponential(1) + 1, True),
        (sr.Density(pareto, x), sr.Pareto(shape=3, scale=2), False),
    ]:
        ours, right = (
            sr.CramerLundberg(each, premium=4).ruin_probability() for each in (law, twin)
        )
        assert ours(5, digits=20) == right(5, digits=20)
        assert ours.enclose(5, digits=6).proved == is_proved
        assert sr.parse(repr(law)) == law
    general = sr.CramerLundberg(sr.Density(a * exp(-a * x), x), premium=2).ruin_probability()
    assert general.expr == sr.CramerLundberg(sr.Exponential(a), premium=2).ruin_probability().expr


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sr.Density(3 * exp(-x)), "integrates to 3, not"),
        (lambda: sr.Density(exp(-a * x), x), "integrates to 1/a, not"),
        (lambda: sr.Density(sympy.sqrt(x), x, (0, 1)), "integrates to 0.6666"),
        (lambda: sr.Density(1 / (1 + x**2)), "integrates to 1.5707"),
        (lambda: sr.Density(2 * x), "no finite integral"),
        (lambda: sr.Density(1 / x, x, (0, 1)), "no finite integral"),
        (lambda: sr.Density((2 - x) * exp(-x)), "negative or not real at x = [23]"),
        (
            lambda: sr.Density((x - 0.7) ** 2 - 1e-12, x, (0, 1)),
            "negative or not real at x = 0.(7|69)",
        ),
        (lambda: sr.Density(1, x, (-1, 0)), "must not be negative"),
        (lambda: sr.Density(lambda y: y), "SymPy expression"),
        (lambda: sr.law(stats.norm(100)), "starts at -inf"),
        (lambda: sr.law(stats.gamma), "needs its shapes"),
        (lambda: sr.law(stats.gompertz(-1)), "does not take the shapes"),
        (lambda: sr.law(symbolic.Normal("Z", 0, 1)), "must not be negative"),
        (lambda: sr.law(3), "scipy.stats or sympy.stats"),
        (lambda: sr.parse("ScipyLaw('describe')"), "no distribution"),
    ],
)
def test_what_is_no_law_is_refused(call, message):
    with pytest.raises(sr.ParameterError, match=message):
        call()
