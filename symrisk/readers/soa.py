"""The tables of the Society of Actuaries: their CSV export, and the choice among tables."""

import re
from typing import NamedTuple

from symrisk.errors import InputFileError, shown
from symrisk.readers.choices import listed, matching, only
from symrisk.readers.columns import Columns
from symrisk.readers.grid import Grid
from symrisk.readers.layout import Layout, cell_at

CORNER = "Row\\Column"


class SoaTable(NamedTuple):
    """The grid has a header row, and then a row for each point of the first axis."""

    description: str
    axes: list[str]
    scaling: str
    grid: Grid

    @property
    def across(self) -> str | None:
        """The option that picks a column."""
        if len(self.axes) < 2:
            return None
        return "duration" if "duration" in self.axes[1].lower() else "year"


def exported_tables(grid: Grid) -> list[SoaTable]:
    """The tables of a CSV export, and none for any other file."""
    corners = [i for i, row in enumerate(grid.rows) if row[0].lower() == CORNER.lower()]
    starts = [i for i, row in enumerate(grid.rows) if row[0].lower() == "table #"]
    tables = []
    for corner in corners:
        start = max((i for i in starts if i < corner), default=0)
        end = min((i for i in (*starts, *corners) if i > corner), default=len(grid.rows))
        facts = {row[0].lower().split(">")[-1]: row[1:] for row in grid.rows[start:corner]}
        part = Grid(
            grid.name, grid.rows[corner:end], grid.numbers[corner:end], grid.delimiter, grid.mark
        )
        description = " ".join(facts.get("table description:", ()))
        scaling = cell_at(facts.get("scaling factor:", ()), 0)
        tables.append(SoaTable(description, list(facts.get("id:", ["Age"])), scaling, part))
    return tables


class Rates(NamedTuple):
    """Where the chosen q are, their unit as a power of ten, and the years since issue."""

    table: Columns
    column: int
    power: int
    elapsed: int


def chosen_rates(
    name: str, tables: list[SoaTable], wanted: str | int | None, across: dict[str, str | int | None]
) -> Rates:
    """``across`` has the options ``duration`` and ``year``; the one used is taken out of it."""
    select = any(table.across == "duration" for table in tables)
    labels = [
        ("select / " if table.across == "duration" else "ultimate / " if select else "")
        + table.description
        for table in tables
    ]
    if wanted is not None:
        among = matching(name, "table", wanted, labels)
    else:
        implied = [i for i, t in enumerate(tables) if t.across and across[t.across] is not None]
        among = implied or list(range(len(tables)))
    chosen = tables[only(name, "table", labels, among, "tables")]
    if not 0 < len(chosen.axes) < 3 or "age" not in chosen.axes[0].lower():
        raise InputFileError(f"{name} is a table by {shown(listed(chosen.axes))}, not by age")
    if not re.fullmatch(r"-?[0-9]?", chosen.scaling) or chosen.scaling == "-":
        raise InputFileError(f"{name} has the scaling factor {shown(chosen.scaling)}, not a digit")
    table = Columns(chosen.grid, Layout(0, 1, len(chosen.grid.rows), [0]))
    power = -abs(int(chosen.scaling or 0))
    if chosen.across is None:
        return Rates(table, 1, power, 0)
    points = list(chosen.grid.rows[0][1:])
    point = across.pop(chosen.across)
    if (point is None and len(points) != 1) or (point is not None and str(point) not in points):
        raise InputFileError(
            f"{name} has the {chosen.across}s {listed(points)}; pick one with {chosen.across}="
        )
    column = 1 if point is None else points.index(str(point)) + 1
    # These tables leave blank what they do not define, such as ages past the last.
    table.keep([i for i, cell in enumerate(table.cells(column)) if cell])
    if chosen.across == "year":
        return Rates(table, column, power, 0)
    if not re.fullmatch("[0-9]{1,3}", points[column - 1]):
        raise InputFileError(f"{name} has the duration {shown(points[column - 1])}, not a number")
    return Rates(table, column, power, int(points[column - 1]) - ("0" not in points))
