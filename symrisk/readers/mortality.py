"""``read_mortality``: one-year death probabilities from a file."""

from collections.abc import Mapping, Sequence

import sympy

from symrisk.errors import InputFileError, shown
from symrisk.readers import fields, soa
from symrisk.readers.columns import Columns
from symrisk.readers.file_text import FilePath, file_bytes
from symrisk.readers.grid import grid_of
from symrisk.readers.life_table import Options, q_and_age_columns
from symrisk.readers.numerals import given_mark
from symrisk.readers.xtbml import is_xml, xtbml_tables


def read_mortality(
    path: FilePath,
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

    The file is a text table or .xlsx with ages and q, one column of q from age 0, a table of the
    Society of Actuaries (XTbML or CSV), or one of the Human Mortality Database. Where it holds
    several, ``table``, ``year``, ``sex`` and ``column`` pick one. ``duration`` picks a policy year
    of a select table, whose q are then by attained age. See docs/files.md.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.csv")
    ...     _ = path.write_text("age,male,female\\n40,0.002,0.001\\n41,0.0025,0.00125\\n")
    ...     sr.read_mortality(path, sex="female")
    {40: 1/1000, 41: 1/800}
    """
    name, data = file_bytes(path)
    # Each step takes out the options that it uses, so that none is ignored in silence.
    options: Options = {"year": year, "sex": sex, "duration": duration}
    if is_xml(data):
        tables, options["sheet"] = xtbml_tables(name, data, given_mark(decimal)), sheet
    else:
        grid = grid_of(name, data, decimal=decimal, sheet=sheet)
        tables = soa.exported_tables(grid)
    age_column: int | None = 0
    if tables:
        options["column"] = column
        rows, q_column, power, elapsed = soa.chosen_rates(name, tables, table, options)
    else:
        options["table"] = table
        rows, power, elapsed = Columns(grid), 0, 0
        q_column, age_column = q_and_age_columns(rows, column, options)
    for option, value in options.items():
        if value is not None:
            raise InputFileError(
                f"{name} offers no choice of {option}; leave out {option}={shown(value)}"
            )
    if not rows.rows:
        raise InputFileError(f"{name} has no q for that choice")
    ages: Sequence[int] = range(len(rows.rows))
    if age_column is not None:
        ages = fields.ages(rows, age_column)
    elif ages[-1] > fields.OLDEST_AGE:
        raise InputFileError(f"{name} has no column of ages, and too many rows for one an age")
    rates: dict[int, sympy.Rational] = {}
    for index, q in enumerate(fields.probabilities(rows, q_column, power)):
        if ages[index] + elapsed in rates:
            first = rows.numbers[ages.index(ages[index])]
            raise rows.error(index, age_column, f"the age {ages[index]} is in row {first} too")
        rates[ages[index] + elapsed] = q
    return dict(sorted(rates.items()))
