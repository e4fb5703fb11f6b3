"""The figures are from the notes on the individual model; see docs/sources.md."""

import itertools
import math
import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import symrisk as sr
from tests.cases import assert_close, p

NOTES = sr.Portfolio(
    zip(
        [15, 14, 12, 11, 10, 8, 6, 4, 2, 1],
        [Fraction(q, 10**6) for q in (1467, 2064, 2660, 3003, 3386, 3813, 4290, 4821, 5410, 6065)],
        [600, 600] + [400] * 8,
        strict=True,
    )
)
TABLE_5_3 = {
    ("de_pril", None): [13, 298, 1690, 4437, 7262, 9015, 9736, 9946, 9991, 9999],
    ("de_pril", 2): [13, 298, 1690, 4437, 7261, 9014, 9735, 9945, 9990, 9998],
    ("kornya", 2): [13, 298, 1691, 4437, 7262, 9015, 9736, 9946, 9991, 9999],
    ("kornya", 3): [13, 298, 1690, 4437, 7262, 9015, 9736, 9946, 9991, 9999],
    ("poisson", None): [13, 299, 1694, 4439, 7260, 9012, 9734, 9945, 9991, 9999],
    ("poisson_zero", None): [13, 296, 1681, 4419, 7243, 9003, 9731, 9945, 9991, 9999],
}
POINTS = list(range(25, 251, 25))


@pytest.mark.parametrize("method", ["auto", "pgf", "de_pril"])
def test_reference_value(method):
    assert (
        str(NOTES.distribution(method=method, digits=30).cdf(100))
        == "0.443731312502994425982187666563"
    )


@pytest.mark.parametrize(("method", "order"), TABLE_5_3)
def test_table_5_3(method, order):
    law = NOTES.distribution(method=method, order=order)
    np.testing.assert_allclose(law.cdf(POINTS) * 1e4, TABLE_5_3[method, order], atol=0.6)
    precise = NOTES.distribution(method=method, order=order, digits=20)
    np.testing.assert_allclose(
        law.pmf(POINTS), np.array(precise.pmf(POINTS), dtype=float), rtol=1e-12
    )
    assert law.quantile(0.99) == float(precise.quantile(0.99))
    assert law.tvar(0.9) == pytest.approx(float(precise.tvar(0.9)), rel=1e-11)
    difference = NOTES.distribution().cdf(range(400)) - law.cdf(range(400))
    assert (
        law.error_bound.lower - 1e-14
        <= difference.min()
        <= difference.max()
        <= law.error_bound.upper + 1e-14
    )


def test_the_normal_column_and_the_moments():
    printed = [61, 408, 1641, 4150, 7083, 9052, 9810, 9977, 9998, 10000]
    np.testing.assert_allclose(
        np.array(NOTES.approximation("normal")(POINTS), dtype=float) * 1e4, printed, atol=0.6
    )
    assert (round(float(NOTES.mean), 2), round(float(NOTES.variance), 2)) == (107.03, 1073.16)
    points, masses = NOTES.distribution().to_numpy()
    assert float(NOTES.moment(4)) == pytest.approx(points**4 @ masses, rel=1e-12)


@pytest.mark.parametrize(
    ("q", "means", "tails"),
    [
        (0.1, (0.1, 0.1054), (0.0047, 0.0052)),
        (0.01, (0.01, 0.0101), (5e-5, 5e-5)),
        (0.001, (0.001, 0.001), (5e-7, 5e-7)),
        (0.0001, (0.0001, 0.0001), (5e-9, 5e-9)),
    ],
)
def test_table_5_1(q, means, tails):
    for method, mean, tail in zip(("poisson", "poisson_zero"), means, tails, strict=True):
        law = sr.Portfolio([(1, q)]).distribution(method=method)
        assert round(law.mean, 4) == mean
        assert law.sf(1) == pytest.approx(tail, rel=0.011)


def test_table_5_4():
    printed = {
        1: [2.441, -0.0149, 9.088e-5, -5.546e-7],
        6: [10.34, -0.0446, 1.919e-4, -8.270e-7],
        10: [13.59, -0.0462, 1.569e-4, -5.330e-7],
        14: [17.37, -0.0359, 7.432e-5, -1.537e-7],
    }
    for i, row in printed.items():
        assert [float(NOTES.de_pril_h(i, k)) for k in (1, 2, 3, 4)] == pytest.approx(
            row, rel=1.5e-3
        )
    assert NOTES.de_pril_h(3, 1) == 0


