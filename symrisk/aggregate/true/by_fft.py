"""A total's law from claims on a fine lattice, by the FFT; estimated. This is the route for data.

For a question at x, the claims are capped at 2x, which changes nothing below that. The law is
tilted towards x, so that a tail keeps its digits, and the circle covers only the window in which
Chernoff's bounds leave mass. An atom is spread over four points that keep its first three moments,
so a million claims add no variance. Sums of few claims are taken off, and added back exactly.

The error is the largest gap, near x, to the lattice of twice the unit. Steps of the cdf that are
finer than both lattices are found by ``revivals``. Data on a lattice that fits is not moved at all.

Tilting is from Grübel and Hermesmeier (1999). The error is a heuristic, and no bound.
"""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from typing import NamedTuple

import numpy as np
import sympy

from symrisk.aggregate.chernoff import LARGEST_EXPONENT, gentle_tilt, least
from symrisk.aggregate.true.factors import Factors, Kind
from symrisk.aggregate.true.few_claims import FewClaims
from symrisk.aggregate.true.revivals import revival_frequencies
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.cells import spread_pieces
from symrisk.laws.counting import Spectrum
from symrisk.laws.numerics import grouped
from symrisk.laws.peaks import atoms_of, peaks_of
from symrisk.numerics.double_series import running_sums, tail_sums
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import estimated, is_hurried
from symrisk.precision.doubles import ROUNDOFF, Array
from symrisk.precision.exact import common_unit
from symrisk.precision.progress import Progress
from symrisk.precision.refine import out_of_reach

_SIZES = (2**18, 2**20, 2**22)
_MOST_BITS = 44  # no finer lattice is tried for more: rounding would hide them
_LOG_OUTSIDE = -38.0  # of the tilted mass outside the window
_LOG_UNTILTED = 7.0  # so much of a tail's smallness is left to the doubles; tilting needs room
_NOISE_ALLOWED = 1e-11
_WORSE_THAN_FOCUS = 4
_NEIGHBOURS = 64  # at one point alone, two lattices may agree by chance
_ROUGH_CELLS = 4_096
_TABLES_KEPT, _SMALL_TABLES_KEPT = 1, 16  # besides a new large one, or a small one
_LEAST_TILT, _MOST_TILT = 1e-4, 1e9  # times x: the range searched for Chernoff's bounds
_GAP_SAFETY = 1.5  # on the gap between two lattices, which is the error if that halves


class _Focus(NamedTuple):
    cap: float
    tilt: float
    low: float
    high: float
    is_upper: bool
    """Whether the tail above x is the side that is summed."""


class _Lattice(NamedTuple):
    """What few claims leave of the law, on the side that is summed."""

    unit: float
    first: int
    masses: Array
    once: Array
    """The mass beyond the middles between the points, from the one before the first."""
    twice: Array
    """Its integral up to the points."""
    log_noise: float
    """Of a tilted mass, untilted at 0."""

    def near(self, kind: Kind, x: Array) -> Array:
        column, offset = (self.twice, 0.0) if kind == "stop_loss" else (self.once, 0.5)
        place = np.clip(x / self.unit - self.first + offset, 0, len(column) - 1.000001)
        below = place.astype(int)
        return column[below] + (place - below) * (column[below + 1] - column[below])


class _Table(NamedTuple):
    focus: _Focus
    size: int
    fine: _Lattice
    coarse: _Lattice | None
    """None where the fine one is the claims' own."""
    few: FewClaims | None
    steps: float
    """The height of the steps that the lattices hide, over the density."""


