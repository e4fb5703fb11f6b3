"""Lines as LaTeX, broken so that they stay inside the text width of a standard article."""

from collections.abc import Iterable, Iterator
from typing import TypeAlias

import sympy
from sympy.core.relational import Relational

from symrisk.results.printing.latex_printer import formula, split_power_of_ten
from symrisk.results.printing.lines import Approximately, Line, ordered_terms
from symrisk.results.printing.names import escape, prose
from symrisk.results.printing.widths import width

Chunks: TypeAlias = list[str]
"""Pieces of LaTeX between which a line may be broken."""

_LINE_POINTS = 338.0  # the article class sets 345pt at 10pt
_CHUNK_POINTS = 310.0  # leaves room for an indent, a sign and closing brackets
_PAGE_POINTS = 550.0
_DIGITS_PER_CHUNK = 50
_LETTERS_PER_CHUNK = 24
_MOST_MATRIX_COLUMNS = 10  # amsmath's own default limit
_RELATIONS = {"==": "=", "<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq"}


def _around(opening: str, chunks: Chunks, closing: str = "") -> Chunks:
    if opening and width(f"{opening} {chunks[0]}") > _LINE_POINTS - 15:
        chunks = [opening, *chunks]
    else:
        chunks = [f"{opening} {chunks[0]}".lstrip(), *chunks[1:]]
    if closing and width(f"{chunks[-1]} {closing}") > _LINE_POINTS - 15:
        return [*chunks, closing]
    return [*chunks[:-1], f"{chunks[-1]} {closing}".rstrip()]


def _bracketed(expr: sympy.Basic, opening: str = "", closing: str = "") -> Chunks:
    return _around(rf"{opening}\bigl(", _chunks(expr), rf"\bigr){closing}")


def _chunks(expr: sympy.Basic) -> Chunks:
    if isinstance(expr, Relational | Approximately):
        sign = _RELATIONS[expr.rel_op] if isinstance(expr, Relational) else r"\approx"
        left, right = expr.args
        whole = _chunks(right)
        if len(whole) == 1 and right.is_Add:
            whole = _sum(right)
        return _chunks(left) + _around(sign, whole)
    if isinstance(expr, sympy.MatrixBase):
        return _matrix(expr)
    source = formula(expr)
    if width(source) <= _CHUNK_POINTS:
        return [source]
    if hasattr(expr, "written"):
        return _chunks(expr.written())
    if expr.is_Add:
        return _sum(expr)
    if expr.could_extract_minus_sign():
        return _around("-", _factor(-expr))
    if expr.is_Integer or expr.is_Float:
        return _digits(expr, source)
    if expr.is_Mul or expr.is_Rational or (expr.is_Pow and expr.exp.could_extract_minus_sign()):
        return _product(expr)
    if expr.is_Pow:
        return _bracketed(expr.base, closing=f"^{{{formula(expr.exp)}}}")
    if isinstance(expr, sympy.Sum):
        ((index, first, last),) = expr.limits
        return _bracketed(expr.function, rf"\sum_{{{formula(index)}={first}}}^{{{last}}}")
    if expr.is_Symbol:
        steps = range(0, len(expr.name), _LETTERS_PER_CHUNK)
        return [rf"\text{{{escape(expr.name[i : i + _LETTERS_PER_CHUNK])}}}" for i in steps]
    return _call(type(expr).__name__, expr.args)


def _call(name: str, arguments: tuple[sympy.Basic, ...]) -> Chunks:
    inner = [c for part in arguments[:-1] for c in _around("", _chunks(part), ",")]
    opening = rf"\operatorname{{{escape(name)}}}\bigl("
    return _around(opening, inner + _chunks(arguments[-1]), r"\bigr)")


def _sum(expr: sympy.Expr) -> Chunks:
    chunks: Chunks = []
    for term in ordered_terms(expr):
        if term.could_extract_minus_sign():
            chunks += _around("-", _factor(-term))
        else:
            chunks += _around("+" if chunks else "", _factor(term))
    return chunks


