"""Run both sides of each row of docs/other-packages.md. A peer that is absent is left out."""

import doctest
import importlib.util
import math
import re
import sys
from collections.abc import Iterator
from pathlib import Path

from scipy import stats

import symrisk as sr
from benchmarks.harness import run_r

PAGE = Path(__file__).parent.parent / "docs" / "other-packages.md"
LETTERS = {"a": 2.5, "k": 3, "m": 1.5, "n": 7, "p": 0.375, "r": 1.25, "s": 1.75}
LETTERS |= {"mu": 0.25, "sigma": 0.5, "p0": 0.125, "low": 1, "high": 6}
POINT = 2
# The call, its value, and the value that it has to round to.
Pair = tuple[str, float, str]


def rows(section: str) -> list[list[str]]:
    lines = re.findall(r"^\| `.*", section, re.MULTILINE)
    return [[cell.strip(" `") for cell in line.split("|")[1:-1]] for line in lines]


def blocks(section: str) -> list[str]:
    return re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)


def in_r(setup: str, calls: list[str], expected: list[str]) -> Iterator[Pair]:
    values = run_r(f'{setup}\ncat(sprintf("%.17g", c({", ".join(calls)})))')
    if values is None:
        print("left out: actuar")
    else:
        yield from zip(calls, values, expected, strict=True)


def laws(section: str) -> Iterator[Pair]:
    """The cdf at one point."""
    ours, actuar, scipy = zip(*rows(section), strict=True)
    expected = [f"{float(eval(call, vars(sr) | LETTERS).cdf(POINT)):.9f}" for call in ours]
    setup = "\n".join(f"{letter} <- {value}" for letter, value in LETTERS.items())
    yield from in_r(setup, ["p" + call.replace("(", f"({POINT}, ", 1) for call in actuar], expected)
    for call, value in zip(scipy, expected, strict=True):
        if call:
            yield call, eval(call, vars(stats) | LETTERS | {"exp": math.exp}).cdf(POINT), value


def pairs() -> Iterator[Pair]:
    _, of_laws, of_actuar, of_aggregate = PAGE.read_text("utf-8").split("\n## ")
    yield from laws(of_laws)
    ours: dict[str, object] = {}
    for section in (of_actuar, of_aggregate):
        exec(doctest.script_from_examples(blocks(section)[1]), ours)
        yield from ((call, float(eval(call, ours)), value) for _, call, value in rows(section))
    calls, _, expected = map(list, zip(*rows(of_actuar), strict=True))
    yield from in_r(blocks(of_actuar)[0], calls, expected)
    if not importlib.util.find_spec("aggregate"):
        print("left out: aggregate, which is in the bench extra")
        return
    theirs: dict[str, object] = {}
    exec(blocks(of_aggregate)[0], theirs)
    yield from ((call, float(eval(call, theirs)), value) for call, _, value in rows(of_aggregate))


def main() -> int:
    found = list(pairs())
    wrong = [
        f"{call} is {value}, not {shown}"
        for call, value, shown in found
        if not math.isclose(value, float(shown), abs_tol=_half_unit(shown))
    ]
    print(*wrong, f"{len(found) - len(wrong)} of {len(found)} calls agree", sep="\n")
    return int(bool(wrong))


def _half_unit(shown: str) -> float:
    """Of the last decimal. A whole number is exact."""
    return 10.0 ** -len(shown.partition(".")[2]) / 2 if "." in shown else 0


if __name__ == "__main__":
    sys.exit(main())
