"""Series and frames as plain columns. pandas and Polars are recognised, never imported."""

import re
from collections.abc import Iterable, Mapping, Sized
from dataclasses import dataclass
from decimal import Decimal
from typing import Any, NamedTuple, TypeVar

import numpy as np

from symrisk.errors import ParameterError, shown

T = TypeVar("T")
_GENERATED_LABEL = re.compile(r"[0-9]{1,2}|(?:column_|f)[0-9]+|")


class Column(NamedTuple):
    """``name`` is empty where there is none."""

    name: str
    values: np.ndarray


@dataclass(frozen=True)
class Frame:
    """``index`` has the levels of a pandas index; ``is_numbered`` says that it only counts rows."""

    columns: list[Column]
    index: list[Column]
    is_series: bool = False
    is_numbered: bool = True

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    @property
    def is_named(self) -> bool:
        return not all(map(_GENERATED_LABEL.fullmatch, self.names))

    def only_column(self, what: str) -> np.ndarray:
        if len(self.columns) != 1:
            raise ParameterError(
                f"{what} must be one column, but has the columns {shown(self.names, 200)}; "
                "pick one, as in frame[name]"
            )
        return self.columns[0].values

    def in_order_of(self, labels: list[str], rows: list[T]) -> list[T]:
        """One item a row, rearranged if the index has just these labels."""
        own = [str(label) for level in self.index for label in level.values]
        if sorted(own) != sorted(set(labels)) or len(own) != len(rows):
            return rows
        return [rows[own.index(label)] for label in labels]


def frame_of(data: Any) -> Frame | None:
    """A Series, a frame, a structured array, a mapping of columns or a list of mappings."""
    if hasattr(data, "collect") and hasattr(data, "lazy"):
        data = data.collect()
    elif hasattr(data, "iloc") or (hasattr(data, "npartitions") and hasattr(data, "index")):
        return _of_pandas(data.compute() if hasattr(type(data), "compute") else data)
    if hasattr(data, "get_columns"):
        return Frame([_column(series.name, series) for series in data.get_columns()], [])
    if hasattr(data, "to_numpy") and getattr(data, "ndim", 1) == 1:
        return Frame([_column(getattr(data, "name", None), data)], [], is_series=True)
    if isinstance(data, np.ndarray) and data.ndim == 1 and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    elif isinstance(data, list) and data and all(isinstance(row, Mapping) for row in data):
        names = dict.fromkeys(name for row in data for name in row)
        data = {name: [row.get(name) for row in data] for name in names}
    if isinstance(data, Mapping) and data and all(map(_is_column, data.values())):
        return _of_mapping(data)
    return None


def with_proved(frame: T, proved: Iterable[bool]) -> T:
    """The frame, with ``attrs["proved"]`` by row; Polars has no place for it."""
    if hasattr(frame, "attrs"):
        frame.attrs["proved"] = list(proved)
    return frame


def record_of(row: object) -> dict[object, object]:
    """The cells of a row that names them, as those of ``itertuples`` and ``iterrows`` do."""
    if hasattr(row, "_asdict"):
        return dict(row._asdict())
    if isinstance(row, np.void) and row.dtype.names:
        return {name: row[name] for name in row.dtype.names}
    return dict(row.items()) if hasattr(row, "items") else {}


def items_of(values: np.ndarray) -> list[Any]:
    """As a Python number, a float32 would gain noise digits and a date would be an integer."""
    return values.tolist() if values.dtype.kind in "iubUO" or values.dtype == float else [*values]


def is_absent(value: object) -> bool:
    """Whether this is one of the many ways to say that a value is missing."""
    if isinstance(value, float | np.floating | np.datetime64 | np.timedelta64):
        return bool(np.isnan(value))
    if isinstance(value, Decimal):
        return value.is_nan()
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def _is_column(values: object) -> bool:
    is_flat = getattr(values, "ndim", 1) == 1
    return is_flat and isinstance(values, Sized) and not isinstance(values, str | bytes | set)


def _of_pandas(data: Any) -> Frame:
    index = data.index
    levels = [_column(name, index.get_level_values(i)) for i, name in enumerate(index.names)]
    is_numbered = type(index).__name__ == "RangeIndex" and index.name is None
    labelled = [(data.name, data)] if data.ndim == 1 else data.items()
    return Frame([_column(*pair) for pair in labelled], levels, data.ndim == 1, is_numbered)


def _of_mapping(data: Mapping[object, Any]) -> Frame:
    if any(isinstance(values, Mapping) for values in data.values()):
        raise ParameterError("the columns must be lists, not mappings; use to_dict('list')")
    lengths = {label: len(values) for label, values in data.items()}
    if len(set(lengths.values())) > 1:
        raise ParameterError(f"the columns differ in length: {shown(lengths, 200)}")
    indices = [values.index for values in data.values() if hasattr(values, "iloc")]
    if not all(index.equals(indices[0]) for index in indices):
        raise ParameterError("the columns are Series with different indices; join them in a frame")
    return Frame([_column(*pair) for pair in data.items()], [])


def _column(label: object, values: Any) -> Column:
    parts = label if isinstance(label, tuple) else [label]
    name = " / ".join(str(part).strip() for part in parts if part is not None and part != "")
    if hasattr(values, "null_count") and hasattr(values, "dtype"):
        values = values.to_numpy() if values.dtype.is_float() else values.to_list()
    elif hasattr(values, "to_numpy"):
        values = np.asarray(values.to_numpy())
    if type(values) is not np.ndarray:
        values = np.fromiter(values, object, len(values))
    return Column(name, values)
