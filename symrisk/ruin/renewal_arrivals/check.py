"""A formula put into the integral equation of the first claim, by quadrature of its own values.

The two integrals, over the wait and over the claim, become one over the surplus after the claim.
Its kernel comes from the two densities alone, so no root or operator of the solution enters.
"""

import math
from collections.abc import Iterator
from functools import partial
from itertools import product
from typing import NamedTuple

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value
from symrisk.precision.context import working_precision
from symrisk.precision.refine import agree
from symrisk.ruin.renewal_arrivals.first_claim import FirstClaim

_BITS = 84
_SHARES = sympy.Rational(1, 8), sympy.Rational(13, 16)
_PANEL_RATIO = 8
_FAR = 2**200


class _Terms(NamedTuple):
    """The sum of ``weight * x**power * exp(root*x)``, with both roots of each conjugate pair."""

    modes: list[tuple[Value, list[Value]]]
    """Each root with its weights, by rising power."""

    @staticmethod
    def of(function: ExpPolynomial) -> "_Terms":
        modes = []
        for _, root, amplitudes, oscillates in function.modes().modes:
            weights = [ComplexBall(a) / (1 + oscillates) for a in amplitudes]
            modes.append((ComplexBall(root), weights))
            modes += [
                (ComplexBall(root).conjugate(), [w.conjugate() for w in weights])
            ] * oscillates
        return _Terms(modes)

    def __call__(self, x: Value) -> RealBall:
        total = ComplexBall(0)
        for root, weights in self.modes:
            factor = ComplexBall(0)
            for weight in reversed(weights):
                factor = factor * x + weight
            total += factor * (root * x).exp()
        return total.real

    def moved(self, start: Value) -> "_Terms":
        """``y -> self(start + y)``."""

        def shifted(root: Value, weights: list[Value]) -> Iterator[Value]:
            for k in range(len(weights)):
                terms = (math.comb(k + j, k) * w * start**j for j, w in enumerate(weights[k:]))
                yield sum(terms) * (root * start).exp()

        return _Terms([(root, list(shifted(root, weights))) for root, weights in self.modes])

    def against(self, other: "_Terms") -> "_Terms":
        """``x -> integral over the half-line of self(y) * other(x + y) dy``."""
        modes = []
        for root, weights in other.modes:
            moments = [
                sum(
                    w * math.factorial(i + j) / (-root - own) ** (i + j + 1)
                    for own, factors in self.modes
                    for i, w in enumerate(factors)
                )
                for j in range(len(weights))
            ]
            found = [ComplexBall(0)] * len(weights)
            for k, j in product(range(len(weights)), repeat=2):
                if k + j < len(weights):
                    found[k] += math.comb(k + j, k) * weights[k + j] * moments[j]
            modes.append((root, found))
        return _Terms(modes)


