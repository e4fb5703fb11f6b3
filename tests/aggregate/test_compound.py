from fractions import Fraction

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import symrisk as sr
from tests.cases import assert_close, lam, p

TWO_OR_NINE = sr.Discrete({2: 0.5, 9: 0.5})
HIPP_PFEIFER = sr.Compound(sr.Poisson(mean=16), TWO_OR_NINE)
ONE = sr.Discrete({1: 1})
COUNTS = [
    sr.Poisson(mean="5/2"),
    sr.Binomial(n=7, p="2/3"),
    sr.Binomial(n=3, p=1),
    sr.Binomial(n=900, p="1/300"),
    sr.NegativeBinomial(n="1/3", p="2/5"),
    sr.NegativeBinomial(n=4, p="3/4"),
    sr.Geometric(p="1/2"),
    sr.Logarithmic(p="3/5"),
    sr.ZeroModified(sr.Poisson(mean=3), p0="3/4"),
    sr.ZeroModified(sr.Binomial(n=5, p="1/2"), p0=0),
    sr.ZeroModified(sr.Logarithmic(p="1/2"), p0="1/10"),
    sr.Discrete({0: "1/4", 1: "1/4", 5: "1/2"}),
    sr.Poisson(mean=0),
]


def by_convolution(counts, masses, length, terms=130):
    """The definition: the sum over n of P(N = n) times the n-fold convolution."""
    with mpmath.workdps(60):
        power, total = [mpmath.mpf(1)] + [0] * (length - 1), [0] * length
        for n in range(terms):
            weight = mpmath.mpf(str(counts.pmf(n).evalf(60)))
            total = [t + weight * c for t, c in zip(total, power, strict=True)]
            power = [
                sum(power[x - j] * m.numerator / m.denominator for j, m in masses.items() if j <= x)
                for x in range(length)
            ]
        return [sympy.Float(value, 60) for value in total]


@pytest.mark.parametrize("method", ["auto", "pgf", "panjer"])
def test_reference_values(method):
    law = HIPP_PFEIFER.distribution(method=method, digits=30)
    assert list(map(str, law.pmf([88, 180]))) == [
        "0.0197438065347531706570470364492",
        "0.000121429737665407981289657144093",
    ]


@pytest.mark.parametrize("counts", COUNTS, ids=repr)
@pytest.mark.parametrize(
    "masses",
    [
        {1: Fraction(1, 3), 3: Fraction(2, 3)},
        {0: Fraction(1, 4), 2: Fraction(1, 4), 3: Fraction(1, 2)},
    ],
)
def test_every_method_and_arithmetic_against_the_definition(counts, masses):
    model, points = sr.Compound(counts, sr.Discrete(masses)), list(range(24))
    expected = by_convolution(counts, masses, 24)
    doubles = np.array(expected, dtype=float)
    for method in ["pgf"] + ["panjer"] * (not isinstance(counts, sr.Discrete)):
        law = model.distribution(method=method)
        np.testing.assert_allclose(law.pmf(points), doubles, rtol=1e-12)
        np.testing.assert_allclose(law.cdf(points), doubles.cumsum(), rtol=1e-12)
        for precise in (
            model.distribution(method=method, digits=35),
            model.distribution(method=method, exact=True),
        ):
            for value, reference in zip(precise.pmf(points), expected, strict=True):
                assert_close(value, reference, 33)
    fourier = model.distribution(method="fft")
    assert abs(fourier.pmf(points) - doubles).max() <= fourier.error_bound < 1e-12
    assert abs(fourier.cdf(points) - doubles.cumsum()).max() <= fourier.error_bound + 1e-15


@pytest.mark.parametrize("counts", COUNTS[:-1], ids=repr)
def test_moments_and_pgf_against_the_distribution(counts):
    model = sr.Compound(counts, sr.Discrete({0: 0.2, "1/2": 0.3, 2: 0.5}))
    points, masses = model.distribution().to_numpy()
    centred = points - points @ masses
    for k in range(5):
        assert float(model.moment(k)) == pytest.approx(points**k @ masses, rel=1e-10)
    assert float(model.variance) == pytest.approx(centred**2 @ masses, rel=1e-11)
    assert float(model.skewness) == pytest.approx(
        centred**3 @ masses / (centred**2 @ masses) ** 1.5, rel=1e-9
    )
    assert float(model.pgf()(0.3)) == pytest.approx(0.3**points @ masses, rel=1e-12)
    assert model.pgf().check()
    assert sr.parse(repr(model)) == model


