"""Numbers as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symrisk.errors import InputFileError, shown

_SPACES = " \u00a0\u202f\u2009'\u2019"
_CURRENCY = r"(?:[$€£¥]|EUR|USD|GBP|CHF|DKK|DM)"
_POWERS = {"%": -2, "‰": -3, None: 0}
_MARK_NAMES = {".": ".", "point": ".", "dot": ".", ",": ",", "comma": ","}


def _spelling(mark: str, thousands: str) -> re.Pattern[str]:
    group, point = f"[{thousands}{_SPACES}]", re.escape(mark)
    return re.compile(
        rf"(?:{_CURRENCY}\s?)?(?P<sign>[-+\u2212]?){_CURRENCY}?(?={point}?[0-9])"
        rf"(?P<whole>[0-9]*+|[1-9][0-9]{{0,2}}(?P<gap>{group})[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*+)"
        rf"(?:{point}(?P<fraction>[0-9]*+))?(?P<exponent>[eEdD][-+\u2212]?[0-9]++)?"
        rf"\s?(?:(?P<unit>[%‰])|{_CURRENCY})?"
    )


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}
_EXPONENT = str.maketrans("dD\u2212", "eE-")


class Stored(str):
    """A cell that a workbook or a frame holds as a number, so that its decimal mark is a point."""


class Numeral(NamedTuple):
    """The printed digits with a decimal point, and the power of ten of a % or ‰ after them."""

    text: str
    power: int


def numeral(cell: str, mark: str) -> Numeral | None:
    match = _SPELLINGS["." if isinstance(cell, Stored) else mark].fullmatch(cell)
    if match is None:
        return None
    sign, whole, gap, fraction, exponent, unit = match.groups()
    text = ("-" if sign not in "+" else "") + (whole.replace(gap, "") if gap else whole or "0")
    text += f".{fraction}" if fraction else ""
    return Numeral(text + exponent.translate(_EXPONENT) if exponent else text, _POWERS[unit])


def exact_doubles(cells: list[str], mark: str) -> NDArray[np.float64] | None:
    """The cells as doubles, if each is plain and is the shortest decimal of its double."""
    plain = re.compile(rf"[0-9]++(?:{re.escape(mark)}[0-9]++)?(?:[eE][-+]?[0-9]{{1,2}})?")
    if not all(map(plain.fullmatch, cells)):
        return None
    texts = cells if mark == "." else [cell.replace(mark, ".") for cell in cells]
    # Every decimal of up to 15 digits survives the way through a double.
    if all(len(text) <= 15 or repr(float(text)) == text for text in texts):
        return np.fromiter(map(float, texts), float, len(texts))
    return None


def is_number(cell: str) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return bool(_SPELLINGS["."].fullmatch(cell) or _SPELLINGS[","].fullmatch(cell))


def scaled(text: str, power: int) -> str:
    """The numeral times a power of ten, with the same digits."""
    if not power:
        return text
    digits, _, exponent = text.lower().partition("e")
    # An absurd exponent stays as it is, for the limit on numbers to refuse.
    return text if len(exponent) > 100 else f"{digits}e{int(exponent or 0) + power}"


def given_mark(decimal: str | None) -> str | None:
    if decimal is None:
        return None
    if str(decimal).lower() not in _MARK_NAMES:
        raise InputFileError(f"decimal must be '.' or ',', got {shown(decimal)}")
    return _MARK_NAMES[decimal.lower()]


def evident_mark(cells: Iterable[str]) -> tuple[str | None, str | None]:
    """The decimal mark that most cells prove, and the first cell that reads both ways."""
    votes, doubtful = {".": 0, ",": 0}, None
    for cell in cells:
        if ("." in cell or "," in cell) and not isinstance(cell, Stored):
            marks = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(cell)]
            if len(marks) == 2:
                doubtful = doubtful or cell
            elif marks:
                votes[marks[0]] += 1
                if votes[marks[0]] == 1000:
                    break
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None, doubtful
