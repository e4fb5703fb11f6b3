"""``check()`` passes each kind of result, and fails it once it is spoilt.

Add a row to ``RESULTS`` for a new kind, and one to ``INGREDIENTS`` for a part it is built from.
"""

from dataclasses import replace

import pytest
import sympy

import symrisk as sr
from symrisk.aggregate import approximations as total_approximations
from symrisk.aggregate.pricing import tilting
from symrisk.aggregate.pricing.principles import PRINCIPLES
from symrisk.aggregate.request import APPROXIMATIONS
from symrisk.algebra import spans, special
from symrisk.dividends.horizontal import proved_level
from symrisk.dividends.horizontal import renewal as renewal_barrier
from symrisk.dividends.horizontal.scan import objective as level_objective
from symrisk.dividends.linear import quantities as linear_quantities
from symrisk.precision import balls
from symrisk.results.nodes import substitute
from symrisk.ruin import retention
from symrisk.ruin.approximations import fits as approximations
from symrisk.ruin.approximations import renewal as renewal_approximations
from symrisk.ruin.discrete import rational as discrete_rational
from symrisk.ruin.renewal_arrivals import first_claim
from symrisk.ruin.renewal_arrivals import probability as renewal_ruin
from symrisk.surplus import penalty
from symrisk.surplus import process as surplus
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.interest import curve as interest
from symrisk.surplus.interest import scale as interest_ruin
from symrisk.surplus.numerical import exponent, forcing, roots, routes
from tests.cold_start import forget_everything

HAIR = 1 + sympy.Rational(1, 10**7)
EXPONENTIAL, ERLANG = sr.Exponential(rate=1), sr.Erlang(shape=2, rate=2)
GAMMA, ATOMS = sr.Gamma(shape=1.5, rate=1.5), sr.Discrete({1: 0.5, 1.5: 0.5})
LAYER = sr.Layer(EXPONENTIAL)  # the same law, by the numerical routes
DATA = sr.Empirical(sr.LogNormal(mu=0, sigma=1).sample(80, seed=1))
c, beta, delta = sympy.symbols("c beta delta", positive=True)
X = sympy.Symbol("x")
G = sympy.Function("g")(X)


def model(claims=ERLANG, premium=2, **more):
    return sr.CramerLundberg(claims, premium=premium, **more)


def horizon(*arguments, **more):
    return model(*arguments, **more).finite_time_ruin_probability()


def barrier(claims=ERLANG, discount=0.1, **more):
    return sr.HorizontalBarrier(model(claims, **more), discount=discount)


def linear(claims=EXPONENTIAL):
    return sr.LinearBarrier(model(claims), slope=1.5, discount=0.5)


def renewal(claims=ERLANG, premium=2):
    return sr.SparreAndersen(claims, waits=ERLANG, premium=premium)


def periods(claims=ERLANG, premium=2):
    return sr.DiscreteTime(claims, premium=premium)


def total(mean=16):
    return sr.Compound(sr.Poisson(mean=mean), sr.Discrete({1: 0.5, 3: 0.5}))


def strategy():
    return sr.optimal_strategy(model(sr.Erlang(shape=2, rate=1), 21.4, intensity=10), discount=0.1)


