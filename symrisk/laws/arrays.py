"""Arrays as the arguments of a law's functions."""

from typing import Literal, Protocol

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.errors import ParameterError, shown
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact

Side = Literal["cdf", "sf", "pdf", "pmf"]

_HIGHEST_ORDER, _EXTRA_TERMS, _REACH = 60, 45, 6  # 6**45/45! is far below a roundoff
_MOST_CANCELLED = 300


class Frozen(Protocol):
    """What is used of a frozen law of ``scipy.stats``, beside the methods named by ``Side``."""

    def ppf(self, p: Array) -> Array: ...


def as_array(value: Number, name: str) -> Array | None:
    """The doubles of a list, an array or a Series; None for a scalar."""
    if isinstance(value, str | bytes | sympy.Expr) or not hasattr(value, "__iter__"):
        return None
    try:
        items = np.asarray(list(value) if hasattr(value, "__next__") else value)
        if items.ndim == 0 and items.dtype.kind != "O":
            return None
        if items.dtype.kind in "iuf":
            return (
                np.ma.filled(value.astype(float), np.nan)
                if np.ma.isMA(value)
                else items.astype(float, copy=False)
            )
        if items.ndim and items.dtype.kind in "OU":
            items = np.asarray(value, object) if items.dtype.kind == "U" else items
            doubles = [x if isinstance(x, float) else float(exact(x, name)) for x in items.ravel()]
            return np.reshape(doubles, items.shape)
    except (TypeError, ValueError):
        pass
    raise ParameterError(f"{name} must be a number or an array of real numbers, got {shown(value)}")


def near_zero(function: ExpPolynomial, x: Array) -> tuple[np.ndarray, Array]:
    """The points at which its Taylor series keeps its digits, and its values there.

    Its exponentials cancel near 0, and each such point would be redone in balls.
    """
    is_near, denominator = np.zeros(x.shape, bool), function.transform.denominator
    if denominator.degree > _HIGHEST_ORDER:
        return is_near, x[:0]
    *lower, lead = DOUBLES.vector(c.expanded() for c in denominator.coefficients())
    # Fujiwara's bound on the exponents.
    rate = 2 * max(abs(c / lead) ** (1 / k) for k, c in enumerate(reversed(lower), 1))
    if not 0 < rate < np.inf:
        return is_near, x[:0]
    unit = sympy.Rational(2) ** -round(np.log2(rate))
    derivatives = enumerate(function.initial_derivatives(denominator.degree + _EXTRA_TERMS))
    series = DOUBLES.vector(d.expanded() * unit**k / sympy.factorial(k) for k, d in derivatives)
    is_near = (x > 0) & (x * rate < _REACH)
    values, sizes = (
        np.polyval(terms[::-1], x[is_near] / float(unit)) for terms in (series, abs(series))
    )
    is_sound = sizes <= _MOST_CANCELLED * values
    is_near[is_near] = is_sound
    return is_near, values[is_sound]
