"""``symrisk ruin``."""

from enum import StrEnum
from typing import Annotated, Any

import sympy
import typer

from symrisk.cli import options, output, surplus
from symrisk.cli.options import Derive, Digits, Format, OutputFormat, value
from symrisk.errors import ParameterError
from symrisk.export.value_table import cell_text, solution_report
from symrisk.precision.refine import checked_digits


class Quantity(StrEnum):
    """Each is the model's method of that name."""

    RUIN_PROBABILITY = "ruin-probability"
    SURVIVAL_PROBABILITY = "survival-probability"
    ADJUSTMENT_COEFFICIENT = "adjustment-coefficient"
    LUNDBERG_BOUND = "lundberg-bound"
    REQUIRED_CAPITAL = "required-capital"
    SCALE_FUNCTION = "scale-function"
    GERBER_SHIU = "gerber-shiu"


_TAKEN_BY = {
    "method": (Quantity.RUIN_PROBABILITY, Quantity.SURVIVAL_PROBABILITY),
    "probability": (Quantity.REQUIRED_CAPITAL,),
    "discount": (Quantity.SCALE_FUNCTION, Quantity.GERBER_SHIU),
    "penalty": (Quantity.GERBER_SHIU,),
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
    claims: surplus.Claims,
    intensity: surplus.Intensity = "1",
    premium: surplus.Premium = None,
    loading: surplus.Loading = None,
    interest: surplus.Interest = "0",
    at: surplus.At = None,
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
    model = surplus.model(claims, intensity, premium, loading, interest)
    points: list[tuple[sympy.Expr, ...]] = [(u,) for u in options.numbers(at or [], "--at")]
    settings = _settings(
        quantity,
        method=method,
        probability=options.number(probability, "--probability"),
        discount=options.number(discount, "--discount"),
        penalty=surplus.penalty(penalty),
    )
    name = quantity.name.lower()
    solution = getattr(model, name)(**settings)
    settings.pop("method", None)
    texts = {key: cell_text(setting) for key, setting in settings.items()}
    output.write(
        solution_report(model, name, solution, points, digits, texts), output_format, derive
    )
