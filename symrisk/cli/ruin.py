"""``symrisk ruin``."""

from enum import StrEnum
from typing import Annotated, Any

import sympy
import typer

from symrisk.algebra.symbols import listed
from symrisk.cli import options, output
from symrisk.cli.options import Derive, Digits, Format, OutputFormat, value
from symrisk.errors import ParameterError
from symrisk.export.value_table import Report, cell_text, solution_table
from symrisk.laws.mixtures import claim_law
from symrisk.precision.refine import checked_digits
from symrisk.ruin.model import CramerLundberg


class Quantity(StrEnum):
    """Each is the model's method of that name."""

    RUIN_PROBABILITY = "ruin-probability"
    SURVIVAL_PROBABILITY = "survival-probability"
    ADJUSTMENT_COEFFICIENT = "adjustment-coefficient"
    LUNDBERG_BOUND = "lundberg-bound"
    REQUIRED_CAPITAL = "required-capital"
    SCALE_FUNCTION = "scale-function"


_TAKEN_BY = {
    "method": (Quantity.RUIN_PROBABILITY, Quantity.SURVIVAL_PROBABILITY),
    "probability": (Quantity.REQUIRED_CAPITAL,),
    "discount": (Quantity.SCALE_FUNCTION,),
}


def _settings(quantity: Quantity, **given: Any) -> dict[str, Any]:
    settings = {name: setting for name, setting in given.items() if setting is not None}
    for name in settings:
        if quantity not in _TAKEN_BY[name]:
            raise ParameterError(f"--{name} goes with --quantity {' or '.join(_TAKEN_BY[name])}")
    if quantity is Quantity.REQUIRED_CAPITAL and "probability" not in settings:
        raise ParameterError("--quantity required-capital needs --probability, such as 0.005")
    return settings


def ruin(
    claims: Annotated[str, value('Law of a claim, such as "Erlang(shape=2, rate=2)".', "LAW")],
    intensity: Annotated[
        str, value("Expected number of claims per unit of time; 1 if not given.")
    ] = "1",
    premium: Annotated[str | None, value("Premium per unit of time.")] = None,
    loading: Annotated[str | None, value("Relative safety loading, in place of --premium.")] = None,
    at: Annotated[list[str] | None, value("Initial capitals, such as 0,5,10.", "LIST")] = None,
    quantity: Annotated[
        Quantity, typer.Option(metavar="NAME", help=f"One of: {', '.join(Quantity)}.")
    ] = Quantity.RUIN_PROBABILITY,
    method: Annotated[
        str | None, value("Route to the probability: roots or matrix.", "NAME")
    ] = None,
    probability: Annotated[str | None, value("Ruin probability, for required-capital.")] = None,
    discount: Annotated[str | None, value("Discount rate, for scale-function.")] = None,
    digits: Digits = 15,
    output_format: OutputFormat = Format.TABLE,
    derive: Derive = False,
) -> None:
    """Ruin in the Cramer-Lundberg model: the formula, and its values at --at.

    Numbers are exact (0.1, 3/2, 1e-4), and other names are symbols. For example:

    \b
      symrisk ruin --claims "Erlang(shape=2, rate=2)" --premium 3/2 --at 0,5,10 --digits 30
      symrisk ruin --claims "Exponential(rate=beta)" --intensity lambda --premium c --derive
    """
    checked_digits(digits)
    model = CramerLundberg(
        claim_law(options.parsed(claims, "--claims"), "--claims"),
        intensity=options.number(intensity, "--intensity"),
        premium=options.number(premium, "--premium"),
        loading=options.number(loading, "--loading"),
    )
    points: list[tuple[sympy.Expr, ...]] = [(u,) for u in options.numbers(at or [], "--at")]
    settings = _settings(
        quantity,
        method=method,
        probability=options.number(probability, "--probability"),
        discount=options.number(discount, "--discount"),
    )
    name = quantity.name.lower()
    solution = getattr(model, name)(**settings)
    settings.pop("method", None)
    if points and not solution.variables:
        raise ParameterError(f"--at does not go with {quantity}, which is a single number")
    if solution.parameters and (points or output_format is Format.CSV):
        raise ParameterError(f"values need numbers in place of {listed(solution.parameters)}")
    if not solution.variables and not solution.parameters:
        points = [()]
    if output_format is Format.CSV and not points:
        raise ParameterError("--format csv writes values, so it needs --at")
    tables = [solution_table({name: solution}, points, digits)]
    texts = {key: cell_text(setting) for key, setting in settings.items()}
    summary = solution._lines if output_format is Format.LATEX else solution._overview
    output.write(
        Report(model, name, solution, summary, digits, tables, texts), output_format, derive
    )
