"""Pieces of densities, cut from below, stretched and moved."""

from functools import cached_property

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.rational import S
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Delayed, Parts, Piece
from symrisk.laws.composite import least
from symrisk.laws.discrete import merged
from symrisk.laws.parametric.base import InClosedForm, below
from symrisk.precision.doubles import Array
from symrisk.precision.refine import possible_signs
from symrisk.results.nodes import explicit


class Moved(InClosedForm):
    """``offset + factor*(X - start)`` given X > start, for a law of one piece. Only pieces hold
    it."""

    _fields = ("law", "start", "factor", "offset")
    law: ClaimLaw
    start: sympy.Expr
    factor: sympy.Expr
    offset: sympy.Expr

    def __init__(
        self, law: ClaimLaw, start: sympy.Expr, factor: sympy.Expr, offset: sympy.Expr
    ) -> None:
        self._set(law=law, start=start, factor=factor, offset=offset)

    @cached_property
    def mass(self) -> sympy.Expr:
        return self.law.tail_formula(self.start) if self.start != 0 else sympy.S.One

    def _beyond(self, x: sympy.Expr) -> sympy.Expr:
        """How far x is above the offset, on the scale of the law; 0 below it."""
        return below(x, self.offset, sympy.S.Zero, (x - self.offset) / self.factor)

    def _inner(self, x: sympy.Expr) -> sympy.Expr:
        return self.start + (x - self.offset) / self.factor

    def _from_offset(self, x: sympy.Expr, before: sympy.Expr, after: sympy.Expr) -> sympy.Expr:
        return after if self.offset == 0 else below(self.offset, x, after, before)

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        low, high = (end - self.start for end in self.law.density_ends)
        top = high if high is sympy.oo else self.offset + self.factor * high
        return self.offset + self.factor * sympy.Max(low, 0), top

    @property
    def _is_heavy(self) -> bool:
        return self.law._is_heavy

    @property
    def _is_by_quadrature(self) -> bool:
        return self.law._is_by_quadrature

    @property
    def tail_rate(self) -> float:
        return self.law.tail_rate / float(self.factor)

    @property
    def _needs_quadrature(self) -> bool:
        return self.law._needs_quadrature

    def _quadrature_pays(self, start: sympy.Expr, frequency: float) -> bool:
        inner = self.start + self._beyond(start)
        return self.law._quadrature_pays(inner, frequency * float(self.factor))

    def _ray(self) -> tuple[float, sympy.Expr]:
        angle, size = self.law._ray()
        return angle, size * self.factor

    def _source(self, start: sympy.Expr) -> tuple[ClaimLaw, sympy.Expr, sympy.Expr, sympy.Expr]:
        law, inner, factor, weight = self.law._source(self.start + self._beyond(start))
        return law, inner, factor * self.factor, weight / self.mass

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        if possible_signs(x - self.offset) == {-1}:
            return sympy.S.Zero
        height = self.law._pdf(self._inner(x)) / (self.factor * explicit(self.mass))
        return height if self.offset == 0 else below(x, self.offset, sympy.S.Zero, height)

    def _density_formula(self, x: sympy.Expr) -> sympy.Expr:
        height = self.law._density_formula(self._inner(x)) / (self.factor * self.mass)
        return self._from_offset(x, sympy.S.Zero, height)

    def _on_array(self, side: Side, x: Array) -> Array:
        start, factor, offset, mass = DOUBLES.vector(
            [self.start, self.factor, self.offset, self.mass]
        )
        inner = start + np.maximum(x - offset, 0) / factor
        if side == "pdf":
            return np.where(x < offset, 0.0, self.law._on_array(side, inner) / (factor * mass))
        if not start:
            return self.law._on_array(side, inner)
        tail = np.where(x > offset, self.law._on_array("sf", inner) / mass, 1.0)
        return tail if side == "sf" else 1 - tail

    def _is_before(self, x: sympy.Expr) -> bool:
        return 1 not in possible_signs(x - self.offset)

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        if self._is_before(x):
            return sympy.S.One
        return self._from_offset(x, sympy.S.One, self.law.tail_formula(self._inner(x)) / self.mass)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return explicit(self.tail_formula(x))

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        def excess(y: sympy.Expr) -> sympy.Expr:
            return self.factor * self.law._excess_formula(y) / self.mass

        before = self.offset - x + excess(self.start)
        return (
            before if self._is_before(x) else self._from_offset(x, before, excess(self._inner(x)))
        )

    def _capped(self, k: int, top: list[sympy.Expr]) -> sympy.Expr:
        """The k-th moment up to a cap, from the law's own of the orders 1 to k up to there."""
        origin = self.offset - self.factor * self.start
        gains = (
            sympy.binomial(k, j)
            * origin ** (k - j)
            * self.factor**j
            * (moment - self._limited_at_start(j))
            for j, moment in enumerate(top, 1)
        )
        return self.offset**k + sympy.Add(*gains) / self.mass

    def _limited_at_start(self, k: int) -> sympy.Expr:
        return self.law._limited_formula(self.start, k) if self.start != 0 else sympy.S.Zero

    def _moment(self, k: int) -> sympy.Expr:
        moments = [self.law._moment(j + 1) for j in range(k)]
        return sympy.oo if sympy.oo in moments else explicit(self._capped(k, moments))

    def _limited_formula(self, x: sympy.Expr, k: int) -> sympy.Expr:
        if self._is_before(x):
            return x**k
        moments = [self.law._limited_formula(self._inner(x), j + 1) for j in range(k)]
        return self._from_offset(x, x**k, self._capped(k, moments))

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return explicit(self._limited_formula(limit, k))

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        wait = below(start, self.offset, self.offset - start, sympy.S.Zero)
        return [
            (wait + self.factor * delay, part.xreplace({S: self.factor * S}) / self.mass)
            for delay, part in self.law._delayed_transforms(self.start + self._beyond(start))
        ]


