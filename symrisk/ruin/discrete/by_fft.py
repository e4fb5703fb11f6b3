"""Any claims, on ever finer lattices, by the FFT; estimated.

The premium is a whole number of cells, and ruin from k cells stands for that from k + 1/2. The
logarithms are extrapolated in the square of the unit. The error is the largest gap near the capital
between the last two lattices, plus the steps of psi there. It is a heuristic, and no bound.
"""

import math
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.aggregate.chernoff import LARGEST_EXPONENT, gentle_tilt, least
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import estimated, is_hurried
from symrisk.precision.doubles import ROUNDOFF, Array
from symrisk.precision.exact import common_unit
from symrisk.precision.progress import Progress
from symrisk.ruin.discrete.losses import (
    MOST_TRANSFORMS,
    Losses,
    Tilted,
    product,
    rational_premium,
    tilted,
)
from symrisk.surplus.periods import Periods

_QUICK_POINTS, _MOST_POINTS = 2**17, 2**20
_PERIODS_A_SOLVE = 64  # so many cost about as much as an infinite horizon
_MOST_BITS = 44  # no finer lattice is tried for more: rounding would hide them
_NODES, _FEWEST_CELLS = 6, 8  # of an interpolant; to a standard deviation, or between two kinks
_PROBES, _WIDE = np.linspace(-4, 4, 9), 12  # in cells
_MOST_ROUNDS, _SETTLED = 200, 1e-14
_MOST_DEEPENINGS, _DEEP_ENOUGH = 6, 1e-12
_REGULAR = 0.1  # how far the ratio of two gaps may be from that of their order
_COARSE = 2**12  # so few of the claims' units in the premium make the falls nearly periodic
_NARROW_SHARES, _DYING = 64, 1e-6
_LOG_UNREACHED = -40.0
_GAP_SAFETY, _STEP_SAFETY, _DEPTH_SAFETY = 1.5, 2, 4


