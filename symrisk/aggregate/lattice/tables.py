"""Tables of a plan's probabilities, which grow to answer what they are asked.

Each gives ``mass(k)``, ``below(k)`` = P(S <= k), ``above(k)`` = P(S > k) and ``excess(k)`` =
E[max(S - k, 0)] at lattice points k >= 0 that are below the largest possible total.
"""

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from symrisk import limits
from symrisk.aggregate.lattice.claims import require_points
from symrisk.aggregate.lattice.plan import NO_CAP, Plan
from symrisk.algebra.arithmetic import BALLS, DOUBLES, Arithmetic, Vector
from symrisk.numerics.double_series import running_sums, tail_sums
from symrisk.precision.context import working_bits
from symrisk.results.exact_arithmetic import EXACT, Scalar

LOG_NEGLIGIBLE = math.log(1e-18)
"""The mass that a range found by itself may leave out."""

_FAR = 100_000  # points from which a bound on the tail is tried before the table
_LOG_UNDERFLOW = -760.0
_LOG_TAIL_ACCURACY = math.log(1e-15)
_LOG_SLACK = 4  # a table that misses that accuracy by less is not redone
_LOOK_AHEAD = 1.5  # on the logarithm, so that a light tail's next questions are served too
_CLEAR_COMPLEMENT = 1e-10  # from here on, 1 - cdf at least has the right size
_SMALLEST_COMPLEMENT = 0.05  # below this, 1 - cdf has lost too many of a double's digits


class Table(ABC):
    floor = left_out = 0.0
    """Of an FFT: the absolute error, and the mass that ``masses`` shows as 0."""

    @abstractmethod
    def mass(self, k: int) -> Scalar: ...

    @abstractmethod
    def below(self, k: int) -> Scalar: ...

    @abstractmethod
    def above(self, k: int) -> Scalar: ...

    @abstractmethod
    def excess(self, k: int) -> Scalar: ...


