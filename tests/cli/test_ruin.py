import csv
import io
import json
import subprocess
import sys
from functools import partial

import pytest

import symrisk as sr
from tests import cases
from tests.algebra.test_latex import assert_fits, needs_tex

MODEL = ["--claims", repr(cases.HIPP_PFEIFER.claims), "--premium", "150.75"]
AT_10 = "0.654264356661208023277435076513"


@pytest.fixture
def run(symrisk):
    return partial(symrisk, "ruin")


def test_the_main_job():
    command = [
        sys.executable,
        "-m",
        "symrisk",
        "ruin",
        *MODEL,
        "--at",
        "10,100000",
        "--digits",
        "30",
        "--derive",
    ]
    output = subprocess.check_output(command, text=True)
    for expected in (
        "Characteristic polynomial",
        "psi(u) =",
        AT_10,
        "3.62884666439294826860912358653e-102",
    ):
        assert expected in output


def test_no_digit_is_cut_off_the_table(run):
    value = cases.HIPP_PFEIFER.ruin_probability()(10, digits=500)
    assert str(value) in run(*MODEL, "--at", "10", "--digits", "500")[1]


def test_csv(run):
    status, output, errors = run(
        *MODEL, "--at", "10,0.25", "--at", "-1/3", "--digits", "30", "--format", "csv", "--derive"
    )
    rows = list(csv.DictReader(io.StringIO(output)))
    assert status == 0
    assert [row["u"] for row in rows] == ["10", "0.25", "(-1/3)"]
    assert rows[0]["ruin_probability"] == AT_10
    assert rows[0]["format_version"] == "1"
    assert sr.parse(rows[0]["model"]) == cases.HIPP_PFEIFER
    assert "Annihilator" in errors


def test_json(run):
    document = json.loads(
        run(
            *MODEL,
            "--at",
            "10",
            "--digits",
            "30",
            "--format",
            "json",
            "--method",
            "matrix",
            "--derive",
        )[1]
    )
    assert document["values"] == [{"u": "10", "ruin_probability": AT_10}]
    assert sr.parse(document["model"]) == cases.HIPP_PFEIFER
    assert "Ladder heights" in document["derivation"]


@needs_tex
def test_latex(run, tmp_path):
    output = run(*MODEL, "--at", "1/3,10,1e5", "--digits", "100", "--format", "latex", "--derive")[
        1
    ]
    assert AT_10[:-1] in output
    assert_fits(output, tmp_path)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["--quantity", "adjustment-coefficient"], "0.500000000000000"),
        (["--quantity", "required-capital", "--probability", "0.05"], "4.60517018598809"),
        (["--quantity", "survival-probability", "--at", "2"], "0.816060279414279"),
        (["--quantity", "lundberg-bound", "--at", "2"], "0.367879441171442"),
        (["--quantity", "scale-function", "--discount", "1", "--at", "0"], "0.500000000000000"),
    ],
)
def test_other_quantities(run, arguments, expected):
    assert expected in run("--claims", "Exponential(rate=1)", "--loading", "1", *arguments)[1]


def test_symbols(run):
    output = run("--claims", "Exponential(rate=beta)", "--intensity", "lambda", "--premium", "c")[1]
    assert "psi(u) = lambda*exp(-u*(beta - lambda/c))/(beta*c)" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--claims", "Erlang(shape=2", "--premium", "2"], "--claims: cannot read"),
        (["--claims", "3", "--premium", "2"], "--claims must be a law"),
        (MODEL[:2], "premium and loading"),
        ([*MODEL, "--at", "nan"], "--at"),
        ([*MODEL, "--at", "abc"], "abc"),
        ([*MODEL, "--digits", "0"], "digits"),
        ([*MODEL, "--digits", "1000000000"], "limit"),
        ([*MODEL, "--format", "csv"], "needs --at"),
        ([*MODEL, "--format", "xml"], "xml"),
        ([*MODEL, "--discount", "1"], "scale-function"),
        ([*MODEL, "--quantity", "required-capital"], "--probability"),
        ([*MODEL, "--quantity", "adjustment-coefficient", "--at", "1"], "single number"),
        ([*MODEL[:3], "c", "--at", "1"], "in place of c"),
        ([*MODEL[:3], "1,5"], "--premium"),
    ],
)
def test_bad_input_gives_one_message_and_status_2(run, arguments, message):
    status, output, errors = run(*arguments)
    assert (status, output) == (2, "")
    assert message in errors
    assert "Traceback" not in errors


LOMAX = ["--claims", "Lomax(shape=2, scale=1)", "--premium", "1.1"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ([*LOMAX, "--at", "100"], "0.164859140893982"),
        ([*LOMAX, "--at", "99", "--approximation", "subexponential"], "0.100000000000000"),
        ([*LOMAX, "--at", "99", "--compare", "--digits", "4"], "without kremer"),
        ([*LOMAX, "--at", "99", "--compare", "--format", "csv"], "99,subexponential,0.1000"),
        ([*LOMAX, "--at", "0", "--volatility", "1"], "1.00000000000000"),
        (
            [
                "--claims",
                "Exponential(rate=1)",
                "--premium",
                "1.1",
                "--at",
                "10",
                "--horizon",
                "10",
            ],
            "0.0319030240904919",
        ),
        (
            [
                "--claims",
                "Exponential(rate=2)",
                "--waits",
                "Erlang(shape=2, rate=1)",
                "--loading",
                "3.8",
                "--at",
                "1",
            ],
            "0.0165636373244601",
        ),
    ],
)
def test_other_laws_horizons_and_approximations(run, options, expected):
    assert expected in run(*options)[1]


def test_a_comparison_states_the_digits_of_its_values_and_not_of_their_errors(run):
    arguments = ["--claims", "Erlang(shape=2, rate=2)", "--premium", "2", "--at", "1", "--compare"]
    rows = csv.DictReader(io.StringIO(run(*arguments, "--format", "csv")[1]))
    assert {row["digits"] for row in rows} == {"15"}
    assert json.loads(run(*arguments, "--format", "json", "--digits", "8")[1])["digits"] == 8
