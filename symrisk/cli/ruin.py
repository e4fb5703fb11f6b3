"""``symrisk ruin``."""

from enum import StrEnum
from typing import Annotated, Any

import sympy
import typer

from symrisk.cli import options, output
from symrisk.cli.extras import Extras
from symrisk.cli.options import Digits, value
from symrisk.cli.periods import PeriodOptions
from symrisk.cli.retention import TREATIES, retention_report
from symrisk.cli.surplus import At, SurplusOptions, Waits
from symrisk.errors import ParameterError
from symrisk.export.value_table import (
    Points,
    Settings,
    cell_text,
    comparison_report,
    solution_report,
)
from symrisk.precision.refine import optional_digits
from symrisk.ruin.approximations.fits import FITS


class Quantity(StrEnum):
    """Each is the model's method of that name, or a treaty of ``optimal_retention``."""

    RUIN_PROBABILITY = "ruin-probability"
    SURVIVAL_PROBABILITY = "survival-probability"
    ADJUSTMENT_COEFFICIENT = "adjustment-coefficient"
    LUNDBERG_BOUND = "lundberg-bound"
    REQUIRED_CAPITAL = "required-capital"
    FINITE_TIME_RUIN_PROBABILITY = "finite-time-ruin-probability"
    SCALE_FUNCTION = "scale-function"
    GERBER_SHIU = "gerber-shiu"
    OPTIMAL_QUOTA = "optimal-quota"
    OPTIMAL_RETENTION = "optimal-retention"
    RUIN_TIME_MOMENT = "ruin-time-moment"
    DEFICIT_TAIL = "deficit-tail"
    SURPLUS_TAIL = "surplus-tail"


_TAILS = (Quantity.DEFICIT_TAIL, Quantity.SURPLUS_TAIL)
_TAKEN_BY = {
    "method": (Quantity.RUIN_PROBABILITY, Quantity.SURVIVAL_PROBABILITY),
    "probability": (Quantity.REQUIRED_CAPITAL,),
    "discount": (Quantity.SCALE_FUNCTION, Quantity.GERBER_SHIU, *_TAILS),
    "penalty": (Quantity.GERBER_SHIU,),
    "joint_penalty": (Quantity.GERBER_SHIU,),
    "oscillation": (Quantity.GERBER_SHIU,),
    "cause": (Quantity.RUIN_PROBABILITY,),
    "moment": (Quantity.RUIN_TIME_MOMENT,),
}


def _settings(quantity: Quantity, **given: sympy.Expr | str | None) -> dict[str, sympy.Expr | str]:
    settings = {name: setting for name, setting in given.items() if setting is not None}
    for name in settings:
        if quantity not in _TAKEN_BY[name]:
            option = name.replace("_", "-")
            raise ParameterError(f"--{option} goes with --quantity {' or '.join(_TAKEN_BY[name])}")
    if quantity is Quantity.REQUIRED_CAPITAL and "probability" not in settings:
        raise ParameterError("--quantity required-capital needs --probability, such as 0.005")
    return settings


def _arguments(settings: dict[str, sympy.Expr | str]) -> dict[str, object]:
    """Of the model's method."""
    arguments: dict[str, object] = {"k" if k == "moment" else k: v for k, v in settings.items()}
    if (joint := arguments.pop("joint_penalty", None)) is not None:
        if "penalty" in settings:
            raise ParameterError("give --penalty or --joint-penalty, not both")
        arguments["penalty"] = sympy.Lambda(sympy.symbols("x y"), joint)
    return arguments


