import csv
import io
import json
from decimal import Decimal

import numpy as np
import pytest

import symrisk as sr
from tests.algebra.test_latex import assert_fits, needs_tex

COMPOUND = ["aggregate", "--counts", "Poisson(mean=16)", "--claims", "Discrete({2: 0.5, 9: 0.5})"]
POLICIES = ["portfolio", "--rows", "1000,0.1,2", "--rows", "[(3000, 1/2)]"]


def test_proved_digits_and_doubles(symrisk):
    assert (
        "0.0197438065347531706570470364492" in symrisk(*COMPOUND, "--at", "88", "--digits", "30")[1]
    )
    assert "0.01974380653 " in symrisk(*COMPOUND, "--at", "88")[1]
    assert "0.995" in symrisk(*COMPOUND)[1]


def test_exact_values_in_symbols(symrisk):
    output = symrisk(*COMPOUND[:2], "Poisson(mean=m)", *COMPOUND[3:], "--at", "4", "--exact")[1]
    assert "m**2*exp(-m)/8" in output


@pytest.mark.parametrize("method", ["panjer", "fft"])
def test_every_printed_digit_of_the_whole_range_is_right(symrisk, method):
    rows = list(
        csv.DictReader(io.StringIO(symrisk(*COMPOUND, "--method", method, "--format", "csv")[1]))
    )
    truth = sr.parse(rows[0]["model"]).distribution(digits=20)
    assert len(rows) > 300
    for name in ("pmf", "cdf", "sf"):
        for row, true in zip(rows, getattr(truth, name)([row["x"] for row in rows]), strict=True):
            printed = Decimal(row[name])
            unit = (
                10 ** printed.as_tuple().exponent
                if printed
                else 200 * float(rows[0]["error_bound"])
            )
            assert abs(printed - Decimal(str(true))) <= unit


def test_portfolio_as_json(symrisk):
    document = json.loads(
        symrisk(*POLICIES, "--at", "4000", "--levels", "0.9", "--exact", "--format", "json")[1]
    )
    assert document["values"] == [{"x": "4000", "pmf": "0.09", "cdf": "0.995", "sf": "0.005"}]
    assert document["levels"] == [{"p": "0.9", "quantile": "3000", "tvar": "4000"}]
    assert sr.parse(document["model"]) == sr.Portfolio([(1000, 0.1, 2), (3000, 0.5)])


def test_a_failed_condition_is_a_plain_warning(symrisk):
    status, output, errors = symrisk(*POLICIES, "--method", "kornya", "--order", "2", "--at", "0")
    assert status == 0
    assert errors.startswith("Warning: Kornya's bound needs every q below 1/3")
    assert "no bound" in output


@needs_tex
def test_latex(symrisk, tmp_path):
    continuous = [*COMPOUND[:4], "Gamma(shape=1.5, rate=1)", "--step", "0.5", "--deductible", "1"]
    modified = [*COMPOUND[:2], "ZeroModified(Binomial(n=500, p=0.013), p0=0.1)", *COMPOUND[3:]]
    commands = [
        *(
            [*COMPOUND, "--method", m]
            for m in ("panjer", "fft", "normal", "normal-power", "shifted_gamma")
        ),
        *([*POLICIES[:3], "--method", m] for m in ("pgf", "de_pril", "poisson", "poisson_zero")),
        [*POLICIES[:3], "--method", "kornya", "--order", "3"],
        continuous,
        [*modified, "--method", "panjer"],
    ]
    runs = [
        symrisk(*c, "--at", "20", "--levels", "0.9", "--derive", "--format", "latex")
        for c in commands
    ]
    assert [errors for _, _, errors in runs] == [""] * len(runs)
    assert_fits("\n\n".join(output for _, output, _ in runs), tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*COMPOUND[:4], "Discrete({2: 0.5, 9: 0.48})"], "missing mass of 0.02"),
        ([*COMPOUND[:4], "Exponential(rate=1)", "--method", "panjer"], "step="),
        ([*COMPOUND[:2], "Exponential(rate=1)", *COMPOUND[3:]], "--counts must be"),
        ([*COMPOUND, "--method", "de_pril"], "'panjer'"),
        ([*COMPOUND, "--levels", "99"], "[0, 1)"),
        ([*COMPOUND, "--method", "normal", "--step", "1"], "--step"),
        ([*COMPOUND, "--at", "1", "--levels", "0.5", "--format", "csv"], "one table"),
        (["portfolio", "--rows", "1,2,3"], "rows[0]: q must lie in [0, 1], got 2"),
        (["portfolio", "--rows", "7"], "(amount, q)"),
    ],
)
def test_bad_input(symrisk, arguments, message):
    status, output, errors = symrisk(*arguments)
    assert (status, output) == (2, "")
    assert message in errors


@pytest.fixture
def losses(tmp_path):
    path = tmp_path / "losses.csv"
    sample = (1 + np.random.default_rng(3).pareto(1.3, 500)).clip(0, 200)
    path.write_text("loss\n" + "".join(f"{loss:.6f}\n" for loss in sample))
    return str(path)


def test_a_file_of_losses_needs_no_numerical_option(symrisk, losses, tmp_path):
    command = ["aggregate", "--counts", "Poisson(mean=197)", "--claims", losses]
    output = symrisk(
        *command, "--levels", "0.995", "--format", "json", "--plot", str(tmp_path / "total.png")
    )[1]
    document = json.loads(output)
    lattice = sr.Compound(sr.Poisson(mean=197), sr.read_claims(losses)).distribution(step=0.01)
    assert document["proved"] is False
    assert float(document["levels"][0]["tvar"]) == pytest.approx(lattice.tvar(0.995), rel=2e-6)
    assert (tmp_path / "total.png").stat().st_size > 5_000


def test_the_best_barrier_for_a_file_of_losses_needs_no_digits(symrisk, losses):
    model = ["--claims", losses, "--intensity", "20", "--loading", "0.3", "--discount", "0.5"]
    status, output, *_ = symrisk("dividends", *model, "--at", "10", "--format", "json")
    document = json.loads(output)
    barrier = sr.parse(document["model"])
    values = barrier.dividends()(10, [float(document["barrier"]) * k for k in (0.8, 1, 1.2)])
    assert (status, document["proved"], max(values)) == (0, False, values[1])


@pytest.mark.parametrize("form", ["table", "csv", "json", "latex"])
def test_an_infinite_mean_in_every_format(symrisk, form):
    status, output, _ = symrisk(
        *COMPOUND[:3], "--claims", "Lomax(shape=0.5, scale=1)", "--levels", "0.99", "--format", form
    )
    assert (status, ("infty" if form == "latex" else "oo") in output) == (0, True)
