"""E[exp(t*X)] of any claim law, and where it is finite."""

import numpy as np
import sympy

from symrisk.aggregate.pricing.numbers import Holding, Numerical
from symrisk.aggregate.pricing.tails import MANY_STEPS, reached
from symrisk.errors import PrecisionError
from symrisk.laws.abscissa import abscissa
from symrisk.laws.base import ClaimLaw
from symrisk.laws.numerics import numeric_law
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import (
    aiming_at,
    estimated,
    is_hurried,
    wanted_bits,
    working_bits,
    working_precision,
)
from symrisk.results.legend import Legend

T = sympy.Dummy("t", positive=True, dummy_index=40)
_MOST_WRITTEN_ATOMS = 8
_SPARE_BITS, _LARGEST_EXPONENT = 8, 50
SUM_ERROR = 1e-14  # relative, of a sum of positive doubles
_ELEMENTARY = (sympy.exp, sympy.log)


def is_summed_in_doubles(law: ClaimLaw) -> bool:
    return is_hurried() and not numeric_law(law).pieces and law.atom_count > MANY_STEPS


def tilted_mean(law: ClaimLaw, t: RealBall, order: int) -> Value:
    """E[X**order * exp(t*X)], for the order 0 or 1.

    The function of order 0 is convex, so its slope at t lies between those of two chords beside t.
    """
    transform = numeric_law(law).transform
    points, masses = numeric_law(law).atom_arrays
    if is_summed_in_doubles(law) and float(t) * points[-1] < _LARGEST_EXPONENT:
        rise = float(np.sum(masses * points**order * np.expm1(float(t) * points)))
        error = rise * (SUM_ERROR + t.rad() / t * _LARGEST_EXPONENT)
        return balls.number(law.mean**order) + estimated(rise, error)
    if not order:
        return transform(-t)
    bits = wanted_bits() + _SPARE_BITS
    with working_precision(working_bits() + bits + 4 * _SPARE_BITS), aiming_at(2 * bits):
        step = (abs(t) * RealBall((1, -bits))).abs_upper().max(t.rad()).mid()
        low, middle, high = (transform(-(t.mid() + k * step)) for k in (-2, 0, 2))
        left, right = (middle - low) / (2 * step), (high - middle) / (2 * step)
        if t.is_exact():
            return left.union(right)
        return left.union(right) + (right - left) * RealBall(0, 1)  # the slope is convex too


def known_tilted_mean(law: ClaimLaw, t: RealBall, order: int) -> Value:
    """The same, or a refusal beyond what is known of the tail."""
    if t >= (rate := numeric_law(law).moment_rate):
        raise PrecisionError(
            f"E[exp(t*X)] can be had for t below {rate:.4g} only: beyond that, the far tail that "
            "this law leaves out would count, and the mean may be infinite"
        )
    return tilted_mean(law, t, order)


class Tilted(Numerical):
    """``Tilted(law, t, k)`` is E[X**k * exp(t*X)]."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        t, order = self.args
        if order or symbol in self.function.parameters:
            return super()._eval_derivative(symbol)
        return self.func(t, sympy.S.One) * t.diff(symbol)

    def computed(self) -> Value:
        law = self.function.subject
        t, order = self.args
        is_at_end = not (order or law.accuracy) and t == abscissa(law)
        if is_at_end and not (formula := law.laplace_transform(-t)).has(sympy.Integral):
            return balls.number(formula)
        value = known_tilted_mean(law, balls.ball_of(t), int(order))
        return reached(value, "the losses are many") if is_summed_in_doubles(law) else value

    def written(self) -> sympy.Expr:
        return sympy.Function(self.function.name + "'" * int(self.args[1]))(self.args[0])

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        if legend.is_new(name := self.function.name):
            words = "is the moment generating function of a claim"
            legend.add(sympy.Function(name)(legend.symbol("t")), *words.split())
        return super().named(legend, *arguments)


def generating_function(law: ClaimLaw, name: str = "M") -> sympy.Expr:
    """In ``T``: its formula where that is short and elementary, and else a node."""
    if (
        not law.cuts
        and law.atom_count <= _MOST_WRITTEN_ATOMS
        and all(p.end is None for p in law.parts().pieces)
    ):
        formula = law.laplace_transform(-T)
        is_elementary = all(isinstance(f, _ELEMENTARY) for f in formula.atoms(sympy.Function))
        if is_elementary and not formula.has(sympy.Integral, sympy.I):
            return formula
    return Tilted(Holding(subject=law, name=name), T, sympy.S.Zero)
