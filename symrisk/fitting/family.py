"""What a fit needs to know of a family of laws."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from enum import Enum
from typing import ClassVar

import numpy as np
import sympy

from symrisk.errors import ParameterError
from symrisk.fitting.sample import Points, Sample
from symrisk.laws.base import Law
from symrisk.precision.doubles import Array

Values = dict[str, float]


class Range(Enum):
    """Of a parameter. The search is over the whole line, which is mapped onto the range."""

    REAL = "a number"
    POSITIVE = "a positive number"
    NONNEGATIVE = "a number that is not negative"
    SHARE = "a probability below 1"
    WHOLE = "a positive whole number"

    def holds(self, value: sympy.Expr) -> bool:
        if self in (Range.POSITIVE, Range.WHOLE):
            return bool(value > 0 and (value.is_Integer or self is Range.POSITIVE))
        return self is Range.REAL or bool(value >= 0 and (value < 1 or self is Range.NONNEGATIVE))

    def to_line(self, value: float) -> float:
        if self is Range.REAL:
            return value
        return float(np.log(value) - (np.log1p(-value) if self is Range.SHARE else 0))

    def from_line(self, place: float) -> float:
        if self is Range.REAL:
            return place
        return 1 / (1 + np.exp(-place)) if self is Range.SHARE else np.exp(place)

    def slope(self, value: float) -> float:
        """Of the value against its place on the line."""
        return 1 if self is Range.REAL else value * (1 - value) if self is Range.SHARE else value


class Family(ABC):
    """``log_density`` and ``log_tail`` take the parameters by name, and work in doubles."""

    kind: type[Law]
    ranges: Mapping[str, Range]
    is_counts = False
    least: float | None = None
    """Observations have to lie above it."""
    is_solved: ClassVar[bool] = False
    """Whether ``start`` is the maximum, for a complete sample and no fixed parameter."""
    takes_scale = False
    """Whether a scale may stand in for its rate."""
    most_whole = 0
    """The largest value that is tried for a whole parameter."""

    @property
    def name(self) -> str:
        return self.kind.__name__

    @abstractmethod
    def log_density(self, at: Points, p: Values) -> Array:
        """For counts, of the probabilities."""

    @abstractmethod
    def log_tail(self, at: Points, p: Values) -> Array:
        """log P(X > x)."""

    @abstractmethod
    def start(self, data: Points, fixed: Values) -> Values:
        """Where the search begins."""

    def at_edges(self, sample: Sample) -> Values:
        """Parameters whose maximum is at an edge of their range, and is known beforehand."""
        return {}

    def law(self, values: Mapping[str, sympy.Expr]) -> Law:
        return self.kind(**values)

    def require_possible(self, sample: Sample) -> None:
        if self.least is not None and sample.known.least <= self.least:
            raise ParameterError(
                f"{self.name} needs observations above {self.least:g}, got {sample.known.least:g}"
            )

    def log_likelihood(self, sample: Sample, p: Values) -> float:
        """Minus infinity where the parameters are impossible."""
        known, censored, thresholds = sample.known, sample.censored, sample.thresholds
        p = {name: np.float64(value) for name, value in p.items()}
        with np.errstate(all="ignore"):
            total = known.sum_of(lambda at: self.log_density(at, p))
            total += censored.sum_of(lambda at: self.log_tail(Points(at.x - self.is_counts), p))
            total -= thresholds.sum_of(lambda at: self.log_tail(at, p))
        return total if math.isfinite(total) else -math.inf
