"""The polynomials in balls.

Inversion magnifies whatever is inconsistent between a transform, a tail and a mean. So all three
come from the same polynomials, to the working precision.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import accumulate, pairwise

import numpy as np
from flint import arb, arb_mat, arb_poly, fmpq_poly

from symrisk.errors import PrecisionError
from symrisk.numerics.panels.table import TERMS, Panels
from symrisk.numerics.transforms import Line
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import working_bits, working_precision

_GUARD_BITS = 64  # for the powers' coefficients, which cancel
_WIDEST_TURN, _MOST_NODES = 24.0, 100_000


@lru_cache(maxsize=64)
def _gauss(size: int, bits: int) -> list[tuple[RealBall, RealBall]]:
    return [arb.legendre_p_root(size, k, weight=True) for k in range(size)]


def _nodes_for(turn: float, bits: float) -> int:
    """Gauss's rule of m nodes misses exp(turn*t) by about (e*turn/(4*m))**(2*m)."""
    m = 2
    while 2 * m * math.log2(4 * m / (math.e * max(turn, 1e-300))) < bits:
        m += 4
    return TERMS // 2 + m


class BallPanels:
    """At the precision that is set when it is built.

    ``moments`` are those of the orders 0, 1, ... that it shall have exactly. As many blocks of
    panels are rescaled to that end, each by a factor that is 1 but for the fit's error.
    """

    def __init__(self, panels: Panels, moments: Sequence[Value]) -> None:
        self._panels, self._bits = panels, working_bits() + _GUARD_BITS
        self._sums: dict[int, tuple[list[arb_poly], list[RealBall], list[RealBall]]] = {}
        self._rules: dict[tuple[int, int, int], tuple[list[Value], list[Value]]] = {}
        with working_precision(self._bits):
            basis = [
                [*fmpq_poly.legendre_p(k).coeffs(), *[0] * (TERMS - k - 1)] for k in range(TERMS)
            ]
            rows = (arb_mat(panels.coefficients.tolist()) * arb_mat(basis)).tolist()
            edges = list(map(arb, panels.edges.tolist()))
            self._places = [arb_poly([(a + b) / 2, (b - a) / 2]) for a, b in pairwise(edges)]
            self._polynomials = list(map(arb_poly, rows))
            self._rescale(moments)

    def _rescale(self, moments: Sequence[Value]) -> None:
        size, masses = len(moments), self._panels.masses
        blocks = np.minimum((masses.cumsum() - masses / 2) / masses.sum() * size, size - 1).astype(
            int
        )
        if len(set(blocks)) < size:
            return self._rescale(moments[:-1])
        cuts = np.searchsorted(blocks, np.arange(size + 1))
        below = [self._integrals(k)[1] for k in range(size)]
        system = arb_mat([[sums[b] - sums[a] for a, b in pairwise(cuts)] for sums in below])
        wanted = arb_mat([[moment - self._remainder(k)] for k, moment in enumerate(moments)])
        factors = system.solve(wanted, nonstop=True).entries()
        self._polynomials = [p * factors[b] for p, b in zip(self._polynomials, blocks, strict=True)]
        return self._sums.clear()

    def _remainder(self, k: int) -> RealBall:
        """Of a moment, beyond the last edge; 0 for the mass, and where it is infinite."""
        excess = self._panels.power - k - 1
        if not (k and 0 < excess < math.inf):
            return arb(0)
        return arb(self._panels.last_height / excess) * arb(float(self._panels.edges[-1])) ** k

    def _integrals(self, k: int) -> tuple[list[arb_poly], list[RealBall], list[RealBall]]:
        """Of ``x**k * f``: on each panel, and below and above each edge."""
        if k not in self._sums:
            pairs = zip(self._polynomials, self._places, strict=True)
            own = [math.prod([x] * k, start=f * x[1]).integral() for f, x in pairs]
            parts = [integral(arb(1)) - integral(arb(-1)) for integral in own]
            above = list(accumulate(reversed(parts), initial=self._remainder(k)))[::-1]
            self._sums[k] = own, list(accumulate(parts, initial=arb(0))), above
        return self._sums[k]

    def _located(self, x: RealBall) -> tuple[int, RealBall]:
        edges = self._panels.edges
        i = max(int(np.searchsorted(edges, float(x.mid()), "right")) - 1, 0)
        i -= bool(i and x.mid() < float(edges[i]))
        if i == len(self._places):
            return i - 1, arb(1)
        return i, (x.nonnegative_part() - self._places[i][0]) / self._places[i][1]

    def moment(self, k: int, x: RealBall, above: bool) -> RealBall:
        """The integral of ``y**k * f(y)`` below or above x."""
        with working_precision(self._bits):
            (i, t), (own, lower, upper) = self._located(x), self._integrals(k)
            if above:
                return upper[i + 1] + (0 if t == 1 else own[i](arb(1)) - own[i](t))
            return lower[i] + (own[i](t) - own[i](arb(-1))) if x != 0 else arb(0)

    def density(self, x: RealBall, order: int) -> RealBall:
        if x >= float(self._panels.edges[-1]):
            return arb(0)
        with working_precision(self._bits):
            i, t = self._located(x)
            polynomial = self._polynomials[i]
            for _ in range(order):
                polynomial = polynomial.derivative() * (1 / self._places[i][1])
            return polynomial(t)

    def _rule(
        self, i: int, low: RealBall, parts: int, size: int
    ) -> tuple[list[Value], list[Value]]:
        """On a panel from ``t = low`` on, in so many equal parts."""
        half, f, place = (1 - low) / (2 * parts), self._polynomials[i], self._places[i]
        nodes = [
            (low + half * (2 * j + 1 + t), w)
            for j in range(parts)
            for t, w in _gauss(size, self._bits)
        ]
        return [f(t) * w * half * place[1] for t, w in nodes], [place(t) for t, _ in nodes]

    def rule(self, start: RealBall, line: Line) -> tuple[list[Value], list[Value]]:
        """Weights and points whose exponential sums are the transform of ``y -> f(start + y)``."""
        panels, bits = self._panels, working_bits()
        fastest = math.hypot(float(line.start), float(line.step) * (line.count - 1))
        weights: list[Value] = []
        points: list[Value] = []
        with working_precision(self._bits), np.errstate(all="ignore"):
            first, low = self._located(start)
            ends = panels.edges[first:] - float(start)
            damping = np.maximum(*(-float(line.start) * y for y in (ends[:-1].clip(0), ends[1:])))
            sizes = np.log2(abs(panels.masses[first:]) + 1e-320) + damping / math.log(2)
            for i in (first + np.flatnonzero((sizes > sizes.max() - bits) & (low != 1))).tolist():
                turn = fastest * panels.halves[i]
                parts = 2 ** max(0, math.ceil(math.log2(turn / _WIDEST_TURN + 1e-300)))
                size = _nodes_for(turn / parts, bits + sizes[i - first] - sizes.max())
                if len(points) + parts * size > _MOST_NODES:
                    raise PrecisionError("the claims' transform needs too many nodes")
                if i == first:
                    rule = self._rule(i, low, parts, size)
                elif (rule := self._rules.get((i, parts, size), ([], []))) == ([], []):
                    rule = self._rules[i, parts, size] = self._rule(i, arb(-1), parts, size)
                weights += rule[0]
                points += [x - start for x in rule[1]]
        return weights, points
