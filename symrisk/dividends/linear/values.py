"""Survival and dividends under a linear barrier, evaluated from a ``BoundarySeries``."""

from __future__ import annotations

import math
from functools import cached_property
from math import comb
from operator import mul

import sympy

from symrisk import limits
from symrisk.algebra.described import Described
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.symbols import Substitution
from symrisk.dividends.linear.series import BoundarySeries
from symrisk.dividends.linear.terms import SeriesTerm, TermFactory
from symrisk.errors import PrecisionError
from symrisk.numerics.exponential_sums import Term
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import costly, goal, wanted_bits, working_bits, working_precision
from symrisk.precision.refine import BITS_PER_DIGIT
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.process import Surplus

_REFINEMENT_BITS = 40
_WORKING_RATIO, _GUARD_BITS = 1.75, 96  # the weights cancel, so the first precision is higher
_PRECISION_GROWTH = 1.6  # after an attempt that was too noisy
_MOST_BITS = 12_000
_MOST_REMEMBERED = 5_000


class _Sum:
    """A weighted sum of terms, which remembers its factors in x and in b."""

    def __init__(self, terms: list[SeriesTerm], weights: list[ComplexBall]) -> None:
        self._terms = list(zip(weights, terms, strict=False))
        self._known: dict[tuple[bool, Value, int] | None, list[ComplexBall]] = {}

    def _factors(self, in_x: bool, point: Value, order: int) -> list[ComplexBall]:
        key = (in_x, point, order) if balls.is_exact(point) else None
        if key not in self._known or key is None:
            if len(self._known) > _MOST_REMEMBERED:
                self._known.clear()
            at = balls.as_ball(point)
            self._known[key] = [
                sum(
                    a * r**order * (r * at).exp()
                    for a, r in zip(term.amplitudes, term.roots, strict=True)
                )
                if in_x
                else weight * term.shift**order * (term.shift * at).exp()
                for weight, term in self._terms
            ]
        return self._known[key]

    def __call__(self, x: Value, b: Value, orders: tuple[int, int]) -> RealBall:
        in_x, in_b = self._factors(True, x, orders[0]), self._factors(False, b, orders[1])
        return sum(map(mul, in_x, in_b), ComplexBall(0)).real


class _Attempt:
    """The series at one working precision. Its first term meets the condition for large b."""

    def __init__(self, owner: LinearSeries, bits: int, wanted: int) -> None:
        self.bits, self._wanted, self._owner = bits, wanted, owner
        self._factory = TermFactory(owner.operator, owner.slope)
        self._first: list[SeriesTerm] = []
        self._drift = self._power_error = RealBall(0)
        target = self._dividend_target() if owner.discount != 0 else self._survival_target()
        self.series = None
        if target and all(z.real < 0 for _, z in target):
            self._decay = (min(-z.real.upper() for _, z in target) / 2).mid()
            self.series = BoundarySeries(self._factory, target, self._decay)
            self._root = self._factory.enclosed_first_root(ComplexBall(-self._decay)).real
        self.sum: _Sum | None = None

    @property
    def term_count(self) -> int:
        return len(self.series.terms) if self.series else 0

    def _dividend_target(self) -> list[Term]:
        term = self._factory.term(-self._factory.enclosed_first_root(ComplexBall(0)))
        if term is None:
            # Roots coincide. A term nearby pays exp(-drift*b) for each unit of dividends.
            term = self._factory.term_near(ComplexBall(-(RealBall(2) ** (-self._wanted - 32))))
            if term is None or not (exponent := term.slopes[0][1]).real < 0:
                return []
            self._drift = abs(exponent)
        self._first = [term]
        return [(-c, z) for c, z in term.slopes[1:]]

    def _survival_target(self) -> list[Term]:
        """Minus the slope of the classical survival probability, in pure exponentials."""
        modes = self._owner.classical.derivative.modes().modes
        step = RealBall(2) ** -(self._wanted + 32)
        target: list[Term] = []
        for _, root, amplitudes, _ in modes:
            gap = (abs(root.real) * step).mid()
            coefficients = [ComplexBall(0)] * len(amplitudes)
            for k, amplitude in enumerate(amplitudes):
                # ((1 - exp(-gap*b))/gap)**k falls short of b**k by at most k*gap*b**(k + 1)/2.
                for j in range(k + 1):
                    coefficients[j] -= amplitude * (-1) ** j * comb(k, j) / gap**k
                peak = (2 * (k + 1) / abs(root.real)) ** (k + 1)
                self._power_error += abs(amplitude) * k * gap * peak
            target += [(c, ComplexBall(root - j * gap)) for j, c in enumerate(coefficients)]
        return target

    def tighten(self, bits: int) -> bool:
        """Whether the residual could be brought to so many bits."""
        if self.series is None:
            return False
        goal = RealBall(2) ** -bits * self._root.min(1).lower()
        if not self.series.bound < goal:
            self.series.tighten(goal)
            weights = [1] * len(self._first) + self.series.weights
            self.sum = _Sum(self._first + self.series.terms, weights)
        return bool(self.series.bound + self._power_error + self._drift < 4 * goal)

    def error(self, x: Value, b: Value) -> RealBall:
        """A residual costs at most what it would pay on the barrier if ruin were ignored.

        A slope of at most r*exp(-decay*b) on the barrier is worth r*exp(R*(x - b) - decay*b)/R,
        where R is the positive root for that exponent. ``_power_error`` adds to r for the powers
        of b that exponentials stand in for, and ``_drift`` covers a first term that was moved
        off a double root. The bound is proved.
        """
        assert self.series is not None
        worth = (self._root * (x - b) - self._decay * b).exp() / self._root
        error = (self.series.bound + self._power_error) * worth
        if self._drift != 0:
            rates = self._owner.model.premium, self._owner.slope, self._owner.discount
            c, a, delta = map(balls.number, rates)
            error += self._drift * (c - a) * (b + a / delta) / delta
        return error


