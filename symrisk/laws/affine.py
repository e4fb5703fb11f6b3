"""A law stretched and shifted: ``a * law + b``."""

from functools import cached_property

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.described import Writer
from symrisk.algebra.rational import RationalFunction, S
from symrisk.errors import ParameterError, shown
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Parts, Phases
from symrisk.laws.composite import Composite
from symrisk.laws.cuts import Cut
from symrisk.laws.moved import mapped
from symrisk.laws.parametric.base import below
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, positive
from symrisk.precision.refine import possible_signs


class Affine(Composite):
    """The law of ``factor*X + offset``, where no family has it. It prints as that formula."""

    _fields = ("law", "factor", "offset")
    law: ClaimLaw
    factor: sympy.Expr
    offset: sympy.Expr

    def __init__(self, law: ClaimLaw, factor: Number, offset: Number) -> None:
        self._set(
            law=law, factor=positive(factor, "a law's factor"), offset=exact(offset, "a shift")
        )
        self._set(_is_written_as_sum=self.offset != 0)
        if self._is_down and possible_signs(lowest := self._image(law._support[0])) == {-1}:
            raise ParameterError(
                f"claims must not be negative, but {shown(self)} starts at {shown(lowest)}; "
                "Layer(law, deductible=) pays what is above a deductible"
            )

    def _as_text(self, write: Writer) -> str:
        def operand(number: sympy.Expr) -> str:
            return write(number) if number.is_Atom else f"({write(number)})"

        factor = f"{operand(self.factor)}*" * (self.factor != 1)
        inner = self.law._as_term(write) if factor else write(self.law)
        sign, size = (" - ", -self.offset) if self._is_down else (" + ", self.offset)
        return factor + inner + (sign + operand(size)) * (size != 0)

    @property
    def _is_down(self) -> bool:
        return possible_signs(self.offset) == {-1}

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        return (self.factor * factor) * self.law + factor * self.offset

    def _shifted(self, offset: sympy.Expr) -> ClaimLaw:
        total = self.offset + offset
        return self.factor * self.law if total == 0 else Affine(self.law, self.factor, total)

    def _image(self, x: sympy.Expr) -> sympy.Expr:
        return x if x is sympy.oo else self.factor * x + self.offset

    def _inner(self, x: sympy.Expr) -> sympy.Expr:
        return (x - self.offset) / self.factor

    @cached_property
    def _parts(self) -> Parts:
        return mapped(self.law.parts(), self.factor, self.offset)

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        cuts = () if self.parameters else self.law.cuts
        return tuple(cut.moved(float(self.factor), float(self.offset)) for cut in cuts)

    @cached_property
    def is_rational(self) -> bool:
        """Also the excess of a rational law over the point at which it was truncated."""
        if not self._is_down:
            return self.offset == 0 and self.law.is_rational
        return not self._parts.atoms and bool(self._laplace_transform(S).is_rational_function(S))

    def _unscaled_transform(self) -> RationalFunction:
        return RationalFunction.of(self._laplace_transform(S))

    def phases(self) -> Phases:
        if self.offset != 0:
            return super().phases()
        initial, rows = self.law.phases()
        return Phases(initial, tuple(tuple(rate / self.factor for rate in row) for row in rows))

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        if self._is_down and not self._has_uncut_transform:
            return super()._laplace_transform(s)
        return sympy.exp(-s * self.offset) * self.law._laplace_transform(self.factor * s)

    def _from_offset(self, x: sympy.Expr, before: sympy.Expr, after: sympy.Expr) -> sympy.Expr:
        return after if self.offset == 0 or self._is_down else below(x, self.offset, before, after)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self._from_offset(x, sympy.S.Zero, self.law.pdf(self._inner(x)) / self.factor)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return self._from_offset(x, sympy.S.One, self.law.sf(self._inner(x)))

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self._image(self.law._quantile(p))

    def _expanded(self, moments: list[sympy.Expr]) -> sympy.Expr:
        """From the law's own of the orders 0 to k."""
        k = len(moments) - 1
        terms = (
            sympy.binomial(k, j) * self.offset ** (k - j) * self.factor**j * moment
            for j, moment in enumerate(moments)
        )
        return sympy.oo if sympy.oo in moments else sympy.Add(*terms)

    def _moment(self, k: int) -> sympy.Expr:
        return self._expanded([self.law._moment(j) for j in range(k + 1)])

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        if 1 not in possible_signs(inner := self._inner(limit)):
            return limit**k
        moments = [sympy.S.One, *(self.law._limited_moment(inner, j + 1) for j in range(k))]
        return self._from_offset(limit, limit**k, self._expanded(moments))

    def _on_array(self, side: Side, x: Array) -> Array:
        factor, offset = DOUBLES.vector([self.factor, self.offset])
        inner = (x - offset) / factor
        if side != "pdf":  # rounding must not put a point on the wrong side of its atom
            atoms = self.law.parts().atoms
            images = DOUBLES.vector(map(self._image, atoms))
            if (order := np.argsort(images)).size:
                nearest = order[np.searchsorted(images[order], x).clip(max=len(order) - 1)]
                inner = np.where(images[nearest] == x, DOUBLES.vector(atoms)[nearest], inner)
        return self.law._in_doubles(side, inner) / (factor if side == "pdf" else 1)

    def _from_inner(self, x: Array) -> Array:
        return np.maximum(float(self.factor) * x + float(self.offset), 0)

    def _quantiles(self, p: Array) -> Array:
        return self._from_inner(self.law._quantiles(p))

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self._from_inner(self.law._sample(size, generator))
