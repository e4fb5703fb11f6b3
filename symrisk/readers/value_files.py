"""Files of points and values to verify: tables, and symrisk's own JSON."""

import json
import re
from dataclasses import dataclass

import sympy

from symrisk.errors import InputFileError, SymriskError, shown
from symrisk.precision.exact import Number, exact
from symrisk.readers.file_columns import FileColumns
from symrisk.readers.file_text import FilePath, decoded, file_bytes
from symrisk.readers.grid import grid_of
from symrisk.readers.model_text import parse
from symrisk.tabular.numerals import numeral, scaled

_NUMBER = re.compile(r"[-+]?[0-9]*\.?[0-9]+([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class NumberTable:
    """Rows of equal length, and their numbers in the file.

    A number has a decimal point and exactly the digits that were printed; any other cell is its
    stripped text.
    """

    headers: list[str] | None
    rows: list[list[str]]
    row_numbers: list[int]


def read_number_table(
    path: FilePath, *, decimal: str | None = None, sheet: str | int | None = None
) -> NumberTable:
    """The data of a text file or a workbook, without its titles and its footer."""
    table = FileColumns(grid_of(*file_bytes(path), decimal=decimal, sheet=sheet, wide=True))
    marks = map(table.mark, range(table.width))
    columns = [[_plain(cell, mark) for cell in table.cells(i)] for i, mark in enumerate(marks)]
    rows = [list(row) for row in zip(*columns, strict=True)]
    return NumberTable(table.names if table.has_header else None, rows, list(table.numbers))


def _plain(cell: str, mark: str) -> str:
    found = numeral(cell, mark)
    return scaled(*found) if found else str(cell)


def _json_table(name: str, text: str) -> NumberTable:
    try:
        # Numbers stay text, so that their printed digits count.
        document = json.loads(text, parse_float=str, parse_int=str, parse_constant=str)
        records = document["values"] if isinstance(document, dict) else document
        headers = list(records[0])
        rows = [[str(record[key]) for key in headers] for record in records]
    except (ValueError, LookupError, TypeError, RecursionError):
        raise InputFileError(
            f'{name}: expected JSON with points, as in {{"values": [{{"u": 0, "value": 0.5}}]}}'
        ) from None
    return NumberTable(list(map(str, headers)), rows, list(range(1, len(rows) + 1)))


class ValueFile:
    def __init__(self, path: FilePath, decimal: str | None, sheet: str | None) -> None:
        self._name, data = file_bytes(path)
        if self._name.lower().endswith(".json"):
            self._table = _json_table(self._name, decoded(self._name, data))
        else:
            self._table = read_number_table(path, decimal=decimal, sheet=sheet)
        self._headers = [_key(header) for header in self._table.headers or []]
        self._is_workbook = data.startswith(b"PK\x03\x04")
        self.width = len(self._table.rows[0])

    def has(self, header: str) -> bool:
        return _key(header) in self._headers

    def columns(
        self, variables: tuple[str, ...], quantity: str
    ) -> tuple[list[tuple[Number, ...]], list[str | float]]:
        """The points and the values: by their headers, or else in that order."""
        # A first column without a name holds the row numbers of R or pandas.
        has_index = any(not header.strip() for header in (self._table.headers or [])[:1])
        free = list(range(has_index and self.width > len(variables) + 1, self.width))
        places = free[: len(variables)]
        if all(map(self.has, variables)):
            places = [self._headers.index(_key(v)) for v in variables]
        others = [i for i in free if i not in places]
        if self.has(quantity):
            others = [self._headers.index(_key(quantity))]
        if len(others) != 1:
            raise InputFileError(
                f"{self._name}: expected the columns {', '.join([*variables, quantity])}, in that "
                f"order or under those names; got {shown(self._table.headers or self.width)}"
            )
        rows = zip(self._table.rows, self._table.row_numbers, strict=True)
        points = [tuple(self._point(row[i], number, i) for i in places) for row, number in rows]
        cells = (row[others[0]] for row in self._table.rows)
        # A workbook's cells are doubles, which nothing has rounded.
        values = [float(c) if self._is_workbook and _NUMBER.fullmatch(c) else c for c in cells]
        return points, values

    def _point(self, cell: str, row: int, column: int) -> str | sympy.Expr:
        try:
            number = exact(parse(cell), "a point")
        except SymriskError:
            number = None
        if number is None or number.free_symbols:
            raise InputFileError(
                f"{self._name}, row {row}, column {column + 1}: {shown(cell)} is not a number"
            )
        return cell if number.is_Rational and "(" not in cell else number


def _key(header: str) -> str:
    return "".join(filter(str.isalnum, header.lower()))