def _factor(expr: sympy.Expr) -> Chunks:
    return _bracketed(expr) if expr.is_Add else _chunks(expr)


def _product(expr: sympy.Expr) -> Chunks:
    above, below = [], []
    for factor in expr.as_ordered_factors():
        if factor.is_Rational:
            above += [sympy.Integer(factor.p)] * (factor.p != 1)
            below += [sympy.Integer(factor.q)] * (factor.q != 1)
        elif factor.is_Pow and factor.exp.could_extract_minus_sign():
            below.append(factor.base**-factor.exp)
        else:
            above.append(factor)
    top, bottom = (
        [c for i, part in enumerate(parts) for c in _around(r"\cdot" if i else "", _factor(part))]
        for parts in (above or [sympy.S.One], below)
    )
    if len(below) > 1 or (below and below[0].is_Integer):
        bottom = _around(r"\bigl(", bottom, r"\bigr)")
    return top + _around(r"\big/", bottom) if below else top


def _digits(number: sympy.Expr, source: str) -> Chunks:
    """A number longer than a line; a backslash says that its digits go on."""
    if number.is_Integer:
        digits, zeros = split_power_of_ten(number.p)
        tail = rf"\cdot 10^{{{zeros}}}" if zeros else ""
    else:
        digits, _, tail = source.partition(" ")
    runs = [digits[i : i + _DIGITS_PER_CHUNK] for i in range(0, len(digits), _DIGITS_PER_CHUNK)]
    return _around("", [rf"{run}\backslash{{}}" for run in runs[:-1]] + runs[-1:], tail)


def _matrix(matrix: sympy.MatrixBase) -> Chunks:
    if matrix.cols <= _MOST_MATRIX_COLUMNS and width(source := formula(matrix)) <= _CHUNK_POINTS:
        return [source]
    chunks = [r"\text{the matrix with these entries other than 0:}"]
    for (i, j), entry in sorted(matrix.todok().items()):
        chunks += _around(rf"\quad ({i + 1}, {j + 1})\colon", _chunks(entry))
    return chunks


def _line_chunks(line: Line) -> Iterator[str]:
    for position, piece in enumerate(line):
        if not isinstance(piece, str):
            yield from _chunks(piece)
            continue
        spaced = position and not isinstance(line[position - 1], str) and piece[0] != ","
        before = r"\ " if spaced else ""
        after = r"\ " if position < len(line) - 1 else ""
        yield rf"{before}\text{{{prose(piece)}}}{after}"


def _rows(lines: Iterable[Line]) -> list[str]:
    rows: list[str] = []
    for line in lines:
        used = None
        for chunk in _line_chunks(line):
            size = width(chunk)
            if used is None:
                rows.append(chunk)
                used = size
            elif used + size <= _LINE_POINTS and not rows[-1].endswith(r"\backslash{}"):
                rows[-1] += f" {chunk}"
                used += size
            else:
                rows.append(rf"\quad {{}}{chunk}")
                used = size + 10
    return rows


def _aligned(rows: list[str], separator: str) -> str:
    return f" {separator}\n".join(f"& {row}" for row in rows)


def is_taller_than_a_page(source: str) -> bool:
    rows = source.splitlines()
    tall = sum(r"\frac" in row or r"\sum" in row for row in rows)
    return 16 * len(rows) + 11 * tall > _PAGE_POINTS


def math(lines: Iterable[Line]) -> str:
    """For math mode."""
    rows = _rows(lines)
    if len(rows) == 1:
        return rows[0]
    return "\\begin{aligned}\n" + _aligned(rows, r"\\") + "\n\\end{aligned}"


def display(lines: Iterable[Line]) -> str:
    """For text mode; the page may break after any row."""
    body = _aligned(_rows(lines), r"\\")
    return (
        f"\\begingroup\\allowdisplaybreaks\n\\begin{{align*}}\n{body}\n\\end{{align*}}\n\\endgroup"
    )
