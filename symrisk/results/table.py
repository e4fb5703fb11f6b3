"""``Table``: the values of a result at some points, to read or to hand to pandas or Polars."""

import importlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import sympy

from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.frames import with_proved
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number
from symrisk.precision.rounding import decimal_text
from symrisk.precision.summary import Cells, Summarised, Summary, marked
from symrisk.results.printing import text

_LIBRARIES = ("pandas", "polars")
_MOST_ROWS_SHOWN = 60


def cell_text(value: object) -> str:
    """A rounded value with all its digits; an exact one as model text."""
    if not isinstance(value, sympy.Basic):
        return str(value)
    return decimal_text(value) if value.is_Rational else text.formula(value)


def _as_floats(column: Sequence[Number] | Array) -> Sequence[Number] | Array:
    """From the printed digits, so that a frame shows no others."""
    if isinstance(column, np.ndarray) or any(isinstance(value, str | bool) for value in column):
        return column
    try:
        return np.array([float(str(v) if isinstance(v, sympy.Float) else v) for v in column])
    except TypeError:
        raise ParameterError("a frame needs numbers, and these values hold symbols") from None


def as_frame(columns: Mapping[str, Sequence[Number] | Array], library: str | None) -> Any:
    """A data frame whose numbers are floats; by default of pandas, or else of Polars."""
    if library not in (None, *_LIBRARIES):
        raise ParameterError(f"library must be 'pandas' or 'polars', got {shown(library)}")
    for name in [library] if library else _LIBRARIES:
        try:
            module = importlib.import_module(name)
        except ImportError:
            continue
        return module.DataFrame({key: _as_floats(column) for key, column in columns.items()})
    raise UnsupportedError(f"this needs {library or 'pandas'}: pip install {library or 'pandas'}")


class Table(Summarised):
    """``rows`` of values under named ``columns``; ``proved`` says it of each row's digits.

    Index it by a column's name, or by a row's position.

    Args:
        columns: The names of the columns.
        rows: The values, row by row.
        proved: For each row, whether its digits are proved.
        remark: Text to show under the table.

    >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    >>> psi.table([0, 2.5], digits=4)
    u    ruin_probability
    0    0.5000
    2.5  0.1433
    """

    def __init__(
        self,
        columns: Sequence[str],
        rows: Sequence[Sequence[Number]],
        proved: Sequence[bool],
        remark: str = "",
    ) -> None:
        self.columns, self.rows = tuple(columns), tuple(map(tuple, rows))
        self.proved, self._remark = tuple(proved), remark

    def __len__(self) -> int:
        return len(self.rows)

    def __iter__(self) -> Iterator[tuple[Number, ...]]:
        return iter(self.rows)

    def __getitem__(self, key: str | int | slice) -> Sequence[Number]:
        if not isinstance(key, str):
            return self.rows[key]
        if key not in self.columns:
            raise KeyError(f"no column {key!r}; the columns are {list(self.columns)}")
        return [row[self.columns.index(key)] for row in self.rows]

    def to_frame(self, library: str | None = None) -> Any:
        """A data frame with a float column for each of the table's.

        Args:
            library: ``"pandas"`` or ``"polars"``; by default the first of them that is installed.

        Returns:
            The frame. One of pandas has ``attrs["proved"]``, a list by row.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> table = model.ruin_probability().table([0, 2], digits=3)
        >>> table.to_frame()["ruin_probability"].to_list()
        [0.5, 0.184]
        """
        frame = as_frame({name: self[name] for name in self.columns}, library)
        return with_proved(frame, self.proved)

    def _cells(self) -> Cells:
        rows = [list(map(cell_text, row)) for row in self.rows]
        head, *rows = marked([self.columns, *rows], self.proved)
        if len(rows) > _MOST_ROWS_SHOWN:
            rows[_MOST_ROWS_SHOWN // 2 : -_MOST_ROWS_SHOWN // 2] = [["..."] * len(head)]
        return [head, *rows]

    def _summary_(self) -> Summary:
        return Summary(self._cells(), *self._remark.splitlines())

    def __repr__(self) -> str:
        return str(self)
