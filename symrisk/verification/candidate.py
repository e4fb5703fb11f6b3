"""The points of a verification, and what a candidate gives there."""

import math
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal, InvalidOperation
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import sympy

from symrisk.errors import ParameterError, SymriskError, shown
from symrisk.frames import Frame, frame_of
from symrisk.precision.exact import Number, as_list, exact, exact_argument
from symrisk.tabular.vocabulary import words
from symrisk.verification.reference import Point

At: TypeAlias = Number | Iterable[Number | Point] | Mapping[str, Iterable[Number]]
"""A point, several of them, or their columns by the variables' names, also in a frame."""
Function = Callable[..., Any]
_NOT_FINITE = {"nan": "NaN", "inf": "infinite", "infinity": "infinite"}


class Answer(NamedTuple):
    """``number`` is None where there is a ``problem``. ``allowance`` is for printed digits."""

    given: object
    number: sympy.Expr | None
    problem: str = ""
    allowance: sympy.Expr = sympy.S.Zero


def is_float(value: object) -> bool:
    return isinstance(value, float | np.floating)


def binary_value(value: Number, name: str) -> sympy.Expr:
    if is_float(value) and np.isfinite(value):
        return sympy.Rational(*value.as_integer_ratio())
    if isinstance(value, sympy.Float):
        return sympy.Rational(value)
    number = exact(value, name) if isinstance(value, str) else exact_argument(value, name)
    if number.free_symbols:
        raise ParameterError(f"{name} must be a number, got {shown(number)}")
    return number


def _is_sequence(value: object) -> bool:
    is_scalar = isinstance(value, str) or getattr(value, "ndim", 1) == 0
    return isinstance(value, Iterable) and not is_scalar


def _named_columns(frame: Frame, variables: tuple[str, ...]) -> list[np.ndarray] | None:
    """The columns, or else levels of the index, that are named like the variables."""
    found = []
    for name in variables:
        named = [c for c in frame.columns if words(c.name) == words(name)]
        named = [c for c in named if c.name == name] or named
        found.append(named or [level for level in frame.index if words(level.name) == words(name)])
    return [named[0].values for named in found] if {len(n) for n in found} == {1} else None


def _frame_points(frame: Frame, variables: tuple[str, ...]) -> list[Number | Point]:
    if frame.is_series:
        return frame.columns[0].values.tolist()
    columns = _named_columns(frame, variables)
    if columns is None and (len(variables) == len(frame.columns) == 1 or not frame.is_named):
        columns = [column.values for column in frame.columns]
    if columns is None:
        raise ParameterError(
            f"at needs one column for each of {list(variables)}, got {shown(frame.names, 200)}"
        )
    return list(zip(*(values.tolist() for values in columns), strict=True))


def separated(candidate: object, at: At, variables: tuple[str, ...]) -> tuple[object, At]:
    """The values and the points, where the candidate is a frame or a Series that names both."""
    frame = frame_of(candidate)
    points = None if frame is None else _named_columns(frame, variables)
    if frame is None or points is None or (at is not None and at is not candidate):
        return candidate, at
    others = [c for c in frame.columns if all(c.values is not values for values in points)]
    values = Frame(others, []).only_column("the candidate, apart from its points,")
    return values, dict(zip(variables, points, strict=True))


def points_of(at: At, variables: tuple[str, ...]) -> list[Point]:
    """From a number, a sequence of numbers or of tuples, or columns by the variables' names."""
    if isinstance(at, Mapping):
        columns = {str(name): np.array(column, dtype=object) for name, column in at.items()}
        if set(columns) != set(variables):
            raise ParameterError(f"at needs the keys {list(variables)}, got {list(columns)}")
        try:
            arrays = np.broadcast_arrays(*(columns[name] for name in variables))
        except ValueError:
            raise ParameterError("the columns of at differ in length") from None
        at = list(zip(*(array.ravel() for array in arrays), strict=True))
    elif (frame := frame_of(at)) is not None:
        at = _frame_points(frame, variables)
    items = list(at) if _is_sequence(at) else [at]
    points = [tuple(item) if _is_sequence(item) else (item,) for item in items]
    if not points:
        raise ParameterError("at is empty, so there is nothing to verify")
    for point in points:
        if len(point) != len(variables):
            raise ParameterError(f"each point must be ({', '.join(variables)}), got {shown(point)}")
    return points


