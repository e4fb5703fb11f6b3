"""Functions that a formula calls by name, such as the h in h(x)/h'(b)."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import sympy

from symrisk.algebra import closed_form
from symrisk.algebra.closed_form import Wave
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.half_planes import rightmost
from symrisk.algebra.modes import Mode, ModeSum, RootKey, in_doubles, rounded_modes
from symrisk.algebra.symbols import Substitution, fresh_symbol
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls, doubles
from symrisk.precision.balls import BallPolynomial, RealBall, Value, Values
from symrisk.precision.context import wanted_bits, working_bits, working_precision
from symrisk.precision.doubles import Estimate, Estimates
from symrisk.precision.exact import exact
from symrisk.precision.refine import rising_precisions
from symrisk.results.legend import Legend
from symrisk.results.nodes import DominantExponent, Node, explicit, replace_nodes, substitute


class Curve(ABC):
    """A smooth function on the half-line, with all its derivatives."""

    name: str
    size = math.inf

    @property
    @abstractmethod
    def key(self) -> str: ...

    @property
    @abstractmethod
    def parameters(self) -> frozenset[sympy.Symbol]: ...

    @abstractmethod
    def subs(self, values: Substitution) -> Curve: ...

    @abstractmethod
    def taylor(self, x: RealBall, count: int) -> BallPolynomial:
        """So many Taylor coefficients, for every point in the ball."""

    @abstractmethod
    def define(self, legend: Legend) -> None: ...

    def defined(self, legend: Legend) -> str:
        """Its name in this legend, where another curve may have its letter already."""
        if legend.number(self.name, self.key) == 1:
            self.define(legend)
            return self.name
        namesake = copy(self)
        namesake.name = f"{self.name}_{legend.number(self.name, self.key)}"
        namesake.define(legend)
        return namesake.name

    def __call__(self, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        return CurveAt(self, sympy.sympify(x, strict=True), sympy.Integer(order))

    def ball(self, x: Value, order: int) -> Value:
        """A negative order integrates from 0, here by Cauchy's formula and quadrature."""
        if order >= 0:
            return self.taylor(balls.as_ball(x), order + 1)[order] * math.factorial(order)
        area = integral(lambda y: (x - y) ** (-order - 1) * self.ball(y, 0), [0, x], wanted_bits())
        return area / math.factorial(-order - 1)

    def doubles(self, x: Estimate, order: int) -> Estimate:
        return Estimate(np.nan, np.inf)

    def explicit(self, x: sympy.Expr, order: int) -> sympy.Expr:
        """Without a closed form, the named function itself: it has diff, subs and N."""
        return self(x, order)

    def decimal(self, x: sympy.Expr, order: int, digits: int) -> sympy.Expr:
        return self(x, order)

    def diff(self, parameter: sympy.Symbol) -> Curve:
        raise UnsupportedError(
            f"no derivative of {self.name} by the parameter {parameter} is built"
        )


def called(name: str, x: sympy.Expr, order: int, y: sympy.Symbol) -> sympy.Expr:
    """A derivative by primes, or for a negative order an integral over y."""
    if order >= 0:
        return sympy.Function(name + "'" * order)(x)
    kernel = (x - y) ** (-order - 1) / sympy.factorial(-order - 1)
    return sympy.Integral(kernel * sympy.Function(name)(y), (y, 0, x))


class CurveAt(Node):
    """``CurveAt(g, x, k)`` is the k-th derivative of g at x."""

    __slots__ = ()
    is_proved = True
    function: Curve

    @property
    def _order(self) -> int:
        return int(self.args[1])

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        point = self.args[0]
        total = self.function(point, self._order + 1) * point.diff(symbol)
        if symbol in self.function.parameters:
            total += self.function.diff(symbol)(point, self._order)
        return total

    def _ball(self, values: Values) -> Value:
        return self.function.ball(balls.evaluate(self.args[0], values), self._order)

    def _doubles(self, values: Estimates) -> Estimate:
        return self.function.doubles(doubles.estimate(self.args[0], values), self._order)

    def _called(self, point: sympy.Expr, name: str = "") -> sympy.Expr:
        y = fresh_symbol("y", self.free_symbols)
        return called(name or self.function.name, point, self._order, y)

    def written(self) -> sympy.Expr:
        return self._called(self.args[0])

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.function.explicit(arguments[0], self._order)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return self._called(arguments[0], self.function.defined(legend))

    @property
    def size(self) -> float:
        return self.function.size

    def decimal(self, digits: int, *arguments: sympy.Expr) -> sympy.Expr:
        return self.function.decimal(arguments[0], self._order, digits)


Term = tuple[sympy.Expr, ExpPolynomial]


