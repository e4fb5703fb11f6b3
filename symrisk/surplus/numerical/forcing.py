"""A solution that a penalty forces, from the scale function alone.

Write K(s) = kappa(s) - delta. The solution that is exp(theta*x) below 0 has the transform

    1/(s - theta) - K(theta)/((s - theta)*K(s))

(Ivanovs and Palmowski's Z), and a power of the deficit differentiates that by -theta. So each
solution is p + B(d/dx) applied to W: the penalty's own formula p, continued above 0, and a sum of
weights over powers of s - theta. The bounded one adds the constant that makes B vanish at the
leading exponent, where 1/K has its pole.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import sympy

from symrisk.errors import ParameterError, shown
from symrisk.laws.numerics import is_heavy, numeric_law
from symrisk.numerics.transforms import Line
from symrisk.precision import balls
from symrisk.precision.balls import Value, number
from symrisk.precision.refine import possible_signs
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.numerical.roots import ExponentAt, leading_exponent
from symrisk.surplus.penalty import DEFICIT, Penalty, require_slower
from symrisk.surplus.process import Surplus

Reader = Callable[[sympy.Expr], Value]


class Pole(NamedTuple):
    """``weight / (s - place)**order``."""

    weight: sympy.Expr
    order: int
    place: sympy.Expr = sympy.S.Zero


def summed(poles: Sequence[Pole], s: Value) -> Value:
    return sum(weight / (s - place) ** order for weight, order, place in poles)


def along(poles: Sequence[Pole], line: Line) -> list[Value]:
    numbers = [Pole(number(weight), order, number(place)) for weight, order, place in poles]
    return [summed(numbers, s) for s in line.points()]


class Forcing(NamedTuple):
    """The solution with the transform ``own + factor/K``. By default it is W."""

    penalty: sympy.Expr = sympy.S.Zero
    own: Sequence[Pole] = ()
    factor: Sequence[Pole] = (Pole(sympy.S.One, 0),)

    @property
    def is_polynomial(self) -> bool:
        """Then the solution needs only W and its repeated integrals."""
        return all(pole.place == 0 for pole in self.factor)

    def continued(self, x: Value, order: int, read: Reader = number) -> Value:
        """A derivative of p, or an integral from 0 of a polynomial p."""
        if not self.is_polynomial:
            return balls.evaluate(self.penalty.diff(DEFICIT, order), {DEFICIT: -x}) * (-1) ** order
        powers = ((read(weight), n - 1 - order) for weight, n, _ in self.own)
        return sum(weight * x**k / math.factorial(k) for weight, k in powers if k >= 0)

    def from_scale(
        self, x: Value, order: int, w: Callable[[int], Value], read: Reader = number
    ) -> Value:
        """From W's derivatives at x, by order. ``read`` converts the constants."""
        terms = (read(weight) * w(order - n) for weight, n, _ in self.factor)
        return self.continued(x, order, read) + sum(terms)

    def at_zero(self, order: int, w: Callable[[int], Value]) -> Value:
        """There the series of each pole in 1/s ends, since W's integrals are 0."""
        total = self.continued(balls.rational(0), order)
        for weight, n, place in self.factor:
            for i in range(order - n + 1 if n else 1):
                total += number(weight * sympy.binomial(n + i - 1, i) * place**i) * w(order - n - i)
        return total


def coefficient(model: Surplus, discount: sympy.Expr, theta: sympy.Expr, k: int) -> sympy.Expr:
    """Of K's Taylor series at theta."""
    if theta != 0:
        derivative = ExponentAt(ModelFunction(model=model), theta, sympy.Integer(k))
        return derivative / math.factorial(k) - discount * int(k == 0)
    if k and model.claims.moment(k) is sympy.oo:
        moment = f"moment of order {k}, so this penalty has no finite mean"
        lack = "mean, as has the deficit" if k == 1 else moment
        raise ParameterError(f"{shown(model.claims)} has an infinite {lack}")
    local = (-discount - model.intensity, model.premium, model.volatility**2 / 2, 0)[min(k, 3)]
    return local + (-1) ** k * model.intensity * model.claims.moment(k) / math.factorial(k)


def forcing(
    model: Surplus, discount: sympy.Expr, penalty: Penalty, leading: sympy.Expr | None = None
) -> Forcing:
    """With the leading exponent, the bounded solution."""
    own, factor, constant, claims = [], [], sympy.S.Zero, model.claims
    for size, k, growth in penalty.terms:
        if possible_signs(growth) == {1} and (is_heavy(claims) or not claims.parameters):
            if not (is_heavy(claims) or growth.free_symbols):
                numeric_law(claims).require_listed(float(growth))
            rate = 0.0 if is_heavy(claims) else numeric_law(claims).moment_rate
            if rate < math.inf:
                require_slower(growth, sympy.Rational(f"{rate:.15g}"))
        theta, weight = -growth, size * (-1) ** k * math.factorial(k)
        own.append(Pole(weight, k + 1, theta))
        poles = [
            Pole(-weight * coefficient(model, discount, theta, j), k + 1 - j, theta)
            for j in range(k + 1)
        ]
        factor += poles
        if leading == theta:
            constant -= weight * coefficient(model, discount, theta, k + 1)
        elif leading is not None:
            constant -= summed(poles, leading)
    return Forcing(penalty.expr, own, [p for p in (Pole(constant, 0), *factor) if p.weight != 0])


def bounded_forcing(model: Surplus, discount: sympy.Expr, penalty: Penalty | None) -> Forcing:
    """Without a penalty, that of W."""
    if not penalty:
        return Forcing()
    return forcing(model, discount, penalty, leading_exponent(model, discount))
