"""A subclass with a tail or a density, against the built-in law that it imitates."""

import pickle

import mpmath
import pytest
import sympy
from scipy import stats
from sympy import exp, gamma, log, pi, sqrt

import symrisk as sr
from tests.draws import assert_digits, draws, mpf


class PowerTail(sr.ClaimLaw):
    shape: sympy.Expr
    scale: sympy.Expr = 2

    def tail(self, x):
        return (1 + x / self.scale) ** -self.shape


class Stretched(sr.ClaimLaw):
    shape: sympy.Expr

    def tail(self, x):
        return exp(-(x**self.shape))


class Shaped(sr.ClaimLaw):
    shape: sympy.Expr

    def density(self, x):
        return x ** (self.shape - 1) * exp(-x) / gamma(self.shape)


class OfNormal(sr.ClaimLaw):
    def __init__(self, sigma):
        self.sigma = sigma

    def density(self, x):
        return exp(-((log(x) / self.sigma) ** 2) / 2) / (x * self.sigma * sqrt(2 * pi))


def own(**formulas):
    methods = {name: lambda self, x, f=f: f(x) for name, f in formulas.items()}
    return type("Own", (sr.ClaimLaw,), methods)()


def twins(draw):
    shape, kind = draw.size(0.4, 4, 2) + sympy.Rational(1, 1000), draw.randrange(4)
    return [
        (PowerTail(shape=1 + shape), sr.Lomax(shape=1 + shape, scale=2)),
        (Stretched(shape=shape), sr.Weibull(shape=shape, scale=1)),
        (Shaped(shape=shape**3), sr.Gamma(shape=shape**3, rate=1)),
        (OfNormal(shape / 3), sr.LogNormal(mu=0, sigma=shape / 3)),
    ][kind]


@draws(6)
def test_ruin_and_a_total_are_those_of_the_built_in_law(draw):
    laws, size, loading = twins(draw), draw.size(0.1, 30), draw.size(0.05, 3)
    capital = sympy.Rational(str(laws[1].mean.evalf(3))) * size
    models = [sr.CramerLundberg(law, loading=loading) for law in laws]
    totals = [sr.Compound(sr.Poisson(mean=size), law).distribution(digits=8) for law in laws]
    assert len({model.ruin_probability()(capital, digits=12) for model in models}) == 1
    assert len({total.sf(capital) for total in totals}) == 1


@pytest.mark.parametrize("law", [PowerTail(shape=2.5), Shaped(shape=0.3)], ids=repr)
def test_the_defaults_of_a_law(law):
    twin = (
        sr.Lomax(shape=2.5, scale=2) if isinstance(law, PowerTail) else sr.Gamma(shape=0.3, rate=1)
    )
    for ask in (
        lambda law: law.variance,
        lambda law: law.moment(3),
        lambda law: law.sf(200),
        lambda law: law.pdf(3),
        lambda law: law.limited_moment(4, k=2),
        lambda law: sr.Layer(law, deductible=1, limit=3).mean,
    ):
        assert str(ask(law).evalf(25)) == str(ask(twin).evalf(25))
    cdf = sympy.lambdify("x", twin.cdf(), "scipy")
    assert stats.kstest(law.sample(4000, seed=7), cdf).pvalue > 0.001
    assert pickle.loads(pickle.dumps(law)) == law
    assert not sr.CramerLundberg(law, premium=9).ruin_probability().enclose(0, digits=5).proved


def test_powers_times_exponentials_get_the_closed_forms():
    shape, c = sympy.symbols("k c", positive=True)
    ours = sr.CramerLundberg(Shaped(shape=shape), premium=c).ruin_probability().subs({shape: 2})
    assert (
        ours.expr
        == sr.CramerLundberg(sr.Erlang(shape=2, rate=1), premium=c).ruin_probability().expr
    )
    assert ours.subs({c: 3}).enclose(1).proved


def test_a_light_tail_has_its_adjustment_coefficient():
    models = (
        sr.CramerLundberg(law, premium=1)
        for law in (Shaped(shape=0.5), sr.Gamma(shape=0.5, rate=1))
    )
    assert len({model.adjustment_coefficient()() for model in models}) == 1
    with pytest.raises(sr.ParameterError, match="no moment generating function"):
        sr.CramerLundberg(Stretched(shape=0.999), premium=2).adjustment_coefficient()


