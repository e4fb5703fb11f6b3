"""The inverse of ``1/(A(s) + sum(exp(-d*s) * B_d(s)))``, as a sum over sums of the delays d.

Each sum b below x adds one smooth term, taken at x - b; together they make the function's kinks.
"""

import heapq
import math
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from flint import arb, arb_poly, fmpq, fmpz

from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.progress import Progress

_LARGEST_SIZE, _RATE_GROWTH = 0.9, 1.15  # of all parts on a disc; of the rate, until that holds
_LOG_2_ABOVE = 0.7


class Shifts(NamedTuple):
    """The sums of delays up to some end.

    ``origins[i]`` has each way to reach ``points[i]``: a delay and the earlier sum that it is added
    to, both by position.
    """

    points: list[Value]
    origins: list[list[tuple[int, int]]]

    @property
    def work(self) -> int:
        return sum(map(len, self.origins))

    @property
    def delays_used(self) -> int:
        return max((delay + 1 for ways in self.origins for delay, _ in ways), default=0)

    def terms(
        self, divide: Callable[[Value], Value], parts: Sequence[Value], one: Value
    ) -> list[Value]:
        """The transform at each point: T(0) = one/A, and T(b) = -sum(B_d * T(b - d))/A.

        ``divide`` divides by A, and ``parts`` are the B.
        """
        terms = [divide(one)]
        for ways in self.origins[1:]:
            first, *rest = (terms[earlier] * parts[delay] for delay, earlier in ways)
            terms.append(-divide(sum(rest, first)))
        return terms


def shifts(delays: Sequence[Value], end: Value, most_pairs: int) -> Shifts | None:
    """For ascending positive rationals; None if there are too many."""
    unit = math.lcm(*(int(delay.q) for delay in delays))
    steps, last = [int((delay * unit).p) for delay in delays], int((end * unit).floor())
    pending: dict[int, list[tuple[int, int]]] = {0: []}
    queue, found = [0], Shifts([], [])
    while queue:
        point = heapq.heappop(queue)
        for delay, step in enumerate(steps):
            if point + step > last:
                break
            if point + step not in pending:
                heapq.heappush(queue, point + step)
            pending.setdefault(point + step, []).append((delay, len(found.points)))
            most_pairs -= 1
        if most_pairs < 0:
            return None
        found.points.append(fmpq(point, unit))
        found.origins.append(pending.pop(point))
    return found


def reciprocal(series: BallPolynomial, length: int) -> BallPolynomial:
    """By Newton's method, which adds only the new half, so that radii do not pile up."""
    if length == 1:
        return arb_poly([1 / series[0]])
    half = (length + 1) // 2
    known = reciprocal(series, half)
    error = (series.truncate(length) * known).truncate(length).right_shift(half)
    return known - (known * error).truncate(length - half).left_shift(half)


Quotient = tuple[BallPolynomial, BallPolynomial]


class RationalDelays:
    """Where A and all B are rational, each term is a power series in x - b, summed with a bound.

    With w = 1/s, the denominator is ``(1 + sum(exp(-d*s) * parts[d](w))) / w**degree``. Every part
    vanishes at w = 0.

    ``rate`` is raised until the parts sum to less than ``_LARGEST_SIZE`` = 0.9 on the disc |w|
    <= 1/rate. The geometric series is then below 10 there, so by Cauchy's estimate the
    coefficients of w**k of all terms add up to at most 10 * rate**k.
    """

    def __init__(self, parts: Mapping[int, Sequence[Quotient]], degree: int, rate: Value) -> None:
        self._parts, self._degree = parts, degree
        self.rate = arb(rate).mid()
        while not self._size(arb(0, 1 / self.rate)) < _LARGEST_SIZE:
            self.rate = (self.rate * _RATE_GROWTH).mid()

    def _size(self, radius: RealBall) -> RealBall:
        """Of all parts together, on a disc; a real ball bounds each sum of absolute values."""

        def majorant(polynomial: BallPolynomial) -> RealBall:
            return arb_poly([abs(c) for c in polynomial.coeffs()])(radius.upper())

        total = arb(0)
        for top, bottom in (part for parts in self._parts.values() for part in parts):
            floor = 2 * abs(bottom[0]) - majorant(bottom)
            total += majorant(top) / floor if floor > 0 else arb(1)
        return total

    def length(self, x: Value, bits: int, order: int) -> int:
        """So many Taylor terms leave less than ``2**-bits``."""
        reach = max(float(self.rate * x), 1e-3)
        length = int(2 * reach) + 8 + abs(order)
        while math.lgamma(length + 1) - length * math.log(reach) < _LOG_2_ABOVE * bits:
            length += 1 + length // 32
        return length + max(order, 0) + 4

    def value(self, found: Shifts, x: Value, order: int, length: int) -> RealBall:
        """The derivative of that order from the right; a negative order integrates from 0.

        The terms left out are at most 10 * rate**k * x**(k + lead)/(k + lead)! each. From the
        ``length`` on they at least halve at each step, so 20 times the first power bounds them
        all.
        """

        def series(position: int) -> BallPolynomial:
            quotients = self._parts.get(position, ())
            parts = (top * reciprocal(bottom, length) for top, bottom in quotients)
            return sum(parts, arb_poly()).truncate(length)

        parts = [series(d + 1) for d in range(found.delays_used)]
        inverse = reciprocal(1 + series(0), length)
        with Progress("summing the finite formula") as progress:

            def divide(term: BallPolynomial) -> BallPolynomial:
                progress.update()
                return (term.truncate(length) * inverse).truncate(length)

            terms = found.terms(divide, parts, arb_poly([1]))
        lead = self._degree - 1 - order  # w**k becomes t**(k + lead) / (k + lead)!
        inverses = [1 / arb(fmpz.fac_ui(k)) for k in range(length + lead)]
        total = arb(0)
        for point, term in zip(found.points, terms, strict=True):
            moved = term.left_shift(lead) if lead >= 0 else term.right_shift(-lead)
            taylor = arb_poly([c * f for c, f in zip(moved.coeffs(), inverses, strict=False)])
            total += taylor(arb(x - point))
        first = self.rate**length * arb(x) ** (length + lead) / arb(fmpz.fac_ui(length + lead))
        return total + arb(0, 20 * first.abs_upper())
