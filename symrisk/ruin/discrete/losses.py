"""A period's loss on a lattice, in doubles, tilted so that its tail keeps its digits."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy

from symrisk.aggregate.chernoff import LARGEST_EXPONENT, least
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.cells import spread_pieces
from symrisk.laws.numerics import NumericLaw, limited_moment_of
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import ROUNDOFF, Array
from symrisk.surplus.periods import Periods

MOST_TRANSFORMS = 16
"""A total of more factors is multiplied out, which takes the square of the points."""
_LOG_WRAPPED = -38.0
_LOG_UNDERFLOW = -700.0
_MOMENT_BITS = 192
_MARGIN = 72  # cells beyond the cap that is asked for, for interpolation
_CIRCLE = 4  # times the cap


def rational_premium(model: Periods) -> sympy.Rational:
    """An irrational one as a double."""
    return sympy.Rational(
        model.premium if model.premium.is_Rational else DOUBLES.number(model.premium)
    )


def product(first: Array, second: Array) -> Array:
    from scipy import fft

    length = len(first) + len(second) - 1
    size = fft.next_fast_len(length, real=True)
    return fft.irfft(fft.rfft(first, size) * fft.rfft(second, size), size)[:length]


def tilted(values: Array, tilt: float, first: int = 0) -> Array:
    """Each times ``exp(tilt*position)``, which alone may overflow."""
    with np.errstate(divide="ignore"):
        logarithms = np.log(abs(values)) + tilt * (first + np.arange(len(values)))
    return np.sign(values) * np.exp(logarithms)


def _spread(law: NumericLaw, unit: sympy.Rational, cap: int) -> Array:
    """min(X, cap) with its mean kept. An atom goes to four points, which adds no variance."""
    points, masses = law.atom_arrays
    position = np.minimum(points / float(unit), cap)
    below = np.floor(position * (1 + 8 * ROUNDOFF)).astype(int)
    t = position - below
    t *= t > 8 * ROUNDOFF * position
    bend = t * (1 - t) / 6 * (below > 0)
    left, right = -bend * (2 - t), -bend * (1 + t)
    shares = left, 1 - t - 2 * left + right, t + left - 2 * right, right
    places = np.maximum(np.add.outer(np.arange(-1, 3), below), 0)
    spread = np.bincount(places.ravel(), np.ravel(np.array(shares) * masses), cap + 3).astype(float)
    if law.pieces:
        spread[: cap + 1] += spread_pieces(law.pieces, unit, cap)
    return np.trim_zeros(spread, "b")


def _log_sum(masses: Array, t: float) -> float:
    places = np.flatnonzero(masses)
    exponents = np.log(abs(masses[places])) + t * places
    total = np.sum(np.sign(masses[places]) * np.exp(exponents - exponents.max()))
    return float(exponents.max() + math.log(total)) if total > 0 else math.inf


class Tilted(NamedTuple):
    """Of the loss Y, from minus the premium to the cap; the j-th is times ``exp(tilt*j)``."""

    masses: Array
    tails: Array
    """P(Y >= j)"""
    stop_losses: Array
    """The sum of the tails from j on, for j >= 0."""
    tilt: float
    is_damped: bool


class Losses:
    """The premium has so many whole ``cells``. Claims stop at ``cap``, which is harmless below
    it."""

    def __init__(self, model: Periods, unit: sympy.Rational, cap: int) -> None:
        cap += _MARGIN
        self._model, self._unit, self._cap, factors = model, unit, cap, model.factors
        income = rational_premium(model) / unit
        self.cells, self._income, self.unit = int(income), float(income), float(unit)
        self._plan, self._whole = None, None
        if len(factors.factors) > MOST_TRANSFORMS:
            self._plan = model.total.lattice_plan(self._unit)
            length = self._plan.capped_length(_LOG_UNDERFLOW, cap)
            self._whole = self._plan.probabilities(DOUBLES, length, cap)
        else:
            self._claims = [_spread(law, self._unit, cap) for law in factors.laws]
            self._whole = self._claims[0] if model.law else None

    def cgf(self, t: float) -> float:
        """log E[exp(t*Y)]"""
        if self._whole is not None:
            return _log_sum(self._whole, t) - t * self._income
        logarithms = [_log_sum(masses, t) for masses in self._claims]
        if max(logarithms) > LARGEST_EXPONENT:
            return math.inf
        pairs = zip(self._model.factors.factors, np.exp(logarithms), strict=True)
        return float(sum(f.counts.log_pgf_bound(z) for f, z in pairs)) - t * self._income

    @cached_property
    def most_tilt(self) -> float:
        """At which nothing wraps around the circle, by Chernoff's bound; it may be negative."""
        if self._whole is not None:
            return math.inf
        size = _CIRCLE * (self._cap - _MARGIN + 1)  # so that it holds on finer lattices too

        def room(t: float) -> float:
            return (self.cgf(t) - _LOG_WRAPPED - t * (size - self._income)) / size

        return -least(room, 0.01 / size, LARGEST_EXPONENT)[1]

    def _added_variance(self, law: NumericLaw, masses: Array) -> float:
        """By spreading a claim; for very many of them it would swamp their own."""
        points, shares = law.atom_arrays
        with working_precision(_MOMENT_BITS):
            of_pieces = sum(
                float(limited_moment_of(p, 2, self._cap * self._unit)) for p in law.pieces
            )
        own = shares @ np.minimum(points / self.unit, self._cap) ** 2 + of_pieces / self.unit**2
        return float(masses @ np.arange(len(masses)) ** 2.0 - own)

    def _by_fft(self, tilt: float) -> Array:
        from scipy import fft

        size = fft.next_fast_len(_CIRCLE * self._cap, real=True)
        logarithm = np.zeros(size // 2 + 1, dtype=complex)
        # Sharpening moves a little mass down, which must not wrap around from below 0.
        is_sharpened = not self._model.claim_unit or self._model.claim_unit % self._unit
        is_sharpened = is_sharpened and self.cgf(-1) - self._income < 2 * _LOG_WRAPPED
        bend = 4 * np.sinh(tilt / 2 - 1j * np.pi * np.arange(size // 2 + 1) / size) ** 2
        for factor, masses in zip(self._model.factors.factors, self._claims, strict=True):
            claim = fft.rfft(tilted(masses, tilt), size)
            if is_sharpened:
                claim -= claim * bend * self._added_variance(factor.law, masses) / 2
            logarithm += factor.counts.log_spectrum(claim - 1)
        with np.errstate(under="ignore"):
            return fft.irfft(np.exp(logarithm - tilt * self.cells), size)

    def _beyond_cap(self) -> float:
        """The mean of what the claims exceed it by."""
        if self._plan:
            return self._plan.beyond(self._cap)
        factors, cap = self._model.factors, self._cap * self._unit
        return float(
            factors.expected_counts @ [law.stop_loss(cap) for law in factors.laws] / self._unit
        )

    def at(self, tilt: float, with_mean: bool) -> Tilted:
        """A negative tilt only damps the FFT, and is taken off again."""
        cells, cap, lost, is_damped = self.cells, self._cap, 0.0, tilt < 0
        if self._whole is not None:
            masses = tilted(self._whole, tilt, -cells)
        elif tilt >= 0:
            masses = self._by_fft(tilt)
        else:
            masses, tilt = tilted(self._by_fft(tilt)[:cap], -tilt, -cells), 0.0
            mean = DOUBLES.number(self._model.expected_claims / self._unit) if with_mean else 0
            masses = np.r_[masses, 1 - masses.sum()]
            lost = mean - masses @ np.arange(cap + 1)
        masses = np.r_[masses, np.zeros(max(cap - len(masses), 0))]
        tails = _sums_from(masses, tilt)
        sums = tails[:0]
        if with_mean:
            beyond = np.full(cap - cells, lost if is_damped else self._beyond_cap())
            sums = _sums_from(tails[cells:], tilt)[: cap - cells] + tilted(beyond, tilt)
        return Tilted(masses[:cap], tails[:cap], sums, tilt, is_damped)


def _sums_from(values: Array, tilt: float) -> Array:
    """Tilted sums from each position on, of tilted values. Doubling keeps small ones accurate."""
    sums, span = values.copy(), 1
    while span < len(sums) and tilt * span < -_LOG_UNDERFLOW:
        sums[:-span] += math.exp(-tilt * span) * sums[span:]
        span *= 2
    return sums
