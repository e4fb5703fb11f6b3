"""Optimal levels where they are hardest. SYMRISK_DRAWS sets the draws of each random family."""

import math
import os
import random
from fractions import Fraction

import mpmath
import pytest
import sympy

import symrisk as sr
from symrisk.precision import balls
from symrisk.precision.context import Goal, outcome, working_precision
from tests.dividends.level_reference import (
    best_level,
    by_roots,
    by_steps,
    by_sums,
    gamma_level,
    mp,
)

DRAWS = int(os.environ.get("SYMRISK_DRAWS", "1"))
EXPONENTIAL = sr.Exponential(rate=1)
NUDGE = Fraction(1, 10**40)
SCANNED_EXPONENTIAL = sr.Layer(EXPONENTIAL)


def level(claims, discount, penalty=0, **model):
    barrier = sr.HorizontalBarrier(sr.CramerLundberg(claims, **model), discount=discount)
    return barrier.optimal_level(penalty)


def assert_digits(found, expected, digits=12, least=12):
    """Every printed digit is right, and a refusal names a number of digits that can be had."""
    try:
        value = found(digits=digits)
    except sr.PrecisionError as error:
        assert least <= error.digits < digits
        value = found(digits=(digits := error.digits))
    unit = 10 ** (mpmath.floor(mpmath.log10(expected)) - digits + 1) if expected else 0
    assert abs(mpmath.mpf(str(value)) - expected) <= 0.501 * unit, (value, expected)


@pytest.mark.parametrize(
    ("claims", "model", "discount", "expected"),
    [
        (EXPONENTIAL, {"premium": 1.2, "volatility": 1e-3}, 0.1, "1.43131718290367e-5"),
        (EXPONENTIAL, {"premium": 1.2, "volatility": 1e-5}, 0.1, "2.19885219204713e-9"),
        (sr.Gamma(shape=0.98, rate=0.98), {"premium": 1.1}, 0.15, "2.05154053450685e-5"),
        (SCANNED_EXPONENTIAL, {"premium": 1.2100000001}, 0.1, "9.09090909053343e-10"),
        (SCANNED_EXPONENTIAL, {"premium": 1.21}, 0.1, "0.0"),
        (sr.Discrete({1: 0.5, 1.1: 0.5}), {"premium": 3}, 1e-8, "22.2985823438179"),
    ],
)
def test_levels_near_zero_and_near_kinks(claims, model, discount, expected):
    assert str(level(claims, discount, **model)()) == expected


@pytest.mark.parametrize("penalty", [0, 3, "deficit"])
def test_a_volatility_leaves_the_level_of_rational_claims_proved(penalty):
    found = level(sr.Erlang(shape=2, rate=2), 0.05, penalty, premium=1.5, volatility=0.5)
    bounds = found.enclose(digits=14)
    with mpmath.workdps(40):
        w = by_roots([(1, 2, 2)], "1.5", "0.05", "0.5")
        expected = best_level(w, 20, Fraction("0.05"), penalty, "0.5")
        assert bounds.proved
        assert mp(bounds.lower) - 1e-16 <= expected <= mp(bounds.upper) + 1e-16


@pytest.mark.parametrize("claims", [EXPONENTIAL, SCANNED_EXPONENTIAL])
@pytest.mark.parametrize("volatility", [0, 1])
def test_without_a_profit_owners_who_cover_the_deficit_take_everything(claims, volatility):
    assert level(claims, 0.1, "deficit", premium=1, volatility=volatility)().is_zero


@pytest.mark.parametrize(
    ("claims", "premium", "discount", "expected"),
    [(SCANNED_EXPONENTIAL, 1.1, 0.5, 0), (sr.Discrete({1: 1}), 5, 0.9, 1)],
)
def test_an_exact_scanned_level_is_an_estimate_each_time(claims, premium, discount, expected):
    node = level(claims, discount, premium=premium)._exact_()
    for _ in range(2):
        with working_precision(128):
            found = outcome(lambda: balls.evaluate(node, {}), Goal(50, 50))
        assert found.value == expected
        assert found.is_estimated


def test_a_level_far_below_the_doubles():
    """Up to a relative error of its own size, the density there is (1 + discount)**2/premium."""
    with mpmath.workdps(40):
        shape = mp("0.9999")
        expected = (mp("1.15") ** 2 / mp("1.1") * mpmath.gamma(shape)) ** (1 / (shape - 1))
        assert_digits(level(sr.Gamma(shape=0.9999, rate=1), 0.15, premium=1.1), expected)


