"""Burr's law."""

import math

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.special import power
from symrisk.laws.arrays import Side
from symrisk.laws.by_formula import WIDEST_ANGLE
from symrisk.laws.parametric.base import Parametric
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, positive
from symrisk.precision.refine import possible_signs


class Burr(Parametric):
    """Burr's law of type XII, with tail ``(1 + (x/scale)**c)**-k``; for k = 1 the log-logistic.

    Moments of order ``c*k`` and above are infinite. ``mean=`` may stand in for ``scale=``.

    Args:
        c: The inner power, which is positive.
        k: The outer power, which is positive.
        scale: The unit of size, which is positive.
        mean: The mean, in place of the scale.

    >>> law = sr.Burr(c=2, k=1, scale=3)
    >>> law.sf(3), law.mean, law.quantile(0.8)
    (1/2, 3*pi/2, 6)
    """

    _fields = ("c", "k", "scale")
    c: sympy.Expr
    k: sympy.Expr
    scale: sympy.Expr

    def __init__(self, *, c: Number, k: Number, scale: Number = None, mean: Number = None) -> None:
        self._set(c=positive(c, "c"), k=positive(k, "k"))
        self._set_scale(scale, mean)

    def _ratio(self, x: sympy.Expr) -> sympy.Expr:
        return power(x / self.scale, self.c)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.S.One if x == 0 else power(1 + self._ratio(x), -self.k)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        rise = self.c * self.k / self.scale * power(x / self.scale, self.c - 1)
        return rise if x == 0 else rise * power(1 + self._ratio(x), -self.k - 1)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self.scale * power(power(1 - p, -1 / self.k) - 1, 1 / self.c)

    def _moment(self, k: int) -> sympy.Expr:
        if 1 not in possible_signs(self.c * self.k - k):
            return sympy.oo
        gammas = sympy.gamma(1 + k / self.c) * sympy.gamma(self.k - k / self.c)
        return self.scale**k * gammas / sympy.gamma(self.k)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return limit**k * self._integral(k / self.c, self._ratio(limit))

    def _integral(self, a: sympy.Expr, z: sympy.Expr) -> sympy.Expr:
        """Of ``a * t**(a - 1) * (1 + z*t)**-k`` from 0 to 1."""
        return sympy.hyper([self.k, a], [a + 1], -z)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0 or self.mean is sympy.oo:
            return super()._excess_formula(x)
        far = x * power(x / self.scale, -self.c * self.k) / (self.c * self.k - 1)
        far *= self._integral(self.k - 1 / self.c, power(x / self.scale, -self.c))
        return sympy.Piecewise((self.mean, x <= 0), (far, True))

    def _ray(self) -> tuple[float, sympy.Expr]:
        # Up to the angle pi/(2*c) the base of the tail stays above 1.
        angle = min(WIDEST_ANGLE, math.pi / (5 * float(self.c)))
        return angle, self.scale * power(1 + self.k, -1 / self.c)

    def _on_array(self, side: Side, x: Array) -> Array:
        """In logarithms, since the power c overflows long before the tail is small."""
        c, k, scale = DOUBLES.vector([self.c, self.k, self.scale])
        with np.errstate(all="ignore"):
            rise = c * np.log(x / scale)
            fall = -k * np.logaddexp(0, rise)
            if side != "pdf":
                return np.exp(fall) if side == "sf" else -np.expm1(fall)
            height = c * k * np.exp(fall - np.logaddexp(0, -rise) - np.log(x))
            return np.where(x > 0, height, c * k / scale * np.power(0.0, c - 1))

    def _quantiles(self, p: Array) -> Array:
        c, k, scale = DOUBLES.vector([self.c, self.k, self.scale])
        fall = -np.log1p(-p) / k
        return scale * np.exp((fall + np.log(-np.expm1(-fall))) / c)
