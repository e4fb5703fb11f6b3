"""The choice among four numerical routes to the scale function and to the bounded solutions.

| route | module | error |
|---|---|---|
| a finite sum over the sums of claim sizes | ``of_atoms``, ``numerics.delays`` | proved |
| a broken line on a grid | ``grid_bounds`` | proved, of second order |
| Laplace inversion; quick far out and for smooth laws | ``by_inversion`` | estimated |
| the FFT on two lattices; quick among the kinks of data | ``by_fft`` | estimated |

They are tried in the order of a guess at their cost. That guess decides only the speed: each route
gives the bits that are asked for, or refuses.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache, partial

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
from symrisk.surplus.numerical import by_fft, of_atoms
from symrisk.surplus.numerical.by_inversion import InvertedScale
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.forcing import bounded_forcing
from symrisk.surplus.numerical.grid_bounds import GridBounds
from symrisk.surplus.penalty import UNIT, Penalty
from symrisk.surplus.process import Surplus

# Rough seconds that the finite formula may take.
_BEFORE_FFT, _BEFORE_INVERSION, _FOR_PROOF, _AS_LAST_RESORT = 0.02, 1.5, 20, 300
# Pairs of a sum of claim sizes and a size: for the finite formula, and for an inversion by kinks.
_MOST_PAIRS, _MOST_INVERTED_PAIRS, _FEW_PAIRS = 400_000, 300, 16
_FEW_TERMS = 400  # an inversion that needs no more is quicker than one for each kink
_QUICK_CELLS = 2**15
_MANY_KINKS = 50
_MOST_GRID_BITS = 38
_VALUES_KEPT = 1_000
_BITS_PER_NEPER = 1 / math.log(2)
_GUARD_BITS = 20
# Of the finite formula, whose terms alternate. Its reach is the claims expected while x is earned.
_BITS_CANCELLED_PER_CLAIM, _LONGEST_REACH = 2.2, 1e5
# Fitted to timings: a sum costs as much as so many pairs, and a Taylor term of a pair takes these
# seconds, times a share and a power of the precision.
_PAIRS_PER_SUM, _TERM_SECONDS, _FIXED_SHARE, _UNIT_BITS, _COST_EXPONENT = 25, 1e-6, 0.25, 1_500, 1.3


class Routes:
    """To W, or with a penalty to the bounded solution. A negative order integrates from 0."""

    def __init__(self, model: Surplus, discount: sympy.Expr, penalty: Penalty | None) -> None:
        self._model, self._forcing = model, bounded_forcing(model, discount, penalty)
        self.exponent = Exponent(model, discount)
        self._law, self._is_bounded = self.exponent.law, penalty is not None
        self._is_ruin = penalty == UNIT and discount == 0
        self.is_plain = self._is_ruin or penalty is None
        """Whether it is W or the ruin probability, which are monotone and have a grid."""
        self._is_first_order = model.volatility == 0
        has_grid = self._is_first_order and self.is_plain and not self._law.is_estimated
        self.grid = GridBounds(self.exponent, self._is_ruin) if has_grid else None
        self._listed_shifts = lru_cache(maxsize=2)(lambda *end: shifts(self._delays or [], *end))
        self._inverted = InvertedScale(self.exponent, self._forcing)
        self._too_many_sums: dict[int, Value] = {}  # from where on, by the number of pairs allowed
        self._known: dict[tuple[Value, int], Outcome[Value]] = {}

    @cached_property
    def _lattice(self) -> by_fft.LatticeScale:
        return by_fft.LatticeScale(self.exponent, self._is_ruin, self._forcing)

    @property
    def is_data(self) -> bool:
        """Whether the FFT is its quick route."""
        return self._is_first_order and (self._law.kink_count > _MANY_KINKS or not self._law.pieces)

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
        is_monotone = self.is_plain and order <= 0
        return unproved(hull) if rest and not is_monotone else hull

    def _at(self, x: Value, order: int) -> Value:
        if x == 0:
            return self._at_zero(order)
        aim, found = goal(), self._known.get((x, order))
        is_stale = found is not None and found.is_estimated and aim.wants_proof
        if found is None or is_stale or found.value.rel_accuracy_bits() < aim.enough:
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
        return self._forcing.at_zero(order, lambda k: starts[k] if k >= 0 else 0)

    def _routes(self, x: Value, order: int) -> Iterator[Callable[[], Value]]:
        """In the order in which they are worth trying."""
        aim, grid = goal(), self.grid if order < 2 else None
        bits = aim.enough
        on_lattices = [lambda: self._lattice.value(x, order, bits)] * (
            self._is_first_order and not self._law.is_estimated and self._lattice.has_order(order)
        )
        is_fft_early = self.is_data and bits <= by_fft.MOST_BITS and not aim.wants_proof
        if is_fft_early and self._law.kink_count > _MANY_KINKS:
            yield from on_lattices
        seconds, finite = self._finite_formula(x, order)
        if is_fft_early and seconds > _BEFORE_FFT:
            yield from on_lattices
        patience = _BEFORE_INVERSION if self.is_data else _BEFORE_FFT
        if seconds < (_FOR_PROOF if aim.wants_proof else patience):
            yield finite
        cells = _QUICK_CELLS if is_hurried() else limits.GRID_CELLS
        if grid and aim.wants_proof and bits <= _MOST_GRID_BITS:
            yield partial(grid.enclosure, x, order, bits, cells)
        yield partial(self._inversion, x, order, bits + 2)
        if seconds < _AS_LAST_RESORT and (not is_hurried() or self.shifts(x, _MOST_PAIRS)):
            yield finite
        yield from on_lattices
        if grid and bits <= _MOST_GRID_BITS and not (on_lattices and is_hurried()):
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

    def shifts(self, x: Value, most_pairs: int) -> Shifts | None:
        if x >= self._too_many_sums.get(most_pairs, x + 1):
            return None
        points = self._law.atom_arrays[0]
        # The pairs of atoms alone may be too many, which shows without listing any.
        pairs = points.searchsorted(float(x) - points[points > 0]).sum()
        found = None
        if pairs <= most_pairs and self._delays is not None:
            found = self._listed_shifts(x, most_pairs)
        if found is None:
            self._too_many_sums[most_pairs] = x
        return found

    def _rational_delays(self) -> RationalDelays:
        premium, intensity, discount, diffusion = map(balls.as_ball, self.exponent.rates())
        degree, lead = (2, diffusion) if self._model.volatility != 0 else (1, premium)
        parts: dict[int, list[Quotient]] = {}
        for position, terms in enumerate(self._law.terms):
            for term in terms:
                top, bottom = _in_reciprocal(term.transform)
                weight = balls.number(term.weight) * intensity / lead
                parts.setdefault(position, []).append(((top * weight).left_shift(degree), bottom))
        own = [0, *[premium / lead] * (degree - 1), -(intensity + discount) / lead]
        parts.setdefault(0, []).append((BallPolynomial(own), BallPolynomial([1])))
        return RationalDelays(parts, degree, intensity / premium)

    @cached_property
    def _series(self) -> of_atoms.LatticeSeries | None:
        unit = self._law.unit
        return unit and of_atoms.LatticeSeries(self.exponent, balls.rational(unit))

    def _bits_for(self, x: Value) -> int:
        """Of W; a bounded solution loses as many as it is smaller than W."""
        gap = self.exponent.decay + self.exponent.growth if self._is_bounded else 0
        lost = int(min(_BITS_PER_NEPER * float(gap * x), 1e9))
        return max(wanted_bits(), goal().enough) + lost + _GUARD_BITS

    def _formulas(self, x: Value, order: int) -> Iterator[tuple[float, int, Callable[[], Value]]]:
        """Each way to W, with a guess at its seconds, and the precision that it needs."""
        only_atoms = not self._law.pieces and self._model.volatility == 0 and order >= 0
        if only_atoms and self._series and x < self._series.end:
            precision = 64 * (self._bits_for(x) // 64 + 2)
            seconds = self._series.seconds(x, precision)
            yield seconds, precision, partial(self._series.value, x, order)
            if seconds < _BEFORE_INVERSION:
                return
        found = self.shifts(x, _MOST_PAIRS) if self._law.is_piecewise_rational else None
        if found is None:
            return
        premium, intensity, discount, _ = self.exponent.rates()
        sizes = None if only_atoms else self._rational_delays()
        reach = float((sizes.rate if sizes else (intensity + discount) / premium) * RealBall(x))
        if reach > _LONGEST_REACH:
            return
        bits = self._bits_for(x)
        precision = bits + int(_BITS_CANCELLED_PER_CLAIM * reach) + 2 * _GUARD_BITS
        if sizes is None:
            longest = min(float(x / self._delays[0]), len(found.points)) if self._delays else 0
            seconds = of_atoms.sums_seconds(found, longest, precision)
            yield seconds, precision, partial(of_atoms.by_sums, self.exponent, found, x, order)
            return
        length = sizes.length(x, bits, order)

        def compute() -> Value:
            premium, _, _, diffusion = self.exponent.rates()
            value = self._rational_delays().value(found, x, order, length)
            return value / (diffusion if diffusion != 0 else premium)

        terms = (found.work + _PAIRS_PER_SUM * len(found.points)) * length
        each = _TERM_SECONDS * (_FIXED_SHARE + (precision / _UNIT_BITS) ** _COST_EXPONENT)
        yield terms * each, precision, compute

    def _finite_formula(self, x: Value, order: int) -> tuple[float, Callable[[], Value]]:
        """With its seconds, from the quickest way to each order of W that is needed."""
        none, forcing = (math.inf, 0, balls.unknown), self._forcing
        if not forcing.is_polynomial:
            return math.inf, balls.unknown
        ways = {
            k: min(self._formulas(x, k), key=lambda way: way[0], default=none)
            for k in {order - pole.order for pole in forcing.factor}
        }

        def compute() -> Value:
            with working_precision(max(way[1] for way in ways.values())):
                return forcing.from_scale(x, order, lambda k: ways[k][2]())

        return sum(way[0] for way in ways.values()), compute

    def _inversion(self, x: Value, order: int, bits: int) -> RealBall:
        inverted, found = self._inverted, None
        if self._law.kink_count:
            # The next power of two, so that neighbouring points share their terms.
            end = balls.rational(2) ** math.ceil(log2(RealBall(x)) + 0.01)
            found = self.shifts(end, _FEW_PAIRS) or self.shifts(x, _MOST_INVERTED_PAIRS)
        if found is None:
            return inverted.directly(x, order, bits)
        if inverted.terms_needed(x, bits) <= _FEW_TERMS + 2 * bits:
            with suppress(TooRoughError):
                return inverted.directly(x, order, bits, most_terms=4 * (_FEW_TERMS + 2 * bits))
        return inverted.by_shifts(found, x, order, bits)


@lru_cache(maxsize=64)
def _coefficients(transform: sympy.Expr) -> list[list[sympy.Expr]]:
    function = RationalFunction.of(transform)
    top = [c.expanded() for c in function.numerator.coefficients()]
    bottom = [c.expanded() for c in function.denominator.coefficients()]
    return [[sympy.S.Zero] * (len(bottom) - len(top)) + top[::-1], bottom[::-1]]


def _in_reciprocal(transform: sympy.Expr) -> Quotient:
    """A rational function of s, as one of 1/s."""
    top, bottom = ([balls.number(c) for c in part] for part in _coefficients(transform))
    return BallPolynomial(top), BallPolynomial(bottom)


@lru_cache(maxsize=16)
def routes(model: Surplus, discount: sympy.Expr, penalty: Penalty | None) -> Routes:
    return Routes(model, discount, penalty)


def numeric_ruin(model: Surplus) -> Routes:
    """For any claims, rational ones too, where ruin is not certain."""
    return routes(model, sympy.S.Zero, UNIT)
