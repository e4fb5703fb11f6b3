"""Any claim law with numbers for parameters, evaluated quickly in balls."""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache, partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.rational import S
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.laws.base import ClaimLaw, Piece
from symrisk.laws.by_formula import ENDLESS, Quadrature, Y
from symrisk.laws.count_claims import CountClaims
from symrisk.laws.cuts import boundary
from symrisk.laws.discrete import Discrete, ascending
from symrisk.numerics.quadrature import integral
from symrisk.numerics.transforms import Line, exponential_sums, ray_rule
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, ComplexBall, RealBall, Value
from symrisk.precision.context import (
    Outcome,
    estimated,
    goal,
    outcome,
    working_bits,
    working_precision,
)
from symrisk.precision.doubles import Array
from symrisk.results.nodes import substitute

_X = sympy.Dummy("x", positive=True)
_BITS_LOST = 24
_ROUGH_BITS, _MOST_NARROWINGS = 192, 6
_LONG_LINE, _QUADRATURE_BITS = 100, 400
_MANY_ATOMS, _DOUBLE_BITS = 5_000, 44
_NOISE = 1e-13  # of a quadrature in doubles
_ATOMS_FOR_UNIT = 5_000  # the others are checked in doubles
_RATE_DOUBT = 1e-13
_FINEST_UNIT = 1e-15  # of the largest size


