import mpmath
import numpy as np
import pytest
import sympy
from scipy.integrate import solve_ivp

import symrisk as sr
from tests import cases
from tests.cases import assert_close, beta, c, lam, theta
from tests.dividends.test_horizontal import LAWS, delta, values_of

MODELS = {
    name: sr.CramerLundberg(law, premium=1.6, interest=0.02)
    for name, law in {**LAWS, "cyclic": cases.CYCLIC}.items()
}


def by_runge_kutta(model, discount, start, points):
    """The function and its slope, from the equation with one convolution for each phase."""
    initial, generator = (np.array(part, dtype=float) for part in model.claims.phases())
    premium, interest, intensity = map(float, (model.premium, model.interest, model.intensity))

    def slope(x, state):
        first = ((intensity + discount) * state[0] - intensity * initial @ state[1:]) / (
            premium + interest * x
        )
        return np.r_[first, generator @ (state[1:] - state[0])]

    states = solve_ivp(slope, (0, points[-1]), start, "DOP853", points, rtol=1e-12, atol=1e-14).y.T
    return [(state[0], slope(x, state)[0]) for x, state in zip(points, states, strict=True)]


def test_reference_value():
    dividends = sr.HorizontalBarrier(MODELS["mixture"], discount=0.05).dividends()
    assert str(dividends(2, 5, digits=24)) == "7.53552151783353053012426"
    assert "Laplace transform" in [step.title for step in dividends.derivation]


@pytest.mark.parametrize("name", MODELS)
def test_against_runge_kutta(name):
    model = MODELS[name]
    generator = np.array(model.claims.phases().generator, dtype=float)
    ones = np.ones(len(generator))
    (h, _), (_, slope) = by_runge_kutta(model, 0.05, np.r_[1, 0 * ones], [2, 9])
    expected = [h / slope]
    for rest in (np.linalg.solve(-generator, ones), ones):
        (g, _), (_, g_slope) = by_runge_kutta(model, 0.05, np.r_[0, rest], [2, 9])
        expected.append(g - g_slope * h / slope)
    for solution, value in zip(
        values_of(sr.HorizontalBarrier(model, discount=0.05)), expected, strict=False
    ):
        assert float(solution(2, 9)) == pytest.approx(value, rel=1e-9)
        assert solution.check()
    (near, _), (far, _) = by_runge_kutta(model, 0, np.r_[1, 0 * ones], [2, 300])
    assert float(model.survival_probability()(2)) == pytest.approx(near / far, rel=1e-10)
    assert model.ruin_probability().check()
    assert_close(
        model.ruin_probability()(model.required_capital(1e-3), digits=20),
        sympy.Rational(1, 1000),
        19,
    )


def test_the_laplace_domain_solution_is_the_transform_of_the_series():
    dividends = sr.HorizontalBarrier(MODELS["combination"], discount=0.05).dividends()
    _, p, q = (
        sympy.lambdify(sympy.Symbol("s"), e.rhs)
        for e in dividends.derivation["Laplace transform"].equations
    )
    curve = dividends.subs({"b": 30}).lambdify("mpmath")
    transform = -mpmath.quad(lambda t: q(t) * mpmath.exp(mpmath.quad(p, [2, t])), [2, 2.05, 2.3, 3])
    direct = mpmath.quad(lambda x: mpmath.exp(-2 * x) * curve(x) / curve(0), [0, 2, 8, 25])
    assert float(transform) == pytest.approx(float(direct), rel=1e-10)


