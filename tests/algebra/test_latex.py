"""LaTeX is compiled by pdflatex, which reports whatever leaves the page."""

import re
import shutil
import subprocess

import pytest
import sympy

import symrisk as sr
from tests import cases

PREAMBLE = r"\documentclass{article}\usepackage{amsmath}\begin{document}"
needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")


def compiled_log(body, folder):
    source = "\n".join([PREAMBLE, body, r"\end{document}"])
    (folder / "out.tex").write_text(source, encoding="ascii")
    command = [
        "pdflatex",
        "-no-shell-escape",
        "-interaction=nonstopmode",
        "-halt-on-error",
        "out.tex",
    ]
    run = subprocess.run(
        command, cwd=folder, capture_output=True, text=True, errors="replace", timeout=120
    )
    assert run.returncode == 0, run.stdout[-1500:]
    return run.stdout


def assert_fits(body, folder):
    assert not re.findall(r"Overfull .*", compiled_log(body, folder))


def everything(solutions):
    parts = []
    for solution in solutions:
        parts += [rf"\[{solution.latex()}\]", solution.derivation.latex()]
        if not solution.parameters:
            parts += [rf"\begin{{equation*}}{solution.latex(digits=6)}\end{{equation*}}"]
            parts += [solution.latex(digits=90, display=True)]
    return "\n\n".join(parts)


@needs_tex
def test_the_check_notices_a_formula_that_is_too_wide(tmp_path):
    assert "Overfull" in compiled_log(
        rf"\[{sympy.latex(cases.ERLANG_20.ruin_probability().expr)}\]", tmp_path
    )


@needs_tex
@pytest.mark.parametrize(
    "model",
    [*cases.NUMERIC_MODELS.values(), *cases.SYMBOLIC_MODELS.values(), cases.ERLANG_20],
    ids=[
        *cases.NUMERIC_MODELS,
        *(f"symbolic {name}" for name in cases.SYMBOLIC_MODELS),
        "order 20",
    ],
)
def test_results_and_derivations_fit_the_page(model, tmp_path):
    psi = model.ruin_probability()
    changed = [
        psi.diff("u", 2),
        psi.diff().subs({"u": "1/3"}),
    ]
    slopes = [psi.diff(parameter).latex(display=True) for parameter in model.parameters[:1]]
    assert_fits("\n\n".join([everything([*cases.quantities(model), *changed]), *slopes]), tmp_path)


@needs_tex
def test_order_100_and_long_coefficients_fit_the_page(tmp_path):
    psi = sr.CramerLundberg(sr.Erlang(shape=100, rate=101), loading=0.2).ruin_probability()
    rates = [1 / (k + 0.37) for k in range(12)]
    long = sr.CramerLundberg(sr.Hypoexponential(rates=rates), loading=0.1).ruin_probability(
        method="matrix"
    )
    with pytest.warns(UserWarning, match="display=True"):
        psi.latex(digits=6)
    certain = sr.CramerLundberg(sr.Exponential(rate=1), premium=1).ruin_probability()
    body = [rf"\[{psi.latex()}\]", psi.latex(digits=6, display=True), psi.derivation.latex()]
    body += [long.latex(display=True), long.latex(digits=90, display=True), long.derivation.latex()]
    assert_fits("\n\n".join([*body, everything([certain])]), tmp_path)


@needs_tex
@pytest.mark.parametrize(
    "name",
    [r"\input{nothing}", "50% & more_$#", "Prämie", "λ", "保费", "a^b~", "x_y_z", "}{", "w" * 90],
)
def test_names_stay_text(name, tmp_path):
    model = sr.CramerLundberg(sr.Exponential(rate=1), premium=sympy.Symbol(name))
    psi = model.ruin_probability()
    assert r"\input{" not in psi.latex() + psi.derivation.latex()
    assert_fits(everything([psi]), tmp_path)


def test_exponential_claims_read_as_in_a_textbook():
    source = cases.SYMBOLIC_MODELS["exponential"].ruin_probability().latex()
    assert r"\frac{\lambda}{\beta c} e^{- \left(\beta - \frac{\lambda}{c}\right) u}" in source


def test_complex_roots_are_damped_waves():
    psi = cases.ERLANG_3.ruin_probability()
    for source in (psi.latex(), psi.latex(digits=6)):
        assert r"\cos" in source
        assert r"\sin" in source
    assert "6 s^{3} + 49 s^{2} + 117 s + 27" in psi.latex()
    assert not re.search(r"\bi\b", psi.latex(digits=6))


@needs_tex
def test_results_for_other_laws_fit(tmp_path):
    waits, atoms = sr.Erlang(shape=3, rate=3), sr.Discrete({1: 0.5, 2: 0.5})
    heavy = sr.CramerLundberg(sr.LogNormal(mu=0, sigma=1), loading=0.2)
    light = sr.CramerLundberg(atoms, loading=0.2)
    solutions = [
        *(
            sr.CramerLundberg(law, premium=9).ruin_probability()
            for law in (sr.Pareto(shape=3, scale=1), sr.Weibull(shape=0.5, scale=1))
        ),
        heavy.ruin_probability(),
        *(heavy.approximation(name) for name in ("kremer", "beekman_bowers", "subexponential")),
        light.approximation("cramer_lundberg"),
        light.finite_time_ruin_probability(),
        sr.CramerLundberg(waits, premium=2, volatility=1).finite_time_ruin_probability(),
        sr.SparreAndersen(waits, waits=waits, premium=2).ruin_probability(),
        sr.HorizontalBarrier(light, discount=0.1).net_dividends(),
    ]
    assert_fits(everything(solutions), tmp_path)
