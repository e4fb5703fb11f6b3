"""The log-gamma law."""

import math
from functools import cached_property

import numpy as np
import sympy

from symrisk.algebra.rational import S
from symrisk.algebra.special import power
from symrisk.laws.arrays import Side
from symrisk.laws.base import Delayed
from symrisk.laws.by_formula import WIDEST_ANGLE
from symrisk.laws.gamma import Gamma
from symrisk.laws.parametric.base import Parametric, below
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, positive
from symrisk.precision.refine import possible_signs


class LogGamma(Parametric):
    """The law of exp(Y), for a gamma variable Y of this ``shape`` and ``rate``; it starts at 1.

    Moments of order ``rate`` and above are infinite. This is actuar's law, not SciPy's
    ``loggamma``.

    Args:
        shape: The shape of the logarithm's gamma law.
        rate: Its rate, which is the index of the tail.

    >>> law = sr.LogGamma(shape=2, rate=3)
    >>> law.mean, law.cdf(1)
    (9/4, 0)
    """

    _fields = ("shape", "rate")
    shape: sympy.Expr
    rate: sympy.Expr

    def __init__(self, *, shape: Number, rate: Number) -> None:
        self._set(shape=positive(shape, "shape"), rate=positive(rate, "rate"))

    @cached_property
    def _logarithm(self) -> Gamma:
        return Gamma(shape=self.shape, rate=self.rate)

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.One, sympy.oo

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        falling = self._logarithm._sf(sympy.log(x)) if x != 0 else sympy.S.One
        return below(sympy.S.One, x, falling, sympy.S.One)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        height = power(self.rate, self.shape) / sympy.gamma(self.shape)
        falling = power(sympy.log(x), self.shape - 1) * power(x, -self.rate - 1)
        return below(x, sympy.S.One, sympy.S.Zero, height * falling)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return sympy.exp(self._logarithm._quantile(p))

    def _moment(self, k: int) -> sympy.Expr:
        is_finite = 1 in possible_signs(self.rate - k)
        return power(1 - k / self.rate, -self.shape) if is_finite else sympy.oo

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        if 1 not in possible_signs(limit - 1):
            return limit**k
        t, shape = sympy.log(limit), self.shape
        lower = power(self.rate * t, shape) / sympy.gamma(shape + 1)
        lower *= sympy.hyper([shape], [shape + 1], (k - self.rate) * t)
        return below(sympy.S.One, limit, lower + limit**k * self._logarithm._sf(t), limit**k)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0 or self.mean is sympy.oo:
            return super()._excess_formula(x)
        t, tilted = sympy.log(x), Gamma(shape=self.shape, rate=self.rate - 1)
        far = self.mean * tilted._sf(t) - x * self._logarithm._sf(t)
        return below(sympy.S.One, x, far, self.mean - x)

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        level = below(start, sympy.S.One, sympy.S.One, start)
        return [(level - start, self._tail_transform(S, level))]

    def _ray(self) -> tuple[float, sympy.Expr]:
        shape, rate = float(self.shape), float(self.rate)
        width = math.sqrt(shape) / rate / -math.expm1(-shape / rate)  # of the peak, in log(x - 1)
        return min(WIDEST_ANGLE, 1.5 * width), 1 / (1 + self.rate)

    def _on_array(self, side: Side, x: Array) -> Array:
        values = self._logarithm._on_array(side, np.log(np.maximum(x, 1)))
        return np.where(x < 1, 0.0, values / x) if side == "pdf" else values

    def _quantiles(self, p: Array) -> Array:
        return np.exp(self._logarithm._quantiles(p))

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return np.exp(self._logarithm._sample(size, generator))
