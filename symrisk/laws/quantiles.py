"""Quantiles without a formula: exact at a scalar, and by bisection on arrays."""

from collections.abc import Callable
from functools import partial

import numpy as np
import sympy

from symrisk.precision import balls
from symrisk.precision.doubles import Array
from symrisk.precision.rounding import to_float
from symrisk.results.nodes import Crossing

POINT = sympy.Dummy("x", positive=True, dummy_index=6)
_LABEL_DIGITS = 6


class Quantile(Crossing):
    """Where a tail in ``POINT`` falls to a level. It is exact, and prints six digits as a label."""

    __slots__ = ()
    is_positive = True

    @property
    def is_number(self) -> bool:  # type: ignore[override]
        return not self.free_symbols

    def _sympystr(self, printer: sympy.printing.printer.Printer) -> str:
        if self.free_symbols:
            return f"Quantile({', '.join(map(printer.doprint, self.args))})"
        return f"Quantile({to_float(partial(balls.number, self), _LABEL_DIGITS)})"

    def _latex(self, printer: sympy.printing.printer.Printer, exp: str | None = None) -> str:
        name = rf"F^{{-1}}\left({printer._print(1 - self.args[1])}\right)"
        return name if exp is None else f"{{{name}}}^{{{exp}}}"


def bisected(cdf: Callable[[Array], Array], sf: Callable[[Array], Array], p: Array) -> Array:
    """The least doubles at which the cdf reaches levels strictly between 0 and 1.

    Powers of two bracket each, only as far out as is needed. Doubles are ordered as their bits are,
    so halving those ends at a neighbour, and meets an atom exactly.
    """
    is_upper = p > 0.999  # where the cdf has lost the tail's digits

    def reached(x: Array) -> np.ndarray:
        found = np.empty(p.shape, bool)
        found[is_upper] = sf(x[is_upper]) <= 1 - p[is_upper]
        found[~is_upper] = cdf(x[~is_upper]) >= p[~is_upper]
        return found

    low, high, at_zero = np.ones_like(p), np.ones_like(p), reached(np.zeros_like(p))
    for octave in (1, 2, 4, 8, 16, 32, 64, 128, 256, 500):
        if (is_short := ~reached(high)).any():
            low[is_short] = high[is_short]
            high[is_short] *= 2.0**octave
        if (is_far := reached(low) & ~at_zero).any():
            high[is_far] = low[is_far]
            low[is_far] /= 2.0**octave
        if not (is_short.any() or is_far.any()):
            break
    is_infinite = ~reached(high)
    below, above = low.view(np.int64), high.view(np.int64)
    while (above - below > 1).any():
        middle = below + (above - below) // 2
        is_above = reached(middle.view(float))
        below, above = np.where(is_above, below, middle), np.where(is_above, middle, above)
    return np.where(at_zero, 0.0, np.where(is_infinite, np.inf, above.view(float)))
