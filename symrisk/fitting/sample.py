"""Observations as doubles, with what is known of how they were reported."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import ParameterError, shown
from symrisk.frames import frame_of
from symrisk.laws.base import Law
from symrisk.laws.discrete import Empirical
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, as_list, nonnegative, whole_number
from symrisk.tabular.frame_columns import FrameColumns, as_argument
from symrisk.tabular.losses import losses

_BLOCK = 2**13
_RANGE = 1e100  # squares and products of observations have to fit doubles


@dataclass(frozen=True, eq=False)
class Points:
    """Values, and how often each occurs; once, if ``counts`` is None."""

    x: Array
    counts: Array | None = None

    @cached_property
    def log(self) -> Array:
        with np.errstate(divide="ignore"):
            return np.log(self.x)

    @cached_property
    def size(self) -> float:
        return len(self.x) if self.counts is None else float(self.counts.sum())

    @cached_property
    def least(self) -> float:
        return float(self.x.min(initial=math.inf))

    @cached_property
    def largest(self) -> float:
        return float(self.x.max(initial=0))

    def total(self, terms: Array) -> float:
        return float((terms if self.counts is None else terms * self.counts).sum())

    def mean(self, terms: Array) -> float:
        return self.total(terms) / self.size

    def moments(self, terms: Array) -> tuple[float, float]:
        """Their mean and variance."""
        mean = self.mean(terms)
        return mean, self.mean((terms - mean) ** 2)

    def where(self, chosen: NDArray[np.bool_] | slice) -> Points:
        return Points(self.x[chosen], None if self.counts is None else self.counts[chosen])

    @cached_property
    def blocks(self) -> list[Points]:
        """Short enough for the processor's cache, so that time grows no faster than the data."""
        starts = range(0, len(self.x), _BLOCK)
        return [self] if len(starts) == 1 else [self.where(slice(i, i + _BLOCK)) for i in starts]

    def sum_of(self, function: Callable[[Points], Array]) -> float:
        return sum(block.total(function(block)) for block in self.blocks)

    @cached_property
    def tallied(self) -> Points:
        """Ascending, each value once."""
        if self.counts is None:
            x, counts = np.unique(self.x, return_counts=True)
            return Points(x, counts.astype(float))
        x, places = np.unique(self.x, return_inverse=True)
        return Points(x, np.bincount(places, self.counts).astype(float))

    def count_above(self, x: Array, *, equal: bool) -> Array:
        points, counts = self.tallied.x, self.tallied.counts
        assert counts is not None
        from_here = np.r_[np.cumsum(counts[::-1])[::-1], 0]
        return from_here[np.searchsorted(points, x, "left" if equal else "right")]


NOTHING = Points(np.empty(0))


