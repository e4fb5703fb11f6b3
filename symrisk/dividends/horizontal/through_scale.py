"""The horizontal barrier for any claim law or a Brownian motion, through the scale function."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import fresh_symbol
from symrisk.dividends.horizontal.level import Level, LevelQuantity, LevelSearch
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.dividends.horizontal.scan.objective import LevelObjective, Orders
from symrisk.dividends.horizontal.scan.stations import LevelScan
from symrisk.dividends.horizontal.values import BarrierValue
from symrisk.errors import ParameterError, shown
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import aiming_at, working_precision
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.nodes import Node, ValueAt
from symrisk.results.printing import equation
from symrisk.ruin.scale_function import ScaleFunction
from symrisk.surplus.check import solves_by_transform
from symrisk.surplus.numerical.scale import ModelFunction, Scale
from symrisk.surplus.penalty import DEFICIT, Penalty

_KERNEL = sympy.Dummy("fhat")
_OFF_THE_KINKS = 0.8414709848  # a share of the claims' length, at which W is checked
# A central difference is off by the square of its step, and loses that step's bits.
_DIFFERENCE_STEP, _DIFFERENCE_BITS, _DIFFERENCE_TOLERANCE = balls.rational(2) ** -20, 56, 1e-9
# Data have too few digits for differences, and are held against the bounds of a grid.
_MOST_SMOOTH_DELAYS, _CROWDED_BITS, _CHECK_CELLS = 12, 16, 2_048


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
        rational = self.model.claims.is_rational
        return ScaleFunction(model=self.model, discount=self.discount) if rational else None

    def w(self, x: sympy.Expr, order: int) -> sympy.Expr:
        """A derivative of W, or with a negative order an integral."""
        if self._closed is None:
            return self.scale(x, order)
        function = self._closed.function
        for _ in range(abs(order)):
            function = function.derivative if order > 0 else function.integral()
        return ValueAt(function, x)

    def g(
        self, x: Any, order: int, w: Orders, read: Callable[[sympy.Expr], Any] = lambda e: e
    ) -> Any:
        """A derivative of g, which equals the penalty below 0; ``read`` converts the constants."""
        size, discount = self.penalty.expr, read(self.discount)
        if size == 0:
            return 0
        if not size.has(DEFICIT):
            return read(size) * (int(order == 0) + discount * w(order - 1))
        drift = read(self.model.premium - self.model.expected_claims)
        return drift * w(order - 1) - discount * w(order - 2) - [x, 1, 0][order]

    def holds(self) -> bool:
        """Whether W solves its equation, and its derivative and integrals are those of W."""
        numeric, objective = self.scale.numeric, self._objective
        x = balls.exact_value(RealBall(float(objective.length) * _OFF_THE_KINKS))
        if numeric.grid and len(objective.law.delays) > _MOST_SMOOTH_DELAYS:
            with working_precision(128), aiming_at(_CROWDED_BITS):
                bounds = {k: numeric.grid.on_grid(x, k, _CHECK_CELLS) for k in (1, -1, -2)}
                fit = all(abs(numeric(x, k) - v).lower() <= e for k, (v, e) in bounds.items())
            return fit and self.scale.holds()
        step = x * _DIFFERENCE_STEP
        with working_precision(4 * _DIFFERENCE_BITS), aiming_at(_DIFFERENCE_BITS):
            ratios = [
                (numeric(x + step, k - 1) - numeric(x - step, k - 1)) / (2 * step * numeric(x, k))
                for k in ((1, 0, -1) if self.penalty.expr != 0 else (1,))
            ]
            fit = not any(abs(ratio - 1) > _DIFFERENCE_TOLERANCE for ratio in ratios)
        return fit and self.scale.holds()

    @cached_property
    def _objective(self) -> LevelObjective:
        return LevelObjective(self.scale.numeric, self.g)

    def steps(self, taken: tuple[sympy.Symbol, ...]) -> list[Step]:
        x, y = (fresh_symbol(name, taken) for name in "xy")
        scale = sympy.Function("W")
        way = self._closed.steps() if self._closed else self.scale.steps(scale(x), taken)
        if self.penalty.expr == 0:
            return way
        forced = self.g(x, 0, lambda k: sympy.Integral((x - y) ** (-k - 1) * scale(y), (y, 0, x)))
        explanation = "This solves the same equation, and equals the penalty below 0."
        return [*way, Step("Penalty", explanation, ((equation(sympy.Function("g")(x), forced),),))]

    @cached_property
    def search(self) -> LevelSearch | LevelScan:
        if self._closed is None:
            return LevelScan(self._objective)
        return LevelSearch(BarrierProblem(self.model, discount=self.discount), self.penalty)


class SearchedLevel(Level):
    __slots__ = ()
    function: ScaleBarrier

    def _ball(self, values: Values) -> Value:
        return self.function.search.ball()


class ValueThroughScale(BarrierValue):
    @cached_property
    def _problem(self) -> ScaleBarrier:
        return ScaleBarrier.of(self.barrier, self._penalty)

    def _general(self) -> sympy.Expr:
        (x, b), problem = self.variables, self._problem
        dividends = problem.w(x, 0) / problem.w(b, 1)
        at_x, slope = problem.g(x, 0, partial(problem.w, x)), problem.g(b, 1, partial(problem.w, b))
        return self._combined(dividends, at_x - slope * dividends)

    def _way(self) -> list[Step]:
        return self._problem.steps(self.parameters)

    def _solves_equation(self, body: sympy.Expr) -> bool:
        """Without a closed form: exactly, for any W with the transform 1/(kappa - discount)."""
        model, discount = self.barrier.model, self.barrier.discount
        if model.claims.is_rational:
            return super()._solves_equation(body)
        function = self._transformed(body)
        return (
            function is not None
            and solves_by_transform(
                model, discount, function, self._signed_penalty, RationalFunction.of(_KERNEL)
            )
            and self._problem.holds()
        )

    def _transformed(self, body: sympy.Expr) -> ExpPolynomial | None:
        """As a function of x, with symbols for the claims' transform and for W at the barrier."""
        (x, b), problem = self.variables, self._problem
        scale = 1 / (problem.model.exponent(S, lambda _: _KERNEL) - problem.discount)
        transforms = {problem.w(x, k): S**k * scale for k in (0, -1, -2)} | {x: S**-2}
        names = {part: sympy.Dummy() for part in transforms}
        rest = body.xreplace(names | {problem.w(b, k): sympy.Dummy() for k in (1, 0, -1)})
        total = rest.xreplace(dict.fromkeys(names.values(), 0)) / S
        total += sum(rest.diff(names[part]) * image for part, image in transforms.items())
        if total.has(Node, *names.values()):
            return None
        return ExpPolynomial(RationalFunction.of(total))

    def _at_zero(self, body: sympy.Expr) -> sympy.Expr:
        function = None if self.barrier.model.claims.is_rational else self._transformed(body)
        return super()._at_zero(body) if function is None else function.initial_value.expanded()

    def _agree(self, first: sympy.Expr, second: sympy.Expr) -> bool:
        if self.barrier.model.claims.is_rational:
            return super()._agree(first, second)
        names = {node: sympy.Dummy() for node in (first - second).atoms(Node)}
        return RationalFunction.of((first - second).xreplace(names)).vanishes


class LevelThroughScale(LevelQuantity):
    _value = ValueThroughScale

    @cached_property
    def _problem(self) -> ScaleBarrier:
        return ScaleBarrier.of(self.barrier, self.penalty)

    def formula(self) -> Formula:
        return Formula(SearchedLevel(self._problem))

    def steps(self) -> list[Step]:
        scale, forced = (sympy.Function(name)(self.label) for name in ("W'", "g'"))
        objective = (1 if self.penalty.expr == 0 else 1 + forced) / scale
        return [
            *self._problem.steps(self.parameters),
            Step(
                "Objective",
                "The value rises and falls with this function of the level. Its maxima are "
                "compared: at 0, at kinks, and where its slope changes sign.",
                ((equation(sympy.Function("H")(self.label), objective),),),
            ),
        ]

    @property
    def _is_crowded(self) -> bool:
        search = self._problem.search
        return isinstance(search, LevelScan) and search.is_crowded
