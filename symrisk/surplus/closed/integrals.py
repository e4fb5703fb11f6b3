"""Integrals of exponential polynomials that start at a variable point, as parts of formulas.

Their values come from ``algebra.convolution``. Written out, they are sums over the derivatives of
the inner function at that point.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import sympy

from symrisk.algebra import convolution
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.modes import ModeSum
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import Substitution, fresh_symbol
from symrisk.precision import balls
from symrisk.precision.balls import Value, Values
from symrisk.precision.context import working_bits
from symrisk.results.curves import Curve, CurveAt, ExpCurve, Term, called
from symrisk.results.legend import Legend
from symrisk.results.nodes import (
    DominantExponent,
    Node,
    ValueAt,
    explicit,
    replace_nodes,
    substitute,
)


def _states(function: ExpPolynomial) -> Iterator[tuple[RationalFunction, ExpPolynomial]]:
    for part in function.from_states():
        yield part, function
        function = function.derivative


class ScaleCurve(ExpCurve):
    """It has one name, here and inside the integrals."""

    def defined(self, legend: Legend) -> str:
        (factor, function), *others = self.terms
        is_plain = factor == 1 and not others
        return legend.function("W", function).name if is_plain else super().defined(legend)


class Ahead(ExpCurve):
    """``x ->`` the integral of exp(-rate*t)*function(x + t) over all positive t."""

    def __init__(self, function: ExpPolynomial, rate: sympy.Expr, name: str) -> None:
        self.function, self.rate, self.name = function, rate, name
        self._cancelled, self._ruled_out, self._modes, self._double_modes = None, (), {}, {}

    def __reduce__(self) -> tuple[object, ...]:
        return Ahead, (self.function, self.rate, self.name)

    def __call__(self, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        return _AheadAt(self, x, sympy.Integer(order))

    @cached_property
    def terms(self) -> tuple[Term, ...]:  # type: ignore[override]
        return tuple((part.factored(self.rate), state) for part, state in _states(self.function))

    @cached_property
    def key(self) -> str:
        return ExpCurve("A", [(self.rate, self.function)]).key

    @cached_property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return self.function.parameters | self.rate.free_symbols

    @property
    def size(self) -> float:  # type: ignore[override]
        return self.function.transform.denominator.degree

    def subs(self, values: Substitution) -> Curve:
        return Ahead(self.function.subs(values), substitute(self.rate, values), self.name)

    def modes(self, order: int = 0) -> ModeSum:
        if order == 0 and (key := (working_bits(), 0)) not in self._modes:
            self._modes[key] = convolution.ahead(self.function.modes(), balls.number(self.rate))
        return super().modes(order)

    def ball(self, x: Value, order: int) -> Value:
        return self.modes(order)(x)


class _AheadAt(CurveAt):
    function: Ahead

    def written(self) -> sympy.Expr:
        return explicit(self)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        curve, t = self.function, legend.symbol("t")
        inner = called(
            legend.function(curve.name, curve.function).name, arguments[0] + t, self._order, t
        )
        rate = replace_nodes(curve.rate, lambda node, *parts: node.named(legend, *parts))
        return sympy.Integral(sympy.exp(-rate * t) * inner, (t, 0, sympy.oo))


def ahead(
    function: ExpPolynomial, rate: sympy.Expr, x: sympy.Expr, order: int = 0, name: str = "G"
) -> sympy.Expr:
    """Where the rate is an exponent of the function, only its differences are right."""
    if isinstance(rate, DominantExponent) and rate.polynomial().degree > 1:
        curve = Ahead(function, rate, name)
        if curve.size > 1:
            return curve(x, order)
        return sympy.Add(*(c * ValueAt(f, x) for c, f in curve.derived(order)))
    rate, transform = explicit(rate), function.transform
    if not transform.denominator.at(rate):
        return -sympy.exp(rate * x) * ValueAt(function.times_exponential(-rate).integral(), x)
    found = ExpPolynomial((-transform + transform.at(rate)) / (S - rate))
    return ValueAt(found.derivative if order else found, x)


@dataclass(frozen=True)
class Pair:
    """Stands for the integral of ``outer(z - t)*inner(shift + t)`` over t from 0 to z.

    With ``rest``, less ``outer(z)`` times the inner one's ``ahead`` at the outer one's leading
    exponent, and plus ``rest(shift + z)``. That is known to leave only the outer one's other roots.
    """

    outer: ExpPolynomial
    inner: ExpPolynomial
    rest: ExpPolynomial | None = None

    @property
    def key(self) -> str:
        return str([part and part.key for part in (self.outer, self.inner, self.rest)])

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return self.outer.parameters | self.inner.parameters

    def subs(self, values: Substitution) -> Pair:
        return Pair(*(f and f.subs(values) for f in (self.outer, self.inner, self.rest)))  # type: ignore[arg-type]

    @cached_property
    def root(self) -> DominantExponent:
        return DominantExponent(self.outer)

    @cached_property
    def _growing(self) -> tuple[RationalFunction, int]:
        return self.root.polynomial(), 0

    def modes(self, shift: Value) -> ModeSum:
        outer, inner = self.outer.modes(), convolution.shifted(self.inner.modes(), shift)
        if self.rest is None:
            return convolution.convolved(outer, inner)
        (total,) = convolution.transform_series(inner, balls.ball_of(self.root), 1)
        parts = (1, convolution.at_roots_of(outer, inner)), (-total.real, outer)
        is_simple = all(len(m.amplitudes) == 1 for m in outer.modes if m.key == self._growing)
        return ModeSum.combined(parts, self._growing if is_simple else None)

    def curve(self, shift: sympy.Expr) -> ExpCurve:
        """In z. With symbols, it still has the terms that ``rest`` cancels."""
        states = [(ValueAt(state, shift), part) for part, state in _states(self.inner)]
        terms = [(size, ExpPolynomial(self.outer.transform * part)) for size, part in states]
        if self.rest is None:
            return ExpCurve("C", terms)
        total = sympy.Add(*(size * part.factored(self.root) for size, part in states))
        is_simple = self.outer.transform.denominator.diff().remainder(self.root.polynomial())
        absent = [(self.inner, self.inner.transform.denominator.degree)]
        return ExpCurve(
            "C", [*terms, (-total, self.outer)], self.outer if is_simple else None, absent
        )


class ConvolvedAt(Node):
    """``ConvolvedAt(pair, z, shift, k)``: the k-th derivative in z."""

    function: Pair
    is_proved = is_always_proved = True

    def __new__(cls, pair: Pair, z: sympy.Expr, shift: sympy.Expr, k: sympy.Expr) -> sympy.Expr:
        if pair.rest is None and z == 0 and k == 0:
            return sympy.S.Zero
        if pair.rest is None and (shift == 0 or pair.inner.transform.denominator.degree == 1):
            return sympy.Add(
                *(c * ValueAt(f, z) for c, f in pair.curve(shift).derived(int(k)) if c)
            )
        return super().__new__(cls, pair, z, shift, k)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        pair, (z, shift, order) = self.function, self.args
        if symbol in pair.parameters:
            return explicit(self).diff(symbol)
        total = self.func(z, shift, order + 1) * z.diff(symbol)
        if symbol in shift.free_symbols:
            moved = Pair(pair.outer, pair.inner.derivative, pair.rest and pair.rest.derivative)
            total += ConvolvedAt(moved, z, shift, order) * shift.diff(symbol)
        return total

    def _ball(self, values: Values) -> Value:
        pair, (z, shift) = self.function, (balls.evaluate(part, values) for part in self.args[:2])
        if z == 0 and self.args[2] == 0 and not (pair.rest and pair.outer.initial_value):
            return pair.rest.ball(shift) if pair.rest else z
        modes = pair.modes(balls.as_ball(shift))
        for _ in range(self.args[2]):
            modes = modes.derivative()
        return modes(z)

    @property
    def size(self) -> float:
        outer, inner = (
            f.transform.denominator.degree for f in (self.function.outer, self.function.inner)
        )
        return outer * (1 + inner) ** 2 if self.args[1].free_symbols else outer

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        (z, shift, order), rest = arguments, self.function.rest
        curve = self.function.curve(shift)
        found = curve.explicit(z, int(order))
        if rest and rest.transform and curve.parameters:
            for _ in range(order):
                rest = rest.derivative
            found += explicit(ValueAt(rest, shift + z))
        return found

    def decimal(self, digits: int, *arguments: sympy.Expr) -> sympy.Expr:
        if self.args[1].free_symbols:
            return self.named(Legend(self.free_symbols), *arguments)
        return self.function.curve(self.args[1]).decimal(arguments[0], int(self.args[2]), digits)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        pair, (z, shift, order), t = self.function, arguments, legend.symbol("t")
        outer = legend.function("W", pair.outer)
        has_rest = pair.rest is not None and bool(pair.rest.transform)
        if pair.rest and has_rest:
            share = pair.rest.derivative.transform / pair.inner.transform
            whole = legend.function("W", pair.rest * share**-1)
        known = (f"{n}'" for f, n in legend.function_names.items() if f.derivative == pair.inner)
        inner = sympy.Function(next(known, None) or legend.function("g", pair.inner).name)
        y = fresh_symbol("z", self.free_symbols) if order else z
        total = sympy.Integral(outer(y - t) * inner(shift + t), (t, 0, y))
        if pair.rest is not None:
            discounted = sympy.exp(-pair.root.named(legend) * t) * inner(shift + t)
            total -= outer(y) * sympy.Integral(discounted, (t, 0, sympy.oo))
        if has_rest:
            total += share.simplest() * whole(shift + y)
        return sympy.Subs(sympy.Derivative(total, (y, order)), y, z) if order else total
