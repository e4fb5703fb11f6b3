"""Values of a result at some points, as text, CSV, JSON or LaTeX. See docs/formats.md."""

import csv
import io
import json
from dataclasses import dataclass
from typing import Any

import sympy

from symrisk._version import __version__
from symrisk.algebra.printing import Approximately, latex, text
from symrisk.algebra.solution import Solution
from symrisk.precision.rounding import rational_text

FORMAT_VERSION = 1


def point_text(point: sympy.Expr) -> str:
    """Exact: a decimal where one ends, else a fraction or a formula that ``parse`` reads."""
    if not point.is_Rational:
        return text.formula(point)
    twos, fives = sympy.multiplicity(2, point.q), sympy.multiplicity(5, point.q)
    places = max(twos, fives)
    if not places or point.q != 2**twos * 5**fives:
        return rational_text(point)
    digits = rational_text(abs(point) * 10**places).rjust(places + 1, "0")
    return f"{'-' if point < 0 else ''}{digits[:-places]}.{digits[-places:]}"


@dataclass(frozen=True)
class ValueTable:
    """``settings`` holds the arguments of the quantity, such as its discount rate."""

    model: object
    quantity: str
    settings: dict[str, sympy.Expr]
    solution: Solution
    digits: int
    points: list[tuple[sympy.Expr, ...]]
    values: list[sympy.Float]

    @property
    def columns(self) -> list[str]:
        return [*(variable.name for variable in self.solution.variables), self.quantity]

    @property
    def rows(self) -> list[list[str]]:
        pairs = zip(self.points, self.values, strict=True)
        return [[*map(point_text, point), str(value)] for point, value in pairs]

    @property
    def _context(self) -> dict[str, Any]:
        return {
            **{name: point_text(value) for name, value in self.settings.items()},
            "digits": self.digits,
            "model": repr(self.model),
            "format_version": FORMAT_VERSION,
        }

    def csv(self) -> str:
        """A plain rectangle, which R and spreadsheets read with no options."""
        output, context = io.StringIO(), self._context
        writer = csv.writer(output, lineterminator="\n")
        writer.writerow([*self.columns, *context])
        writer.writerows([*map(_inert, row), *map(_inert, context.values())] for row in self.rows)
        return output.getvalue()

    def json(self, with_derivation: bool) -> str:
        document = {
            "format": "symrisk-values",
            **self._context,
            "symrisk_version": __version__,
            "quantity": self.quantity,
            "variables": self.columns[:-1],
            "formula": str(self.solution),
            "values": [dict(zip(self.columns, row, strict=True)) for row in self.rows],
        }
        if with_derivation:
            document["derivation"] = str(self.solution.derivation)
        return json.dumps(document, indent=2) + "\n"

    def latex(self) -> str:
        """One equation a value: unlike a tabular, these break across lines and pages."""
        label, variables = self.solution._view.label, self.solution.variables
        lines = [
            (Approximately(label.xreplace(dict(zip(variables, point, strict=True))), value),)
            for point, value in zip(self.points, self.values, strict=True)
        ]
        return latex.display(lines)


def _inert(cell: object) -> str:
    """Brackets keep a spreadsheet from running a formula such as -pi or -1/3."""
    content = str(cell)
    try:
        float(content)
    except ValueError:
        return f"({content})" if content.startswith(("-", "+", "=", "@")) else content
    return content
