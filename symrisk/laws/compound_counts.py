"""Counts that are made of other counts."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES, Arithmetic, Vector
from symrisk.algebra.described import Writer
from symrisk.laws.compounding import compound
from symrisk.laws.counting import CountLaw, Spectrum
from symrisk.laws.counts import Binomial, NegativeBinomial, Poisson
from symrisk.laws.cuts import boundary
from symrisk.numerics import series
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import working_bits
from symrisk.precision.doubles import Array
from symrisk.precision.exact import exact_sum
from symrisk.results.exact_arithmetic import EXACT

_CLAIMS_AT_ONCE = 10**7


@lru_cache(maxsize=2_048)
def _taylor(law: CountLaw, n: int, bits: int) -> Callable[[Value], Value]:
    return law.pgf_taylor(n)


def _chained(outer: Sequence[Value], inner: Sequence[Value]) -> Value:
    """The last Taylor coefficient of f(g), from those of g and those of f at g's value."""
    size = len(inner)
    if size > 2 and type(inner[0]) is RealBall:
        return series.composed(outer, inner)[size - 1]
    total = [outer[-1]] + [0] * (size - 1)
    for coefficient in outer[-2::-1]:
        rest = (sum(total[j] * inner[n - j] for j in range(n)) for n in range(1, size))
        total = [coefficient, *rest]
    return total[-1]


class BuiltCount(CountLaw):
    """Its probabilities come from the series of its PGF."""

    @abstractmethod
    def _compounded(
        self, arithmetic: Arithmetic, claims: Vector, at_zero: sympy.Expr, length: int
    ) -> Vector: ...

    def _masses(self, length: int) -> Vector:
        one = EXACT.vector([sympy.S.Zero, sympy.S.One])
        return EXACT.padded(compound(EXACT, self, one, sympy.S.Zero, length, False), 0, length)

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        if k.is_Integer:
            return self._masses(int(k) + 1)[-1]
        z = sympy.Dummy("z")
        return sympy.Subs(sympy.Derivative(self.pgf_formula(z), (z, k)), z, 0) / sympy.factorial(k)

    def _first_masses(self, length: int) -> Sequence[sympy.Expr]:
        return list(self._masses(length))

    def spectrum(self, w: Spectrum) -> Spectrum:
        return np.exp(self.log_spectrum(w))


class CompoundCount(BuiltCount):
    """The sum of ``counts`` independent counts of the law ``claims``: a ``Compound`` as a count."""

    _fields = ("counts", "claims")
    counts: CountLaw
    claims: CountLaw

    def __init__(self, counts: CountLaw, claims: CountLaw) -> None:
        self._set(counts=counts, claims=claims)

    def _as_text(self, write: Writer) -> str:
        return f"Compound({write(self.counts)}, {write(self.claims)})"

    def _compounded(
        self, arithmetic: Arithmetic, claims: Vector, at_zero: sympy.Expr, length: int
    ) -> Vector:
        inner = compound(arithmetic, self.claims, claims, at_zero, length, False)
        if arithmetic is DOUBLES:
            inner = inner[: max(len(np.trim_zeros(inner, "b")), 1)]
        return compound(
            arithmetic, self.counts, inner, self.claims.pgf_formula(at_zero), length, False
        )

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return self.counts.pgf_formula(self.claims.pgf_formula(z))

    def factorial_moment(self, k: int) -> sympy.Expr:
        outer, inner = (
            [law.factorial_moment(j) / math.factorial(j) for j in range(k + 1)]
            for law in (self.counts, self.claims)
        )
        if sympy.oo in (*outer, *inner):
            return sympy.oo
        return sympy.expand_mul(math.factorial(k) * _chained(outer, inner))

    @property
    def log_radius(self) -> float:
        if self.largest is not None:
            return math.inf
        inner, outer = self.claims.log_radius, self.counts.log_radius
        if math.isinf(outer):
            return inner
        return boundary(lambda t: t < inner and self.claims.cgf(t) < outer)

    def cgf(self, t: float) -> float:
        inner = self.claims.cgf(t)
        return inner if inner == math.inf else self.counts.cgf(inner)

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        return self.counts.log_spectrum(self.claims.offset_spectrum(w))

    @property
    def spectrum_cancellation(self) -> float:
        return (
            self.counts.spectrum_cancellation
            + float(self.counts.mean) * self.claims.offset_cancellation
        )

    def log_pgf_bound(self, z: Array | float) -> Array:
        with np.errstate(over="ignore"):
            return self.counts.log_pgf_bound(np.exp(self.claims.log_pgf_bound(z)))

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        outer, inner = (
            [_taylor(law, j, working_bits()) for j in range(n + 1)]
            for law in (self.counts, self.claims)
        )

        def coefficient(z: Value) -> Value:
            terms = [function(z) for function in inner]
            return _chained([function(terms[0]) for function in outer], terms)

        return coefficient

    @property
    def rational_degree(self) -> int | None:
        degrees = self.counts.rational_degree, self.claims.rational_degree
        return None if degrees[0] is None or degrees[1] is None else degrees[0] * degrees[1]

    @property
    def smallest(self) -> int:
        return self.counts.smallest * self.claims.smallest

    @property
    def largest(self) -> int | None:
        most, each = self.counts.largest, self.claims.largest
        return 0 if 0 in (most, each) else None if most is None or each is None else most * each

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        counts, totals = self.counts._sample(size, generator).astype(int), np.zeros(size)
        ends = counts.cumsum()
        for first in range(0, int(counts.sum()), _CLAIMS_AT_ONCE):
            owners = np.searchsorted(
                ends, np.arange(first, min(first + _CLAIMS_AT_ONCE, ends[-1])), "right"
            )
            totals += np.bincount(owners, self.claims._sample(len(owners), generator), size)
        return totals


