"""With interest, the solutions are power series; G is the unforced one with G(0) = 1.

No exponent singles out the bounded solution, so a limit does: it is g - G*lim(g/G).
"""

import math
from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.special import RegularisedGamma
from symrisk.numerics.zeros import Taylor
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import unproved, working_bits
from symrisk.precision.refine import refine, sign_of
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import NumberNode, substitute
from symrisk.results.printing import equation
from symrisk.surplus.check import agree_at_samples, sample_of
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.interest.curve import InterestCurve
from symrisk.surplus.penalty import NONE, Penalty
from symrisk.surplus.process import Surplus
from symrisk.surplus.scale import AnalyticScale, Symbols

_CHECKED_BITS = 38
_FLOORS = (0, 4, 32, 256, 2048)  # in mean claims, above the capital whose interest breaks even


class LimitAtInfinity(NumberNode):
    """Of an undiscounted G, or of g/G for a forced curve g."""

    is_proved = True
    function: InterestCurve

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self.function.diff(symbol)(sympy.oo)

    def written(self) -> sympy.Expr:
        return sympy.Symbol("K") if self.function.penalty else sympy.Function("G")(sympy.oo)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        self.function.define(legend)
        if not self.function.penalty:
            return self.written()
        if legend.is_new("K"):
            legend.add(legend.symbol("K"), "is the limit of `g/G` at infinity")
        return legend.symbol("K")

    def _ball(self, values: Values) -> Value:
        curve = self.function
        # Only true phases bound the penalty at ruin by its means over their rests.
        has_phases = all(sign_of(start) >= 0 for start in curve.model.claims.phases().initial)
        limit = _limit(curve, working_bits())
        is_bound = has_phases or not curve.penalty or curve.penalty.is_constant
        return limit if is_bound else unproved(limit)


def _far_capital(model: Surplus, bits: int) -> sympy.Expr:
    """One from which ruin has a probability below ``2**-bits``.

    To be ruined from far out, the surplus has to fall to some floor first. Above that floor its
    income is at least what it earns there, so Lundberg's bound for that income holds.
    """
    mean = model.claims.mean
    even = DOUBLES.number((model.expected_claims - model.premium) / model.interest / mean)
    floors = ((max(0, math.ceil(even)) + steps) * mean for steps in _FLOORS)
    rates, loss = ((floor, _decay(model, floor)) for floor in floors), (bits + 1) * math.log(2)
    return min((floor + sympy.Rational(loss / rate) for floor, rate in rates if rate), key=float)


@lru_cache(maxsize=32)
def _limit(curve: InterestCurve, bits: int) -> Value:
    model, ruin = curve.model, RealBall((1, -bits))
    end = balls.number(_far_capital(model, bits))
    if curve.penalty is None:
        return curve.ball(end, 0) / (1 - ruin.union(0))
    most = sum(abs(balls.number(rest)) for term in curve.rests for rest in term)
    left = RealBall(0, (ruin * most).abs_upper())
    return (curve.ball(end, 0) + left) / InterestCurve(model, curve.discount).ball(end, 0)


def _decay(model: Surplus, floor: sympy.Expr) -> float:
    """A little less than the adjustment coefficient for the income at the floor; 0 without one."""
    income = model.premium + model.interest * floor
    plain = model.having(premium=income, interest=sympy.S.Zero)
    if plain.ruin_is_certain:
        return 0.0
    coefficient = ClosedScale(model=plain, discount=sympy.S.Zero).adjustment_coefficient
    return max(float(balls.ball_of(coefficient).lower()) * (1 - 1e-9), 0.0)


class InterestScale(AnalyticScale):
    names = "G", "g"

    @cached_property
    def _curves(self) -> Callable[[Penalty | None], InterestCurve]:
        return cache(partial(InterestCurve, self.model, self.discount))

    @property
    def curve(self) -> InterestCurve:
        return self._curves(None)

    def __call__(self, x: sympy.Expr) -> sympy.Expr:
        return self.curve(x) / self.model.premium

    def forced(self, penalty: Penalty) -> InterestCurve:
        return self._curves(penalty)

    def bounded(self, penalty: Penalty, x: sympy.Expr) -> sympy.Expr:
        if self.discount == 0 and penalty.is_constant:
            return penalty.expr * self.ruin(x)
        return self.forced(penalty)(x) - LimitAtInfinity(self.forced(penalty)) * self.curve(x)

    def ruin(self, u: sympy.Expr) -> sympy.Expr:
        """For exponential claims it is Segerdahl's quotient of gamma tails."""
        model = self.model
        if not model.has_two_roots:
            return 1 - self.curve(u) / LimitAtInfinity(self.curve)
        shape, origin = model.intensity / model.interest, model.premium / model.interest
        tail, mean = partial(RegularisedGamma, evaluate=False), model.claims.mean
        return tail(shape, (origin + u) / mean, 1) / tail(shape + 1, origin / mean, 1)

    def taylor(self, penalty: Penalty | None) -> Taylor:
        return self._curves(penalty).taylor

    def initial_derivatives(self, penalty: Penalty | None, count: int) -> list[RationalFunction]:
        return self._curves(penalty).initial_derivatives(count)

    def transform(self, s: sympy.Symbol, of_ruin: bool = False) -> None:
        return None

    def _method_steps(self, unknown: sympy.Expr, taken: Symbols) -> list[Step]:
        return self.curve.steps(unknown, taken)

    def bounded_step(self, penalty: Penalty, unknown: sympy.Expr, taken: Symbols) -> Step:
        why = "Ruin gets ever less likely as the capital grows, which fixes the multiple of `G`."
        return Step("Boundary condition", why, ((equation(unknown.func(sympy.oo), 0),),))

    def is_solution(self, formula: Formula, x: sympy.Symbol, penalty: Penalty | None) -> bool:
        """The equation, and the start of W or the limit far out."""
        sample, values = sample_of(self, self.model)
        values = sample.model.sample_values(penalty.parameters if penalty else ()) | values
        body, model = substitute(formula.body, values), sample.model
        if not sample.solves(body, x, penalty.replaced(values) if penalty else NONE):
            return False
        start = substitute(body, {x: sympy.S.Zero})
        if penalty is None:
            return agree_at_samples(start, 1 / model.premium, {})
        far = substitute(body / start, {x: _far_capital(model, 2 * _CHECKED_BITS)})
        ratio = float(refine(partial(balls.number, 1 + far), 50))
        return abs(ratio - 1) < 2.0**-_CHECKED_BITS
