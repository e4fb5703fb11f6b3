import csv
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
import sympy

import symrisk as sr
from tests.draws import assert_digits

REFERENCE_CLAIMS = sr.ExponentialMixture(weights=["1/3", "2/3"], rates=["1/2", 2])
LOGNORMAL = sr.Compound(sr.Poisson(mean=100), sr.LogNormal(mu=0, sigma=2))
LOSSES = sr.Empirical((1 + np.random.default_rng(3).pareto(1.3, 500)).round(6))
lam, beta, p, x = sympy.symbols("lambda beta p x", positive=True)
with Path(__file__).parents[1].joinpath("reference", "reference_model.csv").open() as file:
    REFERENCE = {row["quantity"]: row["value"] for row in csv.DictReader(file)}


def poisson(mean, claims, **options):
    return sr.Compound(sr.Poisson(mean=mean), claims).distribution(**options)


def test_the_lognormal_benchmark():
    law, sharp = LOGNORMAL.distribution(), LOGNORMAL.distribution(digits=16)
    found = [law.quantile(0.999), law.tvar(0.999), law.sf(5853)]
    assert list(map(str, found)) == ["5853.060117", "9470.706884", "0.001000026679"]
    assert (found[0].digits, found[0].error, found[0].proved) == (10, 5e-7, False)
    assert str(sharp.quantile(0.999)) == "5853.060117049744"
    assert str(sharp.tvar(0.999)) == "9470.706883659075"
    assert str(sharp.sf(5853)) == "0.001000026679365932"
    assert 0 < law.error_bound < 1e-10


def test_the_reference_model():
    law = poisson(10, REFERENCE_CLAIMS, digits=25)
    assert str(law.sf(15)) == REFERENCE["Poisson(10) claims: P(S > 15)"]
    assert str(law.quantile(0.995)) == REFERENCE["that total: VaR at 0.995"]
    assert str(law.tvar(0.995)) == REFERENCE["that total: TVaR at 0.995"]


def test_closed_forms():
    geometric = sr.Compound(sr.Geometric(p=0.2), sr.Exponential(scale=100))
    assert geometric.distribution(exact=True).cdf(500) == 1 - 4 / sympy.E / 5
    assert geometric.distribution(exact=True).quantile(0.99) == 500 * sympy.log(80)
    assert geometric.distribution().quantile([0.1, 0.2]).tolist() == [0, 0]
    general = sr.Compound(sr.Geometric(p=p), sr.Exponential(rate=beta)).distribution(exact=True)
    assert sympy.simplify(general.sf(x) - (1 - p) * sympy.exp(-beta * p * x)) == 0
    bessel = poisson(lam, sr.Exponential(rate=beta), exact=True)
    assert bessel.pdf(x).has(sympy.besseli)
    values = {lam: 3, beta: 2, x: 1}
    assert abs((bessel.cdf(x).diff(x) - bessel.pdf(x)).subs(values).n(30)) < 1e-25
    assert bessel.pmf(0) == sympy.exp(-lam)


@pytest.mark.parametrize(
    "model",
    [
        sr.Compound(sr.Poisson(mean=3), sr.Exponential(rate=2), deductible=0.5),
        sr.Compound(sr.Binomial(n=3, p=0.4), sr.Erlang(shape=2, rate=1)),
        sr.Compound(sr.NegativeBinomial(n=2, p=0.3), REFERENCE_CLAIMS),
        sr.Compound(sr.ZeroModified(sr.Geometric(p=0.5), p0=0), sr.Erlang(shape=3, rate=2)),
        sr.Compound(sr.Geometric(p=0.5), REFERENCE_CLAIMS)
        + sr.Portfolio([(sr.Exponential(rate=1), 0.1, 2)]),
    ],
    ids=range(5),
)
def test_closed_forms_against_inversion(model):
    exact, inverted = model.distribution(exact=True), model.distribution(digits=25)
    for name, argument in [("cdf", 2), ("pdf", 2), ("pdf", 0), ("stop_loss", 30), ("tvar", 0.99)]:
        right = sympy.N(getattr(exact, name)(argument), 35)
        assert abs(getattr(inverted, name)(argument) - right) <= right * 1e-24
    assert abs(inverted.quantile(0.99) / sympy.N(exact.quantile(0.99), 35) - 1) < 1e-24


