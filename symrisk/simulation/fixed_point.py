"""One application of the integral operator, by sampling the first claim."""

from typing import Any, NamedTuple

import numpy as np

from symrisk.precision.doubles import Array
from symrisk.simulation.claim_table import claim_table
from symrisk.simulation.dynamics import Dynamics


class Landing(NamedTuple):
    """Where a claim that does not ruin leaves the surplus and the barrier, and its probability."""

    x: Array
    b: Array
    weight: Array


class Operator:
    """``A(g) = source + contraction * E[weight * g(x, b)]``, where the wait for the claim is
    exponential at the intensity plus the discount.

    ``root`` is that of the dividends that ignore ruin, where they are known: they are a good start,
    and an upper bound.
    """

    def __init__(self, dynamics: Dynamics, root: float | None) -> None:
        self.dynamics, self._root = dynamics, root
        self.rate = dynamics.intensity + dynamics.discount
        self.contraction = dynamics.intensity / self.rate
        self._table = claim_table(dynamics.claims)

    def source(self, x: Array, b: Array) -> Array:
        """The dividends before the first claim."""
        return self.dynamics.annuity(b, self.dynamics.meeting(x, b), self.rate)

    def land(self, x: Array, b: Array, wait: Array, level: Array) -> Landing:
        """``level`` is uniform, and picks the claim among those that leave a surplus."""
        barrier = b + (self.dynamics.slope or 0.0) * wait
        before = np.minimum(self.dynamics.grown(x, wait), barrier)
        weight = self._table.cdf(before)
        return Landing(np.maximum(before - self._table.inverse(level * weight), 0), barrier, weight)

    def wait(self, level: Array) -> Array:
        return -np.log1p(-level) / self.rate

    def ceiling(self, x: Array, b: Array) -> Any:
        """An upper bound of the fixed point."""
        if self._root is not None:
            return np.exp(-self._root * (b - x)) / self._root
        return self.dynamics.annuity(b, self.dynamics.meeting(x, b), self.dynamics.discount)

    def start(self, x: Array, b: Array) -> Any:
        return self.ceiling(x, b) * (self._root is not None)


def stratified(generator: np.random.Generator, *shape: int) -> Array:
    """Uniform numbers; along the last axis, one from each of equally many cells, shuffled."""
    cells = generator.permuted(np.broadcast_to(np.arange(shape[-1]), shape), axis=-1)
    return np.minimum((cells + generator.random(shape)) / shape[-1], 1 - 2.0**-53)
