"""What is printed is right as it stands, and reads as an author would write it."""

import math
import re

import pytest
import sympy
from scipy.integrate import quad
from sympy import Rational

import symrisk as sr
from tests.algebra.reading import Reader
from tests.algebra.test_latex import assert_fits, needs_tex

beta, beta_1, beta_2, lam, c, delta, p, sigma, a = SYMBOLS = sympy.symbols(
    "beta beta_1 beta_2 lambda c delta p sigma a", positive=True
)
NUMBERS = map(Rational, "3/2 1/2 3 5/4 4 1/10 1/3 2/3 1/2".split())
VALUES = dict(zip(SYMBOLS, NUMBERS, strict=True))
TWO_PHASES = sr.Mixture(
    weights=[p, 1 - p], components=[sr.Exponential(rate=beta_1), sr.Exponential(rate=beta_2)]
)
EXPONENTIAL = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium=c)
MODELS = {
    "exponential": EXPONENTIAL,
    "volatile": sr.CramerLundberg(sr.Exponential(rate=beta), premium=c, volatility=sigma),
    "two phases": sr.CramerLundberg(TWO_PHASES, intensity=lam, premium=c),
    "loaded": sr.CramerLundberg(TWO_PHASES, intensity=lam, loading=a),
    "Erlang(2)": sr.CramerLundberg(sr.Erlang(shape=2, rate=beta), intensity=lam, premium=c),
    "Erlang(3)": sr.CramerLundberg(sr.Erlang(shape=3, rate=beta), premium=c),
    "real roots": sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1.5),
    "a pair": sr.CramerLundberg(sr.Erlang(shape=3, rate=3), premium=1.5),
    "many pairs": sr.CramerLundberg(sr.Erlang(shape=9, rate=9), premium=1.5),
}
QUANTITIES = {
    "ruin": lambda model: model.ruin_probability(),
    "its slope": lambda model: model.ruin_probability().diff(),
    "scale": lambda model: model.scale_function(discount=0.1),
    "deficit": lambda model: model.gerber_shiu(discount=0.1, penalty="deficit"),
    "barrier": lambda model: sr.HorizontalBarrier(model, discount=0.1).dividends(),
}


def assert_reads_right(solution, *points):
    values = {symbol: VALUES[symbol] for symbol in solution.parameters}
    numeric = solution.subs(values)
    for point in points:
        point = point[: len(solution.variables)]
        at = dict(zip(solution.variables, map(Rational, point), strict=True))
        read = Reader(solution.lines, values | at).value()
        assert abs(read / numeric(*point, digits=25) - 1) < 1e-18


@pytest.mark.parametrize("quantity", QUANTITIES)
@pytest.mark.parametrize("model", MODELS)
def test_a_reader_gets_the_value_from_the_printed_lines(model, quantity):
    assert_reads_right(QUANTITIES[quantity](MODELS[model]), (1, 2), (3, 2))


@pytest.mark.parametrize(
    "make",
    [
        lambda: sr.HorizontalBarrier(EXPONENTIAL, discount=delta).optimal_level(),
        lambda: sr.HorizontalBarrier(EXPONENTIAL, discount=delta).mean_ruin_time(),
        lambda: sr.HorizontalBarrier(MODELS["a pair"], discount=0.1).net_dividends(),
        lambda: sr.Threshold(EXPONENTIAL, rate=a, discount=delta).dividends(),
        lambda: sr.Threshold(EXPONENTIAL, rate=a).ruin_probability(),
        lambda: sr.Threshold(MODELS["real roots"], rate=0.25, discount=0.1).dividends(),
        lambda: sr.CapitalInjections(EXPONENTIAL, discount=delta, cost=2).net_dividends(),
        lambda: sr.SparreAndersen(
            sr.Erlang(shape=3, rate=beta), waits=sr.Erlang(shape=2, rate=2), premium=c
        ).ruin_probability(),
        lambda: EXPONENTIAL.gerber_shiu(discount=delta),
    ],
)
def test_so_she_does_for_strategies_and_renewal_arrivals(make):
    assert_reads_right(make(), (1, 2), (3, 2))


