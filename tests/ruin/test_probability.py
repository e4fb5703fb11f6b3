from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import symrisk as sr
from tests import cases
from tests.cases import assert_close, beta, c, lam


@pytest.mark.parametrize("method", ["auto", "matrix"])
@pytest.mark.parametrize(
    ("model", "u", "value"),
    [
        (cases.HIPP_PFEIFER, 10, "0.654264356661208023277435076513"),
        (cases.HIPP_PFEIFER, 100000, "3.62884666439294826860912358653e-102"),
        (cases.ERLANG_20, 10, "0.0308756501799149297582998678430"),
        (cases.DOUBLE_ROOT, 3, "0.0927444117453385457692098068177"),
    ],
)
def test_reference_values(model, u, value, method):
    assert str(model.ruin_probability(method=method)(u, digits=30)) == value


@pytest.mark.parametrize("name", cases.NUMERIC_MODELS)
def test_against_mpmath_expm(name):
    model = cases.NUMERIC_MODELS[name]
    psi, phi = model.ruin_probability(), model.survival_probability()
    for u in (0, sympy.Rational(1, 1000), 3, 40 * model.claims.mean):
        reference = cases.ruin_by_expm(model, u)
        assert_close(psi(u, digits=50), reference, 49)
        assert_close(phi(u, digits=50), 1 - reference, 49)


@given(cases.models, st.fractions(0, 30, max_denominator=50))
def test_all_routes_agree(model, u):
    psi = model.ruin_probability()
    value = psi(u, digits=30)
    assert psi.check()
    assert model.ruin_probability(method="matrix")(u, digits=30) == value
    assert_close(value, cases.ruin_by_expm(model, u, 60), 29)
    assert_close(sympy.N(psi.expr.subs(psi.variables[0], u), 30), value, 28)
    assert_close(psi.lambdify("numpy")(float(u)), psi(Fraction(float(u)), digits=20), 12)
    assert value <= model.lundberg_bound()(u, digits=30)


def test_against_simulation():
    model = cases.NUMERIC_MODELS["cyclic"]
    generator, paths = np.random.default_rng(1), 20_000
    surplus, ruined = np.full(paths, 2.0), np.zeros(paths, bool)
    for _ in range(250):
        surplus += float(model.premium) * generator.exponential(1 / 3, paths)
        surplus -= model.claims.sample(paths, seed=generator)
        ruined |= surplus < 0
    assert abs(ruined.mean() - model.ruin_probability()(2)) < 4 * 0.5 / paths**0.5


def test_order_100_against_the_pollaczek_khinchine_series():
    shape, u = 100, 2
    psi = sr.CramerLundberg(sr.Erlang(shape=shape, rate=shape), premium=1.2).ruin_probability()
    with mpmath.workdps(50):
        # The largest loss is a geometric sum of Erlang laws of uniformly drawn shapes.
        load, tails = 1 / mpmath.mpf("1.2"), [mpmath.mpf(1)] * shape
        total, weight = 0, mpmath.exp(-shape * u)
        for count in range(600):
            tails.append(load * mpmath.fsum(tails[-shape:]) / shape)
            total += weight * tails[-1]
            weight *= mpmath.mpf(shape * u) / (count + 1)
        assert_close(psi(u, digits=40), sympy.Float(total, 50), 39)


def test_a_thousand_digits():
    assert_close(
        cases.ERLANG_3.ruin_probability()(7, digits=1000),
        cases.ruin_by_expm(cases.ERLANG_3, 7, 1030),
        999,
    )


def test_exponential_claims_in_symbols():
    psi = cases.SYMBOLIC_MODELS["exponential"].ruin_probability()
    (u,) = psi.variables
    assert psi.expr == lam / (beta * c) * sympy.exp(-((beta - lam / c) * u))
    assert psi.conditions == (c > lam / beta,)


def test_two_phases_give_radicals_and_three_a_sum_over_roots():
    two = cases.SYMBOLIC_MODELS["two phases"].ruin_probability()
    assert any(power.exp == sympy.S.Half for power in two.expr.atoms(sympy.Pow))
    three = cases.SYMBOLIC_MODELS["three phases"].ruin_probability()
    assert "are the roots of" in str(three)


@pytest.mark.parametrize("name", cases.SYMBOLIC_MODELS)
def test_symbolic_formulas_take_the_values_of_numeric_models(name):
    model = cases.SYMBOLIC_MODELS[name]
    numeric = cases.quantities(model.subs(cases.VALUES))
    for general, special in zip(cases.quantities(model), numeric, strict=True):
        assert general.check()
        point = [2] * len(general.variables)
        value = special(*point, digits=30)
        assert general.subs(cases.VALUES)(*point, digits=30) == value
        if not isinstance(general.expr, sympy.Eq):
            values = {**cases.VALUES, **dict(zip(general.variables, point, strict=True))}
            assert_close(general.expr.subs(values).evalf(30), value, 28)


