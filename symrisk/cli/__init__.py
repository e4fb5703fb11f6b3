"""The ``symrisk`` command."""

import re
import sys
import warnings
from typing import Annotated

import typer

from symrisk._version import __version__
from symrisk.cli.dividends import dividends
from symrisk.cli.fit import fit
from symrisk.cli.options import with_groups
from symrisk.cli.pricing import premium
from symrisk.cli.ruin import ruin
from symrisk.cli.totals import aggregate, portfolio
from symrisk.errors import InputFileError, PrecisionError, SymriskError

BAD_INPUT = 2

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
for command in (ruin, aggregate, portfolio, dividends, fit, premium):
    app.command()(with_groups(command))


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"symrisk {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version.")
    ] = False,
) -> None:
    """Risk theory in closed form. Every digit printed is right, or symrisk says it cannot tell."""


def _as_options(error: SymriskError) -> str:
    """A reader's advice names its arguments; here they are options."""
    if isinstance(error, PrecisionError) and error.digits:
        digits = min(error.digits, 6) if error.digits < 15 else error.digits
        return f"{error}; try --digits {digits}"
    if not isinstance(error, InputFileError):
        return str(error)
    names = r"\b((?:\w+_)?(?:column|decimal|sheet)|table|year|sex|duration|mortality)=(?=(\S)?)"
    return re.sub(
        names,
        lambda m: f"--{m[1].replace('_', '-')}" + " " * (m[2] not in (None, ",", ";", ")")),
        str(error),
    )


def main(arguments: list[str] | None = None) -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            # A user's symbol that the console's code page lacks must not end in a traceback.
            stream.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = lambda message, *_: typer.echo(f"Warning: {message}", err=True)
            app(args=arguments, prog_name="symrisk")
    except SymriskError as error:
        typer.echo(f"Error: {_as_options(error)}", err=True)
        sys.exit(BAD_INPUT)
