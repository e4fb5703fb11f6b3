"""A law from its PGF on the unit circle, with an estimate of what rounding does to it.

The errors are first-order estimates, not proved bounds. An FFT of n points is taken to lose
log2(2n) roundoffs of the sum of its inputs' sizes, which is the order of the bound in Higham,
Accuracy and Stability of Numerical Algorithms (2002), chapter 24. Each later step carries that
error on.
"""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from symrisk.aggregate.lattice.claims import Window
from symrisk.laws.counting import CountLaw, Spectrum
from symrisk.numerics.double_series import tail_sums
from symrisk.precision.doubles import ROUNDOFF, Array

_PROBE = 1_000  # a difference quotient steps so many times the claims' error
_NEGLIGIBLE = 1e-25  # smaller values of a transform are not probed


class Transform(NamedTuple):
    """Values at the roots of unity, and the size of their errors."""

    values: Spectrum
    errors: Array

    def times(self, other: "Transform") -> "Transform":
        product = self.values * other.values
        carried = self.errors * abs(other.values) + other.errors * abs(self.values)
        return Transform(product, carried + 2 * ROUNDOFF * abs(product))


class Inverse(NamedTuple):
    probabilities: Array
    noise: float
    """Bounds the absolute error of each probability."""
    floor: float
    """Bounds that of their sums too."""


class Circle:
    """The roots of unity of an order of at least ``points``."""

    def __init__(self, points: int) -> None:
        from scipy import fft

        self._fft = fft
        self.size = 2 * int(fft.next_fast_len(points // 2 + 1, real=True))
        self._roundoff = ROUNDOFF * np.log2(2 * self.size)

    @cached_property
    def _angles(self) -> Array:
        return np.linspace(0, np.pi, self.size // 2 + 1)

    def _wrapped(self, values: Array) -> Spectrum:
        if len(values) > self.size:
            values = np.bincount(np.arange(len(values)) % self.size, values).astype(float)
        return self._fft.rfft(values, self.size)

    def offset_from_one(self, weights: Array) -> Transform:
        """The sum of ``weights[j] * (z**j - 1)``.

        Near z = 1 that cancels, and a large count would magnify the error. There it is taken as
        (z - 1) times the transform of the weights' tail sums, which does not cancel.
        """
        weights = np.r_[0.0, weights[1:]]
        total, moment = abs(weights).sum(), np.sum(abs(weights) * np.arange(len(weights)))
        values = self._wrapped(weights) - weights.sum()
        near = self._angles[: np.searchsorted(self._angles * moment, total)]
        tails = self._wrapped(tail_sums(weights)[1:])
        values[: near.size] = (-2 * np.sin(near / 2) ** 2 - 1j * np.sin(near)) * tails[: near.size]
        return Transform(values, self._roundoff * np.minimum(self._angles * moment, total))

    def compound(self, counts: CountLaw, claims: Transform, level: float = 0.0) -> Transform:
        """Divided by ``exp(level)``."""

        def spectrum(w: Spectrum) -> Spectrum:
            return np.exp(counts.log_spectrum(w) - level) if level else counts.spectrum(w)

        values = spectrum(claims.values)
        # The effect of the claims' error is measured, on a step long enough to show.
        sizes = abs(values)
        cancelled = counts.spectrum_cancellation * math.exp(min(-level, 700))
        errors = self._roundoff * (sizes + cancelled)
        live = np.flatnonzero(sizes > _NEGLIGIBLE)
        moved = spectrum(claims.values[live] - _PROBE * claims.errors[live])
        errors[live] += abs(moved - values[live]) / _PROBE
        return Transform(values, errors)

    def product(self, factors: list[Array]) -> Transform:
        """Of laws, in pairs, so that most transforms are short."""
        merges = len(factors)
        while len(factors) > 1:
            pairs = zip(factors[::2], factors[1::2], strict=False)
            merged = [self._convolved(*pair) for pair in pairs]
            factors = merged + factors[2 * len(merged) :]
        values = self._wrapped(factors[0])
        values /= values[0].real
        return Transform(values, self._roundoff * (1 + merges * abs(values)))

    def _convolved(self, first: Array, second: Array) -> Array:
        length = len(first) + len(second) - 1
        if length >= self.size:
            return self._fft.irfft(self._wrapped(first) * self._wrapped(second), self.size)
        size = self._fft.next_fast_len(length, real=True)
        product = self._fft.rfft(first, size) * self._fft.rfft(second, size)
        return self._fft.irfft(product, size)[:length]

    def claims(self, window: Window) -> Transform:
        return self.offset_from_one(np.r_[np.zeros(window.offset), window.values])

    def tilted(self, counts: CountLaw, window: Window, tilt: float) -> tuple[Transform, float]:
        """Of a compound law times ``exp(tilt*k - level)``, with the level that makes its sum 1."""
        weights = np.r_[np.zeros(window.offset), window.values]
        exponents = tilt * np.arange(len(weights))
        shift = np.sum(weights * np.expm1(exponents))
        offsets, errors = self.offset_from_one(weights * np.exp(exponents))
        claims = Transform(offsets + shift, errors + 4 * ROUNDOFF * abs(shift))
        level = float(counts.log_spectrum(claims.values[:1])[0].real)
        return self.compound(counts, claims, level), level

    def invert(self, transform: Transform) -> Inverse:
        errors = transform.errors + self._roundoff * abs(transform.values)
        noise = float(2 * errors.sum() / self.size)
        # An error at frequency k adds up to at most 1/k of itself in any run of points.
        in_sums = float(errors[0] + np.sum(errors[1:] / np.arange(1, len(errors))))
        return Inverse(self._fft.irfft(transform.values, self.size), noise, max(noise, in_sums))
