"""What the values of all strategies with one level share."""

import sympy

from symrisk.algebra.symbols import Substitution
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.precision.refine import sign_of
from symrisk.results.composing.base import rough
from symrisk.results.composing.searches import is_best
from symrisk.results.composing.section import as_rational
from symrisk.results.derivation import Step, lettered
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import Refusal, substitute
from symrisk.results.printing import equation
from symrisk.results.printing.letters import Lettering
from symrisk.results.quantity import Quantity
from symrisk.results.solution import Solution
from symrisk.surplus.balance import Balance
from symrisk.surplus.check import Sampled, sample_of
from symrisk.surplus.scale import ScaleFunction

ZERO = sympy.S.Zero


class LevelValue(Quantity):
    """A function of the capital x and the level b."""

    barrier: BarrierProblem
    letter: str

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function(self.letter)(self._symbol("x"), self._symbol("b"))

    @property
    def _negative_level(self) -> Case:
        b = self.variables[1]
        return Case(Refusal("the level must not be negative", b), b, ZERO)

    def _capped(self, body: sympy.Expr, paid: sympy.Expr) -> Case:
        """Capital above a barrier is paid at once, and worth so much a unit."""
        x, b = self.variables
        lump = paid * (x - b)
        return Case(lump + substitute(body, {x: b}), b, x, written=lump + self.label.func(b, b))

    def _scale_steps(self, scale: ScaleFunction) -> list[Step]:
        origin = (
            "Below the level, conditioning on the first claim gives the equation of the scale "
            "function `W`."
        )
        unknown, taken = sympy.Function("W")(self.variables[0]), self.parameters
        way = [*scale.steps(unknown, taken, origin), *scale.last_steps(taken)]
        return lettered(way, Lettering({self.letter: "M"}, keeps_symbols=True))

    def _slope(self, x: sympy.Expr, right: sympy.Expr) -> tuple[sympy.Basic]:
        return (equation(sympy.Function(f"{self.letter}_x")(x, self.variables[1]), right),)

    def _is_met(self, formula: Formula, b: sympy.Expr) -> bool:
        """For numbers in place of all parameters, and a formula in x at this level."""
        raise NotImplementedError

    def _balance(self, formula: Formula, discount: sympy.Expr) -> Balance:
        return Balance(self.barrier.model, discount, formula, self.variables[0])

    def is_solved_by(self, formula: Formula) -> bool:
        sample, values = _sampled(self, self.barrier)
        level = Balance.length(sample.barrier.model) * 7 / 4
        return sample._is_met(
            formula.subs(values | dict.fromkeys(self.variables[1:], level)), level
        )


class BestLevel(Quantity):
    """The level that maximises a value, for any capital below it."""

    _fields = ("barrier",)
    name = "optimal level"
    barrier: BarrierProblem

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("b")

    @property
    def _value(self) -> LevelValue:
        raise NotImplementedError

    def _objective_step(self) -> Step:
        raise NotImplementedError

    def steps(self) -> list[Step]:
        return [*self._value.steps(), self._objective_step()]

    def is_solved_by(self, formula: Formula) -> bool:
        """By the values at other levels, near and far."""
        sample, values = _sampled(self, self.barrier)
        value, level = Solution(sample._value), formula.subs(values).whole
        if sign_of(level) < 0 or not value.check():
            return False
        (x, b), length = value.variables, Balance.length(sample.barrier.model)
        end = 16 * length + 2 * as_rational(rough(level, 4))
        # From 0 a volatility ruins at once, whatever the level.
        capital = ZERO if sample.barrier.model.volatility == 0 else end / 2**50
        return is_best(value.subs({x: capital}), b, 1, level, ZERO, end)


def _sampled(quantity: Sampled, strategy: BarrierProblem) -> tuple[Sampled, Substitution]:
    model = strategy.model
    small = strategy.discount, model.interest, getattr(strategy, "rate", ZERO)
    return sample_of(quantity, model, *small)