class Term(NamedTuple):
    """``weight * transform``, a part of the transform of ``law`` beyond ``start``."""

    weight: sympy.Expr
    transform: sympy.Expr
    law: ClaimLaw | None = None
    start: sympy.Expr = sympy.S.Zero

    @property
    def is_integral(self) -> bool:
        return self.law is not None and self.law._needs_quadrature

    def along(self, line: Line) -> list[Value]:
        if not (line.start.is_exact() and line.count > 1):
            return self._along(line)
        step, start = (balls.exact_value(part.mid()) for part in (line.step, line.start))
        return _kept_line(self, start, step, line.count, working_bits()).used()

    def _rule(self, line: Line) -> tuple[list[Value], list[Value]]:
        """The weights and points of ``ray_rule``.

        Nobody has shown a user's density to be analytic, so its ray is held against an integral
        on the real axis, and the angle is halved until they agree. A pole that the turn passes
        adds most at the line's first point, so that is the one compared.
        """
        assert self.law is not None
        source, start, stretch, share = self.law._source(self.start)
        if (table := source._table()) is not None:
            factor, weight = map(balls.ball_of, (stretch, share * self.weight))
            scaled = Line(line.start * factor, line.step * factor, line.count)
            weights, points = table[1]().rule(balls.ball_of(start), scaled)
            return [weight * w for w in weights], [factor * x for x in points]
        angle, scale = self.law._ray()
        density = balls.compiled(_density(self), _X)
        rule = partial(ray_rule, density, scale=balls.number(scale), line=line)
        if not self.law._is_by_quadrature:
            return rule(angle)
        start = line.start.mid()
        damped = _density(self) * sympy.exp(-balls.as_rational(balls.exact_value(start)) * _X)
        right = balls.number(Quadrature(damped.xreplace({_X: Y}), sympy.S.Zero, ENDLESS))
        tolerance = (1 + abs(right)) * RealBall((1, _BITS_LOST + 2 - working_bits()))
        for halvings in range(_MOST_NARROWINGS):
            weights, points = rule(angle / 2**halvings)
            found = sum(w * (-start * x).exp() for w, x in zip(weights, points, strict=True))
            if abs(found - right).mid() < tolerance:
                return weights, points
        raise PrecisionError(
            f"the density of {shown(self.law)} is not smooth enough for its transform"
        )

    def _along(self, line: Line) -> list[Value]:
        law, frequency = self.law, float(line.step) * line.count
        may_pay = line.count > _LONG_LINE and line.start > 0 and working_bits() < _QUADRATURE_BITS
        if self.is_integral or (law and may_pay and law._quadrature_pays(self.start, frequency)):
            return exponential_sums(*self._rule(line), line)
        return self._at(line.points())

    def _at(self, points: list[ComplexBall]) -> list[Value]:
        weight = balls.number(self.weight)
        function, bits, values = balls.compiled(self.transform, S), working_bits(), []
        for s in points:
            value = ComplexBall(function(s))
            if balls.accurate_bits(value) < bits - _BITS_LOST:
                with working_precision(3 * bits):  # Arb does not make up for cancellation
                    value = ComplexBall(balls.evaluate(self.transform, {S: s.mid()}))
            values.append(weight * value)
        return values

    def start_of(self) -> BallPolynomial:
        """Its point mass, and the height at which its density starts."""
        if self.law is None:
            return BallPolynomial([balls.number(self.weight)])
        height = self.transform * S
        if height.has(S):
            height = self.law._pdf(self.start)
        if height.has(sympy.zoo, sympy.oo, sympy.nan):
            raise ParameterError("the density is infinite at this point")
        return BallPolynomial([0, balls.number(self.weight * height)])

    @property
    def hidden_kinks(self) -> Array:
        """Those of a table, which have no terms of their own."""
        if (
            self.law is None
            or (table := (source := self.law._source(self.start))[0]._table()) is None
        ):
            return np.zeros(0)
        start, factor = DOUBLES.vector(source[1:3])
        return (table[0].kinks[table[0].kinks > start] - start) * factor

    def size_and_lag(
        self, abscissa: float, frequencies: Array, fade: float = 0
    ) -> tuple[Array, Array]:
        """log|f(s)| and -d/ds of it, roughly, at ``s = abscissa + i*frequency``.

        The derivative is a forward difference. Both only guide ``spectrum``, and have no bound.
        A table can leave out how it starts, over the length ``fade``.
        """
        assert self.law is not None
        source, start, stretch, share = self.law._source(self.start)
        if (table := source._table()) is not None:
            begin, factor, weight = DOUBLES.vector([start, stretch, share * self.weight])
            plain, weighted, size = table[0].fourier(
                begin, abscissa * factor, frequencies * factor, fade / factor
            )
            is_seen = abs(plain) > _NOISE * size
            lags = np.maximum((weighted / np.where(is_seen, plain, 1)).real, 0) * factor
            return np.log(np.where(is_seen, abs(weight * plain), 1e-300)), lags * is_seen
        steps = frequencies / 2**20
        places = np.r_[abscissa + 1j * frequencies, abscissa + steps + 1j * frequencies]
        if self.is_integral:
            line = Line(RealBall(abscissa), RealBall(frequencies[-1]), 2)
            weights, points = (np.array(list(map(complex, part))) for part in self._rule(line))
            terms = np.exp(np.log(weights + 1e-300) - np.outer(places, points))
            sizes = abs(terms.sum(axis=1))
            logs = np.log(np.where(sizes > _NOISE * abs(terms).sum(axis=1), sizes, 1e-300))
        else:
            values = self._at(list(map(ComplexBall, places.tolist())))
            logs = np.array([float(abs(value).mid().log()) for value in values])
        here, further = np.split(np.nan_to_num(logs, nan=-1e4), 2)
        return here, np.maximum((here - further) / steps, 0) * (np.minimum(here, further) > -690)


@lru_cache(maxsize=32)
def _density(term: Term) -> sympy.Expr:
    assert term.law is not None
    return term.weight * term.law._pdf(term.start + _X)


@lru_cache(maxsize=100)
def _kept_line(
    term: Term, start: Value, step: Value, count: int, bits: int
) -> Outcome[list[Value]]:
    """Ruin, the scale function and totals share the lines of one law."""
    rounding = RealBall(step) * RealBall(0, RealBall((1, -bits)))
    return outcome(lambda: term._along(Line(RealBall(start), step + rounding, count)))


