"""How far a lattice has to reach, from Chernoff's bound P(S >= n) <= exp(cgf(t) - t*n)."""

import math
from collections.abc import Callable

import numpy as np

LARGEST_EXPONENT = 600.0  # its exponential fits a double, with room for further factors
_TILTS_TRIED = 21
_GOLDEN = (math.sqrt(5) - 1) / 2
_LOG_TOLERANCE = 0.02
_T_RANGE = (1e-52, 3e3)


def least(function: Callable[[float], float], low: float, high: float) -> tuple[float, float]:
    """Roughly, the place and the value of the only minimum between two positive numbers.

    By golden sections of the logarithm. The function may be infinite towards the upper end.
    """

    def at(logarithm: float) -> float:
        value = function(math.exp(logarithm))
        return value if value == value else math.inf

    low, high = math.log(min(low, high / 2)), math.log(high)
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = at(left), at(right)
    while high - low > _LOG_TOLERANCE:
        if at_left <= at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = at(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = at(right)
    return (math.exp(left), at_left) if at_left <= at_right else (math.exp(right), at_right)


def points_for_tail(cgf: Callable[[float], float], log_tail: float) -> float:
    """An n with P(S >= n) <= exp(log_tail). Any t gives one, and a convex cgf one minimum."""
    return least(lambda t: (cgf(t) - log_tail) / t, *_T_RANGE)[1] * (1 + 1e-9) + 1


def gentle_tilt(
    cgf: Callable[[float], float], x: float, sign: int, ends: tuple[float, float], log_slack: float
) -> float:
    """About the least tilt of this sign whose bound at x is within ``exp(log_slack)`` of the best.

    The best is sought between the ``ends``. A gentler tilt spreads the law less, so its FFT needs
    fewer points.
    """
    best, bound = least(lambda t: cgf(sign * t) - sign * t * x, *ends)
    tilts = sign * best * np.linspace(0, 1, _TILTS_TRIED)
    return next(t for t in tilts if cgf(t) - t * x <= bound + log_slack)
