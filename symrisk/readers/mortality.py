"""``read_mortality``: one-year death probabilities from a file."""

import warnings
from collections.abc import Mapping, Sequence

import sympy

from symrisk.algebra.calls import explained_function
from symrisk.errors import InputFileError, shown
from symrisk.frames import frame_of
from symrisk.readers import soa
from symrisk.readers.caveats import caveat
from symrisk.readers.file_columns import FileColumns
from symrisk.readers.file_text import file_bytes
from symrisk.readers.grid import grid_of
from symrisk.readers.life_table import Options, life_frame, q_and_age_columns
from symrisk.readers.sources import Source
from symrisk.readers.xtbml import is_xml, xtbml_tables
from symrisk.tabular import fields
from symrisk.tabular.columns import Columns
from symrisk.tabular.numerals import given_mark
from symrisk.tabular.vocabulary import is_blank


@explained_function
def read_mortality(
    path: Source,
    *,
    column: str | int | None = None,
    table: str | int | None = None,
    year: str | int | None = None,
    sex: str | None = None,
    duration: str | int | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Mapping[int, sympy.Rational]:
    """By age x, the exact probability q(x) of dying before the age x + 1.

    An option is needed only where the file leaves a choice; see docs/files.md.

    Args:
        path: A text table or .xlsx with ages and q, or with one column of q from age 0; a table of
            the Society of Actuaries (XTbML or CSV) or of the Human Mortality Database; or a frame,
            a mapping of columns or a Series indexed by age.
        column: The column of q, by name or position from 1.
        table: A table of an SOA file, as ``"select"``, ``"ultimate"`` or a position.
        year: The calendar year, where the file has several.
        sex: ``"male"`` or ``"female"``.
        duration: A policy year of a select table, whose q are then by attained age.
        decimal: The decimal mark, ``"."`` or ``","``.
        sheet: The sheet of a workbook, by name or position from 1.

    Returns:
        A mapping from ages to SymPy fractions.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.csv")
    ...     _ = path.write_text("age,male,female\\n40,0.002,0.001\\n41,0.0025,0.00125\\n")
    ...     sr.read_mortality(path, sex="female")
    {40: 1/1000, 41: 1/800}
    """
    # Each step takes out the options that it uses, so that none is ignored in silence.
    options: Options = {"year": year, "sex": sex, "duration": duration, "sheet": sheet}
    source = _tables_or_columns(path, decimal, options)
    age_column: int | None = 0
    if isinstance(source, Columns):
        options["table"] = table
        rows, power, elapsed = source, 0, 0
        q_column, age_column = q_and_age_columns(rows, column, options)
        kind, description = "", rows.labels[q_column]
    else:
        options["column"] = column
        chosen, rows, q_column, power, elapsed = soa.chosen_rates(source, table, options)
        kind, description = chosen.kind, chosen.description
    for option, value in options.items():
        if value is not None:
            raise InputFileError(
                f"{rows.name} offers no choice of {option}; leave out {option}={shown(value)}"
            )
    # A frame or a table of the SOA has a place for every age, whether it has a value or not.
    has_gaps = not isinstance(source, FileColumns)
    rates = _rates(rows, age_column, q_column, power, has_gaps)
    if doubt := caveat(kind, description, rows.notes, list(rates)):
        warnings.warn(f"{rows.name} {doubt}", stacklevel=3)
    return {age + elapsed: q for age, q in rates.items()}


def _tables_or_columns(
    path: Source, decimal: str | None, options: Options
) -> list[soa.SoaTable] | Columns:
    if (frame := frame_of(path)) is not None:
        return life_frame(frame, decimal)
    name, data = file_bytes(path)
    if is_xml(data):
        return xtbml_tables(name, data, given_mark(decimal))
    grid = grid_of(name, data, decimal=decimal, sheet=options.pop("sheet"))
    return soa.exported_tables(grid) or FileColumns(grid)


def _rates(
    rows: Columns, age_column: int | None, q_column: int, power: int, has_gaps: bool
) -> dict[int, sympy.Rational]:
    """A column may start late or end early. Rows without q still need an age: one that has lost a
    cell looks just like them."""
    ages: Sequence[int] = range(len(rows.numbers))
    if age_column is not None:
        ages = fields.ages(rows, age_column)
    elif len(ages) > fields.OLDEST_AGE + 1:
        raise InputFileError(f"{rows.name} has no column of ages, and too many rows for one an age")
    filled = [i for i, cell in enumerate(rows.cells(q_column)) if not is_blank(cell)]
    if not filled:
        raise InputFileError(f"{rows.name} has no q for that choice")
    if age_column is None and rows.width == 1 and not has_gaps:
        filled = list(ages)
    elif not has_gaps:
        youngest, oldest = min(ages[i] for i in filled), max(ages[i] for i in filled)
        filled = [i for i, age in enumerate(ages) if youngest <= age <= oldest]
    rows.keep(filled)
    ages = [ages[i] for i in filled]
    rates: dict[int, sympy.Rational] = {}
    for index, q in enumerate(fields.probabilities(rows, q_column, power)):
        if ages[index] in rates:
            first = rows.numbers[ages.index(ages[index])]
            raise rows.error(index, age_column, f"the age {ages[index]} is in row {first} too")
        rates[ages[index]] = q
    return dict(sorted(rates.items()))
