import subprocess

import sympy

import symrisk as sr
from tests.algebra.test_latex import needs_tex


@needs_tex
def test_every_model_compiles_and_fits_the_page(tmp_path):
    claims = sr.Erlang(shape=6, rate=6)
    model = sr.CramerLundberg(claims, premium=1.5)
    results = [
        model.ruin_probability(),
        model.adjustment_coefficient(),
        sr.CramerLundberg(sr.Lomax(shape=2, scale=1), premium=2).ruin_probability(),
        sr.SparreAndersen(claims, waits=claims, premium=2).ruin_probability(),
        sr.HorizontalBarrier(model, discount=0.1).dividends().subs({"b": 5}),
        sr.LinearBarrier(model, slope=1.1).survival_probability().subs({"b": 5}),
        sr.optimal_strategy(model, discount=0.1),
        sr.Compound(sr.Poisson(mean=3), claims).distribution(step=0.5),
        sr.Portfolio([(1, 0.1, 30), (2, 0.05, 20)]).distribution(digits=40),
    ]
    odd = sr.CramerLundberg(sr.Exponential(rate=sympy.Symbol(r"\input{none}%")), premium=2)
    sr.to_latex_document(results, at=range(25), digits=8, path=tmp_path / "a.tex")
    sr.to_latex_document(
        odd.ruin_probability(), title=r"5 % & \input{none} $", path=tmp_path / "b.tex"
    )
    for name in ("a.tex", "b.tex"):
        command = ["pdflatex", "-no-shell-escape", "-interaction=nonstopmode", name]
        run = subprocess.run(
            command, cwd=tmp_path, capture_output=True, text=True, errors="replace"
        )
        assert run.returncode == 0, run.stdout[-1500:]
        assert "Overfull" not in run.stdout
