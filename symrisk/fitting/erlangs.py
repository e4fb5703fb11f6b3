"""Mixtures of Erlang laws by the EM algorithm, on a source that is grouped into narrow classes.

Each step keeps the mean. Several splits of the phases are tried from fixed starts, and the one
whose stop-loss premiums are nearest to the source's is kept: those decide ruin probabilities.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy

from symrisk.fitting.sample import Points
from symrisk.laws.base import ClaimLaw
from symrisk.laws.numerics import numeric_law, size_exceeded
from symrisk.precision import balls
from symrisk.precision.balls import RealBall
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress

_CLASSES, _BITS = 240, 96
_FIRST_SHARE, _LAST_SHARE = 1e-5, 1e-12  # of a law, in its first and last classes
_ROUNDS = ((20, 8), (40, 2), (120, 1))  # steps for each trial, and the trials that go on
_RESHAPING = 10  # steps between two splits of the phases
_SETTLED = 1e-7  # the change in a step of any scale, and of any share of the mean
_OUTSIDE = 1.15 ** np.arange(1, 13)
_SAME_SCALE = 0.01
_LOST = 1e-14  # the weight of a component that is given up
_LEANINGS = (0, 1.5)  # towards the body, and towards the tail
_AREA_WEIGHT, _AREA_TAIL = 0.5, 1e-6
_BODY_WEIGHT = 0.05  # of the distance between the cdfs, beside that of the stop-loss premiums


class Classes(NamedTuple):
    """Ascending means with their probabilities, and the source's functions at ``ends``."""

    x: Array
    masses: Array
    ends: Array
    tail: Array
    stop_loss: Array
    reach: float = math.inf
    """Beyond it the source is too thin to be worth phases."""

    @property
    def mean(self) -> float:
        return float(self.masses @ self.x)


def _classes(masses: Array, moments: Array, ends: Array) -> Classes:
    """The last class has no end."""
    tail, beyond = (np.cumsum(column[::-1])[::-1][1:] for column in (masses, moments))
    kept = (masses > 0) & (moments > 0)
    return Classes(moments[kept] / masses[kept], masses[kept], ends, tail, beyond - ends * tail)


def classes_of_data(data: Points) -> Classes:
    """With empty classes on both sides, where a fit is compared too."""
    inner = np.geomspace(data.least, data.largest, _CLASSES + 1)
    ends = np.r_[data.least / _OUTSIDE[::-1], inner, data.largest * _OUTSIDE]
    width = math.log(data.largest / data.least) / _CLASSES or 1
    places = np.minimum((data.log - math.log(data.least)) / width, _CLASSES - 1).astype(int)
    places += len(_OUTSIDE) + 1
    shares = (np.ones(len(data.x)) if data.counts is None else data.counts) / data.size
    masses, moments = (
        np.bincount(places, w, len(ends) + 1).astype(float) for w in (shares, shares * data.x)
    )
    return _classes(masses, moments, ends)


def classes_of_law(law: ClaimLaw) -> Classes:
    numeric = numeric_law(law)
    low, high = (size_exceeded([(1.0, numeric)], p) for p in (1 - _FIRST_SHARE, _LAST_SHARE))
    ends = np.geomspace(max(low / 1.2, numeric.typical_size * 1e-8), high, _CLASSES)
    with working_precision(_BITS):
        tail, limited, mean = *map(numeric.limited_moment, (0, 1)), balls.ball_of(law.mean)
        points = list(map(RealBall, ends.tolist()))
        tails = [RealBall(1), *map(tail, points), RealBall(0)]
        below = [
            RealBall(0),
            *(limited(x) - x * s for x, s in zip(points, tails[1:], strict=False)),
            mean,
        ]
        masses, moments = (
            np.array([float(step) if step > 0 else 0 for step in np.diff(column)])
            for column in ([-s for s in tails], below)
        )
    reach = size_exceeded([(1.0, numeric)], _AREA_TAIL)
    return _classes(masses, moments, ends)._replace(reach=reach)


class Erlangs(NamedTuple):
    weights: Array
    shapes: Array
    scales: Array

    def log_terms(self, x: Array, log: Array) -> Array:
        """A row for each component: the logarithm of its weight times its density."""
        weights, shapes, scales = self
        heights = np.log(weights) - shapes * np.log(scales) - scipy.special.gammaln(shapes)
        return heights[:, None] + np.outer(shapes - 1, log) - np.outer(1 / scales, x)

    def tail(self, x: Array, more: int = 0) -> Array:
        """With ``more=1``, E[X; X > x]."""
        weights, shapes, scales = self
        tails = scipy.special.gammaincc(shapes[:, None] + more, np.outer(1 / scales, x))
        return weights * (shapes * scales) ** more @ tails

    def _stop_loss_gaps(self, source: Classes) -> Array:
        return abs(
            self.tail(source.ends, 1) - source.ends * self.tail(source.ends) - source.stop_loss
        )

    def stop_loss_error(self, source: Classes) -> float:
        """The largest, in units of the mean."""
        return float(self._stop_loss_gaps(source).max(initial=0)) / source.mean

    def distance(self, source: Classes) -> float:
        """The area between the stop-loss premiums, which decides ruin from a large capital, counts
        beside their largest gap."""
        gaps, body = self._stop_loss_gaps(source), abs(self.tail(source.ends) - source.tail)
        widths = np.diff(source.ends, prepend=0) * (source.ends < source.reach)
        area = gaps @ widths / (source.stop_loss @ widths or 1)
        return (
            gaps.max(initial=0) / source.mean
            + _AREA_WEIGHT * area
            + _BODY_WEIGHT * body.max(initial=0)
        )


