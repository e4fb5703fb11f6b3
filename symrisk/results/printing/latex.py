"""Lines as LaTeX, broken so that they stay inside the text width of a standard article."""

import re
from collections.abc import Iterable, Iterator
from typing import TypeAlias

import sympy
from sympy.core.relational import Relational

from symrisk.results.printing.latex_printer import (
    RELATIONS,
    above_and_below,
    formula,
    negated,
    split_power_of_ten,
)
from symrisk.results.printing.letters import letters_in
from symrisk.results.printing.lines import (
    Approximately,
    Cases,
    Chain,
    Line,
    condition_words,
    ordered_terms,
)
from symrisk.results.printing.names import escape, prose
from symrisk.results.printing.parts import Parts
from symrisk.results.printing.widths import CHUNK_POINTS, LINE_POINTS, width

Chunks: TypeAlias = list[str]
"""Pieces of LaTeX between which a line may be broken."""

_PAGE_POINTS = 550.0
_WIDEST_INLINE = 120.0
_DIGITS_PER_CHUNK = 50
_LETTERS_PER_CHUNK = 24
_MOST_MATRIX_COLUMNS = 10  # amsmath's own default limit


def _around(opening: str, chunks: Chunks, closing: str = "") -> Chunks:
    if opening and width(f"{opening} {chunks[0]}") > LINE_POINTS - 15:
        chunks = [opening, *chunks]
    else:
        chunks = [f"{opening} {chunks[0]}".lstrip(), *chunks[1:]]
    if closing and width(f"{chunks[-1]} {closing}") > LINE_POINTS - 15:
        return [*chunks, closing]
    return [*chunks[:-1], f"{chunks[-1]} {closing}".rstrip()]


def _chunks(expr: sympy.Basic) -> Chunks:
    """``Parts`` has named whatever is too wide inside a root, a fraction or a function."""
    if isinstance(expr, Relational | Approximately):
        sign = RELATIONS[expr.rel_op] if isinstance(expr, Relational) else r"\approx"
        left, right = expr.args
        whole = _sum(right) if right.is_Add else _chunks(right)
        return _chunks(left) + _around(sign, whole)
    if isinstance(expr, Chain):
        low, high = expr.args
        return _chunks(low) + _around(RELATIONS[high.rel_op], _chunks(high.rhs))
    if isinstance(expr, sympy.MatrixBase):
        return _matrix(expr)
    source = formula(expr)
    if width(source) <= CHUNK_POINTS:
        return [source]
    if expr.is_Add:
        return _sum(expr)
    if expr.is_Symbol:
        steps = range(0, len(expr.name), _LETTERS_PER_CHUNK)
        return [rf"\text{{{escape(expr.name[i : i + _LETTERS_PER_CHUNK])}}}" for i in steps]
    if not (expr.is_Mul or expr.is_Integer or expr.is_Float):
        return [source]
    if (positive := negated(expr)) is not None:
        return _around("-", _factor(positive))
    if not expr.is_Mul:
        return _digits(expr, source)
    above, below = above_and_below(expr)
    if below:
        return [source]
    first, *others = sorted(
        above, key=lambda part: (part.has(sympy.Sum, sympy.Integral), part.is_Add)
    )
    chunks = _factor(first)
    for part in others:
        is_open = part.is_Add and width(formula(part)) > CHUNK_POINTS / 2
        more = _around(r"\bigl(", _sum(part), r"\bigr)") if is_open else _factor(part)
        if part.is_Add and width(chunks[-1] + more[0]) <= CHUNK_POINTS:
            chunks = [*chunks[:-1], f"{chunks[-1]} {more[0]}", *more[1:]]
        else:
            chunks += _around(r"\cdot", more)
    return chunks


def _sum(expr: sympy.Expr) -> Chunks:
    chunks: Chunks = []
    for term in ordered_terms(expr):
        if (positive := negated(term)) is not None:
            chunks += _around("-", _factor(positive))
        else:
            chunks += _around("+" if chunks else "", _factor(term))
    return chunks


def _factor(expr: sympy.Expr) -> Chunks:
    return _around(r"\bigl(", _chunks(expr), r"\bigr)") if expr.is_Add else _chunks(expr)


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
    if matrix.cols <= _MOST_MATRIX_COLUMNS and width(source := formula(matrix)) <= CHUNK_POINTS:
        return [source]
    chunks = [r"\text{the matrix with these entries other than 0:}"]
    for (i, j), entry in sorted(matrix.todok().items()):
        chunks += _around(rf"\quad ({i + 1}, {j + 1})\colon", _chunks(entry))
    return chunks


def _words(line: Line, position: int) -> Chunks:
    words = str(line[position])
    is_after_formula = position and not isinstance(line[position - 1], str)
    is_condition = words in ("if", "otherwise") or words.startswith("for ")
    space = "" if words[0] in ",.:;" else r"\quad " if is_condition else r"\ "
    pieces = [words] if width(rf"\text{{{prose(words)}}}") < LINE_POINTS / 2 else _split(words)
    chunks = [rf"\text{{{prose(piece)}}}" for piece in pieces]
    chunks[0] = space * bool(is_after_formula) + chunks[0]
    return [*chunks[:-1], chunks[-1] + r"\ " * (position < len(line) - 1)]


