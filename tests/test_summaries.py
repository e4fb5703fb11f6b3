"""What ``str`` and a notebook show."""

import html
import re
import sys
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import symrisk as sr
from symrisk.precision import progress
from symrisk.results import figures

MODEL = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
LOSSES = np.random.default_rng(1).lognormal(size=2_167).round(6)
TWO_SIZES = sr.Compound(sr.Poisson(mean=16), sr.Discrete({2: 0.5, 9: 0.5}))
RELEASED = (Path(__file__).parent / "released" / "0.1.0" / "models.txt").read_text().splitlines()


def rows(item):
    """Of the table in a notebook, by their first cell."""
    lines = re.findall("<tr>(.*?)</tr>", item._repr_html_())
    cells = ([html.unescape(c) for c in re.findall(r"<t[dh][^>]*>(.*?)</t", row)] for row in lines)
    return {name: rest for name, *rest in cells}


def is_rounding_of(text, value):
    return (
        abs(Decimal(text) - Decimal(value)) <= Decimal(10) ** Decimal(text).as_tuple().exponent / 2
    )


@pytest.mark.parametrize(
    "text",
    [
        "LogNormal(mu=0.786950079838349, sigma=1e-20)",
        "Exponential(mean=3.385088)",
        "Gamma(shape=2.3, mean=3.7)",
        "Weibull(shape=0.7, mean=3)",
        "ExponentialMixture(weights=['1/3', '2/3'], scales=[3, 7])",
        "Poisson(mean='0.12345678901234567890123')",
        "0.3*Poisson(mean=1.5) + 0.25",
        "Empirical([0.1, 2, 2])",
        "Density(0.786*exp(-0.786*x), x)",
        "ScipyLaw('halfnorm', scale=0.3)",
        "Portfolio([[1000, 0.00144, 2]])",
        "CramerLundberg(LogNormal(mu=0, sigma=0.7), intensity=1, loading=0.1)",
        "CramerLundberg(Exponential(rate=beta), intensity=lambda, loading=theta)",
    ],
)
def test_str_gives_back_what_was_typed(text):
    assert str(sr.parse(text)) == text


@pytest.mark.parametrize("text", RELEASED)
def test_repr_is_as_released_and_str_is_still_model_text(text):
    model = sr.parse(text)
    assert repr(model) == text
    unassuming = re.sub(r"Symbol\(('\w+'),[^)]*\)", r"Symbol(\1)", text)
    assert sr.parse(str(model)) == sr.parse(unassuming)


@given(
    st.floats(1e-30, 1e30)
    | st.fractions(Fraction(1, 10**6), 10**6)
    | st.decimals("1e-25", 10**5, places=25)
    | st.integers(1, 10**30)
)
def test_str_is_exact_as_text_and_as_python(number):
    for law in (sr.Lomax(shape=3, mean=number), number * sr.Poisson(mean=number)):
        assert sr.parse(str(law)) == law == eval(str(law), vars(sr))


def test_long_data_is_one_line_that_parse_refuses():
    law = sr.Empirical(LOSSES)
    assert str(law) == f"Empirical(<2,167 values from {LOSSES.min()} to {LOSSES.max()}>)"
    policies = sr.Portfolio([(k, 0.01, 2) for k in range(1, 100)])
    assert str(policies) == "Portfolio(<198 policies in 99 rows>)"
    model = sr.HorizontalBarrier(sr.CramerLundberg(law, loading=0.1), discount=0.1)
    for item in (law, policies, model, sr.Hypoexponential(rates=range(1, 100))):
        assert len(str(item)) < 150
        assert sr.parse(repr(item)) == item
        with pytest.raises(sr.ParameterError):
            sr.parse(str(item))
    with pytest.raises(sr.UnsupportedError, match="<2,167 values"):
        law.pdf(1)


@pytest.mark.parametrize("data", [LOSSES, np.tile(LOSSES, 5), 1e9 + np.arange(10_001) % 3 / 1e4])
def test_the_figures_of_data_are_right(data):
    shown, exact = rows(sr.Empirical(data)), [Fraction(repr(x)) for x in data.tolist()]
    mean = sum(exact) / len(exact)
    assert is_rounding_of(*shown["mean"], float(mean))
    variance = sum((x - mean) ** 2 for x in exact) / len(exact)
    assert is_rounding_of(*shown["standard deviation"], float(variance) ** 0.5)
    assert is_rounding_of(
        *shown["quantile at 99 %"], np.quantile(data, 0.99, method="inverted_cdf")
    )


def test_a_distribution_shows_right_digits_and_marks_estimated_ones():
    shown = rows(sr.Compound(sr.Poisson(mean=3), sr.Gamma(shape=0.5, rate=1)).distribution())
    assert (shown["mean"], shown["standard deviation"]) == (["1.5", "proved"],) * 2
    n = np.arange(1, 60)
    for level in (50, 99.5):
        tail = 1 - level / 100
        root = optimize.brentq(
            lambda x, tail=tail: stats.poisson.pmf(n, 3) @ stats.gamma.sf(x, n / 2) - tail, 0, 50
        )
        text, mark = shown[f"quantile at {level} %"]
        assert is_rounding_of(text, root) and len(text) == 7 and mark == "estimated"


