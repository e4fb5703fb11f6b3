"""Ruin where the waits between claims have any rational transform (Sparre Andersen's model).

Lundberg's equation has as many roots with a negative real part as the claims have phases. One
function has all the roots as poles. The operator whose zeros are the other roots removes their
terms from it, and leaves the survival probability.
"""

from __future__ import annotations

from functools import cached_property, partial, reduce
from typing import TYPE_CHECKING, Any

import sympy
from sympy.printing.printer import Printer

from symrisk.algebra import closed_form
from symrisk.algebra.closed_form import ROOT, Wave
from symrisk.algebra.constants import AllRoots
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.half_planes import RightFactor, counts
from symrisk.algebra.modes import Mode, ModeSum
from symrisk.algebra.poles import values_at
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import Substitution
from symrisk.errors import UnsupportedError
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, ComplexBall, RealBall, Value, Values
from symrisk.precision.context import working_precision
from symrisk.precision.refine import agree, sign_of
from symrisk.precision.sympy_internals import imported_name
from symrisk.results.curves import CurveAt, ExpCurve
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import DominantExponent, NumberNode
from symrisk.results.printing import equation
from symrisk.ruin.renewal_arrivals.first_claim import WAITS, model_step
from symrisk.surplus import steps
from symrisk.surplus.check import agree_at_samples, is_penalty_below_zero, sample_of
from symrisk.surplus.process import SurplusQuantity
from symrisk.surplus.steps import RUIN, SURVIVAL, certain_ruin_step

if TYPE_CHECKING:
    from symrisk.ruin.renewal_arrivals.model import SparreAndersen

_MOST_WRITTEN_ROOTS = 4


def _conjugates(mode: Mode) -> list[ComplexBall]:
    roots = [mode.root, mode.root.conjugate()] if mode.oscillates else [mode.root]
    return list(map(ComplexBall, roots)) * len(mode.amplitudes)


def _factor(mode: Mode) -> BallPolynomial:
    """The real polynomial that is 1 at 0, and has the mode's roots."""
    inverse = 1 / ComplexBall(mode.root)
    parts = [1, -2 * inverse.real, abs(inverse) ** 2] if mode.oscillates else [1, -inverse.real]
    return BallPolynomial(parts) ** len(mode.amplitudes)


class Removal(NumberNode):
    """A coefficient of the operator that removes the growing terms of a function."""

    is_proved = True

    def _ball(self, values: Values) -> Value:
        product = BallPolynomial([1])
        for mode in self.function.modes().modes:
            if mode.root.real.contains(0) and mode.root != 0:
                return balls.unknown()
            product *= _factor(mode) if mode.root.real > 0 else 1
        return product[int(self.args[0])]

    def written(self) -> sympy.Expr:
        return sympy.Symbol(f"Q_{self.args[0]}")

    def _mpmathcode(self, printer: Printer) -> str:
        polynomial = self.function.transform.denominator
        count, written = counts(polynomial, sympy.S.Zero)[0], polynomial.collected(ROOT)
        own, first = (RightFactor(count, k, written, ROOT) for k in (self.args[0], 0))
        return f"({printer.doprint((own if self.args[0] < count else 1) / first)})"

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        waves = [w for group in self.function.groups for w in closed_form.waves(group)]
        growing = [wave for wave in waves if sign_of(wave.growth) > 0]
        if len(growing) > _MOST_WRITTEN_ROOTS:
            return self
        product = sympy.S.One
        for growth, frequency, cosine, _ in growing:
            pair = 1 + (S**2 - 2 * growth * S) / (growth**2 + frequency**2)
            product *= (pair if frequency != 0 else 1 - S / growth) ** len(cosine)
        order = int(self.args[0])
        return product.diff(S, order).xreplace({S: 0}) / sympy.factorial(order)


