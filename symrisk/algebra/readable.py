"""Constants with symbols and exponentials in them, in the form that an author would write."""

from collections import defaultdict

import sympy

from symrisk.algebra.rational import RationalFunction
from symrisk.numerics import polynomials

_MOST_NESTED_TERMS = 12


def _by_exponentials(polynomial: RationalFunction) -> sympy.Expr:
    """A sum over the generators that are no symbols, with factored coefficients."""
    ring, groups = (
        polynomial.top.ring,
        defaultdict[tuple[int, ...], dict[tuple[int, ...], object]](dict),
    )
    for powers, c in polynomial.top.items():
        own = tuple(n * (not g.is_Symbol) for g, n in zip(ring.symbols, powers, strict=True))
        groups[own][tuple(n - k for n, k in zip(powers, own, strict=True))] = c
    return sympy.Add(
        *(
            RationalFunction(ring.from_dict(rest)).simplest()
            * sympy.Mul(*map(pow, ring.symbols, own))
            for own, rest in groups.items()
        )
    )


def readable(constant: RationalFunction) -> sympy.Expr:
    if not (constant.has_identities and constant.parameters):
        return constant.simplest()
    parts = []
    for polynomial, sign in ((constant.top, 1), (constant.bottom, -1)):
        size, factors = polynomials.factor(polynomial)
        parts.append(sympy.QQ.to_sympy(size) ** sign)
        parts += [_by_exponentials(RationalFunction(part)) ** (sign * n) for part, n in factors]
    return sympy.Mul(*parts)


def _nested(expr: sympy.Expr) -> sympy.Expr:
    """With a symbol taken out of the terms that share it, where that is shorter."""
    if expr.is_Mul:
        return sympy.Mul(*map(_nested, expr.args))
    if not expr.is_Add or not 2 < len(expr.args) <= _MOST_NESTED_TERMS:
        return expr
    forms = [expr]
    for symbol in sorted(expr.free_symbols, key=str):
        rest, sharing = expr.as_independent(symbol, as_Add=True)
        if sharing.is_Add and rest != 0:
            forms.append(sympy.factor_terms(sharing) + rest)
    return min(forms, key=sympy.count_ops)


def compact(constant: RationalFunction) -> sympy.Expr:
    """For print, where sums need not be multiplied out."""
    return _nested(constant.simplest()) if constant.parameters else constant.simplest()


def discriminant(quadratic: RationalFunction) -> sympy.Expr:
    """As b**2 - 4*a*c in its coefficients, unless it is shorter multiplied out."""
    constant, linear, leading = quadratic.coefficients()
    whole = compact(linear * linear - leading * constant * 4)
    if not whole.free_symbols:
        return whole
    kept = compact(linear) ** 2 + compact(leading) * compact(constant * -4)
    return min(whole, kept, key=sympy.count_ops)


def composed(
    function: RationalFunction, symbol: sympy.Symbol, value: RationalFunction
) -> RationalFunction:
    """With a value for one generator. Others, such as exponentials, keep the symbol."""
    if symbol not in function.constants:
        return function
    index = function.top.ring.symbols.index(symbol)
    degree = max(function.top.degree(index), function.bottom.degree(index))
    above, below = [RationalFunction.of(1)], [RationalFunction.of(1)]
    for _ in range(degree):
        above.append(above[-1] * value.numerator)
        below.append(below[-1] * value.denominator)
    top, bottom = (
        sum(
            (
                RationalFunction(part.coeff_wrt(index, k)) * above[k] * below[degree - k]
                for k in range(degree + 1)
            ),
            RationalFunction.of(0),
        )
        for part in (function.top, function.bottom)
    )
    return top / bottom
