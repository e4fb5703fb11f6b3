"""Checks of a band strategy, which share nothing with the search."""

from itertools import pairwise

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.precision.arrays import ArrayFunction
from symrisk.results.formula import Formula
from symrisk.results.nodes import ValueAt, substitute
from symrisk.surplus.check import agree_at_samples

_TOLERANCE = 1e-8
_NODES = 40
_SAMPLES = np.array([0.02, 0.2, 0.45, 0.7, 0.98])


def satisfies_hjb(
    barrier: BarrierProblem, value: Formula, x: sympy.Symbol, ends: list[sympy.Expr]
) -> bool:
    """The larger of the generator and 1 - V' has to be 0 in every region, by quadrature."""
    model = barrier.model
    claims = ValueAt(ExpPolynomial(model.claims.rational_transform), x)
    formulas = value.whole, value.diff(x).whole, claims
    height, slope, density = (ArrayFunction(expr, [x], "the value") for expr in formulas)
    rates = [model.premium, model.intensity, barrier.discount, model.claims.mean]
    c, intensity, discount, mean = DOUBLES.vector(rates)
    kinks = sorted({0.0, *DOUBLES.vector(ends)})
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    for low, high in pairwise([*kinks, 2 * kinks[-1] + 10 * mean]):
        for point in low + (high - low) * _SAMPLES:
            # Panels end at the kinks, and shrink towards both ends for the fast exponentials.
            graded = point * 0.5 ** np.arange(1, 45)
            below = (kink for kink in kinks if kink < point)
            cuts = np.unique([0, point, *graded[:20], *(point - graded), *below])
            half = np.diff(cuts)[:, None] / 2
            y = cuts[:-1, None] + half * (1 + nodes)
            convolution = (half * weights * height(y) * density(np.maximum(point - y, 0))).sum()
            loss = (intensity + discount) * height(point)
            generator = (c * slope(point) - loss + intensity * convolution) / loss
            if abs(max(generator, 1 - slope(point))) > _TOLERANCE:
                return False
    return True


def fits(value: Formula, x: sympy.Symbol) -> bool:
    """The pieces meet, and where payments start they do so with two derivatives; to 30 digits.

    The HJB equation alone hardly feels a small shift of an end.
    """
    pieces = [*(case.value for case in value.cases), value.body]
    for case, (below, above) in zip(value.cases[1:], pairwise(pieces[1:]), strict=True):
        for order in range(3 if above.diff(x).is_number else 1):
            left, right = (substitute(f.diff(x, order), {x: case.right}) for f in (below, above))
            if not agree_at_samples(1 + left, 1 + right, {}):
                return False
    return True
