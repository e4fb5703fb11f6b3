"""Exact SymPy expressions for roots that radicals cannot give.

SymPy's ``CRootOf`` and ``RootSum`` take minutes to evaluate at degree 20, and ``RootSum``
differentiates wrongly when its polynomial has parameters. These classes evaluate through balls.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial, reduce
from typing import Literal

import sympy
from sympy.core.expr import AtomicExpr
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from symrisk.algebra.poles import HIDDEN_ROOT, exact_coefficients, root_enclosures, roots, values_at
from symrisk.algebra.rational import RationalFunction, S
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.numerics.polynomials import image_polynomial
from symrisk.numerics.roots import roots_of
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value, Values
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.refine import Computation, rising_precisions
from symrisk.precision.rounding import mpmath_function, to_binary_float, to_double, to_float
from symrisk.precision.sympy_internals import imported_name

_QUERY_BITS = 16  # SymPy decides a sign from two digits
Part = Literal["real", "imag"]


class BallEvaluated(sympy.Expr):
    """Gives ``evalf`` and code printing to a real expression that defines ``_ball``."""

    is_commutative = True
    is_always_proved = True
    """False where a route may estimate it. A model with such a parameter proves nothing."""

    def _eval_evalf(self, precision: int) -> sympy.Float | None:
        if self.free_symbols or self.has(sympy.I, sympy.zoo, sympy.nan):
            return None
        try:
            return to_binary_float(partial(balls.number, self), precision)
        except PrecisionError:
            if precision > _QUERY_BITS:
                raise
            return None  # SymPy only wants a sign, and takes this for "unknown"

    @property
    def has_own_code(self) -> bool:
        """Whether its code for mpmath does without balls."""
        return type(self)._mpmathcode is not BallEvaluated._mpmathcode

    def _computation(self) -> Computation:
        if self.free_symbols:
            raise ParameterError(
                "this expression has no code while it holds symbols; "
                "use the Solution's own subs and lambdify"
            )
        return partial(balls.number, self)

    def _pythoncode(self, printer: Printer) -> str:
        return f"({to_double(self._computation())!r})"

    _numpycode = _lambdacode = _pythoncode

    def _mpmathcode(self, printer: Printer) -> str:
        # No literal would do: the code has to follow mpmath's precision when it runs.
        compute = self._computation()
        number = id(compute)
        _CODE_CONSTANTS[number] = mpmath_function(lambda: compute, "a root")
        return f"{imported_name(printer, f'{__name__}.mpmath_constant')}({number})"


_CODE_CONSTANTS: dict[int, Callable[[], Value]] = {}


def mpmath_constant(number: int) -> Value:
    """What code from ``sympy.lambdify(..., "mpmath")`` calls for one of these constants."""
    return _CODE_CONSTANTS[number]()


@lru_cache(maxsize=64)
def _values_at_roots(
    function: RationalFunction, polynomial: RationalFunction, bits: int
) -> list[ComplexBall]:
    return values_at(function, root_enclosures(polynomial)[0])


class Algebraic(BallEvaluated, AtomicExpr):
    """The real or imaginary part of a rational function at one root of a polynomial.

    It is exact, and prints its first six digits as a label.
    """

    __slots__ = ("function", "index", "part", "polynomial")
    is_number = True
    is_real = True
    precedence = PRECEDENCE["Atom"]

    function: RationalFunction
    polynomial: RationalFunction
    index: int
    part: Part

    def __new__(
        cls, function: RationalFunction, polynomial: RationalFunction, index: int, part: Part
    ) -> Algebraic:
        number = AtomicExpr.__new__(cls)
        number.function, number.polynomial = function, polynomial
        number.index, number.part = index, part
        return number

    def __getnewargs__(self) -> tuple[object, ...]:
        return self.function, self.polynomial, self.index, self.part

    def _hashable_content(self) -> tuple[object, ...]:
        return self.polynomial.key, self.index, self.function.key, self.part

    def _ball(self, values: Values) -> Value:
        enclosures = _values_at_roots(self.function, self.polynomial, working_bits())
        return getattr(enclosures[self.index], self.part)

    def _label(self) -> sympy.Float:
        return to_float(partial(self._ball, {}), 6)

    def sort_key(self, order: str | None = None) -> tuple[object, ...]:
        content, one = str(self._hashable_content()), sympy.S.One
        return self.class_key(), (1, (content,)), one.sort_key(), one

    def _sympystr(self, printer: Printer) -> str:
        return f"Algebraic({self._label()})"

    def _sympyrepr(self, printer: Printer) -> str:
        s = sympy.Symbol("s")
        function, polynomial = self.function.expanded(s), self.polynomial.expanded(s)
        return f"Algebraic({function}, {polynomial}, {self.index}, {self.part!r})"

    def _pretty(self, printer: Printer) -> object:
        return printer._print(sympy.Symbol(f"<{self._label()}>"))

    def _latex(self, printer: Printer) -> str:
        return rf"\langle {printer._print(self._label())} \rangle"


class Root(BallEvaluated, AtomicExpr):
    """One root of a polynomial, by its index, which may be complex. It is for generated code."""

    __slots__ = ("index", "polynomial")
    precedence = PRECEDENCE["Atom"]

    def __new__(cls, polynomial: RationalFunction, index: int) -> Root:
        root = AtomicExpr.__new__(cls)
        root.polynomial, root.index = polynomial, index
        return root

    def _hashable_content(self) -> tuple[object, ...]:
        return self.polynomial.key, self.index

    def sort_key(self, order: object = None) -> tuple[object, ...]:
        return sympy.Symbol(str(self._hashable_content())).sort_key()

    def digits_to_tell_apart(self) -> int:
        for bits in rising_precisions(16):
            with working_precision(bits):
                points, real_count = root_enclosures(self.polynomial)
                own, rivals = points[self.index], [*points[: self.index], *points[self.index + 1 :]]
                rivals += [own.conjugate()] * (self.index >= real_count)
                ratios = [abs(own) / abs(own - rival) + 1 for rival in rivals]
                if all(ratio.is_finite() for ratio in ratios):
                    return max(int(float(ratio.upper().log_base(10))) for ratio in ratios)
        raise PrecisionError(HIDDEN_ROOT)


def value_at_root(
    function: RationalFunction, polynomial: RationalFunction, index: int, part: Part
) -> sympy.Expr:
    """An ``Algebraic``, or a plain number where the function is constant or the part is 0."""
    if function.is_constant:
        return function.simplest() if part == "real" else sympy.S.Zero
    number = Algebraic(function, polynomial, index, part)
    return sympy.S.Zero if _vanishes(number) else number


def _vanishes(number: Algebraic) -> bool:
    """Balls cannot show that a number is 0, but they can pick it out among known roots."""
    for bits in (128, 512, 2048):
        with working_precision(bits):
            if not number._ball({}).contains(0):
                return False
    if number.function.constants or number.polynomial.constants:
        return False
    # The imaginary part of z is 0 when z is real, and the real part when z*z is negative.
    function = number.function if number.part == "imag" else number.function**2
    parts = (number.polynomial, function.numerator, function.denominator)
    image = image_polynomial(*(list(exact_coefficients(part)) for part in parts))
    candidates = roots_of(tuple(balls.as_rational(c) for c in image))
    for bits in rising_precisions(64):
        with working_precision(bits):
            value = _values_at_roots(function, number.polynomial, bits)[number.index]
            twin, places = value.conjugate(), enumerate(candidates.enclosures())
            near = [i for i, root in places if root.overlaps(value) or root.overlaps(twin)]
            if len(near) == 1 and not value.contains(0):
                real = near[0] < candidates.real_count
                return real and (number.part == "imag" or bool(value.real < 0))
    return False


def _numeric_factors(
    polynomial: sympy.Expr, root: sympy.Symbol
) -> list[tuple[RationalFunction, int]]:
    return RationalFunction.of(polynomial.xreplace({root: S})).irreducible_factors()


class OverRoots(BallEvaluated):
    """An expression whose last two arguments are a polynomial and its bound variable."""

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return set().union(*(part.free_symbols for part in self.args)) - {self.args[-1]}

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_subs(self, old: sympy.Basic, new: sympy.Basic) -> sympy.Expr | None:
        return self if old == self.args[-1] else None

    def _root_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        polynomial, root = self.args[-2:]
        return -polynomial.diff(symbol) / polynomial.diff(root)

    def _eval_is_extended_real(self) -> bool | None:
        return None if self.has(sympy.I) else True


class SumOverRoots(OverRoots):
    """``SumOverRoots(term, polynomial, r)``: the term, summed over all roots r."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        term, polynomial, root = self.args
        total = term.diff(symbol) + term.diff(root) * self._root_derivative(symbol)
        return SumOverRoots(total, polynomial, root)

    def _ball(self, values: Values) -> Value:
        term, polynomial, root = self.args
        total = balls.RealBall(0)
        for factor, multiplicity in _numeric_factors(polynomial, root):
            if multiplicity > 1:
                raise ParameterError(
                    f"{shown(polynomial)} has a repeated root, where this formula does not hold; "
                    "use the Solution's own subs, which derives the right one"
                )
            points, real_count = root_enclosures(factor)
            for index, point in enumerate(points):
                value = balls.real_part(balls.evaluate(term, {**values, root: point}))
                total += value if index < real_count else 2 * value
        return total

    def _mpmathcode(self, printer: Printer) -> str:
        term, polynomial, root = self.args
        real, total = (imported_name(printer, f"mpmath.{name}") for name in ("re", "fsum"))
        each = f"for {printer.doprint(root)} in {printer.doprint(AllRoots(polynomial, root))}"
        return f"{real}({total}({printer.doprint(term)} {each}))"

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        term, polynomial, root = self.args
        text = rf"\sum_{{{printer._print(root)}:\ {printer._print(polynomial)} = 0}} "
        text += printer.parenthesize(term, PRECEDENCE["Add"])
        return rf"\left({text}\right)" + (f"^{{{exp}}}" if exp else "")