def test_the_reader_notices_a_wrong_line():
    psi = MODELS["two phases"].ruin_probability()
    *lines, (mean,) = psi.lines
    wrong = [*lines, (sympy.Eq(mean.lhs, 2 * mean.rhs),)]
    at = VALUES | {"u": 1}
    assert abs(Reader(wrong, at).value() - Reader(psi.lines, at).value()) > 0.01


def test_two_phase_ruin_takes_five_lines():
    psi = MODELS["two phases"].ruin_probability()
    assert len(repr(psi).splitlines()) == psi.latex().count("\\\\") + 1 == 5
    assert r"{c r_{i} \left(r_{j} - r_{i}\right)}" in psi.latex()


def test_the_barrier_has_cases_and_the_textbook_discriminant():
    source = sr.HorizontalBarrier(EXPONENTIAL, discount=delta).dividends().latex()
    assert r"\Delta = \left(\beta c - \delta - \lambda\right)^{2} + 4 \beta c \delta" in source
    assert source.index(r"x \leq b") < source.index(r"\end{cases}") < source.index(r"\Delta")


def test_an_equation_has_no_needless_denominators_and_real_parts_come_first():
    derivation = MODELS["a pair"].ruin_probability().derivation
    assert "/" not in repr(derivation["Differential equation"]).splitlines()[-1]
    assert re.search(r"s ~ -3\.899\d+ \+ 1\.274\d+\*I", repr(derivation["Roots"]))


def test_a_derivation_says_only_what_holds():
    assert "conjugate" not in repr(EXPONENTIAL.ruin_probability().derivation)
    data = sr.CramerLundberg(sr.Empirical(range(1, 40)), loading=0.2).ruin_probability()
    assert "density" not in repr(data.derivation) + sr.to_latex_document(data)
    assert "dF(y)" in data.derivation.latex()


@needs_tex
def test_long_parts_are_named_and_not_broken(tmp_path):
    weights, rates = sympy.symbols("p q", positive=True), sympy.symbols("beta_1:4", positive=True)
    law = sr.ExponentialMixture(weights=[*weights, 1 - sum(weights)], rates=rates)
    results = [
        sr.CramerLundberg(law, intensity=lam, premium=c).ruin_probability().laplace_transform(),
        MODELS["two phases"].adjustment_coefficient().diff(c),
        sr.HorizontalBarrier(EXPONENTIAL, discount=delta).dividend_moment(3),
    ]
    source = "\n\n".join(result.latex(display=True) for result in results)
    assert "T_{1}" in source
    assert r"\big/" not in source and r"\bigr)^" not in source
    assert_fits(source, tmp_path)


def test_an_author_chooses_the_letters():
    psi = MODELS["two phases"].ruin_probability()
    source = psi.latex(names={"psi": r"\Psi", "r": "R", beta_1: "gamma", "u": "x", lam: r"\hat{n}"})
    assert r"\Psi(x) =" in source and r"A_{1} e^{R_{1} x}" in source and r"\hat{n}" in source
    assert r"\beta_{1}" not in source and r"\beta_{2}" in source and "r_{" not in source


def test_a_letter_of_ours_makes_way_and_two_of_the_users_do_not():
    psi = MODELS["two phases"].ruin_probability()
    source = psi.latex(names={c: "A"})
    assert "A_{1}" not in source and r"\Lambda_{1}" in source
    assert psi.latex(names={c: "p", p: "c"}).count("p") > psi.latex().count("p")
    for names, cause in [
        ({c: "p"}, "would both print as p"),
        ({"z": "p"}, "there is no 'z'; the letters are"),
        ({"r_1": "R"}, "rename 'r' itself"),
        ({c: 3}, "maps symbols or names"),
        ("c", "must be a mapping"),
    ]:
        with pytest.raises(sr.ParameterError, match=cause):
            psi.latex(names=names)


