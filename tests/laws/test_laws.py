import pickle

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import symrisk as sr
from tests import cases

x = sympy.Symbol("x")
LAWS = [
    sr.Exponential(scale=2),
    sr.Erlang(shape=3, rate="3/2"),
    sr.Gamma(shape="5/2", rate=2),
    sr.Hypoexponential(rates=[1, 2, 2]),
    cases.NEGATIVE_WEIGHT,
    cases.CYCLIC,
    sr.Mixture(weights=[0.3, 0.7], components=[cases.CYCLIC, sr.Gamma(shape=1.5, scale=1)]),
    sr.Burr(c=2.5, k=3, scale=2),
    sr.GeneralizedPareto(shape=0.1, scale=2),
    sr.InverseGaussian(mean=2, shape=3),
    sr.InverseGamma(shape=7.5, scale=9),
    sr.Exponential(1) + sr.Erlang(shape=2, rate=3),
    sr.Density(2 * (1 - sympy.cos(x)) * sympy.exp(-x), x),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_every_formula_against_integrals_of_the_density(law):
    density = sympy.lambdify(x, law.pdf(), "mpmath")

    def expectation(function):
        return pytest.approx(
            float(mpmath.quad(lambda y: function(y) * density(y), [0, 2, 20, mpmath.inf])),
            rel=1e-11,
        )

    assert expectation(lambda y: 1) == 1
    assert float(law.cdf(2)) == expectation(lambda y: y < 2)
    assert float(law.sf().subs(x, 2)) == expectation(lambda y: y > 2)
    assert float(law.laplace_transform(3)) == expectation(lambda y: mpmath.exp(-3 * y))
    assert float(law.mean) == expectation(lambda y: y)
    assert float(law.variance) == expectation(lambda y: (y - float(law.mean)) ** 2)
    assert float(law.moment(3)) == expectation(lambda y: y**3)
    assert float(law.limited_moment(2)) == expectation(lambda y: min(y, 2))
    assert float(law.limited_moment(2, k=3)) == expectation(lambda y: min(y, 2) ** 3)
    assert float(law.stop_loss(2)) == expectation(lambda y: max(y - 2, 0))
    assert float(law.cdf(law.quantile(0.9))) == pytest.approx(0.9, rel=1e-13)
    assert (law.pdf(-1), law.cdf(-1), law.sf(0), law.moment(0), law.limited_moment(0)) == (
        0,
        0,
        1,
        1,
        0,
    )


@pytest.mark.parametrize("law", LAWS, ids=lambda law: type(law).__name__)
def test_samples_follow_the_law(law):
    draws = law.sample(4000, seed=7)
    assert np.array_equal(draws, law.sample(4000, seed=7))
    assert stats.kstest(draws, law.cdf).pvalue > 0.001
    assert law.sample(0).shape == (0,)


@given(cases.laws)
def test_laws_are_values(law):
    for copy in (pickle.loads(pickle.dumps(law)), sr.parse(repr(law)), eval(repr(law), vars(sr))):
        assert copy == law
        assert hash(copy) == hash(law)
    with pytest.raises(AttributeError, match="immutable"):
        law.rate = 1


def test_spellings_of_one_law_are_equal():
    assert (
        sr.Erlang(shape=2.0, scale=10)
        == sr.Erlang(shape="2", rate=0.1)
        != sr.Erlang(shape=2, rate=1)
    )
    generator = [[-1, 1], [0, -2]]
    assert (
        len(
            {
                sr.PhaseType(initial=np.array([1.0, 0]), generator=form(generator))
                for form in (list, np.array, sympy.Matrix)
            }
        )
        == 1
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Exponential(rate=0)", "rate must be positive, got 0"),
        ("Exponential()", "exactly one of rate, scale and mean"),
        ("Exponential(rate=1, scale=1)", "rate=1 and scale=1"),
        ("Exponential(rate=1 - sqrt(2))", "must be positive"),
        ("Exponential(rate=Symbol('b', negative=True))", "must be positive, got b"),
        ("Erlang(shape=2.5, rate=1)", "whole number, got 5/2"),
        ("Hypoexponential(rates=[])", "must not be empty"),
        ("Hypoexponential(rates=[1, -2])", r"rates\[1\] must be positive, got -2"),
        ("ExponentialMixture(weights=[0.5, 0.4], rates=[1, 2])", r"sum to 0.9,"),
        ("ExponentialMixture(weights=[0.3333333, 0.6666666], rates=[1, 2])", "'1/3'"),
        ("ExponentialMixture(weights=[1], rates=[1, 2])", "1 weights and 2 rates"),
        ("ExponentialMixture(weights=[3, -2], rates=[1, 2])", "negative near x"),
        ("ExponentialMixture(weights=[-0.001, 1.001], rates=[1, 2])", "negative near x"),
        ("Mixture(weights=[2, -1], components=[Exponential(rate=1), Exponential(rate=2)])", "-1"),
        ("ExponentialMixture(weights=[-1, 2], rates=[a, 3*a])", "negative near x"),
        ("Mixture(weights=[1], components=[3])", "law of claim sizes"),
        ("PhaseType(initial=[1, 0], generator=[[-1, 2], [0, -1]])", "row 0 sums to 1"),
        ("PhaseType(initial=[1, 0], generator=[[-1, -3], [0, -1]])", r"-3 at \[0\]\[1\]"),
        ("PhaseType(initial=[1, 0], generator=[[-1, 1], [0, 2]])", r"2 at \[1\]\[1\]"),
        ("PhaseType(initial=[1, 0], generator=[[-1, 1], [1, -1]])", "never absorbed"),
        ("PhaseType(initial=[1, 0], generator=[[-1, 1]])", "square"),
        ("PhaseType(initial=[1], generator=[[-1, 1], [0, -1]])", "initial has 1 entries"),
        ("PhaseType(initial=[0.5, 0], generator=[[-1, 1], [0, -1]])", "sum to 0.5,"),
    ],
)
def test_bad_parameters(text, message):
    with pytest.raises(sr.ParameterError, match=message):
        sr.parse(text)


