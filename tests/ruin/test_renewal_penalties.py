"""Gerber-Shiu functions and the horizontal barrier, where the waits are not exponential."""

import csv
import pickle
from pathlib import Path

import mpmath
import pytest
import sympy

import symrisk as sr
from tests.draws import assert_digits, draws, mpf

with Path(__file__).parents[1].joinpath("reference", "reference_model.csv").open() as file:
    REFERENCE = dict(csv.reader(file))

EXPONENTIAL, ERLANG = sr.Exponential(rate=1), sr.Erlang(shape=2, rate=2)
MIXTURE = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
MODEL = sr.SparreAndersen(MIXTURE, waits=ERLANG, premium=1.6)
BARRIER = sr.HorizontalBarrier(MODEL, discount=0.025)
KINDS = {"dividends": (1, 0, 0), "deficit": (0, 0, 1), "ruin_time_transform": (0, 1, 0)}
KINDS["net_dividends"] = (1, 0, -1)
c, beta, delta, lam = sympy.symbols("c beta delta lambda", positive=True)


def phases(law):
    """The start and the generator of an Erlang law or a mixture, whose weights may be negative."""
    if isinstance(law, sr.ExponentialMixture):
        return mpmath.matrix([list(map(mpf, law.weights))]), -mpmath.diag(list(map(mpf, law.rates)))
    size = int(getattr(law, "shape", 1))
    steps = [[(j == i + 1) - (j == i) for j in range(size)] for i in range(size)]
    return mpmath.eye(size)[0, :], mpf(law.rate) * mpmath.matrix(steps)


def by_phases(barrier, kind, x, b):
    """A linear ODE for the value in each phase of the wait, and of a claim; no root is found."""
    (paid, constant, slope), model = KINDS[kind], barrier.model
    (alpha, waits), (start, claims) = phases(model.waits), phases(model.claims)
    n, m, premium = waits.rows, claims.rows, mpf(model.premium)
    flow = mpmath.zeros(n + m)
    flow[:n, :n] = (mpf(barrier.discount) * mpmath.eye(n) - waits) / premium
    flow[:n, n:] = waits * mpmath.ones(n, 1) * start / premium
    flow[n:, :n], flow[n:, n:] = -claims * mpmath.ones(m, 1) * alpha, claims
    below = (constant * mpmath.eye(m) - slope * claims**-1) * mpmath.ones(m, 1)
    slopes = flow * mpmath.expm(flow * mpf(b))
    free = mpmath.lu_solve(slopes[:n, :n], paid * mpmath.ones(n, 1) - slopes[:n, n:] * below)
    return (alpha * (mpmath.expm(flow * mpf(x)) * mpmath.matrix([*free, *below]))[:n, 0])[0]


def test_the_reference_model():
    found = {
        "waits Erlang(2, rate 2): E[exp(-qT)]": MODEL.gerber_shiu(discount=0.025),
        "those waits: discounted deficit": MODEL.gerber_shiu(discount=0.025, penalty="deficit"),
        "those waits: dividends under the barrier": BARRIER.dividends().subs({"b": 10}),
    }
    assert {k: str(v(5, digits=25)) for k, v in found.items()} == {k: REFERENCE[k] for k in found}


def drawn_law(draw):
    if draw.random() < 0.5:
        return sr.Erlang(shape=draw.randint(1, 4), rate=draw.size(0.5, 5))
    weight, rate = draw.size(0.05, 0.9), draw.size(0.2, 2)
    return sr.ExponentialMixture(weights=[weight, 1 - weight], rates=[rate, rate * draw.size(2, 9)])


@draws(8)
def test_a_barrier_against_the_ode_of_the_phases(draw):
    model = sr.SparreAndersen(drawn_law(draw), waits=drawn_law(draw), premium=draw.size(0.5, 5))
    barrier = sr.HorizontalBarrier(model, discount=draw.size(1e-4, 2))
    kind, b = draw.choice(list(KINDS)), draw.size(0.01, 8)
    x = b * draw.choice([0, 1, draw.size(0.01, 1)])
    with mpmath.workdps(160):
        assert_digits(getattr(barrier, kind)()(x, b, digits=30), by_phases(barrier, kind, x, b), 30)


def mixed(*weights):
    return sr.ExponentialMixture(weights=weights, rates=[1, 2, 3])


