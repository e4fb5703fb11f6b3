"""The price of an excess-of-loss layer whose cover is reinstated for a further premium."""

import sympy

from symrisk import limits
from symrisk.aggregate.compound import Compound
from symrisk.aggregate.pricing import check
from symrisk.aggregate.pricing.principles import Price
from symrisk.aggregate.pricing.risks import Part
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import ParameterError, shown
from symrisk.laws.layer import Layer
from symrisk.precision.exact import Number, as_list, nonnegative, whole_number
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.printing import equation


def checked_rates(reinstatements: Number, rate: object) -> tuple[tuple[Number, ...], bool]:
    """A rate for each reinstatement, and whether the last one goes on without end."""
    is_one = isinstance(rate, str) or not hasattr(rate, "__len__")
    rates = (rate,) if is_one else tuple(as_list(rate, "rate"))
    if reinstatements == sympy.oo:
        return rates, True
    count = whole_number(reinstatements, "reinstatements", 0)
    limits.require_within(count, limits.REINSTATEMENTS, "the number of reinstatements")
    if not is_one and len(rates) != count:
        raise ParameterError(
            f"rate must be one number or one for each of the {count} reinstatements, "
            f"got {shown(list(rates))}"
        )
    return rates * count if is_one else rates, False


class ReinstatementPremium(Price):
    _fields = ("model", "rates", "is_endless", "deductible", "loading")
    name = "initial premium"
    model: Compound
    rates: tuple[sympy.Expr, ...]
    is_endless: bool
    deductible: sympy.Expr
    loading: sympy.Expr
    _cover: sympy.Expr

    def __init__(
        self,
        *,
        model: Compound,
        rates: tuple[Number, ...],
        is_endless: bool,
        deductible: Number,
        loading: Number,
    ) -> None:
        if not isinstance(model.claims, Layer) or model.claims.limit is None:
            raise ParameterError(
                "a reinstatement restores the limit on one claim, so the total needs limit=, "
                "as in Compound(counts, claims, deductible=100, limit=50)"
            )
        self._set(
            model=model,
            rates=tuple(nonnegative(rate, "a rate") for rate in rates),
            is_endless=is_endless,
            deductible=nonnegative(deductible, "aggregate_deductible"),
            loading=nonnegative(loading, "loading"),
            _cover=model.claims.limit * model.claims.coinsurance,
        )

    def _used(self, first: int, covers: sympy.Expr) -> Part:
        """Of so many covers, from that one on."""
        limit = covers if covers is sympy.oo else covers * self._cover
        return Part(self.model, self.deductible + first * self._cover, limit)

    @property
    def _paid(self) -> Part:
        return self._used(0, sympy.oo if self.is_endless else sympy.Integer(len(self.rates) + 1))

    @property
    def _reinstated(self) -> list[tuple[sympy.Expr, Part]]:
        last = sympy.oo if self.is_endless else sympy.S.One
        covers = [*[sympy.S.One] * (len(self.rates) - 1), last]
        pairs = enumerate(zip(self.rates, covers, strict=False))
        return [(rate / self._cover, self._used(k, n)) for k, (rate, n) in pairs if rate != 0]

    def formula(self) -> Formula:
        income = sympy.Add(1, *(rate * part.mean for rate, part in self._reinstated))
        return Formula((1 + self.loading) * self._paid.mean / income)

    def steps(self) -> list[Step]:
        k, total, mean = self._symbol("k"), self._symbol("S"), sympy.Function("E")
        used, rate = sympy.Function("r"), sympy.Function("c")
        count = sympy.oo if self.is_endless else len(self.rates)
        excess = sympy.Max(total - self.deductible - k * self._cover, 0)
        share = (equation(used(k), sympy.Min(excess, self._cover, evaluate=False)),)
        extra = sympy.Sum(rate(k) * mean(used(k - 1)), (k, 1, count)) / self._cover if count else 0
        paid = sympy.Sum(mean(used(k)), (k, 0, count))
        balance = (equation(self.label * (1 + extra), (1 + self.loading) * paid),)
        first = "Of the total `S` of the payments on single claims, cover number `k` takes this."
        second = (
            "Each used cover is bought again at the rate `c(k)`, in proportion to the amount. "
            "The expected premiums equal the expected payments, with the loading."
        )
        return [Step("Covers", first, (share,)), Step("Balance", second, (balance,))]

    def _second_opinion(self) -> tuple[float, float]:
        def mean(part: Part) -> float:
            return check.price(part, "expected_value", sympy.S.Zero)

        income = 1 + sum(DOUBLES.number(rate) * mean(part) for rate, part in self._reinstated)
        value = DOUBLES.number(1 + self.loading) * mean(self._paid) / income
        return value, check.tolerance(self._paid, "expected_value")