class CountSum(BuiltCount):
    """The sum of two independent counts. It prints as that formula."""

    _fields = ("first", "second")
    _is_written_as_sum = True
    first: CountLaw
    second: CountLaw

    def __init__(self, first: CountLaw, second: CountLaw) -> None:
        self._set(first=first, second=second)

    def _as_text(self, write: Writer) -> str:
        return f"{write(self.first)} + {self.second._as_term(write)}"

    @property
    def _terms(self) -> tuple[CountLaw, CountLaw]:
        return self.first, self.second

    def _compounded(
        self, arithmetic: Arithmetic, claims: Vector, at_zero: sympy.Expr, length: int
    ) -> Vector:
        first, second = (
            compound(arithmetic, law, claims, at_zero, length, False) for law in self._terms
        )
        return arithmetic.multiply(first, second, length)

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return self.first.pgf_formula(z) * self.second.pgf_formula(z)

    def factorial_moment(self, k: int) -> sympy.Expr:
        pairs = [
            (self.first.factorial_moment(j), self.second.factorial_moment(k - j))
            for j in range(k + 1)
        ]
        if any(sympy.oo in pair for pair in pairs):
            return sympy.oo
        return exact_sum(math.comb(k, j) * a * b for j, (a, b) in enumerate(pairs))

    @property
    def log_radius(self) -> float:
        return min(law.log_radius for law in self._terms)

    def cgf(self, t: float) -> float:
        return self.first.cgf(t) + self.second.cgf(t)

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        return self.first.log_spectrum(w) + self.second.log_spectrum(w)

    @property
    def spectrum_cancellation(self) -> float:
        return self.first.spectrum_cancellation + self.second.spectrum_cancellation

    def log_pgf_bound(self, z: Array | float) -> Array:
        return self.first.log_pgf_bound(z) + self.second.log_pgf_bound(z)

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        pairs = [(self.first.pgf_taylor(j), self.second.pgf_taylor(n - j)) for j in range(n + 1)]
        return lambda z: sum(first(z) * second(z) for first, second in pairs)

    @property
    def rational_degree(self) -> int | None:
        first, second = (law.rational_degree for law in self._terms)
        return None if first is None or second is None else first + second

    @property
    def smallest(self) -> int:
        return self.first.smallest + self.second.smallest

    @property
    def largest(self) -> int | None:
        first, second = (law.largest for law in self._terms)
        return None if first is None or second is None else first + second

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self.first._sample(size, generator) + self.second._sample(size, generator)


def count_sum(first: CountLaw, second: CountLaw) -> CountLaw:
    """Of their own family, where that has it."""
    if isinstance(first, Poisson) and isinstance(second, Poisson):
        return Poisson(first.mean + second.mean)
    for family in (Binomial, NegativeBinomial):
        if isinstance(first, family) and isinstance(second, family) and first.p == second.p:
            return family(n=first.n + second.n, p=first.p)
    return CountSum(first, second)
