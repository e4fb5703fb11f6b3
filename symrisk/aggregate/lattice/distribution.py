"""``LatticeDistribution``: the law of the total claims, and the risk measures read from it."""

import math
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from symrisk import limits
from symrisk.aggregate.base import Distribution
from symrisk.aggregate.error_bound import DOUBLE_DIGITS, ErrorBound, known, symmetric, trusted
from symrisk.aggregate.lattice.answers import Answers, Question
from symrisk.aggregate.lattice.claims import TooManyPointsError, round_step
from symrisk.aggregate.lattice.plan import lattice_step
from symrisk.aggregate.lattice.tables import Table
from symrisk.aggregate.request import Request
from symrisk.aggregate.true.measures import measures_of
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic
from symrisk.algebra.special import square_root
from symrisk.errors import LimitError, ParameterError, PrecisionError, shown
from symrisk.numerics.double_series import running_sums, tail_sums
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, probability
from symrisk.precision.rounding import decimal_text
from symrisk.results.derivation import Derivation, Step
from symrisk.results.printing import text

_BRACKET = ("down", "up")
_POINTS_A_CLAIM = 2
_FOURIER_MEASURE_DIGITS = 6
_FOURIER_STEP = Step(
    "Fourier transform",
    "`G` is evaluated at roots of unity and inverted by the FFT. Chernoff's bound gives enough "
    "points to keep the mass that wraps around below `10^{-18}`.",
)


def _amount(number: sympy.Rational) -> str:
    return shown(decimal_text(number)).strip("'")


