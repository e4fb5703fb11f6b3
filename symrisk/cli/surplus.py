"""The options that describe a surplus model."""

from dataclasses import asdict, dataclass
from typing import Annotated, TypeVar

from symrisk.cli import options
from symrisk.cli.extras import Extras
from symrisk.cli.options import value
from symrisk.errors import ParameterError
from symrisk.ruin.model import CramerLundberg
from symrisk.surplus.process import Insurer

Model = TypeVar("Model", bound=Insurer)
_TREATY = ("quota", "retention", "reinsurer_loading")
At = Annotated[list[str] | None, value("Initial capitals, such as 0,5,10.", "LIST")]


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

    def gross_model(self, extras: Extras) -> CramerLundberg:
        texts = {name: text for name, text in asdict(self).items() if name not in _TREATY}
        claims = extras.claims(texts.pop("claims"))
        rates = {name: options.number(text, f"--{name}") for name, text in texts.items()}
        return CramerLundberg(claims, **rates)

    def net(self, model: Model) -> Model:
        quota, retention, loading = (
            options.number(getattr(self, name), f"--{name.replace('_', '-')}") for name in _TREATY
        )
        if quota is None and retention is None:
            if loading is not None:
                raise ParameterError("--reinsurer-loading goes with --quota or --retention")
            return model
        return model.reinsured(quota=quota, retention=retention, loading=loading)

    def model(self, extras: Extras) -> CramerLundberg:
        return self.net(self.gross_model(extras))
