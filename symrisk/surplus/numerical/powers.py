"""The scale function convolved with itself; estimated.

The n-fold convolution is a Taylor coefficient of W in the discount, of which W is an entire
function. So it follows from W's values at a few small discounts, by every route that W has.
"""

import math

import numpy as np
import sympy

from symrisk.algebra.special import InverseLaplace
from symrisk.numerics.laplace import log2
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Value, Values
from symrisk.precision.context import aiming_at, estimated, goal, working_precision
from symrisk.precision.refine import out_of_reach
from symrisk.results.legend import Legend
from symrisk.surplus.model_function import ModelFunction, NumericalNode
from symrisk.surplus.numerical.by_fft import QUICK_CELLS
from symrisk.surplus.numerical.routes import Routes, routes

_EXTRA_NODES = 4  # beyond those that the coefficient needs; each gains the bits of the step
_CROWDED = 50  # kinks


class PowerAt(NumericalNode):
    """``PowerAt(model, x, k, n)``: the k-th derivative of n copies of W, without a discount."""

    function: ModelFunction

    def __new__(cls, function: ModelFunction, *arguments: sympy.Expr) -> sympy.Expr:
        x, order, n = arguments
        return (
            sympy.S.Zero if x == 0 and order < n - 1 else super().__new__(cls, function, *arguments)
        )

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        x, order, n = self.args
        return self.func(x, order + 1, n) * x.diff(symbol)

    def _ball(self, values: Values) -> Value:
        model, x = self.function.model, balls.evaluate(self.args[0], values)
        (order, n), plain = map(int, self.args[1:]), routes(model, sympy.S.Zero, None)
        if x == 0 and order < n - 1:
            return x
        if plain.is_data and plain.exponent.law.kink_count > _CROWDED and order <= 1 and x > 0:
            return _on_grid(plain, float(x), order, n)
        bits = goal().enough + 4
        with aiming_at(8, guides=True):
            # The logarithm of W changes with the discount at most at the rate of W's integral.
            rate = math.ceil(log2(balls.as_ball(plain(x, -1)))) if x > 0 else 0
        step_bits = 8 * math.ceil(bits / _EXTRA_NODES / 8)
        step, count = sympy.Integer(2) ** -(rate + step_bits), n + _EXTRA_NODES + 1
        needed = bits + (n - 1) * (step_bits + 4) + 2 * count
        with working_precision(2 * needed), aiming_at(needed):
            heights = [balls.as_ball(routes(model, k * step, None)(x, order)) for k in range(count)]
            places = [RealBall(k) for k in range(count)]
            fine, coarse = (
                BallPolynomial.interpolate(places[:m], heights[:m])[n - 1]
                / balls.number(step) ** (n - 1)
                for m in (count, count - 1)
            )
        return estimated(fine, 2 * (fine.mid() - coarse.mid()))

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        (x, order, n), s = arguments, legend.s
        return InverseLaplace(s**order / self.function.define_exponent(legend)(s) ** n, s, x)


def _on_grid(plain: Routes, x: float, order: int, n: int) -> RealBall:
    """By the trapezoidal rule. The error is that of W's values, and the change from a grid that is
    twice as coarse."""
    from scipy.signal import fftconvolve

    values, errors = plain.doubles(np.linspace(0, x, QUICK_CELLS + 1))
    results = []
    for stride in (1, 2):
        column = w = values[::stride]
        width = x / (len(w) - 1)
        for _ in range(n - 1):
            column = (
                fftconvolve(column, w)[: len(w)] - (column[0] * w + column * w[0]) / 2
            ) * width
        results.append(
            (column[-1] - column[-2]) / width
            if order > 0
            else np.trapezoid(column, dx=width)
            if order
            else column[-1]
        )
    error = 2 * abs(results[0] - results[1]) + n * abs(results[0]) * np.mean(errors / values)
    if (reached := math.log2(abs(results[0]) / error)) < goal().enough:
        raise out_of_reach(reached, "the grid for data has no more")
    return estimated(float(results[0]), float(error))