class Ruin(ExpCurve):
    is_its_sum = False

    def __init__(self, model: SparreAndersen) -> None:
        self.model, numerator = model, model.claims.rational_transform.denominator
        source = ExpPolynomial(numerator / model._characteristic)
        function, terms = source * (-(source.constant_term**-1)), []
        for k in range(model.waits.rational_transform.denominator.degree):
            terms.append((Removal(source, sympy.Integer(k)) if k else sympy.S.One, function))
            function = function.derivative
        super().__init__("psi", terms)

    def __reduce__(self) -> tuple[object, ...]:
        return Ruin, (self.model,)

    def __call__(self, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        return RuinAt(self, x, sympy.Integer(order))

    def subs(self, values: Substitution) -> Ruin:
        return self if self.parameters.isdisjoint(values) else Ruin(self.model.replaced(values))

    def diff(self, parameter: sympy.Symbol) -> ExpCurve:
        raise UnsupportedError(f"no derivative by the parameter {parameter} is built")

    @property
    def size(self) -> float:  # type: ignore[override]
        return self.model.claims.rational_transform.denominator.degree

    def modes(self, order: int = 0) -> ModeSum:
        modes = super().modes(order).modes
        return ModeSum(mode for mode in modes if not mode.root.real >= 0)

    def ball(self, x: Value, order: int) -> Value:
        return self.modes(order)(x)

    def waves(self, order: int) -> list[Wave]:
        return [wave for wave in super().waves(order) if sign_of(wave.growth) < 0]

    def explicit(self, x: sympy.Expr, order: int) -> sympy.Expr:
        return self(x, order) if self.parameters else super().explicit(x, order)

    def roots_code(self, printer: Printer) -> str:
        """For mpmath: those that decay, with the slowest last."""
        polynomial = (self.model._characteristic / S).numerator.collected(ROOT)
        return f"{printer.doprint(AllRoots(polynomial, ROOT))}[:{int(self.size)}]"

    def define_roots(self, legend: Legend) -> None:
        if legend.is_new("renewal"):
            polynomial = self.model._written_polynomial(legend.s)
            roots = legend.roots(int(self.size), "root{s} with a negative real part of")
            legend.add(*roots, equation(sympy.Function("P")(legend.s), polynomial))


class RuinAt(CurveAt):
    function: Ruin

    def written(self) -> sympy.Expr:
        return self.named(Legend(self.free_symbols), *self.args)

    def _mpmathcode(self, printer: Printer) -> str:
        point, order = self.args
        denominator = self.function.model.claims.rational_transform.denominator
        weight = (denominator / denominator.at_zero()).factored(ROOT)
        r, term = map(printer.doprint, (ROOT, weight * ROOT**order * sympy.exp(ROOT * point)))
        re, fsum, fprod = (imported_name(printer, f"mpmath.{n}") for n in ("re", "fsum", "fprod"))
        others = f"{fprod}(_q/(_q - {r}) for _q in _all if _q is not {r})"
        total = f"{re}({fsum}(({term})*{others} for {r} in _all))"
        return f"(lambda _all: {total})({self.function.roots_code(printer)})"

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        curve = self.function
        groups = curve.terms[0][1].groups
        if not curve.parameters and any(len(group.amplitudes) > 1 for group in groups):
            return self.explicit(*arguments)
        curve.define_roots(legend)
        poles = curve.model.claims.rational_transform.denominator
        return legend.decaying_terms(poles, int(curve.size), arguments[0], self.args[1])


class SlowestDecay(NumberNode):
    is_proved = True
    function: Ruin

    def _ball(self, values: Values) -> Value:
        return reduce(
            RealBall.min, (-m.root for m in self.function.modes().modes if not m.oscillates)
        )

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        polynomial = self.function.model._characteristic
        return (polynomial.diff(symbol) / polynomial.diff()).factored(-self)

    def implicit(self, unknown: sympy.Symbol) -> tuple[str, sympy.Expr, sympy.Expr]:
        polynomial = self.function.model._written_polynomial(-unknown)
        return "is the least positive solution of", polynomial, sympy.S.Zero

    def written(self) -> sympy.Expr:
        return sympy.Symbol("R")

    def _mpmathcode(self, printer: Printer) -> str:
        return f"(-{self.function.roots_code(printer)}[-1].real)"

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return legend.symbol("R")


class RenewalQuantity(SurplusQuantity):
    _fields = ("model", "name")
    model: Any
    name: str = ""

    @property
    def label(self) -> sympy.Expr:
        if self.name == "adjustment coefficient":
            return self._symbol("R")
        return (RUIN if self.name == "ruin probability" else SURVIVAL)(self._symbol("u"))

    @cached_property
    def _curve(self) -> Ruin:
        return Ruin(self.model)

    @property
    def _is_exponential(self) -> bool:
        return bool(self.model.claims.rational_transform.denominator.degree == 1)

    def _coefficient(self) -> sympy.Expr:
        if not self._is_exponential:
            return SlowestDecay(self._curve)
        mirrored = RationalFunction.of((self.model._characteristic / S).expanded(-S))
        return DominantExponent(ExpPolynomial(mirrored**-1))

    def _ruin(self, u: sympy.Expr) -> sympy.Expr:
        if not self._is_exponential:
            return self._curve(u)
        decay = self._coefficient()
        return (1 - decay * self.model.claims.mean) * sympy.exp(-decay * u)

    def formula(self) -> Formula:
        model = self.model
        if not self.variables:
            model.require_profit("there is no adjustment coefficient")
            return Formula.of(self._coefficient(), model.unprofitable(sympy.nan))
        (u,), ruined = self.variables, sympy.Integer(self.label.func == RUIN)
        if model.ruin_is_certain:
            return Formula(ruined)
        body = self._ruin(u) if ruined else 1 - self._ruin(u)
        return Formula.of(body, Case(ruined, u, sympy.S.Zero), model.unprofitable(ruined))

    def steps(self) -> list[Step]:
        model, s = self.model, self._symbol("s")
        first = model_step(model, s)
        if model.ruin_is_certain:
            return [first, certain_ruin_step(model)]
        return [
            first,
            Step(
                "Lundberg equation",
                "From claim to claim the surplus is a random walk. An exponential keeps its mean "
                "under one step when:",
                ((equation(steps.KERNEL(s) * WAITS(-model.premium * s), 1),),),
            ),
            Step(
                "Characteristic polynomial",
                "Its roots with a negative real part are the exponents of ruin, one for each phase "
                "of the claims. The transform of survival vanishes at the poles of the claims' "
                "transform, which fixes the amplitudes.",
                ((equation(sympy.Function("P")(s), model._written_polynomial(s)),),),
            ),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        ruined = sympy.Integer(self.name == "ruin probability")
        if self.model.ruin_is_certain:
            return bool(formula.whole == ruined)
        if self.parameters:
            sample, values = sample_of(self, self.model)
            return bool(sample.is_solved_by(formula.subs(values)))
        if not self.variables:
            return self._is_coefficient(formula.body)
        (u,), ruin = self.variables, formula.body if ruined else 1 - formula.body
        with working_precision(400 + 20 * self.model._characteristic.degree):
            if not self._terms_hold():
                return False

        def agrees(point: Value) -> bool:
            ours = partial(balls.evaluate, ruin, {u: point})
            return agree(ours, lambda: self._curve.modes()(point))

        points = balls.rational(3) / 7, balls.rational(3)
        return is_penalty_below_zero(formula, u, ruined) and all(map(agrees, points))

    def _is_coefficient(self, r: sympy.Expr) -> bool:
        """Lundberg's equation has one solution between 0 and the rate of the claims' tail."""
        claims, waits, premium = self.model.claims, self.model.waits, self.model.premium
        step = claims.laplace_transform(-r) * waits.laplace_transform(premium * r)
        is_inside = sign_of(r) > 0 > sign_of(r + DominantExponent(claims.rational_tail))
        return is_inside and agree_at_samples(step, sympy.S.One, {})

    def _terms_hold(self) -> bool:
        """Each exponent solves Lundberg's equation, and the amplitudes give the right transform."""
        model, modes = self.model, self._curve.modes().modes
        roots = [root for mode in modes for root in _conjugates(mode)]
        premium, s = balls.number(model.premium), ComplexBall(5) / 3
        claims = values_at(model.claims.rational_transform, roots)
        waits = values_at(model.waits.rational_transform, [-premium * root for root in roots])
        survival = 1 / s
        for mode in modes:
            for k, amplitude in enumerate(mode.amplitudes):
                survival -= (amplitude * int(sympy.factorial(k)) / (s - mode.root) ** (k + 1)).real
        for root in roots:
            survival *= 1 - s / root
        top, bottom = values_at(model.claims.rational_transform.denominator, [s, ComplexBall(0)])
        ones = [survival * s * bottom / top, *(a * b for a, b in zip(claims, waits, strict=True))]
        return all(abs(one - 1) < 1e-30 for one in ones)
