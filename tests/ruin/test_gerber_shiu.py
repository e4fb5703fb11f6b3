import mpmath
import pytest
import sympy

import symrisk as sr
from tests import cases
from tests.cases import assert_close, beta, c, lam, mp
from tests.draws import draws

y, delta = sympy.Symbol("y"), sympy.Symbol("delta", positive=True)
PENALTIES = [3, y, y**2 - y + 1, sympy.exp(-2 * y), y * sympy.exp(y / 10), 2**-y]


@pytest.mark.parametrize("penalty", PENALTIES, ids=str)
@pytest.mark.parametrize(
    ("model", "discount"),
    [
        (cases.ERLANG_3, "1/10"),
        (cases.NUMERIC_MODELS["exponential"], "1/10"),
        (cases.DOUBLE_ROOT, 0),
        (sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1), 0),
        (sr.CramerLundberg(sr.Erlang(shape=3, rate=2), premium=1), 0),
    ],
    ids=["complex", "exponential", "double root", "no loading", "loss"],
)
def test_the_equation_holds_by_quadrature_and_nothing_grows(model, discount, penalty):
    solution = model.gerber_shiu(discount=discount, penalty=penalty)
    m, w = solution.lambdify("mpmath"), sympy.lambdify(y, penalty, "mpmath")
    f = sympy.lambdify(y, model.claims.pdf(y), "mpmath")
    after_claim = mpmath.quad(lambda z: m(2 - z) * f(z), [0, 2]) + mpmath.quad(
        lambda z: w(z) * f(2 + z), [0, 10, 100, 400]
    )
    income = model.premium * solution.diff()(2) - (
        model.intensity + sympy.Rational(discount)
    ) * solution(2)
    assert float(income) == pytest.approx(float(-mp(model.intensity) * after_claim), rel=1e-11)
    assert abs(solution(10**6)) < 100
    assert_close(solution(-2), sympy.S(penalty).subs(y, 2), 14)
    assert_close(solution.expr.subs("u", 2).evalf(20), solution(2, digits=20), 18)
    assert solution.check()


def test_special_cases():
    assert cases.ERLANG_3.gerber_shiu().expr == cases.ERLANG_3.ruin_probability().expr
    assert cases.ERLANG_3.gerber_shiu(discount=1, penalty=0).expr == 0
    spellings = ["deficit", y, sympy.Symbol("y", positive=True), lambda d: d, sympy.Lambda(y, y)]
    assert len({cases.ERLANG_3.gerber_shiu(discount=1, penalty=p)(2) for p in spellings}) == 1
    k = sympy.Symbol("K")
    assert cases.ERLANG_3.gerber_shiu(discount=1, penalty=k).subs({k: 3})(
        2
    ) == cases.ERLANG_3.gerber_shiu(discount=1, penalty=3)(2)


def test_exponential_claims_in_symbols():
    m = cases.SYMBOLIC_MODELS["exponential"].gerber_shiu(discount=delta)
    root = (
        lam + delta - c * beta - sympy.sqrt((c * beta - lam - delta) ** 2 + 4 * c * beta * delta)
    ) / (2 * c)
    values = {**cases.VALUES, delta: sympy.Rational(1, 9), m.variables[0]: 2}
    assert_close(m.expr.subs(values), ((1 + root / beta) * sympy.exp(2 * root)).subs(values), 30)


def test_a_penalty_of_any_smooth_form():
    """For exponential claims the deficit is exponential too."""
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    right = sympy.E * sympy.expint(1, 1) / 2
    assert_close(model.gerber_shiu(penalty=1 / (1 + y))(0, digits=6), right, 5)


def test_bad_penalties():
    with pytest.raises(sr.ParameterError, match="no finite mean"):
        cases.ERLANG_3.gerber_shiu(penalty=sympy.exp(3 * y))
    with pytest.raises(sr.UnsupportedError, match="with Piecewise"):
        cases.ERLANG_3.gerber_shiu(penalty=sympy.floor(y))
    with pytest.raises(sr.ParameterError, match="name that symbol y"):
        cases.ERLANG_3.gerber_shiu(penalty=sympy.Symbol("z") ** 2)
    with pytest.raises(sr.ParameterError, match="discount"):
        cases.ERLANG_3.gerber_shiu(discount=-1)


