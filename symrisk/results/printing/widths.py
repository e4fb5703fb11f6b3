"""How wide LaTeX sets a formula, in points at a size of 10pt. Errs on the wide side."""

import re

_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S", re.DOTALL)
_MATRIX = re.compile(r"\\begin\{pmatrix\}(.*?)\\end\{pmatrix\}", re.DOTALL)
_CASES = re.compile(r"\\begin\{cases\}(.*?)\\end\{cases\}", re.DOTALL)
_SCRIPT_SCALE = 0.82
LINE_POINTS = 338.0  # the article class sets 345pt at 10pt
CHUNK_POINTS = 310.0  # leaves room for an indent, a sign and closing brackets

_FIXED = {
    **dict.fromkeys(["+", "-", r"\pm"], 12.3),
    **dict.fromkeys(["=", "<", ">", r"\leq", r"\geq", r"\neq", r"\approx"], 13.4),
    **dict.fromkeys([r"\sin", r"\cos", r"\log", r"\exp", r"\tan"], 16.5),
    **dict.fromkeys([r"\sum", r"\int"], 17.0),
    **dict.fromkeys([r"\left", r"\right", r"\bigl", r"\bigr"], 3.5),
    **dict.fromkeys([r"\mathit", r"\operatorname", r"\hat", r"\bar", r"\limits"], 0.0),
    **dict.fromkeys([r"\mathrm", r"\tilde", r"\displaystyle"], 0.0),
    r"\dots": 13.4,
    **dict.fromkeys(["m", "w", "M", "W"], 10.8),
    **dict.fromkeys("().", 3.9),
    r"\cdot": 7.3,
    r"\sqrt": 10.0,
    r"\quad": 10.0,
    r"\,": 1.7,
    r"\ ": 3.4,
}


def _token_width(token: str) -> float:
    if token in _FIXED:
        return _FIXED[token]
    if token.isdigit():
        return 5.0
    return 8.6 if token.lstrip("\\")[:1].isupper() else 6.1


def _group(tokens: list[str], position: int) -> tuple[float, int]:
    """The width of the token or braced group at a position, and the position after it."""
    token = tokens[position]
    position += 1
    if token == "{":
        total = 0.0
        while tokens[position] != "}":
            size, position = _group(tokens, position)
            total += size
        return total, position + 1
    if token == r"\frac":
        above, position = _group(tokens, position)
        below, position = _group(tokens, position)
        return max(above, below) + 2.5, position
    if token in ("^", "_"):
        size, position = _group(tokens, position)
        return size * _SCRIPT_SCALE + 0.5, position
    if token == r"\text":
        start = position
        size, position = _group(tokens, position)
        return size + 0.2 * (position - start), position
    return _token_width(token), position


def width(source: str) -> float:
    total = 0.0
    for body in (*_MATRIX.findall(source), *_CASES.findall(source)):
        rows = [re.split(r"(?<!\\)&", row) for row in body.split(r"\\")]
        total += 10 + sum(max(map(width, column)) + 10 for column in zip(*rows, strict=True))
    tokens = ["{", *_TOKEN.findall(_CASES.sub("", _MATRIX.sub("", source))), "}"]
    return total + _group(tokens, 0)[0]
