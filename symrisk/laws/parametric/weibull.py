"""Weibull's law."""

import math

import numpy as np
import sympy

from symrisk.algebra.special import power
from symrisk.laws.by_formula import WIDEST_ANGLE
from symrisk.laws.parametric.base import ShapeAndScale
from symrisk.precision.doubles import Array
from symrisk.precision.refine import possible_signs


class Weibull(ShapeAndScale):
    """The law with tail ``exp(-(x/scale)**shape)``, which is heavy for a shape below 1.

    Args:
        shape: A positive number; 1 gives the exponential law.
        scale: The unit of size, which is positive.
        mean: The mean, in place of the scale.

    >>> law = sr.Weibull(shape="1/2", scale=1)
    >>> law.sf(), law.mean
    (exp(-sqrt(x)), 2)
    """

    _scipy = "weibull_min", {"c": "shape", "scale": "scale"}

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self.scale * power(sympy.log(1 / (1 - p)), 1 / self.shape)

    @property
    def is_rational(self) -> bool:
        return bool(self.shape == 1)

    @property
    def tail_rate(self) -> float:
        return 1 / float(self.scale) if self.is_rational else super().tail_rate

    @property
    def _is_heavy(self) -> bool:
        return possible_signs(self.shape - 1) == {-1}

    def _hazard(self, x: sympy.Expr) -> sympy.Expr:
        return power(x / self.scale, self.shape)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.exp(-self._hazard(x))

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self.shape / self.scale * power(x / self.scale, self.shape - 1) * self._sf(x)

    def _moment(self, k: int) -> sympy.Expr:
        return self.scale**k * sympy.gamma(1 + k / self.shape)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        part = sympy.lowergamma(k / self.shape, self._hazard(limit), evaluate=False)
        return self.scale**k * k / self.shape * part

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        part = sympy.uppergamma(1 / self.shape, self._hazard(x), evaluate=False)
        return self.scale / self.shape * part

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        return 1 / (1 + self.scale * s) if self.is_rational else super()._laplace_transform(s)

    def _ray(self) -> tuple[float, sympy.Expr]:
        shape = float(self.shape)
        # The tail stops decaying at the angle pi/(2*shape); twice the ray stays a third short.
        return math.pi / (6 * shape) if shape >= 1 else WIDEST_ANGLE, self.scale

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return float(self.scale) * generator.weibull(float(self.shape), size)
