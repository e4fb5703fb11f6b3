import shutil
import subprocess

import pytest

import symrisk as sr
from symrisk.testing import assert_agrees

openpyxl = pytest.importorskip("openpyxl")
needs_office = pytest.mark.skipif(
    not shutil.which("soffice"), reason="LibreOffice is not installed"
)
CLAIMS = sr.Discrete({0: 0.1, 1000: 0.4, 4500: 0.5})


def recalculated(paths):
    folder = paths[0].parent
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", folder / "out"]
    subprocess.run([*command, *paths], check=True, capture_output=True, timeout=120)
    return [openpyxl.load_workbook(folder / "out" / p.name, data_only=True).active for p in paths]


def values_at_risk(sheet):
    return {a.value: b.value for a, b in sheet["A1:B30"] if isinstance(a.value, float)}


@needs_office
def test_a_changed_parameter_recalculates_the_distribution(tmp_path):
    changes = [
        (sr.Poisson(mean=5), "Count_mean", 3, sr.Poisson(mean=3)),
        (sr.Binomial(n=40, p=0.1), "Count_p", 0.05, sr.Binomial(n=40, p=0.05)),
        (sr.NegativeBinomial(n=3, p=0.6), "Count_n", 1.5, sr.NegativeBinomial(n=1.5, p=0.6)),
    ]
    paths = [tmp_path / f"{name}.xlsx" for _, name, _, _ in changes]
    for path, (counts, name, value, _) in zip(paths, changes, strict=True):
        sr.to_workbook(sr.Compound(counts, CLAIMS), path, title="=1+1")
        book = openpyxl.load_workbook(path)
        ((_, cell),) = book.defined_names[name].destinations
        assert len(book.active._charts) == 1
        book.active[cell.replace("$", "")] = value
        book.save(path)
    heavy = sr.Compound(sr.Binomial(n=6, p=0.5), sr.Pareto(shape=2, scale=1))
    sr.to_workbook(heavy, tmp_path / "long.xlsx", step=1, upto=20)
    tie = sr.Compound(sr.Binomial(n=1, p=0.5), sr.Discrete({0: 0.4, 1: 0.4, 2: 0.2}))
    sr.to_workbook(tie, tmp_path / "tied.xlsx")
    sheets = recalculated([*paths, tmp_path / "long.xlsx", tmp_path / "tied.xlsx"])
    others = sheets[len(paths) :]
    for sheet, (*_, counts) in zip(sheets, changes, strict=False):
        totals, masses, cdf = ([cell.value for cell in sheet[c][1:60]] for c in "EGH")
        reference = sr.Compound(counts, CLAIMS).distribution()
        assert_agrees(masses, reference.pmf, at=totals)
        assert_agrees(cdf, reference.cdf, at=totals)
        assert sheet["A1"].value == "=1+1"
        values = {name.value: value.value for _, value, name in sheet["A1:C30"]}
        assert (values["Check"], values["Mean"]) == ("ok", pytest.approx(reference.mean))
        assert values_at_risk(sheet) == {p: reference.quantile(p) for p in (0.5, 0.9, 0.99, 0.995)}
    long, tied = others
    assert long["B9"].value == pytest.approx(3 * 2)  # with the claims beyond the rows
    assert values_at_risk(long)[0.995] == "beyond the rows"
    assert values_at_risk(tied)[0.9] == 1  # 0.7 + 0.2 falls short of it in doubles


def test_the_sheet_is_labelled_formatted_and_one_page_wide(tmp_path):
    sr.to_workbook(
        sr.Compound(sr.Poisson(mean=1), sr.Uniform(low=0, high=9)), tmp_path / "a.xlsx", step=0.25
    )
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx").active
    assert "discretised" in sheet["A2"].value
    assert (sheet["G1"].value.split(), sheet["E3"].number_format) == (
        "Total P(S = x)".split(),
        "#,##0.00",
    )
    corner = sheet._charts[0].anchor.to
    assert sheet.sheet_properties.pageSetUpPr.fitToPage
    assert corner.col <= 3 and corner.row < 50


def test_a_refusal_leaves_an_older_file_alone(tmp_path):
    path = tmp_path / "old.xlsx"
    path.write_text("old")
    with pytest.raises(sr.ParameterError, match="cannot start"):
        sr.to_workbook(sr.Compound(sr.Poisson(mean=900), sr.Discrete({1: 1})), path)
    with pytest.raises(sr.UnsupportedError, match="Poisson"):
        sr.to_workbook(sr.Compound(sr.Logarithmic(p=0.5), CLAIMS), path)
    with pytest.raises(sr.ParameterError, match="cannot write"):
        sr.to_workbook(sr.Compound(sr.Poisson(mean=1), CLAIMS), tmp_path / "none" / "a.xlsx")
    assert [(p.name, p.read_text()) for p in tmp_path.iterdir()] == [("old.xlsx", "old")]
