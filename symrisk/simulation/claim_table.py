"""Any claim law's distribution function and its inverse, as a fine broken line in doubles."""

from copy import copy
from functools import lru_cache

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.base import ClaimLaw
from symrisk.precision.arrays import ArrayFunction
from symrisk.precision.doubles import Array

_KNOTS, _DRAWS_A_KNOT = 4_096, 16
_TAIL_KNOTS, _TAIL_REACH = 200, 1e4  # on each side: among the last draws, and so far beyond them


class ClaimTable:
    """Knots sit at about equal steps of probability, and closer in both tails.

    A fixed sample only places the knots; the levels there are the law's own. So the line is off
    by at most the mass between two knots, about 1/4096, and by its square where the density is
    smooth.
    """

    _ratios: Array | None = None

    def __init__(self, claims: ClaimLaw) -> None:
        atoms, pieces = claims.parts()
        points, masses = DOUBLES.vector(atoms), DOUBLES.vector(atoms.values())
        draws = np.sort(claims.sample(_DRAWS_A_KNOT * _KNOTS, seed=0))
        stretch = np.geomspace(1, _TAIL_REACH, _TAIL_KNOTS)
        edges = [*draws[:_TAIL_KNOTS], *draws[-_TAIL_KNOTS:]]
        edges += [*(draws[0] / stretch), *(draws[-1] * stretch)]
        ends = DOUBLES.vector(piece.end for piece in pieces if piece.end is not None)
        knots = np.unique(
            [0, *points, *ends, *([*draws[::_DRAWS_A_KNOT], *edges] if pieces else [])]
        )
        y, below = sympy.Dummy(), np.zeros(len(knots))
        for weight, law, shift, end in pieces:
            tail = ArrayFunction(weight * law.tail_formula(shift + y), [y], "the claims' tail")
            last = np.inf if end is None else DOUBLES.number(end)
            below += tail(0.0) - tail(np.minimum(knots, last))
        jumps = np.zeros(len(knots))
        np.add.at(jumps, np.searchsorted(knots, points), masses)
        after = below + jumps.cumsum()
        self._sizes = np.repeat(knots, 2)
        self._levels = np.maximum.accumulate(np.column_stack([after - jumps, after]).ravel())

    def tilted(self, rate: float) -> "ClaimTable":
        """With the masses times about exp(-rate*size), and not scaled to add up to 1."""
        table, middles = copy(self), (self._sizes[1:] + self._sizes[:-1]) / 2
        factors = np.exp(-np.minimum(rate * middles, 200))
        table._levels = np.append(0, np.cumsum(np.diff(self._levels) * factors))
        table._ratios = 1 / factors
        return table

    def ratio(self, level: Array) -> Array | float:
        """The law's density over this table's, at the size with that level."""
        if self._ratios is None:
            return 1.0
        return self._ratios[np.searchsorted(self._levels, level).clip(1, len(self._ratios)) - 1]

    def cdf(self, x: Array) -> Array:
        return np.interp(x, self._sizes, self._levels)

    def inverse(self, level: Array) -> Array:
        return np.interp(level, self._levels, self._sizes)


@lru_cache(maxsize=8)
def claim_table(claims: ClaimLaw) -> ClaimTable:
    return ClaimTable(claims)
