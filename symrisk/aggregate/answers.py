"""Questions at lattice points, answered in doubles, to proved digits, or exactly."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from symrisk import limits
from symrisk.aggregate.density import log_of
from symrisk.aggregate.lattice import require_points
from symrisk.aggregate.plan import Plan
from symrisk.aggregate.tables import (
    LOG_NEGLIGIBLE,
    ComplementTable,
    DoubleTable,
    FourierTable,
    Table,
)
from symrisk.algebra.arithmetic import BALLS, DOUBLES, EXACT, Arithmetic, Vector
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.refine import bits_for, sign_of
from symrisk.precision.rounding import to_float

Question = Callable[[Table, Arithmetic], Any]

_DOUBLE_DOUBT = 1e-10
_CLEAR_OF_FLOOR = 1e7
_MOST_EXACT_WORK = 1e8  # points times claims, about the bits of an exact table
_FOURIER_WORK = 1e10  # multiplications above which a recursion takes seconds


class Bounded(Table):
    """A table that also answers below 0 and from the largest possible total on."""

    def __init__(self, table: Table, plan: Plan, arithmetic: Arithmetic) -> None:
        self._table, self._number = table, arithmetic.number
        self._last = math.inf if plan.largest is None else plan.largest
        self._is_distribution = plan.is_distribution

    def mass(self, k: int) -> Any:
        return self._table.mass(k) if 0 <= k <= self._last else self._number(0)

    def below(self, k: int) -> Any:
        if k < 0 or (k >= self._last and self._is_distribution):
            return self._number(int(k >= 0))
        value = self._table.below(int(min(k, self._last)))
        if self._is_distribution or isinstance(value, float):
            return value
        # A truncated series may sum to more than 1.
        if isinstance(value, sympy.Expr):
            return value if value.free_symbols else sympy.Min(value, 1)
        return self._number(1) if value > 1 else value.min(1)

    def above(self, k: int) -> Any:
        if not self._is_distribution:
            return 1 - self.below(k)
        return self._table.above(k) if 0 <= k < self._last else self._number(int(k < 0))

    def excess(self, k: int) -> Any:
        if k < 0:
            return self.excess(0) - k
        return self._table.excess(k) if k < self._last else self._number(0)


class Answers:
    """The tables of one plan; each is computed when it is first needed."""

    def __init__(self, plan: Plan, given_length: int | None, by_fourier: bool) -> None:
        self.plan, self._given_length, self.by_fourier = plan, given_length, by_fourier
        self._balls = Bounded(ComplementTable(plan, BALLS, given_length or 0), plan, BALLS)
        self._exact = Bounded(ComplementTable(plan, EXACT, 0), plan, EXACT)

    @cached_property
    def length(self) -> int:
        """The number of points in the range."""
        length = self._given_length or self.plan.length(LOG_NEGLIGIBLE)
        require_points(length, limits.LATTICE_POINTS)
        return length

    @property
    def is_slow_without_fourier(self) -> bool:
        return self.plan.work(self.length) > _FOURIER_WORK

    @cached_property
    def doubles(self) -> DoubleTable | FourierTable:
        if self.by_fourier:
            return FourierTable(self.plan, self.length)
        return DoubleTable(self.plan, self.length, is_whole=self._given_length is None)

    def _doubles_for(self, tail: float) -> Table:
        """A table in doubles that can tell probabilities of this size from its noise."""
        table = self.doubles
        if isinstance(table, FourierTable) and tail < _CLEAR_OF_FLOOR * table.floor:
            table = table.fallback
        return Bounded(table, self.plan, DOUBLES)

    def in_doubles(self, question: Question, tail: float = 1.0) -> float:
        return float(question(self._doubles_for(tail), DOUBLES))

    def exactly(self, question: Question) -> sympy.Expr:
        return question(self._exact, EXACT)

    def to_digits(self, question: Question, digits: int) -> sympy.Float:
        def compute() -> Any:
            value = question(self._balls, BALLS)
            spare = working_bits() - bits_for(digits)
            if not self.plan.is_distribution and spare > 1_000 and value.contains(0):
                # A truncated series has zeros that come about by cancellation.
                return balls.evaluate(self.exactly(question), {})
            return value

        return to_float(compute, digits, "the probability")

    def rounded_masses(self) -> Vector:
        """The range's probabilities, from balls and so right to the last bit or so."""
        table, last = self._balls, self.length - 1
        with working_precision(128):
            masses = [table.mass(k) for k in range(last, -1, -1)][::-1]
            if all(balls.accurate_bits(mass) > 53 for mass in masses):
                return np.array([float(mass) for mass in masses])
        return DoubleTable(self.plan, self.length, is_whole=False).masses

    def _margin(self, k: int, level: sympy.Expr) -> Question:
        """P(S <= k) - level, from the side on which both are small."""
        if not self.plan.is_distribution or DOUBLES.number(level) <= 0.5:
            return lambda table, arithmetic: table.below(k) - arithmetic.number(level)
        return lambda table, arithmetic: arithmetic.number(1 - level) - table.above(k)

    def _clearly_reaches(self, k: int, level: sympy.Expr) -> bool | None:
        """What doubles can say of whether P(S <= k) >= level."""
        small = min(DOUBLES.vector([level, 1 - level]))
        if small < 1e-290:
            return None
        doubt = _DOUBLE_DOUBT * (small if self.plan.is_distribution else DOUBLES.number(level))
        floor = self.doubles.floor if isinstance(self.doubles, FourierTable) else 0.0
        margin = self.in_doubles(self._margin(k, level))
        if abs(margin) <= doubt + floor and floor > doubt:
            margin, floor = self.in_doubles(self._margin(k, level), tail=0.0), 0.0
        return bool(margin > 0) if abs(margin) > doubt + floor else None

    def reaches(self, k: int, level: sympy.Expr) -> bool:
        """Whether P(S <= k) >= level: in doubles if that is clear, else in balls, else exactly."""
        if (verdict := self._clearly_reaches(k, level)) is not None:
            return verdict
        margin = self._margin(k, level)
        lost = int(-log_of(sympy.Min(level, 1 - level)) / math.log(2))
        for bits in (192 + lost, 1024 + 2 * lost):
            with working_precision(bits):
                sign = balls.known_sign(margin(self._balls, BALLS))
            if sign is not None:
                return sign >= 0
        if k * sum(self.plan.expected_counts(DOUBLES)) > _MOST_EXACT_WORK:
            raise PrecisionError(
                "the level lies on a jump of the cdf, or within 1e-300 of one, and the model is "
                "too large to decide that exactly; move the level slightly"
            )
        return sign_of(self.exactly(margin)) >= 0

    def quantile(self, level: sympy.Expr) -> int:
        """The least k with P(S <= k) >= level, for a level strictly between 0 and 1."""
        points = range(self.length)
        # The first point that doubles cannot rule out is nearly always the answer.
        first = bisect_left(
            points, True, key=lambda k: self._clearly_reaches(k, level) is not False
        )
        if first < len(points) and self.reaches(first, level):
            return first
        last = points[-1]
        if not self.reaches(last, level):
            last = max(last, self.plan.length(min(log_of(1 - level), LOG_NEGLIGIBLE)))
            if not self.reaches(last, level):
                raise PrecisionError(
                    "the truncated series never reaches this level; raise order=, or use 'pgf'"
                )
        return bisect_left(range(last), True, lo=first, key=lambda k: self.reaches(k, level))
