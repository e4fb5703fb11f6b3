"""Plain ASCII formulas in Python's notation, wrapped for a terminal."""

import re
import textwrap
from collections.abc import Iterable

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symrisk.precision.rounding import rational_text
from symrisk.results.printing.lines import (
    Approximately,
    Cases,
    Chain,
    Line,
    PlusMinus,
    as_decimal,
    is_measure,
    ordered_terms,
    primed,
)

WIDTH = 100
_MOST_MATRIX_COLUMNS = 12
_SIGNS = {r"\leq": "<=", r"\geq": ">=", r"\neq": "!=", r"\dots": "...", r"\infty": "oo"}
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

    def _print_Chain(self, chain: Chain) -> str:
        low, high = chain.args
        return f"{self._print(low)} {high.rel_op} {self._print(high.rhs)}"

    def _print_ProductOfOthers(self, product: sympy.Expr) -> str:
        return "Product({}, {} != {})".format(*map(self._print, product.args))

    def _print_Function(self, function: sympy.Function) -> str:
        return "d" * is_measure(function) + str(super()._print_Function(function))

    def _print_InOrder(self, total: sympy.Expr) -> str:
        return str(self.stringify(total.args, " + ")).replace("+ -", "- ")

    def _print_Both(self, names: sympy.Expr) -> str:
        return str(self.stringify(names.args, ", "))

    def _print_PlusMinus(self, pair: PlusMinus) -> str:
        return " +- ".join(map(self._print, pair.args)).removeprefix("0 ")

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


class _LinePrinter(_TextPrinter):
    def _print_Rational(self, number: sympy.Rational) -> str:
        return as_decimal(number) or rational_text(number)

    def _print_Mul(self, product: sympy.Mul) -> str:
        coefficient, rest = product.as_coeff_Mul()
        if not (decimal := as_decimal(coefficient)):
            return str(super()._print_Mul(product))
        others = self.parenthesize(rest, PRECEDENCE["Mul"], strict=True)
        return decimal + (others[1:] if others.startswith("1/") else f"*{others}")


def formula(expr: sympy.Basic) -> str:
    return str(_TextPrinter().doprint(expr))


def length(expr: sympy.Basic) -> int:
    return len(formula(expr))


def _bare(mathematics: str) -> str:
    for command, sign in _SIGNS.items():
        mathematics = mathematics.replace(command, sign)
    return re.sub(r"[\\{}]", "", mathematics)


def _plain(words: str) -> str:
    """Without the marks of the mathematics that stands between backticks."""
    parts = words.split("`")
    return "".join(_bare(part) if i % 2 else part for i, part in enumerate(parts))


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


def _case_rows(relation: str | sympy.Basic, condition: Line) -> list[str]:
    (row,), words = _rows((relation,)), " ".join(_rows(condition))
    last = _wrapped(row, "")[-1]
    return [f"{row} {words}"] if len(last + words) < WIDTH - 5 else [f"{row}\n{words}"]


def _rows(line: Line) -> list[str]:
    """A long equation starts a row of its own after the words that lead to it."""
    if line and isinstance(line[0], Cases):
        return [row for case in line[0].lines() for row in _case_rows(case[0], case[1:] + line[1:])]
    *first, last = (_plain(p) if isinstance(p, str) else _LinePrinter().doprint(p) for p in line)
    lead = " ".join(first)
    is_apart = lead not in ("", "where") and isinstance(line[-1], sympy.Eq)
    rows = [lead, last] if is_apart and len(lead + last) >= WIDTH else [f"{lead} {last}".lstrip()]
    return [row.replace(" , ", ", ") for row in rows]


def block(lines: Iterable[Line], indent: int = 0) -> str:
    margin, rows = " " * indent, []
    for row in (row for line in lines if line for row in _rows(line)):
        first, *matrix_rows = row.split("\n")
        rows += _wrapped(first, margin) + [f"{margin}    {row}" for row in matrix_rows]
    return "\n".join(rows)
