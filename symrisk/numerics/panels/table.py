"""The polynomials, and what doubles give of them."""

import math
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import legendre

from symrisk.precision.doubles import Array

TERMS = 24
gauss_rule = cache(legendre.leggauss)

_NARROW, _JUMP, _VISIBLE = 2.0**-11, 1e-8, 1e-18
_SMOOTH_ORDERS = 4
_FADE = 6  # erfc(6) is below a roundoff
_POINTS_AT_ONCE = 2**14


def _series(rows: np.ndarray, panel: np.ndarray, t: Array) -> Array:
    """Clenshaw's sum of each point's Legendre series; ``rows`` has one row a degree."""
    values = np.empty(t.shape)
    for first in range(0, len(t), _POINTS_AT_ONCE):
        part = slice(first, first + _POINTS_AT_ONCE)
        values[part] = legendre.legval(t[part], rows[:, panel[part]], tensor=False)
    return values


@dataclass(frozen=True, eq=False)
class Panels:
    """A density from 0 to the last edge, as a Legendre series between each two edges."""

    edges: Array
    coefficients: Array
    """One row a panel."""
    error: float
    """An estimate of the integral of its error, over its mass."""
    power: float = math.inf
    """Beyond the last edge the density falls like x to minus this; that part is left out."""
    is_whole: bool = True
    """Whether the density ends at the last edge."""

    @cached_property
    def halves(self) -> Array:
        return np.diff(self.edges) / 2

    @cached_property
    def masses(self) -> Array:
        return 2 * self.halves * self.coefficients[:, 0]

    @property
    def last_height(self) -> float:
        """x*f(x) at the last edge."""
        return max(float(self.edges[-1] * self.coefficients[-1].sum()), 1e-300)

    def _located(self, x: Array) -> tuple[np.ndarray, Array]:
        panel = (np.searchsorted(self.edges, x, "right") - 1).clip(0, len(self.halves) - 1)
        return panel, ((x - self.edges[panel]) / self.halves[panel] - 1).clip(-1, 1)

    @cached_property
    def _rows(self) -> Array:
        return np.ascontiguousarray(self.coefficients.T)

    def density(self, x: Array) -> Array:
        values = _series(self._rows, *self._located(x.ravel())).reshape(x.shape)
        return np.where((x >= 0) & (x < self.edges[-1]), np.maximum(values, 0), 0.0)

    def mass(self, x: Array, above: bool) -> Array:
        """Its share below or above the points."""
        (panel, t), masses = self._located(x.ravel()), self.masses
        inside = _series(legendre.legint(self._rows, lbnd=1 if above else -1), panel, t)
        others = np.r_[masses[:0:-1].cumsum()[::-1], 0] if above else np.r_[0, masses.cumsum()]
        values = (others[panel] + abs(inside) * self.halves[panel]).reshape(x.shape) / masses.sum()
        values = np.where(x >= self.edges[-1], float(not above), values)
        return np.where(x <= 0, float(above), np.minimum(values, 1))

    def sample(self, size: int, generator: np.random.Generator) -> Array:
        """By rejection from a bound on each panel."""
        tops = abs(self.coefficients).sum(axis=1)
        areas, kept = np.cumsum(tops * self.halves), np.empty(0)
        while kept.size < size:
            count = int(min((size - kept.size) * 2 * areas[-1] / self.masses.sum(), 1e6)) + 10
            panel = np.searchsorted(areas, generator.random(count) * areas[-1])
            t = generator.uniform(-1, 1, count)
            is_kept = generator.random(count) * tops[panel] < _series(self._rows, panel, t)
            kept = np.r_[kept, (self.edges[panel] + self.halves[panel] * (1 + t))[is_kept]]
        return kept[:size]

    def atoms(self, edges: Array) -> tuple[Array, Array]:
        """Gauss's points and masses between these edges and its own, one row an interval."""
        edges = np.union1d(edges, self.edges[(edges[0] < self.edges) & (self.edges < edges[-1])])
        (nodes, weights), halves = gauss_rule(TERMS), np.diff(edges)[:, None] / 2
        points = edges[:-1, None] + halves * (1 + nodes)
        return points, self.density(points) * halves * weights

    @cached_property
    def kinks(self) -> Array:
        """Where it is not smooth: at narrow panels, where two disagree, and at a true end."""
        heights, inner = abs(self.coefficients).sum(axis=1), self.edges[1:-1]
        width = np.minimum(self.halves[:-1], self.halves[1:])
        is_rough = width < _NARROW * inner
        for order in range(_SMOOTH_ORDERS):
            rows = legendre.legder(self._rows, order)
            left = rows.sum(axis=0)[:-1] * (width / self.halves[:-1]) ** order
            right = (rows[::2].sum(axis=0) - rows[1::2].sum(axis=0))[1:] * (
                width / self.halves[1:]
            ) ** order
            is_rough |= abs(left - right) > _JUMP * 10**order * (heights[:-1] + heights[1:])
        is_rough &= (heights[:-1] + heights[1:]) * inner > _VISIBLE * self.masses.sum()
        is_rough &= inner > 2 * self.edges[1] * (self.edges[1] < _VISIBLE * self.edges[-1])
        places = np.r_[inner[is_rough], self.edges[-1:][: self.is_whole]]
        return places[np.r_[np.diff(np.log(places)) > 0.01, True][: len(places)]]

    def fourier(
        self, start: float, abscissa: float, frequencies: Array, fade: float = 0
    ) -> tuple[Array, Array, float]:
        """Roughly, the transforms of f(start + y) and y*f(start + y), and the size of their terms.

        By Filon's rule: a Legendre polynomial's transform is a spherical Bessel function. With
        ``fade``, the density is smoothly brought in over that length, which hides how it starts.
        """
        from scipy.special import erfc, spherical_jn

        edges = np.r_[start, self.edges[self.edges > start]]
        if abscissa:
            even = start + np.arange(200) * 4 / abs(abscissa)
            edges = np.union1d(edges, even[even < edges[-1]])
        edges = np.union1d(edges, start + np.linspace(0, fade, 2 * _FADE + 1))
        points, masses = self.atoms(edges)
        if fade:
            masses *= erfc(_FADE * (1 - 2 * (points - start) / fade)) / 2
        masses *= np.exp(np.minimum(-abscissa * (points - start), 600))
        sizes = masses.sum(axis=1)
        live = sizes > _VISIBLE * sizes.sum()
        halves, y = np.diff(edges)[live] / 2, points[live] - start
        degrees, middles = np.arange(TERMS), edges[:-1][live] + halves - start
        basis = legendre.legvander(gauss_rule(TERMS)[0], TERMS - 1) * (2 * degrees + 1)
        waves = spherical_jn(degrees, np.multiply.outer(frequencies, halves)[..., None])
        waves = waves * np.exp(-1j * np.outer(frequencies, middles))[..., None] * (-1j) ** degrees
        plain, weighted = (
            np.einsum("fpk,pk->f", waves, np.einsum("pn,nk->pk", terms, basis))
            for terms in (masses[live], masses[live] * y)
        )
        return plain, weighted, float(sizes.sum())
