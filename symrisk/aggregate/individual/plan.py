"""The individual model on a lattice: the product of the policies' generating functions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy

from symrisk.aggregate.lattice.claims import LatticeClaims, Window
from symrisk.aggregate.lattice.fourier import Circle, Transform
from symrisk.aggregate.lattice.plan import Plan
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic, Vector, objects
from symrisk.laws.compounding import binomial_power
from symrisk.precision.doubles import ROUNDOFF
from symrisk.precision.progress import Progress
from symrisk.results.derivation import Step
from symrisk.results.exact_arithmetic import Scalar
from symrisk.results.printing import equation

Q, COUNT, CLAIM_PGF = sympy.symbols("q n F", cls=sympy.Function)
_LARGEST_Q_IN_SERIES = 0.45  # the series in q/(1 - q) converges below 1/2
_LARGEST_CGF = 500  # beyond it, expm1 nears overflow


@dataclass(frozen=True)
class Group:
    """The policies that share a claim law: ``counts[j]`` of them claim with ``qs[j]``."""

    claims: LatticeClaims
    qs: Sequence[sympy.Expr]
    counts: Sequence[int]

    @cached_property
    def _doubles(self) -> tuple[Vector, Vector, Vector]:
        q = DOUBLES.vector(self.qs)
        complement = 1 - q
        for j in np.flatnonzero(q > 0.5).tolist():
            complement[j] = DOUBLES.number(1 - self.qs[j])
        return q, complement, np.array(self.counts, dtype=float)

    def vectors(self, arithmetic: Arithmetic) -> tuple[Vector, Vector, Vector]:
        """q, 1 - q and the counts."""
        if arithmetic is DOUBLES:
            return self._doubles
        complement = arithmetic.vector(1 - q for q in self.qs)
        return arithmetic.vector(self.qs), complement, objects(self.counts)

    def selected(self, keep: Sequence[bool] | Vector) -> "Group":
        rows = np.flatnonzero(keep).tolist()
        if len(rows) == len(self.qs):
            return self
        return Group(self.claims, [self.qs[j] for j in rows], [self.counts[j] for j in rows])

    def series(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        window = self.claims.window(arithmetic, cap)
        rows = list(zip(*self.vectors(arithmetic)[:2], self.counts, strict=True))
        # With one claim size, count the claims first and spread them out afterwards.
        stride = window.offset if len(window.values) == 1 and window.offset else 1
        claims = Window(window.offset // stride, window.values).from_zero(arithmetic)
        short = -(-length // stride)
        factors = [binomial_power(arithmetic, claims, *row, short) for row in rows]
        product = arithmetic.product(factors, short)
        spread = arithmetic.zeros((len(product) - 1) * stride + 1)
        spread[::stride] = product
        return spread

    def log_terms(
        self,
        arithmetic: Arithmetic,
        length: int,
        cap: int,
        order: int | None,
        negligible: float = 0,
    ) -> Iterator[tuple[int, Scalar, Window]]:
        """For each k: the sum of n * r**k, and the k-th power of the claims' PGF less its constant.

        Here r = q/P(no payment). The logarithm of the group's PGF is, up to a constant, the sum of
        (-1)**(k - 1)/k times their products.
        """
        q, complement, counts = self.vectors(arithmetic)
        offset, values = self.claims.window(arithmetic, cap)
        odds = q / (complement + q * arithmetic.number(self.claims.mass_at_zero))
        if offset == 0:
            offset, values = 1, values[1:]
        terms, power, k = counts * odds, Window(offset, values), 1
        while len(terms) and len(values) and (k <= order if order else power.offset < length):
            yield k, terms.sum(), power
            k, terms = k + 1, terms * odds
            if arithmetic is DOUBLES:
                live = terms > negligible
                terms, odds = terms[live], odds[live]
            room = max(length - k * offset, 1)
            if len(values) == 1:
                grown = power.values * values[0]
            else:
                grown = arithmetic.multiply(power.values, values, room)
            power = Window(k * offset, grown)


def add_window(target: Vector, window: Window, factor: Scalar) -> None:
    part = window.values[: max(0, len(target) - window.offset)]
    target[window.offset : window.offset + len(part)] += part * factor


class IndividualPlan(Plan):
    def __init__(self, groups: Sequence[Group]) -> None:
        self.groups = groups

    @property
    def claims(self) -> Sequence[LatticeClaims]:
        return [group.claims for group in self.groups]

    def expected_counts(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        vectors = (group.vectors(arithmetic) for group in self.groups)
        return [(q * counts).sum() for q, _, counts in vectors]

    def count_excess(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        vectors = (group.vectors(arithmetic) for group in self.groups)
        return [-(q * q * counts).sum() for q, _, counts in vectors]

    @cached_property
    def largest(self) -> int | None:
        total = 0
        for group in self.groups:
            if group.claims.largest is None:
                return None
            total += group.claims.largest * sum(group.counts)
        return total

    def series(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        return product_of(self.groups, arithmetic, length, cap)

    def cgf(self, cap: int) -> Callable[[float], float]:
        claims = [law.cgf(cap) for law in self.claims]
        vectors = (group.vectors(DOUBLES) for group in self.groups)
        q, complement, counts = map(np.concatenate, zip(*vectors, strict=True))
        sizes = [len(group.qs) for group in self.groups]

        def total(t: float) -> float:
            each = np.array([claim(t) for claim in claims])
            if each.max() < _LARGEST_CGF:
                return float(counts @ np.log1p(q * np.repeat(np.expm1(each), sizes)))
            with np.errstate(divide="ignore"):
                logs = np.logaddexp(np.log(complement), np.log(q) + np.repeat(each, sizes))
                return float(counts @ logs)

        return total

    def transform(self, circle: Circle, cap: int) -> Transform:
        """Small q go into one logarithm, so that one FFT serves any number of policies."""
        logarithm = np.zeros(circle.size)
        points, likely = circle.size // 2 + 1, []
        result = Transform(np.ones(points, dtype=complex), np.zeros(points))
        with Progress("transforming the policies", len(self.groups)) as progress:
            for done, group in enumerate(self.groups):
                small = group.vectors(DOUBLES)[0] < _LARGEST_Q_IN_SERIES
                negligible = 1e-4 * ROUNDOFF / len(small) / len(self.groups)
                terms = group.selected(small).log_terms(DOUBLES, 2**62, cap, None, negligible)
                for k, total, power in terms:
                    places = (power.offset + np.arange(len(power.values))) % circle.size
                    np.add.at(logarithm, places, power.values * (total * (-1) ** (k - 1) / k))
                if not small.all():
                    likely.append(group.selected(~small))
                progress.update(done)
        if likely:
            result = circle.product([group.series(DOUBLES, 2**62, cap) for group in likely])
        exponent = circle.offset_from_one(np.trim_zeros(logarithm, "b"))
        values = np.exp(exponent.values)
        return result.times(Transform(values, abs(values) * exponent.errors))

    def work(self, length: int) -> float:
        return length * length / 4 + 50_000.0 * sum(len(group.qs) for group in self.groups)

    def steps(self) -> list[Step]:
        z, j, rows = sympy.symbols("z j J")
        factor = (1 - Q(j) + Q(j) * CLAIM_PGF(j, z)) ** COUNT(j)
        explanation = (
            "Row `j` of the `J` has `n(j)` independent policies. Each claims with probability "
            "`q(j)`, and "
            "its claim has the PGF `F(j, z)`. The probabilities `g(x)` of the total are the "
            "coefficients of the product."
        )
        line = (equation(sympy.Function("G")(z), sympy.Product(factor, (j, 1, rows))),)
        return [Step("Generating function", explanation, (line,))]


def product_of(groups: Sequence[Group], arithmetic: Arithmetic, length: int, cap: int) -> Vector:
    total = arithmetic.vector([sympy.S.One])
    with Progress("multiplying the policies", len(groups)) as progress:
        for done, group in enumerate(groups):
            total = arithmetic.multiply(total, group.series(arithmetic, length, cap), length)
            progress.update(done)
    return total
