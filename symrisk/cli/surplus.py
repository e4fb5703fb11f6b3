"""The options that describe a surplus model."""

from dataclasses import asdict, dataclass
from typing import Annotated

from symrisk.cli import options
from symrisk.cli.extras import Extras
from symrisk.cli.options import value
from symrisk.errors import ParameterError
from symrisk.laws.mixtures import claim_law
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.renewal_arrivals import SparreAndersen

At = Annotated[list[str] | None, value("Initial capitals, such as 0,5,10.", "LIST")]
Waits = Annotated[
    str | None, value("Law of the time between claims, in place of --intensity.", "LAW")
]


@dataclass(frozen=True)
class SurplusOptions:
    claims: Annotated[
        str, value('A law such as "Erlang(shape=2, rate=2)", or a file of losses.', "LAW")
    ]
    intensity: Annotated[
        str, value("Expected number of claims per unit of time; 1 if not given.")
    ] = "1"
    premium: Annotated[str | None, value("Premium per unit of time.")] = None
    loading: Annotated[str | None, value("Relative safety loading, in place of --premium.")] = None
    interest: Annotated[str, value("Force of interest on the surplus; 0 if not given.")] = "0"
    volatility: Annotated[str, value("Of a Brownian motion in the surplus; 0 if not given.")] = "0"

    def model(self, extras: Extras) -> CramerLundberg:
        texts = asdict(self)
        claims = extras.claims(texts.pop("claims"))
        rates = {name: options.number(text, f"--{name}") for name, text in texts.items()}
        return CramerLundberg(claims, **rates)

    def with_waits(self, model: CramerLundberg, text: str) -> SparreAndersen:
        if (model.intensity, model.interest, model.volatility) != (1, 0, 0):
            raise ParameterError("--waits does not go with --intensity, --interest or --volatility")
        waits = claim_law(options.parsed(text, "--waits"), "--waits")
        premium = model.premium if self.loading is None else model.premium / waits.mean
        return SparreAndersen(model.claims, waits=waits, premium=premium)
