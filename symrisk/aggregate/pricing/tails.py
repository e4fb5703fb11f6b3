"""Integrals of ``P(X > x)**power`` against a rising weight, for a claim or a part of a total.

With the power 1 such an integral is the mean of the weight. Over steps it is a sum. Otherwise it
comes from quadrature between the kinks, and is estimated.
"""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from itertools import accumulate, count, pairwise
from typing import TYPE_CHECKING

import numpy as np
import sympy

from symrisk.aggregate.base import Distribution
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.aggregate.true.factors import Factor, Factors, Kind
from symrisk.aggregate.true.measures import measures_of
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.base import ClaimLaw
from symrisk.laws.cuts import boundary
from symrisk.laws.numerics import is_heavy, numeric_law
from symrisk.numerics.quadrature import integral
from symrisk.numerics.tanh_sinh import peak, tanh_sinh
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import (
    aiming_at,
    costly,
    estimated,
    goal,
    is_hurried,
    unproved,
    working_bits,
    working_precision,
)
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress
from symrisk.precision.refine import out_of_reach

if TYPE_CHECKING:
    from symrisk.aggregate.total import Total

X = sympy.Dummy("x", positive=True, dummy_index=41)
MANY_STEPS = 5_000  # beyond them a hurried sum is in doubles
_DOUBLE_ERROR, _DOUBLE_BITS = 1e-11, 28
_SMOOTHING_COUNT = 30  # from so many claims on, the steps of a total are too small to matter
_QUICK_BITS, _MOST_BITS = 24, 60  # of a quadrature over the tail of a total
_MOST_PANELS, _MOST_KINKS, _BLOCK = 60, 40, 64
_CELLS, _CHECK_CELLS = (25_000, 2**15, 2**17), 50_000
_LOG_NEGLIGIBLE, _BODY = -45, sympy.Rational(307, 503)
_FAR_OCTAVE, _INDEX_BITS = 2**70, 256


def doubles_will_do() -> bool:
    """Whether a long sum may be taken in doubles, and refuse the digits that those lack."""
    return is_hurried() or goal().enough <= _DOUBLE_BITS


def reached(value: Value, cause: str) -> Value:
    """A costly value, or the refusal that says how many digits it has."""
    if (bits := balls.accurate_bits(value)) < goal().enough:
        raise out_of_reach(bits, cause)
    return costly(value)


def tail_index(law: ClaimLaw) -> float:
    """The a of a tail like ``x**-a``, read from the density very far out; else infinity."""
    indices = [math.inf]
    for piece in law.parts().pieces if is_heavy(law) else ():
        if piece.end is None:
            with working_precision(_INDEX_BITS), aiming_at(_INDEX_BITS, guides=True):
                density = balls.compiled(piece.law.pdf(X), X)
                near, far = (density(RealBall((1, k * _FAR_OCTAVE))).log() for k in (1, 2))
                slope = (near - far) / (_FAR_OCTAVE * RealBall(2).log())
                indices.append(float(slope - 1) if slope.is_finite() else math.inf)
    return min(indices)


def _in_doubles(points: Array, tails: Array, weight: sympy.Expr, power: Value) -> float:
    """``tails[i]`` holds from ``points[i]`` to the next one."""
    rises = np.diff(sympy.lambdify(X, weight, "numpy")(points))
    return float(np.sum(rises * tails[: len(rises)] ** float(power)))


def _raised(tail: Value, power: Value) -> Value:
    """Also of a ball that reaches down to 0."""
    tail = balls.as_ball(tail)
    if power == 1 or tail == 0 or tail > 0:
        return tail if power == 1 or tail == 0 else tail ** balls.as_ball(power)
    return (tail.abs_upper() ** balls.as_ball(power)).union(0)


