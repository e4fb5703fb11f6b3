"""Tests of a formula against the generator's equation, by routes that build no formula.

With D = volatility**2/2, the penalty w and the claim density f, the equation is

    D*v'' + (c + interest*x)*v' - (lambda + delta)*v + lambda*(v convolved with f)
        + lambda*E[w(X - x); X > x] = 0.
"""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, TypeVar

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import Substitution, sample_values
from symrisk.errors import ParameterError
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.refine import agree
from symrisk.results.formula import Formula
from symrisk.results.nodes import substitute
from symrisk.surplus.penalty import DEFICIT, Penalty
from symrisk.surplus.process import Insurer, Surplus

_CAPITALS = (sympy.Rational(2, 7), sympy.Rational(13, 7))  # in mean claims
QUADRATURE_BITS = 104
_PANEL_RATIO = 8

Sampled = TypeVar("Sampled", bound=Described)


def agree_at_samples(
    first: sympy.Expr, second: sympy.Expr, points: Substitution, bits: int = 100
) -> bool:
    """To 30 digits by default; other symbols take one arbitrary value each."""
    values = sample_values((first.free_symbols | second.free_symbols) - set(points))
    point = {symbol: balls.rational(value) for symbol, value in points.items()}
    sides = (partial(balls.evaluate, substitute(side, values), point) for side in (first, second))
    return agree(*sides, target_bits=bits)


def sample_of(
    quantity: Sampled, model: Insurer, *small: sympy.Expr
) -> tuple[Sampled, Substitution]:
    """The same quantity with numbers for its symbols, at a profit if one can be found.

    The symbols of each of ``small`` in turn get values far below those before.
    """
    if not quantity.parameters:
        return quantity, {}
    found, first = [], model.sample_values(quantity.parameters)
    for position, rate in enumerate(small, 1):
        first |= {s: first[s] / 16**position for s in rate.free_symbols}
    changes: list[Substitution] = [{}] + [
        {symbol: value * factor}
        for factor in (sympy.Integer(100), sympy.Rational(1, 100))
        for symbol, value in first.items()
    ]
    for values in (first | change for change in changes):
        try:
            found.append((quantity.replaced(values), values))
        except ParameterError:
            continue
        if not model.replaced(values).ruin_is_certain:
            return found[-1]
    if not found:
        raise ParameterError("the check finds no valid numbers for the symbols; use subs first")
    return found[0]


def is_penalty_below_zero(formula: Formula, x: sympy.Symbol, penalty: sympy.Expr) -> bool:
    """``penalty`` is in ``DEFICIT``. Other variables are positive."""
    deficit = sympy.Rational(3, 7)
    below = formula.subs({x: -deficit}).whole
    return agree_at_samples(1 + below, 1 + penalty.xreplace({DEFICIT: deficit}), {})


def solves_by_transform(
    model: Surplus,
    discount: sympy.Expr,
    function: ExpPolynomial,
    penalty: sympy.Expr,
    kernel: RationalFunction,
) -> bool:
    """Exactly, for a constant penalty or a multiple of the deficit.

    ``kernel`` is the claims' transform; it may be a symbol, which then stands for any law.
    """
    premium, intensity, diffusion = map(
        RationalFunction.of, (model.premium, model.intensity, model.volatility**2 / 2)
    )
    start, slope = function.initial_derivatives(2)
    first = function.transform * S - start
    tail = (-kernel + 1) / S
    charge = tail * penalty.xreplace({DEFICIT: 0})
    if penalty.has(DEFICIT):
        mean = tail.at_zero() if not kernel.is_constant else RationalFunction.of(model.claims.mean)
        charge += (mean - tail) / S * penalty.diff(DEFICIT)
    residual = (first * S - slope) * diffusion + first * premium + charge * intensity
    residual += function.transform * (kernel * intensity - intensity - discount)
    return all(c.vanishes for c in residual.numerator.coefficients())


class _Term(NamedTuple):
    """The real part of ``weight * x**power * exp(root*x)``."""

    weight: Value
    power: int
    root: Value


