"""``to_latex_document``: results as one file for pdflatex."""

import re
from collections.abc import Sequence

import sympy

from symrisk.aggregate.base import Distribution
from symrisk.algebra.calls import explained_function
from symrisk.dividends.bands.strategy import Strategy
from symrisk.errors import ParameterError, shown
from symrisk.export.distribution_report import USUAL_LEVELS, distribution_report
from symrisk.export.files import FilePath, write_whole
from symrisk.export.value_table import ValueTable, band_lines, solution_report
from symrisk.precision.exact import exact
from symrisk.precision.refine import optional_digits
from symrisk.precision.rounding import decimal_text
from symrisk.results import presentation
from symrisk.results.printing import latex
from symrisk.results.printing.latex_printer import formula
from symrisk.results.printing.names import escape
from symrisk.results.solution import Solution
from symrisk.verification.candidate import At, points_of
from symrisk.verification.reference import described, model_of

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\setlength{\emergencystretch}{3em}
\begin{document}"""
_WIDEST_TABLE = 60  # characters
_MOST_DECIMAL_TERMS = 30
_BLOCK_ROWS = 20
Result = Solution | Distribution | Strategy


def _table(table: ValueTable) -> str:
    """As equations, which can break, where it is too wide for the page."""
    widths = (max(4, *map(len, column)) + 3 for column in zip(*table.rows, strict=True))
    if sum(widths) + 10 * (not all(table.proved)) > _WIDEST_TABLE:
        return table.latex()
    rows = [(*table.variables, *table.quantities.values()), *table.values]
    cells = table.marked([list(map(_cell, row)) for row in rows])
    head, *body = (" & ".join(row) + r" \\" for row in cells)
    columns = ("r" * len(table.variables)).ljust(len(cells[0]), "l")
    opening = rf"\begin{{center}}\begin{{tabular}}{{{columns}}}", head, r"\hline"
    # In blocks, between which a page can break; longtable would need a second run.
    blocks = (body[first : first + _BLOCK_ROWS] for first in range(0, len(body), _BLOCK_ROWS))
    return "\n".join(
        "\n".join([*opening, *block, r"\end{tabular}\end{center}"]) for block in blocks
    )


def _cell(value: sympy.Expr) -> str:
    return f"${decimal_text(value) if value.is_Rational else formula(value)}$"


def _breakable(words: str) -> str:
    pieces = re.findall(r"\S{1,20}\s*", words)
    return r"\allowbreak{}".join(map(escape, pieces))


def _section(result: object, at: At, digits: int | None, with_derivation: bool) -> list[str]:
    remarks = []
    if isinstance(result, Strategy):
        remarks = band_lines(result.rounded_bands(digits))
        result = result.value
    if not isinstance(result, Solution | Distribution):
        raise ParameterError(
            f"expected a Solution, a distribution or a strategy, got {shown(result)}"
        )
    variables = tuple(v.name for v in result.variables) if isinstance(result, Solution) else ("x",)
    given = points_of(at, variables) if at is not None and variables else []
    points = [tuple(map(exact, point, variables)) for point in given]
    if isinstance(result, Solution):
        name, model, summary = result.quantity.name, model_of(result), list(result.lines)
        tables = solution_report(model, name, result, points, digits, {}).filled_tables
        summary = [] if with_derivation else summary  # the derivation ends with it
        size = presentation.term_count(result.view)
        if variables and not result.parameters and 1 < size <= _MOST_DECIMAL_TERMS:
            summary += presentation.decimal_lines(result.view, min(digits or 10, 10))
    else:
        name, model = "distribution of the total claims", result.model
        levels = [] if model.parameters else list(USUAL_LEVELS)
        report = distribution_report(result, [x for (x,) in points], levels)
        tables, summary = report.filled_tables, report.summary
    parts = [
        rf"\section{{{escape(name[0].upper() + name[1:])}}}",
        rf"\begin{{flushleft}}{_breakable(described(model, 600))}\end{{flushleft}}",
    ]
    if with_derivation:
        parts.append(result.derivation.latex())
    if summary or remarks:
        parts.append(latex.display([*summary, *remarks]))
    return parts + [r"\subsection*{Values}"] * bool(tables) + list(map(_table, tables))


@explained_function
def to_latex_document(
    *results: Result | Sequence[Result],
    at: At = None,
    digits: int | None = None,
    title: str | None = None,
    derivation: bool = True,
    path: FilePath | None = None,
) -> str:
    r"""A section for each result, with its model, derivation, formula, and values at ``at``.

    Results are ``Solution``s, distributions or strategies. The text is returned, and with ``path``
    also written. Without ``digits``, values have 15 or as many as can be had quickly. It needs only
    amsmath, and the title is plain text.

    >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    >>> r"\section{Ruin probability}" in sr.to_latex_document(psi, at=[0, 5], title="50 % loading")
    True
    """
    digits = optional_digits(digits)
    items = [item for r in results for item in (r if isinstance(r, list | tuple) else [r])]
    if not items:
        raise ParameterError("to_latex_document needs at least one result")
    parts = [_PREAMBLE]
    if title is not None:
        parts.append(rf"\begin{{center}}\Large {_breakable(str(title))}\end{{center}}")
    for result in items:
        parts += _section(result, at, digits, derivation)
    source = "\n\n".join([*parts, "\\end{document}\n"])
    if path is not None:
        write_whole(path, source.encode())
    return source