def _shapes(importance: Array, gaps: Array, phases: int) -> Array:
    """Each further phase goes where it adds most to the likelihood, times the importance.

    ``gaps`` is log(mean) - mean(log) of each component's share of the source.
    """
    k = np.arange(1, phases - len(gaps) + 1)
    gains = importance[:, None] * ((k + 1) * np.log1p(1 / k) - 1 - gaps[:, None])
    best = np.argsort(-gains, axis=None, kind="stable")[: len(k)]
    owners = best[gains.ravel()[best] > 0] // max(len(k), 1)
    return np.bincount(owners, minlength=len(gaps)).astype(float) + 1


class _Trial(NamedTuple):
    law: Erlangs
    leaning: float | None
    """A component's importance is its weight times its mean to this power; None keeps the
    shapes."""

    def improved(self, source: Classes, phases: int, steps: int) -> "_Trial":
        law, log = self.law, np.log(source.x)
        columns = np.column_stack([np.ones_like(log), source.x, log]) * source.masses[:, None]
        for step in range(steps):
            terms = law.log_terms(source.x, log)
            shares = np.exp(terms - terms.max(axis=0))
            sums = shares / shares.sum(axis=0) @ columns
            kept = sums[:, 0] > _LOST
            (weights, moments, logs), shapes = sums[kept].T, law.shapes[kept]
            means = moments / weights
            if self.leaning is not None and step % _RESHAPING == _RESHAPING - 1:
                importance = weights * means**self.leaning
                shapes = _shapes(importance, np.log(means) - logs / weights, phases)
            before, law = law, Erlangs(weights, shapes, means / shapes)
            if kept.all() and step % _RESHAPING == _RESHAPING - 1:
                changes = np.r_[law.scales / before.scales, weights / before.weights] - 1
                if abs(changes).max() < _SETTLED:
                    break
        return _Trial(law, self.leaning)


def _starts(source: Classes, phases: int, has_shapes: bool) -> Iterator[_Trial]:
    """Means spread evenly in the logarithm, up to where little of the source's mean is left."""
    low = source.x[np.searchsorted(np.cumsum(source.masses), 0.1)]
    left = np.cumsum((source.masses * source.x)[::-1])[::-1] / source.mean
    highs = {source.x[np.flatnonzero(left > share)[-1]] for share in (0.03, 1e-3, 1e-5)}
    counts = {1, 2, 3, 4, 5, 6, 8, 11, 15, phases} if has_shapes else {phases}
    for count in sorted(count for count in counts if count <= phases):
        for high in sorted(highs):
            means = np.geomspace(low, max(high, 2 * low), count)
            nearest = abs(np.log(source.x / means[:, None])).argmin(axis=0)
            weights = np.bincount(nearest, source.masses, count) + source.masses.min()
            shapes = np.floor((phases + np.arange(count)[::-1]) / count)
            law = Erlangs(weights / weights.sum(), shapes, means / shapes)
            leanings = (None,) if count == phases else _LEANINGS if count > 1 else (0,)
            yield from (_Trial(law, leaning) for leaning in leanings)


def fitted_erlangs(source: Classes, phases: int, has_shapes: bool) -> Erlangs:
    """Of at most so many phases in all; without shapes, a mixture of exponentials."""
    trials = list(_starts(source, phases, has_shapes))
    with Progress("fitting phases") as progress:
        for steps, kept in _ROUNDS:
            for i, trial in enumerate(trials):
                trials[i] = trial.improved(source, phases, steps)
                progress.update()
            trials = sorted(trials, key=lambda trial: trial.law.distance(source))[:kept]
    return _merged(trials[0].law)


def _merged(law: Erlangs) -> Erlangs:
    """Components that have run together become one."""
    order = np.lexsort((law.scales, law.shapes))
    weights, shapes, scales = (column[order] for column in law)
    is_new = np.r_[True, (np.diff(shapes) > 0) | (np.diff(np.log(scales)) > _SAME_SCALE)]
    total, moment = (np.bincount(np.cumsum(is_new) - 1, w) for w in (weights, weights * scales))
    return Erlangs(total.astype(float), shapes[is_new], moment / total)
