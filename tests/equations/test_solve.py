"""``solve`` against published values, built-in quantities and matrix exponentials."""

import csv
import pickle
from pathlib import Path

import mpmath
import pytest
import sympy
from sympy import Eq, Heaviside, Integral, Limit, Piecewise, Rational, exp, oo, sin

import symrisk as sr
from tests.draws import assert_digits, draws, mpf

x, y, b = sympy.symbols("x y b")
g, h = sympy.symbols("g h", cls=sympy.Function)
G, H, SLOPE = g(x), h(x), g(x).diff(x)
lam, beta, c, delta, a = sympy.symbols("lambda beta c delta a", positive=True)
CLAIMS = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
MODEL, F, Q = sr.CramerLundberg(CLAIMS, premium=1.6), CLAIMS.pdf(y), Rational(1, 40)
SYMBOLIC = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium=c)
PAID = Piecewise((0, x < b), (0.4, True))
with (Path(__file__).parents[1] / "reference" / "reference_model.csv").open() as file:
    REFERENCE = dict(csv.reader(file))


def vanishes(function):
    return Eq(Limit(function, x, oo), 0)


def threshold_dividends(model=MODEL, paid=PAID, discount=Q):
    left = model.generator(G) - discount * G + paid * (1 - SLOPE)
    return sr.solve(left, G, conditions=["bounded"])


def threshold_ruin(model=MODEL, paid=PAID):
    return sr.solve(model.generator(G, below=1) - paid * SLOPE, G, conditions=[vanishes(G)])


def regimes():
    calm, rough = (sr.CramerLundberg(CLAIMS, intensity=i, premium=1.6) for i in (0.5, 2))
    system = [calm.generator(G, below=1) + (H - G) / 4, rough.generator(H, below=1) + (G - H) / 2]
    return sr.solve(system, [G, H], conditions=[vanishes(G), vanishes(H)])


def dual():
    return -0.6 * SLOPE + Integral((g(x + y) - G) * F, (y, 0, oo))


def erlang_waits():
    def phase(function):
        return (2 + Q) * function - Rational(8, 5) * function.diff(x)

    right = 4 * Integral(g(x - y) * F, (y, 0, x)) + 4 * Integral(F, (y, x, oo))
    return sr.solve(Eq(phase(phase(G)), right), G, conditions=["bounded"])


ROWS = {
    "mean ruin time under the barrier": lambda: sr.solve(
        Eq(MODEL.generator(G), -1), G, conditions=[Eq(SLOPE.subs(x, b), 0)]
    ),
    "threshold at the rate 0.4: dividends": threshold_dividends,
    "threshold: dividends from the capital 15": threshold_dividends,
    "threshold: ruin probability": threshold_ruin,
    "threshold: ruin probability from the capital 15": threshold_ruin,
    next(row for row in REFERENCE if row.startswith("two regimes")): lambda: regimes()[0],
    "ruin from the second": lambda: regimes()[1],
    "dual model with expenses 0.6: ruin probability": lambda: sr.solve(
        dual(), G, conditions=[Eq(g(0), 1), vanishes(G)]
    ),
    "dual model: dividends under the barrier": lambda: sr.solve(
        Piecewise((dual() - Q * G, x < b), (SLOPE - 1, True)), G, conditions={g(0): 0}
    ),
    "waits Erlang(2, rate 2): E[exp(-qT)]": erlang_waits,
}


@pytest.mark.parametrize("row", ROWS)
def test_the_reference_model(row):
    result, capital = ROWS[row]().subs({b: 10}), 15 if row.endswith("15") else 5
    assert str(result(capital, digits=25)) == REFERENCE[row]
    assert result.enclose(capital, digits=25).proved and result.check()


def test_the_best_threshold_is_a_maximum_over_a_parameter():
    level, _ = threshold_dividends().subs({x: 1}).maximize((b, 0, 12))
    assert_digits(level(digits=12), mpmath.mpf(REFERENCE["threshold: optimal level"]), 12)


