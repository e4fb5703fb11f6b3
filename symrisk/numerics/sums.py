"""Long sums of a smooth function by Gregory's formula; estimated.

The sum of g(k) from a to b - 1 is the integral from a to b, plus C(a) - C(b). The correction C is
a series in the differences of g at that end, which is cut where its terms fall below the working
precision. Terms near an end are added one by one until it does.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import pairwise

from flint import arb, arb_poly

from symrisk.numerics.delays import reciprocal
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import estimated, wanted_bits, working_bits, working_precision
from symrisk.precision.progress import Progress
from symrisk.precision.refine import out_of_reach

Terms = Callable[[int, int], Sequence[Value]]
"""g(k) from the first k up to, but without, the second."""
_MOST_DIRECT_TERMS = 2**20


@lru_cache(maxsize=4)
def _coefficients(count: int, bits: int) -> list[RealBall]:
    """Those of 1/log(1 + x) - 1/x."""
    series = arb_poly([arb((-1) ** k) / (k + 1) for k in range(count + 1)])
    return list(reciprocal(series, count + 1).coeffs()[1:])


def _correction(values: Sequence[Value], tolerance: RealBall) -> RealBall | None:
    """From the values that follow an end; None if the series does not settle.

    It stops after three terms in a row within the tolerance, and takes four tolerances for the
    rest. The series is asymptotic, so that is a heuristic.
    """
    total, small = arb(0), 0
    for coefficient in _coefficients(len(values), working_bits()):
        term = coefficient * values[0]
        total, small = total + term, small + 1 if abs(term) <= tolerance else 0
        if small == 3:
            return estimated(total, 4 * tolerance)
        values = [b - a for a, b in pairwise(values)]
    return None


def smooth_sum(
    terms: Terms, integral: Callable[[int | None], Value], first: int, last: int | None
) -> Value:
    """Of nonnegative falling terms from ``first`` up to ``last``; None stands for infinity.

    ``integral`` is an antiderivative. The function may have a kink or a pole just beyond each end.
    """
    order = wanted_bits() + 16
    direct = 2 * order
    with working_precision(working_bits() + 2 * order), Progress("summing a tail") as progress:
        while direct <= _MOST_DIRECT_TERMS:
            if last is not None and last - first <= 4 * direct:
                return sum(terms(first, last), arb(0))
            head, low = terms(first, first + direct + order), first + direct
            total = sum(head[:direct], arb(0)) - integral(low)
            total += integral(None if last is None else last - direct - 1)
            tolerance = abs(total).upper() * arb((1, -order))
            corrections: list[Value] = [_correction(head[direct:], tolerance)]
            if last is not None:  # backwards from the last term that the integral reaches
                foot = terms(last - direct - order, last)
                total += sum(foot[order:], arb(0))
                corrections.append(_correction(foot[:order][::-1], tolerance))
            if None not in corrections:
                return sum(corrections, total)
            direct *= 4
            progress.update()
    raise out_of_reach(0, "the sum over the tail of the discretised claims does not settle")
