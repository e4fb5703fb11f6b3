"""A text file or a workbook as rows of stripped cells."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from symrisk import limits
from symrisk.errors import InputFileError
from symrisk.precision.progress import Progress
from symrisk.readers.delimiters import WHITESPACE, delimiter_of
from symrisk.readers.file_text import FILE_ROWS, decoded
from symrisk.readers.workbook import sheet_rows
from symrisk.tabular.numerals import given_mark

FILE_COLUMNS = 1_000
FILE_CELLS = 50_000_000

Cells = tuple[str, ...]


@dataclass(frozen=True)
class Grid:
    """The rows that are not empty, without their trailing empty cells, and their numbers."""

    name: str
    rows: list[Cells]
    numbers: list[int]
    delimiter: str | None
    mark: str | None


def grid_of(
    name: str, data: bytes, *, decimal: str | None, sheet: str | int | None, wide: bool = False
) -> Grid:
    mark = given_mark(decimal)
    if data.startswith(b"PK\x03\x04"):
        delimiter, source = None, sheet_rows(name, data, sheet)
    elif sheet is not None:
        raise InputFileError(f"{name} is not a workbook, so sheet= does not apply")
    else:
        text = decoded(name, data)
        limits.require_within(text.count("\n"), FILE_ROWS, f"the number of rows of {name}")
        if declared := re.match(r'"?sep=(.)"?(?=\n)', text, re.IGNORECASE):
            delimiter, text = declared[1], text[declared.end() :]
        else:
            lines = list(islice(filter(str.strip, text[:500_000].split("\n")), 300))
            delimiter = delimiter_of(name, lines, mark, wide)
        source = _text_rows(name, text, delimiter)
    rows, numbers, size = [], [], 0
    with Progress(f"reading {name}") as progress:
        for number, cells in source:
            while cells and not cells[-1]:
                cells.pop()
            if cells and not cells[0].startswith("```"):
                rows.append(tuple(cells))
                numbers.append(number)
                size += len(cells)
            if not number % 4096 or len(cells) > FILE_COLUMNS:
                limits.require_within(len(cells), FILE_COLUMNS, f"the number of columns of {name}")
                limits.require_within(size, FILE_CELLS, f"the number of cells of {name}")
                progress.update()
    if not rows:
        raise InputFileError(f"{name} is empty")
    return Grid(name, rows, numbers, delimiter, mark)


def _text_rows(name: str, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines: Iterator[str] = io.StringIO(text)
    if delimiter == WHITESPACE:
        lines = (line.replace("\t", " ").strip(" ") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and _swallows_rows(cells, delimiter):
                raise csv.Error("it runs over rows of data")
            yield number, list(map(str.strip, cells))
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputFileError(
            f"{name}, row {number}: a quotation mark is not closed, or a cell is too long ({error})"
        ) from None


def _swallows_rows(cells: list[str], delimiter: str) -> bool:
    """Whether a cell of several lines is a stray quotation mark with the rows after it."""
    separator = re.escape(delimiter)
    number = re.compile(rf"(?:^|{separator})[0-9][0-9.,]*(?:$|{separator})")
    for cell in cells:
        lines = [line for line in cell.split("\n")[1:] if line]
        if lines and 2 * sum(bool(number.search(line)) for line in lines) > len(lines):
            return True
    return False