@pytest.mark.parametrize(
    ("equation", "conditions", "right"),
    [
        (Eq(SLOPE + 2 * G + 5 * Integral(g(y), (y, 0, x)), 1), {g(0): 0}, exp(-x) * sin(2 * x) / 2),
        (Eq(G, x + Integral(sin(x - y) * g(y), (y, 0, x))), [], x + x**3 / 6),
        (
            G.diff(x, 2) + G - sin(x),
            {g(0): 0, SLOPE.subs(x, 0): 0},
            (sin(x) - x * sympy.cos(x)) / 2,
        ),
        (
            Eq(G, exp(-x) + Integral(exp(x - y) * g(y), (y, x, oo)) / 2),
            ["bounded"],
            4 * exp(-x) / 3,
        ),
        (SLOPE + G - Integral(g(x + y) * exp(y), (y, -x, 0)), {g(0): 1}, (1 + exp(-2 * x)) / 2),
        (SLOPE - G, ["bounded"], 0),
        (SLOPE - G + 1, {Limit(G, x, oo): 1}, 1),
    ],
)
def test_short_answers(equation, conditions, right):
    result = sr.solve(equation, G, conditions=conditions)
    assert sympy.expand(result.expr - right) == 0 and result.check()


def test_symbols_give_the_textbook_formulas():
    ruin = sr.solve(SYMBOLIC.generator(G, below=1), G, conditions=[vanishes(G)])
    assert sympy.simplify(ruin.expr - lam / (beta * c) * exp((lam / c - beta) * x)) == 0
    assert ruin.conditions == (beta * c > lam,)
    time = sr.solve(Eq(SYMBOLIC.generator(G), -1), G, conditions=[Eq(SLOPE.subs(x, b), 0)])
    r = beta - lam / c
    gerber = exp(r * b) / (lam * r**2) * (beta**2 - beta * lam / c * exp(-r * x)) - (
        1 + beta * x
    ) / (c * r)
    assert sympy.simplify(time.expr - gerber) == 0
    assert len(str(threshold_ruin(SYMBOLIC, a * Heaviside(x - b)))) < 700


def test_values_for_symbols_solve_afresh():
    general = sr.solve(SLOPE + a * G - exp(-b * x), G, conditions={g(0): 0})
    assert general.subs({a: 2, b: 2}).expr == x * exp(-2 * x)
    with pytest.raises(sr.ParameterError, match="contradict"):
        threshold_ruin(MODEL, a * Heaviside(x - 2)).subs({a: 0.7})  # ruin is certain


def test_an_interval():
    result = sr.solve(G.diff(x, 2) - G, G, conditions={g(1): 0, g(2): 1}, interval=(1, 2))
    assert_digits(result(1.5), mpmath.sinh(0.5) / mpmath.sinh(1), 15)
    with pytest.raises(sr.ParameterError, match="holds up to x = 2"):
        result(3)


def test_a_kink_in_the_right_side():
    result = sr.solve(SLOPE - sympy.Abs(x - 1) - sympy.Max(x - 2, 0), G, conditions={g(0): 0})
    assert result([1, 2, 4]) == [0.5, 1.0, 7.0]


def test_it_shows_the_steps_of_the_built_in_quantities():
    own = sr.solve(MODEL.generator(G, below=1), G, conditions=[vanishes(G)])
    for title in ("Annihilator", "Characteristic polynomial"):
        assert own.derivation[title] == MODEL.ruin_probability().derivation[title]
    assert pickle.loads(pickle.dumps(own))(3) == own(3)


@draws(6)
def test_the_generator_against_the_scale_function(draw):
    laws = [sr.Erlang(shape=draw.randint(1, 3), rate=draw.size(0.1, 10, 1)) for _ in range(2)]
    claims, volatility = sr.Mixture(weights=[0.3, 0.7], components=laws), draw.choice([0, 0.01, 2])
    model = sr.CramerLundberg(claims, loading=draw.size(1e-3, 5, 1), volatility=volatility)
    discount, level = draw.size(1e-6, 1, 1), draw.size(0.1, 50, 2)
    at_zero = [Eq(g(0), 0)] * (volatility != 0)
    left = model.generator(G, below=-x) - discount * G
    deficit = sr.solve(left, G, conditions=["bounded", *at_zero])
    known = model.gerber_shiu(discount=discount, penalty="deficit")
    assert deficit(level, digits=30) == known(level, digits=30)
    barrier = [Eq(SLOPE.subs(x, level), 1), *at_zero]
    dividends = sr.solve(model.generator(G) - discount * G, G, conditions=barrier)
    known = sr.HorizontalBarrier(model, discount=discount).dividends()
    assert dividends(level / 3, digits=30) == known(level / 3, level, digits=30)


