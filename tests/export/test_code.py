import shutil
import subprocess

import pytest
import sympy

import symrisk as sr
from symrisk.testing import assert_agrees
from tests import cases
from tests.export.test_workbook import needs_office, recalculated

MODEL = sr.CramerLundberg(sr.Erlang(shape=5, rate=5), premium=1.5)
BARRIER = sr.HorizontalBarrier(MODEL, discount=0.02)
CAPITALS = [(-1.0,), (0.0,), (0.7,), (12.0,), (300.0,)]
CASES = [
    (MODEL.ruin_probability(), CAPITALS),
    (cases.HIPP_PFEIFER.survival_probability(), CAPITALS),
    (BARRIER.dividends(), [(-1.0, 2.0), (1.0, 3.0), (7.0, 3.0)]),
    (BARRIER.optimal_level(), [()]),
    (BARRIER.dividends() / (1 + BARRIER.dividends()), [(1.0, 3.0), (7.0, 3.0)]),
    (
        sr.CramerLundberg(sr.Pareto(shape=2.5, scale=1), premium=4).approximation("subexponential"),
        CAPITALS,
    ),
    (sr.Compound(sr.Poisson(mean=9), sr.Exponential(rate=1)).approximation("normal"), CAPITALS[:4]),
]


def calls():
    return [
        f"f{i}({', '.join(map(str, p))})" for i, (_, points) in enumerate(CASES) for p in points
    ]


def sources(language):
    return "\n".join(sr.to_code(s, language, name=f"f{i}") for i, (s, _) in enumerate(CASES))


def assert_all_agree(values):
    values = iter(values)
    for solution, points in CASES:
        assert_agrees([float(next(values)) for _ in points], solution, at=points)


def output(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()


def test_python():
    scope = {}
    exec(sources("python"), scope)
    assert_all_agree(eval(call, scope) for call in calls())


@pytest.mark.skipif(not shutil.which("cc"), reason="no C compiler is installed")
def test_c(tmp_path):
    prints = "".join(f'printf("%.17g ", {call});' for call in calls())
    (tmp_path / "f.c").write_text(f"#include <stdio.h>\n{sources('c')}int main(void) {{{prints}}}")
    output("cc", "-std=c99", "-Wall", "-Werror", tmp_path / "f.c", "-o", tmp_path / "f", "-lm")
    assert_all_agree(output(tmp_path / "f"))


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_r(tmp_path):
    (tmp_path / "f.R").write_text(f'{sources("r")}cat(sprintf("%.17g", c({", ".join(calls())})))')
    assert_all_agree(output("Rscript", tmp_path / "f.R"))


@needs_office
def test_excel(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    for row, (solution, point) in enumerate(((s, p) for s, ps in CASES for p in ps), 1):
        cells = {v.name: f"{c}{row}" for v, c in zip(solution.variables, "BC", strict=False)}
        book.active.append([sr.to_code(solution, "excel", cells=cells), *point])
    book.save(tmp_path / "f.xlsx")
    (sheet,) = recalculated([tmp_path / "f.xlsx"])
    assert_all_agree(cell.value for cell in sheet["A"])


def test_symbols_become_arguments_and_their_names_stay_text():
    evil, rate = sympy.Symbol("c):\n raise SystemExit #\\"), sympy.Symbol("lambda")
    psi = sr.CramerLundberg(sr.Exponential(rate=1), intensity=rate, premium=evil).ruin_probability()
    scope = {}
    exec(sr.to_code(psi, "python"), scope)
    assert (scope["ruin_probability"](0, 4, 1), scope["ruin_probability"](0, 1, 4)) == (0.25, 1)
    assert "raise" not in sr.to_code(psi, "excel")
    with pytest.raises(sr.ParameterError, match="cell"):
        sr.to_code(psi, "excel", cells={"u": "A1)+CMD("})


def test_what_has_no_code_or_cancels_says_so():
    with pytest.raises(sr.UnsupportedError, match="no closed form"):
        sr.to_code(sr.CramerLundberg(sr.Lomax(shape=2, scale=1), premium=2).ruin_probability(), "c")
    with pytest.warns(UserWarning, match="cancels"):
        sr.to_code(sr.CramerLundberg(MODEL.claims, loading=1e-10).survival_probability(), "r")


@pytest.mark.skipif(not shutil.which("Rscript"), reason="R is not installed")
def test_a_gamma_tail_of_a_large_shape():
    psi = sr.CramerLundberg(
        sr.Exponential(rate=1), intensity=10, premium=12, interest=0.05
    ).ruin_probability()
    script = sr.to_code(psi, "r") + 'cat(sprintf("%.17g", ruin_probability(c(0, 30))))'
    assert_agrees(output("Rscript", "-e", script), psi, at=[0, 30])
