import csv
import pickle
from pathlib import Path

import mpmath
import pytest
import sympy

import symrisk as sr
from tests import cases
from tests.algebra.test_latex import assert_fits, everything, needs_tex
from tests.cases import assert_close, c

with (Path(__file__).parent.parent / "reference" / "linear_barrier.csv").open() as file:
    TABLE = list(csv.DictReader(file))
PAPER = sr.LinearBarrier(
    sr.CramerLundberg(sr.Erlang(shape=6, rate=6), premium=1.5), slope=1.1, discount=0.1
)
ERLANG_2 = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1.5)
EXPONENTIAL = sr.LinearBarrier(
    sr.CramerLundberg(sr.Exponential(rate=1), premium=1.5), slope=1.1, discount=0.1
)
a, delta = sympy.symbols("a delta", positive=True)


@pytest.mark.parametrize("column", ["survival", "dividends"])
def test_the_66_points(column):
    solution = PAPER.survival_probability() if column == "survival" else PAPER.dividends()
    values = solution([row["x"] for row in TABLE], [row["b"] for row in TABLE], digits=30)
    assert len(values) == 66
    for value, row in zip(values, TABLE, strict=True):
        assert_close(value, sympy.Float(row[column], 40), 28)
    bounds = solution.enclose(0, 0, digits=25)
    assert bounds.proved
    assert bounds.lower < sympy.Rational(TABLE[0][column]) < bounds.upper
    assert solution.check()


def test_the_bound_holds_at_low_accuracy():
    """A series that stops early must still enclose the value."""
    for digits in (1, 3, 6):
        solution = sr.LinearBarrier(ERLANG_2, slope=0.02).survival_probability()
        solution.view.formula.body.function._attempts.clear()
        bounds = solution.enclose(3, 5, digits=digits)
        assert bounds.lower < sympy.Rational("0.115634048483841456593880820724") < bounds.upper


@pytest.mark.parametrize(
    "barrier",
    [EXPONENTIAL, sr.LinearBarrier(ERLANG_2, slope=1.2, discount=0.1)],
    ids=["exponential", "erlang"],
)
def test_the_papers_terms_converge_to_the_values(barrier):
    count = 9 if barrier is EXPONENTIAL else 127
    for solution in (barrier.survival_probability(), barrier.dividends()):
        partial = solution.partial_sum(count, digits=None if barrier is EXPONENTIAL else 25)
        point = dict(zip(partial.variables, (sympy.S.Half, 1), strict=True))
        assert_close(sympy.re(partial.expr.subs(point).evalf(25)), solution(0.5, 1, digits=25), 18)


def test_complex_terms_satisfy_the_papers_conditions():
    first, *others = PAPER.survival_probability().terms(8, digits=30)
    assert (first.S, first.R[0], len(first.R)) == (0, 0, 7)
    for term, root, amplitude in zip(others, first.R[1:], first.A[1:], strict=False):
        misses = [term.R[0] + term.S - root, term.A[0] * term.R[0] + amplitude * root]
        misses += [
            sympy.Rational(3, 2) * r + sympy.Rational(11, 10) * term.S - 1 + (1 + r / 6) ** -6
            for r in term.R
        ]
        misses += [
            sum(w / (1 + r / 6) ** j for w, r in zip(term.A, term.R, strict=True)) for j in (1, 6)
        ]
        assert max(abs(sympy.expand(miss).evalf(30)) for miss in misses) < 1e-24


def test_closed_forms_in_symbols():
    general = sr.LinearBarrier(cases.SYMBOLIC_MODELS["exponential"], slope=a, discount=delta)
    values = {**cases.VALUES, a: 2, delta: sympy.Rational(1, 7)}
    for name in ("survival_probability", "dividends"):
        solution = getattr(general, name)()
        for exact, rounded in zip(
            solution.terms(3), solution.subs(values).terms(3, digits=30), strict=True
        ):
            for formula, number in zip(
                (exact.S, *exact.R, *exact.A), (rounded.S, *rounded.R, *rounded.A), strict=True
            ):
                assert_close(formula.subs(values), number, 28)
        assert solution.check()
    assert general.dividends_ignoring_ruin().check()