def test_the_error_bounds():
    assert NOTES.distribution(method="de_pril", order=2).error_bound == pytest.approx(
        0.9935e-4, abs=1e-8
    )
    assert NOTES.distribution(method="kornya", order=2).error_bound == pytest.approx(
        0.000264, abs=5e-7
    )
    assert tuple(NOTES.distribution(method="poisson").error_bound) == pytest.approx(
        (-0.0318, 0.0318), abs=5e-5
    )
    assert tuple(NOTES.distribution(method="poisson_zero").error_bound) == pytest.approx(
        (0, 0.0319), abs=5e-5
    )
    assert NOTES.distribution().error_bound == 0


@pytest.mark.parametrize(("method", "q"), [("de_pril", 0.5), ("de_pril", 0.7), ("kornya", 0.4)])
def test_a_failed_condition_on_q_is_said(method, q):
    with pytest.warns(UserWarning, match="needs every q below"):
        law = sr.Portfolio([(1, q, 6), (2, 0.1, 9)]).distribution(method=method, order=3)
    assert math.isinf(law.error_bound)
    assert "no bound" in repr(law.error_bound)
    assert law.to_numpy()[1].min() >= 0


def test_truncated_series_refuse_the_tail_that_they_cannot_see():
    law = NOTES.distribution(method="de_pril", order=2)
    for question in (lambda: law.quantile(0.999999), lambda: law.stop_loss(300)):
        with pytest.raises(sr.PrecisionError, match="order="):
            question()


def test_zeros_by_cancellation_in_a_truncated_series():
    model = sr.Portfolio([(1, "1/7"), (5, "1/9")])
    for options in ({}, {"digits": 20}, {"exact": True}):
        assert float(model.distribution(method="kornya", order=2, **options).pmf(2)) == 0


def by_enumeration(rows):
    total = Counter()
    policies = [
        [(0, 1 - q)]
        + [
            (x, q * m)
            for x, m in (a.probabilities.items() if isinstance(a, sr.Discrete) else [(a, 1)])
        ]
        for a, q, count in rows
        for _ in range(count)
    ]
    for outcome in itertools.product(*policies):
        total[sum(x for x, _ in outcome)] += math.prod(mass for _, mass in outcome)
    return total


amounts = st.integers(0, 6) | st.sampled_from(
    [sr.Discrete({0: 0.25, 1: 0.25, 4: 0.5}), sr.Discrete({2: 0.5, 3: 0.5})]
)
rates = st.sampled_from([sympy.Rational(n, 100) for n in (0, 1, 30, 50, 60, 99, 100)])


@given(st.lists(st.tuples(amounts, rates, st.integers(0, 2)), min_size=1, max_size=3))
def test_exact_methods_against_enumeration(rows):
    model, expected = sr.Portfolio(rows), by_enumeration(rows)
    points = list(range(38))
    exact = [sympy.S(expected[x]) for x in points]
    doubles = np.array(exact, dtype=float)
    for method in ("auto", "pgf", "de_pril"):
        assert model.distribution(method=method, exact=True).pmf(points) == exact
        np.testing.assert_allclose(
            model.distribution(method=method).pmf(points), doubles, rtol=1e-10
        )
        for value, reference in zip(
            model.distribution(method=method, digits=20).pmf(points), exact, strict=True
        ):
            assert_close(value, reference, 19)
    fourier = model.distribution(method="fft")
    assert abs(fourier.pmf(points) - doubles).max() <= fourier.error_bound < 1e-12
    assert model.moment(3) == sum(x**3 * mass for x, mass in expected.items())
    assert pickle.loads(pickle.dumps(model)) == sr.parse(repr(model)) == model


@pytest.mark.parametrize("q", [0.02, 0.6, 0.99])
def test_de_pril_keeps_relative_accuracy_at_any_q(q):
    law = sr.Portfolio([(3, q, 400), (5, 1, 2), (7, 0, 9)]).distribution(method="de_pril")
    k = np.arange(401)
    np.testing.assert_allclose(
        law.pmf(10 + 3 * k), stats.binom.pmf(k, 400, q), rtol=1e-10, atol=1e-300
    )


