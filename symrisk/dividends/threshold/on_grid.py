"""The best threshold for data, from h on a grid in doubles; estimated.

h(b) is a weighted mean of W's steps beyond b, and its slope is rate*(h - W'). So an error in h
itself moves the difference of two near heights only by the rate times their distance.
"""

import math
from functools import cached_property

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.dividends.threshold.problem import ThresholdProblem
from symrisk.precision.balls import Value
from symrisk.precision.context import estimated, goal
from symrisk.precision.refine import out_of_reach
from symrisk.results.composing.base import rough
from symrisk.surplus.numerical.routes import routes

_CELLS, _GROWTH = 2**18, 8
_ROUGH_BITS = 24  # so few are asked for signs and sizes, which a wide ball can still give
_END_BITS = 20  # of h at the grid's end


class GridSearch:
    def __init__(self, problem: ThresholdProblem) -> None:
        self._problem = problem

    def _near_least(self, end: float) -> tuple[float, float, bool]:
        """The range of the levels within the errors of the least height, and whether a bound rules
        out all beyond the end."""
        from scipy.signal import lfilter

        problem, levels = self._problem, np.linspace(0, end, _CELLS + 1)
        growth, rate = DOUBLES.vector(
            scale.leading_exponent for scale in (problem.scale, problem.above)
        )
        values, errors = routes(problem.model, problem.discount, None).doubles(levels)
        last = float(rough(problem.cost_of_waiting(sympy.Rational(end)), _END_BITS))
        kept, slopes = math.exp(-rate * levels[1]), np.diff(values) / levels[1]
        heights = lfilter([1 - kept], [1, -kept], slopes[::-1], zi=[kept * last])[0][::-1]
        best = int(heights.argmin())
        distances = abs(levels[:-1] - levels[best])
        margins = rate * (errors[:-1] + errors[best] + last * 2.0**-_END_BITS * distances)
        near = np.flatnonzero(heights <= heights[best] + margins * (distances > 0))
        is_settled = growth * rate / (rate - growth) * values[-1] > heights[best]
        # At 0 the slope is known, so a run of points that starts there is one of rounding.
        if (
            best == 0
            and heights[0] > slopes[0] * (1 + 2.0 ** (2 - _END_BITS))
            and near[-1] == len(near) - 1
        ):
            return 0.0, 0.0, is_settled
        return levels[max(near[0] - 1, 0)], levels[near[-1] + 1], is_settled

    @cached_property
    def _range(self) -> tuple[float, float]:
        mean = float(DOUBLES.number(self._problem.model.claims.mean))
        end = (2.0 ** math.ceil(math.log2(mean)) - 2.0**-20 * mean) * _GROWTH**2
        while not (found := self._near_least(end))[2]:
            end *= _GROWTH
        finer = 2.0 ** math.ceil(math.log2(found[1])) * (1 - 2.0**-20) if found[1] else end
        return self._near_least(finer)[:2] if found[1] <= finer < end else found[:2]

    def ball(self) -> Value:
        low, high = self._range
        reached = math.log2((high + low) / (high - low)) if high else math.inf
        if max(reached, _ROUGH_BITS) < goal().enough:
            raise out_of_reach(reached, "the dividends are too flat in the level for a grid")
        return estimated((low + high) / 2, (high - low) / 2)
