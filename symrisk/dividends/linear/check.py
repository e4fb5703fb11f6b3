"""A check of a linear barrier's series by quadrature, which uses none of its algebra."""

import math
from functools import partial

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.dividends.linear.values import LinearSeries
from symrisk.precision import balls
from symrisk.precision.arrays import ArrayFunction
from symrisk.precision.balls import RealBall
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.refine import bits_for
from symrisk.precision.rounding import to_enclosure
from symrisk.results.formula import Formula
from symrisk.results.nodes import ValueAt

_TOLERANCE = 1e-9
_NODES, _PANEL_RATIO = 12, 0.4  # of Gauss-Legendre in a panel; of one panel's end to the next
_DIGITS = 24
_FAR = 2**60  # in mean claims


def solves_equation(problem: LinearSeries, formula: Formula, *variables: sympy.Symbol) -> bool:
    """The equation at an inner point and the slope on the barrier, by central differences, and
    the limit as the barrier rises.

    A test, and no proof: a step of 1e-7 mean claims leaves about 1e-14 in a difference, and
    residuals pass below 1e-9 of the largest term.
    """
    model, y = problem.model, sympy.Dummy()
    rates = [model.premium, problem.slope, model.intensity, problem.discount]
    c, a, intensity, discount = DOUBLES.vector(rates)
    formula_of_density = ValueAt(ExpPolynomial(model.claims.rational_transform), y)
    density = ArrayFunction(formula_of_density, [y], "the density")
    mean = sympy.Rational(DOUBLES.number(model.claims.mean))
    x, b, step = 3 * mean / 4, 5 * mean / 4, mean / 10**7
    point = float(x)
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    # Panels shrink towards both ends, down to the scale of the fastest rate.
    modes = model.claims.rational_tail.double_modes or []
    fastest = max([abs(mode.root) for mode in modes] + [(intensity + discount) / (c - a)])
    shares = _PANEL_RATIO ** np.arange(1, 3 + np.log(max(fastest * point, 1)))
    cuts = np.unique([0, 1, *shares, *(1 - shares)]) * point
    step /= math.ceil(max(fastest * point, 1))
    half = np.diff(cuts)[:, None] / 2
    capitals = (cuts[:-1, None] + half * (1 + nodes)).ravel()

    def value(first: sympy.Expr, second: sympy.Expr) -> sympy.Rational:
        at = dict(zip(variables, map(balls.rational, (first, second)), strict=True))
        return to_enclosure(partial(balls.evaluate, formula.body, at), _DIGITS, "the series").lower

    def slope(first: sympy.Expr, in_x: int) -> sympy.Rational:
        up, down = (value(first + h * in_x, b + h * (1 - in_x)) for h in (step, -step))
        return (up - down) / (2 * step)

    # In units of the value, which may be far below the doubles.
    unit = value(x, b)
    heights = np.array([float(value(sympy.Rational(capital), b) / unit) for capital in capitals])
    after_claim = ((half * weights).ravel() * heights) @ density(point - capitals)
    changes = c * float(slope(x, 1) / unit), a * float(slope(x, 0) / unit)
    loss = intensity + discount
    gap = abs(sum(changes) + intensity * after_claim - loss) / max(loss, *map(abs, changes))
    miss = (slope(b, 1) - int(discount != 0)) * x
    size = max(value(b, b), x * int(discount != 0))
    # Far below the barrier nothing is paid, and survival from 0 is that of the classical model.
    limit = 1 - model.expected_claims / model.premium if discount == 0 else sympy.S.Zero
    with working_precision(256), aiming_at(bits_for(_DIGITS)):
        far = dict(zip(variables, map(balls.rational, (0, mean * _FAR)), strict=True))
        scale = balls.number(limit if discount == 0 else size)
        has_limit = abs(balls.evaluate(formula.body - limit, far)) < _TOLERANCE * RealBall(scale)
    return bool(has_limit and gap < _TOLERANCE and abs(miss) < _TOLERANCE * size)
