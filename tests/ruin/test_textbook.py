"""Time and severity of ruin, thresholds and injections: published values, and other routes."""

import pickle

import mpmath
import pytest
import sympy
from sympy import Eq, Heaviside, Piecewise, Rational, exp, oo

import symrisk as sr
from symrisk.results.printing.lines import Both, relations
from tests.draws import assert_digits, draws
from tests.equations.test_solve import CLAIMS, REFERENCE, SLOPE, SYMBOLIC, G, beta, c, g, lam, x

Q = Rational(1, 40)
u, delta = sympy.symbols("u delta", positive=True)


def barrier(model):
    return sr.HorizontalBarrier(model, discount=Q)


def threshold(model):
    return sr.Threshold(model, rate=0.4, discount=Q)


def owners(model):
    return sr.CapitalInjections(model, discount=Q, cost=1.5)


def noisy(model, penalty):
    model = sr.CramerLundberg(model.claims, premium=1.6, volatility=0.5)
    return model.gerber_shiu(discount=Q, penalty=penalty, oscillation=1 - penalty)


def both_above(x, y):
    return Heaviside(x - 2) * Piecewise((1, y > 1), (0, True))


ROWS = {
    "mean ruin time, given ruin": (lambda m: m.ruin_time_moment(1), 5),
    "second moment of the ruin time, given ruin": (lambda m: m.ruin_time_moment(2), 5),
    "mean ruin time under the barrier": (lambda m: barrier(m).mean_ruin_time(), 5, 10),
    "P(ruin with a deficit above 1)": (lambda m: m.deficit_tail(), 5, 1),
    "P(ruin from a surplus above 2)": (lambda m: m.surplus_tail(), 5, 2),
    "discounted, surplus before ruin above 2 and deficit above 1": (
        lambda m: m.gerber_shiu(discount=Q, penalty=both_above),
        5,
    ),
    "second moment of the dividends under the barrier": (
        lambda m: barrier(m).dividend_moment(2),
        5,
        10,
    ),
    "third moment of them": (lambda m: barrier(m).dividend_moment(3), 5, 10),
    "threshold at the rate 0.4: dividends": (lambda m: threshold(m).dividends(), 5, 10),
    "threshold: dividends from the capital 15": (lambda m: threshold(m).dividends(), 15, 10),
    "threshold: ruin probability": (lambda m: threshold(m).ruin_probability(), 5, 10),
    "threshold: ruin probability from the capital 15": (
        lambda m: threshold(m).ruin_probability(),
        15,
        10,
    ),
    "threshold: optimal level": (lambda m: threshold(m).optimal_level(),),
    "injections without a barrier": (lambda m: owners(m).injections(), 5, oo),
    "injections under the barrier": (lambda m: owners(m).injections(), 5, 10),
    "dividends with injections": (lambda m: owners(m).dividends(), 5, 10),
    "injections at the cost 1.5: optimal level": (lambda m: owners(m).optimal_level(),),
    "volatility 0.5: E[exp(-qT)] for ruin by oscillation": (lambda m: noisy(m, 0), 5),
    "volatility 0.5: E[exp(-qT)] for ruin by a claim": (lambda m: noisy(m, 1), 5),
}


def numerically(law):
    """The same law, by the numerical routes."""
    return sr.Layer(law)


@pytest.mark.parametrize("row", ROWS)
def test_the_reference_model(row):
    make, *point = ROWS[row]
    closed = make(sr.CramerLundberg(CLAIMS, premium=1.6))
    assert str(closed(*point, digits=25)) == REFERENCE[row] and closed.enclose(*point).proved
    assert pickle.loads(pickle.dumps(closed))(*point) == closed(*point)
    assert closed.latex() and closed.derivation.latex()
    scope = {}
    exec(sr.to_code(closed.subs({"b": oo}) if oo in point else closed, "mpmath", name="f"), scope)
    assert_digits(closed(*point, digits=12), scope["f"](*(p for p in point if p is not oo)), 12)
    numerical = make(sr.CramerLundberg(numerically(CLAIMS), premium=1.6))
    assert_digits(numerical(*point, digits=11), mpmath.mpf(REFERENCE[row]), 11)


def drawn_model(draw, **more):
    laws = [sr.Erlang(shape=draw.randint(1, 3), rate=draw.size(0.3, 3, 1)) for _ in range(2)]
    claims = draw.choice([sr.Mixture(weights=[0.3, 0.7], components=laws), sr.Exponential(rate=2)])
    more = {"loading": draw.choice([draw.size(1e-3, 3, 1), -draw.size(0.01, 0.5, 1)])} | more
    return sr.CramerLundberg(claims, volatility=draw.choice([0, 0, 0.1, 2]), **more)


