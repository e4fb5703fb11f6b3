"""The adjustment coefficient, Lundberg's bound, required capital and the scale function."""

import mpmath
import pytest
import sympy
from hypothesis import given

import symrisk as sr
from symrisk.results.formula import Formula
from tests import cases
from tests.cases import assert_close, beta, c, lam, mp


@given(cases.models)
def test_the_adjustment_coefficient_solves_lundbergs_equation(model):
    r = model.adjustment_coefficient()(digits=60)
    assert r > 0
    assert_close(
        model.intensity * model.claims.laplace_transform(-r),
        model.intensity + model.premium * r,
        40,
    )
    # Of the positive solutions, only the least is the rate at which ruin decays.
    psi, far = model.ruin_probability(), 10**6 / r
    assert_close(sympy.log(psi(far, digits=30) / psi(2 * far, digits=30)) / far, r, 8)


def test_exponential_claims_in_symbols():
    model = cases.SYMBOLIC_MODELS["exponential"]
    assert model.adjustment_coefficient().expr == beta - lam / c
    bound = model.lundberg_bound()
    assert sympy.simplify(bound.expr - sympy.exp(-(beta - lam / c) * bound.variables[0])) == 0
    capital = model.required_capital(cases.p).expr
    assert sympy.simplify(capital - sympy.log(lam / (beta * c * cases.p)) / (beta - lam / c)) == 0


def test_the_expression_of_an_irreducible_coefficient_evaluates():
    r = cases.ERLANG_20.adjustment_coefficient()
    with mpmath.workdps(60):
        root = mpmath.findroot(lambda x: (1 - x / 20) ** -20 - 1 - x * 6 / 5, 0.3)
    assert_close(sympy.N(r.expr, 50), sympy.Float(root, 60), 49)
    assert float(r) == float(root)


@pytest.mark.parametrize("level", ["0.005", "1e-300", "1e-26"])
@pytest.mark.parametrize("name", cases.NUMERIC_MODELS)
def test_required_capital_meets_the_level(name, level):
    model = cases.NUMERIC_MODELS[name]
    capital = model.required_capital(level)
    bounds, psi, level = capital.enclose(digits=40), model.ruin_probability(), sympy.Rational(level)
    assert capital.check()
    if bounds.upper == 0:
        assert psi(0) < level
    else:
        assert (
            psi.enclose(bounds.lower, digits=90).lower
            > level
            > psi.enclose(bounds.upper, digits=90).upper
        )


def test_required_capital_against_expm_and_at_its_edges():
    model = cases.ERLANG_3
    assert_close(
        cases.ruin_by_expm(model, model.required_capital(0.01)(digits=50)),
        sympy.Rational(1, 100),
        47,
    )
    assert model.required_capital("5/6")().is_zero
    assert float(model.required_capital(0.9)) == 0
    barely = model.required_capital(sympy.Rational(5, 6) - sympy.Rational(1, 10**50))
    assert_close(barely(digits=20), sympy.Rational(36, 5 * 10**50), 19)
    assert isinstance(model.required_capital(0.01).expr, sympy.Eq)
    for level in (0, 1, -0.1, 2, float("nan")):
        with pytest.raises(sr.ParameterError, match="probability"):
            model.required_capital(level)


def test_where_ruin_is_certain():
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=1)
    assert model.lundberg_bound()(5) == 1.0
    with pytest.raises(sr.ParameterError, match="no adjustment coefficient"):
        model.adjustment_coefficient()
    with pytest.raises(sr.ParameterError, match="no capital is enough"):
        model.required_capital(0.1)


@pytest.mark.parametrize("discount", [0, "1/10", 7])
@pytest.mark.parametrize("premium", ["1/2", 1, 3])
def test_the_scale_function_against_laplace_inversion(premium, discount):
    model = sr.CramerLundberg(sr.Erlang(shape=3, rate=3), premium=premium)
    scale = model.scale_function(discount=discount)
    assert scale.check()
    assert scale(-1).is_zero
    with mpmath.workdps(50):
        q, rate = mp(sympy.Rational(discount)), mp(model.premium)
        shifted = mpmath.invertlaplace(
            lambda s: 1 / (rate * (s + 20) - 1 - q + (3 / (s + 23)) ** 3), 0.5
        )
        assert_close(scale(0.5, digits=30), sympy.Float(shifted * mpmath.exp(10), 50), 25)


def test_a_negative_discount_is_refused():
    with pytest.raises(sr.ParameterError, match=r"discount must not be negative, got -0\.1"):
        cases.ERLANG_3.scale_function(discount=-0.1)


@pytest.mark.parametrize("name", cases.NUMERIC_MODELS)
def test_check_accepts_the_right_results(name):
    assert all(
        solution.check() is True for solution in cases.quantities(cases.NUMERIC_MODELS[name])
    )


@pytest.mark.parametrize(
    ("model", "other"),
    [
        (cases.ERLANG_3, sr.CramerLundberg(sr.Erlang(shape=3, rate=3), premium="1.200000000001")),
        (cases.ERLANG_3, sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1.2)),
        (
            cases.SYMBOLIC_MODELS["three phases"],
            cases.SYMBOLIC_MODELS["three phases"].subs({c: 2 * c}),
        ),
    ],
)
def test_check_rejects_the_results_of_another_model(model, other):
    for right, wrong in zip(cases.quantities(model), cases.quantities(other), strict=True):
        assert not right.quantity.is_solved_by(wrong.view.formula)


def test_check_rejects_a_solution_with_the_wrong_boundary_value():
    psi = cases.ERLANG_3.ruin_probability()
    assert not psi.quantity.is_solved_by(Formula(sympy.S.One))


def test_check_notices_a_wrong_residue(monkeypatch):
    from symrisk.algebra import poles

    right = poles._amplitudes
    monkeypatch.setattr(poles, "_amplitudes", lambda *a: tuple(c * 2 for c in right(*a)))
    assert not sr.CramerLundberg(sr.Erlang(shape=5, rate=13), premium=17).ruin_probability().check()
