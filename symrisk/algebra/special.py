"""Functions whose SymPy versions fail on large arguments.

``lowergamma`` unrolls a whole shape into as many terms, and ``sqrt`` tries to factor its argument.
"""

import sympy
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.printer import Printer

from symrisk import limits
from symrisk.algebra.constants import BallEvaluated
from symrisk.errors import LimitError, UnsupportedError
from symrisk.numerics.crossing import zero_of_decreasing
from symrisk.numerics.gamma_tails import gamma_density, gamma_tail
from symrisk.precision import balls
from symrisk.precision.balls import Value, Values
from symrisk.precision.doubles import Estimate, Estimates, estimate
from symrisk.precision.sympy_internals import imported_name

_LONGEST_RADICAND_BITS = 1_000
_LARGEST_PLAIN_EXPONENT = 200


class _SpecialFunction(BallEvaluated, sympy.Function):
    def _arguments(self, values: Values) -> list[Value]:
        return [balls.as_ball(balls.evaluate(part, values)) for part in self.args]

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        raise UnsupportedError(f"no derivative of {type(self).__name__} by its shape is built")


class Written(_SpecialFunction):
    """Prints as the unevaluated SymPy expression that it stands for."""

    precedence = PRECEDENCE["Mul"]

    def written(self) -> sympy.Expr:
        raise NotImplementedError

    def _sympystr(self, printer: Printer) -> str:
        return str(printer._print(self.written()))

    def _latex(self, printer: Printer, exp: str | None = None) -> str:
        source = printer._print(self.written())
        return rf"\left({source}\right)^{{{exp}}}" if exp else str(source)

    def _pythoncode(self, printer: Printer) -> str:
        return f"({printer._print(self.written())})"

    _numpycode = _lambdacode = _mpmathcode = _pythoncode


class _LongRoot(Written):
    def _ball(self, values: Values) -> Value:
        return self._arguments(values)[0].sqrt()

    def _eval_is_positive(self) -> bool:
        return True

    def written(self) -> sympy.Expr:
        return sympy.sqrt(self.args[0], evaluate=False)


def square_root(expr: sympy.Expr) -> sympy.Expr:
    is_long = expr.is_Rational and (expr.p * expr.q).bit_length() > _LONGEST_RADICAND_BITS
    return _LongRoot(expr) if is_long and expr.p > 0 else sympy.sqrt(expr)


class RegularisedGamma(Written):
    """``RegularisedGamma(shape, x, 0)`` is the cdf of a gamma law of rate 1; with 1, its tail."""

    nargs = 3

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        if argindex != 2:
            return super().fdiff(argindex)
        shape, x, upper = self.args
        return (1 - 2 * upper) * x ** (shape - 1) * sympy.exp(-x) / sympy.gamma(shape)

    def _ball(self, values: Values) -> Value:
        shape, x, _ = self._arguments(values)
        return gamma_tail(shape, x, self.args[2] == 1)

    def _eval_rewrite_as_uppergamma(self, *arguments: sympy.Expr, **hints: object) -> sympy.Expr:
        shape, x, upper = arguments
        tail = sympy.uppergamma(shape, x) / sympy.gamma(shape)
        return tail if upper else 1 - tail

    def written(self) -> sympy.Expr:
        shape, x, upper = self.args
        part = (sympy.uppergamma if upper else sympy.lowergamma)(shape, x, evaluate=False)
        whole = sympy.Pow(sympy.gamma(shape, evaluate=False), -1, evaluate=False)
        return sympy.Mul(part, whole, evaluate=False)


class GammaQuantile(_SpecialFunction):
    """``GammaQuantile(shape, p)``: where a gamma law of rate 1 reaches the level p."""

    nargs = 2

    def _ball(self, values: Values) -> Value:
        shape, level = self._arguments(values)
        upper = bool(2 * level > 1)

        def gap(x: Value) -> Value:
            side = gamma_tail(shape, x, upper)
            return side - (1 - level) if upper else level - side

        return zero_of_decreasing(gap, lambda x: -gamma_density(shape, x))


class NormalQuantile(Written):
    """Of the standard normal law. SymPy has no digits for its own ``erfcinv``."""

    nargs = 1
    is_real = True

    @classmethod
    def eval(cls, p: sympy.Expr) -> sympy.Expr | None:
        return sympy.S.Zero if p == sympy.S.Half else None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        return sympy.sqrt(2 * sympy.pi) * sympy.exp(self**2 / 2)

    def _ball(self, values: Values) -> Value:
        return balls.evaluate(self.written(), values)

    def written(self) -> sympy.Expr:
        return sympy.sqrt(2) * sympy.erfcinv(2 - 2 * self.args[0], evaluate=False)


class _LargePower(Written):
    def _ball(self, values: Values) -> Value:
        base, exponent = self._arguments(values)
        return base**exponent

    def _doubles(self, values: Estimates) -> Estimate:
        return estimate(self.written(), values)

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        base, exponent = self.args
        return self * (exponent / base if argindex == 1 else sympy.log(base))

    def written(self) -> sympy.Expr:
        return sympy.Pow(*self.args, evaluate=False)


def power(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """SymPy would work out a large power of a fraction to its last digit."""
    if not exponent.is_Rational or base in (0, 1):
        return base**exponent
    # It also raises a base's factors to the numerator of the exponent, to take them from the root.
    is_long = exponent.q > _LARGEST_PLAIN_EXPONENT and abs(base.as_coeff_Mul()[0]) != 1
    large = is_long or abs(exponent) > _LARGEST_PLAIN_EXPONENT
    return _LargePower(base, exponent) if large else base**exponent


class TricomiU(Written):
    """The confluent hypergeometric function U(a, b, z)."""

    nargs = 3

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        a, b, z = self.args
        return -a * TricomiU(a + 1, b + 1, z) if argindex == 3 else super().fdiff(argindex)

    def _eval_evalf(self, precision: int) -> sympy.Float | None:
        try:
            return super()._eval_evalf(precision)
        except LimitError:  # SymPy asks for values even to divide, and None means "unknown"
            return None

    def _ball(self, values: Values) -> Value:
        a, b, z = self._arguments(values)
        size = int(min(float(abs(b)), 1e300))
        limits.require_within(size, limits.KUMMER_PARAMETER, "the second parameter of U(a, b, z)")
        return z.hypgeom_u(a, b)

    def _mpmathcode(self, printer: Printer) -> str:
        name = imported_name(printer, "mpmath.hyperu")
        return f"{name}({', '.join(map(printer.doprint, self.args))})"

    def written(self) -> sympy.Expr:
        a, b, z = self.args
        series = sympy.hyper([a, a - b + 1], [], -1 / z)
        return sympy.Mul(series, sympy.Pow(z, -a, evaluate=False), evaluate=False)


class InverseLaplace(sympy.Expr):
    """``InverseLaplace(F, s, x)``: the function of x whose transform is F. It is only printed."""

    is_commutative = True
    is_number = False

    def _sympystr(self, printer: Printer) -> str:
        return f"inverse_laplace({', '.join(map(printer._print, self.args))})"

    def _latex(self, printer: Printer) -> str:
        transform, _, x = map(printer._print, self.args)
        return rf"\mathcal{{L}}^{{-1}}\left[{transform}\right]\left({x}\right)"
