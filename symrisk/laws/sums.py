"""The sum of independent claims: ``law + other``."""

import math
from functools import cached_property, partial

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.described import Writer
from symrisk.algebra.rational import RationalFunction
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Law, Parts, Phases, Piece
from symrisk.laws.composite import Composite
from symrisk.laws.compound_counts import count_sum
from symrisk.laws.conversion import is_foreign, law
from symrisk.laws.counting import CountLaw
from symrisk.laws.discrete import Discrete, merged
from symrisk.laws.gamma import Erlang, Gamma
from symrisk.laws.moved import mapped
from symrisk.laws.phase_type import exit_rates
from symrisk.laws.tabulated import LEVELS, Tabulated, extent, table_of
from symrisk.numerics.panels.convolution import convolution
from symrisk.numerics.panels.fitting import Reach, fit_panels
from symrisk.numerics.panels.table import Panels
from symrisk.precision.doubles import Array
from symrisk.precision.exact import exact

# Each value of a convolution is costly, so its table ends sooner than others.
_HEAVY, _LIGHT, _OF_TERM = Reach(1e-40, 2.0**-24), Reach(1e-100, 2.0**-24), Reach(1e-130, 2.0**-80)


def _sum_moment(first: list[sympy.Expr], second: list[sympy.Expr]) -> sympy.Expr:
    """The k-th, from the moments of both of the orders 0 to k."""
    if sympy.oo in (*first, *second):
        return sympy.oo
    pairs = enumerate(zip(first, reversed(second), strict=True))
    return sympy.Add(*(math.comb(len(first) - 1, j) * a * b for j, (a, b) in pairs))


class _Stretch(Composite):
    """The law of a piece, from where its density starts."""

    _fields = ("law", "start", "length")
    law: ClaimLaw
    start: sympy.Expr
    length: sympy.Expr | None

    def __init__(self, law: ClaimLaw, start: sympy.Expr, length: sympy.Expr | None) -> None:
        self._set(law=law, start=start, length=length)

    @cached_property
    def _parts(self) -> Parts:
        piece = Piece(sympy.S.One, self.law, self.start, self.length)
        return Parts({}, (piece._replace(weight=1 / piece.tail_formula(sympy.S.Zero)),))

    def _moment(self, k: int) -> sympy.Expr:
        return self._pieces[0].moment(k, None) if k else sympy.S.One


class Convolution(Tabulated):
    _fields = ("first", "second")
    _cause = "the density of the sum is known in doubles only"
    first: _Stretch
    second: _Stretch

    def __init__(self, first: _Stretch, second: _Stretch) -> None:
        self._set(first=first, second=second)

    @property
    def _terms(self) -> tuple[Piece, Piece]:
        return self.first._pieces[0], self.second._pieces[0]

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        ends = [extent(piece)[1] for piece in self._terms]
        return sympy.S.Zero, sympy.oo if sympy.oo in ends else sympy.Add(*ends)

    @property
    def _is_heavy(self) -> bool:
        return any(piece.end is None and piece.law._is_heavy for piece in self._terms)

    def _known_moment(self, k: int) -> sympy.Expr:
        return _sum_moment(
            *([term._moment(j) for j in range(k + 1)] for term in (self.first, self.second))
        )

    @property
    def _error(self) -> float:
        return super()._error + sum(table_of(piece, _OF_TERM).error for piece in self._terms)

    def _fit(self) -> Panels:
        tables = [table_of(piece, _OF_TERM) for piece in self._terms]
        kinks = np.add.outer(*(np.r_[0, table.kinks] for table in tables)).ravel()
        places = (
            t.edges[1:][np.searchsorted(t.masses.cumsum(), LEVELS * t.masses.sum())] for t in tables
        )
        reach = _HEAVY if self._is_heavy else _LIGHT
        breaks = np.r_[kinks, np.add(*places)]
        return fit_panels(
            partial(convolution, tables[0], tables[1]), breaks, float(self.density_ends[1]), reach
        )


def _convolved(first: Piece, second: Piece) -> tuple[Piece, ...]:
    weight = first.tail_formula(sympy.S.Zero) * second.tail_formula(sympy.S.Zero)
    terms, offset = [], sympy.S.Zero
    for piece in (first, second):
        low, offset = extent(piece)[0], offset + extent(piece)[0]
        terms.append(
            _Stretch(piece.law, piece.shift + low, None if piece.end is None else piece.end - low)
        )
    is_plain = all(term.start == 0 and term.length is None for term in terms)
    joined = _joined(first.law, second.law) if is_plain else None
    if is_plain and joined is None and first.law.is_rational and second.law.is_rational:
        joined = Sum(first.law, second.law)
    whole = Parts({}, (Piece(weight, joined or Convolution(*terms)),))
    return mapped(whole, sympy.S.One, offset).pieces


