import pickle

import pytest
import sympy
from hypothesis import given, settings

import symrisk as sr
from tests import cases


@settings(max_examples=15)
@given(cases.laws)
def test_exponential_waits_give_the_classical_model(law):
    classical = sr.CramerLundberg(law, intensity=2, loading=0.3)
    model = sr.SparreAndersen(law, waits=sr.Exponential(rate=2), premium=classical.premium)
    assert model.ruin_probability()([0, 3], digits=25) == classical.ruin_probability()(
        [0, 3], digits=25
    )
    assert model.adjustment_coefficient()() == classical.adjustment_coefficient()()


@pytest.mark.parametrize(
    "waits",
    [sr.Erlang(shape=7, rate=7), sr.ExponentialMixture(weights=[0.2, 0.8], rates=[0.4, 1.6])],
)
@pytest.mark.parametrize("claims", [sr.Exponential(rate=1), sr.Erlang(shape=3, rate=3)])
def test_against_simulation(claims, waits):
    model = sr.SparreAndersen(claims, waits=waits, premium=1.5)
    psi, run = model.ruin_probability(), sr.simulate(model, x=1, paths=30_000, seed=5)
    assert abs(psi(1) - run.ruin_probability.value) < 4 * run.ruin_probability.stderr
    assert abs(psi(1) + model.survival_probability()(1) - 1) < 1e-14
    assert abs(psi.lambdify()([1.0])[0] / psi(1) - 1) < 1e-12
    assert str(psi(model.required_capital(0.01), digits=10)) == "0.01000000000"
    assert psi.check()
    assert sr.parse(repr(model)) == model
    assert pickle.loads(pickle.dumps(psi))(1) == psi(1)


def test_symbols_and_certain_ruin():
    c, waits = sympy.Symbol("c", positive=True), sr.Erlang(shape=2, rate=1)
    psi = sr.SparreAndersen(sr.Exponential(rate=2), waits=waits, premium=c).ruin_probability()
    assert psi.check()
    value = psi.expr.subs({c: sympy.Rational(6, 5), psi.variables[0]: 1})
    assert str(value.evalf(30)) == "0.0165636373244601144263972886605"
    assert psi.subs({c: "1/4"})(100) == 1.0


def test_other_laws_are_refused():
    with pytest.raises(sr.UnsupportedError, match="CramerLundberg"):
        sr.SparreAndersen(sr.Uniform(low=0, high=1), waits=sr.Exponential(rate=1), premium=1)
