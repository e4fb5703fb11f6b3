"""``symrisk aggregate`` and ``symrisk portfolio``."""

from typing import Annotated, Any

import sympy
import typer

from symrisk.aggregate.compound import Compound
from symrisk.aggregate.portfolio import Portfolio
from symrisk.aggregate.total import Total
from symrisk.cli import extras, options, output
from symrisk.cli.extras import Extras
from symrisk.cli.options import Derive, Format, OutputFormat, value
from symrisk.errors import ParameterError
from symrisk.export.distribution_report import (
    USUAL_LEVELS,
    approximation_report,
    distribution_report,
)
from symrisk.laws.counts import count_law
from symrisk.readers.policies import read_portfolio

_APPROXIMATIONS = ("normal", "normal_power", "shifted_gamma")

At = Annotated[list[str] | None, value("Totals at which to give pmf or pdf, cdf and sf.", "LIST")]
Levels = Annotated[list[str] | None, value("Levels for VaR and TVaR, such as 0.99,0.995.", "LIST")]
Upto = Annotated[str | None, value("End of the range; found by itself if not given.")]
Step = Annotated[str | None, value("Discretise the claims on a lattice of this spacing.")]
Rounding = Annotated[
    str, typer.Option(metavar="NAME", help="Onto --step: down, up, nearest or mean.")
]
Digits = Annotated[int | None, value("Correct significant digits; without it, up to 10.", "N")]
Exact = Annotated[bool, typer.Option("--exact", help="Exact values; parameters may be symbols.")]


def _method(names: str) -> Any:
    return typer.Option(metavar="NAME", help=f"auto, {names}, {', '.join(_APPROXIMATIONS)}.")


def _run(
    model: Total,
    at: list[str] | None,
    levels: list[str] | None,
    output_format: Format,
    derive: bool,
    files: Extras,
    **request: Any,
) -> None:
    request["method"] = request["method"].replace("-", "_")
    for name in ("upto", "step"):
        request[name] = options.number(request[name], f"--{name}")
    points: list[sympy.Expr] | None = options.numbers(at or [], "--at")
    probabilities = options.numbers(levels or [], "--levels")
    if not (at or levels or model.parameters):
        is_csv = output_format is Format.CSV
        points, probabilities = (None, []) if is_csv else ([], list(USUAL_LEVELS))
    if request["method"] in _APPROXIMATIONS:
        for name in ("upto", "step", "order", "exact"):
            if request.get(name) not in (None, False):
                raise ParameterError(f"--{name} does not go with --method {request['method']}")
        digits = 15 if request["digits"] is None else request["digits"]
        report = approximation_report(model, request["method"], points or [], probabilities, digits)
    else:
        report = distribution_report(model, model.distribution(**request), points, probabilities)
    output.write(report, output_format, derive, files)


def aggregate(
    counts: Annotated[
        str, value('Law of the number of claims, such as "Poisson(mean=16)".', "LAW")
    ],
    claims: Annotated[
        str, value('A law such as "Discrete({2: 0.5, 9: 0.5})", or a file of losses.', "LAW")
    ],
    deductible: Annotated[str | None, value("Taken off each claim.")] = None,
    limit: Annotated[str | None, value("Most that is paid on a claim.")] = None,
    at: At = None,
    levels: Levels = None,
    method: Annotated[str, _method("pgf, panjer, fft")] = "auto",
    upto: Upto = None,
    step: Step = None,
    rounding: Rounding = "mean",
    digits: Digits = None,
    exact: Exact = False,
    output_format: OutputFormat = Format.TABLE,
    derive: Derive = False,
    plot: extras.Plot = None,
    verify: extras.Verify = None,
    rtol: extras.Rtol = "1e-12",
    atol: extras.Atol = "0",
    column: extras.Column = None,
    decimal: extras.Decimal = None,
    sheet: extras.Sheet = None,
) -> None:
    """The total of a random number of claims: the collective model.

    \b
      symrisk aggregate --counts "Poisson(mean=16)" --claims "Discrete({2: 0.5, 9: 0.5})" --at 88
      symrisk aggregate --counts "Poisson(mean=50)" --claims "Gamma(shape=2, scale=9)"
      symrisk aggregate --counts "Poisson(mean=197)" --claims losses.csv --levels 0.995
    """
    files = Extras(plot, verify, rtol, atol, column, decimal, sheet)
    model = Compound(
        count_law(options.parsed(counts, "--counts"), "--counts"),
        files.claims(claims),
        deductible=options.number(deductible, "--deductible") or 0,
        limit=options.number(limit, "--limit"),
    )
    lattice = {"upto": upto, "step": step, "rounding": rounding}
    _run(
        model,
        at,
        levels,
        output_format,
        derive,
        files,
        method=method,
        digits=digits,
        exact=exact,
        **lattice,
    )


