"""The quantities of a model in discrete time."""

from collections.abc import Callable
from typing import ClassVar

import sympy

from symrisk.errors import ParameterError, shown
from symrisk.precision import balls
from symrisk.precision.balls import Value
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import Refusal, explicit
from symrisk.results.printing import equation
from symrisk.results.printing.lines import MEASURE
from symrisk.results.quantity import Quantity
from symrisk.ruin.capital import RequiredCapital
from symrisk.ruin.discrete import check
from symrisk.ruin.discrete.nodes import (
    Coefficient,
    LambertCoefficient,
    LeastCapital,
    OfModel,
    RuinEver,
    RuinWithin,
    lundberg_side,
    transform_line,
)
from symrisk.surplus.check import is_penalty_below_zero, sample_of
from symrisk.surplus.periods import Periods
from symrisk.surplus.steps import KERNEL, RUIN, SURVIVAL, certain_ruin_step

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_ON_LATTICES = "The values are extrapolated from ever finer lattices, which keep the claims' mean."


def _has_lattice(model: Periods) -> bool:
    return not model.parameters and model.unit is not None


class _OfPeriods(Quantity):
    _fields: ClassVar[tuple[str, ...]] = ("model",)
    model: Periods

    @property
    def _coefficient(self) -> sympy.Expr:
        model, missing = self.model, "there is no adjustment coefficient"
        model.require_profit(missing)
        if model.has_heavy_tail:
            raise ParameterError(f"{shown(model.claims)} has a heavy tail, so {missing}")
        if model.is_never_ruined:
            raise ParameterError(f"the claims never exceed the premium, so {missing}")
        return (LambertCoefficient if model.order == 1 else Coefficient)(OfModel(model=model))

    def _first_steps(
        self, before: Callable[[sympy.Expr], sympy.Expr], after: sympy.Expr
    ) -> list[Step]:
        model, (u, y) = self.model, map(self._symbol, "uy")
        tail, top = sympy.Function("Fbar"), u + model.premium
        law = sympy.Function("f") if model.order else MEASURE
        later = sympy.Integral(before(top - y) * law(y), (y, 0, top))
        why = "Each period brings the premium, and claims with the distribution function `F`"
        why += r", the density `f`" * bool(model.order) + r" and the tail `\bar{F}`."
        lines = (
            ("premium:", model.premium),
            ("mean claims:", model.expected_claims),
            transform_line(model, self._symbol("s")),
        )
        first = "Ruin comes at the end of the first period, or later from the surplus that is left."
        return [
            Step("Model", why, lines),
            Step("First period", first, ((equation(after, tail(top) + later),),)),
        ]

    def _lundberg_step(self, root: sympy.Expr, remark: str) -> Step:
        why = f"An exponential keeps its mean over one period where this holds. {remark}"
        return Step("Lundberg equation", why, ((equation(lundberg_side(self.model, root), 1),),))

    def steps(self) -> list[Step]:
        first = self._first_steps(RUIN, RUIN(self._symbol("u")))
        if self.model.ruin_is_certain:
            return [first[0], certain_ruin_step(self.model)]
        if self.model.is_never_ruined:
            return [first[0], Step("No loss", "The claims never exceed the premium.")]
        return [*first, *self._way()]

    def _way(self) -> list[Step]:
        return [self._lundberg_step(-self._symbol("R"), "`R` is its least positive solution.")]

    def is_solved_by(self, formula: Formula) -> bool:
        sample, values = sample_of(self, self.model)
        return sample._holds(formula.subs(values))

    def _holds(self, formula: Formula) -> bool:
        raise NotImplementedError


class Probability(_OfPeriods):
    _fields = ("model", "survival")
    survival: bool

    @property
    def name(self) -> str:
        return "survival probability" if self.survival else "ruin probability"

    @property
    def label(self) -> sympy.Expr:
        return (SURVIVAL if self.survival else RUIN)(self._symbol("u"))

    def formula(self) -> Formula:
        model, (u,), ruined = self.model, self.variables, sympy.Integer(not self.survival)
        if model.ruin_is_certain:
            return Formula(ruined)
        ruin = _ZERO if model.is_never_ruined else RuinEver(OfModel(model=model), u, _ZERO)
        if model.order == 1:
            decay = self._coefficient
            ruin = (1 - decay * model.expected_claims) * sympy.exp(-decay * u)
        body = 1 - ruin if self.survival else ruin
        return Formula.of(body, Case(ruined, u, _ZERO), model.unprofitable(ruined))

    def _way(self) -> list[Step]:
        model, s = self.model, self._symbol("s")
        if model.order:
            remark = "Its roots with a negative real part are the exponents of ruin, one for each "
            remark += "pole of the claims' transform. The transform of survival vanishes at those "
            return [self._lundberg_step(s, remark + "poles, which fixes the amplitudes.")]
        rise, fall = sympy.Function("H")(s), sympy.Function("L")(s)
        factors = equation(1 - KERNEL(s) * sympy.exp(model.premium * s), (1 - rise) * (1 - fall))
        survival = equation(sympy.Function("phihat")(s), (1 - rise.subs(s, 0)) / (s * (1 - rise)))
        why = (
            "`H` is the transform of the first rise of the loss above 0, and `L` that of its first "
        )
        why += r"fall. The largest loss is a geometric sum of rises; its law `\phi` is survival."
        how = (
            "On the lattice of the claims the factors are power series."
            if _has_lattice(model)
            else _ON_LATTICES
        )
        return [Step("Wiener-Hopf factors", why, ((factors,), (survival,))), Step("Values", how)]

    def _holds(self, formula: Formula) -> bool:
        (u,), ruined = self.variables, sympy.Integer(not self.survival)
        if self.model.ruin_is_certain:
            return bool(formula.whole == ruined)
        ruin = 1 - formula.body if self.survival else formula.body
        return is_penalty_below_zero(formula, u, ruined) and check.is_ruin(
            self.model, lambda x: balls.evaluate(ruin, {u: x})
        )