class ComplementTable(Table):
    """For balls and exact values, where tails may be taken as complements."""

    def __init__(self, plan: Plan, arithmetic: Arithmetic, first_length: int) -> None:
        self._plan, self._arithmetic, self._first_length = plan, arithmetic, first_length
        is_exact = arithmetic is EXACT
        self._limit = limits.EXACT_LATTICE_POINTS if is_exact else limits.BALL_LATTICE_POINTS
        self._masses: Vector = np.empty(0, dtype=object)
        self._bits = 0
        self._sums: list[list[Scalar]] = []

    def _cover(self, k: int) -> None:
        bits = working_bits() if self._arithmetic is BALLS else 0
        if k < len(self._masses) and bits <= self._bits:
            return
        require_points(k + 1, self._limit)
        length = k + 1
        if k >= len(self._masses):
            # Growing by a factor keeps a walk along the lattice from starting over at each point.
            grown = max(3 * len(self._masses) // 2, self._first_length)
            length = max(length, min(grown, self._limit))
        masses = self._plan.probabilities(self._arithmetic, length)
        self.__dict__.pop("_mean", None)
        self._masses, self._bits, self._sums = masses, bits, []

    def _summed(self, times: int, k: int) -> Scalar:
        self._cover(k)
        while len(self._sums) < times:
            self._sums.append(list(accumulate(self._sums[-1] if self._sums else self._masses)))
        return self._sums[times - 1][k]

    @cached_property
    def _mean(self) -> Scalar:
        return self._plan.excess(self._arithmetic)

    def mass(self, k: int) -> Scalar:
        self._cover(k)
        return self._masses[k]

    def below(self, k: int) -> Scalar:
        far = self._arithmetic is BALLS and k >= max(len(self._masses), _FAR)
        # Generously, since Chernoff's bound is found in doubles.
        if far and self._plan.is_distribution and k >= self._plan.length(-working_bits() - 50):
            return 1 - (BALLS.number(2) ** -working_bits()).union(0)
        return self._summed(1, k)

    def above(self, k: int) -> Scalar:
        return 1 - self._summed(1, k)

    def excess(self, k: int) -> Scalar:
        shortfall = self._summed(2, k) - self._summed(1, k)
        return self._mean - k + shortfall


class _Tails(NamedTuple):
    """Of the total of claims capped at ``cap``, but for a mass of ``exp(log_omitted)``."""

    above: Vector
    excess: Vector
    cap: int
    log_omitted: float


class DoubleTable(Table):
    """Keeps relative accuracy: tails are summed forwards, as far as Chernoff's bound demands.

    For that the claims are capped just above the point in question. That changes no probability
    up to there, and gives every law a bound.
    """

    def __init__(self, plan: Plan, length: int, is_whole: bool) -> None:
        self._plan, self._beyond = plan, lru_cache(maxsize=1)(plan.beyond)
        self.masses = np.zeros(0)
        self._tails = _Tails(self.masses, self.masses, 0, 0.0)
        self._grow(length)
        if is_whole and plan.is_distribution:
            cap = length if plan.largest_claim >= length else NO_CAP
            self._keep_tails(self.masses, cap, LOG_NEGLIGIBLE)

    def _grow(self, length: int) -> None:
        require_points(length, limits.LATTICE_POINTS)
        self._keep_masses(self._plan.probabilities(DOUBLES, length))

    def _keep_masses(self, masses: Vector) -> None:
        self.masses, self._below = masses, np.minimum(running_sums(masses), 1)

    def _keep_tails(self, capped: Vector, cap: int, log_omitted: float) -> None:
        """From all but ``exp(log_omitted)`` of the law of the total of claims capped at ``cap``."""
        if self._plan.largest is not None and len(capped) > self._plan.largest:
            log_omitted = _LOG_UNDERFLOW
        # The sum shows the rounding error that all terms share, such as that of the start.
        capped = capped / capped.sum()
        if min(cap, len(capped)) >= len(self.masses):
            self._keep_masses(capped[:cap])
        above = tail_sums(capped)[1:]
        self._tails = _Tails(above, tail_sums(above), cap, log_omitted)

    @cached_property
    def _is_long(self) -> bool:
        return self._plan.is_long(LOG_NEGLIGIBLE)

    @cached_property
    def _end(self) -> int:
        """The point from which everything is below the smallest double."""
        return self._plan.length(_LOG_UNDERFLOW) if self._plan.is_distribution else NO_CAP

    def _covers(self, k: int) -> bool:
        if k >= len(self.masses) and k < self._end:
            self._grow(max(k + 1, min(2 * len(self.masses), self._end, limits.LATTICE_POINTS)))
        return k < len(self.masses)

    def _covers_tail(self, k: int) -> bool:
        """Extend the tails until P(S > k) is accurate; False if it is below all doubles.

        A sum of masses falls short of the tail by at most the omitted mass, which Chernoff's
        bound gives. So the table grows until that is 1e-15 of the sum. Where the size of the
        tail is not yet known, 1 - cdf stands in for it, or else the omitted mass is squared.
        """
        while True:
            above, _, cap, log_omitted = self._tails
            known = above[k] if k < min(cap, len(above)) else 0.0
            log_known = math.log(known) if known else -math.inf
            wanted = max(log_known + _LOG_TAIL_ACCURACY, _LOG_UNDERFLOW)
            if k < cap and log_omitted <= wanted + _LOG_SLACK:
                return k < len(above)
            if k >= len(self.masses) and k >= self._end:
                return False
            if not known and (guess := 1 - self.below(k)) > _CLEAR_COMPLEMENT:
                wanted = math.log(guess) + _LOG_TAIL_ACCURACY
            elif not known:
                wanted = max(2 * min(log_omitted, LOG_NEGLIGIBLE), _LOG_UNDERFLOW)
            cap = max(k + 1, min(len(self.masses), k + k // 64 if self._is_long else NO_CAP))
            if self._plan.largest_claim <= cap:
                cap = NO_CAP
            wanted = max(wanted if self._is_long else _LOOK_AHEAD * wanted, _LOG_UNDERFLOW)
            length = self._plan.capped_length(wanted, cap)
            require_points(length, limits.LATTICE_POINTS)
            self._keep_tails(self._plan.probabilities(DOUBLES, length, cap), cap, wanted)

    def mass(self, k: int) -> float:
        return float(self.masses[k]) if self._covers(k) else 0.0

    def below(self, k: int) -> float:
        is_whole = self._tails.log_omitted <= LOG_NEGLIGIBLE and self._below[-1] > 1 - 1e-15
        if k >= len(self.masses) and is_whole:
            return 1.0
        return float(self._below[k]) if self._covers(k) else 1.0

    def above(self, k: int) -> float:
        complement = 1 - self.below(k)
        if not self._plan.is_distribution or (
            complement > _SMALLEST_COMPLEMENT and k >= self._tails.cap
        ):
            return complement
        return min(float(self._tails.above[k]), 1.0) if self._covers_tail(k) else 0.0

    def excess(self, k: int) -> float:
        if not self._plan.is_distribution:
            self._covers(k)
            return float(self._plan.excess(DOUBLES) - k + self._below[:k].sum())
        if not self._covers_tail(k):
            return 0.0 if k >= self._end else float(self._plan.excess(DOUBLES, max(k, 1)))
        return float(self._tails.excess[k]) + self._beyond(self._tails.cap)
