"""Dividends and penalties under a horizontal barrier."""

from functools import cached_property

import sympy

from symrisk.algebra.closed_form import rounded
from symrisk.algebra.symbols import fresh_symbol
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import Refusal, substitute
from symrisk.results.printing import equation
from symrisk.results.quantity import Quantity
from symrisk.surplus.check import Equation, agree_at_samples, sample_of
from symrisk.surplus.penalty import DEFICIT, Penalty

# For each quantity: its letter, the worth of one unit of dividends, and the payment at ruin.
KINDS = {
    "dividends": ("V", 1, sympy.S.Zero),
    "deficit": ("R", 0, DEFICIT),
    "ruin time transform": ("L", 0, sympy.S.One),
    "net dividends": ("W", 1, -DEFICIT),
}


class BarrierValue(Quantity):
    _fields = ("barrier", "kind")
    barrier: BarrierProblem
    kind: str

    def __init__(self, *, barrier: BarrierProblem, kind: str) -> None:
        self._set(barrier=barrier, kind=kind)

    @property
    def name(self) -> str:
        return self.kind

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function(KINDS[self.kind][0])(
            *(fresh_symbol(v, self.parameters) for v in "xb")
        )

    @property
    def _paid(self) -> int:
        return KINDS[self.kind][1]

    @property
    def _penalty(self) -> Penalty:
        """Without its sign: net dividends subtract it."""
        return Penalty(expr=KINDS[self.kind][2] * (1 - 2 * self._paid))

    def _combined(self, dividends: sympy.Expr, charge: sympy.Expr) -> sympy.Expr:
        return dividends - charge if self._paid else charge

    def _general(self) -> sympy.Expr:
        (x, b), h = self.variables, self.barrier._h
        dividends, charge = h(x) / h(b, 1), sympy.S.Zero
        if self._penalty.expr != 0:
            g = self.barrier._forced_curve(self._penalty)
            charge = g(x) - g(b, 1) * dividends
        return self._combined(dividends, charge)

    def _with_two_roots(self, r: sympy.Expr, s: sympy.Expr, rate: sympy.Expr) -> sympy.Expr:
        """The residues of h are as r + rate to -(s + rate). The charge has no slope at b, and the
        forced equation at 0 gives its size."""
        (x, b), exp = self.variables, sympy.exp
        slope = r * (r + rate) * exp(r * b) - s * (s + rate) * exp(s * b)
        size = -self.barrier._initial_derivatives(self._penalty, 2)[1].simplest()
        charge = size * (r * exp(r * b + s * x) - s * exp(s * b + r * x))
        return self._combined((r + rate) * exp(r * x) - (s + rate) * exp(s * x), charge) / slope

    def formula(self) -> Formula:
        (x, b), roots = self.variables, self.barrier._two_roots
        body = self._with_two_roots(*roots) if roots else self._general()
        surplus = self._paid * (x - b)
        return Formula.of(
            body,
            Case(Refusal("the barrier must not be negative", b), b, sympy.S.Zero),
            Case(KINDS[self.kind][2].xreplace({DEFICIT: -x}), x, sympy.S.Zero),
            Case(surplus + substitute(body, {x: b}), b, x, written=surplus + self.label.func(b, b)),
        )

    def steps(self) -> list[Step]:
        _, b = self.variables
        slope = sympy.Function(f"{self.label.func}_x")(b, b)
        boundary = Step(
            "Boundary condition",
            "At the barrier one more unit of capital is paid out at once, which fixes the slope "
            "there, and with it the multiple of the unforced solution.",
            ((equation(slope, self._paid),),),
        )
        return [*self._way(), boundary]

    def _way(self) -> list[Step]:
        return self.barrier._steps(self._penalty, self.parameters)

    def is_solved_by(self, formula: Formula) -> bool:
        """The equation below a barrier, the slope at it, and the values outside."""
        model = self.barrier.model
        sample, values = sample_of(self, model, self.barrier.discount, model.interest)
        formula = formula.subs(values)
        return sample._solves_equation(formula.body) and sample._meets_conditions(formula)

    @property
    def _signed_penalty(self) -> sympy.Expr:
        return KINDS[self.kind][2]

    @cached_property
    def _checked_level(self) -> sympy.Rational:
        """A short rational, above the capitals at which the equation is tested."""
        return sympy.Rational(str(rounded(self.barrier.model.claims.mean * 16 / 7, 3)))

    def _solves_equation(self, body: sympy.Expr) -> bool:
        (x, b), barrier = self.variables, self.barrier
        equation = Equation(barrier.model, barrier.discount, Penalty(expr=self._signed_penalty), {})
        return equation.is_solved_by(substitute(body, {b: self._checked_level}), x)

    def _meets_conditions(self, formula: Formula) -> bool:
        (x, b), body, penalty = self.variables, formula.body, self._signed_penalty
        at_barrier = substitute(body, {x: b})
        pairs = [
            (substitute(body.diff(x), {x: b}), sympy.Integer(self._paid)),
            (self._piece(formula, 2) - at_barrier, self._paid * (x - b)),
            (self._piece(formula, -1), penalty.xreplace({DEFICIT: -x})),
        ]
        if self.barrier.model.volatility != 0:
            pairs.append((self._at_zero(body), penalty.xreplace({DEFICIT: sympy.S.Zero})))
        return all(self._agree(*pair) for pair in pairs)

    def _piece(self, formula: Formula, capital: int) -> sympy.Expr:
        """The expression that holds at this capital, under a barrier at 1."""
        point = dict(zip(self.variables, map(sympy.Integer, (capital, 1)), strict=True))
        cases = (case for case in formula.cases if case.condition.xreplace(point))
        return next((case.value for case in cases), formula.body)

    def _at_zero(self, body: sympy.Expr) -> sympy.Expr:
        return substitute(body, {self.variables[0]: sympy.S.Zero})

    def _agree(self, first: sympy.Expr, second: sympy.Expr) -> bool:
        # Shifted by 1, since 0 has no relative accuracy.
        point = dict.fromkeys(self.variables, self._checked_level)
        point[self.variables[0]] /= 3
        return agree_at_samples(1 + first, 1 + second, point)