@draws(8)
def test_moments_are_derivatives_in_the_discount(draw):
    model, capital, step = drawn_model(draw), draw.size(0.01, 30, 1), Rational(1, 10**40)
    first, second, third = (
        model.gerber_shiu(discount=k * step)(capital, digits=120) for k in range(3)
    )
    with mpmath.workdps(130):
        first, second, third = (mpmath.mpf(str(value)) for value in (first, second, third))
        assert_digits(model.ruin_time_moment(1)(capital), (1 - second / first) * 10**40, 15)
        assert_digits(
            model.ruin_time_moment(2)(capital), (first - 2 * second + third) / first * 10**80, 15
        )


@draws(8)
def test_strategies_against_their_equations(draw):
    model, discount = drawn_model(draw), draw.size(1e-4, 0.5, 1)
    rate, level = (
        model.premium * draw.choice([Rational(1, 50), Rational(9, 10)]),
        draw.size(0.1, 20, 1),
    )
    points, creeps = [level / 2, level, 3 * level], model.volatility != 0
    left = model.generator(G) - discount * G + Heaviside(x - level) * rate * (1 - SLOPE)
    solved = sr.solve(left, G, conditions=["bounded", *[Eq(g(0), 0)] * creeps])
    assert sr.Threshold(model, rate=rate, discount=discount).dividends()(points, level) == solved(
        points
    )
    start, owners = sympy.Symbol("start"), sr.CapitalInjections(model, discount=discount, cost=2)
    net = owners.net_dividends()
    left = model.generator(G, below=start + 2 * x) - discount * G
    ends = [Eq(SLOPE.subs(x, level), 1), *[Eq(SLOPE.subs(x, 0), 2)] * creeps]
    solved = sr.solve(left.subs(start, Rational(str(net(0, level, digits=40)))), G, conditions=ends)
    assert net([0, level / 2], level) == solved([0, level / 2])


@draws(6)
def test_joint_penalties_against_quadrature(draw):
    model, discount = drawn_model(draw), draw.choice([0, 0.1])
    a, k = draw.size(0.2, 3, 1), draw.size(0.2, 3, 1)
    penalty = draw.choice(
        [
            lambda x, y: x**2 * Heaviside(k - x - y) + y * Heaviside(x - a),
            lambda x, y: sympy.Min(y, k) * exp(-x) + sympy.Abs(x - a),
        ]
    )
    other = sr.CramerLundberg(
        numerically(model.claims), premium=model.premium, volatility=model.volatility
    )
    ours, theirs = (
        m.gerber_shiu(discount=discount, penalty=penalty)(1, digits=9) for m in (model, other)
    )
    assert ours == theirs


def test_exponential_claims_read_like_the_textbook():
    gap, decay = beta * c - lam, beta - lam / c
    assert sympy.simplify(SYMBOLIC.ruin_time_moment(1)(u) - (c + lam * u) / (c * gap)) == 0
    right = lam / (beta * c) * exp(-decay * u - beta * x)
    assert sympy.simplify(SYMBOLIC.deficit_tail()(u, x) - right) == 0
    for strategy in (
        sr.Threshold(SYMBOLIC, rate=sympy.Symbol("a", positive=True), discount=delta),
        sr.CapitalInjections(SYMBOLIC, discount=delta),
    ):
        assert len(str(strategy.dividends()).partition("where")[0]) < 450
        assert sr.parse(repr(strategy)) == strategy


def test_infinite_moments_and_injections():
    heavy = sr.CramerLundberg(sr.Lomax(shape=2.5, scale=1), premium=1)
    assert float(heavy.ruin_time_moment(1)(0)) == 6 and heavy.ruin_time_moment(2)(1) is oo
    assert sr.CramerLundberg(CLAIMS, premium=1).ruin_time_moment(1)(1) is oo
    endless = sr.CapitalInjections(
        sr.CramerLundberg(sr.Lomax(shape=1, scale=1), premium=2), discount=1
    )
    assert (endless.injections()(1, 2), endless.net_dividends()(1, 2)) == (oo, -oo)
    model = sr.CramerLundberg(CLAIMS, premium=1.6)
    assert sr.Threshold(model, rate=0.6).dividends()(1, 2) is oo
    finite = sr.Threshold(model, rate=1).dividends()([1, 5], 2, digits=10)
    assert finite == sr.Threshold(model, rate=1, discount=1e-20).dividends()([1, 5], 2, digits=10)


def test_the_best_threshold_is_global():
    """Azcue and Muler's model has a local best level beside 0; the premium decides between them."""
    for premium, is_zero in ((21.4, True), (22, False)):
        model = sr.CramerLundberg(sr.Erlang(shape=2, rate=1), intensity=10, premium=premium)
        strategy = sr.Threshold(model, rate=21, discount=0.1)
        level, value = strategy.optimal_level(), strategy.dividends()
        assert (level == 0) == is_zero
        assert value(0, level) >= max(value(0, [k / 4 for k in range(80)]))


