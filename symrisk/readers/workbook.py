"""The rows of one sheet of an .xlsx workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from typing import Any

from symrisk import limits
from symrisk.errors import InputFileError, SymriskError, shown
from symrisk.readers.file_text import FILE_ROWS
from symrisk.readers.safe_xml import refuse_entities
from symrisk.tabular.choices import matching, only
from symrisk.tabular.numerals import Stored, is_number

UNPACKED_BYTES = 500_000_000


def sheet_rows(name: str, data: bytes, sheet: str | int | None) -> Iterator[tuple[int, list[str]]]:
    try:
        import openpyxl
    except ImportError:
        raise InputFileError(
            f'{name} is a workbook, which needs the excel extra: pip install "symrisk[excel]"'
        ) from None
    try:
        _inspect(name, data)
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            rows = list(_rows(name, _chosen(name, book.worksheets, sheet)))
            if any(None in cells for _, cells in rows):
                book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
                _restore_formulas(rows, _chosen(name, book.worksheets, sheet))
    except SymriskError:
        raise
    except Exception as error:  # openpyxl has no error class of its own for a damaged file
        raise InputFileError(f"{name} is not a readable .xlsx workbook: {shown(error)}") from None
    return iter(rows)


def _inspect(name: str, data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(part.file_size for part in archive.infolist())
        limits.require_within(size, UNPACKED_BYTES, f"the unpacked size in bytes of {name}")
        for part in archive.infolist():
            with archive.open(part) as stream:
                refuse_entities(name, stream)


def _chosen(name: str, sheets: list[Any], wanted: str | int | None) -> Any:
    titles = [sheet.title for sheet in sheets]
    for sheet in sheets:
        sheet.reset_dimensions()  # some writers declare a wrong size, which would cut rows off
    if wanted is not None:
        among = matching(name, "sheet", wanted, titles)
    else:
        filled = [i for i, sheet in enumerate(sheets) if _has_numbers(sheet)]
        among = [i for i in filled if sheets[i].sheet_state == "visible"] or filled or [0]
    return sheets[only(name, "sheet", titles, among, "sheets")]


def _has_numbers(sheet: Any) -> bool:
    return any(is_number(str(value)) for row in sheet.values for value in row)


def _rows(name: str, sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    for number, row in enumerate(sheet.iter_rows(), 1):
        limits.require_within(number, FILE_ROWS, f"the number of rows of {name}")
        yield number, [_text(cell) for cell in row]


def _text(cell: Any) -> str | None:
    """None stands for a cell that is written without a value, and so may hold a formula."""
    value = cell.value
    if value is None:
        return None if hasattr(cell, "row") and cell.data_type == "n" else ""
    if type(value) not in (int, float):
        return str(value).strip()
    text = repr(value)
    if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format or ""):
        return Stored(f"{Decimal(text).scaleb(2):f}%")
    return Stored(text)


def _restore_formulas(rows: list[tuple[int, list[Any]]], sheet: Any) -> None:
    """A formula that was never calculated must show as a bad cell, and not as an empty one."""
    for (_, cells), formulas in zip(rows, sheet.values, strict=True):
        for index, cell in enumerate(cells):
            if cell is None:
                cells[index] = "" if formulas[index] is None else str(formulas[index])
