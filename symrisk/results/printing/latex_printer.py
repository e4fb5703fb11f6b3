"""SymPy's LaTeX printer, with safe names, primes for derivatives and our order of terms."""

from functools import partial

import sympy
from sympy import preorder_traversal
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symrisk.precision.rounding import integer_text
from symrisk.results.printing.lines import (
    Approximately,
    Chain,
    PlusMinus,
    ProductOfOthers,
    as_decimal,
    is_measure,
    ordered_terms,
    primed,
)
from symrisk.results.printing.names import OPERATORS, function_name, symbol_name

_FEWEST_ZEROS_AS_POWER = 10
RELATIONS = {"==": "=", "!=": r"\neq", "<": "<", ">": ">", "<=": r"\leq", ">=": r"\geq"}
_VARIABLES = frozenset("bstuxyz")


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


def _is_function(factor: sympy.Expr) -> bool:
    """Whether an author would set it after a fraction, and not in its numerator."""
    kinds = (
        AppliedUndef,
        sympy.exp,
        sympy.cos,
        sympy.sin,
        sympy.Integral,
        sympy.Sum,
        ProductOfOthers,
    )
    return bool(isinstance(factor, (*kinds, sympy.Derivative, sympy.Subs)) and factor.free_symbols)


def _place(factor: sympy.Expr, others: list[sympy.Expr]) -> int:
    """Numbers, constants, variables, functions, and last what has no right end."""
    if _is_function(factor):
        return 3 if isinstance(factor, sympy.exp) else 4 if factor.is_Function else 5
    base = factor.as_base_exp()[0]
    if base.is_Symbol and base.name in _VARIABLES:
        return 1 if any(o.as_base_exp()[0].is_Add and o.has(base) for o in others) else 2
    return 0 if factor.is_Number else 1


def negated(term: sympy.Expr) -> sympy.Expr | None:
    """Without its minus sign, if it has one, and otherwise as it stands."""
    size, rest = term.as_coeff_Mul()
    if not size.is_negative:
        return None
    factors = [*[-size] * (size != -1), *(f for f in sympy.Mul.make_args(rest) if f != 1)]
    return sympy.Mul(*factors, evaluate=False)


def above_and_below(product: sympy.Expr) -> tuple[list[sympy.Expr], list[sympy.Expr]]:
    """The factors above and below the line of a fraction, in the order of printing."""
    above, below = [], []
    for factor in product.as_ordered_factors():
        if factor.is_Rational and not as_decimal(factor):
            above += [sympy.Integer(factor.p)] * (factor.p != 1)
            below += [sympy.Integer(factor.q)] * (factor.q != 1)
        elif factor.is_Pow and factor.exp.is_Number and factor.exp < 0:
            below.append(factor.base if factor.exp == -1 else factor.base**-factor.exp)
        else:
            above.append(factor)
    return sorted(above, key=partial(_place, others=above)), sorted(
        below, key=partial(_place, others=below)
    )