def grouped(points: Array, masses: Array, count: int) -> tuple[Array, Array]:
    """Neighbouring atoms as one at their mean; the groups are narrowest near 0."""
    groups = np.ceil(np.sqrt(points / (points.max(initial=0) or 1)) * count).astype(int)
    mass, moment = (np.bincount(groups, weights) for weights in (masses, masses * points))
    return moment[mass > 0] / mass[mass > 0], mass[mass > 0].astype(float)


def _are_multiples(points: Array, top: int, bottom: int) -> bool:
    """Whether each double is the nearest to a multiple of top/bottom with at most 15 digits."""
    if not top or max(points[-1] * bottom, bottom) > 1e15:
        return False
    return bool(np.all(np.rint(points * bottom / top) * top / bottom == points))


def _evaluable_rate(piece: Piece) -> float:
    """A piece that ends has an entire transform, and so its terms' poles and cuts cancel."""
    is_entire = piece.end is not None and not piece.law._needs_quadrature
    return math.inf if is_entire else piece.law.tail_rate


class NumericLaw:
    """Its transform is the sum of ``exp(-delay*s)`` times that delay's ``terms``."""

    def __init__(self, law: ClaimLaw) -> None:
        self.law, self.pieces = law, law._pieces
        self._atom_balls = lru_cache(maxsize=2)(self._atoms_in_balls)
        self._moments: dict[tuple[int, int], Callable[[RealBall], Value]] = {}

    @cached_property
    def atoms(self) -> Sequence[tuple[sympy.Expr, sympy.Expr]]:
        """Ascending points, with their masses."""
        if isinstance(self.law, Discrete):
            return self.law._atoms
        return sorted(self.law.parts().atoms.items(), key=lambda atom: ascending(atom[0]))

    @cached_property
    def atom_arrays(self) -> tuple[Array, Array]:
        if isinstance(self.law, Discrete):
            return self.law._arrays
        points, masses = (DOUBLES.vector(atom[i] for atom in self.atoms) for i in (0, 1))
        return points, masses

    def atoms_up_to(self, x: Value) -> int:
        """How many are at most a rational x."""
        point = balls.as_rational(x)
        return bisect_right(self.atoms, False, key=lambda atom: bool(atom[0] > point))

    @cached_property
    def unit(self) -> sympy.Rational | None:
        """The largest of which all atoms are multiples, unless it is too small for doubles."""
        top, bottom, finest = 0, 1, _FINEST_UNIT * self.atom_arrays[0].max(initial=0)
        for done, (point, _) in enumerate(self.atoms):
            if done == _ATOMS_FOR_UNIT and _are_multiples(self.atom_arrays[0], top, bottom):
                break
            if not point.is_Rational:
                return None
            top, bottom = math.gcd(top, point.p), math.lcm(bottom, point.q)
            if top and top / bottom < finest:
                return None
        return sympy.Rational(top, bottom) if top else None

    @cached_property
    def density_terms(self) -> list[tuple[sympy.Expr, Term]]:
        """Each with its delay."""
        return [
            (cut + delay, Term(signed, transform, part, shift + cut + delay))
            for weight, part, shift, end in self.pieces
            for cut, signed in ((sympy.S.Zero, weight), (end, -weight))
            if cut is not None
            for delay, transform in part._delayed_transforms(shift + cut)
        ]

    @property
    def kink_count(self) -> int:
        """About the number of delays, without listing them."""
        delayed = sum(delay != 0 for delay, _ in self.density_terms)
        return int(np.count_nonzero(self.atom_arrays[0])) + delayed

    @cached_property
    def _by_delay(self) -> dict[sympy.Expr, list[Term]]:
        terms: dict[sympy.Expr, list[Term]] = {sympy.S.Zero: []}
        atoms = ((point, Term(mass, sympy.S.One)) for point, mass in self.atoms)
        for delay, term in (*atoms, *self.density_terms):
            terms.setdefault(delay, []).append(term)
        return dict(sorted(terms.items(), key=lambda item: ascending(item[0])))

    @cached_property
    def delays(self) -> list[sympy.Expr]:
        return list(self._by_delay)

    @cached_property
    def terms(self) -> list[list[Term]]:
        return list(self._by_delay.values())

    @cached_property
    def has_integrals(self) -> bool:
        return any(term.is_integral for _, term in self.density_terms)

    @cached_property
    def is_estimated(self) -> bool:
        """Whether even its tail or its moments come from quadrature."""
        return any(p.law._is_by_quadrature for p in self.pieces)

    @cached_property
    def is_piecewise_rational(self) -> bool:
        transforms = {term.transform for _, term in self.density_terms}
        return not self.has_integrals and all(t.is_rational_function(S) for t in transforms)

    @cached_property
    def tail_rate(self) -> float:
        """The transform can be evaluated on lines to the right of minus this."""
        return min(map(_evaluable_rate, self.pieces), default=math.inf)

    @cached_property
    def moment_rate(self) -> float:
        """E[exp(r*X)] is finite, and ``transform`` gives it, for r below this."""
        return min([self.cut_rate, *(p.law.tail_rate for p in self.pieces if p.end is None)])

    @cached_property
    def listed_rate(self) -> float:
        """Below it, the masses that are not listed add nothing to the digits of E[exp(r*X)]."""
        if not (cuts := self.law.cuts) or self.law.accuracy is None:
            return math.inf
        unseen = -(self.law.accuracy.digits + 3) * math.log(10)
        return boundary(lambda t: all(cut.log_share(t) < unseen for cut in cuts))

    def require_listed(self, rate: float) -> None:
        if rate >= self.listed_rate:
            raise PrecisionError(
                f"a weight exp(t*x) needs t below {self.listed_rate:.4g} here: beyond that, the "
                f"far "
                "tail that this law leaves out would count, and the mean may be infinite"
            )

    @cached_property
    def cut_rate(self) -> float:
        """Below it, ``transform`` is not misled by those masses."""
        if not self.law._has_uncut_transform:
            return self.listed_rate
        return min(cut.rate or 0.0 for cut in self.law.cuts) * (1 - _RATE_DOUBT)

    @cached_property
    def _uncut_transform(self) -> sympy.Expr:
        return self.law._laplace_transform(S)

    def delayed(self, position: int, line: Line) -> list[Value]:
        columns = [term.along(line) for term in self.terms[position]] or [[0] * line.count]
        return [sum(row) for row in zip(*columns, strict=True)]

    def majorant(self, s: RealBall) -> tuple[RealBall, RealBall]:
        """At a real s > 0, the part without a delay, and a bound on all others together."""
        line = Line(s, RealBall(0), 1)
        sizes = (
            sum(abs(term.along(line)[0]) for term in terms) * (-s * balls.number(delay)).exp()
            for delay, terms in zip(self.delays[1:], self.terms[1:], strict=True)
        )
        return ComplexBall(self.delayed(0, line)[0]).real, sum(sizes, RealBall(0))

    @cached_property
    def _atom_share(self) -> sympy.Expr:
        return 1 - sympy.Add(*(piece.tail_formula(sympy.S.Zero) for piece in self.pieces))

    def _atoms_along(self, line: Line) -> list[Value]:
        sizes, shares = self.atom_arrays
        if line.count == 1 and len(sizes) > _MANY_ATOMS and goal().bits <= _DOUBLE_BITS:
            with np.errstate(over="ignore"):
                terms = shares * np.expm1(-float(line.start) * sizes)
            rounding = 2.0**-_DOUBLE_BITS * abs(terms).sum()
            return [estimated(terms.sum(), rounding) + balls.number(self._atom_share)]
        points, masses = self._atom_balls(working_bits())
        if line.count > 1 and points:
            return exponential_sums(masses, points, line)
        pairs = zip(points, masses, strict=True)
        return [sum(mass * (-line.start * x).exp() for x, mass in pairs)] * line.count

    def along(self, line: Line) -> list[Value]:
        """The transform on a line."""
        columns = [self._atoms_along(line)]
        for delay, term in self.density_terms:
            values, lag = term.along(line), balls.number(delay)
            if delay != 0:
                values = [v * (-s * lag).exp() for s, v in zip(line.points(), values, strict=True)]
            columns.append(values)
        return [ComplexBall(sum(row)) for row in zip(*columns, strict=True)]

    def transform(self, s: RealBall) -> RealBall:
        """At a real point above ``-moment_rate``."""
        if self.law.cuts and s < 0:
            if not -s < self.cut_rate:
                return balls.unknown()
            if self.law._has_uncut_transform:
                return balls.as_ball(balls.evaluate(self._uncut_transform, {S: s}))
        line = Line(s, RealBall(0), 1)
        if not -s >= self.tail_rate and (value := self.along(line)[0].real).is_finite():
            return value
        if all(piece.end is None for piece in self.pieces):
            return balls.unknown()
        return self._atoms_along(line)[0] + sum(_real_transform(p, s) for p in self.pieces)

    def _atoms_in_balls(self, bits: int) -> list[list[Value]]:
        return [[balls.ball_of(atom[i]) for atom in self.atoms] for i in (0, 1)]

    def tail(self, x: Value) -> Value:
        """P(X > x), for a rational x."""
        point, count = balls.as_rational(x), self.atoms_up_to(x)
        parts = [p.tail_formula(point) for p in self.pieces if p.end is None or point < p.end]
        if count < len(self.atoms) - count and not self.pieces:  # the shorter of two sums
            return 1 - sum((balls.number(m) for _, m in self.atoms[:count]), x * 0)
        parts += [mass for _, mass in self.atoms[count:]]
        return sum((balls.number(part) for part in parts), balls.rational(0))

    def stop_loss(self, x: sympy.Rational) -> float:
        """E[max(X - x, 0)], in doubles."""
        points, masses = self.atom_arrays
        parts = (p.excess_formula(x) for p in self.pieces if p.end is None or x < p.end)
        return float(np.sum(masses * np.maximum(points - float(x), 0)) + sum(DOUBLES.vector(parts)))

    def rough_moment(self, k: int, x: float) -> float:
        """``limited_moment`` to a few digits."""
        points, masses = self._rough_atoms
        atoms = np.sum(masses * (np.minimum(points, x) ** k if k else points > x))
        with working_precision(_ROUGH_BITS):
            return float(atoms + sum(float(f(RealBall(x)).mid()) for f in self._rough_pieces[k]))

    @cached_property
    def _rough_atoms(self) -> tuple[Array, Array]:
        return grouped(*self.atom_arrays, 4_096)

    @cached_property
    def _rough_pieces(self) -> list[list[Callable[[RealBall], Value]]]:
        with working_precision(_ROUGH_BITS):
            return [[_of_piece(k, *piece) for piece in self.pieces] for k in range(3)]

    def piece_sizes(self) -> Iterator[tuple[float, float, float]]:
        """Roughly, the mean of each, its mass and its standard deviation."""
        for mass_at, first_at, second_at in zip(*self._rough_pieces, strict=True):
            with working_precision(_ROUGH_BITS):
                mass, far = mass_at(RealBall(1e-300)), RealBall(1e100)
                first, second = first_at(far), second_at(far)
                deviation = abs(second * mass - first**2).mid().sqrt()
                sizes = float(first / mass), float(mass), float(deviation / mass)
            yield sizes

    @cached_property
    def typical_size(self) -> float:
        """About the median of the positive claims."""
        return size_exceeded([(1.0, self)], self.rough_moment(0, 1e-300) / 2)

    def limited_moment(self, k: int) -> Callable[[RealBall], Value]:
        """``x -> E[min(X, x)**k]`` for x > 0 and k = 1 or 2, or the tail for k = 0; at the working
        precision."""
        key = k, working_bits()
        if key not in self._moments:
            parts = [self._of_atoms(k)] if self.atoms else []
            parts += [_of_piece(k, *piece) for piece in self.pieces]
            self._moments[key] = parts[0] if len(parts) == 1 else lambda x: sum(p(x) for p in parts)
        return self._moments[key]

    def _of_atoms(self, k: int) -> Callable[[RealBall], Value]:
        points, masses = self._atom_balls(working_bits())
        middles = [point.mid() for point in points]
        below = [0, *accumulate(m * x**k for x, m in zip(points, masses, strict=True))]
        above = [*reversed(list(accumulate(reversed(masses)))), 0]

        def moment(x: RealBall) -> Value:
            i = bisect_right(middles, x.mid())
            value = below[i] + above[i] * x**k if k else above[i]
            # An atom within rounding of x may be on the wrong side.
            for point in points[max(i - 1, 0) : i + 1]:
                if point.overlaps(x):
                    value += RealBall(0, (point**k - x**k).abs_upper())
            return value

        return moment


