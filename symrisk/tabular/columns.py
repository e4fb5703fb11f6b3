"""Named columns, whose cells become exact numbers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from symrisk.errors import InputFileError, LimitError, ParameterError, shown
from symrisk.precision.exact import Number, exact
from symrisk.precision.progress import Progress
from symrisk.tabular import vocabulary
from symrisk.tabular.numerals import Stored, evident_mark, exact_doubles, numeral, scaled

T = TypeVar("T")

_REMEMBERED = 100_000


class Held(str):
    """A cell of a frame that holds more than a numeral: a fraction, a symbol or a law."""

    value: object


class Columns(ABC):
    """``names`` are the headers; ``labels`` have the headings above them too, where needed.

    ``numeric`` lists the columns of numbers, ``numbers`` the rows as messages call them, and
    ``notes`` the titles and footers.
    """

    name: str
    names: list[str]
    labels: list[str]
    roles: list[str | None]
    numeric: list[int]
    numbers: Sequence[int]
    notes: list[str]
    width: int
    has_header: bool
    _given_mark: str | None

    @abstractmethod
    def cells(self, column: int) -> list[str]: ...

    @abstractmethod
    def keep(self, indices: list[int]) -> None:
        """Drop the other rows."""

    @abstractmethod
    def refuse_subtotals(self) -> None: ...

    @abstractmethod
    def _mark_elsewhere(self, doubtful: str) -> str | None:
        """The decimal mark of a cell that reads both ways, where its column does not tell."""

    def array(self, column: int) -> NDArray[np.number] | None:
        """The column as an array, where that is quick and loses no digit."""
        return exact_doubles(self.cells(column), self.mark(column))

    def with_role(self, *roles: str | None) -> list[int]:
        return [i for i, role in enumerate(self.roles) if role in roles]

    def _row(self, index: int) -> str:
        return f"row {self.numbers[index]}"

    def place(self, index: int, column: int | None) -> str:
        place = f"{self.name}, {self._row(index)}"
        if column is None:
            return place
        label = f" ({shown(self.names[column])})" if self.names[column] else ""
        return f"{place}, column {column + 1}{label}"

    def error(self, index: int, column: int | None, problem: str) -> InputFileError:
        return InputFileError(f"{self.place(index, column)}: {problem}")

    def mark(self, column: int) -> str:
        """The decimal mark: as given, as the column or the file proves it, or else an error."""
        if self._given_mark:
            return self._given_mark
        cells = self.cells(column)
        mark, doubtful = evident_mark(cells)
        if mark or doubtful is None:
            return mark or "."
        if mark := self._mark_elsewhere(doubtful):
            return mark
        raise self.error(
            cells.index(doubtful),
            column,
            f"{shown(doubtful)} may be {doubtful.replace(',', '.')} or "
            f"{doubtful.replace(',', '').replace('.', '')}, and no other cell tells; "
            "give the decimal mark with decimal='.' or decimal=','",
        )

    def unit_power(self, column: int) -> int:
        """The unit of a column of q, from its header or else from a title or a footer."""
        stated = map(vocabulary.unit_power, filter(vocabulary.states_unit_of_q, self.notes))
        return vocabulary.unit_power(self.labels[column]) or next(stated, 0)

    def values(
        self,
        column: int,
        convert: Callable[[Number], T],
        *,
        power: int = 0,
        spelt: Callable[[str], object] = lambda _: None,
    ) -> list[T]:
        """Each cell converted. ``power`` is the unit, and ``spelt`` finds a number among words."""
        mark = self.mark(column)
        values: list[T] = []

        def converted(cell: str) -> T:
            if isinstance(cell, Held):
                return convert(exact(cell.value, "it") / 10**-power if power else cell.value)
            found = numeral(cell, mark)
            text = scaled(found.text, found.power or power) if found else spelt(cell)
            if text is None:
                raise self.error(len(values), column, _why_no_number(cell, mark))
            return convert(str(text))

        # Most columns repeat few values, so each is converted once.
        known: tuple[dict[str, T], dict[str, T]] = ({}, {})
        with Progress(f"reading {self.name}", len(self.numbers)) as progress:
            try:
                for cell in self.cells(column):
                    seen = known[type(cell) is Stored]
                    if (value := seen.get(cell)) is None:
                        value = converted(cell)
                        if len(seen) < _REMEMBERED and type(cell) is not Held:
                            seen[cell] = value
                        if not len(values) % 256:
                            progress.update(len(values))
                    values.append(value)
            except ParameterError as error:
                content = shown(getattr(cell, "value", cell))
                raise self.error(len(values), column, f"{content}: {error}") from None
            except LimitError as error:
                raise LimitError(f"{self.place(len(values), column)}: {error}") from None
        return values


def _why_no_number(cell: str, mark: str) -> str:
    if not cell:
        return "the cell is empty; fill it or remove the row"
    if cell.startswith("="):
        return f"the formula {shown(cell)} has no saved value; open and save the file in Excel"
    if vocabulary.is_value(cell) and vocabulary.age_in(cell) is None:
        return f"{shown(cell)} is not a number with the decimal mark '{mark}'; see decimal="
    return f"{shown(cell)} is not a number"
