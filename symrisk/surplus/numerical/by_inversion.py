"""The scale function and the bounded solutions by Laplace inversion; estimated.

Far from the first kinks, the transform is inverted as it is. Near them 1/(kappa(s) - discount) is
expanded in the claims' delays, as in ``numerics.delays``, and each smooth term is inverted alone.
"""

import math
from functools import cached_property, lru_cache, partial

import numpy as np

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.spectrum import Ripples, Spectrum
from symrisk.numerics.delays import Shifts
from symrisk.numerics.laplace import Attempt, Frequency, Inversion, Settling, effort_for, log2
from symrisk.numerics.transforms import Line
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value, number
from symrisk.precision.context import aiming_at, is_hurried, working_precision
from symrisk.precision.doubles import Array
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.forcing import Forcing, along

_ROUGH_BITS = 96
_WORTH_SUMMING = 1_000  # radians up to x


class InvertedScale:
    def __init__(self, exponent: Exponent, forcing: Forcing) -> None:
        self._exponent, self._law, self._forcing = exponent, exponent.law, forcing
        self._most = effort_for(self._law.has_integrals)
        self._settling, self._settling_by_shifts = Settling(self._most), Settling(self._most)
        self._by_shifts: dict[tuple[int, int], Inversion] = {}

    def _frequency(self, spectrum: Spectrum, growth: RealBall) -> Frequency:
        """A ripple is a zero of kappa, and there the claims' transform balances the rest."""
        model, ripples = self._exponent.model, Ripples([spectrum])
        rates = (model.premium, model.intensity + self._exponent.discount, model.volatility**2 / 2)
        premium, rate, diffusion = DOUBLES.vector(part / model.intensity for part in rates)
        s = float(growth) + 1j * ripples.frequencies
        local = abs((diffusion * s + premium) * s - rate)
        sums_near = lru_cache(8)(spectrum.sums_near)

        def log_gain(envelope: Array) -> Array:
            return np.where(envelope < local, 0, np.inf)

        def highest(x: float, bits: float) -> float:
            frequency = ripples.highest(x, bits, log_gain)
            if self._law.pieces or frequency * x < _WORTH_SUMMING:
                return frequency
            with np.errstate(all="ignore"):
                known = np.polynomial.polynomial.polyval(1 / local, sums_near(x))
            return ripples.highest(x, bits, log_gain, known)

        return highest

    @cached_property
    def _direct(self) -> Inversion:
        growth = -self._exponent.decay if self._forcing.own else self._exponent.growth
        frequency = self._frequency(Spectrum(self._law, float(growth)), growth)
        return Inversion(self._transform, growth, frequency, self._most)

    def _transform(self, line: Line) -> list[list[ComplexBall]]:
        own, factor = (along(poles, line) for poles in self._forcing[1:])
        rows = zip(own, factor, self._exponent.along(line), strict=True)
        return [[first + second / kappa for first, second, kappa in rows]]

    @cached_property
    def _ceiling(self) -> RealBall:
        """Lundberg's bound: exp(R*x)*|m(x)| is at most the largest |w(y)|*exp(-R*y)."""
        ceiling = RealBall(0)
        with working_precision(_ROUGH_BITS):
            for weight, order, place in self._forcing.own:
                if self._exponent.decay > 0 and (room := self._exponent.decay + number(place)) > 0:
                    ceiling += abs(number(weight)) / room ** (order - 1)
        return ceiling

    def terms_needed(self, x: Value, bits: int) -> int:
        return self._direct.terms_needed(x, bits)

    def directly(self, x: Value, order: int, bits: int, most_terms: int = 10**9) -> RealBall:
        # Each term sums over the atoms.
        work = limits.INVERSION_WORK // (10 if is_hurried() else 1)
        terms = min(most_terms, self._most.terms, work // max(len(self._law.atom_arrays[0]), 1))
        attempt = partial(
            self._direct.attempt, x, power=order, ceiling=self._ceiling, most_terms=terms
        )
        return self._settling(attempt, bits)

    def _majorant(self, x: Value) -> tuple[int, RealBall]:
        """n and C with |term at b|(y) <= C*exp(2**n * (b + y)), from a geometric series."""
        law, intensity = self._law, self._exponent.rates()[1]
        with working_precision(_ROUGH_BITS), aiming_at(_ROUGH_BITS, guides=True):
            places = (2 * balls.as_ball(number(pole.place)) for pole in self._forcing.factor)
            n = max([-math.ceil(log2(RealBall(x))), *(math.ceil(log2(p)) for p in places if p > 0)])
            while True:
                s = RealBall((1, n))
                own, delayed = law.majorant(s)
                rest = self._exponent.local(s) + intensity * own
                if 4 * rest > 5 * intensity * delayed:
                    poles = self._forcing.factor
                    gain = sum(abs(number(w)) / (s - number(p)) ** k for w, k, p in poles)
                    return n, (gain * s / rest).upper()
                n += 1

    def _shifted(self, found: Shifts, line: Line) -> list[list[ComplexBall]]:
        intensity = self._exponent.rates()[1]
        own, *parts = (
            intensity * np.array(self._law.delayed(position, line), dtype=object)
            for position in range(found.delays_used + 1)
        )
        factor = 1 / (np.array(list(map(self._exponent.local, line.points()))) + own)
        first = np.array(along(self._forcing.factor, line))
        return list(map(list, found.terms(factor.__mul__, parts, first)))

    def by_shifts(self, found: Shifts, x: Value, order: int, bits: int) -> RealBall:
        n, ceiling = self._majorant(x)
        growth, key = RealBall((1, n)), (n, len(found.points))
        if key not in self._by_shifts:
            frequency = self._frequency(Spectrum(self._law, float(growth), kinks_up_to=0), growth)
            narrow = 2 * (len(found.points) < 3)
            shifted = partial(self._shifted, found)
            self._by_shifts[key] = Inversion(shifted, growth, frequency, self._most, narrow)
        inversion = self._by_shifts[key]

        def attempt(depth: int) -> Attempt:
            # A term that starts just at x is taken a moment later, where it has not moved yet.
            moment = x * balls.rational(2) ** (-4 * depth)
            attempts, shift = [], partial(inversion.attempt, depth=depth, power=order)
            for column, point in enumerate(found.points):
                if point < x or (point == x and order > 0):
                    height = ceiling * (growth * point).exp() * (point < x)
                    attempts.append(shift(x - point or moment, column=column, ceiling=height))
            value, size = (sum(column) for column in zip(*attempts, strict=True))
            return Attempt(value + self._forcing.continued(x, order), size)

        return self._settling_by_shifts(attempt, bits)