def test_a_lattice_shows_its_own_moments_and_says_that_it_is_discretised():
    law = TWO_SIZES.distribution(step=4, rounding="up")
    assert rows(law)["mean"] == ["128.000", "estimated"]
    assert "discretised" in str(law) and "discretised" not in str(TWO_SIZES.distribution())
    assert "approximation" in str(sr.Portfolio([(1, 0.1, 9)]).distribution(method="poisson"))
    symbolic = sr.Compound(sr.Poisson(mean=sympy.Symbol("n")), sr.Discrete({2: 1}))
    assert rows(symbolic.distribution(exact=True))["mean"] == ["2*n"]


def test_a_layer_shows_its_payment():
    coins = sr.Compound(sr.Binomial(n=3, p=0.5), sr.Discrete({10: 1}))
    shown = rows(coins.layer(deductible=10, limit=15))
    assert [float(shown[name][0]) for name in ("mean", "probability of a payment")] == [5.625, 0.5]


def test_a_summary_leaves_out_what_fails_or_is_slow(monkeypatch):
    def endless():
        with progress.Progress("waiting") as status:
            while True:
                status.update()

    monkeypatch.setattr(figures, "SECONDS", 0.05)
    parts = {"a": lambda: figures.Figure("1"), "b": lambda: 1 / 0, "c": endless}
    assert figures.summary("title", parts).text().splitlines()[2:] == [
        "a         1",
        "without b: division by zero",
        "without c: too slow for a summary",
    ]
    assert TWO_SIZES.distribution().quantile([0.5]) == [86]  # the limit has ended with it


def test_simulations_and_strategies_are_tables():
    run = sr.simulate(MODEL, x=1, paths=1_000, seed=1)
    assert is_rounding_of(rows(run)["ruin probability"][0], run.ruin_probability.value)
    for text in (str(run), repr(run)):
        assert "ruin probability" in text and "horizon" not in text
    assert "horizon 5" in str(sr.simulate(MODEL, paths=10, horizon=5))
    assert list(rows(run.deficit_tail([0, 1]))) == ["index", "0", "1"]
    model = sr.CramerLundberg(sr.Exponential(rate=1), intensity=50, premium=62.5)
    bands = rows(sr.optimal_strategy(model, discount=0.1))
    assert (bands["0"], bands["29.5459"][0]) == (["29.5459", "pay nothing"], "oo")


def test_an_enclosure_is_rounded_outwards():
    bounds = MODEL.ruin_probability().enclose(2_000, digits=10)
    _, low, _, high, mark = str(bounds).split()
    assert sympy.Rational(low) <= bounds.lower < bounds.upper <= sympy.Rational(high)
    assert (low[:11], mark) == (high[:11], "(proved)")


def test_users_text_stays_text():
    odd = sympy.Symbol("<script>$a$")
    total = sr.Compound(sr.Poisson(mean=odd), sr.Discrete({1: 1}))
    for item in (
        total,
        total.distribution(exact=True),
        sr.Table([odd.name], [[odd]], [True], "<b>"),
    ):
        page = item._repr_html_()
        assert "&lt;script&gt;" in page and "mathjax_ignore" in page
        assert not re.search("<script|<b>", page)


def test_ipython_stores_the_summary_and_a_line_within_a_list():
    pretty = pytest.importorskip("IPython.lib.pretty").pretty
    law, run = TWO_SIZES.distribution(), sr.simulate(MODEL, paths=10, seed=1)
    for item in (
        law,
        run,
        *run.sample_paths(1),
        MODEL.ruin_probability().enclose(1),
        0.3 * sr.Poisson(1),
    ):
        assert pretty(item) == str(item) != repr(item)
    assert pretty([law]) == f"[LatticeDistribution of {TWO_SIZES}]"


def test_errors_quote_one_line_and_typed_decimals():
    with pytest.raises(sr.ParameterError, match=r"got -0\.786950079838349$"):
        sr.Exponential(rate=-0.786950079838349)
    with pytest.raises(sr.ParameterError, match=r"got LatticeDistribution of .*0\.5}\)\)$"):
        sr.to_workbook(TWO_SIZES.distribution(), "a.xlsx")


def test_a_subclass_keeps_its_own_repr():
    class Named(sr.Exponential):
        def __repr__(self):
            return "mine"

    assert str(sr.CramerLundberg(Named(1), premium=2)).startswith("CramerLundberg(mine, ")


def test_progress_in_a_notebook_is_one_output_that_ends_empty(monkeypatch):
    outputs = []

    def display(data, raw, display_id):
        outputs.append(lines := [])
        return SimpleNamespace(update=lambda data, raw: lines.append(data["text/plain"]))

    shell = SimpleNamespace(execution_count=object())
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=display))
    monkeypatch.setattr(progress, "PATIENCE_SECONDS", 0)
    # Writing to this stream would fail.
    monkeypatch.setattr(sys, "stderr", type("Out", (), {"__module__": "ipykernel.iostream"})())
    for task in ("first", "second"):
        with progress.Progress(task) as status:
            status.update()
    assert outputs == [["symrisk: first (0 s)", "", "symrisk: second (0 s)", ""]]
