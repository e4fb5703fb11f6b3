"""What to draw of a law."""

from typing import NamedTuple

import numpy as np

from symrisk.aggregate.base import Span
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.base import ClaimLaw, Law
from symrisk.precision.doubles import Array

_FEW_ATOMS, _MOST_COUNTS = 100, 5_000
_BODY, _TAIL, _FAR_TAIL = 0.95, 0.999, 1 - 1e-6


class Curve(NamedTuple):
    side: str
    points: Array
    values: Array
    has_steps: bool


def _usual_span(law: Law, side: str, is_logarithmic: bool) -> Span:
    start, body, tail, far, end = law.quantile([0.001, _BODY, _TAIL, _FAR_TAIL, 1])
    # A heavy tail would squeeze the body against the axis.
    high = far if is_logarithmic and side == "sf" else min(tail, 2.5 * body) or tail
    high = (end if end <= 1.5 * high else high) or 1.0
    low = start if high / 2 < start < high else 0.0
    return low, high + (high - low) / 25


def law_curve(
    law: Law, side: str | None, span: Span | None, count: int, is_logarithmic: bool
) -> Curve:
    """By default its density or its masses; its cdf where it has both, or very many masses."""
    atoms, pieces = law.parts() if isinstance(law, ClaimLaw) else (None, ())
    if side is None:
        has_masses = hasattr(law, "pmf") and len(atoms or ()) <= _FEW_ATOMS
        side = "pmf" if has_masses else "pdf" if not atoms else "sf" if is_logarithmic else "cdf"
    low, high = span or _usual_span(law, side, is_logarithmic)
    if atoms is None:
        jumps = np.unique(np.linspace(max(low, 0), high, _MOST_COUNTS).round())
    else:
        jumps = DOUBLES.vector(atoms)
    if span is not None or side != "pmf":
        jumps = jumps[(low <= jumps) & (jumps <= high)]
    points = np.sort(jumps)
    if side != "pmf":
        even = low + (high - low) * np.linspace(0, 1, count) ** 2
        points = np.unique(
            np.r_[even, jumps, np.nextafter(jumps[jumps > low], 0)]
            if pieces
            else np.r_[low, jumps, high]
        )
    values = getattr(law, side)(points)
    if np.isinf(values).any():  # a pole would flatten the rest
        values[abs(points - points[np.isinf(values)][0]) < (high - low) / 100] = np.nan
    return Curve(
        side, points, np.where(np.isfinite(values), values, np.nan), not pieces and side != "pmf"
    )
