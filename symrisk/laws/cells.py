"""A claim law on the cells of a lattice, in doubles that keep their relative accuracy.

Differences of neighbouring tails would cancel, so a density is integrated over each cell by
Gauss's rule, whose weights are positive. A cell on which no pair of rules agrees is done in balls.
"""

from functools import cache, lru_cache, partial

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.base import Piece
from symrisk.laws.numerics import NumericLaw
from symrisk.precision import balls, doubles
from symrisk.precision.balls import Value
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.doubles import Array, Estimate
from symrisk.precision.progress import Progress
from symrisk.precision.rounding import to_double

_X = sympy.Dummy("x")
_POSITIVE = sympy.Dummy("x", positive=True)
_RULES = ((2, 3), (5, 8), (16, 24), (64, 96))
_RULE_TOLERANCE = 1e-13  # between two rules; the finer one is far better than that
_DENSITY_TOLERANCE = 2e-11  # for a bound on the rounding error, which is some ten times too large
_SUM_TOLERANCE = 1e-10
_NEAR_UNDERFLOW = 1e-315
_NODES_AT_ONCE = 2**16
_BITS = 128


@lru_cache(maxsize=64)
def _formulas(piece: Piece) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
    density = piece.weight * piece.law._density_formula(piece.shift + _POSITIVE)
    return piece.tail_formula(_X), piece.excess_formula(_X), density


@lru_cache(maxsize=256)
def _at_edge(formula: sympy.Expr, x: sympy.Expr, bits: int) -> Value:
    """Neighbouring cells share their edges."""
    return balls.evaluate(formula, {_X: balls.number(x)})


_gauss_rule = cache(np.polynomial.legendre.leggauss)


