"""Numbers for symbols, to see which of several forms a formula takes."""

import random
from collections.abc import Callable, Iterable, Iterator
from itertools import islice

import sympy

from symrisk.algebra.symbols import Substitution, by_name

_DRAWS, _OCTAVES = 400, 4


def samples(
    symbols: Iterable[sympy.Symbol],
    count: int,
    is_valid: Callable[[Substitution], bool] = lambda _: True,
) -> list[Substitution]:
    """Always the same ones. They are positive, unless a symbol is stated not to be."""
    symbols, generator = by_name(symbols), random.Random(0)

    def drawn(symbol: sympy.Symbol) -> sympy.Expr:
        size = sympy.Rational(round(101 * 2 ** generator.uniform(-_OCTAVES, _OCTAVES)), 101)
        return (sympy.ceiling(size) if symbol.is_integer else size) * (
            -1 if symbol.is_nonpositive else 1
        )

    def draws() -> Iterator[Substitution]:
        for _ in range(_DRAWS if symbols else 1):
            yield {symbol: drawn(symbol) for symbol in symbols}

    return list(islice(filter(is_valid, draws()), count))
