"""Checks that several laws make of their parameters."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.closed_form import rounded
from symrisk.errors import ParameterError, shown
from symrisk.frames import frame_of
from symrisk.precision.exact import Number, as_list, exact_sum, nonnegative, positive
from symrisk.precision.refine import possible_signs
from symrisk.precision.rounding import typed_text

T = TypeVar("T")
Reader = Callable[[Number, str], sympy.Expr]
Vector = tuple[sympy.Expr, ...]


def vector(values: object, name: str, read: Callable[[Number, str], T]) -> tuple[T, ...]:
    items = as_list(values, name)
    limits.require_within(len(items), limits.ORDER, f"the length of {name}")
    return tuple(read(item, f"{name}[{i}]") for i, item in enumerate(items))


def exactly_one(**arguments: object) -> str:
    """The name of the one argument that was given."""
    given = {name: value for name, value in arguments.items() if value is not None}
    if len(given) != 1:
        got = " and ".join(f"{name}={shown(value)}" for name, value in given.items())
        *names, last = arguments
        none = "neither" if len(names) == 1 else "none"
        raise ParameterError(
            f"give exactly one of {', '.join(names)} and {last}, got {got or none}"
        )
    return next(iter(given))


def rates_or_scales(rates: object, scales: object) -> Vector:
    if exactly_one(rates=rates, scales=scales) == "rates":
        return vector(rates, "rates", positive)
    return tuple(1 / scale for scale in vector(scales, "scales", positive))


def rounding_hint(excess: sympy.Expr) -> str:
    if excess.is_Rational and abs(excess) < sympy.Rational(1, 10**6):
        return "; decimals are read exactly, so give a value such as one third as '1/3'"
    return ""


def readable(number: sympy.Expr) -> str:
    """As a decimal, or beside one where it is a fraction that has none."""
    if text := typed_text(number):
        return text
    if number.is_Rational and not number.is_Integer:
        return f"{shown(number)} ({sympy.sstr(rounded(number, 20), full_prec=False)})"
    return shown(number)


def is_rounding(error: sympy.Expr, given: list[Number]) -> bool:
    """Whether a relative error in a sum of these numbers comes from their being floats."""
    kinds = {type(n) for n in given if isinstance(n, float | np.floating | sympy.Float)}
    bits = 22 if np.float32 in kinds else 51
    return bool(kinds and error.is_Rational and abs(error) * 2**bits <= len(given))


def summing_to_one(values: Sequence[sympy.Expr], given: list[Number], name: str) -> Vector:
    """The values; rescaled, if they are floats whose sum misses 1 by a rounding error."""
    total = exact_sum(values)
    if 0 in possible_signs(sympy.expand(total - 1)):
        return tuple(values)
    if is_rounding(total - 1, given):
        return tuple(value / total for value in values)
    gap = ""
    if total.is_Rational:
        gap = f", {'a missing' if total < 1 else 'an excess'} mass of {readable(abs(1 - total))}"
    raise ParameterError(
        f"{name} must sum to 1, but {shown(list(values[:20]))} sum to {readable(total)}{gap}"
        + rounding_hint(total - 1)
    )


def probabilities(values: object, name: str, read: Reader = nonnegative) -> Vector:
    given = as_list(values, name)
    return summing_to_one(vector(given, name, read), given, name)


def in_order_of(other: object, name: str, weights: object) -> object:
    """The weights, paired by label with the other argument if both have a pandas index."""
    frames = [frame for frame in map(frame_of, (weights, other)) if frame and frame.index]
    labels = [list(zip(*(level.values for level in f.index), strict=True)) for f in frames]
    if len(labels) < 2 or labels[0] == labels[1] or len(labels[0]) != len(labels[1]):
        return weights
    by_label = dict(zip(labels[0], as_list(weights, "weights"), strict=True))
    if len(by_label) < len(labels[0]) or set(by_label) != set(labels[1]):
        raise ParameterError(
            f"weights and {name} have indexes that do not match label for label; "
            "give them the same labels, or give to_numpy() to pair them by position"
        )
    return [by_label[label] for label in labels[1]]


def require_same_length(**vectors: tuple[object, ...]) -> None:
    if len({len(values) for values in vectors.values()}) > 1:
        got = " and ".join(f"{len(values)} {name}" for name, values in vectors.items())
        raise ParameterError(f"{' and '.join(vectors)} must be equally long, got {got}")
