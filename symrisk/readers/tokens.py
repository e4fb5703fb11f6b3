"""Model text cut into tokens."""

import ast
import re
import warnings
from collections.abc import Iterator
from typing import NamedTuple

from symrisk.errors import ParameterError, shown

_TOKEN = re.compile(
    r"""(?P<space>\s+)
      | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)
      | (?P<name>[^\W\d]\w*)
      | (?P<string>'(?:[^'\\\n]|\\.)*+'|"(?:[^"\\\n]|\\.)*+")
      | (?P<sign>\*\*|[<>]=?|[-+*/^()\[\]{},:=.&|])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str
    text: str
    position: int


def error_at(text: str, position: int, problem: str) -> ParameterError:
    where = f"before {shown(text[position : position + 25])}" if position < len(text) else "the end"
    return ParameterError(
        f"cannot read {shown(text)}: {problem} at character {position + 1}, {where}"
    )


def tokens(text: str) -> Iterator[Token]:
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if match is None:
            raise error_at(text, position, f"unexpected {text[position]!r}")
        if match.lastgroup == "string":
            yield Token("string", _unquoted(text, match), position)
        elif match.lastgroup != "space":
            yield Token(str(match.lastgroup), match.group(), position)
        position = match.end()
    yield Token("end", "", position)


def _unquoted(text: str, match: re.Match[str]) -> str:
    if "\\" not in match.group():
        return match.group()[1:-1]
    try:
        with warnings.catch_warnings(action="error"):
            return str(ast.literal_eval(match.group()))  # one string literal: this runs no code
    except (SyntaxError, ValueError):
        raise error_at(text, match.start(), "a backslash in a string must be doubled") from None
