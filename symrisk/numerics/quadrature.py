"""Adaptive Gauss-Legendre quadrature in balls, with its error estimated by halving."""

import heapq
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import count, pairwise

from flint import arb

from symrisk.errors import PrecisionError
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import unproved, working_bits
from symrisk.precision.progress import Progress

_MOST_HALVINGS = 3_000


@lru_cache(maxsize=8)
def _rule(size: int, bits: int) -> list[tuple[RealBall, RealBall]]:
    return [arb.legendre_p_root(size, k, weight=True) for k in range(size)]


def integral(function: Callable[[RealBall], Value], edges: Sequence[Value], bits: int) -> RealBall:
    """To so many bits, over ascending edges, between which the function is smooth.

    Each piece is summed whole and in two halves, and the difference is taken for its error. The
    worst piece is halved until the differences add up to the goal; the radius is four times
    their sum. That is a heuristic: a peak that falls between the nodes of both rules is missed.
    """
    rule = _rule(bits // (4 if len(edges) < 100 else 12) + 3, working_bits())

    def gauss(low: RealBall, high: RealBall) -> RealBall:
        half = (high - low) / 2
        return half * sum(weight * function(low + half * (1 + x)) for x, weight in rule)

    pieces: list[tuple[RealBall, int, RealBall, RealBall, RealBall, RealBall]] = []
    order = count()

    def split(low: RealBall, high: RealBall, whole: RealBall) -> tuple[RealBall, RealBall]:
        middle = (low + high) / 2
        left, right = gauss(low, middle), gauss(middle, high)
        error = abs(left + right - whole).mid()
        heapq.heappush(pieces, (-error, next(order), low, high, left, right))
        return left + right, error

    parts = [split(a, b, gauss(a, b)) for a, b in pairwise(map(arb, edges))]
    total, error = (sum(column, arb(0)) for column in zip(*parts, strict=True))
    with Progress("integrating") as progress:
        for _ in range(_MOST_HALVINGS):
            if not error.mid() > (abs(total) * arb((1, -bits - 2)) + 4 * total.rad()).mid():
                return unproved(total + arb(0, 4 * error.abs_upper()))
            gain, _, low, high, left, right = heapq.heappop(pieces)
            if (high - low) * 2 ** (3 * bits + 20) < arb(edges[-1] - edges[0]):
                break  # at a pole
            middle = (low + high) / 2
            halves = split(low, middle, left), split(middle, high, right)
            total += halves[0][0] + halves[1][0] - left.mid() - right.mid()
            error += gain + halves[0][1] + halves[1][1]
            progress.update()
    raise PrecisionError("the quadrature does not settle")
