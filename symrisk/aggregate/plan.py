"""One way of computing one model's probabilities on one lattice."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import sympy

from symrisk import limits
from symrisk.aggregate.chernoff import points_for_tail
from symrisk.aggregate.error_bound import EXACT_METHOD, ErrorBound
from symrisk.aggregate.fourier import Circle, Transform
from symrisk.aggregate.lattice import LatticeClaims, require_points
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic, Vector
from symrisk.algebra.derivation import Step

NO_CAP = 2**1000
_SURE_REACH = 5_000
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

    @property
    @abstractmethod
    def claims(self) -> Sequence[LatticeClaims]:
        """The laws of the claims that can occur."""

    @abstractmethod
    def expected_counts(self, arithmetic: Arithmetic) -> Sequence[Any]:
        """The expected number of claims of each of those laws."""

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

    def work(self, length: int) -> float:
        """About how many multiplications ``series`` takes."""
        return 0.0

    def error_bound(self) -> ErrorBound:
        return EXACT_METHOD

    def probabilities(self, arithmetic: Arithmetic, length: int, cap: int | None = None) -> Vector:
        return arithmetic.padded(self.series(arithmetic, length, cap or length), 0, length)

    def excess(self, arithmetic: Arithmetic, cap: int = 0) -> Any:
        """The mean of what the claims exceed the cap by; at the default, the mean of the total."""
        pairs = zip(self.expected_counts(arithmetic), self.claims, strict=True)
        return sum((n * law.excess(arithmetic, cap) for n, law in pairs), arithmetic.number(0))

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

    def length(self, log_tail: float) -> int:
        """How many points leave out less than ``exp(log_tail)`` of the total."""
        count = float(sum(self.expected_counts(DOUBLES)))
        per_claim = log_tail - math.log(2 * max(count, 1))
        cap = max((law.reach(per_claim) for law in self.claims), default=0)
        if cap > _SURE_REACH and any(law.density for law in self.claims):
            # Refuse before discretising, which takes long.
            mean = sum(
                n * law.reach(-1)
                for n, law in zip(self.expected_counts(DOUBLES), self.claims, strict=True)
            )
            require_points(mean / 4, limits.LATTICE_POINTS)
        return self.capped_length(log_tail - math.log(2), max(cap, 1))


def lattice_step(unit: sympy.Expr, rounding: str, is_rounded: bool) -> Step:
    how = _ROUNDING_STEPS[rounding] if is_rounded else "All claim sizes are multiples of one unit."
    return Step("Lattice", f"{how} Below, sizes are counted in units.", (("unit:", unit),))
