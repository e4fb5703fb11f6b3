"""Expression nodes that stand for an exponential polynomial inside a larger formula.

With them SymPy does the chain rule and substitution, while values come from the function's own
exact and ball arithmetic. They never reach users: ``explicit`` turns them into formulas.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Any

import sympy
from sympy.core.symbol import Str

from symrisk.algebra import closed_form
from symrisk.algebra.constants import BallEvaluated, LargestRoot, has_real_root, largest_real_root
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.poles import HIDDEN_ROOT, values_at
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.special import square_root
from symrisk.algebra.symbols import Substitution
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.numerics.crossing import zero_of_decreasing
from symrisk.precision import balls, doubles
from symrisk.precision.balls import BallPolynomial, ComplexBall, RealBall, Value, Values
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import Estimate, Estimates
from symrisk.precision.refine import rising_precisions
from symrisk.results.legend import Legend


class Node(BallEvaluated):
    __slots__ = ("function",)
    function: Any
    """Immutable, with a ``key``, ``parameters`` and ``subs``; most often an ``ExpPolynomial``."""
    is_proved = False
    """A class sets this once each of its radii is a bound, or is made by ``estimated``."""
    is_always_proved = False
    has_decimal_form = True
    """False where its terms have amplitudes that depend on a variable."""
    # Keeps SymPy's assumption queries from evaluating nodes behind our back.
    is_number = False

    def __new__(cls, function: Any, *arguments: sympy.Expr) -> Any:
        node = sympy.Expr.__new__(cls, *arguments)
        node.function = function
        return node

    @property
    def func(self) -> Callable[..., sympy.Expr]:
        return partial(type(self), self.function)

    def __getnewargs__(self) -> tuple[Any, ...]:
        return self.function, *self.args

    def _hashable_content(self) -> tuple[Any, ...]:
        return self.function.key, *self.args

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return set(self.function.parameters).union(*(part.free_symbols for part in self.args))

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr | None:
        return substitute(self, {old: new}) if old in self.function.parameters else None

    def written(self) -> sympy.Expr:
        """What prints in its place, where ``explicit`` has left the node standing."""
        return explicit(self)

    def _sympystr(self, printer: Any) -> str:
        return str(printer._print(self.written()))

    def _latex(self, printer: Any, exp: Any = None) -> str:
        return str(printer._print(self.written()))

    def _pretty(self, printer: Any) -> Any:
        return printer._print(self.written())

    @property
    def size(self) -> float:
        """The number of terms of its decimal form; infinite if it has none."""
        return 0

    def decimal(self, digits: int, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def has_series(self, symbol: sympy.Symbol) -> bool:
        """Whether it has a ``series`` of its own in that symbol."""
        return False

    def series(
        self, symbol: sympy.Symbol, values: Values, point: RealBall, count: int
    ) -> BallPolynomial:
        """So many Taylor coefficients, for every point in the ball."""
        raise NotImplementedError

    @property
    def has_kinks(self) -> bool:
        """Whether it may jump or bend in its first argument; its values are those from the
        right."""
        return False

    def far_out(self) -> sympy.Expr | None:
        """A simpler function whose ratio to this tends to 1 as its first argument grows."""
        return None

    def transformed(self, s: sympy.Expr, power: int) -> sympy.Expr | None:
        """The integral over the half-line of ``x**power * exp(-s*x)`` times this, if it is
        known."""
        return None

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        """The exact formula, given those of the arguments."""
        raise NotImplementedError

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        """The formula for reading."""
        raise NotImplementedError


class NumberNode(Node):
    """A node without a closed form, which stands in public expressions as a real number."""

    __slots__ = ()
    is_real = True

    @property
    def is_number(self) -> bool:  # type: ignore[override]
        return not self.free_symbols

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self


def replace_nodes(expr: sympy.Expr, write: Callable[..., sympy.Expr]) -> sympy.Expr:
    """Put ``write(node, *arguments)`` for each node, innermost first and once only."""
    done: dict[sympy.Expr, sympy.Expr] = {}

    def visit(part: sympy.Expr) -> sympy.Expr:
        if part not in done:
            arguments = tuple(map(visit, part.args))
            if isinstance(part, Node):
                done[part] = write(part, *arguments)
            else:
                done[part] = part if arguments == part.args else part.func(*arguments)
        return done[part]

    return visit(expr)


def explicit(expr: sympy.Expr) -> sympy.Expr:
    return replace_nodes(expr, lambda node, *arguments: node.explicit(*arguments))


def substitute(expr: sympy.Expr, values: Substitution) -> sympy.Expr:
    """Replace symbols, all at once, inside the nodes' functions too."""
    if expr.is_Symbol:
        return values.get(expr, expr)
    if not expr.args and not isinstance(expr, Node):
        return expr
    if expr.free_symbols.isdisjoint(values):
        return expr
    arguments = [substitute(part, values) for part in expr.args]
    if isinstance(expr, Node):
        return type(expr)(expr.function.subs(values), *arguments)
    return expr.func(*arguments)


