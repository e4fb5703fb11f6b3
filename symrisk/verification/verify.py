"""``verify``: another program's numbers beside ours, with a verdict that is certain."""

import math
from contextlib import suppress
from dataclasses import replace

import sympy

from symrisk.algebra.calls import explained_function
from symrisk.errors import LimitError, ParameterError, PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import Goal, aiming_at, outcome, working_precision
from symrisk.precision.exact import Number, nonnegative
from symrisk.precision.progress import Progress
from symrisk.precision.refine import BITS_PER_DIGIT, Computation, bits_for
from symrisk.precision.rounding import to_float
from symrisk.verification import candidate as candidates
from symrisk.verification.candidate import Answer, At, binary_value, is_float
from symrisk.verification.reference import Point, Reference, reference_of
from symrisk.verification.report import PRINTED, Verification, VerificationRow

_GUARD_BITS = (0, 100, 600, 4_000)
_SHOWN_DIGITS = 17
_FEWEST_ROUNDED = 6  # a point with fewer digits is meant exactly


class _Judge:
    def __init__(self, rtol: sympy.Expr, atol: sympy.Expr, is_probability: bool) -> None:
        self._tolerances, self._is_probability = (rtol, atol), is_probability
        self.proved = True

    def _enclosure(self, compute: Computation, bits: int, enough: int) -> tuple[Value, bool]:
        """The best to be had, and whether more would cost much."""
        for _ in range(2):
            try:
                found = outcome(compute, Goal(bits, enough))
            except PrecisionError as error:
                if not error.digits:
                    break
                enough = min(bits_for(error.digits), enough - 8, 24)
            except LimitError:
                break
            else:
                self.proved &= not found.is_estimated
                return balls.real_part(found.value), found.is_costly
        return balls.unknown(), True

    def row(self, point: Point, answer: Answer, compute: Computation) -> VerificationRow:
        rtol = self._tolerances[0]
        needed = 64 if rtol == 0 else max(rtol.q.bit_length() - rtol.p.bit_length(), 0) + 10
        for attempt, guard in enumerate(_GUARD_BITS):
            bits = max(needed, 70) + guard
            with working_precision(bits + 58):
                reference, is_costly = self._enclosure(compute, bits, needed + 10 * attempt)
                row = self._compared(point, answer, reference)
                reached = balls.accurate_bits(reference)
            is_sharp = reached >= min(bits, row.digits * BITS_PER_DIGIT + 8)
            if row.status != "undecided" and (is_costly or (is_sharp and reached > 60)):
                break
            if is_costly and reached < needed - 8:
                break
        return row

    def _compared(self, point: Point, answer: Answer, exact: Value) -> VerificationRow:
        reference = balls.as_ball(exact)
        known = min(int(balls.accurate_bits(exact) / BITS_PER_DIGIT) - 2, _SHOWN_DIGITS)
        shown = to_float(reference.mid, known) if known > 0 else None
        row = VerificationRow(
            point, answer.given, shown, math.inf, math.inf, 0.0, "fail", answer.problem
        )
        if answer.number is None:
            return row
        value, rtol, atol = map(balls.number, (answer.number, *self._tolerances))
        error = abs(value - exact)
        margin = atol + balls.rational(answer.allowance) + rtol * abs(exact) - error
        status = "pass" if margin >= 0 else "fail" if margin < 0 else "undecided"
        note = "the reference cannot reach the tolerance" * (status == "undecided")
        if status == "pass" and not margin - balls.rational(answer.allowance) >= 0:
            note = PRINTED
        if self._is_probability and not 0 <= value <= 1:
            note = "negative probability" if value < 0 else "probability above 1"
        elif value == 0 and status == "fail":
            note = "underflow to 0"
        row = replace(row, status=status, note=note)
        if error == 0:
            return replace(row, relative_error=0.0, ulps=0.0, digits=math.inf)
        if not abs(reference) > 0:
            return row
        error = balls.as_ball(error).abs_upper()
        ratio, exponent = error / abs(reference).lower(), float(abs(reference).log()) / math.log(2)
        spacing = RealBall((1, max(math.floor(exponent + 1e-15), -1022) - 52))
        digits = max(0.0, -float(ratio.log()) / math.log(10))
        return replace(row, relative_error=float(ratio), ulps=float(error / spacing), digits=digits)


