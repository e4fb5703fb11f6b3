"""A total's transform as a sum of ``exp(-b*s)`` times smooth terms, over the sums b of delays.

A claim's transform is f0 + Q, where Q holds its atoms and kinks at positive delays. So a count's
PGF P gives the sum over n of P^(n)(f0)/n! * Q**n, and only finitely many terms start below any x.
"""

import math
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache, reduce
from itertools import count, pairwise
from typing import TypeAlias

import numpy as np

from symrisk.aggregate.true.factors import Factor, Factors
from symrisk.algebra.arithmetic import Vector, objects
from symrisk.laws.counting import CountLaw
from symrisk.numerics.laplace import log2
from symrisk.numerics.transforms import Line
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, ComplexBall, RealBall, Value
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.refine import out_of_reach

Term: TypeAlias = Value | BallPolynomial | Vector
Delayed = dict[Value, Term]
"""Terms by their rational delays."""

_MOST_PRODUCTS = 6_000
_MOST_KINKS = 200
_FAR_RATIO = 12  # between neighbouring delays, from which the longer ones count as far
_ROUGH_BITS = 96


class _TooManyError(Exception):
    pass


class _Expansion:
    """Up to an end, and within a limit on the work."""

    def __init__(self, end: Value, most_products: int = _MOST_PRODUCTS) -> None:
        self._end, self._left = end, most_products

    def product(self, first: Delayed, second: Delayed) -> Delayed:
        result: Delayed = {}
        for a, one in first.items():
            for b, other in second.items():
                if a + b <= self._end:
                    self._left -= 1
                    result[a + b] = result.get(a + b, 0) + one * other
            if self._left < 0:
                raise _TooManyError
        return result

    def composed(
        self, coefficient: Callable[[int], Term], delayed: Delayed, most: float
    ) -> Delayed:
        """The sum of ``coefficient(n) * delayed**n`` for n up to ``most``."""
        result: Delayed = {}
        power: Delayed = {balls.rational(0): 1}
        for n in count():
            if n > most or not power:
                break
            factor = coefficient(n)
            for point, term in power.items():
                result[point] = result.get(point, 0) + factor * term
            power = self.product(power, delayed)
        return result

    def of(
        self, factors: Iterable[Factor], parts: Callable[[Factor], Delayed], at: Callable[..., Term]
    ) -> Delayed:
        """``parts`` gives a claim's terms, and ``at(function, term)`` applies one to a term."""

        def compound(factor: Factor) -> Delayed:
            delayed, counts = parts(factor), factor.counts
            own = delayed.pop(balls.rational(0))
            most = math.inf if counts.largest is None else counts.largest
            return self.composed(lambda n: at(counts, n, own), delayed, most)

        return reduce(self.product, map(compound, factors))


