"""The data of a file as named columns, whose cells become exact numbers."""

from collections.abc import Callable
from itertools import chain, islice
from typing import TypeVar

from symrisk.errors import InputFileError, LimitError, ParameterError, shown
from symrisk.precision.progress import Progress
from symrisk.readers import vocabulary
from symrisk.readers.delimiters import WHITESPACE
from symrisk.readers.grid import Cells, Grid
from symrisk.readers.layout import Layout, cell_at, is_total_row, layout_of
from symrisk.readers.numerals import Stored, evident_mark, is_number, numeral, scaled

T = TypeVar("T")


class Columns:
    """``names`` are the headers; ``labels`` have the headings above them too, where needed."""

    def __init__(self, grid: Grid, layout: Layout | None = None) -> None:
        header, start, end, self.numeric = layout or layout_of(grid)
        self.name, self._grid = grid.name, grid
        self.has_header = header < start
        self.notes = [" ".join(row) for row in (*grid.rows[:header], *grid.rows[end:])]
        heading = grid.rows[header:start]
        kept = [
            i
            for i in range(start, end)
            if not (self.has_header and grid.rows[i] == heading[0])
            and not grid.rows[i][0].startswith("# ")
            and grid.rows[i][0] != "#"
        ]
        if not kept:
            raise InputFileError(f"{grid.name} holds no rows of numbers")
        self.rows = [grid.rows[i] for i in kept]
        self.numbers = [grid.numbers[i] for i in kept]
        if heading:
            heading[0] = self._aligned(heading[0])
        self.width = max(map(len, heading)) if heading else len(self.rows[0])
        self._check_widths()
        self.width = max(self.width, max(map(len, self.rows)))
        self.names = self.labels = self._joined(heading)
        names = [self.names[i] for i in self.numeric if i < self.width]
        if heading and len(set(names)) < len(names):
            groups = [row for row in grid.rows[:header][-3:] if len(row) > 1]
            self.labels = self._joined(groups + heading)
        self.roles = [vocabulary.role(name) for name in self.names]

    def _aligned(self, header: Cells) -> Cells:
        """The header with one cell a column, where spaces or a comment sign broke it up."""
        header = header[1:] if header[0] == "#" and len(header) > len(self.rows[0]) else header
        header = (header[0].removeprefix("# "), *header[1:])
        if self._grid.delimiter != WHITESPACE:
            return header
        if len(header) + 1 == len(self.rows[0]) > 2:
            indexed = all(row[0] == str(i) for i, row in enumerate(self.rows, 1))
            return ("", *header) if indexed else header
        if len(header) <= len(self.rows[0]):
            return header
        names: list[str] = []
        for word in header:
            if names and (
                word[:1] in "([" or vocabulary.exact_role(f"{names[-1]} {word}") is not None
            ):
                names[-1] += f" {word}"
            else:
                names.append(word)
        return tuple(names)

    def _joined(self, heading: list[Cells]) -> list[str]:
        parts: list[list[str]] = [[] for _ in range(self.width)]
        for level, row in enumerate(heading, 1):
            text = ""
            for i, part in enumerate(parts):
                # A merged cell reaches over the empty ones to its right.
                text = cell_at(row, i) or (text if level < len(heading) else "")
                if any(map(str.isalnum, text)) or vocabulary.unit_power(text):
                    part.append(" ".join(text.split()))
        return [" / ".join(part) for part in parts]

    def _check_widths(self) -> None:
        """A delimiter inside a cell would shift the cells after it."""
        delimiter, width = self._grid.delimiter, self.width
        if delimiter is None:
            return
        for index, row in enumerate(self.rows):
            if len(row) == width:
                continue
            # A remark beside the table does no harm, but a comma may have split a number.
            spilt = len(row) > width if delimiter == "," else any(map(is_number, row[width:]))
            if spilt or delimiter == WHITESPACE:
                raise self.error(
                    index,
                    None,
                    f"{shown(delimiter.join(row))} has {len(row)} cells, but the "
                    f"{'header' if self.has_header else 'first row'} has {width}; "
                    f"a cell with {delimiter!r} in it needs quotes",
                )

    def with_role(self, *roles: str | None) -> list[int]:
        return [i for i, role in enumerate(self.roles) if role in roles]

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def keep(self, indices: list[int]) -> None:
        self.rows = [self.rows[i] for i in indices]
        self.numbers = [self.numbers[i] for i in indices]

    def place(self, index: int, column: int | None) -> str:
        place = f"{self.name}, row {self.numbers[index]}"
        if column is None:
            return place
        label = f" ({shown(self.names[column])})" if self.names[column] else ""
        return f"{place}, column {column + 1}{label}"

    def error(self, index: int, column: int | None, problem: str) -> InputFileError:
        return InputFileError(f"{self.place(index, column)}: {problem}")

    def refuse_subtotals(self) -> None:
        for index, row in enumerate(self.rows):
            if not row[0][:1].isdigit() and is_total_row(row):
                raise self.error(index, None, "a total stands among the data; remove that row")

    def mark(self, column: int) -> str:
        """The decimal mark: as given, as the column or the file proves it, or else an error."""
        if self._grid.mark:
            return self._grid.mark
        cells = self.cells(column)
        mark, doubtful = evident_mark(cells)
        if mark or doubtful is None:
            return mark or "."
        mark, _ = evident_mark(chain.from_iterable(islice(self.rows, 10_000)))
        if mark or (self._grid.delimiter == "," and "." in doubtful):
            return mark or "."
        raise self.error(
            cells.index(doubtful),
            column,
            f"{shown(doubtful)} may be {doubtful.replace(',', '.')} or "
            f"{doubtful.replace(',', '').replace('.', '')}, and no other cell tells; "
            "give the decimal mark with decimal='.' or decimal=','",
        )

    def unit_power(self, column: int) -> int:
        """The unit of a column of q, from its header or else from a title or a footer."""
        stated = (
            vocabulary.unit_power(note) for note in self.notes if vocabulary.states_unit_of_q(note)
        )
        return vocabulary.unit_power(self.labels[column]) or next(stated, 0)

    def values(
        self,
        column: int,
        convert: Callable[[str], T],
        *,
        power: int = 0,
        spelt: Callable[[str], object] = lambda _: None,
    ) -> list[T]:
        """Each cell converted. ``power`` is the unit, and ``spelt`` finds a number among words."""
        mark, values = self.mark(column), []
        # Columns repeat few values, so each is converted once.
        known: tuple[dict[str, T], dict[str, T]] = ({}, {})
        with Progress(f"reading {self.name}", len(self.rows)) as progress:
            for index, cell in enumerate(self.cells(column)):
                seen = known[type(cell) is Stored]
                if cell not in seen:
                    found = numeral(cell, mark)
                    text = scaled(found.text, found.power or power) if found else spelt(cell)
                    if text is None:
                        raise self.error(index, column, _why_no_number(cell, mark))
                    try:
                        seen[cell] = convert(str(text))
                    except ParameterError as error:
                        raise self.error(index, column, f"{shown(cell)}: {error}") from None
                    except LimitError as error:
                        raise LimitError(f"{self.place(index, column)}: {error}") from None
                    progress.update(index)
                values.append(seen[cell])
        return values


def _why_no_number(cell: str, mark: str) -> str:
    if not cell:
        return "the cell is empty; fill it or remove the row"
    if cell.startswith("="):
        return f"the formula {shown(cell)} has no saved value; open and save the file in Excel"
    if vocabulary.is_value(cell) and vocabulary.age_in(cell) is None:
        return f"{shown(cell)} is not a number with the decimal mark '{mark}'; see decimal="
    return f"{shown(cell)} is not a number"
