"""``symrisk fit`` and ``premium``, and the options for reinsurance."""

import csv
import json

import numpy as np
import pytest

import symrisk as sr

LOSSES = np.random.default_rng(1).lognormal(size=200).round(3)
MODEL = ("--claims", "Exponential(rate=1)", "--loading", "0.2")
TOTAL = ("aggregate", "--counts", "Geometric(p=0.2)", "--claims", "Exponential(rate=1)")


@pytest.fixture
def losses(tmp_path):
    (path := tmp_path / "losses.csv").write_text("\n".join(["loss", *map(str, LOSSES)]))
    return str(path)


def values(symrisk, *arguments):
    status, out, err = symrisk(*arguments, "--format", "json")
    assert status == 0, err
    return json.loads(out)["values"][0]


@pytest.mark.parametrize("options", [(), ("--phases", "4"), ("--family", "gamma,weibull")], ids=str)
def test_the_output_of_fit_pastes_into_claims(symrisk, losses, options):
    status, law, report = symrisk("fit", losses, *options)
    assert status == 0 and law.count("\n") == 1 and "likelihood" in report
    row = values(symrisk, "ruin", "--claims", law, "--loading", "0.25", "--at", "0")
    assert float(row["ruin_probability"]) == 0.8


def test_the_options_and_formats_of_fit(symrisk, losses, tmp_path):
    options = ("--family", "Gamma", "--fixed", "scale=2", "--censoring", "4", "--digits", "5")
    right = sr.fit(LOSSES, sr.Gamma, fixed={"scale": 2}, censoring=4, digits=5)
    (found,) = json.loads(symrisk("fit", losses, *options, "--format", "json")[1])["fits"]
    assert (found["law"], found["stderr"]) == (right.text, right.stderr)
    out = symrisk("fit", losses, "--format", "csv", "--qq", str(tmp_path / "qq.svg"))[1]
    assert next(csv.DictReader(out.splitlines()))["law"] == sr.fit(LOSSES).best.text
    assert "fitted quantile" in (tmp_path / "qq.svg").read_text()


def test_no_law_is_written_without_convergence(symrisk, tmp_path):
    (path := tmp_path / "light.csv").write_text("loss\n4\n5\n6\n7\n")
    status, out, err = symrisk("fit", str(path), "--family", "Lomax")
    assert (status, out) == (1, "") and "did not converge" in err


def test_reinsurance_of_a_surplus(symrisk):
    net = ("--quota", "0.8", "--reinsurer-loading", "0.3")
    row = values(symrisk, "ruin", *MODEL, *net, "--at", "0")
    assert float(row["ruin_probability"]) == pytest.approx(0.8 / 0.94)
    renewal = (*MODEL[:2], "--premium", "0.6", "--waits", "Exponential(rate=0.5)")
    assert values(symrisk, "ruin", *renewal, *net, "--at", "0") == row
    row = values(symrisk, "ruin", *MODEL, *net[2:], "--quantity", "optimal-retention")
    assert np.prod([float(x) for x in row.values()]) == pytest.approx(np.log(1.3))
    row = values(symrisk, "ruin", *MODEL, "--reinsurer-loading", "2", "--quantity", "optimal-quota")
    assert float(row["optimal_quota"]) == 1


def test_layers_and_premiums(symrisk):
    layer = ("--aggregate-deductible", "5", "--aggregate-limit", "10")
    assert values(symrisk, *TOTAL, *layer, "--at", "0")["sf"] == f"{0.8 / np.e:.10f}"
    assert values(symrisk, *TOTAL, "--at", "5")["sf"] == f"{0.8 / np.e:.10f}"
    row = values(symrisk, *TOTAL, *layer, "--principle", "expected-value", "--parameter", "1")
    assert float(row["premium"]) == pytest.approx(8 * (np.exp(-1) - np.exp(-3)))
    one = ("premium", *MODEL[:2], "--principle", "esscher", "--parameter")
    assert [values(symrisk, *one, h)["premium"] for h in ("0.5", "1")] == ["2.00000000000000", "oo"]
    fixed = (*TOTAL[:4], "Discrete({3: 1})", "--limit", "2")
    row = values(symrisk, *fixed, "--reinstatements", "1", "--reinstatement-rate", "0.5")
    assert float(row["premium"]) == pytest.approx(2 * (0.8 + 0.64) / 1.4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("ruin", *MODEL, "--reinsurer-loading", "1"), "goes with --quota"),
        (("ruin", *MODEL, "--quantity", "optimal-quota"), "needs --reinsurer-loading"),
        ((*TOTAL, "--principle", "variance"), "go together"),
        ((*TOTAL, "--aggregate-limit", "1", "--step", "1"), "model as given"),
        ((*TOTAL, "--reinstatement-rate", "1"), "goes with --reinstatements"),
        (("fit", "missing.csv"), "missing.csv"),
    ],
)
def test_bad_options(symrisk, arguments, words):
    status, out, err = symrisk(*arguments)
    assert (status, out) == (2, "") and words in err