class Cells:
    """The cells of a piece. The k-th runs from ``(k + offset)*unit`` for one unit."""

    def __init__(self, piece: Piece, unit: sympy.Expr, offset: sympy.Expr = sympy.S.Zero) -> None:
        self._piece, self._unit, self._offset = piece, unit, offset
        self._tail, self._excess, self._density = _formulas(piece)

    def _within(self, formula: sympy.Expr, x: sympy.Expr) -> Value:
        if self._piece.end is not None and x >= self._piece.end:
            return balls.rational(0)
        return _at_edge(formula, max(x, sympy.S.Zero), working_bits())

    def beyond(self, k: int) -> Value:
        """The mass from the k-th cell on."""
        return self._within(self._tail, (k + self._offset) * self._unit)

    def _share(self, k: int, upper: bool) -> Value:
        low = (k + self._offset) * self._unit
        excess = self._within(self._excess, low) - self._within(self._excess, low + self._unit)
        mean = excess / balls.number(self._unit)
        return mean - self.beyond(k + 1) if upper else self.beyond(k) - mean

    def _in_balls(self, k: int) -> list[float]:
        if self._offset != 0:
            return [to_double(lambda: self.beyond(k) - self.beyond(k + 1)), 0.0]
        return [to_double(partial(self._share, k, upper)) for upper in (False, True)]

    def _by_rule(self, cells: Array, size: int) -> tuple[Array, Array]:
        """Both shares of each cell, and a bound on their rounding errors."""
        nodes, weights = _gauss_rule(size)
        unit, offset = DOUBLES.vector([self._unit, self._offset])
        x = np.add.outer((1 + nodes) / 2 + offset, cells) * unit
        value, error = doubles.estimate(self._density, {_POSITIVE: Estimate(x, 0.0)})
        hats = np.stack([1 - nodes, 1 + nodes]) * weights * unit / 4
        # Not a matrix product: beside busy processes, the threads of BLAS make it slow.
        shares = np.einsum("hn,nc->hc", hats, np.broadcast_to(value, x.shape))
        return shares, np.einsum("n,nc->c", hats.sum(axis=0), np.broadcast_to(error, x.shape))

    def _by_rules(self, shares: Array, cells: Array, progress: Progress) -> Array:
        """Fills in what it can, and returns the other cells.

        A cell is done when two Gauss rules agree to ``_RULE_TOLERANCE`` of its mass, and the
        bound on the density's rounding is within ``_DENSITY_TOLERANCE``. Agreement is a
        heuristic, which ``_mend`` backs with the exact mass of all cells.
        """
        for coarse, fine in _RULES:
            left = [cells[:0]]
            for first in range(0, len(cells), _NODES_AT_ONCE // fine):
                part = cells[first : first + _NODES_AT_ONCE // fine]
                with np.errstate(all="ignore"):
                    (rough, _), (sharp, error) = (self._by_rule(part, n) for n in (coarse, fine))
                    mass, gap = sharp.sum(axis=0), abs(sharp - rough).sum(axis=0)
                    is_good = error <= _DENSITY_TOLERANCE * mass + _NEAR_UNDERFLOW
                    is_good &= gap <= _RULE_TOLERANCE * mass + error + _NEAR_UNDERFLOW
                shares[:, part[is_good]] = sharp[:, is_good]
                left.append(part[~is_good])
                progress.update()
            cells = np.concatenate(left)
        return cells

    def _cell_of(self, x: sympy.Expr) -> int:
        return int(sympy.floor(x / self._unit - self._offset))

    def _mend(self, shares: Array, low: int, high: int) -> None:
        """Both rules can miss a peak that is much narrower than a cell; the total shows that."""
        with working_precision(_BITS):
            exact = balls.as_ball(self.beyond(low) - self.beyond(high))
        mass, doubt, total = float(exact.mid()), float(exact.rad()), shares[:, low:high].sum()
        if abs(total - mass) <= _SUM_TOLERANCE * mass + doubt + _NEAR_UNDERFLOW:
            if doubt < doubles.ROUNDOFF * mass and mass > 1e-290:
                shares[:, low:high] *= mass / total  # removes the error that all cells share
        elif high - low > 1:
            self._mend(shares, low, (low + high) // 2)
            self._mend(shares, (low + high) // 2, high)
        else:
            for k in range(max(low - 1, 0), min(high + 1, shares.shape[1])):
                shares[:, k] = self._in_balls(k)

    def shares(self, count: int) -> Array:
        """Each cell's mass in two rows, as its lower and its upper end get it to keep the mean.

        With an offset, only the sum of the rows has a meaning.
        """
        _, law, shift, end = self._piece
        kinks = [edge - shift for edge in law.density_ends] + [end] * (end is not None)
        used = count if end is None else min(count, self._cell_of(end) + 1)
        kinks = [x for x in kinks if 0 < x < sympy.oo] + [sympy.S.Zero] * (self._offset != 0)
        odd = [k for k in set(map(self._cell_of, kinks)) if k < used]
        shares = np.zeros((2, count))
        with Progress("discretising the claims") as progress:
            left = self._by_rules(shares, np.delete(np.arange(used), odd), progress)
            for k in [*odd, *map(int, left)]:
                shares[:, k] = self._in_balls(k)
                progress.update()
        for low, high in ((0, 1), (1, used))[:used]:
            self._mend(shares, low, high)
        return shares


def spread_pieces(pieces: tuple[Piece, ...], unit: sympy.Expr, cap: int) -> Array:
    """The masses of the points up to ``cap``, which takes all beyond it; the mean is kept."""
    masses = np.zeros(cap + 1)
    for cells in (Cells(piece, unit) for piece in pieces):
        lower, upper = cells.shares(cap)
        masses += np.r_[lower, to_double(partial(cells.beyond, cap))] + np.r_[0, upper]
    return masses


def spread(law: NumericLaw, unit: sympy.Expr, cap: int) -> Array:
    """The same for a whole law."""
    points, masses = law.atom_arrays
    position = np.minimum(points / DOUBLES.number(unit), cap)
    below = np.floor(position * (1 + 4 * doubles.ROUNDOFF)).astype(int)
    upper = masses * np.maximum(position - below, 0)
    atoms = np.bincount(below, masses - upper, cap + 2) + np.bincount(below + 1, upper, cap + 2)
    return atoms[:-1] + spread_pieces(law.pieces, unit, cap)
