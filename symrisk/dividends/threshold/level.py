"""The best threshold: the global minimum of h, by the searches of the horizontal barrier.

With A(b) for ``ahead`` of W, h is a multiple of A'. Since W' >= Phi*W, and A increases, no level
beyond b has an A' below Phi*A(b); that ends the search.
"""

from functools import cache, cached_property

import sympy

from symrisk.algebra import convolution
from symrisk.dividends.horizontal.level import Level, LevelProblem, SmoothLevel
from symrisk.dividends.horizontal.proved_level import LevelSearch
from symrisk.dividends.horizontal.scan.objective import LevelObjective, Orders, Station
from symrisk.dividends.horizontal.scan.stations import LevelScan
from symrisk.dividends.levels import ZERO, BestLevel
from symrisk.dividends.threshold.on_grid import GridSearch
from symrisk.dividends.threshold.problem import ThresholdProblem
from symrisk.dividends.threshold.values import ThresholdDividends
from symrisk.errors import ParameterError
from symrisk.numerics.maxima import Objective
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.printing import equation
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.penalty import NONE

_B = sympy.Dummy("b")
_CROWDED = 50  # kinks


class _Search(LevelSearch):
    _scale: ClosedScale

    def __init__(self, problem: ThresholdProblem) -> None:
        assert isinstance(problem.scale, ClosedScale)
        super().__init__(problem.scale, NONE)
        self._rate = problem.above.leading_exponent

    def _objective(self) -> Objective:
        curve = convolution.ahead(self._scale.function.modes(), balls.number(self._rate))
        growth = curve.growing.root
        return Objective(curve.taylor, None, lambda b, best: bool(best * growth * curve(b) > 1))

    def flatness(self) -> int:
        return 0  # more precision decides the slope at 0, unless it is exactly 0


class _Objective(LevelObjective):
    """A takes the place of W. Its slope is continuous, so no atom is a candidate by itself."""

    grid = None
    spare_bits = 4

    def __init__(self, problem: ThresholdProblem) -> None:
        super().__init__(problem.scale, NONE)
        self._problem, self._rate, self.atoms = problem, problem.above.leading_exponent, {}

    def orders(self, b: Value) -> Orders:
        @cache
        def derivative(order: int) -> Value:
            if order < 2:
                return balls.evaluate(self._problem.scale.ahead(self._rate, _B, order), {_B: b})
            return balls.number(self._rate) * derivative(1) - self.scale(b, 1)

        return derivative

    def surplus_gain(self, end: Value, w: Orders, best: Value) -> RealBall:
        return best * balls.ball_of(self._problem.scale.leading_exponent) * w(0) - 1

    def slope_jumps(self, end: Value) -> set[Value]:
        return {size for size in map(balls.number, self.kinks) if size <= end}

    def _station(self, b: Value, bits: int) -> Station:
        w = self.orders(b)
        return Station(b, *(balls.as_ball(f(b, w)) for f in (self.height, self.slope)))


class _Problem(LevelProblem):
    _fields = ("barrier",)
    barrier: ThresholdProblem

    @cached_property
    def search(self) -> LevelSearch | LevelScan | GridSearch:  # type: ignore[override]
        if isinstance(self.barrier.scale, ClosedScale):
            return _Search(self.barrier)
        objective = _Objective(self.barrier)
        is_crowded = objective.scale.is_data and objective.law.kink_count > _CROWDED
        return GridSearch(self.barrier) if is_crowded else LevelScan(objective)

    def objective(self, b: sympy.Expr) -> sympy.Expr:
        return 1 / self.barrier.cost_of_waiting(b)

    def slope(self, b: sympy.Expr) -> sympy.Expr:
        return self.barrier.scale.exactly(b, 1) - self.barrier.cost_of_waiting(b)


class OptimalThreshold(BestLevel):
    barrier: ThresholdProblem

    @property
    def _value(self) -> ThresholdDividends:
        return ThresholdDividends(barrier=self.barrier)

    def formula(self) -> Formula:
        problem = self.barrier
        if problem.discount == 0:
            raise ParameterError("the best level needs a positive discount, got 0")
        if (level := problem.scale.inflection(problem.above.leading_exponent)) is not None:
            is_open = Case(sympy.nan, problem.model.premium, problem.rate, strict=False)
            return Formula.of(level, is_open, Case(ZERO, level, ZERO, strict=False))
        node = SmoothLevel if isinstance(problem.scale, ClosedScale) else Level
        level = node(_Problem(barrier=problem))
        search = None if problem.parameters else level.function.search
        return Formula(ZERO if isinstance(search, LevelSearch) and search.is_zero else level)

    def reserve_names(self, legend: Legend) -> None:
        self._value.reserve_names(legend)

    def _objective_step(self) -> Step:
        b, t, rho = self.label, self._symbol("t"), self._symbol("rho")
        mean = sympy.Integral(sympy.exp(-rho * t) * sympy.Function("W'")(b + t), (t, 0, sympy.oo))
        why = (
            r"Below the level the dividends are `W(x)/h(b)`, where `\rho` is the largest root for "
            "the lower premium. The local minima of `h`, 0 included, are compared, up to a level "
            "beyond which a bound rules out anything better."
        )
        return Step("Objective", why, ((equation(sympy.Function("h")(b), rho * mean),),))
