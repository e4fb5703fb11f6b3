"""A Series or a frame as the columns of a file, so that the same rules read both."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from itertools import islice
from numbers import Rational

import numpy as np
import sympy

from symrisk.errors import InputFileError, ParameterError, shown
from symrisk.frames import Column, Frame, is_absent, items_of
from symrisk.tabular import vocabulary
from symrisk.tabular.columns import Columns, Held
from symrisk.tabular.numerals import Stored, given_mark

_SAMPLE = 200
_FRACTION = re.compile(r"[-+0-9.eE]+ ?/ ?[-+0-9.eE]+")


class FrameColumns(Columns):
    """A level of the index follows the columns if it has one of ``index_roles`` that they lack."""

    def __init__(
        self, frame: Frame, decimal: str | None = None, index_roles: tuple[str, ...] = ()
    ) -> None:
        self.name = "the Series" if frame.is_series else "the frame"
        if not frame.columns or not len(frame.columns[0].values):
            raise InputFileError(f"{self.name} is empty")
        self.frame, self._given_mark = frame, given_mark(decimal)
        self.has_header, self.notes = frame.is_named, []
        self.numbers = range(len(frame.columns[0].values))
        self.names = self.labels = []
        self.roles, self.numeric, self.width = [], [], 0
        self._arrays: list[np.ndarray] = []
        for column in frame.columns:
            self.add(column, vocabulary.role(column.name))
        for level in frame.index:
            if (role := vocabulary.role(level.name)) in index_roles and role not in self.roles:
                self.add(level, role)

    def add(self, column: Column, role: str | None) -> None:
        if column.values.dtype.kind in "iuf" or _holds_numbers(column.values):
            self.numeric.append(self.width)
        self.names.append(column.name)
        self.roles.append(role)
        self._arrays.append(column.values)
        self.width += 1

    def cells(self, column: int) -> list[str]:
        values = self._arrays[column]
        if values.dtype.kind not in "iuf":
            return list(map(_cell, items_of(values)))
        distinct, places = np.unique(values, return_inverse=True)
        return np.fromiter(map(_cell, items_of(distinct)), object)[places].tolist()

    def array(self, column: int) -> np.ndarray | None:
        values = self._arrays[column]
        return values if values.dtype.kind in "iuf" else super().array(column)

    def keep(self, indices: list[int]) -> None:
        self._arrays = [values[indices] for values in self._arrays]
        self.numbers = [self.numbers[i] for i in indices]

    def refuse_subtotals(self) -> None:
        for _, values in (*self.frame.index, self.frame.columns[0]):
            labels = values.tolist() if values.dtype.kind in "OU" else []
            for index, label in enumerate(labels):
                is_word = isinstance(label, str) and label[:1].isalpha()
                # pandas calls the margin of a pivot table "All".
                if is_word and (vocabulary.is_total(label) or label == "All" == labels[-1]):
                    raise self.error(index, None, f"{shown(label)} is a total; remove that row")

    def _mark_elsewhere(self, doubtful: str) -> str | None:
        return "." if "." in doubtful else None

    def _row(self, index: int) -> str:
        return f"{super()._row(index)} (counted from 0)"


@contextmanager
def as_argument(reader: str | None = None) -> Iterator[None]:
    """For constructors, which have no options and raise ``ParameterError``."""
    try:
        yield
    except InputFileError as error:
        advice = f" ({reader} takes a frame with that option)" if reader else ""
        raise ParameterError(f"{error}{advice * ('=' in str(error))}") from None


def _holds_numbers(values: np.ndarray) -> bool:
    cells = list(islice(filter(None, map(_cell, values)), _SAMPLE))
    count = sum(isinstance(cell, Held) or vocabulary.is_value(cell) for cell in cells)
    return 2 * count >= max(len(cells), 1)


def _cell(value: object) -> str:
    if is_absent(value):
        return ""
    if isinstance(value, str) and not _FRACTION.fullmatch(value):
        return value.strip()
    if isinstance(value, bool | np.timedelta64):  # both pass for integers
        return str(value)
    if isinstance(value, float | np.floating | Decimal | np.integer):
        # One missing value turns a column of years into floats.
        return Stored(str(value).removesuffix(".0"))
    if isinstance(value, int) and value.bit_length() < 1000:
        return Stored(value)
    is_ours = type(value).__module__.startswith("symrisk") or hasattr(value, "_mpf_")
    if is_ours or isinstance(value, str | Rational | sympy.Expr):
        cell = Held(value if isinstance(value, str) else "\0")
        cell.value = value
        return cell
    return str(value)
