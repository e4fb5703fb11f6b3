"""Expressions that are sums of powers times exponentials and waves, taken apart term by term.

``sympy.expand`` and ``sympy.integrate`` would do this, but slowly, and inside the constants too.
"""

from collections.abc import Callable, Iterable
from functools import reduce
from typing import NamedTuple

import sympy

from symrisk import limits
from symrisk.algebra.rational import RationalFunction, S
from symrisk.errors import shown

_ZERO, _ONE = sympy.S.Zero, sympy.S.One


class Term(NamedTuple):
    """``factor * x**power * exp(growth*x) * cos(frequency*x) * carrier``, or with a sine."""

    factor: sympy.Expr
    power: int = 0
    growth: sympy.Expr = _ZERO
    frequency: sympy.Expr = _ZERO
    is_sine: bool = False
    carrier: sympy.Expr = _ONE
    """A function of x that is not taken apart."""

    def at(self, x: sympy.Expr) -> sympy.Expr:
        wave = (sympy.sin if self.is_sine else sympy.cos)(self.frequency * x)
        return self.factor * x**self.power * sympy.exp(self.growth * x) * wave * self.carrier

    @property
    def transform(self) -> RationalFunction:
        """Without the carrier."""
        moved, square = RationalFunction.of(S - self.growth), self.frequency**2
        transform = RationalFunction.of(self.frequency) if self.is_sine else moved
        transform /= moved * moved + square
        for _ in range(self.power):
            transform = -transform.diff()
        return transform * self.factor

    def antiderivative(self, x: sympy.Expr) -> sympy.Expr:
        """Without the carrier, and without a constant; by parts."""
        factor, power, a, b, is_sine, _ = self
        if a == 0 and b == 0:
            return factor * x ** (power + 1) / (power + 1)
        cosine, sine = (_ZERO, factor) if is_sine else (factor, _ZERO)
        size, parts = a**2 + b**2, []
        for k in range(power, -1, -1):
            cosine, sine = (a * cosine - b * sine) / size, (b * cosine + a * sine) / size
            parts += [Term(cosine, k, a, b).at(x), Term(sine, k, a, b, True).at(x)]
            cosine, sine = -k * cosine, -k * sine
        return sympy.Add(*parts)


class NotElementaryError(Exception):
    """Its argument is the part of an expression that is no such sum."""


def line_of(expr: sympy.Expr, x: sympy.Symbol) -> tuple[sympy.Expr, sympy.Expr]:
    """The slope and the intercept of an expression that is linear in x."""
    terms = terms_of(expr, x)
    if any(term != Term(term.factor, term.power) or term.power > 1 for term in terms):
        raise NotElementaryError(expr)
    slope, intercept = (sympy.Add(*(t.factor for t in terms if t.power == k)) for k in (1, 0))
    return slope, intercept


def _merged(terms: Iterable[Term]) -> list[Term]:
    factors: dict[Term, list[sympy.Expr]] = {}
    for term in terms:
        if term.frequency.could_extract_minus_sign():
            sign = -1 if term.is_sine else 1
            term = term._replace(factor=sign * term.factor, frequency=-term.frequency)
        if not (term.is_sine and term.frequency == 0):
            factors.setdefault(term._replace(factor=_ONE), []).append(term.factor)
    limits.require_within(len(factors), limits.POLYNOMIAL_TERMS, "the number of terms of a formula")
    summed = (shape._replace(factor=sympy.Add(*parts)) for shape, parts in factors.items())
    return [term for term in summed if term.factor != 0]


def _product(first: list[Term], second: list[Term]) -> list[Term]:
    terms = []
    for a, b in ((a, b) for a in first for b in second):
        if a.carrier != 1 and b.carrier != 1:
            raise NotElementaryError(a.carrier * b.carrier)
        both = Term(a.factor * b.factor, a.power + b.power, a.growth + b.growth)
        both = both._replace(is_sine=a.is_sine != b.is_sine, carrier=a.carrier * b.carrier)
        if a.frequency == 0 or b.frequency == 0:
            terms.append(both._replace(frequency=a.frequency + b.frequency))
            continue
        signs = -1 if a.is_sine and b.is_sine else 1, -1 if b.is_sine and not a.is_sine else 1
        for sign, frequency in zip(
            signs, (a.frequency + b.frequency, a.frequency - b.frequency), strict=True
        ):
            terms.append(both._replace(factor=both.factor * sign / 2, frequency=frequency))
    return _merged(terms)


def terms_of(
    expr: sympy.Expr, x: sympy.Symbol, is_carrier: Callable[[sympy.Expr], bool] = lambda _: False
) -> list[Term]:
    """Raises ``NotElementaryError`` for anything else."""
    if x not in expr.free_symbols:
        return _merged([Term(expr)])
    if expr == x or is_carrier(expr):
        return [Term(_ONE, 1) if expr == x else Term(_ONE, carrier=expr)]
    if expr.is_Add:
        return _merged(term for part in expr.args for term in terms_of(part, x, is_carrier))
    if expr.is_Mul:
        return reduce(_product, (terms_of(part, x, is_carrier) for part in expr.args))
    base, exponent = expr.as_base_exp()
    if expr.is_Pow and exponent.is_Integer and exponent > 0:
        limits.require_within(
            int(exponent), limits.SYMBOLIC_EXPONENT, f"the power of {shown(base)}"
        )
        return reduce(_product, [terms_of(base, x, is_carrier)] * int(exponent))
    try:
        if x not in base.free_symbols and base.is_positive:
            slope, intercept = line_of(exponent, x)
            return [Term(base**intercept, growth=slope * sympy.log(base))]
        if isinstance(expr, sympy.sinh | sympy.cosh):
            return terms_of(expr.rewrite(sympy.exp), x)
        if isinstance(expr, sympy.sin | sympy.cos):
            slope, phase = line_of(expr.args[0], x)
            turned = sympy.cos(phase) if isinstance(expr, sympy.sin) else -sympy.sin(phase)
            return _merged(
                [Term(expr.func(phase), 0, _ZERO, slope), Term(turned, 0, _ZERO, slope, True)]
            )
    except NotElementaryError:
        pass
    raise NotElementaryError(expr)