class FourierTotal:
    def __init__(self, total: Factors) -> None:
        self._total, self._factors = total, total.factors
        self._laws, self._counts = total.laws, total.expected_counts
        self._tables: list[_Table] = []
        self._few = lru_cache(maxsize=None)(self._few_claims)

    def _few_claims(self, size: int) -> FewClaims | None:
        return FewClaims(self._factors[0], 3 * size // 4) if len(self._factors) == 1 else None

    @cached_property
    def unit(self) -> sympy.Rational | None:
        """Of the lattice on which all totals lie."""
        units = [factor.law.unit for factor in self._factors]
        return None if self._total.has_density or None in units else common_unit(units)

    @cached_property
    def _at_zero(self) -> float:
        return float(balls.as_ball(self._total.mass_at_zero()))

    def _log_pgf(self, offsets: Sequence[Spectrum]) -> Spectrum:
        pairs = zip(self._factors, offsets, strict=True)
        return reduce(np.add, (factor.counts.log_spectrum(w) for factor, w in pairs))

    def _focus(self, x: float) -> _Focus:
        """The tilt towards x, and the window outside which the tilted law has under exp(-38).

        Both come from Chernoff's bound on a rough lattice. The window gets 2 % more for that.
        """
        cap, claims = 2 * x, []
        for law in self._laws:
            points, masses = law.atom_arrays
            if law.pieces:
                unit = sympy.Rational(cap) / _ROUGH_CELLS
                points = np.r_[points, np.linspace(0, cap, _ROUGH_CELLS + 1)]
                masses = np.r_[masses, spread_pieces(law.pieces, unit, _ROUGH_CELLS)]
            claims.append(grouped(np.minimum(points, cap), masses, _ROUGH_CELLS))

        def cgf(t: float) -> float:
            with np.errstate(all="ignore"):
                bounds = (
                    f.counts.log_pgf_bound(np.sum(masses * np.exp(t * points)))
                    for f, (points, masses) in zip(self._factors, claims, strict=True)
                )
                return float(sum(bounds))

        def reach(tilt: float, sign: int) -> float:
            level = cgf(tilt) + _LOG_OUTSIDE
            ends = _LEAST_TILT / x, _MOST_TILT / x
            return sign * least(lambda t: (cgf(tilt + sign * t) - level) / t, *ends)[1]

        mean = sum(n * np.sum(p * m) for n, (p, m) in zip(self._counts, claims, strict=True))
        sign = 1 if x >= mean or self._at_zero > 0.5 else -1
        ends = _LEAST_TILT / x, LARGEST_EXPONENT / 2 / max(points[-1] for points, _ in claims)
        untilted = min(max(math.log(_NOISE_ALLOWED / self._noise(1)), 0), _LOG_UNTILTED)
        tilt = gentle_tilt(cgf, x, sign, ends, untilted)
        low, high = min(max(reach(tilt, -1), 0), x), max(reach(tilt, 1), x)
        margin = (high - low) / 50
        return _Focus(cap, float(tilt), low - margin, high + margin, sign > 0)

    def _claims(self, focus: _Focus, unit: float, size: int, is_own: bool) -> list[list[Spectrum]]:
        """Each factor's tilted transform: of its positive atoms, and of all else."""
        from scipy import fft

        def wrapped(places: Array, masses: Array) -> Spectrum:
            tilted = masses * np.exp(np.minimum(focus.tilt * unit * places, LARGEST_EXPONENT))
            return fft.rfft(np.bincount(places.astype(int) % size, tilted, size))

        transforms, cap = [], math.ceil(focus.cap / unit)
        for law in self._laws:
            points, masses = law.atom_arrays
            rest: Spectrum = masses[points == 0].sum() + np.zeros(1, dtype=complex)
            position, masses = np.minimum(points[points > 0] / unit, cap), masses[points > 0]
            below = np.rint(position) if is_own else np.floor(position)
            t = (position - below) * (not is_own)
            shares = (  # Lagrange's, of the points -1 to 2
                -t * (t - 1) * (t - 2) / 6,
                (t + 1) * (t - 1) * (t - 2) / 2,
                -(t + 1) * t * (t - 2) / 2,
                (t + 1) * t * (t - 1) / 6,
            )
            places = np.add.outer(np.arange(-1, 3), below).ravel()
            atoms = wrapped(places, np.ravel(shares * masses))
            if law.pieces:
                spread = np.trim_zeros(spread_pieces(law.pieces, sympy.Rational(unit), cap), "b")
                rest = np.add(rest, wrapped(np.arange(len(spread), dtype=float), spread))
            transforms.append([atoms, rest])
        return transforms

    def _lattice(
        self, focus: _Focus, unit: float, size: int, few: FewClaims | None, is_own: bool = False
    ) -> _Lattice:
        from scipy import fft

        claims = self._claims(focus, unit, size, is_own)
        logarithm = self._log_pgf([atoms + rest - 1 for atoms, rest in claims])
        level = float(logarithm[0].real)
        with np.errstate(under="ignore"):
            transform = np.exp(logarithm - level)
            if max(known := few.weights if few else [self._at_zero]) > 0:
                powers = np.polynomial.polynomial.polyval(claims[0][0], known)
                transform -= powers * math.exp(min(-level, 700))
        first = math.floor(focus.low / unit)
        scale = np.exp(np.minimum(level - focus.tilt * unit * (first + np.arange(size)), 100))
        masses = np.roll(fft.irfft(transform, size), -first) * scale
        if focus.is_upper:
            once = tail_sums(masses)
            twice = tail_sums(once[1:])[:-1] * unit
        else:
            once = np.r_[0, running_sums(masses)]
            twice = running_sums(once[:-1]) * unit
        growth = max(1.0, *(abs(atoms[0] + rest[0]) for atoms, rest in claims))
        return _Lattice(unit, first, masses, once, twice, math.log(self._noise(growth)) + level)

    def _noise(self, growth: float) -> float:
        """Each claim repeats the rounding error of its transform, which tilting makes grow.

        A first-order estimate of the absolute error of a tilted sum, with a safety factor of 8.
        """
        cancelled = sum(factor.counts.spectrum_cancellation for factor in self._factors)
        return 8 * ROUNDOFF * (4 + cancelled + self._total.expected_count * growth)

    @cached_property
    def _revivals(self) -> tuple[Array, list[Spectrum]]:
        """Their frequencies, and there the transform of each factor's atoms and narrow peaks."""
        peaks = [peaks_of(factor.law) for factor in self._factors]
        points = np.concatenate([each.points for each in peaks])
        masses = np.concatenate(
            [n * each.masses for n, each in zip(self._counts, peaks, strict=True)]
        )
        order = np.argsort(points)[np.count_nonzero(points == 0) :]
        found = revival_frequencies(points[order], masses[order])
        if self.unit is not None:  # its own steps are corrected for
            found = found[found * float(self.unit) < 1.5 * np.pi]
        return found, [np.array(list(map(each.transform, found)), dtype=complex) for each in peaks]

    def _hidden_steps(self, unit: float, few: FewClaims | None, x: float) -> float:
        """The height of the cdf's steps that the lattice loses, over the density; a heuristic.

        A ripple of frequency w, with a transform of size r, is taken as r times its period
        2*pi/w. With the angle a = w*unit, spreading a claim over two points damps it by about
        a**2/12, and over four by a**4/40. From a = pi/4 on it counts as lost.
        """
        frequencies, peaks = self._revivals
        transform = np.exp(self._log_pgf([values - 1 for values in peaks]))
        first = self._factors[0]
        exact = peaks[0]
        if first.law.pieces:
            exact = np.array(list(map(atoms_of(first.law).transform, frequencies)), dtype=complex)
        transform -= np.polynomial.polynomial.polyval(
            exact - DOUBLES.number(first.claim_at_zero), few.weights if few else [self._at_zero]
        )
        rest = max(1 - (few.mass if few else self._at_zero), 1e-12)
        heights = np.minimum(abs(transform) / rest, 1) * 2 * np.pi / frequencies
        # Moving a claim onto the lattice damps a ripple a little, and many claims wipe it out.
        angles = np.minimum(frequencies * unit, 1)
        damping = angles**2 / 12 if self._total.has_density else angles**4 / 40
        size = min(factor.law.typical_size for factor in self._factors)
        lost = np.minimum(damping * max(self._total.expected_count, x / size), 1)
        return float((heights * np.where(angles > np.pi / 4, 1, lost)).max(initial=0))

    def _built(self, focus: _Focus, size: int) -> _Table:
        from scipy import fft

        width = focus.high - focus.low
        own = math.inf if self.unit is None else width / float(self.unit) + 4
        with Progress("transforming the claims"):
            if self.unit is not None and own <= min(8 * size, _SIZES[-1]):
                unit, points = float(self.unit), 2 * fft.next_fast_len(int(own / 2) + 2, real=True)
                fine = self._lattice(focus, unit, points, self._few(_SIZES[0]), is_own=True)
                return _Table(focus, _SIZES[-1], fine, None, self._few(_SIZES[0]), 0.0)
            unit = max(width, focus.cap * self._total.has_density) / (size - 4)
            few = self._few(size)
            fine, coarse = (self._lattice(focus, unit * k, size // k, few) for k in (1, 2))
        return _Table(focus, size, fine, coarse, few, self._hidden_steps(unit, few, focus.cap / 2))

    def _middle(self, x: Value) -> float:
        """Of its step, if the totals lie on a lattice: the cdf is smooth from middle to middle."""
        if self.unit is None:
            return float(x)
        unit = balls.rational(self.unit)
        return float(((x / unit).floor() + balls.rational(1) / 2) * unit)

    def _rest(self, table: _Table, kind: Kind, x: Value) -> tuple[float, float, float]:
        """What few claims leave on the summed side, its error from the lattice, and its noise."""
        focus, fine, place = table.focus, table.fine, float(x)
        noise = math.exp(min(fine.log_noise - focus.tilt * place, 0))
        if kind == "stop_loss":
            noise *= min(focus.high - focus.low, 1 / max(abs(focus.tilt), 1e-300))
        else:
            place = self._middle(x)
        index = math.floor(place / fine.unit) - fine.first
        nearby = abs(fine.masses[max(index - _NEIGHBOURS, 0) : index + _NEIGHBOURS])
        if kind == "pmf":
            is_own = table.coarse is None
            return float(fine.masses[index]) * is_own, 0 if is_own else nearby.sum(), noise
        value = float(fine.near(kind, np.array([place]))[0])
        if table.coarse is None:
            return value, 0.0, noise
        around = place + fine.unit * np.arange(-_NEIGHBOURS, _NEIGHBOURS)
        gap = abs(fine.near(kind, around) - table.coarse.near(kind, around)).max()
        steps = nearby.mean() / fine.unit * table.steps ** (2 if kind == "stop_loss" else 1)
        return value, float(_GAP_SAFETY * gap + steps), noise

    def _known(self, table: _Table, kind: Kind, x: float) -> float:
        if table.few:
            return table.few.at(kind, x)
        return self._at_zero * (kind == "cdf")

    def _read(self, table: _Table, kind: Kind, x: Value) -> tuple[RealBall, float]:
        """With the share of noise in it, which tilting towards x lowers."""
        focus, place = table.focus, float(x)
        side: Kind = kind if kind in ("pmf", "stop_loss") else "sf" if focus.is_upper else "cdf"
        rest, error, noise = self._rest(table, side, x)
        value = rest + self._known(table, side, self._middle(x) if side in ("cdf", "sf") else place)
        if kind == "stop_loss":
            value += self._unsummed(table, place)
            noise += 8 * ROUNDOFF * place * (not focus.is_upper)
        ball = estimated(value, error + noise + 64 * ROUNDOFF * abs(value) + 1e-320)
        ball, value = (ball, value) if side == kind else (1 - ball, 1 - value)
        return ball, noise / max(abs(value), 1e-320)

    def _unsummed(self, table: _Table, x: float) -> float:
        """Of the stop-loss premium: what the claims exceed the cap by, or the lower side's rest."""
        few, laws = table.few, self._laws
        cap = math.ceil(table.focus.cap / table.fine.unit) * table.fine.unit
        if table.focus.is_upper:
            points, masses = laws[0].atom_arrays
            known = few.atom_count * np.sum(masses * np.maximum(points - cap, 0)) if few else 0
            beyond = (law.stop_loss(sympy.Rational(cap)) for law in laws)
            return float(
                sum(n * excess for n, excess in zip(self._counts, beyond, strict=True)) - known
            )
        mean = float(balls.as_ball(self._total.mean())) - self._known(table, "stop_loss", 0.0)
        return mean - x * (1 - (few.mass if few else self._at_zero))

    def _covers(self, table: _Table, x: float) -> bool:
        """Whether x is clear of the ends of the window, below the cap, and not tiny beside it."""
        focus = table.focus
        margin = (focus.high - focus.low) / 100
        is_inside = focus.low + margin <= x <= focus.high - margin
        return is_inside and focus.cap / 16 <= x <= 0.9 * focus.cap

    def value(self, kind: Kind, x: Value, bits: int) -> RealBall:
        """At x > 0: to so many bits, or as well as the limit on the work allows."""
        place = float(RealBall(x))
        if kind == "pmf" and self.unit is not None and (x / balls.rational(self.unit)).q != 1:
            return RealBall(0)
        if kind == "pdf" or not 1e-200 < place < 1e200:
            raise out_of_reach(0, "the claims have too many kinks near this point")
        ball, focus, size = balls.unknown(), None, 0
        for table in sorted(self._tables, key=lambda table: -table.size):
            if self._covers(table, place):
                ball, noise = self._read(table, kind, x)
                if ball.rel_accuracy_bits() >= bits:
                    return ball
                own = self._read(table, kind, balls.exact_value(RealBall(table.focus.cap / 2)))[1]
                if noise <= max(_WORSE_THAN_FOCUS * own, _NOISE_ALLOWED):
                    focus, size = table.focus, table.size
                    break
        for larger in (s for s in _SIZES[: 1 if is_hurried() else None] if s > size):
            # Four times the points gain four bits where the law is smooth, and more by few claims.
            if size and (ball.rel_accuracy_bits() >= bits or bits > _MOST_BITS):
                break
            focus = focus or self._focus(place)
            table = self._built(focus, larger)
            others = [other for other in self._tables if other.focus != focus]
            kept = _TABLES_KEPT if larger > _SIZES[0] else _SMALL_TABLES_KEPT
            self._tables = [table, *others[:kept]]
            ball, size = self._read(table, kind, x)[0], table.size
            if size == _SIZES[-1]:
                break
        return ball
