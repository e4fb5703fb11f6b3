import csv
import io
import json

import pytest

import symrisk as sr

MIXTURE = [
    "dividends",
    "--claims",
    "ExponentialMixture(weights=[1/3, 2/3], rates=[1/2, 2])",
    "--premium",
    "1.6",
]
LINEAR = ["dividends", "--claims", "Erlang(shape=6, rate=6)", "--premium", "1.5", "--slope", "1.1"]
PLAIN = [*MIXTURE, "--discount", "0.025"]
TWO_PEAKS = [
    "dividends",
    "--claims",
    "Erlang(shape=2, rate=1)",
    "--intensity",
    "10",
    "--premium",
    "21.4",
    "--discount",
    "0.1",
]


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (
            [*PLAIN, "--at", "2", "--barrier", "5", "--digits", "30"],
            "9.61847849525068382631453270276",
        ),
        (
            [*PLAIN, "--at", "2", "--barrier", "5", "--quantity", "deficit", "--derive"],
            "1.27694017416981",
        ),
        (
            [*MIXTURE, "--discount", "0.05", "--interest", "0.02", "--at", "2", "--barrier", "5"],
            "7.53552151783353",
        ),
        ([*PLAIN, "--quantity", "optimal-level", "--penalty", "deficit"], "10.987"),
        ([*PLAIN, "--quantity", "net-dividends", "--at", "2"], "the best level is b ~ 10.987"),
        (
            [*TWO_PEAKS, "--quantity", "optimal-strategy", "--digits", "6", "--at", "5"],
            "from 0 to 1.80302",
        ),
        (
            [
                "dividends",
                "--claims",
                "Exponential(rate=beta)",
                "--premium",
                "c",
                "--discount",
                "delta",
            ],
            "exp(r_1*x)",
        ),
        (
            [
                "ruin",
                *MIXTURE[1:],
                "--quantity",
                "gerber-shiu",
                "--penalty",
                "deficit",
                "--discount",
                "0.025",
                "--at",
                "2",
            ],
            "0.596711841830654",
        ),
        (
            [*LINEAR, "--at", "0", "--barrier", "0", "--discount", "0.1", "--derive"],
            "0.388122523466090",
        ),
        (
            [*LINEAR, "--at", "0", "--barrier", "0", "--quantity", "survival-probability"],
            "0.244754907232861",
        ),
        (
            [*LINEAR, "--discount", "0.1", "--quantity", "dividends-ignoring-ruin"],
            "exp(-rho*u)/rho",
        ),
        (["ruin", *MIXTURE[1:], "--interest", "0.02", "--at", "2"], "0.318265051422550"),
    ],
)
def test_what_is_printed(symrisk, arguments, expected):
    status, output, errors = symrisk(*arguments)
    assert (status, errors) == (0, "")
    assert expected in output


def test_files(symrisk):
    rows = list(
        csv.DictReader(
            io.StringIO(symrisk(*PLAIN, "--at", "1,2", "--barrier", "4,5", "--format", "csv")[1])
        )
    )
    barrier = sr.parse(rows[0]["model"])
    assert [row["dividends"] for row in rows] == [
        str(barrier.dividends()(row["x"], row["b"])) for row in rows
    ]
    assert len(rows) == 4
    document = json.loads(symrisk(*PLAIN, "--at", "2", "--format", "json")[1])
    assert document["barrier"] == str(barrier.optimal_level()())
    assert document["values"] == [
        {"x": "2", "dividends": str(barrier.dividends()(2, barrier.optimal_level()))}
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([*MIXTURE, "--discount", "0"], "discount must be positive"),
        ([*PLAIN, "--at", "1", "--barrier", "-2"], "barrier must not be negative"),
        ([*LINEAR, "--at", "0", "--barrier", "1"], "positive discount"),
        ([*LINEAR, "--discount", "1", "--at", "0"], "both --at and --barrier"),
        ([*PLAIN, "--slope", "0"], "HorizontalBarrier"),
        ([*PLAIN, "--barrier", "2"], "needs --at"),
        ([*PLAIN, "--interest", "0.5", "--at", "1"], "no finite level"),
        ([*PLAIN, "--quantity", "optimal-level", "--at", "1"], "single number"),
    ],
)
def test_bad_input(symrisk, arguments, message):
    status, output, errors = symrisk(*arguments)
    assert (status, output) == (2, "")
    assert message in errors


def test_no_premium_is_refused(symrisk):
    model = ["--claims", "Exponential(rate=1)", "--premium", "0"]
    status, _, errors = symrisk("dividends", *model, "--discount", "0.1")
    assert status == 2
    assert "needs a positive premium" in errors


WAITS = [*PLAIN, "--waits", "Erlang(shape=2, rate=2)"]


def test_waits(symrisk):
    status, out, _ = symrisk(*WAITS, "--at", "5", "--barrier", "10", "--digits", "25")
    assert (status, out.split()[-1]) == (0, "17.12819460354147821538046")
    status, out, _ = symrisk(*WAITS, "--quantity", "net-dividends", "--derive", "--format", "latex")
    assert status == 0
    assert "Lundberg equation" in out
    status, out, _ = symrisk("ruin", *WAITS[1:], "--quantity", "gerber-shiu", "--at", "5")
    assert (status, out.split()[-1]) == (0, "0.112882982052723")


@pytest.mark.parametrize(
    "more", [["--at", "5"], ["--quantity", "optimal-level"], ["--slope", "1"], ["--interest", "1"]]
)
def test_what_does_not_go_with_waits(symrisk, more):
    status, _, error = symrisk(*WAITS, *more)
    assert status == 2
    assert "--waits" in error
