"""De Pril's recursion, and the approximations that cut its logarithmic series short.

The recursion is from De Pril (1986), and for random amounts De Pril (1989). Cut after K terms,
the absolute errors of all probabilities sum to at most exp(d) - 1, where d is the sum over the
policies of w * (q/(1 - q))**(K + 1) / (K + 1). De Pril's w is (1 - q)/(1 - 2q), for q < 1/2;
that of Kornya (1983) is 8/3, for q < 1/3.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
import sympy

from symrisk.aggregate.error_bound import EXACT_METHOD, ErrorBound, symmetric
from symrisk.aggregate.individual.plan import Group, IndividualPlan, add_window, product_of
from symrisk.algebra.arithmetic import BALLS, DOUBLES, Arithmetic, UnstableError, Vector, objects
from symrisk.errors import PrecisionError
from symrisk.laws.compounding import nonnegative_part, times_index
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.precision.refine import rising_precisions
from symrisk.results.derivation import Step
from symrisk.results.exact_arithmetic import EXACT, Scalar
from symrisk.results.printing import Line, equation

_SLACK = 1 + 1e-12  # covers the rounding of a bound that is summed in doubles


class DePrilPlan(IndividualPlan):
    """Exact: where the alternating recursion is unstable, the product takes its place."""

    order: int | None = None
    _ending = "Where its signs make it unstable, the product is multiplied out instead."

    @cached_property
    def _split(self) -> tuple[list[Group], list[Group]]:
        """The policies that may claim, and those that will: these have no logarithm."""
        parts: tuple[list[Group], list[Group]] = ([], [])
        for group in self.groups:
            sure = np.array([q is sympy.S.One for q in group.qs])
            for part, keep in zip(parts, (~sure, sure), strict=True):
                if keep.any():
                    part.append(group.selected(keep))
        return parts

    def _log_start(self, arithmetic: Arithmetic, group: Group, sums: list[Scalar]) -> Scalar:
        q, complement, counts = group.vectors(arithmetic)
        at_zero = group.claims.mass_at_zero
        paid, unpaid = arithmetic.vector([1 - at_zero, at_zero])
        return (arithmetic.log_of_complement(q * paid, complement + q * unpaid) * counts).sum()

    def _recursion(self, arithmetic: Arithmetic, length: int, cap: int, checked: bool) -> Vector:
        logarithm, log_start, reach = arithmetic.zeros(length), arithmetic.number(0), 0
        sizes = np.zeros(length)
        with np.errstate(over="ignore", invalid="ignore"):
            for group in self._split[0]:
                sums = []
                for k, total, power in group.log_terms(arithmetic, length, cap, self.order):
                    sums.append(total * (-1) ** (k - 1) / k)
                    add_window(logarithm, power, sums[-1])
                    if arithmetic is DOUBLES:
                        add_window(sizes, power, abs(sums[-1]))
                    reach = max(reach, power.offset + len(power.values))
                log_start = log_start + self._log_start(arithmetic, group, sums)
            kernel = times_index(logarithm[: max(reach, 1)])
            sizes = times_index(sizes[: len(kernel)])
            return arithmetic.recurrence(
                log_start, kernel, kernel[:0], length, sizes if checked else None
            )

    def _of_uncertain_claims(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        return nonnegative_part(self._recursion(arithmetic, length, cap, checked=True))

    def series(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        if self.largest is not None:
            length = min(length, self.largest + 1)
        try:
            values = self._of_uncertain_claims(arithmetic, length, cap)
        except UnstableError:
            return super().series(arithmetic, length, cap)
        if sure := self._split[1]:
            return arithmetic.multiply(values, product_of(sure, arithmetic, length, cap), length)
        return values

    def steps(self) -> list[Step]:
        x, i, j, k, rows = sympy.symbols("x i j k J")
        h, n, q, g = sympy.symbols("h n q g", cls=sympy.Function)
        odds = sympy.Sum(n(i, j) * (q(j) / (1 - q(j))) ** k, (j, 1, rows))
        last = sympy.Min(sympy.floor(x / i), self.order) if self.order else sympy.floor(x / i)
        lines: tuple[Line, ...] = (
            (equation(h(i, k), i * (-1) ** (k - 1) * odds),),
            (equation(g(x), sympy.Sum(h(i, k) * g(x - i * k), (k, 1, last), (i, 1, x)) / x),),
        )
        explanation = (
            "The derivative of the logarithm of `G` gives a recursion; `n(i, j)` policies have the "
            "amount `i`. For a random amount, the `k`-fold convolution of its law stands in for "
            f"the point `ik`. {self._ending.format(self.order)}"
        )
        return [*super().steps(), Step("De Pril's recursion", explanation, lines)]


class TruncatedDePrilPlan(DePrilPlan):
    """The terms up to ``order``, from the true P(S = 0). Negative values are raised to 0."""

    is_distribution = False
    order: int
    _name, _exponent_name, _q_limit = "De Pril", "delta", sympy.S.Half
    _ending = "Terms with `k` above {} are dropped, and negative results raised to 0."

    def __init__(self, groups: Sequence[Group], order: int) -> None:
        super().__init__(groups)
        self.order = order

    def _made_nonnegative(self, values: Vector, arithmetic: Arithmetic) -> Vector:
        if arithmetic is DOUBLES:
            return np.maximum(values, 0)
        if arithmetic is BALLS:
            return objects(value.max(0) for value in values)
        return objects(value if value.free_symbols else sympy.Max(value, 0) for value in values)

    def _of_uncertain_claims(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        try:
            return self._recursion(arithmetic, length, cap, checked=arithmetic is DOUBLES)
        except UnstableError:
            return self._through_balls(length, cap)

    def series(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        return self._made_nonnegative(super().series(arithmetic, length, cap), arithmetic)

    def _through_balls(self, length: int, cap: int) -> Vector:
        for bits in rising_precisions(64):
            with working_precision(bits):
                values = self._recursion(BALLS, length, cap, checked=False)
                tiny = balls.RealBall(2) ** -1080
                if all(balls.accurate_bits(value) >= 53 or abs(value) < tiny for value in values):
                    return np.array([float(value) for value in values])
        raise PrecisionError(
            "the truncated series cancels beyond every precision; use method='pgf'"
        )

    @cached_property
    def violation(self) -> str | None:
        """Why the error bound does not hold, if it does not."""
        qs = [q for group in self._split[0] for q in group.qs]
        if not all(q.is_number for q in qs):
            return None
        largest = max(qs, key=DOUBLES.number, default=0)
        if largest < self._q_limit:
            return None
        return f"{self._name}'s bound needs every q below {self._q_limit}, and one is {largest}"

    def _weights(self, q: Vector) -> Vector | float:
        return (1 - q) / (1 - 2 * q)

    @cached_property
    def _exponent(self) -> float:
        vectors = (group.vectors(DOUBLES) for group in self._split[0])
        terms = (n @ (self._weights(q) * (q / p) ** (self.order + 1)) for q, p, n in vectors)
        return float(sum(terms)) / (self.order + 1)

    def error_bound(self) -> ErrorBound:
        if not self._split[0]:
            return EXACT_METHOD
        if self.violation:
            return symmetric(math.inf, self.violation)
        size = math.expm1(self._exponent) * _SLACK if self._exponent < 700 else math.inf
        exponent = f"{self._exponent_name}({self.order}) = {self._exponent:.4g}"
        reason = f"{self._name}'s bound, exp({self._exponent_name}) - 1 with {exponent}"
        return symmetric(size, reason)


class KornyaPlan(TruncatedDePrilPlan):
    """The same terms, with P(S = 0) from the same cut series; values are taken absolutely."""

    _name, _exponent_name, _q_limit = "Kornya", "sigma", sympy.Rational(1, 3)
    _ending = (
        "Kornya drops the terms with `k` above {}, also in the logarithm of `g(0)`, "
        "and takes the results' absolute values."
    )

    def _log_start(self, arithmetic: Arithmetic, group: Group, sums: list[Scalar]) -> Scalar:
        paid = arithmetic.number(1 - group.claims.mass_at_zero)
        return -sum((total * paid**k for k, total in enumerate(sums, 1)), arithmetic.number(0))

    def _made_nonnegative(self, values: Vector, arithmetic: Arithmetic) -> Vector:
        if arithmetic is EXACT:
            return objects(value if value.free_symbols else abs(value) for value in values)
        return abs(values)

    def _weights(self, q: Vector) -> Vector | float:
        return 8 / 3