class Sum(Composite):
    """The law of ``first + second``, where no family has it. It prints as that formula."""

    _fields = ("first", "second")
    _is_written_as_sum = True
    first: ClaimLaw
    second: ClaimLaw

    def __init__(self, first: ClaimLaw, second: ClaimLaw) -> None:
        self._set(first=first, second=second)

    def _as_text(self, write: Writer) -> str:
        return f"{write(self.first)} + {self.second._as_term(write)}"

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        return factor * self.first + factor * self.second

    @property
    def is_rational(self) -> bool:
        return self.first.is_rational and self.second.is_rational

    def _unscaled_transform(self) -> RationalFunction:
        product = self.first.rational_transform * self.second.rational_transform
        limits.require_within(product.denominator.degree, limits.ORDER, "the order of the sum")
        return product

    def phases(self) -> Phases:
        (start, rows), (then, others) = self.first.phases(), self.second.phases()
        zero, exits = sympy.S.Zero, exit_rates(rows)
        upper = ((*row, *(rate * p for p in then)) for row, rate in zip(rows, exits, strict=True))
        lower = ((*[zero] * len(start), *row) for row in others)
        return Phases((*start, *[zero] * len(then)), (*upper, *lower))

    @cached_property
    def _parts(self) -> Parts:
        if self.is_rational:
            return Parts({}, (Piece(sympy.S.One, self),))
        one, other = self.first.parts(), self.second.parts()
        count = sum(len(a.atoms) * len(b.pieces) for a, b in ((one, other), (other, one)))
        limits.require_within(count, limits.ORDER, "the number of point masses added to a density")
        pieces = [piece for a in one.pieces for b in other.pieces for piece in _convolved(a, b)]
        for points, spread in ((one, other), (other, one)):
            for point, mass in points.atoms.items():
                moved = mapped(Parts({}, spread.pieces), sympy.S.One, point).pieces
                pieces += [piece._replace(weight=mass * piece.weight) for piece in moved]
        return Parts(_atom_sums(one, other), tuple(pieces))

    @property
    def _sources(self) -> list[ClaimLaw]:
        return [] if self.is_rational else [piece.law for piece in self._pieces]

    @property
    def tail_rate(self) -> float:
        return min(law.tail_rate for law in (self.first, self.second, *self._sources))

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        return self.first._laplace_transform(s) * self.second._laplace_transform(s)

    def _moment(self, k: int) -> sympy.Expr:
        return _sum_moment(
            *([term._moment(j) for j in range(k + 1)] for term in (self.first, self.second))
        )

    def _on_array(self, side: Side, x: Array) -> Array:
        return super()._on_array(side, x) if self.is_rational else self._from_parts(side, x)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self.first._sample(size, generator) + self.second._sample(size, generator)


def _atom_sums(one: Parts, other: Parts) -> dict[sympy.Expr, sympy.Expr]:
    pairs = len(one.atoms) * len(other.atoms)
    limits.require_within(pairs, limits.DISCRETISED_POINTS, "the number of pairs of point masses")
    return merged((x + y, p * q) for x, p in one.atoms.items() for y, q in other.atoms.items())


def _joined(first: Law, second: Law) -> ClaimLaw | None:
    """The sum as a law of a family."""
    if isinstance(first, Gamma) and isinstance(second, Gamma) and first.rate == second.rate:
        shape = first.shape + second.shape
        is_erlang = shape.is_Integer and shape <= limits.ORDER
        return (Erlang if is_erlang else Gamma)(shape=shape, rate=first.rate)
    if isinstance(first, Discrete) and isinstance(second, Discrete):
        return (
            None
            if first.accuracy or second.accuracy
            else Discrete(_atom_sums(first.parts(), second.parts()))
        )
    return None


def _is_count(term: Law) -> bool:
    is_whole = not isinstance(term, Discrete) or all(x.is_Integer for x in term.probabilities)
    return isinstance(term, CountLaw) and is_whole


def added(first: Law, other: object) -> Law:
    """With a number, a law, or another library's law."""
    if not (isinstance(other, Law) or is_foreign(other)):
        if (offset := exact(other, "a shift")) == 0:
            return first
        if not (isinstance(first, CountLaw) and offset.is_Integer and offset > 0):
            return first._shifted(offset)
        if isinstance(first, Discrete):
            return first._shifted(offset)
        other = Discrete({offset: 1})
    second = law(other)
    if (joined := _joined(first, second)) is not None:
        return joined
    if (
        isinstance(first, CountLaw)
        and isinstance(second, CountLaw)
        and _is_count(first)
        and _is_count(second)
    ):
        return count_sum(first, second)
    return Sum(first._as_claims(), second._as_claims())
