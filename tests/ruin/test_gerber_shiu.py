import mpmath
import pytest
import sympy

import symrisk as sr
from tests import cases
from tests.cases import assert_close, beta, c, lam, mp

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


def test_bad_penalties():
    with pytest.raises(sr.ParameterError, match="no finite mean"):
        cases.ERLANG_3.gerber_shiu(penalty=sympy.exp(3 * y))
    for penalty in (sympy.sqrt(y), sympy.exp(-(y**2)), 1 / (1 + y)):
        with pytest.raises(sr.UnsupportedError, match="powers of the deficit"):
            cases.ERLANG_3.gerber_shiu(penalty=penalty)
    with pytest.raises(sr.ParameterError, match="name that symbol y"):
        cases.ERLANG_3.gerber_shiu(penalty=sympy.Symbol("z") ** 2)
    with pytest.raises(sr.ParameterError, match="discount"):
        cases.ERLANG_3.gerber_shiu(discount=-1)
