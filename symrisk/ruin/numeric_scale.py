"""The scale function and the ruin probability for any claim law: three routes, and their choice.

The finite formula and the grid are proved. Laplace inversion is estimated, and is the only one that
is quick far out and for smooth laws.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, lru_cache, partial

import sympy

from symrisk import limits
from symrisk.algebra.rational import RationalFunction
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, ComplexBall, RealBall, Value
from symrisk.precision.context import goal, wanted_bits, working_precision
from symrisk.precision.delays import Quotient, RationalDelays, Shifts, shifts
from symrisk.precision.laplace import Attempt, Effort, Line, converged, inverted
from symrisk.ruin.exponent import Exponent
from symrisk.ruin.grid_bounds import GridBounds
from symrisk.ruin.surplus import Surplus

# Rough seconds that the finite formula may take: as the first choice, for a proof, and at most.
_QUICK, _FOR_PROOF, _LAST_RESORT = 1.5, 20, 300
_MOST_LINKS = 400_000
_MOST_INVERTED_LINKS = 300
_QUICK_CELLS = 2**15
_MANY_DELAYS = 50
_MOST_GRID_BITS = 38
_RIPPLE_TERMS = 400


class NumericScale:
    """W, or with ``ruin`` the ruin probability. A negative order integrates W from 0."""

    def __init__(self, model: Surplus, discount: sympy.Expr, ruin: bool) -> None:
        self._model, self._ruin = model, ruin
        self.exponent = Exponent(model, discount)
        self._law = self.exponent.law
        self.grid = None if model.volatility != 0 else GridBounds(self.exponent, ruin)
        self._crowded: dict[int, Value] = {}  # from where on there are too many sums
        self._known: dict[tuple[Value, int], tuple[Value, bool]] = {}

    def __call__(self, x: Value, order: int) -> Value:
        if balls.is_exact(x):
            return self._at(x, order)
        if not x.is_finite():
            return balls.unknown()
        ends = {max(balls.exact_value(end), balls.rational(0)) for end in (x.lower(), x.upper())}
        if len(ends) > 1 and order > 0:
            goal().estimated = True  # only the function and its integrals are monotone
        first, *rest = (balls.as_ball(self._at(end, order)) for end in ends)
        return first.union(rest[0]) if rest else first

    def _at(self, x: Value, order: int) -> Value:
        if x == 0:
            return self._at_zero(order)
        aim = goal()
        value, estimated = self._known.get((x, order), (None, True))
        if (
            value is None
            or value.rel_accuracy_bits() < aim.enough
            or (estimated and aim.wants_proof)
        ):
            value, estimated = self._computed(x, order)
            if len(self._known) > 1_000:
                self._known.clear()
            self._known[x, order] = value, estimated
        aim.frugal, aim.estimated = True, aim.estimated or estimated
        return value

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

    def _computed(self, x: Value, order: int) -> tuple[Value, bool]:
        """With whether it is estimated."""
        aim, grid = goal(), self.grid if order < 2 else None
        seconds, finite = self._finite_formula(x, order)
        if seconds < (_FOR_PROOF if aim.wants_proof else _QUICK):
            return finite(), False
        failures = []
        may_prove = aim.wants_proof and aim.enough <= _MOST_GRID_BITS
        if grid and (may_prove or len(self._law.delays) > _MANY_DELAYS):
            with suppress(PrecisionError):
                # Among many atoms the slope is all jumps, which inversion cannot follow.
                cells = limits.GRID_CELLS if aim.wants_proof or order > 0 else _QUICK_CELLS
                return grid.enclosure(x, order, aim.enough, cells), False
        try:
            return self._inversion(x, order, aim.enough + 2), True
        except PrecisionError as error:
            failures.append(error)
        if seconds < _LAST_RESORT:
            return finite(), False
        if grid:
            try:
                return grid.enclosure(x, order, aim.enough, limits.GRID_CELLS), False
            except PrecisionError as error:
                failures.append(error)
        digits = max(failure.digits for failure in failures)
        cause = (
            "each sum of claim sizes makes a kink, and those near this point are too many to "
            "sum, or irrational"
            if len(self._law.delays) > 1
            else "more would pass the limit on the work of Laplace inversion"
        )
        raise PrecisionError(f"about {digits} digits can be reached: {cause}", digits)

    @cached_property
    def _delays(self) -> list[Value] | None:
        delays = self._law.delays[1:]
        return list(map(balls.rational, delays)) if all(d.is_Rational for d in delays) else None

    def shifts(self, x: Value, most_links: int) -> Shifts | None:
        if self._delays is None or x >= self._crowded.get(most_links, x + 1):
            return None
        found = shifts(self._delays, x, most_links)
        if found is None:
            self._crowded[most_links] = x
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

    def _finite_formula(self, x: Value, order: int) -> tuple[float, Callable[[], Value]]:
        """A guess at its seconds, and the computation."""
        found = self.shifts(x, _MOST_LINKS) if self._law.is_piecewise_rational else None
        if found is None:
            return math.inf, balls.unknown
        sizes = self._rational_delays()
        reach = float(sizes.rate * x)
        if reach > 1e5:
            return math.inf, balls.unknown
        lost = 1.45 * float(self.exponent.decay * x) if self._ruin else 0
        bits = max(wanted_bits(), goal().enough) + int(lost) + 20
        length, precision = sizes.length(x, bits, order), bits + int(2.2 * reach) + 30

        def compute() -> Value:
            with working_precision(precision):
                premium, _, _, diffusion = self.exponent.rates()
                value = self._rational_delays().value(found, x, order, length)
                return self._from_scale(value / (diffusion if diffusion != 0 else premium), order)

        steps = (found.work + 25 * len(found.points)) * length
        return steps * (0.25 + (precision / 1500) ** 1.3) * 1e-6, compute

    def _inversion(self, x: Value, order: int, bits: int) -> RealBall:
        law = self._law
        most = Effort(limits.QUADRATURE_BITS, 1_500) if law.has_integrals else Effort(4_000, 8_000)
        gain = 5 if len(law.delays) > _MANY_DELAYS else math.inf
        # A kink of order n is n derivatives deep, so far out none matters.
        found = None
        if len(law.delays) > 1 and x < max(12, bits // 5) * balls.evaluate(law.delays[-1], {}):
            found = self.shifts(x, _MOST_INVERTED_LINKS)
        if found is not None:
            return converged(partial(self._by_shifts, found, x, order), bits, most)
        growth = -self.exponent.decay if self._ruin else self.exponent.growth
        ripples = self._ripple_terms(x, growth, bits)
        attempt = partial(inverted, partial(self._transform, order), x, growth)
        return converged(attempt, bits, most, ripples, len(law.delays) > 1, gain)

    def _ripple_terms(self, x: Value, growth: RealBall, bits: int) -> int:
        """Concentrated claims leave ripples of their own length. Two attempts that both stop short
        of that frequency would agree on a smoothed function."""
        law = self._law
        if not law.is_peaked or law.law.mean is sympy.oo:
            return 0
        mean = balls.as_ball(self.exponent.mean())
        length = mean.max(balls.as_ball(balls.evaluate(law.delays[-1], {})))
        count, steepness = float(x / length), float(abs(growth) * length)
        # For constant claims, the slowest case, they fade by at least this much a claim.
        fading = min(1, 15 / max(steepness, 1) ** 2)
        usual = min(4 * float(x / mean), _RIPPLE_TERMS)
        return int(usual if fading * count > 0.8 * bits + 20 else max(usual, 4 * count))

    def _transform(self, order: int, line: Line) -> list[ComplexBall]:
        """A derivative's transform differs from this by a polynomial, whose inverse is 0."""
        pairs = zip(line.points(), self.exponent.along(line), strict=True)
        if not self._ruin:
            return [s**order / kappa for s, kappa in pairs]
        drift = self.exponent.drift()
        return [s**order * (1 / s - drift / kappa) for s, kappa in pairs]

    def _by_shifts(self, found: Shifts, x: Value, order: int, effort: Effort) -> Attempt:
        premium, intensity, discount, _ = self.exponent.rates()
        growth = balls.as_ball((intensity + discount) / premium)

        def transform(count: int, line: Line) -> list[ComplexBall]:
            used = max((d + 1 for links in found.links[:count] for d, _ in links), default=0)
            own, *parts = (self._law.delayed(position, line) for position in range(used + 1))
            values = []
            for k, s in enumerate(line.points()):
                factor = 1 / (self.exponent.local(s) + intensity * own[k])
                delayed = [intensity * part[k] for part in parts]
                values.append(s**order * found.terms(factor.__mul__, delayed, 1, count)[-1])
            return values

        # A term that starts just at x is taken a hair later, where it has not moved yet.
        hair = x * balls.rational(2) ** (-4 * effort.depth)
        attempts = [
            inverted(partial(transform, count), x - point or hair, growth, effort)
            for count, point in enumerate(found.points, 1)
            if point < x or order > 0
        ]
        value, size = (sum(column) for column in zip(*attempts, strict=True))
        if self._ruin:
            size = abs(self.exponent.drift() * size) + (order == 0)
        return Attempt(self._from_scale(value, order), size)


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