def _real_transform(piece: Piece, s: RealBall) -> Value:
    """Of one that ends, by parts and quadrature; that holds to the left of its law's poles too."""
    law, shift = piece.law, piece.shift
    terms = [(d, Term(piece.weight, f, law, shift + d)) for d, f in law._delayed_transforms(shift)]
    if piece.end is None:
        line = Line(s, RealBall(0), 1)
        return sum((-s * balls.number(d)).exp() * t.along(line)[0].real for d, t in terms)
    tail = balls.compiled(piece.tail_formula(_X), _X)
    kinks = sorted({sympy.S.Zero, piece.end, *(delay for delay, _ in terms if delay < piece.end)})
    edges = [balls.number(kink) for kink in kinks]
    area = integral(lambda y: (-s * y).exp() * tail(y), edges, working_bits() - _BITS_LOST)
    return balls.number(piece.tail_formula(sympy.S.Zero)) - s * area


def limited_moment_of(piece: Piece, k: int, x: sympy.Expr | None) -> Value:
    """Of one piece, for k = 1 or 2 and a positive x; None stands for infinity."""
    weight, law, shift, end = piece
    if (limit := end if x is None else x) is not None:
        return _of_piece(k, *piece)(balls.ball_of(limit))
    beyond = law._moment(k) - law.limited_moment(shift, k)
    return balls.number(weight * (beyond - 2 * (k - 1) * shift * law._excess_formula(shift)))


