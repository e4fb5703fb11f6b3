import pickle
import re
from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy

import symrisk as sr
from tests import cases
from tests.cases import assert_close, beta, c, lam

PSI = cases.ERLANG_3.ruin_probability()
(U,) = PSI.variables


def test_calls_keep_the_shape_of_their_argument():
    one, two = PSI(1), PSI(2)
    assert isinstance(one, sympy.Float)
    assert PSI(u=1) == one
    assert (
        PSI([1, "2"])
        == PSI(range(1, 3))
        == PSI(np.array([1.0, 2.0]))
        == PSI(iter((1, 2)))
        == [one, two]
    )
    assert PSI([[1], [2]]) == [[one], [two]]
    assert PSI([]) == []
    assert PSI(np.array([0.1], dtype=np.float32), digits=20) == [PSI("1/10", digits=20)]
    assert_close(PSI(sympy.pi, digits=30), cases.ruin_by_expm(cases.ERLANG_3, sympy.pi), 29)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: PSI(), "is called as"),
        (lambda: PSI(1, 30), "is called as"),
        (lambda: PSI(1, digit=30), "digit=30"),
        (lambda: PSI(1, digits=0), "digits must be"),
        (lambda: PSI(1, digits=2.5), "2.5"),
        (lambda: PSI(float("nan")), "u must be a finite number"),
        (lambda: PSI(c, digits=5), "subs takes symbols"),
        (lambda: float(PSI), "function of u"),
        (lambda: PSI.lambdify("jax"), "'jax'"),
        (lambda: PSI.lambdify()(1j), "real numbers"),
        (lambda: PSI.subs({"v": 1}), "no symbol 'v'"),
        (lambda: PSI.diff("v"), "no symbol 'v'"),
        (
            lambda: cases.SYMBOLIC_MODELS["exponential"].ruin_probability()(1, digits=5),
            "beta, c, lambda",
        ),
        (lambda: cases.SYMBOLIC_MODELS["exponential"].ruin_probability().subs({beta: -1}), "rate"),
    ],
)
def test_bad_calls(call, message):
    with pytest.raises(sr.ParameterError, match=message):
        call()


def test_limits():
    with pytest.raises(sr.LimitError, match="digits"):
        PSI(1, digits=10**9)
    with pytest.raises(sr.LimitError, match="exponent of an exact bound"):
        PSI.enclose(10**12)


def test_a_tail_beyond_every_float():
    psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    with mpmath.workdps(80):
        assert str(psi(10**30, digits=20)) == mpmath.nstr(
            mpmath.exp(-(mpmath.mpf(10) ** 30) / 2) / 2, 20, strip_zeros=False
        )


@pytest.mark.parametrize("u", [1, 2000])
def test_enclosures_hold_the_value_and_are_narrow(u):
    bounds = PSI.enclose(u, digits=50)
    assert bounds.proved
    assert bounds.lower.is_Rational
    assert bounds.lower < cases.ruin_by_expm(cases.ERLANG_3, u) < bounds.upper
    assert bounds.upper - bounds.lower < bounds.lower / 10**50
    assert PSI.enclose(0).lower == PSI.enclose(0).upper == sympy.Rational(5, 6)


@pytest.mark.parametrize("name", [*cases.NUMERIC_MODELS])
def test_expr_is_exact_real_and_usable(name):
    psi = cases.NUMERIC_MODELS[name].ruin_probability()
    assert psi.expr.free_symbols == {U}
    assert not psi.expr.has(sympy.Float, sympy.I)
    assert_close(sympy.N(psi.expr.subs(U, 3), 40), psi(3, digits=40), 38)
    assert_close(sympy.N(psi.expr.diff(U).subs(U, 3), 40), psi.diff()(3, digits=40), 38)


def test_expr_at_order_20_works_with_sympy():
    psi = cases.ERLANG_20.ruin_probability()
    assert_close(sympy.N(psi.expr.subs(U, 10), 50), psi(10, digits=50), 48)
    assert_close(sympy.lambdify(U, psi.expr, "numpy")(10.0), psi(10), 13)
    assert pickle.loads(pickle.dumps(psi.expr)) == psi.expr
    assert "cos" in sympy.pretty(psi.expr)


