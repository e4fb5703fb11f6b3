"""The real roots of kappa(s) = delta, and kappa's Taylor coefficients, as numbers in formulas."""

from functools import lru_cache

import sympy

from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import Value, Values
from symrisk.precision.context import Goal, Outcome, outcome, working_bits
from symrisk.results.legend import Legend
from symrisk.results.nodes import NumberNode
from symrisk.results.printing import equation
from symrisk.surplus import steps
from symrisk.surplus.model_function import ModelFunction, no_derivative
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.process import Surplus


class _OfExponent(NumberNode):
    is_proved = True  # where the claims' transform is
    function: ModelFunction

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.free_symbols:
            raise no_derivative(symbol)
        return sympy.S.Zero


class LundbergRoot(_OfExponent):
    """The adjustment coefficient R."""

    def _ball(self, values: Values) -> Value:
        root = Exponent(self.function.model).adjustment_coefficient()
        if root is None:
            raise PrecisionError("the adjustment coefficient is too close to the tail's own rate")
        return root

    def implicit(self, unknown: sympy.Symbol) -> tuple[str, sympy.Expr, sympy.Expr]:
        kappa = steps.exponent(self.function.model, -unknown)
        return "is the positive solution of", kappa, sympy.S.Zero

    def written(self) -> sympy.Expr:
        return sympy.Symbol("R")

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        root = legend.numbered("R", self)
        if legend.is_new(root.name):
            kappa = sympy.Function(legend.numbered("kappa", self.function.model).name)
            legend.add(root, "is the positive solution of", equation(kappa(-root), 0))
            self.function.define_exponent(legend)
        return root


class LeadingRoot(_OfExponent):
    """``LeadingRoot(model, delta)``, where it is positive."""

    def _ball(self, values: Values) -> Value:
        return _leading_root(self, working_bits()).used()

    def written(self) -> sympy.Expr:
        return sympy.Symbol("rho")

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        root = legend.numbered("rho", self)
        if legend.is_new(root.name):
            kappa = sympy.Function(legend.numbered("kappa", self.function.model).name)
            legend.add(root, "is the positive solution of", equation(kappa(root), arguments[0]))
            self.function.define_exponent(legend)
        return root


@lru_cache(maxsize=32)
def _leading_root(node: LeadingRoot, bits: int) -> Outcome[Value]:
    """To all the working precision, since growing terms have to cancel by it."""
    return outcome(Exponent(node.function.model, *node.args).leading_root, Goal(bits, bits))


def leading_exponent(model: Surplus, discount: sympy.Expr) -> sympy.Expr:
    is_zero = discount == 0 and (not model.ruin_is_certain or model.loading == 0)
    return sympy.S.Zero if is_zero else LeadingRoot(ModelFunction(model=model), discount)


class ExponentAt(_OfExponent):
    """``ExponentAt(model, s, k)``: the k-th derivative of kappa at a real s."""

    size = float("inf")

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        s, order = self.args
        return self.func(s, order + 1) * s.diff(symbol)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def _ball(self, values: Values) -> Value:
        s = balls.as_ball(balls.evaluate(self.args[0], values))
        return Exponent(self.function.model).derivative(s, int(self.args[1]))

    def written(self) -> sympy.Expr:
        return sympy.Function("kappa" + "'" * int(self.args[1]))(self.args[0])

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        kappa = self.function.define_exponent(legend)
        return sympy.Function(kappa.name + "'" * int(self.args[1]))(arguments[0])
