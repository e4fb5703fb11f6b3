"""Expressions in mpmath, with no constant rounded and nothing taken from symrisk."""

from collections.abc import Callable
from functools import partial

import sympy
from sympy.printing.codeprinter import PrintMethodNotImplementedError
from sympy.printing.pycode import MpmathPrinter

from symrisk.algebra.constants import Algebraic, BallEvaluated, Root, value_at_root
from symrisk.algebra.rational import RationalFunction, S
from symrisk.export.shared_parts import Names, SharedParts, no_code
from symrisk.precision import balls
from symrisk.precision.rounding import to_float
from symrisk.results.nodes import Refusal, explicit

_START_DIGITS = 40
_LONGEST_DECIMAL_BITS = 10_000  # Python refuses to read a much longer one
_UNKNOWN = sympy.Symbol("_z")

SETTLED = '''def _settled(formula, *arguments):
    """Its value at mpmath's precision, once two higher ones agree on it.

    What is still 0 or noise with 8,000 further bits is taken to be 0.
    """
    values = []
    for extra in (32, 128, 512, 2048, 8192):
        with mpmath.extraprec(extra):
            try:
                values.append(formula(*map(mpmath.mpmathify, arguments)))
            except ZeroDivisionError:
                if extra == 8192:
                    raise
                continue
        if isinstance(values[-1], int) or not mpmath.isfinite(values[-1]):
            return mpmath.mpf(values[-1])
        if len(values) > 1 and abs(values[-1] - values[-2]) < mpmath.eps * abs(values[-1]) / 16:
            return +mpmath.re(values[-1])
    if abs(values[-1]) <= mpmath.ldexp(1, -4096):
        return mpmath.mpf(0)
    raise ArithmeticError("the terms cancel too far")
'''
_NEWTON = '''def _root(coefficients, start):
    """Of a polynomial, by Newton's method from a start that singles it out."""
    root = mpmath.mpmathify(start)
    for _ in range(mpmath.mp.prec.bit_length()):
        value, slope = mpmath.polyval(coefficients, root, derivative=True)
        root -= value / slope
    return root
'''


class PrecisePrinter(MpmathPrinter):
    def __init__(self, names: Names) -> None:
        super().__init__({"fully_qualified_modules": True, "strict": True})
        self._names, self.shared = names, SharedParts(names)
        self.helpers = {SETTLED: None}

    def __call__(self, expr: sympy.Basic) -> str:
        try:
            return str(self._print(expr))
        except PrintMethodNotImplementedError:
            raise no_code() from None

    def _print(self, expr: sympy.Basic) -> str:
        write: Callable[[], str] = partial(super()._print, expr)
        if isinstance(expr, BallEvaluated) and not expr.has_own_code:
            write = partial(self._without_balls, expr)
        is_part = isinstance(expr, sympy.Expr) and not (expr.is_Number or expr.is_Symbol)
        return self.shared.text(expr, write) if is_part else write()

    def parenthesize(self, item: sympy.Expr, level: int, strict: bool = False) -> str:
        source = str(super().parenthesize(item, level, strict))
        return source.strip("()") if self.shared.has_name(item) else source

    def _without_balls(self, number: BallEvaluated) -> str:
        if isinstance(number, Refusal):
            return "mpmath.nan"
        if isinstance(number, Algebraic):
            value = number.function.expanded(Root(number.polynomial, number.index))
            return f"mpmath.{number.part[:2]}({self._print(value)})"
        if isinstance(number, Root):
            self.helpers[_NEWTON] = None
            return f"_root({self._coefficients(number.polynomial)}, {self._start(number)!r})"
        if number.free_symbols or not hasattr(number, "implicit"):
            raise no_code()
        start = to_float(partial(balls.number, number), _START_DIGITS)
        if not start:
            return "0"
        left, right = map(explicit, number.implicit(_UNKNOWN)[1:])
        near = f"mpmath.mpf('{start}')*(1 + k*mpmath.sqrt(mpmath.eps)) for k in (1, 0)"
        return f"mpmath.findroot(lambda _z: {self._print(left - right)}, [{near}], verify=False)"

    def _coefficients(self, polynomial: RationalFunction) -> str:
        return f"[{', '.join(self._print(c.expanded()) for c in polynomial.coefficients()[::-1])}]"

    @staticmethod
    def _start(root: Root) -> str:
        """With enough digits to lie much nearer to this root than to any other."""
        digits = _START_DIGITS + root.digits_to_tell_apart()
        real, imag = (
            to_float(partial(balls.number, part), digits)
            for name in ("real", "imag")
            for part in [value_at_root(RationalFunction.of(S), root.polynomial, root.index, name)]
        )
        return str(real) if not imag else f"{real}{'+' * bool(imag > 0)}{imag}j"

    def _print_Symbol(self, symbol: sympy.Symbol) -> str:
        return self._names.get(symbol) or f"_{symbol.name.strip('_')}"

    _print_Dummy = _print_Symbol

    def _print_Integer(self, number: sympy.Integer) -> str:
        return hex(number.p) if number.p.bit_length() > _LONGEST_DECIMAL_BITS else str(number.p)

    def _print_Rational(self, number: sympy.Rational) -> str:
        top, bottom = (self._print(sympy.Integer(part)) for part in (number.p, number.q))
        return f"mpmath.mpf({top})/{bottom}"

    _print_Half = _print_Rational

    def _print_Float(self, number: sympy.Float) -> str:
        return f"mpmath.mpf('{number}')"

    def _print_Piecewise(self, expr: sympy.Piecewise) -> str:
        with self.shared.conditionally():
            return str(super()._print_Piecewise(expr))

    def _print_Relational(self, expr: sympy.Basic) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op} {self._print(expr.rhs)}"

    def _print_NaN(self, expr: sympy.Expr) -> str:
        return "mpmath.nan"
