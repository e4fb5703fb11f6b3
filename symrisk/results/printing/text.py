"""Plain ASCII formulas in Python's notation, wrapped for a terminal."""

import re
import textwrap
from collections.abc import Iterable

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symrisk.precision.rounding import rational_text
from symrisk.results.printing.lines import Approximately, Line, ordered_terms, primed

WIDTH = 100
_MOST_MATRIX_COLUMNS = 12
_JOINED = "\x00"


class _TextPrinter(StrPrinter):
    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        return ordered_terms(expr)

    def _print_Rational(self, number: sympy.Rational) -> str:
        return rational_text(number)

    _print_Integer = _print_Rational

    def _print_Float(self, number: sympy.Float) -> str:
        return str(number)

    def _print_Equality(self, relation: sympy.Eq) -> str:
        return " = ".join(map(self._print, relation.args))

    def _print_Approximately(self, relation: Approximately) -> str:
        return " ~ ".join(map(self._print, relation.args))

    def _print_Derivative(self, derivative: sympy.Expr) -> str:
        if (found := primed(derivative)) is None:
            return f"{type(derivative).__name__}({self._arguments(derivative)})"
        function, order = found
        marks = "'" * order if order <= 3 else f"^({order})"
        return f"{function.func}{marks}({self._print(function.args[0])})"

    _print_Subs = _print_Derivative

    def _print_Limit(self, limit: sympy.Limit) -> str:
        *parts, side = limit.args
        return f"Limit({self.stringify(parts, ', ')}{'' if parts[2].is_infinite else side})"

    def _arguments(self, expr: sympy.Expr) -> str:
        if isinstance(expr, sympy.Derivative):
            return str(self.stringify([expr.expr, *expr.variables], ", "))
        pairs = zip(map(self._print, expr.variables), map(self._print, expr.point), strict=True)
        return ", ".join([self._print(expr.expr), *map("=".join, pairs)])

    def parenthesize(self, item: sympy.Basic, level: int, strict: bool = False) -> str:
        if isinstance(item, sympy.Derivative | sympy.Subs) and level <= PRECEDENCE["Pow"]:
            return str(self._print(item))
        return str(super().parenthesize(item, level, strict))

    def _print_MatrixBase(self, matrix: sympy.MatrixBase) -> str:
        if matrix.rows == 1:
            return f"[{self.stringify(list(matrix), ', ')}]"
        if matrix.cols > _MOST_MATRIX_COLUMNS:
            entries = sorted(matrix.todok().items())
            cells = (f"({i + 1}, {j + 1}): {self._print(v)}" for (i, j), v in entries)
            return f"{{{', '.join(cells)}}}"
        return "\n" + str(matrix.table(self, colsep="  "))


def formula(expr: sympy.Basic) -> str:
    return str(_TextPrinter().doprint(expr))


def length(expr: sympy.Basic) -> int:
    return len(formula(expr))


def _plain(words: str) -> str:
    """Without the marks of the mathematics that stands between backticks."""
    parts = words.split("`")
    return "".join(re.sub(r"[\\{}]", "", part) if i % 2 else part for i, part in enumerate(parts))


def paragraph(words: str, indent: int = 0) -> str:
    margin = " " * indent
    return textwrap.fill(_plain(words), WIDTH, initial_indent=margin, subsequent_indent=margin)


def _wrapped(row: str, margin: str) -> list[str]:
    """Broken between the outermost terms where they fit, and at any space where they do not."""
    depth, marked = 0, []
    for position, character in enumerate(row):
        depth += (character in "([") - (character in ")]")
        inside = depth > 0 or row[position - 1 : position] in ("+", "-")
        marked.append(_JOINED if character == " " and inside else character)
    words = []
    for word in "".join(marked).split(" "):
        fits = len(word) <= WIDTH - len(margin) - 4
        broken = word.replace(f"{_JOINED}+", " +").replace(f"{_JOINED}-", " -")
        words.append(word if fits else broken)
    rows = textwrap.wrap(
        " ".join(words),
        WIDTH,
        initial_indent=margin,
        subsequent_indent=margin + "    ",
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [part.replace(_JOINED, " ") for part in rows]


def block(lines: Iterable[Line], indent: int = 0) -> str:
    margin, rows = " " * indent, []
    for line in lines:
        pieces = (_plain(piece) if isinstance(piece, str) else formula(piece) for piece in line)
        first, *matrix_rows = " ".join(pieces).replace(" , ", ", ").split("\n")
        rows += _wrapped(first, margin) + [f"{margin}    {row}" for row in matrix_rows]
    return "\n".join(rows)
