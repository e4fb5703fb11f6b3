"""A barrier with capital injections that keep the surplus at 0."""

import sympy

from symrisk.dividends.horizontal.problem import BarrierProblem, surplus_model
from symrisk.dividends.levels import ZERO, BestLevel, LevelValue
from symrisk.errors import ParameterError, shown
from symrisk.precision.exact import Number, exact
from symrisk.precision.refine import possible_signs
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import Crossing, substitute
from symrisk.results.printing import equation
from symrisk.results.quantity import Quantity
from symrisk.results.solution import Solution
from symrisk.surplus.integrals import ExcessAt
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.penalty import UNIT
from symrisk.surplus.process import Surplus

_LETTERS = {"dividends": "V", "injections": "I", "net dividends": "N"}
_LEVEL = sympy.Dummy("b", dummy_index=8)


class _Flow(LevelValue):
    _fields = ("barrier", "name")
    barrier: "CapitalInjections"
    name: str = ""

    @property
    def letter(self) -> str:  # type: ignore[override]
        return _LETTERS[self.name]

    @property
    def _weights(self) -> tuple[sympy.Expr, sympy.Expr]:
        """Of a unit paid out, and of one paid in."""
        worth = {"dividends": (1, 0), "injections": (0, 1)}.get(self.name, (1, -self.barrier.cost))
        return sympy.S(worth[0]), sympy.S(worth[1])

    @property
    def _is_infinite(self) -> bool:
        return self._weights[1] != 0 and self.barrier.model.claims.mean is sympy.oo

    def _without_barrier(self, x: sympy.Expr) -> sympy.Expr:
        paid_in = self._weights[1]
        return paid_in * self.barrier.scale.bounded_integral(x) if paid_in != 0 else ZERO

    def _topped_up(self, body: sympy.Expr) -> Case:
        x = self.variables[0]
        return Case(substitute(body, {x: ZERO}) - self._weights[1] * x, x, ZERO)

    @property
    def _infinity(self) -> sympy.Expr:
        return sympy.oo if self.name == "injections" or self._weights[1] == 0 else -sympy.oo

    def formula(self) -> Formula:
        """Each unit that the barrier takes out comes back with the discount factor of ruin."""
        (x, b), (paid_out, paid_in), problem = self.variables, self._weights, self.barrier
        if self._is_infinite:
            return Formula.of(self._infinity, self._negative_level)
        scale, model = problem.scale, problem.model
        dividends = scale.z(x) / (problem.discount * scale.exactly(b, 0))
        body = self._without_barrier(x) + (paid_out + paid_in * scale.bounded(UNIT, b)) * dividends
        cases = [self._negative_level]
        if model.volatility != 0:  # between 0 and 0, it pays in and out without end
            net = x + (model.premium - model.expected_claims) / problem.discount
            cases.append(Case(net if paid_out + paid_in == 0 else self._infinity, b, ZERO, False))
        return Formula.of(body, *cases, self._topped_up(body), self._capped(body, paid_out))

    def at_infinity(self, variable: sympy.Symbol) -> Quantity | None:
        is_level = variable == self.variables[1]
        return _Unbounded(barrier=self.barrier, name=self.name) if is_level else None

    def steps(self) -> list[Step]:
        paid_out, _ = self._weights
        why = "A deficit is injected at once, and a unit more at the barrier is paid out."
        lines = (self._refill(), self._slope(self.variables[-1], paid_out))
        return [*self._scale_steps(self.barrier.scale), Step("Boundary conditions", why, lines)]

    def _refill(self) -> tuple[sympy.Basic | str, ...]:
        x = self.variables[0]
        value = self.label.xreplace({x: ZERO}) - self._weights[1] * x
        return equation(self.label, value), "if", sympy.Lt(x, 0, evaluate=False)

    def _holds_below(self, formula: Formula, x: sympy.Expr) -> bool:
        model, paid_in = self.barrier.model, self._weights[1]
        ours, claims = self._balance(formula, self.barrier.discount), ModelFunction(model=model)
        worth = ours.at(ZERO) * ExcessAt(claims, x, ZERO)
        worth += paid_in * ExcessAt(claims, x, sympy.S.One)
        is_reflected = model.volatility == 0 or ours.vanishes(
            ours.at(ZERO, 1), ours.at(-sympy.S.One), -ours.at(ZERO)
        )
        return ours.holds(x, model.intensity * worth) and is_reflected

    def _is_met(self, formula: Formula, b: sympy.Expr) -> bool:
        if self._is_infinite:
            return bool(formula.body == self._infinity)
        ours = self._balance(formula, self.barrier.discount)
        slope = ours.at(b, 1, b / 2), -ours.at(2 * b) / b, ours.at(b) / b
        return self._holds_below(formula, b / 5) and ours.vanishes(*slope)


