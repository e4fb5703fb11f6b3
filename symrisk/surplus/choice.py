"""The one place where a route to the scale function is chosen."""

import sympy

from symrisk.surplus.closed.exponential import ExponentialScale
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.interest.scale import InterestScale
from symrisk.surplus.numerical.scale import NumericalScale
from symrisk.surplus.process import Surplus
from symrisk.surplus.scale import ScaleFunction


def scale_of(model: Surplus, discount: sympy.Expr) -> ScaleFunction:
    kind: type[ScaleFunction] = ClosedScale
    if model.interest != 0:
        kind = InterestScale
    elif not model.claims.is_rational:
        kind = NumericalScale
    elif model.has_two_roots:
        kind = ExponentialScale
    return kind(model=model, discount=discount)