class AllRoots(OverRoots):
    """``AllRoots(polynomial, r)``: in code for mpmath, the list of them by rising real part."""

    __slots__ = ()

    def _mpmathcode(self, printer: Printer) -> str:
        polynomial, root = self.args
        coefficients = RationalFunction.of(polynomial.xreplace({root: S})).coefficients()[::-1]
        listed, size = (
            ", ".join(printer.doprint(c.expanded()) for c in coefficients),
            len(coefficients),
        )
        solve, mp, re = (imported_name(printer, f"mpmath.{n}") for n in ("polyroots", "mp", "re"))
        effort = f"maxsteps={200 * size}, extraprec={mp}.prec + {20 * size}"
        return f"sorted({solve}([{listed}], cleanup=False, {effort}), key={re})"


def largest_real_root(polynomial: RationalFunction) -> Value:
    points, real_count = root_enclosures(polynomial)
    return points[0].real if real_count else None


class LargestRoot(OverRoots):
    """``LargestRoot(polynomial, r)``: the largest real root."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self._root_derivative(symbol).xreplace({self.args[-1]: self})

    def _mpmathcode(self, printer: Printer) -> str:
        tolerance = f"{imported_name(printer, 'mpmath.mp')}.eps**0.75*abs(r)"
        roots = printer.doprint(AllRoots(*self.args))
        return f"max(r.real for r in {roots} if abs(r.imag) <= {tolerance})"

    def _ball(self, values: Values) -> Value:
        found = (largest_real_root(factor) for factor, _ in _numeric_factors(*self.args))
        real = [root for root in found if root is not None]
        if not real:
            raise ParameterError(f"{shown(self.args[0])} has no real root")
        return reduce(RealBall.max, real)


def has_real_root(polynomial: RationalFunction) -> bool:
    return polynomial.degree % 2 == 1 or roots(polynomial).real_count > 0
