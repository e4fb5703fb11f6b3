"""The maximum of a likelihood, and how well it is known.

SciPy's BFGS finds it roughly, on a thinned sample. Newton's steps on the whole sample then add
digits. Their derivatives are differences along the axes of the last curvature, so that a narrow
ridge costs no accuracy. Where the likelihood only rises towards an edge, the steps do not shrink.
"""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

from symrisk.errors import ParameterError
from symrisk.fitting.family import Family, Range, Values
from symrisk.fitting.sample import Sample
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress

Cost = Callable[[Array], float]
_ROUGH_POINTS = 4_000
_SPACING = 2e-3  # of the differences, in units over which the cost changes by about 1
_MOST_STEPS, _MOST_HALVINGS = 25, 12
_LEAST_CURVATURE = 1e-8  # for one observation; rounding errors hide any less
_SETTLED, _CONVERGED = 2e-12, 1e-4
_SIXTH_ORDER = 0.003  # the error of the finer gradient, at most, over that of the coarser
_SPARE = 100  # by which an error has to be less than the last digit
_IMPOSSIBLE = 1e30
SMALL_REAL = 1e-3
"""A real parameter below this size is known to a number of places, and not of digits."""


@dataclass(frozen=True)
class Maximum:
    values: Values
    free: tuple[str, ...]
    """The parameters in which the likelihood is smooth there."""
    digits: int = 12
    """So many are right in each."""
    problem: str = ""
    """Why it is no maximum."""


def _derivatives(cost: Cost, point: Array, axes: Array) -> tuple[Array, Array, Array]:
    """Along the axes: the gradient of sixth order, that of fourth order, and the Hessian."""
    steps, centre = axes.T * _SPACING, cost(point)
    sides = np.array(
        [[[cost(point + s * k * a) for a in steps] for s in (1, -1)] for k in (1, 2, 3)]
    )
    odd, even = sides[:, 0] - sides[:, 1], sides[0, 0] + sides[0, 1] - 2 * centre
    hessian = np.diag(even)
    for i, j in itertools.combinations(range(len(steps)), 2):
        both = cost(point + steps[i] + steps[j]) + cost(point - steps[i] - steps[j]) - 2 * centre
        hessian[i, j] = hessian[j, i] = (both - even[i] - even[j]) / 2
    fine, coarse = np.array([[45, -9, 1], [40, -5, 0]]) @ odd / (60 * _SPACING)
    return fine, coarse, hessian / _SPACING**2


def _polished(cost: Cost, point: Array) -> tuple[Array, Array, Array | None]:
    """The minimum, its errors, and the inverse Hessian; None for that if none is found."""
    axes, last = np.eye(len(point)), math.inf
    errors, inverse = np.full(len(point), np.inf), None
    with Progress("maximising the likelihood") as progress:
        for done in range(_MOST_STEPS):
            progress.update()
            gradient, coarse, hessian = _derivatives(cost, point, axes)
            if not (np.isfinite(hessian).all() and np.isfinite(gradient).all()):
                axes, inverse = axes / 8, None  # an end of the support is near
                continue
            back = np.linalg.inv(axes)
            curvatures, turn = np.linalg.eigh(back.T @ hessian @ back)
            inverse = turn / np.maximum(abs(curvatures), _LEAST_CURVATURE) @ turn.T
            step, other = inverse @ back.T @ gradient, inverse @ back.T @ coarse
            errors, size = abs(step) + _SIXTH_ORDER * abs(step - other), abs(step).max()
            is_curved = curvatures[0] > _LEAST_CURVATURE
            inverse = inverse if is_curved else None
            if done and (size < _SETTLED or last / 2 < size < _CONVERGED):
                return point - step, errors, inverse
            if size > _CONVERGED:
                step, height = step / max(size, 1), cost(point)
                shorter = (step / 2**k for k in range(_MOST_HALVINGS))
                step = next((s for s in shorter if cost(point - s) < height), 0 * step)
                if done and not step.any():
                    break
            reach = np.linalg.norm(axes, axis=0).max() if not is_curved else 1
            point, last = point - step, size if done else math.inf  # the first axes are unscaled
            axes = turn / np.sqrt(np.maximum(abs(curvatures), 1 / reach**2))
    return point, errors, None


