"""The regularised incomplete gamma functions, also for the large shapes on which Arb stalls."""

from flint import arb

from symrisk.precision.balls import Value
from symrisk.precision.context import working_bits

_LARGE_SHAPE = 2_000


def gamma_density(shape: Value, x: Value) -> Value:
    return ((shape - 1) * x.log() - x - shape.lgamma()).exp()


def gamma_tail(shape: Value, x: Value, upper: bool) -> Value:
    """P(X > x), or P(X <= x), for a gamma law of rate 1. The smaller side is computed."""
    beyond = bool(x > shape)
    side = _by_series(shape, x, beyond) if shape > _LARGE_SHAPE and x > 0 else None
    if side is None:
        side = (x.gamma_upper if beyond else x.gamma_lower)(shape, regularized=1)
    return side if upper == beyond else 1 - side


def _by_series(shape: Value, x: Value, beyond: bool) -> Value | None:
    """Repeated integration by parts. The ratios fall, so a geometric series bounds the rest."""
    term = arb(1) if beyond else x / shape
    total, small, n = arb(0), arb(2) ** -working_bits(), 1
    while not beyond or shape > n + 1:
        ratio = (shape - n) / x if beyond else x / (shape + n)
        if not ratio.is_finite():
            return None
        if term < small * total and ratio < 1:
            return gamma_density(shape, x) * (total + (term / (1 - ratio)).union(0))
        total, term, n = total + term, term * ratio, n + 1
    return None
