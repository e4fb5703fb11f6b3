"""``symrisk premium``, and the options that cut a layer from a total or price it."""

from dataclasses import dataclass
from typing import Annotated

import sympy

from symrisk.aggregate.compound import Compound
from symrisk.aggregate.pricing.layer import AggregateLayer
from symrisk.aggregate.pricing.premium import premium as premium_of
from symrisk.aggregate.pricing.principles import PRINCIPLES
from symrisk.aggregate.total import Total
from symrisk.cli import options, output
from symrisk.cli.extras import Extras
from symrisk.cli.options import Digits, value
from symrisk.errors import ParameterError
from symrisk.export.value_table import Report, Settings, cell_text, solution_report
from symrisk.laws.layer import Layer

_NAMES = ", ".join(name.replace("_", "-") for name in PRINCIPLES)
Principle = Annotated[str | None, value(f"Give the premium, by one of: {_NAMES}.", "NAME")]
Parameter = Annotated[str | None, value("The parameter of --principle.")]


def premium_report(
    risk: object, principle: str | None, parameter: str | None, digits: int | None
) -> Report:
    if principle is None or parameter is None:
        raise ParameterError("--principle and --parameter go together")
    name, number = principle.replace("-", "_"), options.number(parameter, "--parameter")
    settings: Settings = {"principle": name, "parameter": cell_text(number)}
    return solution_report(risk, "premium", premium_of(risk, name, number), [], digits, settings)


@dataclass(frozen=True)
class CoverOptions:
    aggregate_deductible: Annotated[str | None, value("Taken off the total.")] = None
    aggregate_limit: Annotated[str | None, value("Most that is paid of the total.")] = None
    principle: Principle = None
    parameter: Parameter = None

    @property
    def _deductible(self) -> sympy.Expr:
        return options.number(self.aggregate_deductible or "0", "--aggregate-deductible")

    def layer(self, total: Total) -> AggregateLayer | None:
        if self.aggregate_deductible is None and self.aggregate_limit is None:
            return None
        limit = options.number(self.aggregate_limit, "--aggregate-limit")
        return total.layer(deductible=self._deductible, limit=limit)

    def price(self, total: Total, digits: int | None) -> Report | None:
        if self.principle is None and self.parameter is None:
            return None
        return premium_report(self.layer(total) or total, self.principle, self.parameter, digits)

    def reinstated(
        self, total: Compound, count: str, rates: list[str] | None, digits: int | None
    ) -> Report:
        is_loaded = (self.principle or "").replace("-", "_") == "expected_value"
        if self.aggregate_limit or (self.principle and not is_loaded):
            raise ParameterError(
                "--reinstatements sets the aggregate limit, and takes no principle but "
                "expected-value"
            )
        if is_loaded != (self.parameter is not None):
            raise ParameterError("--principle and --parameter go together")
        given = options.numbers(rates or ["1"], "--reinstatement-rate")
        is_endless = count in ("oo", "inf", "unlimited")
        price = total.reinstatement_premium(
            sympy.oo if is_endless else options.number(count, "--reinstatements"),
            rate=given if len(given) > 1 else given[0],
            aggregate_deductible=self._deductible,
            loading=options.number(self.parameter or "0", "--parameter"),
        )
        settings: Settings = {
            "reinstatements": count,
            "reinstatement_rate": ",".join(map(cell_text, given)),
            "aggregate_deductible": cell_text(self._deductible),
            "loading": self.parameter or "0",
        }
        return solution_report(total, "premium", price, [], digits, settings)


def premium(
    claims: Annotated[str, value('A law such as "Lomax(shape=3, scale=2)", or a file.', "LAW")],
    principle: Annotated[str, value(f"One of: {_NAMES}.", "NAME")],
    parameter: Annotated[str, value("The parameter of the principle.")],
    deductible: Annotated[str, value("Taken off the claim.")] = "0",
    limit: Annotated[str | None, value("Most that is paid on it.")] = None,
    digits: Digits = None,
    *,
    extras: Extras,
) -> None:
    """The premium for one claim. For a total, aggregate and portfolio take --principle.

    \b
      symrisk premium --claims "Gamma(shape=2, rate=1)" --principle esscher --parameter 0.1
    """
    law, cut = extras.claims(claims), options.number(deductible, "--deductible")
    if cut != 0 or limit is not None:
        law = Layer(law, deductible=cut, limit=options.number(limit, "--limit"))
    output.write(premium_report(law, principle, parameter, digits), extras)