def test_subs_into_a_repeated_root_or_a_loss_making_premium():
    psi = sr.CramerLundberg(cases.DOUBLE_ROOT_CLAIMS, premium=c).ruin_probability()
    assert psi.subs({c: 2}).expr == cases.DOUBLE_ROOT.ruin_probability().expr
    assert psi.subs({c: "7/8"})(5) == psi.subs({c: 0.1})(5) == 1.0


@pytest.mark.parametrize("method", ["roots", "matrix"])
@pytest.mark.parametrize(
    "income", [{"premium": 1}, {"premium": 0.3}, {"loading": 0}, {"loading": -0.5}]
)
def test_certain_ruin(income, method):
    model = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), **income)
    psi = model.ruin_probability(method=method)
    assert psi.expr == 1
    assert psi([-1, 0, 10**9]) == [1.0] * 3
    assert psi.lambdify()(np.arange(3)).tolist() == [1, 1, 1]
    assert psi.check()
    assert "ruin is certain" in " ".join(str(psi.derivation).split())
    assert model.survival_probability(method=method)(5).is_zero


def test_negative_capital():
    model = cases.ERLANG_3
    assert model.ruin_probability()("-1e-100") == 1.0
    assert model.survival_probability()(-2).is_zero
    assert model.ruin_probability().subs({"u": -3}).expr == 1
    assert model.ruin_probability().lambdify()([-1e-300, 0.0]) == pytest.approx(
        [1, 5 / 6], rel=1e-14
    )


def test_reducible_representations_give_the_minimal_formula():
    plain = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability().expr
    for law in (
        sr.PhaseType(initial=[1, 0, 0], generator=[[-1, 0, 0], [0, "-1/100", 0], [1, 1, -7]]),
        sr.PhaseType(initial=[1, 0], generator=[[-5, 4], [0, -1]]),
        sr.ExponentialMixture(weights=["1/3", "2/3", 0], rates=[1, 1, "1/9"]),
    ):
        model = sr.CramerLundberg(law, premium=2)
        assert model.ruin_probability().expr == plain
        assert model.ruin_probability(method="matrix").expr == plain
        assert model.adjustment_coefficient().expr == sympy.S.Half


@pytest.mark.parametrize("scale", ["1e-10", "1e10"])
def test_the_unit_of_money_does_not_matter(scale):
    unit = Fraction(scale)
    model = sr.CramerLundberg(sr.Erlang(shape=20, rate=20 / unit), premium=unit * Fraction(6, 5))
    assert model.ruin_probability()(10 * unit, digits=40) == cases.ERLANG_20.ruin_probability()(
        10, digits=40
    )


def test_the_derivation_holds_the_true_equation_and_polynomial():
    model = cases.DOUBLE_ROOT
    phi = model.survival_probability()
    (u,) = phi.variables
    s = sympy.Symbol("s")
    steps = phi.derivation

    def with_solution(equation):
        left = equation.lhs.replace(sympy.Function("phi"), sympy.Lambda(u, phi.expr))
        return left.replace(sympy.Function("f"), model.claims.pdf).expand()

    assert sympy.expand(with_solution(steps["Differential equation"].equations[0]).doit()) == 0
    integral = with_solution(steps["Integro-differential equation"].equations[0])
    assert abs(integral.doit(integrals=False).subs(u, 2).doit().evalf(30)) < 1e-25
    polynomial = steps["Characteristic polynomial"].equations[0].rhs
    assert sympy.roots(polynomial, s) == {0: 1, sympy.Rational(-1, 2): 1, sympy.Rational(-3, 2): 2}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "exactly one of premium and loading, got neither"),
        ({"premium": 2, "loading": 1}, "premium=2 and loading=1"),
        ({"premium": float("nan")}, "premium must be a finite number, got nan"),
        ({"premium": -2}, "premium must be positive, got -2"),
        ({"loading": -1}, "loading must be above -1, got -1"),
        ({"premium": 2, "intensity": 0}, "intensity must be positive, got 0"),
        ({"premium": 2, "interest": -1}, "interest must not be negative"),
    ],
)
def test_bad_models(arguments, message):
    with pytest.raises(sr.ParameterError, match=message):
        sr.CramerLundberg(sr.Exponential(rate=1), **arguments)


def test_what_is_not_built_is_refused():
    for model in (
        sr.CramerLundberg(sr.Gamma(shape=0.5, rate=1), premium=2, interest=0.1),
        sr.CramerLundberg(sr.Exponential(rate=1), premium=2, volatility=1, interest=0.1),
    ):
        for ask in (model.ruin_probability, model.adjustment_coefficient, model.scale_function):
            with pytest.raises(sr.UnsupportedError):
                ask()
