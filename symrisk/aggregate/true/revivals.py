"""The frequencies at which data comes back into phase: lattices that it lies on, or nearly so.

Losses in whole units stay so after a change of currency, and their total's cdf has steps of that
size. A lattice of the FFT that is coarser smooths them, and two such lattices agree with one
another. So the steps are looked for in the data, and their height is added to the error.
Nearly constant claims make such steps too.
"""

import numpy as np

from symrisk.precision.doubles import Array

_SCAN_POINTS = 2**22
_OVERSAMPLING = 4
_BULK = 0.8  # the scan leaves out the largest sizes, whose peaks would be too narrow for it
_IN_PHASE = 0.6  # the share of the mass that a peak of the transform has to reach
_DECIMAL_UNITS = np.outer(10.0 ** np.arange(-9, 1), [1, 2, 2.5, 5]).ravel()


def _sharpened(frequency: float, points: Array, masses: Array) -> float:
    """By fitting a line to the phases.

    Four Gauss-Newton steps on the weighted squares of the phases; sines tame the outliers.
    """
    centred = points - np.average(points, weights=masses)
    for _ in range(4):
        turns = np.exp(1j * frequency * points)
        phases = np.sin(np.angle(turns) - np.angle(np.sum(masses * turns)))
        frequency -= np.sum(masses * centred * phases) / np.sum(masses * centred**2)
    return frequency


def _scanned(points: Array, masses: Array) -> list[float]:
    """The highest peak of each octave, if it is high."""
    from scipy import fft

    step = _OVERSAMPLING * points[-1] / _SCAN_POINTS
    spectrum = abs(fft.rfft(np.bincount(np.rint(points / step).astype(int), masses), _SCAN_POINTS))
    octaves = (2**k for k in range(4, _SCAN_POINTS.bit_length() - 3))
    peaks = (first + int(spectrum[first : 2 * first].argmax()) for first in octaves)
    strong = (peak for peak in peaks if spectrum[peak] > _IN_PHASE * spectrum[0])
    return [_sharpened(2 * np.pi * k / (step * _SCAN_POINTS), points, masses) for k in strong]


def revival_frequencies(points: Array, masses: Array) -> Array:
    """Of ascending positive atoms: round units, their least gaps, and what a scan finds."""
    if not points.size:
        return points
    bulk = slice(int(np.searchsorted(np.cumsum(masses), _BULK * masses.sum())) + 1)
    size, gaps = points[bulk][-1], np.diff(np.r_[0, points])
    least_gap = gaps[gaps > 1e-12 * points].min()
    units = np.r_[_DECIMAL_UNITS * 10.0 ** np.floor(np.log10(size)), least_gap / np.arange(1, 7)]
    found = _scanned(points[bulk], masses[bulk]) if len(np.unique(points[bulk])) > 1 else []
    return np.r_[2 * np.pi / units, [frequency for frequency in found if frequency > 0]]
