"""Dividends and penalties under a horizontal barrier."""

import sympy

from symrisk.algebra.closed_form import rounded
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.results.derivation import Step, lettered
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import Refusal, substitute
from symrisk.results.printing import equation
from symrisk.results.printing.letters import Lettering
from symrisk.results.quantity import Quantity
from symrisk.surplus.check import sample_of
from symrisk.surplus.penalty import DEFICIT, Penalty

# For each quantity: its letter, the worth of one unit of dividends, and the payment at ruin.
KINDS = {
    "dividends": ("V", 1, sympy.S.Zero),
    "deficit": ("R", 0, DEFICIT),
    "ruin time transform": ("L", 0, sympy.S.One),
    "net dividends": ("W", 1, -DEFICIT),
}
_CHECKED_LEVEL = sympy.Rational(16, 7)  # in mean claims: above where the equation is tested


class BarrierValue(Quantity):
    _fields = ("barrier", "kind")
    barrier: BarrierProblem
    kind: str

    @property
    def name(self) -> str:
        return self.kind

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function(KINDS[self.kind][0])(self._symbol("x"), self._symbol("b"))

    @property
    def _paid(self) -> int:
        return KINDS[self.kind][1]

    @property
    def _penalty(self) -> Penalty:
        return Penalty(expr=KINDS[self.kind][2])

    def _below(self, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        return self.barrier.scale.reflected(self._penalty, self._paid, x, b)

    def formula(self) -> Formula:
        x, b = self.variables
        body = self._below(x, b)
        surplus = self._paid * (x - b)
        return Formula.of(
            body,
            Case(Refusal("the barrier must not be negative", b), b, sympy.S.Zero),
            Case(self._penalty.at(-x), x, sympy.S.Zero),
            Case(surplus + substitute(body, {x: b}), b, x, written=surplus + self.label.func(b, b)),
        )

    def steps(self) -> list[Step]:
        _, b = self.variables
        slope = sympy.Function(f"{self.label.func}_x")(b, b)
        boundary = Step(
            "Boundary condition",
            "At the barrier one more unit of capital is paid out at once, which fixes the slope "
            "there, and with it the multiple of the solution.",
            ((equation(slope, self._paid),),),
        )
        # Net dividends subtract the deficit's solution, so that is the one to show.
        penalty = Penalty(expr=self._penalty.expr * (1 - 2 * self._paid))
        way, letter = self.barrier.steps(penalty, self.parameters), self.label.name
        return [*lettered(way, Lettering({letter: f"{letter}_2"}, keeps_symbols=True)), boundary]

    def is_solved_by(self, formula: Formula) -> bool:
        """The equation below a barrier, the slope at it, and the values outside."""
        (x, b), model, penalty = self.variables, self.barrier.model, self._penalty
        barrier, values = sample_of(self.barrier, model, self.barrier.discount, model.interest)
        scale, formula = barrier.scale, formula.subs(values)
        mean = barrier.model.claims.mean
        size = 1 if mean is sympy.oo else rounded(mean * _CHECKED_LEVEL, 3)
        body, level = formula.body, sympy.Rational(str(size))
        pairs = [
            (substitute(body.diff(x), {x: b}), sympy.Integer(self._paid)),
            (self._piece(formula, 2) - substitute(body, {x: b}), self._paid * (x - b)),
            (self._piece(formula, -1), penalty.at(-x)),
        ]
        if model.volatility != 0:
            pairs.append((substitute(body, {x: sympy.S.Zero}), penalty.at(sympy.S.Zero)))
        return scale.solves(substitute(body, {b: level}), x, penalty) and all(
            scale.agree(*pair, {x: level / 3, b: level}) for pair in pairs
        )

    def _piece(self, formula: Formula, capital: int) -> sympy.Expr:
        """The expression that holds at this capital, under a barrier at 1."""
        point = dict(zip(self.variables, map(sympy.Integer, (capital, 1)), strict=True))
        cases = (case for case in formula.cases if case.condition.xreplace(point))
        return next((case.value for case in cases), formula.body)
