"""The one maximum finder: the global maximum over b of ``(1 + g'(b)) / h'(b)``, proved.

It takes segments of growing width, and isolates every sign change of the slope on each by Taylor
bounds (``zeros``). Parts that stay below the best height so far are passed over. The search ends
when the caller's bound shows that nothing further out is higher.
"""

from collections.abc import Callable
from functools import partial, reduce
from typing import NamedTuple

from symrisk.numerics.zeros import SignChange, Taylor, UndecidedError, enclosure, sign_changes
from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.progress import Progress

# Segments grow from this multiple of the scale. Its odd digits keep their ends off round levels.
_FIRST_SEGMENT = 1.2345678901
_MOST_SEGMENTS = 1_000


class UnsettledError(Exception):
    """The search has passed its end."""


class Peak(NamedTuple):
    change: SignChange | None
    """Of the slope around the maximum; None for a maximum at the start."""
    point: RealBall
    height: Value


class Objective:
    """``is_settled(b, best)`` proves that nothing beyond b beats the maximum up to b."""

    def __init__(
        self, h: Taylor, g: Taylor | None, is_settled: Callable[[RealBall, Value], bool]
    ) -> None:
        self._h, self._g, self._is_settled = h, g, is_settled

    def _parts(self, b: RealBall, count: int) -> tuple[BallPolynomial, BallPolynomial]:
        top = BallPolynomial([1]) if self._g is None else self._g(b, count + 1).derivative() + 1
        return top, self._h(b, count + 1).derivative()

    def slope(self, b: RealBall, count: int) -> BallPolynomial:
        """Taylor coefficients of the slope's numerator."""
        if self._g is None:
            return -self._h(b, count + 2).derivative().derivative()
        top, bottom = self._parts(b, count + 1)
        return (top.derivative() * bottom - top * bottom.derivative()).truncate(count)

    def height(self, b: RealBall) -> Value:
        top, bottom = self._parts(b, 1)
        return top[0] / bottom[0]

    def _stays_below(self, height: Value, low: RealBall, high: RealBall) -> bool:
        def gap(b: RealBall, count: int) -> BallPolynomial:
            top, bottom = self._parts(b, count)
            return top - bottom * height

        polynomial, spread = enclosure(gap, low, high)
        return bool(polynomial(spread) < 0)

    def maximum(
        self,
        scale: Value,
        start: RealBall | None = None,
        flat: int = 0,
        growth: float = 2,
        end: Value | None = None,
    ) -> Peak:
        """The slope has a zero of order ``flat`` at the start. May raise ``UndecidedError``."""
        low = RealBall(0) if start is None else start
        first = Peak(None, low, self.height(low))
        peaks = [] if self.slope(low, flat + 1)[flat] > 0 else [first]
        floor, width = first.height.lower(), RealBall(scale) * _FIRST_SEGMENT
        with Progress("searching for the best level") as progress:
            for _ in range(_MOST_SEGMENTS):
                high = (low + width).mid()
                skip = partial(self._stays_below, floor)
                for change in sign_changes(self.slope, low, high, flat, skip):
                    if change.falls:
                        point = change.zero(self.slope)
                        peaks.append(Peak(change, point, self.height(point)))
                        floor = max(floor, peaks[-1].height.lower())
                if peaks and self.height(high) < floor:
                    best = reduce(RealBall.max, (peak.height for peak in peaks))
                    if self._is_settled(high, best):
                        return _highest(peaks)
                if end is not None and high > end:
                    raise UnsettledError
                low, width, flat = high, growth * width, 0
                progress.update()
        raise UndecidedError


def _highest(peaks: list[Peak]) -> Peak:
    for peak in peaks:
        if all(peak is other or peak.height > other.height for other in peaks):
            return peak
    raise UndecidedError
