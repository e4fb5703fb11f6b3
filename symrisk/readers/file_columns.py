"""The data of a file as named columns."""

from itertools import chain, islice

from symrisk.errors import InputFileError, shown
from symrisk.readers.delimiters import WHITESPACE
from symrisk.readers.grid import Cells, Grid
from symrisk.readers.layout import Layout, cell_at, is_total_row, layout_of
from symrisk.tabular import vocabulary
from symrisk.tabular.columns import Columns
from symrisk.tabular.numerals import evident_mark, is_number


class FileColumns(Columns):
    def __init__(self, grid: Grid, layout: Layout | None = None) -> None:
        header, start, end, self.numeric = layout or layout_of(grid)
        self.name, self._grid, self._given_mark = grid.name, grid, grid.mark
        self.has_header = header < start
        self.notes = [" ".join(row) for row in (*grid.rows[:header], *grid.rows[end:])]
        heading = grid.rows[header:start]
        repeats = heading[:1]
        rows = ((i, grid.rows[i]) for i in range(start, end))
        kept = [i for i, row in rows if row not in repeats and row[0][:2] not in ("#", "# ")]
        if not kept:
            raise InputFileError(f"{grid.name} holds no rows of numbers")
        self.rows = [grid.rows[i] for i in kept]
        self.numbers = [grid.numbers[i] for i in kept]
        if heading:
            below = [row for row in heading[1:] if not row[0].startswith("# ")]
            heading = [self._aligned(heading[0]), *below]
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
            if names and (word[:1] in "([" or vocabulary.exact_role(f"{names[-1]} {word}")):
                names[-1] += f" {word}"
            else:
                names.append(word)
        return tuple(names)

    def _joined(self, heading: list[Cells]) -> list[str]:
        parts: list[list[str]] = [[] for _ in range(self.width)]
        cells = (pair for row in heading for pair in enumerate(row))
        ages = {i for i, cell in cells if vocabulary.exact_role(cell) == "age"}
        later_ages = {i for i in ages if i > 2}  # with room for a table on their left
        for level, row in enumerate(heading, 1):
            text = ""
            for i, part in enumerate(parts):
                # A merged cell reaches over the empty ones to its right, up to the next table.
                is_merged = level < len(heading) and i not in later_ages
                text = cell_at(row, i) or (text if is_merged else "")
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

    def cells(self, column: int) -> list[str]:
        return [row[column] if column < len(row) else "" for row in self.rows]

    def keep(self, indices: list[int]) -> None:
        self.rows = [self.rows[i] for i in indices]
        self.numbers = [self.numbers[i] for i in indices]

    def refuse_subtotals(self) -> None:
        for index, row in enumerate(self.rows):
            if not row[0][:1].isdigit() and is_total_row(row):
                raise self.error(index, None, "a total stands among the data; remove that row")

    def _mark_elsewhere(self, doubtful: str) -> str | None:
        mark, _ = evident_mark(chain.from_iterable(islice(self.rows, 10_000)))
        return mark or ("." if self._grid.delimiter == "," and "." in doubtful else None)