def test_the_causes_add_up():
    model = sr.CramerLundberg(CLAIMS, premium=1.6, volatility=0.5)
    claim, creeping = (model.ruin_probability(cause=cause) for cause in ("claim", "oscillation"))
    assert (claim + creeping)(3) == model.ruin_probability()(3)
    assert (claim(0), creeping(0)) == (0.0, 1.0)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda m: sr.Threshold(m, rate=1.6), "below the premium"),
        (lambda m: sr.Threshold(m, rate=0.4).optimal_level(), "positive discount"),
        (lambda m: sr.CapitalInjections(m, discount=1, cost=0.9), "at least 1"),
        (lambda m: threshold(m).dividends()(1, -1), "must not be negative"),
        (lambda m: m.gerber_shiu(oscillation=1), "volatility"),
        (lambda m: m.gerber_shiu(penalty=lambda x, y: exp(x + y)), "no finite mean"),
        (lambda m: m.gerber_shiu(penalty=lambda x, y: exp(x)), "no finite mean"),
        (lambda m: m.ruin_probability(cause="luck"), "'claim' or 'oscillation'"),
        (lambda m: m.ruin_time_moment(1.5), "whole number"),
    ],
)
def test_bad_parameters(call, words):
    with pytest.raises(sr.ParameterError, match=words):
        call(sr.CramerLundberg(CLAIMS, premium=1.6))


@pytest.mark.parametrize(
    ("claims", "penalty"),
    [
        (sr.Lomax(shape=0.5, scale=1), lambda y: sympy.Max(y - 1, 0)),
        (sr.Lomax(shape=2, scale=1), lambda x, y: x),
        (sr.Weibull(shape=0.9, scale=1), lambda x, y: exp(x / 10)),
        (sr.LogNormal(mu=0, sigma=0.1), lambda x, y: exp(x)),
        (sr.Exponential(rate=1), lambda x, y: sympy.sqrt(x - 1)),
    ],
)
def test_a_penalty_without_a_mean_has_no_digits(claims, penalty):
    with pytest.raises(sr.ParameterError, match=r"infinite mean|no finite mean|not real"):
        sr.CramerLundberg(claims, premium=4).gerber_shiu(penalty=penalty)(0)


def test_penalties_from_no_capital_are_integrals_of_the_tail():
    claims = sr.Mixture(
        weights=[0.5, 0.5], components=[sr.Discrete({1: 1}), sr.Gamma(shape=0.5, rate=0.5)]
    )
    model = sr.CramerLundberg(claims, premium=2)
    assert_digits(model.gerber_shiu(penalty=lambda x, y: (x - 3) ** 2)(0), mpmath.mpf(17) / 6, 15)
    heavy = sr.CramerLundberg(sr.Lomax(shape=1.5, scale=1), premium=4)
    assert_digits(heavy.gerber_shiu(penalty=lambda y: sympy.Min(y, 3))(0, digits=8), 1, 8)
    atoms = sr.CramerLundberg(sr.Discrete({2: 0.5, 3: 0.5}), premium=4)
    assert float(atoms.gerber_shiu(penalty=lambda x, y: sympy.Max(x + y - 2, 0))(0)) == 3 / 8


def test_no_name_has_two_meanings():
    gamma = sr.CramerLundberg(sr.Gamma(shape=0.5, rate=0.5), premium=2)
    earning = sr.CramerLundberg(sr.Exponential(rate=1), premium=2, interest=0.05)
    for result in (
        threshold(gamma).dividends(),
        barrier(earning).dividend_moment(2),
        SYMBOLIC.gerber_shiu(penalty=lambda x, y: x * y, discount=delta),
    ):
        lefts = [part.lhs for part in relations(result.lines) if isinstance(part, Eq)]
        sides = [
            side for left in lefts for side in (left.args if isinstance(left, Both) else [left])
        ]
        names = [side.name for side in sides if side != sides[0] and "kappa" not in side.name]
        assert len(set(names)) == len(names) and sides[0].name not in names
    assert "1/40 - kappa(rho)" in str(threshold(gamma).dividends())


def test_an_infinite_moment_in_tables_and_arrays():
    moment = sr.CramerLundberg(CLAIMS, premium=1).ruin_time_moment(1)
    assert "oo" in str(moment.table([0, 1]))
    assert moment.lambdify()([-1, 1]).tolist() == [0, float("inf")]


def test_the_best_threshold_for_data_is_that_of_its_values():
    losses = sr.Empirical(sr.LogNormal(mu=0, sigma=0.5).sample(60, seed=1))
    strategy = sr.Threshold(sr.CramerLundberg(losses, loading=0.5), rate=0.5, discount=0.05)
    level, value = strategy.optimal_level(), strategy.dividends()
    best = float(level(digits=2))
    lower, middle, upper = value(0, [0.8 * best, best, 1.2 * best], digits=6)
    assert lower < middle > upper and value.subs({"b": level}).variables == value.variables[:1]
