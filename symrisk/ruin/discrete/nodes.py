"""The values of a model in discrete time, as parts of formulas."""

import math

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra import closed_form
from symrisk.algebra.closed_form import Wave
from symrisk.algebra.modes import ModeSum, in_doubles, rounded_modes
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.precision import balls, doubles
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import costly, goal, working_bits
from symrisk.precision.doubles import Estimate, Estimates
from symrisk.precision.refine import out_of_reach
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, NumberNode
from symrisk.results.printing import Line, equation
from symrisk.results.printing.lines import InOrder
from symrisk.ruin.discrete import rational
from symrisk.ruin.discrete.by_fft import scale_of
from symrisk.ruin.discrete.values import coefficient, ruin_between, side_of
from symrisk.surplus.model_function import ModelFunction, NumericalNode
from symrisk.surplus.periods import Periods
from symrisk.surplus.steps import KERNEL, RUIN

_MOST_WRITTEN_ATOMS = 20
_MOST_WRITTEN_PERIODS = 30
_CUTS = (4, 2, 6)  # eighths of a bracket, in case its middle is too near the level
_FLAT = "the ruin probability is not known well enough near this capital"
_MOST_STEPS = 2**16  # to a standard deviation; a finer lattice is searched like a continuum


class OfModel(ModelFunction):
    model: Periods  # type: ignore[assignment]


def written_transform(model: Periods, s: sympy.Expr) -> sympy.Expr:
    """That of a period's claims; only its name where it is long."""
    factors = model.total.factors()
    if len(factors) > _MOST_WRITTEN_ATOMS or any(
        f.claims.atom_count > _MOST_WRITTEN_ATOMS for f in factors
    ):
        return KERNEL(s)
    return sympy.Mul(*(f.counts.pgf_formula(f.claims.laplace_transform(s)) for f in factors))


def transform_line(model: Periods, s: sympy.Symbol) -> Line:
    transform = written_transform(model, s)
    if transform == KERNEL(s):
        return KERNEL(s), "is the Laplace transform of the claims of a period"
    return (equation(KERNEL(s), transform),)


def lundberg_side(model: Periods, s: sympy.Expr) -> sympy.Expr:
    """What is 1 at an exponent of ruin."""
    return written_transform(model, s) * sympy.exp(model.premium * s)


def _modes(model: Periods, order: int = 0, periods: int | None = None) -> ModeSum | None:
    bits = working_bits()
    modes = (
        rational.horizon_modes(model, periods, bits)
        if periods
        else rational.ruin_modes(model, bits)
    )
    for _ in range(order):
        modes = modes and modes.derivative()
    return modes


class _Number(NumberNode):
    is_proved = True
    function: OfModel

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.free_symbols:
            raise UnsupportedError(f"no derivative of this number by {symbol} is built")
        return sympy.S.Zero


class Coefficient(_Number):
    """The adjustment coefficient R."""

    is_positive = True

    def _eval_is_polynomial(self, symbols: object) -> bool:
        """Or SymPy differentiates a sum with it to find that sum's sign, without end."""
        return False

    def _ball(self, values: Values) -> Value:
        return coefficient(self.function.model)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        model, s = self.function.model, sympy.Dummy()
        if not model.order or symbol not in self.free_symbols:
            return super()._eval_derivative(symbol)
        side = sympy.log(model.transform.factored(-s)) - model.premium * s
        return (-side.diff(symbol) / side.diff(s)).xreplace({s: self})

    def implicit(self, unknown: sympy.Symbol) -> tuple[str, sympy.Expr, sympy.Expr]:
        side = lundberg_side(self.function.model, -unknown)
        return "is the least positive solution of", side, sympy.S.One

    def written(self) -> sympy.Expr:
        return sympy.Symbol("R")

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        root = legend.symbol("R")
        if legend.is_new("R"):
            words, *sides = self.implicit(root)
            legend.add(root, words, equation(*sides))
            if sides[0].has(KERNEL):
                legend.add(*transform_line(self.function.model, legend.s))
        return root