def test_floats_may_miss_a_sum_by_rounding_and_exact_numbers_may_not():
    assert sr.ExponentialMixture(weights=[1 / 3] * 3, rates=[1, 2, 3]).weights[0] == sympy.Rational(
        1, 3
    )
    with pytest.raises(sr.ParameterError, match="sum to 1"):
        sr.ExponentialMixture(weights=[str(1 / 3)] * 3, rates=[1, 2, 3])
    law = sr.PhaseType(initial=[1, 0], generator=[[-0.3, 0.1 + 0.2], [0, -1]])
    assert sum(law.generator[0]) == 0


def test_limits_on_the_order():
    with pytest.raises(sr.LimitError, match="1000000000"):
        sr.Erlang(shape=10**9, rate=1)
    with pytest.raises(sr.LimitError, match="rates"):
        sr.Hypoexponential(rates=range(1, 10**6))
    with pytest.raises(sr.LimitError, match="coefficient"):
        sr.CramerLundberg(sr.Erlang(shape=300, rate="1e3999"), premium=1).ruin_probability()
    with pytest.raises(sr.LimitError, match="symbols"):
        sr.CramerLundberg(
            sr.Hypoexponential(rates=sympy.symbols("b:40")), premium=1
        ).ruin_probability()


def mixture_with_density(polynomial, z):
    """The law whose density is proportional to a polynomial in z = exp(-x)."""
    terms = {power: a / power for (power,), a in sympy.Poly(polynomial * z, z).terms()}
    total = sum(terms.values())
    return sr.ExponentialMixture(weights=[w / total for w in terms.values()], rates=list(terms))


def test_densities_that_touch_zero_pass_and_the_least_dip_fails():
    z, dip = sympy.Symbol("z"), sympy.Rational(1, 10**30)
    for touching in (
        (1 - z) ** 9,
        (1 - 3 * z) ** 2,
        (1 - 3 * z) ** 2 + dip,
        (1 - 2 * z) ** 4 * (1 - z),
    ):
        assert mixture_with_density(touching, z).mean > 0
    for dipping in ((1 - 3 * z) ** 2 - dip, 1 - z - dip, z - dip):
        with pytest.raises(sr.ParameterError, match="negative near"):
            mixture_with_density(dipping, z)


@given(st.lists(st.integers(-6, 9), min_size=2, max_size=6))
def test_the_sign_of_the_density_against_sturm(coefficients):
    z = sympy.Symbol("z")
    polynomial = sympy.Poly(coefficients, z)
    if sympy.integrate(polynomial.as_expr(), (z, 0, 1)) <= 0:
        return
    crosses = any(
        0 < root < 1 and times % 2 for root, times in polynomial.real_roots(multiple=False)
    )
    if crosses:
        with pytest.raises(sr.ParameterError, match="negative near"):
            mixture_with_density(polynomial.as_expr(), z)
    else:
        assert mixture_with_density(polynomial.as_expr(), z).mean > 0


def test_a_hypoexponential_law_written_with_negative_weights():
    rates = [sympy.Rational(r) for r in ("1e-10", "0.37", "0.3700001", "5", "1e10")]
    weights = [sympy.prod(r / (r - rate) for r in rates if r != rate) for rate in rates]
    assert sr.ExponentialMixture(weights=weights, rates=rates).mean == sum(1 / r for r in rates)
