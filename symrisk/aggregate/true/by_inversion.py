"""A total's law by inverting its transform, the counts' PGFs at the claims' transforms; estimated.

Everything comes from the cdf less the mass at 0, whose derivative is the density, and whose
integral gives the stop-loss premium E[S] - x + (the integral of F up to x).

A large count leaves the total far from 0 and narrow. The origin then moves to where Chernoff's
bound shows that the cdf has not begun, so the work does not grow with the count.

The inversion is the Fourier series method of Abate and Whitt (1992), in ``numerics/laplace.py``.
A depth is the number of bits below the function's size to which it is carried. What Chernoff's
bound hides is returned as 0, with a radius that is a bound for the cdf, and for a density or a
premium a heuristic with a margin of 2**10.
"""

import math
from contextlib import suppress
from functools import cached_property, lru_cache, partial

from symrisk import limits
from symrisk.aggregate.chernoff import least
from symrisk.aggregate.true.factors import Factors, Kind, total_frequency
from symrisk.aggregate.true.kinks import Kinks
from symrisk.laws.spectrum import Ripples, Spectrum
from symrisk.numerics.laplace import (
    LOG_2,
    Attempt,
    Inversion,
    Settling,
    TooRoughError,
    effort_for,
    log2,
)
from symrisk.numerics.transforms import Line
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import estimated, is_hurried, working_precision
from symrisk.precision.rounding import SMALLEST_DOUBLE

_POWERS = {"pdf": 1, "cdf": 0, "sf": 0, "stop_loss": -1}
_FIRST_LEVEL = 96  # of the depths that share an origin; each further level is twice as deep
_FEW_TERMS = 600  # an inversion that needs no more is quicker than one for each kink
_MOST_FAR_TERMS = 3_000
_MANY_COLUMNS, _FFT_DEPTH = 250, 64
_LOG_UNDERFLOW = -730.0
_MARGIN = 2**10


class _UnderflowError(Exception):
    """The value is below every double, which is all that a call without digits needs to know."""