def test_formulas_in_symbols():
    model = sr.Compound(sr.Poisson(mean=lam), sr.Discrete({1: p, 2: 1 - p}))
    q = 1 - p
    expected = sympy.exp(-lam) * (
        lam**5 * p**5 / 120 + lam**4 * p**3 * q / 6 + lam**3 * p * q**2 / 2
    )
    assert sympy.expand(model.distribution(method="pgf", exact=True, upto=5).pmf(5) - expected) == 0
    assert sympy.expand(model.cumulant(3) - lam * (p + 8 * q)) == 0
    n = sympy.Symbol("n", positive=True)
    for counts in (
        sr.Binomial(n=n, p=lam),
        sr.NegativeBinomial(n=n, p=lam),
        sr.Logarithmic(p=lam),
        sr.Binomial(n=4, p=lam),
    ):
        general = sr.Compound(counts, sr.Discrete({0: p, 1: 1 - p}))
        values = {n: 4, lam: sympy.Rational(1, 3), p: sympy.Rational(1, 5)}
        special = general.subs(values).distribution(digits=30)
        for name in ("pmf", "sf", "stop_loss"):
            formula = getattr(general.distribution(exact=True), name)(3)
            assert_close(formula.subs(values), getattr(special, name)(3), 28)
    with pytest.raises(sr.ParameterError, match="exact=True"):
        model.distribution()


@pytest.mark.parametrize("method", ["auto", "pgf", "panjer", "fft"])
@pytest.mark.parametrize("mean", [744, 1000, 100_000])
def test_means_at_which_the_start_underflows(mean, method):
    law = sr.Compound(sr.Poisson(mean=mean), TWO_OR_NINE).distribution(method=method)
    points, masses = law.to_numpy()
    assert masses.min() >= 0
    assert points @ masses == pytest.approx(5.5 * mean, rel=1e-11)
    counts = sr.Compound(sr.Poisson(mean=mean), ONE).distribution(method=method)
    assert counts.cdf(mean) == pytest.approx(stats.poisson.cdf(mean, mean), rel=1e-10)


@pytest.mark.parametrize("method", ["auto", "pgf", "panjer", "fft"])
def test_the_binomial_at_which_panjers_recursion_is_unstable(method):
    model = sr.Compound(sr.Binomial(n=100, p=0.99), sr.Discrete({1: 0.2, 2: 0.3, 7: 0.5}))
    exact = np.array(model.distribution(exact=True).pmf(range(700, -1, -1))[::-1], dtype=float)
    law = model.distribution(method=method, upto=700)
    assert law.to_numpy()[1].min() >= 0
    np.testing.assert_allclose(law.to_numpy()[1], exact, rtol=1e-12, atol=law.error_bound)
    if method != "fft":
        assert_close(
            model.distribution(method=method, digits=30).pmf(700),
            sympy.Rational(99, 200) ** 100,
            29,
        )


def test_far_tails():
    law = sr.Compound(sr.Poisson(mean=2), ONE).distribution(digits=30)
    with mpmath.workdps(40):
        mass = mpmath.exp(-2) * mpmath.mpf(2) ** 950 / mpmath.factorial(950)
        tail = mpmath.gammainc(951, 0, 2, regularized=True)
    assert mass < mpmath.mpf("1e-2000")
    assert_close(law.pmf(950), sympy.Float(mass, 40), 29)
    assert_close(law.sf(950), sympy.Float(tail, 40), 29)
    assert str(law.cdf(10**9)) == "1." + "0" * 29
    assert law.quantile(1 - sympy.Rational(str(2 * law.sf(950)))) == 950