def ruin(
    *,
    surplus: SurplusOptions,
    waits: Waits = None,
    periods: PeriodOptions,
    at: At = None,
    horizon: Annotated[list[str] | None, value("Times up to which ruin counts.", "LIST")] = None,
    approximation: Annotated[str | None, value(f"One of: {', '.join(FITS)}.", "NAME")] = None,
    compare: Annotated[
        bool, typer.Option("--compare", help="Set the approximations beside the exact value.")
    ] = False,
    quantity: Annotated[
        Quantity, typer.Option(metavar="NAME", help=f"One of: {', '.join(Quantity)}.")
    ] = Quantity.RUIN_PROBABILITY,
    method: Annotated[
        str | None, value("Route to the probability: roots or matrix.", "NAME")
    ] = None,
    probability: Annotated[str | None, value("Ruin probability, for required-capital.")] = None,
    discount: Annotated[
        str | None, value("Discount rate, for scale-function, gerber-shiu and the tails.")
    ] = None,
    penalty: Annotated[
        str | None, value("For gerber-shiu: a formula in the deficit y.", "VALUE")
    ] = None,
    joint_penalty: Annotated[
        str | None, value("Likewise, in the surplus x before ruin and the deficit y.", "VALUE")
    ] = None,
    oscillation: Annotated[
        str | None, value("For gerber-shiu: the penalty for creeping to 0.")
    ] = None,
    cause: Annotated[str | None, value("Count only ruin by: claim or oscillation.", "NAME")] = None,
    moment: Annotated[
        str | None, value("Order, for ruin-time-moment; 1 if not given.", "N")
    ] = None,
    above: Annotated[
        list[str] | None, value("Sizes, for deficit-tail and surplus-tail.", "LIST")
    ] = None,
    digits: Digits = None,
    extras: Extras,
) -> None:
    """Ruin of an insurer: the formula, and its values at --at.

    Numbers are exact (0.1, 3/2, 1e-4), and other names are symbols. For example:

    \b
      symrisk ruin --claims "Erlang(shape=2, rate=2)" --premium 3/2 --at 0,5,10 --digits 30
      symrisk ruin --claims "Exponential(rate=beta)" --intensity lambda --premium c --derive
    """
    optional_digits(digits)
    refused = {"waits": waits, "method": method, "approximation": approximation, "compare": compare}
    discrete = periods.model(surplus, extras, cause=cause, **refused)
    if discrete and not hasattr(discrete, quantity.name.lower()):
        raise ParameterError(f"--discrete-time does not go with {quantity}")
    is_gross = bool(waits) or quantity in TREATIES
    classical: Any = discrete or surplus.model(extras, is_gross)
    points: Points = [(u,) for u in options.numbers(at, "--at")]
    settings = _settings(
        quantity,
        method=method,
        probability=options.number(probability, "--probability"),
        discount=options.number(discount, "--discount"),
        penalty=options.number(penalty, "--penalty"),
        joint_penalty=options.number(joint_penalty, "--joint-penalty"),
        oscillation=options.number(oscillation, "--oscillation"),
        cause=cause,
        moment=options.number(moment, "--moment"),
    )
    if bool(above) != (quantity in _TAILS and bool(points)):
        raise ParameterError(f"values of {' and '.join(_TAILS)} need both --at and --above")
    points = [(u, y) for y in options.numbers(above, "--above") for (u,) in points] or points
    if horizon and quantity is Quantity.FINITE_TIME_RUIN_PROBABILITY:
        quantity = Quantity.RUIN_PROBABILITY
    if points and quantity is Quantity.FINITE_TIME_RUIN_PROBABILITY:
        raise ParameterError(f"values of {quantity} need --horizon")
    name = quantity.name.lower()
    variants = {"--horizon": horizon, "--approximation": approximation, "--compare": compare}
    given = [option for option, setting in variants.items() if setting]
    is_plain = not (settings or waits) and quantity is Quantity.RUIN_PROBABILITY
    if len(given) > 1 or (given and not is_plain):
        raise ParameterError(f"{given[0]} goes with the plain ruin probability alone")
    if (horizon or compare) and not points and not (horizon and extras.verify):
        raise ParameterError(f"{given[0]} needs --at, the initial capitals")
    if quantity in TREATIES:
        if waits:
            raise ParameterError(f"--waits does not go with {quantity}")
        output.write(retention_report(classical, surplus, quantity, points, digits), extras)
        return
    if compare:
        output.write(comparison_report(classical, [u for (u,) in points], digits), extras)
        return
    model = surplus.with_waits(classical, waits) if waits else classical
    classical_only = [key for key in ("method", "cause", "oscillation") if key in settings]
    if waits and (classical_only or not hasattr(model, name)):
        raise ParameterError(
            f"--waits does not go with {f'--{classical_only[0]}' if classical_only else quantity}"
        )
    if horizon:
        name = "finite_time_ruin_probability"
        points = [(u, t) for t in options.numbers(horizon, "--horizon") for (u,) in points]
    if approximation:
        name, solution = approximation, classical.approximation(approximation)
    else:
        solution = getattr(model, name)(**_arguments(settings))
    settings.pop("method", None)
    texts: Settings = {
        key: setting if isinstance(setting, str) else cell_text(setting)
        for key, setting in settings.items()
    }
    output.write(solution_report(model, name, solution, points, digits, texts), extras)
