"""Evaluate SymPy expressions on float64 arrays, with a running bound on the rounding error.

Points whose bound is too large are redone in ball arithmetic, so cancellation costs time and
never digits. Classes from other folders take part by defining ``_doubles(self, values)``.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial, reduce
from typing import Any, NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.errors import ParameterError, shown
from symrisk.precision import balls
from symrisk.precision.progress import Progress
from symrisk.precision.rounding import to_double

Array = NDArray[np.float64]

ROUNDOFF = 2.0**-53
UNDERFLOW = 2.0**-1074
# NumPy's vectorised exp, log, sin and cos are accurate to 4 units in the last place.
FUNCTION_ERROR = 8 * ROUNDOFF
RELATIVE_TOLERANCE = 5e-13
_ABSOLUTE_TOLERANCE = 1e-320


class Estimate(NamedTuple):
    value: Any
    error: Any


Estimates = Mapping[sympy.Expr, Estimate]


@lru_cache(maxsize=1024)
def _constant(number: sympy.Expr) -> Estimate:
    value = np.float64(to_double(partial(balls.evaluate, number, {})))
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
    return Estimate(
        value, abs(value) * (np.expm1(abs(exponent) * drift) + FUNCTION_ERROR) + UNDERFLOW
    )


def _exponential(argument: Estimate) -> Estimate:
    value = np.exp(argument.value)
    return Estimate(
        value, (value + UNDERFLOW) * (np.expm1(argument.error) + FUNCTION_ERROR) + UNDERFLOW
    )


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
    """Values with error bounds; the bound is infinite for what only balls can evaluate."""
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
    if isinstance(expr, sympy.Piecewise):
        return _branches(expr, values)
    return Estimate(np.nan, np.inf)


def _as_doubles(argument: Any, variable: sympy.Symbol) -> Array:
    try:
        if not np.iscomplexobj(argument) and argument is not None:
            return np.asarray(argument, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ParameterError(f"{variable} must be real numbers that fit a float, got {shown(argument)}")


def numpy_function(
    expr: sympy.Expr, variables: Sequence[sympy.Symbol], what: str
) -> Callable[..., Any]:
    """A vectorised function; it gives NaN where an argument is NaN or infinite."""
    return partial(_on_arrays, expr, variables, what)


def _on_arrays(
    expr: sympy.Expr, variables: Sequence[sympy.Symbol], what: str, *arguments: Any
) -> Any:
    if len(arguments) != len(variables):
        raise ParameterError(f"{what} takes {len(variables)} arguments, got {len(arguments)}")
    arrays = np.broadcast_arrays(*map(_as_doubles, arguments, variables))
    shape = arrays[0].shape if arrays else ()
    columns = {symbol: array.ravel() for symbol, array in zip(variables, arrays, strict=True)}
    size = int(np.prod(shape))
    with np.errstate(all="ignore"):
        value, error = estimate(expr, {v: Estimate(c, 0.0) for v, c in columns.items()})
        result = np.array(np.broadcast_to(value, size), dtype=np.float64)
        allowed = RELATIVE_TOLERANCE * abs(result) + _ABSOLUTE_TOLERANCE
        settled = np.isfinite(result) & (error <= allowed)
    for column in columns.values():
        undefined = ~np.isfinite(column)
        result[undefined], settled[undefined] = np.nan, True
    unsettled = np.flatnonzero(~settled)
    with Progress(f"evaluating {what}", len(unsettled)) as progress:
        for done, index in enumerate(unsettled):
            point = {
                symbol: balls.rational(sympy.Rational(float(column[index])))
                for symbol, column in columns.items()
            }
            result[index] = to_double(partial(balls.evaluate, expr, point), what)
            progress.update(done)
    return result.reshape(shape)[()]
