"""A total as independent compound sums, and what follows from them without any inversion."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from operator import mul
from typing import Literal, NamedTuple

import numpy as np
import sympy

from symrisk.aggregate.chernoff import least
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.base import ClaimLaw
from symrisk.laws.counting import CountLaw
from symrisk.laws.numerics import NumericLaw, numeric_law, size_exceeded
from symrisk.laws.spectrum import Ripples
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.doubles import Array

Kind = Literal["pmf", "pdf", "cdf", "sf", "stop_loss"]
Interval = tuple[sympy.Expr, sympy.Expr]
_ROUGH_BITS = 96
_LOG_INVISIBLE = -200.0
_MOST_INTERVALS = 50


class Factor(NamedTuple):
    counts: CountLaw
    claims: ClaimLaw

    @property
    def law(self) -> NumericLaw:
        return numeric_law(self.claims)

    @property
    def claim_at_zero(self) -> sympy.Expr:
        atoms = self.law.atoms
        return atoms[0][1] if atoms and atoms[0][0] == 0 else sympy.S.Zero

    @property
    def is_zero(self) -> bool:
        only_zero = not self.law.pieces and [x for x, _ in self.law.atoms[-1:]] == [0]
        return self.counts.largest == 0 or only_zero

    @property
    def intervals(self) -> list[Interval]:
        """On which a claim has a density."""
        found = []
        for _, law, shift, end in self.law.pieces:
            low, high = (edge - shift for edge in law.density_ends)
            found.append((sympy.Max(low, 0), high if end is None else sympy.Min(high, end)))
        return [(low, high) for low, high in found if low < high]

    @property
    def ends(self) -> Interval:
        """The least and the largest possible sum."""
        atoms = [x for x, _ in (*self.law.atoms[:1], *self.law.atoms[-1:])]
        sizes = [*atoms, *(end for interval in self.intervals for end in interval)]
        most = sympy.oo if self.counts.largest is None else self.counts.largest
        return self.counts.smallest * min(sizes), most * max(sizes)

    @property
    def least_sum(self) -> tuple[int, sympy.Expr, sympy.Expr]:
        """n, z and m: its probability is the PGF's n-th Taylor coefficient at z, times m**n."""
        fewest, least, atoms = self.counts.smallest, self.ends[0], self.law.atoms
        if fewest and not (atoms and atoms[0][0] * fewest == least):
            return 1, sympy.S.Zero, sympy.S.Zero
        if least == 0:
            return 0, self.claim_at_zero, sympy.S.One
        return fewest, sympy.S.Zero, atoms[0][1]


def total_frequency(
    counts: Sequence[CountLaw], ripples: Ripples, origin: float, x: float, bits: float
) -> float:
    """The highest frequency of a total's law near ``origin + x``."""

    def log_gain(*envelopes: Array) -> Array:
        return np.sum([law.log_pgf_bound(e) for law, e in zip(counts, envelopes, strict=True)], 0)

    return ripples.highest(origin + x, bits, log_gain)


