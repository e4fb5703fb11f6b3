import csv
import pickle
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import symrisk as sr
from tests import cases
from tests.algebra.test_latex import assert_fits, everything, needs_tex
from tests.cases import assert_close, beta, c, lam, mp

delta = sympy.Symbol("delta", positive=True)
LAWS = {
    "exponential": sr.Exponential(rate=1),
    "mixture": sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2]),
    "combination": cases.NEGATIVE_WEIGHT,
}
MIXTURE = sr.HorizontalBarrier(sr.CramerLundberg(LAWS["mixture"], premium=1.6), discount=0.025)
SYMBOLIC = sr.HorizontalBarrier(cases.SYMBOLIC_MODELS["exponential"], discount=delta)
TWO_PEAKS = sr.CramerLundberg(sr.Erlang(shape=2, rate=1), intensity=10, premium=21.4)
with (Path(__file__).parent.parent / "reference" / "optimal_barriers.csv").open() as file:
    CELLS = list(csv.DictReader(file))


def values_of(barrier):
    return [
        barrier.dividends(),
        barrier.deficit(),
        barrier.ruin_time_transform(),
        barrier.net_dividends(),
    ]


def barrier_of(cell):
    model = sr.CramerLundberg(LAWS[cell["claims"]], loading=cell["loading"])
    return sr.HorizontalBarrier(model, discount=cell["discount"])


def by_expm(barrier, x, b):
    """V, R and L from the linear system of the function and its convolutions with each phase."""
    model = barrier.model
    with mpmath.workdps(150):
        initial, generator = (
            mpmath.matrix(sympy.Matrix(part).applyfunc(lambda e: e.evalf(160)).tolist())
            for part in model.claims.phases()
        )
        n, ones = len(initial), mpmath.ones(len(initial), 1)
        system = mpmath.zeros(n + 1)
        system[0, 0] = mp((model.intensity + barrier.discount) / model.premium)
        system[0, 1:] = -mp(model.intensity / model.premium) * initial.T
        system[1:, 0], system[1:, 1:] = -generator * ones, generator
        at_x, slope_at_b = (
            mpmath.expm(system * mp(x))[0, :],
            (system * mpmath.expm(system * mp(b)))[0, :],
        )
        dividends = at_x[0] / slope_at_b[0]
        charges = [
            ((at_x - dividends * slope_at_b)[0, 1:] * start)[0]
            for start in (-(generator**-1) * ones, ones)
        ]
        return [sympy.Float(value, 150) for value in (dividends, *charges, dividends - charges[0])]


def test_reference_values():
    assert [str(value(2, 5, digits=30)) for value in values_of(MIXTURE)[:3]] == [
        "9.61847849525068382631453270276",
        "1.27694017416980673245964149106",
        "0.679502258607301355784778332488",
    ]
    assert [f"{float(MIXTURE.optimal_level(p)):.2f}" for p in ("deficit", 1)] == ["10.99", "10.78"]


def test_all_1080_levels():
    assert len(CELLS) == 1080
    for cell in CELLS:
        level = barrier_of(cell).optimal_level("deficit" if cell["objective"] == "net" else 0)
        assert_close(level(digits=19), sympy.Float(cell["level"], 25), 18)


def test_the_printed_net_tables_charge_one_and_not_the_deficit():
    cells = [c for c in CELLS if c["objective"] == "net" and c["claims"] != "exponential"]
    near = [abs(float(barrier_of(c).optimal_level(1)) - float(c["printed"])) <= 0.01 for c in cells]
    assert (len(near), sum(near)) == (240, 237)


@pytest.mark.parametrize("name", [n for n in cases.NUMERIC_MODELS if n not in ("wide rates",)])
def test_values_against_a_matrix_exponential(name):
    barrier = sr.HorizontalBarrier(cases.NUMERIC_MODELS[name], discount="1/20")
    x, b = sympy.Rational(3, 2), 40
    for solution, expected in zip(values_of(barrier), by_expm(barrier, x, b), strict=True):
        assert_close(solution(x, b, digits=40), expected, 39)
        assert_close(solution.lambdify()(1.5, 40), expected, 12)
        assert solution.check()
    deficit = barrier.deficit()
    assert_close(
        deficit.expr.subs(dict(zip(deficit.variables, (x, b), strict=True))).evalf(30, maxn=500),
        deficit(x, b, digits=30),
        27,
    )


@settings(max_examples=15)
@given(cases.laws, cases.rates, cases.rates, st.sampled_from([0, 3, "deficit"]))
def test_no_level_on_a_grid_beats_the_optimal_one(law, load, discount, penalty):
    barrier = sr.HorizontalBarrier(
        sr.CramerLundberg(law, premium=law.mean * (load + 1) / 2), discount=discount / 200
    )
    level = barrier.optimal_level(penalty)
    charge = barrier.deficit() if penalty == "deficit" else barrier.ruin_time_transform()
    grid = np.r_[float(level), np.linspace(0, 3 * float(level) + 30 * float(law.mean), 400)]
    value = barrier.dividends().lambdify()(0, grid) - (
        1 if penalty == "deficit" else penalty
    ) * charge.lambdify()(0, grid)
    assert value.max() <= value[0] + 1e-10 * abs(value).max()
    assert level.check()


