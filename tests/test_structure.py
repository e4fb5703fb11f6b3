"""What folders know of each other."""

import ast
import re
from collections import defaultdict
from pathlib import Path

import symrisk

ROOT = Path(symrisk.__file__).parent
TREES = {path.relative_to(ROOT): ast.parse(path.read_text("utf-8")) for path in ROOT.rglob("*.py")}
# By these, precision/ evaluates the expressions of the folders above it.
PROTOCOLS = {"_ball", "_doubles"}
OTHERS = {"_fields", "_print"}  # of named tuples, and of SymPy's printers


def is_private(name):
    return name.startswith("_") and not name.endswith("_")


def defined_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(getattr(node, "ctx", None), ast.Store):
            yield getattr(node, "attr", getattr(node, "id", ""))


def read_names(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.Attribute) and ast.unparse(node.value) not in (
            "self",
            "cls",
            "super()",
        ):
            yield node.attr
        elif isinstance(node, ast.ImportFrom):
            yield from (alias.name for alias in node.names)


def test_no_folder_reads_a_private_name_of_another():
    owners = defaultdict(set)
    for path, tree in TREES.items():
        for name in defined_names(tree):
            owners[name].add(path.parts[0])
    foreign = [
        f"{path}: {name}"
        for path, tree in TREES.items()
        for name in read_names(tree)
        if is_private(name) and name not in PROTOCOLS | OTHERS
        if owners[name] and path.parts[0] not in owners[name]
    ]
    assert foreign == []


def test_quantities_seldom_ask_what_kind_of_law_they_have():
    paths = [path for path in TREES if path.parts[0] in ("ruin", "dividends")]
    questions = re.compile(r"\.is_rational\b|\.has_two_roots\b")
    assert sum(len(questions.findall((ROOT / path).read_text("utf-8"))) for path in paths) <= 8


def test_shared_names_stay_out_of_completion():
    model = symrisk.CramerLundberg(symrisk.Exponential(rate=1), premium=2)
    assert {"ruin_probability", "scale"} & set(dir(model)) == {"ruin_probability"}