def test_exponential_claims_are_confluent_hypergeometric():
    model = sr.CramerLundberg(sr.Exponential(rate=beta), intensity=lam, premium=c, interest=theta)
    general = sr.HorizontalBarrier(model, discount=delta).dividends()
    values = {**cases.VALUES, delta: sympy.Rational(3, 10)}
    assert general.expr.has(sympy.hyper)
    point = dict(zip(general.variables, (2, 5), strict=True))
    assert_close(
        general.expr.subs({**values, **point}).evalf(30), general.subs(values)(2, 5, digits=30), 28
    )
    assert general.check()
    # Far out the closed form takes over from the series.
    special = general.subs(values)
    assert_close(
        special(99.9999999999999, 200, digits=20), special(100.0000000000001, 200, digits=20), 12
    )
    assert special(2, 10**9) > 0
    plain = model.subs({theta: 0})
    assert general.subs({**values, theta: 0})(2, 5) == sr.HorizontalBarrier(
        plain, discount=delta
    ).dividends().subs(values)(2, 5)
    assert model.ruin_probability().subs({theta: 0}).expr == plain.ruin_probability().expr


def test_the_printed_ruin_probability_reads_back():
    psi = MODELS["exponential"].ruin_probability()
    assert_close(sympy.sympify(str(psi).split("=")[1]).subs("u", 3).evalf(20), psi(3), 14)


@pytest.mark.parametrize("name", ["exponential", "mixture"])
def test_vanishing_interest_recovers_the_plain_model(name):
    def results(interest):
        model = sr.CramerLundberg(LAWS[name], premium=1.6, interest=interest)
        barrier = sr.HorizontalBarrier(model, discount=0.05)
        return [
            model.ruin_probability()(5),
            barrier.net_dividends()(2, 5),
            barrier.optimal_level("deficit")(),
        ]

    for near, plain in zip(results("1e-12"), results(0), strict=True):
        assert near != plain
        assert_close(near, plain, 9)


def test_ruin_in_the_far_tail_and_at_a_loss_making_premium():
    # Two equal phases in parallel hide the exponential law from nothing but the series' start.
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=0.5, interest=0.1)
    blurred = sr.ExponentialMixture(
        weights=["1/2", "1/2"], rates=[1, 1 + sympy.Rational(1, 10**40)]
    )
    series = sr.CramerLundberg(blurred, premium=0.5, interest=0.1).ruin_probability()
    for u in (0, 10, 400):
        assert_close(series(u, digits=30), model.ruin_probability()(u, digits=30), 29)
    assert series(400) < 1e-150
    assert series(-1) == 1.0


@pytest.mark.parametrize("penalty", [0, "deficit", 5])
def test_the_optimal_level_is_a_maximum(penalty):
    barrier = sr.HorizontalBarrier(MODELS["combination"], discount=0.03)
    level = barrier.optimal_level(penalty)
    charge = barrier.deficit() if penalty == "deficit" else barrier.ruin_time_transform()
    grid = [float(level), float(level) - 1e-4, float(level) + 1e-4, *range(0, 80, 2)]
    values = np.array(barrier.dividends()(0, grid, digits=25)) - (
        1 if penalty == "deficit" else penalty
    ) * np.array(charge(0, grid, digits=25))
    assert values.argmax() == 0
    assert level.check()


def test_what_interest_rules_out():
    for discount in (0.01, 0.02):
        barrier = sr.HorizontalBarrier(MODELS["mixture"], discount=discount)
        assert barrier.dividends()(0, 60) > barrier.dividends()(0, 30)
        with pytest.raises(sr.ParameterError, match="no finite level"):
            barrier.optimal_level()
    model = MODELS["mixture"]
    for ask in (
        model.adjustment_coefficient,
        lambda: sr.optimal_strategy(model, discount=1),
    ):
        with pytest.raises(sr.UnsupportedError, match="interest"):
            ask()
    with pytest.raises(sr.LimitError, match="patches"):
        model.ruin_probability()(10**9)


def test_a_finite_optimum_at_equal_rates():
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=0.5, interest=0.02)
    assert sr.HorizontalBarrier(model, discount=0.02).optimal_level().expr == 0


def test_tiny_interest_with_exponential_claims():
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=1.5, interest="1e-8")
    dividends = sr.HorizontalBarrier(model, discount=0.05).dividends()
    assert "hyper" in str(dividends.expr)
    assert dividends.check()
    assert dividends(1, 400) > 0