def test_poles_near_the_axis_do_not_spoil_the_transform():
    """Without a volatility, the discounted ruin from 0 is 1 - delta/(c*rho)."""
    law = own(tail=lambda x: 1 / (1 + x**9))
    with mpmath.workdps(30):

        def exponent(s):
            area = mpmath.quad(
                lambda x: mpmath.exp(-s * x) / (1 + x**9), [0, 0.8, 1, 1.3, 3, mpmath.inf]
            )
            return 2 * s - s * area - mpf("0.1")

        right = 1 - mpf("0.05") / mpmath.findroot(exponent, 0.1)
        assert_digits(sr.CramerLundberg(law, premium=2).gerber_shiu(discount=0.1)(0), right, 15)


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        ({"density": lambda x: 2 * exp(-x)}, "integrates to 2.0"),
        ({"density": lambda x: 1 / (1 + x)}, "no finite integral"),
        ({"density": lambda x: (2 - x) * exp(-x)}, "negative or not real at x = 2"),
        ({"tail": lambda x: 1 + exp(-x)}, "must fall from 1 to 0"),
        ({"tail": lambda x: exp(-x), "density": lambda x: 2 * exp(-2 * x)}, "by its density"),
        ({"tail": lambda x: sympy.Max(1 - x, 0)}, "kink or a jump"),
        ({"tail": lambda x: mpmath.exp(-x)}, "use sympy.exp"),
        ({}, "has to define tail"),
    ],
)
def test_a_formula_that_is_no_law_is_refused(formulas, message):
    with pytest.raises(sr.SymriskError, match=message):
        sr.CramerLundberg(own(**formulas), premium=2)


def test_parameters_are_named_and_fixed():
    with pytest.raises(sr.ParameterError, match="takes shape=, scale="):
        PowerTail(alpha=2)
    with pytest.raises(AttributeError, match="immutable"):
        OfNormal(1).sigma = 2
    assert repr(PowerTail(shape=1.5)) == "PowerTail(shape='3/2', scale=2)"


def test_classes_of_one_name_share_no_values():
    for power in (3, 4):
        law, twin = own(tail=lambda x, k=power: (1 + x) ** -k), sr.Lomax(shape=power, scale=1)
        ours, theirs = (
            sr.CramerLundberg(each, premium=1).ruin_probability() for each in (law, twin)
        )
        assert ours(2, digits=12) == theirs(2, digits=12)
        assert not ours.enclose(0).proved


def test_a_moment_at_the_edge_is_not_called_infinite():
    assert own(tail=lambda x: 1 / (1 + x)).mean is sympy.oo
    for tail in (lambda x: 1 / (1 + x) / (1 + log(1 + x)) ** 2, lambda x: (1 + x) ** -1.0000000001):
        assert own(tail=tail).mean is not sympy.oo


@pytest.mark.parametrize(
    ("tail", "mean", "rate"),
    [
        (lambda x: 1 - x**3 / (1 + x**3), 2 * pi / sqrt(27), 0),
        (lambda x: 1 - sympy.tanh(x), log(2), 2),
        (lambda x: 1 - x / sqrt(1 + x**2), sympy.S.One, 0),
        (lambda x: exp(-x) / (1 + x), sympy.E * sympy.expint(1, 1), 1),
    ],
)
def test_tails_that_cancel_or_underflow_far_out(tail, mean, rate):
    law = own(tail=tail)
    assert abs((law.mean - mean).evalf(5, maxn=40)) < 1e-25
    assert law.tail_rate == pytest.approx(rate)


def test_what_cannot_be_followed_is_named():
    with pytest.raises(sr.UnsupportedError, match="cancel near 0"):
        own(tail=lambda x: 1 - (1 - exp(-x)) ** 2.5).mean  # noqa: B018
    with pytest.raises(sr.ParameterError, match="integrates to p"):

        class Short(sr.ClaimLaw):
            p: sympy.Expr

            def tail(self, x):
                return self.p * exp(-x)

        Short(p=sympy.Symbol("p")).mean  # noqa: B018
    with pytest.warns(UserWarning, match="subclass of Exponential ignores tail"):
        assert (
            type("Other", (sr.Exponential,), {"tail": lambda self, x: 1})(rate=2).mean
            == sympy.S.Half
        )
