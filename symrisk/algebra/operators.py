"""Linear operators with a convolution term, and their reduction to an ODE."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial, Outline
from symrisk.algebra.linear import Rows, solved
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.readable import compact


@dataclass(frozen=True)
class DifferentialOperator:
    """A polynomial in d/dx with constant coefficients; ``symbol`` is that polynomial in ``S``."""

    symbol: RationalFunction

    def __call__(self, function: sympy.Expr, variable: sympy.Symbol) -> sympy.Expr:
        return sympy.Add(
            *(
                compact(c) * (sympy.Derivative(function, (variable, k)) if k else function)
                for k, c in enumerate(self.symbol.coefficients())
            )
        )

    def __matmul__(self, other: DifferentialOperator) -> DifferentialOperator:
        return DifferentialOperator(self.symbol * other.symbol)

    def __add__(self, other: DifferentialOperator) -> DifferentialOperator:
        return DifferentialOperator(self.symbol + other.symbol)


@dataclass(frozen=True)
class IntegroDifferentialOperator:
    """``g -> local(g) + weight * (integral from 0 to x of g(x - y) * f(y) dy)``.

    ``kernel`` is the Laplace transform of f. ``written_kernel`` is the same, as it should print.
    """

    local: DifferentialOperator
    weight: RationalFunction
    kernel: RationalFunction
    written_kernel: sympy.Expr

    def convolution(
        self, function: sympy.FunctionClass, variable: sympy.Symbol, lag: sympy.Symbol
    ) -> sympy.Expr:
        integrand = function(variable - lag) * sympy.Function("f")(lag)
        return sympy.Integral(integrand, (lag, 0, variable))

    def __call__(
        self, function: sympy.FunctionClass, variable: sympy.Symbol, lag: sympy.Symbol
    ) -> sympy.Expr:
        convolution = self.convolution(function, variable, lag)
        return self.local(function(variable), variable) + self.weight.simplest() * convolution

    @cached_property
    def annihilator(self) -> DifferentialOperator:
        """The monic operator of least order that sends f to 0."""
        denominator = self.kernel.denominator
        return DifferentialOperator(denominator / denominator.leading)

    @cached_property
    def annihilated_convolution(self) -> DifferentialOperator:
        """What the annihilator makes of the convolution: Leibniz's rule leaves only this."""
        return DifferentialOperator(self.annihilator.symbol * self.kernel)

    @cached_property
    def ode(self) -> DifferentialOperator:
        """The annihilator after this operator; its symbol is the characteristic polynomial."""
        weighted = DifferentialOperator(self.weight) @ self.annihilated_convolution
        return self.annihilator @ self.local + weighted

    @property
    def symbol(self) -> RationalFunction:
        return self.local.symbol + self.weight * self.kernel

    @property
    def written_symbol(self) -> sympy.Expr:
        """What the operator multiplies a Laplace transform by."""
        return self.local.symbol.collected() + self.weight.simplest() * self.written_kernel

    def solve(self, forcing: ExpPolynomial | None = None) -> ExpPolynomial:
        """The solution of ``self(g) = forcing`` that starts at rest.

        Without a forcing term this is the fundamental solution, the response to a unit impulse.
        """
        ((response,),) = responses([[self]])
        if forcing is None:
            return ExpPolynomial(response, Outline(sympy.S.One, self.written_symbol))
        return ExpPolynomial(response * forcing.transform)

    def initial_derivatives(
        self, start: Any, forcing: ExpPolynomial | None, count: int, slope: Any = 0
    ) -> list[RationalFunction]:
        """Those at 0 of the solution of ``self(g) + slope*x*g' = forcing``, exactly."""
        level, speed = self.local.symbol.coefficients()
        kernel, push = (
            function.initial_derivatives(count)
            for function in (ExpPolynomial(self.kernel), forcing or ExpPolynomial.constant(0))
        )
        values = [RationalFunction.of(start)]
        for k in range(count - 1):
            rest = push[k] - (level + RationalFunction.of(slope) * k) * values[k]
            for j in range(k):
                rest -= self.weight * kernel[j] * values[k - 1 - j]
            values.append(rest / speed)
        return values

    def with_drift(self, slope: sympy.Expr) -> tuple[DifferentialOperator, DifferentialOperator]:
        """The ODE of ``self(g) + slope*x*g'``, as the operators A and B of ``A(g) + x*B(g)``."""
        drift = DifferentialOperator(RationalFunction.of(slope) * S)
        # Leibniz's rule: D(x*f) = x*D(f) + D'(f).
        commuted = DifferentialOperator(self.annihilator.symbol.diff()) @ drift
        return self.ode + commuted, self.annihilator @ drift


def responses(operators: list[list[IntegroDifferentialOperator]]) -> Rows:
    """The core of every closed form. For a system with a row of operators for each equation, the
    transform of each unknown's response to a unit impulse in each equation."""
    if len(operators) == 1:
        return [[operators[0][0].annihilator.symbol / operators[0][0].ode.symbol]]
    rows = [
        [
            *(entry.symbol for entry in row),
            *(RationalFunction.of(int(i == j)) for j in range(len(row))),
        ]
        for i, row in enumerate(operators)
    ]
    inverse = solved(rows, len(rows))
    assert inverse, "the highest derivatives are solvable, so the system is"
    return inverse


def first_order(slope: sympy.Expr, level: sympy.Expr) -> DifferentialOperator:
    """``g -> slope * g' + level * g``."""
    return DifferentialOperator(RationalFunction.of(slope) * S + level)
