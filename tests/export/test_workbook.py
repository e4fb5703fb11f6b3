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
    for sheet, (*_, counts) in zip(recalculated(paths), changes, strict=True):
        totals, masses, cdf = ([cell.value for cell in sheet[c][1:60]] for c in "EGH")
        reference = sr.Compound(counts, CLAIMS).distribution()
        assert_agrees(masses, reference.pmf, at=totals)
        assert_agrees(cdf, reference.cdf, at=totals)
        assert sheet["A1"].value == "=1+1"
        assert "ok" in [cell.value for cell in sheet["B"]]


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
