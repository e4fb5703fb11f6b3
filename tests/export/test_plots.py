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
    assert (second.get_label(), set(second.get_ydata())) == ("$c$ = 0.5", {1})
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


def legend(*arguments, **options):
    return drawn(*arguments, points=3, **options).get_legend_handles_labels()[1]


def ruin(claims=MODEL.claims, **arguments):
    return sr.CramerLundberg(claims, **arguments).ruin_probability()


def test_legends_name_only_what_differs():
    assert legend([ruin(premium=2), ruin(premium=2.5)]) == ["premium = 2", "premium = 2.5"]
    assert legend([ruin(sr.Exponential(mean=mean), loading=0.1) for mean in (3, 7)])[0].startswith(
        "claims: mean = 3"
    )
    assert legend([ruin(premium=2), ruin(sr.Erlang(shape=2, rate=2), premium=2)]) == [
        "claims: Exponential(rate=1)",
        "claims: Erlang(shape=2, rate=2)",
    ]
    near = legend([ruin(premium=premium) for premium in (2.12345678901, 2.12346678901)])
    assert [text.split()[-1] for text in near] == ["2.12346", "2.12347"]
    barriers = [sr.HorizontalBarrier(MODEL, discount=d).dividends() for d in (0.1, 0.2)]
    assert legend(barriers, b=2) == ["discount = 0.1, $b$ = 2", "discount = 0.2, $b$ = 2"]
    assert legend([ruin(premium=2)] * 2) == ["ruin probability (1)", "ruin probability (2)"]
    totals = [sr.Compound(sr.Poisson(mean=n), sr.Discrete({1: 1})).distribution() for n in (2, 3)]
    assert legend(totals) == ["counts: mean = 2", "counts: mean = 3"]
    runs = [sr.simulate(BARRIER, x=1, b=b, paths=10, seed=1) for b in (2, 3)]
    assert legend(runs) == ["barrier = 2", "barrier = 3"]
    x, g = sympy.Symbol("x"), sympy.Function("g")
    decays = [sr.solve(g(x).diff(x) + g(x), g(x), conditions=[g(0) - start]) for start in (1, 2)]
    assert legend(decays) == ["$g(0) = 1$", "$g(0) = 2$"]


def test_a_later_call_renames_the_curves_but_not_those_that_the_user_named():
    ax = drawn(ruin(premium=2))
    assert ax.get_legend() is None
    sr.plot(ruin(premium=3), ax=ax)
    ax.lines[1].set_label("mine")
    sr.plot(ruin(premium=4), ax=ax, label="$4_^")
    ax.figure.draw_without_rendering()
    assert [t.get_text() for t in ax.get_legend().texts] == ["premium = 2", "mine", r"\$4_^"]


def test_axes_are_labelled_in_mathematics():
    ax = drawn(ruin(premium=2))
    assert (ax.get_xlabel(), ax.get_ylabel()) == ("capital $u$", r"ruin probability $\psi(u)$")
    assert drawn(sr.Poisson(mean=2).cdf).get_ylabel() == r"$P(N \leq x)$"
    for name in ("a$b", r"\oops{", "€^"):  # matplotlib could not set these as formulas
        odd = sympy.Symbol(name)
        drawn(ruin(premium=2).subs({"u": odd}))
        drawn(ruin(premium=odd), **{name: [2, 3]})


def test_errors_name_their_cause(monkeypatch):
    with pytest.raises(sr.ParameterError, match="low below high"):
        drawn(MODEL.ruin_probability(), (3, 1))
    monkeypatch.setitem(sys.modules, "matplotlib.pyplot", None)
    with pytest.raises(sr.UnsupportedError, match=r"symrisk\[plot\]"):
        sr.plot(MODEL.ruin_probability())
