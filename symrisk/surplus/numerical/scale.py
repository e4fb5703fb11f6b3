"""Ruin, the scale function and the adjustment coefficient where the claims' transform is not
rational."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np
import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.special import InverseLaplace
from symrisk.algebra.symbols import Substitution, fresh_symbol
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.precision import balls, doubles
from symrisk.precision.balls import Value, Values
from symrisk.precision.doubles import Estimate, Estimates
from symrisk.precision.refine import agree
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, NumberNode
from symrisk.results.printing import equation
from symrisk.ruin.probability import SURVIVAL, EitherProbability, certain_ruin_step
from symrisk.surplus import steps
from symrisk.surplus.numerical.check import is_scale
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.routes import NumericScale, numeric_scale
from symrisk.surplus.process import Surplus, SurplusQuantity

KAPPA = sympy.Function("kappa")


class ModelFunction(Described):
    """What a node holds: a model, and perhaps more."""

    _fields: ClassVar[tuple[str, ...]] = ("model",)
    model: Surplus

    def __init__(self, **fields: Any) -> None:
        self._set(**fields)

    @property
    def key(self) -> str:
        return self._key

    def subs(self, values: Substitution) -> Any:
        return self.replaced(values)

    def refuse_parameter(self, symbol: sympy.Symbol) -> None:
        if symbol in self.parameters:
            raise UnsupportedError(
                f"no derivative of this numerical result by the parameter {symbol} is built"
            )

    def define_exponent(self, legend: Legend) -> None:
        if legend.is_new("kappa"):
            legend.add(equation(KAPPA(legend.s), self.model.exponent(legend.s, steps.KERNEL)))
            legend.add(*steps.transform_line(self.model, legend.s)[1:])


class Scale(ModelFunction):
    _fields = ("model", "discount", "ruin")
    discount: sympy.Expr
    ruin: bool

    @cached_property
    def numeric(self) -> NumericScale:
        return numeric_scale(self.model, self.discount, self.ruin)

    def __call__(self, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        return ScaleAt(self, x, sympy.Integer(order))

    def transform(self, s: sympy.Expr, kappa: sympy.Expr) -> sympy.Expr:
        if self.ruin:
            return 1 / s - (self.model.premium - self.model.expected_claims) / kappa
        return 1 / (kappa - self.discount)

    def holds(self) -> bool:
        """Whether its own values meet their equation."""
        x = sympy.Dummy("x")
        return self.is_given_by(
            Formula(self(x), (Case(sympy.Integer(self.ruin), x, sympy.S.Zero),)), x
        )

    def is_given_by(self, formula: Formula, x: sympy.Symbol) -> bool:
        """Whether a formula has these values: below 0, at 0, and by their equation."""
        if self.parameters:
            values = self.model.sample_values(self.parameters)
            return bool(self.replaced(values).is_given_by(formula.subs(values), x))
        model, exponent = self.model, Exponent(self.model, self.discount)

        def function(point: Value) -> Value:
            return balls.evaluate(formula.whole, {x: point})

        start = model.expected_claims / model.premium if self.ruin else 1 / model.premium
        ends = {-1: int(self.ruin), 0: start if model.volatility == 0 else int(self.ruin)}
        return is_scale(exponent, function, self.ruin) and all(
            agree(
                partial(function, balls.rational(point)), partial(balls.evaluate, sympy.S(end), {})
            )
            for point, end in ends.items()
        )

    def steps(self, label: sympy.Expr, taken: tuple[sympy.Symbol, ...]) -> list[Step]:
        """From the equation of ``label``, the survival probability or W, to the transform."""
        model, (x,), unknown = self.model, label.args, label.func
        s, y = (fresh_symbol(name, taken) for name in "sy")
        claim = sympy.Integral(unknown(x - y) * sympy.Function("f")(y), (y, 0, x))
        left = model.volatility**2 / 2 * label.diff(x, 2) + model.premium * label.diff(x)
        left += model.intensity * claim - (model.intensity + self.discount) * label
        name = sympy.Function("psihat" if self.ruin else f"{unknown}hat")
        return [
            steps.model_step(model, s, self.discount),
            Step(
                "Integro-differential equation",
                "It comes from conditioning on the first claim.",
                ((equation(left, 0),),),
            ),
            Step(
                "Pollaczek-Khinchine transform" if self.ruin else "Laplace transform",
                r"The transform turns the left side into a product with `\kappa`"
                + (". Survival tends to 1, which fixes the constant." if self.ruin else "."),
                (
                    (equation(KAPPA(s), model.exponent(s, steps.KERNEL)),),
                    (equation(name(s), self.transform(s, KAPPA(s))),),
                ),
            ),
            Step(
                "Evaluation",
                "The transform is inverted along a vertical line."
                + " Among the kinks, the FFT takes its place, or a finite sum over the sums of "
                "claim sizes." * (model.claims.atom_count > 0),
            ),
        ]


class ScaleAt(Node):
    """``ScaleAt(scale, x, k)``: the k-th derivative at x; for negative k an integral from 0."""

    __slots__ = ()
    function: Scale
    size = float("inf")
    is_proved = True  # where its route is

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        x, order = self.args
        return self.function(x, int(order) + 1) * x.diff(symbol)

    def _ball(self, values: Values) -> Value:
        return self.function.numeric(balls.evaluate(self.args[0], values), int(self.args[1]))

    def _doubles(self, values: Estimates) -> Estimate:
        """Data has a route for many points at once."""
        numeric, (x, error) = self.function.numeric, doubles.estimate(self.args[0], values)
        if self.args[1] != 0 or not numeric.is_data or np.any(error):
            return Estimate(np.nan, np.inf)
        inside = (x >= 0) & (x < 1e200)
        value, bound = np.full((2, len(x)), np.inf)
        with suppress(PrecisionError):
            value[inside], bound[inside] = numeric.doubles(x[inside])
        return Estimate(value, bound)

    def _inverse(self, s: sympy.Symbol, kappa: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
        return InverseLaplace(s ** self.args[1] * self.function.transform(s, kappa), s, x)

    def written(self) -> sympy.Expr:
        model, s = self.function.model, fresh_symbol("s", self.free_symbols)
        kappa = model.exponent(s, lambda s: steps.written_transform(model, s))
        return self._inverse(s, kappa, self.args[0])

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        x, order, s = arguments[0], int(self.args[1]), legend.s
        if self.function.ruin:
            self.function.define_exponent(legend)
            value = InverseLaplace(self.function.transform(s, KAPPA(s)), s, x)
            return self._inverse(s, KAPPA(s), x) if order else value
        if legend.is_new("scale"):
            y, transform = legend.variable(), self.function.transform(s, KAPPA(s))
            legend.add(equation(sympy.Function("W")(y), InverseLaplace(transform, s, y)))
            self.function.define_exponent(legend)
        if order >= 0:
            return sympy.Function("W" + "'" * order)(x)
        y = legend.variable()
        return sympy.Integral((x - y) ** (-order - 1) * sympy.Function("W")(y), (y, 0, x))


class RuinForAnyLaw(EitherProbability):
    @cached_property
    def _scale(self) -> Scale:
        return Scale(model=self.model, discount=sympy.S.Zero, ruin=True)

    def formula(self) -> Formula:
        (u,), ruined = self.variables, sympy.Integer(not self.survival)
        if self.model.ruin_is_certain:
            return Formula(ruined)
        body = 1 - self._scale(u) if self.survival else self._scale(u)
        return Formula.of(body, Case(ruined, u, sympy.S.Zero), self.model.unprofitable(ruined))

    def steps(self) -> list[Step]:
        if self.model.ruin_is_certain:
            return [steps.model_step(self.model, self._symbol("s")), certain_ruin_step(self.model)]
        return self._scale.steps(SURVIVAL(*self.variables), self.parameters)

    def is_solved_by(self, formula: Formula) -> bool:
        if self.model.ruin_is_certain:
            return bool(formula.whole == int(not self.survival))
        if self.survival:
            cases = (replace(case, value=1 - case.value) for case in formula.cases)
            formula = Formula(1 - formula.body, tuple(cases))
        return self._scale.is_given_by(formula, *self.variables)


class ScaleForAnyLaw(SurplusQuantity):
    _fields = ("model", "discount")
    name = "scale function"
    discount: sympy.Expr

    def __init__(self, *, model: Surplus, discount: sympy.Expr) -> None:
        model.require_without("interest")
        self._set(model=model, discount=discount)

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("W")(self._symbol("x"))

    @cached_property
    def _scale(self) -> Scale:
        return Scale(model=self.model, discount=self.discount, ruin=False)

    def formula(self) -> Formula:
        (x,) = self.variables
        return Formula.of(self._scale(x), Case(sympy.S.Zero, x, sympy.S.Zero))

    def steps(self) -> list[Step]:
        return self._scale.steps(self.label, self.parameters)

    def is_solved_by(self, formula: Formula) -> bool:
        return self._scale.is_given_by(formula, *self.variables)


class LundbergRoot(NumberNode):
    """The adjustment coefficient R; with the argument 1, the slope of kappa at -R."""

    __slots__ = ()
    is_proved = True
    function: ModelFunction

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        return sympy.S.Zero

    def _ball(self, values: Values) -> Value:
        exponent = Exponent(self.function.model)
        root = exponent.adjustment_coefficient()
        if root is None:
            raise PrecisionError("the adjustment coefficient is too close to the tail's own rate")
        if not self.args[0]:
            return root
        return exponent.slope(-root)

    def implicit(self, unknown: sympy.Symbol) -> tuple[str, sympy.Expr, sympy.Expr]:
        model = self.function.model
        kappa = model.exponent(-unknown, lambda s: steps.written_transform(model, s))
        return "is the positive solution of", kappa, sympy.S.Zero

    def written(self) -> sympy.Expr:
        return sympy.Function("kappa'")(-sympy.Symbol("R")) if self.args[0] else sympy.Symbol("R")

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        root = legend.symbol("R")
        if legend.is_new("R"):
            legend.add(root, "is the positive solution of", equation(KAPPA(-root), 0))
            self.function.define_exponent(legend)
        return sympy.Function("kappa'")(-root) if self.args[0] else root
