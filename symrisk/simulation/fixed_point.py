"""One application of the integral operator, by sampling the first claim."""

from typing import NamedTuple

import numpy as np

from symrisk.precision.doubles import Array
from symrisk.simulation.claim_table import claim_table
from symrisk.simulation.dynamics import Dynamics

_BELOW_ONE = 1 - 2.0**-53
_SLOWEST = 1e-6  # of the true rate: tilted waits need a positive one


class Landing(NamedTuple):
    """Where a claim that does not ruin leaves the surplus and the barrier, and its probability."""

    x: Array
    b: Array
    weight: Array


class Operator:
    """``A(g) = source + contraction * E[weight * g(x, b)]``, where the wait for the claim is
    exponential at the intensity plus the discount.

    ``root`` is that of the dividends that ignore ruin, where they are known: they are a good start,
    and an upper bound. With ``tilt``, waits and claims are drawn in proportion to those dividends.
    Far below the barrier the value comes from rare long waits, which plain samples would miss.

    In the supremum norm A contracts by intensity/(intensity + discount). So n iterations leave
    at most the n-th power of that, times the ``ceiling``.
    """

    def __init__(self, dynamics: Dynamics, root: float | None, tilt: bool) -> None:
        self.dynamics, self._root = dynamics, root
        self.rate = dynamics.intensity + dynamics.discount
        self.contraction = dynamics.intensity / self.rate
        self._table, self._slow = claim_table(dynamics.claims), self.rate
        if tilt and root is not None:
            self._table = self._table.tilted(root)
            closing = dynamics.premium - (dynamics.slope or 0.0)
            self._slow = max(self.rate - root * closing, _SLOWEST * self.rate)

    def source(self, x: Array, b: Array) -> Array:
        """The dividends before the first claim."""
        return self.dynamics.annuity(b, self.dynamics.meeting(x, b), self.rate)

    def land(self, x: Array, b: Array, wait: Array, level: Array) -> Landing:
        """``level`` is uniform, and picks the claim among those that leave a surplus."""
        barrier = b + (self.dynamics.slope or 0.0) * wait
        before = np.minimum(self.dynamics.grown(x, wait), barrier)
        weight = self._table.cdf(before)
        level = level * weight
        left = np.maximum(before - self._table.inverse(level), 0)
        return Landing(left, barrier, weight * self._table.ratio(level))

    def masses(self, meeting: Array) -> tuple[Array, Array]:
        """Of the drawn waits that end before the barrier is reached, and after."""
        exponent = -self._slow * meeting
        return -np.expm1(exponent) * (self.rate / self._slow), np.exp(exponent)

    def early_wait(self, mass: Array) -> Array:
        return -np.log1p(-np.minimum(mass * (self._slow / self.rate), _BELOW_ONE)) / self._slow

    def wait(self, level: Array) -> Array:
        return -np.log1p(-np.minimum(level, _BELOW_ONE)) / self.rate

    def untilted(self, wait: Array, meeting: Array) -> Array:
        """The true density of a wait over the one that it was drawn from."""
        return np.exp((self._slow - self.rate) * np.minimum(wait, meeting))

    def step(self, x: Array, b: Array, for_wait: Array, for_claim: Array) -> Landing:
        """From two uniform numbers."""
        meeting = self.dynamics.meeting(x, b)
        early, late = self.masses(meeting)
        mass = for_wait * (early + late)
        beyond = np.maximum(mass - early, 0) / np.maximum(late, 1e-300)
        wait = np.where(mass < early, self.early_wait(mass), meeting + self.wait(beyond))
        x, b, weight = self.land(x, b, wait, for_claim)
        return Landing(x, b, weight * (early + late) * self.untilted(wait, meeting))

    def importance(self, x: Array, b: Array) -> Array:
        """The logarithm of the ceiling's shape; flat where it is not known."""
        return (self._root or 0.0) * (x - b)

    def ceiling(self, x: Array, b: Array) -> Array:
        """An upper bound of the fixed point."""
        if self._root is not None:
            return np.exp(-self._root * (b - x)) / self._root
        return self.dynamics.annuity(b, self.dynamics.meeting(x, b), self.dynamics.discount)

    def start(self, x: Array, b: Array) -> Array:
        return self.ceiling(x, b) * (self._root is not None)


def stratified(generator: np.random.Generator, *shape: int) -> Array:
    """Uniform numbers; along the last axis, one from each of equally many cells, shuffled."""
    cells = generator.permuted(np.broadcast_to(np.arange(shape[-1]), shape), axis=-1)
    return np.minimum((cells + generator.random(shape)) / shape[-1], _BELOW_ONE)