@pytest.mark.parametrize(
    "model",
    [
        HIPP_PFEIFER,
        sr.Compound(sr.Poisson(mean=1000), TWO_OR_NINE),
        sr.Compound(sr.NegativeBinomial(n=0.5, p=0.6), TWO_OR_NINE),
    ],
    ids=repr,
)
@pytest.mark.parametrize("upto", [None, "mean"])
def test_doubles_keep_relative_accuracy_down_to_underflow(model, upto):
    doubles = model.distribution(upto=upto and model.mean + 20)
    precise = model.distribution(digits=15)
    end = int(precise.quantile(1 - sympy.Rational(1, 10**300)))
    points = [*range(0, end, end // 15), end, end + 400]
    for name in ("cdf", "pmf", "sf", "stop_loss"):
        expected = np.array(getattr(precise, name)(points), dtype=float)
        values = [getattr(doubles, name)(x) for x in points]
        np.testing.assert_allclose(values, expected, rtol=1e-11, atol=1e-315)
    assert (doubles.pmf(10**30), doubles.sf(10**30), doubles.cdf(10**30)) == (0, 0, 1)


def test_many_claim_sizes_in_all_three_arithmetics():
    weights = {i: Fraction(1, i) for i in range(1, 150)}
    claims = sr.Discrete({i: w / sum(weights.values()) for i, w in weights.items()})
    for counts in (sr.Poisson(mean=4), sr.NegativeBinomial(n=2, p="1/3")):
        model = sr.Compound(counts, claims)
        exact = model.distribution(exact=True).pmf(320)
        assert_close(model.distribution(digits=50).pmf(320), exact, 49)
        assert_close(model.distribution().pmf(320), exact, 13)


@pytest.mark.parametrize(
    "options", [{}, {"method": "fft"}, {"digits": 20}, {"exact": True}], ids=repr
)
def test_levels_on_a_jump_and_tvar_at_an_atom(options):
    law = sr.Compound(ONE, sr.Discrete(dict.fromkeys(range(5), "1/5"))).distribution(**options)
    tiny = Fraction(1, 10**400)
    levels = [0, 0.2, 0.4, 0.6, Fraction(3, 5) + tiny, 0.75, 0.8, Fraction(4, 5) - tiny, 1]
    assert list(law.quantile(levels)) == [0, 0, 1, 2, 3, 3, 3, 3, 4]
    measures = [
        law.tvar(0.75),
        law.tvar(0),
        law.tvar(0.9),
        law.cte(0.75),
        law.cte(0.5),
        *law.stop_loss([2.5, -1, 4]),
        law.mean,
    ]
    assert list(map(float, measures)) == pytest.approx([3.8, 2, 4, 4, 3.5, 0.4, 3, 0, 2], abs=1e-14)
    assert list(
        map(float, [law.pmf(2.5), law.pmf(-1), law.cdf(-1), law.sf(-1), law.sf(4), law.cdf(9)])
    ) == [0, 0, 0, 1, 0, 1]
    with pytest.raises(sr.ParameterError, match="largest possible"):
        law.cte(0.9)


@pytest.mark.parametrize("options", [{}, {"method": "fft"}, {"digits": 20}], ids=repr)
def test_tail_measures_count_the_mass_beyond_upto(options):
    short = HIPP_PFEIFER.distribution(upto=100, **options)
    masses = np.array(
        by_convolution(sr.Poisson(mean=16), {2: Fraction(1, 2), 9: Fraction(1, 2)}, 500, 90),
        dtype=float,
    )
    points, cdf = np.arange(500), masses.cumsum()
    assert len(short.to_numpy()[0]) == 101
    for level in (0.5, 0.999, 1 - 1e-9):
        var = np.argmax(masses[::-1].cumsum()[::-1][1:] <= float(1 - Fraction(str(level))))
        excess = np.maximum(points - var, 0) @ masses
        assert short.quantile(level) == var
        assert float(short.stop_loss(var)) == pytest.approx(excess, rel=1e-10, abs=0)
        assert float(short.tvar(level)) == pytest.approx(
            var + excess / float(1 - Fraction(str(level))), rel=1e-10
        )
    assert float(short.cdf(150)) == pytest.approx(cdf[150], rel=1e-12)
    assert float(short.mean) == pytest.approx(88, rel=1e-14)


def test_the_fft_does_not_wrap_around():
    law = sr.Compound(sr.Poisson(mean="1/2"), sr.Discrete({1: 0.5, 1000: 0.5})).distribution(
        method="fft", upto=7
    )
    np.testing.assert_allclose(
        law.to_numpy()[1], np.exp(-0.25) * stats.poisson.pmf(range(8), 0.25), atol=1e-15
    )
    assert law.stop_loss(3) == pytest.approx(247.25 + sum((3 - k) * law.pmf(k) for k in range(3)))


def test_common_lattices():
    wide = sr.Compound(
        sr.Poisson(mean=2), sr.Discrete({5000: 0.5, 15000: 0.3, 410000: 0.2})
    ).distribution()
    assert wide.step == 5000
    assert wide.pmf(410000) == pytest.approx(0.4 * np.exp(-2))
    fine = sr.Compound(sr.Poisson(mean=2), sr.Discrete({0.1: 0.5, 9.2: 0.5})).distribution()
    assert fine.step == sympy.Rational(1, 10)
    assert fine.pmf(9.3) == pytest.approx(np.exp(-2))
    thirds = sr.Compound(sr.Poisson(mean=2), sr.Discrete({"1/3": 1})).distribution()
    points, masses = thirds.to_numpy()
    assert np.array_equal(thirds.pmf(points), masses)


@given(
    st.sampled_from(COUNTS),
    st.dictionaries(st.integers(0, 40), st.integers(1, 9), min_size=1, max_size=5),
    st.integers(1, 999),
)
def test_routes_agree_on_random_models(counts, weights, permille):
    claims = sr.Discrete(
        {Fraction(k, 4): Fraction(w, sum(weights.values())) for k, w in weights.items()}
    )
    model, level = sr.Compound(counts, claims), Fraction(permille, 1000)
    precise = model.distribution(digits=20)
    var = precise.quantile(level)
    assert (
        precise.cdf(var)
        >= level - Fraction(1, 10**19)
        > precise.cdf(var - precise.step) - Fraction(2, 10**19)
    )
    for method in ("auto", "fft"):
        law = model.distribution(method=method)
        assert law.quantile(level) == float(var)
        assert law.tvar(level) == pytest.approx(float(precise.tvar(level)), rel=1e-9)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"upto": 20}, sr.ParameterError, r"misses most of the mass.* 0\.999"),
        ({"upto": 20, "digits": 20}, sr.ParameterError, r"0\.999"),
        ({"upto": 20, "method": "fft"}, sr.ParameterError, r"0\.999"),
        ({"upto": -1}, sr.ParameterError, "upto"),
        ({"method": "kornya"}, sr.ParameterError, "'panjer'"),
        ({"method": "normal"}, sr.ParameterError, "approximation"),
        ({"order": 3}, sr.ParameterError, "order"),
        ({"rounding": "sideways"}, sr.ParameterError, "sideways"),
        ({"step": 0}, sr.ParameterError, "step"),
        ({"digits": 20, "exact": True}, sr.ParameterError, "not both"),
        ({"digits": 20, "method": "fft"}, sr.UnsupportedError, "doubles only"),
        ({"upto": 10**12, "method": "fft"}, sr.LimitError, "above the limit"),
    ],
)
def test_bad_requests(options, error, message):
    with pytest.raises(error, match=message):
        HIPP_PFEIFER.distribution(**options)


