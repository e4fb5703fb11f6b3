import math
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

import symrisk as sr
from symrisk.testing import assert_agrees
from tests.cold_start import forget_everything

MODEL = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
PSI = MODEL.ruin_probability()


def right(u):
    return np.exp(-u / 2) / 2


def test_right_candidates_of_every_kind_pass():
    report = assert_agrees(right, PSI)
    assert report.rows[0].point == (0,)
    assert report.rows[-1].reference < 1e-200
    assert report.digits > 15
    assert max(row.ulps for row in report.rows) < 2
    assert sr.verify(lambda u: math.exp(-u / 2) / 2, PSI, at=["1/3", Fraction(5, 2), 7]).ok
    assert sr.verify(right(np.arange(4.0)), PSI, at=range(4)).ok
    assert sr.verify(0.5, MODEL.adjustment_coefficient(), rtol=0).digits == math.inf
    with mpmath.workdps(60):
        assert sr.verify(lambda u: mpmath.exp(-mpmath.mpf(u) / 2) / 2, PSI, rtol=1e-55).ok


@pytest.mark.parametrize(
    ("candidate", "note"),
    [
        (lambda u: right(np.float32(u)), "underflow to 0"),
        (lambda u: right(u) * (1 + 1e-10), ""),
        (lambda u: 1 - (1 - right(u)), "digits lost in the tail"),
        (lambda u: right(u) - 1e-17, "negative probability"),
        (lambda u: right(u) if u else math.nan, "NaN"),
        (lambda u: 0.5 / math.exp(float(u)) ** 0.5, "OverflowError: math range error"),
        (lambda u: "half", "not a real number"),
    ],
)
def test_planted_faults_are_caught_and_named(candidate, note):
    report = sr.verify(candidate, PSI)
    assert not report.ok
    assert note in {row.note for row in report.rows if not row.ok}
    assert note or {row.note for row in report.rows} == {""}
    with pytest.raises(AssertionError, match="FAIL"):
        assert_agrees(candidate, PSI)


@given(st.floats(0, 500), st.integers(2, 14))
def test_the_verdict_follows_a_known_error(u, digits):
    value = right(u) * (1 + 10.0**-digits)
    assert sr.verify([value], PSI, at=[u], rtol=1.2 * 10.0**-digits).ok
    report = sr.verify([value], PSI, at=[u], rtol=0.8 * 10.0**-digits)
    assert (report.status, round(report.digits)) == ("fail", digits)


def test_a_float_counts_with_its_binary_value():
    value = [PSI(Fraction(1000.1), digits=40)]
    assert sr.verify(value, PSI, at=[1000.1], rtol=1e-35).ok
    assert not sr.verify(value, PSI, at=["1000.1"], rtol=1e-16).ok


def test_printed_digits_are_allowed_for_and_no_more():
    assert sr.verify(["0.5", "0.3032653", "9.643749e-23"], PSI, at=[0, 1, 100]).ok
    assert sr.verify(["0.5000", "0.3033", "0.0000"], PSI, at=[0, 1, 100]).ok
    assert not sr.verify(["0.3", "0.1839397"], PSI, at=[1, 2]).rows[0].ok
    assert not sr.verify(["0.3032654"], PSI, at=[1]).ok
    assert not sr.verify(["0.3032653", "0"], PSI, at=[1, 100]).ok


def test_a_reference_out_of_reach_is_undecided_and_never_passes():
    psi = sr.CramerLundberg(sr.LogNormal(mu=0, sigma=1), loading=1).ruin_probability()
    value = psi(1, digits=20)
    forget_everything()  # or the digits that it still knows would decide
    psi = sr.CramerLundberg(sr.LogNormal(mu=0, sigma=1), loading=1).ruin_probability()
    report = sr.verify([value, 0.9], psi, at=[1, 1], rtol=1e-300)
    assert not report.proved
    assert [row.status for row in report.rows] == ["undecided", "fail"]


def test_distributions_and_two_variables():
    total = sr.Compound(sr.Poisson(mean=7), sr.Discrete({0.1: 1})).distribution(method="fft")
    for side in ("pmf", "cdf", "sf"):
        peer = getattr(stats.poisson(7), side)
        assert_agrees(lambda x, peer=peer: peer(np.round(10 * x)), getattr(total, side))
    dividends = sr.HorizontalBarrier(MODEL, discount=0.1).dividends()
    assert len(assert_agrees(dividends.lambdify(), dividends).rows) == 20
    assert not sr.verify(lambda x, b: x, dividends, at={"x": [1, 2], "b": 3}).ok


def test_reports_escape_what_a_candidate_says_and_bad_input_is_named():
    assert "<b>" not in sr.verify(["<b>"], PSI, at=[0])._repr_html_()
    for arguments, message in (
        ({}, "needs at="),
        ({"at": [1, 2]}, "1 values for 2"),
        ({"at": []}, "empty"),
    ):
        with pytest.raises(sr.ParameterError, match=message):
            sr.verify([0.5], PSI, **arguments)
    with pytest.raises(sr.ParameterError, match="reference must be"):
        sr.verify(right, right)


def test_short_cells_beside_long_ones_get_no_wide_allowance():
    assert not sr.verify(["0.5", "0.30326532985631671", "1e-22"], PSI, at=[0, 1, 100]).ok
    assert not sr.verify(["0.5", "0.3", "6.94397193248201e-12"], PSI, at=[0, 1, 50]).ok
    assert "only within its printed digits" in repr(sr.verify(["0.303"], PSI, at=[1]))


def test_rounded_points_and_integers():
    value = [right(4000 / 3)]
    assert sr.verify(value, PSI, at=["1333.33333333333"]).ok
    row = sr.verify(value, PSI, at=["1333.33"]).worst
    assert (row.status, "17 digits" in row.note) == ("fail", True)
    total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({1: 1})).distribution()
    assert sr.verify(
        lambda k: math.exp(-16) * 16**k / special.factorial(k), total.pmf, at=[1, 16]
    ).ok
