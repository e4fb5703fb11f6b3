"""The one interface through which quantities know a model: its scale function.

With D = volatility**2/2 and the claim density f, the discounted generator is

    A(g) = D*g'' + (c + interest*x)*g' - (lambda + delta)*g + lambda*(g convolved with f).

The scale function W solves A(W) = 0 and is 0 below 0. A solution that equals a penalty w(-x) there
solves A(g) = -lambda*omega, with omega(x) = E[w(X - x); X > x]. Two such solutions differ by a
multiple of W, so each quantity is a forced solution and one condition that picks the multiple.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar

import sympy

from symrisk.algebra.exp_polynomial import monomials
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import UnsupportedError
from symrisk.numerics.zeros import Taylor
from symrisk.precision import balls
from symrisk.precision.balls import Value
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.legend import KAPPA, Legend
from symrisk.results.printing import equation
from symrisk.surplus import steps
from symrisk.surplus.cells import BEFORE, Cell
from symrisk.surplus.check import Equation, agree_at_samples
from symrisk.surplus.integrals import integral_of, mean_penalty
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.penalty import DEFICIT, NONE, UNIT, Penalty

Function = Callable[[sympy.Expr, int], sympy.Expr]
"""Of a point and an order: that derivative from the right, or for a negative order that repeated
integral from 0. The expression prints as a formula and evaluates on balls."""
Symbols = Sequence[sympy.Symbol]
_NO_EXPONENTS = "with interest the scale function has no exponents"


class ScaleFunction(ModelFunction, ABC):
    """``model.scale(discount)`` gives the implementation that the model calls for."""

    _fields = ("model", "discount")
    discount: sympy.Expr
    names: ClassVar[tuple[str, str]]
    """The letters with which ``curve`` and ``forced`` print."""
    ruin_title: ClassVar[str] = "Boundary condition"

    @abstractmethod
    def __call__(self, x: sympy.Expr) -> sympy.Expr:
        """W(x). It starts at 1/c, or with a volatility at 0 with the slope 1/D."""

    @property
    @abstractmethod
    def curve(self) -> Function:
        """A constant multiple of W, for quotients such as W(x)/W'(b)."""

    @abstractmethod
    def forced(self, penalty: Penalty) -> Function:
        """One of the solutions that equal the penalty below 0."""

    @abstractmethod
    def bounded(self, penalty: Penalty, x: sympy.Expr) -> sympy.Expr:
        """The one that does not grow like W: E[exp(-delta*T) * w(deficit)]."""

    def reflected(self, penalty: Penalty, slope: int, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        """The one with this slope at b."""
        unit = self.curve(x, 0) / self.curve(b, 1)
        if penalty.expr == 0:
            return slope * unit
        sign = -1 if penalty.expr.could_extract_minus_sign() else 1
        g = self.forced(Penalty(expr=sign * penalty.expr))
        return slope * unit + sign * (g(x, 0) - g(b, 1) * unit)

    def ruin(self, u: sympy.Expr) -> sympy.Expr:
        """Without a discount, and where ruin is not certain: 1 - W(u)/W(oo)."""
        return self.bounded(UNIT, u)

    def survival(self, u: sympy.Expr) -> sympy.Expr:
        return 1 - self.ruin(u)

    @property
    def exactly(self) -> Function:
        """W itself, with its derivatives and integrals; not for a model with interest."""
        self.model.require_without("interest")
        return self.curve

    def z(self, x: sympy.Expr) -> sympy.Expr:
        """Z, the solution that is 1 below 0 and starts flat: 1 + delta times W's integral."""
        return 1 + self.discount * self.exactly(x, -1)

    def creeping(self, x: sympy.Expr) -> sympy.Expr:
        """E[exp(-delta*T); the volatility causes ruin]: D*(W' - Phi*W)."""
        w = self.exactly
        return self.model.volatility**2 / 2 * (w(x, 1) - self.leading_exponent * w(x, 0))

    def bounded_integral(self, x: sympy.Expr) -> sympy.Expr:
        """Of E[exp(-delta*T)] over the capitals beyond x, for a discount and a finite mean."""
        drift = self.model.premium - self.model.expected_claims
        start = 1 / self.leading_exponent - drift / self.discount
        return self.bounded(Penalty(expr=DEFICIT), x) + start * self.bounded(UNIT, x)

    def power(self, n: int, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        """n copies of W convolved, without a discount; with the order -1 their integral."""
        raise UnsupportedError(_NO_EXPONENTS)

    def exponent_coefficient(self, k: int) -> sympy.Expr:
        """Of the Taylor series of kappa at the leading exponent, for k >= 1."""
        raise UnsupportedError(_NO_EXPONENTS)

    def ahead(self, rate: sympy.Expr, x: sympy.Expr, order: int) -> sympy.Expr:
        """The integral of exp(-rate*t)*W(x + t) over positive t, or that of W' for the order 1."""
        raise UnsupportedError(_NO_EXPONENTS)

    def continued(self, above: "ScaleFunction", x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        """The discounted mean of W where a surplus with a lower premium first falls below b."""
        w, root, rate = (
            self.exactly,
            above.leading_exponent,
            self.model.premium - above.model.premium,
        )
        far = 1 / rate - w(b, 0) if root == 0 else self.ahead(root, b, 1)
        return w(x, 0) + rate * (self._convolved(above, x - b, b) - above.exactly(x - b, 0) * far)

    def _convolved(self, other: "ScaleFunction", z: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        """The other's W with this one's slope from b on."""
        t = sympy.Dummy("t", dummy_index=7)
        product = other.exactly(z - t, 0) * self.exactly(b + t, 1)
        return integral_of(self.model, product, t, sympy.S.Zero, z)

    def charged(self, cell: Cell, u: sympy.Expr, reach: sympy.Expr) -> sympy.Expr:
        """E[exp(-delta*T) * a cell's penalty], for ruin by a claim; ``reach`` is the point of the
        cell's range of the surplus that is nearest to u.

        A surplus z comes before ruin at the discounted rate exp(-Phi*z)*W(u) - W(u - z).
        """
        model, w, z = self.model, self.exactly, BEFORE
        is_plain = cell == Cell(cell.value) and not cell.value.has(z)
        if is_plain and monomials(cell.value, DEFICIT) is not None:
            penalty = Penalty(expr=cell.value)
            return self.bounded(penalty, u) - penalty.at(sympy.S.Zero) * self.creeping(u)
        charge = mean_penalty(model, cell.value, DEFICIT, z, cell.low, cell.high)
        discounted = sympy.exp(-self.leading_exponent * z) * charge
        total = w(u, 0) * integral_of(model, discounted, z, cell.start, cell.end)
        total -= integral_of(model, w(u - z, 0) * charge, z, cell.start, reach)
        return model.intensity * total

    def reserve_names(self, legend: Legend) -> None:
        """Plain W and kappa are to be this one's."""
        legend.number("kappa", self.model)
        legend.number("W", self.curve)

    def shortened(self, expr: sympy.Expr, x: sympy.Symbol) -> sympy.Expr:
        """A formula in its solutions, multiplied out where that is the shorter form."""
        return expr

    @property
    def leading_exponent(self) -> sympy.Expr:
        """Phi, the largest solution of kappa(s) = delta; W grows like exp(Phi*x)."""
        raise UnsupportedError(_NO_EXPONENTS)

    @property
    def growth(self) -> sympy.Expr:
        """The same, under the name that it has in W's formula."""
        return self.leading_exponent

    @property
    def adjustment_coefficient(self) -> sympy.Expr:
        """R: far out, ``ruin`` is like C*exp(-R*u)."""
        raise UnsupportedError(_NO_EXPONENTS)

    @property
    def cramer_constant(self) -> sympy.Expr:
        """That C."""
        raise UnsupportedError(_NO_EXPONENTS)

    @property
    def kinks(self) -> Sequence[sympy.Expr]:
        """Ascending sizes, from 0. W is smooth except at their sums."""
        return [sympy.S.Zero]

    def inflection(self, rate: sympy.Expr | None = None) -> sympy.Expr | None:
        """The one real zero of W'', or of that of ``ahead``, where there is a formula for it."""
        return None

    def length(self) -> Value:
        """A length over which no solution changes much."""
        model = self.model
        parts = (model.claims.mean, model.premium, model.intensity, self.discount)
        mean, premium, intensity, discount = (balls.as_ball(balls.evaluate(e, {})) for e in parts)
        length = mean.min(2 * premium / (intensity + discount))
        if model.volatility != 0:
            length = length.min(balls.evaluate(model.volatility, {}) ** 2 / premium)
        return length.mid()

    def generator(self, unknown: sympy.Expr, lag: sympy.Symbol) -> sympy.Expr:
        """A(g), for an unknown g(x)."""
        model, (x,) = self.model, unknown.args
        claim = sympy.Integral(
            unknown.func(x - lag) * steps.density(model.claims)(lag), (lag, 0, x)
        )
        drift = (model.premium + model.interest * x) * unknown.diff(x)
        rest = model.intensity * claim - (model.intensity + self.discount) * unknown
        return model.volatility**2 / 2 * unknown.diff(x, 2) + drift + rest

    def transform(self, s: sympy.Symbol, of_ruin: bool = False) -> sympy.Expr | None:
        """Of W or of ``ruin``, for reading; None where it has no short form."""
        drift = self.model.premium - self.model.expected_claims
        return 1 / s - drift / KAPPA(s) if of_ruin else 1 / (KAPPA(s) - self.discount)

    def steps(
        self,
        unknown: sympy.Expr,
        taken: Symbols,
        origin: str,
        penalty: Penalty = NONE,
        letter: str = "",
    ) -> list[Step]:
        """From the model to its solutions. ``origin`` says why the unknown meets the equation, and
        ``letter`` names the forced solution."""
        (x,), s, y = unknown.args, fresh_symbol("s", taken), fresh_symbol("y", taken)
        way = [
            steps.model_step(self.model, s, self.discount),
            Step(
                "Integro-differential equation",
                origin,
                ((equation(self.generator(unknown, y), 0),),),
            ),
        ]
        if penalty.expr != 0:
            w, omega, forced = sympy.symbols(
                f"w omega {letter or self.names[1]}", cls=sympy.Function
            )
            charge = sympy.Integral(
                w(y) * steps.density(self.model.claims)(x + y), (y, 0, sympy.oo)
            )
            lines = (
                (equation(w(y), penalty.at(y)),),
                (equation(omega(x), charge),),
                (equation(self.generator(forced(x), y), -self.model.intensity * omega(x)),),
            )
            why = (
                r"A claim above the surplus ruins it. The mean `\omega` of the penalty `w` for the "
                "deficit forces the equation"
            )
            why += "." if letter else f", of which `{forced}` is a solution."
            way.append(Step("Penalty", why, lines))
        return way + self._method_steps(unknown, taken)

    @abstractmethod
    def _method_steps(self, unknown: sympy.Expr, taken: Symbols) -> list[Step]: ...

    def bounded_step(self, penalty: Penalty, unknown: sympy.Expr, taken: Symbols) -> Step:
        """How ``bounded`` picks its multiple of W."""
        model, rho, start = self.model, fresh_symbol("rho", taken), unknown.func(0)
        charge = self._mean_charge(penalty, rho, taken)
        lines = [equation(start, charge / model.premium)]
        if model.volatility != 0:
            slope = sympy.Function(f"{unknown.func}'")(0) + rho * start
            left = model.volatility**2 / 2 * slope + model.premium * start
            lines = [equation(start, penalty.at(sympy.S.Zero)), equation(left, charge)]
        return Step(
            "Boundary condition",
            r"The solution is bounded, so the term of the largest root `\rho` is absent. "
            "That fixes its start.",
            tuple((line,) for line in lines),
        )

    def _mean_charge(self, penalty: Penalty, s: sympy.Symbol, taken: Symbols) -> sympy.Expr:
        """lambda times the transform of omega."""
        y = fresh_symbol("y", taken)
        integrand = sympy.exp(-s * y) * sympy.Function("omega")(y)
        return self.model.intensity * sympy.Integral(integrand, (y, 0, sympy.oo))

    def last_steps(self, taken: Symbols, of_ruin: bool = False) -> list[Step]:
        """From a transform to values."""
        return []

    def solves(self, body: sympy.Expr, x: sympy.Symbol, penalty: Penalty) -> bool:
        """Whether a formula meets the equation with this penalty. The model has no symbols."""
        return Equation(self.model, self.discount, penalty, {}).is_solved_by(body, x)

    @abstractmethod
    def is_solution(self, formula: Formula, x: sympy.Symbol, penalty: Penalty | None) -> bool:
        """Whether it is ``bounded``, or without a penalty W, for x >= 0."""

    def is_adjustment_coefficient(self, r: sympy.Expr) -> bool:
        raise UnsupportedError(_NO_EXPONENTS)

    def agree(
        self, first: sympy.Expr, second: sympy.Expr, point: dict[sympy.Symbol, sympy.Expr]
    ) -> bool:
        """Whether two formulas in its solutions are equal there."""
        return agree_at_samples(1 + first, 1 + second, point)  # 0 has no relative accuracy


class AnalyticScale(ScaleFunction):
    """One with proved Taylor coefficients on whole balls, from which maxima can be proved.

    Without a penalty the methods are of ``curve``. With one, they are of any forced solution.
    """

    @abstractmethod
    def taylor(self, penalty: Penalty | None) -> Taylor:
        """At the working precision."""

    @abstractmethod
    def initial_derivatives(self, penalty: Penalty | None, count: int) -> list[RationalFunction]:
        """Exact, from the value at 0 on."""
