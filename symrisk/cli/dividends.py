"""``symrisk dividends``."""

from enum import StrEnum
from functools import partial
from itertools import product
from typing import Annotated, Any

import typer

from symrisk.algebra.closed_form import rounded
from symrisk.cli import extras, options, output, surplus
from symrisk.cli.extras import Extras
from symrisk.cli.options import Derive, Digits, Format, OutputFormat, value
from symrisk.dividends.bands.strategy import optimal_strategy
from symrisk.dividends.horizontal.barrier import HorizontalBarrier
from symrisk.dividends.linear.barrier import LinearBarrier
from symrisk.errors import ParameterError
from symrisk.export.value_table import Report, cell_text, solution_report, valued
from symrisk.precision.refine import optional_digits
from symrisk.precision.rounding import USUAL_DIGITS, with_digits
from symrisk.results.printing import Line


class Quantity(StrEnum):
    DIVIDENDS = "dividends"
    DEFICIT = "deficit"
    RUIN_TIME_TRANSFORM = "ruin-time-transform"
    NET_DIVIDENDS = "net-dividends"
    OPTIMAL_LEVEL = "optimal-level"
    OPTIMAL_STRATEGY = "optimal-strategy"
    SURVIVAL_PROBABILITY = "survival-probability"
    DIVIDENDS_IGNORING_RUIN = "dividends-ignoring-ruin"


_WITH_SLOPE = (Quantity.DIVIDENDS, Quantity.SURVIVAL_PROBABILITY, Quantity.DIVIDENDS_IGNORING_RUIN)


def _linear(
    problem: LinearBarrier,
    quantity: Quantity,
    capitals: list[Any],
    levels: list[Any],
    digits: int | None,
) -> Report:
    if quantity not in _WITH_SLOPE:
        raise ParameterError(f"with --slope, --quantity is one of {', '.join(_WITH_SLOPE)}")
    if bool(capitals) != bool(levels):
        raise ParameterError("with --slope, values need both --at and --barrier")
    name = quantity.name.lower()
    points: list[Any] = [(x, b) for b, x in product(levels, capitals)]
    if quantity is Quantity.DIVIDENDS_IGNORING_RUIN:
        points = list(dict.fromkeys((b - x,) for x, b in points))
    return solution_report(problem, name, getattr(problem, name)(), points, digits, {})


def _strategy(
    barrier: HorizontalBarrier, digits: int | None
) -> tuple[Any, list[Line], dict[str, Any]]:
    strategy = optimal_strategy(barrier.model, discount=barrier.discount)
    ends = strategy._rounded_bands(digits or USUAL_DIGITS)
    lines: list[Line] = [("pay dividends from", low, "to", high) for low, high in ends]
    return (
        strategy.value,
        lines,
        {"bands": [list(map(cell_text, band)) for band in ends]},
    )


def dividends(
    claims: surplus.Claims,
    discount: Annotated[str, value("Force of discount; dividends need one.")] = "0",
    slope: Annotated[
        str | None, value("Slope of a linear barrier; horizontal if not given.")
    ] = None,
    intensity: surplus.Intensity = "1",
    premium: surplus.Premium = None,
    loading: surplus.Loading = None,
    interest: surplus.Interest = "0",
    volatility: surplus.Volatility = "0",
    at: surplus.At = None,
    barrier: Annotated[
        list[str] | None,
        value("Levels of the barrier; without --slope, the best one if not given.", "LIST"),
    ] = None,
    quantity: Annotated[
        Quantity, typer.Option(metavar="NAME", help=f"One of: {', '.join(Quantity)}.")
    ] = Quantity.DIVIDENDS,
    penalty: Annotated[
        str | None, value("Charged at ruin, for the best level: a number or deficit.", "VALUE")
    ] = None,
    digits: Digits = None,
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
    """Dividends under a barrier: the formula, the best level, and values at --at.

    \b
      symrisk dividends --claims "Exponential(rate=1)" --loading 0.25 --discount 0.002 --at 0,10
      symrisk dividends --claims "Erlang(shape=2, rate=1)" --intensity 10 --premium 21.4 \\
          --discount 0.1 --quantity optimal-strategy
      symrisk dividends --claims "Erlang(shape=6, rate=6)" --premium 1.5 --discount 0.1 \\
          --slope 1.1 --at 0,1 --barrier 1
    """
    optional_digits(digits)
    files = Extras(plot, verify, rtol, atol, column, decimal, sheet)
    model = surplus.model(files.claims(claims), intensity, premium, loading, interest, volatility)
    capitals, levels = (
        options.numbers(at or [], "--at"),
        options.numbers(barrier or [], "--barrier"),
    )
    rate = options.number(discount, "--discount")
    if slope is not None:
        if penalty:
            raise ParameterError("--penalty does not go with --slope")
        linear = LinearBarrier(model, slope=options.number(slope, "--slope"), discount=rate)
        output.write(
            _linear(linear, quantity, capitals, levels, digits), output_format, derive, files
        )
        return
    if quantity in _WITH_SLOPE[1:]:
        raise ParameterError(f"--quantity {quantity} needs --slope")
    problem = HorizontalBarrier(model, discount=rate)
    name, optimising = quantity.name.lower(), quantity.name.startswith("OPTIMAL")
    if levels and (optimising or penalty):
        raise ParameterError("--barrier fixes the level, so there is nothing left to optimise")
    if penalty and quantity is Quantity.OPTIMAL_STRATEGY:
        raise ParameterError("--penalty does not go with optimal-strategy")
    if levels and not capitals:
        raise ParameterError("--barrier needs --at, the initial capitals")
    if quantity is Quantity.NET_DIVIDENDS and not levels:
        penalty = penalty or "deficit"
    charge, settings = surplus.penalty(penalty or "0"), {"penalty": penalty} if penalty else {}
    lines: list[Line] = []
    points = [(x, b) for b, x in product(levels, capitals)] or [(x,) for x in capitals]
    if quantity is Quantity.OPTIMAL_STRATEGY:
        solution, lines, settings = _strategy(problem, digits)
    else:
        solution = problem.optimal_level(charge) if optimising else getattr(problem, name)()
    evaluated = solution
    if not (optimising or levels or problem.parameters) and (
        capitals or model.interest < problem.discount
    ):
        best, b = problem.optimal_level(charge), solution.variables[1]
        evaluated, level = (
            solution.subs({b: best}),
            with_digits(partial(rounded, best._exact_()), digits),
        )
        lines = [("the best level is", *valued(b, level), *["(estimated)"] * best.has_estimates)]
        settings["barrier"] = cell_text(level)
    report = solution_report(problem, name, evaluated, points, digits, settings)
    output.write(report.showing(solution, lines), output_format, derive, files)