def _of_piece(
    k: int, weight: sympy.Expr, law: ClaimLaw, shift: sympy.Expr, end: sympy.Expr | None
) -> Callable[[RealBall], Value]:
    """The integral of ``k*y**(k - 1)`` times the piece's tail, up to x."""

    def gained(order: int) -> sympy.Expr:
        formula = law._limited_formula(shift + _X, order)
        return formula if shift == 0 else formula - substitute(formula, {_X: sympy.S.Zero})

    formula = law.tail_formula(shift + _X)
    if k:
        formula = gained(1) if k == 1 else gained(2) - 2 * shift * gained(1)
    if end is None:
        return balls.compiled(weight * formula, _X)
    inside = balls.compiled(weight * (formula - _X**k * law.tail_formula(shift + end)), _X)
    limit = balls.ball_of(end)
    return lambda x: RealBall(0) if not k and x > limit else inside(x.min(limit))


@lru_cache(maxsize=16)
def numeric_law(law: ClaimLaw) -> NumericLaw:
    return NumericLaw(law)


def size_exceeded(laws: list[tuple[float, NumericLaw]], count: float) -> float:
    """About the size above which so many claims are expected, of each law's expected number.

    By bisection on the logarithm, over the range of doubles, to a tenth.
    """
    low, high = -690.0, 690.0
    while high - low > 0.1:
        middle = (low + high) / 2
        above = sum(n * law.rough_moment(0, math.exp(middle)) for n, law in laws)
        low, high = (middle, high) if above > count else (low, middle)
    return math.exp(high)


def is_heavy(law: ClaimLaw) -> bool:
    """Whether E[exp(r*X)] is known to be infinite for every r > 0."""
    if isinstance(law, CountClaims):
        return law._is_heavy
    return any(piece.end is None and piece.law._is_heavy for piece in law._pieces)
