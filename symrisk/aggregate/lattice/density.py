"""The continuous part of a claim law, spread over a lattice."""

import math
from functools import cached_property, lru_cache, partial
from itertools import pairwise

import numpy as np
import sympy

from symrisk.algebra.arithmetic import BALLS, DOUBLES, Arithmetic, Vector, objects
from symrisk.errors import ParameterError, UnsupportedError
from symrisk.laws.base import Piece
from symrisk.laws.cells import Cells
from symrisk.laws.numerics import limited_moment_of
from symrisk.numerics.sums import smooth_sum
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import working_precision
from symrisk.precision.rounding import to_double
from symrisk.results.exact_arithmetic import Scalar
from symrisk.results.nodes import explicit, substitute

_X = sympy.Dummy("x")
_OFFSETS = {"down": sympy.S.One, "up": sympy.S.Zero, "nearest": sympy.S.Half}
LOG_UNDERFLOW = -750.0
_ROUGH_BITS = 128
_NARROW = 20  # a law whose deviation is fewer units is summed term by term
_SHORT = 100_000  # points of a law that is summed from its masses


class LatticeDensity:
    """Everything follows from ``survival(k)``, the mass that goes to points above k.

    Rounding down, up or to the nearest point reads the tail at k + 1, k or k + 1/2 units. Keeping
    the mean averages the tail from k to k + 1, which is a difference of stop-loss premiums.

    The last is the mean-preserving discretisation of Gerber (1982).
    """

    def __init__(self, pieces: tuple[Piece, ...], unit: sympy.Expr, rounding: str) -> None:
        self._pieces, self._unit, self._rounding = pieces, unit, rounding
        if any(piece.end is not None and piece.end.free_symbols for piece in pieces):
            raise ParameterError("a limit needs a value to lie on a lattice; use subs")
        self._doubles = np.zeros(0)
        self._tails = [(piece.tail_formula(_X), piece.end) for piece in pieces]
        self._excesses = [(piece.excess_formula(_X), piece.end) for piece in pieces]
        self.reach = lru_cache(maxsize=32)(self._reach)
        ends = [piece.end for piece in pieces if piece.end is not None]
        self.largest = None
        if len(ends) == len(pieces):
            last = max(ends) / unit - _OFFSETS.get(rounding, 0)
            self.largest = max(0, int(sympy.ceiling(last)))

    @staticmethod
    def _at(
        formulas: list[tuple[sympy.Expr, sympy.Expr | None]], x: sympy.Expr, as_ball: bool
    ) -> Scalar:
        active = [formula for formula, end in formulas if end is None or x < end]
        if as_ball:
            point = {_X: balls.number(x)}
            return sum((balls.evaluate(formula, point) for formula in active), RealBall(0))
        return sympy.Add(*(substitute(formula, {_X: x}) for formula in active))

    def _survivals(self, first: int, last: int, as_ball: bool) -> list[Scalar]:
        """``survival(k)`` for k from ``first`` to ``last``, as balls or as expressions."""
        whole = [self._at(self._tails, sympy.S.Zero, as_ball)] if first < 0 else []
        indices = range(max(first, 0), last + 1)
        if self._rounding != "mean":
            points = ((k + _OFFSETS[self._rounding]) * self._unit for k in indices)
            return whole + [self._at(self._tails, x, as_ball) for x in points]
        ends = [self._at(self._excesses, k * self._unit, as_ball) for k in (*indices, last + 1)]
        unit = balls.number(self._unit) if as_ball else self._unit
        return whole + [(a - b) / unit for a, b in pairwise(ends)]

    def _masses(self, first: int, last: int, as_ball: bool) -> list[Scalar]:
        tails = self._survivals(first - 1, last, as_ball)
        masses = [a - b for a, b in pairwise(tails)]
        if first == 0 and masses and self._rounding == "up":
            masses[0] = RealBall(0) if as_ball else sympy.S.Zero
        return masses

    @cached_property
    def mass_at_zero(self) -> sympy.Expr:
        return self._masses(0, 0, as_ball=False)[0]

    def _survival(self, k: int) -> Value:
        return self._survivals(k, k, as_ball=True)[0]

    def masses(self, arithmetic: Arithmetic, cap: int) -> Vector:
        """At the points up to ``cap``, which takes all mass beyond it."""
        if arithmetic is DOUBLES:
            end = min(cap, self.reach(LOG_UNDERFLOW))
            if end > len(self._doubles):
                self._doubles = self._in_doubles(end)
            return np.append(self._doubles[:end], to_double(partial(self._survival, end - 1)))
        as_ball = arithmetic is BALLS
        values = self._masses(0, cap - 1, as_ball) + self._survivals(cap - 1, cap - 1, as_ball)
        return objects(values if as_ball else map(explicit, values))

    def _in_doubles(self, length: int) -> Vector:
        offset = -sympy.S.Half if self._rounding == "nearest" else sympy.S.Zero
        shares = [Cells(piece, self._unit, offset).shares(length) for piece in self._pieces]
        lower, upper = np.sum(shares, 0)
        if self._rounding == "mean":
            return lower + np.r_[0, upper[:-1]]
        return np.r_[0, (lower + upper)[:-1]] if self._rounding == "up" else lower + upper

    def _reach(self, log_tail: float) -> int:
        """A point with at most ``exp(log_tail)`` of the mass above it.

        By doubling and then bisection, to within 1/64 of itself. The tail is compared as a ball,
        so the point errs only on the far side.
        """

        def too_near(k: int) -> bool:
            return not self._at(self._tails, k * self._unit, as_ball=True) < bound

        with working_precision(_ROUGH_BITS):
            bound = RealBall(log_tail).exp()
            low, high = 0, 1
            while too_near(high) and high < 2**1000:
                low, high = high, high * (2 if high < 2**32 else 2**32)
            while high - low > 1 + high // 64:
                middle = (low + high) // 2
                low, high = (middle, high) if too_near(middle) else (low, middle)
        return high if self.largest is None else min(high, self.largest)

    def excess(self, arithmetic: Arithmetic, cap: int) -> Scalar:
        """The sum of ``survival(k)`` over k >= cap."""
        if self._rounding == "mean":
            return arithmetic.number(self._at(self._excesses, cap * self._unit, False) / self._unit)
        return self._summed(arithmetic, cap, 1)

    def second_moment(self, arithmetic: Arithmetic) -> Scalar:
        """The sum of ``(2*k + 1)*survival(k)``."""
        return self._summed(arithmetic, 0, 2)

    def _terms(self, order: int, as_ball: bool, first: int, last: int) -> list[Scalar]:
        """Of those sums. For the second moment of a kept mean, they are summed by parts."""
        if order == 2 and self._rounding == "mean":
            points = (k * self._unit for k in range(first, last))
            unit = balls.number(self._unit) if as_ball else self._unit
            return [self._at(self._excesses, x, as_ball) * (2 - (x == 0)) / unit for x in points]
        tails = self._survivals(first, last - 1, as_ball)
        return [tail * (2 * k + 1) ** (order - 1) for k, tail in enumerate(tails, first)]

    def _antiderivative(self, order: int, k: int | None) -> Value:
        """Of ``_terms`` as a smooth function of k, from the law's limited moments; None is
        infinity.
        """
        unit, offset = balls.number(self._unit), _OFFSETS.get(self._rounding, sympy.S.Zero)
        x = None if k is None else (k + offset) * self._unit
        once = 0 if x is None else -self._at(self._excesses, x, True) / unit
        if order == 1:
            return once
        twice = sum(limited_moment_of(piece, 2, x) for piece in self._pieces) / unit**2
        weight = -2 * (k or 0) if self._rounding == "mean" else balls.rational(1 - 2 * offset)
        return twice + weight * once

    @cached_property
    def _breaks(self) -> list[int]:
        """The points about which the terms are not smooth: kinks, and narrow peaks."""
        places = [piece.end for piece in self._pieces if piece.end is not None]
        for _, law, shift, _ in self._pieces:
            places += [edge - shift for edge in law.density_ends if edge is not sympy.oo]
            if law.variance is not sympy.oo and law.variance < (_NARROW * self._unit) ** 2:
                places.append(law.mean - shift)
        return sorted({int(sympy.floor(place / self._unit)) for place in places})

    def _in_balls(self, first: int, order: int) -> Value:
        """The sum of ``_terms`` from ``first`` on, by ``smooth_sum`` between the breaks."""
        starts = [first, *(k for k in self._breaks if k > first)]
        starts = [k for k in starts if self.largest is None or k < self.largest]
        spans = zip(starts, [*starts[1:], self.largest], strict=False)
        terms, integral = partial(self._terms, order, True), partial(self._antiderivative, order)
        return sum((smooth_sum(terms, integral, *ends) for ends in spans), RealBall(0))

    def _summed(self, arithmetic: Arithmetic, first: int, order: int) -> Scalar:
        if arithmetic is BALLS:
            return self._in_balls(first, order)
        if arithmetic is DOUBLES:
            if (end := self.reach(LOG_UNDERFLOW)) > _SHORT:
                return to_double(partial(self._in_balls, first, order))
            beyond = self.masses(DOUBLES, end)[first:]
            return float(np.sum(beyond * np.arange(len(beyond), dtype=float) ** order))
        if self.largest is None:
            raise UnsupportedError(
                "this moment of claims that are rounded this way is an infinite sum; use digits="
                + " or rounding='mean'" * (order == 1)
            )
        return arithmetic.number(sympy.Add(*self._terms(order, False, first, self.largest + 1)))


def log_of(probability: sympy.Expr) -> float:
    """In doubles, also of a probability that is far below them."""
    if probability == 0:
        return -math.inf
    return float(DOUBLES.number(sympy.log(probability, evaluate=False)))
