"""A formula as a function of float64 arrays, to a stated accuracy.

Doubles with an error bound come first, and balls redo the points that they leave in doubt. Where
each ball is costly and the points are many, a Chebyshev interpolant of the logarithm stands in. It
is accepted when its last coefficients vanish and it meets further values; that is an estimate.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
import sympy
from numpy.polynomial import chebyshev

from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.precision import balls
from symrisk.precision.context import hurried
from symrisk.precision.doubles import RELATIVE_TOLERANCE, Array, Estimate, estimate
from symrisk.precision.progress import Progress
from symrisk.precision.refine import Computation, refine
from symrisk.precision.rounding import FEWEST_USUAL_DIGITS, to_double, to_known_double

_ABSOLUTE_TOLERANCE = 1e-320
_NODES = 32
_LAST_COEFFICIENTS = 5
_WIDEST_RATIO = 16.0  # of the ends of one interpolant, which is in the logarithm of the variable
_FEW_POINTS = 16  # so many are worth a ball each, where the doubles have some digits already


def as_doubles(argument: Any, variable: sympy.Symbol) -> Array:
    try:
        if not np.iscomplexobj(argument) and argument is not None:
            return np.asarray(argument, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise ParameterError(f"{variable} must be real numbers that fit a float, got {shown(argument)}")


def _rounded(values: Array, errors: Array) -> Estimate:
    """To the last digit that the error leaves within one unit."""
    places = -np.ceil(np.log10(2 * errors)).astype(int)
    pairs = zip(values.tolist(), places.tolist(), strict=True)
    return Estimate([round(value, place) for value, place in pairs], errors + 10.0**-places / 2)


def _interpolated(
    logarithm: Callable[[float], tuple[int, float]], x: Array, tolerance: float
) -> Array | None:
    """At ascending positive points; ``logarithm`` gives a value's sign, and that of its size."""
    centre, radius = math.sqrt(x[0]) * math.sqrt(x[-1]), math.log(x[-1] / x[0]) / 2
    nodes = np.r_[centre * np.exp(radius * chebyshev.chebpts1(_NODES)), x[0], x[-1]]
    signs, logs = np.array(list(map(logarithm, nodes))).T
    if abs(signs.sum()) < len(nodes):
        return None
    places = np.log(nodes / centre) / radius
    series = chebyshev.chebfit(places[:_NODES], logs[:_NODES], _NODES - 1)
    misses = chebyshev.chebval(places[_NODES:], series) - logs[_NODES:]
    if not max(abs(series[-_LAST_COEFFICIENTS:]).sum(), abs(misses).max() / 2) < tolerance / 4:
        return None
    return signs[0] * np.exp(chebyshev.chebval(np.log(x / centre) / radius, series))


class ArrayFunction:
    """It gives NaN where an argument is NaN or infinite.

    ``rtol`` is the largest relative error of any value so far, and at least the one aimed at.
    """

    def __init__(
        self,
        expr: sympy.Expr,
        variables: Sequence[sympy.Symbol],
        what: str,
        is_costly: bool = False,
        digits: int | None = None,
    ) -> None:
        if digits is not None and digits > 12:
            raise ParameterError(f"arrays have at most 12 digits, got {digits}; use 'mpmath'")
        self._expr, self._variables, self._what = expr, variables, what
        self._is_costly, self._is_strict = is_costly, digits is not None
        self._tolerance = max(10.0 ** -(digits or 12) / 2, RELATIVE_TOLERANCE)
        self.rtol = 2 * self._tolerance

    def __repr__(self) -> str:
        names = ", ".join(variable.name for variable in self._variables)
        return f"<{self._what} of ({names}) on arrays; relative error so far below {self.rtol:.0e}>"

    def _computation(self, *point: float) -> Computation:
        numbers = (balls.rational(sympy.Rational(float(x))) for x in point)
        return partial(balls.evaluate, self._expr, dict(zip(self._variables, numbers, strict=True)))

    def _ball(self, *point: float) -> Any:
        bits = int(-math.log2(self._tolerance)) + 5
        with hurried(not self._is_strict):
            return refine(self._computation(*point), bits, self._what, bits)

    def _logarithm(self, x: float) -> tuple[int, float]:
        value = self._ball(x)
        size = float(value.mid())
        return (int(np.sign(size)), math.log(abs(size))) if 1e-300 < abs(size) < 1e300 else (0, 0.0)

    def _one(self, *point: float) -> float:
        if not self._is_costly:
            return to_double(self._computation(*point), self._what)
        try:
            return float(self._ball(*point).mid())
        except PrecisionError:
            if self._is_strict:
                raise
        value, digits = to_known_double(self._computation(*point), self._what)
        self.rtol = max(self.rtol, 5 * 10.0**-digits)
        return value

    def _along(self, x: Array, progress: Progress) -> Array:
        """At ascending points, by halves."""
        progress.update()
        if len(x) <= 1.5 * _NODES:
            return np.array(list(map(self._one, x)))
        middle = max(int(np.searchsorted(x, 0, "right")), 0) or len(x) // 2
        if x[0] > 0 and x[-1] > _WIDEST_RATIO * x[0]:
            middle = int(np.searchsorted(x, x[-1] / _WIDEST_RATIO * (1 + 1e-9)))
        elif x[0] > 0:
            try:
                if (values := _interpolated(self._logarithm, x, self._tolerance)) is not None:
                    return values
            except PrecisionError:
                if self._is_strict:
                    raise
        middle = min(middle, len(x) - 1)
        return np.r_[self._along(x[:middle], progress), self._along(x[middle:], progress)]

    def _in_balls(self, columns: list[Array], count: int) -> Array:
        with Progress(f"evaluating {self._what}", count) as progress:
            varying = [column for column in columns if np.ptp(column)]
            if self._is_costly and len(columns) == len(varying) == 1:
                points, places = np.unique(columns[0], return_inverse=True)
                return self._along(points, progress)[places]
            values = []
            for index in range(count):
                values.append(self._one(*(column[index] for column in columns)))
                progress.update(index)
            return np.array(values)

    def __call__(self, *arguments: Any) -> Any:
        if len(arguments) != len(self._variables):
            raise ParameterError(
                f"{self._what} takes {len(self._variables)} arguments, got {len(arguments)}"
            )
        arrays = np.broadcast_arrays(*map(as_doubles, arguments, self._variables))
        shape, columns = arrays[0].shape if arrays else (), [array.ravel() for array in arrays]
        points = {v: Estimate(c, 0.0) for v, c in zip(self._variables, columns, strict=True)}
        with np.errstate(all="ignore"):
            result, error = (
                np.array(np.broadcast_to(part, math.prod(shape)), dtype=np.float64)
                for part in estimate(self._expr, points)
            )
            is_finite = np.isfinite(result)
            settled = is_finite & (error <= self._tolerance * abs(result) + _ABSOLUTE_TOLERANCE)
            settled |= np.isinf(result) & (error == 0)
            rough = is_finite & ~settled & (error < 10.0**-FEWEST_USUAL_DIGITS / 2 * abs(result))
        if self._is_costly and not self._is_strict and np.count_nonzero(rough) > _FEW_POINTS:
            result[rough], errors = _rounded(result[rough], error[rough])
            self.rtol = max(self.rtol, float(np.max(errors / abs(result[rough]))))
            settled |= rough
        for column in columns:
            undefined = ~np.isfinite(column)
            result[undefined], settled[undefined] = np.nan, True
        if count := int(np.count_nonzero(~settled)):
            result[~settled] = self._in_balls([column[~settled] for column in columns], count)
        return result.reshape(shape)[()]
