"""How far a lattice has to reach, from Chernoff's bound P(S >= n) <= exp(cgf(t) - t*n)."""

import math
from collections.abc import Callable

_GOLDEN = (math.sqrt(5) - 1) / 2
_LOG_T_RANGE = (-120.0, 8.0)


def points_for_tail(cgf: Callable[[float], float], log_tail: float) -> float:
    """An n with P(S >= n) <= exp(log_tail).

    Any t gives one. The n of a convex cgf has a single minimum, found by golden sections.
    """

    def points(log_t: float) -> float:
        t = math.exp(log_t)
        n = (cgf(t) - log_tail) / t
        return n if n == n else math.inf

    low, high = _LOG_T_RANGE
    left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
    at_left, at_right = points(left), points(right)
    while high - low > 0.02:
        if at_left <= at_right:
            high, right, at_right = right, left, at_left
            left = high - _GOLDEN * (high - low)
            at_left = points(left)
        else:
            low, left, at_left = left, right, at_right
            right = low + _GOLDEN * (high - low)
            at_right = points(right)
    return min(at_left, at_right) * (1 + 1e-9) + 1
