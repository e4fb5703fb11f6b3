"""The options that describe a surplus model."""

from typing import Annotated, Any

from symrisk.cli import options
from symrisk.cli.options import value
from symrisk.laws.base import ClaimLaw
from symrisk.ruin.model import CramerLundberg

Claims = Annotated[
    str, value('A law such as "Erlang(shape=2, rate=2)", or a file of losses.', "LAW")
]
Intensity = Annotated[str, value("Expected number of claims per unit of time; 1 if not given.")]
Premium = Annotated[str | None, value("Premium per unit of time.")]
Loading = Annotated[str | None, value("Relative safety loading, in place of --premium.")]
Interest = Annotated[str, value("Force of interest on the surplus; 0 if not given.")]
Volatility = Annotated[str, value("Of a Brownian motion in the surplus; 0 if not given.")]
At = Annotated[list[str] | None, value("Initial capitals, such as 0,5,10.", "LIST")]


def model(
    claims: ClaimLaw,
    intensity: str,
    premium: str | None,
    loading: str | None,
    interest: str,
    volatility: str,
) -> CramerLundberg:
    return CramerLundberg(
        claims,
        intensity=options.number(intensity, "--intensity"),
        premium=options.number(premium, "--premium"),
        loading=options.number(loading, "--loading"),
        interest=options.number(interest, "--interest"),
        volatility=options.number(volatility, "--volatility"),
    )


def penalty(text: str | None) -> Any:
    """The names ``deficit`` and ``y`` come back as symbols, which mean the deficit."""
    return options.number(text, "--penalty")
