"""Laws that are made of the parts of others."""

from abc import abstractmethod
from functools import cached_property

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.rational import RationalFunction
from symrisk.errors import UnsupportedError, shown
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Parts, Phases
from symrisk.laws.parametric.base import below
from symrisk.precision.accuracy import Accuracy, worst
from symrisk.precision.doubles import Array
from symrisk.results.nodes import explicit


def _until(end: sympy.Expr | None, x: sympy.Expr, value: sympy.Expr) -> sympy.Expr:
    return value if end is None else below(x, end, value, sympy.S.Zero)


class Composite(ClaimLaw):
    """The models know it by its ``_parts`` alone."""

    @property
    def is_rational(self) -> bool:
        return False

    @property
    @abstractmethod
    def _parts(self) -> Parts: ...

    def parts(self) -> Parts:
        return self._parts

    @property
    def tail_rate(self) -> float:
        rates = [cut.rate for cut in self.cuts if cut.rate is not None]
        return min([*rates, *(piece.law.tail_rate for piece in self._pieces)], default=np.inf)

    @property
    def _sources(self) -> list[ClaimLaw]:
        """Laws beside its arguments, on whose accuracy its own rests."""
        return []

    @cached_property
    def rests_on_estimates(self) -> bool:
        return super().rests_on_estimates or any(law.rests_on_estimates for law in self._sources)

    @cached_property
    def accuracy(self) -> Accuracy | None:
        return worst([super().accuracy, *(law.accuracy for law in self._sources)])

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        if self.is_rational:
            return super()._pdf(x)
        if self.atom_count:
            raise UnsupportedError(
                f"{shown(self)} has point masses and so no density; use cdf or sf"
            )
        heights = (_until(p.end, x, p.weight * p.law._pdf(p.shift + x)) for p in self._pieces)
        return explicit(sympy.Add(*heights))

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        if self.is_rational:
            return super()._sf(x)
        atoms, pieces = self.parts()
        terms = [_until(point, x, mass) for point, mass in atoms.items()]
        return explicit(sympy.Add(*terms, *(_until(p.end, x, p.tail_formula(x)) for p in pieces)))

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        if self.is_rational:
            return super()._limited_moment(limit, k)
        atoms, pieces = self.parts()
        terms = [mass * sympy.Min(point, limit) ** k for point, mass in atoms.items()]
        return explicit(sympy.Add(*terms, *(piece.moment(k, limit) for piece in pieces)))

    @cached_property
    def _atom_levels(self) -> tuple[Array, Array]:
        """Ascending atoms, and their masses."""
        atoms = self.parts().atoms
        points, masses = DOUBLES.vector(atoms), DOUBLES.vector(atoms.values())
        return np.sort(points), masses[np.argsort(points)]

    def _from_parts(self, side: Side, x: Array) -> Array:
        """``_on_array`` as a sum over its parts, whose laws have to have that."""
        if side == "pdf" and self.atom_count:
            return self._pdf(sympy.S.Zero)
        total = np.zeros_like(x)
        if side != "pdf":
            points, masses = self._atom_levels
            sums = (
                np.r_[0, masses.cumsum()]
                if side == "cdf"
                else np.r_[masses[::-1].cumsum()[::-1], 0]
            )
            total += sums[np.searchsorted(points, x, "right")]
        for weight, law, shift, end in self._pieces:
            last, start = np.inf if end is None else DOUBLES.number(end), DOUBLES.number(shift)
            if side == "pdf":
                values = np.where(x < last, law._on_array(side, start + x), 0.0)
            else:
                own = "sf" if start else side
                tail = law._in_doubles(own, start + np.r_[0, last, np.minimum(x, last)])
                values = abs(tail[2:] - tail[int(side == "sf")])
            total += DOUBLES.number(weight) * values
        return total if side == "pdf" else np.minimum(total, 1)

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        if s == 0:
            return sympy.S.One
        if s.is_number and s.is_negative and self.cuts:
            from symrisk.laws.numerics import numeric_law  # which builds on this module

            numeric_law(self).require_listed(float(-s))
        atoms, pieces = self.parts()
        terms = [mass * sympy.exp(-s * point) for point, mass in atoms.items()]
        for weight, law, shift, end in pieces:
            terms.append(weight * law._tail_transform(s, shift))
            if end is not None:
                terms.append(-weight * sympy.exp(-s * end) * law._tail_transform(s, shift + end))
        return explicit(sympy.Add(*terms))


class Alias(Composite):
    """Another name for its ``_twin``."""

    @property
    @abstractmethod
    def _twin(self) -> ClaimLaw: ...

    @property
    def _sources(self) -> list[ClaimLaw]:
        return [self._twin, *(piece.law for piece in self._twin._pieces)]

    def _stop_loss(self, d: sympy.Expr) -> sympy.Expr:
        return self._twin._stop_loss(d)

    @property
    def is_rational(self) -> bool:
        return self._twin.is_rational

    @cached_property
    def _parts(self) -> Parts:
        return self._twin.parts()

    def _unscaled_transform(self) -> RationalFunction:
        return self._twin.rational_transform

    def phases(self) -> Phases:
        return self._twin.phases()

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        return self._twin._laplace_transform(s)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self._twin._pdf(x)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return self._twin._sf(x)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self._twin._quantile(p)

    def _moment(self, k: int) -> sympy.Expr:
        return self._twin._moment(k)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return self._twin._limited_moment(limit, k)

    def _on_array(self, side: Side, x: Array) -> Array:
        return self._twin._on_array(side, x)

    def _quantiles(self, p: Array) -> Array:
        return self._twin._quantiles(p)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self._twin._sample(size, generator)


def least(a: sympy.Expr, b: sympy.Expr | None) -> sympy.Expr:
    """None stands for infinity."""
    return a if b is None else sympy.Min(a, b)
