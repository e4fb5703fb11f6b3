"""Exponential polynomials: finite sums of terms ``x**k * exp(r*x)`` on the half-line."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np
import sympy

from symrisk.algebra.poles import PoleGroup, pole_groups, root_enclosures, values_at
from symrisk.algebra.rational import RationalFunction, S, require_short_coefficients
from symrisk.algebra.symbols import Substitution
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.doubles import FUNCTION_ERROR, ROUNDOFF, UNDERFLOW, Estimate
from symrisk.precision.refine import rising_precisions

_DOUBLE_TARGET_BITS = 60


@dataclass(frozen=True)
class Outline:
    """A short way to write the transform near its poles: ``numerator / denominator`` in ``S``.

    Printing falls back on it where the expanded polynomials would fill pages.
    """

    numerator: sympy.Expr
    denominator: sympy.Expr

    def times(self, factor: sympy.Expr) -> Outline:
        return Outline(self.numerator * factor, self.denominator)


class Mode(NamedTuple):
    """The real part of ``exp(root*x)`` times a polynomial in x, constant term first."""

    root: Any
    amplitudes: list[Any]
    oscillates: bool


class ExpPolynomial:
    """Held as its Laplace transform, in which sums, derivatives and convolutions are exact."""

    def __init__(self, transform: RationalFunction, outline: Outline | None = None) -> None:
        assert not transform or transform.degree < 0, "the transform must vanish at infinity"
        require_short_coefficients(transform.digits)
        self.transform = transform.without_hidden_zeros()
        self.outline = outline
        self._modes: dict[int, list[Mode]] = {}

    @staticmethod
    def constant(value: Any) -> ExpPolynomial:
        return ExpPolynomial(RationalFunction.of(value) / S)

    def __reduce__(self) -> tuple[Any, ...]:
        return ExpPolynomial, (self.transform, self.outline)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExpPolynomial) and self.transform == other.transform

    def __hash__(self) -> int:
        return hash(self.transform)

    def __add__(self, other: ExpPolynomial) -> ExpPolynomial:
        return ExpPolynomial(self.transform + other.transform)

    def __mul__(self, factor: Any) -> ExpPolynomial:
        factor = RationalFunction.of(factor)
        return ExpPolynomial(
            self.transform * factor, self.outline and self.outline.times(factor.simplest())
        )

    def plus_constant(self, value: Any) -> ExpPolynomial:
        return ExpPolynomial(self.transform + RationalFunction.of(value) / S, self.outline)

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return self.transform.parameters

    @cached_property
    def groups(self) -> tuple[PoleGroup, ...]:
        return pole_groups(self.transform)

    @cached_property
    def initial_value(self) -> RationalFunction:
        if self.transform and self.transform.degree == -1:
            return self.transform.leading
        return RationalFunction.of(0)

    @property
    def constant_term(self) -> RationalFunction:
        """The limit at infinity, where all other terms decay."""
        return (self.transform * S).at_zero()

    @cached_property
    def derivative(self) -> ExpPolynomial:
        return ExpPolynomial(
            self.transform * S - self.initial_value, self.outline and self.outline.times(S)
        )

    def integral(self) -> ExpPolynomial:
        """From 0 to x."""
        return ExpPolynomial(self.transform / S, self.outline and self.outline.times(1 / S))

    def times_variable(self) -> ExpPolynomial:
        return ExpPolynomial(-self.transform.diff())

    def diff(self, parameter: sympy.Symbol) -> ExpPolynomial:
        return ExpPolynomial(self.transform.diff(parameter))

    def subs(self, values: Substitution) -> ExpPolynomial:
        if self.parameters.isdisjoint(values):
            return self
        return ExpPolynomial(self.transform.subs(values))

    def resummed(self) -> ExpPolynomial:
        """The same function if the terms are right: their transforms, added up again."""
        return ExpPolynomial(sum((g.transform() for g in self.groups), RationalFunction.of(0)))

    def modes(self) -> list[Mode]:
        """Balls at the working precision; a conjugate pair is one mode of twice the amplitude."""
        bits = working_bits()
        if bits not in self._modes:
            modes = []
            for group in self.groups:
                points, real_count = root_enclosures(group.polynomial)
                columns = [values_at(amplitude, points) for amplitude in group.amplitudes]
                for index, point in enumerate(points):
                    if index < real_count:
                        modes.append(Mode(point.real, [c[index].real for c in columns], False))
                    else:
                        modes.append(Mode(point, [2 * c[index] for c in columns], True))
            self._modes[bits] = modes
        return self._modes[bits]

    def ball(self, point: Value) -> Value:
        if point == 0:
            return balls.evaluate(self.initial_value.expanded(), {})
        point = balls.as_ball(point)
        total = RealBall(0)
        for root, amplitudes, _ in self.modes():
            factor = amplitudes[-1]
            for amplitude in amplitudes[-2::-1]:
                factor = factor * point + amplitude
            total += (factor * (root * point).exp()).real
        return total

    @cached_property
    def _double_modes(self) -> list[Mode] | None:
        """Modes rounded to doubles, or None where their balls stay too wide."""
        for bits in rising_precisions(_DOUBLE_TARGET_BITS):
            with working_precision(bits):
                modes = self.modes()
                numbers = [number for mode in modes for number in (mode.root, *mode.amplitudes)]
                if all(balls.accurate_bits(n) >= _DOUBLE_TARGET_BITS for n in numbers):
                    return [
                        Mode(complex(root), list(map(complex, amplitudes)), oscillates)
                        for root, amplitudes, oscillates in modes
                    ]
        return None

    def doubles(self, point: Estimate) -> Estimate:
        if self._double_modes is None:
            return Estimate(np.nan, np.inf)
        x, distance = point.value, abs(point.value)
        drift = 3 * ROUNDOFF * distance + point.error + UNDERFLOW
        total = error = np.zeros_like(x)
        for root, amplitudes, oscillates in self._double_modes:
            polynomial = partial(np.polynomial.polynomial.polyval, x)
            factor = polynomial(np.real(amplitudes))
            if oscillates:
                phase = root.imag * x
                factor = factor * np.cos(phase) - polynomial(np.imag(amplitudes)) * np.sin(phase)
            decay = np.exp(root.real * x)
            total = total + factor * decay
            sizes = abs(np.real(amplitudes)) + abs(np.imag(amplitudes)) + UNDERFLOW / ROUNDOFF
            size = np.polynomial.polynomial.polyval(distance + point.error, sizes)
            relative = np.expm1((abs(root.real) + abs(root.imag)) * drift + UNDERFLOW * distance)
            relative += 2 * FUNCTION_ERROR + 3 * len(amplitudes) * ROUNDOFF
            if len(amplitudes) > 1 and np.any(point.error):
                relative += len(amplitudes) * point.error / distance
            error = error + size * ((decay + UNDERFLOW) * relative + 4 * UNDERFLOW)
            error += abs(total) * ROUNDOFF + UNDERFLOW
        return Estimate(total, error)
