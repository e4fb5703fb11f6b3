"""Integrals over positive y of analytic functions, by double-exponential rules; estimated.

The variable is log(y), in which power tails and a pole at 0 both decay exponentially. The range is
cut at the integrand's peak, since the nodes crowd towards the ends. A further substitution makes
the decay double-exponential, and the trapezoidal rule then about doubles its digits with each
halving of the step (Takahasi and Mori 1974). The error is taken to be the last halving's change.
"""

import math
from collections.abc import Callable
from itertools import count

from flint import arb

from symrisk.errors import PrecisionError
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import unproved, working_bits, working_precision

Function = Callable[[RealBall], Value]

_SPARE_BITS, _ROUGH_BITS = 24, 96
_FEWEST_HALVINGS, _MOST_HALVINGS = 3, 13
_FURTHEST = 14  # of the substituted variable, which is about log(log(y))
_OCTAVES, _ZOOMS, _ZOOM = 160, 6, 8


def peak(function: Function) -> RealBall:
    """About where y times the function is largest, of 2**-160 to 2**160."""

    def height(octave: float) -> float:
        y = (arb(2) ** octave).mid()
        logarithm = float(abs(y * function(y)).mid().log())
        return logarithm if math.isfinite(logarithm) else -math.inf

    with working_precision(_ROUGH_BITS):
        best: float = max(range(-_OCTAVES, _OCTAVES + 1), key=height)
        for step in (float(_ZOOM) ** -k for k in range(1, _ZOOMS)):
            best = max([best + k * step for k in range(-_ZOOM, _ZOOM + 1)], key=height)
        return (arb(2) ** best).mid()


def _from_end(function: Function, start: RealBall, span: RealBall | int) -> RealBall:
    """Over log(y) from the start; a span of 1 or -1, as an int, runs to that infinity."""
    bits = working_bits()
    tiny, edge = arb((1, _SPARE_BITS - bits)), math.log(2 * bits)

    def term(t: RealBall) -> RealBall:
        if isinstance(span, int):
            way = (t - (-t).exp()).exp()
            weight = way * (1 + (-t).exp())
        else:
            rest = (-2 * t.sinh()).exp()
            way = 1 / (1 + rest)
            weight = 2 * t.cosh() * rest * way**2
        y = (start + span * way).exp()
        return function(y) * y * weight * abs(span)

    end = int(edge)
    if isinstance(span, int):  # as far out as the terms count
        sizes = (abs(term(arb(t))).mid() for t in count(-int(edge)))
        largest = arb(0)
        for end, size in enumerate(sizes, -int(edge)):
            largest = largest.max(size)
            if end > _FURTHEST or (end > 0 and not size > largest * tiny**2):
                break
    total: RealBall = sum(term(arb(t)) for t in range(-int(edge) - 1, int(end) + 2))
    for level in range(1, _MOST_HALVINGS + 1):
        odd = range(-(int(edge) + 1) * 2**level + 1, (int(end) + 1) * 2**level, 2)
        before, total = total, total / 2 + sum(term(arb((k, -level))) for k in odd) / 2**level
        change = abs(total.mid() - before.mid())
        if level >= _FEWEST_HALVINGS and not change > abs(total).mid() * tiny + 4 * total.rad():
            if end <= _FURTHEST:
                return total + arb(0, (change + abs(total) * tiny).abs_upper())
            break
    raise PrecisionError("an integral of the law's formula does not settle; it may be infinite")


def tanh_sinh(function: Function, low: Value, high: Value | None, top: RealBall) -> RealBall:
    """From low >= 0 to high, or for None to infinity. ``top`` is the function's ``peak``."""
    if high is not None and not high > low:
        return arb(0) if high == low else arb.nan()
    centre = top.max(low) if high is None else top.max(low).min(high)
    start = centre.log()
    below = -1 if low == 0 else arb(low).log() - start
    above = 1 if high is None else arb(high).log() - start
    sides = (below, top <= low), (above, high is not None and top >= high)
    return unproved(
        sum(_from_end(function, start, side) for side, is_empty in sides if not is_empty)
    )