def test_a_peak_between_the_first_two_points_of_the_survey():
    """The value falls at 0, and is lifted above its start by a few very small claims."""
    parts = [(Fraction(9999, 10000), 1, 1), (Fraction(1, 10000), 3, 10**7)]
    with mpmath.workdps(50):
        expected = best_level(by_roots(parts, "1.1", "0.5", 0), 1, Fraction("0.5"))
        assert 0 < expected < 1e-5
        assert_digits(level(mixture(parts, NUDGE), 0.5, premium=1.1), expected)


def test_of_two_peaks_that_differ_by_a_trillionth_the_higher_one_wins():
    claims, premiums = sr.Erlang(shape=2, rate=1), [Fraction(21), Fraction(22)]
    while premiums[1] - premiums[0] > 1e-11:
        middle = sum(premiums) / 2
        premiums[float(level(claims, 0.1, intensity=10, premium=middle)) > 1] = middle
    proved, scanned = (
        [level(law, 0.1, intensity=10, premium=premium)(digits=10) for premium in premiums]
        for law in (claims, sr.Layer(claims))
    )
    assert scanned == proved
    assert proved[0] < 1 < proved[1]


def test_digits_beyond_the_scale_function_are_refused_with_a_number():
    found = level(sr.Weibull(shape=0.5, scale=0.5), 0.1, premium=2)
    with pytest.raises(sr.PrecisionError, match="digits of the level") as refusal:
        found(digits=400)
    assert 100 < refusal.value.digits < 400


def mixture(parts, nudge=0):
    """With a nudge to its shapes the law is the same to all digits here, but has to be scanned."""
    weights, shapes, rates = zip(*parts, strict=True)
    laws = [sr.Gamma(shape=n + nudge, rate=rate) for n, rate in zip(shapes, rates, strict=True)]
    return sr.Mixture(weights=weights, components=laws)


def scale(draw, low, high):
    """Three digits, evenly in the logarithm."""
    return Fraction(f"{10 ** draw.uniform(low, high):.2e}")


def any_penalty(draw):
    return draw.choice([0, 0, scale(draw, -1, 1), "deficit"])


def reach(premium, mean, discount):
    """Beyond the best level: ruin has to be about as rare as the discount is small."""
    return Fraction(8 + 2 * math.log(1 + 1 / discount) * (1 + 1 / (premium / mean - 1))) * mean


def both_ways(parts, premium, discount, penalty, volatility=0, layered=False):
    mean = sum(Fraction(weight) * shape / rate for weight, shape, rate in parts)
    end = reach(premium, mean, discount) * 2 / min(1, *(mean * rate for _, _, rate in parts))
    w = by_roots(parts, premium, discount, volatility)
    expected = best_level(w, end, discount, penalty, premium - mean, points=200)
    for claims in (mixture(parts), sr.Layer(mixture(parts)) if layered else mixture(parts, NUDGE)):
        found = level(claims, discount, penalty, premium=premium, volatility=volatility)
        assert_digits(found, expected)


def tiny_volatility(draw):
    parts = [(1, (shape := draw.randint(1, 3)), shape)]
    volatility = scale(draw, -6, 0)
    premium, discount = 1 + scale(draw, -1, 0.5), scale(draw, -2, -0.3)
    both_ways(parts, premium, discount, any_penalty(draw), volatility)


def tiny_discount(draw):
    parts = [(Fraction(1, 3), 1, Fraction(1, 2)), (Fraction(2, 3), draw.randint(1, 3), 6)]
    both_ways(parts, 1 + scale(draw, -0.5, 0.5), scale(draw, -14, -4), any_penalty(draw))


def near_zero(draw):
    """The level leaves 0 where the premium passes (1 + discount)**2."""
    discount = scale(draw, -2, 0)
    premium = (1 + discount) ** 2 + draw.choice([1, 1, -1]) * scale(draw, -16, -3)
    both_ways([(1, 1, 1)], premium, discount, 0, layered=True)


def near_constant(draw):
    shape = draw.randint(6, 16)
    premium, discount = 1 + scale(draw, -0.7, 1), scale(draw, -3, 0)
    both_ways([(1, shape, shape)], premium, discount, any_penalty(draw), layered=shape < 10)