class LatticeDistribution(Distribution):
    """The law of a total S on the multiples of ``step``; see ``Distribution``.

    Questions beyond ``upto`` extend the computation.

    >>> one_of_five = sr.Discrete({k: "1/5" for k in range(5)})
    >>> total = sr.Compound(sr.Discrete({1: 1}), one_of_five).distribution(exact=True)
    >>> total.cdf(2.5), total.quantile(0.75), total.tvar(0.75), total.cte(0.75)
    (3/5, 3, 19/5, 4)
    """

    _sides = ("pmf", "cdf", "sf")

    def __init__(self, model: Any, request: Request) -> None:
        super().__init__(model, request)
        self._method, self._step, self._plan = model._plan(request)
        self._has_estimates = False
        if not request.exact and not 1e-200 < self._step < 1e200:
            raise LimitError(
                f"the step {shown(self._step)} is outside 1e-200 to 1e200; rescale the money"
            )
        given = None if request.upto is None else int(sympy.floor(request.upto / self._step)) + 1
        self._answers = answers = Answers(self._plan, given, request.method)
        if violation := getattr(self._plan, "violation", None):
            warnings.warn(f"{violation}, so this approximation has no error bound", stacklevel=3)
        if request.exact:
            return
        with self._explained_limits():
            if answers.by_fourier and request.in_doubles:
                self._method = "fft"
            if (
                request.in_doubles
                and not answers.is_long
                and not np.isfinite(answers.masses()).all()
            ):
                raise PrecisionError("the truncated series overflows; use method='pgf'")
            if given is not None:
                self._require_most_of_the_mass(given)
            elif answers.is_long and not model._has_too_many_factors:
                self._require_room_for_the_body()

    @property
    def method(self) -> str:
        """The method that was asked for, or the one that ``"auto"`` chose."""
        return self._method

    @property
    def step(self) -> sympy.Rational:
        """The spacing of the lattice."""
        return self._step

    @property
    def upto(self) -> sympy.Rational:
        """The last point of ``to_numpy``: as given, or far enough to leave out under 1e-18.

        Where a tail is too long for that, it is the quantile at 99.99 %, within a million points.
        """
        if self._request.upto is None:
            self._require_numbers("the range")
        with self._explained_limits():
            return (self._answers.length - 1) * self._step

    @property
    def mean(self) -> Any:
        """The mean of this distribution, with the mass beyond ``upto``."""
        return self._if_infinite(1) or self._answer(
            lambda _, arithmetic: self._money(self._plan.excess(arithmetic), arithmetic)
        )

    @property
    def variance(self) -> Any:
        """Of this distribution, with the mass beyond ``upto``."""
        return self._if_infinite(2) or self._answer(self._variance)

    @property
    def std(self) -> Any:
        """The square root of the variance."""
        if self._request.exact:
            return square_root(self.variance)
        return self._if_infinite(2) or self._answer(lambda *both: self._variance(*both) ** 0.5)

    def _variance(self, _: Table, arithmetic: Arithmetic) -> Any:
        return self._plan.variance(arithmetic) * arithmetic.number(self._step**2)

    def pmf(self, x: Any) -> Any:
        """P(S = x)."""

        def at(point: Number) -> Any:
            k, beyond = self._locate(point, "x")
            mass = self._answer(lambda table, _: table.mass(k if beyond == 0 else -1))
            return known(mass, self._floor) if self._has_unasked_floor else mass

        return self._each(at, x)

    def cdf(self, x: Any) -> Any:
        """P(S <= x)."""
        return self._each(lambda p: self._side(lambda t, _: t.below(self._locate(p, "x")[0])), x)

    def sf(self, x: Any) -> Any:
        """P(S > x), to full relative accuracy in the tail unless the FFT is asked for."""
        return self._each(lambda p: self._side(lambda t, _: t.above(self._locate(p, "x")[0])), x)

    def stop_loss(self, d: Any) -> Any:
        """E[max(S - d, 0)]."""

        def at(retention: Number) -> Any:
            k, beyond = self._locate(retention, "d")

            def premium(table: Table, arithmetic: Arithmetic) -> Any:
                # Forwards from the next point, so that nothing is subtracted.
                rest = arithmetic.number(1 - beyond) * table.above(k)
                return self._money(table.excess(k + 1) + rest, arithmetic)

            return self._tail_measure(premium, k)

        return self._each(at, d)

    def quantile(self, p: Any) -> Any:
        """The value at risk: the least x with F(x) >= p. A level on a jump is decided exactly."""

        def at(level: Number) -> Any:
            k = self._quantile(probability(level, "p"))
            point = sympy.oo if k is None else k * self._step
            return float(point) if self._request.in_doubles else point

        return self._each(at, p)

    def tvar(self, p: Any) -> Any:
        """The mean of the quantiles above p: ``VaR + stop_loss(VaR)/(1 - p)``."""

        def at(value: Number) -> Any:
            level = probability(value, "p", one=False)
            return self._beyond_quantile(
                level, lambda _, arithmetic, k: arithmetic.number(1 - level)
            )

        return self._each(at, p)

    def cte(self, p: Any) -> Any:
        """E[S | S > VaR]. It exceeds ``tvar`` where the level falls inside an atom."""

        def at(value: Number) -> Any:
            level = probability(value, "p", one=False)
            if self._quantile(level) == self._plan.largest:
                raise ParameterError(
                    f"at p = {shown(level)} the quantile is the largest possible total, so S never "
                    "exceeds it; tvar is defined there"
                )
            return self._beyond_quantile(level, lambda table, _, k: table.above(k))

        return self._each(at, p)

    def to_numpy(self) -> tuple[Array, Array]:
        """The points from 0 to ``upto``, and their probabilities, as doubles."""
        self._require_numbers("an array of doubles")
        with self._explained_limits():
            length = self._answers.length
            points = np.arange(length) * DOUBLES.number(self._step)
            if max(self._step.p, self._step.q) < 2**53:
                points = np.arange(length) * float(self._step.p) / self._step.q  # rounded once
            if self._request.in_doubles:
                return points, self._answers.masses()
            return points, self._answers.rounded_masses()

    @property
    def error_bound(self) -> ErrorBound:
        """How far ``cdf`` can be from the model's, through approximation, FFT and discretising."""
        rounded = self._is_rounded
        if self._model.parameters and (
            rounded or self._method not in ("pgf", "panjer", "de_pril") or self._request.order
        ):
            return symmetric(math.inf, "the parameters have no values")
        bound, floor = self._plan.error_bound(), self._floor and self._answers.floor_of_masses
        bound = bound.plus(symmetric(floor, "the absolute floor of the FFT"))
        return bound.plus(self._rounding_bound) if rounded else bound

    @cached_property
    def derivation(self) -> Derivation:
        """The lattice, the generating function and the recursion."""
        first = lattice_step(self._step, self._request.rounding, self._is_rounded)
        steps = self._plan.steps()
        return Derivation([first, *([steps[0], _FOURIER_STEP] if self._method == "fft" else steps)])

    def __repr__(self) -> str:
        request = self._request
        accuracy = (
            "exact values"
            if request.exact
            else f"{request.digits} digits"
            if request.digits
            else "doubles"
        )
        known = not request.exact and (request.upto is not None or not self._answers.is_long)
        reach = f", from 0 to {_amount(self.upto)}" if known else ""
        step = _amount(self._step)
        return text.paragraph(
            f"LatticeDistribution by {self._method!r} in {accuracy}, step {step}{reach}"
            + f"; {self._remark}" * self._is_rounded
        )

    @cached_property
    def _is_rounded(self) -> bool:
        return any(claims.is_rounded for claims in self._plan.claims)

    @property
    def _remark(self) -> str:
        how = f"step {_amount(self._step)}, rounding {self._request.rounding!r}"
        return f"values are of the discretised model ({how})" * self._is_rounded

    @property
    def _is_proved(self) -> bool:
        return not (self._request.in_doubles or self._has_estimates)

    def _shown(self, name: str, arguments: list[sympy.Expr]) -> list[Any]:
        if name == "quantile":
            with self._explained_limits():
                return [self._quantile(level) * self._step for level in arguments]
        # One by one, as an array would forget the digits of each; backwards, as in ``_each``.
        values = list(map(getattr(self, name), reversed(arguments)))[::-1]
        floor = self._floor
        if not self._request.in_doubles:
            return values
        if name == "tvar":
            return [
                trusted(value, 0.0, _FOURIER_MEASURE_DIGITS if floor else DOUBLE_DIGITS)
                for value in values
            ]
        return [trusted(value, floor) for value in values]

    def _range(self) -> list[sympy.Expr]:
        return [k * self._step for k in range(self.upto / self._step + 1)]

    def _whole_range(self) -> dict[str, Array]:
        points, masses = self.to_numpy()
        above = tail_sums(masses)[1:] + float(self.sf(self.upto))
        return {"x": points, "pmf": masses, "cdf": np.minimum(running_sums(masses), 1), "sf": above}

    def _computation(self, side: str, x: Number) -> Callable[[], Any]:
        """The pmf, cdf or sf in balls, whatever arithmetic was asked for."""
        (k, beyond), table = self._locate(x, "x"), self._answers._balls
        question = {"pmf": table.mass, "cdf": table.below, "sf": table.above}[side]

        def compute() -> Any:
            with self._explained_limits():
                return question(-1 if side == "pmf" and beyond != 0 else k)

        return compute

    @property
    def _floor(self) -> float:
        return self._answers.floor if self._request.in_doubles else 0.0

    @property
    def _has_unasked_floor(self) -> bool:
        """Whether the FFT was chosen for its speed. Values then print only their right digits."""
        return self._request.method == "auto" and self._floor > 0

    @cached_property
    def _rounding_bound(self) -> ErrorBound:
        """Rounding down and up bracket both the true cdf and that of any other rounding."""
        plain = replace(
            self._request, method="auto", upto=None, order=None, digits=None, exact=False
        )
        try:
            sides = (LatticeDistribution(self._model, replace(plain, rounding=r)) for r in _BRACKET)
            down, up = (side.to_numpy()[1] for side in sides)
        except LimitError:
            return symmetric(math.inf, "rounding all claims up would need too large a lattice")
        # Beyond its range, the upper cdf is taken as 1 and the lower one as its last value.
        size = max(len(down), len(up)) + 1
        down = np.r_[down, max(1 - down.sum(), 0)]
        gap = np.cumsum(DOUBLES.padded(down, 0, size) - DOUBLES.padded(up, 0, size)).max() + 1e-9
        lower, upper = {"down": (-gap, 0.0), "up": (0.0, gap)}.get(
            self._request.rounding, (-gap, gap)
        )
        return ErrorBound(lower, upper, "the gap between rounding the claims down and up")

    def _require_room_for_the_body(self) -> None:
        """A long tail is followed only as far as it is asked about, but the body has to fit."""
        guess, step = measures_of(tuple(self._model._factors())).guess, float(self._step)
        if guess(0.5) > limits.LATTICE_POINTS * step:
            raise TooManyPointsError(2 * guess(0.9999) / step, limits.LATTICE_POINTS)

    def _require_most_of_the_mass(self, length: int) -> None:
        if not self._plan.is_distribution:
            return
        if not self._request.in_doubles and length >= self._plan.length(math.log(0.5)):
            return
        missing = 1 - self._answers.in_doubles(lambda table, _: table.below(length - 1))
        if missing > 0.5 + 1e-9:
            raise ParameterError(
                f"upto={shown(self._request.upto)} misses most of the mass: what lies beyond "
                f"it is {missing:.6g}; leave upto out, and the range is found for you"
            )

    @contextmanager
    def _explained_limits(self) -> Iterator[None]:
        try:
            yield
        except TooManyPointsError as error:
            raise LimitError(
                f"a lattice of step {_amount(self._step)} needs at least {float(error.points):.2g} "
                f"points here, above the limit of {error.limit:,}; {self._advice(error)}"
            ) from None

    def _advice(self, error: TooManyPointsError) -> str:
        """A step that would fit, unless it would swamp the claims."""
        factor = math.ceil(1.5 * error.points / error.limit)
        step = round_step(Fraction(self._step) * factor)
        ways = []
        if not (self._model._has_too_many_factors or self._request.exact):
            ways.append("without step= or method=, the model's own law needs no lattice")
        if self._model.parameters or _POINTS_A_CLAIM * step <= self._typical_claim * self._step:
            proviso = " with rounding='mean'" * (self._request.rounding in ("up", "nearest"))
            ways.insert(0, f"step={decimal_text(sympy.Rational(step))} would fit{proviso}")
        return "; ".join(ways) or "any step that would fit is as large as the claims"

    @property
    def _typical_claim(self) -> float:
        """In units: the median over the laws, by their expected claims, of their medians."""
        medians = np.array([claims.median() for claims in self._plan.claims])
        order = np.argsort(medians)
        weights = np.cumsum(np.array(self._plan.expected_counts(DOUBLES))[order])
        return float(medians[order][np.searchsorted(weights, weights[-1] / 2)])

    def _locate(self, value: Number, name: str) -> tuple[int, sympy.Expr]:
        """The lattice point at or below a value, and how far beyond it that lies, in units."""
        if isinstance(value, float) and abs(value) < 2**52 * self._step:
            k = round(value * self._step.q / self._step.p)
            if k * self._step.p / self._step.q == value:
                return k, sympy.S.Zero  # the double nearest a point, as to_numpy gives it
        position = exact(value, name)
        if position.free_symbols:
            raise ParameterError(f"{name} must be a number, got {shown(position)}")
        if self._step != 1:
            position /= self._step
        if position.is_Integer:
            return position.p, sympy.S.Zero
        k = int(sympy.floor(position))
        return k, position - k

    def _money(self, units: Any, arithmetic: Arithmetic) -> Any:
        return units * arithmetic.number(self._step)

    def _answer(self, question: Question, tail: float = 1.0) -> Any:
        if self._request.exact:
            return self._answers.exactly(question)
        if self._request.digits is None:
            return self._answers.in_doubles(question, tail)
        value, _, proved = self._answers.to_digits(question, self._request.digits)
        self._has_estimates |= not proved
        return value

    def _side(self, question: Question) -> Any:
        value = self._answer(question)
        return known(*self._answers.sharpest(question)) if self._has_unasked_floor else value

    def _tail_measure(self, question: Question, k: int) -> Any:
        """Of the mass above k, which an FFT or a truncated series may not resolve."""
        if infinity := self._if_infinite(1):
            return infinity
        tail = 1.0
        inside = self._plan.largest is None or k < self._plan.largest
        if self._method == "fft" or (self._request.in_doubles and self._answers.is_long):
            tail = self._answers.in_doubles(lambda table, _: table.above(k)) if inside else 1.0
        elif inside and not self._plan.is_distribution and not self._model.parameters:
            # The premium sums k values of the cdf, each of which may be off by the bound.
            premium = self._answers.in_doubles(lambda table, _: table.excess(k))
            if not premium > 10 * max(k, 1) * self._plan.error_bound():
                raise PrecisionError(
                    "the tail there is not clear of this approximation's error; "
                    "raise order=, or use an exact method"
                )
        value = self._answer(question, tail)
        if self._has_unasked_floor:
            return known(value, value * self._answers.relative_error_of_excess(tail))
        return value

    def _quantile(self, level: sympy.Expr) -> int | None:
        if level.free_symbols:
            raise ParameterError(f"p must be a number, got {shown(level)}")
        self._require_numbers("a quantile")
        if level in (0, 1):
            return self._plan.largest if level else 0
        return self._answers.quantile(level)

    def _beyond_quantile(self, level: sympy.Expr, weight: Callable[..., Any]) -> Any:
        if infinity := self._if_infinite(1):
            return infinity
        k = self._quantile(level)
        assert k is not None

        def measure(table: Table, arithmetic: Arithmetic) -> Any:
            divisor = weight(table, arithmetic, k)
            if arithmetic is DOUBLES and divisor < 1e-290:
                raise PrecisionError("this tail is below the range of doubles; use digits=")
            return self._money(k + table.excess(k) / divisor, arithmetic)

        return self._tail_measure(measure, k)
