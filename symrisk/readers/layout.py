"""Where the titles, the header, the data and the footer of a grid are."""

import re
from collections import Counter
from typing import NamedTuple

from symrisk.errors import InputFileError
from symrisk.readers.delimiters import WHITESPACE
from symrisk.readers.grid import Cells, Grid
from symrisk.tabular import vocabulary
from symrisk.tabular.vocabulary import exact_role, is_missing, is_note, is_total, is_value

_SAMPLE = 500
_MOST_TITLES = 30


class Layout(NamedTuple):
    """Rows before ``header`` are titles, data run from ``start`` to ``end``, then the footer."""

    header: int
    start: int
    end: int
    numeric: list[int]


def cell_at(row: Cells, column: int) -> str:
    return row[column] if column < len(row) else ""


def layout_of(grid: Grid) -> Layout:
    sample = [row for row in grid.rows[:_SAMPLE] if any(map(is_value, row))]
    sample = [row for row in sample if not is_note(row[0])] or sample
    if not sample:
        raise InputFileError(f"{grid.name} holds no rows of numbers")
    sample = sample[len(sample) // 3 :]
    votes = Counter(i for row in sample for i, cell in enumerate(row) if is_value(cell))
    numeric = sorted(i for i, count in votes.items() if 2 * count >= max(votes.values()))
    header, start = _top(grid, numeric)
    return Layout(header, start, _bottom(grid, numeric, start), numeric)


def _has_value(row: Cells, numeric: list[int]) -> bool:
    return any(is_value(cell_at(row, i)) for i in numeric)


def _is_spoilt(row: Cells, numeric: list[int]) -> bool:
    """Whether a row without numbers is nevertheless meant as data."""
    cells = [cell for i in {0, *numeric} if (cell := cell_at(row, i))]
    if any(map(exact_role, row)) or _is_units(row):
        return False
    return any(is_missing(c) or re.match(r"=|[-+]?[.,]?[0-9]\S*( \S+)?$", c) for c in cells)


def _is_units(row: Cells) -> bool:
    return all(vocabulary.is_unit(cell) or (cell == "-" and len(row) > 1) for cell in row)


def _is_named(row: Cells, numeric: list[int]) -> bool:
    """Whether a known name heads a column of numbers."""
    names = [cell_at(row, i) for i in numeric]
    if (len(row) > 1 and _is_units(row)) or sum(map(bool, names)) < min(2, len(numeric)):
        return False
    return any(map(exact_role, names)) and not is_total(row[0] if any(map(is_value, row)) else "")


def _known_names(row: Cells) -> int:
    """A single letter is as likely a spoilt cell as a name."""
    return sum(len(cell) > 1 and exact_role(cell) is not None for cell in row)


def _named_header(grid: Grid, numeric: list[int], first: int) -> int | None:
    named, after_numbers = None, False
    for i, row in enumerate(grid.rows[: first + _MOST_TITLES]):
        if _is_named(row, numeric):
            clear = _known_names(row) > 1 or _is_apart(grid, i)
            above = grid.rows[i - 1] if i else ()
            headed = named is not None or (len(above) == len(row) > 1 and _known_names(above))
            if clear or (not after_numbers and (not headed or _known_names(row))):
                named = i
        elif _has_value(row, numeric) and not _is_numbered_title(grid, i, numeric):
            # Before a header, a labelled number is a title such as "Year;2024".
            if named is not None or not re.search(r"[^\W\d]", row[0]):
                break
            after_numbers = not is_note(row[0])
    return named


def _is_apart(grid: Grid, index: int) -> bool:
    return index > 0 and grid.numbers[index] > grid.numbers[index - 1] + 1


def _top(grid: Grid, numeric: list[int]) -> tuple[int, int]:
    rows = grid.rows
    first = next(i for i, row in enumerate(rows) if _has_value(row, numeric))
    header = _named_header(grid, numeric, first)
    if header is None or header + 1 == len(rows):
        while first < len(rows) - 1 and _is_title(grid, first, numeric):
            first += 1
        while first and _is_spoilt(rows[first - 1], numeric):
            first -= 1
        above = [i for i in range(first) if _could_head(grid, i, first, numeric)]
        if not above or (above[-1] < first - 1 and _is_apart(grid, first)):
            return first, first
        known = [i for i in above[-2:] if _known_names(rows[i]) and not _is_apart(grid, i + 1)]
        header = (known or above)[-1]
    start = header + 1
    while start < len(rows) - 1 and _continues_header(rows[start], numeric):
        start += 1
    return header, start


def _could_head(grid: Grid, index: int, start: int, numeric: list[int]) -> bool:
    row, data = grid.rows[index], grid.rows[start]
    # R writes no header over its row names.
    indexed = grid.delimiter == WHITESPACE and len(row) + 1 == len(data) > 2 and data[0] == "1"
    if index and _is_units(row):
        return False
    return indexed or (len(row) > numeric[-1] and not (is_note(row[0]) and index < start - 1))


def _is_numbered_title(grid: Grid, index: int, numeric: list[int]) -> bool:
    """Whether a row such as ``1990`` or ``,,1990,`` is unlike the data, with a header below."""
    for row in grid.rows[index : index + _MOST_TITLES]:
        names = [cell_at(row, i) for i in numeric]
        if is_value(names[0]) and not len(row) == 1 < len(numeric):
            return False
        is_header = sum(map(bool, names)) > 1 and not _has_value(row, numeric)
        if row is not grid.rows[index] and (_is_named(row, numeric) or is_header):
            return not _is_spoilt(row, numeric)
    return False


def _is_title(grid: Grid, index: int, numeric: list[int]) -> bool:
    row = grid.rows[index]
    if is_note(row[0]) or _is_numbered_title(grid, index, numeric):
        return True
    if not _has_value(row, numeric):
        return not _is_spoilt(row, numeric)
    prose = grid.delimiter == WHITESPACE and len(row) != len(grid.rows[index + 1])
    return prose and sum(cell.isalpha() for cell in row) > 1


def _continues_header(row: Cells, numeric: list[int]) -> bool:
    if _has_value(row, numeric) or _is_spoilt(row, numeric):
        return False
    sexes = all(vocabulary.sex_in(cell) for cell in row if cell)
    return _is_units(row) or sexes or is_note(row[0]) or (len(numeric) > 2 and not row[0])


def is_total_row(row: Cells) -> bool:
    return is_total(next(filter(None, row)))


def _bottom(grid: Grid, numeric: list[int], start: int) -> int:
    rows, end = grid.rows, len(grid.rows)

    def marked(index: int) -> bool:
        row = rows[index]
        if is_total_row(row) or (len(row) == 1 and vocabulary.states_unit_of_q(row[0])):
            return True
        # A name may begin like a note, so beside a number it takes a colon or a gap.
        sure = ":" in row[0] or _is_apart(grid, index) or len(row) != len(rows[start])
        label = " ".join(row[:2]) if row[0] == "#" else row[0]
        return is_note(label) and (sure or not _has_value(row, numeric))

    while end > start + 1 and (marked(end - 1) or not _has_value(rows[end - 1], numeric)):
        end -= 1
    # What is not clearly a footer stays with the data, where it is reported as a bad row.
    while end < len(rows) and not marked(end):
        row = rows[end]
        prose = len(" ".join(row).split()) > len(rows[start]) + 1
        if _is_apart(grid, end):
            footer = prose or len(row) == 1 or len(row) != len(rows[start])
        else:  # where rows begin with a name, a long name looks like a sentence
            footer = prose and not rows[start][0][:1].isalpha()
        if footer and not _is_spoilt(row, numeric):
            break
        end += 1
    return end
