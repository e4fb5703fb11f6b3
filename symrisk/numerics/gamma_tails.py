"""The regularised incomplete gamma functions, also for the large shapes on which Arb stalls."""

from flint import arb

from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import Value
from symrisk.precision.context import working_bits

_LARGE_SHAPE = 2_000
_WIDE = 2.0**-10
# Near the mean the series takes about sqrt(shape * bits) terms, so this is a shape of about 1e13.
_MOST_TERMS = 50_000_000


def gamma_density(shape: Value, x: Value) -> Value:
    return ((shape - 1) * x.log() - x - shape.lgamma()).exp()


def gamma_tail(shape: Value, x: Value, upper: bool) -> Value:
    """P(X > x), or P(X <= x), for a gamma law of rate 1. The smaller side is computed.

    For a large shape and wide balls the series would not settle. Both sides are monotone in each
    argument, so two corners enclose them.
    """
    if not (shape.is_finite() and x.is_finite()):
        return balls.unknown()
    is_large = shape.upper() > _LARGE_SHAPE
    if is_large and shape.rad() + x.rad() > _WIDE:
        if not shape > 0:
            return arb(0).union(1)
        corners = ((shape.lower(), x.upper()), (shape.upper(), x.lower()))
        one, other = (gamma_tail(a, max(point, arb(0)), upper) for a, point in corners)
        return one.union(other)
    beyond = bool(x > shape)
    side = _by_series(shape, x, beyond) if is_large and x > 0 else None
    if side is None:
        side = (x.gamma_upper if beyond else x.gamma_lower)(shape, regularized=1)
    return side if upper == beyond else 1 - side


def _by_series(shape: Value, x: Value, beyond: bool) -> Value | None:
    """Repeated integration by parts. The ratios fall, so a geometric series bounds the rest."""
    term = arb(1) if beyond else x / shape
    total, small = arb(0), arb(2) ** -working_bits()
    for n in range(1, _MOST_TERMS):
        if beyond and not shape > n + 1:
            return None
        ratio = (shape - n) / x if beyond else x / (shape + n)
        if term < small * total.mid() and ratio < 1:
            return gamma_density(shape, x) * (total + (term / (1 - ratio)).union(0))
        total, term = total + term, term * ratio
    raise PrecisionError("the shape of this gamma law is too large for a point so near its mean")
