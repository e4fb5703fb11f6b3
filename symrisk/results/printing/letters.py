"""The letters that lines use, and other letters in their place."""

import itertools
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import TypeAlias

import sympy
from sympy.core.function import AppliedUndef

from symrisk.errors import ParameterError, shown
from symrisk.results.printing.lines import Line, is_measure, rebuilt
from symrisk.results.printing.names import ACCENTS, OPERATORS, plain_name, symbol_name

Names: TypeAlias = Mapping[str | sympy.Basic | sympy.FunctionClass, str | sympy.Basic]
"""An author's choice: for a symbol, a function or a name, the name to print."""

# No derivation uses these for anything of its own.
_SPARE_SMALL = "eta xi zeta chi tau upsilon vartheta varrho varepsilon iota".split()
_SPARE_LARGE = "Lambda Xi Theta Upsilon Omega Psi Pi Sigma".split()
_NAME = re.compile(rf"(.+?)((?:{'|'.join(ACCENTS)})?(?:_.*)?'*)", re.DOTALL)
_PROSE_LETTER = re.compile(r"\\[A-Za-z]+|[A-Za-z]")


def _split(name: str) -> tuple[str, str]:
    """The letter, and its accent, subscripts and primes."""
    found = _NAME.fullmatch(re.sub(r"^([^\W\d_]+)([0-9]+)$", r"\1_\2", name))
    return (plain_name(found[1]), found[2]) if found else (name, "")


def letter_of(name: str) -> str:
    return _split(name)[0]


def spare_letter(like: str, used: Collection[str], preferred: Iterable[str] = ()) -> str:
    spares = _SPARE_LARGE if like[:1].isupper() else _SPARE_SMALL
    doubled = (like + like[-1] * count for count in itertools.count(1))
    return next(name for name in itertools.chain(preferred, spares, doubled) if name not in used)


def _is_named(part: sympy.Basic) -> bool:
    is_function = isinstance(part, AppliedUndef) and part.name not in OPERATORS
    return bool(part.is_Symbol or is_function)


def _named_parts(lines: Iterable[Line]) -> Iterator[sympy.Basic]:
    for piece in (piece for line in lines for piece in line if not isinstance(piece, str)):
        yield from filter(_is_named, piece.atoms(sympy.Symbol, AppliedUndef))


def _prose_letters(words: str) -> Iterator[str]:
    for token in _PROSE_LETTER.findall(" ".join(words.split("`")[1::2])):
        if not (name := plain_name(token)).startswith("\\"):
            yield name


def names_in(lines: Iterable[Line]) -> set[str]:
    """Of their symbols and functions, and of the mathematics among their words."""
    lines = list(lines)
    words = (piece for line in lines for piece in line if isinstance(piece, str))
    return {part.name for part in _named_parts(lines)}.union(*map(_prose_letters, words))


def letters_in(lines: Iterable[Line]) -> set[str]:
    return set(map(letter_of, names_in(lines)))


class Lettering:
    """Puts new names for old ones. A new letter keeps the accents and subscripts of the old."""

    def __init__(self, names: Mapping[str, str], keeps_symbols: bool = False) -> None:
        self._names, self._keeps_symbols = dict(names), keeps_symbols

    def name(self, old: str) -> str:
        letter, rest = _split(old)
        if letter + rest in self._names:
            return self._names[letter + rest]
        if (stem := letter + rest.rstrip("'")) in self._names:
            return self._names[stem] + "'" * rest.count("'")
        # The subscript of a partial derivative, or an index, is a letter too.
        if not self._keeps_symbols:
            rest = re.sub(r"(?<=_)[a-z](?![a-z])", lambda m: self._names.get(m[0], m[0]), rest)
        new = self._names.get(letter, letter)
        return old if (new, rest) == _split(old) else new + rest

    def formula(self, expr: sympy.Basic) -> sympy.Basic:
        if not self._names or not expr.has(sympy.Symbol, AppliedUndef):
            return expr
        if isinstance(expr, sympy.MatrixBase):
            return expr.applyfunc(self.formula)
        if expr.is_Symbol:
            is_kept = self._keeps_symbols or self.name(expr.name) == expr.name
            return expr if is_kept else sympy.Symbol(self.name(expr.name))
        if hasattr(expr, "written") and (written := expr.written()) != expr:
            return self.formula(written)
        arguments = list(map(self.formula, expr.args))
        if _is_named(expr) and self.name(expr.name) != expr.name:
            kind = {"is_measure": True} if is_measure(expr) else {}
            return sympy.Function(self.name(expr.name), **kind)(*arguments)
        return rebuilt(expr, arguments)

    def words(self, words: str) -> str:
        def letter(token: re.Match[str]) -> str:
            old = plain_name(token[0])
            return f"{{{symbol_name(self._names[old])}}}" if old in self._names else token[0]

        parts = words.split("`")
        parts[1::2] = [_PROSE_LETTER.sub(letter, part) for part in parts[1::2]]
        return "`".join(parts)

    def lines(self, lines: Iterable[Line]) -> list[Line]:
        def piece(old: str | sympy.Basic) -> str | sympy.Basic:
            return self.words(old) if isinstance(old, str) else self.formula(old)

        return [tuple(map(piece, line)) for line in lines]