def _is_empty(piece: Piece, start: sympy.Expr) -> bool:
    """Whether it is sure to have nothing above the start."""
    high = piece.law.density_ends[1]
    ends = [piece.end] * (piece.end is not None) + [high - piece.shift] * (high is not sympy.oo)
    return any(1 not in possible_signs(end - start) for end in ends)


def _placed(piece: Piece, start: sympy.Expr, factor: sympy.Expr, offset: sympy.Expr) -> Piece:
    """What it has above the start, stretched by the factor and put at the offset."""
    weight, law, shift, end = piece
    end = None if end is None else offset + factor * (end - start)
    if factor == 1 and offset == 0:
        return Piece(weight, law, shift + start, end)
    moved = Moved(law, shift + start, factor, offset)
    return Piece(weight * moved.mass, moved, sympy.S.Zero, end)


def mapped(parts: Parts, factor: sympy.Expr, offset: sympy.Expr) -> Parts:
    """Of ``offset + factor*X``. A negative offset must leave no mass below 0."""
    atoms = {offset + factor * point: mass for point, mass in parts.atoms.items()}
    is_down = possible_signs(offset) == {-1}
    start, offset = (-offset / factor, sympy.S.Zero) if is_down else (sympy.S.Zero, offset)
    return Parts(atoms, tuple(_placed(piece, start, factor, offset) for piece in parts.pieces))


def indicator(point: sympy.Expr, low: sympy.Expr | None, high: sympy.Expr | None) -> sympy.Expr:
    one, zero = sympy.S.One, sympy.S.Zero
    above = one if low is None else below(low, point, one, zero)
    return above if high is None else above * below(high, point, zero, one)


def restricted(
    parts: Parts, low: sympy.Expr | None, high: sympy.Expr | None, weight: sympy.Expr
) -> Parts:
    """The weight times what lies in ``low < x <= high``; None is no bound."""
    atoms = merged((x, weight * mass * indicator(x, low, high)) for x, mass in parts.atoms.items())
    pieces, start = [], low or sympy.S.Zero
    for piece in parts.pieces:
        first = piece.law.density_ends[0] - piece.shift
        if high is not None:
            if 1 not in possible_signs(high - first):
                continue
            piece = piece._replace(end=least(high, piece.end))
        if not _is_empty(piece, start):
            piece = piece._replace(weight=weight * piece.weight)
            is_cut = start != 0 and 1 in possible_signs(start - first)
            pieces.append(_placed(piece, start, sympy.S.One, start) if is_cut else piece)
    return Parts(atoms, tuple(pieces))
