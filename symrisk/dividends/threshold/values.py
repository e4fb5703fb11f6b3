"""Dividends and ruin under a threshold."""

import sympy

from symrisk.dividends.levels import ZERO, LevelValue
from symrisk.dividends.threshold.problem import ThresholdProblem
from symrisk.errors import ParameterError
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.printing import equation
from symrisk.surplus.integrals import ExcessAt
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.penalty import UNIT
from symrisk.surplus.steps import density


class _ThresholdValue(LevelValue):
    _fields = ("barrier",)
    barrier: ThresholdProblem
    at_ruin: sympy.Expr
    income: sympy.Expr
    """Of this value, for each unit of dividends."""

    @property
    def _problem(self) -> ThresholdProblem:
        return self.barrier

    def _pieces(self, below: sympy.Expr, above: sympy.Expr, *cases: Case) -> Formula:
        (x, b), problem = self.variables, self._problem
        is_open = Case(sympy.nan, problem.model.premium, problem.rate, strict=False)
        below, above = (problem.scale.shortened(part, x) for part in (below, above))
        outside = self._negative_level, Case(self.at_ruin, x, ZERO), is_open
        return Formula.of(above, *outside, *cases, Case(below, x, b, strict=False), in_pieces=True)

    def reserve_names(self, legend: Legend) -> None:
        self._problem.scale.reserve_names(legend)

    def steps(self) -> list[Step]:
        (x, _), problem = self.variables, self._problem
        left = problem.above.generator(sympy.Function(self.letter)(x), self._symbol("y"))
        why = (
            "Above the level the premium is less by the rate. There the value is what comes before "
            "the surplus first falls below the level, and the value at which it lands. It is "
            "continuous at the level and bounded, which fixes the multiple of `W` below."
        )
        y = self._symbol("y")
        ruining = problem.model.intensity * sympy.Integral(
            density(problem.model.claims)(y), (y, x, sympy.oo)
        )
        line = (equation(left, -self.income * problem.rate - self.at_ruin * ruining),)
        return [*self._scale_steps(problem.scale), Step("Above the threshold", why, (line,))]

    def _is_met(self, formula: Formula, b: sympy.Expr) -> bool:
        problem, x = self._problem, self.variables[0]
        if not formula.body.free_symbols:
            return bool(formula.body == self.formula().body)
        ours, model = self._balance(formula, problem.discount), problem.model

        def charge(point: sympy.Expr) -> sympy.Expr:
            return (
                self.at_ruin * model.intensity * ExcessAt(ModelFunction(model=model), point, ZERO)
            )

        return (
            ours.holds(b / 5, charge(b / 5))
            and ours.holds(
                b * 3 / 2, charge(b * 3 / 2) + self.income * problem.rate, [b], problem.rate
            )
            and ours.is_joined(b, b / 2, 2 * b)
            and ours.is_slower_than(problem.above(x), 2 * b)
        )


class ThresholdDividends(_ThresholdValue):
    name, letter, at_ruin, income = "dividends", "V", ZERO, sympy.S.One

    def _annuity(self, z: sympy.Expr) -> sympy.Expr:
        """Until a surplus at z with the lower premium first falls below 0."""
        above, discount = self.barrier.above, self.barrier.discount
        if discount != 0:
            return (1 - above.bounded(UNIT, z)) / discount
        return above.exactly(z, 0) / above.leading_exponent - above.exactly(z, -1)

    def formula(self) -> Formula:
        (x, b), problem = self.variables, self.barrier
        if problem.discount == 0 and problem.reduced.unprofitable(ZERO).verdict() is None:
            raise ParameterError("with symbols, dividends need a positive discount, got 0")
        if problem.discount == 0 and (
            not problem.reduced.ruin_is_certain or problem.reduced.loading == 0
        ):
            at_once = Case(ZERO, x, ZERO, strict=problem.model.volatility == 0)
            return Formula.of(sympy.oo, self._negative_level, at_once)
        scale, h = problem.scale, problem.cost_of_waiting(b)
        above = problem.rate * self._annuity(x - b) + scale.continued(problem.above, x, b) / h
        return self._pieces(scale.exactly(x, 0) / h, above)


class ThresholdRuin(_ThresholdValue):
    name, letter, at_ruin, income = "ruin probability", "psi", sympy.S.One, ZERO

    @property
    def _problem(self) -> ThresholdProblem:
        return self.barrier.having(discount=ZERO)

    def formula(self) -> Formula:
        (x, b), problem, one = self.variables, self._problem, sympy.S.One
        if problem.reduced.ruin_is_certain:
            return Formula.of(one, self._negative_level)
        scale, drift = problem.scale, problem.model.premium - problem.model.expected_claims
        left, paid = drift - problem.rate, problem.rate * scale.ruin(b)
        rescue = drift * left * scale.continued(problem.above, x, b) / (left + paid)
        below = (left * scale.ruin(x) + paid) / (left + paid)
        sure = problem.reduced.unprofitable(one)
        return self._pieces(below, problem.above.ruin(x - b) - rescue, sure)