class ValueAt(Node):
    """``ValueAt(g, x)`` is g(x)."""

    __slots__ = ()
    is_proved = is_always_proved = True

    def __new__(cls, function: ExpPolynomial, point: sympy.Expr) -> Any:
        if point == 0 or not function.derivative.transform:
            return function.initial_value.simplest()
        return super().__new__(cls, function, point)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        (point,) = self.args
        along = ValueAt(self.function.derivative, point) * point.diff(symbol)
        return along + ValueAt(self.function.diff(symbol), point)

    def _ball(self, values: Values) -> Value:
        return self.function.ball(balls.evaluate(self.args[0], values))

    def _doubles(self, values: Estimates) -> Estimate:
        return self.function.doubles(doubles.estimate(self.args[0], values))

    def transformed(self, s: sympy.Expr, power: int) -> sympy.Expr:
        function = self.function
        for _ in range(power):
            function = function.times_variable()
        return function.transform.factored(s)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return closed_form.explicit(self.function, *arguments)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return legend.formula(self.function, *arguments)

    @property
    def size(self) -> float:
        return float(self.function.transform.denominator.degree)

    def decimal(self, digits: int, *arguments: sympy.Expr) -> sympy.Expr:
        waves = (wave for group in self.function.groups for wave in closed_form.waves(group))
        return closed_form.decimal(waves, self.function.modes, arguments[0], digits)


class DominantExponent(Node):
    """The largest real exponent of a function; the caller knows that there is one."""

    __slots__ = ()
    is_proved = is_always_proved = True

    def polynomial(self) -> RationalFunction:
        """The factor of which it is a root; with symbols, all the factors that it may be."""
        factors = [group.polynomial for group in self.function.groups]
        if self.function.parameters:
            product = factors[0]
            for factor in factors[1:]:
                product *= factor
            return product
        factors = list(filter(has_real_root, factors))
        for bits in rising_precisions(0):
            with working_precision(bits):
                found = list(map(largest_real_root, factors))
                for factor, root in zip(factors, found, strict=True):
                    largest = all(root is other or root > other for other in found)
                    if largest and not self._may_cancel(root):
                        return factor
        raise PrecisionError(HIDDEN_ROOT)

    def _may_cancel(self, root: Value) -> bool:
        """Whether the numerator may vanish there too, so that this is no pole at all."""
        transform = self.function.transform
        if not transform.has_identities:
            return False
        return bool(values_at(transform.numerator, [ComplexBall(root)])[0].contains(0))

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        polynomial = self.polynomial()
        return (-polynomial.diff(symbol) / polynomial.diff()).factored(self)

    def _ball(self, values: Values) -> Value:
        polynomial = self.polynomial()
        if polynomial.degree == 1:
            return balls.evaluate(self.explicit(), {})
        return largest_real_root(polynomial)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        polynomial = self.polynomial()
        if polynomial.degree == 1:
            constant, slope = polynomial.coefficients()
            return (-constant / slope).simplest()
        if polynomial.degree == 2:
            centre, scale, discriminant = closed_form.quadratic_parts(polynomial)
            return centre.simplest() + abs(scale.simplest()) * square_root(discriminant.simplest())
        return LargestRoot(polynomial.collected(closed_form.ROOT), closed_form.ROOT)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        polynomial = self.polynomial()
        if polynomial.degree == 1 or (polynomial.degree == 2 and not polynomial.parameters):
            return self.explicit()
        if polynomial.degree == 2:
            legend.named_roots(polynomial, self.function)
        return legend.largest_root(polynomial, self.function)


class Crossing(BallEvaluated):
    """``Crossing(f, level, x)``: the x > 0 at which a decreasing f falls to the level."""

    __slots__ = ()
    is_number = False

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return set(self.args[0].free_symbols | self.args[1].free_symbols) - {self.args[2]}

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        function, level, x = self.args
        return substitute((level - function).diff(symbol) / function.diff(x), {x: self})

    def _ball(self, values: Values) -> Value:
        function, level, x = self.args
        height, slope = balls.evaluate(level, values), function.diff(x)
        return zero_of_decreasing(
            lambda point: balls.evaluate(function, {**values, x: point}) - height,
            lambda point: balls.evaluate(slope, {**values, x: point}),
        )

    def implicit(self, unknown: sympy.Symbol) -> tuple[str, sympy.Expr, sympy.Expr]:
        """Words, and the two sides of the equation that defines this number."""
        function, level, x = self.args
        return "is the solution of", substitute(function, {x: unknown}), level


class Refusal(BallEvaluated):
    """The value of a formula where it has none: evaluating it raises a ``ParameterError``."""

    __slots__ = ()

    def __new__(cls, rule: Any, offender: sympy.Expr) -> Any:
        return sympy.Expr.__new__(cls, Str(rule) if isinstance(rule, str) else rule, offender)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self

    def error(self, offender: Any) -> ParameterError:
        return ParameterError(f"{self.args[0].name}, got {shown(offender)}")

    def _ball(self, values: Values) -> Value:
        raise self.error(balls.evaluate(self.args[1], values))
