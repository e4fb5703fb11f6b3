"""``symrisk ruin``."""

from enum import StrEnum
from typing import Annotated, Any

import sympy
import typer

from symrisk.algebra.symbols import listed
from symrisk.cli import options, output
from symrisk.cli.options import Derive, Digits, Format, OutputFormat
from symrisk.errors import ParameterError
from symrisk.export.value_table import ValueTable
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


def _value(description: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(metavar=metavar, help=description, show_default=False)


def _settings(quantity: Quantity, **given: Any) -> dict[str, Any]:
    settings = {name: value for name, value in given.items() if value is not None}
    for name in settings:
        if quantity not in _TAKEN_BY[name]:
            raise ParameterError(f"--{name} goes with --quantity {' or '.join(_TAKEN_BY[name])}")
    if quantity is Quantity.REQUIRED_CAPITAL and "probability" not in settings:
        raise ParameterError("--quantity required-capital needs --probability, such as 0.005")
    return settings


def ruin(
    claims: Annotated[str, _value('Law of a claim, such as "Erlang(shape=2, rate=2)".', "LAW")],
    intensity: Annotated[
        str, _value("Expected number of claims per unit of time; 1 if not given.")
    ] = "1",
    premium: Annotated[str | None, _value("Premium per unit of time.")] = None,
    loading: Annotated[
        str | None, _value("Relative safety loading, in place of --premium.")
    ] = None,
    at: Annotated[list[str] | None, _value("Initial capitals, such as 0,5,10.", "LIST")] = None,
    quantity: Annotated[
        Quantity, typer.Option(metavar="NAME", help=f"One of: {', '.join(Quantity)}.")
    ] = Quantity.RUIN_PROBABILITY,
    method: Annotated[
        str | None, _value("Route to the probability: roots or matrix.", "NAME")
    ] = None,
    probability: Annotated[str | None, _value("Ruin probability, for required-capital.")] = None,
    discount: Annotated[str | None, _value("Discount rate, for scale-function.")] = None,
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
    columns = [list(column) for column in zip(*points, strict=True)]
    values = (
        solution(*columns, digits=digits) if columns else [solution(digits=digits) for _ in points]
    )
    table = ValueTable(model, name, settings, solution, digits, points, values)
    output.write(table, output_format, derive)