RESULTS = {
    "ruin": lambda: model().ruin_probability(),
    "survival": lambda: model().survival_probability(),
    "ruin, volatility": lambda: model(volatility=1).ruin_probability(),
    "ruin, symbols": lambda: model(sr.Exponential(rate=beta), c).ruin_probability(),
    "ruin, certain": lambda: model(premium=1).ruin_probability(),
    "ruin, interest": lambda: model(EXPONENTIAL, interest=0.5).ruin_probability(),
    "survival, interest": lambda: model(interest=0.5).survival_probability(),
    "ruin, gamma": lambda: model(GAMMA).ruin_probability(),
    "survival, Lomax with symbols": lambda: model(
        sr.Lomax(shape=3, scale=2), c
    ).survival_probability(),
    "ruin, data": lambda: model(DATA, 3).ruin_probability(),
    "ruin, gamma and volatility": lambda: model(GAMMA, volatility=1).ruin_probability(),
    **{
        f"ruin, {name} and the volatility {v}": lambda claims=claims, v=v: model(
            claims, 1.1, volatility=v
        ).ruin_probability()
        for name, claims, v in (
            ("layer", LAYER, 0.03),
            ("layer", LAYER, 0.001),
            ("gamma", GAMMA, 0.01),
            ("Lomax", sr.Lomax(shape=3, scale=2), 0.001),
            ("uniform", sr.Uniform(low=0.5, high=1.5), 0.001),
        )
    },
    "scale function, atoms": lambda: model(ATOMS).scale_function(discount=0.1),
    "capital": lambda: model().required_capital(0.01),
    "capital, gamma": lambda: model(GAMMA).required_capital(0.01),
    "coefficient": lambda: model().adjustment_coefficient(),
    "coefficient, gamma": lambda: model(GAMMA).adjustment_coefficient(),
    "coefficient, data": lambda: model(DATA, 3).adjustment_coefficient(),
    **{
        f"coefficient, limit {limit}": lambda limit=limit, premium=premium: model(
            sr.Layer(EXPONENTIAL, limit=limit), premium
        ).adjustment_coefficient()
        for limit, premium in ((1500, 3), (1000, 50), (10**9, 3))
    },
    "Lundberg bound": lambda: model(ATOMS).lundberg_bound(),
    "horizon, exponential": lambda: model(EXPONENTIAL, c).finite_time_ruin_probability(),
    "horizon": lambda: model().finite_time_ruin_probability(),
    "horizon, small volatility": lambda: horizon(EXPONENTIAL, 1.1, volatility=0.001),
    "horizon, huge premium": lambda: horizon(EXPONENTIAL, 10**6),
    "horizon, atoms": lambda: model(ATOMS).finite_time_ruin_probability(),
    "scale function": lambda: model().scale_function(discount=0.1),
    "Gerber-Shiu": lambda: model().gerber_shiu(discount=0.1, penalty="deficit"),
    "Gerber-Shiu, symbols": lambda: model(EXPONENTIAL, c).gerber_shiu(discount=delta),
    "Gerber-Shiu, volatility": lambda: model(volatility=1).gerber_shiu(
        discount=0.1, penalty=lambda y: 2 + y
    ),
    "Gerber-Shiu, interest": lambda: model(interest=0.1).gerber_shiu(
        discount=0.1, penalty=lambda y: y**2
    ),
    "Gerber-Shiu, Lomax": lambda: model(sr.Lomax(shape=3, scale=2)).gerber_shiu(
        discount=0.1, penalty="deficit"
    ),
    "Gerber-Shiu, atoms and volatility": lambda: model(ATOMS, volatility=1).gerber_shiu(
        penalty=lambda y: (1 + y) * sympy.exp(-y)
    ),
    "scale function, interest": lambda: model(interest=0.1).scale_function(discount=0.1),
    "renewal ruin": lambda: renewal().ruin_probability(),
    "renewal survival, symbols": lambda: renewal(EXPONENTIAL, c).survival_probability(),
    "renewal Gerber-Shiu": lambda: renewal().gerber_shiu(discount=0.1, penalty="deficit"),
    "renewal Gerber-Shiu, certain": lambda: renewal(premium=0.5).gerber_shiu(penalty="deficit"),
    "renewal Gerber-Shiu, symbols": lambda: renewal(EXPONENTIAL, c).gerber_shiu(discount=delta),
    "renewal Gerber-Shiu, two arguments": lambda: renewal().gerber_shiu(
        discount=0.1, penalty=lambda x, y: x * y + sympy.exp(-x)
    ),
    "renewal net dividends": lambda: sr.HorizontalBarrier(renewal(), discount=0.1).net_dividends(),
    "renewal dividends, symbols": lambda: sr.HorizontalBarrier(
        renewal(EXPONENTIAL, c), discount=delta
    ).dividends(),
    "renewal coefficient": lambda: renewal().adjustment_coefficient(),
    **{
        name: lambda name=name: model().approximation(name)
        for name in ("cramer_lundberg", "de_vylder", "beekman_bowers", "diffusion")
    },
    "periods": lambda: periods(premium=1.2).ruin_probability(),
    "periods, survival with symbols": lambda: periods(
        sr.Exponential(rate=beta), c
    ).survival_probability(),
    "periods, atoms": lambda: periods(ATOMS, 1.3).ruin_probability(),
    "periods, Poisson": lambda: periods(sr.Poisson(mean=1.5)).ruin_probability(),
    "periods, horizon": lambda: periods().finite_time_ruin_probability(),
    "periods, horizon and atoms": lambda: periods(ATOMS, 1.1).finite_time_ruin_probability(),
    "periods, coefficient": lambda: periods().adjustment_coefficient(),
    "periods, bound of a total": lambda: periods(total(), 40).lundberg_bound(),
    "periods, capital": lambda: periods().required_capital(0.01),
    "periods, capital with symbols": lambda: periods(sr.Exponential(rate=beta), c).required_capital(
        0.01
    ),
    "periods, capital and atoms": lambda: periods(ATOMS, 1.3).required_capital(0.01),
    "cramer_lundberg, gamma": lambda: model(GAMMA).approximation("cramer_lundberg"),
    "de_vylder, symbols": lambda: model(premium=c).approximation("de_vylder"),
    "subexponential": lambda: model(sr.Lomax(shape=3, scale=2)).approximation("subexponential"),
    "seal": lambda: model(ATOMS).approximation("seal"),
    "kremer": lambda: model(EXPONENTIAL).approximation("kremer"),
    **{name: lambda name=name: total().approximation(name) for name in APPROXIMATIONS},
    "normal, symbols": lambda: total(c).approximation("normal"),
    **{
        f"{name} premium, {kind}": lambda name=name, risk=risk: sr.premium(
            risk, name, 1.5 if name == "proportional_hazard" else 0.1
        )
        for name in PRINCIPLES
        for kind, risk in (("gamma", GAMMA), ("data", DATA))
    },
    "premium, total": lambda: sr.premium(total(), "esscher", 0.1),
    "premium, symbols": lambda: sr.premium(sr.Exponential(rate=beta), "exponential", c),
    "premium, layer": lambda: sr.premium(total().layer(deductible=30, limit=9), "variance", 0.1),
    "reinstatements": lambda: sr.Compound(
        sr.Poisson(mean=2), ATOMS, deductible=0.5, limit=1
    ).reinstatement_premium(2),
    "quota": lambda: sr.optimal_retention(model(ATOMS), "quota", loading=0.7),
    "quota, symbols": lambda: sr.optimal_retention(model(), "quota", loading=c),
    "retention": lambda: sr.optimal_retention(model(), "excess", loading=1.2),
    "retention, data": lambda: sr.optimal_retention(model(DATA, 3), "excess", loading=2),
    "largest coefficient": lambda: RESULTS["retention"]().adjustment_coefficient(),
    "generating function": lambda: total().pgf(),
    "dividends": lambda: barrier().dividends(),
    "dividends, small volatility": lambda: barrier(LAYER, volatility=0.001).dividends(),
    "level, small volatility": lambda: barrier(LAYER, volatility=0.001).optimal_level(),
    "deficit, symbols": lambda: barrier(EXPONENTIAL, delta).deficit(),
    "net dividends, interest": lambda: barrier(interest=0.05).net_dividends(),
    "ruin time, volatility": lambda: barrier(volatility=1).ruin_time_transform(),
    "deficit, atoms": lambda: barrier(ATOMS).deficit(),
    "ruin time, gamma": lambda: barrier(GAMMA).ruin_time_transform(),
    "level": lambda: barrier().optimal_level("deficit"),
    "level, symbols": lambda: barrier(EXPONENTIAL, delta).optimal_level(),
    "level, volatility": lambda: barrier(volatility=1).optimal_level(2),
    "level, atoms": lambda: barrier(ATOMS).optimal_level(),
    "strategy": lambda: strategy().value,
    "top of a band": lambda: strategy().bands[0][1],
    "bottom of a band": lambda: strategy().bands[1][0],
    "linear dividends": lambda: linear().dividends(),
    "linear survival": lambda: linear().survival_probability(),
    "ruin time": lambda: model().ruin_time_moment(2),
    "ruin time, certain": lambda: model(premium=0.5, volatility=1).ruin_time_moment(1),
    "deficit's tail": lambda: model(premium=c).deficit_tail(delta),
    "surplus before ruin": lambda: model(volatility=1).surplus_tail(),
    "joint penalty": lambda: model().gerber_shiu(penalty=lambda x, y: x * sympy.Min(y, 1)),
    "oscillation": lambda: model(volatility=1).ruin_probability(cause="oscillation"),
    "dividends' moment": lambda: barrier(interest=0.05).dividend_moment(2),
    "mean ruin time": lambda: barrier(GAMMA).mean_ruin_time(),
    "threshold": lambda: sr.Threshold(model(volatility=1), rate=0.5, discount=0.1).dividends(),
    "threshold's ruin": lambda: sr.Threshold(model(EXPONENTIAL, c), rate=beta).ruin_probability(),
    "threshold's level": lambda: sr.Threshold(model(), rate=0.9, discount=0.1).optimal_level(),
    "injections": lambda: sr.CapitalInjections(model(ATOMS), discount=0.1).injections(),
    "injections' level": lambda: sr.CapitalInjections(
        model(), discount=0.1, cost=2
    ).optimal_level(),
    "combination": lambda: model().ruin_probability() / model(premium=3).ruin_probability(),
    "integral": lambda: model(premium=c).ruin_probability().integrate(("u", 0, beta)),
    "Laplace transform": lambda: model().ruin_probability().laplace_transform(),
    "limit": lambda: barrier().dividends().subs({"x": beta, "b": beta}).limit(beta, sympy.oo),
    "limit at a point": lambda: model().gerber_shiu(discount=delta).limit(delta, 0),
    "series": lambda: model().ruin_probability().series("u", 1, 3),
    "asymptotic term": lambda: model().ruin_probability().asymptotic(),
    "root": lambda: model(premium=c).ruin_probability().subs({"u": 3}).solve(0.01),
    "maximiser": lambda: barrier().dividends().subs({"x": 1}).maximize(("b", 0, 20))[0],
    "maximum": lambda: barrier().dividends().subs({"x": 1}).maximize(("b", 0, 20))[1],
    "equation": lambda: sr.solve(model().generator(G) + 1, G, conditions={G.diff().subs(X, 4): 0}),
    "equation in pieces": lambda: sr.solve(
        model().generator(G) - G / 10 + sympy.Heaviside(X - 3) * (1 - G.diff()) / 2,
        G,
        conditions=["bounded"],
    ),
    "dividends ignoring ruin": lambda: linear(GAMMA).dividends_ignoring_ruin(),
}
SPOILS = {
    "a factor": lambda body: 7 * body,
    "a flipped tail": lambda body: 1 - body,
    "a relative 1e-7": lambda body: HAIR * body,
}


