"""``Fit``: a fitted law, and how well it fits."""

import math
import re
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.algebra.described import Sharing
from symrisk.laws.base import Law
from symrisk.precision.doubles import Array
from symrisk.precision.exact import whole_number
from symrisk.precision.rounding import decimal_text
from symrisk.precision.summary import Cells, Summarised, Summary
from symrisk.results.table import Table

_FEWEST_BEYOND = 10  # observations, for their share to be worth a comparison
_HALVINGS, _LOG_RANGE = 60, 700.0


def decimal_source(law: Law) -> str:
    """Its ``repr``, with decimals in place of the fractions that have one."""

    def written(fraction: re.Match[str]) -> str:
        text = decimal_text(sympy.Rational(fraction[1]))
        return fraction[0] if "/" in text else text

    return re.sub(r"'(-?\d+/\d+)'", written, repr(law))


def few_digits(value: float, digits: int) -> str:
    return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".")


class FitTable(Table):
    """A fit beside its source, which ``plot`` draws."""

    def __init__(self, fit: "Fit", columns: dict[str, Array]) -> None:
        rows = list(zip(*(column.tolist() for column in columns.values()), strict=True))
        super().__init__(list(columns), rows, [False] * len(rows))
        self.fit = fit

    def _cells(self) -> Cells:
        head, *rows = (row[:-1] for row in super()._cells())
        return [head, *([c if c == "..." else f"{float(c):.6g}" for c in row] for row in rows)]


