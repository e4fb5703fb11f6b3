"""Writing a result in the format that the user chose."""

import csv
import io
import json

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from symrisk.cli.extras import Extras
from symrisk.cli.options import Format
from symrisk.errors import ParameterError
from symrisk.export.value_table import FORMAT_VERSION, Report, ValueTable, inert
from symrisk.results.printing import latex, text
from symrisk.verification.report import Verification

FAILED_VERIFICATION = 1


def _grid(values: ValueTable) -> str:
    table = Table(box=box.ASCII2, show_edge=False, pad_edge=False)
    for position, column in enumerate(values.columns, 1):
        is_result = position > len(values.variables)
        table.add_column(Text(column.replace("_", " ")), justify="left" if is_result else "right")
    rows, names = values.rows, values.columns
    if not all(values.proved):
        table.add_column(Text("digits"))
        words = ("proved" if proved else "estimated" for proved in values.proved)
        rows, names = (
            [[*row, word] for row, word in zip(rows, words, strict=True)],
            [*names, "digits"],
        )
    for row in rows:
        table.add_row(*map(Text, row))
    # As wide as it needs: rich would otherwise cut digits off to fit the terminal.
    output = io.StringIO()
    width = sum(max(map(len, column)) + 3 for column in zip(names, *rows, strict=True))
    Console(file=output, width=width + 1, color_system=None).print(table)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def _verdicts(reports: list[Verification], output_format: Format) -> str:
    if output_format is Format.TABLE:
        return "\n\n".join(map(repr, reports)) + "\n"
    header = ["quantity", *reports[0]._header, "proved"]
    rows = [[r.name, *row._cells(), str(r.proved).lower()] for r in reports for row in r.rows]
    if output_format is Format.JSON:
        records = [dict(zip(header, row, strict=True)) for row in rows]
        document = {"format": "symrisk-verification", "format_version": FORMAT_VERSION}
        return json.dumps({**document, "ok": all(reports), "rows": records}, indent=2) + "\n"
    content = io.StringIO()
    csv.writer(content, lineterminator="\n").writerows([header, *(map(inert, row) for row in rows)])
    return content.getvalue()


def write(report: Report, output_format: Format, derive: bool, files: Extras) -> None:
    """Everything is computed first, so an error leaves no partial output."""
    if files.verify is not None and output_format is Format.LATEX:
        raise ParameterError("--verify writes a table, csv or json")
    verifications = [] if files.verify is None else files.verifications(report)
    files.draw(report, verifications)
    if verifications:
        typer.echo(_verdicts(verifications, output_format), nl=False)
        raise typer.Exit(0 if all(verifications) else FAILED_VERIFICATION)
    if output_format is Format.JSON:
        typer.echo(report.json(derive), nl=False)
    elif output_format is Format.CSV:
        content = report.csv()
        if derive:
            typer.echo(str(report.result.derivation), err=True)
        typer.echo(content, nl=False)
    elif output_format is Format.LATEX:
        parts = [report.result.derivation.latex()] if derive else []
        parts += [latex.display(report.summary), *(table.latex() for table in report.filled_tables)]
        typer.echo("\n\n".join(parts))
    else:
        parts = [str(report.result.derivation)] if derive else []
        typer.echo(
            "\n\n".join([*parts, text.block(report.summary), *map(_grid, report.filled_tables)])
        )
