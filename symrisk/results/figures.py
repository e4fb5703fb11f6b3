"""The few numbers by which a summary shows a law: quick, right, and never an error."""

import time
from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import sympy

from symrisk.algebra.described import short_text
from symrisk.errors import PrecisionError, shown
from symrisk.precision import balls
from symrisk.precision.accuracy import Accuracy, within
from symrisk.precision.context import hurried
from symrisk.precision.progress import OutOfTime, before
from symrisk.precision.refine import Computation
from symrisk.precision.rounding import to_digits, typed_text
from symrisk.precision.summary import Summary, marked

DIGITS = 6
LEVELS = tuple(map(sympy.Rational, ("0.5", "0.9", "0.99", "0.995")))
SECONDS = 2.0
_LONGEST_EXACT, _LONGEST_FORMULA = 12, 100


class Figure(NamedTuple):
    text: str
    proved: bool = True


Figures = dict[str, Callable[[], Figure]]


def digits_text(value: sympy.Float) -> str:
    return str(value).replace(".e", "e").rstrip(".") if value else "0"


def computed(
    compute: Computation, accuracy: Accuracy | None = None, digits: int = DIGITS
) -> Figure:
    """With the digits that come quickly."""
    while True:
        try:
            with hurried():
                value, _, proved = to_digits(within(accuracy, compute), digits)
            return Figure(digits_text(value), proved)
        except PrecisionError as error:
            if (digits := min(error.digits, digits - 1)) < 1:
                raise


def stated(value: sympy.Expr, accuracy: Accuracy | None = None, proved: bool = True) -> Figure:
    """Of an exact value: as it is where that is short, and otherwise rounded."""
    if value is sympy.oo:
        return Figure("infinite", proved)
    if value.free_symbols:
        text = short_text(value)
        return Figure(text if len(text) <= _LONGEST_FORMULA else "a long formula", proved)
    if not accuracy and 0 < len(text := typed_text(value)) <= _LONGEST_EXACT:
        return Figure(text, proved)
    text, is_proved = computed(partial(balls.number, value), accuracy)
    return Figure(text, proved and is_proved)


def moments(of: Callable[[str], Figure]) -> Figures:
    """From a function of the names ``mean`` and ``std``."""
    return {"mean": partial(of, "mean"), "standard deviation": partial(of, "std")}


def quantiles(at: Callable[[sympy.Rational], Figure]) -> Figures:
    return {f"quantile at {typed_text(100 * p)} %": partial(at, p) for p in LEVELS}


def summary(title: str, figures: Mapping[str, Callable[[], Figure]], *notes: str) -> Summary:
    """A figure that fails, or would take long, is left out with the reason."""
    deadline, found = time.process_time() + SECONDS, {}
    missing: dict[str, list[str]] = {}
    for name, figure in figures.items():
        try:
            found[name] = before(deadline, figure)
        except OutOfTime:
            missing.setdefault("too slow for a summary", []).append(name)
        except Exception as error:  # showing an object must not fail
            missing.setdefault(shown(error, 200), []).append(name)
    cells = [["quantity", "value"], *([name, each.text] for name, each in found.items())]
    table = marked(cells, [each.proved for each in found.values()])
    gaps = (f"without {', '.join(names)}: {why}" for why, names in missing.items())
    return Summary(title, *[table] * bool(found), *filter(None, notes), *gaps)
