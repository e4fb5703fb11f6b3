"""The continuous part of a claim law, spread over a lattice."""

import math
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import BALLS, DOUBLES, Arithmetic, Vector, objects
from symrisk.algebra.nodes import explicit, substitute
from symrisk.errors import ParameterError, UnsupportedError
from symrisk.laws.base import Piece
from symrisk.precision import balls
from symrisk.precision.balls import Value
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.progress import Progress
from symrisk.precision.rounding import to_double

_X = sympy.Dummy("x")
_OFFSETS = {"down": sympy.S.One, "up": sympy.S.Zero, "nearest": sympy.S.Half}
_LOG_UNDERFLOW = -750.0
_FIRST_BITS = 128


class LatticeDensity:
    """Everything follows from ``survival(k)``, the mass that goes to points above k.

    Rounding down, up or to the nearest point reads the tail at k + 1, k or k + 1/2 units. Keeping
    the mean averages the tail from k to k + 1, which is a difference of stop-loss premiums.
    """

    def __init__(self, pieces: tuple[Piece, ...], unit: sympy.Expr, rounding: str) -> None:
        self._unit, self._rounding = unit, rounding
        self._doubles = np.zeros(0)
        self._tails, self._excesses = [], []
        ends: list[Any] = []
        for weight, law, shift, end in pieces:
            tail, excess = law._tail_formula(shift + _X), law._excess_formula(shift + _X)
            if end is not None:
                if end.free_symbols:
                    raise ParameterError("a limit needs a value to lie on a lattice; use subs")
                beyond = law._tail_formula(shift + end)
                excess -= substitute(excess, {_X: end}) + (end - _X) * beyond
                tail -= beyond
            self._tails.append((weight * tail, end))
            self._excesses.append((weight * excess, end))
            ends.append(end)
        self.largest = None
        if None not in ends:
            last = max(ends) / unit - _OFFSETS.get(rounding, 0)
            self.largest = max(0, int(sympy.ceiling(last)))

    @staticmethod
    def _at(formulas: list[Any], x: sympy.Expr, as_ball: bool) -> Any:
        active = [formula for formula, end in formulas if end is None or x < end]
        if as_ball:
            point = {_X: balls.evaluate(x, {})}
            return sum((balls.evaluate(formula, point) for formula in active), balls.RealBall(0))
        return sympy.Add(*(substitute(formula, {_X: x}) for formula in active))

    def _survivals(self, first: int, last: int, as_ball: bool) -> list[Any]:
        """``survival(k)`` for k from ``first`` to ``last``, as balls or as expressions."""
        whole = [self._at(self._tails, sympy.S.Zero, as_ball)] if first < 0 else []
        indices = range(max(first, 0), last + 1)
        if self._rounding != "mean":
            offset = _OFFSETS[self._rounding]
            return whole + [
                self._at(self._tails, (k + offset) * self._unit, as_ball) for k in indices
            ]
        ends = [self._at(self._excesses, k * self._unit, as_ball) for k in (*indices, last + 1)]
        unit = balls.evaluate(self._unit, {}) if as_ball else self._unit
        return whole + [(a - b) / unit for a, b in pairwise(ends)]

    def _masses(self, first: int, last: int, as_ball: bool) -> list[Any]:
        tails = self._survivals(first - 1, last, as_ball)
        masses = [a - b for a, b in pairwise(tails)]
        if first == 0 and masses and self._rounding == "up":
            masses[0] = balls.RealBall(0) if as_ball else sympy.S.Zero
        return masses

    @cached_property
    def mass_at_zero(self) -> sympy.Expr:
        return self._masses(0, 0, as_ball=False)[0]

    def _mass(self, k: int) -> Value:
        return self._masses(k, k, as_ball=True)[0]

    def _survival(self, k: int) -> Value:
        return self._survivals(k, k, as_ball=True)[0]

    def masses(self, arithmetic: Arithmetic, cap: int) -> Vector:
        """At the points up to ``cap``, which takes all mass beyond it."""
        if arithmetic is DOUBLES:
            end = min(cap, self.reach(_LOG_UNDERFLOW))
            self._extend_doubles(end)
            return np.append(self._doubles[:end], to_double(partial(self._survival, end - 1)))
        as_ball = arithmetic is BALLS
        values = self._masses(0, cap - 1, as_ball) + self._survivals(cap - 1, cap - 1, as_ball)
        return objects(values if as_ball else map(explicit, values))

    def _extend_doubles(self, length: int) -> None:
        """Through balls: differences of neighbouring tails would cancel in doubles."""
        found = self._doubles.tolist()
        with Progress("discretising the claims", length) as progress:
            while (first := len(found)) < length:
                with working_precision(_FIRST_BITS):
                    chunk = self._masses(first, min(first + 500, length) - 1, as_ball=True)
                    for k, mass in enumerate(chunk, first):
                        if balls.accurate_bits(mass) > 55:
                            found.append(float(mass))
                        else:
                            found.append(to_double(partial(self._mass, k)))
                progress.update(len(found))
        self._doubles = np.array(found)

    def reach(self, log_tail: float) -> int:
        """A point with at most ``exp(log_tail)`` of the mass above it."""

        def too_near(k: int) -> bool:
            return not self._at(self._tails, k * self._unit, as_ball=True) < bound

        with working_precision(_FIRST_BITS):
            bound = balls.RealBall(log_tail).exp()
            low, high = 0, 1
            while too_near(high) and high < 2**1000:
                low, high = high, 2 * high
            while high - low > 1 + high // 64:
                middle = (low + high) // 2
                low, high = (middle, high) if too_near(middle) else (low, middle)
        return high if self.largest is None else min(high, self.largest)

    def excess(self, arithmetic: Arithmetic, cap: int) -> Any:
        """The sum of ``survival(k)`` over k >= cap."""
        if self._rounding == "mean":
            return arithmetic.number(self._at(self._excesses, cap * self._unit, False) / self._unit)
        if arithmetic is DOUBLES:
            return to_double(partial(self._summed_excess, cap))
        if arithmetic is BALLS:
            return self._summed_excess(cap)
        if self.largest is None:
            raise UnsupportedError(
                "the mean of claims that are rounded this way is an infinite sum; "
                "use rounding='mean' or digits="
            )
        return arithmetic.number(sympy.Add(*self._survivals(cap, self.largest, as_ball=False)))

    def _summed_excess(self, cap: int) -> Value:
        """Term by term, until the integral of the tail shows that the rest does not matter."""
        total, first = balls.RealBall(0), cap
        unit = balls.evaluate(self._unit, {})
        with Progress("summing the tail of the claims") as progress:
            while True:
                total += sum(self._survivals(first, first + 199, as_ball=True))
                first += 200
                rest = self._at(self._excesses, (first - 1) * self._unit, as_ball=True) / unit
                small = rest == 0 or rest < total * balls.RealBall(2) ** (32 - working_bits())
                if small or not total.is_finite() or first - cap > limits.DISCRETISED_POINTS:
                    return total + rest.union(0)
                progress.update()


def log_of(probability: sympy.Expr) -> float:
    """In doubles, also of a probability that is far below them."""
    return (
        -math.inf
        if probability == 0
        else float(DOUBLES.number(sympy.log(probability, evaluate=False)))
    )
