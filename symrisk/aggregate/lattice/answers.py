"""Questions at lattice points, answered in doubles, to proved digits, or exactly."""

import math
from bisect import bisect_left
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import count

import numpy as np
import sympy

from symrisk import limits
from symrisk.aggregate.lattice.claims import TooManyPointsError, require_points
from symrisk.aggregate.lattice.density import log_of
from symrisk.aggregate.lattice.fourier_tables import QUICK_WORK, FourierTable, LongTable
from symrisk.aggregate.lattice.plan import NO_CAP, Plan
from symrisk.aggregate.lattice.tables import LOG_NEGLIGIBLE, ComplementTable, DoubleTable, Table
from symrisk.algebra.arithmetic import BALLS, DOUBLES, Arithmetic, Vector
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.accuracy import Accuracy, within
from symrisk.precision.balls import Value
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.refine import bits_for, sign_of
from symrisk.precision.rounding import Digits, to_digits
from symrisk.results.exact_arithmetic import EXACT, Scalar

Question = Callable[[Table, Arithmetic], Scalar]

SMALLEST_TAIL = 1e-290  # below it, underflow takes the digits of a double
_DOUBLE_DOUBT = 1e-10  # relative; a margin within it is left to balls
# Nearer to the FFT's floor a tail is redone; that is quick only where it can be tilted.
_CLEAR_OF_FLOOR, _CLEAR_IF_TILTED = 1e7, 1e10
_REDONE_ERROR = 1e-9
_RANGE_OVER_EXCESS = 50  # the range in mean excesses: each of its points adds the floor
_MOST_EXACT_WORK = 1e8  # points times claims, about the bits of an exact table
_FOURIER_WORK = 1e10  # multiplications above which a recursion takes seconds
_USUAL_END = sympy.Rational(9_999, 10_000)
_FIRST_GUESS = 1_023


class Bounded(Table):
    """A table that also answers below 0 and from the largest possible total on."""

    def __init__(self, table: Table, plan: Plan, arithmetic: Arithmetic) -> None:
        self._table, self._number = table, arithmetic.number
        self._last = math.inf if plan.largest is None else plan.largest
        self._is_distribution = plan.is_distribution

    def mass(self, k: int) -> Scalar:
        return self._table.mass(k) if 0 <= k <= self._last else self._number(0)

    def below(self, k: int) -> Scalar:
        if k < 0 or (k >= self._last and self._is_distribution):
            return self._number(int(k >= 0))
        value = self._table.below(int(min(k, self._last)))
        if self._is_distribution or isinstance(value, float):
            return value
        # A truncated series may sum to more than 1.
        if isinstance(value, sympy.Expr):
            return value if value.free_symbols else sympy.Min(value, 1)
        return self._number(1) if value > 1 else value.min(1)

    def above(self, k: int) -> Scalar:
        if not self._is_distribution:
            return 1 - self.below(k)
        return self._table.above(k) if 0 <= k < self._last else self._number(int(k < 0))

    def excess(self, k: int) -> Scalar:
        if k < 0:
            return self.excess(0) - k
        return self._table.excess(k) if k < self._last else self._number(0)


