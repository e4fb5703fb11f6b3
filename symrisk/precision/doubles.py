"""Evaluate SymPy expressions on float64 arrays, with a running bound on the rounding error.

Points whose bound is too large are redone in ball arithmetic, so cancellation costs time and
never digits. Classes from other folders take part by defining ``_doubles(self, values)``.
"""

from collections.abc import Mapping
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.precision import balls
from symrisk.precision.rounding import to_double

Array = NDArray[np.float64]

ROUNDOFF = 2.0**-53
UNDERFLOW = 2.0**-1074
# NumPy's vectorised exp, log, sin and cos are accurate to 4 units in the last place.
FUNCTION_ERROR = 8 * ROUNDOFF
RELATIVE_TOLERANCE = 5e-13


class Estimate(NamedTuple):
    value: Any
    error: Any


Estimates = Mapping[sympy.Expr, Estimate]


@lru_cache(maxsize=1024)
def _constant(number: sympy.Expr) -> Estimate:
    if number in (sympy.oo, -sympy.oo):
        return Estimate(np.float64(number), 0.0)
    value = np.float64(to_double(partial(balls.number, number)))
    exact = number.is_Rational and np.isfinite(value) and sympy.Rational(float(value)) == number
    return Estimate(value, 0.0 if exact else abs(value) * ROUNDOFF + UNDERFLOW)


def _sum(first: Estimate, second: Estimate) -> Estimate:
    value = first.value + second.value
    return Estimate(value, first.error + second.error + abs(value) * ROUNDOFF)


def _product(first: Estimate, second: Estimate) -> Estimate:
    value = first.value * second.value
    carried = first.error * (abs(second.value) + second.error) + second.error * abs(first.value)
    return Estimate(value, carried + abs(value) * ROUNDOFF + UNDERFLOW)


def _whole_power(base: Estimate, exponent: int) -> Estimate:
    value = base.value ** float(exponent)
    drift = base.error / np.maximum(abs(base.value) - base.error, 0)
    relative = np.expm1(abs(exponent) * drift) + FUNCTION_ERROR
    return Estimate(value, abs(value) * relative + UNDERFLOW)


def _exponential(argument: Estimate) -> Estimate:
    value, relative = np.exp(argument.value), np.expm1(argument.error) + FUNCTION_ERROR
    return Estimate(value, (value + UNDERFLOW) * relative + UNDERFLOW)


def _logarithm(argument: Estimate) -> Estimate:
    value = np.log(argument.value)
    drift = argument.error / np.maximum(argument.value - argument.error, 0)
    return Estimate(value, drift + abs(value) * FUNCTION_ERROR)


def _branches(piecewise: sympy.Piecewise, values: Estimates) -> Estimate:
    result = Estimate(np.nan, np.inf)
    for branch, condition in reversed(piecewise.args):
        inside = estimate(branch, values)
        if condition == sympy.true:
            result = inside
            continue
        above, below = estimate(condition.gts, values), estimate(condition.lts, values)
        gap, doubt = above.value - below.value, above.error + below.error
        chosen = gap >= 0 if condition.rel_op in ("<=", ">=") else gap > 0
        error = np.where(chosen, inside.error, result.error)
        result = Estimate(
            np.where(chosen, inside.value, result.value),
            np.where((doubt == 0) | (abs(gap) > 2 * doubt), error, np.inf),
        )
    return result


def estimate(expr: sympy.Expr, values: Estimates) -> Estimate:
    """Values with error bounds; the bound is infinite for what only balls can evaluate.

    Each operation passes on the errors of its arguments, and adds ``ROUNDOFF`` of its result, or
    ``FUNCTION_ERROR`` for a function, and ``UNDERFLOW``. The bounds are themselves rounded
    doubles.
    """
    if expr.is_Symbol:
        return values[expr]
    if not expr.free_symbols:
        return _constant(expr)
    if hasattr(expr, "_doubles"):
        return expr._doubles(values)
    if expr.is_Add or expr.is_Mul:
        parts = (estimate(part, values) for part in expr.args)
        return reduce(_sum if expr.is_Add else _product, parts)
    if isinstance(expr, sympy.exp):
        return _exponential(estimate(expr.args[0], values))
    if expr.is_Pow and expr.exp.is_Integer:
        return _whole_power(estimate(expr.base, values), int(expr.exp))
    if isinstance(expr, sympy.log):
        return _logarithm(estimate(expr.args[0], values))
    if expr.is_Pow:
        logarithm = _logarithm(estimate(expr.base, values))
        return _exponential(_product(logarithm, estimate(expr.exp, values)))
    if isinstance(expr, sympy.Piecewise):
        return _branches(expr, values)
    return Estimate(np.nan, np.inf)
