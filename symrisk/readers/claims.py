"""``read_claims``: observed losses from a file."""

from symrisk.laws.discrete import Empirical
from symrisk.precision.exact import exact_sum
from symrisk.readers import fields
from symrisk.readers.columns import Columns
from symrisk.readers.file_text import FilePath, file_bytes
from symrisk.readers.grid import grid_of


def read_claims(
    path: FilePath,
    *,
    column: str | int | None = None,
    decimal: str | None = None,
    sheet: str | int | None = None,
) -> Empirical:
    """The law that gives each of the n losses in a file the probability 1/n.

    The file is CSV, TSV, a whitespace table or .xlsx, with a loss a row; decimals are read exactly.
    ``column`` and ``sheet`` take a name or a position from 1, and ``decimal`` is ``"."`` or
    ``","``. They are needed only where the file leaves a doubt; see docs/files.md.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "losses.csv")
    ...     _ = path.write_text("Datum;Schaden\\n03.01.2024;1.200,50\\n09.02.2024;99,5\\n")
    ...     sr.read_claims(path).mean
    650
    """
    table = Columns(grid_of(*file_bytes(path), decimal=decimal, sheet=sheet))
    table.refuse_subtotals()
    among = [0] if table.width == 1 else fields.amount_columns(table, [])
    chosen = fields.pick(table, "column", column, among, "losses")
    losses = fields.amounts(table, chosen)
    bare = sum(map(bool, table.rows[-1])) == 1 < sum(map(bool, table.rows[0]))
    if bare and len(losses) > 2 and exact_sum(losses[:-1]) == losses[-1]:
        raise table.error(-1, chosen, "this is the sum of the rows above; label it 'Total'")
    return Empirical(losses)
