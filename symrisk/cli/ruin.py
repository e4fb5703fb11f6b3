"""``symrisk ruin``."""

from enum import StrEnum
from typing import Annotated

import sympy
import typer

from symrisk.cli import options, output
from symrisk.cli.extras import Extras
from symrisk.cli.options import Digits, value
from symrisk.cli.retention import TREATIES, retention_report
from symrisk.cli.surplus import At, SurplusOptions
from symrisk.errors import ParameterError
from symrisk.export.value_table import (
    Points,
    Settings,
    cell_text,
    comparison_report,
    solution_report,
)
from symrisk.laws.mixtures import claim_law
from symrisk.precision.refine import optional_digits
from symrisk.ruin.approximations.fits import FITS
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.renewal_arrivals import SparreAndersen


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


_TAKEN_BY = {
    "method": (Quantity.RUIN_PROBABILITY, Quantity.SURVIVAL_PROBABILITY),
    "probability": (Quantity.REQUIRED_CAPITAL,),
    "discount": (Quantity.SCALE_FUNCTION, Quantity.GERBER_SHIU),
    "penalty": (Quantity.GERBER_SHIU,),
}


def _settings(quantity: Quantity, **given: sympy.Expr | str | None) -> dict[str, sympy.Expr | str]:
    settings = {name: setting for name, setting in given.items() if setting is not None}
    for name in settings:
        if quantity not in _TAKEN_BY[name]:
            raise ParameterError(f"--{name} goes with --quantity {' or '.join(_TAKEN_BY[name])}")
    if quantity is Quantity.REQUIRED_CAPITAL and "probability" not in settings:
        raise ParameterError("--quantity required-capital needs --probability, such as 0.005")
    return settings


def _with_waits(model: CramerLundberg, text: str, has_loading: bool) -> SparreAndersen:
    if (model.intensity, model.interest, model.volatility) != (1, 0, 0):
        raise ParameterError("--waits does not go with --intensity, --interest or --volatility")
    waits = claim_law(options.parsed(text, "--waits"), "--waits")
    premium = model.premium / waits.mean if has_loading else model.premium
    return SparreAndersen(model.claims, waits=waits, premium=premium)


def ruin(
    *,
    surplus: SurplusOptions,
    waits: Annotated[
        str | None, value("Law of the time between claims, in place of --intensity.", "LAW")
    ] = None,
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
        str | None, value("Discount rate, for scale-function and gerber-shiu.")
    ] = None,
    penalty: Annotated[
        str | None, value("For gerber-shiu: a formula in the deficit y.", "VALUE")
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
    gross = surplus.gross_model(extras)
    points: Points = [(u,) for u in options.numbers(at, "--at")]
    settings = _settings(
        quantity,
        method=method,
        probability=options.number(probability, "--probability"),
        discount=options.number(discount, "--discount"),
        penalty=options.number(penalty, "--penalty"),
    )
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
        output.write(retention_report(gross, surplus, quantity, points, digits), extras)
        return
    classical = gross if waits else surplus.net(gross)
    if compare:
        output.write(comparison_report(classical, [u for (u,) in points], digits), extras)
        return
    model = surplus.net(_with_waits(gross, waits, bool(surplus.loading))) if waits else classical
    if waits and (method or not hasattr(model, name)):
        raise ParameterError(f"--waits does not go with {'--method' if method else quantity}")
    if horizon:
        name = "finite_time_ruin_probability"
        points = [(u, t) for t in options.numbers(horizon, "--horizon") for (u,) in points]
    if approximation:
        name, solution = approximation, classical.approximation(approximation)
    else:
        solution = getattr(model, name)(**settings)
    settings.pop("method", None)
    texts: Settings = {key: cell_text(setting) for key, setting in settings.items()}
    output.write(solution_report(model, name, solution, points, digits, texts), extras)
