"""The uniform law."""

import numpy as np
import sympy

from symrisk.algebra.rational import S
from symrisk.errors import ParameterError, shown
from symrisk.laws.base import Delayed
from symrisk.laws.parametric.base import InClosedForm, below
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, nonnegative
from symrisk.precision.refine import possible_signs


class Uniform(InClosedForm):
    """Claims spread evenly from ``low`` to ``high``.

    Args:
        low: The smallest claim, which is not negative.
        high: The largest claim.

    >>> law = sr.Uniform(low=1, high=3)
    >>> law.cdf(2), law.variance
    (1/2, 1/3)
    """

    _fields = ("low", "high")
    _scipy = "uniform", {"loc": "low", "scale": "_width"}
    low: sympy.Expr
    high: sympy.Expr
    _is_heavy = False

    def __init__(self, *, low: Number, high: Number) -> None:
        self._set(low=nonnegative(low, "low"), high=exact(high, "high"))
        if 1 not in possible_signs(self.high - self.low):
            raise ParameterError(
                f"high must be above low {shown(self.low)}, got {shown(self.high)}"
            )

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.low, self.high

    @property
    def _width(self) -> sympy.Expr:
        return self.high - self.low

    def _scaled(self, factor: sympy.Expr) -> "Uniform":
        return Uniform(low=factor * self.low, high=factor * self.high)

    def _shifted(self, offset: sympy.Expr) -> "Uniform":
        return Uniform(low=self.low + offset, high=self.high + offset)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self.low + p * self._width

    def _by_region(self, x: sympy.Expr, *values: sympy.Expr) -> sympy.Expr:
        rest = below(x, self.high, values[1], values[2])
        return rest if self.low == 0 else sympy.piecewise_fold(below(x, self.low, values[0], rest))

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        inside = (self.high - x) / (self.high - self.low)
        return self._by_region(x, sympy.S.One, inside, sympy.S.Zero)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self._by_region(x, sympy.S.Zero, 1 / (self.high - self.low), sympy.S.Zero)

    def _moment(self, k: int) -> sympy.Expr:
        return sympy.Add(*(self.low**j * self.high ** (k - j) for j in range(k + 1))) / (k + 1)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        lower = (limit ** (k + 1) - self.low ** (k + 1)) / (k + 1)
        inside = (lower + limit**k * (self.high - limit)) / (self.high - self.low)
        return self._by_region(limit, limit**k, inside, self._moment(k))

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        step = 1 / ((self.high - self.low) * S)
        edges = ((self.low, step), (self.high, -step))
        return [
            (edge if start == 0 else below(start, edge, edge - start, sympy.S.Zero), part)
            for edge, part in edges
        ]

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.uniform(float(self.low), float(self.high), size)