@dataclass(frozen=True, eq=False)
class Sample:
    """``known`` values, and ``censored`` ones, which are at least their point.

    If it is truncated, ``thresholds`` has a point for each, below which it would have been missed.
    """

    known: Points
    censored: Points = NOTHING
    thresholds: Points = NOTHING

    @property
    def size(self) -> int:
        return round(self.known.size + self.censored.size)

    @property
    def is_complete(self) -> bool:
        return not (self.censored.size or self.thresholds.size)

    def tallied(self) -> Sample:
        return replace(self, known=self.known.tallied)

    def thinned(self, most: int) -> Sample:
        """About so many known values, which stand for all."""
        if len(self.known.x) <= most:
            return self

        def fewer(points: Points) -> Points:
            if len(points.x) <= most:
                return points
            kept = points.where(slice(None, None, len(points.x) // most))
            shares = np.ones(len(kept.x)) if kept.counts is None else kept.counts
            return Points(kept.x, shares * points.size / kept.size)

        return Sample(*map(fewer, (self.known, self.censored, self.thresholds)))

    def tail(self, is_counts: bool) -> tuple[Array, Array]:
        """Kaplan and Meier's estimate of P(X > x) at each known x, given that X is reported."""
        known = self.known.tallied
        at_risk = known.count_above(known.x, equal=True)
        # A censored count may equal its point, so it says nothing of the step there.
        at_risk += self.censored.count_above(known.x, equal=not is_counts)
        at_risk -= self.thresholds.count_above(known.x, equal=is_counts)
        assert known.counts is not None
        return known.x, np.cumprod(1 - known.counts / at_risk, dtype=np.float64)


def _double(value: Number, name: str) -> float:
    number = nonnegative(value, name)
    if number.free_symbols:
        raise ParameterError(f"{name} must be a number, got {shown(number)}")
    return float(DOUBLES.number(number))


def _limit(value: Number, name: str) -> float:
    return math.inf if value is None or value == math.inf else _double(value, name)


def _doubles(values: object, name: str, read: Callable[[Number, str], float] = _double) -> Array:
    if not (type(values) is np.ndarray and values.ndim == 1 and values.dtype.kind in "fiu"):
        values = as_list(values, name)
        if not set(map(type, values)) <= {float, int, np.float64}:
            values = [read(value, f"{name}[{i}]") for i, value in enumerate(values)]
    try:
        array = np.array(values, dtype=float)
    except OverflowError:
        raise ParameterError(f"{name} holds a number that is too large for a fit") from None
    if not len(array):
        raise ParameterError(f"{name} must not be empty")
    if not (array.min() >= 0 and array.max() < math.inf):
        for i in np.flatnonzero(~np.isfinite(array) | (array < 0)):
            read(float(array[i]), f"{name}[{i}]")
    return array


def _points(data: object) -> Points:
    if type(data) is np.ndarray and data.ndim == 1:
        return Points(_doubles(data, "data"))
    if isinstance(data, Empirical) and not data.parameters:
        return Points(data.doubles)
    if isinstance(data, Law | str):
        raise ParameterError(
            f"data must be observations, got {shown(data)}; read_claims reads a file, a mapping "
            "gives values with their frequencies, and only PhaseType is fitted to a law"
        )
    if (frame := frame_of(data)) is not None:
        with as_argument("read_claims"):
            data = losses(FrameColumns(frame))[1]
    elif isinstance(data, Mapping):
        counts = [whole_number(n, f"the frequency of {shown(x)}", 0) for x, n in data.items()]
        points = Points(_doubles(list(data), "data"), np.array(counts, dtype=float))
        return points.where(np.array(counts) > 0)
    return Points(_doubles(data, "data"))


def _for_each(
    given: object, name: str, data: object, points: Points, read: Callable[[Number, str], float]
) -> Array:
    if isinstance(given, str) or not hasattr(given, "__len__"):
        return np.full(len(points.x), read(given, name))
    if isinstance(data, Empirical) or points.counts is not None:
        raise ParameterError(
            f"these data have lost their order, so {name} must be one number; "
            "give a list or a column to pair them"
        )
    values = _doubles(given, name, read)
    if len(values) != len(points.x):
        raise ParameterError(
            f"{name} must be one number or one for each of the {len(points.x)} observations, "
            f"got {len(values)}"
        )
    return values


def read_sample(
    data: object, truncation: object, censoring: object, excess_over: Number, is_counts: bool
) -> Sample:
    known, censored, thresholds = _points(data), NOTHING, NOTHING
    everything = known
    if known.largest > _RANGE or 0 < known.largest < 1 / _RANGE:
        raise ParameterError(f"the largest observation is {known.largest:g}; use another unit")
    if is_counts and len(broken := known.x[known.x % 1 != 0]):
        raise ParameterError(f"counts must be whole numbers, got {broken[0]:g}")
    start = 0.0
    if excess_over is not None:
        if truncation is not None or is_counts:
            raise ParameterError("excess_over goes neither with truncation nor with counts")
        start = _double(excess_over, "excess_over")
    if truncation is not None:
        lows = _for_each(truncation, "truncation", data, everything, _double)
        if (is_missed := known.x <= lows if is_counts else known.x < lows).any():
            i = is_missed.argmax()
            raise ParameterError(
                f"with truncation at {lows[i]:g}, the observation {known.x[i]:g} would not have "
                "been reported; leave such ones out, or use excess_over"
            )
        thresholds = Points(np.floor(lows) if is_counts else lows, known.counts).tallied
    if censoring is not None:
        highs = _for_each(censoring, "censoring", data, everything, _limit)
        if (highs <= (start if truncation is None else lows)).any():
            raise ParameterError("censoring must lie above the threshold, and above 0")
        highs = np.ceil(highs) if is_counts else highs
        censored = Points(highs - start, known.counts).where(known.x >= highs).tallied
        known = known.where(known.x < highs)
    if excess_over is not None:
        known = Points(known.x - start, known.counts).where(known.x > start)
    if not known.size:
        raise ParameterError("there is nothing to fit: no observation is left whose size is known")
    return Sample(known, censored, thresholds)
