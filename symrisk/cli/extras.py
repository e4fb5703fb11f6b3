"""The options of every command: the format, ``--plot``, ``--verify``, and how files are read."""

import warnings
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import sympy
import typer

from symrisk.aggregate.base import Distribution
from symrisk.cli import options
from symrisk.cli.options import value
from symrisk.errors import InputFileError, ParameterError
from symrisk.export.plots import save_plot
from symrisk.export.value_table import Report
from symrisk.laws.base import ClaimLaw
from symrisk.laws.mixtures import claim_law
from symrisk.readers.claims import read_claims
from symrisk.readers.value_files import ValueFile
from symrisk.results.solution import Solution
from symrisk.verification.reference import reference_of
from symrisk.verification.report import Verification
from symrisk.verification.verify import verify

_FILE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".xlsx", ".xls")
Column = Annotated[
    str | None, value("Column of a file's amounts: its name, or position from 1.", "NAME")
]
Decimal = Annotated[
    str | None, value('Decimal mark of a file, "." or ",", if it is in doubt.', "MARK")
]
Sheet = Annotated[str | None, value("Sheet of a workbook: its name, or position from 1.", "NAME")]


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


@dataclass(frozen=True)
class Extras:
    output_format: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="Output format.")
    ] = Format.TABLE
    derive: Annotated[bool, typer.Option("--derive", help="Show the derivation too.")] = False
    plot: Annotated[str | None, value("Draw the result into a .png, .pdf or .svg.", "FILE")] = None
    verify: Annotated[
        str | None, value("Check a table of points and values; exit 1 unless all pass.", "FILE")
    ] = None
    rtol: Annotated[str, value("Relative tolerance of --verify; 1e-12 if not given.")] = "1e-12"
    atol: Annotated[str, value("Absolute tolerance of --verify; 0 if not given.")] = "0"
    column: Column = None
    decimal: Decimal = None
    sheet: Sheet = None

    def claims(self, text: str) -> ClaimLaw:
        """From a law's text, or a file of losses."""
        try:
            is_file = Path(text).exists() or text.lower().endswith(_FILE_ENDINGS)
        except (OSError, ValueError):  # a long law is no possible name
            is_file = False
        if text and is_file:
            return read_claims(text, column=self.column, decimal=self.decimal, sheet=self.sheet)
        if self.column:
            raise InputFileError(f"--column is for a file of losses, and there is no file {text}")
        return claim_law(options.parsed(text, "--claims"), "--claims")

    def verifications(self, report: Report) -> list[Verification]:
        if self.verify is None:
            return []
        if self.output_format is Format.LATEX:
            raise ParameterError("--verify writes a table, csv or json")
        if report.quantity == "comparison":
            raise ParameterError("--verify does not go with --compare")
        file, result = ValueFile(self.verify, self.decimal, self.sheet), report.result
        targets: list[tuple[object, str]]
        if isinstance(result, Distribution):
            sides = [side for side in result.sides if file.has(side)]
            sides = sides or ["pmf" if "pmf" in result.sides else "cdf"]
            if len(sides) + 1 < file.width and not file.has("format_version"):
                warnings.warn(f"only the columns {', '.join(sides)} are checked", stacklevel=1)
            targets = [(getattr(result, side), side) for side in sides]
        else:
            name = "cdf" if report.quantity == "distribution" else report.quantity
            # Without a column for the barrier, values are those under the best one.
            is_whole = file.width > len(result.variables) and (not file.has(name) or file.has("b"))
            targets = [(result if is_whole else report.subject or result, name)]
        rtol, atol = options.number(self.rtol, "--rtol"), options.number(self.atol, "--atol")
        reports = []
        for reference, name in targets:
            points, values = file.columns(reference_of(reference).variables, name)
            reports.append(verify(values, reference, at=points, rtol=rtol, atol=atol))
        return reports

    def draw(self, report: Report, verifications: list[Verification]) -> None:
        if self.plot is None:
            return
        if verifications:
            save_plot(self.plot, {each.name: each for each in verifications})
            return
        subject, rows = report.subject or report.result, report.tables[0].values
        family: dict[str, list[sympy.Expr]] = {}
        end = max((row[0] for row in rows), default=0)
        ranges = [(0, end)] if end > 0 and not isinstance(subject, Distribution) else []
        if isinstance(subject, Solution):
            if not subject.variables:
                raise ParameterError(f"--plot needs a function, and {subject.title} is a number")
            if rows and len(subject.variables) == 2:
                family[subject.variables[1].name] = list(dict.fromkeys(row[1] for row in rows))
        save_plot(self.plot, subject, *ranges, **family)
