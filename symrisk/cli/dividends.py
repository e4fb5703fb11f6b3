"""``symrisk dividends``."""

from enum import StrEnum
from functools import partial
from itertools import product
from typing import Annotated

import sympy
import typer

from symrisk.algebra.closed_form import rounded
from symrisk.cli import options, output
from symrisk.cli.extras import Extras
from symrisk.cli.options import Digits, value
from symrisk.cli.surplus import At, SurplusOptions, Waits
from symrisk.dividends.bands.strategy import optimal_strategy
from symrisk.dividends.horizontal.barrier import HorizontalBarrier
from symrisk.dividends.injections import CapitalInjections
from symrisk.dividends.linear.barrier import LinearBarrier
from symrisk.dividends.threshold.strategy import Threshold
from symrisk.errors import ParameterError
from symrisk.export.value_table import (
    Points,
    Report,
    Settings,
    band_lines,
    cell_text,
    solution_report,
    valued,
)
from symrisk.precision.exact import exact
from symrisk.precision.refine import optional_digits
from symrisk.precision.rounding import with_digits
from symrisk.results.printing import Line
from symrisk.results.solution import Solution
from symrisk.ruin.model import CramerLundberg


class Quantity(StrEnum):
    DIVIDENDS = "dividends"
    DEFICIT = "deficit"
    RUIN_TIME_TRANSFORM = "ruin-time-transform"
    NET_DIVIDENDS = "net-dividends"
    OPTIMAL_LEVEL = "optimal-level"
    OPTIMAL_STRATEGY = "optimal-strategy"
    SURVIVAL_PROBABILITY = "survival-probability"
    DIVIDENDS_IGNORING_RUIN = "dividends-ignoring-ruin"
    DIVIDEND_MOMENT = "dividend-moment"
    MEAN_RUIN_TIME = "mean-ruin-time"
    RUIN_PROBABILITY = "ruin-probability"
    INJECTIONS = "injections"


_WITH_SLOPE = (Quantity.DIVIDENDS, Quantity.SURVIVAL_PROBABILITY, Quantity.DIVIDENDS_IGNORING_RUIN)
_WITH_WAITS = (
    Quantity.DIVIDENDS,
    Quantity.DEFICIT,
    Quantity.RUIN_TIME_TRANSFORM,
    Quantity.NET_DIVIDENDS,
)


def _linear(problem: LinearBarrier, quantity: Quantity, at: Points, digits: int | None) -> Report:
    if quantity not in _WITH_SLOPE:
        raise ParameterError(f"with --slope, --quantity is one of {', '.join(_WITH_SLOPE)}")
    name = quantity.name.lower()
    if quantity is Quantity.DIVIDENDS_IGNORING_RUIN:
        at = list(dict.fromkeys((b - x,) for x, b in at))
    return solution_report(problem, name, getattr(problem, name)(), at, digits, {})


def _strategy(
    model: CramerLundberg, discount: sympy.Expr, rate: str | None, cost: str | None
) -> Threshold | CapitalInjections:
    if rate is not None and cost is not None:
        raise ParameterError("give --rate for a threshold or --cost for injections, not both")
    if rate is not None:
        return Threshold(model, rate=options.number(rate, "--rate"), discount=discount)
    return CapitalInjections(model, discount=discount, cost=options.number(cost or "1", "--cost"))


def _at_best(solution: Solution, best: Solution, digits: int | None) -> tuple[Solution, Line, str]:
    """With the level put in, a line that says so, and its text."""
    b = solution.variables[1]
    level = with_digits(partial(rounded, exact(best, "the level")), digits)
    line = ("the best level is", *valued(b, level), *["(estimated)"] * best.has_estimates)
    return solution.subs({b: best}), line, cell_text(level)


def _of_strategy(
    problem: Threshold | CapitalInjections,
    quantity: Quantity,
    at: Points,
    is_endless: bool,
    digits: int | None,
) -> Report:
    name = quantity.name.lower()
    if not hasattr(problem, name):
        known = ", ".join(each for each in Quantity if hasattr(problem, each.name.lower()))
        raise ParameterError(f"for this strategy, --quantity is one of {known}")
    evaluated = solution = getattr(problem, name)()
    lines: list[Line] = []
    settings: Settings = {}
    if is_endless and solution.variables:
        evaluated = solution = solution.subs({solution.variables[1]: sympy.oo})
        settings["barrier"] = "oo"
    elif at and len(at[0]) < len(solution.variables):
        best = problem.optimal_level()
        evaluated, line, settings["barrier"] = _at_best(solution, best, digits)
        if best.has_estimates:  # it may have fewer digits than the values
            evaluated = solution.subs({solution.variables[1]: settings["barrier"]})
        lines = [line]
    return solution_report(problem, name, evaluated, at, digits, settings).showing(solution, lines)