@pytest.mark.parametrize(
    ("model", "root"),
    [
        (sr.SparreAndersen(EXPONENTIAL, waits=mixed(1.17, -0.63, 0.46), premium=1), "7/2"),
        (sr.SparreAndersen(mixed(0.9, -1.6, 1.7), waits=ERLANG, premium=2), "-5/2"),
    ],
    ids=["growing", "decaying"],
)
def test_a_double_root(model, root):
    s, barrier = sympy.Symbol("s"), sr.HorizontalBarrier(model, discount=1)
    step = model.claims.laplace_transform(s) * model.waits.laplace_transform(1 - model.premium * s)
    assert [f.subs(s, sympy.Rational(root)) for f in (step, step.diff(s))] == [1, 0]
    net, deficit = barrier.net_dividends(), model.gerber_shiu(discount=1, penalty="deficit")
    with mpmath.workdps(200):
        assert_digits(net(1, 2, digits=30), by_phases(barrier, "net_dividends", 1, 2), 30)
        assert_digits(deficit(1, digits=20), by_phases(barrier, "deficit", 1, 50), 20)
    assert net.check()
    assert deficit.check()
    assert "roots or poles coincide" in str(net)
    assert deficit.latex()


@pytest.mark.parametrize("premium", [0.5, 1, 2])
@pytest.mark.parametrize("discount", [0, 0.1])
def test_exponential_waits_give_the_classical_function(premium, discount):
    asked = {"discount": discount, "penalty": lambda y: y**2 + sympy.exp(-y)}
    ours = sr.SparreAndersen(ERLANG, waits=EXPONENTIAL, premium=premium).gerber_shiu(**asked)
    classical = sr.CramerLundberg(ERLANG, premium=premium).gerber_shiu(**asked)
    assert ours([-1, 0, 3, 400], digits=25) == classical([-1, 0, 3, 400], digits=25)


@pytest.mark.parametrize("premium", [0.5, 1, 2])
def test_no_discount_is_the_limit_of_a_small_one(premium):
    model = sr.SparreAndersen(MIXTURE, waits=sr.Erlang(shape=3, rate=3), premium=premium)
    exact, near = (model.gerber_shiu(discount=d, penalty="deficit") for d in (0, "1e-40"))
    assert exact([0, 4]) == near([0, 4])
    assert exact.check()
    assert model.gerber_shiu()(4, digits=25) == model.ruin_probability()(4, digits=25)


@pytest.mark.parametrize("claims", [EXPONENTIAL, MIXTURE], ids=["exponential", "mixture"])
@pytest.mark.parametrize("discount", [0, 0.1])
def test_penalties_in_the_surplus_before_ruin(claims, discount):
    asked = {"discount": discount, "penalty": lambda x, y: x * y + sympy.exp(x / 5 - y)}
    ours = sr.SparreAndersen(claims, waits=EXPONENTIAL, premium=2).gerber_shiu(**asked)
    classical = sr.CramerLundberg(claims, premium=2).gerber_shiu(**asked)
    assert ours([0, 3], digits=25) == classical([0, 3], digits=25)
    assert MODEL.having(claims=claims).gerber_shiu(**asked).check()


def test_the_printed_amplitudes_of_a_penalty_in_two_arguments():
    """With exponential waits, Q is the constant that makes the printed quotient 0 at one root."""
    model = sr.SparreAndersen(EXPONENTIAL, waits=EXPONENTIAL, premium=2)
    result = model.gerber_shiu(discount=1, penalty=lambda x, y: x * y)
    formula, roots, (definition,), _ = result.lines
    amplitude, quotient = definition.args
    (s,), (u,) = quotient.free_symbols, result.variables
    left, right = sorted(sympy.solve(roots[-1].rhs))
    (constant,) = quotient.atoms(sympy.Function)
    quotient = quotient.subs(constant, sympy.solve(quotient, constant)[0].subs(s, right))
    written = formula[0].rhs.subs(amplitude, quotient).subs(s, left)
    assert written.subs(u, 2).evalf(20) - result(2, digits=20) == pytest.approx(0, abs=1e-18)


def test_a_far_barrier_loses_no_digits():
    assert BARRIER.deficit()(5, 10**6) == MODEL.gerber_shiu(discount=0.025, penalty="deficit")(5)
    assert BARRIER.dividends()(10**6, 10**6) == BARRIER.dividends()(1000, 1000)


def test_exponential_claims_read_like_the_textbook():
    model = sr.SparreAndersen(
        sr.Exponential(rate=beta), waits=sr.Erlang(shape=2, rate=lam), premium=c
    )
    transform = model.gerber_shiu(discount=delta)
    assert str(transform).startswith("m(u) = (1 - rho/beta)*exp(-rho*u)\n")
    dividends = sr.HorizontalBarrier(model, discount=delta).dividends()
    assert "Sum(C_j*beta/(r_j + beta), (j, 1, 3)) = 0" in str(dividends)
    assert "exp(b*r_j), (j, 1, 3)) = (delta/c)**(n - 1) for n = 1, 2" in str(dividends)
    values = {beta: 1, lam: 2, c: 2, delta: sympy.Rational(1, 10)}
    for result, point in ((transform, (1,)), (dividends, (1, 3))):
        written = result.expr.subs(values | dict(zip(result.variables, point, strict=True)))
        assert abs(written.evalf(20) - result.subs(values)(*point, digits=20)) < 1e-18


