"""The generalised Pareto law."""

from functools import cached_property
from typing import Self

import numpy as np
import sympy

from symrisk.algebra.special import power
from symrisk.errors import ParameterError, shown
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw
from symrisk.laws.checks import exactly_one
from symrisk.laws.composite import Alias
from symrisk.laws.gamma import Exponential
from symrisk.laws.parametric.base import below
from symrisk.laws.parametric.power_tails import Lomax
from symrisk.laws.segments import Elementary, FallingPower
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, positive
from symrisk.precision.refine import possible_signs

_LOW_DEGREE = 20


class GeneralizedPareto(Alias):
    """The law of excesses over a high threshold, with tail ``(1 + shape*x/scale)**(-1/shape)``.

    A positive ``shape`` gives a Lomax law, 0 the exponential, and a negative one a law that ends at
    ``-scale/shape``. A symbol needs a known sign. ``mean=`` may stand in for ``scale=``.

    Args:
        shape: The extreme value index, of either sign.
        scale: The unit of size, which is positive.
        mean: The mean, in place of the scale.

    >>> law = sr.GeneralizedPareto(shape="1/2", scale=3)
    >>> law.sf(6), law.mean, law.quantile(0.99)
    (1/4, 6, 54)
    """

    _fields = ("shape", "scale")
    _scipy = "genpareto", {"c": "shape", "scale": "scale"}
    shape: sympy.Expr
    scale: sympy.Expr

    def __init__(self, *, shape: Number, scale: Number = None, mean: Number = None) -> None:
        self._set(shape=exact(shape, "shape"))
        if {-1, 1} <= possible_signs(self.shape):
            raise ParameterError(
                f"the formulas depend on the sign of the shape {shown(self.shape)}; "
                "give its symbol positive=True or negative=True"
            )
        if exactly_one(scale=scale, mean=mean) == "mean":
            if 1 not in possible_signs(1 - self.shape):
                raise ParameterError(f"the shape {shown(shape)} has an infinite mean; give scale=")
            scale = positive(mean, "mean") * (1 - self.shape)
        self._set(scale=positive(scale, "scale"))

    def _scaled(self, factor: sympy.Expr) -> Self:
        return self.having(scale=factor * self.scale)

    @cached_property
    def _twin(self) -> ClaimLaw:
        if self.shape == 0:
            return Exponential(scale=self.scale)
        if 1 in possible_signs(self.shape):
            return Lomax(shape=1 / self.shape, scale=self.scale / self.shape)
        exponent, end = -1 / self.shape, -self.scale / self.shape
        falling = FallingPower(exponent, end)
        is_polynomial = exponent.is_Integer and exponent <= _LOW_DEGREE
        return Elementary(falling.formula, end) if is_polynomial else falling

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        if self.shape == 0:
            return super()._quantile(p)
        return self.scale * (power(1 - p, -self.shape) - 1) / self.shape

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        if 1 in possible_signs(self.shape) or self.shape == 0:
            return super()._sf(x)
        tail = power(1 + self.shape * x / self.scale, -1 / self.shape)
        return below(x, -self.scale / self.shape, tail, sympy.S.Zero)

    def _on_array(self, side: Side, x: Array) -> Array:
        return getattr(self._frozen, side)(x)

    def _quantiles(self, p: Array) -> Array:
        return ClaimLaw._quantiles(self, p)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self._quantiles(generator.random(size))