class Kinks:
    """Delays up to ``near`` are not expanded, but stay inside the terms."""

    def __init__(self, total: Factors, near: float = 0.0) -> None:
        self._total, self.near = total, near
        self._last_end: Value = 0
        self.points = lru_cache(maxsize=16)(self._points)
        self.growth_exponent = lru_cache(maxsize=16)(self._growth_exponent)

    @cached_property
    def _are_few_and_rational(self) -> bool:
        laws = self._total.laws
        is_few = sum(law.kink_count for law in laws) <= _MOST_KINKS
        return is_few and all(delay.is_Rational for law in laws for delay in law.delays)

    @cached_property
    def far_ones(self) -> "Kinks | None":
        """Where some delays are far longer than the others, as a high limit is: those alone."""
        if not self._are_few_and_rational:
            return None
        delays = sorted({float(d) for f in self._total.factors for d in f.law.delays[1:]})
        ratio, near = max(((b / a, a) for a, b in pairwise(delays)), default=(0, 0))
        return Kinks(self._total, math.sqrt(ratio) * near) if ratio >= _FAR_RATIO else None

    def _points(self, end: Value) -> list[Value]:
        """The sums of delays, ascending; empty if they are too many."""

        def parts(factor: Factor) -> Delayed:
            delays = map(balls.rational, factor.law.delays)
            return {delay: 0 for delay in delays if not 0 < float(delay) <= self.near}

        try:
            return sorted(_Expansion(end).of(self._total.factors, parts, lambda *_: 0))
        except _TooManyError:
            return []

    def end_for(self, x: Value) -> Value | None:
        """Somewhat beyond x where that is cheap, so that neighbouring points share their terms."""
        if not self._are_few_and_rational:
            return None
        if not x <= self._last_end <= 2 * x:
            step = balls.rational(2) ** (math.floor(log2(RealBall(x))) - 2)
            ends = (step * ((x / step).ceil() + 1), x)
            self._last_end = next((end for end in ends if self.points(end)), 0)
        return self._last_end or None

    def _growth_exponent(self, x: Value) -> int:
        """An n for which no term grows faster than exp(2**n * x): at s = 2**n, all sum to 1."""
        with working_precision(_ROUGH_BITS), aiming_at(_ROUGH_BITS, guides=True):
            for n in count(-math.ceil(log2(RealBall(x)))):
                if all(sum(f.law.majorant(RealBall((1, n)))) < 1 for f in self._total.factors):
                    break
        return n

    def transforms(self, end: Value, line: Line) -> list[list[ComplexBall]]:
        """Of each term's share of the cdf, without the mass at 0."""

        def parts(factor: Factor) -> Delayed:
            found: Delayed = {}
            for i, delay in enumerate(map(balls.rational, factor.law.delays)):
                if delay <= end:
                    term = objects(map(ComplexBall, factor.law.delayed(i, line)))
                    if 0 < float(delay) <= self.near:
                        lags = objects((-s * delay).exp() for s in line.points())
                        found[balls.rational(0)] += term * lags
                    else:
                        found[delay] = term
            return found

        def at(counts: CountLaw, n: int, own: Vector) -> Vector:
            return objects(map(counts.pgf_taylor(n), own))

        terms = _Expansion(end).of(self._total.factors, parts, at)
        zero = balls.rational(0)
        terms[zero] = terms[zero] - objects([self._total.mass_at_zero()] * line.count)
        inverses = 1 / np.array(line.points(), dtype=object)
        return [list(terms[point] * inverses) for point in self.points(end)]

    def masses(self, end: Value) -> dict[Value, Value]:
        """P(S = b) for the sums b of atoms up to an end."""

        def parts(factor: Factor) -> Delayed:
            sizes = [x for x, _ in factor.law.atoms[: _MOST_KINKS + 1]]
            if len(sizes) > _MOST_KINKS or not all(x.is_Rational for x in sizes):
                raise _TooManyError
            atoms = {balls.rational(x): balls.number(m) for x, m in factor.law.atoms}
            return {balls.rational(0): balls.rational(0), **atoms}

        def at(counts: CountLaw, n: int, own: Value) -> Value:
            return counts.pgf_taylor(n)(balls.as_ball(own))

        try:
            return _Expansion(end, 20 * _MOST_PRODUCTS).of(self._total.factors, parts, at)
        except _TooManyError:
            raise out_of_reach(0, "the sums of the claims' atoms are too many to list") from None

    def density_jump(self, x: Value) -> Value:
        """At x. For a large s a term is its mass plus its jump over s, so first orders compose."""

        def parts(factor: Factor) -> Delayed:
            pairs = zip(factor.law.delays, factor.law.terms, strict=True)
            return {
                balls.rational(delay): sum((term.start_of() for term in terms), BallPolynomial())
                for delay, terms in pairs
                if delay == 0 or (delay.is_Rational and balls.rational(delay) <= x)
            }

        def at(counts: CountLaw, n: int, own: BallPolynomial) -> BallPolynomial:
            value, slope = (counts.pgf_taylor(k)(own[0]) for k in (n, n + 1))
            return BallPolynomial([value, (n + 1) * slope * own[1]])

        terms = _Expansion(x).of(self._total.factors, parts, at)
        return terms[x][1] if x in terms else RealBall(0)

    def mass(self, x: Value) -> Value:
        return self.masses(x).get(x, balls.rational(0))
