"""The generalised Pareto law."""

from functools import cached_property
from typing import Self

import sympy

from symrisk.errors import ParameterError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.laws.checks import exactly_one
from symrisk.laws.composite import Alias
from symrisk.laws.gamma import Exponential
from symrisk.laws.parametric.power_tails import Lomax
from symrisk.precision.exact import Number, exact, positive
from symrisk.precision.refine import possible_signs


class GeneralizedPareto(Alias):
    """The law of excesses over a high threshold, with tail ``(1 + shape*x/scale)**(-1/shape)``.

    A positive ``shape`` gives a Lomax law, 0 the exponential, and a negative one a law that ends at
    ``-scale/shape``. A symbol is taken to be positive. ``mean=`` may stand in for ``scale=``.

    >>> law = sr.GeneralizedPareto(shape="1/2", scale=3)
    >>> law.sf(6), law.mean, law.quantile(0.99)
    (1/4, 6, 54)
    """

    _fields = ("shape", "scale")
    shape: sympy.Expr
    scale: sympy.Expr

    def __init__(self, *, shape: Number, scale: Number = None, mean: Number = None) -> None:
        self._set(shape=exact(shape, "shape"))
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
        raise NotImplementedError
