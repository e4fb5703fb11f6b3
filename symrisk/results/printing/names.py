"""Users' words and symbol names as LaTeX that pdflatex prints and never obeys."""

import re
import unicodedata

_LOWER = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega varepsilon vartheta varphi varrho"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
_GREEK = {name: f"\\{name}" for name in f"{_LOWER} {_UPPER}".split()}
_GREEK |= {"lamda": r"\lambda", "Lamda": r"\Lambda"}
ACCENTS = ("hat", "bar", "tilde")
OPERATORS = ("E", "Pr", "VaR", "TVaR")
"""Functions that are set upright, and are no letters."""
_STYLED = re.compile(
    r"\\(mathcal|mathrm|mathbf|mathsf|hat|bar|tilde|widehat|widetilde|overline)\s*"
    r"(?:\{(\\?[A-Za-z]+)\}|(\\?[A-Za-z]+))"
)

_SPECIAL = {
    "€": "EUR",
    **{character: f"\\{character}" for character in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
_MARKS = {"\u0300": "`", "\u0301": "'", "\u0302": "^", "\u0303": "~", "\u0308": '"'}


def _greek(name: str) -> str | None:
    if len(name) == 1 and unicodedata.name(name, "").startswith("GREEK"):
        words = unicodedata.name(name).split()
        name = words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()
    return _GREEK.get(name.removeprefix("\\"))


def _character(character: str) -> str:
    if character.isascii() and character.isprintable():
        return _SPECIAL.get(character, character)
    if letter := _greek(character):
        return f"${letter}$"
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and len(marks) == 1 and marks[0] in _MARKS:
        return f"\\{_MARKS[marks[0]]}{{{base}}}"
    return r"\ss{}" if character == "\N{LATIN SMALL LETTER SHARP S}" else f"U+{ord(character):04X}"


def escape(words: str) -> str:
    """For text mode."""
    return "".join(map(_character, words))


def prose(words: str) -> str:
    """Our own sentences, in which backticks mark mathematics."""
    parts = words.split("`")
    return "".join(f"${part}$" if i % 2 else escape(part) for i, part in enumerate(parts))


def _word(word: str) -> str | None:
    if re.fullmatch(r"[A-Za-z]|[0-9]+", word):
        return word
    if word in ("star", "*"):
        return "*"
    if word in ("+", "-"):
        return word
    if (styled := _STYLED.fullmatch(word)) and (inner := _word(styled[2] or styled[3])):
        return rf"\{styled[1]}{{{inner}}}"
    if letter := _greek(word):
        return letter
    return rf"\mathit{{{word}}}" if re.fullmatch(r"[A-Za-z0-9]+", word) else None


def symbol_name(name: str) -> str:
    """For math mode: Greek letters, accents and subscripts where the name is plain, else text."""
    starred = re.sub(r"\^(\*|\{\*\})$", "_star", name)
    head, *subscripts = re.sub(r"^([^\W\d_]+)([0-9]+)$", r"\1_\2", starred).split("_")
    words = [_word(re.sub(r"^\{(\\?\w+)\}$", r"\1", word)) for word in (head, *subscripts)]
    if None in words or head.isdigit() or head in ("star", "*", "+", "-"):
        return rf"\text{{{escape(name)}}}"
    first, *rest = (word for word in map(str, words) if word != "*")
    return (f"{first}_{{{','.join(rest)}}}" if rest else first) + "^{*}" * ("*" in words)


def function_name(name: str) -> str:
    """The names of our own functions may end in a prime, or an accent as in ``fhat``."""
    if name.endswith("'"):
        inner = function_name(name[:-1])
        return f"{{{inner}}}'" if inner.endswith("^{*}") else f"{inner}'"
    for accent in ACCENTS:
        if name.endswith(accent) and name != accent:
            return rf"\{accent}{{{symbol_name(name.removesuffix(accent))}}}"
    return symbol_name(name)


def plain_name(name: str) -> str:
    """The one spelling of a Greek letter: ``lambda`` for its command, its character and lamda."""
    return letter.removeprefix("\\") if (letter := _greek(name)) else name
