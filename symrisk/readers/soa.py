"""The tables of the Society of Actuaries: their CSV export, and the choice among tables."""

import re
from dataclasses import replace
from difflib import get_close_matches
from typing import NamedTuple

from symrisk.errors import InputFileError, shown
from symrisk.readers.caveats import named_as_no_rates
from symrisk.readers.file_columns import FileColumns
from symrisk.readers.grid import Grid
from symrisk.readers.layout import Layout, cell_at
from symrisk.tabular.choices import listed, matching, only
from symrisk.tabular.vocabulary import words

CORNER = "Row\\Column"

_BY_ATTAINED_AGE = re.compile(r"\[ ?x ?[-\u2013] ?[a-z] ?\]|\bby attained age", re.I)


class SoaTable(NamedTuple):
    """The grid has a header row, and then a row for each point of the first axis.

    ``kind`` is the content type that the file states.
    """

    kind: str
    description: str
    axes: list[str]
    scaling: str
    grid: Grid

    @property
    def across(self) -> str | None:
        """The option that picks a column."""
        if len(self.axes) < 2:
            return None
        if all(re.fullmatch("[12][0-9]{3}", point) for point in self.grid.rows[0][1:]):
            return "year"
        # The files have misspellings, and years that are not of the calendar are a policy's.
        names = words(self.axes[1])
        is_duration = any(get_close_matches(word, ("duration", "year"), 1, 0.8) for word in names)
        return "duration" if is_duration else None

    @property
    def is_by_attained_age(self) -> bool:
        """Stated, or shown by the oldest age, which only the late durations reach."""
        oldest = self.grid.rows[-1]
        is_stated = "attained" in self.axes[0].lower() or _BY_ATTAINED_AGE.search(self.description)
        return bool(is_stated or (not cell_at(oldest, 1) and any(oldest[2:])))


def exported_tables(grid: Grid) -> list[SoaTable]:
    """The tables of a CSV export, and none for any other file."""
    corners = [i for i, row in enumerate(grid.rows) if row[0].lower() == CORNER.lower()]
    starts = [i for i, row in enumerate(grid.rows) if row[0].lower() == "table #"]
    kind = next((cell_at(row, 1) for row in grid.rows if row[0].lower() == "content type:"), "")
    tables = []
    for corner in corners:
        start = max((i for i in starts if i < corner), default=0)
        end = min((i for i in (*starts, *corners) if i > corner), default=len(grid.rows))
        facts = {row[0].lower().split(">")[-1]: row[1:] for row in grid.rows[start:corner]}
        part = replace(grid, rows=grid.rows[corner:end], numbers=grid.numbers[corner:end])
        description = " ".join(facts.get("table description:", ()))
        scaling = cell_at(facts.get("scaling factor:", ()), 0)
        tables.append(SoaTable(kind, description, list(facts.get("id:", ["Age"])), scaling, part))
    return tables


class Rates(NamedTuple):
    """Where the chosen q are, their unit as a power of ten, and the years since issue."""

    source: SoaTable
    table: FileColumns
    column: int
    power: int
    elapsed: int


def _refuse_factors(name: str, kind: str, description: str) -> None:
    if content := named_as_no_rates(kind, description):
        raise InputFileError(
            f"{name} says that it holds {shown(content, 200)}: factors to apply to a life table, "
            "not probabilities of death"
        )


def chosen_rates(
    tables: list[SoaTable], wanted: str | int | None, across: dict[str, str | int | None]
) -> Rates:
    """``across`` has the options ``duration`` and ``year``; the one used is taken out of it."""
    name = tables[0].grid.name
    _refuse_factors(name, tables[0].kind, "")
    other = "ultimate / " * any(table.across == "duration" for table in tables)
    labels = [("select / " if t.across == "duration" else other) + t.description for t in tables]
    if wanted is not None:
        among = matching(name, "table", wanted, labels)
    else:
        implied = [i for i, t in enumerate(tables) if t.across and across[t.across] is not None]
        among = implied or list(range(len(tables)))
    chosen = tables[only(name, "table", labels, among, "tables")]
    _refuse_factors(name, "", chosen.description)
    if len(chosen.axes) != 1 + bool(chosen.across) or "age" not in chosen.axes[0].lower():
        raise InputFileError(f"{name} is a table by {shown(listed(chosen.axes))}, not by age")
    if not re.fullmatch(r"-?[0-9]?", chosen.scaling) or chosen.scaling == "-":
        raise InputFileError(f"{name} has the scaling factor {shown(chosen.scaling)}, not a digit")
    table = FileColumns(chosen.grid, Layout(0, 1, len(chosen.grid.rows), [0]))
    power = -abs(int(chosen.scaling or 0))
    if chosen.across is None:
        return Rates(chosen, table, 1, power, 0)
    points = list(chosen.grid.rows[0][1:])
    point = across.pop(chosen.across)
    if (point is None and len(points) != 1) or (point is not None and str(point) not in points):
        raise InputFileError(
            f"{name} has the {chosen.across}s {listed(points)}; pick one with {chosen.across}="
        )
    column = 1 if point is None else points.index(str(point)) + 1
    if chosen.across == "year" or chosen.is_by_attained_age:
        return Rates(chosen, table, column, power, 0)
    if not re.fullmatch("[0-9]{1,3}", points[column - 1]):
        raise InputFileError(f"{name} has the duration {shown(points[column - 1])}, not a number")
    return Rates(chosen, table, column, power, int(points[column - 1]) - ("0" not in points))