def dividends(
    *,
    surplus: SurplusOptions,
    waits: Waits = None,
    discount: Annotated[str, value("Force of discount; dividends need one.")] = "0",
    slope: Annotated[
        str | None, value("Slope of a linear barrier; horizontal if not given.")
    ] = None,
    rate: Annotated[
        str | None, value("Rate of dividends above a threshold, in place of a barrier.")
    ] = None,
    cost: Annotated[str | None, value("Cost of a unit of capital that is injected at 0.")] = None,
    moment: Annotated[str | None, value("Order, for dividend-moment.", "N")] = None,
    at: At = None,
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
    extras: Extras,
) -> None:
    """Dividends under a barrier or a threshold: the formula, the best level, and values at --at.

    \b
      symrisk dividends --claims "Exponential(rate=1)" --loading 0.25 --discount 0.002 --at 0,10
      symrisk dividends --claims "Erlang(shape=2, rate=1)" --intensity 10 --premium 21.4 \\
          --discount 0.1 --quantity optimal-strategy
      symrisk dividends --claims "Erlang(shape=6, rate=6)" --premium 1.5 --discount 0.1 \\
          --slope 1.1 --at 0,1 --barrier 1
    """
    optional_digits(digits)
    model = surplus.model(extras, is_gross=bool(waits))
    is_injected = cost is not None or quantity is Quantity.INJECTIONS
    is_endless = is_injected and barrier in (["oo"], ["inf"])
    capitals = options.numbers(at, "--at")
    levels = [] if is_endless else options.numbers(barrier, "--barrier")
    points: Points = [(x, b) for b, x in product(levels, capitals)] or [(x,) for x in capitals]
    force = options.number(discount, "--discount")
    if (moment is None) == (quantity is Quantity.DIVIDEND_MOMENT):
        raise ParameterError("--quantity dividend-moment and --moment go together")
    if rate is not None or is_injected:
        if waits or slope or penalty:
            raise ParameterError("--rate and --cost do not go with --waits, --slope or --penalty")
        if levels and not capitals:
            raise ParameterError("--barrier needs --at, the initial capitals")
        plan = _strategy(model, force, rate, cost)
        output.write(_of_strategy(plan, quantity, points, is_endless, digits), extras)
        return
    if quantity is Quantity.RUIN_PROBABILITY:
        raise ParameterError("under a barrier ruin is certain; for a threshold, give --rate")
    if quantity is Quantity.MEAN_RUIN_TIME and force == 0 and (levels or not capitals):
        force = sympy.S.One  # it plays no part
    if waits and (slope or penalty or quantity not in _WITH_WAITS):
        raise ParameterError(
            f"with --waits, --quantity is one of {', '.join(_WITH_WAITS)}, without --slope or "
            "--penalty; the best level then depends on the capital"
        )
    if waits and capitals and not levels:
        raise ParameterError("with --waits, values need --barrier: no one level is best")
    if slope is not None:
        if penalty:
            raise ParameterError("--penalty does not go with --slope")
        linear = LinearBarrier(model, slope=options.number(slope, "--slope"), discount=force)
        if bool(capitals) != bool(levels):
            raise ParameterError("with --slope, values need both --at and --barrier")
        output.write(_linear(linear, quantity, points, digits), extras)
        return
    if quantity in _WITH_SLOPE[1:]:
        raise ParameterError(f"--quantity {quantity} needs --slope")
    problem = HorizontalBarrier(
        surplus.with_waits(model, waits) if waits else model, discount=force
    )
    name, optimising = quantity.name.lower(), quantity.name.startswith("OPTIMAL")
    if levels and (optimising or penalty):
        raise ParameterError("--barrier fixes the level, so there is nothing left to optimise")
    if penalty and quantity is Quantity.OPTIMAL_STRATEGY:
        raise ParameterError("--penalty does not go with optimal-strategy")
    if levels and not capitals:
        raise ParameterError("--barrier needs --at, the initial capitals")
    if quantity is Quantity.NET_DIVIDENDS and not (levels or waits):
        penalty = penalty or "deficit"
    charge = options.number(penalty or "0", "--penalty")
    settings: Settings = {"penalty": penalty} if penalty else {}
    lines: list[Line] = []
    if quantity is Quantity.OPTIMAL_STRATEGY:
        strategy = optimal_strategy(model, discount=force)
        solution, bands = strategy.value, strategy.rounded_bands(digits)
        lines, settings = band_lines(bands), {"bands": [list(map(cell_text, b)) for b in bands]}
    else:
        order = [] if moment is None else [options.number(moment, "--moment")]
        solution = problem.optimal_level(charge) if optimising else getattr(problem, name)(*order)
        settings |= {"moment": moment} if order else {}
    evaluated = solution
    if not (optimising or levels or waits or problem.parameters) and (
        capitals or model.interest < problem.discount
    ):
        best = problem.optimal_level(charge)
        evaluated, line, settings["barrier"] = _at_best(solution, best, digits)
        lines = [line]
    report = solution_report(problem, name, evaluated, points, digits, settings)
    output.write(report.showing(solution, lines), extras)
