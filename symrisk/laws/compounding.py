"""The Taylor coefficients of P(F(z)), for a count's PGF P and a claim's PGF F."""

import numpy as np
import sympy

from symrisk.algebra.arithmetic import BALLS, DOUBLES, Arithmetic, UnstableError, Vector
from symrisk.laws.counting import CountLaw
from symrisk.laws.counts import Binomial, Geometric, Logarithmic, PanjerLaw, ZeroModified
from symrisk.laws.discrete import Discrete
from symrisk.precision.balls import RealBall
from symrisk.precision.context import working_precision
from symrisk.results.exact_arithmetic import Scalar

_MANY_CLAIMS = 10_000
_MAGNIFIED = 2.0**20
_MOST_CORRECTED_SIZES = 100_000


def panjer_class(counts: CountLaw) -> PanjerLaw | Logarithmic | None:
    """The law whose a and b the counts have, if they are in the (a, b, 0) or (a, b, 1) class."""
    if isinstance(counts, ZeroModified):
        return panjer_class(counts.law)
    return counts if isinstance(counts, PanjerLaw | Logarithmic) else None


def times_index(values: Vector) -> Vector:
    return values * np.arange(len(values)).astype(values.dtype)


def compound(
    arithmetic: Arithmetic,
    counts: CountLaw,
    claims: Vector,
    at_zero: sympy.Expr,
    length: int,
    by_recursion: bool,
) -> Vector:
    """``claims`` are the coefficients of F, and ``at_zero`` is exactly the first of them.

    Only a binomial count leaves a choice between the recursion and multiplying out.

    Zero-modified and logarithmic counts are the (a, b, 1) class of Sundt and Jewell (1981).
    """
    if counts.largest == 0:
        return arithmetic.vector([sympy.S.One])
    if isinstance(counts, Discrete):
        return _polynomial(arithmetic, counts, claims, length)
    if isinstance(counts, Binomial) and counts.n.is_Integer:
        return _binomial(arithmetic, counts, claims, at_zero, length, by_recursion)
    if isinstance(counts, PanjerLaw):
        return _panjer(arithmetic, counts, claims, at_zero, length)
    if not isinstance(counts, ZeroModified | Logarithmic):
        return counts._compounded(arithmetic, claims, at_zero, length)
    # The (a, b, 1) recursion is rearranged so that no term is negative.
    if isinstance(counts, ZeroModified):
        values = compound(arithmetic, counts.law, claims, at_zero, length, by_recursion)
        values = values * arithmetic.number(counts.positive_share)
    else:
        mean = counts.pmf(sympy.S.One) / (1 - counts.p)
        values = from_derivative(
            arithmetic, Geometric(p=1 - counts.p), mean, claims, at_zero, length
        )
    values[0] = arithmetic.number(counts.pgf_formula(at_zero))
    return values


def from_derivative(
    arithmetic: Arithmetic,
    derivative: PanjerLaw,
    mean: sympy.Expr,
    claims: Vector,
    at_zero: sympy.Expr,
    length: int,
) -> Vector:
    """All but the first coefficient, for a count whose PGF's derivative is its mean times another
    PGF."""
    values = arithmetic.multiply(
        times_index(claims), _panjer(arithmetic, derivative, claims, at_zero, length), length
    )
    values = values * arithmetic.number(mean)
    values[1:] = values[1:] / np.arange(1, len(values)).astype(values.dtype)
    return values