class LawTail:
    def __init__(self, law: ClaimLaw) -> None:
        self._law = numeric_law(law)

    def at(self, x: float) -> Value:
        return self._law.tail(balls.exact_value(RealBall(x)))

    @cached_property
    def kinks(self) -> list[sympy.Expr]:
        return self._law.delays

    @property
    def end(self) -> sympy.Expr:
        return largest_claim(self._law.law)

    @property
    def listed_rate(self) -> float:
        """Below it, the check of an exponential moment sees enough of the tail."""
        return boundary(lambda t: all(c.log_share(t) < _LOG_NEGLIGIBLE for c in self._law.law.cuts))

    @property
    def size(self) -> float:
        return self._law.typical_size

    def steps(self) -> tuple[Array, Array] | None:
        """Points from 0 on with their masses, if it has no density."""
        points, masses = self._law.atom_arrays
        return None if self._law.pieces else (np.r_[0, points], np.r_[0, masses])

    def integral(self, weight: sympy.Expr, power: Value) -> Value:
        if (steps := self.steps()) is None:
            return self._by_quadrature(balls.compiled(weight.diff(X), X), power)
        if doubles_will_do() and len(steps[0]) > MANY_STEPS:
            value = _in_doubles(steps[0], np.cumsum(steps[1][::-1])[-2::-1], weight, power)
            return reached(estimated(value, value * _DOUBLE_ERROR), "the atoms are many")
        at, atoms = balls.compiled(weight, X), self._law.atoms
        heights = [at(RealBall(0)), *(at(balls.ball_of(point)) for point, _ in atoms)]
        tails = list(accumulate(balls.number(mass) for _, mass in reversed(atoms)))[::-1]
        pairs = zip(pairwise(heights), tails, strict=True)
        return sum((high - low) * _raised(tail, power) for (low, high), tail in pairs)

    def _by_quadrature(self, slope: Callable[[RealBall], Value], power: Value) -> Value:
        tail = self._law.limited_moment(0)

        def function(x: RealBall) -> Value:
            return slope(x) * _raised(tail(x), power)

        edges = [balls.ball_of(kink) for kink in self.kinks if kink < self.end]
        if self.end is not sympy.oo:
            edges.append(balls.ball_of(self.end))
        elif len(edges) > 1:  # the endless rule crowds its nodes within rounding of its start
            edges.append(2 * edges[-1])
        total = integral(function, edges, goal().enough + 4) if len(edges) > 1 else 0
        if self.end is sympy.oo:
            total += tanh_sinh(function, edges[-1], None, peak(function))
        return costly(total)


def largest_claim(law: ClaimLaw) -> sympy.Expr:
    """The end of its support."""
    numeric = numeric_law(law)
    ends = [
        sympy.Min(part.density_ends[1] - shift, sympy.oo if end is None else end)
        for _, part, shift, end in numeric.pieces
    ]
    return sympy.Max(*ends, *(point for point, _ in numeric.atoms[-1:]))


@lru_cache(maxsize=4)
def distribution_of(total: "Total") -> Distribution:
    return total.distribution()


def _is_long(law: Distribution, x: sympy.Expr) -> bool:
    """Whether balls would be too slow on its lattice up to x."""
    if not (doubles_will_do() and isinstance(law, LatticeDistribution)):
        return False
    return bool(x > MANY_STEPS * law.step and law.upto > MANY_STEPS * law.step)


def value_of(total: "Total", kind: Kind, x: sympy.Expr) -> Value:
    law = distribution_of(total)
    if not _is_long(law, x):
        return law.computation(kind, x)()
    value = getattr(law, kind)(x)
    error = getattr(value, "error", 0) + value * _DOUBLE_ERROR
    return reached(estimated(float(value), error), "the lattice is long")