@draws(8)
def test_systems_in_pieces_against_matrix_exponentials(draw):
    """The state is (g, h, the integral, exp(rate*x)); small whole numbers make roots repeat."""
    breaks = sorted(draw.sample([Rational(k, 3) for k in range(1, 9)], draw.randint(0, 2)))
    tables = [
        [[draw.randint(-2, 2) for _ in range(4)] for _ in "gh"] for _ in range(len(breaks) + 1)
    ]
    decay, rate, end = draw.randint(0, 2), draw.randint(-2, 1), Rational(3)
    state = [G, H, Integral(g(y) * exp(decay * (y - x)), (y, 0, x)), exp(rate * x)]
    conditions = [*(x < point for point in breaks), True]

    def right(i):
        sums = (sum(k * part for k, part in zip(t[i], state, strict=True)) for t in tables)
        return Piecewise(*zip(sums, conditions, strict=True))

    with mpmath.workdps(60):
        flow = mpmath.eye(4)
        for table, start, stop in zip(tables, [0, *breaks], [*breaks, end], strict=True):
            matrix = mpmath.matrix([*table, [1, 0, -decay, 0], [0, 0, 0, rate]])
            flow = mpmath.expm(matrix * mpf(stop - start)) * flow
        first = (2 - flow[1, 0] - flow[1, 3]) / flow[1, 1]  # h(0), so that h(end) = 2
        expected = flow[0, 0] + flow[0, 1] * first + flow[0, 3]
        equations = [Eq(SLOPE, right(0)), Eq(H.diff(x), right(1))]
        found, _ = sr.solve(equations, [G, H], conditions={g(0): 1, h(end): 2})
        assert_digits(found(end, digits=25), expected, 25)
    assert found.check()


@pytest.mark.parametrize(
    ("equation", "conditions", "error", "words"),
    [
        (G.diff(x, 3) + G, {g(0): 1}, sr.ParameterError, "2 conditions are missing"),
        (SLOPE + G, [g(0) - 1, g(0) - 2], sr.ParameterError, "contradict"),
        (SLOPE + G, {g(0): 1, g(1): 2}, sr.ParameterError, "1 condition is too many"),
        (SLOPE - G, [g(0) - 1, "bounded"], sr.ParameterError, "contradict"),
        (G.diff(x, 2) + G, {g(0): 0, g(sympy.pi): 1}, sr.ParameterError, "contradict"),
        (SLOPE + G, [g(0) == 1], sr.ParameterError, "sympy.Eq makes an equation"),
        (SLOPE + G, ["bonded"], sr.ParameterError, "'bounded'"),
        (SLOPE + G**2, [], sr.UnsupportedError, r"g\(x\)\*\*2"),
        (SLOPE + x * G, [], sr.UnsupportedError, r"x\*g\(x\) has a coefficient that changes"),
        (SLOPE - sympy.log(x), [], sr.UnsupportedError, r"log\(x\) is not made of"),
        (SLOPE + g(x - 1), [], sr.UnsupportedError, r"g\(x - 1\)"),
        (SLOPE + H, [], sr.UnsupportedError, r"h\(x\) is neither"),
        (SLOPE + Integral(g(x - y) / (1 + y), (y, 0, x)), [], sr.UnsupportedError, "a kernel that"),
        (SLOPE + Integral(g(x + y), (y, 0, oo)), [], sr.UnsupportedError, "does not decay"),
        (G.diff(x, 21) + G, [], sr.LimitError, "order of the equation is 21"),
        (SLOPE + G * sum(Heaviside(x - k) for k in range(1, 9)), [], sr.LimitError, "pieces is 9"),
    ],
)
def test_refusals_name_their_cause(equation, conditions, error, words):
    with pytest.raises(error, match=words):
        sr.solve(equation, G, conditions=conditions)
