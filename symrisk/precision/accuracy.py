"""The limit on the digits of whatever is computed from a law that is known only roughly."""

import math
from collections.abc import Iterable
from typing import NamedTuple

from symrisk.precision import balls
from symrisk.precision.balls import Value
from symrisk.precision.context import goal, unproved
from symrisk.precision.refine import BITS_PER_DIGIT, Computation, out_of_reach

_ROUNDING_BITS = 7


class Accuracy(NamedTuple):
    digits: float
    floor: float
    """The absolute error, which is about the mass that the law's table leaves out."""
    cause: str


def worst(accuracies: Iterable[Accuracy | None]) -> Accuracy | None:
    given = [accuracy for accuracy in accuracies if accuracy is not None]
    return min(given)._replace(floor=max(each.floor for each in given)) if given else None


def within(accuracy: Accuracy | None, compute: Computation) -> Computation:
    """The computation, which then refuses a goal beyond that accuracy."""
    if accuracy is None:
        return compute

    def require(bits: float) -> None:
        if goal().enough > bits + _ROUNDING_BITS:
            raise out_of_reach(bits + _ROUNDING_BITS - 1, accuracy.cause)

    def limited() -> Value:
        require(accuracy.digits * BITS_PER_DIGIT)
        value = compute()
        size = abs(balls.as_ball(value)).upper()
        if accuracy.floor and not balls.is_exact(value) and size > 0 and size.is_finite():
            require(float(size.log()) / math.log(2) - math.log2(accuracy.floor))
        return unproved(value)

    return limited