class Likelihood:
    def __init__(self, family: Family, sample: Sample) -> None:
        self.family, self.sample = family, sample

    def __call__(self, values: Values) -> float:
        return self.family.log_likelihood(self.sample, values)

    def _values(self, values: Values, free: tuple[str, ...], point: Array) -> Values:
        ranges = self.family.ranges
        return values | {n: ranges[n].from_line(x) for n, x in zip(free, point, strict=True)}

    def _point(self, values: Values, free: tuple[str, ...]) -> Array:
        return np.array([self.family.ranges[name].to_line(values[name]) for name in free])

    def _cost(self, values: Values, free: tuple[str, ...], sample: Sample) -> Cost:
        size = sample.size
        return lambda x: -self.family.log_likelihood(sample, self._values(values, free, x)) / size

    def maximum(self, fixed: Values, start: Values) -> Maximum:
        family, sample = self.family, self.sample
        free = tuple(name for name in family.ranges if name not in fixed)
        for name in free:
            if family.ranges[name] is Range.WHOLE:
                return self._over_whole(name, fixed, start)
        values = family.start(sample.known, fixed) | start | fixed
        is_plain = sample.is_complete and not start and set(fixed) <= set(family.at_edges(sample))
        if family.is_solved and is_plain and not fixed:
            return Maximum(values, free, 10)
        if not math.isfinite(self(values)):
            given = ", ".join(f"{name}={value:g}" for name, value in values.items())
            raise ParameterError(
                f"the observations are impossible for {family.name} with {given}; "
                "see to fixed=, or give start="
            )
        if not free or (family.is_solved and is_plain):
            return Maximum(values, free)
        with np.errstate(all="ignore"):
            return self._searched(values, free)

    def _searched(self, values: Values, free: tuple[str, ...]) -> Maximum:
        cost, start = self._cost(values, free, self.sample), self._point(values, free)
        rough = self._cost(values, free, self.sample.thinned(_ROUGH_POINTS))

        def searched(cost: Cost, method: str, **options: float) -> Array:
            return scipy.optimize.minimize(
                lambda x: min(cost(x), _IMPOSSIBLE), start, method=method, options=options
            ).x

        point = searched(rough, "BFGS", gtol=1e-4, maxiter=100)
        point, errors, inverse = _polished(cost, min(point, start, key=cost))
        if inverse is None:  # a simplex needs no smoothness, and may get past what stopped them
            other = searched(rough, "Nelder-Mead", xatol=1e-6, fatol=1e-10)
            if cost(other) < cost(point) - _CONVERGED**2:
                point, errors, inverse = _polished(cost, other)
        found = self._values(values, free, point)
        if inverse is None or errors.max() > _CONVERGED:
            name = free[abs(point - start).argmax()]
            way = "grows" if found[name] > values[name] else "falls"
            problem = f"the likelihood has no peak; it is level or still rising as {name} {way}"
            return Maximum(found, free, problem=problem)
        # On the line, an error is the relative one of any parameter but a real one.
        is_real = [self.family.ranges[name] is Range.REAL for name in free]
        relative = errors / np.where(is_real, np.maximum(abs(point), SMALL_REAL), 1)
        return Maximum(found, free, max(1, int(-math.log10(_SPARE * relative.max() + _SETTLED))))

    def _over_whole(self, name: str, fixed: Values, start: Values) -> Maximum:
        """The likelihood is taken to rise and then fall in it."""
        sample = self.sample
        least = (
            int(max(sample.known.largest, sample.censored.largest)) if self.family.is_counts else 1
        )
        most = least * self.family.most_whole
        at = cache(lambda n: self.maximum(fixed | {name: n}, start))

        def rises(n: int) -> bool:
            return self(at(n + 1).values) > self(at(n).values)

        low, high = least - 1, least
        while rises(high):
            if high == most:
                return replace(at(most), problem=f"the likelihood still rises as {name} grows")
            low, high = high, min(2 * high, most)
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if rises(middle) else (low, middle)
        return at(high)

    def covariance(self, found: Maximum) -> Array | None:
        """Of the free parameters: the inverse of the observed information."""
        if found.problem or not found.free:
            return None
        values, free = found.values, found.free
        with np.errstate(all="ignore"):
            inverse = _polished(self._cost(values, free, self.sample), self._point(values, free))[2]
        slopes = [self.family.ranges[name].slope(values[name]) for name in free]
        return None if inverse is None else inverse * np.outer(slopes, slopes) / self.sample.size