class FiniteHorizon(_OfPeriods):
    name = "finite-time ruin probability"

    @property
    def label(self) -> sympy.Expr:
        return RUIN(self._symbol("u"), self._symbol("n"))

    def formula(self) -> Formula:
        u, n = self.variables
        refusal = Case(Refusal("the horizon must not be negative", n), n, _ZERO)
        return Formula.of(
            RuinWithin(OfModel(model=self.model), u, n, _ZERO), refusal, Case(_ONE, u, _ZERO)
        )

    def steps(self) -> list[Step]:
        (u, n), model = self.variables, self.model
        how = (
            "On the lattice of the claims each period is one convolution."
            if _has_lattice(model)
            else _ON_LATTICES
        )
        if model.order:
            how = "Each period turns an exponential polynomial into another, of a higher degree."
        start = Step("Recursion", how, ((equation(RUIN(u, 0), 0),),))
        return [*self._first_steps(lambda x: RUIN(x, n - 1), self.label), start]

    def _holds(self, formula: Formula) -> bool:
        u, n = self.variables

        def psi(periods: int, x: Value) -> Value:
            return balls.evaluate(formula.body, {u: x, n: balls.rational(periods)})

        return check.is_ruin_within(self.model, psi)


class AdjustmentCoefficient(_OfPeriods):
    name = "adjustment coefficient"

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("R")

    def formula(self) -> Formula:
        root = self._coefficient
        return Formula.of(explicit(root), self.model.unprofitable(sympy.nan))

    def _holds(self, formula: Formula) -> bool:
        return check.is_coefficient(self.model, formula.body)


class LundbergBound(_OfPeriods):
    name = "Lundberg bound"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("psi_L")(self._symbol("u"))

    def formula(self) -> Formula:
        if self.model.ruin_is_certain:
            return Formula(_ONE)
        (u,) = self.variables
        body = _ZERO if self.model.is_never_ruined else sympy.exp(-self._coefficient * u)
        return Formula.of(body, Case(_ONE, u, _ZERO), self.model.unprofitable(_ONE))

    def _way(self) -> list[Step]:
        (u,) = self.variables
        bound = sympy.Le(RUIN(u), sympy.exp(-self._symbol("R") * u), evaluate=False)
        why = "By induction on the number of periods, ruin is at most this likely."
        return [*super()._way(), Step("Lundberg inequality", why, ((bound,),))]

    def _holds(self, formula: Formula) -> bool:
        if self.model.ruin_is_certain or self.model.is_never_ruined:
            return bool(formula.body == int(self.model.ruin_is_certain))
        (base, exponent), (u,) = formula.body.as_base_exp(), self.variables
        return base == sympy.E and check.is_coefficient(self.model, -exponent / u)


class Capital(RequiredCapital):
    """Unless the claims are rational, psi may have steps, and pass the level without meeting it."""

    model: Periods  # type: ignore[assignment]

    def formula(self) -> Formula:
        if (model := self.model).order > 1:
            return super().formula()
        model.require_profit("no capital is enough")
        body = LeastCapital(OfModel(model=model), self.probability)
        if model.order:
            decay = LambertCoefficient(OfModel(model=model))
            body = sympy.log(self._ruin_at(_ZERO) / self.probability) / decay
        return Formula.of(body, model.unprofitable(sympy.nan), self._none_needed)

    def steps(self) -> list[Step]:
        if self.model.order or self._none_needed.verdict():
            return super().steps()
        level = sympy.Le(RUIN(self.label), explicit(self.probability), evaluate=False)
        why = "The ruin probability never rises, so there is a least capital with:"
        return [*super().steps()[:-1], Step("Level", why, ((level,),))]

    def is_solved_by(self, formula: Formula) -> bool:
        if self.parameters:
            sample, values = sample_of(self, self.model)
            return sample.model.ruin_is_certain or sample.is_solved_by(formula.subs(values))
        if self.model.order or self._none_needed.verdict():
            return super().is_solved_by(formula)
        return self._ruin.is_solved_by(self._ruin.formula()) and check.is_least_capital(
            formula.body, lambda u: self._ruin_at(u) - self.probability
        )
