"""Siegl and Tichy's own terms: a tree in which each term cancels one exponential of its parent."""

from collections import deque
from dataclasses import dataclass
from functools import partial

import sympy

from symrisk.algebra.rational import RationalFunction, S
from symrisk.dividends.linear.terms import SeriesTerm, TermFactory
from symrisk.dividends.linear.values import LinearSeries
from symrisk.errors import ParameterError, UnsupportedError
from symrisk.precision.balls import ComplexBall, RealBall, accurate_bits
from symrisk.precision.context import working_precision
from symrisk.precision.progress import Progress
from symrisk.precision.refine import bits_for, rising_precisions
from symrisk.precision.rounding import to_float
from symrisk.results.nodes import DominantExponent, explicit
from symrisk.surplus.process import Surplus, generator


@dataclass(frozen=True)
class Term:
    """One term ``exp(S*b) * sum(A[i] * exp(R[i]*x))``; ``R[0]`` has the largest real part.

    Args:
        S: The exponent in the barrier.
        R: The exponents in the capital.
        A: Their amplitudes.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> sr.LinearBarrier(model, slope=1).survival_probability().terms(2)[1]
    Term(S=-3/2, R=(1, -3/4), A=(-1/4, 1/32))
    """

    S: sympy.Expr
    R: tuple[sympy.Expr, ...]
    A: tuple[sympy.Expr, ...]

    def at(self, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        """The term as an expression.

        Args:
            x: The capital.
            b: The barrier.

        Returns:
            A SymPy expression.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> survival = sr.LinearBarrier(model, slope=1).survival_probability()
        >>> survival.terms(1)[0].at(*sympy.symbols("x b"))
        1 - exp(-x/2)/2
        """
        waves = (a * sympy.exp(r * x) for a, r in zip(self.A, self.R, strict=True))
        return sympy.exp(self.S * b) * sympy.Add(*waves)


def exact_terms(series: LinearSeries, count: int) -> list[Term]:
    """For exponential claims. Each quadratic has one known root, so Vieta gives the other."""
    operator, slope = series.operator, RationalFunction.of(series.slope)
    annihilator = operator.annihilator.symbol
    along_barrier = operator.ode.symbol - annihilator * S * slope

    def other_root(polynomial: RationalFunction, root: RationalFunction) -> RationalFunction:
        _, linear, leading = polynomial.coefficients()
        return -linear / leading - root

    if series.discount == 0:
        first = shift = RationalFunction.of(0)
        weight = RationalFunction.of(1)
    else:
        root = positive_root(series.model, series.slope, series.discount)
        first = RationalFunction.of(explicit(root))
        shift, weight = -first, first**-1
    terms = []
    for _ in range(count):
        second = other_root(operator.ode.symbol + annihilator * slope * shift, first)
        other = -weight * annihilator.at(second) / annihilator.at(first)
        numbers = [_tidy(value) for value in (shift, first, second, weight, other)]
        terms.append(Term(numbers[0], tuple(numbers[1:3]), tuple(numbers[3:])))
        exponent = shift + second
        first = other_root(along_barrier + annihilator * slope * exponent, second)
        shift, weight = exponent - first, -other * second / first
    return terms


def _tidy(value: RationalFunction) -> sympy.Expr:
    if value.parameters or not value.constants:
        return value.simplest()
    top, bottom = (sympy.expand(part.expanded()) for part in (value.numerator, value.denominator))
    return sympy.expand(top * sympy.radsimp(1 / bottom))


def positive_root(model: Surplus, slope: sympy.Expr, discount: sympy.Expr) -> sympy.Expr:
    """The positive root for the premium less the slope."""
    operator = generator(model.claims, model.premium - slope, model.intensity, discount)
    return DominantExponent(operator.solve())


def ball_terms(series: LinearSeries, count: int) -> list[SeriesTerm] | None:
    """Generation by generation, at the working precision; None where roots do not come apart."""
    factory, terms = TermFactory(series.operator, series.slope), []
    pending: deque[tuple[ComplexBall, ComplexBall]] = deque()
    if series.discount == 0:
        pairs = []
        for _, root, (amplitude, *repeated), oscillates in series.classical.modes().modes:
            if repeated:
                return None
            if oscillates:
                pairs += [(root, amplitude / 2), (root.conjugate(), amplitude.conjugate() / 2)]
            else:
                pairs.append((ComplexBall(root), ComplexBall(amplitude)))
        pairs.sort(key=lambda pair: (-float(pair[0].real), -float(pair[0].imag)))
        terms.append(SeriesTerm(ComplexBall(0), *map(list, zip(*pairs, strict=True))))
        pending.extend((-c, z) for c, z in terms[0].slopes[1:])
    else:
        pending.append((ComplexBall(1), ComplexBall(0)))
    with Progress("listing the terms", count) as progress:
        while len(terms) < count:
            weight, exponent = pending.popleft()
            term = factory.term(exponent - factory.enclosed_first_root(exponent))
            if term is None:
                return None
            terms.append(term._replace(amplitudes=[weight * a for a in term.amplitudes]))
            pending.extend((-c, z) for c, z in terms[-1].slopes[1:])
            progress.update(len(terms))
    return terms


def rounded_terms(series: LinearSeries, count: int, digits: int) -> list[Term]:
    """A part that is below the last digit of its complex number's size is left out."""
    if series.parameters:
        raise ParameterError("beyond exponential claims, the terms need numbers for all symbols")
    needed = bits_for(2 * digits) + 64
    for bits in rising_precisions(needed):
        with working_precision(bits):
            terms = ball_terms(series, count) or []
            numbers = [z for term in terms for z in (term.shift, *term.roots, *term.amplitudes)]
            if terms and min(map(accurate_bits, numbers)) >= needed:
                write = partial(_complex_float, digits=digits)
                return [
                    Term(write(s), tuple(map(write, r)), tuple(map(write, a))) for s, r, a in terms
                ]
        if bits > 3 * needed + 2_000:
            break
    raise UnsupportedError(
        "two roots of a term coincide, which the paper's terms rule out; the values need no terms"
    )


def _complex_float(number: ComplexBall, digits: int) -> sympy.Expr:
    def part(value: RealBall) -> sympy.Expr:
        if not abs(value) > abs(number) / RealBall(10) ** digits:
            return sympy.S.Zero
        return to_float(value.mid, digits)

    return part(number.real) + sympy.I * part(number.imag)