class ExpCurve(Curve):
    """A linear combination of exponential polynomials, with any constants as coefficients.

    ``cancelled`` is a function whose dominant exponent is known to cancel in the sum. That term is
    left out: far out, it would otherwise swamp all others with its rounding error. ``ruled_out``
    does the same for so many of the rightmost roots of each of some functions.
    """

    is_its_sum = True
    """False for a subclass that leaves out terms which do not cancel."""

    def __init__(
        self,
        name: str,
        terms: Sequence[Term],
        cancelled: ExpPolynomial | None = None,
        ruled_out: Sequence[tuple[ExpPolynomial, int]] = (),
    ) -> None:
        self.name, self.terms, self._cancelled = name, tuple(terms), cancelled
        self._ruled_out = tuple(ruled_out)
        self._modes: dict[tuple[int, int], ModeSum] = {}
        self._double_modes: dict[int, list[Mode] | None] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.name, self.terms, self._cancelled, self._ruled_out)

    @cached_property
    def key(self) -> str:
        # Nodes inside a coefficient print as their formulas, so they are added by key.
        inner = sorted(node.function.key for c, _ in self.terms for node in c.atoms(Node))
        return str([self.name, *inner, *((_shape(c), f.key) for c, f in self.terms)])

    @cached_property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return frozenset().union(*(c.free_symbols | f.parameters for c, f in self.terms))

    @property
    def size(self) -> float:  # type: ignore[override]
        return max(function.transform.denominator.degree for _, function in self.terms)

    def subs(self, values: Substitution) -> Curve:
        if self.parameters.isdisjoint(values):
            return self
        terms = [(substitute(c, values), f.subs(values)) for c, f in self.terms]
        ruled_out = [(function.subs(values), count) for function, count in self._ruled_out]
        return type(self)(
            self.name, terms, self._cancelled and self._cancelled.subs(values), ruled_out
        )

    def diff(self, parameter: sympy.Symbol) -> Curve:
        terms = [(c, f.diff(parameter)) for c, f in self.terms]
        terms += [(c.diff(parameter), f) for c, f in self.terms if parameter in c.free_symbols]
        return ExpCurve(f"{self.name}_p", terms, self._cancelled, self._ruled_out)

    def derived(self, order: int) -> list[Term]:
        terms = list(self.terms)
        for _ in range(abs(order)):
            terms = [(c, f.derivative if order > 0 else f.integral()) for c, f in terms]
        return terms

    @property
    def has_absent_terms(self) -> bool:
        return bool(self._cancelled or self._ruled_out)

    @cached_property
    def _absent(self) -> set[RootKey]:
        keys = {(DominantExponent(self._cancelled).polynomial(), 0)} if self._cancelled else set()
        for function, count in self._ruled_out:
            for bits in rising_precisions(32):
                with working_precision(bits):
                    if modes := rightmost(function, count):
                        break
            else:
                raise PrecisionError("the growing terms cannot be told from the others")
            keys |= {mode.key for mode in modes}
        return keys

    def modes(self, order: int = 0) -> ModeSum:
        key = (working_bits(), order)
        if key not in self._modes:
            if order > 0:
                self._modes[key] = self.modes(order - 1).derivative()
            else:
                terms = [(balls.evaluate(c, {}), f.modes()) for c, f in self.derived(order)]
                modes = ModeSum.combined(terms).modes
                self._modes[key] = ModeSum(m for m in modes if m.key not in self._absent)
        return self._modes[key]

    def taylor(self, x: RealBall, count: int) -> BallPolynomial:
        return self.modes().taylor(x, count)

    def ball(self, x: Value, order: int) -> Value:
        if x == 0:
            return sum(balls.evaluate(c, {}) * f.ball(x) for c, f in self.derived(order))
        return self.modes(order)(x)

    def doubles(self, x: Estimate, order: int) -> Estimate:
        if order not in self._double_modes:
            self._double_modes[order] = rounded_modes(lambda: self.modes(order))
        return in_doubles(self._double_modes[order], x)

    def waves(self, order: int) -> list[Wave]:
        merged: dict[RootKey, Wave] = {}
        for factor, function in self.derived(order):
            for group in function.groups:
                for index, wave in enumerate(closed_form.waves(group)):
                    old = merged.get((group.polynomial, index), wave._replace(cosine=[], sine=[]))
                    cosine, sine = (
                        [a + factor * b for a, b in zip_longest(*parts, fillvalue=sympy.S.Zero)]
                        for parts in ((old.cosine, wave.cosine), (old.sine, wave.sine))
                    )
                    merged[group.polynomial, index] = wave._replace(cosine=cosine, sine=sine)
        return [wave for key, wave in merged.items() if key not in self._absent]

    def explicit(self, x: sympy.Expr, order: int) -> sympy.Expr:
        if self.parameters:
            return sympy.Add(
                *(explicit(c) * closed_form.explicit(f, x) for c, f in self.derived(order))
            )
        return sympy.Add(*(wave.mapped(explicit).at(x) for wave in self.waves(order)))

    def decimal(self, x: sympy.Expr, order: int, digits: int) -> sympy.Expr:
        return closed_form.decimal(self.waves(order), lambda: self.modes(order), x, digits)

    def define(self, legend: Legend) -> None:
        y = legend.variable()

        def write() -> sympy.Expr:
            groups = (group for _, function in self.terms for group in function.groups)
            if len(self.terms) > 1 and not self.parameters and all(g.degree <= 2 for g in groups):
                return sympy.Add(*(w.mapped(_in_radicals).at(y) for w in self.waves(0)))
            legend.name_roots(function for _, function in self.terms)
            terms = [(_named_factor(legend, factor), function) for factor, function in self.terms]
            cancelled = DominantExponent(self._cancelled).polynomial() if self._cancelled else None
            return legend.combination(terms, y, cancelled)

        legend.define(sympy.Function(self.name)(y), write)
        if [factor for factor, _ in self.terms] == [1]:
            legend.function_names[self.terms[0][1]] = self.name


def _named_factor(legend: Legend, factor: sympy.Expr) -> sympy.Expr:
    written = replace_nodes(factor, lambda node, *parts: node.named(legend, *parts))
    if written.is_Atom:
        return written
    legend.define(name := legend.numbered("K", written), lambda: written)
    return name


def _in_radicals(number: sympy.Expr) -> sympy.Expr:
    return exact(explicit(number), "an amplitude")


def _shape(expr: sympy.Expr) -> str:
    """A text that tells expressions apart, however long their numbers."""
    if expr.is_Rational:
        return f"{expr.p:x}/{expr.q:x}"
    return (
        f"{type(expr).__name__}({','.join(map(_shape, expr.args))})"
        if expr.args or isinstance(expr, Node)
        else sympy.srepr(expr)
    )