class IntegralEquation:
    """Of a problem without symbols, to 22 digits."""

    def __init__(self, problem: FirstClaim) -> None:
        self._problem, model = problem, problem.model
        self._claims = ExpPolynomial(model.claims.rational_transform)
        self._waits = ExpPolynomial(model.waits.rational_transform)

    @property
    def length(self) -> sympy.Rational:
        """Two mean claims, as a short rational."""
        return sympy.Rational(f"{2 * float(balls.number(self._problem.model.claims.mean)):.2e}")

    def _in_money(self, function: ExpPolynomial) -> _Terms:
        """A density in time, discounted, as one in the premium that comes in meanwhile."""
        premium, discount = map(balls.number, (self._problem.model.premium, self._problem.discount))
        return _Terms(
            [
                (
                    (root - discount) / premium,
                    [w / premium ** (k + 1) for k, w in enumerate(weights)],
                )
                for root, weights in _Terms.of(function).modes
            ]
        )

    def _charge(self, claims: _Terms) -> _Terms:
        modes = []
        for (_, power, growth), penalty in self._problem.parts:
            terms = [
                (ComplexBall(balls.number(rate)), [*[0] * k, balls.ball_of(factor)])
                for factor, k, rate in penalty.terms
            ]
            for root, weights in _Terms(terms).against(claims).modes:
                modes.append((root + balls.number(growth), [*[0] * power, *weights]))
        return _Terms(modes)

    def _next(self, body: sympy.Expr, symbol: sympy.Symbol, x: Value, b: Value, paid: int) -> Value:
        """The value by way of the first claim; b is None without a barrier."""
        claims, waits = _Terms.of(self._claims), self._in_money(self._waits)
        charge, value = self._charge(claims), balls.compiled(body, symbol)
        down, up = waits.against(claims), claims.against(waits)
        total, late, reached = waits.against(charge)(x), _Terms([]), RealBall(0)
        if b is None:
            decays = ((_BITS + 4 * len(weights)) / -root.real for root, weights in waits.modes)
            end = x + max(decay.mid() for decay in decays)
        else:
            # A claim that comes after the barrier is reached finds the surplus there.
            end, rest, one = b, waits.moved(b - x), _Terms([(ComplexBall(0), [1])])
            late, reached = rest.against(claims), one.against(rest)(0)
            staying = one.against(self._in_money(self._problem.model.waits.rational_tail))(b - x)
            total += reached * charge(b) - rest.against(charge)(b)
            total += paid * balls.number(self._problem.model.premium) * staying

        def integrand(v: RealBall) -> Value:
            kernel = down(x - v) if v < x else up(v - x)
            if b is not None:
                kernel += reached * claims(b - v) - late(b - v)
            return kernel * value(v)

        rate = max(abs(root).mid() for root, _ in (*claims.modes, *waits.modes))
        edges = [RealBall(0), *_graded(RealBall(0), x, rate), *_graded(x, end, rate)]
        return total + integral(integrand, edges, _BITS)

    def is_solved_by(
        self, body: sympy.Expr, x: sympy.Symbol, level: sympy.Rational | None, paid: int = 0
    ) -> bool:
        """At two capitals. On a barrier at ``level``, a unit of premium is worth ``paid``."""
        b = None if level is None else balls.rational(level)
        points = (balls.rational(share * (level or self.length)) for share in _SHARES)
        return all(
            agree(
                partial(balls.evaluate, body, {x: point}),
                partial(self._padded, body, x, point, b, paid),
                target_bits=_BITS - 10,
            )
            for point in points
        )

    def _padded(
        self, body: sympy.Expr, x: sympy.Symbol, point: Value, b: Value, paid: int
    ) -> Value:
        """With room for the end of the integral that is left out."""
        ends = RealBall(point), None if b is None else RealBall(b)
        return self._next(body, x, *ends, paid) * RealBall(1, RealBall((1, 4 - _BITS)))

    def has_bounded_solution(self, body: sympy.Expr, x: sympy.Symbol) -> bool:
        """Far out it vanishes, unless ruin is certain and nothing is discounted."""
        stays = self._problem.discount == 0 and self._problem.model.ruin_is_certain
        with working_precision(512):
            near, far = (
                abs(balls.as_ball(balls.evaluate(body, {x: balls.rational(self.length * k)})))
                for k in (1, _FAR)
            )
            is_tame = far < near.abs_upper() * (2**_BITS if stays else RealBall((1, -_BITS)))
        return bool(is_tame) and self.is_solved_by(body, x, None)


def _graded(low: RealBall, high: RealBall, rate: RealBall) -> list[RealBall]:
    """Edges above the low end. Panels shrink towards both ends, down to the shortest length."""
    depth = int(float((1 + rate * (high - low)).log()) / math.log(_PANEL_RATIO))
    spans = [(high - low) / _PANEL_RATIO**k for k in range(1, depth)]
    return [*(low + span for span in reversed(spans)), *(high - span for span in spans), high]
