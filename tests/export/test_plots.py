import sys

import numpy as np
import pytest
import sympy

import symrisk as sr

Figure = pytest.importorskip("matplotlib.figure").Figure
MODEL = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
BARRIER = sr.HorizontalBarrier(MODEL, discount=0.1)


def drawn(*arguments, **options):
    ax = sr.plot(*arguments, ax=Figure().subplots(), **options)
    ax.figure.draw_without_rendering()
    assert ax.get_xlabel()
    assert ax.get_ylabel()
    return ax


def test_functions_families_and_maps():
    psi = sr.CramerLundberg(MODEL.claims, premium=sympy.Symbol("c")).ruin_probability()
    first, second = drawn(psi, (0, 9), c=[2, 0.5], title=r"$\bad$").lines
    assert first.get_ydata() == pytest.approx(np.exp(-first.get_xdata() / 2) / 2)
    assert (second.get_label(), set(second.get_ydata())) == ("c = 0.5", {1})
    assert len(drawn(BARRIER.dividends(), (0, 5), (0, 5)).figure.axes) == 2


def test_distributions_paths_and_reports():
    total = sr.Compound(sr.Poisson(mean=3), sr.Discrete({1: 0.5, 2: 0.5}))
    ax = drawn([total.distribution(method=method) for method in ("panjer", "fft")])
    assert (ax.get_yscale(), [line.get_label() for line in ax.lines]) == ("log", ["panjer", "fft"])
    x, tail = drawn(total.distribution().sf, log=True).lines[0].get_data()
    assert tail == pytest.approx(total.distribution().sf(x), rel=1e-9, abs=0)
    paths = drawn(sr.simulate(BARRIER, x=1, b=3, paths=10, seed=1))
    assert max(max(line.get_ydata()) for line in paths.lines) == 3
    report = sr.verify([0.5, 0.3], MODEL.ruin_probability(), at=[0, 1])
    assert drawn(report).lines[0].get_ydata()[1] == report.digits


def test_errors_name_their_cause(monkeypatch):
    with pytest.raises(sr.ParameterError, match="low below high"):
        drawn(MODEL.ruin_probability(), (3, 1))
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(sr.UnsupportedError, match=r"symrisk\[plot\]"):
        sr.plot(MODEL.ruin_probability())
