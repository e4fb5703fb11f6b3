"""``AggregateLayer``: what is paid of a total after a deductible and a limit."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy

from symrisk.aggregate.base import Numbers
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.aggregate.pricing.principles import Premium, checked_ends
from symrisk.aggregate.pricing.risks import Part
from symrisk.aggregate.pricing.tails import distribution_of, reached, value_of
from symrisk.aggregate.total import Total
from symrisk.aggregate.true.distribution import DEFAULT_DIGITS
from symrisk.aggregate.true.measures import measures_of
from symrisk.algebra.described import Described
from symrisk.algebra.symbols import listed
from symrisk.errors import ParameterError, shown
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import estimated
from symrisk.precision.exact import Number, exact, probability
from symrisk.precision.refine import optional_digits
from symrisk.precision.rounding import to_float, to_rounded
from symrisk.precision.summary import Summary
from symrisk.results import figures
from symrisk.results.solution import Solution


class AggregateLayer(Described):
    """The payment ``min(max(S - deductible, 0), limit)`` on a ``total`` S: a stop-loss cover.

    ``total.layer(...)`` gives it too, and ``premium`` takes it. Its ``mean`` is a ``Solution``.
    The functions of x or p take a number or a sequence, and give floats that print their right
    digits, or with ``digits=`` SymPy Floats.

    Args:
        total: A ``Compound``, a ``Portfolio`` or their sum.
        deductible: What is taken off the total.
        limit: The most that is paid; by default there is none.

    >>> total = sr.Compound(sr.Poisson(mean=10), sr.Exponential(rate=1))
    >>> cover = total.layer(deductible=15, limit=5)
    >>> cover.mean(digits=6), cover.sf(0, digits=6), cover.quantile(0.995, digits=2)
    (0.338575, 0.134220, 5.0)
    """

    _fields = ("total", "deductible", "limit")
    _positional = 1
    _shared = "ends computation"
    total: Total
    ends: tuple[sympy.Expr, ...]
    deductible: sympy.Expr
    limit: sympy.Expr | None

    def __init__(self, total: Total, *, deductible: Number = 0, limit: Number = None) -> None:
        if not isinstance(total, Total):
            raise ParameterError(
                f"total must be a Compound or a Portfolio, got {shown(total)}; Layer takes a law"
            )
        ends = checked_ends(deductible, *[limit] * (limit is not None))
        self._set(total=total, ends=ends, deductible=ends[0], limit=(*ends, None)[1])

    def _arguments(self) -> dict[str, object]:
        return {name: value for name, value in super()._arguments().items() if value is not None}

    def _summary_(self) -> Summary:
        def figure(name: str, argument: Number) -> figures.Figure:
            if (compute := self.computation(name, argument)) is None:
                return figures.stated(sympy.oo)
            return figures.computed(compute, self.accuracy)

        if self.parameters:
            return super()._summary_()
        rows: figures.Figures = {
            "mean": partial(figure, "stop_loss", 0),
            "probability of a payment": partial(figure, "sf", 0),
        }
        return figures.summary(self._line_(), rows | figures.quantiles(partial(figure, "quantile")))

    @cached_property
    def mean(self) -> Solution:
        """The expected payment, which is the net premium.

        >>> sr.Portfolio([(10, 0.5, 3)]).layer(deductible=10, limit=15).mean(digits=4)
        5.625
        """
        return Solution(
            Premium(model=self.total, ends=self.ends, principle="expected_value", parameter=0)
        )

    def sf(self, x: Numbers, *, digits: int | None = None) -> Any:
        """The probability that more than x is paid.

        Args:
            x: An amount, or a sequence of them.
            digits: The number of correct digits; without it, up to 10.

        Returns:
            The probability, or one for each point.

        >>> sr.Portfolio([(10, 0.5, 3)]).layer(deductible=10, limit=15).sf(0, digits=3)
        0.500
        """
        return self._each("sf", x, digits)

    def cdf(self, x: Numbers, *, digits: int | None = None) -> Any:
        """The probability that at most x is paid.

        Args:
            x: An amount, or a sequence of them.
            digits: The number of correct digits; without it, up to 10.

        Returns:
            The probability, or one for each point.

        >>> sr.Portfolio([(10, 0.5, 3)]).layer(deductible=10, limit=15).cdf(10, digits=3)
        0.875
        """
        return self._each("cdf", x, digits)

    def stop_loss(self, d: Numbers, *, digits: int | None = None) -> Any:
        """The expected payment beyond d.

        Args:
            d: An amount, or a sequence of them.
            digits: The number of correct digits; without it, up to 10.

        Returns:
            The net premium, or one for each amount.

        >>> sr.Portfolio([(10, 0.5, 3)]).layer(deductible=10, limit=15).stop_loss(10, digits=3)
        0.625
        """
        return self._each("stop_loss", d, digits)

    def quantile(self, p: Numbers, *, digits: int | None = None) -> Any:
        """The payment's value at risk, for p below 1.

        Args:
            p: A level below 1, or a sequence of them.
            digits: The number of correct digits; without it, up to 10.

        Returns:
            The payment at each level.

        >>> law = sr.Portfolio([(10, 0.5, 3)]).layer(deductible=10, limit=15)
        >>> law.quantile([0.8, 0.9], digits=3)
        [10.0, 15.0]
        """
        return self._each("quantile", p, digits)

    def tvar(self, p: Numbers, *, digits: int | None = None) -> Any:
        """The mean of its quantiles above p.

        Args:
            p: A level below 1, or a sequence of them.
            digits: The number of correct digits; without it, up to 10.

        Returns:
            The tail value at risk at each level.

        >>> sr.Portfolio([(10, 0.5, 3)]).layer(deductible=10, limit=15).tvar(0.75, digits=3)
        12.5
        """
        return self._each("tvar", p, digits)

    def _each(self, name: str, arguments: Numbers, digits: int | None) -> Any:
        def one(argument: Number) -> Number:
            compute, what = self.computation(name, argument), f"the {name}"
            if compute is None:
                return sympy.oo if digits else np.inf
            return (
                to_float(compute, digits, what)
                if digits
                else to_rounded(compute, DEFAULT_DIGITS, what)
            )

        digits = optional_digits(digits)
        if isinstance(arguments, str) or not hasattr(arguments, "__iter__"):
            return one(arguments)
        values = [one(argument) for argument in arguments]
        return values if digits else np.array(values)

    def computation(self, name: str, argument: Number) -> Callable[[], Value] | None:
        """Of the method of that name; None where its value is infinite."""
        is_level = name in ("quantile", "tvar")
        x = probability(argument, "p", one=False) if is_level else exact(argument, "x")
        if symbols := {*self.parameters, *x.free_symbols}:
            raise ParameterError(f"the {name} needs numbers for {listed(symbols)}; use subs")
        if name in ("stop_loss", "tvar") and self.limit is None and self.total._lacks_moment(1):
            return None
        if name not in ("sf", "cdf"):
            return partial(getattr(self, f"_{name}"), x)
        if x < 0 or x >= self._limit:
            return partial(balls.rational, int(bool(x < 0) == (name == "sf")))
        return partial(value_of, self.total, "sf" if name == "sf" else "cdf", self.deductible + x)

    @property
    def _limit(self) -> sympy.Expr:
        return sympy.oo if self.limit is None else self.limit

    def _stop_loss(self, d: sympy.Expr) -> Value:
        if d >= self._limit:
            return balls.rational(0)
        start = sympy.Max(d, 0)
        return balls.number(
            start - d + Part(self.total, self.deductible + start, self._limit - start).mean
        )

    def _quantile(self, level: sympy.Expr) -> Value:
        law = distribution_of(self.total)
        if isinstance(law, LatticeDistribution):
            whole = balls.number(law.printed("quantile", [level])[0])
        else:
            whole = measures_of(tuple(self.total._factors())).quantile(level)
        paid = whole - balls.number(self.deductible)
        if paid <= 0 or (self.limit is not None and paid >= balls.number(self.limit)):
            return balls.rational(0) if paid <= 0 else balls.number(self.limit)
        return paid if balls.is_exact(paid) else reached(paid, "the deductible cancels the others")

    def _tvar(self, level: sympy.Expr) -> Value:
        """As a function of x, ``x + stop_loss(x)/(1 - level)`` is least at the quantile."""
        x, tail = self._quantile(level), balls.number(1 - level)
        if balls.is_exact(x):
            return x + self._stop_loss(balls.as_rational(x)) / tail
        middle = balls.exact_value(x.upper())
        value = middle + self._stop_loss(balls.as_rational(middle)) / tail
        return estimated(RealBall(value), 2 * x.rad())