def test_derivatives_against_differences():
    step, at = sympy.Rational(1, 10**12), {delta: sympy.Rational(1, 40)}
    transform = MODEL.gerber_shiu(discount=delta).subs({"u": 5})
    dividends = sr.HorizontalBarrier(MODEL, discount=delta).dividends()
    for result, symbol, point in (
        (transform, delta, at),
        (dividends, delta, at | {"x": 5, "b": 10}),
        (dividends, "b", at | {"x": 5, "b": 10}),
        (dividends, "b", at | {"x": 15, "b": 10}),
        (dividends, "x", at | {"x": 5, "b": 10}),
    ):
        low, high = (result.subs(point | {symbol: point[symbol] + k * step}) for k in (-1, 1))
        difference = (high(digits=40) - low(digits=40)) / (2 * step)
        assert abs(result.diff(symbol).subs(point)(digits=20) / difference - 1) < 1e-18
    assert float(BARRIER.deficit().diff("x")(3, 3)) == 0


@pytest.mark.parametrize(("shape", "is_proved"), [(2, True), (3, True), (7, False)])
def test_the_best_level_for_one_capital(shape, is_proved):
    waits = sr.Erlang(shape=shape, rate=shape)
    barrier = sr.HorizontalBarrier(MODEL.having(waits=waits), discount=0.025)
    with pytest.raises(sr.UnsupportedError, match=r"depends on the capital.*maximize"):
        barrier.optimal_level()
    value = barrier.dividends()
    level, best = value.subs({"x": 1}).maximize(("b", 0, 30))
    assert level.enclose(digits=8).proved == is_proved
    b = float(level(digits=8))
    assert value(1, b - 1e-4) < best(digits=15) > value(1, b + 1e-4)
    assert max(value(1, list(range(31)))) < best(digits=15)


def test_the_best_level_moves_with_the_capital():
    value = BARRIER.dividends()
    first, second = (value.subs({"x": x}).maximize(("b", 0, 30))[0](digits=20) for x in (0, 10))
    assert 0 < abs(first - second) < 0.1


def test_exponential_waits_have_one_best_level():
    models = (
        MODEL.having(waits=sr.Exponential(rate=2)),
        sr.CramerLundberg(MIXTURE, intensity=2, premium=1.6),
    )
    ours, classical = (sr.HorizontalBarrier(m.having(premium=3), discount=0.025) for m in models)
    level = ours.optimal_level()
    assert level() == classical.optimal_level()()
    assert level() == ours.dividends().subs({"x": 1}).maximize(("b", 0, 30))[0]()


def test_text_pickles_and_code():
    assert sr.parse(repr(BARRIER)) == BARRIER
    symbolic = MODEL.gerber_shiu(discount=delta)
    for result, point in ((BARRIER.deficit(), (1, 3)), (symbolic.subs({delta: 1}), (2,))):
        assert pickle.loads(pickle.dumps(result))(*point) == result(*point)
        assert "r_{1}" in result.latex()
        assert "Lundberg equation" in result.derivation.latex()
        exec(sr.to_code(result, "mpmath", name="f"), scope := {})
        assert abs(scope["f"](*point) / result(*point) - 1) < 1e-14
    exec(sr.to_code(symbolic, "mpmath", name="f"), scope := {})
    assert abs(scope["f"](2, 1) / symbolic.subs({delta: 1})(2) - 1) < 1e-14


def test_refusals():
    with pytest.raises(sr.ParameterError, match="no finite mean"):
        MODEL.gerber_shiu(penalty=sympy.exp)
    with pytest.raises(sr.ParameterError, match="no finite mean"):
        MODEL.gerber_shiu(penalty=lambda x, y: sympy.exp(x))
    for penalty in (lambda y: sympy.Heaviside(y - 1), lambda x, y: sympy.exp(-x * y)):
        with pytest.raises(sr.UnsupportedError, match="simulate takes any"):
            MODEL.gerber_shiu(penalty=penalty)
    for method in (BARRIER.mean_ruin_time, lambda: BARRIER.dividend_moment(2)):
        with pytest.raises(sr.UnsupportedError, match="Poisson"):
            method()
    with pytest.raises(sr.ParameterError, match="discount"):
        sr.HorizontalBarrier(MODEL, discount=0)
    with pytest.raises(sr.ParameterError, match="must not be negative"):
        BARRIER.dividends()(1, -1)
    with pytest.raises(sr.ParameterError, match="CramerLundberg"):
        sr.optimal_strategy(MODEL, discount=1)
    with pytest.raises(sr.UnsupportedError, match="Poisson"):
        sr.solve_integral_equation(BARRIER, x=1, b=2)
