"""A horizontal barrier where the waits between claims are not exponential.

On the barrier a further unit of capital is paid out at once, in whichever phase the wait is. For
the v of ``FirstClaim`` that gives one condition a phase: its k-th derivative at b is
``(delta/c)**(k - 1)`` times the worth of that unit.
"""

import math
from functools import cached_property

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.linear import constants
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.spans import FarEnd, Span
from symrisk.dividends.horizontal.values import BarrierValue
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Value, Values
from symrisk.precision.context import working_bits, working_precision
from symrisk.results.curves import ExpCurve
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, ValueAt, explicit, substitute
from symrisk.results.printing import equation
from symrisk.ruin.renewal_arrivals.check import IntegralEquation
from symrisk.ruin.renewal_arrivals.first_claim import FirstClaim
from symrisk.surplus.check import agree_at_samples, sample_of

_MOST_PROVED_PHASES = 6  # with more, a proof of a maximum takes too many balls
_GUARDS = (0, 256, 1024)  # bits; a scan takes a value that is lost for one that does not exist


def _applied(symbol: RationalFunction, function: ExpPolynomial) -> ExpPolynomial:
    total = ExpPolynomial.constant(0)
    for coefficient in symbol.coefficients():
        total, function = total + function * coefficient, function.derivative
    return total


