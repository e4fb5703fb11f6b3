"""``Distribution``: what every law of a total answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import asdict
from typing import Any

import numpy as np
import sympy

from symrisk.aggregate.error_bound import ErrorBound
from symrisk.aggregate.request import Request
from symrisk.algebra.symbols import listed
from symrisk.errors import ParameterError
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact
from symrisk.precision.progress import Progress
from symrisk.precision.refine import Computation
from symrisk.results.derivation import Derivation
from symrisk.results.table import Table, as_frame


class Distribution(ABC):
    """The law of a total S: a ``ModelDistribution``, or a ``LatticeDistribution``.

    Arguments and results are in money. Results are floats, or with ``digits=`` correctly rounded
    SymPy Floats, or with ``exact=True`` SymPy expressions. A sequence gives an array or a list.

    >>> total = sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1))
    >>> isinstance(total.distribution(), sr.Distribution), total.distribution().std
    (True, 2.0)
    """

    _sides: tuple[str, ...]
    """The functions of x that its tables show."""

    def __init__(self, model: Any, request: Request) -> None:
        self._model, self._request = model, request
        if model.parameters and not request.exact:
            raise ParameterError(
                f"numbers are needed for {listed(model.parameters)}; use subs, or exact=True"
            )

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._model, self._request)

    @abstractmethod
    def pmf(self, x: Any) -> Any:
        """P(S = x)."""

    @abstractmethod
    def cdf(self, x: Any) -> Any:
        """P(S <= x)."""

    @abstractmethod
    def sf(self, x: Any) -> Any:
        """P(S > x)."""

    @abstractmethod
    def stop_loss(self, d: Any) -> Any:
        """E[max(S - d, 0)]."""

    @abstractmethod
    def quantile(self, p: Any) -> Any:
        """The value at risk: the least x with F(x) >= p."""

    @abstractmethod
    def tvar(self, p: Any) -> Any:
        """The mean of the quantiles above p: ``VaR + stop_loss(VaR)/(1 - p)``."""

    @abstractmethod
    def cte(self, p: Any) -> Any:
        """E[S | S > VaR]. It exceeds ``tvar`` where the level falls inside an atom."""

    @abstractmethod
    def to_numpy(self) -> tuple[Array, Array]:
        """Points from 0 to ``upto``, and their probabilities, as doubles."""

    @property
    @abstractmethod
    def method(self) -> str: ...

    @property
    @abstractmethod
    def error_bound(self) -> ErrorBound: ...

    @property
    @abstractmethod
    def derivation(self) -> Derivation: ...

    @property
    @abstractmethod
    def variance(self) -> Any:
        """Of this distribution; infinite where the claims have no second moment."""

    @property
    @abstractmethod
    def std(self) -> Any:
        """The square root of the variance."""

    @abstractmethod
    def _computation(self, side: str, x: Number) -> Computation:
        """One of the ``_sides`` in balls, whatever arithmetic was asked for."""

    @property
    @abstractmethod
    def _is_proved(self) -> bool: ...

    @property
    def _remark(self) -> str:
        """What has to be said wherever its values are shown."""
        return ""

    def table(self, at: Any) -> Table:
        """Its probabilities at these totals.

        >>> coins = sr.Compound(sr.Binomial(n=2, p=0.5), sr.Discrete({1: 1}))
        >>> coins.distribution(exact=True).table([0, 1])
        x  pmf   cdf   sf
        0  0.25  0.25  0.75
        1  0.5   0.75  0.25
        """
        points = [exact(x, "x") for x in _as_array(at).ravel()]
        columns = [self._shown(side, points) for side in self._sides]
        rows = list(zip(points, *columns, strict=True))
        return Table(("x", *self._sides), rows, [self._is_proved] * len(rows), self._remark)

    def _shown(self, name: str, arguments: list[sympy.Expr]) -> list[Any]:
        """Values that print only right digits."""
        return list(getattr(self, name)(arguments))

    def to_frame(self, at: Any = None, library: str | None = None) -> Any:
        """``table(at)`` as a data frame of floats; by default at the points of ``to_numpy``."""
        if at is not None:
            return self.table(at).to_frame(library)
        return as_frame(self._whole_range(), library)

    @abstractmethod
    def _range(self) -> list[sympy.Expr]:
        """The points of ``to_numpy``."""

    @abstractmethod
    def _whole_range(self) -> dict[str, Array]:
        """Those points, and its functions there, by name."""

    def __add__(self, other: Any) -> "Distribution":
        """The law of the sum of two independent totals, computed as both were."""
        if not isinstance(other, Distribution):
            return NotImplemented
        mine, theirs = (asdict(law._request) | {"upto": None} for law in (self, other))
        if differing := [name for name in mine if mine[name] != theirs[name]]:
            raise ParameterError(
                f"these distributions differ in {', '.join(differing)}; add the models instead, "
                "as in (a + b).distribution()"
            )
        return (self._model + other._model).distribution(**mine)

    def _require_numbers(self, what: str) -> None:
        if self._model.parameters:
            raise ParameterError(f"{what} needs numbers for {listed(self._model.parameters)}")

    def _if_infinite(self, order: int) -> Any:
        """What a mean of that power is, where the claims have none; otherwise None."""
        if not self._model._lacks_moment(order):
            return None
        return math.inf if self._request.in_doubles else sympy.oo

    def _explained_limits(self) -> AbstractContextManager[None]:
        return nullcontext()

    def _each(self, function: Callable[[Number], Any], argument: Any) -> Any:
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
        is_array = results.ndim and self._request.in_doubles
        return results.astype(float) if is_array else results.tolist()


def _as_array(argument: Any) -> Any:
    return np.array(list(argument) if hasattr(argument, "__next__") else argument, dtype=object)
