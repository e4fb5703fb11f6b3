"""Proved bounds for ``g = z + k*g``, with a convolution by a decreasing kernel k >= 0.

A broken line is fitted to the equation at the nodes of a grid. Between two nodes its residual is
bounded by the variation of its slope, and the residual's effect by a renewal equation on the cells.
So the error is bounded to second order, also where the kernel jumps.
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from flint import arb, arb_poly

from symrisk.numerics.delays import reciprocal
from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.context import working_precision

_BOUND_BITS = 64
_MOST_MASS_A_CELL = 0.9  # of the kernel; at 1 the renewal equation on the cells has no solution


def _upper(values: Sequence[Value]) -> BallPolynomial:
    return arb_poly([value.abs_upper() for value in values])


class RenewalGrid:
    """``once`` and ``twice`` are the kernel's integrals from 0 to each node, up to one node past
    the last. ``top`` is at least k(0), and ``drive`` is z at the nodes."""

    def __init__(
        self,
        width: RealBall,
        top: RealBall,
        once: Sequence[Value],
        twice: Sequence[Value],
        drive: Sequence[Value],
    ) -> None:
        self.width, self._top, self.cells = width, top, len(drive) - 1
        self.means = [(b - a) / width for a, b in pairwise(once)]
        slopes = [arb(0), *((b - a) / width for a, b in pairwise(twice))]
        hats = [b - a for a, b in pairwise(slopes)]
        # The line starts at 0, so its first node has only half a hat.
        forcing = [z - drive[0] * (s - k) for z, s, k in zip(drive, slopes[1:], once, strict=False)]
        size = self.cells + 1
        line = arb_poly(forcing) * reciprocal(1 - arb_poly(hats), size)
        self.values = [line[i] for i in range(size)]

    @cached_property
    def drops(self) -> list[RealBall]:
        """At least the kernel's fall over each closed cell."""
        return [a - b for a, b in zip([self._top, *self.means], self.means[1:], strict=False)]

    def errors(self, bends: Sequence[Value]) -> tuple[RealBall, BallPolynomial]:
        """Bounds on the error at the last node, and on each cell.

        ``bends`` bounds the variation of ``z' + g(0)*k`` on each cell.

        A function that is 0 at both ends of a cell of width h, and whose slope varies by V on
        it, is at most V*h/4 there, and its integral at most V*h**2/8. The residual is such a
        function. The error is the residual plus its convolution with the renewal density, for
        which ``spread`` is a bound by cells. The bounds are infinite where a cell holds too much
        of the kernel's mass.
        """
        rises = [(b - a).abs_upper() for a, b in pairwise(self.values)]
        cells, width, drops = self.cells, self.width, self.drops
        with working_precision(_BOUND_BITS):
            steepest = _upper([max(a, b) for a, b in pairwise([rises[0], *rises])])
            variation = _upper(bends) + arb_poly(rises) * self._top
            variation = (variation + _upper(drops) * steepest).truncate(cells)
            reach = _upper([self._top, *self.means[: cells - 1]])
            if not self._top * width < _MOST_MASS_A_CELL:
                return arb.pos_inf(), arb_poly([arb.nan()])
            spread = (reach * reciprocal(1 - reach * width, cells)).truncate(cells)
            carried = (spread * variation).truncate(cells) * (width**2 / 8)
            return carried[cells - 1], carried + variation * (width / 4)

    def kernel_slopes(self) -> BallPolynomial:
        """At each node, the line convolved with -dk, less the share of the node itself at 0.

        That share is ``values[0]`` times the kernel's mean on the cell before, less its value.
        """
        masses = [a - b for a, b in pairwise([self._top, *self.means])]
        return arb_poly(masses) * arb_poly([0, *self.values[1:]])
