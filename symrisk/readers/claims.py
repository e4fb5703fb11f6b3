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

    The file is CSV, TSV, a whitespace table or .xlsx, with a loss a row; decimals are read exactly.
    A Series, a frame or a mapping of columns may stand for the path.
    ``column`` and ``sheet`` take a name or a position from 1, and ``decimal`` is ``"."`` or
    ``","``. They are needed only where the file leaves a doubt; see docs/files.md.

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