class TotalTail:
    """Of ``min(max(S - start, 0), limit)``; the limit may be infinite."""

    def __init__(self, total: "Total", start: sympy.Expr, limit: sympy.Expr) -> None:
        self._total, self._start, self._limit = total, start, limit
        self._law = distribution_of(total)

    def at(self, x: float) -> Value:
        return self._beyond(RealBall(x), goal().enough)

    def _beyond(self, x: RealBall, bits: int) -> Value:
        point = balls.exact_value((x + balls.number(self._start)).mid())
        return measures_of(self._factors).best("sf", point, bits)

    @cached_property
    def _factors(self) -> tuple[Factor, ...]:
        return tuple(self._total._factors())

    @cached_property
    def end(self) -> sympy.Expr:
        most = Factors(self._factors).ends[1] if self._factors else sympy.S.Zero
        return sympy.Max(sympy.Min(self._limit, most - self._start), 0)

    @cached_property
    def _middle(self) -> tuple[float, float]:
        """Roughly, the median of the total and its spread."""
        middle, step = Factors(self._factors).rough_quantile(0.5, 0.5)
        return middle, 4 * step

    @property
    def size(self) -> float:
        return sum(self._middle)

    @cached_property
    def kinks(self) -> list[sympy.Expr]:
        """The first sums of the claims' own kinks, if those are few."""
        sums, laws = {sympy.S.Zero}, [factor.law for factor in self._factors]
        if sum(law.kink_count for law in laws) <= math.isqrt(_MOST_KINKS):
            sizes = {size for law in laws for size in law.delays}
            for _ in range(_MOST_KINKS // len(sizes) ** 2):
                sums = {a + b for a in sums for b in sizes}
        inside = (x - self._start for x in sums if 0 < x - self._start < self.end)
        return [sympy.S.Zero, *sorted(inside)[:_MOST_KINKS]]

    @property
    def is_lattice(self) -> bool:
        return isinstance(self._law, LatticeDistribution)

    @property
    def is_rough(self) -> bool:
        """Whether it has steps off any lattice, which no quadrature could follow."""
        total = Factors(self._factors)
        paid = sum(DOUBLES.number(f.counts.mean * (1 - f.claim_at_zero)) for f in self._factors)
        if self.is_lattice or paid > _SMOOTHING_COUNT or not total.has_visible_atoms:
            return False
        return self.end is not sympy.oo or self._has_bounded_claims

    @property
    def _has_bounded_claims(self) -> bool:
        return all(largest_claim(factor.claims) is not sympy.oo for factor in self._factors)

    def _lattice(self, cells: int) -> LatticeDistribution:
        """Its own, or a discretised one that keeps the claims' means."""
        if isinstance(self._law, LatticeDistribution):
            return self._law
        top = self._start + self.end
        if self._has_bounded_claims:
            top = sympy.Min(top, sympy.Rational(self._negligible_from()))
        body = measures_of(self._factors).rough_quantile(_BODY)  # which a lattice has to hold
        top = sympy.Max(top, sympy.Rational(body))
        step = sympy.Rational(f"{DOUBLES.number(top) / cells:.2e}")
        return self._total.distribution(step=step, upto=top + top / 100, method="fft")

    def _negligible_from(self) -> float:
        total, x = Factors(self._factors), self.size + float(DOUBLES.number(self._start))
        while total.log_chernoff(x, is_upper=True) > _LOG_NEGLIGIBLE:
            x *= 1.5
        return x

    def _payments(self, law: LatticeDistribution) -> tuple[Array, Array]:
        points, masses = law.to_numpy()
        limit = math.inf if self._limit is sympy.oo else float(DOUBLES.number(self._limit))
        points = np.r_[0, points, points[-1] + float(law.step)] - DOUBLES.number(self._start)
        return np.clip(points, 0, limit), np.r_[0, masses, law.sf(law.upto)]

    def steps(self) -> tuple[Array, Array] | None:
        """Payments from 0 on with their masses, unless its tail is smooth; for the checks."""
        is_smooth = not (self.is_lattice or self.is_rough)
        return None if is_smooth else self._payments(self._lattice(_CHECK_CELLS))

    def _in_doubles(self, cells: int, weight: sympy.Expr, power: Value) -> RealBall:
        law = self._lattice(cells)
        points, masses = self._payments(law)
        tails = np.maximum(np.cumsum(masses[::-1])[-2::-1], 0)
        doubt = law.floor + tails[-1] * bool(law.upto < self._start + self.end)
        low, high = (_in_doubles(points, tails + d, weight, power) for d in (0, doubt))
        return estimated(low, high - low + low * _DOUBLE_ERROR)

    def integral(self, weight: sympy.Expr, power: Value) -> Value:
        if self.end == 0:
            return balls.rational(0)
        if self.is_rough:
            *coarse, fine = (self._in_doubles(cells, weight, power) for cells in _CELLS)
            error = max(abs(fine - other).abs_upper() for other in coarse)
            return reached(estimated(fine, error), "the total has too many steps")
        if not isinstance(self._law, LatticeDistribution):
            return self._by_quadrature(balls.compiled(weight.diff(X), X), power)
        if _is_long(self._law, self._start + self.end):
            return reached(self._in_doubles(0, weight, power), "the lattice is long")
        # A small tail is 1 less the cdf, so a root of it needs more bits.
        with working_precision(int(working_bits() / min(float(power), 1)) + _BLOCK):
            return self._over_lattice(self._law, balls.compiled(weight, X), power)

    def _over_lattice(
        self, law: LatticeDistribution, weight: Callable[[RealBall], Value], power: Value
    ) -> Value:
        """In blocks, until one adds nothing, or nothing that the precision shows."""
        total, step, start = RealBall(0), law.step, self._start
        for first in count(int(sympy.floor(start / step)), _BLOCK):
            stop = first + _BLOCK
            if is_last := bool(stop * step >= start + self.end):
                stop = int(sympy.ceiling((start + self.end) / step))
            paid = [k * step - start for k in range(first, stop + 1)]
            paid[0], paid[-1] = sympy.Max(paid[0], 0), sympy.Min(paid[-1], self.end)
            rises = [b - a for a, b in pairwise(weight(balls.ball_of(x)) for x in paid)]
            tails = [law.computation("sf", k * step)() for k in reversed(range(first, stop))]
            pairs = zip(reversed(rises), tails, strict=True)
            block = sum((rise * _raised(tail, power) for rise, tail in pairs), RealBall(0))
            total += block
            if is_last:
                break
            if not block > total * RealBall((1, -goal().bits)):
                return unproved(total + RealBall(0, _BLOCK * block.abs_upper()))
        return total

    def _by_quadrature(self, slope: Callable[[RealBall], Value], power: Value) -> Value:
        """Over the body, and then over ever wider panels, in the logarithm of x.

        What is left beyond them is taken to fall as the last panel did.
        """
        if (bits := goal().enough + 2) > (most := _QUICK_BITS + 8 if is_hurried() else _MOST_BITS):
            raise out_of_reach(most - 8, "each value of the total's tail is costly")

        def function(x: RealBall) -> Value:
            return slope(x) * _raised(self._beyond(x, bits + 2), power)

        def stretched(y: RealBall) -> Value:
            return function(y.exp()) * y.exp()

        (middle, spread), start = self._middle, float(DOUBLES.number(self._start))
        end: Value = math.inf if self.end is sympy.oo else balls.ball_of(self.end)
        marks = [RealBall(middle + k * spread - start) for k in (-8, -2, 2)]
        marks += map(balls.ball_of, self.kinks[1:])
        last = RealBall(max(middle + 6 * spread - start, 2 * spread)).max(max(marks).mid() + spread)
        last = end if last > end else last
        edges = [RealBall(0), *sorted(x for x in marks if 0 < x < last), last]
        total, width = integral(function, edges, bits), RealBall(1) / 4
        with Progress("integrating the tail") as progress:
            for _ in range(_MOST_PANELS):
                if last is end:
                    return reached(total, "the total's tail has no more")
                before, last = last, (last * width.exp()).mid()
                last = end if last > end else last
                heights = [(function(x) * x).abs_upper() for x in (before, last)]
                needed = bits + 2 + float((max(heights) * width / total).mid().log_base(2))
                if needed > 0:
                    total += integral(stretched, [before.log(), last.log()], math.ceil(needed))
                fall = (heights[0] / heights[1]).log() / width
                rest = heights[1] / fall if heights[1] else RealBall(0)
                if last is not end and rest >= 0 and rest < total * RealBall((1, -bits - 2)):
                    total += RealBall(0, rest.abs_upper())
                    return reached(total, "the total's tail has no more")
                width *= 2 if fall < 4 / width else 1
                progress.update()
        raise out_of_reach(0, "the tail falls too slowly to be integrated")
