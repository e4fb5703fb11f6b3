"""Choosing and matching symbols by name."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import sympy

from symrisk.errors import ParameterError, shown
from symrisk.precision.exact import Number, exact

Substitution: TypeAlias = dict[sympy.Symbol, sympy.Expr]
Replacements: TypeAlias = Mapping[sympy.Symbol | str, Number] | Iterable[tuple[object, Number]]


def fresh_symbol(name: str, taken: Iterable[sympy.Symbol]) -> sympy.Symbol:
    names = {symbol.name for symbol in taken}
    while name in names:
        name += "_0"
    return sympy.Symbol(name)


def by_name(symbols: Iterable[sympy.Symbol]) -> tuple[sympy.Symbol, ...]:
    return tuple(sorted(set(symbols), key=sympy.default_sort_key))


def listed(symbols: Iterable[sympy.Symbol]) -> str:
    return ", ".join(symbol.name for symbol in symbols) or "none"


def matching(key: object, known: Iterable[sympy.Symbol]) -> list[sympy.Symbol]:
    """The known symbols that a symbol or a name means; assumptions need not be repeated."""
    if not isinstance(key, str | sympy.Symbol):
        raise ParameterError(f"expected a symbol or its name, got {shown(key)}")
    known = list(known)
    if isinstance(key, sympy.Symbol) and key in known:
        return [key]
    return [symbol for symbol in known if symbol.name == getattr(key, "name", key)]


def in_terms_of(known: Iterable[sympy.Symbol], expr: sympy.Expr) -> sympy.Expr:
    """With each symbol that is named like a known one replaced by that."""
    known = list(known)
    return expr.xreplace({s: found[0] for s in expr.free_symbols if (found := matching(s, known))})


def resolve(values: Replacements, known: Iterable[sympy.Symbol]) -> Substitution:
    """Exact values for known symbols.

    Symbols that do not occur are passed over, as in SymPy, so that one mapping serves many
    results. A name that does not occur is taken for a typing error.
    """
    known = tuple(known)
    try:
        pairs = dict(values) if not isinstance(values, Mapping) else values
    except (TypeError, ValueError):
        raise ParameterError(
            f"subs takes a mapping from symbols or names to values, got {shown(values)}"
        ) from None
    result = {}
    for key, value in pairs.items():
        symbols = matching(key, known)
        if not symbols and isinstance(key, str):
            raise ParameterError(
                f"there is no symbol {shown(key)}; the symbols are: {listed(known)}"
            )
        result.update({symbol: exact(value, symbol.name) for symbol in symbols})
    return result


def sample_values(symbols: Iterable[sympy.Symbol]) -> Substitution:
    """One arbitrary value each, in (0, 1): an identity in the symbols has to hold there too."""
    return {symbol: sympy.Rational(2, 7 + 2 * i) for i, symbol in enumerate(by_name(symbols))}
