"""The options that describe a surplus model."""

from dataclasses import asdict, dataclass
from typing import Annotated, TypeVar

from symrisk.cli import options
from symrisk.cli.extras import Extras
from symrisk.cli.options import value
from symrisk.errors import ParameterError
from symrisk.laws.mixtures import claim_law
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.renewal_arrivals import SparreAndersen
from symrisk.surplus.process import Insurer

Model = TypeVar("Model", bound=Insurer)
_TREATY = ("quota", "retention", "reinsurer_loading")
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
    quota: Annotated[str | None, value("Reinsure, and keep this share of each claim.")] = None
    retention: Annotated[str | None, value("Reinsure, and keep at most this of a claim.")] = None
    reinsurer_loading: Annotated[
        str | None, value("The reinsurer's loading; the insurer's own if not given.")
    ] = None

    def model(self, extras: Extras, is_gross: bool = False) -> CramerLundberg:
        """``with_waits`` needs the gross one, since the arrivals set the reinsurer's premium."""
        texts = {name: text for name, text in asdict(self).items() if name not in _TREATY}
        claims = extras.claims(texts.pop("claims"))
        rates = {name: options.number(text, f"--{name}") for name, text in texts.items()}
        gross = CramerLundberg(claims, **rates)
        return gross if is_gross else self._net(gross)

    def _net(self, model: Model) -> Model:
        quota, retention, loading = (
            options.number(getattr(self, name), f"--{name.replace('_', '-')}") for name in _TREATY
        )
        if quota is None and retention is None:
            if loading is not None:
                raise ParameterError("--reinsurer-loading goes with --quota or --retention")
            return model
        return model.reinsured(quota=quota, retention=retention, loading=loading)

    def with_waits(self, model: CramerLundberg, text: str) -> SparreAndersen:
        if (model.intensity, model.interest, model.volatility) != (1, 0, 0):
            raise ParameterError("--waits does not go with --intensity, --interest or --volatility")
        waits = claim_law(options.parsed(text, "--waits"), "--waits")
        premium = model.premium if self.loading is None else model.premium / waits.mean
        return self._net(SparreAndersen(model.claims, waits=waits, premium=premium))
