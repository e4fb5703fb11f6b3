"""The expected discounted penalty at ruin: the bounded solution that the penalty forces."""

from functools import cached_property

import sympy

from symrisk.algebra.exp_polynomial import monomials
from symrisk.errors import ParameterError, shown
from symrisk.precision.exact import Number, exact, nonnegative
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.ruin.severity import JointGerberShiu
from symrisk.surplus.cells import BEFORE, JointPenalty
from symrisk.surplus.check import is_penalty_below_zero
from symrisk.surplus.penalty import DEFICIT, Penalty
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.scale import ScaleFunction
from symrisk.surplus.steps import certain_ruin_step, model_step


class GerberShiu(SurplusQuantity):
    _fields = ("model", "discount", "penalty")
    name = "Gerber-Shiu function"
    discount: sympy.Expr
    penalty: Penalty

    def __init__(self, *, model: Surplus, discount: Number, penalty: object) -> None:
        model.require_premium()
        discount = nonnegative(discount, "discount")
        known = (*model.parameters, *discount.free_symbols)
        self._set(model=model, discount=discount, penalty=Penalty.read(penalty, known))

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("m")(self._symbol("u"))

    @cached_property
    def _scale(self) -> ScaleFunction:
        return self.model.scale(self.discount)

    @property
    def _is_sure(self) -> bool:
        """Whether a constant penalty is paid in full, for certain."""
        return self.discount == 0 and self.model.ruin_is_certain and self.penalty.is_constant

    def formula(self) -> Formula:
        (u,), penalty = self.variables, self.penalty
        cases = [Case(penalty.at(-u), u, sympy.S.Zero)]
        if penalty.expr == 0 or self._is_sure:
            return Formula.of(penalty.expr, *cases)
        if self.discount == 0 and not self.model.ruin_is_certain:
            cases.append(self.model.unprofitable(sympy.nan))
        return Formula.of(self._scale.bounded(penalty, u), *cases)

    def steps(self) -> list[Step]:
        scale, taken = self._scale, self.parameters
        if self._is_sure:
            return [model_step(self.model, self._symbol("s")), certain_ruin_step(self.model)]
        origin = "Apart from the penalty, conditioning on the first claim gives this equation."
        return [
            *scale.steps(self.label, taken, origin, self.penalty, self.label.func.name),
            scale.bounded_step(self.penalty, self.label, taken),
            *scale.last_steps(taken),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        (u,), penalty = self.variables, self.penalty
        if not is_penalty_below_zero(formula, u, penalty.expr):
            return False
        if penalty.expr == 0 or self._is_sure:
            return bool(formula.body == penalty.expr)
        return self._scale.is_solution(formula, u, penalty)


class RuinByCause(JointGerberShiu):
    """A penalty of 1 on one cause, and of 0 on the other."""

    @property
    def name(self) -> str:  # type: ignore[override]
        return f"probability of ruin by {'oscillation' if self.oscillation else 'a claim'}"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("psi_d" if self.oscillation else "psi_s")(self._symbol("u"))


def ruin_by(model: Surplus, cause: str) -> SurplusQuantity:
    if cause not in ("claim", "oscillation"):
        raise ParameterError(f"cause must be 'claim' or 'oscillation', got {shown(cause)}")
    creeps = sympy.Integer(cause == "oscillation")
    penalty = JointPenalty(expr=1 - creeps)
    return RuinByCause(model=model, discount=sympy.S.Zero, penalty=penalty, oscillation=creeps)


def gerber_shiu(
    model: Surplus, discount: Number, penalty: object, oscillation: Number
) -> SurplusQuantity:
    """A smooth penalty in the deficit alone needs only one forced solution."""
    rate = nonnegative(discount, "discount")
    joint = JointPenalty.read(penalty, (*model.parameters, *rate.free_symbols))
    is_plain = not joint.expr.has(BEFORE) and monomials(joint.expr, DEFICIT) is not None
    if oscillation is not None and model.volatility == 0:
        raise ParameterError(
            "oscillation= is the penalty for ruin by a volatility, and there is none"
        )
    if is_plain and oscillation is None:
        return GerberShiu(model=model, discount=rate, penalty=Penalty(expr=joint.expr))
    if oscillation is None:
        oscillation = joint.at(sympy.S.Zero, sympy.S.Zero) if model.volatility != 0 else 0
        if sympy.S(oscillation).has(sympy.nan, sympy.zoo):
            raise ParameterError(
                "the penalty has no value at 0, so give oscillation= for creeping there"
            )
    creeping = exact(oscillation, "oscillation")
    return JointGerberShiu(model=model, discount=rate, penalty=joint, oscillation=creeping)