def test_what_has_no_closed_form_says_so():
    with pytest.raises(sr.UnsupportedError, match="digits="):
        LOGNORMAL.distribution(exact=True)
    with pytest.raises(sr.UnsupportedError, match="no density"):
        poisson(50, LOSSES).pdf(100)
    with pytest.raises(sr.PrecisionError, match=r"about [6-9] digits"):
        poisson(50, LOSSES, digits=14).cdf(200)


def test_an_infinite_mean():
    law = poisson(3, sr.Lomax(shape=0.5, scale=1))
    assert law.mean == law.std == law.tvar(0.9) == law.stop_loss(5) == math.inf
    assert law.sf(1e30) == 3e-15


def test_atoms_gaps_and_ends():
    law = sr.Compound(sr.Binomial(n=2, p=0.5), sr.Exponential(rate=1), limit=1).distribution()
    none, top = 1 / 4, math.exp(-1)
    assert law.pmf([0, 0.5, 1, 2]) == pytest.approx([none, 0, top / 2, top**2 / 4], rel=1e-9)
    assert (law.quantile(0.7), law.quantile(0.99), law.quantile(1)) == (1, 2, 2)
    assert (law.sf(2), law.stop_loss(2), law.cdf(-1), law.tvar(0.99)) == (0, 0, 0, 2)
    assert law.cte(0.7) == pytest.approx(1 + law.stop_loss(1) / law.sf(1), rel=1e-9)
    assert law.cte(0.7) > law.tvar(0.7)
    assert law.pdf(1) == pytest.approx(top / 2 + top / 4, rel=1e-9)
    with pytest.raises(sr.ParameterError, match="largest possible"):
        law.cte(0.99)
    spaced = poisson(1, sr.Uniform(low=2, high=3))
    assert spaced.pdf([1, 3.5]).tolist() == [0, 0]
    assert spaced.cdf(3.5) == pytest.approx(2 / math.e, rel=1e-9)


def test_tails_beyond_the_doubles():
    law = poisson(1e4, sr.Gamma(shape=0.5, rate=1))
    assert (law.cdf(100), law.sf(1e6), law.cdf(1e6)) == (0, 0, 1)
    exact = poisson(2, sr.Exponential(rate=1), exact=True).sf(400)
    assert poisson(2, sr.Exponential(rate=1), digits=12).sf(400) == sympy.N(exact, 12)


def test_sums_of_totals():
    fire = sr.Compound(sr.NegativeBinomial(n=2, p=0.5), sr.Gamma(shape=0.5, rate=1))
    twice = sr.Compound(sr.NegativeBinomial(n=4, p=0.5), fire.claims).distribution()
    total = sum([fire, fire])
    assert sr.parse(repr(total)) == total == pickle.loads(pickle.dumps(total))
    assert total.distribution().quantile(0.99) == twice.quantile(0.99)
    assert (fire.distribution() + fire.distribution()).sf(7) == twice.sf(7)
    assert total.std == sympy.sqrt(2 * fire.variance)
    lives, coins = (
        sr.Portfolio([(3, 0.5)]),
        sr.Compound(sr.Binomial(n=1, p=0.5), sr.Discrete({"1/2": 1})),
    )
    both = (lives + coins).distribution(exact=True)
    assert both.pmf([0, 0.5, 3, 3.5]) == [sympy.Rational(1, 4)] * 4
    assert both.variance == (lives + coins).variance
    shifted = (lives + fire).distribution()
    assert shifted.cdf(4) == pytest.approx(fire.distribution().cdf([1, 4]).mean(), rel=1e-9)
    with pytest.raises(sr.ParameterError, match="differ in step"):
        fire.distribution() + fire.distribution(step=1)


