"""The methods by which a ``Solution`` gives another."""

from __future__ import annotations

import operator
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, TypeAlias, cast

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.symbols import fresh_symbol, listed
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.precision.exact import Number, whole_number
from symrisk.precision.refine import possible_signs
from symrisk.results.composing.base import Composed, in_symbols_of, symbol_of
from symrisk.results.composing.combined import PLACES, Combined
from symrisk.results.composing.integrals import Integral, LaplaceTransform
from symrisk.results.composing.limits import Asymptotic, Limit, Series
from symrisk.results.composing.searches import Extremum, Root

if TYPE_CHECKING:
    from symrisk.results.solution import Solution

Symbol: TypeAlias = sympy.Symbol | str
Range = tuple[Symbol, Number, Number]
Operation = Callable[[sympy.Expr, sympy.Expr], sympy.Expr]


class _KnownIntegral(sympy.Integral):
    """For ``sympy.integrate``, which asks an ``Integral`` for its value."""

    value: sympy.Expr | None = None

    def doit(self, **hints: object) -> sympy.Expr:
        return super().doit(**hints) if self.value is None else self.value


def _arithmetic(
    operation: Operation, is_reflected: bool = False
) -> Callable[[Composing, Number], Solution]:
    def method(self: Composing, other: Number) -> Solution:
        ordered = (lambda a, b: operation(b, a)) if is_reflected else operation
        if isinstance(other, Composing):
            return self._made(Combined, None, ordered(*PLACES), other=other._solution)
        if isinstance(other, np.ndarray) and other.ndim:
            return ordered(float(self._solution), other)
        try:
            number = self._read(other, "an operand")
        except ParameterError:
            if isinstance(other, str | float | sympy.Expr):
                raise
            return NotImplemented
        return self._made(Combined, None, ordered(PLACES[0], number))

    return method