def with_body(result, body):
    formula = replace(result.view.formula, body=body)
    return type(result)(result.quantity, (), replace(result.view, formula=formula))


@pytest.mark.filterwarnings("ignore:.* is only good for a small capital")
@pytest.mark.parametrize("kind", RESULTS)
def test_a_result_passes_and_a_spoilt_one_fails(kind):
    result = RESULTS[kind]()
    assert result.check() is True
    body = result.view.formula.body
    passed = [name for name, spoil in SPOILS.items() if with_body(result, spoil(body)).check()]
    assert passed == []


def test_a_quadrature_among_kinks_is_checked_to_two_digits():
    result = model(ATOMS).deficit_tail(0.1)
    assert result.check() and not with_body(result, result.view.formula.body * 21 / 20).check()


def times(factor):
    return lambda right: lambda *args, **named: right(*args, **named) * factor


def flipped(right):
    return lambda self, x, upper: right(self, x, not upper)


def dearer(right):
    return lambda claims, premium, *rates: right(claims, premium * HAIR, *rates)


def wrong_order(wrong):
    def spoil(right):
        return lambda self, x, k: right(self, x, k) * (1 + 1e-7 * (k == wrong))

    return spoil


def shifted_slope(right):
    return lambda self, *args: right(self, *args) + 1e-6