def test_the_limits_of_a_high_barrier_and_a_small_slope():
    barrier = sr.LinearBarrier(ERLANG_2, slope=0.5, discount=0.1)
    assert barrier.survival_probability()(2, 300) == ERLANG_2.survival_probability()(2)
    assert barrier.dividends()(997, 1000) == barrier.dividends_ignoring_ruin()(3)
    assert barrier.dividends()(0, 1000) < 1e-100
    flat = sr.HorizontalBarrier(ERLANG_2, discount=0.1).dividends()(1, 2)
    assert_close(
        sr.LinearBarrier(ERLANG_2, slope=1e-7, discount=0.1).dividends()(1, 2, digits=8), flat, 5
    )


@pytest.mark.parametrize(
    ("model", "slope", "discount"),
    [
        (sr.CramerLundberg(sr.Erlang(shape=12, rate=12), premium=1.5), 0.5, 0.1),
        (cases.DOUBLE_ROOT, 0.5, 0.1),
        (cases.NEAR_DOUBLE_ROOT, 0.5, 0.1),
        (cases.NUMERIC_MODELS["cyclic"], 0.2, 0.3),
        (cases.NUMERIC_MODELS["negative weight"], 1.49, 0.1),
        (cases.IRRATIONAL, 1, 0.1),
    ],
    ids=["twelve phases", "double root", "near double root", "cyclic", "steep", "irrational"],
)
def test_hard_cases_against_simulation(model, slope, discount):
    barrier = sr.LinearBarrier(model, slope=slope, discount=discount)
    run = sr.simulate(barrier, x=0.5, b=0.5, paths=40_000, seed=5)
    for name in ("survival_probability", "dividends"):
        solution, estimate = getattr(barrier, name)(), getattr(run, name)
        assert abs(solution(0.5, 0.5) - estimate.value) < 4 * estimate.stderr
        assert solution.check()


def test_a_double_root_in_the_first_term_of_the_dividends():
    # For the discount q = delta + a*rho, the roots include rho = 3 and a double one at -2.
    s, w, q = sympy.symbols("s w q")
    kappa = c * s - 1 - q + w / (1 + s) ** 2 + (1 - w) * 3 / (3 + s)
    (found,) = sympy.solve(
        [kappa.subs(s, 3), kappa.subs(s, -2), kappa.diff(s).subs(s, -2)], [c, w, q], dict=True
    )
    claims = sr.Mixture(
        weights=[found[w], 1 - found[w]],
        components=[sr.Erlang(shape=2, rate=1), sr.Exponential(rate=3)],
    )
    model = sr.CramerLundberg(claims, premium=found[c])
    slope = found[q] / 4
    barriers = [
        sr.LinearBarrier(model, slope=slope, discount=slope + gap)
        for gap in (0, sympy.Rational(1, 10**12))
    ]
    assert_close(*(barrier.dividends()(1, 2) for barrier in barriers), 10)
    with pytest.raises(sr.UnsupportedError, match="coincide"):
        barriers[0].dividends().terms(2)


def test_edges_and_derivatives():
    u, w = EXPONENTIAL.survival_probability(), EXPONENTIAL.dividends()
    assert (u(5, 2), float(u(-1, 2)), float(w(-1, 2))) == (u(2, 2), 0, 0)
    assert_close(w(5, 2), w(2, 2) + 3, 14)
    assert [float(f.diff("x")(2, 2)) for f in (u, w)] == [0, 1]
    with mpmath.workdps(25):
        slope = mpmath.diff(lambda b: w.lambdify("mpmath")(1, b), 2)
    assert_close(w.diff("b")(1, 2, digits=20), sympy.Float(slope, 25), 19)
    assert not w.diff("b").enclose(1, 2).proved
    assert w.lambdify()([1, 5], 2) == pytest.approx([float(w(1, 2)), float(w(5, 2))], rel=1e-12)
    assert_close(w.expr.subs({"x": 1, "b": 2}).evalf(20), w(1, 2, digits=20), 18)
    assert pickle.loads(pickle.dumps(w)).terms(2) == w.terms(2)
    assert sr.parse(repr(EXPONENTIAL)) == EXPONENTIAL
    hopeless = sr.LinearBarrier(
        sr.CramerLundberg(sr.Exponential(rate=1), premium=1), slope=0.5, discount=0.1
    )
    assert hopeless.survival_probability().expr == 0
    assert hopeless.dividends().check()


