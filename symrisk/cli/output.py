"""Writing a result in the format that the user chose."""

import json

import typer

from symrisk.cli.extras import Extras, Format
from symrisk.export.value_table import FORMAT_VERSION, Report, ValueTable, csv_text
from symrisk.results.printing import latex, text
from symrisk.verification.report import Verification

FAILED_VERIFICATION = 1


def _grid(table: ValueTable) -> str:
    """As wide as it needs, so that no digit is cut off."""
    cells = table.marked([[name.replace("_", " ") for name in table.columns], *table.rows])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    sides = (">" * len(table.variables)).ljust(len(widths), "<")
    layout = " | ".join(f"{{:{side}{width}}}" for side, width in zip(sides, widths, strict=True))
    head, *body = (layout.format(*row).rstrip() for row in cells)
    return "\n".join([head, "-+-".join("-" * width for width in widths), *body])


def _verdicts(reports: list[Verification], output_format: Format) -> str:
    if output_format is Format.TABLE:
        return "\n\n".join(map(repr, reports)) + "\n"
    header = ["quantity", *reports[0].header, "proved"]
    rows = [[r.name, *row.cells(), str(r.proved).lower()] for r in reports for row in r.rows]
    if output_format is Format.JSON:
        records = [dict(zip(header, row, strict=True)) for row in rows]
        document = {"format": "symrisk-verification", "format_version": FORMAT_VERSION}
        return json.dumps({**document, "ok": all(reports), "rows": records}, indent=2) + "\n"
    return csv_text([header, *rows])


def write(report: Report, extras: Extras) -> None:
    """Everything is computed first, so an error leaves no partial output."""
    output_format, derive = extras.output_format, extras.derive
    verifications = extras.verifications(report)
    extras.draw(report, verifications)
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
        parts += [text.block(report.summary), *map(_grid, report.filled_tables)]
        typer.echo("\n\n".join(parts))
