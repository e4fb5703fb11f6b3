"""The scale function and the ruin probability for any claim law: the choice among four routes.

The finite formula and the grid are proved. Laplace inversion and the FFT are estimated: the first
is quick far out and for smooth laws, and the second among the many kinks of data.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import NamedTuple

import sympy

from symrisk import limits
from symrisk.algebra.rational import RationalFunction
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.numerics.delays import Quotient, RationalDelays, Shifts, shifts
from symrisk.numerics.laplace import TooRoughError, log2
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.context import (
    Outcome,
    costly,
    goal,
    is_hurried,
    outcome,
    unproved,
    wanted_bits,
    working_precision,
)
from symrisk.precision.doubles import Array, Estimate
from symrisk.surplus.numerical import by_fft as lattice_scale
from symrisk.surplus.numerical import of_atoms as atom_scale
from symrisk.surplus.numerical.by_inversion import InvertedScale
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.grid_bounds import GridBounds
from symrisk.surplus.process import Surplus

# Rough seconds that the finite formula may take: before the FFT, before inversion, for a proof,
# and at most.
_AT_ONCE, _QUICK, _FOR_PROOF, _LAST_RESORT = 0.02, 1.5, 20, 300
_MOST_LINKS = 400_000
_MOST_INVERTED_LINKS = 300
_FEW_LINKS = 16
_FEW_TERMS = 400  # an inversion that needs no more is quicker than one for each kink
_QUICK_CELLS = 2**15
_MANY_KINKS = 50
_MOST_GRID_BITS = 38
_VALUES_KEPT = 1_000
_BITS_PER_NEPER = 1 / math.log(2)
_BITS_CANCELLED = 2.2  # in the finite formula, for each claim expected while x is earned


class _Formula(NamedTuple):
    seconds: float
    compute: Callable[[], Value]


class NumericScale:
    """W, or with ``ruin`` the ruin probability. A negative order integrates W from 0."""

    def __init__(self, model: Surplus, discount: sympy.Expr, ruin: bool) -> None:
        self._model, self._ruin = model, ruin
        self.exponent = Exponent(model, discount)
        self._law = self.exponent.law
        self.grid = None if model.volatility != 0 else GridBounds(self.exponent, ruin)
        self._listed_shifts = lru_cache(maxsize=2)(lambda *end: shifts(self._delays or [], *end))
        self._inverted = InvertedScale(self.exponent, ruin)
        self._too_many_sums: dict[int, Value] = {}  # from where on, by the number of links allowed
        self._known: dict[tuple[Value, int], Outcome[Value]] = {}

    @cached_property
    def _lattice(self) -> lattice_scale.LatticeScale:
        return lattice_scale.LatticeScale(self.exponent, self._ruin)

    @property
    def is_data(self) -> bool:
        """Whether the FFT is its quick route."""
        return bool(self.grid) and (self._law.kink_count > _MANY_KINKS or not self._law.pieces)

    def doubles(self, x: Array) -> Estimate:
        """Of data, at many points that are not negative."""
        return self._lattice.doubles(x)

    def __call__(self, x: Value, order: int) -> Value:
        if balls.is_exact(x):
            return self._at(x, order)
        if not x.is_finite():
            return balls.unknown()
        ends = {max(balls.exact_value(end), balls.rational(0)) for end in (x.lower(), x.upper())}
        first, *rest = (balls.as_ball(self._at(end, order)) for end in ends)
        hull = first.union(rest[0]) if rest else first
        # Only the function and its integrals are monotone.
        return unproved(hull) if rest and order > 0 else hull

    def _at(self, x: Value, order: int) -> Value:
        if x == 0:
            return self._at_zero(order)
        aim, found = goal(), self._known.get((x, order))
        if (
            found is None
            or found.value.rel_accuracy_bits() < aim.enough
            or (found.is_estimated and aim.wants_proof)
        ):
            if len(self._known) > _VALUES_KEPT:
                self._known = {}
            found = self._known[x, order] = self._computed(x, order)
        return costly(found.used())

    def _at_zero(self, order: int) -> Value:
        premium, intensity, discount, diffusion = self.exponent.rates()
        rate = intensity * self._law.tail(balls.rational(0)) + discount
        if self._model.volatility != 0:
            starts = [0, 1 / diffusion, -premium / diffusion**2]
        else:
            starts = [1 / premium, rate / premium**2]
        if order >= len(starts):
            raise UnsupportedError(f"no derivative of order {order} at 0 is built for this law")
        return self._from_scale(starts[order] if order >= 0 else balls.rational(0), order)

    def _from_scale(self, value: Value, order: int) -> Value:
        value += balls.rational(0)
        return int(order == 0) - self.exponent.drift() * value if self._ruin else value

    def _routes(self, x: Value, order: int) -> Iterator[Callable[[], Value]]:
        """In the order in which they are worth trying."""
        aim, grid = goal(), self.grid if order < 2 else None
        bits = aim.enough
        by_fft = [lambda: self._lattice.value(x, order, bits)] * bool(
            grid and self._lattice.has_order(order)
        )
        is_fft_early = self.is_data and bits <= lattice_scale.MOST_BITS and not aim.wants_proof
        if is_fft_early and self._law.kink_count > _MANY_KINKS:
            yield from by_fft
        seconds, finite = self._finite_formula(x, order)
        if is_fft_early and seconds > _AT_ONCE:
            yield from by_fft
        if seconds < (_FOR_PROOF if aim.wants_proof else _QUICK if self.is_data else _AT_ONCE):
            yield finite
        cells = _QUICK_CELLS if is_hurried() else limits.GRID_CELLS
        if grid and aim.wants_proof and bits <= _MOST_GRID_BITS:
            yield partial(grid.enclosure, x, order, bits, cells)
        yield partial(self._inversion, x, order, bits + 2)
        if seconds < _LAST_RESORT and (not is_hurried() or self.shifts(x, _MOST_LINKS)):
            yield finite
        yield from by_fft
        if grid and bits <= _MOST_GRID_BITS and not (by_fft and is_hurried()):
            yield partial(grid.enclosure, x, order, bits, cells)

    def _computed(self, x: Value, order: int) -> Outcome[Value]:
        aim, failures = goal(), []
        for route in self._routes(x, order):
            try:
                return outcome(route, replace(aim, wants_proof=False), apart=True)
            except PrecisionError as error:
                failures.append(error)
        raise max(reversed(failures), key=lambda failure: failure.digits)

    @cached_property
    def _delays(self) -> list[Value] | None:
        law = self._law
        delays = law.delays[1:] if law.pieces else [x for x, _ in law.atoms if x != 0]
        return list(map(balls.rational, delays)) if all(d.is_Rational for d in delays) else None

    def shifts(self, x: Value, most_links: int) -> Shifts | None:
        if x >= self._too_many_sums.get(most_links, x + 1):
            return None
        points = self._law.atom_arrays[0]
        # The pairs of atoms alone may be too many, which shows without listing any.
        pairs = points.searchsorted(float(x) - points[points > 0]).sum()
        found = None
        if pairs <= most_links and self._delays is not None:
            found = self._listed_shifts(x, most_links)
        if found is None:
            self._too_many_sums[most_links] = x
        return found

    def _rational_delays(self) -> RationalDelays:
        premium, intensity, discount, diffusion = map(balls.as_ball, self.exponent.rates())
        degree, lead = (2, diffusion) if self._model.volatility != 0 else (1, premium)
        parts: dict[int, list[Quotient]] = {}
        for position, terms in enumerate(self._law.terms):
            for term in terms:
                top, bottom = _in_reciprocal(term.transform)
                weight = balls.evaluate(term.weight, {}) * intensity / lead
                parts.setdefault(position, []).append(((top * weight).left_shift(degree), bottom))
        own = [0, *[premium / lead] * (degree - 1), -(intensity + discount) / lead]
        parts.setdefault(0, []).append((BallPolynomial(own), BallPolynomial([1])))
        return RationalDelays(parts, degree, intensity / premium)

    @cached_property
    def _series(self) -> atom_scale.LatticeSeries | None:
        unit = self._law.unit
        return unit and atom_scale.LatticeSeries(self.exponent, balls.rational(unit))

    def _bits_for(self, x: Value) -> int:
        """Of W; the ruin probability is its complement, and loses as many as it is small."""
        lost = _BITS_PER_NEPER * float(self.exponent.decay * x) if self._ruin else 0
        return max(wanted_bits(), goal().enough) + int(min(lost, 1e9)) + 20

    def _formulas(self, x: Value, order: int) -> Iterator[tuple[float, int, Callable[[], Value]]]:
        """Each way to W, with a guess at its seconds, and the precision that it needs."""
        only_atoms = not self._law.pieces and self._model.volatility == 0 and order >= 0
        if only_atoms and self._series and x < self._series.end:
            precision = 64 * (self._bits_for(x) // 64 + 2)
            seconds = self._series.seconds(x, precision)
            yield seconds, precision, partial(self._series.value, x, order)
            if seconds < _QUICK:
                return
        found = self.shifts(x, _MOST_LINKS) if self._law.is_piecewise_rational else None
        if found is None:
            return
        premium, intensity, discount, _ = self.exponent.rates()
        sizes = None if only_atoms else self._rational_delays()
        reach = float((sizes.rate if sizes else (intensity + discount) / premium) * RealBall(x))
        if reach > 1e5:
            return
        bits = self._bits_for(x)
        precision = bits + int(_BITS_CANCELLED * reach) + 30
        if sizes is None:
            longest = min(float(x / self._delays[0]), len(found.points)) if self._delays else 0
            seconds = atom_scale.sums_seconds(found, longest, precision)
            yield seconds, precision, partial(atom_scale.by_sums, self.exponent, found, x, order)
            return
        length = sizes.length(x, bits, order)

        def compute() -> Value:
            premium, _, _, diffusion = self.exponent.rates()
            value = self._rational_delays().value(found, x, order, length)
            return value / (diffusion if diffusion != 0 else premium)

        steps = (found.work + 25 * len(found.points)) * length
        yield steps * (0.25 + (precision / 1500) ** 1.3) * 1e-6, precision, compute

    def _finite_formula(self, x: Value, order: int) -> _Formula:
        """The quickest."""
        none = math.inf, 0, balls.unknown
        seconds, precision, scale = min(self._formulas(x, order), key=lambda f: f[0], default=none)

        def compute() -> Value:
            with working_precision(precision):
                return self._from_scale(scale(), order)

        return _Formula(seconds, compute)

    def _inversion(self, x: Value, order: int, bits: int) -> RealBall:
        inverted, found = self._inverted, None
        if self._law.kink_count:
            # Somewhat beyond x, so that neighbouring points share their terms.
            end = balls.rational(2) ** math.ceil(log2(RealBall(x)) + 0.01)
            found = self.shifts(end, _FEW_LINKS) or self.shifts(x, _MOST_INVERTED_LINKS)
        if found is None:
            return inverted.directly(x, order, bits)
        if inverted.terms_needed(x, bits) <= _FEW_TERMS + 2 * bits:
            with suppress(TooRoughError):
                return inverted.directly(x, order, bits, most_terms=4 * (_FEW_TERMS + 2 * bits))
        return inverted.by_shifts(found, x, order, bits)


@lru_cache(maxsize=64)
def _coefficients(transform: sympy.Expr) -> list[list[sympy.Expr]]:
    function = RationalFunction.of(transform)
    top, bottom = (
        [c.expanded() for c in part.coefficients()]
        for part in (function.numerator, function.denominator)
    )
    return [[sympy.S.Zero] * (len(bottom) - len(top)) + top[::-1], bottom[::-1]]


def _in_reciprocal(transform: sympy.Expr) -> Quotient:
    """A rational function of s, as one of 1/s."""
    top, bottom = ([balls.evaluate(c, {}) for c in part] for part in _coefficients(transform))
    return BallPolynomial(top), BallPolynomial(bottom)


@lru_cache(maxsize=16)
def numeric_scale(model: Surplus, discount: sympy.Expr, ruin: bool) -> NumericScale:
    return NumericScale(model, discount, ruin)
