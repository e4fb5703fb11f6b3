"""What is paid of a claim after a deductible and a limit."""

from functools import cached_property, partial

import numpy as np
import sympy

from symrisk.errors import UnsupportedError, shown
from symrisk.laws.base import ClaimLaw, Parts, Piece
from symrisk.laws.discrete import merged
from symrisk.laws.mixtures import claim_law
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, nonnegative, positive
from symrisk.results.nodes import explicit


def _tail_beyond(law: ClaimLaw, shift: sympy.Expr, x: sympy.Expr | None) -> sympy.Expr:
    return sympy.S.Zero if x is None else law.tail_formula(shift + x)


class Layer(ClaimLaw):
    """The payment ``min(max(X - deductible, 0), limit)`` on a claim X of ``law``.

    The limit is on the payment. A claim below the deductible stays a claim, of size 0.

    >>> sr.Layer(sr.Exponential(rate=1), deductible=1, limit=2).mean
    -exp(-3) + exp(-1)
    """

    _fields = ("law", "deductible", "limit")
    _positional = 1
    law: ClaimLaw
    deductible: sympy.Expr
    limit: sympy.Expr | None
    is_rational = False

    def __init__(self, law: ClaimLaw, *, deductible: Number = 0, limit: Number = None) -> None:
        self._set(
            law=claim_law(law, "law"),
            deductible=nonnegative(deductible, "deductible"),
            limit=None if limit is None else positive(limit, "limit"),
        )

    def _arguments(self) -> dict[str, object]:
        return {name: value for name, value in super()._arguments().items() if value is not None}

    def _paid(self, claim: sympy.Expr) -> sympy.Expr:
        rest = claim - self.deductible
        if rest.is_Rational and (self.limit is None or self.limit.is_Rational):
            # SymPy's Min and Max would take minutes over a million losses.
            over = self.limit is not None and rest.p * self.limit.q > self.limit.p * rest.q
            return self.limit if over else rest if rest.p > 0 else sympy.S.Zero
        return self._capped(sympy.Max(rest, 0))

    def _capped(self, amount: sympy.Expr) -> sympy.Expr:
        return amount if self.limit is None else sympy.Min(amount, self.limit)

    def parts(self) -> Parts:
        return self._layered_parts

    @cached_property
    def _layered_parts(self) -> Parts:
        inner = self.law.parts()
        atoms = [(self._paid(point), mass) for point, mass in inner.atoms.items()]
        pieces = []
        for weight, law, shift, end in inner.pieces:
            beyond = partial(_tail_beyond, law, shift)
            low = self.deductible if end is None else sympy.Min(self.deductible, end)
            high = end
            atoms.append((sympy.S.Zero, weight * (beyond(sympy.S.Zero) - beyond(low))))
            if self.limit is not None:
                top = self.deductible + self.limit
                high = top if end is None else sympy.Min(top, end)
                atoms.append((self.limit, weight * (beyond(high) - beyond(end))))
            if high != low:
                pieces.append(Piece(weight, law, shift + low, None if high is None else high - low))
        return Parts(merged(atoms), tuple(pieces))

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        raise UnsupportedError(f"{shown(self)} has point masses and so no density; use cdf or sf")

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        tail = self.law._sf(self.deductible + x)
        return tail if self.limit is None else sympy.Piecewise((tail, x < self.limit), (0, True))

    def _moment(self, k: int) -> sympy.Expr:
        return self._capped_moment(self.limit, k) if k else sympy.S.One

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return self._capped_moment(self._capped(limit), k)

    def _capped_moment(self, cap: sympy.Expr | None, k: int) -> sympy.Expr:
        """The binomial expansion of the integral of k*(x - deductible)**(k - 1) * P(X > x)."""
        law, terms = self.law, []
        for j in range(1, k + 1):
            top = law.moment(j) if cap is None else law.limited_moment(self.deductible + cap, j)
            between = top - law.limited_moment(self.deductible, j)
            terms.append(sympy.binomial(k, j) * (-self.deductible) ** (k - j) * between)
        return sympy.expand_mul(sympy.Add(*terms))

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        atoms, pieces = self.parts()
        terms = [explicit(mass) * sympy.exp(-s * point) for point, mass in atoms.items()]
        for weight, law, shift, end in pieces:
            terms.append(weight * law._tail_transform(s, shift))
            if end is not None:
                terms.append(-weight * sympy.exp(-s * end) * law._tail_transform(s, shift + end))
        return sympy.Add(*terms)

    @property
    def tail_rate(self) -> float:
        return self.law.tail_rate

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        limit = np.inf if self.limit is None else float(self.limit)
        return np.clip(self.law._sample(size, generator) - float(self.deductible), 0, limit)