@needs_tex
def test_chosen_names_stay_text(tmp_path):
    psi = MODELS["a pair"].ruin_probability()
    for name in (r"\input{none}", r"\hat{\input}", "50%", "$", "}"):
        names = {"P": name, "u": f"{name}{name}"}
        source = psi.derivation.latex(names=names)
        assert not re.search(r"\\input", source)
        assert_fits(source, tmp_path)


ONE = sr.Exponential(rate=1)
PLAIN = sr.CramerLundberg(ONE, premium=2)
THIN = sr.CramerLundberg(
    sr.ExponentialMixture(weights=["1/3", "2/3"], rates=[0.5, 2]), loading=1e-7
)


@pytest.mark.parametrize(
    "make",
    [
        lambda: sr.HorizontalBarrier(
            sr.CramerLundberg(ONE, loading=0.003), discount=1
        ).mean_ruin_time(),
        lambda: THIN.survival_probability(),
        lambda: THIN.gerber_shiu(penalty=lambda x, y: sympy.Heaviside(x + y - 2)),
    ],
)
def test_a_rounded_formula_gets_the_digits_that_its_terms_cancel(make):
    result = make()
    lines = result.decimal_lines(4)
    for point in (("1/2", 3), ("5/2", 5)):
        at = dict(zip(result.variables, map(Rational, point), strict=False))
        (piece, *_), *_ = lines
        numbers = {number: Rational(str(number)) for number in piece.atoms(sympy.Float)}
        read = Reader([(piece.xreplace(numbers),)], at).value()
        assert abs(sympy.N(read.doit() / result(*at.values()) - 1)) < 5e-3


def test_results_with_an_infinite_case_display():
    model = sr.CramerLundberg(ONE, premium=2, volatility=1)
    value = sr.CapitalInjections(model, discount=0.05, cost=1.5).dividends()
    assert "if b > 0 and x <= b" in " ".join(repr(value).split())
    assert r"\infty" in value.latex(digits=4)
    assert r"\infty" in sr.premium(sr.Lomax(shape=2, scale=1), "variance", 0.1).latex(digits=6)


def test_above_the_barrier_no_undefined_function_stands():
    barrier = sr.HorizontalBarrier(PLAIN, discount=0.05)
    assert_reads_right(barrier.dividend_moment(2), (3, 2))
    assert_reads_right(barrier.dividends().subs({"x": 2}), (1,), (3,))


def test_a_combination_of_two_models_states_both_and_keeps_its_definitions():
    first, second = (sr.HorizontalBarrier(PLAIN, discount=d).dividends() for d in (0.05, 0.1))
    gap = first - second
    assert gap.derivation["Result"].lines == tuple(gap.lines)
    assert_reads_right(gap, (1, 2))
    assert "In model 2, let $V_{2}(x, b)$" in sr.to_latex_document(gap, derivation=False)


def test_the_first_claim_under_a_barrier_meets_its_printed_equation():
    model = sr.SparreAndersen(ONE, waits=sr.Erlang(shape=2, rate=2), premium=1.5)
    value = sr.HorizontalBarrier(model, discount=0.05).dividends()
    right = value.derivation["Integral equation"].equations[0].rhs
    v = value.lambdify("numpy")

    def h(x):
        return quad(lambda y: float(v(x - y, 2)) * math.exp(-y), 0, x)[0]

    symbols = {s.name: s for s in right.function.free_symbols}
    integrand = right.function.subs({symbols["x"]: 1, symbols["b"]: 2}).doit()
    names = {"h": h, "k": lambda t: 4 * t * math.exp(-2 * t)}
    term = sympy.lambdify(symbols["t"], integrand, [names, "math"])
    assert quad(term, 0, 20, points=[2 / 3])[0] == pytest.approx(float(value(1, 2)), rel=1e-7)


def test_eulers_number_makes_way():
    assert r"\mathrm{e}^{" in EXPONENTIAL.ruin_probability().latex(names={c: "e"})
