"""Ruin when the surplus earns interest: survival is G(u)/G(infinity), without discounting."""

import math
from functools import cached_property, lru_cache, partial

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.special import RegularisedGamma
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import working_bits
from symrisk.precision.refine import refine
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import DominantExponent, NumberNode
from symrisk.results.printing import equation
from symrisk.ruin.probability import SURVIVAL, EitherProbability, RuinProbability
from symrisk.surplus import steps
from symrisk.surplus.check import Equation, is_penalty_below_zero, sample_of
from symrisk.surplus.interest.curve import InterestCurve
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.process import Surplus

_LIMIT_BITS, _MOST_DOUBLINGS = 38, 60  # for the check


class LimitAtInfinity(NumberNode):
    """Of an undiscounted ``InterestCurve``."""

    __slots__ = ()
    is_proved = True
    function: InterestCurve

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self.function.diff(symbol)(sympy.oo)

    def written(self) -> sympy.Expr:
        return sympy.Function(self.function.name)(sympy.oo)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        self.function.define(legend)
        return self.written()

    def _ball(self, values: Values) -> Value:
        return _limit(self.function, working_bits())


@lru_cache(maxsize=32)
def _limit(curve: InterestCurve, bits: int) -> Value:
    """To be ruined from far out, the surplus has to fall to some floor first. Above that floor
    its income is at least what it earns there, so Lundberg's bound for that income holds."""
    model, needed = curve.model, bits * math.log(2)
    mean = model.claims.mean
    even = float(
        balls.evaluate((model.expected_claims - model.premium) / model.interest / mean, {})
    )
    floors = [max(0, math.ceil(even)) + steps for steps in (0, 4, 32, 256, 2048)]
    ends = [
        (floor * mean + sympy.Rational(needed / rate), rate)
        for floor in floors
        if (rate := _decay(model, floor * mean))
    ]
    end, _ = min(ends, key=lambda pair: float(pair[0]))
    value = curve.ball(balls.evaluate(end, {}), 0)
    return value / (1 - RealBall(0).union((-RealBall(needed)).exp() * 2))


def _decay(model: Surplus, floor: sympy.Expr) -> float:
    """A little less than the adjustment coefficient for the income at the floor; 0 without one."""
    plain = type(model)(
        **{**model._arguments(), "premium": model.premium + model.interest * floor, "interest": 0}
    )
    if plain.ruin_is_certain:
        return 0.0
    coefficient = balls.evaluate(-DominantExponent(RuinProbability(model=plain).ruin), {})
    return max(float(balls.as_ball(coefficient).lower()) * (1 - 1e-9), 0.0)


class RuinWithInterest(EitherProbability):
    @cached_property
    def _curve(self) -> InterestCurve:
        return InterestCurve(self.model, sympy.S.Zero)

    def _side(self, ruin: sympy.Expr) -> sympy.Expr:
        return 1 - ruin if self.survival else ruin

    def formula(self) -> Formula:
        (u,), model = self.variables, self.model
        if self._curve.operator.annihilator.symbol.degree == 1:
            shape, origin = model.intensity / model.interest, model.premium / model.interest
            tail = partial(RegularisedGamma, evaluate=False)
            ruin = tail(shape, (origin + u) / model.claims.mean, 1) / tail(
                shape + 1, origin / model.claims.mean, 1
            )
        else:
            ruin = 1 - self._curve(u) / LimitAtInfinity(self._curve)
        return Formula.of(self._side(ruin), Case(self._side(sympy.S.One), u, sympy.S.Zero))

    def steps(self) -> list[Step]:
        (u,), curve = self.variables, sympy.Function("G")
        return [
            steps.model_step(self.model, self._symbol("s")),
            *self._curve.steps(u, self.parameters),
            Step(
                "Boundary condition",
                "With interest any premium will do: survival tends to 1 as the capital grows.",
                ((equation(SURVIVAL(u), curve(u) / curve(sympy.oo)),),),
            ),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        """The equation, the value below 0, and the limit far out."""
        sample, values = sample_of(self, self.model)
        (u,), model, formula = self.variables, sample.model, formula.subs(values)
        ruined = sympy.Integer(not self.survival)
        equation = Equation(model, sympy.S.Zero, Penalty(expr=ruined), {})
        survival = formula.body if self.survival else 1 - formula.body
        return (
            is_penalty_below_zero(formula, u, ruined)
            and equation.is_solved_by(formula.body, u)
            and _tends_to_one(survival, u, -1 / DominantExponent(model.claims.rational_tail))
        )


def _tends_to_one(survival: sympy.Expr, u: sympy.Symbol, length: sympy.Expr) -> bool:
    """Doubles the capital, from the length of the slowest claims, until survival stops rising."""
    capital, before = balls.rational(sympy.Rational(DOUBLES.number(length))), RealBall(0)
    for _ in range(_MOST_DOUBLINGS):
        value = refine(partial(balls.evaluate, survival, {u: capital}), _LIMIT_BITS + 8)
        if not value > before * (1 + 2.0**-_LIMIT_BITS):
            break
        capital, before = 2 * capital, value
    return bool(abs(value - 1) < 2.0 ** (4 - _LIMIT_BITS))