class Equation:
    """For claims with a rational transform, to 30 digits. ``values`` stand for the symbols."""

    def __init__(
        self, model: Surplus, discount: sympy.Expr, penalty: Penalty, values: Substitution
    ) -> None:
        self._model, self._discount, self._penalty, self._values = model, discount, penalty, values
        self._density = ExpPolynomial(model.claims.rational_transform).subs(values)

    def number(self, expr: sympy.Expr) -> Value:
        return balls.number(substitute(expr, self._values))

    def is_solved_by(self, body: sympy.Expr, x: sympy.Symbol) -> bool:
        """At two capitals, with the convolution by quadrature of the formula's own values."""
        body = substitute(body, self._values)
        derivatives = [body, body.diff(x), body.diff(x, 2) if self._model.volatility != 0 else None]
        points = (capital * self._model.claims.mean for capital in _CAPITALS)
        return all(
            agree(partial(self._gain, derivatives, x, point), partial(self._loss, body, x, point))
            for point in points
        )

    def _capital(self, point: sympy.Expr) -> Value:
        """A short rational near the point, the same at every precision."""
        return balls.exact_value(RealBall(float(self.number(point))))

    def _loss(self, body: sympy.Expr, x: sympy.Symbol, point: sympy.Expr) -> Value:
        rate = self.number(self._model.intensity + self._discount)
        return rate * balls.evaluate(body, {x: self._capital(point)})

    def _gain(self, derivatives: list[sympy.Expr], x: sympy.Symbol, point: sympy.Expr) -> Value:
        model, at, density = self._model, self._capital(point), self._density.modes()
        body, slope, bend = derivatives
        income = self.number(model.premium) + self.number(model.interest) * at
        total = income * balls.evaluate(slope, {x: at})
        if bend is not None:
            total += self.number(model.volatility**2 / 2) * balls.evaluate(bend, {x: at})
        value, edges = balls.compiled(body, x), self._edges(at)
        convolution = integral(lambda y: value(at - y) * density(y), edges, QUADRATURE_BITS)
        charge = sum((t.weight * at**t.power * (t.root * at).exp()).real for t in self._charges())
        return total + self.number(model.intensity) * (convolution + charge)

    def _edges(self, end: Value) -> list[Value]:
        """Panels shrink towards both ends, down to the shortest length of the model."""
        model = self._model
        rates = [abs(mode.root) for mode in self._density.modes().modes]
        rates.append(self.number((model.intensity + self._discount) / model.premium))
        if model.volatility != 0:
            rates.append(self.number(2 * model.premium / model.volatility**2))
        depth = max(float(balls.as_ball(1 + rate * end).log()) for rate in rates)
        cuts = [end / _PANEL_RATIO**k for k in range(1, int(depth / math.log(_PANEL_RATIO)))]
        return sorted({0 * end, end, *cuts, *(end - cut for cut in cuts)})

    def _charges(self) -> Iterator[_Term]:
        """E[w(X - x); X > x], by integrating each term of w against each term of the density."""
        for factor, power, growth in self._penalty.terms:
            for _, root, amplitudes, _ in self._density.modes().modes:
                decay = -ComplexBall(root) - self.number(growth)
                for degree, amplitude in enumerate(amplitudes):
                    for k in range(degree + 1):
                        size = math.comb(degree, k) * math.factorial(power + k)
                        weight = self.number(factor) * amplitude * size / decay ** (power + k + 1)
                        yield _Term(weight, degree - k, ComplexBall(root))

    def is_bounded(self, body: sympy.Expr, x: sympy.Symbol, root: sympy.Expr) -> bool:
        """Whether it starts like the solution that lacks the term of this root s. By Gerber and
        Shiu, D*(v'(0) + s*v(0)) + c*v(0) is then lambda times the mean penalty's transform at s."""
        model, start = self._model, substitute(body, {x: sympy.S.Zero})
        left = model.premium * start
        if model.volatility != 0:
            slope = substitute(body.diff(x), {x: sympy.S.Zero})
            left += model.volatility**2 / 2 * (slope + root * start)

        def charge() -> Value:
            s = self.number(root)
            terms = (
                (t.weight * math.factorial(t.power) / (s - t.root) ** (t.power + 1)).real
                for t in self._charges()
            )
            return self.number(model.intensity) * sum(terms)

        return agree(partial(self.number, left), charge)