class LambertCoefficient(Node):
    """R for exponential claims."""

    is_proved = True
    function: OfModel

    def _ball(self, values: Values) -> Value:
        self.function.model.require_profit("there is no adjustment coefficient")
        return balls.number(self.explicit())

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self.explicit().diff(symbol)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        rate, premium = 1 / self.function.model.expected_claims, self.function.model.premium
        return rate + sympy.LambertW(-rate * premium * sympy.exp(-rate * premium)) / premium

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        root = legend.symbol("R")
        if legend.is_new("R"):
            side = lundberg_side(self.function.model, -root)
            legend.add(equation(root, self.explicit()), "solves", equation(side, 1))
        return root


class _TermPart(_Number):
    """``_TermPart(model, k, j, part)``: of the j-th term of psi's k-th derivative, as in a Wave."""

    def _ball(self, values: Values) -> Value:
        order, index, part = map(int, self.args)
        if (modes := _modes(self.function.model, order)) is None:
            return balls.unknown()
        _, root, (amplitude,), _ = modes.modes[index]
        return (root.real, root.imag, amplitude.real, -amplitude.imag)[part]

    def written(self) -> sympy.Expr:
        return sympy.Symbol(f"{'abAB'[self.args[2]]}_{self.args[1] + 1}")

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        if legend.is_new(name := self.written().name):
            legend.add(
                sympy.Symbol(name),
                "is the amplitude of the slowest term of",
                RUIN(legend.variable()),
            )
        return self.written()


def _require_smooth(model: Periods) -> None:
    if not model.order:
        raise UnsupportedError("in discrete time, derivatives are built for rational claims")


def _largest_loss(legend: Legend, model: Periods, u: sympy.Expr, n: sympy.Expr) -> sympy.Expr:
    """P(M(n) > u), by name."""
    j, k, m, loss = *map(legend.symbol, "jkm"), sympy.Function("M")
    if legend.is_new("largest loss"):
        total = InOrder(sympy.Sum(claims := legend.symbol("X", j), (j, 1, k)), -model.premium * k)
        legend.add(loss(m), "is the largest of", total, "for", k, "up to", m)
        legend.add("and", claims, "are the claims of the period", j)
    return sympy.Function("Pr")(sympy.Gt(loss(n), u, evaluate=False))


class RuinEver(NumericalNode):
    """``RuinEver(model, u, k)``: the k-th derivative of psi."""

    is_proved = True
    function: OfModel

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        _require_smooth(self.function.model)
        u, order = self.args
        return self.func(u, order + 1) * u.diff(symbol)

    def _ball(self, values: Values) -> Value:
        model, u = self.function.model, balls.evaluate(self.args[0], values)
        if not model.order:
            return ruin_between(model, u, None)
        modes = _modes(model, int(self.args[1]))
        return modes(u) if modes else balls.unknown()

    def _known_modes(self) -> ModeSum:
        if (modes := _modes(self.function.model, int(self.args[1]))) is None:
            raise PrecisionError("the roots of Lundberg's equation cannot be told apart")
        return modes

    def _doubles(self, values: Estimates) -> Estimate:
        if not self.function.model.order:
            return Estimate(np.nan, np.inf)
        return in_doubles(rounded_modes(self._known_modes), doubles.estimate(self.args[0], values))

    @property
    def size(self) -> float:  # type: ignore[override]
        return self.function.model.order or float("inf")

    def _wave(self, index: int, oscillates: bool) -> Wave:
        a, b, cosine, sine = (
            _TermPart(self.function, self.args[1], sympy.Integer(index), sympy.Integer(p))
            for p in range(4)
        )
        return Wave(a, b, [cosine], [sine]) if oscillates else Wave(a, sympy.S.Zero, [cosine], [])

    def decimal(self, digits: int, *arguments: sympy.Expr) -> sympy.Expr:
        waves = (
            self._wave(j, mode.oscillates)
            for j, mode in enumerate(rounded_modes(self._known_modes) or [])
        )
        return closed_form.decimal(waves, self._known_modes, arguments[0], digits)

    def far_out(self) -> sympy.Expr | None:
        if not self.function.model.order:
            return None
        return self._wave(0, False).cosine[0] * sympy.exp(
            -Coefficient(self.function) * self.args[0]
        )

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        model, (u, order) = self.function.model, arguments
        if not model.order:
            return _largest_loss(legend, model, u, sympy.oo)
        if legend.is_new("exponents"):
            roots = legend.roots(model.order, "root{s} with a negative real part of")
            legend.add(*roots, equation(lundberg_side(model, legend.s), 1))
        return legend.decaying_terms(model.transform.denominator, model.order, u, order)


