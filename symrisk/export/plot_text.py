"""Words and formulas as matplotlib prints them."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache, partial

import sympy
from sympy.core.function import AppliedUndef

from symrisk.algebra.described import short_text
from symrisk.export.files import optional
from symrisk.precision import balls
from symrisk.precision.exact import exact
from symrisk.precision.rounding import typed_text
from symrisk.results import figures
from symrisk.results.printing import latex_printer, text
from symrisk.results.printing.names import symbol_name
from symrisk.results.solution import Solution

_LONGEST_FORMULA, _LONGEST_VALUE = 70, 50


def plain(words: object) -> str:
    """A dollar sign would start a formula, and a leading underscore hide a legend entry."""
    words = str(words).replace("$", r"\$")
    return f" {words}" if words.startswith("_") else words


@lru_cache(maxsize=256)
def _math(source: str, otherwise: str) -> str:
    """Matplotlib knows only a part of LaTeX, and would fail when it draws."""
    try:
        optional("matplotlib.mathtext", "plot").MathTextParser("path").parse(f"${source}$")
    except ValueError:
        return plain(otherwise)
    return plain(otherwise) if "$" in source else f"${source}$"


def formula(expr: sympy.Expr) -> str:
    """With decimals for the points at which a function is taken; empty if it is long."""

    def at_decimals(call: AppliedUndef) -> sympy.Expr:
        def written(x: sympy.Expr) -> sympy.Expr:
            is_plain = x.is_Integer or x.is_infinite or x.free_symbols
            return x if is_plain else sympy.Symbol(figures.stated(x).text)

        return call.func(*map(written, call.args))

    expr = expr.xreplace({call: at_decimals(call) for call in expr.atoms(AppliedUndef)})
    if len(otherwise := text.formula(expr)) > _LONGEST_FORMULA:
        return ""
    source = re.sub(r"\\limits|\\displaystyle", "", latex_printer.formula(expr))
    return _math(re.sub(r"\\substack\{([^\\]*)\}", r"\1", source), otherwise)


def abridged(value: object) -> str:
    """Its short text, with long decimals and a long middle cut out."""
    words = value if isinstance(value, str) else short_text(value).replace("'", "")
    words = re.sub(r"(\.0*\d{4})\d{2,}", "\\1\N{HORIZONTAL ELLIPSIS}", words)
    half = _LONGEST_VALUE // 2
    return plain(words if len(words) <= _LONGEST_VALUE else f"{words[:half]} ... {words[-half:]}")


def _setting(name: str, value: str, sign: str = "=") -> str:
    """A letter is set as mathematics, and a word as text."""
    letter = symbol_name(name)
    is_word = letter.startswith((r"\mathit", r"\text"))
    return f"{plain(name) if is_word else _math(letter, name)} {sign} {value}"


def settings(name: str, values: Sequence[object]) -> list[str]:
    """Numbers are as typed where that is short, and else have the digits that tell them apart."""
    values = [
        exact(v, name) if isinstance(v, float | Solution) and v != math.inf else v for v in values
    ]
    numbers = {
        v for v in values if isinstance(v, sympy.Expr) and not (v.free_symbols or v.is_infinite)
    }
    for digits in (4, 6, 9, 15):
        rounded = {number: _rounded(number, digits) for number in numbers}
        if len({words for words, _ in rounded.values()}) == len(numbers):
            break
    return [
        _setting(name, *rounded[v])
        if isinstance(v, sympy.Expr) and v in numbers
        else _setting(name, abridged(v))
        for v in values
    ]


def _rounded(number: sympy.Expr, digits: int) -> tuple[str, str]:
    written = typed_text(number) or (text.formula(number) if number.is_Rational else "")
    if 0 < len(written) <= digits + 4:
        return written, "="
    return figures.computed(
        partial(balls.number, number), digits=digits
    ).text, "\N{ALMOST EQUAL TO}"