def test_the_formulas_of_the_thesis():
    x, b = SYMBOLIC.dividends().variables
    root = sympy.sqrt((c * beta - lam - delta) ** 2 + 4 * c * beta * delta)
    r, s = ((lam + delta - c * beta + side * root) / (2 * c) for side in (1, -1))
    exp = sympy.exp
    nu = r * (r + beta) * exp(r * b) - s * (s + beta) * exp(s * b)
    expected = {
        SYMBOLIC.dividends(): ((r + beta) * exp(r * x) - (s + beta) * exp(s * x)) / nu,
        SYMBOLIC.deficit(): lam
        / (beta * c)
        * (r * exp(r * b + s * x) - s * exp(s * b + r * x))
        / nu,
        SYMBOLIC.optimal_level(): sympy.log(s**2 * (s + beta) / (r**2 * (r + beta))) / (r - s),
    }
    values = {**cases.VALUES, delta: sympy.Rational(1, 7), x: 1, b: 3}
    for solution, formula in expected.items():
        assert_close(solution.expr.subs(values).evalf(30), formula.subs(values), 28)
        assert_close(solution.subs(values)(digits=30), formula.subs(values), 28)
        assert sympy.count_ops(solution.expr) < 2 * sympy.count_ops(
            formula.xreplace({root: sympy.sqrt(sympy.expand(root**2))})
        )
        assert solution.check()
    assert "(r_1 + beta)*exp(r_1*x) - (r_2 + beta)*exp(r_2*x)" in str(SYMBOLIC.dividends())
    as_in_the_thesis = SYMBOLIC.dividends().latex(names={"r_1": "r", "r_2": "s"})
    assert r"\left(r + \beta\right) e^{r x} - \left(s + \beta\right) e^{s x}" in as_in_the_thesis
    assert SYMBOLIC.optimal_level().subs({**values, delta: 50})().is_zero


def test_symbols_at_higher_order():
    general = sr.HorizontalBarrier(cases.SYMBOLIC_MODELS["loading"], discount=delta)
    values = {**cases.VALUES, delta: sympy.Rational(1, 50)}
    for formula, special in zip(values_of(general), values_of(general.subs(values)), strict=True):
        point = dict(zip(formula.variables, (1, 3), strict=True))
        assert formula.subs(values)(1, 3) == special(1, 3)
        assert_close(formula.expr.subs({**values, **point}).evalf(20), special(1, 3, digits=20), 18)
    step = sympy.Rational(1, 10**15)
    up, down = (
        general.deficit().subs({**values, delta: values[delta] + h})(1, 3, digits=50)
        for h in (step, -step)
    )
    assert_close(
        general.deficit().diff(delta).subs(values)(1, 3, digits=20), (up - down) / (2 * step), 19
    )
    assert general.optimal_level(2).subs(values)() == general.subs(values).optimal_level(2)()


@pytest.mark.parametrize(
    "barrier",
    [MIXTURE, SYMBOLIC.subs({**cases.VALUES, delta: 0.1})],
    ids=["mixture", "exponential"],
)
def test_the_edges_of_the_domain(barrier):
    v, r, ell, net = values_of(barrier)
    assert_close(v(7, 5, digits=20), v(5, 5, digits=20) + 2, 19)
    assert (r(7, 5), ell(7, 5)) == (r(5, 5), ell(5, 5))
    assert [float(f(-2, 5)) for f in (v, r, ell, net)] == [0, 2, 1, -2]
    assert [float(f.diff("x")(5, 5)) for f in (v, r, net)] == [1, 0, 1]
    assert r.diff("x").lambdify()(5.0, 5.0) == 0
    best = barrier.optimal_level()
    assert_close(v(best, best, digits=20), v(best(digits=30), best(digits=30), digits=20), 19)
    far = barrier.model.gerber_shiu(discount=barrier.discount, penalty="deficit")
    assert r(3, 10**7, digits=30) == far(3, digits=30)
    for call in (
        lambda: v(1, -1),
        lambda: v.lambdify()(1, [2, -1]),
        lambda: v.subs({"b": -1}),
        lambda: r.diff("b").enclose(1, -1),
    ):
        with pytest.raises(sr.ParameterError, match="barrier must not be negative, got -1"):
            call()
    assert pickle.loads(pickle.dumps(r))(1, 2) == r(1, 2)
    assert sr.parse(repr(barrier)) == barrier


def test_zero_is_best_although_there_is_a_local_maximum():
    barrier = sr.HorizontalBarrier(TWO_PEAKS, discount=0.1)
    slope = barrier.dividends().diff("b")
    assert slope(0, 10.3422) > 0 > slope(0, 10.3424)
    assert barrier.optimal_level().expr == 0
    richer = sr.CramerLundberg(TWO_PEAKS.claims, intensity=10, premium=23)
    assert float(sr.HorizontalBarrier(richer, discount=0.1).optimal_level()) > 10


