"""``read_claims``: observed losses from a file."""

from symrisk.algebra.calls import explained_function
from symrisk.laws.discrete import Empirical
from symrisk.precision.exact import exact
from symrisk.readers.file_columns import FileColumns
from symrisk.readers.sources import Source, columns_of
from symrisk.tabular.losses import losses


@explained_function
def read_claims(
    path: Source,
    *,
    column: str | int | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Empirical:
    """The law that gives each of the n losses in a file the probability 1/n.

    Decimals are read exactly. An option is needed only where the file leaves a choice; see
    docs/files.md.

    Args:
        path: A CSV, TSV or .xlsx file or a table set with spaces, with a loss a row; or a Series, a
            frame or a mapping of columns.
        column: The column of losses, by name or position from 1.
        decimal: The decimal mark, ``"."`` or ``","``.
        sheet: The sheet of a workbook, by name or position from 1.

    Returns:
        An ``Empirical`` law.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "losses.csv")
    ...     _ = path.write_text("Datum;Schaden\\n03.01.2024;1.200,50\\n09.02.2024;99,5\\n")
    ...     sr.read_claims(path).mean
    650
    """
    table = columns_of(path, decimal, sheet)
    chosen, numbers = losses(table, column)
    law = Empirical(numbers)
    if isinstance(table, FileColumns) and len(numbers) > 2:
        bare = sum(map(bool, table.rows[-1])) == 1 < sum(map(bool, table.rows[0]))
        if bare and law.mean * len(numbers) == 2 * exact(numbers[-1], "a loss"):
            raise table.error(-1, chosen, "this is the sum of the rows above; label it 'Total'")
    return law
