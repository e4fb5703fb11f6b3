"""Means of a claim that is capped at a ball, quickly enough for a search over the cap."""

import numpy as np

from symrisk.aggregate.pricing.tilting import SUM_ERROR, is_summed_in_doubles
from symrisk.algebra.modes import Mode
from symrisk.laws.layer import Layer
from symrisk.laws.numerics import NumericLaw, numeric_law
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import estimated


def _tilted_area(mode: Mode, cap: RealBall, rate: RealBall) -> Value:
    """The integral of ``exp(rate*x)`` times the mode, up to the cap."""
    exponent = ComplexBall((mode.root + rate) * cap)
    terms = (
        amplitude * cap**k / k * exponent.hypgeom_1f1(k, k + 1)
        for k, amplitude in enumerate(mode.amplitudes, 1)
    )
    return ComplexBall(sum(terms)).real


def capped_means(law: NumericLaw, cap: RealBall, rate: RealBall) -> tuple[Value, Value]:
    """E[exp(rate*Y)] - 1 and E[Y], for Y = min(X, cap)."""
    if law.law.is_rational:
        modes = law.law.rational_tail.modes().modes
        growth, kept = (sum(_tilted_area(m, cap, r) for m in modes) for r in (rate, 0 * rate))
        return rate * growth, kept
    if law.pieces:
        layer = numeric_law(Layer(law.law, limit=balls.as_rational(balls.exact_value(cap))))
        return layer.transform(-rate) - 1, law.limited_moment(1)(cap)
    points, masses = law.atom_arrays
    if is_summed_in_doubles(law.law):
        kept = np.minimum(points, float(cap))
        sums = (float(np.sum(masses * terms)) for terms in (np.expm1(float(rate) * kept), kept))
        return tuple(estimated(value, value * SUM_ERROR) for value in sums)
    below = law.atoms[: law.atoms_up_to(balls.exact_value(cap))]
    terms = (balls.number(mass) * (rate * balls.number(x)).expm1() for x, mass in below)
    beyond = law.tail(balls.exact_value(cap)) * (rate * cap).expm1()
    return sum(terms, beyond), law.limited_moment(1)(cap)
