"""A short sum of terms whose slope on the barrier is a given sum of exponentials, with a bound.

The paper cancels each exponential of the slope with a term of its own, which leaves new ones: a
tree that grows without end. Here a term is spent only on the exponential that the terms so far
approximate worst. The weights then come from one linear system, which makes the residual
orthogonal to all the terms' own exponentials. Each term solves the equation exactly, so a bound on
that residual bounds the error.

The paper is that of Siegl and Tichy (1996) in docs/sources.md.
"""

import math
from collections.abc import Sequence

import numpy as np

from symrisk import limits
from symrisk.dividends.linear.terms import SeriesTerm, TermFactory
from symrisk.numerics.exponential_sums import Expansion, Term, solve_approximately, supremum
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall
from symrisk.precision.progress import Progress

_CLOSEST = 1e-15  # doubles cannot see exponents that are nearer to each other
_LEAST_ANGLE = 1e-20  # an exponent with a smaller one counts as real
_NEIGHBOURS = 1 + 0.01 * np.arange(1, 80)  # factors on the exponent of a cluster
_AHEAD_SPACING = 0.02  # of candidates, in the logarithm of the exponent
_SHORT_STRIDE = 0.4  # in that logarithm; generations that advance less are skipped over
_CLEAR_OF_NOISE = 1e6  # nearer to the noise, more precision is needed, and not more terms
_LOG_OVERSHOOT = 3  # by which the next round aims below what the last one missed
_MARGIN = 10.0  # in natural logarithms, for the many small parts of a residual


def _log_size(ball: ComplexBall) -> float:
    size = abs(ball).mid()
    return float(size.log()) if size > 0 else -math.inf


class _Candidates:
    """Exponents, each with a guess at the logarithm of its weight, and of what is left of it.

    Projecting exp(z*b) on the exponentials of the nodes w leaves, in the mean square on b > 0,
    the share |product of (z - w)/(z + w)|, a Blaschke product. Taking the largest remainder is a
    greedy heuristic; the bound does not depend on it.
    """

    def __init__(self, decay: RealBall) -> None:
        self._decay = float(decay)
        self.exponents: list[ComplexBall] = []
        self._points, self._nodes = np.zeros((2, 0), dtype=complex)
        self._weights, self._left = np.zeros((2, 0))

    def _log_factors(self, points: np.ndarray, nodes: np.ndarray) -> np.ndarray:
        ratios = abs((points[:, None] - nodes) / (points[:, None] + nodes))
        return np.log(np.maximum(ratios, _CLOSEST)).sum(axis=1)

    def add(self, exponents: Sequence[ComplexBall], weights: Sequence[float]) -> None:
        points = np.array([complex(z) for z in exponents]) + self._decay
        self.exponents += exponents
        self._points, self._weights = np.r_[self._points, points], np.r_[self._weights, weights]
        self._left = np.r_[self._left, weights + self._log_factors(points, self._nodes)]

    @property
    def worst(self) -> float:
        return float(self._left.max())

    def take(self) -> tuple[ComplexBall, float]:
        """The worst, which is real or stands for a conjugate pair."""
        index = int(self._left.argmax())
        point, exponent = self._points[index], self.exponents[index]
        is_real = abs(point.imag) < _LEAST_ANGLE * abs(point.real)
        nodes = np.array([point.real] if is_real else [point, point.conjugate()], dtype=complex)
        self._nodes = np.r_[self._nodes, nodes]
        self._left += self._log_factors(self._points, nodes)
        self._left[index] = -math.inf
        # The conjugate of a pair is served by the same term.
        if not is_real:
            self._left[self._points == point.conjugate()] = -math.inf
        return ComplexBall(exponent.real) if is_real else exponent, float(self._weights[index])


