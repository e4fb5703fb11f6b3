"""Without ``digits``, a call gives what it can, prints no more, and says what is estimated."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sympy

import symrisk as sr
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, estimated
from symrisk.precision.rounding import to_digits, to_enclosure

LOSSES = sr.Empirical((1 + np.random.default_rng(3).pareto(1.3, 500)).clip(0, 200).round(6))
MODEL = sr.CramerLundberg(LOSSES, intensity=50, loading=0.1)
PSI = MODEL.ruin_probability()


def count(value):
    return len(str(value).partition("e")[0].replace(".", "").lstrip("0"))


def test_data_answers_within_its_proved_bounds():
    value, bounds = PSI(60), PSI.enclose(60, digits=5)
    assert 6 <= count(value) < 15
    assert bounds.proved
    assert bounds.lower < value < bounds.upper
    assert count(PSI(1.5)) == count(PSI(3000)) == 15
    with pytest.raises(sr.PrecisionError, match="15 digits were asked for, but about"):
        PSI(60, digits=15)


def test_a_number_shows_and_converts():
    capital = MODEL.required_capital(0.3)
    assert count(capital()) >= 6
    assert f"u ~ {capital()} (estimated)" in repr(capital)
    assert float(capital) == float(str(capital()))
    assert str(PSI(float(capital), digits=5)) == "0.30000"


def test_a_refusal_does_not_contradict_itself():
    for digits in range(9, 14):
        try:
            PSI(60, digits=digits)
        except sr.PrecisionError as error:
            assert error.digits < digits
            assert f"about {digits} digits" not in str(error)


def test_arrays_state_their_accuracy():
    function, points = PSI.lambdify("numpy"), np.linspace(0, 300, 500)
    values = function(points)
    assert 1e-12 < function.rtol < 1e-6
    assert f"{function.rtol:.0e}" in repr(function)
    for i in (1, 77, 499):
        assert values[i] == pytest.approx(float(PSI(points[i], digits=8)), rel=function.rtol + 1e-7)
    with pytest.raises(sr.PrecisionError):
        PSI.lambdify("numpy", digits=12)(60)
    smooth = sr.CramerLundberg(sr.Lomax(shape=2, scale=1), premium=1.1).ruin_probability()
    function = pickle.loads(pickle.dumps(smooth.lambdify("numpy")))
    assert function([-1, 100]) == pytest.approx([1, 0.164859140893981892], rel=1e-12)
    assert function.rtol == 1e-12


def test_amounts_in_whole_units_get_proved_digits():
    sizes = np.random.default_rng(1).lognormal(2, 1, 200).round(1)
    psi = sr.CramerLundberg(sr.Empirical(sizes), loading=0.2).ruin_probability()
    table = psi.table([100.05, 400])
    assert table.proved == (True, True)
    assert list(map(count, table["ruin_probability"])) == [15, 15]
    assert table[0][1] == pytest.approx(psi.lambdify(digits=7)(100.05), rel=1e-7)


def test_tables_and_frames():
    table = PSI.table(pd.Series([0, 60], dtype="float32"))
    assert table.proved == (True, False)
    assert [line.split()[-1] for line in repr(table).splitlines()] == [
        "digits",
        "proved",
        "estimated",
    ]
    frame = table.to_frame()
    assert list(frame.dtypes) == [float, float]
    assert frame["ruin_probability"][1] == float(str(PSI(60)))
    assert PSI.to_frame([0], library="polars").columns == ["u", "ruin_probability"]
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    horizon = model.finite_time_ruin_probability()
    assert horizon.table([(0, 1), (5, 1)]).rows == horizon.table([0, 5], 1).rows
    assert model.compare_approximations(1).to_frame()["value"].dtype == float
    psi = model.ruin_probability()
    assert sr.verify(psi.to_frame([1, 2]), psi).to_frame()["status"].tolist() == ["pass"] * 2
    lattice = sr.Compound(sr.Poisson(mean=1), sr.Discrete({2: 1})).distribution().to_frame()
    assert list(lattice.dtypes) == [float] * 4
    assert lattice["sf"][1] == pytest.approx(1 - 2 / np.e)


def test_documents_mark_estimates():
    source = sr.to_latex_document(PSI, at=[0, 60], derivation=False)
    assert f"${PSI(60)}$ & estimated" in source
    assert "& proved" in source


def test_an_estimate_never_comes_out_as_proved():
    def decided_by_an_estimate():
        with aiming_at(10):
            is_positive = estimated(1, 0.1) > 0
        return balls.rational(is_positive)

    assert not to_enclosure(decided_by_an_estimate, 5, "it").proved
    assert not to_digits(decided_by_an_estimate, 5).proved
    assert to_enclosure(lambda: balls.rational(1), 5, "it").proved
    psi = sr.CramerLundberg(sr.LogNormal(mu=0, sigma=1), loading=1).ruin_probability()
    assert [psi.table(3).proved for _ in "ab"] == [(False,)] * 2  # the second is from a cache
    assert psi.table(0).proved == (True,)
    assert sympy.Float(0.5) == psi(0)


def test_estimates_keep_their_mark_in_latex_and_in_frames():
    model = sr.CramerLundberg(sr.Gamma(shape=2.5, rate=2.5), premium=1.5)
    psi, level = model.ruin_probability(), sr.HorizontalBarrier(model, discount=0.1).optimal_level()
    for number in (level, model.required_capital(0.01), psi.subs({"u": 1})):
        assert "(estimated)" in number.latex(digits=8)
    for proved in (psi.subs({"u": 0}), model.adjustment_coefficient(), model.lundberg_bound()):
        assert "estimated" not in proved.latex(digits=8)
    frame = psi.to_frame([0, 1])
    assert frame.attrs["proved"] == [True, False]
    assert set(map(str, frame.dtypes)) == {"float64"}


def test_frames_of_a_whole_range_and_of_a_verification_say_what_is_proved():
    coins = sr.Compound(sr.Binomial(n=2, p=0.5), sr.Discrete({1: 1})).distribution()
    assert coins.to_frame().attrs["proved"] == [False] * 3
    assert len(coins.to_frame(library="polars")) == 3
    for claims, proved in ((sr.Exponential(rate=1), True), (sr.Gamma(shape=2.5, rate=2.5), False)):
        psi = sr.CramerLundberg(claims, premium=1.5).ruin_probability()
        assert sr.verify([0.5, 0.5], psi, at=[1, 2]).to_frame().attrs["proved"] == [proved] * 2
