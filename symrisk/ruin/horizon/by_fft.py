"""Seal's formula for any claim law, on ever finer lattices in doubles; estimated.

On a lattice of unit h, with time counted in steps of h/premium, ruin by the step that ends at the
level J is

    P(S(J - u) > J) + the sum over u < j <= J of P(S(j - u) = j) * survival from 0 for J - j steps,

and the ballot theorem gives that survival as E[max(m - S(m), 0)]/m for m steps. No term is
negative. Each sequence is a diagonal of the powers of one PGF, and so a sum of geometric series
over the roots of unity. Long times keep few of those roots.

Splitting the claims onto the lattice leaves an error of order h**2, which Richardson's
extrapolation takes off. What is left is estimated from the last three extrapolations.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.aggregate.chernoff import least
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.cells import spread
from symrisk.laws.counting import Spectrum
from symrisk.laws.numerics import NumericLaw, grouped, numeric_law
from symrisk.laws.peaks import peaks_of
from symrisk.numerics.threads import one_thread
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import estimated, is_hurried, working_precision
from symrisk.precision.doubles import ROUNDOFF, Array, Estimate
from symrisk.precision.progress import Progress
from symrisk.surplus.process import Surplus

_DAMPING = 34.0  # minus the logarithm of what wraps around a circle
_PERIODS = 4  # a circle is so many times as long as its range
_LOG_NEGLIGIBLE = -40.0
_LARGEST_EXPONENT = 650.0
_QUIET_CLAIMS = 20  # after so many, only low frequencies are left
_STENCIL = 6
_FIRST_POINTS_A_CLAIM = 4
_MOST_FIRST_POINTS = 2**15
_QUICK_WORK, _MOST_WORK = 1e9, 2e10
_WORK_A_POINT = 3_000  # the FFTs', in multiplications of the matrix product
_QUICK_BITS, MOST_BITS = 30, 40
_FEW_KINKS = 8
_LEAST_LEVELS, _MOST_POINTS = 4, 2**20  # four lattices give three extrapolations
_STEADY_SHARE = 0.95  # an error that keeps so much of itself at each halving does not fall
_BEND_BITS = 1_200  # a far tail cancels down to the smallest double
_NEAR_LATTICE = 1 / 16  # in units
_ENTRIES_AT_ONCE = 2**21


def _diagonal(
    claims: Array, tilt: float, time: float, index: int, count: int, sums: int
) -> Estimate:
    """For i below the count, the coefficient of z**(index + i) in g(z)**(time + i)/(1 - z)**sums.

    ``claims`` are the expected claims of each size in a step, and g is the PGF of their total. The
    circle has a radius near exp(tilt). Where that is above 1, a sum runs from infinity instead.

    Frequencies below exp(``_LOG_NEGLIGIBLE``) of the first are dropped. The error is a heuristic
    for rounding alone: four roundoffs of the terms' sizes, times the size of their exponents.
    """
    from scipy import fft

    last = index + count
    size = 2 * fft.next_fast_len(_PERIODS * last // 2 + 8, real=True)
    claims = np.r_[0, claims[1:last], claims[last:].sum()]
    start = _DAMPING / size - tilt
    start += 2 / size * (abs(start) * size < 1)  # clear of the pole at z = 1
    with np.errstate(divide="ignore"):
        tilted = np.exp(np.log(claims) - start * np.arange(len(claims)))
    logarithm = fft.rfft(tilted, size) - claims.sum()
    sizes = time * logarithm.real + index * start
    sizes += np.maximum(count * (logarithm.real + start), 0)
    k = np.flatnonzero(sizes > sizes[0] + _LOG_NEGLIGIBLE)

    def powers(steps: float, places: int, k: NDArray[np.intp]) -> Spectrum:
        turns = places * k % size  # whole turns are left out exactly
        return np.exp(steps * logarithm[k] + places * start + 2j * np.pi / size * turns)

    kernel = np.where((k == 0) | (2 * k == size), 1, 2) / size
    kernel = kernel / (-np.expm1(-start - 2j * np.pi / size * k)) ** sums
    side = math.isqrt(count - 1) + 1
    values = np.zeros((side, side))
    for first in range(0, len(k), _ENTRIES_AT_ONCE // side):
        part = slice(first, first + _ENTRIES_AT_ONCE // side)
        near, far = np.empty((2, side, len(k[part])), dtype=complex)
        near[0], near[1:] = 1, powers(1, 1, k[part])
        far[0], far[1:] = powers(time, index, k[part]) * kernel[part], powers(side, side, k[part])
        with one_thread():
            values += (far.cumprod(axis=0) @ near.cumprod(axis=0).T).real
    growth = 16 + (time + count) * max(claims.sum(), tilted.sum())
    error = 4 * ROUNDOFF * growth * float(np.sum(abs(kernel) * np.exp(sizes[k])))
    beyond = 1 / -math.expm1(-start * size) if start * size > -700 else 0.0
    values = np.ravel(values)[:count]
    return Estimate(beyond - values if sums == 1 else values, error)


def _in_blocks(
    claims: Array, tilt: float, time: float, index: int, count: int, sums: int
) -> Estimate:
    """The same; each block of times gets a circle and frequencies of its own."""
    edges = [0, min(count, math.ceil(_QUIET_CLAIMS / max(claims[1:].sum(), 1e-12)))]
    while edges[-1] < count:
        edges.append(min(count, 3 * edges[-1]))
    blocks = [_diagonal(claims, tilt, time + a, index + a, b - a, sums) for a, b in pairwise(edges)]
    errors = np.repeat([block.error for block in blocks], np.diff(edges))
    return Estimate(np.concatenate([block.value for block in blocks]), errors)


def _interpolated(nodes: Array, values: Array, x: float) -> float:
    weights = [math.prod((x - b) / (a - b) for b in nodes if b != a) for a in nodes]
    return float(np.sum(weights * values))


class Ladder:
    """The lattices for one capital and horizon."""

    def __init__(self, model: Surplus, u: sympy.Rational, t: sympy.Rational) -> None:
        self._model, self._u, self._t = model, u, t
        self._law: NumericLaw = numeric_law(model.claims)
        self._rate = DOUBLES.number(model.intensity / model.premium)
        self._income = DOUBLES.number(model.premium * t)
        self._levels: list[Estimate] = []
        self._first_unit = self._unit()

    def _unit(self) -> sympy.Rational:
        """One that puts the capital, the kinks and the end on the lattice, as far as it can."""
        law, top = self._law, float(self._u) + self._income
        mean = law.rough_moment(1, top) / max(law.rough_moment(0, 1e-300), 1e-300)
        scale = min(mean, 1 / self._rate, top / 4)
        finest = max(scale / _FIRST_POINTS_A_CLAIM, top / _MOST_FIRST_POINTS)
        kinks = law.delays if law.kink_count <= _FEW_KINKS else [law.unit]
        unit = sympy.S.Zero
        for mark in (self._u, *kinks, self._model.premium * self._t):
            is_useful = mark is not None and mark.is_Rational and mark <= 2 * top
            if is_useful and sympy.gcd(unit, mark) > max(finest / 8, top / _MOST_FIRST_POINTS):
                unit = sympy.gcd(unit, mark)
        unit = unit or sympy.Rational(f"{finest:.0e}")
        return unit / math.ceil(unit / finest)

    @staticmethod
    def _tilt(claims: Array, u: float, steps: float) -> float:
        """For the best Lundberg bound within the horizon, beside which errors are then small."""
        points, masses = grouped(np.arange(len(claims), dtype=float), claims, 4_096)

        def log_bound(t: float) -> float:
            return steps * max(np.sum(masses * np.expm1(t * points)) - t, 0) - t * u

        steepest = _LARGEST_EXPONENT / max(points[-1], u, 1)
        tilt, bound = least(log_bound, 1e-3 / len(claims), steepest)
        return tilt * (bound < -1)

    def _on_lattice(self, unit: sympy.Rational) -> Estimate:
        """The value, with all the error that halving the unit would not show.

        An end between two points is interpolated from ``_STENCIL`` of them; the change from one
        point fewer is taken for that error.
        """
        capital, end = self._u / unit, (self._u + self._model.premium * self._t) / unit
        first, place = int(capital) + 1, DOUBLES.number(end)
        low = int(end) if end.is_Integer else max(first, int(place) + 1 - _STENCIL // 2)
        high = low if end.is_Integer else low + _STENCIL - 1
        claims = spread(self._law, unit, high + 1) * (self._rate * float(unit))
        u, count = float(capital), high - first + 1
        tilt = self._tilt(claims, u, high - u)
        level, noise = _in_blocks(claims, tilt, float(first - capital), first, count, 0)
        room, room_noise = _in_blocks(claims, 0.0, 1, 0, count, 2)
        survival, doubt = (np.r_[1, part / np.arange(1, count + 1)] for part in (room, room_noise))
        values, error = _diagonal(claims, tilt, float(low - capital), low, high - low + 1, 1)
        for i, j in enumerate(range(low - first + 1, count + 1)):
            values[i] += np.sum(level[:j] * survival[j - 1 :: -1])
        error += math.hypot(*noise[:: max(count // 100, 1)]) * math.sqrt(count / 100 + 1)
        carried = np.sum(abs(level) * np.r_[0, doubt[1:]][count - 1 :: -1])
        error += carried + self._hidden(unit, level)
        values -= self._bend_at_capital(unit) * survival[-1]
        if end.is_Integer:
            return Estimate(float(values[0]), error)
        nodes = np.arange(low, high + 1, dtype=float) - u
        steps = self._income / float(unit)
        if low == first:  # near the start, where the value is about proportional to the time
            values, error = values / nodes * steps, error * min(8 * steps / nodes[0], 8)
        inner = np.sort(np.argsort(abs(nodes - steps))[:-1])
        value = _interpolated(nodes, values, steps)
        return Estimate(
            value, error + abs(value - _interpolated(nodes[inner], values[inner], steps))
        )

    def _bend_at_capital(self, unit: sympy.Rational) -> float:
        """What a capital between two points adds to ruin by one claim: the lattice straightens
        E[min(X, u)] there. That error is uneven, so extrapolation would not take it off."""
        law, (below, share) = self._law, divmod(self._u / unit, 1)
        is_short = self._income < _STENCIL * float(self._first_unit)
        if share == 0 or is_short or law.kink_count > _FEW_KINKS:
            return 0.0
        with working_precision(_BEND_BITS):
            limited = law.limited_moment(1)
            low, middle, high = (
                limited(RealBall(balls.rational(k * unit))) if k else 0
                for k in (below, below + share, below + 1)
            )
            return self._rate * float(middle - low - (high - low) * balls.rational(share))

    def _hidden(self, unit: sympy.Rational, level: Array) -> float:
        """Atoms and narrow peaks just off every lattice move a kink of the result by as little on
        each of them.

        This is a heuristic for that error. Extrapolation holds once a peak is as wide as a cell
        of the coarser lattices too. A kink may be made of the rarest claims alone, so for those
        nearest the lattice, which the gaps between the lattices do not show, the mass does not
        count.
        """
        points, masses, deviations = peaks_of(self._law)
        offsets = abs(points / float(unit) - np.rint(points / float(unit)))
        widths = deviations / float(unit)
        unresolved = np.exp(-((np.pi * widths / 3) ** 2))
        claims, top = self._rate * self._income, float(self._u) + self._income + float(unit)
        is_near = ((offsets < _NEAR_LATTICE) | (widths > offsets)) & (points <= top)
        offsets = (offsets + widths) * unresolved
        nearest = offsets[is_near].max(initial=0)
        moved = min(1.0, max(claims * np.sum(masses * offsets), 2 * nearest * max(1, claims)))
        kink = abs(np.diff(level[-2 * _STENCIL :], 2)).max(initial=0) / 4
        return float(moved * kink * self._rate * float(unit))

    def _units(self, most_work: float) -> Iterator[sympy.Rational]:
        while True:
            unit = self._first_unit / 2 ** len(self._levels)
            points, steps = (float(self._u) + self._income) / unit, self._income / unit
            early = min(steps, 3 * _QUIET_CLAIMS / (self._rate * unit))
            work = _WORK_A_POINT * points + early * (points - steps + 2 * early)
            if len(self._levels) >= _LEAST_LEVELS and (work > most_work or points > _MOST_POINTS):
                return
            yield unit

    def _estimate(self) -> Estimate:
        """The best so far: the finest lattices have the most rounding errors."""
        counts = range(_LEAST_LEVELS, len(self._levels) + 1)
        return min(map(self._from_first, counts), key=lambda estimate: estimate.error)

    def _from_first(self, count: int) -> Estimate:
        """On logarithms, since in a far tail the lattice's error is one of the exponent.

        Four lattices give three extrapolations, and so two changes. What is left falls by a
        factor from 4 to 16 at each halving, so half the last change is taken for the error.
        Where kinks off the lattice make it uneven, or the changes do not fall, it is twice that
        change at least.
        """
        levels = self._levels[:count]
        values = np.array([level.value for level in levels[-4:]])
        if not np.all(values > 0):
            return Estimate(values[-1], math.inf)
        once = np.log(values[1:]) + np.diff(np.log(values)) / 3
        before, last = abs(np.diff(once))
        unit = self._first_unit / 2 ** (count - 4)
        law, top = self._law, float(self._u) + self._income
        is_even = law.kink_count <= _FEW_KINKS and all(
            (mark / unit).is_Integer for mark in (self._u, *law.delays) if mark < top
        )
        is_settled = is_even and before > 3 * last
        error = max(last, before / 16) / 2 if is_settled else max(2 * last, before / 2)
        value = math.exp(once[-1])
        return Estimate(value, value * math.expm1(min(error, 9)) + 2 * levels[-1].error)

    def _bits(self) -> float:
        if len(self._levels) < _LEAST_LEVELS:
            return 0.0
        value, error = self._estimate()
        return math.log2(value / error) if 0 < error < value else 0.0

    def _is_stuck(self) -> bool:
        """Whether most of the error is of a kind that finer lattices no longer lower."""
        if not self._bits():
            return False
        errors = [level.error for level in self._levels[-3:]]
        is_steady = all(later > _STEADY_SHARE * earlier for earlier, later in pairwise(errors))
        return is_steady and 3 * errors[-1] > self._estimate().error

    def value(self, bits: int) -> RealBall:
        """To so many bits, or as well as the limit on the work allows."""
        is_quick = is_hurried() or bits > MOST_BITS
        enough = min(bits + 1, _QUICK_BITS) if is_quick else bits + 1
        with Progress("summing Seal's formula") as progress:
            for unit in self._units(_QUICK_WORK if is_quick else _MOST_WORK):
                if self._bits() >= enough or self._is_stuck():
                    break
                self._levels = [*self._levels, self._on_lattice(unit)]
                progress.update()
        value, error = self._estimate()
        return estimated(float(value), float(error) + 1e-320)


@lru_cache(maxsize=256)
def ladder(model: Surplus, u: Value, t: Value) -> Ladder:
    return Ladder(model, balls.as_rational(u), balls.as_rational(t))
