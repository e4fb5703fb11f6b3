"""The individual model."""

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import Any

import sympy

from symrisk import limits
from symrisk.aggregate.de_pril import DePrilPlan, KornyaPlan, TruncatedDePrilPlan
from symrisk.aggregate.individual_plan import Group, IndividualPlan
from symrisk.aggregate.lattice import LatticeClaims, common_unit
from symrisk.aggregate.plan import Plan
from symrisk.aggregate.poisson_plan import PoissonPlan
from symrisk.aggregate.request import Request
from symrisk.aggregate.total import Total, claim_pgf, composed
from symrisk.algebra.described import symbols_in
from symrisk.errors import ParameterError, SymriskError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw, Law, Parts
from symrisk.laws.mixtures import claim_law
from symrisk.precision.exact import (
    Number,
    exact,
    exact_sum,
    nonnegative,
    power_sum,
    probability,
    whole_number,
)
from symrisk.precision.progress import Progress

Row = tuple[Any, sympy.Expr, int]


def _read_rows(rows: Any) -> Iterator[Row]:
    if hasattr(rows, "itertuples"):
        rows = rows.itertuples(index=False)
    if isinstance(rows, str | bytes | dict) or not isinstance(rows, Iterable):
        raise ParameterError(f"rows must be a list of (amount, q, count), got {shown(rows)}")
    # Large portfolios repeat few amounts and rates, so each is read once and then shared.
    amounts: dict[Any, Any] = {}
    rates: dict[Any, sympy.Expr] = {}
    with Progress("reading the policies") as progress:
        for index, row in enumerate(rows):
            try:
                if isinstance(row, str | bytes | dict | set):
                    raise TypeError
                amount, q, *rest = row
                (count,) = rest or (1,)
                amount_key, q_key = (type(amount), amount), (type(q), q)
                known = amount_key in amounts, q_key in rates
            except (TypeError, ValueError):
                raise ParameterError(
                    f"rows[{index}] must be (amount, q) or (amount, q, count), got {shown(row)}"
                ) from None
            try:
                if not known[0]:
                    read = claim_law if isinstance(amount, Law) else nonnegative
                    amounts[amount_key] = read(amount, "the amount")
                if not known[1]:
                    rates[q_key] = probability(q, "q")
                if type(count) is not int or count < 0:
                    count = whole_number(count, "the count", 0)
            except SymriskError as error:
                raise type(error)(f"rows[{index}]: {error}") from None
            yield amounts[amount_key], rates[q_key], count
            if not index % 4096:
                limits.require_within(index, limits.PORTFOLIO_ROWS, "the number of rows")
                progress.update()


class Portfolio(Total):
    """The total over independent policies. A row ``(amount, q, count)`` stands for ``count``
    policies, 1 if left out, each of which pays ``amount`` with probability ``q``.

    The amount may be a claim law. The exact methods of ``distribution`` are ``"pgf"``,
    ``"de_pril"`` and ``"fft"``. The approximations are ``"de_pril"`` and ``"kornya"`` with
    ``order=``, ``"poisson"`` and ``"poisson_zero"``.

    >>> policies = sr.Portfolio([(1000, "1/10", 2), (3000, "1/2")])
    >>> policies.mean, policies.distribution(exact=True).pmf(4000)
    (1700, 9/100)
    """

    _fields = ("rows",)
    _positional = 1
    _methods = ("auto", "pgf", "de_pril", "kornya", "fft", "poisson", "poisson_zero")
    rows: tuple[Row, ...]

    def __init__(self, rows: Iterable[Any]) -> None:
        self._set(rows=tuple(_read_rows(rows)))
        if not self.rows:
            raise ParameterError("rows must not be empty")

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The symbols that still need values, sorted by name."""
        distinct = {id(value): value for row in self.rows for value in row[:2]}
        return symbols_in(tuple(v for v in distinct.values() if not isinstance(v, sympy.Rational)))

    @cached_property
    def _by_amount(self) -> dict[Any, dict[sympy.Expr, int]]:
        """The number of policies by amount and q, without those that cannot claim."""
        table: dict[Any, dict[sympy.Expr, int]] = {}
        for amount, q, count in self.rows:
            if count and q is not sympy.S.Zero and amount is not sympy.S.Zero:
                counts = table.setdefault(amount, {})
                counts[q] = counts.get(q, 0) + count
        return table

    def de_pril_h(self, i: Number, k: int) -> sympy.Expr:
        """De Pril's ``h(i, k) = i * (-1)**(k - 1) * sum(n * (q/(1 - q))**k)`` for the amount i.

        >>> sr.Portfolio([(2, "1/4", 10)]).de_pril_h(2, 2)
        -20/9
        """
        amount, power = exact(i, "i"), whole_number(k, "k", 1)
        limits.require_within(power, limits.TRUNCATION_ORDER, "k")
        if any(isinstance(other, ClaimLaw) for other in self._by_amount):
            raise UnsupportedError("h(i, k) is defined for fixed amounts, but a row has a law")
        counts = self._by_amount.get(amount, {})
        if sympy.S.One in counts:
            raise ParameterError(f"h({amount}, k) does not exist, since such a policy has q = 1")
        odds = ((q / (1 - q), count) for q, count in counts.items())
        return amount * (-1) ** (power - 1) * power_sum(odds, power)

    def _pgf(self, z: sympy.Symbol) -> sympy.Expr:
        factors = []
        for amount, counts in self._by_amount.items():
            claim = claim_pgf(amount, z) if isinstance(amount, ClaimLaw) else z**amount
            factors += [(1 - q + q * claim) ** count for q, count in counts.items()]
            limits.require_within(len(factors), limits.POLYNOMIAL_TERMS, "the number of factors")
        return sympy.Mul(*factors)

    def _cumulant(self, k: int) -> sympy.Expr:
        """The chain rule on n*log(1 + q*(M(t) - 1)), with the claim's MGF M."""
        terms = []
        for amount, counts in self._by_amount.items():
            moment = amount._moment if isinstance(amount, ClaimLaw) else amount.__pow__
            outer = [
                (-1) ** j * sympy.factorial(j) * power_sum(counts.items(), j + 1) for j in range(k)
            ]
            terms.append(composed(outer, [moment(j + 1) for j in range(k)]))
        return exact_sum(terms)

    def _plan(self, request: Request) -> tuple[str, sympy.Expr, Plan]:
        parts = {
            amount: amount._parts()
            if isinstance(amount, ClaimLaw)
            else Parts({amount: sympy.S.One}, ())
            for amount in self._by_amount
        }
        unit = request.step or common_unit(parts.values())
        groups = [
            Group(
                LatticeClaims(parts[amount], unit, request.rounding),
                list(counts),
                list(counts.values()),
            )
            for amount, counts in self._by_amount.items()
        ]
        method = "pgf" if request.method in ("auto", "fft") else request.method
        plan: Plan
        if method == "pgf":
            plan = IndividualPlan(groups)
        elif method in ("poisson", "poisson_zero"):
            plan = PoissonPlan(groups, keep_zero=method == "poisson_zero")
        elif request.order is None:
            plan = DePrilPlan(groups)
        else:
            plan = (KornyaPlan if method == "kornya" else TruncatedDePrilPlan)(
                groups, request.order
            )
        return method, unit, plan