@pytest.mark.parametrize("name", cases.NUMERIC_MODELS)
def test_numpy_keeps_its_relative_accuracy(name):
    model = cases.NUMERIC_MODELS[name]
    scale = float(1 / model.adjustment_coefficient()())
    points = np.array(
        [-1, 0, 1e-300, 1e-12, 1e-3, 0.7, 3.0, *(scale * np.array([0.01, 1, 30, 650]))]
    )
    psi = model.ruin_probability()
    for solution in (
        psi,
        psi.diff("u", 3),
        model.survival_probability(),
        model.lundberg_bound(),
        model.scale_function(),
    ):
        expected = [float(v) for v in solution([Fraction(x) for x in points], digits=20)]
        np.testing.assert_allclose(
            solution.lambdify("numpy")(points), expected, rtol=1e-12, atol=1e-319
        )


def test_numpy_shapes_and_extremes():
    function = PSI.lambdify("numpy")
    assert isinstance(function(3), np.float64)
    assert function(np.zeros((2, 3))).shape == (2, 3)
    assert function([]).shape == (0,)
    assert np.isnan(function([np.nan, np.inf])).all()
    assert function([1e6, 1e308]).tolist() == [0, 0]
    assert cases.ERLANG_3.scale_function(discount=1).lambdify()(1e4) == np.inf


def test_mpmath_follows_the_callers_precision():
    function = PSI.lambdify("mpmath")
    for digits in (15, 70):
        with mpmath.workdps(digits):
            third = mpmath.mpf(1) / 3
            reference = cases.ruin_by_expm(
                cases.ERLANG_3, sympy.Rational(int(third.man), 2**-third.exp)
            )
            assert function(third) == mpmath.mpf(reference._mpf_)


def test_derivatives_against_differences():
    with mpmath.workdps(40):
        slope = mpmath.diff(PSI.lambdify("mpmath"), 2, 2)
    assert_close(PSI.diff(U, 2)(2, digits=30), sympy.Float(slope, 40), 29)
    assert PSI.diff().diff()(2) == PSI.diff(2)(2) == PSI.diff((U, 2))(2)
    assert PSI.diff()(-1).is_zero
    assert PSI.diff().check()


@pytest.mark.parametrize("name", ["exponential", "two phases", "three phases"])
def test_sensitivities_against_differences(name):
    step = sympy.Rational(1, 10**20)
    for general in cases.quantities(cases.SYMBOLIC_MODELS[name])[2:]:
        point = [2] * len(general.variables)
        up, down = (
            general.subs({**cases.VALUES, c: 9 + h})(*point, digits=70) for h in (step, -step)
        )
        slope = general.diff(c)
        assert_close(slope.subs(cases.VALUES)(*point, digits=30), (up - down) / (2 * step), 29)
        assert str(slope).startswith("Derivative(")
        if not isinstance(general.expr, sympy.Eq):
            values = {**cases.VALUES, **dict(zip(general.variables, point, strict=True))}
            assert_close(general.expr.diff(c).subs(values).evalf(30), (up - down) / (2 * step), 27)


def test_subs_in_any_order():
    general = cases.SYMBOLIC_MODELS["exponential"].ruin_probability()
    numbers = {"beta": 2, lam: 1, sympy.Symbol("c"): "0.75"}
    value = general.subs(numbers).diff()(3)
    assert general.diff().subs({U: 3}).subs(numbers)() == value
    assert general.subs("beta", 2).diff().subs({lam: 1, c: 0.75, U: 3})() == value
    assert general.diff().subs({U: 6 / beta}).subs(numbers)() == value
    t = sympy.Symbol("t")
    assert general.diff().subs({U: 3 * t}).subs(numbers)(t=1) == value
    assert general.diff(c).subs({**numbers, c: 0.25})(1).is_zero