@pytest.mark.parametrize(
    ("claims", "step"),
    [(sr.Discrete({10**9: 0.5, 10**9 + 1: 0.5}), 1), (sr.Exponential(scale=10**6), "0.01")],
)
def test_a_lattice_too_large_is_refused_with_a_step_that_fits(claims, step):
    model = sr.Compound(sr.Poisson(mean=300), claims)
    with pytest.raises(sr.LimitError, match="would fit") as caught:
        model.distribution(step=step)
    suggested = str(caught.value).split("step=")[1].split()[0]
    assert model.distribution(step=suggested, digits=15).upto / sympy.Rational(suggested) < 10**7


def test_the_derivation_shows_a_recursion_that_holds():
    model = sr.Compound(
        sr.ZeroModified(sr.NegativeBinomial(n=2, p="1/3"), p0="1/5"),
        sr.Discrete({0: 0.5, 1: 0.2, 2: 0.3}),
    )
    law = model.distribution(method="panjer", exact=True)
    start, recursion = law.derivation["Panjer's recursion"].equations
    assert start.rhs == law.pmf(0)
    right = recursion.rhs.subs("x", 3).doit().replace(sympy.Function("g"), law.pmf)
    assert right.replace(sympy.Function("f"), model.claims.pmf) == law.pmf(3)


def test_a_sum_finds_its_lattice_in_any_order():
    parts = [sr.Compound(sr.Poisson(mean=0.5), sr.Discrete({size: 1})) for size in (2, 3, 3.5)]
    for first, second, third in (parts, parts[::-1]):
        total = (first + second + third).distribution(exact=True)
        assert total.cdf(3.5) == 5 * sympy.exp(-sympy.Rational(3, 2)) / 2