def test_with_a_volatility_it_is_ruin_by_creeping_plus_ruin_by_a_claim():
    claims = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
    for law in (claims, sr.Layer(claims)):
        model = sr.CramerLundberg(law, premium=1.6, volatility=0.5)
        # The two rows of tests/reference/reference_model.csv.
        right = sympy.Rational("0.007447903228689794780587678") + sympy.Rational(
            "0.1542000813304963122685408"
        )
        assert_close(model.gerber_shiu(discount=0.025)(5, digits=25), right, 24)


@draws(12)
def test_the_numerical_routes_give_the_closed_form(draw):
    """A layer that pays everything hides that its law is rational."""
    claims = sr.Erlang(shape=draw.choice([1, 2, 7, 25]), rate=draw.size(0.01, 100))
    rates = {"loading": draw.choice([0, -draw.size(1e-3, 0.5), draw.size(1e-4, 50)])}
    rates["volatility"] = draw.choice([0, draw.size(1e-3, 3) * claims.mean])
    discount = draw.choice([0, draw.size(1e-9, 5)])
    penalty = sympy.S(draw.choice(PENALTIES)).subs(y, y / claims.mean)
    capital = draw.size(1e-4, 300) * claims.mean
    closed, numerical = (
        sr.CramerLundberg(law, **rates).gerber_shiu(discount=discount, penalty=penalty)
        for law in (claims, sr.Layer(claims))
    )
    assert numerical(capital, digits=15) == closed(capital, digits=15)


@pytest.mark.parametrize(
    "model",
    [
        sr.CramerLundberg(sr.Lomax(shape=4, scale=3), premium=1.3),
        sr.CramerLundberg(sr.LogNormal(mu=0, sigma=1), premium=2),
        sr.CramerLundberg(sr.Empirical(sr.Gamma(shape=2, rate=2).sample(200, seed=1)), premium=1.2),
        sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=0.9, interest=0.05),
    ],
    ids=["Lomax", "lognormal", "data", "interest"],
)
def test_any_model_against_simulation_and_the_ruin_probability(model):
    run = sr.simulate(model, x=3, discount=0.1, paths=60_000, seed=2)
    for penalty, estimate in ((1, run.ruin_time_transform), ("deficit", run.deficit)):
        value = model.gerber_shiu(discount=0.1, penalty=penalty)(3, digits=5)
        assert abs(value - estimate.value) < 4 * estimate.stderr
    ruin = model.ruin_probability()(3, digits=6)
    assert (
        model.gerber_shiu()(3, digits=6) == model.gerber_shiu(discount=1e-12)(3, digits=6) == ruin
    )


def test_the_deficit_from_zero_has_the_claims_ladder_law():
    """Its density is intensity/premium times the tail, for every law."""
    model = sr.CramerLundberg(sr.Lomax(shape=4, scale=3), premium=2)
    assert model.gerber_shiu(penalty=y**2).subs({"u": 0}).expr == model.claims.moment(3) / 6
    for penalty, message in (
        (y**3, "infinite moment of order 4"),
        (sympy.exp(y / 9), "no finite mean"),
    ):
        with pytest.raises(sr.ParameterError, match=message):
            model.gerber_shiu(penalty=penalty)


def test_a_parameter_that_is_an_estimate_proves_nothing_on_any_call():
    premium = sr.CramerLundberg(sr.Discrete({1: 0.5, 2: 0.5}), premium=3)
    level = sr.HorizontalBarrier(premium, discount=0.1).optimal_level()
    psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=level).ruin_probability()
    assert [psi.enclose(1, digits=3).proved for _ in range(2)] == [False, False]
