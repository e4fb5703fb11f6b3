"""Decide whether a sum of real exponentials stays nonnegative on the half-line."""

from collections.abc import Sequence
from functools import cmp_to_key, lru_cache
from itertools import accumulate

import sympy
from flint import arb

from symrisk.errors import PrecisionError
from symrisk.numerics.polynomials import odd_part
from symrisk.numerics.zeros import UndecidedError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall
from symrisk.precision.context import working_precision
from symrisk.precision.exact import common_unit
from symrisk.precision.progress import Progress
from symrisk.precision.refine import sign_of

Terms = list[tuple[sympy.Expr, sympy.Expr]]
Pairs = list[tuple[RealBall, ...]]

_MOST_INTERVALS = 20_000
_TAYLOR_ORDER = 12
_LARGEST_DEGREE = 5_000


@lru_cache(maxsize=64)
def negative_point(*given: tuple[sympy.Expr, sympy.Expr]) -> float | None:
    """About where the sum of ``a * exp(-rate * x)`` is negative, or None if it never is.

    The arguments are the numeric pairs ``(a, rate)``, with distinct rates and no ``a`` zero.

    If all partial sums of the a are nonnegative, by rising rate, summation by parts settles it.
    Otherwise Taylor bounds cover the half-line. None is proved; a sum that touches 0 at
    irrational rates is refused.
    """
    if all(sign_of(a) > 0 for a, _ in given):
        return None
    terms = sorted(given, key=cmp_to_key(_by_rate))
    if all(sign_of(total) >= 0 for total in accumulate(a for a, _ in terms)):
        return None
    for candidate, bits in ((terms, 256), (_without_squares(terms), 256), (terms, 4096)):
        try:
            with working_precision(bits + 8 * len(terms)):
                if candidate:
                    return _search(candidate, bits // 4)
        except UndecidedError:
            continue
    raise PrecisionError(
        "cannot tell whether the density stays nonnegative: it touches 0, or very nearly so"
    )


def _by_rate(one: Sequence[sympy.Expr], other: Sequence[sympy.Expr]) -> int:
    return sign_of(one[1] - other[1])


def _without_squares(terms: Terms) -> Terms:
    """A sum of the same sign that no longer touches 0, from the polynomial in exp(-unit * x)."""
    if not all(a.is_Rational and rate.is_Rational for a, rate in terms):
        return []
    offsets = [rate - terms[0][1] for _, rate in terms]
    unit = common_unit(offsets)
    if unit == 0 or offsets[-1] / unit > _LARGEST_DEGREE:
        return []
    powers = {int(offset / unit): a for offset, (a, _) in zip(offsets, terms, strict=True)}
    return [(balls.as_rational(a), power * unit) for power, a in odd_part(powers).items()]


def _search(terms: Terms, depth: int) -> float | None:
    """Cover the half-line with intervals on which a Taylor bound settles the sign."""
    slowest = terms[0][1]
    shifted = [(a, rate - slowest) for a, rate in terms]
    pairs = [tuple(balls.ball_of(part) for part in term) for term in shifted]
    if len(pairs) == 1:
        return None if pairs[0][0] > 0 else 0.0
    end = _start_of_tail(pairs)
    if pairs[0][0] < 0:
        return float(end)
    start, sign = _end_of_head(shifted, pairs)
    if sign < 0:
        return float(start)
    pending = []
    while start < end:
        pending.append((start * 3 / 2, start / 2, 0))
        start *= 2
    with Progress("checking the sign of the density") as progress:
        for _ in range(_MOST_INTERVALS):
            if not pending:
                return None
            centre, radius, level = pending.pop()
            value, variation = _taylor_bound(pairs, centre, radius)
            if value < 0:
                return float(centre)
            if not value > variation:
                if level > depth:
                    break
                pending += [(centre + side * radius / 2, radius / 2, level + 1) for side in (-1, 1)]
            progress.update()
    raise UndecidedError


def _start_of_tail(pairs: Pairs) -> RealBall:
    """A point from which the slowest term outweighs all others."""
    others = sum(abs(a) for a, _ in pairs[1:])
    point = ((others / abs(pairs[0][0]) + 1).log() + 1) / pairs[1][1]
    if not point.is_finite():
        raise UndecidedError
    return point.upper()


def _end_of_head(terms: Terms, pairs: Pairs) -> tuple[RealBall, int]:
    """A power of two up to which the sum has the sign of its first derivative that is not 0."""
    order = 0
    while (sign := sign_of(lead := sympy.Add(*(a * (-rate) ** order for a, rate in terms)))) == 0:
        order += 1
    growth = sum(abs(a) * rate ** (order + 1) for a, rate in pairs)
    reach = (abs(balls.ball_of(lead)) / growth / 2).lower()
    if not reach > 0:
        raise UndecidedError
    mantissa, exponent = reach.man_exp()
    return arb((1, exponent + mantissa.bit_length() - 1)), sign


def _taylor_bound(pairs: Pairs, centre: RealBall, radius: RealBall) -> tuple[RealBall, RealBall]:
    """The value at the centre, and a bound on how far the sum strays from it.

    It is the sum of the sizes of the Taylor terms and Lagrange's remainders. Near 0 the terms
    can cancel to the order of their number, so the order grows with that.
    """
    order = _TAYLOR_ORDER + 2 * len(pairs)
    series, remainder = [arb(0)] * order, arb(0)
    for a, rate in pairs:
        term, reach = a * (-rate * centre).exp(), rate * radius
        if reach > order:
            remainder += abs(term) * (1 + reach.exp())
            series[0] += term
            continue
        for k in range(order):
            series[k] += term
            term *= -reach / (k + 1)
        remainder += abs(term) * reach.exp()
    return series[0], remainder + sum(abs(c) for c in series[1:])
