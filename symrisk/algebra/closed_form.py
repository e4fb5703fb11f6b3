"""Exponential polynomials written out as SymPy expressions, in real form."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import chain, zip_longest
from typing import NamedTuple

import sympy

from symrisk.algebra.constants import SumOverRoots, value_at_root
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.modes import ModeSum
from symrisk.algebra.poles import HIDDEN_ROOT, PoleGroup, roots
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.special import square_root
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.precision.refine import possible_signs, rising_precisions
from symrisk.precision.rounding import to_float

Change = Callable[[sympy.Expr], sympy.Expr]

ROOT = sympy.Dummy("r", dummy_index=1)
"""The bound variable in sums over roots."""

# Terms may be this many times their sum before the decimal form gets more digits.
_HARMLESS_CANCELLATION_BITS = 5


class Wave(NamedTuple):
    """``exp(growth*x) * (cosine(x)*cos(frequency*x) + sine(x)*sin(frequency*x))``.

    ``cosine`` and ``sine`` are polynomials, constant term first. A real root has frequency 0.
    """

    growth: sympy.Expr
    frequency: sympy.Expr
    cosine: list[sympy.Expr]
    sine: list[sympy.Expr]

    def at(self, x: sympy.Expr) -> sympy.Expr:
        cosine = sympy.Add(*(c * x**power for power, c in enumerate(self.cosine)))
        sine = sympy.Add(*(c * x**power for power, c in enumerate(self.sine)))
        if self.frequency != 0:
            cosine = cosine * sympy.cos(self.frequency * x) + sine * sympy.sin(self.frequency * x)
        if self.growth.is_Add and not self.growth.is_positive:
            # exp(-(a - b)*x) reads as a decay; SymPy would keep exp((b - a)*x).
            return cosine * sympy.exp(-(-self.growth * x))
        return cosine * sympy.exp(self.growth * x)

    def mapped(self, change: Change) -> "Wave":
        cosine, sine = ([change(c) for c in part] for part in (self.cosine, self.sine))
        return Wave(change(self.growth), change(self.frequency), cosine, sine)


def combined(factors: Iterable[sympy.Expr], alike: Iterable[Wave]) -> Wave:
    """A linear combination of terms that have the same exponent."""
    scaled = list(zip(factors, alike, strict=True))

    def amplitudes(side: int) -> list[sympy.Expr]:
        columns = zip_longest(*([f * c for c in wave[side]] for f, wave in scaled), fillvalue=0)
        return [sympy.Add(*column) for column in columns]

    return scaled[0][1]._replace(cosine=amplitudes(2), sine=amplitudes(3))


def waves(group: PoleGroup, radical: Change = square_root) -> Iterator[Wave]:
    """The terms of a group; above degree 2 its polynomial must be free of symbols."""
    if group.degree == 1:
        constant, slope = group.polynomial.coefficients()
        amplitudes = [amplitude.simplest() for amplitude in group.amplitudes]
        yield Wave((-constant / slope).simplest(), sympy.S.Zero, amplitudes, [])
    elif group.degree == 2:
        yield from _radical_waves(group, radical)
    else:
        yield from _algebraic_waves(group)


def quadratic_parts(polynomial: RationalFunction) -> tuple[RationalFunction, ...]:
    """Centre, scale and discriminant of the roots ``centre +- scale * sqrt(discriminant)``."""
    constant, linear, leading = polynomial.coefficients()
    return -linear / (leading * 2), (leading * 2) ** -1, linear * linear - leading * constant * 4


def _radical_waves(group: PoleGroup, radical: Change) -> Iterator[Wave]:
    centre, scale, discriminant = quadratic_parts(group.polynomial)
    even, odd = [], []
    for amplitude in group.amplitudes:
        constant, slope, *_ = (*amplitude.coefficients(), RationalFunction.of(0))
        even.append((constant + slope * centre).simplest())
        odd.append((slope * scale * discriminant).simplest())
    radicand = discriminant.simplest()
    signs = possible_signs(radicand)
    if signs == {0}:
        raise PrecisionError(HIDDEN_ROOT)
    if signs == {-1}:
        root = radical(-radicand)
        sine = [2 * c / root for c in odd]
        yield Wave(centre.simplest(), scale.simplest() * root, [2 * c for c in even], sine)
        return
    for root in (radical(radicand), -radical(radicand)):
        amplitudes = [a + b / root for a, b in zip(even, odd, strict=True)]
        yield Wave(centre.simplest() + scale.simplest() * root, sympy.S.Zero, amplitudes, [])


def _algebraic_waves(group: PoleGroup) -> Iterator[Wave]:
    polynomial, identity = group.polynomial, RationalFunction.of(S)
    isolated = roots(polynomial)
    doubled = [amplitude * 2 for amplitude in group.amplitudes]
    negated = [-amplitude for amplitude in doubled]
    for index in range(len(isolated)):
        real = partial(value_at_root, polynomial=polynomial, index=index, part="real")
        imag = partial(real, part="imag")
        if index < isolated.real_count:
            yield Wave(real(identity), sympy.S.Zero, list(map(real, group.amplitudes)), [])
        else:
            cosine, sine = list(map(real, doubled)), list(map(imag, negated))
            yield Wave(real(identity), imag(identity), cosine, sine)


def has_named_roots(group: PoleGroup) -> bool:
    """Whether the roots can only be named: nothing tells which of them are real."""
    return group.degree > 2 and bool(group.parameters)


def explicit(function: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
    """The exact formula."""
    terms: list[sympy.Expr] = []
    for group in function.groups:
        if has_named_roots(group):
            factor = sympy.Add(*(a.factored(ROOT) * x**k for k, a in enumerate(group.amplitudes)))
            polynomial = group.polynomial.collected(ROOT)
            terms.append(SumOverRoots(factor * sympy.exp(ROOT * x), polynomial, ROOT))
        else:
            terms.extend(wave.at(x) for wave in waves(group))
    return sympy.Add(*terms)


def rounded(number: sympy.Expr, digits: int) -> sympy.Expr:
    if number.is_Integer and abs(number) < 10**digits:
        return number
    return to_float(partial(balls.number, number), digits)


def decimal(
    terms: Iterable[Wave], modes: Callable[[], ModeSum], x: sympy.Expr, digits: int
) -> sympy.Expr:
    """The formula with rounded constants; they get more digits where the terms cancel."""
    round_off = partial(rounded, digits=digits + _digits_cancelled(modes))
    parts = (sympy.Add.make_args(wave.mapped(round_off).at(x)) for wave in terms)
    # Unevaluated, or SymPy would merge terms whose rounded exponents are equal.
    return sympy.Add(*chain.from_iterable(parts), evaluate=False)


def _digits_cancelled(modes: Callable[[], ModeSum]) -> int:
    """How far the amplitudes exceed the function's largest value at 0 and its time scales."""
    for bits in rising_precisions(16):
        with working_precision(bits):
            function = modes()
            points = [0, *((1 / abs(mode.root)).mid() for mode in function.modes if mode.root != 0)]
            spaced = points[:: max(1, len(points) // 8)]
            value = max(function(point).abs_lower() for point in spaced)
            size = sum(abs(mode.amplitudes[0]) for mode in function.modes)
            if size == 0:
                break
            if value > 0 and (size / value).is_finite():
                lost = float((size / value + 1).upper().log()) / math.log(2)
                return math.ceil(lost * math.log10(2)) if lost > _HARMLESS_CANCELLATION_BITS else 0
    return 0
