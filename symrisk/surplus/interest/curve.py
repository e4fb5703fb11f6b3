"""Solutions of the generator's equation when the surplus earns interest (Tichy 1987).

Integrating the convolution by parts gives ``(c + theta*x) * G' = delta*G + lambda * p.w``, where
``w' = B*w + G'`` for the claims' phases p and B. ``numerics.cooperative`` sums that system.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import sympy

from symrisk.algebra import matrices
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import Substitution, fresh_symbol
from symrisk.laws.phase_type import exit_rates
from symrisk.numerics.cooperative import CooperativeSystem
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.context import working_bits
from symrisk.results.curves import Curve
from symrisk.results.derivation import Step
from symrisk.results.legend import Legend
from symrisk.results.printing import Line, equation, length
from symrisk.results.root_names import LONGEST_EXPANSION
from symrisk.surplus.closed.steps import annihilator_step
from symrisk.surplus.interest.kummer import Kummer
from symrisk.surplus.penalty import DEFICIT, Penalty
from symrisk.surplus.process import Surplus

_FURTHEST_SERIES = 200  # in mean claims; beyond it Kummer's functions are quicker


class InterestCurve(Curve):
    """Without a penalty G, the solution with G(0) = 1. With one g, the forced one with g(0) = 0."""

    def __init__(
        self, model: Surplus, discount: sympy.Expr, penalty: Penalty | None = None
    ) -> None:
        self.name = "G" if penalty is None else "g"
        self.model, self.discount, self.penalty = model, discount, penalty
        model.require_without("volatility")
        self.operator: IntegroDifferentialOperator = model.operator(discount)
        self._systems: dict[int, CooperativeSystem] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return InterestCurve, (self.model, self.discount, self.penalty)

    @cached_property
    def key(self) -> str:
        return repr((self.model, sympy.srepr(self.discount), self.penalty))

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        others = self.penalty.parameters if self.penalty else ()
        return frozenset((*self.model.parameters, *self.discount.free_symbols, *others))

    def subs(self, values: Substitution) -> InterestCurve:
        if self.parameters.isdisjoint(values):
            return self
        penalty = self.penalty and self.penalty.replaced(values)
        return InterestCurve(self.model.replaced(values), self.discount.xreplace(values), penalty)

    @cached_property
    def _forcing(self) -> ExpPolynomial | None:
        return self.penalty.forcing(self.model.claims, self.operator) if self.penalty else None

    def initial_derivatives(self, count: int) -> list[RationalFunction]:
        start = int(self.penalty is None)
        return self.operator.initial_derivatives(start, self._forcing, count, self.model.interest)

    @cached_property
    def _kummer(self) -> Kummer | None:
        """The closed form, for exponential claims."""
        if self.operator.annihilator.symbol.degree != 1:
            return None
        start, slope = (value.simplest() for value in self.initial_derivatives(2))
        return Kummer(self.model, self.discount, start, slope)

    @cached_property
    def rests(self) -> list[list[sympy.Expr]]:
        """For each term of the penalty and each phase, its mean over the rest of a claim.

        For y**k * exp(a*y) that is k! * (-B - a)**-(k + 1) times the rates of absorption.
        """
        generator, rows = self.model.claims.phases().generator, []
        for factor, power, growth in self.penalty.terms if self.penalty else ():
            columns = matrices.rational_rows(
                [-rate - growth * int(i == j) for i, rate in enumerate(column)]
                for j, column in enumerate(zip(*generator, strict=True))
            )
            (means,) = matrices.rational_rows([exit_rates(generator)])
            for _ in range(power + 1):
                means = matrices.solve_left(means, columns)
            rows.append([factor * sympy.factorial(power) * mean.expanded() for mean in means])
        return rows

    @cached_property
    def _start(self) -> list[sympy.Expr]:
        """G(0), and w(0) for each phase: G(0) less the mean penalty of a claim's rest."""
        if self.penalty is None:
            return [sympy.S.One] * (len(self.model.claims.phases().initial) + 1)
        return [sympy.S.Zero, *(-sum(terms) for terms in zip(*self.rests, strict=True))]

    def _system(self) -> CooperativeSystem:
        if (bits := working_bits()) not in self._systems:
            model, (initial, generator) = self.model, self.model.claims.phases()
            self._systems[bits] = CooperativeSystem(
                (balls.ball_of(model.premium), balls.ball_of(model.interest)),
                balls.ball_of(self.discount),
                [balls.ball_of(model.intensity * p) for p in initial],
                [list(map(balls.ball_of, row)) for row in generator],
                list(map(balls.ball_of, self._start)),
            )
        return self._systems[bits]

    def taylor(self, x: RealBall, count: int) -> BallPolynomial:
        return self._system().taylor(x, count)

    def ball(self, x: Value, order: int) -> Value:
        if x == 0 and order >= 0:
            return balls.number(self.initial_derivatives(order + 1)[order].expanded())
        kummer = self._kummer if order >= 0 else None
        if (
            kummer
            and kummer.is_moderate
            and x > _FURTHEST_SERIES * balls.number(self.model.claims.mean)
        ):
            return balls.evaluate(kummer.at(DEFICIT, order), {DEFICIT: x})
        return super().ball(x, order)

    def explicit(self, x: sympy.Expr, order: int) -> sympy.Expr:
        return self._kummer.at(x, order) if self._kummer and order >= 0 else self(x, order)

    def ode(self, unknown: sympy.Expr) -> sympy.Eq:
        (x,) = unknown.args
        parts = self.operator.with_drift(self.model.interest)
        fixed, linear = (part.symbol.coefficients() for part in parts)
        terms = (
            (a.simplest() + b.simplest() * x)
            * (sympy.Derivative(unknown, (x, k)) if k else unknown)
            for k, (a, b) in enumerate(zip(fixed, linear, strict=True))
        )
        return equation(sympy.Add(*terms), 0)

    def _equation_line(self, x: sympy.Symbol, lag: sympy.Symbol) -> Line:
        function = sympy.Function(self.name)
        left = self.operator(function, x, lag) + self.model.interest * x * function(x).diff(x)
        right = sympy.S.Zero
        if self.penalty:
            loss = self.penalty.at(lag) * sympy.Function("f")(x + lag)
            right = -self.model.intensity * sympy.Integral(loss, (lag, 0, sympy.oo))
        return (equation(left, right),)

    def define(self, legend: Legend) -> None:
        y, function = legend.variable(), sympy.Function(self.name)
        if self._kummer:
            self._kummer.define(legend, function, y)
        elif legend.is_new(self.name):
            start = equation(function(0), int(self.penalty is None))
            legend.add(start, "and, with the claim density `f`,")
            legend.add(*self._equation_line(y, legend.symbol("t")))

    def steps(self, unknown: sympy.Expr, taken: Sequence[sympy.Symbol]) -> list[Step]:
        s, t, v = (fresh_symbol(name, taken) for name in "stv")
        theta, ode = self.model.interest, self.ode(unknown)
        p, q = sympy.symbols("P Q", cls=sympy.Function)
        symbol = self.operator.written_symbol.xreplace({S: s})
        inner = sympy.Integral(q(t) * sympy.exp(sympy.Integral(p(v), (v, 1, t))), (t, s, sympy.oo))
        transform = -sympy.exp(-sympy.Integral(p(t), (t, 1, s))) * inner
        if self._kummer:
            ending = "It is a form of Kummer's equation, and the first equation gives the start."
        else:
            ending = (
                "Its power series are summed from point to point, each with a bound on its rest."
            )
        return [
            Step(
                "Laplace transform",
                "The factor of the variable becomes a derivative, so the transform solves a linear "
                "equation of first order. For the solution `G` with `G(0) = 1`, it is:",
                (
                    (equation(sympy.Function("Ghat")(s), transform),),
                    (equation(p(s), (theta - symbol) / (theta * s)),),
                    (equation(q(s), -self.model.premium / (theta * s)),),
                ),
            ),
            annihilator_step(self.operator, s),
            Step(
                "Differential equation",
                f"Applying `D` leaves an equation with linear coefficients. {ending}",
                ((ode,),) if length(ode) < 2 * LONGEST_EXPANSION else (),
            ),
        ]
