"""The individual model."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property, lru_cache, partial
from itertools import chain, islice
from typing import Any, TypeAlias

import sympy

from symrisk import limits
from symrisk.aggregate.individual.de_pril import DePrilPlan, KornyaPlan, TruncatedDePrilPlan
from symrisk.aggregate.individual.plan import Group, IndividualPlan
from symrisk.aggregate.individual.poisson import PoissonPlan
from symrisk.aggregate.lattice.claims import LatticeClaims, common_unit
from symrisk.aggregate.lattice.plan import Plan
from symrisk.aggregate.request import Request
from symrisk.aggregate.total import Total, claim_pgf, composed
from symrisk.aggregate.true.factors import Factor
from symrisk.algebra.described import joined, short_text, symbols_in
from symrisk.errors import ParameterError, SymriskError, UnsupportedError, shown
from symrisk.frames import frame_of, record_of
from symrisk.laws.base import ClaimLaw, Law, Parts
from symrisk.laws.conversion import is_foreign
from symrisk.laws.counts import Binomial
from symrisk.laws.discrete import Discrete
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
from symrisk.tabular.frame_columns import as_argument
from symrisk.tabular.policies import are_in_order, frame_rows

Amount: TypeAlias = sympy.Expr | ClaimLaw
Row = tuple[Amount, sympy.Expr, int]

_REMEMBERED = 100_000


def _amount(value: Number | ClaimLaw) -> Amount:
    return (claim_law if isinstance(value, Law) or is_foreign(value) else nonnegative)(
        value, "the amount"
    )


def _in_order(rows: Any) -> Iterable[object]:
    """Rows of amount, q and count, also from data whose names put them in another order."""
    frame = frame_of(rows)
    if frame is None or (frame.is_series and isinstance(next(iter(rows), 0), tuple | list)):
        if isinstance(rows, str | bytes | Mapping) or not isinstance(rows, Iterable):
            raise ParameterError(
                f"rows must be a list of (amount, q, count) or a frame, got {shown(rows)}"
            )
        rest = iter(rows)
        first = list(islice(rest, 1))
        rows, names = chain(first, rest), [str(n) for row in first for n in record_of(row)]
        if not names or (are_in_order(names) and not isinstance(first[0], Mapping)):
            return rows
        frame = frame_of(list(map(record_of, rows)))
    assert frame is not None
    with as_argument("read_portfolio"):
        return frame_rows(frame)


def _read_rows(rows: Iterable[Any]) -> Iterator[Row]:
    # Large portfolios repeat few amounts and rates, so each is read once and then shared.
    amount_of = lru_cache(_REMEMBERED, typed=True)(_amount)
    q_of = lru_cache(_REMEMBERED, typed=True)(partial(probability, name="q"))

    @lru_cache(_REMEMBERED, typed=True)
    def row_of(amount: Number | ClaimLaw, q: Number, count: Number = 1) -> Row:
        plain = type(count) is int and count >= 0
        return amount_of(amount), q_of(q), count if plain else whole_number(count, "the count", 0)

    with Progress("reading the policies") as progress:
        for index, row in enumerate(rows):
            try:
                if isinstance(row, (str, bytes, dict, set)):
                    raise TypeError
                yield row_of(*row)
            except TypeError:
                raise ParameterError(
                    f"rows[{index}] must be (amount, q) or (amount, q, count), got {shown(row)}"
                ) from None
            except SymriskError as error:
                raise type(error)(f"rows[{index}]: {error}") from None
            if not index % 4096:
                limits.require_within(index, limits.PORTFOLIO_ROWS, "the number of rows")
                progress.update()


class Portfolio(Total):
    """The total over independent policies. A row ``(amount, q, count)`` stands for ``count``
    policies, 1 if left out, each of which pays ``amount`` with probability ``q``.

    A frame or a mapping of columns is read by its names, as ``read_portfolio`` reads a file.
    The amount may be a claim law. The exact methods of ``distribution`` are ``"pgf"``,
    ``"de_pril"`` and ``"fft"``. The approximations are ``"de_pril"`` and ``"kornya"`` with
    ``order=``, ``"poisson"`` and ``"poisson_zero"``.

    Args:
        rows: A list of ``(amount, q)`` or ``(amount, q, count)``, or a frame.

    >>> policies = sr.Portfolio([(1000, "1/10", 2), (3000, "1/2")])
    >>> policies.mean, policies.distribution(exact=True).pmf(4000)
    (1700, 9/100)
    """

    _fields = ("rows",)
    _positional = 1
    _methods = ("auto", "pgf", "de_pril", "kornya", "fft", "poisson", "poisson_zero")
    rows: tuple[Row, ...]

    def __init__(self, rows: Iterable[object]) -> None:
        self._set(rows=tuple(_read_rows(_in_order(rows))))
        if not self.rows:
            raise ParameterError("rows must not be empty")

    @property
    def _repeats(self) -> Iterator[tuple[Row, int]]:
        """Rows with how often they occur, found by identity: hashing SymPy numbers is slow."""
        rows = dict(zip(map(id, self.rows), self.rows, strict=True))
        return ((rows[key], times) for key, times in Counter(map(id, self.rows)).items())

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The symbols that still need values, sorted by name.

        >>> sr.Portfolio([(1000, sympy.Symbol("q"), 20)]).parameters
        (q,)
        """
        distinct = {id(value): value for row, _ in self._repeats for value in row[:2]}
        return symbols_in(tuple(v for v in distinct.values() if not isinstance(v, sympy.Rational)))

    def _line_(self) -> str:
        if (rows := joined(map(short_text, self.rows))) is not None:
            return f"{type(self).__name__}([{rows}])"
        policies = sum(count for _, _, count in self.rows)
        grouped = f" in {len(self.rows):,} rows" * (policies != len(self.rows))
        return f"{type(self).__name__}(<{policies:,} policies{grouped}>)"

    @cached_property
    def _by_amount(self) -> dict[Amount, dict[sympy.Expr, int]]:
        """The number of policies by amount and q, without those that cannot claim."""
        table: dict[Amount, dict[sympy.Expr, int]] = {}
        for (amount, q, each), times in self._repeats:
            count = each * times
            if count and q is not sympy.S.Zero and amount is not sympy.S.Zero:
                counts = table.setdefault(amount, {})
                counts[q] = counts.get(q, 0) + count
        return table

    def de_pril_h(self, i: Number, k: int) -> sympy.Expr:
        """De Pril's ``h(i, k) = i * (-1)**(k - 1) * sum(n * (q/(1 - q))**k)`` for the amount i.

        Args:
            i: An amount of the portfolio.
            k: The order, from 1 on.

        Returns:
            An exact expression.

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

    def _lacks_moment(self, k: int) -> bool:
        return any(
            isinstance(amount, ClaimLaw)
            and amount.lacks_moment(k)
            and power_sum(counts.items(), 1) != 0
            for amount, counts in self._by_amount.items()
        )

    def _cumulant(self, k: int) -> sympy.Expr:
        """The chain rule on n*log(1 + q*(M(t) - 1)), with the claim's MGF M."""
        terms = []
        for amount, counts in self._by_amount.items():
            moment = amount.moment if isinstance(amount, ClaimLaw) else amount.__pow__
            outer = [
                (-1) ** j * sympy.factorial(j) * power_sum(counts.items(), j + 1) for j in range(k)
            ]
            terms.append(composed(outer, [moment(j + 1) for j in range(k)]))
        return exact_sum(terms)

    @property
    def _has_too_many_factors(self) -> bool:
        return sum(map(len, self._by_amount.values())) > limits.FACTORS

    def _factors(self) -> list[Factor]:
        factors = []
        for amount, counts in self._by_amount.items():
            law = amount if isinstance(amount, ClaimLaw) else Discrete({amount: 1})
            factors += [Factor(Binomial(n=n, p=q), law) for q, n in counts.items()]
        return [factor for factor in factors if not factor.is_zero]

    def _may_fit_lattice(self, request: Request) -> bool:
        laws = [amount for amount in self._by_amount if isinstance(amount, ClaimLaw)]
        return not laws or super()._may_fit_lattice(request)

    def _plan(self, request: Request) -> tuple[str, sympy.Expr, Plan]:
        parts = [
            amount.parts() if isinstance(amount, ClaimLaw) else Parts({amount: sympy.S.One}, ())
            for amount in self._by_amount
        ]
        unit = request.step or common_unit(parts)
        groups = [
            Group(LatticeClaims(law, unit, request.rounding), list(counts), list(counts.values()))
            for law, counts in zip(parts, self._by_amount.values(), strict=True)
        ]
        method = "pgf" if request.method in ("auto", "fft") else request.method
        if method == "pgf":
            return method, unit, IndividualPlan(groups)
        if method in ("poisson", "poisson_zero"):
            return method, unit, PoissonPlan(groups, keep_zero=method == "poisson_zero")
        if request.order is None:
            return method, unit, DePrilPlan(groups)
        truncated = KornyaPlan if method == "kornya" else TruncatedDePrilPlan
        return method, unit, truncated(groups, request.order)