def _reciprocal(series: Array, length: int) -> Array:
    """By Newton's method."""
    if length == 1:
        return 1 / series[:1]
    known = _reciprocal(series, (length + 1) // 2)
    error = np.r_[product(series[:length], known), np.zeros(length)][len(known) : length]
    return np.r_[known, -product(known, error)[: len(error)]]


def _ahead(values: Array, weights: Array, length: int) -> Array:
    """The sums of ``values[j + i] * weights[i]``, for j below the length."""
    return product(values[: length + len(weights)], weights[::-1])[len(weights) - 1 :][:length]


def _ever(
    losses: Tilted, cells: int, tilt: float, depth: int, length: int
) -> tuple[Array, float, float]:
    """Tilted psi; how much ``1/falls`` still sways where it fades, and the share of rises there.

    Wiener and Hopf: ``(1 - E[z**Y])/(1 - 1/z)`` is ``1 - rises(z)`` times ``falls(1/z)``, with the
    law of the first rise above 0, and the tail of the first fall. Each follows from the other, and
    without the root z = 1 that iteration is fast at any loading. ``1/falls`` is faded out at the
    depth. Only the claims' tail and stop-loss premium enter, so the tail may be heavy.
    """
    from scipy.special import erfc

    below = (np.exp(tilt * np.arange(-cells, 1)) - losses.tails[: cells + 1])[:0:-1]
    above, fading = losses.tails[cells + 1 :], erfc(np.linspace(-5.5, 5.5, depth)) / 2
    falls, change = below, math.inf
    for _ in range(_MOST_ROUNDS):
        visits = _reciprocal(falls, depth) * fading
        ladder = np.r_[1, -_ahead(above, visits, cells)]
        following = _ahead(below, _reciprocal(ladder, cells), cells)
        before, change, falls = change, abs(following - falls).max() / falls[0], following
        if change < _SETTLED or before <= change < 1e3 * _SETTLED:
            break
    else:
        return np.full(length, np.nan), math.inf, math.inf
    visits = _reciprocal(falls, depth)
    sway, far = np.ptp(np.cumsum(visits)[depth // 2 :]), abs(above[depth // 2 : depth]).max()
    visits *= fading
    ladder = np.r_[1, -_ahead(above, visits, length)]
    first = _ahead(losses.stop_losses[1:], visits, length) * math.exp(-tilt)
    return (
        product(first, _reciprocal(ladder, length))[:length],
        float(sway),
        float(far / abs(first).max()),
    )


def _within(losses: Tilted, cells: int, tilt: float, extras: bytes, top: int) -> Array:
    """Tilted psi up to a top, above which the surplus is taken to be safe.

    Each period earns the cells and its extra, which is 0 or 1.
    """
    from scipy import fft

    at_once = losses.tails[cells + 1 :][: top + 1] * math.exp(-tilt)
    size = fft.next_fast_len(2 * top + cells + 2, real=True)
    step, ruin = fft.rfft(losses.masses[: top + cells + 1], size), np.zeros(1)
    with Progress("stepping through the periods", len(extras)) as progress:
        for done, extra in enumerate(reversed(extras)):
            later = fft.irfft(fft.rfft(ruin, size) * step, size)[cells : cells + top + 1]
            ruin = (at_once + later)[extra : extra + top] * math.exp(-tilt * extra)
            progress.update(done)
    return ruin


@lru_cache(maxsize=16)
def scale_of(model: Periods) -> float:
    """A length over which psi changes little."""
    variance, premium = model.claims.variance, DOUBLES.number(model.premium)
    is_spread = variance not in (0, sympy.oo)
    return min(premium, math.sqrt(DOUBLES.number(variance))) if is_spread else premium


@lru_cache(maxsize=16)
def _kinks(model: Periods) -> tuple[sympy.Rational | None, float]:
    """A length at whose multiples alone psi has steps or kinks, and the claims' largest kink."""
    factors = {factor.claims: factor for factor in model.factors.factors}.values()
    ends = {end for f in factors for pair in f.intervals for end in pair} - {sympy.oo}
    largest = max([*map(float, ends), *(f.law.atom_arrays[0].max(initial=0) for f in factors)])
    ends |= {model.premium, *(f.law.unit for f in factors if f.law.atom_arrays[0].any())}
    is_rational = all(end is not None and end.is_Rational for end in ends)
    return common_unit(ends) if is_rational else None, largest


@lru_cache(maxsize=16)
def _has_atoms(model: Periods) -> bool:
    return any(law.atom_arrays[0].any() for law in set(model.factors.laws))


class _Table(NamedTuple):
    unit: float
    values: Array
    tilt: float
    """By the money."""
    span: float
    """The money up to the cap of the claims."""
    sway: float
    far: float
    """Times the sway, the error that steps of the claims' tail cause where it is faded out."""
    is_damped: bool

    def at_nodes(self, k: NDArray[np.int_] | int) -> Array:
        with np.errstate(all="ignore"):
            return np.log(self.values[k]) - self.tilt * self.unit * k

    def logarithms(self, x: Array, low: float, high: float) -> Array:
        """Of psi, interpolated from the nodes between two ends."""
        place, last = x / self.unit - 0.5, round(min(high / self.unit, len(self.values))) - _NODES
        start = np.clip(np.floor(place) + 1 - _NODES // 2, round(low / self.unit), last).astype(int)
        value = np.zeros_like(x)
        for i in range(_NODES):
            shares = [(place - start - j) / (i - j) for j in range(_NODES) if j != i]
            value += self.values[start + i] * np.prod(shares, axis=0)
        with np.errstate(all="ignore"):
            return np.log(value) - self.tilt * self.unit * place


class _Lattices:
    """For capitals up to ``reach``, and so many periods or all; sharpest at the ``focus``."""

    def __init__(self, model: Periods, reach: float, periods: int | None, focus: float) -> None:
        self._focus = focus
        self._model, self._reach, self._periods = model, reach, periods
        self._premium, self._scale = DOUBLES.number(model.premium), scale_of(model)
        self._tables: dict[int, _Table] = {}
        self._tilts: dict[float, float] = {}
        self._own = lru_cache(maxsize=16)(self._own_table)
        # The depth is what a lattice has to hold beyond the reach and the premium.
        self._depth, self._shallow = self._deepened() if periods is None else (self._climb(), 0.0)

    def _most_cells(self, points: float, depth: float) -> float:
        """In the premium, on a lattice of so many points or of what costs as much."""
        if len(self._model.factors.factors) > MOST_TRANSFORMS:
            points = 256 * math.sqrt(points)
        points /= max((self._periods or 0) / _PERIODS_A_SOLVE, 1)
        return points * self._premium / (self._reach + self._premium + depth)

    def _first_cells(self, depth: float) -> int:
        wanted = math.ceil(_FEWEST_CELLS * self._premium / self._scale)
        return max(1, int(min(wanted, self._most_cells(_MOST_POINTS, depth) / 8)))

    def _climb(self) -> float:
        """How far the surplus can rise, by Chernoff's bound."""
        assert self._periods is not None
        cells = self._first_cells(0)
        losses, periods = (
            Losses(self._model, rational_premium(self._model) / cells, 8 * cells),
            self._periods,
        )
        rise = least(lambda t: (periods * max(losses.cgf(-t), 0) - _LOG_UNREACHED) / t, 1e-9, 50)[1]
        return min(1.1 * rise / cells, periods) * self._premium

    def _deepened(self) -> tuple[float, float]:
        """A depth whose doubling changes nothing, or else the last relative change."""
        depth = 8 * (self._premium - DOUBLES.number(self._model.expected_claims) + self._scale)
        cells = self._first_cells(4 * depth)
        table = self._built(cells, depth)
        nodes = (
            np.linspace(self._reach / 2 * (self._reach > self._scale), self._reach, 9) // table.unit
        )
        for _ in range(_MOST_DEEPENINGS):
            deeper = self._built(cells, 2 * depth)
            one, other = (each.at_nodes(nodes.astype(int)) for each in (table, deeper))
            change = float(abs(one - other).max())
            if self._model.claim_unit and self._premium < _COARSE * self._model.claim_unit:
                change += table.far  # it sways on finer lattices
            change += table.sway * table.far * (_kinks(self._model)[1] > depth / 2)
            is_dear = self._most_cells(_QUICK_POINTS, 2 * depth) < 4 * cells
            if not change > _DEEP_ENOUGH + self._noise(deeper, one[-1], self._reach):
                return depth, _DEPTH_SAFETY * change
            table, depth = deeper, 2 * depth
            if is_dear:
                break
        return depth, _DEPTH_SAFETY * change

    def _tilt(self, losses: Losses) -> float:
        """That of Chernoff's bound for the period in which ruin is most likely."""

        def growth(t: float) -> float:
            step = losses.cgf(t)
            total = step if step <= 0 else step * (self._periods or math.inf)
            return total if total < LARGEST_EXPONENT else math.inf

        focus = self._focus / losses.unit
        return min(gentle_tilt(growth, focus, 1, (1e-12, 8), 1), losses.most_tilt)

    def _losses(self, unit: sympy.Rational, depth: float) -> Losses:
        span = self._premium + max(self._reach, self._premium * (self._periods is None)) + depth
        return Losses(self._model, unit, int(span / float(unit)))

    def _solved(self, law: Tilted, unit: float, cells: int, depth: float, extras: bytes) -> _Table:
        length, deep = int(self._reach / unit) + 6 * _NODES, int(depth / unit) + 2 * _NODES
        with np.errstate(all="ignore"), Progress("solving on a lattice"):
            if self._periods is None:
                values, sway, far = _ever(law, cells, law.tilt, deep, length)
            else:
                values, sway, far = (
                    _within(law, cells, law.tilt, extras, length + deep)[:length],
                    0.0,
                    0.0,
                )
        return _Table(
            unit, values, law.tilt / unit, len(law.masses) * unit, sway, far, law.is_damped
        )

    def _built(self, cells: int, depth: float) -> _Table:
        losses = self._losses(rational_premium(self._model) / cells, depth)
        if depth not in self._tilts:  # finer lattices take that of the first
            self._tilts[depth] = self._tilt(losses) / losses.unit
        law = losses.at(self._tilts[depth] * losses.unit, self._periods is None)
        return self._solved(law, losses.unit, cells, depth, bytes(self._periods or 0))

    def _table(self, cells: int) -> _Table:
        if cells not in self._tables:
            self._tables[cells] = self._built(cells, self._depth)
        return self._tables[cells]

    def _noise(self, table: _Table, logarithm: float, u: float) -> float:
        """Relative. Each claim, period and cell repeats the rounding error of a transform; fading
        adds to that where the tail has steps."""
        steps = 4 + (self._periods or 0) + u / self._scale
        steps += 4 * table.span / self._scale * (self._model.law is None)
        factors = self._model.factors
        is_multiplied = len(factors.factors) > MOST_TRANSFORMS
        count = math.sqrt(len(factors.factors)) if is_multiplied else factors.expected_count
        size = (8 + count) * steps * abs(table.values).max()
        size *= 1 + 1e3 * table.is_damped
        size *= 4 * np.exp(np.minimum(-logarithm - table.tilt * u, LARGEST_EXPONENT))
        size += 48 * self._premium / table.unit * (self._periods is None)
        faded = 2 * _DEPTH_SAFETY * table.sway * table.far * _has_atoms(self._model)
        return float(ROUNDOFF * size + faded)

    @cached_property
    def _grain(self) -> sympy.Rational | None:
        """The spacing of the kinks, if the lattices can follow it."""
        grain = _kinks(self._model)[0]
        cells = self._most_cells(_MOST_POINTS, self._depth) / (16 * _FEWEST_CELLS)
        return grain if grain and self._model.premium / grain <= cells else None

    @property
    def _own_unit(self) -> sympy.Rational:
        """Of the claims' lattice, or 0. Without a horizon it has to hold the premium too."""
        return (self._model.claim_unit if self._periods else self._model.unit) or sympy.S.Zero

    @cached_property
    def is_own(self) -> bool:
        """Whether that lattice fits."""
        return self._premium <= float(self._own_unit) * self._most_cells(_MOST_POINTS, self._depth)

    @cached_property
    def _own_law(self) -> tuple[Tilted, int]:
        losses = self._losses(self._own_unit, self._depth)
        return losses.at(self._tilt(losses), self._periods is None), losses.cells

    def _own_table(self, extras: bytes) -> _Table:
        law, cells = self._own_law
        return self._solved(law, float(self._own_unit), cells, self._depth, extras)

    def _on_own(self, u: Value) -> RealBall:
        if self._periods:
            k, *_ = totals = self._model.safe_totals(u, self._periods)
            table = self._own(bytes(b - a - self._own_law[1] for a, b in pairwise(totals)))
        else:
            k, table = int((u / balls.rational(self._model.unit)).floor()), self._own(b"")
        if not math.isfinite(logarithm := float(table.at_nodes(k))):
            return balls.unknown()
        return estimated(
            logarithm, self._shallow + self._noise(table, logarithm, k * table.unit)
        ).exp()

    def _near(self, table: _Table, u: Value, shifts: Array, after_first: bool) -> Array:
        """The logarithms of psi. With ``after_first``, a first period is summed over the atoms."""
        law, x = self._model.law, float(u) + shifts
        if after_first and law:
            points, masses = law.atom_arrays
            count = law.atoms_up_to(u + balls.rational(rational_premium(self._model)))
            nodes, ruin = (
                table.unit * (np.arange(len(table.values)) + 0.5),
                tilted(table.values, -table.tilt * table.unit),
            )
            left = self._premium - points[:count]
            later = [masses[:count] @ np.interp(each + left, nodes, ruin) for each in x]
            with np.errstate(all="ignore"):
                return np.log(masses[count:].sum() + np.array(later))
        low, high = 0.0, math.inf
        if self._grain:
            low = float((u / balls.rational(self._grain)).floor() * balls.rational(self._grain))
            high = low + float(self._grain)
        return table.logarithms(np.clip(x, low, high), low, high)

    def _steps(self, table: _Table, u: Value, after_first: bool) -> float:
        """The height of psi's steps near the capital, from how far it is from a polynomial there.
        A step just at the capital is halved on all lattices alike."""
        if self._grain or not _has_atoms(self._model):
            return 0.0
        shifts = max(-_WIDE * table.unit, -float(u)) + table.unit * np.arange(2 * _WIDE + 1)
        values, x = self._near(table, u, shifts, after_first), np.linspace(-1, 1, len(shifts))
        if not np.isfinite(values).all():
            return math.inf
        fit = np.polynomial.Legendre.fit(x, values - values[0], _NODES - 1)
        return _STEP_SAFETY * float(abs(values - values[0] - fit(x)).max())

    def value(self, u: Value, bits: int, after_first: bool = False) -> RealBall:
        if self.is_own and not after_first:
            return self._on_own(u)
        cells = self._first_cells(self._depth)
        if self._grain:
            least_cells = _FEWEST_CELLS * int(self._model.premium / self._grain)
            cells = least_cells * max(cells // least_cells, 1)
        points = _QUICK_POINTS if is_hurried() or bits > _MOST_BITS else _MOST_POINTS
        if self._most_cells(_MOST_POINTS, self._depth) < 4 * cells:
            return balls.unknown()
        tables, error = [self._table(cells), self._table(2 * cells)], math.inf
        while error > 2.0**-bits:
            finer = cells << len(tables)
            if (
                len(tables) > 2
                and finer not in self._tables
                and finer > self._most_cells(points, self._depth)
            ):
                break
            tables.append(self._table(finer))
            shifts = _PROBES * tables[-1].unit
            value, gap = _extrapolated(
                np.array([self._near(t, u, shifts, after_first) for t in tables[-5:]])
            )
            floor = self._shallow + self._noise(tables[-1], value, float(u))
            gap += self._steps(tables[-1], u, after_first)
            error = _GAP_SAFETY * gap + floor
            if not gap > floor:
                break
        return estimated(value, error).exp() if error < 1 else balls.unknown()


def _extrapolated(rows: Array) -> tuple[float, float]:
    """From the column of Romberg's table that has settled best, with its last gap.

    A gap that fell faster than its order allows is taken for luck, and one that hardly fell for the
    first of many.
    """
    found, expected = [(math.inf, math.nan)], math.inf
    with np.errstate(all="ignore"):
        for order in range(1, len(rows)):
            # The last column has one gap only; it counts if the column before it was regular.
            before, gap = np.r_[expected, abs(np.diff(rows, axis=0)).max(axis=1)][-2:]
            slow = np.clip(gap / max(before - gap, gap / 4, 1e-300), 1, 4)
            if np.isfinite(gap + before):
                found.append((max(gap * slow, before / 4**order), rows[-1, len(_PROBES) // 2]))
            expected = gap / 4 if abs(before / gap / 4**order - 1) < _REGULAR else math.inf
            rows = rows[1:] + np.diff(rows, axis=0) / (4**order - 1)
    gap, value = min(found)
    return float(value), float(gap)


_kept = lru_cache(maxsize=12)(_Lattices)


def _lattices(model: Periods, u: Value, periods: int | None, shares: int = 1) -> _Lattices | None:
    """They serve one of so many shares of an octave of capitals. None where none would fit."""
    if not u < _MOST_POINTS * balls.ball_of(model.premium) / 8 or (periods or 0) > _MOST_POINTS:
        return None
    scale = scale_of(model)
    reach = scale * 2 ** (math.ceil(shares * math.log2(max(float(u) / scale, 1))) / shares)
    return _kept(model, reach, periods, reach * 2 ** (-0.5 / shares) * (reach > scale))


def fits_own_lattice(model: Periods, u: Value, periods: int | None) -> bool:
    lattices = _lattices(model, u, periods)
    return bool(lattices and lattices.is_own)


def by_fft(model: Periods, u: Value, periods: int | None, bits: int) -> RealBall:
    """To so many bits, or as well as the limit on the work allows."""
    lattices = _lattices(model, u, periods)
    is_data = bool(lattices and not lattices.is_own and model.law and not model.law.pieces)
    start, count, after_first = u, periods, is_data and periods != 1
    if after_first:
        start, count = u + balls.rational(rational_premium(model)), periods and periods - 1
    best = balls.unknown()
    for shares in (1, _NARROW_SHARES):  # where psi dies out, the tilt has to suit the capital
        if lattices := _lattices(model, start, count, shares):
            best = max(lattices.value(u, bits, after_first), best, key=balls.accurate_bits)
        if not periods or best > _DYING or balls.accurate_bits(best) >= min(bits, _MOST_BITS // 2):
            break
    return best