def test_a_level_that_is_exactly_on_the_verge_of_zero():
    # Here h''(0) = 0 exactly: c * lambda * f(0) = (lambda + delta)**2.
    def level(premium):
        return sr.HorizontalBarrier(
            sr.CramerLundberg(LAWS["mixture"], premium=premium), discount=2
        ).optimal_level()

    assert level(6).expr == level("5.999").expr == 0
    assert 0 < level(6 + sympy.Rational(1, 10**30))() < 1e-29


@pytest.mark.parametrize(
    "name", ["near double root", "wide rates", "irrational", "hipp-pfeifer", "huge loading"]
)
@pytest.mark.parametrize("penalty", [0, "deficit", 10**9])
def test_levels_of_awkward_models(name, penalty):
    barrier = sr.HorizontalBarrier(cases.NUMERIC_MODELS[name], discount="1e-4")
    level = barrier.optimal_level(penalty)
    assert level.check()
    assert_close(level(digits=300), level(digits=20), 19)


def test_dividends_need_no_positive_loading():
    barrier = sr.HorizontalBarrier(sr.CramerLundberg(LAWS["mixture"], loading=-0.3), discount=0.1)
    assert_close(barrier.dividends()(1, 4, digits=30), by_expm(barrier, 1, 4)[0], 29)
    assert barrier.optimal_level().expr == 0


def test_check_rejects_the_results_of_another_barrier():
    other = sr.HorizontalBarrier(MIXTURE.model, discount="0.0250000001")
    pairs = zip(
        *([*values_of(b), b.optimal_level(), b.optimal_level(2)] for b in (MIXTURE, other)),
        strict=True,
    )
    for right, wrong in pairs:
        assert not right.quantity.is_solved_by(wrong.view.formula)


def test_bad_input():
    for discount in (0, -1, float("nan")):
        with pytest.raises(sr.ParameterError, match="discount"):
            sr.HorizontalBarrier(TWO_PEAKS, discount=discount)
    with pytest.raises(sr.ParameterError, match="CramerLundberg"):
        sr.HorizontalBarrier(LAWS["mixture"], discount=1)
    for penalty in (-1, "deficits"):
        with pytest.raises(sr.ParameterError, match="penalty"):
            MIXTURE.optimal_level(penalty)
    with pytest.raises(sr.UnsupportedError, match="constant or 'deficit'"):
        MIXTURE.optimal_level(lambda y: y**2)


@needs_tex
def test_latex_fits_the_page(tmp_path):
    solutions = [sr.optimal_strategy(TWO_PEAKS, discount=0.1).value]
    for law in (LAWS["exponential"], cases.ERLANG_3.claims):
        model = sr.CramerLundberg(law, premium=1.6, interest=0.02)
        solutions += [
            model.ruin_probability(),
            sr.HorizontalBarrier(model, discount=0.05).deficit(),
        ]
    for barrier in (MIXTURE, SYMBOLIC, sr.HorizontalBarrier(cases.ERLANG_3, discount=delta)):
        solutions += [
            barrier.dividends(),
            barrier.net_dividends(),
            barrier.optimal_level(),
            barrier.optimal_level(1),
        ]
        solutions.append(
            barrier.model.gerber_shiu(discount=barrier.discount, penalty=lambda y: y**2)
        )
    assert_fits(everything(solutions), tmp_path)


@pytest.mark.parametrize("unit", ["1e-400", "1e400"])
def test_extreme_scales(unit):
    unit, claims = sympy.Rational(unit), sr.Erlang(shape=2, rate=2)
    plain = sr.HorizontalBarrier(sr.CramerLundberg(claims, premium=1.5), discount=0.05)
    model = sr.CramerLundberg(sr.Erlang(shape=2, rate=2 / unit), premium=3 * unit / 2)
    assert_close(
        sr.HorizontalBarrier(model, discount=0.05).optimal_level()(),
        plain.optimal_level()() * unit,
        14,
    )
    assert sr.HorizontalBarrier(plain.model, discount=10**6).optimal_level("deficit").expr == 0


@pytest.mark.parametrize("volatility", [0, 1])
def test_no_premium_is_refused_at_once(volatility):
    c = sympy.Symbol("c")
    general, unpaid = (
        sr.CramerLundberg(sr.Exponential(rate=1), premium=premium, volatility=volatility)
        for premium in (c, 0)
    )
    for call in (
        lambda: sr.HorizontalBarrier(unpaid, discount=0.1),
        lambda: sr.HorizontalBarrier(general, discount=0.1).dividends().subs({c: 0}),
        lambda: sr.LinearBarrier(unpaid, slope=0.1),
        lambda: sr.optimal_strategy(unpaid, discount=0.1),
    ):
        with pytest.raises(sr.ParameterError, match="needs a positive premium"):
            call()
