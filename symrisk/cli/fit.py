"""``symrisk fit``."""

import json
import math
from enum import StrEnum
from typing import Annotated

import sympy
import typer

from symrisk._version import __version__
from symrisk.cli import options
from symrisk.cli.extras import Column, Decimal, Sheet
from symrisk.cli.options import value
from symrisk.errors import ParameterError
from symrisk.export.plots import save_plot
from symrisk.export.value_table import FORMAT_VERSION, csv_text
from symrisk.fitting.fit import NAMED, Choice
from symrisk.fitting.fit import fit as fit_data
from symrisk.fitting.ranking import DRAWN_FITS, Ranking
from symrisk.fitting.result import Fit
from symrisk.laws.base import ClaimLaw
from symrisk.laws.counting import CountLaw
from symrisk.readers.claims import read_claims

NOT_CONVERGED = 1
Texts = list[str] | None


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def _fixed(texts: list[str]) -> dict[str, sympy.Expr | None]:
    pairs = [part.partition("=") for text in texts for part in text.split(",")]
    if not all(name.strip() and number for name, _, number in pairs):
        raise ParameterError("--fixed takes NAME=NUMBER, such as scale=1")
    return {name.strip(): options.number(number, "--fixed") for name, _, number in pairs}


def _families(texts: list[str]) -> list[Choice]:
    return [
        choice
        for text in texts
        for choice in ([options.parsed(text, "--family")] if "(" in text else text.split(","))
    ]


def _record(fit: Fit) -> dict[str, object]:
    names = ("log_likelihood", "aic", "bic", "distance", "tail_error")
    numbers = {name: getattr(fit, name) for name in names}
    rounded = {k: float(f"{x:.10g}") if math.isfinite(x) else None for k, x in numbers.items()}
    return {"family": fit.name, "law": fit.text, "converged": fit.converged, **rounded}


def _write(result: Fit | Ranking, fits: list[Fit], output_format: Format) -> None:
    if output_format is Format.JSON:
        head = {"format": "symrisk-fit", "format_version": FORMAT_VERSION}
        head |= {"symrisk_version": __version__, "observations": fits[0].size}
        records = [_record(fit) | {"stderr": fit.stderr} for fit in fits]
        body = {"fits": records, "left_out": getattr(result, "left_out", {})}
        typer.echo(json.dumps(head | body, indent=2))
    elif output_format is Format.CSV:
        records = [_record(fit) | {"converged": str(fit.converged).lower()} for fit in fits]
        typer.echo(csv_text([list(records[0]), *(list(r.values()) for r in records)]), nl=False)
    else:
        report = repr(result)
        typer.echo(report.removeprefix(fits[0].text).strip() + "\n", err=True)
        if fits[0].converged:
            typer.echo(fits[0].text)


def fit(
    file: Annotated[str, typer.Argument(help="Losses, one a row.", show_default=False)],
    family: Annotated[
        Texts,
        value(f"Any of {', '.join(NAMED)}, or a law with symbols; all if not given.", "NAMES"),
    ] = None,
    counts: Annotated[
        bool, typer.Option("--counts", help="FILE holds numbers of claims: try their families.")
    ] = False,
    fixed: Annotated[Texts, value("A parameter that is not estimated.", "NAME=NUMBER")] = None,
    truncation: Annotated[str | None, value("Smaller losses were not reported.")] = None,
    censoring: Annotated[str | None, value("Policy limit; larger losses are not known.")] = None,
    excess_over: Annotated[str | None, value("Fit the excesses over this threshold.")] = None,
    zero_modified: Annotated[
        bool, typer.Option("--zero-modified", help="Estimate the share of zero counts apart.")
    ] = False,
    phases: Annotated[int | None, value("Fit a phase-type law of at most so many.", "N")] = None,
    digits: Annotated[int | None, value("Significant digits of the parameters.", "N")] = None,
    output_format: Annotated[
        Format, typer.Option("--format", case_sensitive=False, help="Output format.")
    ] = Format.TABLE,
    plot: Annotated[str | None, value("Draw the tails into a .png, .pdf or .svg.", "FILE")] = None,
    qq: Annotated[str | None, value("Draw a QQ plot likewise.", "FILE")] = None,
    column: Column = None,
    decimal: Decimal = None,
    sheet: Sheet = None,
) -> None:
    """Fit laws to data by maximum likelihood.

    The best law goes to standard output, ready for --claims, and the report to standard error.
    If no fit converges, the exit status is 1.

    \b
      symrisk fit losses.csv
      symrisk fit losses.csv --family Pareto --fixed scale=1 --censoring 100
      symrisk ruin --claims "$(symrisk fit losses.csv --phases 20)" --loading 0.1 --at 10
    """
    usual = "PhaseType" if phases is not None else CountLaw if counts or zero_modified else ClaimLaw
    chosen = _families(family or []) or [usual]
    result = fit_data(
        read_claims(file, column=column, decimal=decimal, sheet=sheet),
        chosen if len(chosen) > 1 else chosen[0],
        fixed=_fixed(fixed or []),
        truncation=options.number(truncation, "--truncation"),
        censoring=options.number(censoring, "--censoring"),
        excess_over=options.number(excess_over, "--excess-over"),
        zero_modified=zero_modified,
        phases=phases,
        digits=digits,
    )
    fits = list(result) if isinstance(result, Ranking) else [result]
    if plot:
        save_plot(plot, result)
    if qq:
        save_plot(qq, [each.qq() for each in fits[:DRAWN_FITS]])
    _write(result, fits, output_format)
    if not fits[0].converged:
        raise typer.Exit(NOT_CONVERGED)
