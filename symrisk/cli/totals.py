"""``symrisk aggregate`` and ``symrisk portfolio``."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any

import sympy
import typer
from typer.models import OptionInfo

from symrisk.aggregate.compound import Compound
from symrisk.aggregate.portfolio import Portfolio
from symrisk.aggregate.request import APPROXIMATIONS
from symrisk.aggregate.total import Total
from symrisk.cli import options, output
from symrisk.cli.extras import Extras, Format
from symrisk.cli.options import value
from symrisk.cli.pricing import CoverOptions
from symrisk.errors import ParameterError
from symrisk.export.distribution_report import (
    USUAL_LEVELS,
    approximation_report,
    distribution_report,
)
from symrisk.export.layer_report import layer_report
from symrisk.laws.counts import count_law
from symrisk.readers.policies import read_portfolio

Texts = list[str] | None


@dataclass(frozen=True)
class TotalOptions(CoverOptions):
    at: Annotated[Texts, value("Totals at which to give pmf or pdf, cdf and sf.", "LIST")] = None
    levels: Annotated[Texts, value("Levels for VaR and TVaR, such as 0.99,0.995.", "LIST")] = None
    upto: Annotated[str | None, value("End of the range; found by itself if not given.")] = None
    step: Annotated[str | None, value("Discretise the claims on a lattice of this spacing.")] = None
    rounding: Annotated[
        str, typer.Option(metavar="NAME", help="Onto --step: down, up, nearest or mean.")
    ] = "mean"
    digits: Annotated[
        int | None, value("Correct significant digits; without it, up to 10.", "N")
    ] = None
    exact: Annotated[
        bool, typer.Option("--exact", help="Exact values; parameters may be symbols.")
    ] = False

    def require_plain(self, what: str, method: str, *others: object) -> None:
        if method != "auto" or any((self.upto, self.step, self.exact, *others)):
            raise ParameterError(
                f"{what} is of the model as given, without --method, --step, --upto or --exact; "
                "a premium takes no --at or --levels, and a layer no --plot or --verify"
            )

    def run(self, model: Total, method: str, order: int | None, extras: Extras) -> None:
        method = method.replace("-", "_")
        upto, step = options.number(self.upto, "--upto"), options.number(self.step, "--step")
        request: dict[str, Any] = {"upto": upto, "step": step, "order": order, "exact": self.exact}
        points: list[sympy.Expr] | None = options.numbers(self.at, "--at")
        levels = options.numbers(self.levels, "--levels")
        layer = self.layer(model)
        if self.principle or self.parameter:
            self.require_plain("--principle", method, self.at, self.levels)
        elif layer:
            self.require_plain(
                "an aggregate deductible or limit", method, extras.plot, extras.verify
            )
        if price := self.price(model, self.digits):
            output.write(price, extras)
            return
        if layer:
            usual = [] if points or model.parameters else list(USUAL_LEVELS)
            output.write(layer_report(layer, points or [], levels or usual, self.digits), extras)
            return
        if not (self.at or self.levels or model.parameters):
            is_csv = extras.output_format is Format.CSV
            points, levels = (None, []) if is_csv else ([], list(USUAL_LEVELS))
        if method in APPROXIMATIONS:
            for name, setting in request.items():
                if setting not in (None, False):
                    raise ParameterError(f"--{name} does not go with --method {method}")
            digits = 15 if self.digits is None else self.digits
            report = approximation_report(model, method, points or [], levels, digits)
        else:
            request |= {"method": method, "rounding": self.rounding, "digits": self.digits}
            report = distribution_report(model.distribution(**request), points, levels)
        output.write(report, extras)


def _method(names: str) -> OptionInfo:
    return typer.Option(metavar="NAME", help=f"auto, {names}, {', '.join(APPROXIMATIONS)}.")


def aggregate(
    counts: Annotated[
        str, value('Law of the number of claims, such as "Poisson(mean=16)".', "LAW")
    ],
    claims: Annotated[
        str, value('A law such as "Discrete({2: 0.5, 9: 0.5})", or a file of losses.', "LAW")
    ],
    deductible: Annotated[str | None, value("Taken off each claim.")] = None,
    franchise: Annotated[
        bool, typer.Option("--franchise", help="Pay a claim above the deductible in full.")
    ] = False,
    coinsurance: Annotated[str | None, value("The share that is paid.")] = None,
    limit: Annotated[str | None, value("Most that is paid on a claim.")] = None,
    reinstatements: Annotated[
        str | None, value("Price the layer with so many reinstatements of --limit, or oo.", "N")
    ] = None,
    reinstatement_rate: Annotated[
        Texts, value("Their cost, as shares of the initial premium; 1 if not given.", "LIST")
    ] = None,
    method: Annotated[str, _method("pgf, panjer, fft")] = "auto",
    *,
    asked: TotalOptions,
    extras: Extras,
) -> None:
    """The total of a random number of claims: the collective model.

    \b
      symrisk aggregate --counts "Poisson(mean=16)" --claims "Discrete({2: 0.5, 9: 0.5})" --at 88
      symrisk aggregate --counts "Poisson(mean=50)" --claims "Gamma(shape=2, scale=9)"
      symrisk aggregate --counts "Poisson(mean=197)" --claims losses.csv --levels 0.995
    """
    model = Compound(
        count_law(options.parsed(counts, "--counts"), "--counts"),
        extras.claims(claims),
        deductible=options.number(deductible, "--deductible") or 0,
        franchise=franchise,
        coinsurance=options.number(coinsurance or "1", "--coinsurance"),
        limit=options.number(limit, "--limit"),
    )
    if reinstatements is not None:
        asked.require_plain("--reinstatements", method, asked.at, asked.levels)
        output.write(
            asked.reinstated(model, reinstatements, reinstatement_rate, asked.digits), extras
        )
    elif reinstatement_rate:
        raise ParameterError("--reinstatement-rate goes with --reinstatements")
    else:
        asked.run(model, method, None, extras)


def _rows(texts: list[str]) -> list[list[object]]:
    rows: list[list[object]] = []
    for text in texts:
        items = options.parsed(f"[{text}]", "--rows")
        while len(items) == 1 and isinstance(items[0], list):
            items = items[0]
        rows += items if items and isinstance(items[0], list) else [items]
    return rows


def _choice(description: str) -> OptionInfo:
    return value(description, "NAME")


@dataclass(frozen=True)
class PolicyOptions:
    """Each is the argument of ``read_portfolio`` of that name."""

    age_column: Annotated[str | None, _choice("Column of the ages in FILE.")] = None
    q_column: Annotated[str | None, _choice("Column of q in FILE.")] = None
    count_column: Annotated[str | None, _choice("Column of the counts in FILE.")] = None
    mortality_column: Annotated[str | None, _choice("Column of q in the mortality file.")] = None
    mortality_decimal: Annotated[
        str | None, value("Decimal mark of the mortality file.", "MARK")
    ] = None
    mortality_sheet: Annotated[str | None, _choice("Sheet of the mortality file.")] = None
    table: Annotated[str | None, _choice("One of several tables in the mortality file.")] = None
    year: Annotated[str | None, _choice("One of its years.")] = None
    sex: Annotated[str | None, _choice("male or female.")] = None
    duration: Annotated[str | None, _choice("Policy year, in a select table.")] = None


def portfolio(
    file: Annotated[
        str | None,
        typer.Argument(
            help="Policies: amounts with q or ages, and perhaps counts.", show_default=False
        ),
    ] = None,
    rows: Annotated[
        Texts, value('In place of FILE: "amount,q,count", or a list of such.', "ROWS")
    ] = None,
    mortality: Annotated[
        str | None, value("Table of q by age, for a FILE with ages.", "FILE")
    ] = None,
    method: Annotated[str, _method("pgf, de_pril, kornya, fft, poisson, poisson_zero")] = "auto",
    order: Annotated[int | None, value("Terms kept by de_pril and kornya.", "K")] = None,
    *,
    asked: TotalOptions,
    extras: Extras,
    choices: PolicyOptions,
) -> None:
    """The total over independent policies: the individual model.

    \b
      symrisk portfolio policies.csv --mortality table.xml --levels 0.995
      symrisk portfolio --rows 15,0.001467,600 --rows 14,0.002064,600 --at 50 --levels 0.995
      symrisk portfolio --rows "[(5000, 0.01, 30), (15000, 0.02, 20)]" --method kornya --order 3
    """
    if (file is None) == (not rows) or (rows and mortality):
        raise ParameterError("give either a FILE of policies, perhaps with --mortality, or --rows")
    if file is None:
        model = Portfolio(_rows(rows or []))
    else:
        reading = {"column": extras.column, "decimal": extras.decimal, "sheet": extras.sheet}
        model = read_portfolio(file, mortality=mortality, **(asdict(choices) | reading))
    asked.run(model, method, order, extras)