def _rows(texts: list[str]) -> list[Any]:
    rows: list[Any] = []
    for text in texts:
        items = options.parsed(f"[{text}]", "--rows")
        while len(items) == 1 and isinstance(items[0], list):
            items = items[0]
        rows += items if items and isinstance(items[0], list) else [items]
    return rows


def _choice(description: str) -> Any:
    return value(description, "NAME")


def portfolio(
    file: Annotated[
        str | None,
        typer.Argument(
            help="Policies: amounts with q or ages, and perhaps counts.", show_default=False
        ),
    ] = None,
    rows: Annotated[
        list[str] | None, value('In place of FILE: "amount,q,count", or a list of such.', "ROWS")
    ] = None,
    mortality: Annotated[
        str | None, value("Table of q by age, for a FILE with ages.", "FILE")
    ] = None,
    at: At = None,
    levels: Levels = None,
    method: Annotated[str, _method("pgf, de_pril, kornya, fft, poisson, poisson_zero")] = "auto",
    order: Annotated[int | None, value("Terms kept by de_pril and kornya.", "K")] = None,
    upto: Upto = None,
    step: Step = None,
    rounding: Rounding = "mean",
    digits: Digits = None,
    exact: Exact = False,
    output_format: OutputFormat = Format.TABLE,
    derive: Derive = False,
    plot: extras.Plot = None,
    verify: extras.Verify = None,
    rtol: extras.Rtol = "1e-12",
    atol: extras.Atol = "0",
    column: extras.Column = None,
    decimal: extras.Decimal = None,
    sheet: extras.Sheet = None,
    age_column: Annotated[str | None, _choice("Column of the ages in FILE.")] = None,
    q_column: Annotated[str | None, _choice("Column of q in FILE.")] = None,
    count_column: Annotated[str | None, _choice("Column of the counts in FILE.")] = None,
    mortality_column: Annotated[str | None, _choice("Column of q in the mortality file.")] = None,
    mortality_decimal: Annotated[
        str | None, value("Decimal mark of the mortality file.", "MARK")
    ] = None,
    mortality_sheet: Annotated[str | None, _choice("Sheet of the mortality file.")] = None,
    table: Annotated[str | None, _choice("One of several tables in the mortality file.")] = None,
    year: Annotated[str | None, _choice("One of its years.")] = None,
    sex: Annotated[str | None, _choice("male or female.")] = None,
    duration: Annotated[str | None, _choice("Policy year, in a select table.")] = None,
) -> None:
    """The total over independent policies: the individual model.

    \b
      symrisk portfolio policies.csv --mortality table.xml --levels 0.995
      symrisk portfolio --rows 15,0.001467,600 --rows 14,0.002064,600 --at 50 --levels 0.995
      symrisk portfolio --rows "[(5000, 0.01, 30), (15000, 0.02, 20)]" --method kornya --order 3
    """
    files = Extras(plot, verify, rtol, atol, column, decimal, sheet)
    if (file is None) == (not rows) or (rows and mortality):
        raise ParameterError("give either a FILE of policies, perhaps with --mortality, or --rows")
    model = (
        Portfolio(_rows(rows or []))
        if file is None
        else read_portfolio(
            file,
            mortality=mortality,
            column=column,
            decimal=decimal,
            sheet=sheet,
            age_column=age_column,
            q_column=q_column,
            count_column=count_column,
            mortality_column=mortality_column,
            mortality_decimal=mortality_decimal,
            mortality_sheet=mortality_sheet,
            table=table,
            year=year,
            sex=sex,
            duration=duration,
        )
    )
    request = {"method": method, "order": order, "upto": upto, "step": step, "rounding": rounding}
    _run(
        model,
        at,
        levels,
        output_format,
        derive,
        files,
        digits=digits,
        exact=exact,
        **request,
    )
