"""The result of a verification."""

import math
from collections import Counter
from dataclasses import dataclass
from typing import Any

import sympy

from symrisk.algebra.described import Sharing
from symrisk.frames import with_proved
from symrisk.precision.exact import Number
from symrisk.precision.summary import Summarised, Summary
from symrisk.results.table import as_frame

PRINTED = "passes only within its printed digits"
_MOST_PRINTED_ROWS = 40


@dataclass(frozen=True)
class VerificationRow(Sharing):
    """One point. Where the reference has few digits, the errors are upper bounds.

    Args:
        point: The value of each variable.
        value: What the candidate gave.
        reference: The right value, if it could be had.
        relative_error: The error as a share of the reference.
        ulps: The error in spacings of doubles.
        digits: Minus the decimal logarithm of the relative error.
        status: ``"pass"``, ``"fail"`` or ``"undecided"``.
        note: What went wrong, in words.

    >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    >>> row = sr.verify([0.0], psi, at=[2000]).rows[0]
    >>> row.status, row.digits, row.note
    ('fail', 0.0, 'underflow to 0')
    """

    _shared = "cells"
    point: tuple[Number, ...]
    value: Any
    reference: sympy.Float | None
    relative_error: float
    ulps: float
    digits: float
    status: str
    note: str

    @property
    def ok(self) -> bool:
        """Whether the point is known to pass.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> [row.ok for row in sr.verify([0.5, 0.3], psi, at=[0, 1]).rows]
        [True, False]
        """
        return self.status == "pass"

    def cells(self) -> list[str]:
        numbers = f"{self.digits:.1f}", f"{self.relative_error:.1e}", f"{self.ulps:.3g}"
        values = ("" if value is None else str(value) for value in (self.value, self.reference))
        texts = [*map(str, self.point), *values, *numbers, self.status, self.note]
        return [" ".join(text.split()) for text in texts]


@dataclass(frozen=True, repr=False)
class Verification(Sharing, Summarised):
    """A report with one row a point. It is true if ``ok``: every point is known to pass.

    Args:
        name: Of the quantity.
        variables: The names of its variables.
        rows: A ``VerificationRow`` for each point.
        rtol: The relative tolerance.
        atol: The absolute tolerance.
        proved: False where the reference's own digits are estimated.

    >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    >>> report = sr.verify([0.5, 0.30326], psi, at=[0, 1])
    >>> report.ok, round(report.digits, 1), report.worst.point
    (False, 4.8, (1,))
    """

    _shared = "header"
    name: str
    variables: tuple[str, ...]
    rows: tuple[VerificationRow, ...]
    rtol: float
    atol: float
    proved: bool

    @property
    def ok(self) -> bool:
        """Whether every point is known to pass.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> sr.verify([0.5, 0.3], psi, at=[0, 1]).ok
        False
        """
        return all(row.ok for row in self.rows)

    def __bool__(self) -> bool:
        return self.ok

    @property
    def status(self) -> str:
        """That of the worst row.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> sr.verify([0.5, 0.3], psi, at=[0, 1]).status
        'fail'
        """
        return self.worst.status

    @property
    def digits(self) -> float:
        """The fewest correct digits.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> round(sr.verify([0.5, 0.3], psi, at=[0, 1]).digits, 1)
        2.0
        """
        return min(row.digits for row in self.rows)

    @property
    def worst(self) -> VerificationRow:
        """The largest error among failures; without any, among the undecided, or else of all.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> sr.verify([0.5, 0.3], psi, at=[0, 1]).worst.point
        (1,)
        """
        return max(self.rows, key=_badness)

    def to_frame(self, library: str | None = None) -> Any:
        """The rows as a data frame, with floats for numbers.

        Args:
            library: ``"pandas"`` or ``"polars"``; by default the first of them that is installed.

        Returns:
            The frame. One of pandas has ``attrs["proved"]``, a list by row.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> sr.verify([0.5, 0.3], psi, at=[0, 1]).to_frame()["status"].to_list()
        ['pass', 'fail']
        """

        def number(value: Number) -> float:
            try:
                return float(str(value) if isinstance(value, sympy.Float) else value)
            except (TypeError, ValueError):
                return math.nan

        rows = self.rows
        columns: dict[str, list[float]] = {
            name: [number(row.point[i]) for row in rows] for i, name in enumerate(self.variables)
        }
        columns["candidate"] = [number(row.value) for row in rows]
        for name in ("reference", "digits", "relative_error", "ulps"):
            columns[name] = [number(getattr(row, name)) for row in rows]
        words = {name: [getattr(row, name) for row in rows] for name in ("status", "note")}
        return with_proved(as_frame(columns | words, library), [self.proved] * len(rows))

    @property
    def header(self) -> list[str]:
        measures = ["digits", "rel. error", "ulps"]
        return [*self.variables, "candidate", "reference", *measures, "status", "note"]

    def _summary_(self) -> Summary:
        worst = set(map(id, sorted(self.rows, key=_badness)[-_MOST_PRINTED_ROWS:]))
        rows = [row.cells() for row in self.rows if id(row) in worst]
        return Summary([self.header, *rows], "", *self._verdict())

    def _verdict(self) -> list[str]:
        counts = Counter(row.status for row in self.rows)
        tally = ", ".join(f"{counts[s]} {s}" for s in ("pass", "fail", "undecided") if counts[s])
        place = ", ".join(map("{} = {}".format, self.variables, self.worst.point))
        lines = [
            f"{self.name}: {self.status.upper()} ({tally}) "
            f"at rtol {self.rtol:g}, atol {self.atol:g}",
            f"worst: {self.worst.digits:.1f} correct digits" + f" at {place}" * bool(place),
        ]
        notes = Counter(row.note for row in self.rows if row.note).most_common(5)
        lines += [f"{note} at {count} point{'s' * (count > 1)}" for note, count in notes]
        if len(self.rows) > _MOST_PRINTED_ROWS:
            lines.append(f"the worst {_MOST_PRINTED_ROWS} points are shown; .rows has all")
        return lines + ["the reference's digits are estimated, not proved"] * (not self.proved)

    def __repr__(self) -> str:
        return str(self)


def _badness(row: VerificationRow) -> tuple[int, float]:
    error = row.relative_error
    return ("pass", "undecided", "fail").index(row.status), error if error >= 0 else float("inf")
