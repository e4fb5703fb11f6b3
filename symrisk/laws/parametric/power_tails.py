"""Pareto's two laws."""

import math

import numpy as np
import sympy

from symrisk.algebra.rational import S
from symrisk.algebra.special import power
from symrisk.laws.base import Delayed
from symrisk.laws.by_formula import WIDEST_ANGLE
from symrisk.laws.parametric.base import InClosedForm, ShapeAndScale, below
from symrisk.precision.doubles import Array
from symrisk.precision.refine import possible_signs

_HIGHEST_SHAPE, _LARGEST_ARGUMENT = 60, 30


def _power_integral(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """Of ``y**(exponent - 1)`` from 1 to the base."""
    return sympy.log(base) if exponent == 0 else (power(base, exponent) - 1) / exponent


class _PowerTail(ShapeAndScale, InClosedForm):
    def _is_infinite(self, k: int) -> bool:
        return 1 not in possible_signs(self.shape - k)

    @property
    def _needs_quadrature(self) -> bool:
        """Arb's exponential integral is slow at a high order."""
        return bool(self.shape.is_number and self.shape > _HIGHEST_SHAPE)

    def _quadrature_pays(self, start: sympy.Expr, frequency: float) -> bool:
        """It is slow at a large argument too."""
        return frequency * float(start + self.scale) > _LARGEST_ARGUMENT

    def _ray(self) -> tuple[float, sympy.Expr]:
        return WIDEST_ANGLE, self.scale / self.shape

    def _beyond(self, level: sympy.Expr) -> sympy.Expr:
        """The transform of ``y -> shape * scale**shape / (level + y)**(shape + 1)``."""
        integral = sympy.expint(self.shape + 1, level * S, evaluate=False)
        return self.shape * power(self.scale / level, self.shape) * sympy.exp(level * S) * integral


class Lomax(_PowerTail):
    """The law with tail ``(1 + x/scale)**-shape``, also called Pareto of type II.

    Moments of order ``shape`` and above are infinite.

    Args:
        shape: The index of the tail, which is positive.
        scale: The unit of size, which is positive.
        mean: The mean, in place of the scale.

    >>> law = sr.Lomax(shape=2, scale=1)
    >>> law.sf(), law.mean, law.moment(2)
    ((x + 1)**(-2), 1, oo)
    """

    _scipy = "lomax", {"c": "shape", "scale": "scale"}

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self.scale * (power(1 - p, -1 / self.shape) - 1)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return power(1 + x / self.scale, -self.shape)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self.shape / self.scale * power(1 + x / self.scale, -self.shape - 1)

    def _moment(self, k: int) -> sympy.Expr:
        if self._is_infinite(k):
            return sympy.oo
        return sympy.Mul(*(j * self.scale / (self.shape - j) for j in range(1, k + 1)))

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        terms = (
            math.comb(k - 1, j)
            * (-1) ** (k - 1 - j)
            * _power_integral(1 + limit / self.scale, j + 1 - self.shape)
            for j in range(k)
        )
        return k * self.scale**k * sympy.Add(*terms)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if self._is_infinite(1):
            return super()._excess_formula(x)
        return self.mean * power(1 + x / self.scale, 1 - self.shape)

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        return [(sympy.S.Zero, self._beyond(self.scale + start))]

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return float(self.scale) * generator.pareto(float(self.shape), size)


class Pareto(_PowerTail):
    """Pareto's law of type I, with tail ``(scale/x)**shape`` from ``scale`` on.

    Args:
        shape: The index of the tail, which is positive.
        scale: The smallest claim.
        mean: The mean, in place of the scale.

    >>> law = sr.Pareto(shape=3, scale=2)
    >>> law.sf(1), law.sf(4), law.mean
    (1, 1/8, 3)
    """

    _scipy = "pareto", {"b": "shape", "scale": "scale"}

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self.scale * power(1 - p, -1 / self.shape)

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.scale, sympy.oo

    def _falling(self, x: sympy.Expr) -> sympy.Expr:
        return power(x / self.scale, -self.shape)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return below(x, self.scale, sympy.S.One, self._falling(x))

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return below(x, self.scale, sympy.S.Zero, self.shape * self._falling(x) / x)

    def _moment(self, k: int) -> sympy.Expr:
        return sympy.oo if self._is_infinite(k) else self.shape * self.scale**k / (self.shape - k)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        rest = 1 + k * _power_integral(limit / self.scale, k - self.shape)
        return below(limit, self.scale, limit**k, self.scale**k * rest)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if self._is_infinite(1):
            return super()._excess_formula(x)
        return below(x, self.scale, self.mean - x, x * self._falling(x) / (self.shape - 1))

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        level = below(start, self.scale, self.scale, start)
        return [(level - start, self._beyond(level))]

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return float(self.scale) * (1 + generator.pareto(float(self.shape), size))
