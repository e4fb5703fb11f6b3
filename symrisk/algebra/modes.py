"""Sums of real and oscillating exponentials, as balls at one working precision."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from functools import partial
from itertools import zip_longest
from math import comb
from typing import Any, NamedTuple

import numpy as np

from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import FUNCTION_ERROR, ROUNDOFF, UNDERFLOW, Estimate
from symrisk.precision.refine import rising_precisions

_DOUBLE_TARGET_BITS = 60
_USUAL_COUNT = 8

RootKey = tuple[Any, int]
_Expansion = tuple[Value, list[BallPolynomial], list[BallPolynomial]]


class Mode(NamedTuple):
    """The real part of ``exp(root*x)`` times a polynomial in x, constant term first.

    ``key`` names the root: its polynomial, and its place among that polynomial's roots.
    """

    key: RootKey
    root: Value
    amplitudes: list[Value]
    oscillates: bool

    def derivative(self) -> Mode:
        lower = [k * amplitude for k, amplitude in enumerate(self.amplitudes)][1:]
        pairs = zip_longest(self.amplitudes, lower, fillvalue=0)
        return self._replace(amplitudes=[self.root * a + b for a, b in pairs])


class ModeSum:
    def __init__(self, modes: Iterable[Mode]) -> None:
        self.modes = list(modes)
        self._tables: dict[int, list[_Expansion]] = {}

    @staticmethod
    def combined(terms: Iterable[tuple[Value, ModeSum]], without: RootKey | None = None) -> ModeSum:
        """A linear combination, less the root with the key ``without``, whose terms cancel."""
        merged: dict[RootKey, Mode] = {}
        for factor, function in terms:
            for mode in function.modes:
                before = merged[mode.key].amplitudes if mode.key in merged else []
                pairs = zip_longest(before, mode.amplitudes, fillvalue=0)
                merged[mode.key] = mode._replace(amplitudes=[a + factor * b for a, b in pairs])
        return ModeSum(mode for key, mode in merged.items() if key != without)

    @property
    def growing(self) -> Mode:
        """The one with a positive real root."""
        return next(mode for mode in self.modes if not mode.oscillates and mode.root > 0)

    def derivative(self) -> ModeSum:
        return ModeSum(mode.derivative() for mode in self.modes)

    def __call__(self, x: Value) -> RealBall:
        x, total = balls.as_ball(x), RealBall(0)
        for _, root, amplitudes, _ in self.modes:
            factor = amplitudes[-1]
            for amplitude in amplitudes[-2::-1]:
                factor = factor * x + amplitude
            total += (factor * (root * x).exp()).real
        return total

    def _table(self, count: int) -> list[_Expansion]:
        """For each mode and power of x: the Taylor coefficients' real and imaginary parts."""
        if count not in self._tables:
            longest = max(count, _USUAL_COUNT, *self._tables)
            if longest not in self._tables:
                self._tables[longest] = [_expansions(mode, longest) for mode in self.modes]
            if count < longest:
                self._tables[count] = [
                    (root, [s.truncate(count) for s in real], [s.truncate(count) for s in imag])
                    for root, real, imag in self._tables[longest]
                ]
        return self._tables[count]

    def taylor(self, x: RealBall, count: int) -> BallPolynomial:
        """So many Taylor coefficients, for every point in the ball."""
        total, exp = BallPolynomial(), RealBall.exp if x.is_exact() else balls.exp_of_wide
        for root, real, imag in self._table(count):
            if imag:
                sine, cosine = (root.imag * x).sin_cos()
                wave = _horner(real, x) * cosine - _horner(imag, x) * sine
                total += wave * exp(root.real * x)
            else:
                total += (real[0] if len(real) == 1 else _horner(real, x)) * exp(root * x)
        return total


def _expansions(mode: Mode, count: int) -> _Expansion:
    """A mode at x + t is exp(root*x) times a polynomial in x; its coefficients are series in t."""
    powers = [mode.root**0]
    for k in range(1, count):
        powers.append(powers[-1] * mode.root / k)
    columns = []
    for power in reversed(range(len(mode.amplitudes))):
        column = [mode.amplitudes[power] * term for term in powers]
        for shift, amplitude in enumerate(mode.amplitudes[power + 1 :], 1):
            for k in range(shift, count):
                column[k] += comb(power + shift, shift) * amplitude * powers[k - shift]
        columns.append(column)
    if not mode.oscillates:
        return mode.root, list(map(BallPolynomial, columns)), []
    real = [BallPolynomial([a.real for a in column]) for column in columns]
    return mode.root, real, [BallPolynomial([a.imag for a in column]) for column in columns]


def _horner(coefficients: list[BallPolynomial], x: RealBall) -> BallPolynomial:
    total = coefficients[0]
    for coefficient in coefficients[1:]:
        total = total * x + coefficient
    return total


def rounded_modes(compute: Callable[[], ModeSum]) -> list[Mode] | None:
    """Modes rounded to doubles, or None where their balls stay too wide."""
    for bits in rising_precisions(_DOUBLE_TARGET_BITS):
        with working_precision(bits):
            modes = compute().modes
            numbers = [number for mode in modes for number in (mode.root, *mode.amplitudes)]
            rough = (n for n in numbers if balls.accurate_bits(n) < _DOUBLE_TARGET_BITS)
            if all(abs(n) < balls.below_doubles() for n in rough):
                return [Mode(k, complex(r), list(map(complex, a)), w) for k, r, a, w in modes]
    return None


def in_doubles(modes: list[Mode] | None, point: Estimate) -> Estimate:
    if modes is None:
        return Estimate(np.nan, np.inf)
    x, distance = point.value, abs(point.value)
    drift = 3 * ROUNDOFF * distance + point.error + UNDERFLOW
    total = error = np.zeros_like(x)
    for _, root, amplitudes, oscillates in modes:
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
