"""The scale function and the ruin probability of claims on a fine lattice, by the FFT; estimated.

Each claim is split between its two neighbours on a lattice of unit h, so that its mean is kept. For
such claims, with a(z) = (discount + intensity*(1 - F(z)))*h/premium, the values at the lattice
points are exactly the coefficients of 1/(premium*(1 - z*exp(a(z)))); see ``of_atoms``.

Splitting a claim adds a variance, which at least doubles when h does. So the error lies between 0
and the gap to the lattice of unit 2h, usually at a third of it. This is the quick route for data.
"""

import math
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.cells import spread
from symrisk.numerics.double_series import running_sums, tail_sums
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import estimated, is_hurried
from symrisk.precision.doubles import ROUNDOFF, Array, Estimate
from symrisk.precision.refine import out_of_reach
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.forcing import Forcing

FIRST_CELLS, QUICK_CELLS, MOST_CELLS = 2**12, 2**18, 2**20
MOST_BITS = 42
_PERIODS = 4  # the circle is so many times as long as the range
_DAMPING = 32.0  # minus the logarithm of what wraps around it
_LARGEST_EXPONENT = 650.0
_NEIGHBOURS = 9  # at one point alone, two lattices may agree by chance
_CAUSE = "each sum of claim sizes makes a kink, and those near this point are too many to sum"


class _Table(NamedTuple):
    """At the points of a lattice. The kinks of single claims are taken out of the values."""

    points: Array
    values: Array
    errors: Array


