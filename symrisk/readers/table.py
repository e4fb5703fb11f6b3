"""Tables of points and values that another program wrote."""

from dataclasses import dataclass

from symrisk.readers.file_columns import FileColumns
from symrisk.readers.file_text import FilePath, file_bytes
from symrisk.readers.grid import grid_of
from symrisk.tabular.numerals import numeral, scaled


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
    columns = []
    for column in range(table.width):
        mark = table.mark(column)
        columns.append([_plain(cell, mark) for cell in table.cells(column)])
    rows = [list(row) for row in zip(*columns, strict=True)]
    return NumberTable(table.names if table.has_header else None, rows, list(table.numbers))


def _plain(cell: str, mark: str) -> str:
    found = numeral(cell, mark)
    return scaled(*found) if found else str(cell)
