"""The best level of a barrier where the scale function has no closed form, or has kinks."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import sympy

from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import aiming_at, goal, working_precision
from symrisk.precision.progress import Progress
from symrisk.precision.refine import BITS_PER_DIGIT

_B = sympy.Dummy("b")
_SCAN_CELLS, _MOST_SCAN_CELLS, _SCAN_POINTS = 2**11, 2**17, 96
_MOST_LINKS = 20_000
_RIVAL = 1e-3


class LevelScan:
    """A scan finds the local maxima, and each is then narrowed; this is not a proof.

    The problem gives the scale function ``w`` and the forced solution ``g``.
    """

    def __init__(self, problem: Any) -> None:
        self._problem, self._numeric = problem, problem.scale.numeric
        w, g = problem.w, problem.g
        self._slope = g(_B, 2) * w(_B, 1) - (1 + g(_B, 1)) * w(_B, 2)
        self._objective = (1 + g(_B, 1)) / w(_B, 1)
        self._best: Value = None

    def height(self, b: Value) -> RealBall:
        return balls.as_ball(balls.evaluate(self._objective, {_B: b}))

    def _scan(self, end: Value, cells: int) -> tuple[list[Value], Any]:
        numeric, problem = self._numeric, self._problem
        if numeric.grid is None:
            points = [end * k**2 / _SCAN_POINTS**2 for k in range(_SCAN_POINTS + 1)]
            return points, np.array([float(self.height(b)) for b in points])
        cells = max(cells, int(8 * float(end / self.unit)))
        values, slopes = numeric.grid.table(end, cells)
        areas = np.append(0, np.cumsum(values[1:] + values[:-1])) * float(end) / (2 * cells)
        columns = dict(zip(sympy.symbols("w0 w1", cls=sympy.Dummy), (values, areas), strict=True))
        terms = problem.g(_B, 1, lambda x, order: list(columns)[-order])
        top = 1 + float(terms.xreplace(dict.fromkeys(columns, 0)))
        top += sum(float(terms.diff(symbol)) * column for symbol, column in columns.items())
        return [end * k / cells for k in range(cells + 1)], top / slopes

    @cached_property
    def unit(self) -> Value:
        premium, intensity, discount, _ = self._numeric.exponent.rates()
        return balls.exact_value(balls.as_ball(premium / (intensity + discount)).mid())

    def _is_settled(self, end: Value, best: float) -> bool:
        """By the rule of the closed forms: beyond the end, the value's slope stays above 1."""
        problem, exponent = self._problem, self._numeric.exponent
        premium, intensity, discount, _ = exponent.rates()
        value = sympy.Rational(best) * problem.w(_B, 0) - problem.g(_B, 0)
        start, last = (balls.as_ball(balls.evaluate(value, {_B: b})) for b in (end * 0, end))
        claims = exponent.law.limited_moment(1)(RealBall(end)) + start.min(0) * exponent.law.tail(
            end
        )
        return bool(discount * last + intensity * claims > premium)

    @cached_property
    def _scanned(self) -> tuple[Value, list[tuple[Value, Value]]]:
        """The end of the range, and an interval around each peak that may be the highest."""
        end = balls.rational(2) ** math.ceil(math.log2(2 * float(self.unit)))
        with working_precision(128), aiming_at(24), Progress("scanning the levels") as progress:
            for _ in range(40):
                points, heights = self._scan(end, _SCAN_CELLS)
                best = heights.max()
                if heights[-3:].max() < best and self._is_settled(end, best):
                    break
                end *= 2
                progress.update()
            else:
                raise PrecisionError("the search for the best level finds no end")
        padded = np.pad(heights, 1, constant_values=-np.inf)
        tops = (heights >= padded[:-2]) & (heights >= padded[2:])
        # A jump at a kink can fall between two points, so the margin includes a step.
        margin = _RIVAL * abs(best) + abs(np.diff(heights, append=heights[-1]))
        peaks = np.flatnonzero(tops & (heights >= best - margin)).tolist()
        return end, [(points[max(i - 2, 0)], points[min(i + 2, len(points) - 1)]) for i in peaks]

    def _between(self, low: Value, high: Value, bits: int) -> Value | None:
        """Where the slope falls through 0, by the Illinois method; the ends are not kinks."""

        def slope(b: Value) -> RealBall:
            return balls.as_ball(balls.evaluate(self._slope, {_B: b}))

        with aiming_at(32) as aim:
            aim.near_zero = True
            left, right, side = slope(low), slope(high), 0
        if not (left > 0 and right < 0):
            return None
        steepness, spare = (left - right) / (high - low), 16
        for _ in range(4 * bits):
            guess = balls.exact_value(
                (low + (high - low) * left.mid() / (left - right).mid()).mid()
            )
            with aiming_at(bits + spare) as aim, working_precision(2 * (bits + spare)):
                aim.near_zero = True
                value = slope(guess)
            width = 4 * (value / steepness).abs_upper()
            if width < guess * RealBall((1, -bits)):
                return guess + RealBall(0, width)
            if value > 0:
                low, left, right, side = guess, value, right / (1 + (side > 0)), 1
            elif value < 0:
                high, right, left, side = guess, value, left / (1 + (side < 0)), -1
            elif (spare := 2 * spare) > 600:
                break
        return RealBall(low).union(RealBall(high))

    def _candidates(self, low: Value, high: Value, kinks: list[Value], bits: int) -> list[Value]:
        edges = [low, *(kink for kink in kinks if low < kink < high), high]
        found = [edge for edge in edges if edge in kinks]
        for start, stop in pairwise(edges):
            hair = (stop - start) / 2**20
            found.append(self._between(start + hair, stop - hair, bits))
        return [point for point in found if point is not None]

    def _on_grids(self, end: Value, bits: int) -> RealBall:
        """Among dense kinks there is no slope to follow: all nodes that a coarser grid's error
        does not rule out."""
        cells, coarse, reached = _SCAN_CELLS, None, 0
        while cells <= _MOST_SCAN_CELLS:
            with working_precision(128):
                points, heights = self._scan(end, cells)
            if coarse is not None and len(heights) == 4 * len(coarse) - 3:
                top = int(heights.argmax())
                near = slice(max(top // 4 - 8, 0), top // 4 + 8)
                error = abs(heights[::4] - coarse)[near].max()
                step = abs(np.diff(heights, append=heights[-1]))
                step = np.minimum(step, np.roll(step, -1))
                close = np.flatnonzero(heights + step >= heights[top] - error)
                low, high = (
                    points[max(close[0] - 1, 0)],
                    points[min(close[-1] + 1, len(points) - 1)],
                )
                kinks = self._numeric.exponent.law.delays
                inside = [k for k in kinks if k.is_Rational and low <= balls.rational(k) <= high]
                jumps = heights[top] - heights[max(top - 1, 0)] > 4 * step[top] or top == 0
                if len(inside) == 1 and len(close) <= 3 and jumps:
                    return balls.rational(inside[0])
                ball = RealBall(low).union(RealBall(high))
                reached = ball.rel_accuracy_bits()
                if reached >= bits:
                    return ball
            cells, coarse = 4 * cells, heights
        digits = max(0, int((reached - 3) / BITS_PER_DIGIT))
        raise PrecisionError(
            f"among so many kinks, {digits} digits of the level can be found", digits
        )

    def level(self) -> Value:
        aim = goal()
        aim.estimated = aim.frugal = True
        if self._best is not None and balls.accurate_bits(self._best) >= aim.enough:
            return self._best
        end, intervals = self._scanned
        found = self._numeric.shifts(max(high for _, high in intervals), _MOST_LINKS)
        if self._numeric.grid and (found is None or len(intervals) > 8):
            self._best = self._on_grids(end, aim.enough)
            return self._best
        kinks, bits = found.points if found else [end * 0], aim.enough + 2
        points = [p for ends in intervals for p in self._candidates(*ends, kinks, bits)]
        if not points:
            raise PrecisionError("the best level cannot be singled out")
        with aiming_at(60):
            middles = [p if balls.is_exact(p) else p.mid() for p in points]
            heights = list(map(self.height, middles)) if len(points) > 1 else [RealBall(0)]
        self._best = points[max(range(len(points)), key=lambda i: heights[i].mid())]
        return self._best
