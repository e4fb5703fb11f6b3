"""Writing a result in the format that the user chose."""

import io

import typer
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from symrisk.cli.options import Format
from symrisk.export.value_table import ValueTable


def _grid(values: ValueTable) -> str:
    table = Table(box=box.ASCII2, show_edge=False, pad_edge=False)
    for position, column in enumerate(values.columns, 1):
        last = position == len(values.columns)
        table.add_column(Text(column.replace("_", " ")), justify="left" if last else "right")
    for row in values.rows:
        table.add_row(*map(Text, row))
    # As wide as it needs: rich would otherwise cut digits off to fit the terminal.
    output = io.StringIO()
    width = sum(
        max(map(len, column)) + 3 for column in zip(values.columns, *values.rows, strict=True)
    )
    Console(file=output, width=width + 1, color_system=None).print(table)
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines())


def write(values: ValueTable, output_format: Format, derive: bool) -> None:
    """Everything is computed first, so an error leaves no partial output."""
    solution = values.solution
    if output_format is Format.JSON:
        typer.echo(values.json(derive), nl=False)
    elif output_format is Format.CSV:
        if derive:
            typer.echo(str(solution.derivation), err=True)
        typer.echo(values.csv(), nl=False)
    elif output_format is Format.LATEX:
        parts = [solution.derivation.latex() if derive else solution.latex(display=True)]
        typer.echo("\n\n".join(parts + ([values.latex()] if values.values else [])))
    else:
        parts = [str(solution.derivation)] if derive else []
        parts.append(str(solution))
        typer.echo("\n\n".join(parts + ([_grid(values)] if values.values else [])))
