"""The inverse gamma law."""

import math

import numpy as np
import sympy

from symrisk.algebra.special import RegularisedGamma, power
from symrisk.laws.by_formula import WIDEST_ANGLE
from symrisk.laws.parametric.base import ShapeAndScale, from_zero
from symrisk.precision.doubles import Array
from symrisk.precision.refine import possible_signs


class InverseGamma(ShapeAndScale):
    """The law of ``scale/Y``, for a gamma variable Y of this ``shape`` and rate 1.

    Moments of order ``shape`` and above are infinite. ``mean=`` may stand in for ``scale=``.

    Args:
        shape: The index of the tail, which is positive.
        scale: The unit of size, which is positive.
        mean: The mean, in place of the scale.

    >>> law = sr.InverseGamma(shape=3, scale=4)
    >>> law.pdf(), law.mean, law.variance
    (32*exp(-4/x)/x**4, 2, 4)
    """

    _scipy = "invgamma", {"a": "shape", "scale": "scale"}

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.S.One if x == 0 else self._lower(0, x)

    def _lower(self, k: int, x: sympy.Expr) -> sympy.Expr:
        """The tail for a shape that is smaller by k."""
        return RegularisedGamma(self.shape - k, self.scale / x, 0)

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        return from_zero(x, sympy.S.One, self._sf)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return sympy.S.Zero
        fall = power(x / self.scale, -self.shape - 1) * sympy.exp(-self.scale / x)
        return fall / (self.scale * sympy.gamma(self.shape))

    def _moment(self, k: int) -> sympy.Expr:
        if 1 not in possible_signs(self.shape - k):
            return sympy.oo
        return sympy.Mul(*(self.scale / (self.shape - j) for j in range(1, k + 1)))

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        part = sympy.uppergamma(self.shape - k, self.scale / limit, evaluate=False)
        return self.scale**k * part / sympy.gamma(self.shape) + limit**k * self._sf(limit)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if self.mean is sympy.oo:
            return from_zero(x, sympy.S.Zero, lambda x: -self._limited_moment(x, 1))
        return from_zero(x, self.mean, lambda x: self.mean * self._lower(1, x) - x * self._sf(x))

    def _ray(self) -> tuple[float, sympy.Expr]:
        # Off the real axis the density grows like exp(shape * angle**2 / 2).
        return min(WIDEST_ANGLE, 1.5 / math.sqrt(self.shape)), self.scale / (self.shape + 1)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return float(self.scale) / generator.gamma(float(self.shape), size=size)
