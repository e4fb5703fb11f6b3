"""Laplace inversion along a vertical line. Its error is estimated, not bounded.

On the line Re s = a, the trapezoidal rule with the step 2*pi/P turns Bromwich's integral into the
Fourier series of exp(-a*x)*g(x), repeated with the period P (Abate and Whitt 1992). The line passes
no pole, and needs the transform only where it converges. The series has three errors:

- The repeats add exp(-a*P)*g(x + P). The choice of a makes that 2**-depth of the function's size.
- Cutting it off lets the jump at 0 leak to x. Euler's weights, the tail of a binomial law of n
  trials, damp that by cos(pi*x/P)**n. So one line serves a whole window of x.
- Cutting it off also smooths g. Three cuts are compared, in modulus, so that no phase hides their
  difference. Cuts that all stop below a ripple's frequency would agree on a smoothed function,
  so the caller names the highest frequency that g can have near x, and the last cut passes it.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import accumulate
from typing import NamedTuple

from flint import acb, acb_poly, arb

from symrisk import limits
from symrisk.errors import PrecisionError
from symrisk.numerics.transforms import Line
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import estimated, goal, working_bits, working_precision
from symrisk.precision.progress import Progress
from symrisk.precision.refine import out_of_reach

Transforms = Callable[[Line], Sequence[Sequence[ComplexBall]]]
"""The values on a line of one transform or several, which are inverted side by side."""
Frequency = Callable[[float, float], float]
"""Of x and a number of bits: above it, the function's spectrum near x is that far down."""

LOG_2 = math.log(2)
_GUARD_BITS = 12  # the function at x + P, and the leak, may be so much larger than its size
_DEPTH_STEP = 16  # depths are its multiples, so that neighbouring goals share windows
_SPARE_BITS = 48  # of working precision, for the transform's own cancellation
_SAFETY = 8  # at a jump, two cuts differ by only about a tenth of their error
_MARGIN_BITS = 5
_BEST_DAMPING = 1 / 3  # a trial's factor, however small the cosine
_AVERAGES = 3
_MORE_TERMS = 1.5
_WINDOWS_KEPT = 64
_MOST_DEPTH, _MOST_TERMS, _MOST_TERMS_OF_INTEGRALS = 4_000, 16_000, 4_000
_CUT_GAP_OF_DEPTH, _CUT_GAP_OF_CENTRE = 7, 8  # the cuts lie the larger such fraction apart
_RUNGS = 128, 181  # 2**7 times 1 and about sqrt(2)


class Effort(NamedTuple):
    """The most that an inversion may take."""

    depth: int
    terms: int


def effort_for(has_integrals: bool) -> Effort:
    """A transform that is itself an integral costs far more."""
    terms = _MOST_TERMS_OF_INTEGRALS if has_integrals else _MOST_TERMS
    return Effort(limits.QUADRATURE_BITS if has_integrals else _MOST_DEPTH, terms)


class Attempt(NamedTuple):
    value: RealBall
    size: RealBall
    """The value is right to about ``2**-depth`` of this."""


class Shape(NamedTuple):
    """A window's lower end and its period, as multiples of its upper end."""

    low: float
    period: float


_NARROW, _WIDE = Shape(0.7, 1.8), Shape(0.25, 1.5)


class TooRoughError(PrecisionError):
    """More terms would be needed than are allowed."""


def _too_rough(bits: float) -> TooRoughError:
    cause = "kinks or ripples near this point pass the limit on the work of Laplace inversion"
    refusal = out_of_reach(bits, cause)
    return TooRoughError(str(refusal), refusal.digits)


def _double(x: Value) -> float:
    return min(max(float(arb(x)), 1e-290), 1e290)


def log2(x: RealBall) -> float:
    return float(x.abs_upper().log()) / LOG_2 if x.is_finite() and x.abs_upper() > 0 else -1e9


