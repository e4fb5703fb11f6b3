"""Panels for a density that is known in doubles.

A panel is halved until the last terms of its series are rounding noise, and the density varies
little on it, so that a tail keeps its relative accuracy. The error is estimated from those terms.
A peak that falls between all nodes is missed; the caller sees that from the mass.
"""

import math
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from symrisk.errors import PrecisionError
from symrisk.numerics.panels.table import TERMS, Panels, gauss_rule
from symrisk.precision.doubles import Array

Density = Callable[[Array], Array]

_TOLERANCES = (4e-15, 1e-13, 1e-11, 1e-9, 1e-7)
_MOST_PANELS = 600  # between two breaks
_NARROWEST = 2.0**-40  # of a panel, over its place
_VARIATION, _STEEP = 60, 2.0**-13
_NEAR_END = 1 - 2.0**-12  # a break beyond it would hide a singular end
_FURTHEST = 1e120  # over the last break
_UNSEEN = 1e-20  # a tail that has become noisy with less mass than this is cut
SMALLEST = 1e-280


class Reach(NamedTuple):
    """How far a table goes at both ends."""

    least: float = SMALLEST
    """Without an end it goes on by octaves, until x*f(x) is below this."""
    nearest: float = 2.0**-64
    """The narrowest panel at 0, over the first break."""


USUAL_REACH = Reach()


class _Span(NamedTuple):
    lows: Array
    coefficients: Array
    error: float
    mass: float


def _interpolated(density: Density, lows: Array, highs: Array) -> tuple[Array, Array]:
    """At the nodes as they were rounded, which matters beside a singular end."""
    halves = (highs - lows)[:, None] / 2
    x = lows[:, None] + halves * (1 + gauss_rule(TERMS)[0])
    with np.errstate(all="ignore"):
        values = density(x.ravel()).reshape(x.shape)
    basis = legendre.legvander((x - lows[:, None]) / halves - 1, TERMS - 1)
    finite = np.where(np.isfinite(values), values, 0)
    return np.asarray(values), np.linalg.solve(basis, finite[..., None])[..., 0].astype(float)


def _last_mass(density: Density, end: float, step: float) -> tuple[float, float] | None:
    """Between a singular end and ``end + step``, as the sum of a geometric series; and its
    error."""
    edges = end + step * np.array([1.0, 2, 4, 8])
    lows, highs = np.minimum(edges[:-1], edges[1:]), np.maximum(edges[:-1], edges[1:])
    a, b, c = _interpolated(density, lows, highs)[1][:, 0] * (highs - lows)
    if not 0 < a < b < c:
        return None
    mass, again = (a * ratio / (1 - ratio) for ratio in (a / b, b / c))
    return mass, abs(mass - again)


def _between(
    density: Density, low: float, high: float, tolerance: float, reach: Reach
) -> _Span | None:
    lows, highs = np.array([low]), np.array([high])
    found: list[tuple[Array, Array, Array]] = []
    error = 0.0
    while lows.size:
        if lows.size + sum(len(part[0]) for part in found) > _MOST_PANELS:
            return None
        values, series = _interpolated(density, lows, highs)
        if np.isnan(values).any():
            return None
        widths, top, bottom = highs - lows, values.max(axis=1), values.min(axis=1)
        rest = abs(series[:, -3:]).max(axis=1)
        # A value near exp(-n) has lost n roundoffs.
        noise = tolerance * (1 + abs(np.log(top * highs + 1e-320).clip(-700, 0)) / 4) * top
        is_even = (top <= _VARIATION * bottom) | (
            widths < _STEEP * np.maximum(highs, high * (not low))
        )
        is_done = np.isfinite(top) & ((rest <= noise) & is_even | (top * highs < reach.least))
        is_last = ~is_done & (
            widths <= np.where(lows > 0, _NARROWEST * highs, reach.nearest * high)
        )
        for i in np.flatnonzero(is_last):
            end = (
                (low, widths[i])
                if lows[i] == low
                else (high, -widths[i])
                if highs[i] == high
                else None
            )
            mass, doubt = (end and _last_mass(density, *end)) or (
                series[i, 0] * widths[i],
                top[i] * widths[i],
            )
            series[i], rest[i] = np.r_[mass / widths[i], np.zeros(TERMS - 1)], doubt / widths[i]
        is_done |= is_last
        found.append((lows[is_done], series[is_done], widths[is_done]))
        error += float(np.sum((rest * widths)[is_done]))
        lows, highs = lows[~is_done], highs[~is_done]
        middles = lows + (highs - lows) / 2
        lows, highs = np.r_[lows, middles], np.r_[middles, highs]
    lows, series, widths = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(lows)
    return _Span(lows[order], series[order], error, float(np.sum(series[:, 0] * widths)))


def _fitted(density: Density, low: float, high: float, reach: Reach, is_far: bool) -> _Span | None:
    for tolerance in _TOLERANCES[: 2 if is_far else None]:
        if (span := _between(density, low, high, tolerance, reach)) is not None:
            return span
    if is_far:
        return None
    raise PrecisionError(
        f"the density is too rough or has no value between {low:.6g} and {high:.6g}"
    )


def fit_panels(
    density: Density, breaks: Iterable[float], end: float, reach: Reach = USUAL_REACH
) -> Panels:
    """From 0 to the end. The breaks are kinks, and places that show where the mass is."""
    edges = sorted(
        {0.0, *(x for x in breaks if 0 < x < end * _NEAR_END), *([end] if end < math.inf else [])}
    )
    # Breaks that differ by rounding would leave no room for a panel's nodes.
    edges = [a for a, b in pairwise([*edges, math.inf]) if a < b * (1 - _NARROWEST / 2)]
    spans = [span for pair in pairwise(edges) if (span := _fitted(density, *pair, reach, False))]
    last, start = edges[-1], edges[-1]
    while end == math.inf and last < _FURTHEST * start:
        if spans[-1].coefficients[-1].sum() * last < reach.least:
            break
        if (span := _fitted(density, last, 2 * last, reach, spans[-1].mass < _UNSEEN)) is None:
            break
        spans.append(span)
        last *= 2
    bounds = np.r_[np.concatenate([span.lows for span in spans]), last]
    series = np.concatenate([span.coefficients for span in spans])
    error = sum(span.error for span in spans) / (sum(span.mass for span in spans) or 1)
    if end < math.inf:
        return Panels(bounds, series, error)
    # Back to where it is sure to have its digits, so that its slope there can be read.
    count = np.flatnonzero(np.r_[True, series[1:].sum(axis=1) * bounds[2:] >= reach.least])[-1] + 1
    last = bounds[count]
    with np.errstate(all="ignore"):
        near, far = np.log(density(np.array([last / 4, last / 2])))
    return Panels(bounds[: count + 1], series[:count], error, (near - far) / math.log(2), False)