class SafePrinter(LatexPrinter):
    euler = "e"

    def _factors(self, factors: list[sympy.Expr], is_alone: bool = True) -> str:
        if len(factors) == 1 and is_alone:
            return str(self._print(factors[0]))
        source = ""
        for position, factor in enumerate(factors, 1):
            part = self._print(factor)
            is_negative = factor.is_Number and factor < 0
            if is_negative or self._needs_mul_brackets(factor, last=position == len(factors)):
                part = rf"\left({part}\right)"
            is_number = part[0].isdigit() or (part.startswith(r"\frac") and factor.is_number)
            source += (r" \cdot " if is_number else " ") * bool(source) + part
        return source or "1"

    def _print_Mul(self, product: sympy.Mul) -> str:
        if (positive := negated(product)) is not None:
            return f"- {self._fraction(positive, is_alone=False)}"
        return self._fraction(product)

    def _fraction(self, product: sympy.Expr, is_alone: bool = True) -> str:
        above, below = above_and_below(product)
        if not below:
            return self._factors(above, is_alone)
        is_constant = not any(map(_is_function, (p for b in below for p in preorder_traversal(b))))
        after = [factor for factor in above if _is_function(factor)] if is_constant else []
        if len(after) == len(above) and not all(factor.is_Integer for factor in below):
            after = []
        top = self._factors([factor for factor in above if factor not in after])
        fraction = rf"\frac{{{top}}}{{{self._factors(below)}}}"
        return f"{fraction} {self._factors(after, is_alone=False)}" if after else fraction

    def _print_ExpBase(self, power: sympy.exp, exp: str | None = None) -> str:
        return (
            self.euler + self._exponential(power).removeprefix("e")
            if not exp
            else str(super()._print_ExpBase(power, exp))
        )

    def _exponential(self, power: sympy.exp) -> str:
        size, rest = power.exp.as_coeff_Mul()
        if not (size.is_Rational and size.q > 1 and rest.is_Atom) or as_decimal(size):
            return str(super()._print_ExpBase(power))
        return f"e^{{{self._print(size.p * rest)}/{self._print(sympy.Integer(size.q))}}}"

    def _print_Heaviside(self, step: sympy.Heaviside, exp: str | None = None) -> str:
        """SymPy's theta is an actuary's loading."""
        return rf"\mathbf{{1}}_{{\{{{self._print(step.args[0])} > 0\}}}}"

    def _print_Integral(self, integral: sympy.Integral) -> str:
        measures = [f for f in sympy.Mul.make_args(integral.function) if is_measure(f)]
        if not measures:
            return str(super()._print_Integral(integral)).replace(r"\int\limits", r"\int")
        ((_, low, high),), rest = integral.limits, integral.function / measures[0]
        limits = rf"\int_{{{self._print(low)}}}^{{{self._print(high)}}}"
        body = "" if rest == 1 else self._factors([rest], is_alone=not rest.is_Add)
        return rf"{limits} {body}\, d{self._print(measures[0])}"

    def _print_Chain(self, chain: Chain) -> str:
        low, high = chain.args
        return f"{self._print(low)} {RELATIONS[high.rel_op]} {self._print(high.rhs)}"

    def _print_ProductOfOthers(self, product: ProductOfOthers) -> str:
        term, index, skipped = map(self._print, product.args)
        return rf"\prod_{{{index} \neq {skipped}}} {term}"

    def _print_InOrder(self, total: sympy.Expr) -> str:
        terms = [self._print(term) for term in total.args if term != 0]
        return " ".join([terms[0], *(t if t.startswith("-") else f"+ {t}" for t in terms[1:])])

    def _print_Both(self, names: sympy.Expr) -> str:
        first, second = (name.name.partition("_") for name in names.args)
        if first[0] == second[0] and first[2].isdigit() and second[2].isdigit():
            return symbol_name(f"{first[0]}_{first[2]}_{second[2]}")
        return r",\ ".join(map(self._print, names.args))

    def _print_PlusMinus(self, pair: PlusMinus) -> str:
        return r" \pm ".join(map(self._print, pair.args)).removeprefix("0 ")

    def _as_ordered_terms(self, expr: sympy.Expr, order: str | None = None) -> list[sympy.Expr]:
        return ordered_terms(expr)

    def _print_Symbol(self, symbol: sympy.Symbol, style: str = "plain") -> str:
        return symbol_name(symbol.name)

    def _print_Rational(self, number: sympy.Rational) -> str:
        if decimal := as_decimal(number):
            return decimal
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
        name = function.func.__name__
        if name in OPERATORS:
            brackets = rf"\left[{arguments}\right]" if name == "E" else brackets
            return rf"\operatorname{{{name}}}{brackets}"
        return f"{function_name(name)}{marks}{brackets}"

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
        if isinstance(expr, PlusMinus):
            return True
        return primed(expr) is None and bool(super()._needs_mul_brackets(expr, first, last))

    def _print_MatrixBase(self, matrix: sympy.MatrixBase) -> str:
        rows = (" & ".join(map(self._print, row)) for row in matrix.tolist())
        return r"\begin{pmatrix}" + r" \\ ".join(rows) + r"\end{pmatrix}"


def formula(expr: sympy.Basic) -> str:
    printer = SafePrinter({"imaginary_unit": "ri"})
    if any(symbol.name == "e" for symbol in expr.atoms(sympy.Symbol)):
        printer.euler = r"\mathrm{e}"
    return str(printer.doprint(expr))