class RuinWithin(NumericalNode):
    """``RuinWithin(model, u, n, k)``: the k-th derivative of psi(u, n) by u."""

    is_proved = True
    function: OfModel

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        u, n, order = self.args
        if symbol in n.free_symbols:
            raise UnsupportedError(
                "the periods are whole, so there is no derivative by their number"
            )
        _require_smooth(self.function.model)
        return self.func(u, n, order + 1) * u.diff(symbol)

    def _ball(self, values: Values) -> Value:
        model, (u, n) = self.function.model, (balls.evaluate(x, values) for x in self.args[:2])
        if self.args[2] == 0:
            return ruin_between(model, u, n)
        if n < 1 or (periods := balls.as_ball(n).floor().unique_fmpz()) is None:
            return balls.rational(0) if n < 1 else balls.unknown()
        limits.require_within(
            int(rational.horizon_work(model, int(periods))),
            limits.PERIOD_WORK,
            "the work for this derivative",
        )
        modes = _modes(model, int(self.args[2]), int(periods))
        return modes(u) if modes else balls.unknown()

    def _term(self, u: sympy.Expr, k: sympy.Expr, order: sympy.Expr) -> sympy.Expr:
        """For exponential claims, the probability of ruin in just the k-th period."""
        rate, premium, x = (
            1 / self.function.model.expected_claims,
            self.function.model.premium,
            sympy.Dummy(),
        )
        level = x + k * premium
        term = rate ** (k - 1) * (x + premium) * level ** (k - 2) * sympy.exp(-rate * level)
        return (term / sympy.factorial(k - 1)).diff(x, order).xreplace({x: u})

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        u, n, order = arguments
        if self.function.model.order == 1 and n.is_Integer and n <= _MOST_WRITTEN_PERIODS:
            return sympy.Add(*(self._term(u, sympy.Integer(k + 1), order) for k in range(n)))
        return self.func(*arguments)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        model, (u, n, order), k = self.function.model, arguments, legend.symbol("k")
        if model.order == 1:
            return sympy.Sum(self._term(u, k, order), (k, 1, sympy.floor(n) if n.is_number else n))
        if order == 0:
            return _largest_loss(legend, model, u, n)
        x = legend.variable()
        return sympy.Subs(sympy.Derivative(_largest_loss(legend, model, x, n), (x, order)), x, u)


class LeastCapital(_Number):
    """``LeastCapital(model, p)``: from which psi is at most p, where psi(0) is more."""

    def _ball(self, values: Values) -> Value:
        """By bisection, since psi may have steps; on a lattice, over its points."""
        model, aim = self.function.model, goal()
        level = balls.evaluate(self.args[0], values)

        def side(u: Value) -> int | None:
            return side_of(lambda: ruin_between(model, u, None) - level)

        is_stepped = model.unit and scale_of(model) < _MOST_STEPS * model.unit
        unit = balls.rational(model.unit if is_stepped else sympy.Rational(scale_of(model)))
        low, high = 0 * unit, unit * max(int(scale_of(model) / float(unit)), 1)
        while (sign := side(high)) != -1:
            low, high = high if sign == 1 else low, 2 * high
            if sign is None and side(high) is None:
                raise out_of_reach(0, _FLAT)
        while high - low > (unit if is_stepped else high / 2 ** (aim.enough + 2)):
            for share in _CUTS:
                middle = low + (high - low) * share / 8
                middle = max((middle / unit).floor() * unit, low + unit) if is_stepped else middle
                if (sign := side(middle)) is not None:
                    break
            else:
                raise out_of_reach(math.log2(float(high / (high - low))), _FLAT)
            low, high = (middle, high) if sign == 1 else (low, middle)
        return high if is_stepped else costly(RealBall(low).union(RealBall(high)))

    def written(self) -> sympy.Expr:
        return sympy.Function("capital")(self.args[0])

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        capital = fresh_symbol("u_min", self.free_symbols)
        if legend.is_new(capital.name):
            legend.add(
                capital,
                "is the least capital with",
                sympy.Le(RUIN(capital), arguments[0], evaluate=False),
            )
        return capital