def test_check_rejects_the_series_of_another_barrier():
    other = sr.LinearBarrier(EXPONENTIAL.model, slope=1.1001, discount=0.1)
    for name in ("survival_probability", "dividends", "dividends_ignoring_ruin"):
        assert not getattr(EXPONENTIAL, name)().quantity.is_solved_by(
            getattr(other, name)().view.formula
        )


@pytest.mark.parametrize(
    "claims",
    [
        sr.Gamma(shape=0.7, rate=2),
        sr.Discrete({1: 0.5, 3: 0.5}),
        cases.CYCLIC,
        sr.Layer(cases.CYCLIC, deductible=0.2, limit=1),
        sr.Layer(sr.Gamma(shape=1.5, rate=1), deductible=1, limit=2),
    ],
    ids=repr,
)
def test_dividends_ignoring_ruin_for_any_law(claims):
    barrier = sr.LinearBarrier(sr.CramerLundberg(claims, premium=3), slope=1, discount=0.5)
    solution = barrier.dividends_ignoring_ruin()
    run = sr.simulate(barrier, x=499, b=500, paths=20_000, seed=3).dividends
    assert abs(solution(1) - run.value) < 4 * run.stderr
    assert_close(solution(-2), solution(0) + 2, 14)
    assert solution.check()


def test_bad_input():
    for slope, message in (
        (0, "HorizontalBarrier"),
        (1.5, "premium 3/2"),
        (-1, "got -1"),
        (float("nan"), "nan"),
    ):
        with pytest.raises(sr.ParameterError, match=message):
            sr.LinearBarrier(ERLANG_2, slope=slope)
    undiscounted = sr.LinearBarrier(ERLANG_2, slope=1)
    for ask in (undiscounted.dividends, undiscounted.dividends_ignoring_ruin):
        with pytest.raises(sr.ParameterError, match="discount"):
            ask()
    with pytest.raises(sr.ParameterError, match="barrier must not be negative"):
        undiscounted.survival_probability()(0, -1)
    for model in (
        sr.CramerLundberg(sr.Gamma(shape=0.5, rate=1), premium=2),
        sr.CramerLundberg(ERLANG_2.claims, premium=2, interest=0.1),
    ):
        with pytest.raises(sr.UnsupportedError, match="simulate"):
            sr.LinearBarrier(model, slope=1).survival_probability()


def test_past_the_limit_on_terms_it_says_how_many_digits_it_has(monkeypatch):
    monkeypatch.setattr("symrisk.limits.SERIES_TERMS", 25)
    with pytest.raises(sr.PrecisionError) as caught:
        sr.LinearBarrier(ERLANG_2, slope=0.987).survival_probability()(0, 0, digits=100)
    assert 3 < caught.value.digits < 100


@needs_tex
def test_latex_fits_the_page(tmp_path):
    general = sr.LinearBarrier(cases.SYMBOLIC_MODELS["exponential"], slope=a, discount=delta)
    gamma = sr.LinearBarrier(
        sr.CramerLundberg(sr.Gamma(shape=0.5, rate=1), premium=2), slope=1, discount=0.1
    )
    series = [
        PAPER.survival_probability(),
        PAPER.dividends(),
        general.survival_probability(),
        EXPONENTIAL.dividends(),
    ]
    parts = [everything([*series, *(b.dividends_ignoring_ruin() for b in (PAPER, general, gamma))])]
    parts += [solution.partial_sum(3).latex(display=True) for solution in series]
    parts.append(sr.solve_integral_equation(PAPER, x=0, b=0, samples=10, seed=1).derivation.latex())
    assert_fits("\n\n".join(parts), tmp_path)
