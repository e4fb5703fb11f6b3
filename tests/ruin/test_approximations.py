import pytest
import sympy
from scipy import integrate, stats

import symrisk as sr

EXPONENTIAL = sr.CramerLundberg(sr.Exponential(rate=1), loading=0.1)


@pytest.mark.parametrize("name", ["cramer_lundberg", "de_vylder", "beekman_bowers"])
def test_exact_for_exponential_claims(name):
    beta, c = sympy.symbols("beta c", positive=True)
    model = sr.CramerLundberg(sr.Exponential(rate=beta), premium=c)
    assert sympy.simplify(model.approximation(name).expr / model.ruin_probability().expr) == 1


def test_kremers_figures_and_warning():
    kremer = EXPONENTIAL.approximation("kremer")
    assert round(1 - float(kremer(5)), 4) == 0.4243
    with pytest.warns(UserWarning, match="small capital"):
        assert round(1 - float(kremer(20)), 4) == 0.7736
    with pytest.warns(UserWarning, match="small capital"):
        assert (
            sr.CramerLundberg(sr.Exponential(rate=1), loading=0.5).approximation("kremer")(20) > 1
        )


def test_seal_against_nested_quadrature():
    def mass(y):
        return integrate.quad(stats.uniform(0, 2).sf, 0, y)[0] / 1.1

    def density(y):
        return mass(y) ** 2 / integrate.quad(lambda z: 1 - mass(z), 0, y)[0]

    renewals = mass(1.5) + integrate.quad(density, 0, 1.5)[0]
    seal = sr.CramerLundberg(sr.Uniform(low=0, high=2), loading=0.1).approximation("seal")
    assert float(seal(1.5)) == pytest.approx(1 - (1 + renewals) / 11)


@pytest.mark.parametrize("law", [sr.Gamma(shape=1.5, rate=1), sr.Discrete({1: 0.5, 3: 0.5})])
def test_all_are_close_at_a_small_loading(law):
    model = sr.CramerLundberg(law, loading=0.01)
    table = model.compare_approximations([10, 20])
    assert list(table.left_out) == ["subexponential"]
    assert len(table.rows) == 14
    for u, method, value, error in table.rows:
        assert abs(error) < 0.02
        assert float(value / model.ruin_probability()(u) - 1) == pytest.approx(
            float(error), 0.01, 2e-6
        )
        assert method == "exact" or u == 20 or model.approximation(method).check()


def test_what_does_not_apply_is_named():
    model = sr.CramerLundberg(sr.Pareto(shape=2.5, scale=1), loading=0.2)
    with pytest.raises(sr.ParameterError, match="3 finite moments"):
        model.approximation("de_vylder")
    with pytest.raises(sr.ParameterError, match="beekman_bowers"):
        model.approximation("bowers")
    assert model.approximation("subexponential").check()