def test_parameters_may_share_names_with_ours():
    u, s, r = sympy.symbols("u s r_1")
    psi = sr.CramerLundberg(sr.Erlang(shape=3, rate=s), intensity=r, premium=u).ruin_probability()
    assert psi.variables[0] not in (u, s, r)
    assert "eta_1" in str(psi)
    numeric = psi.subs({u: 1.2, s: 3, r: 1})
    assert numeric.variables == psi.variables
    assert numeric(4) == PSI(4)


@pytest.mark.parametrize("name", ["complex", "irrational", "double root"])
def test_pickling(name):
    for solution in cases.quantities(cases.NUMERIC_MODELS[name]):
        copy = pickle.loads(pickle.dumps(solution))
        assert repr(copy) == repr(solution)
        assert copy.check()


@pytest.mark.parametrize("name", cases.NUMERIC_MODELS)
def test_the_decimal_form_evaluates_to_its_digits(name):
    psi = cases.NUMERIC_MODELS[name].ruin_probability()
    from symrisk.results.decimals import decimal_lines

    ((relation,),) = decimal_lines(psi.view, 10)
    written = relation.args[1].xreplace(
        {x: sympy.Rational(str(x)) for x in relation.atoms(sympy.Float)}
    )
    assert_close(written.subs(U, sympy.Rational(1, 2)).evalf(20, maxn=500), psi(0.5), 7)


def test_the_printed_legend_defines_the_function():
    """Rebuild psi from the printed text alone, with mpmath's roots."""
    printed = " ".join(str(cases.ERLANG_20.ruin_probability()).split())
    polynomial, residue = re.search(r"Q\(s\) = (.*?) A_k.*C\(s\) = (.*)", printed).groups()
    s = sympy.Symbol("s")
    names = {"K": sympy.Lambda(s, sympy.sympify(polynomial).diff(s)), "s": s}
    amplitude = sympy.sympify(residue.replace("Q'", "K"), names)
    roots = sympy.Poly(sympy.sympify(polynomial), s).nroots(n=40, maxsteps=500)
    total = sum((amplitude.subs(s, r) * sympy.exp(10 * r)).evalf(40) for r in roots)
    assert_close(sympy.re(total), sympy.Float("0.030875650179914929758299867843", 40), 28)


def test_notebook_views():
    assert PSI._repr_latex_().startswith("$")
    assert "$$" in PSI.derivation._repr_markdown_()
    with pytest.raises(KeyError, match="Annihilator"):
        PSI.derivation["no such step"]


def test_sympy_can_integrate_and_sort_the_expression():
    # The integral of psi is the mean of the largest loss.
    assert_close(sympy.integrate(PSI.expr, (U, 0, sympy.oo)).evalf(20), sympy.Rational(10, 3), 18)
    assert sympy.latex(PSI) == PSI.latex()


def test_lambdified_functions_can_be_sent_to_other_processes():
    for modules in ("numpy", "mpmath"):
        function = PSI.lambdify(modules)
        assert pickle.loads(pickle.dumps(function))(2.5) == function(2.5)
    assert_close(float(function(mpmath.pi)), PSI(sympy.pi), 14)


def test_conditions_follow_a_change_of_variable():
    x = sympy.Symbol("x")
    assert PSI.subs({U: x - 1}).conditions == (x - 1 >= 0,)


def test_a_derivative_does_not_outlive_its_quantity():
    slope = cases.SYMBOLIC_MODELS["exponential"].adjustment_coefficient().diff(c)
    with pytest.raises(sr.ParameterError, match="no adjustment coefficient"):
        slope.subs({c: 0.5, beta: 1, lam: 1})


def test_fitted_parameters_print_in_decimals():
    claims = sr.Hypoexponential(rates=[1 / (k + 0.37) for k in range(25)])
    printed = str(sr.CramerLundberg(claims, loading=0.1).ruin_probability())
    assert printed.startswith("psi(u) ~ 0.9")
    assert len(printed) < 1500
