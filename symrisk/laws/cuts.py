"""The far tail that a list of a count's masses leaves out. A rising weight magnifies it."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple


class Cut(NamedTuple):
    log_share: Callable[[float], float]
    """At t >= 0, of a bound on the share of E[exp(t*X)] that is left out."""
    start: float
    """Nothing below it is left out."""
    rate: float | None
    """E[exp(t*X)] is finite below it and infinite above; None if that is not known."""

    def moved(self, factor: float, offset: float) -> "Cut":
        rate = None if self.rate is None else self.rate / factor
        return Cut(lambda t: self.log_share(t * factor), self.start * factor + offset, rate)

    def given(self, log_mass: float) -> "Cut":
        return self._replace(log_share=lambda t: self.log_share(t) - log_mass)


def capped(cuts: Iterable[Cut], cap: float) -> tuple[Cut, ...]:
    return tuple(
        cut if math.isinf(cap) else cut._replace(rate=None) for cut in cuts if cut.start <= cap
    )


def boundary(holds: Callable[[float], bool]) -> float:
    """The rate up to which something holds, by bisection on its logarithm."""
    low, high = 1e-100, 1e100
    if not holds(low):
        return 0.0
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if holds(middle) else (low, middle)
    return low
