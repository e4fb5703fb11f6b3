"""``Distribution``: what every law of a total answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import sympy

from symrisk.aggregate.error_bound import ErrorBound
from symrisk.aggregate.request import Request
from symrisk.aggregate.true.factors import Kind
from symrisk.algebra.described import Sharing
from symrisk.algebra.symbols import listed
from symrisk.errors import ParameterError
from symrisk.frames import with_proved
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact
from symrisk.precision.progress import Progress
from symrisk.precision.refine import Computation
from symrisk.precision.summary import Summarised, Summary
from symrisk.results import figures
from symrisk.results.derivation import Derivation
from symrisk.results.table import Table, as_frame

if TYPE_CHECKING:
    from symrisk.aggregate.total import Total

Numbers: TypeAlias = Number | Iterable[Number]
"""One argument, or a sequence or array of them."""
Span = tuple[float, float]


class Distribution(Sharing, Summarised, ABC):
    """The law of a total S: a ``ModelDistribution``, or a ``LatticeDistribution``.

    Arguments and results are in money. Results are floats, or with ``digits=`` correctly rounded
    SymPy Floats, or with ``exact=True`` SymPy expressions. A sequence gives an array or a list.

    ``print`` shows its mean, deviation and quantiles. A total's ``distribution`` builds it.

    Args:
        model: The total.
        request: The arguments that ``distribution`` was given.

    >>> total = sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1))
    >>> isinstance(total.distribution(), sr.Distribution), total.distribution().std
    (True, 2.0)
    """

    _shared = """model request sides remark is_proved require_numbers printed range_points
        range_columns curve computation telling_points meant"""
    sides: tuple[Kind, ...]
    """The functions of x that its tables show."""
    is_proved: bool
    """Whether all digits that it has given so far are."""
    remark = ""
    """What has to be said wherever its values are shown."""

    def __init__(self, model: "Total", request: Request) -> None:
        self.model, self.request = model, request
        if model.parameters and not request.exact:
            raise ParameterError(
                f"numbers are needed for {listed(model.parameters)}; use subs, or exact=True"
            )

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self.model, self.request)

    def _line_(self) -> str:
        return f"{type(self).__name__} of {self.model}"

    def _summary_(self) -> Summary:
        rows = figures.moments(self._moment_figure)
        if not self.model.parameters:
            rows |= figures.quantiles(self._quantile_figure)
        return figures.summary(self._line_(), rows, self._origin, self.remark)

    def _moment_figure(self, name: str) -> figures.Figure:
        return self.model._figure(name)

    @abstractmethod
    def _quantile_figure(self, level: sympy.Rational) -> figures.Figure: ...

    @property
    @abstractmethod
    def _origin(self) -> str:
        """How it is computed, in words."""

    def pmf(self, x: Numbers) -> Any:
        """P(S = x). Without a lattice it is 0 but at 0 and at sums of limits or claim sizes.

        Args:
            x: A total, or a sequence of them.

        Returns:
            The probability, or one for each point.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().pmf([0, 1, 2])
        array([0.25, 0.5 , 0.25])
        """
        return self._each(partial(self._at, "pmf"), x)

    def cdf(self, x: Numbers) -> Any:
        """P(S <= x).

        Args:
            x: A total, or a sequence of them.

        Returns:
            The probability, or one for each point.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).cdf(1)
        3/4
        """
        return self._each(partial(self._at, "cdf"), x)

    def sf(self, x: Numbers) -> Any:
        """P(S > x), to full relative accuracy in the tail unless the FFT is asked for.

        Args:
            x: A total, or a sequence of them.

        Returns:
            The probability, or one for each point.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).sf(1)
        1/4
        """
        return self._each(partial(self._at, "sf"), x)

    def stop_loss(self, d: Numbers) -> Any:
        """E[max(S - d, 0)].

        Args:
            d: A retention, or a sequence of them.

        Returns:
            The net premium, or one for each retention.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).stop_loss(0.5)
        5/8
        """
        return self._each(partial(self._at, "stop_loss"), d)

    def quantile(self, p: Numbers) -> Any:
        """The value at risk: the least x with F(x) >= p; on a lattice, ties are decided exactly.

        Args:
            p: A level from 0 to 1, or a sequence of them.

        Returns:
            The total at each level.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).quantile([0.75, 0.8])
        [1, 2]
        """
        return self._each(self._value_at_risk, p)

    def tvar(self, p: Numbers) -> Any:
        """The mean of the quantiles above p: ``VaR + stop_loss(VaR)/(1 - p)``.

        Args:
            p: A level below 1, or a sequence of them.

        Returns:
            The tail value at risk at each level.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).tvar(0.5)
        3/2
        """
        return self._each(partial(self._beyond_quantile, False), p)

    def cte(self, p: Numbers) -> Any:
        """E[S | S > VaR]. It exceeds ``tvar`` where the level falls inside an atom.

        Args:
            p: A level below 1, or a sequence of them.

        Returns:
            The conditional tail expectation at each level.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).cte(0.5)
        2
        """
        return self._each(partial(self._beyond_quantile, True), p)

    @abstractmethod
    def to_numpy(self) -> tuple[Array, Array]:
        """Points from 0 to ``upto``, and their probabilities, as doubles.

        Returns:
            Two arrays of one length.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().to_numpy()
        (array([0., 1., 2.]), array([0.25, 0.5 , 0.25]))
        """

    @property
    @abstractmethod
    def method(self) -> str:
        """The name of the method that computes it.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().method
        'pgf'
        """

    @property
    @abstractmethod
    def error_bound(self) -> ErrorBound:
        """How far ``cdf`` can be from the model's.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().error_bound
        0 (the method is exact)
        """

    @property
    @abstractmethod
    def derivation(self) -> Derivation:
        """The steps by which it is computed.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().derivation[0].title
        'Lattice'
        """

    @property
    @abstractmethod
    def variance(self) -> Number:
        """Of this distribution; infinite where the claims have no second moment.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).variance
        1/2
        """

    @property
    @abstractmethod
    def std(self) -> Number:
        """The square root of the variance.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).std
        sqrt(2)/2
        """

    @abstractmethod
    def _at(self, kind: Kind, value: Number) -> Number: ...

    @abstractmethod
    def _value_at_risk(self, value: Number) -> Number: ...

    @abstractmethod
    def _beyond_quantile(self, is_conditional: bool, value: Number) -> Number: ...

    @abstractmethod
    def computation(self, side: Kind, x: Number) -> Computation:
        """One of the ``sides`` in balls, whatever arithmetic was asked for."""

    @abstractmethod
    def telling_points(self, side: Kind) -> list[float]:
        """Where to test another program: from 0 to far into the tail."""

    def meant(self, number: sympy.Expr) -> sympy.Expr:
        """The point that a float with this exact value stands for."""
        return number

    @abstractmethod
    def curve(self, side: Kind, span: Span | None, count: int, log: bool) -> tuple[Array, Array]:
        """For drawing, to a few digits; by default where all but a little of the mass is.

        Without a lattice it has ``count`` points. ``log`` says that the axis shows the tail.
        """

    def table(self, at: Numbers) -> Table:
        """Its probabilities at these totals.

        Args:
            at: A total, or a sequence of them.

        Returns:
            A ``Table`` with a row for each, which prints only right digits.

        >>> coins = sr.Compound(sr.Binomial(n=2, p=0.5), sr.Discrete({1: 1}))
        >>> coins.distribution(exact=True).table([0, 1])
        x  pmf   cdf   sf
        0  0.25  0.25  0.75
        1  0.5   0.75  0.25
        """
        points = [exact(x, "x") for x in _as_array(at).ravel()]
        columns = [self.printed(side, points) for side in self.sides]
        rows = list(zip(points, *columns, strict=True))
        return Table(("x", *self.sides), rows, [self.is_proved] * len(rows), self.remark)

    @abstractmethod
    def printed(self, name: str, arguments: list[sympy.Expr]) -> list[sympy.Expr]:
        """Values of the method of that name, which print only right digits."""

    def to_frame(self, at: Numbers = None, library: str | None = None) -> Any:
        """``table(at)`` as a data frame of floats; by default at the points of ``to_numpy``.

        A pandas frame has ``attrs["proved"]``, a list by row. Without ``at`` the values come from
        doubles, so none is proved.

        Args:
            at: The totals.
            library: ``"pandas"`` or ``"polars"``; by default the first of them that is installed.

        Returns:
            A frame with the column ``x``, and one for each function of it.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().to_frame([0, 1])["cdf"].to_list()
        [0.25, 0.75]
        """
        if at is not None:
            return self.table(at).to_frame(library)
        frame = as_frame(self.range_columns(), library)
        return with_proved(frame, [False] * len(frame))

    @abstractmethod
    def range_points(self) -> list[sympy.Expr]:
        """The points of ``to_numpy``."""

    @abstractmethod
    def range_columns(self) -> dict[str, Array]:
        """Those points, and its functions there, by name."""

    def __add__(self, other: object) -> "Distribution":
        """The law of the sum of two independent totals, computed as both were."""
        if not isinstance(other, Distribution):
            return NotImplemented
        mine, theirs = (law.request._replace(upto=None)._asdict() for law in (self, other))
        if differing := [name for name in mine if mine[name] != theirs[name]]:
            raise ParameterError(
                f"these distributions differ in {', '.join(differing)}; add the models instead, "
                "as in (a + b).distribution()"
            )
        return (self.model + other.model).distribution(**mine)

    def require_numbers(self, what: str) -> None:
        if self.model.parameters:
            raise ParameterError(f"{what} needs numbers for {listed(self.model.parameters)}")

    def _if_infinite(self, order: int) -> float | sympy.Expr | None:
        """What a mean of that power is, where the claims have none; otherwise None."""
        if not self.model._lacks_moment(order):
            return None
        return math.inf if self.request.in_doubles else sympy.oo

    def _explained_limits(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _each(self, function: Callable[[Number], Number], argument: Numbers) -> Any:
        values = _as_array(argument)
        results = np.empty(values.shape, dtype=object)
        with (
            self._explained_limits(),
            Progress("reading the distribution", values.size) as progress,
        ):
            # Backwards: ascending points would otherwise extend a table again and again.
            for done, index in enumerate(reversed(list(np.ndindex(values.shape)))):
                results[index] = function(values[index])
                progress.update(done)
        is_array = results.ndim and self.request.in_doubles
        return results.astype(float) if is_array else results.tolist()


def _as_array(argument: Numbers) -> np.ndarray:
    return np.array(list(argument) if hasattr(argument, "__next__") else argument, dtype=object)
