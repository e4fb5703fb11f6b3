"""What users stored with a release opens whole, and new files only add to its fields."""

import csv
import io
import json
import pickle
from pathlib import Path

import pytest

import symrisk as sr

STORED = Path(__file__).parents[1] / "released" / "0.1.0"
RUIN = ["ruin", "--claims", "Erlang(shape=3, rate=3)", "--premium", "6/5"]
TOTAL = ["aggregate", "--counts", "Poisson(mean=16)", "--claims", "Discrete({2: 0.5, 9: 0.5})"]
DIVIDENDS = [
    "dividends",
    "--claims",
    "Exponential(rate=1)",
    "--premium",
    "1.5",
    "--discount",
    "0.1",
]
FILES = {
    "ruin.csv": (RUIN, "--at 0,1/3,10 --digits 25"),
    "ruin.json": (RUIN, "--at 0,1/3,10 --digits 25"),
    "total.csv": (TOTAL, "--at 88,180 --digits 20"),
    "dividends.json": (DIVIDENDS, "--at 0,1 --barrier 2,3"),
}


def test_pickled_models_are_those_of_their_text():
    models = pickle.loads((STORED / "models.pickle").read_bytes())
    lines = (STORED / "models.txt").read_text().splitlines()
    assert models == list(map(sr.parse, lines))
    assert list(map(repr, models)) == lines


def test_a_pickled_law_keeps_a_result_that_is_its_parameter():
    for law, digits in pickle.loads((STORED / "limits_from_results.pickle").read_bytes()):
        assert str(law.limit.evalf(12)) == digits


@pytest.mark.parametrize("name", FILES)
def test_a_stored_file_is_read_and_verified(symrisk, name):
    assert symrisk(*FILES[name][0], "--verify", str(STORED / name))[0] == 0


@pytest.mark.parametrize("name", FILES)
def test_a_new_file_keeps_every_field(symrisk, name):
    (command, options), kind = FILES[name], name.partition(".")[2]
    texts = (STORED / name).read_text(), symrisk(*command, *options.split(), "--format", kind)[1]
    if kind == "csv":
        old, new = (list(csv.reader(io.StringIO(text))) for text in texts)
        assert [row[: len(old[0])] for row in new] == old
    else:
        old, new = map(json.loads, texts)
        kept = old.keys() - {"symrisk_version", "formula"}
        assert {key: new[key] for key in kept} == {key: old[key] for key in kept}