def _panjer(
    arithmetic: Arithmetic,
    counts: PanjerLaw,
    claims: Vector,
    at_zero: sympy.Expr,
    length: int,
    checked: bool = False,
) -> Vector:
    """With a*x + b*j written as a*(x - j) + (a + b)*j, whose parts are not negative if a >= 0.

    This is the recursion of Panjer (1981). With no negative term, the relative error in doubles
    grows at most linearly in the number of points. For many claims the rounding of the kernel
    dominates; its first-order effect is measured and divided out.
    """
    a, b = counts.panjer_constants
    lag, jump = arithmetic.vector([a / (1 - a * at_zero), sympy.factor(a + b) / (1 - a * at_zero)])
    weighted = claims[:0] if a == 0 else claims * lag
    log_start = counts.log_pgf(at_zero)
    plain = times_index(claims) * jump

    def run(plain: Vector, weighted: Vector) -> Vector:
        plain, weighted = plain[:length], weighted[:length]
        return arithmetic.recurrence(log_start, plain, weighted, length, plain if checked else None)

    values = run(plain, weighted)
    if arithmetic is not DOUBLES or length < _MANY_CLAIMS * times_index(claims).sum():
        return values
    # Each claim repeats the kernels' rounding error. Magnified, its effect shows in a second run.
    kernels = (plain, np.arange(len(plain)), a + b), (weighted, np.ones(len(weighted)), a)
    share = (1 - at_zero) / (1 - a * at_zero)
    other = run(*(k * (1 + _MAGNIFIED * _defect(k, w, total * share)) for k, w, total in kernels))
    with np.errstate(all="ignore"):
        return values * np.where(values > 1e-300, other / values, 1) ** (1 / _MAGNIFIED)


def _defect(kernel: Vector, divisors: Vector, total: sympy.Expr) -> float:
    """The share by which the sum of ``kernel/divisors`` from 1 on falls short of the total."""
    used = np.flatnonzero(kernel[1:]) + 1
    if not 0 < used.size <= _MOST_CORRECTED_SIZES:  # many rounding errors average out
        return 0.0
    with working_precision(128):
        found = sum(RealBall(float(kernel[j])) / float(divisors[j]) for j in used)
        return float((BALLS.number(total) / found - 1).mid())


def _binomial(
    arithmetic: Arithmetic,
    counts: Binomial,
    claims: Vector,
    at_zero: sympy.Expr,
    length: int,
    by_recursion: bool,
) -> Vector:
    length = min(length, int(counts.n) * (len(claims) - 1) + 1)
    if by_recursion and counts.p != 1:
        try:
            values = _panjer(arithmetic, counts, claims, at_zero, length, checked=True)
            return nonnegative_part(values)
        except UnstableError:
            pass
    q, complement = arithmetic.vector([counts.p, 1 - counts.p])
    return binomial_power(arithmetic, claims, q, complement, int(counts.n), length)


def nonnegative_part(values: Vector) -> Vector:
    """Of a stable signed recursion: in doubles, what is left of an underflow may be negative."""
    return values if values.dtype == object else np.maximum(values, 0)


def binomial_power(
    arithmetic: Arithmetic, claims: Vector, q: Scalar, complement: Scalar, count: int, length: int
) -> Vector:
    """(1 - q + q*F)**count, in which nothing cancels."""
    base = claims * q
    base[0] += complement
    if arithmetic is not DOUBLES or count < 16 or base[0] < 0.5:
        return arithmetic.power(base, count, length)
    # Squaring would double the rounding error of a constant near 1 each time, so it is reset.
    logarithm, power, done = np.log1p(-base[1:].sum()), base[:length], 1
    for bit in f"{count:b}"[1:]:
        power, done = arithmetic.multiply(power, power, length), 2 * done
        if bit == "1":
            power, done = arithmetic.multiply(power, base, length), done + 1
        power[0] = np.exp(done * logarithm)
    return power


def _polynomial(arithmetic: Arithmetic, counts: Discrete, claims: Vector, length: int) -> Vector:
    """By Horner's rule, with a power of F for each gap in the support."""
    total, above = arithmetic.zeros(1), counts.largest
    assert above is not None
    for count, mass in reversed([(sympy.S.Zero, sympy.S.Zero), *counts.probabilities.items()]):
        step = arithmetic.power(claims, above - int(count), length)
        total, above = arithmetic.multiply(total, step, length), int(count)
        total[0] += arithmetic.number(mass)
    return total
