"""``to_latex_document``: results as one file for pdflatex."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import sympy

from symrisk.aggregate.base import Distribution
from symrisk.algebra.calls import explained_function
from symrisk.dividends.bands.strategy import Strategy
from symrisk.errors import ParameterError, shown
from symrisk.export.distribution_report import USUAL_LEVELS, column_meanings, distribution_report
from symrisk.export.files import FilePath, write_whole
from symrisk.export.meanings import meaning, special_functions, subjects_of, title_of
from symrisk.export.statement import Statement
from symrisk.export.value_table import ValueTable, band_lines, solution_report
from symrisk.precision.exact import exact
from symrisk.precision.refine import optional_digits
from symrisk.precision.rounding import decimal_text
from symrisk.results.decimals import term_count
from symrisk.results.derivation import Step, all_lines, lettered, step_latex, without_repeats
from symrisk.results.printing import Line, latex
from symrisk.results.printing.latex_printer import formula
from symrisk.results.printing.letters import (
    Lettering,
    Names,
    apart_from,
    chosen,
    letters_in,
    names_in,
)
from symrisk.results.printing.lines import defined_function
from symrisk.results.printing.names import escape
from symrisk.results.printing.parts import Parts
from symrisk.results.solution import Solution
from symrisk.verification.candidate import At, points_of
from symrisk.verification.reference import model_of

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath}
\setlength{\emergencystretch}{3em}
\begin{document}"""
_WIDEST_TABLE = 60  # characters
_MOST_DECIMAL_TERMS = 30
_BLOCK_ROWS = 20
_FORMULA_DIGITS = 6
Result = Solution | Distribution | Strategy


def _table(table: ValueTable) -> str:
    """As equations, which can break, where it is one number or too wide for the page."""
    widths = (max(4, *map(len, column)) + 3 for column in zip(*table.rows, strict=True))
    if not table.variables or sum(widths) + 10 * (not all(table.proved)) > _WIDEST_TABLE:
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


class _Section(NamedTuple):
    title: str
    opening: Line
    steps: list[Step]
    summary: list[Line]
    tables: list[ValueTable]
    symbols: tuple[sympy.Symbol, ...]

    @property
    def lines(self) -> list[Line]:
        labels = ((*t.variables, *t.quantities.values()) for t in self.tables)
        return [self.opening, *all_lines(self.steps), *self.summary, *labels]

    def lettered(self, lettering: Lettering) -> "_Section":
        tables = [
            replace(
                table,
                variables=tuple(map(lettering.formula, table.variables)),
                quantities={k: lettering.formula(v) for k, v in table.quantities.items()},
            )
            for table in self.tables
        ]
        opening, *summary = lettering.lines([self.opening, *self.summary])
        steps = lettered(self.steps, lettering)
        return self._replace(opening=opening, steps=steps, summary=summary, tables=tables)

    def latex(self) -> list[str]:
        parts = Parts(letters_in(self.lines))
        heading = r"\noindent\textbf{1. Model.} " if self.steps else r"\noindent "
        source = [rf"\section{{{escape(self.title[0].upper() + self.title[1:])}}}"]
        source.append(
            heading + latex.paragraph(self.opening, parts) + r"\medskip" * bool(self.steps)
        )
        source += [
            step_latex(step, f"{k}. {step.title}", parts) for k, step in enumerate(self.steps, 2)
        ]
        if self.summary:
            source[-1] += f"\n{latex.display(self.summary, parts)}"
        return (
            source + [r"\subsection*{Values}"] * bool(self.tables) + list(map(_table, self.tables))
        )


def _opened(section: _Section, subjects: list[object], question: Line) -> _Section:
    """The statement takes the place of a first step on the model, and keeps the transforms that
    this defines for later ones."""
    first = [step for step in section.steps[:1] if step.title == "Model" and len(subjects) == 1]
    section = section._replace(steps=section.steps[len(first) :], opening=question)
    used = names_in(section.lines)
    theirs = {symbol for subject in subjects for symbol in getattr(subject, "parameters", ())}
    variables = tuple(s for s in section.symbols if s not in theirs)
    parameters = [s for s in section.symbols if s not in variables]
    opening: Line = ()
    for number, subject in enumerate(subjects, 1):
        opening += (f"Model {number}, with letters of its own:",) * (len(subjects) > 1)
        opening += Statement(letters_in(section.lines), parameters, variables).of(subject)
    for line in (line for step in first for line in step.lines):
        if (name := defined_function(line)) and name in used:
            whose = "a wait" if name.startswith("k") else "a claim"
            rest = line[1:] if isinstance(line[0], str) else line
            verb = "is" if isinstance(rest[0], sympy.Eq) else ""
            opening += (f"The Laplace transform of {whose} {verb}".rstrip(), *rest, ".")
    return section._replace(opening=(*opening, *question, *special_functions(section.lines)))


def _section(result: object, at: At, digits: int | None, with_derivation: bool) -> _Section:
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
    question: Line
    if isinstance(result, Solution):
        name, model, summary = result.quantity.name, model_of(result), list(result.plain_lines)
        tables = solution_report(model, name, result, points, digits, {}).filled_tables
        summary = [] if with_derivation else summary  # the derivation ends with it
        size = term_count(result.view)
        if variables and not result.parameters and 1 < size <= _MOST_DECIMAL_TERMS:
            shown_digits = min(digits or _FORMULA_DIGITS, 10)
            summary += result.decimal_lines(shown_digits)
        parameters, own = result.parameters, result.quantity.variables
        subjects = subjects_of(result.quantity)
        used = {symbol.name for symbol in (*parameters, *own[1:])}
        question = meaning(result.quantity, used, subjects)
        steps = result.plain_steps if with_derivation else []
    else:
        name, model = "distribution of the total claims", result.model
        levels = [] if model.parameters else list(USUAL_LEVELS)
        report = distribution_report(result, [x for (x,) in points], levels)
        tables, summary = report.filled_tables, report.summary
        parameters, own, question = model.parameters, (), column_meanings(tables)
        subjects = [model]
        steps = list(result.derivation) if with_derivation else []
    symbols = (*parameters, *own)
    section = _Section(
        title_of(name), (), without_repeats(steps), [*summary, *remarks], tables, symbols
    )
    section = _opened(section, subjects, question)
    return section.lettered(apart_from(parameters, section.lines))


@explained_function
def to_latex_document(
    *results: Result | Sequence[Result],
    at: At = None,
    digits: int | None = None,
    title: str | None = None,
    derivation: bool = True,
    path: FilePath | None = None,
    names: Names | None = None,
) -> str:
    r"""A section for each result, with its model, derivation, formula, and values at ``at``.

    Args:
        results: ``Solution``s, distributions or strategies, or lists of them.
        at: The points of a table of values.
        digits: Of those values; by default 15, or as many as can be had quickly.
        title: Plain text.
        derivation: Whether to show the steps.
        path: A file to write it to.
        names: Letters of your choice, as for ``Solution.latex``.

    Returns:
        The source of a document for pdflatex, which needs only amsmath.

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
    sections = [_section(result, at, digits, derivation) for result in items]
    if names is not None:
        lines = [line for section in sections for line in section.lines]
        lettering = chosen(names, lines, [s for section in sections for s in section.symbols])
        sections = [section.lettered(lettering) for section in sections]
    parts += [part for section in sections for part in section.latex()]
    source = "\n\n".join([*parts, "\\end{document}\n"])
    if path is not None:
        write_whole(path, source.encode())
    return source
