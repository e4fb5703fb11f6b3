"""What these laws share."""

import math
from abc import abstractmethod
from collections.abc import Callable

import sympy

from symrisk.algebra.rational import S
from symrisk.errors import ParameterError, shown
from symrisk.laws.base import ClaimLaw, Delayed
from symrisk.laws.checks import exactly_one
from symrisk.precision.exact import Number, positive
from symrisk.precision.refine import possible_signs


def below(x: sympy.Expr, edge: sympy.Expr, first: sympy.Expr, rest: sympy.Expr) -> sympy.Expr:
    """``first`` where x < edge, and ``rest`` from there on."""
    signs = possible_signs(edge - x)
    if signs == {1} or 1 not in signs:
        return first if 1 in signs else rest
    return sympy.Piecewise((first, x < edge), (rest, True))


def from_zero(
    x: sympy.Expr, at_zero: sympy.Expr, formula: Callable[[sympy.Expr], sympy.Expr]
) -> sympy.Expr:
    """For a formula that has no value at 0."""
    return at_zero if x == 0 else sympy.Piecewise((at_zero, x <= 0), (formula(x), True))


class Parametric(ClaimLaw):
    def _set_scale(self, scale: Number, mean: Number) -> None:
        """As the last of its parameters."""
        if exactly_one(scale=scale, mean=mean) == "mean":
            unit = type(self)(**vars(self), scale=1)
            if unit.mean is sympy.oo:
                raise ParameterError(f"{shown(unit)} has an infinite mean; give scale=")
            scale = positive(mean, "mean") / unit.mean
        self._set(scale=positive(scale, "scale"))

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        if "scale" not in self._fields:
            return super()._scaled(factor)
        return self.having(scale=factor * vars(self)["scale"])

    @property
    def is_rational(self) -> bool:
        return False

    @property
    def _is_heavy(self) -> bool:
        return True

    @property
    def tail_rate(self) -> float:
        return 0.0 if self._is_heavy else math.inf

    @property
    def _needs_quadrature(self) -> bool:
        return not self.is_rational


class InClosedForm(Parametric):
    """One whose transform has a formula, in parts with delays."""

    @property
    def _needs_quadrature(self) -> bool:
        return False

    def _tail_transform(self, s: sympy.Expr, start: sympy.Expr) -> sympy.Expr:
        terms = self._delayed_transforms(start)
        return sympy.Add(*(sympy.exp(-s * delay) * part.xreplace({S: s}) for delay, part in terms))

    @abstractmethod
    def _delayed_transforms(self, start: sympy.Expr) -> Delayed: ...


class ShapeAndScale(Parametric):
    _fields = ("shape", "scale")
    shape: sympy.Expr
    scale: sympy.Expr

    def __init__(self, *, shape: Number, scale: Number = None, mean: Number = None) -> None:
        self._set(shape=positive(shape, "shape"))
        self._set_scale(scale, mean)