def shifted_root(right):
    return lambda *args: ((pair := right(*args))[0] + 1e-7, pair[1])


def last_times(right):
    return lambda *args: [*(parts := right(*args))[:-1], parts[-1] * HAIR]


# The result, the owner and the name of what it is built from, and how that is spoilt.
INGREDIENTS = [
    ("ruin, gamma", routes.Routes, "__call__", times(balls.rational(HAIR))),
    ("ruin, gamma", forcing, "coefficient", times(HAIR)),
    ("Gerber-Shiu, Lomax", forcing, "coefficient", times(HAIR)),
    ("Gerber-Shiu, Lomax", roots.LeadingRoot, "_ball", times(1 + 1e-7)),
    ("Gerber-Shiu, atoms and volatility", exponent.Exponent, "derivative", times(1 + 1e-7)),
    ("Gerber-Shiu, volatility", ClosedScale, "_push", times(HAIR)),
    ("Gerber-Shiu, interest", interest_ruin, "_limit", times(1 + 1e-7)),
    ("coefficient, gamma", exponent.Exponent, "local", times(balls.rational(HAIR))),
    ("deficit, atoms", forcing.Forcing, "from_scale", times(7)),
    ("ruin time, gamma", forcing.Forcing, "from_scale", times(HAIR)),
    ("ruin time, volatility", ClosedScale, "_push", times(7)),
    ("deficit, atoms", routes.Routes, "__call__", wrong_order(-2)),
    ("ruin time, gamma", routes.Routes, "__call__", wrong_order(1)),
    ("Gerber-Shiu", penalty.Penalty, "forcing", times(HAIR)),
    ("deficit, symbols", penalty.Penalty, "forcing", times(HAIR)),
    ("ruin", surplus, "generator", dearer),
    ("scale function", surplus, "generator", dearer),
    ("dividends", surplus, "generator", dearer),
    ("survival", ClosedScale, "survival", lambda _: ClosedScale.ruin),
    ("survival, interest", interest_ruin, "_limit", times(1 + 1e-7)),
    (
        "net dividends, interest",
        interest.InterestCurve,
        "_start",
        lambda right: property(last_times(right.func)),
    ),
    ("renewal ruin", renewal_ruin.Removal, "_ball", times(1 + 1e-7)),
    ("renewal Gerber-Shiu", spans.Span, "weight", times(1 + 1e-7)),
    ("renewal Gerber-Shiu", first_claim, "expected_term", times(HAIR)),
    ("renewal net dividends", first_claim, "expected_term", times(HAIR)),
    (
        "renewal net dividends",
        renewal_barrier.Reflection,
        "_targets",
        lambda right: property(last_times(right.func)),
    ),
    ("periods", discrete_rational._Transform, "lundberg", shifted_root),
    ("periods, horizon", discrete_rational._Transform, "near_pole", times(1 + 1e-7)),
    ("level", proved_level.LevelSearch, "ball", times(1 + 1e-7)),
    ("level, atoms", level_objective.LevelObjective, "slope", shifted_slope),
    (
        "linear survival",
        ClosedScale,
        "survival_function",
        lambda right: property(times(HAIR)(right.func)),
    ),
    ("dividends ignoring ruin", linear_quantities, "_income", times(HAIR)),
    ("de_vylder", approximations, "_cumulants", last_times),
    ("diffusion", approximations, "_cumulants", last_times),
    ("beekman_bowers", approximations, "_loss_moments", last_times),
    ("kremer", renewal_approximations.RenewalApproximation, "_renewals", times(1 + 1e-7)),
    ("normal", total_approximations.ApproximateCdf, "_distribution", flipped),
    ("normal_power", total_approximations.ApproximateCdf, "_quantile", times(HAIR)),
    (
        "esscher premium, data",
        tilting,
        "tilted_mean",
        lambda right: lambda law, t, k: right(law, t, k) * (1 + 1e-7 * k),
    ),
    ("retention", retention, "_zero", times(1 + 1e-7)),
    ("shifted_gamma", special, "gamma_tail", times(1 + 1e-7)),
]


