"""Where the FFT is chosen for its speed, tails keep their digits, and no others are printed."""

import numpy as np
import pytest

import symrisk as sr
from symrisk.aggregate.error_bound import known
from symrisk.aggregate.lattice import answers, fourier_tables
from tests.draws import assert_digits, draws

COUNTS = [
    lambda mean: sr.Poisson(mean=mean),
    lambda mean: sr.NegativeBinomial(n=3, p=3 / (3 + mean)),
    lambda mean: sr.ZeroModified(sr.Poisson(mean=mean), p0="3/5"),
    lambda mean: sr.Logarithmic(p=mean / (mean + 1)),
]


@pytest.fixture
def always_fft(monkeypatch):
    """As if the recursion took seconds."""
    monkeypatch.setattr(answers, "_FOURIER_WORK", 0)
    monkeypatch.setattr(fourier_tables, "QUICK_WORK", 0)


@draws(10)
def test_the_tilted_fft_against_the_recursion(draw, always_fft):
    sizes = sr.Empirical([draw.randint(1, 300) for _ in range(draw.choice([2, 5, 40]))])
    claims, options = draw.choice(
        [(sizes, {}), (sizes, {}), (sr.Lomax(shape=draw.size(5, 9), scale=2), {"step": 1})]
    )
    model = sr.Compound(draw.choice(COUNTS)(draw.size(0.01, 100)), claims)
    right = model.distribution(method="panjer", **options)
    law = model.distribution(**options)
    assert law.method == "fft"
    for level in ("1e-11", "0.003", "0.6", "0.99999", "0.999999999", "0.99999999999993"):
        point = right.quantile(level)
        assert law.quantile(level) == point
        for question, argument in {"sf": point, "cdf": point, "tvar": level}.items():
            value, expected = (getattr(each, question)(argument) for each in (law, right))
            assert_digits(value, expected, 6, slack=0.02)


def test_losses_in_cents(always_fft):
    losses = np.random.default_rng(5).uniform(20, 400, 12).round(2)
    model = sr.Compound(sr.Poisson(mean=2), sr.Empirical(losses))
    law = model.distribution()
    masses = np.zeros(900_000)
    term, tail = np.r_[np.exp(-2), masses[1:]], 0.0
    for count in range(1, 40):
        shifted = (
            np.r_[masses[:cents], term[:-cents]] for cents in np.rint(100 * losses).astype(int)
        )
        term = sum(shifted) / 12 * 2 / count
        tail += term[450_001:].sum()
    assert (law.method, tail < 1e-8) == ("fft", True)
    assert_digits(law.sf(4500), tail, 8, slack=0.02)


def test_the_tail_of_a_power_law_below_the_floor():
    """The values are from Panjer's recursion in long doubles."""
    model = sr.Compound(sr.Poisson(mean=3), sr.Lomax(shape=4, scale=2))
    law = model.distribution(step=0.5, rounding="nearest")
    assert (law.method, str(law.sf(500))) == ("fft", "7.662295871e-10")
    assert law.sf(4000) == pytest.approx(1.874e-13, rel=1e-3)


def test_a_digit_that_the_floor_could_change_is_not_printed():
    assert [str(known(value, 2.4e-10)) for value in (9.99499e-7, 9.991e-7, 1e-10)] == [
        "1.0e-06",
        "9.99e-07",
        "0.0",
    ]
