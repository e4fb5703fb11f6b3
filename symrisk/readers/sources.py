"""What the readers take: the path of a file, or data that is in memory already."""

from typing import Any, TypeAlias

from symrisk.errors import InputFileError
from symrisk.frames import frame_of
from symrisk.readers.file_columns import FileColumns
from symrisk.readers.file_text import file_bytes
from symrisk.readers.grid import grid_of
from symrisk.tabular.columns import Columns
from symrisk.tabular.frame_columns import FrameColumns

Source: TypeAlias = Any
"""A path, a Series, a frame of pandas or Polars, or a mapping of columns."""


def columns_of(
    source: Source,
    decimal: str | None,
    sheet: str | int | None,
    *,
    wide: bool = False,
    index_roles: tuple[str, ...] = (),
) -> Columns:
    if (frame := frame_of(source)) is None:
        return FileColumns(grid_of(*file_bytes(source), decimal=decimal, sheet=sheet, wide=wide))
    if sheet is not None:
        raise InputFileError("a frame is not a workbook, so sheet= does not apply")
    return FrameColumns(frame, decimal, index_roles)
