"""Ruin for phase-type claims: the largest loss is again phase-type (Asmussen and Rolski 1992).

Hipp and Pfeifer's text prints p for the starred p in the starred B; their worksheet is right.
"""

from functools import cached_property

import sympy

from symrisk.algebra import matrices
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction
from symrisk.laws.phase_type import exit_rates
from symrisk.results.derivation import Step
from symrisk.results.printing import equation
from symrisk.surplus.closed.scale import ClosedScale, complement
from symrisk.surplus.process import Surplus


def _matrix(rows: matrices.Rows) -> sympy.ImmutableMatrix:
    return sympy.ImmutableMatrix([[entry.simplest() for entry in row] for row in rows])


class MatrixForm:
    """``psi(u) = psi(0) * ladder_start * exp(u * loss_generator) * ones``."""

    def __init__(self, model: Surplus) -> None:
        phases = model.claims.phases()
        self.generator = matrices.rational_rows(phases.generator)
        self.start, exits = matrices.rational_rows([phases.initial, exit_rates(phases.generator)])
        zero = RationalFunction.of(0)
        sojourns = [-time for time in matrices.solve_left(self.start, self.generator)]
        total = sum(sojourns, zero)
        mean = total / sum(self.start, zero)
        self.ladder_start = [time / total for time in sojourns]
        self.ruin_at_zero = mean * model.intensity / model.premium
        restart = [rate * self.ruin_at_zero for rate in exits]
        self.loss_generator = matrices.plus_outer_product(
            self.generator, restart, self.ladder_start
        )
        ones = [zero + 1] * len(exits)
        tail = matrices.resolvent_form(self.ladder_start, self.loss_generator, ones)
        self.transform = tail * self.ruin_at_zero

    def steps(self, s: sympy.Symbol, transform: sympy.Expr) -> list[Step]:
        p, big_b, p_star, big_b_star = sympy.symbols("p B p_star B_star")
        return [
            Step(
                "Phase-type form",
                "A claim is the time until a Markov chain is absorbed, which starts with the "
                "probabilities `p` and moves with the rates `B`.",
                (
                    (equation(p, _matrix([self.start])),),
                    (equation(big_b, _matrix(self.generator)),),
                ),
            ),
            Step(
                "Ladder heights",
                "A new low of the surplus undercuts the last by a phase-type amount with the same "
                "rates. It starts in each state in proportion to the time a claim spends there.",
                (
                    (equation(p_star, _matrix([self.ladder_start])),),
                    (equation(sympy.Function("psi")(0), self.ruin_at_zero.simplest()),),
                ),
            ),
            Step(
                "Largest loss",
                "After each ladder height another follows with the probability of ruin from 0. So "
                "the largest loss is phase-type too, with these rates, and ruin is its tail.",
                ((equation(big_b_star, _matrix(self.loss_generator)),),),
            ),
            Step(
                "Matrix exponential",
                "The Laplace transform of the matrix exponential is the resolvent. Summed over the "
                "starting and final states, it gives the transform of the ruin probability.",
                ((equation(sympy.Function("psihat")(s), transform),),),
            ),
        ]


class MatrixScale(ClosedScale):
    """With the ruin probability from the matrices, for ``method="matrix"``."""

    @cached_property
    def form(self) -> MatrixForm:
        return MatrixForm(self.model)

    @cached_property
    def ruin_function(self) -> ExpPolynomial:
        # The outline is borrowed for printing alone; it keeps high orders short.
        return ExpPolynomial(self.form.transform, complement(self.survival_function).outline)
