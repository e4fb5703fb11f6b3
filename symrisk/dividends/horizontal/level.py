"""The best level for a horizontal barrier."""

from functools import cached_property
from typing import ClassVar

import sympy

from symrisk.dividends.horizontal.level_check import is_best_level
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.dividends.horizontal.proved_level import LevelSearch
from symrisk.dividends.horizontal.scan.objective import LevelObjective
from symrisk.dividends.horizontal.scan.stations import LevelScan
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.balls import Value, Values
from symrisk.precision.refine import possible_signs
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import NumberNode, replace_nodes
from symrisk.results.printing import equation
from symrisk.results.quantity import Quantity
from symrisk.surplus.check import sample_of
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.penalty import DEFICIT, Penalty
from symrisk.surplus.scale import AnalyticScale


class LevelProblem(ModelFunction):
    """The level maximises H = (1 + g')/W', for the solution g that the penalty forces."""

    _fields: ClassVar[tuple[str, ...]] = ("barrier", "penalty")
    barrier: BarrierProblem
    penalty: Penalty

    @cached_property
    def search(self) -> LevelSearch | LevelScan:
        scale = self.barrier.scale
        if isinstance(scale, AnalyticScale):
            return LevelSearch(scale, self.penalty)
        return LevelScan(LevelObjective(scale, self.penalty))

    def objective(self, b: sympy.Expr) -> sympy.Expr:
        scale = self.barrier.scale
        gain = 1 if self.penalty.expr == 0 else 1 + scale.forced(self.penalty)(b, 1)
        return gain / scale.curve(b, 1)

    def slope(self, b: sympy.Expr) -> sympy.Expr:
        """Has the sign of the slope of H."""
        h = self.barrier.scale.curve
        if self.penalty.expr == 0:
            return -h(b, 2)
        g = self.barrier.scale.forced(self.penalty)
        return g(b, 2) * h(b, 1) - (1 + g(b, 1)) * h(b, 2)


class Level(NumberNode):
    is_proved = True  # where its search is
    function: LevelProblem

    def _ball(self, values: Values) -> Value:
        return self.function.search.ball()

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        raise UnsupportedError(
            "the best level can jump as a parameter moves, so no derivative of it is built"
        )

    def written(self) -> sympy.Expr:
        return sympy.Symbol("b_star")

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        if legend.is_new("b_star"):
            y = legend.variable()
            legend.add()
            place, height = len(legend.lines) - 1, self.function.objective(y)
            height = replace_nodes(height, lambda node, *parts: node.named(legend, *parts))
            legend.lines[place] += (self.written(), "is the", y, "at which", height, "is largest")
        return self.written()


class SmoothLevel(Level):
    """One that shows its equation."""

    is_always_proved = True

    def implicit(self, unknown: sympy.Symbol) -> tuple[str, sympy.Expr, sympy.Expr]:
        which = "of 0 and the solutions" if self.free_symbols else "solution"
        words = f"is the best {which} of"
        slope = self.function.slope(unknown)
        return words, -slope if slope.could_extract_minus_sign() else slope, sympy.S.Zero


def level_penalty(penalty: object, known: tuple[sympy.Symbol, ...]) -> Penalty:
    read = Penalty.read(penalty, known)
    if not read.is_constant and read.expr != DEFICIT:
        raise UnsupportedError(f"penalty must be a constant or 'deficit', got {shown(penalty)}")
    if read.is_constant and possible_signs(read.expr) == {-1}:
        raise ParameterError(f"penalty must not be negative, got {shown(read.expr)}")
    return read


class OptimalLevel(Quantity):
    _fields = ("barrier", "penalty")
    name = "optimal level"
    barrier: BarrierProblem
    penalty: Penalty

    def __init__(self, *, barrier: BarrierProblem, penalty: object) -> None:
        self._set(barrier=barrier, penalty=level_penalty(penalty, barrier.parameters))
        interest, discount = barrier.model.interest, barrier.discount
        if interest != 0 and possible_signs(discount - interest) == {-1}:
            raise ParameterError(
                f"no finite level is optimal: the interest {shown(interest)} exceeds the discount "
                f"{shown(discount)}, so the value grows without bound as the barrier rises"
            )

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("b")

    @cached_property
    def _problem(self) -> LevelProblem:
        return LevelProblem(barrier=self.barrier, penalty=self.penalty)

    def formula(self) -> Formula:
        barrier, model = self.barrier, self.barrier.model
        if self.penalty.expr == 0 and (level := barrier.scale.inflection()) is not None:
            # Their difference has the sign of W'' at 0.
            left = model.premium * model.intensity / model.claims.mean
            right = (model.intensity + barrier.discount) ** 2
            return Formula.of(level, Case(sympy.S.Zero, left, right, strict=False))
        if model.volatility != 0 or not isinstance(barrier.scale, AnalyticScale):
            if self.penalty.expr != 0:
                barrier.scale.forced(self.penalty)  # refuses a penalty without a finite mean
            return Formula(Level(self._problem))
        search = self._problem.search
        is_zero = not self.parameters and isinstance(search, LevelSearch) and search.is_zero
        return Formula(sympy.S.Zero if is_zero else SmoothLevel(self._problem))

    def steps(self) -> list[Step]:
        b, scale = self.label, self.barrier.scale
        h, g = (sympy.Function(f"{name}'")(b) for name in scale.names)
        objective = (1 if self.penalty.expr == 0 else 1 + g) / h
        how = (
            "Its slope changes sign at most once."
            if self.penalty.expr == 0 and scale.inflection() is not None
            else "Its local maxima, 0 included, are compared, up to a level beyond which a bound "
            "rules out anything better."
        )
        return [
            *self.barrier.steps(self.penalty, self.parameters),
            Step(
                "Objective",
                "For any capital below the barrier, the value rises and falls with this function "
                f"of the level. {how}",
                ((equation(sympy.Function("H")(b), objective),),),
            ),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        model = self.barrier.model
        sample, values = sample_of(self, model, self.barrier.discount, model.interest)
        search = sample._problem.search
        has_many_kinks = isinstance(search, LevelScan) and search.has_many_kinks
        return is_best_level(sample.barrier, sample.penalty, formula.subs(values), has_many_kinks)