def _with_rounded_point(
    judge: _Judge, target: Reference, row: VerificationRow, answer: Answer
) -> VerificationRow:
    """A failure that the rounding of a printed point explains. It passes only with the 15 digits
    that R and spreadsheets write: a shorter point may well be meant exactly."""
    roundings = list(map(candidates.rounding_of_point, row.point))
    if (
        row.status != "fail"
        or answer.number is None
        or all(digits < _FEWEST_ROUNDED for _, digits in roundings)
    ):
        return row
    point = tuple(binary_value(value, "a point") for value in row.point)
    allowance = answer.allowance
    with working_precision(192), aiming_at(90, 60), suppress(PrecisionError):
        here = balls.as_ball(target.computation(point)())
        for i, (half, digits) in enumerate(roundings):
            if digits >= _FEWEST_ROUNDED:
                moved = target.computation((*point[:i], point[i] + half, *point[i + 1 :]))()
                change = balls.exact_value(abs(moved - here).mid())
                allowance += balls.as_rational(change)
    wider = judge.row(row.point, answer._replace(allowance=allowance), target.computation(point))
    if wider.ok and any(_FEWEST_ROUNDED <= digits < 15 for _, digits in roundings):
        return replace(row, note="the point may be rounded; write it with 17 digits")
    return wider


def _with_tail_notes(rows: list[VerificationRow], is_probability: bool) -> list[VerificationRow]:
    """Name the failures that are small values with the absolute error of large ones."""
    largest = max([abs(row.reference or 0) for row in rows] + [int(is_probability)])

    def is_lost(row: VerificationRow) -> bool:
        size = abs(row.reference or 0)
        is_small = 0 < size < largest / 1000 and math.isfinite(row.relative_error)
        is_like_head = is_small and row.relative_error * size < 1e-13 * largest
        return bool(is_like_head and row.status == "fail" and row.relative_error > 100 * usual)

    # A constant relative bias is no loss in the tail.
    head = [row for row in rows if abs(row.reference or 0) >= largest / 1000]
    usual = min((row.relative_error for row in head), default=0)
    note = "digits lost in the tail"
    return [replace(row, note=row.note or note) if is_lost(row) else row for row in rows]


@explained_function
def verify(
    candidate: object, reference: object, *, at: At = None, rtol: Number = 1e-12, atol: Number = 0
) -> Verification:
    """Whether ``abs(candidate - reference) <= atol + rtol*abs(reference)`` at each point.

    Args:
        candidate: A function, vectorised or not, or its values. Values in strings are allowed the
            rounding of their last digit.
        reference: A ``Solution``, or the ``pmf``, ``pdf``, ``cdf`` or ``sf`` of a distribution.
        at: Numbers, or tuples for several variables; by default they run from 0 far into the tail.
            A float counts with its exact binary value.
        rtol: The relative tolerance.
        atol: The absolute tolerance.

    Returns:
        A ``Verification``, which is true if every point passes.

    >>> import math
    >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    >>> sr.verify(lambda u: math.exp(-u / 2) / 2, psi).ok
    True
    >>> sr.verify(lambda u: 1 - (1 - math.exp(-u / 2) / 2), psi, at=[1, 50]).worst.note
    'digits lost in the tail'
    """
    target = reference_of(reference)
    candidate, at = candidates.separated(candidate, at, target.variables)
    tolerances = nonnegative(rtol, "rtol"), nonnegative(atol, "atol")
    if not all(tolerance.is_Rational for tolerance in tolerances):
        raise ParameterError(f"rtol and atol must be plain numbers, got {rtol} and {atol}")
    if at is None and target.variables and not callable(candidate):
        raise ParameterError("a sequence of values needs at=, the points that they belong to")
    points = target.telling_points() if at is None else candidates.points_of(at, target.variables)
    if callable(candidate):
        points = [tuple(map(candidates.as_argument, point)) for point in points]

    def meant(value: Number, name: str) -> sympy.Expr:
        number = binary_value(value, name)
        return target.meant(number) if is_float(value) else number

    computations = [target.computation(tuple(map(meant, p, target.variables))) for p in points]
    if callable(candidate):
        answers = candidates.called(candidate, points)
    else:
        answers = candidates.listed(candidate, len(points))
    judge, rows = _Judge(*tolerances, target.is_probability), []
    with Progress("verifying", len(points)) as progress:
        for case in zip(points, answers, computations, strict=True):
            rows.append(_with_rounded_point(judge, target, judge.row(*case), case[1]))
            progress.update(len(rows))
    rows = _with_tail_notes(rows, target.is_probability)
    relative, absolute = map(float, tolerances)
    return Verification(
        target.name, target.variables, tuple(rows), relative, absolute, judge.proved
    )
