"""Arrays as the arguments of a law's functions."""

from typing import Literal, Protocol

import numpy as np
import sympy

from symrisk.errors import ParameterError, shown
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact

Side = Literal["cdf", "sf", "pdf", "pmf"]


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
            doubles = [x if isinstance(x, float) else float(exact(x, name)) for x in items.ravel()]
            return np.reshape(doubles, items.shape)
    except (TypeError, ValueError):
        pass
    raise ParameterError(f"{name} must be a number or an array of real numbers, got {shown(value)}")