def as_argument(value: Number) -> Number:
    """What a candidate receives: a float, unless it is an integer or has its own precision."""
    if isinstance(value, int | float | np.number) or type(value).__name__ == "mpf":
        return value
    return float(exact(value, "a point"))


def _answer(value: object) -> Answer:
    if value is np.ma.masked:
        return Answer(value, None, "masked")
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.ravel()[0]
    elif isinstance(value, list) and len(value) == 1:
        value = value[0]
    if isinstance(value, complex | np.complexfloating) and value.imag == 0:
        value = value.real
    with suppress(ValueError):  # Python refuses to print very long integers
        if problem := _NOT_FINITE.get(str(value).lower().lstrip("+-")):
            return Answer(value, None, problem)
    try:
        return Answer(value, binary_value(value, "a value"))
    except SymriskError:
        return Answer(value, None, "not a real number")


def _on_arrays(candidate: Function, points: list[Point]) -> list[Answer] | None:
    with suppress(Exception), warnings.catch_warnings():
        warnings.simplefilter("error", DeprecationWarning)  # an array was used as a scalar
        values = candidate(*(np.array(column) for column in zip(*points, strict=True)))
        if np.shape(values) == (len(points),):
            return list(map(_answer, values))
    return None


def _at_point(candidate: Function, point: Point) -> Answer:
    try:
        return _answer(candidate(*point))
    except Exception as error:
        return Answer(None, None, shown(f"{type(error).__name__}: {error}", 200)[1:-1])


def called(candidate: Function, points: list[Point]) -> list[Answer]:
    """With whole arrays if it takes them. Integers go one by one first: NumPy's would overflow."""
    has_integers = all(any(isinstance(value, int) for value in point) for point in points)
    if not has_integers and (answers := _on_arrays(candidate, points)):
        return answers
    answers = [_at_point(candidate, point) for point in points]
    if has_integers and any(answer.number is None for answer in answers):
        return _on_arrays(candidate, points) or answers
    return answers


def rounding_of_point(value: object) -> tuple[sympy.Expr, int]:
    """Half a unit in the last digit of a printed point, and the number of its digits."""
    number = _decimal(value)
    if number is None:
        return sympy.S.Zero, 0
    return sympy.Integer(10) ** number.as_tuple().exponent / 2, len(number.as_tuple().digits)


def _decimal(text: object) -> Decimal | None:
    with suppress(InvalidOperation):
        if isinstance(text, str) and Decimal(text).is_finite():
            return Decimal(text)
    return None


def _allowances(texts: Sequence[object]) -> list[sympy.Expr]:
    """Half a unit in the last place to which each was printed.

    Programs drop trailing zeros, so the longest numbers of the column tell that place: 0.5 beside
    0.1234567 is 0.5000000.
    """
    numbers = [(_decimal(text), "e" in str(text).lower()) for text in texts]
    shapes = [(x.as_tuple(), scientific) for x, scientific in numbers if x is not None]
    most = max((len(shape.digits) for shape, _ in shapes), default=0)
    in_powers = max((len(shape.digits) for shape, kind in shapes if kind), default=0)
    # A spreadsheet's cells have a fixed width, which leaves 6 digits beside an exponent.
    longest = {False: most, True: most if most > 11 else max(in_powers, min(most, 6))}
    finest = min((int(shape.exponent) for shape, kind in shapes if not kind), default=0)
    if in_powers and finest > -3:
        finest = -(10**5)  # these few decimals are no fixed format
    places: list[float] = []
    for x, scientific in numbers:
        if x is None or (not scientific and finest == 0):
            places.append(-math.inf)
        elif x == 0:
            places.append(finest if x.as_tuple().exponent == finest < -1 else -math.inf)
        else:
            place = x.adjusted() + 1 - longest[scientific]
            places.append(place if scientific else max(place, finest))
    return [sympy.Integer(10) ** int(p) / 2 if abs(p) < 10**5 else sympy.S.Zero for p in places]


def listed(candidate: object, count: int) -> list[Answer]:
    if (frame := frame_of(candidate)) is not None:
        candidate = frame.only_column("the candidate")
    values = as_list(candidate, "the candidate") if _is_sequence(candidate) else [candidate]
    if isinstance(candidate, np.ndarray):
        values = list(candidate.ravel())
    if len(values) != count:
        raise ParameterError(f"the candidate has {len(values)} values for {count} points")
    pairs = zip(values, _allowances(values), strict=True)
    return [_answer(value)._replace(allowance=allowance) for value, allowance in pairs]
