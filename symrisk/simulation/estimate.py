"""Results that carry a statistical error."""

from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np

from symrisk.precision.doubles import Array
from symrisk.precision.summary import Summarised, Summary

HEADER = ("estimate", "standard error", "bias at most")
_MOST_SHOWN = 60


def _places(stderr: float) -> int:
    """Enough for two digits of the error."""
    return max(0, 1 - int(np.floor(np.log10(stderr)))) if 0 < stderr < np.inf else 6


@dataclass(frozen=True, repr=False)
class Estimate(Summarised):
    """A Monte Carlo value with its error.

    Args:
        value: The estimate, or an array of them.
        stderr: Its standard error.
        bias_bound: The most that stopping and discretising add to the error.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> ruin = sr.simulate(model, x=0, paths=10_000, seed=1).ruin_probability
    >>> abs(ruin.value - 0.5) < 3 * ruin.stderr
    True
    """

    value: Any
    stderr: Any
    bias_bound: Any = 0.0

    def __float__(self) -> float:
        return float(self.value)

    def __repr__(self) -> str:
        if np.ndim(self.value):
            largest = np.max(self.stderr)
            return f"{np.size(self.value)} estimates, with standard errors up to {largest:.2g}"
        if np.isinf(self.value):
            return "infinite" if self.value > 0 else "negative and infinite"
        places = _places(self.stderr)
        bias = f" (bias at most {self.bias_bound:.2g})" if self.bias_bound else ""
        return f"{self.value:.{places}f} +- {self.stderr:.{places}f}{bias}"

    def _summary_(self) -> Summary:
        if not np.ndim(self.value):
            return super()._summary_()
        columns = np.broadcast_arrays(self.value, self.stderr, self.bias_bound)
        rows = [
            [", ".join(map(str, index)), *cells(Estimate(*(column[index] for column in columns)))]
            for index in islice(np.ndindex(columns[0].shape), _MOST_SHOWN)
        ]
        rest = [f"the first {_MOST_SHOWN} of {columns[0].size:,}"] * (columns[0].size > _MOST_SHOWN)
        return Summary([["index", *HEADER], *rows], *rest)


def cells(estimate: Estimate) -> list[str]:
    """Of a single value, under ``HEADER``."""
    value, stderr = estimate.value, estimate.stderr
    if np.isinf(value):
        return [repr(estimate), "", ""]
    form = f".{_places(stderr)}f" if stderr else ".6g"
    return [f"{value:{form}}", f"{stderr:{form}}", f"{estimate.bias_bound:.2g}"]


@dataclass(frozen=True)
class Tally:
    """The size, means and sums of squared deviations of several samples.

    Two are merged by the pairwise update of Chan, Golub and LeVeque, in which nothing cancels.
    """

    size: int
    means: Array
    squares: Array

    @staticmethod
    def of(samples: Array) -> "Tally":
        means = samples.mean(axis=-1)
        return Tally(samples.shape[-1], means, ((samples - means[..., None]) ** 2).sum(axis=-1))

    def __add__(self, other: "Tally") -> "Tally":
        size, gap = self.size + other.size, other.means - self.means
        squares = self.squares + other.squares + gap**2 * (self.size * other.size / size)
        return Tally(size, self.means + gap * (other.size / size), squares)

    @property
    def stderrs(self) -> Array:
        return np.sqrt(self.squares / (self.size * (self.size - 1)))