@pytest.mark.parametrize(
    ("kind", "owner", "name", "spoil"), INGREDIENTS, ids=[f"{r[0]}: {r[2]}" for r in INGREDIENTS]
)
def test_a_result_from_a_spoilt_ingredient_fails(kind, owner, name, spoil):
    forget_everything()
    try:
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(owner, name, spoil(getattr(owner, name)))
            assert RESULTS[kind]().check() is False
    finally:
        forget_everything()


@pytest.mark.parametrize("claims", [GAMMA, DATA], ids=["gamma", "data"])
def test_a_horizon_on_lattices_is_checked_to_its_own_digits(claims):
    result = model(claims).finite_time_ruin_probability()
    assert result.check()
    assert not with_body(result, result.view.formula.body * sympy.Rational("1.0001")).check()


@pytest.mark.parametrize(
    ("claims", "premium", "volatility"),
    [
        (EXPONENTIAL, 1.5, 0),
        (EXPONENTIAL, 1.5, 1),
        (ATOMS, 1.5, 0),
        (sr.Gamma(shape=2.5, rate=2.5), 1.5, 0),
        (GAMMA, 0, 0),
    ],
    ids=str,
)
def test_a_horizon_fails_with_a_wrong_start_or_a_wrong_inside(claims, premium, volatility):
    result = horizon(claims, premium, volatility=volatility)
    assert result.check()
    body, (u, t) = result.view.formula.body, result.variables
    spoilt = {
        "certain": sympy.S.One,
        "ever": model(claims, premium, volatility=volatility).ruin_probability().view.formula.body,
        "later": substitute(body, {t: t + 5}),
        "a thousandth": body * (1 + u * t / 1000),
    }
    assert [name for name, wrong in spoilt.items() if with_body(result, wrong).check()] == []


