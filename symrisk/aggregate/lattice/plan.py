"""One way of computing one model's probabilities on one lattice."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property

import sympy

from symrisk import limits
from symrisk.aggregate.chernoff import points_for_tail
from symrisk.aggregate.error_bound import EXACT_METHOD, ErrorBound
from symrisk.aggregate.lattice.claims import LatticeClaims
from symrisk.aggregate.lattice.fourier import Circle, Transform
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic, Vector
from symrisk.results.derivation import Step
from symrisk.results.exact_arithmetic import Scalar

NO_CAP = 2**1000
_ROUNDING_STEPS = {
    "down": "Each claim is rounded down to the lattice, which overstates the cdf of the total.",
    "up": "Each claim is rounded up to the lattice, which understates the cdf of the total.",
    "nearest": "Each claim is rounded to the nearest lattice point.",
    "mean": "Each claim is split between its two lattice points so that its mean is kept.",
}


class Plan(ABC):
    """All sizes are in lattice units. A ``cap`` replaces each claim K by min(K, cap)."""

    is_distribution = True
    """False for a truncated series, whose terms do not sum to 1."""
    can_tilt = False

    @property
    @abstractmethod
    def claims(self) -> Sequence[LatticeClaims]:
        """The laws of the claims that can occur."""

    @abstractmethod
    def expected_counts(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        """The expected number of claims of each of those laws."""

    @abstractmethod
    def count_excess(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        """By how much the variance of each of those numbers exceeds its mean."""

    @property
    @abstractmethod
    def largest(self) -> int | None:
        """The largest possible total, if there is one."""

    @abstractmethod
    def series(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        """At most ``length`` probabilities; the rest of that many are 0."""

    @abstractmethod
    def cgf(self, cap: int) -> Callable[[float], float]:
        """t -> log E[exp(t*S)], in doubles."""

    @abstractmethod
    def steps(self) -> list[Step]: ...

    def transform(self, circle: Circle, cap: int) -> Transform:
        raise NotImplementedError("only the plans of exact methods have a transform")

    def tilted(self, circle: Circle, cap: int, tilt: float) -> tuple[Transform, float]:
        raise NotImplementedError("only a plan that can_tilt has a tilted transform")

    def work(self, length: int) -> float:
        """About how many multiplications ``series`` takes."""
        return 0.0

    def error_bound(self) -> ErrorBound:
        return EXACT_METHOD

    def probabilities(self, arithmetic: Arithmetic, length: int, cap: int | None = None) -> Vector:
        return arithmetic.padded(self.series(arithmetic, length, cap or length), 0, length)

    def excess(self, arithmetic: Arithmetic, cap: int = 0) -> Scalar:
        """The mean of what the claims exceed the cap by; at the default, the mean of the total."""
        pairs = zip(self.expected_counts(arithmetic), self.claims, strict=True)
        return sum((n * law.excess(arithmetic, cap) for n, law in pairs), arithmetic.number(0))

    def beyond(self, cap: int) -> float:
        """That mean in doubles, for any cap."""
        return float(self.excess(DOUBLES, cap)) if cap < self.largest_claim else 0.0

    def variance(self, arithmetic: Arithmetic) -> Scalar:
        counts = self.expected_counts(arithmetic), self.count_excess(arithmetic)
        terms = (
            n * law.second_moment(arithmetic) + excess * law.excess(arithmetic) ** 2
            for law, n, excess in zip(self.claims, *counts, strict=True)
        )
        return sum(terms, arithmetic.number(0))

    @cached_property
    def largest_claim(self) -> int:
        sizes = (NO_CAP if law.largest is None else law.largest for law in self.claims)
        return max(sizes, default=0)

    def capped_length(self, log_tail: float, cap: int) -> int:
        """How many points leave out less than ``exp(log_tail)`` of the capped total."""
        points = points_for_tail(self.cgf(cap), log_tail) if self.largest != 0 else 1
        if self.largest is not None:
            points = min(points, self.largest + 1)
        return int(min(points, NO_CAP))

    def _cap(self, log_tail: float) -> int:
        """A size that any claim exceeds with under half of that tail, by the union bound."""
        count = float(sum(self.expected_counts(DOUBLES)))
        log_each = log_tail - math.log(2 * max(count, 1))
        return max((law.reach(log_each) for law in self.claims), default=0)

    def is_long(self, log_tail: float) -> bool:
        """Whether a density reaches too far to be discretised down to that tail unasked."""
        has_density = any(law.density for law in self.claims)
        return has_density and self._cap(log_tail) > limits.DISCRETISED_POINTS

    def length(self, log_tail: float) -> int:
        """How many points leave out less than ``exp(log_tail)`` of the total."""
        if self.is_long(log_tail):
            return NO_CAP if self.largest is None else self.largest + 1
        return self.capped_length(log_tail - math.log(2), max(self._cap(log_tail), 1))


def lattice_step(unit: sympy.Expr, rounding: str, is_rounded: bool) -> Step:
    how = "All claim sizes are multiples of one unit."
    if is_rounded:
        how = f"{_ROUNDING_STEPS[rounding]} The results are those of this discretised model."
    return Step("Lattice", f"{how} Below, sizes are counted in units.", (("unit:", unit),))
