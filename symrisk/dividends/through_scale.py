"""The horizontal barrier for any claim law or a Brownian motion, through the scale function."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import sympy

from symrisk.algebra.derivation import Step
from symrisk.algebra.formula import Formula
from symrisk.algebra.nodes import ValueAt
from symrisk.algebra.printing import equation
from symrisk.algebra.symbols import fresh_symbol
from symrisk.dividends.barrier_problem import BarrierProblem
from symrisk.dividends.barrier_values import BarrierValue
from symrisk.dividends.level_scan import LevelScan
from symrisk.dividends.optimal_level import Level, LevelQuantity
from symrisk.errors import ParameterError, shown
from symrisk.precision import balls
from symrisk.precision.balls import Value, Values
from symrisk.precision.context import aiming_at, working_precision
from symrisk.ruin.any_law import ModelFunction, Scale
from symrisk.ruin.penalty import DEFICIT, Penalty
from symrisk.ruin.scale_function import ScaleFunction


class ScaleBarrier(ModelFunction):
    """W and the solution g that a penalty forces."""

    _fields = ("model", "discount", "penalty")
    discount: sympy.Expr
    penalty: Penalty

    @staticmethod
    def of(barrier: BarrierProblem, penalty: Penalty) -> "ScaleBarrier":
        model = barrier.model
        if penalty.expr.has(DEFICIT) and model.claims.mean is sympy.oo:
            raise ParameterError(f"{shown(model.claims)} has an infinite mean, as has the deficit")
        return ScaleBarrier(model=model, discount=barrier.discount, penalty=penalty)

    @cached_property
    def scale(self) -> Scale:
        return Scale(model=self.model, discount=self.discount, ruin=False)

    @cached_property
    def _closed(self) -> ScaleFunction | None:
        rational = self.model.claims._is_rational
        return ScaleFunction(model=self.model, discount=self.discount) if rational else None

    def w(self, x: sympy.Expr, order: int) -> sympy.Expr:
        """A derivative of W, or with a negative order an integral."""
        if self._closed is None:
            return self.scale(x, order)
        function = self._closed.function
        for _ in range(abs(order)):
            function = function.derivative if order > 0 else function.integral()
        return ValueAt(function, x)

    def g(self, x: Any, order: int, w: Callable[[Any, int], Any] | None = None) -> Any:
        """It equals the penalty below 0."""
        w, size = w or self.w, self.penalty.expr
        if not size.has(DEFICIT):
            return size * (int(order == 0) + self.discount * w(x, order - 1))
        drift = self.model.premium - self.model.expected_claims
        return drift * w(x, order - 1) - self.discount * w(x, order - 2) - [x, 1, 0][order]

    def holds(self) -> bool:
        closed = self._closed
        return self.scale.holds() if closed is None else closed.is_solved_by(closed.formula())

    def steps(self, taken: tuple[sympy.Symbol, ...]) -> list[Step]:
        x, y = (fresh_symbol(name, taken) for name in "xy")
        scale = sympy.Function("W")
        way = self._closed.steps() if self._closed else self.scale.steps(scale(x), taken)
        if self.penalty.expr == 0:
            return way
        forced = self.g(
            x, 0, lambda x, k: sympy.Integral((x - y) ** (-k - 1) * scale(y), (y, 0, x))
        )
        explanation = "This solves the same equation, and equals the penalty below 0."
        return [*way, Step("Penalty", explanation, ((equation(sympy.Function("g")(x), forced),),))]

    @cached_property
    def search(self) -> LevelScan:
        return LevelScan(self)


class ScannedLevel(Level):
    __slots__ = ()
    function: ScaleBarrier

    def _ball(self, values: Values) -> Value:
        return self.function.search.level()


class ValueThroughScale(BarrierValue):
    @cached_property
    def _problem(self) -> ScaleBarrier:
        return ScaleBarrier.of(self.barrier, self._penalty)

    def _general(self) -> sympy.Expr:
        (x, b), problem = self.variables, self._problem
        dividends = problem.w(x, 0) / problem.w(b, 1)
        return self._combined(dividends, problem.g(x, 0) - problem.g(b, 1) * dividends)

    def _way(self) -> list[Step]:
        return self._problem.steps(self.parameters)

    def is_solved_by(self, formula: Formula) -> bool:
        x, b = self.variables
        slope = sympy.expand(formula.body.diff(x).xreplace({x: b}))
        return (
            bool(formula.body == self._general() and slope == self._paid) and self._problem.holds()
        )


class LevelThroughScale(LevelQuantity):
    @cached_property
    def _problem(self) -> ScaleBarrier:
        return ScaleBarrier.of(self.barrier, self.penalty)

    def formula(self) -> Formula:
        return Formula(ScannedLevel(self._problem))

    def steps(self) -> list[Step]:
        scale, forced = (sympy.Function(name)(self.label) for name in ("W'", "g'"))
        objective = (1 if self.penalty.expr == 0 else 1 + forced) / scale
        return [
            *self._problem.steps(self.parameters),
            Step(
                "Objective",
                "The value rises and falls with this function of the level. A scan finds its "
                "maxima, at 0, at kinks and where its slope vanishes.",
                ((equation(sympy.Function("H")(self.label), objective),),),
            ),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        """Levels on both sides have to be worse."""
        if self.parameters:
            return formula == self.formula() and self._problem.holds()
        with working_precision(128), aiming_at(30, 10):
            level = balls.evaluate(formula.body, {})
            level = level if balls.is_exact(level) else balls.exact_value(level.mid())
        with working_precision(128), aiming_at(16):
            height = self._problem.search.height
            step = (level + self._problem.search.unit) / 16
            others = [b for b in (level - step, level + step) if b >= 0]
            return not any(height(b) > height(level) for b in others) and self._problem.holds()