def test_rows_with_continuous_laws():
    rows = [(sr.Exponential(rate=1), 0.1, 20), (2, 0.05, 10)]
    laws = {
        m: sr.Portfolio(rows).distribution(method=m, step=0.25)
        for m in ("pgf", "de_pril", "fft", "poisson")
    }
    parts = [sr.Compound(sr.Binomial(n=20, p=0.1), rows[0][0]), sr.Portfolio(rows[1:])]
    expected = np.convolve(*(part.distribution(step=0.25).to_numpy()[1] for part in parts))[:60]
    for method in ("pgf", "de_pril", "fft"):
        np.testing.assert_allclose(laws[method].to_numpy()[1][:60], expected, rtol=1e-9)
    assert laws["poisson"].mean == pytest.approx(3)
    for method in ("de_pril", "kornya"):
        truncated = sr.Portfolio(rows).distribution(method=method, order=12, step=0.25)
        np.testing.assert_allclose(truncated.to_numpy()[1][:60], expected, rtol=1e-6)


def test_symbols():
    model = sr.Portfolio([(1, p, 2), (2, "1/2")])
    for method in ("pgf", "de_pril"):
        assert (
            sympy.simplify(
                model.distribution(method=method, exact=True).pmf(2) - (p**2 + (1 - p) ** 2) / 2
            )
            == 0
        )
    assert sympy.expand(model.variance - 2 * p * (1 - p) - 1) == 0
    assert model.pgf().check()
    assert model.subs({p: 0.5}) == sr.Portfolio([(1, 0.5, 2), (2, 0.5, 1)])


def test_a_million_policies():
    model = sr.Portfolio(
        [(1000 * a, Fraction(age, 10**4), 500) for a in range(1, 41) for age in range(20, 70)]
    )
    laws = [model.distribution(method=method) for method in ("fft", "de_pril")]
    for law in laws:
        assert np.dot(*law.to_numpy()) == pytest.approx(float(model.mean), rel=1e-11)
    assert (
        abs(laws[0].to_numpy()[1].cumsum() - laws[1].to_numpy()[1].cumsum()).max()
        < laws[0].error_bound
        < 1e-11
    )
    assert laws[0].quantile(0.995) == laws[1].quantile(0.995)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([], "empty"),
        (5, "list"),
        ([(1,)], r"rows\[0\] must be"),
        (["12"], r"rows\[0\] must be"),
        ([(1, 0.1), (1, 1.5)], r"rows\[1\]: q must lie in \[0, 1\], got 3/2"),
        ([(-1, 0.1)], "amount must not be negative"),
        ([(1, 0.1, 2.5)], "count must be a whole number"),
        ([(1, float("nan"))], "nan"),
    ],
)
def test_bad_rows(rows, message):
    with pytest.raises(sr.ParameterError, match=message):
        sr.Portfolio(rows)


@pytest.mark.parametrize(("q", "count"), [(0.9, 1), (0.4, 2)])
def test_de_pril_notices_cancellation_inside_its_coefficients(q, count):
    model = sr.Portfolio([(sr.Exponential(rate=1), q, count)])
    values = [model.distribution(step=1, method=m).pmf([40, 100, 300]) for m in ("pgf", "de_pril")]
    np.testing.assert_allclose(*values, rtol=1e-10)


@pytest.mark.parametrize("count", [10**7, 10**15, 10**23])
def test_huge_counts_lose_no_digits(count):
    model = sr.Portfolio([(1, Fraction(10, count), count)])
    assert_close(model.distribution(upto=12).cdf(10), model.distribution(digits=20).cdf(10), 13)


def test_a_truncated_series_that_sums_to_more_than_one():
    for options in ({}, {"digits": 10}, {"exact": True}):
        law = sr.Portfolio([(1, 0.01, 300)]).distribution(method="de_pril", order=1, **options)
        assert (float(law.cdf(20)), float(law.sf(20))) == (1, 0)


def test_a_level_on_a_long_flat_stretch():
    assert sr.Portfolio([(100_000, 0.005), (1, 0.5)]).distribution().quantile(0.995) == 1


def test_many_likely_claims_by_fft():
    generator = np.random.default_rng(0)
    model = sr.Portfolio(
        zip(generator.integers(1, 40, 300), generator.uniform(0.3, 0.9, 300), strict=True)
    )
    fourier, product = (model.distribution(method=method) for method in ("fft", "pgf"))
    assert (
        abs(fourier.to_numpy()[1].cumsum() - product.to_numpy()[1].cumsum()).max()
        < fourier.error_bound
        < 1e-10
    )