class Composing:
    # With these, SymPy and NumPy leave an operation to the reflected methods below.
    _op_priority = 20.0
    __array_priority__ = 100.0

    @property
    def _solution(self) -> Solution:
        return cast("Solution", self)

    def _made(
        self,
        kind: type[Composed],
        bound: sympy.Symbol | None,
        *arguments: sympy.Expr,
        other: Solution | None = None,
    ) -> Solution:
        parts = (self._solution,) if other is None else (self._solution, other)
        return self._solution.of(kind(parts=parts, bound=bound, arguments=arguments))

    def _read(self, given: Number, name: str) -> sympy.Expr:
        return in_symbols_of([self._solution], given, name)

    def _meant(self, given: Symbol | None) -> sympy.Symbol:
        variables = self._solution.variables
        if given is None and len(variables) != 1:
            raise ParameterError(
                f"name the symbol; there are: {listed((*variables, *self._solution.parameters))}"
            )
        return variables[0] if given is None else symbol_of(self._solution, given)

    def _range(self, given: Range, example: str) -> tuple[sympy.Symbol, sympy.Expr, sympy.Expr]:
        if not isinstance(given, tuple | list | sympy.Tuple) or len(given) != 3:
            raise ParameterError(
                f"a range is (symbol, low, high), as in {example}; got {shown(given)}"
            )
        low, high = (self._read(end, "an end of the range") for end in given[1:])
        if low.is_infinite or high is -sympy.oo:
            raise ParameterError(
                f"a range starts at a finite point, and may end at oo; got {shown(given)}"
            )
        return self._meant(given[0]), low, high

    __add__, __radd__ = _arithmetic(operator.add), _arithmetic(operator.add, True)
    __sub__, __rsub__ = _arithmetic(operator.sub), _arithmetic(operator.sub, True)
    __mul__, __rmul__ = _arithmetic(operator.mul), _arithmetic(operator.mul, True)
    __truediv__, __rtruediv__ = _arithmetic(operator.truediv), _arithmetic(operator.truediv, True)
    __pow__, __rpow__ = _arithmetic(operator.pow), _arithmetic(operator.pow, True)

    def __neg__(self) -> Solution:
        return self.apply(operator.neg)

    def __pos__(self) -> Solution:
        return self._solution

    def __abs__(self) -> Solution:
        return self.apply(sympy.Abs)

    def apply(self, function: Callable[[sympy.Expr], sympy.Expr]) -> Solution:
        """A SymPy function of this result.

        ``+ - * / **`` work too, with numbers, expressions and results.

        Args:
            function: From a SymPy expression to another, such as ``sympy.log``.

        Returns:
            The new result.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.apply(sympy.log)(10**6), (1 - psi).expr
        (-500000.693147181, 1 - exp(-u/2)/2)
        """
        try:
            template = function(PLACES[0])
        except (TypeError, AttributeError) as error:
            raise ParameterError(
                f"apply takes a function of a SymPy expression, such as sympy.log: {shown(error)}"
            ) from None
        return self._made(Combined, None, self._read(template, "the function's value"))

    def integrate(self, limits: Range | Symbol | None = None) -> Solution:
        """The integral over ``(symbol, low, high)``; for a symbol alone, from 0 to that symbol.

        ``high`` may be ``sympy.oo``, and an integral that diverges is ``oo``. A new symbol in a
        limit becomes a variable.

        Args:
            limits: ``(symbol, low, high)``, or a symbol; by default the only variable.

        Returns:
            The new result.

        >>> psi = sr.CramerLundberg(sr.Erlang(shape=3, rate=3), premium=2).ruin_probability()
        >>> psi.integrate(("u", 0, sympy.oo)).expr
        2/3
        """
        if limits is None or isinstance(limits, str | sympy.Symbol):
            limits = self._meant(limits), 0, self._meant(limits)
        symbol, low, high = self._range(limits, "integrate((u, 0, sympy.oo))")
        return self._made(Integral, symbol, low, high, sympy.S.Zero)

    def _eval_Integral(self, *ranges: Range | Symbol, **assumptions: object) -> sympy.Expr:
        """Makes ``sympy.integrate`` match symbols by name too."""
        result = self._solution
        for each in ranges or (None,):
            result = result.integrate(each)
        theirs = {s.name: s for each in ranges for s in sympy.Tuple(each).free_symbols}
        ours = {
            s: theirs[s.name]
            for s in (*self._solution.variables, *self._solution.parameters)
            if s.name in theirs
        }
        known = _KnownIntegral(self._solution.expr.xreplace(ours), *ranges)
        known.value = result.expr.xreplace(ours)
        return known

    def laplace_transform(self, s: Number = None, *, of: Symbol | None = None) -> Solution:
        """The integral of ``exp(-s*x)`` times this over the half-line, as a function of s.

        ``of`` names the variable where there are several. As a formula in s, it is continued
        analytically to where the integral diverges.

        Args:
            s: A symbol or a number; by default the new variable s.
            of: The variable to transform.

        Returns:
            The new result.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.laplace_transform()
        psihat(s) = 1/(2*s + 1)
        """
        taken = (*self._solution.variables, *self._solution.parameters)
        point = fresh_symbol("s", taken) if s is None else self._read(s, "s")
        if (symbol := self._meant(of)) in point.free_symbols:
            raise ParameterError(
                f"s is the new variable, and must not hold {symbol}; of= names the old one"
            )
        return self._made(LaplaceTransform, symbol, sympy.S.Zero, sympy.oo, point)

    def limit(self, symbol: Symbol, point: Number, direction: str = "+") -> Solution:
        """As a variable or a parameter tends to a point, from the right or with "-" from the left.

        Args:
            symbol: A variable or a parameter, or its name.
            point: Its limit, which may be ``sympy.oo``.
            direction: ``"+"`` or ``"-"``.

        Returns:
            The new result.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> model.scale_function().limit("x", sympy.oo).expr
        1
        """
        if direction not in ("+", "-"):
            raise ParameterError(f"direction must be '+' or '-', got {shown(direction)}")
        place = self._read(point, "the point")
        side = -sympy.sign(place) if place.is_infinite else sympy.Integer(f"{direction}1")
        return self._made(Limit, self._free_of(symbol, place), place, side)

    def _free_of(self, given: Symbol | None, *others: sympy.Expr) -> sympy.Symbol:
        if any((symbol := self._meant(given)) in other.free_symbols for other in others):
            raise ParameterError(f"the point or range must not hold {symbol} itself")
        return self._meant(given)

    def series(self, symbol: Symbol | None = None, point: Number = 0, n: int = 6) -> Solution:
        """The terms below the power n of the series to the right of a point; it has no O term.

        Args:
            symbol: A variable or a parameter; by default the only variable.
            point: Where to expand.
            n: The first power that is left out.

        Returns:
            The new result.

        >>> theta = sympy.Symbol("theta", positive=True)
        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), loading=theta).ruin_probability()
        >>> psi.series(theta, 0, 2).expr
        theta*(-u - 1) + 1
        """
        count, place = whole_number(n, "n", 1), self._read(point, "the point")
        limits.require_within(count, limits.SERIES_ORDER, "the order of the series")
        if place.is_infinite:
            raise ParameterError(
                "a series needs a finite point; asymptotic() gives the term far out"
            )
        found = self._free_of(symbol, place)
        return self._made(Series, found, place, sympy.Integer(count), found)

    def asymptotic(self, variable: Symbol | None = None) -> Solution:
        """The term whose ratio to this tends to 1 as the variable grows.

        For ruin it is Cramér and Lundberg's, and for a heavy tail the subexponential one.

        Args:
            variable: The one that grows, where there are several.

        Returns:
            The new result.

        >>> psi = sr.CramerLundberg(sr.Lomax(shape=2, scale=1), premium=2).ruin_probability()
        >>> psi.asymptotic()
        psitilde(u) = 1/(u + 1)
        """
        if (symbol := self._meant(variable)) not in self._solution.variables:
            raise ParameterError(
                f"asymptotic takes a variable, and {symbol} is a parameter; use limit"
            )
        return self._made(Asymptotic, symbol)

    def solve(
        self,
        value: Number,
        symbol: Symbol | None = None,
        *,
        between: tuple[Number, Number] | None = None,
    ) -> Solution:
        """The value of a variable or a parameter at which this result has the given value.

        Where a scan finds several, ``between=(low, high)`` chooses one.

        Args:
            value: The one to be met.
            symbol: The unknown; by default the only variable.
            between: The range in which to look.

        Returns:
            The solution, as a result.

        >>> c = sympy.Symbol("c", positive=True)
        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=c).ruin_probability()
        >>> psi.subs({"u": 10}).solve(0.01, c)(digits=20)
        1.6894141676492346741
        """
        result = self._solution
        if symbol is None and not result.variables and len(result.open_symbols) == 1:
            (symbol,) = result.open_symbols
        ends = (0, sympy.oo) if between is None else between
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise ParameterError(f"between must be (low, high), got {shown(between)}")
        found, low, high = self._ordered_range((self._meant(symbol), *ends), "")
        root = self._made(Root, found, self._read(value, "the value"), low, high)
        if not (root.variables or root.open_symbols):
            with suppress(PrecisionError):
                root(digits=2)  # says now if there is none, or more than one
        return root

    def _ordered_range(
        self, given: Range, example: str
    ) -> tuple[sympy.Symbol, sympy.Expr, sympy.Expr]:
        symbol, low, high = self._range(given, example)
        if high is not sympy.oo and 1 not in possible_signs(high - low):
            raise ParameterError(f"the range from {shown(low)} to {shown(high)} is empty")
        return self._free_of(symbol, low, high), low, high

    def _extremum(self, side: int, limits: Range) -> tuple[Solution, Solution]:
        symbol, *ends = self._ordered_range(limits, "(b, 0, 50)")
        place, value = (
            self._made(Extremum, symbol, sympy.S(side), sympy.S(k), *ends) for k in (0, 1)
        )
        return place, value

    def maximize(self, limits: Range) -> tuple[Solution, Solution]:
        """Where on ``(symbol, low, high)`` this is largest, and its value there.

        For a closed form, over a finite range of a variable, the maximum is proved to be global.

        Args:
            limits: ``(symbol, low, high)``.

        Returns:
            The place and the value, each as a result.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), intensity=50, premium=62.5)
        >>> V = sr.HorizontalBarrier(model, discount=0.1).dividends()
        >>> V.subs({"x": 2}).maximize(("b", 0, 50))[0](digits=20)
        29.545858990097034099
        """
        return self._extremum(1, limits)

    def minimize(self, limits: Range) -> tuple[Solution, Solution]:
        """Where on ``(symbol, low, high)`` this is least, and its value there; see ``maximize``.

        Args:
            limits: ``(symbol, low, high)``.

        Returns:
            The place and the value, each as a result.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> place, value = psi.minimize(("u", 0, 2))
        >>> place(digits=3), value(digits=3)
        (2.00, 0.184)
        """
        return self._extremum(-1, limits)
