"""Proved bounds on the scale function and the ruin probability, from their renewal equations.

Both have the kernel ``(discount + intensity * P(X > y)) / premium``.
"""

import math

import numpy as np

from symrisk.numerics.renewal import RenewalGrid
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress
from symrisk.precision.refine import out_of_reach
from symrisk.surplus.numerical.exponent import Exponent

_FIRST_CELLS, _CELLS_PER_CLAIM, _FIRST_BITS = 512, 4, 128
_MOST_BITS_LOST = 4_000
_BITS_PER_NEPER = 1.45  # just above 1/log(2)
_TELLING_BITS = 4  # with fewer right, a grid says nothing of how fine one has to be
_LEAST_REFINEMENT, _REFINEMENT_MARGIN = 1.3, 1.05


class GridBounds:
    def __init__(self, exponent: Exponent, ruin: bool) -> None:
        self._exponent, self._ruin = exponent, ruin

    def enclosure(self, x: Value, order: int, bits: int, most_cells: int) -> RealBall:
        """A coarse grid tells how fine one has to be, and whether that is too fine.

        The error is of second order, so each doubling of the cells gains two bits. A ruin
        probability falls like exp(-R*x) out of terms near 1, which costs R*x/log(2) bits of
        precision. The constants decide only the cost: the radius is the bound of
        ``numerics.renewal``.
        """
        premium, intensity, discount, _ = self._exponent.rates()
        reach = float(balls.as_ball((intensity + discount) / premium * x))
        lost = _BITS_PER_NEPER * float(self._exponent.decay * x) if self._ruin else 0
        cells = int(min(max(_FIRST_CELLS, _CELLS_PER_CLAIM * reach), 1e18))
        precision, reached = _FIRST_BITS, 0.0
        while cells <= most_cells and lost + precision < _MOST_BITS_LOST:
            with working_precision(precision + int(lost)):
                value, error = self.on_grid(x, order, cells)
                ball = value + RealBall(0, error.abs_upper())
                if ball.rel_accuracy_bits() >= bits:
                    return ball
                if not value.rad() < error:
                    precision *= 2
                    continue
                correct = -float((error / abs(value)).abs_upper().log()) / math.log(2)
            if correct < _TELLING_BITS:
                cells *= 4
                continue
            reached = correct + 2 * math.log2(most_cells / cells)
            factor = _REFINEMENT_MARGIN * 2 ** min((bits + 1 - correct) / 2, 60)
            cells = int(cells * max(_LEAST_REFINEMENT, factor))
        raise out_of_reach(reached, "more would pass the limit on the cells of a grid")

    def solved(self, x: Value, order: int, cells: int) -> RenewalGrid:
        """For the ruin probability or W, or with a negative order for an integral of W."""
        premium, intensity, discount, _ = map(balls.as_ball, self._exponent.rates())
        first, second = map(self._exponent.law.limited_moment, (1, 2))
        width, rate, floor = RealBall(x) / cells, intensity / premium, discount / premium
        once, twice = [RealBall(0)], [RealBall(0)]
        with Progress("tabulating the claims", cells) as progress:
            for i in range(1, cells + 2):
                node = i * width
                limited = rate * first(node)
                once.append(floor * node + limited)
                twice.append(node * (floor * node / 2 + limited) - rate * second(node) / 2)
                if not i % 1024:
                    progress.update(i)
        if self._ruin and order == 0:
            start = rate * self._exponent.mean()
            drive = [start - value for value in once[:-1]]
        else:
            power = max(-order, 0)
            drive = [(i * width) ** power / (premium * max(power, 1)) for i in range(cells + 1)]
        return RenewalGrid(width, rate + floor, once, twice, drive)

    def on_grid(self, x: Value, order: int, cells: int) -> tuple[RealBall, RealBall]:
        """A value, and a bound on its error."""
        grid = self.solved(x, order, cells)
        premium, intensity, discount, _ = self._exponent.rates()
        start = 1 - grid.values[0] if self._ruin and order == 0 else grid.values[0]
        curvature = grid.width / premium if order == -2 else 0
        error, errors = grid.errors([start * drop + curvature for drop in grid.drops[:cells]])
        if order <= 0:
            return grid.values[-1], error
        # The equation gives the slope from the values.
        top = (intensity + discount) / premium
        kernel = (intensity * self._exponent.law.tail(x) + discount) / premium
        slope = top * grid.values[-1] - grid.kernel_slopes()[cells]
        slope -= start * (grid.means[cells - 1] - kernel)
        error = top * error + sum(grid.drops[j] * errors[cells - 1 - j] for j in range(cells))
        factor = -self._exponent.drift() if self._ruin else 1
        return slope * factor, abs(error * factor)

    def table(self, end: Value, cells: int) -> tuple[Array, Array]:
        """W and its slope at all nodes, without bounds."""
        grid = self.solved(end, 0, cells)
        premium, intensity, discount, _ = self._exponent.rates()
        tail, top = self._exponent.law.limited_moment(0), (intensity + discount) / premium
        nodes = [(i * grid.width).upper() for i in range(1, cells + 1)]
        tails = [self._exponent.law.tail(end * 0), *map(tail, nodes)]
        rows = zip(grid.values, [top, *grid.means], tails, strict=False)
        convolved = grid.kernel_slopes()
        slopes = (
            top * value - convolved[i] - (mean - (intensity * rest + discount) / premium) / premium
            for i, (value, mean, rest) in enumerate(rows)
        )
        return np.array(list(map(float, grid.values))), np.array(list(map(float, slopes)))
