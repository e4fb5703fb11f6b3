"""Independent totals on one lattice."""

from collections.abc import Callable, Sequence
from functools import reduce

import sympy

from symrisk.aggregate.lattice.claims import LatticeClaims
from symrisk.aggregate.lattice.fourier import Circle, Transform
from symrisk.aggregate.lattice.plan import Plan
from symrisk.algebra.arithmetic import Arithmetic, Vector
from symrisk.results.derivation import Step
from symrisk.results.exact_arithmetic import Scalar
from symrisk.results.printing import equation


class SumPlan(Plan):
    def __init__(self, parts: Sequence[Plan]) -> None:
        self._parts = parts

    @property
    def claims(self) -> Sequence[LatticeClaims]:
        return [law for part in self._parts for law in part.claims]

    def expected_counts(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        return [count for part in self._parts for count in part.expected_counts(arithmetic)]

    def count_excess(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        return [excess for part in self._parts for excess in part.count_excess(arithmetic)]

    @property
    def largest(self) -> int | None:
        ends = [part.largest for part in self._parts]
        return None if None in ends else sum(filter(None, ends))

    def series(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        return arithmetic.product([p.series(arithmetic, length, cap) for p in self._parts], length)

    def cgf(self, cap: int) -> Callable[[float], float]:
        parts = [part.cgf(cap) for part in self._parts]
        return lambda t: sum(part(t) for part in parts)

    def transform(self, circle: Circle, cap: int) -> Transform:
        return reduce(Transform.times, (part.transform(circle, cap) for part in self._parts))

    def work(self, length: int) -> float:
        return sum(part.work(length) + length * length / 4 for part in self._parts)

    def steps(self) -> list[Step]:
        z, indices = sympy.Symbol("z"), range(1, len(self._parts) + 1)
        product = sympy.Mul(*(sympy.Function(f"G_{i}")(z) for i in indices))
        explanation = "The totals are independent, so their generating functions multiply."
        line = (equation(sympy.Function("G")(z), product),)
        return [Step("Generating function", explanation, (line,))]
