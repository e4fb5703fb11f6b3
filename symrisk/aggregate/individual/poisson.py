"""The compound Poisson approximations of the individual model."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import sympy

from symrisk.aggregate.error_bound import ErrorBound
from symrisk.aggregate.individual.plan import CLAIM_PGF, COUNT, Group, IndividualPlan, Q, add_window
from symrisk.algebra.arithmetic import BALLS, DOUBLES, Arithmetic, Vector
from symrisk.errors import ParameterError
from symrisk.laws.compounding import times_index
from symrisk.precision.context import working_precision
from symrisk.results.derivation import Step
from symrisk.results.exact_arithmetic import Scalar
from symrisk.results.printing import equation


class PoissonPlan(IndividualPlan):
    """Each policy gets a Poisson count: of mean q, or with ``keep_zero`` of mean -log(1 - q)."""

    def __init__(self, groups: Sequence[Group], keep_zero: bool) -> None:
        super().__init__(groups)
        self._keep_zero = keep_zero
        if keep_zero and any(q is sympy.S.One for group in groups for q in group.qs):
            raise ParameterError(
                "method='poisson_zero' needs every q below 1, since -log(1 - q) is infinite at "
                "q = 1; 'poisson' and the exact methods take it"
            )

    def _intensities(self, arithmetic: Arithmetic, q: Vector, complement: Vector) -> Vector:
        return -arithmetic.log_of_complement(q, complement) if self._keep_zero else q

    def expected_counts(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        vectors = (group.vectors(arithmetic) for group in self.groups)
        return [(self._intensities(arithmetic, q, p) * n).sum() for q, p, n in vectors]

    def count_excess(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        return arithmetic.zeros(len(self.groups)).tolist()

    @cached_property
    def largest(self) -> int | None:
        return 0 if self.largest_claim == 0 else None

    def series(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        rates = arithmetic.zeros(min(length, cap + 1, self.largest_claim + 1))
        log_start = arithmetic.number(0)
        for claims, count in zip(self.claims, self.expected_counts(arithmetic), strict=True):
            add_window(rates, claims.window(arithmetic, cap), count)
            log_start = log_start - count * arithmetic.number(1 - claims.mass_at_zero)
        return arithmetic.recurrence(log_start, times_index(rates), rates[:0], length)

    def cgf(self, cap: int) -> Callable[[float], float]:
        claims = [law.cgf(cap) for law in self.claims]
        counts = np.array(self.expected_counts(DOUBLES))

        def total(t: float) -> float:
            with np.errstate(over="ignore"):
                return float(counts @ np.expm1([claim(t) for claim in claims]))

        return total

    def error_bound(self) -> ErrorBound:
        """Both choices leave q - mean*exp(-mean) >= 0, and p - exp(-mean) <= 0."""
        with working_precision(256):
            lower = upper = BALLS.number(0)
            for group in self.groups:
                q, complement, counts = group.vectors(BALLS)
                means = self._intensities(BALLS, q, complement)
                for a, p, n, mean in zip(q, complement, counts, means, strict=True):
                    none = (-mean).exp()
                    if not self._keep_zero:
                        lower += n * (p - none)
                    upper += n * (p - none + a - mean * none)
            outward = 1 + BALLS.number(2) ** -50  # covers the rounding to doubles
            low, high = float(lower.lower() * outward), float(upper.upper() * outward)
        return ErrorBound(low, high, "the bound of the compound Poisson approximation")

    def steps(self) -> list[Step]:
        z, j, rows = sympy.symbols("z j J")
        mean = -sympy.log(1 - Q(j)) if self._keep_zero else Q(j)
        exponent = sympy.Sum(COUNT(j) * mean * (CLAIM_PGF(j, z) - 1), (j, 1, rows))
        kept = "probability of no claim" if self._keep_zero else "expected number of claims"
        explanation = (
            f"Each policy gets a Poisson number of claims with the same {kept}. The total is then "
            "compound Poisson, and Panjer's recursion gives its probabilities."
        )
        line = (equation(sympy.log(sympy.Function("G")(z)), exponent),)
        return [*super().steps(), Step("Poisson approximation", explanation, (line,))]