@lru_cache(maxsize=16)
def _binomial_tails(shape: Shape, depth: int) -> tuple[list[int], int]:
    """Euler's weights from 1 down to 0 over a common denominator, without the idle ends.

    The trials are as many as damp the leak by ``2**-depth`` at both ends of the window. Weights
    that Hoeffding's inequality puts as near to 0 or 1 as that are left out.
    """
    loss = depth * LOG_2
    trials = max(
        math.ceil(loss * (1 + x) / -math.log(max(abs(math.cos(math.pi * x)), _BEST_DAMPING)))
        for x in (shape.low / shape.period, 1 / shape.period)
    )
    binomials = [1]
    for k in range(trials):
        binomials.append(binomials[-1] * (trials - k) // (k + 1))
    spread = math.sqrt(trials * loss * (1 + 1 / shape.period) / 2)  # by Hoeffding's bound
    skipped = max(0, int(trials / 2 - spread))
    return list(accumulate(binomials))[-2::-1][skipped : trials - skipped], 2**trials


@lru_cache(maxsize=16)
def _taper(shape: Shape, depth: int, width: int) -> list[RealBall]:
    """Those weights after moving averages of this width, which keep nearer kinks out too."""
    weights, whole = _binomial_tails(shape, depth)
    for _ in range(_AVERAGES * (width > 1)):
        sums = [0, *accumulate([whole] * (width - 1) + weights + [0] * (width - 1))]
        weights, whole = [b - a for a, b in zip(sums, sums[width:], strict=False)], whole * width
    with working_precision(2 * depth + _SPARE_BITS):
        return [arb(weight) / whole for weight in weights]


class _Plan(NamedTuple):
    """A window up to ``high``, whose last cut is half done at the term ``centre``."""

    high: RealBall
    shape: Shape
    depth: int
    centre: int

    @property
    def spacing(self) -> float:
        return 2 * math.pi / (self.shape.period * _double(self.high))

    @property
    def width(self) -> int:
        return max(1, (self.centre - self._least_centre) // (2 * _AVERAGES))

    @property
    def _taper_length(self) -> int:
        return len(_binomial_tails(self.shape, self.depth)[0]) + _AVERAGES * (self.width - 1)

    @property
    def _least_centre(self) -> int:
        return (len(_binomial_tails(self.shape, self.depth)[0]) + self.depth) // 2 + 6

    @property
    def terms(self) -> int:
        return self.centre + (self._taper_length + 1) // 2

    def starts(self) -> list[int]:
        """Where the three cuts begin."""
        last = self.terms - self._taper_length
        gap = min(
            max(self.depth // _CUT_GAP_OF_DEPTH, self.centre // _CUT_GAP_OF_CENTRE), last // 3
        )
        return [last - 2 * gap, last - gap, last]

    def covering(self, frequency: float) -> "_Plan":
        needed = math.ceil(min(frequency / self.spacing, 1e15))
        return self._replace(centre=max(self.centre, self._least_centre, needed))


class _Series(NamedTuple):
    cuts: list[acb_poly]
    """The last cut, and what the two others differ from it by."""
    size: RealBall
    noise: RealBall


class _Window:
    def __init__(self, transforms: Transforms, growth: RealBall, plan: _Plan, spare: int) -> None:
        self.plan, self.spare, self._growth = plan, spare, growth
        self._bits = int(plan.depth * (1 + 1 / plan.shape.period)) + spare
        with working_precision(self._bits):
            self._period = (plan.high * plan.shape.period).mid()
            start = (growth + plan.depth * LOG_2 / self._period).mid()
            self._line = Line(start, 2 * arb.pi() / self._period, plan.terms)
            self._columns, self._points = transforms(self._line), self._line.points()
        self._series: dict[tuple[int, int], _Series] = {}

    def _summed(self, column: int, power: int) -> _Series:
        terms = [v * s**power for v, s in zip(self._columns[column], self._points, strict=True)]
        size = max(
            abs(term * (s - self._growth)).mid()
            for term, s in zip(terms, self._points, strict=True)
        )
        noise = sum((term.rad() for term in terms), arb(0))
        terms = [term.mid() for term in (terms[0] / 2, *terms[1:])]
        taper = _taper(self.plan.shape, self.plan.depth, self.plan.width)
        *others, last = (
            acb_poly(terms[:start] + [w * t for w, t in zip(taper, terms[start:], strict=False)])
            for start in self.plan.starts()
        )
        return _Series([last, *(last - other for other in others)], size, noise)

    def at(self, x: Value, column: int, power: int, ceiling: Value) -> list[RealBall]:
        """The value, the function's size, the gap between the cuts, and the rounding error."""
        # Arb sums long polynomials in blocks, and trims them to radii that mean nothing here.
        with working_precision(self._bits + 2 * math.isqrt(self.plan.terms)):
            if (column, power) not in self._series:
                self._series[column, power] = self._summed(column, power)
            cuts, size, noise = self._series[column, power]
            turn = acb(0, self._line.step * x).exp().mid()
            factor = 2 * (self._line.start * x).exp() / self._period
            value, *gaps = (cut(turn).mid() * factor for cut in cuts)
            unit = abs(self._points[-1]) if power > 0 else 1 / (2 * self._period)
            size = size.max(ceiling * unit**power) * (self._growth * x).exp()
            gap = _SAFETY * max(abs(gap).mid() for gap in gaps)
            return [value.real, size * 2**_GUARD_BITS, gap, noise * factor]


class Inversion:
    """Of functions that grow no faster than a power times ``exp(growth*x)``.

    Windows are kept. They are narrow, which is cheapest for one point, until ``narrow`` of them
    show that many points are wanted.
    """

    def __init__(
        self,
        transforms: Transforms,
        growth: RealBall,
        frequency: Frequency,
        most: Effort,
        narrow: int = 2,
    ) -> None:
        self._transforms, self._growth, self._frequency = transforms, growth, frequency
        self._most, self._narrow = most, narrow
        self._windows: list[_Window] = []

    def _plan(self, x: Value, depth: int, frequency: float, shape: Shape) -> _Plan:
        """On a ladder of half octaves, so that questions about other functions share lines."""
        rung = math.ceil(2 * log2(arb(x)) + 0.01) + (shape == _WIDE)
        high = arb((_RUNGS[rung % 2], rung // 2 - 7))
        return _Plan(high, shape, -(-depth // _DEPTH_STEP) * _DEPTH_STEP, 0).covering(frequency)

    def terms_needed(self, x: Value, bits: int) -> int:
        """For ``bits`` below the function's size, as far as its frequencies tell."""
        depth = min(bits + _GUARD_BITS, self._most.depth)
        return self._plan(x, depth, self._frequency(_double(x), bits), _NARROW).terms

    def _window(self, x: Value, depth: int, most_terms: int) -> _Window:
        bits = depth - _GUARD_BITS - _MARGIN_BITS
        frequency = self._frequency(_double(x), bits)
        for window in self._windows:
            plan = window.plan
            inside = plan.shape.low * plan.high <= x <= plan.high
            if inside and plan.depth >= depth and plan.centre * plan.spacing >= frequency:
                return window
        plan = self._plan(x, depth, frequency, _WIDE)
        is_plain = plan == self._plan(x, depth, 0, _WIDE) and 2 * plan.terms < most_terms
        if not (is_plain and len({float(w.plan.high) for w in self._windows}) >= self._narrow):
            plan = self._plan(x, depth, frequency, _NARROW)
        if plan.terms > most_terms:
            while bits > 0 and self.terms_needed(x, bits) > most_terms:
                bits -= max(1, bits // 16)
            raise _too_rough(bits - _GUARD_BITS)
        return self._built(plan, _SPARE_BITS)

    def _built(self, plan: _Plan, spare: int) -> _Window:
        window = _Window(self._transforms, self._growth, plan, spare)
        self._windows = [window, *self._windows[:_WINDOWS_KEPT]]
        return window

    def attempt(
        self,
        x: Value,
        depth: int,
        *,
        column: int = 0,
        power: int = 0,
        ceiling: Value = 0,
        most_terms: int | None = None,
    ) -> Attempt:
        """The inverse of ``s**power`` times a transform, at x > 0.

        A polynomial in s has the inverse 0 there, so a positive power differentiates. A function
        that may grow far beyond what it is near x needs a ``ceiling`` on exp(-growth*x)*|g(x)|.

        The radius is the sum of the three errors: ``2**-depth`` of the size for the repeats and
        the leak, ``_SAFETY`` times the gap between the cuts, and the rounding error of the
        terms. Too much rounding triples the spare bits, and too wide a gap takes ``_MORE_TERMS``
        times the terms. A feature above the caller's frequency on which all three cuts agree
        goes unseen.
        """
        most_terms = self._most.terms if most_terms is None else most_terms
        window = self._window(x, depth, most_terms)
        while True:
            value, size, gap, noise = window.at(x, column, power, ceiling)
            plan, floor = window.plan, size * arb((1, -depth))
            if not noise <= floor:
                if window.spare > 4 * self._most.depth:
                    raise out_of_reach(0, "the transform cannot be evaluated accurately")
                window = self._built(plan, 3 * window.spare)
            elif gap <= _SAFETY * floor:
                error = size * arb((1, -plan.depth)) + gap + noise
                return Attempt(estimated(value, error), size)
            elif (plan := plan._replace(centre=int(_MORE_TERMS * plan.centre))).terms <= most_terms:
                window = self._built(plan, window.spare)
            else:
                raise _too_rough(log2(value) - log2(gap))


class Settling:
    """Raises the depth until a value has its bits: a small one needs as many more as it is small.

    Neighbouring values are about as small, so the last one's need is the next one's first try.
    """

    def __init__(self, most: Effort, first_guess: int = 2) -> None:
        self._most, self._smallness = most.depth, first_guess + _GUARD_BITS

    def __call__(self, attempt: Callable[[int], Attempt], bits: int) -> RealBall:
        if bits + 2 * _GUARD_BITS > self._most:
            raise self._too_deep(self._most - 2 * _GUARD_BITS - _DEPTH_STEP)
        depth = bits + min(self._smallness, bits + _GUARD_BITS) + _MARGIN_BITS
        with Progress("inverting a Laplace transform") as progress:
            while True:
                depth = min(depth, self._most)
                with working_precision(max(working_bits(), 2 * depth)):
                    value, size = attempt(depth)
                reached = value.rel_accuracy_bits()
                is_flat = goal().near_zero and value.rad() < size * arb((1, -bits - _GUARD_BITS))
                if reached > 2:
                    self._smallness = max(math.ceil(log2(size) - log2(value)), _GUARD_BITS)
                if reached >= bits or is_flat:
                    return value
                if depth == self._most:
                    raise self._too_deep(reached)
                needed = bits + self._smallness + _MARGIN_BITS
                depth = max(depth + 2, needed) if reached > 2 else 2 * depth
                progress.update()

    @staticmethod
    def _too_deep(bits: int) -> PrecisionError:
        return out_of_reach(bits, "more would pass the limit on the work of Laplace inversion")
