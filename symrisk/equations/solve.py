"""``solve``: an equation of one's own, by the engine of the built-in closed forms."""

from collections.abc import Iterator
from itertools import pairwise

import sympy

from symrisk.algebra.calls import explained_function
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import responses
from symrisk.algebra.symbols import fresh_symbol
from symrisk.equations.check import is_solution
from symrisk.equations.formulas import formulas_of
from symrisk.equations.problem import Problem, posed
from symrisk.equations.reading import Piece
from symrisk.equations.solver import solver_of
from symrisk.equations.system import common_denominator
from symrisk.results.derivation import Step, lettered
from symrisk.results.formula import Formula
from symrisk.results.nodes import explicit
from symrisk.results.printing import Line, equation
from symrisk.results.printing.letters import Lettering
from symrisk.results.quantity import Quantity
from symrisk.results.solution import Solution
from symrisk.surplus.closed.steps import reduction_steps, roots_step


class Unknown(Quantity):
    _fields = ("problem", "position")
    name, is_generic = "solution", True
    problem: Problem
    position: int

    @property
    def label(self) -> sympy.Expr:
        return self.problem.unknowns[self.position]

    @property
    def subject(self) -> Problem:
        return self.problem

    def formula(self) -> Formula:
        return formulas_of(self.problem)[self.position]

    def _piece_steps(self, piece: Piece, s: sympy.Symbol) -> list[Step]:
        operators = [[action.operator for action in row] for row in piece.actions]
        polynomial = common_denominator(entry for row in responses(operators) for entry in row)
        if len(operators) == 1:
            way = reduction_steps(operators[0][0], self.label, s, *piece.forcings)[
                0 if operators[0][0].kernel else 2 :
            ]
        else:
            why = (
                "Transformed, the system is linear in the unknowns. An exponential solves it when "
                "its exponent is a root of `P`, the common denominator of the inverse matrix."
            )
            way = [
                Step(
                    "Characteristic polynomial",
                    why,
                    ((equation(sympy.Function("P")(s), polynomial.factored(s)),),),
                )
            ]
        return way

    def _condition_lines(self) -> Iterator[Line]:
        problem, pieces = self.problem, solver_of(self.problem).system.pieces
        yield from ((problem.written(explicit(condition)),) for condition in problem.conditions)
        if problem.is_bounded:
            yield ("each unknown is bounded",)
        for before, piece in pairwise(pieces):
            for j, unknown in enumerate(problem.unknowns):
                for order in range(min(before.order(j), piece.order(j))):
                    yield unknown.diff(problem.x, order), "is continuous at", piece.start

    def steps(self) -> list[Step]:
        problem, solver = self.problem, solver_of(self.problem)
        s, pieces = fresh_symbol("s", (problem.x, *self.parameters)), solver.system.pieces
        lines = tuple((equation(explicit(left), 0),) for left in problem.equations)
        way = [Step("Integro-differential equation", "As it was posed.", lines)]
        for number, piece in enumerate(pieces, 1):
            where = f" on piece {number}" * (len(pieces) > 1)
            own = Lettering({name: f"{name}_{number}" for name in "DNP" if where}, True)
            way += [
                Step(step.title + where, step.explanation, step.lines)
                for step in lettered(self._piece_steps(piece, s), own)
            ]
        why = "These fix the amplitudes, together with what the integrals require of them."
        if any(ban.count and ban.times for ban in solver.bans):
            why += " Terms that grow too fast are absent."
        way.append(Step("Boundary condition", why, tuple(self._condition_lines())))
        poles = common_denominator(
            part
            for column in solver.columns
            for slot, part in column.items()
            if slot.function == self.position
        )
        return way + ([] if poles.is_constant else [roots_step(ExpPolynomial(poles**-1), s)])

    def is_solved_by(self, formula: Formula) -> bool:
        formulas = list(formulas_of(self.problem))
        formulas[self.position] = formula
        return is_solution(self.problem, formulas)


@explained_function
def solve(
    equations: sympy.Basic | list[sympy.Basic],
    unknowns: sympy.Expr | list[sympy.Expr],
    *,
    conditions: object = (),
    interval: tuple[object, object] = (0, sympy.oo),
) -> Solution | list[Solution]:
    """Solve a linear integro-differential equation, or a system.

    With symbols, the formula states what it assumes of them, and ``subs`` solves afresh.

    Args:
        equations: One or a list, in plain SymPy. They may hold derivatives with constant
            coefficients, integrals of ``g(x - y)`` from 0 to x and of ``g(x + y)`` from 0 to
            infinity, and ``Piecewise`` in x. Kernels and right sides are made of powers,
            exponentials, sines and cosines.
        unknowns: A function such as ``g(x)``, or a list.
        conditions: Equations in values, derivatives and limits at infinity, or ``"bounded"``.
        interval: The range of x.

    Returns:
        A result, or a list of them for a list of unknowns.

    >>> x, y, g = *sympy.symbols("x y"), sympy.Function("g")
    >>> left = g(x).diff(x) + 2 * g(x) + 5 * sympy.Integral(g(y), (y, 0, x))
    >>> sr.solve(sympy.Eq(left, 1), g(x), conditions=[sympy.Eq(g(0), 0)])
    g(x) = exp(-x)*sin(2*x)/2
    """
    problem = posed(equations, unknowns, conditions, interval)
    found = [Solution(Unknown(problem=problem, position=j)) for j in range(len(problem.unknowns))]
    return found[0] if isinstance(unknowns, sympy.Expr) and not unknowns.is_Matrix else found