def _split(words: str) -> list[str]:
    """Into words with their spaces; mathematics stays whole."""
    return re.findall(r"(?:`[^`]*`|[^\s`])+\s*", words)


def _phrases(line: Line) -> Iterator[Chunks]:
    """A row breaks between phrases rather than inside one; a condition is one phrase."""
    condition: Chunks = []
    for position, piece in enumerate(line):
        chunks = _words(line, position) if isinstance(piece, str) else _chunks(piece)
        if condition or (isinstance(piece, str) and piece == "if"):
            condition += chunks
        elif isinstance(piece, str):
            yield from ([chunk] for chunk in chunks)
        else:
            yield chunks
    yield from [condition] * bool(condition)


def _joined(first: str, second: str) -> str:
    if first.endswith(" }") and second.startswith(r"\text{"):
        return first[:-1] + second.removeprefix(r"\text{")
    return f"{first} {second}"


def _broken(line: Line) -> list[str]:
    rows, used = [""], 0.0
    for phrase in _phrases(line):
        size = sum(map(width, phrase))
        starts_row = used > LINE_POINTS / 4 and used + size > LINE_POINTS
        for chunk in phrase:
            size = width(chunk)
            is_full = used + size > LINE_POINTS or rows[-1].endswith(r"\backslash{}")
            if rows[-1] and (is_full or starts_row):
                rows.append(r"\quad {}" + chunk.removeprefix(r"\quad ").removeprefix(r"\ "))
                used, starts_row = size + 10, False
            else:
                rows[-1] = _joined(rows[-1], chunk).lstrip()
                used += size
    return rows


def _cases(line: Line, cases: Cases) -> list[str]:
    """In braces where they fit, and otherwise each equation with its own condition."""
    if len(cases.args) > 1:
        relations = [row[0] for row in cases.args]
        sign = r"\approx" if any(isinstance(r, Approximately) for r in relations) else "="
        body = (
            f"{_displayed(formula(relation.args[1]))} & {_in_a_row(condition_words(conditions))}"
            for relation, *conditions in cases.args
        )
        rows = r" \\[1ex] ".join(body)
        source = rf"{formula(relations[0].args[0])} {sign} \begin{{cases}} {rows} \end{{cases}}"
        source = f"{source} {_in_a_row(line[1:])}".rstrip()
        if width(source.replace("[1ex]", "")) <= LINE_POINTS:
            return [source]
    return [row for case in cases.lines() for row in _broken((*case, *line[1:]))]


def _displayed(source: str) -> str:
    is_tall = any(command in source for command in (r"\frac", r"\sum", r"\int"))
    return rf"\displaystyle {source}" if is_tall else source


def _in_a_row(line: Line) -> str:
    return " ".join(chunk for phrase in _phrases(line) for chunk in phrase)


def _rows(lines: Iterable[Line], parts: Parts | None) -> list[str]:
    lines = [line for line in lines if line]
    narrow = (parts or Parts(letters_in(lines))).lines(lines)
    return [
        row
        for line in narrow
        for row in (_cases(line, line[0]) if isinstance(line[0], Cases) else _broken(line))
    ]


def _aligned(rows: list[str], separator: str) -> str:
    return f" {separator}\n".join(f"& {row}" for row in rows)


def is_taller_than_a_page(source: str) -> bool:
    rows = source.splitlines()
    tall = sum(r"\frac" in row or r"\sum" in row for row in rows)
    return 16 * len(rows) + 11 * tall > _PAGE_POINTS


def math(lines: Iterable[Line], parts: Parts | None = None) -> str:
    """For math mode."""
    rows = _rows(lines, parts)
    if len(rows) == 1:
        return rows[0]
    return "\\begin{aligned}\n" + _aligned(rows, r"\\") + "\n\\end{aligned}"


def paragraph(line: Line, parts: Parts) -> str:
    """For text mode: running words, with equations for functions and long formulas displayed."""
    source = ""
    for position, piece in enumerate(line):
        after = line[position + 1] if position + 1 < len(line) else ""
        if isinstance(piece, str):
            is_glued = piece[:1] in ",.;:)" or source.endswith(("(", "\n")) or not source
            source += " " * (not is_glued) + prose(
                piece.lstrip(",.;") if source.endswith("\n") else piece
            )
        elif _is_inline(piece):
            source += " " * (not source.endswith("(")) + f"${formula(piece)}$"
        else:
            mark = after[0] if isinstance(after, str) and after[:1] in tuple(",.;") else ""
            source += f"\n{display([(piece, mark) if mark else (piece,)], parts)}\n"
    return source


def _is_inline(expr: sympy.Basic) -> bool:
    if isinstance(expr, Cases):
        return False
    source = formula(expr)
    is_long = width(source) > _WIDEST_INLINE or r"\begin" in source
    return not (is_long or (isinstance(expr, sympy.Eq) and expr.lhs.is_Function))


def display(lines: Iterable[Line], parts: Parts | None = None) -> str:
    """For text mode; the page may break after any row."""
    rows = _rows(lines, parts)
    if len(rows) == 1:
        return f"\\begin{{align*}}\n{rows[0]}\n\\end{{align*}}"
    body = _aligned(rows, r"\\")
    return (
        f"\\begingroup\\allowdisplaybreaks\n\\begin{{align*}}\n{body}\n\\end{{align*}}\n\\endgroup"
    )
