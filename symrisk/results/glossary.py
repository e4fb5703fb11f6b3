"""The names in a printed formula, and the lines underneath that define them."""

from collections.abc import Callable, Iterable

import sympy

from symrisk.algebra.symbols import fresh_symbol
from symrisk.results.printing import Line, equation
from symrisk.results.printing.letters import letter_of, spare_letter

_MOST_SUMMANDS_WRITTEN = 2
_STAND_INS = {"i": "ln", "j": "ln", "k": "nl", "y": "z", "t": "v", "z": "v"}


class Glossary:
    """Hands out names that no user's symbol has, and collects the lines that define them."""

    def __init__(self, taken: Iterable[sympy.Symbol]) -> None:
        taken = tuple(taken)
        self._theirs = {letter_of(symbol.name) for symbol in taken}
        self.s = fresh_symbol("s", taken)
        self.lines: list[Line] = []
        self._letters_given: dict[str, str] = {}
        self._defined: set[str] = set()
        self._numbered: dict[str, dict[object, int]] = {}

    def letter(self, wish: str) -> str:
        """That one, or always the same spare letter in its place."""
        if wish not in self._letters_given:
            used = {*self._theirs, *self._letters_given.values()}
            self._letters_given[wish] = spare_letter(wish, used, (wish, *_STAND_INS.get(wish, "")))
        return self._letters_given[wish]

    def symbol(self, head: str, *indices: object) -> sympy.Symbol:
        return sympy.Symbol("_".join([self.letter(head), *map(str, indices)]))

    def number(self, head: str, key: object) -> int:
        """From 1, among the things that have asked for this letter."""
        keys = self._numbered.setdefault(head, {})
        return keys.setdefault(key, len(keys) + 1)

    def numbered(self, head: str, key: object) -> sympy.Symbol:
        number = self.number(head, key)
        return self.symbol(head, *[number] * (number > 1))

    def variable(self) -> sympy.Symbol:
        """For the definition of a function."""
        return self.symbol("y")

    def add(self, *pieces: str | sympy.Basic) -> None:
        self.lines.append(pieces if self.lines else ("where", *pieces))

    def define(self, name: sympy.Expr, write: Callable[[], sympy.Expr]) -> None:
        """Add ``name = write()`` once, above the lines that writing it adds."""
        if self.is_new(str(name)):
            self.add_above(lambda: equation(name, write()))

    def add_above(self, write: Callable[[], sympy.Basic]) -> None:
        position = len(self.lines)
        self.add()
        line = write()
        self.lines[position] += (line,)

    def is_new(self, name: str) -> bool:
        new = name not in self._defined
        self._defined.add(name)
        return new

    def summed(
        self, term: Callable[[object], sympy.Expr], first: int, last: int, index: str = "k"
    ) -> sympy.Expr:
        """Of the terms with these subscripts; a short sum is written out."""
        if last - first < _MOST_SUMMANDS_WRITTEN:
            return sympy.Add(*map(term, range(first, last + 1)))
        return sympy.Sum(term(k := self.symbol(index)), (k, first, last))

    def listed(self, name: Callable[[object], sympy.Expr], first: int, last: int) -> Line:
        """All of a few names, or the first and the last."""
        if last - first > _MOST_SUMMANDS_WRITTEN:
            return name(first), r", `\dots`,", name(last)
        return tuple(piece for k in range(first, last + 1) for piece in (",", name(k)))[1:]

    def span(self, index: str, first: int, last: int) -> str:
        values = map(str, range(first, last + 1) if last - first < 3 else (first, r"\dots", last))
        return f"for `{self.letter(index)} = {', '.join(values)}`"

    def roots(self, count: int, words: str, first: int = 1) -> Line:
        """r_1 and so on, with what they are; ``words`` has ``{s}`` for the plural."""
        verb = "is the" if count == 1 else "are the"
        names = self.listed(lambda k: self.symbol("r", k), first, first + count - 1)
        return *names, f"{verb} {words.format(s='s' * (count > 1))}"