def test_a_horizon_with_a_volatility_fails_with_a_wrong_boundary():
    """The error is too near to 0 to show in the equation."""
    result = horizon(EXPONENTIAL, volatility=1)
    body, (u, _) = result.view.formula.body, result.variables
    assert not with_body(result, body - sympy.exp(-1000 * u) / 10**7).check()


def test_a_lower_peak_fails_as_the_level():
    """The value has peaks at 0 and beyond 10. The premium decides which is the higher one."""
    levels = [
        barrier(sr.Erlang(shape=2, rate=1), premium=premium, intensity=10).optimal_level()
        for premium in (21.4, 22)
    ]
    assert [level.check() for level in levels] == [True, True]
    assert not with_body(levels[1], sympy.S.Zero).check()
    assert not with_body(levels[0], sympy.Rational("10.34")).check()


def test_a_growing_solution_fails_as_the_gerber_shiu_function():
    result, scale = RESULTS["Gerber-Shiu"](), model().scale_function(discount=0.1)
    extra = substitute(scale.view.formula.body, {scale.variables[0]: result.variables[0]})
    assert not with_body(result, result.view.formula.body + extra / 10**20).check()


def test_a_price_from_the_tail_of_a_total_is_checked_to_four_digits():
    smooth = sr.Compound(sr.Poisson(mean=3), ERLANG)
    rough = sr.Compound(sr.Poisson(mean=3), DATA, limit=2)
    for result in (sr.premium(smooth, "proportional_hazard", 2), rough.reinstatement_premium(1)):
        assert result.check()
        assert not with_body(result, result.view.formula.body * sympy.Rational("1.0002")).check()
