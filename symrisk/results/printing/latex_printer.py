"""SymPy's LaTeX printer, with safe names, primes for derivatives and our order of terms."""

import sympy
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symrisk.precision.rounding import integer_text
from symrisk.results.printing.lines import Approximately, ordered_terms, primed
from symrisk.results.printing.names import function_name, symbol_name

_FEWEST_ZEROS_AS_POWER = 10


def split_power_of_ten(number: int) -> tuple[str, int]:
    """The digits of a positive integer, and a long run of final zeros as an exponent."""
    digits = integer_text(number)
    zeros = len(digits) - len(digits.rstrip("0"))
    return (digits[:-zeros], zeros) if number and zeros >= _FEWEST_ZEROS_AS_POWER else (digits, 0)


def _integer(number: int) -> str:
    digits, zeros = split_power_of_ten(number)
    if not zeros:
        return digits
    return f"10^{{{zeros}}}" if digits == "1" else rf"{digits} \cdot 10^{{{zeros}}}"


class SafePrinter(LatexPrinter):
    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        return ordered_terms(expr)

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return symbol_name(symbol.name)

    def _print_Rational(self, number: sympy.Rational) -> str:
        top = _integer(abs(number.p))
        if number.q == 1:
            return f"-{top}" if number.p < 0 else top
        return rf"{'- ' if number.p < 0 else ''}\frac{{{top}}}{{{_integer(number.q)}}}"

    def _print_Float(self, number: sympy.Float) -> str:
        mantissa, _, exponent = str(number).partition("e")
        mantissa = mantissa.removesuffix(".")
        return rf"{mantissa} \cdot 10^{{{exponent.lstrip('+')}}}" if exponent else mantissa

    def parenthesize_super(self, source: str) -> str:
        return rf"\left({source}\right)" if "^" in source else source

    def _helper_print_standard_power(self, power: sympy.Pow, template: str) -> str:
        if power.base.is_Integer and power.base > 0:
            base = self.parenthesize_super(_integer(power.base.p))
            return template % (base, self._print(power.exp))
        return str(super()._helper_print_standard_power(power, template))

    def _print_Approximately(self, relation: Approximately) -> str:
        return r" \approx ".join(map(self._print, relation.args))

    def _call(self, function: AppliedUndef, marks: str = "") -> str:
        arguments = ", ".join(map(self._print, function.args))
        tall = any(command in arguments for command in (r"\frac", r"\sqrt"))
        brackets = rf"\left({arguments}\right)" if tall else f"({arguments})"
        return f"{function_name(function.func.__name__)}{marks}{brackets}"

    def _print_Function(self, function: sympy.Function, exp: str | None = None) -> str:
        if isinstance(function, AppliedUndef):
            return self._call(function) + (f"^{{{exp}}}" if exp else "")
        return str(super()._print_Function(function, exp))

    def _print_Derivative(self, derivative: sympy.Expr) -> str:
        if (found := primed(derivative)) is None:
            method = f"_print_{type(derivative).__name__}"
            return str(getattr(LatexPrinter, method)(self, derivative))
        function, order = found
        return self._call(function, "'" * order if order <= 3 else f"^{{({order})}}")

    _print_Subs = _print_Derivative

    def _needs_mul_brackets(
        self, expr: sympy.Expr, first: bool = False, last: bool = False
    ) -> bool:
        return primed(expr) is None and bool(super()._needs_mul_brackets(expr, first, last))

    def _print_MatrixBase(self, matrix: sympy.MatrixBase) -> str:
        rows = (" & ".join(map(self._print, row)) for row in matrix.tolist())
        return r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"


def formula(expr: sympy.Basic) -> str:
    return str(SafePrinter().doprint(expr))
