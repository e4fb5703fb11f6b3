"""What these laws share."""

import math
from abc import abstractmethod

import sympy

from symrisk.algebra.rational import S
from symrisk.laws.base import ClaimLaw, Delayed
from symrisk.precision.exact import Number, positive
from symrisk.precision.refine import possible_signs


def below(x: sympy.Expr, edge: sympy.Expr, first: sympy.Expr, rest: sympy.Expr) -> sympy.Expr:
    """``first`` where x < edge, and ``rest`` from there on."""
    signs = possible_signs(edge - x)
    if signs == {1} or 1 not in signs:
        return first if 1 in signs else rest
    return sympy.Piecewise((first, x < edge), (rest, True))


class Parametric(ClaimLaw):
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

    def __init__(self, *, shape: Number, scale: Number) -> None:
        self._set(shape=positive(shape, "shape"), scale=positive(scale, "scale"))
