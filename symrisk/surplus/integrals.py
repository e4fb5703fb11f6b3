"""Integrals of the scale function and the claims' tail by quadrature; estimated."""

from collections.abc import Callable, Iterator
from contextlib import suppress

import sympy

from symrisk.algebra.elementary import NotElementaryError, line_of
from symrisk.errors import LimitError, UnsupportedError
from symrisk.laws.numerics import numeric_law
from symrisk.numerics.quadrature import integral
from symrisk.numerics.tanh_sinh import tanh_sinh
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import aiming_at, estimated, goal, working_precision
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, substitute
from symrisk.results.printing import equation
from symrisk.surplus.model_function import ModelFunction, NumericalNode
from symrisk.surplus.process import Surplus

_MANY_KINKS, _FEW_PANELS = 50, 8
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
        """Of many kinks, only those at which the integrand jumps."""
        f, t = self.args[:2]
        law = numeric_law(self.function.model.claims)
        is_many = law.kink_count > _MANY_KINKS
        if is_many and f.has(IntegralOf):
            raise LimitError("for data, a penalty in two arguments has to be linear in the deficit")
        sizes = [balls.ball_of(size) for size in law.delays[1:]]
        sizes += [] if len(sizes) > _FEW_PANELS else [a + b for a in sizes for b in sizes]
        for node in f.atoms(ExcessAt) if is_many and f.has(ExcessAt) else f.atoms(Node):
            is_smooth = is_many and not isinstance(node, ExcessAt) and node.args[1:2] != (1,)
            with suppress(NotElementaryError, KeyError):  # KeyError: it holds an inner variable
                if node.args and not is_smooth and (line := line_of(node.args[0], t))[0] != 0:
                    slope, shift = (balls.evaluate(part, values) for part in line)
                    yield from (((size - shift) / slope).mid() for size in sizes)

    def _ball(self, values: Values) -> Value:
        (f, t, low, high), bits = self.args, goal().enough + 2
        constants = {
            part: sympy.Dummy() for part in f.atoms(Node) if not part.free_symbols - set(values)
        }
        values = {
            **values,
            **{name: balls.evaluate(part, values) for part, name in constants.items()},
        }
        f = f.xreplace(constants)

        def function(x: RealBall) -> Value:
            with working_precision(bits + _SPARE_BITS):
                point = balls.exact_value((+x.mid()).mid()) if x < 2**64 else x
            return balls.as_ball(balls.evaluate(f, {**values, t: point}))

        start, cuts = balls.as_ball(balls.evaluate(low, values)), list(self._cuts(values))
        if high is sympy.oo:
            size = numeric_law(self.function.model.claims).typical_size
            end = (max([start.mid(), *cuts]) + size).mid()
        else:
            end = balls.as_ball(balls.evaluate(high, values))
        inner = {float(cut): cut for cut in cuts if start < cut < end}
        with aiming_at(bits + 2):
            total = _over_panels(function, [start, *(inner[k] for k in sorted(inner)), end], bits)
            if high is sympy.oo and not function(end).is_zero():
                with working_precision(bits + _SPARE_BITS):
                    total += tanh_sinh(function, end, None, end)
        return estimated(total, 0)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        f, t, low, high = arguments
        name = legend.numbered("t", t)
        return sympy.Integral(f.xreplace({t: name}), (name, low, high))

    def written(self) -> sympy.Expr:
        return sympy.Integral(self.args[0], self.args[1:])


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
    for end, sign in ((low, 1), (high, -1)):
        if end is not sympy.oo:
            tail, excess = (ExcessAt(claims, x + end, sympy.Integer(k)) for k in (0, 1))
            total += sign * (value.xreplace({y: end}) * tail + (slope * excess if is_line else 0))
    if is_line:
        return total
    return total + integral_of(model, slope * ExcessAt(claims, x + y, sympy.S.Zero), y, low, high)