class _Unbounded(_Flow):
    """Without a barrier."""

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function(self.letter)(self._symbol("x"), sympy.oo)

    @property
    def variables(self) -> tuple[sympy.Symbol, ...]:
        return (self._symbol("x"),)

    def formula(self) -> Formula:
        if self._is_infinite:
            return Formula(self._infinity)
        body = self._without_barrier(*self.variables)
        return Formula.of(body, self._topped_up(body))

    def at_infinity(self, variable: sympy.Symbol) -> None:
        return None

    def steps(self) -> list[Step]:
        why = "A deficit is injected at once, and without a barrier the value is bounded."
        return [
            *self._scale_steps(self.barrier.scale),
            Step("Boundary conditions", why, (self._refill(),)),
        ]

    def _is_met(self, formula: Formula, b: sympy.Expr) -> bool:
        if self._is_infinite or self._weights[1] == 0:
            return bool(formula.body == self.formula().body)
        ours = self._balance(formula, self.barrier.discount)
        return self._holds_below(formula, b / 5) and ours.is_slower_than(
            self.barrier.scale(*self.variables), b
        )


class _OptimalLevel(BestLevel):
    barrier: "CapitalInjections"

    @property
    def _value(self) -> _Flow:
        return _Flow(barrier=self.barrier, name="net dividends")

    def formula(self) -> Formula:
        problem, model = self.barrier, self.barrier.model
        if model.claims.mean is sympy.oo:
            raise ParameterError(
                "the claims' mean is infinite, and so are the injections at any level"
            )
        falling = problem.scale.reflected(UNIT, 0, _LEVEL, _LEVEL)
        arrivals = model.intensity * model.claims.sf(0)
        dearest = 1 + (problem.discount / arrivals if model.volatility == 0 else 0)
        cheap = Case(ZERO, problem.cost, sympy.S(dearest), strict=False)
        return Formula.of(Crossing(falling, 1 / problem.cost, _LEVEL), cheap)

    def _objective_step(self) -> Step:
        why = (
            "A unit that is kept at the barrier saves an injection when the surplus next falls to "
            "0. The mean discount factor `L` until then falls with the level, so the value has one "
            "peak: where that saving is worth 1, or else at 0."
        )
        saving = self.barrier.cost * sympy.Function("L")(self.label, self.label)
        return Step("Objective", why, ((equation(saving, 1),),))


class CapitalInjections(BarrierProblem):
    """Surplus above the level b is paid out, and the owners make up each deficit, for ever.

    A unit injected costs them ``cost``, which is at least 1. Values are expected and discounted,
    and are functions of the capital x and the level b, which may be ``sympy.oo``.

    Args:
        model: A ``CramerLundberg`` model.
        discount: The force of interest at which payments are discounted.
        cost: Of a unit that is injected.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> sr.CapitalInjections(model, discount=0.5).injections()(0, [0, sympy.oo])
    [2.00000000000000, 0.561552812808830]
    """

    _fields = ("model", "discount", "cost")
    cost: sympy.Expr

    def __init__(self, model: Surplus, *, discount: Number, cost: Number = 1) -> None:
        BarrierProblem.__init__(self, surplus_model(model), discount=discount)
        model.require_without("interest")
        self._set(cost=exact(cost, "cost"))
        if possible_signs(self.cost - 1) == {-1}:
            raise ParameterError(
                f"cost must be at least 1, got {shown(self.cost)}; below that, injecting and "
                "paying out at once would gain without limit"
            )

    def injections(self) -> Solution:
        """I(x, b), before their cost; ``oo`` for claims with an infinite mean.

        Returns:
            A result in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.CapitalInjections(model, discount=0.5).injections()(-3, 0)
        5.00000000000000
        """
        return Solution(_Flow(barrier=self, name="injections"))

    def dividends(self) -> Solution:
        """V(x, b) = Z(x)/(discount*W(b)).

        Returns:
            A result in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.CapitalInjections(model, discount=0.5).dividends()(0, 0)
        4.00000000000000
        """
        return Solution(_Flow(barrier=self, name="dividends"))

    def net_dividends(self) -> Solution:
        """The dividends, less ``cost`` times the injections.

        Returns:
            A result in the capital x and the level b.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.CapitalInjections(model, discount=0.5, cost=1.5).net_dividends()(0, 0)
        1.00000000000000
        """
        return Solution(_Flow(barrier=self, name="net dividends"))

    def optimal_level(self) -> Solution:
        """The level that maximises the net dividends, for any capital; it may be 0.

        Returns:
            A result without variables.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.CapitalInjections(model, discount=0.5, cost=1.5).optimal_level()
        b = 0
        """
        return Solution(_OptimalLevel(barrier=self))