def _moved(letters: Iterable[str], used: set[str]) -> dict[str, str]:
    moves: dict[str, str] = {}
    for letter in sorted(letters):
        moves[letter] = spare_letter(letter, {*used, *moves.values()})
    return moves


def apart_from(symbols: Iterable[sympy.Symbol], lines: list[Line]) -> Lettering:
    """Gives a spare letter to each function of ours that has the letter of a user's symbol."""
    theirs = {letter_of(symbol.name) for symbol in symbols}
    ours = {letter_of(p.name) for p in _named_parts(lines) if not p.is_Symbol} if theirs else set()
    if not ours & theirs:
        return Lettering({})
    return Lettering(_moved(ours & theirs, theirs | letters_in(lines)), keeps_symbols=True)


def _spelling(thing: object) -> str:
    name = thing if isinstance(thing, str) else getattr(thing, "name", None)
    if not isinstance(name, str) or not name.strip() or "`" in name:
        raise ParameterError(f"names maps symbols or names to names, got {shown(thing)}")
    return "".join(_split(name.strip()))


def chosen(
    names: Names | None, lines: list[Line], symbols: Iterable[sympy.Symbol] = ()
) -> Lettering:
    """An author's letters. One of ours that is in the way gets a spare letter; two of the user's
    ``symbols`` cannot share one. A name that does not occur is taken for a typing error, while a
    symbol is passed over, as in ``subs``."""
    if names is None:
        return Lettering({})
    if not isinstance(names, Mapping):
        raise ParameterError(f"names must be a mapping, as in {{'c': 'p'}}, got {shown(names)}")
    present = set(map(_spelling, filter(lambda name: "`" not in name, names_in(lines))))
    known = present | set(map(letter_of, present)) | {name.rstrip("'") for name in present}
    wanted = {_spelling(old): _spelling(new) for old, new in names.items()}
    for old in (old for old in names if isinstance(old, str) and _spelling(old) not in known):
        there = ", ".join(sorted(set(map(letter_of, present))))
        raise ParameterError(f"names: there is no {shown(old)}; the letters are: {there}")
    wanted = {old: new for old, new in wanted.items() if old in known}
    for letter in {letter_of(old) for old in wanted if old != letter_of(old)} - set(wanted):
        if any(f"{letter}_{index}" in present for index in "ijk"):
            raise ParameterError(
                f"names: the formula speaks of all {letter} at once, so rename {letter!r} itself"
            )
    theirs = {letter_of(symbol.name) for symbol in symbols}
    taken = set(map(letter_of, wanted.values()))
    staying = {letter_of(name) for name in present if Lettering(wanted).name(name) == name}
    in_the_way = (staying & taken) - theirs - set(map(letter_of, wanted))
    lettering = Lettering(_moved(in_the_way, known | taken | theirs) | wanted)
    _require_distinct(present, lettering.name)
    return lettering


def _require_distinct(names: set[str], renamed: Callable[[str], str]) -> None:
    first: dict[str, str] = {}
    for name in sorted(names):
        if first.setdefault(symbol_name(renamed(name)), name) != name:
            other = first[symbol_name(renamed(name))]
            raise ParameterError(
                f"names: {other} and {name} would both print as {renamed(name)}; rename both"
            )