class Answers:
    """The tables of one plan; each is computed when it is first needed."""

    def __init__(self, plan: Plan, given_length: int | None, method: str) -> None:
        self.plan, self._given_length, self._method = plan, given_length, method
        self._clear_of_floor = _CLEAR_IF_TILTED if plan.can_tilt else _CLEAR_OF_FLOOR
        self._balls = Bounded(ComplementTable(plan, BALLS, given_length or 0), plan, BALLS)
        self._exact = Bounded(ComplementTable(plan, EXACT, 0), plan, EXACT)

    @cached_property
    def is_long(self) -> bool:
        """Whether no range can hold all but a negligible tail."""
        return self.plan.is_long(LOG_NEGLIGIBLE)

    @cached_property
    def length(self) -> int:
        """The number of points in the range."""
        if self.is_long and not self._given_length:
            return self._first_reaching(_USUAL_END, limits.DISCRETISED_POINTS) + 1
        length = self._given_length or self.plan.length(LOG_NEGLIGIBLE)
        require_points(length, limits.LATTICE_POINTS)
        return length

    @cached_property
    def by_fourier(self) -> bool:
        if self._method != "auto" or (self.is_long and not self._given_length):
            return self._method == "fft"
        return self.plan.work(self.length) > _FOURIER_WORK

    @cached_property
    def doubles(self) -> DoubleTable | FourierTable | LongTable:
        if self.is_long:
            most = QUICK_WORK if self._method == "auto" else math.inf
            return LongTable(self.plan, -1 if self.by_fourier else most)
        if self.by_fourier:
            return FourierTable(self.plan, self.length)
        return DoubleTable(self.plan, self.length, is_whole=self._given_length is None)

    @property
    def floor(self) -> float:
        """The absolute error of the doubles so far."""
        return self.doubles.floor

    def masses(self) -> Vector:
        """The range's probabilities in doubles."""
        table = self.doubles
        whole = table.reaching(self.length - 1) if isinstance(table, LongTable) else table
        return whole.masses[: self.length].copy()

    def _doubles_for(self, tail: float) -> Table:
        """A table in doubles that can tell probabilities of this size from its noise."""
        table = self.doubles
        if not isinstance(table, DoubleTable) and tail < self._clear_of_floor * table.floor:
            return Bounded(table.fallback, self.plan, DOUBLES)
        return Bounded(table, self.plan, DOUBLES)

    def in_doubles(self, question: Question, tail: float = 1.0) -> float:
        return float(question(self._doubles_for(tail), DOUBLES))

    def sharpest(self, question: Question) -> tuple[float, float]:
        """A side of the cdf in doubles, and its absolute error; redone if it is near the floor."""
        value, table = self.in_doubles(question), self.doubles
        if not isinstance(table, DoubleTable) and value < self._clear_of_floor * table.floor:
            with suppress(TooManyPointsError):
                return self.in_doubles(question, tail=0.0), table.fallback.floor
        return value, self.floor

    def relative_error_of_excess(self, tail: float) -> float:
        """Of a sum of tails from the FFT, the first of which has this size."""
        is_redone = tail < self._clear_of_floor * self.floor
        return _REDONE_ERROR if is_redone else _RANGE_OVER_EXCESS * self.floor / tail

    def in_balls(self, question: Question) -> Value:
        return question(self._balls, BALLS)

    def exactly(self, question: Question) -> sympy.Expr:
        return question(self._exact, EXACT)

    def to_digits(
        self, question: Question, digits: int, accuracy: Accuracy | None = None
    ) -> Digits:
        def compute() -> Value:
            value = self.in_balls(question)
            spare = working_bits() - bits_for(digits)
            if not self.plan.is_distribution and spare > 1_000 and value.contains(0):
                # A truncated series has zeros that come about by cancellation.
                return balls.number(self.exactly(question))
            return value

        return to_digits(within(accuracy, compute), digits, "the probability")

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
        if small < SMALLEST_TAIL:
            return None
        doubt = _DOUBLE_DOUBT * (small if self.plan.is_distribution else DOUBLES.number(level))
        # The cdf is far cheaper than the tail, and nearly always settles it.
        rough = self.in_doubles(lambda table, _: table.below(k)) - DOUBLES.number(level)
        if abs(rough) > _DOUBLE_DOUBT + self.floor:
            return bool(rough > 0)
        margin, floor = self.in_doubles(self._margin(k, level)), self.floor
        if abs(margin) <= doubt + floor and floor > doubt:
            margin = self.in_doubles(self._margin(k, level), tail=0.0)
            floor = 0.0 if isinstance(self.doubles, DoubleTable) else self.doubles.fallback.floor
        return bool(margin > 0) if abs(margin) > doubt + floor else None

    def reaches(self, k: int, level: sympy.Expr) -> bool:
        """Whether P(S <= k) >= level: in doubles if that is clear, else in balls, else exactly."""
        if (verdict := self._clearly_reaches(k, level)) is not None:
            return verdict
        margin = self._margin(k, level)
        lost = int(-log_of(sympy.Min(level, 1 - level)) / math.log(2))
        for bits in (192 + lost, 1024 + 2 * lost):
            with working_precision(bits):
                sign = balls.known_sign(self.in_balls(margin))
            if sign is not None:
                return sign >= 0
        if k * sum(self.plan.expected_counts(DOUBLES)) > _MOST_EXACT_WORK:
            raise PrecisionError(
                "the level lies on a jump of the cdf, or within 1e-300 of one, and the model is "
                "too large to decide that exactly; move the level slightly"
            )
        return sign_of(self.exactly(margin)) >= 0

    def _first_reaching(self, level: sympy.Expr, most: int) -> int:
        """The first point up to ``most`` that doubles cannot rule out."""
        low, high = 0, _FIRST_GUESS
        while high < most and self._clearly_reaches(high, level) is False:
            low, high = high, 2 * high + 1
        return self._first_possible(level, low, min(high, most))

    def _first_possible(self, level: sympy.Expr, low: int, end: int) -> int:
        return bisect_left(
            range(end), True, low, key=lambda k: self._clearly_reaches(k, level) is not False
        )

    def quantile(self, level: sympy.Expr) -> int:
        """The least k with P(S <= k) >= level, for a level strictly between 0 and 1."""
        if self.is_long:
            k = self._first_reaching(level, NO_CAP)
            return next(k for k in count(k) if self.reaches(k, level))
        # The first point that doubles cannot rule out is nearly always the answer.
        first, last = self._first_possible(level, 0, self.length), self.length - 1
        if first <= last and self.reaches(first, level):
            return first
        if not self.reaches(last, level):
            last = max(last, self.plan.length(min(log_of(1 - level), LOG_NEGLIGIBLE)))
            if not self.reaches(last, level):
                raise PrecisionError(
                    "the truncated series never reaches this level; raise order=, or use 'pgf'"
                )
        return bisect_left(range(last), True, lo=first, key=lambda k: self.reaches(k, level))