class Factors:
    """None of them is always 0."""

    def __init__(self, factors: Sequence[Factor]) -> None:
        self.factors, self.laws = factors, [factor.law for factor in factors]

    @cached_property
    def ends(self) -> Interval:
        lows, highs = zip(*(factor.ends for factor in self.factors), strict=True)
        return sympy.Add(*lows), sympy.Add(*highs)

    @cached_property
    def expected_counts(self) -> Array:
        return DOUBLES.vector(factor.counts.mean for factor in self.factors)

    @cached_property
    def expected_count(self) -> float:
        return float(sum(self.expected_counts))

    @cached_property
    def has_density(self) -> bool:
        return any(factor.law.pieces for factor in self.factors)

    @cached_property
    def has_visible_atoms(self) -> bool:
        """Whether totals other than 0 have masses of any size that a search could notice."""
        atoms = [factor.law.atom_arrays for factor in self.factors]
        shares = zip(self.factors, atoms, strict=True)
        log_mass = sum(f.counts.log_pgf_bound(masses.sum()) for f, (_, masses) in shares)
        return any(points.any() for points, _ in atoms) and bool(log_mass > _LOG_INVISIBLE)

    def product(self, claims: Callable[[Factor], Value]) -> Value:
        """Of the counts' PGFs, each at its claims' transform."""
        return reduce(mul, (f.counts.pgf_taylor(0)(claims(f)) for f in self.factors))

    def mass_at_zero(self) -> Value:
        return self.mass_at_least() if self.ends[0] == 0 else RealBall(0)

    def mass_at_least(self) -> Value:
        """The probability of the least total."""
        product = RealBall(1)
        for factor in self.factors:
            n, *numbers = factor.least_sum
            z, mass = map(balls.ball_of, numbers)
            product *= 0 if mass == 0 else factor.counts.pgf_taylor(n)(z) * mass**n
        return product

    def exact_mass_at_least(self) -> sympy.Expr:
        product = sympy.S.One
        for factor in self.factors:
            counts, (n, z, mass) = factor.counts, factor.least_sum
            product *= counts.pmf(sympy.Integer(n)) * mass**n if n else counts.pgf_formula(z)
        return product

    def mean(self) -> Value:
        return sum(balls.number(f.counts.mean * f.claims.mean) for f in self.factors)

    def is_in_gap(self, x: sympy.Expr) -> bool:
        """Whether it is sure that no sum of claims has a density just above x."""
        if any(len(f.law.atom_arrays[0]) > _MOST_INTERVALS for f in self.factors):
            return False
        steps = {interval for f in self.factors for interval in f.intervals}
        steps |= {(point, point) for f in self.factors for point, _ in f.law.atoms if point != 0}
        seen: set[Interval] = set()
        new = steps
        while new and len(seen) < _MOST_INTERVALS**2 // len(steps):
            if any(low <= x < high for low, high in new) or any(low == 0 for low, _ in new):
                return False
            seen |= new
            new = {(a + c, b + d) for a, b in new for c, d in steps if a + c <= x} - seen
        return not new

    def rough_quantile(self, below: float, above: float) -> tuple[float, float]:
        """A first guess from a normal law or one large claim, and a step to search by.

        A heuristic, on which no digit depends. Claims are capped at the size that one of them
        exceeds with the probability ``above``, so that a heavy tail has a variance.
        """
        from scipy.special import ndtri

        positive = sum(DOUBLES.number(f.counts.mean * (1 - f.claim_at_zero)) for f in self.factors)
        laws = [(DOUBLES.number(factor.counts.mean), factor.law) for factor in self.factors]
        cap = size_exceeded(laws, min(max(above, 1e-290), positive / 2))
        mean = variance = 0.0
        for factor in self.factors:
            with working_precision(_ROUGH_BITS):
                count, pairs = (factor.counts.pgf_taylor(k)(RealBall(1)) for k in (1, 2))
                n, spread = float(count), float(2 * pairs + count - count**2)
            first, second = (factor.law.rough_moment(k, cap) for k in (1, 2))
            mean += n * first
            variance += max(n * (second - first**2), 0) + spread * first**2
        score = float(ndtri(max(below, 1e-290)) if below < 0.5 else -ndtri(max(above, 1e-290)))
        deviation = max(math.sqrt(variance), 1e-3 * cap)
        guess = mean + (max(score * deviation, cap) if score > 1 else score * deviation)
        return max(guess, mean / 4), deviation / 4

    def log_transform(self, s: float, bits: int = _ROUGH_BITS) -> float:
        """At least log E[exp(-s*S); S > 0], with the mass at 0 taken off to so many bits."""
        with working_precision(bits), aiming_at(bits, guides=True):
            claims = {factor: factor.law.transform(RealBall(s)) for factor in self.factors}
            for factor, value in claims.items():
                if s < 0 and not factor.counts.log_pgf_bound(np.array(float(value))) < math.inf:
                    return math.inf
            rest = self.product(claims.__getitem__) - self.mass_at_zero()
            logarithm = float(rest.abs_upper().log())
        return logarithm if logarithm == logarithm else math.inf

    def log_chernoff(self, x: float, is_upper: bool) -> float:
        """A bound on log P(S > x), or on log P(0 < S <= x)."""
        rate = min(factor.law.moment_rate for factor in self.factors) if is_upper else math.inf
        if not (rate and 1e-290 < x < 1e290):
            return 0.0
        sign = -1 if is_upper else 1
        ends = 1e-3 / x, min(rate * (1 - 1e-6), 1e12 / x)
        return min(least(lambda t: self.log_transform(sign * t) + sign * t * x, *ends)[1], 0.0)
