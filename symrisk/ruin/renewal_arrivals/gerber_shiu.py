"""The expected discounted penalty at ruin: the solution without the roots that grow."""

from functools import cached_property

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import Substitution
from symrisk.precision.exact import Number, nonnegative
from symrisk.results.curves import Curve, ExpCurve
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import DominantExponent, Refusal, ValueAt
from symrisk.results.printing import equation
from symrisk.results.weights import without_growth
from symrisk.ruin.renewal_arrivals.check import IntegralEquation
from symrisk.ruin.renewal_arrivals.first_claim import FirstClaim, model_step
from symrisk.surplus.cells import BEFORE, JointPenalty
from symrisk.surplus.check import is_penalty_below_zero, sample_of
from symrisk.surplus.penalty import DEFICIT
from symrisk.surplus.process import Insurer, SurplusQuantity
from symrisk.surplus.steps import certain_ruin_step


class Bounded(ExpCurve):
    def __init__(self, problem: FirstClaim) -> None:
        self._problem, span = problem, problem.solutions()
        ruled_out = [(span.exponents, len(span.free))]
        super().__init__("m", without_growth(span), None, ruled_out)

    def __reduce__(self) -> tuple[object, ...]:
        return Bounded, (self._problem,)

    def subs(self, values: Substitution) -> Curve:
        return self if self.parameters.isdisjoint(values) else Bounded(self._problem.subs(values))

    def define(self, legend: Legend) -> None:
        problem, y = self._problem, legend.variable()
        if not problem.has_simple_roots and not self.parameters:
            legend.define(sympy.Function(self.name)(y), lambda: self.explicit(y, 0))
        elif not problem.has_simple_roots:
            super().define(legend)
        elif legend.is_new(self.name):
            total = problem.sum_over_roots(legend, problem.phases[0], sympy.exp(S * y))
            legend.add_above(
                lambda: equation(sympy.Function(self.name)(y), total + problem.own_terms(legend, y))
            )
            problem.define(legend, problem.phases[0])


class RenewalGerberShiu(SurplusQuantity):
    _fields = ("model", "discount", "penalty")
    name = "Gerber-Shiu function"
    discount: sympy.Expr
    penalty: JointPenalty

    def __init__(self, *, model: Insurer, discount: Number, penalty: object) -> None:
        discount = nonnegative(discount, "discount")
        known = (*model.parameters, *discount.free_symbols)
        self._set(model=model, discount=discount, penalty=JointPenalty.read(penalty, known))

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("m")(self._symbol("u"))

    @cached_property
    def _problem(self) -> FirstClaim:
        return FirstClaim(model=self.model, discount=self.discount, penalty=self.penalty)

    @property
    def _is_certain(self) -> bool:
        return self.discount == 0 and self.model.ruin_is_certain

    @property
    def _is_sure(self) -> bool:
        """Whether a constant penalty is paid in full, for certain."""
        expr = self.penalty.expr
        return expr == 0 or (self._is_certain and not expr.has(BEFORE, DEFICIT))

    def _body(self, u: sympy.Expr) -> sympy.Expr:
        problem, mean = self._problem, self.model.claims.mean
        if self._is_sure:
            return self.penalty.expr
        span = problem.solutions()
        if not span.free:
            return ValueAt(span.particular, u)
        if problem.phases[0] > 1 or problem.has_own_exponents:
            return Bounded(problem)(u)
        # Exponential claims: the deficit has their law, whenever ruin comes.
        charge = problem.charge.initial_value.simplest()
        if self._is_certain:
            return charge
        decay = DominantExponent(
            ExpPolynomial(RationalFunction.of(span.polynomial.expanded(-S)) ** -1)
        )
        return charge * (1 - decay * mean) * sympy.exp(-decay * u)

    def formula(self) -> Formula:
        (u,) = self.variables
        below = self.penalty.at(BEFORE, -u)
        if below.has(BEFORE):
            below = Refusal(f"{u} must not be negative here", u)
        cases = [Case(below, u, sympy.S.Zero)]
        if self.discount == 0 and not self._is_certain and self.penalty.expr != 0:
            cases.append(self.model.unprofitable(sympy.nan))
        return Formula.of(self._body(u), *cases)

    def steps(self) -> list[Step]:
        problem, legend = self._problem, Legend(self.parameters)
        if self._is_certain and self._is_sure:
            return [model_step(problem.model, legend.s), certain_ruin_step(self.model)]
        why = (
            "The solution does not grow, so the terms of the rightmost roots are absent. The mean "
            "penalty of a claim fixes the amplitudes of the others."
        )
        if problem.has_simple_roots:
            problem.define(legend, problem.phases[0])
        boundary = Step("Boundary condition", why, tuple(legend.lines))
        return [*problem.steps(self.label.func, self.parameters), boundary]

    def is_solved_by(self, formula: Formula) -> bool:
        (u,), (sample, values) = self.variables, sample_of(self, self.model)
        expr = self.penalty.expr
        if not (expr.has(BEFORE) or is_penalty_below_zero(formula, u, expr)):
            return False
        body = formula.subs(values).body
        if self._is_sure:
            return bool(body == sample.penalty.expr)
        return IntegralEquation(sample._problem).has_bounded_solution(body, u)
