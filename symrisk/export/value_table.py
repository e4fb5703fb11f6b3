"""Values of a result at some points, as CSV, JSON or LaTeX. See docs/formats.md."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import sympy

from symrisk._version import __version__
from symrisk.aggregate.base import Distribution
from symrisk.algebra.symbols import listed
from symrisk.errors import ParameterError
from symrisk.precision.rounding import USUAL_DIGITS
from symrisk.precision.summary import marked
from symrisk.results.printing import Approximately, Line, equation, latex, text
from symrisk.results.solution import Solution
from symrisk.results.table import cell_text
from symrisk.ruin.approximations.comparison import Comparison
from symrisk.ruin.model import CramerLundberg

FORMAT_VERSION = 1
Points = list[tuple[sympy.Expr, ...]]
Settings = dict[str, object]


def valued(label: sympy.Expr, value: sympy.Expr) -> Line:
    value = sympy.S.Zero if value.is_zero else value
    return ((Approximately if value.is_Float else equation)(label, value),)


def band_lines(bands: list[list[sympy.Expr]]) -> list[Line]:
    return [("pay dividends from", low, "to", high) for low, high in bands]


def printed_digits(value: sympy.Float) -> int:
    return len(str(abs(value)).partition("e")[0].replace(".", "").lstrip("0"))


@dataclass(frozen=True)
class ValueTable:
    """A row holds a value for each variable, and then one for each quantity.

    ``quantities`` gives each name its formula in the variables, such as psi(u).
    """

    variables: tuple[sympy.Symbol, ...]
    quantities: dict[str, sympy.Expr]
    values: list[tuple[sympy.Expr, ...]]
    proved: list[bool]
    """Whether all digits of each row are."""
    key: str = "values"
    errors: int = 0
    """So many last columns are errors of the values, whose few digits do not count."""

    @property
    def columns(self) -> list[str]:
        return [*(variable.name for variable in self.variables), *self.quantities]

    @property
    def rows(self) -> list[list[str]]:
        return [list(map(cell_text, row)) for row in self.values]

    def marked(self, cells: list[list[str]]) -> list[list[str]]:
        """A header and the rows, with a last column that says which are estimated, if any is."""
        return marked(cells, self.proved)

    def digits_of(self, row: tuple[sympy.Expr, ...]) -> int | None:
        """The fewest that a rounded value of the row has."""
        values = row[len(self.variables) : len(row) - self.errors]
        return min((printed_digits(v) for v in values if v.is_Float and v), default=None)

    def latex(self) -> str:
        """One equation a value: unlike a tabular, these break across lines and pages."""
        lines = []
        for row, proved in zip(self.values, self.proved, strict=True):
            point = dict(zip(self.variables, row, strict=False))
            mark = ["(estimated)"] * (not proved)
            pairs = zip(self.quantities.values(), row[len(point) :], strict=True)
            lines += [(*valued(label.xreplace(point), value), *mark) for label, value in pairs]
        return latex.display(lines)


def solution_table(
    solutions: dict[str, Solution], points: Points, digits: int | None
) -> ValueTable:
    """Of results that share their variables."""
    variables = next(iter(solutions.values())).variables
    columns = [each.digits_at(points, digits) if points else [] for each in solutions.values()]
    found = list(zip(*columns, strict=True))
    rows = [(*x, *(each.value for each in row)) for x, row in zip(points, found, strict=True)]
    labels = {name: solution.view.label for name, solution in solutions.items()}
    return ValueTable(variables, labels, rows, [all(each.proved for each in row) for row in found])


@dataclass(frozen=True)
class Report:
    """``result`` has a ``derivation``. ``summary`` shows it, and ``settings`` are its arguments."""

    model: object
    quantity: str
    result: Solution | Distribution
    summary: list[Line]
    digits: int | None
    """As asked for, or the most that a value has; None for exact values."""
    tables: list[ValueTable]
    settings: Settings = field(default_factory=dict)
    subject: Solution | Distribution | dict[str, Solution] | None = None
    """What the tables hold, where that is not ``result`` itself."""

    def showing(self, solution: Solution, remarks: list[Line]) -> "Report":
        summary = [*solution.overview, *remarks]
        return replace(self, result=solution, subject=self.result, summary=summary)

    @property
    def filled_tables(self) -> list[ValueTable]:
        return [table for table in self.tables if table.values]

    def _fewest_digits(self, counts: Iterable[int | None]) -> int | None:
        return self.digits and min([self.digits, *filter(None, counts)])

    @property
    def _context(self) -> Settings:
        own = {"digits": self.digits, "model": repr(self.model), "format_version": FORMAT_VERSION}
        return {**self.settings, **own}

    def csv(self) -> str:
        """A plain rectangle, which R and spreadsheets read with no options."""
        if len(self.filled_tables) != 1:
            advice = "give --at or --levels, not both" if self.filled_tables else "it needs --at"
            raise ParameterError(f"--format csv writes one table of numbers, so {advice}")
        (table,) = self.filled_tables
        context = self._context
        rows: list[list[object]] = [[*table.columns, *context, "proved"]]
        for row, values, proved in zip(table.rows, table.values, table.proved, strict=True):
            context["digits"] = self._fewest_digits([table.digits_of(values)])
            rows.append([*row, *context.values(), str(proved).lower()])
            context["model"] = ""  # a portfolio's text can be long
        return csv_text(rows)

    def json(self, with_derivation: bool) -> str:
        counts = (table.digits_of(row) for table in self.tables for row in table.values)
        document = {
            "format": "symrisk-values",
            **self._context,
            "digits": self._fewest_digits(counts),
            "proved": all(proved for table in self.tables for proved in table.proved),
            "symrisk_version": __version__,
            "quantity": self.quantity,
            "variables": [variable.name for variable in self.tables[0].variables],
            "formula": text.block(self.summary),
        }
        for table in self.tables:
            document[table.key] = [dict(zip(table.columns, row, strict=True)) for row in table.rows]
        if with_derivation:
            document["derivation"] = str(self.result.derivation)
        return json.dumps(document, indent=2) + "\n"


def solution_report(
    model: object,
    name: str,
    solution: Solution,
    points: Points,
    digits: int | None,
    settings: Settings,
) -> Report:
    """Of one result: at the points, or once if it is a number."""
    if points and not solution.variables:
        raise ParameterError(f"--at does not go with the {name.replace('_', ' ')}, a single number")
    if solution.parameters and points:
        raise ParameterError(f"values need numbers in place of {listed(solution.parameters)}")
    if not solution.variables and not solution.parameters:
        points = [()]
    table = solution_table({name: solution}, points, digits)
    most = digits or USUAL_DIGITS
    return Report(model, name, solution, solution.overview, most, [table], settings)


def comparison_report(model: CramerLundberg, at: list[sympy.Expr], digits: int | None) -> Report:
    """A row for each capital and method."""
    comparison = Comparison(model, at, digits)
    digits = digits or USUAL_DIGITS
    exact, (u,), method = comparison.exact, comparison.exact.variables, sympy.Symbol("method")
    labels = {name: sympy.Function(name)(u, method) for name in ("psi", "error")}
    rows = [(row.u, sympy.Symbol(row.method), *row[2:]) for row in comparison.rows]
    quantities = dict(zip(("ruin_probability", "relative_error"), labels.values(), strict=True))
    table = ValueTable((u, method), quantities, rows, comparison.proved, errors=1)
    names = dict.fromkeys(row.method for row in comparison.rows)
    curves = {name: exact if name == "exact" else model.approximation(name) for name in names}
    summary = [*exact.overview, *((remark,) for remark in comparison.remarks())]
    return Report(model, "comparison", exact, summary, digits, [table], subject=curves)


def csv_text(rows: Sequence[Sequence[object]]) -> str:
    """From a header and its rows."""
    output, (header, *body) = io.StringIO(), rows
    csv.writer(output, lineterminator="\n").writerows([header, *(map(_inert, row) for row in body)])
    return output.getvalue()


def _inert(cell: object) -> str:
    """Brackets keep a spreadsheet from running a formula such as -pi or -1/3."""
    content = "" if cell is None else str(cell)
    try:
        float(content)
    except ValueError:
        return f"({content})" if content.startswith(("-", "+", "=", "@")) else content
    return content