class InvertedTotal:
    def __init__(self, total: Factors) -> None:
        self._total, self.kinks = total, Kinks(total)
        self._laws = total.laws
        self._counts = [factor.counts for factor in total.factors]
        self._most = effort_for(any(law.has_integrals for law in self._laws))
        self._settling = Settling(self._most, first_guess=10)
        self._shifted = lru_cache(maxsize=8)(self._from_origin)
        self._by_kinks = lru_cache(maxsize=8)(self._with_kinks)
        self._log_chernoff = lru_cache(maxsize=8)(total.log_chernoff)

    @cached_property
    def _ripples(self) -> Ripples:
        return Ripples(list(map(Spectrum, self._laws)))

    def _origin(self, level: int) -> tuple[float, float]:
        """x0 and t, with P(0 < S <= x) <= exp(t*(x - x0)) / 4**level; 0 if nothing is gained."""
        loss, count = 2 * level * LOG_2, self._total.expected_count
        if count < loss:
            return 0.0, math.inf
        with working_precision(_FIRST_LEVEL):
            bits = _FIRST_LEVEL + 2 * level * (log2(self._total.mass_at_zero()) > -2 * level - 8)
        size = self._total.rough_quantile(0.5, 0.5)[0]
        ends = loss / size / 100, 100 * count / size
        rate, origin = least(lambda t: (self._total.log_transform(t, bits) + loss) / t, *ends)
        return (-origin, rate) if -origin > size / 8 else (0.0, math.inf)

    def _transform(self, origin: Value, line: Line) -> list[list[ComplexBall]]:
        zero, values = self._total.mass_at_zero(), [1] * line.count
        for counts, law in zip(self._counts, self._laws, strict=True):
            pgf = counts.pgf_taylor(0)
            values = [value * pgf(z) for value, z in zip(values, law.along(line), strict=True)]
        pairs = zip(values, line.points(), strict=True)
        return [[(value - zero) * (s * origin).exp() / s for value, s in pairs]]

    def _from_origin(self, level: int) -> tuple[Value, float, Inversion]:
        origin, rate = self._origin(level)
        start = balls.exact_value(RealBall(origin))
        frequency = partial(total_frequency, self._counts, self._ripples, origin)
        transform = partial(self._transform, start)
        return start, rate, Inversion(transform, RealBall(0), frequency, self._most, narrow=0)

    def _at_level(self, depth: int) -> tuple[int, Value, float, Inversion]:
        level = _FIRST_LEVEL * 2 ** max(0, math.ceil(math.log2(depth / _FIRST_LEVEL)))
        return level, *self._shifted(level)

    def _directly(self, x: Value, power: int, depth: int) -> Attempt:
        level, origin, rate, inversion = self._at_level(depth)
        if x - origin <= level * LOG_2 / RealBall(min(rate, 1e300)) * (origin > 0):
            size = RealBall(rate) ** power * _MARGIN
            return Attempt(estimated(0, size * RealBall((1, -level))), size)
        atoms = sum(len(law.atom_arrays[0]) + 1 for law in self._laws)
        terms = min(self._most.terms, limits.INVERSION_WORK // (10 if is_hurried() else 1) // atoms)
        return inversion.attempt(x - origin, depth, power=power, ceiling=1, most_terms=terms)

    def _with_kinks(self, kinks: Kinks, end: Value, exponent: int) -> Inversion:
        growth = RealBall((1, exponent))
        spectra = [Spectrum(law, float(growth), kinks.near) for law in self._laws]
        frequency = partial(total_frequency, self._counts, Ripples(spectra), 0.0)
        return Inversion(partial(kinks.transforms, end), growth, frequency, self._most, 0)

    def _kink_by_kink(self, kinks: Kinks, end: Value, x: Value, power: int, depth: int) -> Attempt:
        exponent = kinks.growth_exponent(end)
        inversion, growth = self._by_kinks(kinks, end, exponent), RealBall((1, exponent))
        value = size = RealBall(0)
        most = _MOST_FAR_TERMS if kinks.near else None
        for column, point in enumerate(kinks.points(end)):
            if point > x:
                break
            if point == x:  # the term that starts just here
                start = self.kinks.density_jump if power > 0 else self.kinks.mass
                value += start(x) if power >= 0 else 0
                break
            ceiling = (growth * point).exp()
            term = inversion.attempt(
                x - point, depth, column=column, power=power, ceiling=ceiling, most_terms=most
            )
            value, size = value + term.value, size + term.size
        return Attempt(value, size)

    def _inverse(self, x: Value, power: int, depth: int) -> Attempt:
        """By the cheaper way.

        Kinks slow the series down. Inverting the term of each kink apart avoids that, for about
        ``_FEW_TERMS/4 + depth`` terms each. The choice affects the time, not the error estimate.
        """
        if any(law.kink_count for law in self._laws):
            _, origin, _, inversion = self._at_level(depth)
            terms = inversion.terms_needed(x - origin, depth) if x > origin else 0
            if terms > _FEW_TERMS + 2 * depth:
                with suppress(TooRoughError):
                    if found := self._by_far_kinks(x, power, depth):
                        return found
                end = self.kinks.end_for(x)
                columns = math.inf if end is None else len(self.kinks.points(end))
                cost = columns * (_FEW_TERMS // 4 + depth)
                # Many columns take long, and the FFT is quicker for a few digits.
                is_slow = columns > _MANY_COLUMNS and (is_hurried() or depth <= _FFT_DEPTH)
                if terms > min(cost, self._most.terms // 2) and end is not None and not is_slow:
                    return self._kink_by_kink(self.kinks, end, x, power, depth)
        return self._directly(x, power, depth)

    def _by_far_kinks(self, x: Value, power: int, depth: int) -> Attempt | None:
        kinks = self.kinks.far_ones
        if kinks is None or float(x) < kinks.near or (end := kinks.end_for(x)) is None:
            return None
        is_on_jump = power > 0 and x in kinks.points(end)
        return None if is_on_jump else self._kink_by_kink(kinks, end, x, power, depth)

    def _far_tail(self, kind: Kind, x: Value, depth: int) -> Attempt | None:
        """Where Chernoff's bound shows that this depth cannot see the value."""
        is_upper = float(RealBall(x)) > self._total.rough_quantile(0.5, 0.5)[0]
        if kind not in (("sf", "stop_loss", "pdf") if is_upper else ("cdf", "pdf")):
            return None
        logarithm = self._log_chernoff(float(RealBall(x)), is_upper)
        offset = self._total.mass_at_zero() if kind == "cdf" else RealBall(0)
        if is_hurried() and max(logarithm, log2(offset) * LOG_2) < _LOG_UNDERFLOW:
            raise _UnderflowError
        if logarithm > -depth * LOG_2:
            return None
        size = RealBall(x) ** -_POWERS[kind] * _MARGIN
        return Attempt(estimated(offset, size * RealBall((1, -depth))), size)

    def value(self, kind: Kind, x: Value, bits: int) -> RealBall:
        """At x > 0."""
        if kind == "pmf":
            return self.kinks.mass(x)

        def attempt(depth: int) -> Attempt:
            if depth > 2 * bits + 64 and (far := self._far_tail(kind, x, depth)):
                return far
            value, size = self._inverse(x, _POWERS[kind], depth)
            if kind == "pdf":
                return Attempt(value, size)
            zero = self._total.mass_at_zero()
            if kind == "stop_loss":
                return Attempt(self._total.mean() - x * (1 - zero) + value, size)
            return Attempt(zero + value if kind == "cdf" else 1 - zero - value, size)

        try:
            return self._settling(attempt, bits)
        except _UnderflowError:
            return estimated(0, SMALLEST_DOUBLE / 2)
