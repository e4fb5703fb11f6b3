"""Which character separates the cells of a text file."""

import csv
import re

from symrisk.errors import InputFileError, shown
from symrisk.tabular.numerals import is_number, numeral
from symrisk.tabular.vocabulary import exact_role, is_value

WHITESPACE = " "
ONE_COLUMN = "\0"  # no text holds it


def _cells(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _splits(line: str, delimiter: str) -> bool:
    cells = _cells(line, delimiter)
    return len(cells) > 1 and any(map(is_value, cells))


def _has_separating_comma(line: str) -> bool:
    """Whether a comma of the line cannot be part of a number."""
    if is_number(line) or not _splits(line, ","):
        return False
    cells = _cells(line, WHITESPACE)
    return any(cell.endswith(",") or ("," in cell and not is_number(cell)) for cell in cells)


def delimiter_of(name: str, lines: list[str], mark: str | None, wide: bool) -> str:
    """``wide`` says that one column would make no sense, which settles a line like 40,500."""
    lines = [line.strip(" ")[:5000] for line in lines if line.strip()]
    data = [line for line in lines if any(is_value(t) for t in re.split(r'[\s;|,"]+', line))]
    # Titles come first and may hold numbers too, so the later lines count.
    usual = data[len(data) // 3 :]

    def mostly(flags: list[bool]) -> bool:
        return any(flags) and 2 * sum(flags) >= len(flags)

    for delimiter in "\t;|":
        if mostly([_splits(line, delimiter) for line in usual]):
            # Tabs that only indent or align are whitespace.
            aligned = delimiter == "\t" and len({line.count("\t") for line in usual[:-3]}) > 1
            padded = any("\t\t" in line or line.startswith("\t") for line in usual)
            return WHITESPACE if aligned and padded else delimiter
    if mostly([_has_separating_comma(line) for line in usual]):
        return ","
    data = [line for line in data if re.fullmatch(r"[^A-Za-z]*", line) or line in usual]
    if not data:
        return ","
    header = lines[lines.index(data[0]) - 1] if data[0] != lines[0] else ""
    single = [line for line in data if is_number(line.strip('"\t'))]
    with_comma = [line for line in data if _splits(line, ",")]
    if mostly([line in with_comma for line in data]):
        names = _cells(header, ",")
        named = len(names) == len(_cells(with_comma[0], ","))
        if named and (", " not in header or wide or all(map(exact_role, names))):
            return ","
    if not mostly([line in single for line in data]):
        return WHITESPACE if mostly([_splits(line, WHITESPACE) for line in usual]) else ","
    if mostly([_splits(line, WHITESPACE) for line in single]):
        names = _cells(header, WHITESPACE)
        if wide or (len(names) > 1 and all(map(exact_role, names)) and not exact_role(header)):
            return WHITESPACE
    if not mostly([line in with_comma for line in single]):
        return ONE_COLUMN
    if wide:
        return ONE_COLUMN if mark == "," else ","
    if mark:
        return ONE_COLUMN if all(numeral(line.strip('"'), mark) for line in single) else ","
    if header or not set(single) <= set(with_comma) or any(re.search(",0[0-9]", s) for s in single):
        return ONE_COLUMN
    raise InputFileError(
        f"{name}: {shown(single[0])} may be one number or two cells, and there is no header to "
        "tell; give decimal=',' if the comma is a decimal mark, and decimal='.' if it is not"
    )