def test_data_beside_its_discretisation():
    law, lattice = poisson(197, LOSSES), poisson(197, LOSSES, step=0.01)
    assert law.quantile(0.995).digits >= 6
    assert abs(law.quantile(0.995) - lattice.quantile(0.995)) < 0.01
    assert law.tvar(0.995) == pytest.approx(lattice.tvar(0.995), rel=1e-6)
    merged = sr.Compound(sr.Poisson(mean=97), LOSSES) + sr.Compound(sr.Poisson(mean=100), LOSSES)
    assert merged.distribution().sf(900) == pytest.approx(law.sf(900), rel=1e-6)


def test_it_is_verified_drawn_and_exported():
    law = poisson(3, sr.Exponential(rate=1))
    bessel = poisson(3, sr.Exponential(rate=1), exact=True)
    report = sr.verify(lambda x: float(bessel.sf(float(x))), law.sf)
    assert (report.ok, report.proved, len(report.rows) > 5) == (True, False, True)
    assert not sr.verify(poisson(3, sr.Exponential(rate=1), step=0.1).sf, law.sf, rtol=1e-4).ok
    points, heights = sr.plot(law).lines[0].get_data()
    assert heights[50] == pytest.approx(law.pdf(points[50]), rel=1e-3)
    assert sr.plot(poisson(50, LOSSES)).get_ylabel() == "density $f_S(x)$"
    assert "estimated" in sr.to_latex_document(law, at=[1])
    points, masses = law.to_numpy()
    assert masses[:11].sum() == pytest.approx(law.cdf(points[10]), rel=1e-8)
    assert law.to_frame([1, 2])["sf"].tolist() == law.sf([1, 2]).tolist()
    assert pickle.loads(pickle.dumps(law)).cdf(1) == law.cdf(1)


def test_a_lower_tail_keeps_its_digits_after_an_upper_one():
    claims = sr.Layer(LOSSES, limit=30)
    law, lattice = poisson(197, claims), poisson(197, claims, step=0.01, method="panjer")
    assert law.sf(900) > 0
    assert law.cdf(250) == pytest.approx(lattice.cdf(249.99) + lattice.pmf(250) / 2, rel=2e-3)
    assert law.cdf(250).digits >= 6


def test_a_cte_on_an_atom_leaves_that_atom_out():
    """The values are from Panjer's recursion in cents."""
    law = poisson(30, sr.Empirical([956.91, 1033.40, 1515.23, 1901.91, 89]))
    law.sf(30988.39)
    assert law.quantile(0.4) == 30988.39
    assert_digits(law.cte(0.4), 37367.26653, 6)


def test_steps_of_nearly_constant_claims_are_not_smoothed_away():
    """The value is from the series of gamma tails."""
    law = sr.Compound(sr.Geometric(p=0.001), sr.Gamma(shape=100000.5, rate=1)).distribution()
    assert_digits(law.quantile(0.9995), 759_669_938, 1)


def test_a_value_far_above_its_function_does_not_spoil_the_next():
    law = poisson(2, sr.LogNormal(mu=0, sigma=1))
    assert law.stop_loss(1e-30) == pytest.approx(2 * math.exp(0.5), rel=1e-9)
    assert law.sf(1) == pytest.approx(
        poisson(2, sr.LogNormal(mu=0, sigma=1), step=1e-3).sf(1), 1e-3
    )


def test_a_high_limit_on_claims_with_a_kink():
    claims = sr.Layer(sr.Pareto(shape=0.8, scale=1), limit=1000)
    law, lattice = poisson(3, claims), poisson(3, claims, step=0.005)
    for point in (500, 1015, 2040):
        assert law.sf(point + 0.0025).digits == 10
        assert law.sf(point + 0.0025) == pytest.approx(lattice.sf(point), rel=3e-7)
    assert law.tvar(0.995) == pytest.approx(lattice.tvar(0.995), rel=1e-7)


def test_a_table_prints_no_more_digits_than_its_values_have():
    total = sr.Compound(sr.Poisson(10), sr.Exponential(1)).distribution()
    assert str(total.table([5])).split()[6:9] == [
        repr(f(5)) for f in (total.pdf, total.cdf, total.sf)
    ]
