"""The part of a total that has only a few claims, all of them atoms, summed out in doubles.

Those sums are heavy enough to show as steps of the cdf, which no lattice resolves. A sum of n
claims is looked up as two halves, so tables for n/2 claims are enough.
"""

from typing import NamedTuple

import numpy as np

from symrisk.aggregate.true.factors import Factor, Kind
from symrisk.numerics.double_series import running_sums, tail_sums
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import ROUNDOFF, Array

_TIE = 16 * ROUNDOFF  # sums this near one another are taken to be equal
_MOST_CLAIMS = 200
_NEGLIGIBLE = 1e-24
_BITS = 128


class _Sums(NamedTuple):
    """The law of a sum of some claims."""

    points: Array
    masses: Array
    below: Array
    above: Array
    excess: Array
    """At each point."""

    @staticmethod
    def of(points: Array, masses: Array) -> "_Sums":
        above = tail_sums(masses)
        excess = np.r_[tail_sums(np.diff(points) * above[1:-1]), 0]
        return _Sums(np.r_[points, 0], masses, np.r_[0, running_sums(masses)], above, excess)

    def plus(self, points: Array, masses: Array) -> "_Sums":
        sums = np.add.outer(points, self.points[:-1]).ravel()
        order = np.argsort(sums, kind="stable")
        sums, products = sums[order], np.outer(masses, self.masses).ravel()[order]
        starts = np.flatnonzero(np.r_[True, np.diff(sums) > _TIE * sums[1:]])
        return _Sums.of(sums[starts], np.add.reduceat(products, starts))

    def at(self, kind: Kind, x: Array, tie: float) -> Array:
        first = np.searchsorted(self.points[:-1], x + tie, "right")
        if kind == "pmf":
            return self.above[np.searchsorted(self.points[:-1], x - tie)] - self.above[first]
        if kind == "stop_loss":
            return self.excess[first] + (self.points[first] - x) * self.above[first]
        return (self.below if kind == "cdf" else self.above)[first]


class FewClaims:
    """``weights[n]`` times the n-th power of the positive atoms, as far as a budget allows."""

    def __init__(self, factor: Factor, budget: int) -> None:
        points, masses = (part[factor.law.atom_arrays[0] > 0] for part in factor.law.atom_arrays)
        self._sums, self.weights = [_Sums.of(np.zeros(1), np.ones(1))], []
        with working_precision(_BITS):
            at_zero = balls.ball_of(factor.claim_at_zero)
            most = min(_MOST_CLAIMS, factor.counts.largest or _MOST_CLAIMS) * bool(points.size)
            weights = [float(factor.counts.pgf_taylor(n)(at_zero)) for n in range(most + 1)]
        shares = np.array(weights) * masses.sum() ** np.arange(len(weights))
        needed = np.flatnonzero(shares > _NEGLIGIBLE).max(initial=0)
        while 2 * (len(self._sums) - 1) < needed:
            budget -= len(points) * len(self._sums[-1].masses) * (len(self._sums) > 1)
            if budget < 0:
                break
            self._sums.append(self._sums[-1].plus(points, masses))
        count = min(2 * len(self._sums) - 1, needed + 1)
        if shares[1:count].sum() < _NEGLIGIBLE:
            count = 1
        self.weights, self.mass = weights[:count], float(shares[:count].sum())
        self.atom_count = sum(
            n * w * masses.sum() ** (n - 1) for n, w in enumerate(weights[1:count], 1)
        )
        """The mean number of its claims, over the mass of the atoms."""

    def at(self, kind: Kind, x: float) -> float:
        total = 0.0
        for n, weight in enumerate(self.weights):
            half, other = self._sums[n // 2], self._sums[n - n // 2]
            values = other.at(kind, x - half.points[-2::-1], _TIE * x * (n > 1))
            total += weight * float(np.sum(half.masses[::-1] * values))
        return total
