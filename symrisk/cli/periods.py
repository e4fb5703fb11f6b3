"""The options of ``symrisk ruin`` for a model in discrete time."""

from dataclasses import dataclass
from typing import Annotated

import typer

from symrisk.aggregate.compound import Compound
from symrisk.aggregate.total import Total
from symrisk.cli import options
from symrisk.cli.extras import Extras
from symrisk.cli.options import value
from symrisk.cli.surplus import SurplusOptions
from symrisk.errors import ParameterError
from symrisk.laws.base import Law
from symrisk.laws.counts import count_law
from symrisk.ruin.discrete.model import DiscreteTime

_TOTALS = ("Compound(", "Portfolio(", "IndependentSum(")


@dataclass(frozen=True)
class PeriodOptions:
    discrete_time: Annotated[
        bool,
        typer.Option(
            "--discrete-time",
            help="Ruin at the ends of periods only; --claims is a period's law or total.",
        ),
    ] = False
    counts: Annotated[
        str | None, value("With --discrete-time, the law of a period's number of claims.", "LAW")
    ] = None

    def model(
        self, surplus: SurplusOptions, extras: Extras, **others: object
    ) -> DiscreteTime | None:
        """None without the flag. ``others`` are options that do not go with it."""
        if not self.discrete_time:
            if self.counts:
                raise ParameterError("--counts goes with --discrete-time")
            return None
        if surplus.quota or surplus.retention or surplus.reinsurer_loading:
            raise ParameterError("--discrete-time does not go with the options for reinsurance")
        if surplus.intensity != "1":
            raise ParameterError(
                'with --discrete-time, give --counts "Poisson(mean=...)" for --intensity'
            )
        others |= {name: getattr(surplus, name) != "0" for name in ("interest", "volatility")}
        if given := [name for name, setting in others.items() if setting]:
            raise ParameterError(f"--discrete-time does not go with --{given[0]}")
        claims: Law | Total
        if surplus.claims.lstrip().startswith(_TOTALS) and not self.counts:
            claims = options.parsed(surplus.claims, "--claims")
        else:
            claims = law = extras.claims(surplus.claims)
            if self.counts:
                claims = Compound(
                    count_law(options.parsed(self.counts, "--counts"), "--counts"), law
                )
        premium = options.number(surplus.premium, "--premium")
        return DiscreteTime(
            claims, premium=premium, loading=options.number(surplus.loading, "--loading")
        )
