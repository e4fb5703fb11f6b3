"""All approximations of the ruin probability that apply, beside its exact value."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import sympy

from symrisk.algebra.described import Sharing
from symrisk.errors import ParameterError, PrecisionError, UnsupportedError
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.refine import Computation, bits_for
from symrisk.precision.rounding import to_float, with_digits
from symrisk.precision.summary import Summarised, Summary
from symrisk.results.solution import Solution
from symrisk.results.table import Table, cell_text
from symrisk.ruin.approximations.fits import FITS, RuinApproximation
from symrisk.ruin.approximations.renewal import TOLERATED_ERROR
from symrisk.surplus.process import Surplus

_ERROR_DIGITS = 3


class ComparisonRow(NamedTuple):
    """One method's value at one capital.

    Args:
        u: The capital.
        method: The name of an approximation, or ``"exact"``.
        value: Its ruin probability.
        relative_error: ``value/exact - 1``; 0 where that is too small to show in the digits asked
            for.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> model.compare_approximations(0).rows[0]
    ComparisonRow(u=0, method='exact', value=0.500000, relative_error=0)
    """

    u: sympy.Expr
    method: str
    value: sympy.Expr
    relative_error: sympy.Expr


def _relative_error(ours: Computation, exact: Computation, digits: int) -> sympy.Expr:
    def ratio() -> balls.Value:
        return ours() / exact()

    # Equal values would raise the precision without end, so a bound comes first.
    with working_precision(bits_for(digits) + 64), aiming_at(bits_for(digits) + 2):
        if not abs(ratio() - 1) > balls.rational(10) ** -digits:
            return sympy.S.Zero
    return with_digits(partial(to_float, lambda: ratio() - 1), None, _ERROR_DIGITS)


class Comparison(Sharing, Summarised):
    """A table of ``rows``; ``left_out`` says why each other approximation does not apply.

    Args:
        model: The model, whose ``compare_approximations`` builds this.
        capitals: The capitals at which to compare.
        digits: Of the values; without it, up to 15.

    >>> model = sr.CramerLundberg(sr.Lomax(shape=2, scale=1), premium=1.1)
    >>> "kremer" in model.compare_approximations(100).left_out
    True
    """

    _shared = "proved remarks"

    def __init__(self, model: Surplus, capitals: list[sympy.Expr], digits: int | None) -> None:
        self.exact = Solution(model.probability(False))
        self.left_out: dict[str, str] = {}
        methods = {}
        if model.ruin_is_certain:
            self.left_out["approximations"] = "ruin is certain"
        for name in () if model.ruin_is_certain else FITS:
            try:
                methods[name] = Solution(RuinApproximation(model=model, kind=name))
            except (ParameterError, UnsupportedError) as error:
                self.left_out[name] = str(error).partition(";")[0]
        self.rows: list[ComparisonRow] = []
        self.proved: list[bool] = []
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", ".* is only good for")  # the table shows it
            for u in capitals:
                (exact,) = self.exact.digits_at([(u,)], digits)
                self.rows.append(ComparisonRow(u, "exact", exact.value, sympy.S.Zero))
                self.proved.append(exact.proved)
                for name, method in methods.items():
                    try:
                        pair = method.computation((u,)), self.exact.computation((u,))
                        (ours,) = method.digits_at([(u,)], digits)
                        row = ours.value, _relative_error(*pair, min(ours.count, exact.count))
                    except PrecisionError as error:
                        self.left_out[f"{name} at {u}"] = str(error)
                    else:
                        self.rows.append(ComparisonRow(u, name, *row))
                        self.proved.append(ours.proved and exact.proved)

    def to_frame(self, library: str | None = None) -> Any:
        """The rows as a data frame, with floats for numbers.

        Args:
            library: ``"pandas"`` or ``"polars"``; by default the first of them that is installed.

        Returns:
            A frame with the fields of ``ComparisonRow`` as its columns.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> list(model.compare_approximations(0).to_frame().columns)
        ['u', 'method', 'value', 'relative_error']
        """
        return Table(ComparisonRow._fields, self.rows, self.proved).to_frame(library)

    def remarks(self) -> list[str]:
        astray = (
            f"{name} at {u} is outside its range: it is only good for a small capital"
            for u, name, _, error in self.rows
            if name in ("seal", "kremer") and abs(error) > TOLERATED_ERROR
        )
        pairs = zip(self.rows, self.proved, strict=True)
        estimated = dict.fromkeys(row.method for row, proved in pairs if not proved)
        which = "all" if "exact" in estimated else ", ".join(estimated)
        doubt = [f"estimated, not proved: {which}"] if which else []
        return [*astray, *doubt, *(f"without {name}: {why}" for name, why in self.left_out.items())]

    def __repr__(self) -> str:
        return str(self)

    def _summary_(self) -> Summary:
        cells = [["u", "method", "value", "relative error"]]
        cells += [[cell_text(u), *map(str, rest)] for u, *rest in self.rows]
        return Summary(cells, *self.remarks())