class BoundarySeries:
    """A weighted sum of terms whose slope on the barrier is the target, in their real parts.

    The residual is at most ``bound * exp(-decay*b)``. It stays at the precision it was made at.
    After an exception in ``tighten`` it is half changed, and has to be thrown away.
    """

    def __init__(self, factory: TermFactory, target: list[Term], decay: RealBall) -> None:
        self._factory, self.decay = factory, decay
        self._target = Expansion(self._shifted(target))
        self._candidates = _Candidates(decay)
        self._seed(target)
        self._nodes: list[ComplexBall] = []
        self._columns: list[Expansion] = []
        self.terms: list[SeriesTerm] = []
        self.weights: list[ComplexBall] = []
        self.bound = balls.unknown()
        self.noise = RealBall(0)
        """The part of the residual that is due to the working precision."""

    def _seed(self, target: list[Term]) -> None:
        """Exponents that nearly coincide have huge weights that cancel. Terms on both would cancel
        as badly, so such a cluster gets one candidate, and some others beside it."""
        clusters: dict[str, list[Term]] = {}
        for c, z in target:
            point = complex(z)
            is_below = point.imag < -1e-4 * abs(point.real)
            if not (is_below and any(z.conjugate().overlaps(other) for _, other in target)):
                place = f"{point.real:.4e} {abs(point.imag / point.real):.4f}"  # to four digits
                clusters.setdefault(place, []).append((c, z))
        sizes = []
        for (first, exponent), *others in clusters.values():
            moment = sum((c * (z / exponent - 1) for c, z in others), ComplexBall(0))
            sizes.append(_log_size(abs(sum((c for c, _ in others), first)) + abs(moment)))
            factors = [1.0, *_NEIGHBOURS] if others else [1.0]
            self._candidates.add([exponent * f for f in factors], [sizes[-1]] * len(factors))
        self._heaviest = max(sizes)

    def _shifted(self, terms: list[Term]) -> list[Term]:
        return [(c, z + self.decay) for c, z in terms]

    def _look_ahead(self, log_goal: float) -> None:
        """With a small slope, each generation of the tree moves only a little along the real axis.
        Its weights are followed in strides instead, so that terms can be placed far ahead."""
        position, weight = math.log(2 * float(self.decay)), self._heaviest
        while weight > log_goal:
            term = self._factory.term_near(ComplexBall(-math.exp(position)))
            if term is None:
                return
            children = term.slopes[1:]
            advance = min(_log_size(z) for _, z in children) - position
            growth = _log_size(sum((abs(c) for c, _ in children), ComplexBall(0)))
            stride = max(advance, _SHORT_STRIDE)
            following = min(self._heaviest, weight + growth * stride / max(advance, 1e-12))
            if advance < _SHORT_STRIDE:
                steps = np.arange(0, 1, _AHEAD_SPACING / stride)
                exponents = [ComplexBall(-math.exp(position + stride * step)) for step in steps]
                self._candidates.add(exponents, list(weight + (following - weight) * steps))
            position, weight = position + stride, following

    def _add_term(self) -> None:
        exponent, weight = self._candidates.take()
        term = self._factory.term_near(exponent)
        if term is None:
            return
        slopes = term.slopes
        self.terms.append(term)
        node = (slopes[0][1] + self.decay).mid()
        self._nodes.append(ComplexBall(node.real) if exponent.imag == 0 else node)
        self._columns.append(Expansion(self._shifted(slopes)))
        # Weights that grow along the tree cancel again, so they are not let grow.
        sizes = [min(self._heaviest, weight + _log_size(c)) for c, _ in slopes[1:]]
        self._candidates.add([z for _, z in slopes[1:]], sizes)

    def _solve(self, goal: RealBall, progress: Progress) -> None:
        for column in (self._target, *self._columns):
            column.extend(self._nodes)
            progress.update()
        # A conjugate pair has two real weights: of its term's real and imaginary part.
        parts = [("real",) if node.imag == 0 else ("real", "imag") for node in self._nodes]
        columns = [
            [getattr(c, part) for c in column.coordinates]
            for column, names in zip(self._columns, parts, strict=True)
            for part in names
        ]
        solution = solve_approximately(columns, [c.real for c in self._target.coordinates])
        if solution is None:
            return
        numbers, inside = iter(solution[0]), solution[1]
        self.weights = [
            ComplexBall(*(next(numbers) for _ in names)).conjugate(exact=True) for names in parts
        ]
        rests = [(-c, z) for c, z in self._target.rests]
        for weight, column in zip(self.weights, self._columns, strict=True):
            rests += [(weight * c, z) for c, z in column.rests]
        self.noise = sum((c.abs_upper() for c in inside), RealBall(0))
        self.bound = supremum(inside, rests, self._nodes, goal)

    def tighten(self, goal: RealBall) -> None:
        """Until the bound meets the goal, or the precision or the limit on terms stops that."""
        level = float(goal.log()) - _MARGIN
        if not self.terms:
            self._look_ahead(level)
        with Progress("placing the terms of the series") as progress:
            while not self.bound < goal and not self.is_full:
                least = len(self.terms) * 9 // 8 + 1
                while not self.is_full and (
                    self._candidates.worst > level or len(self.terms) < least
                ):
                    self._add_term()
                    progress.update()
                self._solve(goal, progress)
                is_clear = self.noise * _CLEAR_OF_NOISE < max(goal, self.bound)
                if not (is_clear and self.bound.is_finite()):
                    return
                missed = max(float((self.bound / goal).log()), 0)
                level = min(level, self._candidates.worst) - missed - _LOG_OVERSHOOT

    @property
    def is_full(self) -> bool:
        return len(self.terms) >= limits.SERIES_TERMS or self._candidates.worst == -math.inf