class Reflection(FirstClaim):
    _fields = (*FirstClaim._fields, "paid")
    paid: int

    @cached_property
    def _span(self) -> Span:
        return self.helpers()

    @cached_property
    def _targets(self) -> list[sympy.Expr]:
        return [
            self.paid * (self.discount / self.model.premium) ** k for k in range(self.phases[1])
        ]

    @cached_property
    def _far_ends(self) -> dict[int, FarEnd | None]:
        return {}

    def far_end(self) -> FarEnd | None:
        if (bits := working_bits()) not in self._far_ends:
            readout = [balls.ball_of(c.expanded()) for c in self.operators[0].coefficients()]
            members, targets = self._span.separated(), list(map(balls.ball_of, self._targets))
            is_small = self.phases[1] <= _MOST_PROVED_PHASES
            self._far_ends[bits] = FarEnd(members, targets, readout, is_small) if members else None
        return self._far_ends[bits]

    def terms(self, b: sympy.Expr) -> list[tuple[sympy.Expr, ExpPolynomial]]:
        """The solution as exact functions, with weights that depend on the level."""
        functions, rows = self._span.functions, []
        for target in self._targets:
            functions = tuple(function.derivative for function in functions)
            first, *rest = (ValueAt(function, b) for function in functions)
            rows.append([first - target, *rest])
        read = (_applied(self.operators[0], function) for function in self._span.functions)
        pairs = zip((sympy.S.One, *constants(rows)), read, strict=True)
        return [(weight, function) for weight, function in pairs if function.transform]

    def written(self, legend: Legend, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        count, k = self.polynomial.degree, legend.symbol("n")
        if legend.is_new(f"{self.key} {b}"):
            self.define(legend, count)
            left = self.sum_over_roots(
                legend, count, S**k * sympy.exp(S * b) / self.operators[0].factored()
            )
            right = self.paid * (self.discount / self.model.premium) ** (k - 1)
            legend.add("and", equation(left, right), legend.span("n", 1, self.phases[1]))
            if not self.has_simple_roots:
                legend.add("(as a limit, since roots or poles coincide)")
        return self.sum_over_roots(legend, count, sympy.exp(S * x))


class Reflected(Node):
    """``Reflected(problem, x, b, i, j)``: the solution, differentiated i times by x and j by b."""

    is_proved = True
    function: Reflection

    def __new__(cls, function: Reflection, *arguments: sympy.Expr) -> sympy.Expr:
        x, b, *orders = arguments
        if x == b and orders == [1, 0]:  # balls could not show a slope of 0
            return sympy.Integer(function.paid)
        return super().__new__(cls, function, *arguments)

    def _taylor(self, values: Values, moving: tuple[bool, bool], count: int) -> BallPolynomial:
        if (far_end := self.function.far_end()) is None:
            return BallPolynomial([balls.unknown()] * count)
        x, b = (balls.as_ball(balls.evaluate(point, values)) for point in self.args[:2])
        return far_end.taylor(x, b, int(self.args[2]), moving, count)

    def _ball(self, values: Values) -> Value:
        order = int(self.args[3])
        for guard in _GUARDS:
            with working_precision(working_bits() + guard):
                value = self._taylor(values, (False, True), order + 1)[order]
            if value.is_finite() and not value.contains(0):
                break
        return value * math.factorial(order)

    def has_series(self, symbol: sympy.Symbol) -> bool:
        is_plain = all(point == symbol or not point.has(symbol) for point in self.args[:2])
        is_small = self.function.phases[1] <= _MOST_PROVED_PHASES
        return is_plain and is_small and not self.args[3] and symbol not in self.function.parameters

    def series(
        self, symbol: sympy.Symbol, values: Values, point: RealBall, count: int
    ) -> BallPolynomial:
        moving = self.args[0] == symbol, self.args[1] == symbol
        return self._taylor({**values, symbol: point}, moving, count)

    def _in_values(self) -> sympy.Expr:
        """The same by the exact functions, whose terms cancel far out."""
        x, b = sympy.Dummy("x"), sympy.Dummy("b")
        total = sympy.Add(*(weight * ValueAt(f, x) for weight, f in self.function.terms(b)))
        for symbol in (*[x] * self.args[2], *[b] * self.args[3]):
            total = total.diff(symbol)
        return substitute(total, {x: self.args[0], b: self.args[1]})

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.function.parameters:
            return self._in_values().diff(symbol)
        x, b, i, j = self.args
        return self.func(x, b, i + 1, j) * x.diff(symbol) + self.func(x, b, i, j + 1) * b.diff(
            symbol
        )

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return explicit(self._in_values())

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        x, b, i, j = arguments
        if not i and not j:
            return self.function.written(legend, x, b)
        y, z, g = legend.variable(), legend.symbol("z"), sympy.Function("g")
        legend.define(g(y, z), lambda: self.function.written(legend, y, z))
        return sympy.Function(f"g_{y.name * i}{z.name * j}")(x, b)

    @property
    def has_decimal_form(self) -> bool:  # type: ignore[override]
        return not self.args[1].free_symbols and not self.args[3]

    @property
    def size(self) -> float:
        return float(self.function.polynomial.degree)

    def decimal(self, digits: int, *arguments: sympy.Expr) -> sympy.Expr:
        curve = ExpCurve("g", self.function.terms(self.args[1]))
        return curve.decimal(arguments[0], int(self.args[2]), digits)


class RenewalBarrierValue(BarrierValue):
    @cached_property
    def _problem(self) -> Reflection:
        model, discount = self.barrier.model, self.barrier.discount
        return Reflection(model=model, discount=discount, penalty=self._penalty, paid=self._paid)

    def _below(self, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        return Reflected(self._problem, x, b, sympy.S.Zero, sympy.S.Zero)

    def steps(self) -> list[Step]:
        problem, (_, b), k = self._problem, self.variables, self._symbol("n")
        slope = self._paid * (problem.discount / problem.model.premium) ** (k - 1)
        boundary = Step(
            "Boundary condition",
            "The surplus stays on the barrier until the next claim. There one more unit of capital "
            "is paid out at once, in each phase of the wait. That fixes the derivatives of `v`.",
            (
                (
                    equation(sympy.Function(f"v_{k}")(b), slope),
                    f"for the `{k}`-th derivative, up to `{k} = {problem.phases[1]}`",
                ),
            ),
        )
        return [*problem.steps(self.label.func, self.parameters, (b, self._paid)), boundary]

    def is_solved_by(self, formula: Formula) -> bool:
        """The integral equation under a barrier, which has one solution, and the values outside."""
        (x, b), (sample, values) = self.variables, sample_of(self, self.barrier.model)
        formula, test = formula.subs(values), IntegralEquation(sample._problem)
        body, level = formula.body, test.length
        pairs = (
            (self._piece(formula, 2), substitute(body, {x: b}) + self._paid * (x - b)),
            (self._piece(formula, -1), self._penalty.at(-x)),
        )
        return test.is_solved_by(substitute(body, {b: level}), x, level, self._paid) and all(
            agree_at_samples(1 + ours, 1 + right, {x: level / 3, b: level}) for ours, right in pairs
        )
