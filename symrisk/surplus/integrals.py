"""Integrals of the scale function and the claims' tail by quadrature; estimated."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress

import numpy as np
import sympy

from symrisk.algebra.elementary import NotElementaryError, line_of
from symrisk.errors import LimitError, ParameterError, PrecisionError, UnsupportedError, shown
from symrisk.laws.numerics import numeric_law
from symrisk.numerics.double_series import tail_sums
from symrisk.numerics.quadrature import integral
from symrisk.numerics.tanh_sinh import tanh_sinh
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import (
    aiming_at,
    estimated,
    goal,
    is_hurried,
    working_bits,
    working_precision,
)
from symrisk.precision.doubles import ROUNDOFF, Array, Estimate, estimate
from symrisk.precision.refine import out_of_reach
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, substitute
from symrisk.results.printing import equation
from symrisk.surplus.model_function import ModelFunction, NumericalNode
from symrisk.surplus.process import Surplus

_MANY_KINKS, _FEW_PANELS = 50, 8
_CELLS, _COSTLY_CELLS = 2**17, 32
_PROBED_OCTAVES, _MOST_LOST_BITS = (100, 200), 2_000
_QUICK_NESTED_BITS = 25
_SPARE_BITS = 40  # the tanh-sinh rule works to nearly its working precision


class ExcessAt(NumericalNode):
    """``ExcessAt(model, x, k)``: P(X > x) for k = 0, and E[max(X - x, 0)] for k = 1."""

    function: ModelFunction
    is_proved = True  # where the law is

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        x, k = self.args
        if k == 0 and symbol in self.free_symbols:
            raise UnsupportedError(f"no derivative of this numerical result by {symbol} is built")
        self.function.refuse_parameter(symbol)
        return -self.func(x, sympy.S.Zero) * x.diff(symbol)

    def _ball(self, values: Values) -> Value:
        claims, x = self.function.model.claims, balls.evaluate(self.args[0], values)
        law, k = numeric_law(claims), int(self.args[1])
        if x == 0:
            return (
                balls.number(claims.mean) if k and claims.mean.is_finite else law.tail(x) * (1 - k)
            )
        if k and law.pieces:
            return balls.evaluate(claims.stop_loss_formula(_X), {_X: x})
        limited = law.limited_moment(k)(balls.as_ball(x))
        if not k:
            return limited
        return 0 * x if x > balls.number(law.atoms[-1][0]) else balls.number(claims.mean) - limited

    def cell_means(self, edges: Array) -> Estimate:
        """For a law of atoms, between evenly spaced points."""
        points, masses = numeric_law(self.function.model.claims).atom_arrays
        first = np.searchsorted(points, edges)
        above = tail_sums(points * masses)[first]
        excess, noise = above - edges * tail_sums(masses)[first], 8 * ROUNDOFF * above[1:]
        if self.args[1]:
            return Estimate((excess[1:] + excess[:-1]) / 2, noise)
        return Estimate(-np.diff(excess) / (edges[1] - edges[0]), noise / abs(edges[-1] - edges[0]))

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        tail, excess = sympy.symbols("Fbar pi", cls=sympy.Function)
        y, z = legend.variable(), legend.symbol("z")
        if legend.is_new("Fbar"):
            legend.add(tail(y), "is the probability of a claim above", y)
        if self.args[1] and legend.is_new("pi"):
            legend.add(equation(excess(y), sympy.Integral(tail(z), (z, y, sympy.oo))))
        return (excess if self.args[1] else tail)(arguments[0])


_X = sympy.Dummy("x", positive=True)


class IntegralOf(NumericalNode):
    """``IntegralOf(model, f, t, low, high)``. Panels end where an argument of a node meets a kink
    of the claims; an endless range goes on by the tanh-sinh rule."""

    function: ModelFunction
    is_real = True

    def __new__(cls, function: ModelFunction, *arguments: sympy.Expr) -> sympy.Expr:
        f, _, low, high = arguments
        return sympy.S.Zero if f == 0 or low == high else super().__new__(cls, function, *arguments)

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return super().free_symbols - {self.args[1]}

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        f, t, low, high = self.args
        ends = ((end, sign) for end, sign in ((low, -1), (high, 1)) if symbol in end.free_symbols)
        moved = (sign * substitute(f, {t: end}) * end.diff(symbol) for end, sign in ends)
        return sum(moved, self.func(f.diff(symbol), t, low, high))

    def _cuts(self, values: Values) -> Iterator[RealBall]:
        f, t = self.args[:2]
        sizes = [balls.ball_of(size) for size in numeric_law(self.function.model.claims).delays[1:]]
        sizes += [] if len(sizes) > _FEW_PANELS else [a + b for a in sizes for b in sizes]
        for node in f.atoms(Node):
            with suppress(NotElementaryError, KeyError):  # KeyError: it holds an inner variable
                if node.args and (line := line_of(node.args[0], t))[0] != 0:
                    slope, shift = (balls.evaluate(part, values) for part in line)
                    yield from (((size - shift) / slope).mid() for size in sizes)

    def _ball(self, values: Values) -> Value:
        (f, t, low, high), bits = self.args, goal().enough + 2
        if (
            is_hurried()
            and bits > _QUICK_NESTED_BITS + 6
            and any(t in inner.free_symbols for inner in f.atoms(IntegralOf))
        ):
            raise out_of_reach(_QUICK_NESTED_BITS, "a double integral is slow")
        constants = {
            part: sympy.Dummy() for part in f.atoms(Node) if not part.free_symbols - set(values)
        }
        values = {
            **values,
            **{name: balls.evaluate(part, values) for part, name in constants.items()},
        }
        f = f.xreplace(constants)

        law = numeric_law(self.function.model.claims)
        if law.kink_count > _MANY_KINKS and not law.pieces:
            start = float(balls.evaluate(low, values))
            end = (
                law.atom_arrays[0][-1] if high is sympy.oo else float(balls.evaluate(high, values))
            )
            return _by_cell_means(f, t, values, start, end) if start < end else balls.rational(0)

        def function(x: RealBall) -> Value:
            with working_precision(bits + _SPARE_BITS):
                point = balls.exact_value((+x.mid()).mid()) if x < 2**64 else x
            # Far out, a difference of two stop-loss premiums cancels by the size of x.
            lost = min(int(float((abs(x.mid()) + 1).log())) * 3 // 2, _MOST_LOST_BITS)
            with working_precision(working_bits() + 64 * (lost // 64)):
                value = balls.as_ball(balls.evaluate(f, {**values, t: point}))
            if value.imag != 0:
                raise ParameterError(f"the penalty is not real at {float(x):.6g}")
            return RealBall(0) if lost == _MOST_LOST_BITS and value.contains(0) else value.real

        start, cuts = balls.as_ball(balls.evaluate(low, values)), list(self._cuts(values))
        if high is sympy.oo:
            end = (max([start.mid(), *cuts]) + law.typical_size).mid()
        else:
            end = balls.as_ball(balls.evaluate(high, values))
        is_endless = high is sympy.oo and any(piece.end is None for piece in law.pieces)
        if is_endless:
            _require_decay(f, t, values, end)
        inner = {float(cut): cut for cut in cuts if start < cut < end}
        with aiming_at(bits + 2):
            total = _over_panels(function, [start, *(inner[k] for k in sorted(inner)), end], bits)
            if is_endless:
                with working_precision(bits + _SPARE_BITS):
                    total += tanh_sinh(function, end, None, end)
        return estimated(total, 0)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        f, t, low, high = arguments
        name = legend.numbered("t", t)
        return sympy.Integral(f.xreplace({t: name}), (name, low, high))

    def written(self) -> sympy.Expr:
        return sympy.Integral(self.args[0], self.args[1:])


def _require_decay(f: sympy.Expr, t: sympy.Symbol, values: Values, start: RealBall) -> None:
    """A tail that falls fast at first can hide from the quadrature that the integrand grows
    again."""
    for inner in f.atoms(IntegralOf):
        f = f.xreplace({inner: substitute(inner.args[0], {inner.args[1]: inner.args[2] + 1})})
    with working_precision(4 * _PROBED_OCTAVES[-1]), suppress(PrecisionError, LimitError):
        points = [start * RealBall((1, k)) for k in _PROBED_OCTAVES]
        near, far = (abs(balls.evaluate(f, {**values, t: x}) * x) for x in points)
        if far > near * (1 - 2.0**-20):
            raise ParameterError("the penalty grows so fast that it has no finite mean")


def _by_cell_means(
    f: sympy.Expr, t: sympy.Symbol, values: Values, low: float, high: float
) -> RealBall:
    """For data, in doubles. Each factor takes its mean over a cell, so that its jumps cost no
    more than kinks. The error is twice the change from cells that are twice as wide."""
    has_means = all(hasattr(node, "cell_means") for node in f.atoms(Node) if t in node.free_symbols)

    def means(part: sympy.Expr, edges: Array) -> Estimate:
        if t not in part.free_symbols:
            ball = balls.as_ball(balls.evaluate(part, values))
            return Estimate(float(ball), float(ball.rad()))
        middles = (edges[1:] + edges[:-1]) / 2
        if hasattr(part, "cell_means"):
            slope, shift = (float(balls.evaluate(e, values)) for e in line_of(part.args[0], t))
            return part.cell_means(np.maximum(slope * edges + shift, 0))
        if isinstance(part, Node):
            found = [
                balls.as_ball(balls.evaluate(part, {**values, t: balls.exact_value(RealBall(x))}))
                for x in middles
            ]
            return Estimate(
                np.array([float(v) for v in found]), np.array([float(v.rad()) for v in found])
            )
        return Estimate(middles, 0.0)

    def total(cells: int) -> Estimate:
        edges = np.linspace(low, high, cells + 1)
        names = {part: sympy.Dummy() for part in (*f.atoms(Node), *f.free_symbols)}
        used = (outer := f.xreplace(names)).free_symbols
        known = {name: means(part, edges) for part, name in names.items() if name in used}
        value, error = (np.mean(each) * (high - low) for each in estimate(outer, known))
        return Estimate(value, error)

    cells = _CELLS if has_means else _COSTLY_CELLS
    fine, coarse = total(cells), total(cells // 2)
    error = 2 * abs(fine.value - coarse.value) + fine.error
    if fine.value and has_means and (reached := math.log2(abs(fine.value) / error)) < goal().enough:
        raise out_of_reach(reached, "the grid for data has no more")
    return estimated(float(fine.value), float(error)) if fine.value else balls.rational(0)


def _over_panels(
    function: Callable[[RealBall], Value], edges: list[RealBall], bits: int
) -> RealBall:
    """With few panels, nodes crowd towards each edge, where a density may have a pole."""
    if len(edges) > _FEW_PANELS:
        return integral(function, edges, bits)

    def eased(v: RealBall) -> Value:
        k = int(float(v))
        share, width = v - k, edges[k + 1] - edges[k]
        x = edges[k] + width * share**2 * (3 - 2 * share)
        return function(x) * width * 6 * share * (1 - share)

    return integral(eased, range(len(edges)), bits)


def integral_of(
    model: Surplus, f: sympy.Expr, t: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
) -> sympy.Expr:
    return IntegralOf(ModelFunction(model=model), f, t, low, high)


def mean_penalty(
    model: Surplus,
    value: sympy.Expr,
    y: sympy.Symbol,
    x: sympy.Expr,
    low: sympy.Expr,
    high: sympy.Expr,
) -> sympy.Expr:
    """E[value at y = X - x; low < y <= high], by parts, so that atoms need no care."""
    claims, slope = ModelFunction(model=model), value.diff(y)
    is_line, total = y not in slope.free_symbols, sympy.S.Zero
    if is_line and slope != 0 and high is sympy.oo and model.claims.mean is sympy.oo:
        raise ParameterError(f"{shown(model.claims)} has an infinite mean, and so has this penalty")
    for end, sign in ((low, 1), (high, -1)):
        if end is not sympy.oo:
            tail, excess = (ExcessAt(claims, x + end, sympy.Integer(k)) for k in (0, 1))
            total += sign * (value.xreplace({y: end}) * tail + (slope * excess if is_line else 0))
    if is_line:
        return total
    return total + integral_of(model, slope * ExcessAt(claims, x + y, sympy.S.Zero), y, low, high)
