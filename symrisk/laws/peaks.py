"""Where a claim law is concentrated: its atoms, and its pieces of a nearly constant size."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from symrisk.laws.numerics import NumericLaw
from symrisk.precision.doubles import Array

_NARROW = 0.25  # a standard deviation, over the mean


class Peaks(NamedTuple):
    points: Array
    masses: Array
    deviations: Array

    def transform(self, frequency: float) -> complex:
        """With each peak taken as normal."""
        exponents = -1j * frequency * self.points - (frequency * self.deviations) ** 2 / 2
        return complex(np.sum(self.masses * np.exp(exponents)))


def atoms_of(law: NumericLaw) -> Peaks:
    points, masses = law.atom_arrays
    return Peaks(points, masses, np.zeros(len(points)))


@lru_cache(maxsize=4)
def peaks_of(law: NumericLaw) -> Peaks:
    narrow = [row for row in law.piece_sizes() if row[2] < _NARROW * row[0]]
    return Peaks(*map(np.append, atoms_of(law), np.reshape(narrow, (-1, 3)).T))