class LatticeScale:
    def __init__(self, exponent: Exponent, ruin: bool, forcing: Forcing) -> None:
        """Its tables are of the ruin probability, or else of W, from which the forcing goes on."""
        self._forcing = Forcing() if ruin else forcing
        self._exponent, self._law, self._ruin = exponent, exponent.law, ruin
        model = exponent.model
        self._premium, self._rate, self._discount = DOUBLES.vector(
            [model.premium, model.intensity / model.premium, exponent.discount / model.premium]
        )
        drift = 1 - model.expected_claims / model.premium
        # Where x passes an atom, the slope jumps by its mass times this.
        self._kink = self._rate * (DOUBLES.number(drift) if ruin else -1 / self._premium)
        self._finest: dict[sympy.Rational, int] = {}
        self._table = lru_cache(maxsize=8)(self._tabulated)

    def _root(self, tails: Array, discount: float) -> float:
        """The t for which exp(-t*j) makes the j-th value tend to a constant."""
        from scipy.optimize import brentq

        places = np.arange(len(tails))

        def gain(t: float) -> float:
            return (discount - math.expm1(-t) * np.sum(tails * np.exp(-t * places))) / t - 1

        near, far = (-1e-14, -_LARGEST_EXPONENT / len(tails)) if self._ruin else (1e-14, 1e3)
        if gain(near) * gain(far) > 0:
            return far if self._ruin and gain(near) < 0 else 0.0
        return float(brentq(gain, near, far, xtol=1e-9, rtol=1e-9))

    def _on_lattice(self, end: sympy.Rational, cells: int) -> tuple[Array, Array]:
        """The values, and bounds on their rounding errors.

        The series is summed on a circle that is tilted by the growth of the values, and damped
        so that exp(-``_DAMPING``) of them wraps around. The error is 16 times that, and 16
        roundoffs of the mean size of the transform's terms; the factors are margins, not proved.
        """
        from scipy import fft

        unit, size = float(end) / cells, _PERIODS * cells
        tails = tail_sums(spread(self._law, end / cells, cells))[1:-1] * (self._rate * unit)
        tails = tails[: np.flatnonzero(tails)[-1] + 1]
        root = self._root(tails, self._discount * unit)
        if abs(root) * cells > _LARGEST_EXPONENT:
            raise out_of_reach(0, "the value is beyond the range of doubles")
        start = root + _DAMPING / size
        start += 2 / size * (abs(start) * size < 1)  # at 0, two poles cancel
        t = start + 2j * np.pi / size * np.arange(size // 2 + 1)
        step = -np.expm1(-t)
        claims = step * fft.rfft(tails * np.exp(-start * np.arange(len(tails))), size)
        exponent = self._discount * unit + claims - t
        transform = -1 / np.expm1(exponent)
        errors = abs(transform) * (1 + (abs(t) + abs(claims)) * abs(1 - transform))
        if self._ruin:  # of the claims capped at the end, which have a larger drift
            drift = 1 - tails.sum()
            transform, errors = 1 / step - drift * transform, 1 / abs(step) + drift * errors
        growth = np.exp(start * np.arange(cells + 1))
        values = fft.irfft(transform, size)[: cells + 1] * growth
        errors = 16 * ROUNDOFF * errors.mean() * growth + 16 * math.exp(-_DAMPING) * values
        if not self._ruin:
            return values / self._premium, errors / self._premium
        return values + self._rate * self._law.stop_loss(end) / drift * (1 - values), errors

    def _single_claims(self, x: Array, end: float) -> Array:
        """A function with the same kinks as ours has at the atoms below the end."""
        points, masses = (part[self._law.atom_arrays[0] < end] for part in self._law.atom_arrays)
        first = np.searchsorted(points, x)
        return self._kink * (tail_sums(points * masses)[first] - x * tail_sums(masses)[first])

    def _tabulated(self, end: sympy.Rational, cells: int) -> _Table:
        """Richardson's extrapolation from two lattices takes off a third of their gap. The error
        is the other two thirds, plus half a second difference for the interpolation, at its
        largest over ``_NEIGHBOURS`` points.
        """
        from scipy.ndimage import maximum_filter1d

        (values, noise), (coarse, _) = (self._on_lattice(end, n) for n in (cells, cells // 2))
        points = np.linspace(0, float(end), cells + 1)
        gaps = np.interp(points, points[::2], coarse - values[::2])
        values, gaps = values - gaps / 3, abs(gaps) * 2 / 3
        kinks = self._single_claims(points, float(end))
        bends = np.pad(abs(np.diff(values - kinks, 2)), 1, "edge")
        errors = maximum_filter1d(gaps + bends / 2, _NEIGHBOURS) + noise + 8 * ROUNDOFF * abs(kinks)
        return _Table(points, values - kinks, errors)

    def _values(self, table: _Table, x: Array) -> Estimate:
        smooth = np.interp(x, table.points, table.values)
        value = smooth + self._single_claims(x, table.points[-1])
        return Estimate(value, np.interp(x, table.points, table.errors))

    def _slope(self, table: _Table, x: Value) -> Estimate:
        """From the equation, for a law of atoms."""
        count, (points, masses) = self._law.atoms_up_to(x), self._law.atom_arrays
        values, errors = self._values(table, np.maximum(float(x) - np.r_[0, points[:count]], 0))
        weights = np.r_[self._rate + self._discount, -self._rate * masses[:count]]
        at_once = self._rate * masses[count:].sum() * self._ruin
        return Estimate(np.sum(weights * values) - at_once, np.sum(abs(weights) * errors))

    def _integral(self, table: _Table, x: float, times: int) -> Estimate:
        """By the trapezoidal rule, whose error is within that of the interpolation."""
        values, errors = self._values(table, table.points)
        unit, results = table.points[1], []
        for column in (values, errors + np.r_[abs(np.diff(values)), 0] * unit / x):
            for _ in range(times):
                column = np.r_[0, running_sums(column[1:] + column[:-1]) * unit / 2]
            results.append(np.interp(x, table.points, column))
        return Estimate(results[0], results[1] + 4 * abs(results[0]) * (unit / x) ** 2)

    def _weighted(self, table: _Table, x: float, times: int, place: float) -> Estimate:
        """W convolved with the inverse of (s - place)**-times, by the trapezoidal rule."""
        if place * x > _LARGEST_EXPONENT / 2:
            raise out_of_reach(0, "the value is beyond the range of doubles")
        points = np.linspace(0, x, 2 * int(x / table.points[1] / 2) + 3)
        values, errors = self._values(table, x - points)
        weights = points ** (times - 1) * np.exp(place * points) / math.factorial(times - 1)
        fine, coarse = (np.trapezoid((weights * values)[::k], points[::k]) for k in (1, 2))
        error = np.trapezoid(weights * errors, points) + abs(fine - coarse) + 8 * ROUNDOFF * fine
        return Estimate(fine + (fine - coarse) / 3, error)

    def _part(self, table: _Table, x: Value, order: int, lower: int, place: float) -> Estimate:
        """The inverse of s**order/(s - place)**lower times W's transform."""
        if place and lower and order:
            first, second = (self._part(table, x, order - 1, n, place) for n in (lower - 1, lower))
            return Estimate(
                first.value + place * second.value, first.error + abs(place) * second.error
            )
        if place and lower:
            return self._weighted(table, float(x), lower, place)
        if (k := order - lower) < 0:
            return self._integral(table, float(x), -k)
        return self._slope(table, x) if k else self._values(table, np.array(float(x)))

    def _combined(self, table: _Table, x: Value, order: int) -> Estimate:
        if self._forcing.is_polynomial:
            value = self._forcing.continued(float(x), order, DOUBLES.number)
        else:
            value = float(self._forcing.continued(x, order))
        error = 4 * ROUNDOFF * abs(value)
        for size, lower, place in self._poles:
            part = self._part(table, x, order, lower, place)
            value, error = value + size * part.value, error + abs(size) * part.error
        return Estimate(value, error)

    @cached_property
    def _poles(self) -> list[tuple[float, int, float]]:
        return [
            (DOUBLES.number(w), n, DOUBLES.number(place)) for w, n, place in self._forcing.factor
        ]

    def has_order(self, order: int) -> bool:
        is_built = order == 0 or (order == 1 and not self._law.pieces)
        return is_built or (order < 0 and self._forcing.is_polynomial)

    def value(self, x: Value, order: int, bits: int) -> RealBall:
        """The derivative of that order from the right; a negative order integrates from 0.

        Each doubling of the cells is expected to gain two bits. It refuses early where the
        finest lattice would not be enough at that rate.
        """
        end = _end_for(float(x))
        cells = self._finest.get(end, FIRST_CELLS)
        most = QUICK_CELLS if is_hurried() else MOST_CELLS
        while True:
            table, self._finest[end] = self._table(end, cells), cells
            value, error = self._combined(table, x, order)
            reached = math.log2(abs(value) / error) if 0 < error < abs(value) else 0
            if reached >= bits + 1:
                return estimated(float(value), float(error))
            hope = reached + 2 * max(math.log2(most / cells), 0)
            if cells >= most or (reached > 8 and hope < bits - 2):
                raise out_of_reach(min(hope, MOST_BITS, bits), _CAUSE)
            cells = min(most, cells * 2 ** math.ceil((bits + 1 - reached) / 2))

    def doubles(self, x: Array) -> Estimate:
        """At many points that are not negative."""
        value, error, left = np.zeros_like(x), np.zeros_like(x), np.arange(len(x))
        while left.size:  # the nearer points get a finer lattice
            end = _end_for(x[left].max())
            found = self._values(self._table(end, QUICK_CELLS), x[left])
            value[left], error[left] = found
            left = left[(found.error > 1e-8 * abs(found.value)) & (x[left] < float(end) / 16)]
            left = left[x[left] > 0]
        return Estimate(value, error)


def _end_for(x: float) -> sympy.Rational:
    return sympy.Integer(2) ** math.frexp(x)[1]
