"""Names in generated code for the parts of a formula that occur more than once."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import sympy

from symrisk.errors import UnsupportedError

Names = Mapping[sympy.Symbol, str]
Block = tuple[list[tuple[str, str]], str]
"""Assignments, in order, and then an expression."""

_SHORTEST_NAMED = 8  # characters


def no_code() -> UnsupportedError:
    return UnsupportedError(
        "this result has no closed form in elementary functions, so it has no code; "
        "a table of its values can be exported with --format csv"
    )


class SharedParts:
    """A printer passes each part through ``text``. ``block`` prints twice, first only to count."""

    def __init__(self, arguments: Names) -> None:
        self._arguments = arguments
        self._counts: Counter[sympy.Basic] = Counter()
        self._names: dict[sympy.Basic, str] = {}
        self._lines: list[tuple[str, str]] = []
        self._is_counting = self._is_conditional = False

    def block(self, write: Callable[[], str]) -> Block:
        self._is_counting = True
        write()
        self._is_counting = False
        source, lines = write(), self._lines
        self._counts, self._names, self._lines = Counter(), {}, []
        return lines, source

    @contextmanager
    def conditionally(self) -> Iterator[None]:
        """What only a branch needs is not computed ahead of it, where it may not exist."""
        before, self._is_conditional = self._is_conditional, True
        yield
        self._is_conditional = before

    def has_name(self, part: sympy.Basic) -> bool:
        return part in self._names

    def text(self, part: sympy.Basic, write: Callable[[], str]) -> str:
        if part in self._names:
            return self._names[part]
        if self._is_counting:
            if self._is_conditional or not part.free_symbols <= self._arguments.keys():
                return write()
            self._counts[part] += 1
            return write() if self._counts[part] == 1 else "_"
        source = write()
        if self._counts[part] < 2 or len(source) < _SHORTEST_NAMED or part.is_Symbol:
            return source
        taken = {*self._arguments.values(), *self._names.values()}
        name = next(name for k in itertools.count(1) if (name := f"t{k}") not in taken)
        self._names[part] = name
        self._lines.append((name, source))
        return name