def infinite_density(draw):
    shape, premium = 1 - scale(draw, -2, -0.2), 1 + scale(draw, -1.5, 0)
    discount = scale(draw, -1.5, -0.6)
    found = level(sr.Gamma(shape=shape, rate=shape), discount, premium=premium)
    with mpmath.workdps(30):
        assert_digits(found, gamma_level(shape, shape, premium, discount))


def near_kinks(draw):
    share = Fraction(draw.randint(1, 9), 10)
    masses = {Fraction(1): share, 1 + scale(draw, -7, 0): 1 - share}
    mean = sum(size * mass for size, mass in masses.items())
    premium, discount = mean * (1 + scale(draw, -0.2, 1.2)), scale(draw, -1.5, 0.3)
    penalty, end = any_penalty(draw), 9 * mean
    kinks = {one + other for one in masses for other in (0, *masses)}
    w = by_sums(masses, premium, discount, end)
    expected = best_level(w, end, discount, penalty, premium - mean, kinks)
    assert_digits(level(sr.Discrete(masses), discount, penalty, premium=premium), expected)


def rounded_kinks(draw):
    """A small volatility turns the jump at a claim size into a steep rise."""
    premium, discount, volatility = (
        2 + scale(draw, 0, 1),
        scale(draw, -0.5, 0.2),
        scale(draw, -5, -3),
    )
    penalty = any_penalty(draw)
    w = by_sums({1: 1}, premium, discount, 6, volatility)
    expected = best_level(w, 6, discount, penalty, premium - 1, [1, 2], points=20, layer=16)
    found = level(sr.Discrete({1: 1}), discount, penalty, premium=premium, volatility=volatility)
    assert_digits(found, expected)


def crowded_kinks(draw):
    step, count = Fraction(1, 500), draw.choice([30, 100, 400])
    data = [
        step * math.ceil(draw.weibullvariate(1, draw.choice([1, 3])) / step) for _ in range(count)
    ]
    mean = sum(data) / count
    premium, discount = mean * (1 + scale(draw, -0.5, 0.3)), scale(draw, -1.7, -1)
    penalty, end = any_penalty(draw), 16 * mean
    found = level(sr.Empirical(data), discount, penalty, premium=premium)
    w = by_steps(data, step, premium, discount, end + 1)
    rough = best_level(w, end, discount, penalty, premium - mean, set(data), points=400)
    # Every lattice point may be a kink, so those around the first answer are all tried.
    kinks = {
        *data,
        *(step * k for k in range(int(rough / mp(step)) - 40, int(rough / mp(step)) + 40)),
    }
    expected = best_level(w, end, discount, penalty, premium - mean, {k for k in kinks if k > 0})
    assert_digits(found, expected, digits=10, least=2)


FAMILIES = [
    tiny_volatility,
    tiny_discount,
    near_zero,
    near_constant,
    infinite_density,
    near_kinks,
    rounded_kinks,
    crowded_kinks,
]


@pytest.mark.parametrize("seed", range(DRAWS))
@pytest.mark.parametrize("family", FAMILIES)
def test_random_levels_against_mpmath(family, seed):
    with mpmath.workdps(70):
        family(random.Random(f"{family.__name__} {seed}"))


def test_data_whose_slope_changes_sign_several_times_between_two_samples():
    with mpmath.workdps(70):
        crowded_kinks(random.Random("crowded_kinks 26"))


def test_data_mixed_with_a_density_against_the_same_law_without_the_data():
    """Irrational sizes take the route of crowded kinks; with so little mass they change nothing."""
    rare = sr.Discrete({sympy.sqrt(2): 1})
    claims = sr.Mixture(weights=[1 - Fraction(1, 10**20), "1e-20"], components=[EXPONENTIAL, rare])
    with mpmath.workdps(30):
        expected = best_level(by_roots([(1, 1, 1)], "1.5", "0.05", 0), 20, Fraction("0.05"))
        assert_digits(level(claims, 0.05, premium=1.5), expected, least=2)


def test_an_irrational_claim_size_can_be_the_level():
    root = sympy.sqrt(2)
    found = level(sr.Discrete({root: 1}), 0.9, premium=5 * root)
    assert found(digits=30) == sympy.N(root, 30)