class Fit(Sharing, Summarised, ABC):
    """What ``fit`` returns. ``law`` is exact, with rounded parameters; all else is in doubles.

    ``sr.plot(fit)`` draws its tail beside that of the data, and ``sr.plot(fit.qq())`` a QQ plot.

    >>> fitted = sr.fit([1, 2, 3, 6], sr.Exponential, digits=3)
    >>> fitted.law, round(fitted.aic, 2), fitted.stderr
    (Exponential(rate='333/1000'), 18.79, {'rate': 0.1667})
    """

    _shared = "name is_counts problem observed fitted_tail"
    name: str
    is_counts = False
    size: int | None
    """The number of observations; None for a law."""
    parameter_count: int
    """How many were estimated."""
    digits: int
    """To so many significant digits the parameters are rounded."""
    problem = ""

    @property
    @abstractmethod
    def law(self) -> Law:
        """The fitted law.

        >>> print(sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).law)
        Exponential(rate=0.333)
        """

    @property
    @abstractmethod
    def log_likelihood(self) -> float:
        """Of ``law``, as rounded. For a source that is a law, the mean of one observation's.

        >>> round(sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).log_likelihood, 3)
        -8.394
        """

    @property
    def stderr(self) -> dict[str, float]:
        """By parameter, from the observed information, to 4 digits.

        A parameter that is fixed, whole or at an edge of its range has none.

        >>> sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).stderr
        {'rate': 0.1667}
        """
        return {}

    @property
    def converged(self) -> bool:
        """Whether the search found a peak. If not, ``law`` is merely where it stopped.

        >>> sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).converged
        True
        """
        return not self.problem

    @property
    def aic(self) -> float:
        """Akaike's criterion, ``2*parameter_count - 2*log_likelihood``; lower is better.

        >>> round(sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).aic, 2)
        18.79
        """
        return 2 * self.parameter_count - 2 * self.log_likelihood if self.size else math.nan

    @property
    def bic(self) -> float:
        """Schwarz's criterion, ``log(size)*parameter_count - 2*log_likelihood``.

        >>> round(sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).bic, 2)
        18.18
        """
        return self.aic + self.parameter_count * (math.log(self.size or 1) - 2)

    @property
    def text(self) -> str:
        """The law with decimals, for ``parse`` and the command line.

        >>> sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).text
        'Exponential(rate=0.333)'
        """
        return decimal_source(self.law)

    @property
    @abstractmethod
    def observed(self) -> tuple[Array, Array, Array]:
        """Ascending points, with the source's tail just before each and at it."""

    @abstractmethod
    def fitted_tail(self, x: Array) -> Array:
        """Given that a value is above the lowest threshold."""

    @cached_property
    def distance(self) -> float:
        """Kolmogorov's: the largest gap between the fitted cdf and the source's.

        >>> round(sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).distance, 3)
        0.283
        """
        x, before, after = self.observed
        at = self.fitted_tail(x)
        just_before = self.fitted_tail(x - 1) if self.is_counts else at
        return float(max(abs(at - after).max(), abs(just_before - before).max()))

    @property
    def _least_tail(self) -> float:
        return min(_FEWEST_BEYOND / self.size, 0.25) if self.size else 1e-6

    @cached_property
    def tail_error(self) -> float:
        """The largest relative error of P(X > x), as far out as 10 observations are left.

        For a law, as far as 1e-6 of it is left.

        >>> round(sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).tail_error, 3)
        0.473
        """
        x, _, tail = self.observed
        kept = tail >= self._least_tail * (1 - 1e-9)
        return float(abs(self.fitted_tail(x[kept]) / tail[kept] - 1).max(initial=0))

    def _chosen(self, points: int) -> NDArray[np.intp]:
        """Evenly in the log-odds, so that the largest losses are all among them."""
        _, before, after = self.observed
        count, middle = whole_number(points, "points", 2), (before + after) / 2
        inside = np.flatnonzero((middle > self._least_tail / 1e3) & (middle < 1 - 1e-9))
        if len(inside) <= count:
            return inside
        odds = np.log(1 / middle[inside] - 1)
        places = np.searchsorted(odds, np.linspace(odds[0], odds[-1], count))
        return inside[np.unique(np.minimum(places, len(inside) - 1))]

    def tail(self, points: int = 200) -> FitTable:
        """P(X > x) of the source and of the fit, at no more than so many points.

        For truncated or censored data the first is Kaplan and Meier's estimate.

        Args:
            points: The most rows.

        Returns:
            A ``Table``, which ``plot`` draws.

        >>> sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).tail()
        x  source  fitted
        1  0.75    0.71677
        2  0.5     0.51376
        3  0.25    0.368248
        6  0       0.135606
        """
        x, _, tail = (column[self._chosen(points)] for column in self.observed)
        return FitTable(self, {"x": x, "source": tail, "fitted": self.fitted_tail(x)})

    def qq(self, points: int = 200) -> FitTable:
        """Quantiles of the source and of the fit, at the middles of the source's steps.

        Args:
            points: The most rows.

        Returns:
            A ``Table``, which ``plot`` draws.

        >>> sr.fit([1, 2, 3, 6], sr.Exponential, digits=3).qq()
        p      source  fitted
        0.125  1       0.400995
        0.375  2       1.41142
        0.625  3       2.94543
        0.875  6       6.24457
        """
        x, before, after = (column[self._chosen(points)] for column in self.observed)
        tail = (before + after) / 2
        low, high = np.full_like(x, -_LOG_RANGE), np.full_like(x, _LOG_RANGE)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            is_below = self.fitted_tail(np.exp(middle)) > tail
            low, high = np.where(is_below, middle, low), np.where(is_below, high, middle)
        quantiles = np.rint(np.exp(high)) if self.is_counts else np.exp(high)
        return FitTable(self, {"p": 1 - tail, "source": x, "fitted": quantiles})

    @abstractmethod
    def _details(self) -> list[str | Cells]: ...

    def _line_(self) -> str:
        return f"fit of {self.law}" + " (not converged)" * (not self.converged)

    def __repr__(self) -> str:
        return str(self)

    def _summary_(self) -> Summary:
        rows = [
            ["observations", f"{self.size:,}"] if self.size else [],
            ["log-likelihood", f"{self.log_likelihood:.3f}"] if self.size else [],
            ["AIC", f"{self.aic:.2f}"] if self.size else [],
            ["largest error of the cdf", few_digits(self.distance, 3)],
            [
                f"largest relative error of the tail, to {self._least_tail:.2g}",
                few_digits(self.tail_error, 3),
            ],
        ]
        warning = [f"NOT CONVERGED: {self.problem}"] * (not self.converged)
        table = [["measure", "value"], *filter(None, rows)]
        return Summary(self.text, *warning, *self._details(), table)
