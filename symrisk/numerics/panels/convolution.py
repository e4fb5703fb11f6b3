"""The density of a sum."""

import numpy as np

from symrisk.numerics.panels.table import Panels, gauss_rule
from symrisk.precision.doubles import Array

_NODES, _NEGLIGIBLE = 14, 1e-19


def _near_half(near: Panels, far: Panels, y: Array) -> Array:
    """The integral of near(t)*far(y - t) up to y/2, so that t resolves a singularity at 0."""
    own = near.edges[near.edges < y.max() / 2]
    other = far.edges[(y.min() / 2 < far.edges) & (far.edges < y.max())]
    edges = np.c_[np.broadcast_to(own, (len(y), len(own))), y[:, None] - other, y / 2]
    edges = np.sort(edges.clip(0, y[:, None] / 2), axis=1)
    lows, halves = edges[:, :-1], np.diff(edges, axis=1) / 2
    rough = near.density(lows + halves) * far.density(y[:, None] - lows - halves) * halves
    row, column = np.nonzero(rough > _NEGLIGIBLE * rough.sum(axis=1, keepdims=True))
    nodes, weights = gauss_rule(_NODES)
    half = halves[row, column, None]
    t = lows[row, column, None] + half * (1 + nodes)
    terms = near.density(t) * far.density(y[row, None] - t) * half * weights
    return np.bincount(row, terms.sum(axis=1), len(y)).astype(float)


def convolution(first: Panels, second: Panels, y: Array) -> Array:
    """By Gauss's rule between the edges of both."""
    return _near_half(first, second, y) + _near_half(second, first, y)