class LinearSeries(Described):
    """Without a discount the survival probability, and with one the dividends."""

    _fields = ("model", "slope", "discount")
    model: Surplus
    slope: sympy.Expr
    discount: sympy.Expr
    _attempts: list[_Attempt]

    def __init__(self, *, model: Surplus, slope: sympy.Expr, discount: sympy.Expr) -> None:
        self._set(model=model, slope=slope, discount=discount, _attempts=[])

    @cached_property
    def key(self) -> str:
        return repr(self)

    def subs(self, values: Substitution) -> LinearSeries:
        return self.replaced(values) if set(values) & set(self.parameters) else self

    @cached_property
    def operator(self) -> IntegroDifferentialOperator:
        return self.model.operator(self.discount)

    @cached_property
    def classical(self) -> ExpPolynomial:
        """The survival probability without a barrier."""
        return ClosedScale(model=self.model, discount=sympy.S.Zero).survival_function

    @cached_property
    def _twin(self) -> LinearSeries:
        """A twin that is kept less accurate, to estimate the error of derivatives."""
        return self.replaced({})

    def _attempt_for(self, bits: int) -> _Attempt | None:
        """The best that can be had; past the limit on terms, that is less than was asked."""
        needed = int(_WORKING_RATIO * bits) + _GUARD_BITS
        while True:
            attempt = self._attempts[0] if self._attempts else None
            if attempt is not None and attempt.series is not None and attempt.series.is_full:
                return attempt
            if attempt is None or attempt.bits < needed - 64:
                if needed > _MOST_BITS:
                    return attempt
                with working_precision(needed):
                    attempt = _Attempt(self, needed, bits)
            with working_precision(attempt.bits):
                # It grows in many steps. Out of the cache meanwhile, it is lost to an interrupt.
                self._attempts.clear()
                is_tight = attempt.tighten(bits)
                self._attempts.append(attempt)
            if is_tight:
                return attempt
            needed = math.ceil(_PRECISION_GROWTH * attempt.bits)

    def ball(self, x: Value, b: Value, orders: tuple[int, int]) -> RealBall:
        """Proved for the value. For a derivative the radius is the change under refinement."""
        bits = wanted_bits() + 2
        attempt = self._attempt_for(bits + _REFINEMENT_BITS * any(orders))
        rough = self._twin._attempt_for(bits) if any(orders) else attempt
        if attempt is None or rough is None or not (attempt.sum and rough.sum):
            return balls.unknown()
        with working_precision(attempt.bits):
            value = attempt.sum(x, b, orders)
            if not any(orders):
                error = attempt.error(x, b)
            elif rough.term_count < attempt.term_count:
                error = rough.sum(x, b, orders) - value
            else:
                return balls.unknown()
        if self.discount == 0 and not orders[1]:
            classical = self.classical
            for _ in range(orders[0]):
                classical = classical.derivative
            value += classical.ball(x)
        value += RealBall(0, error.abs_upper())
        if attempt.term_count >= limits.SERIES_TERMS:
            reached = balls.accurate_bits(costly(value))
            if reached < min(goal().enough, working_bits() - 8):
                digits = max(0, int(reached / BITS_PER_DIGIT) - 1)
                raise PrecisionError(
                    f"{digits} digits can be proved with the limit of {limits.SERIES_TERMS} terms; "
                    "a small slope, a tiny value and many digits each need more",
                    digits,
                )
        return value
