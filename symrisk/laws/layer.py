"""What is paid of a claim after a deductible and a limit."""

from functools import cached_property, partial

import numpy as np
import sympy

from symrisk.errors import ParameterError, shown
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Parts, Piece
from symrisk.laws.composite import Composite
from symrisk.laws.cuts import Cut, capped
from symrisk.laws.discrete import merged
from symrisk.laws.mixtures import claim_law
from symrisk.laws.moved import restricted
from symrisk.laws.parametric.base import below
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, nonnegative, positive, probability


def _tail_beyond(law: ClaimLaw, shift: sympy.Expr, x: sympy.Expr | None) -> sympy.Expr:
    return sympy.S.Zero if x is None else law.tail_formula(shift + x)


class _Franchise(Composite):
    """X where it is above ``level``, and 0 otherwise."""

    _fields = ("law", "level")
    law: ClaimLaw
    level: sympy.Expr

    def __init__(self, law: ClaimLaw, level: sympy.Expr) -> None:
        self._set(law=law, level=level)

    @cached_property
    def _parts(self) -> Parts:
        atoms, pieces = restricted(self.law.parts(), self.level, None, sympy.S.One)
        return Parts(merged([(sympy.S.Zero, self.law.cdf(self.level)), *atoms.items()]), pieces)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return below(x, self.level, self.law._sf(self.level), self.law._sf(x))

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        if not self._has_uncut_transform:
            return super()._laplace_transform(s)
        return 1 - self.law._sf(self.level) + self.law._transform_above(s, self.level)

    def _lost(self, k: int) -> sympy.Expr:
        """E[X**k; X <= level]."""
        return self.law._limited_moment(self.level, k) - self.level**k * self.law._sf(self.level)

    def _moment(self, k: int) -> sympy.Expr:
        whole = self.law._moment(k)
        return whole if whole is sympy.oo or not k else whole - self._lost(k)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        above = self.law._limited_moment(limit, k) - self._lost(k)
        return below(limit, self.level, limit**k * self.law._sf(self.level), above)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return below(self.law.cdf(self.level), p, self.law._quantile(p), sympy.S.Zero)

    def _on_array(self, side: Side, x: Array) -> Array:
        return self.law._on_array(side, np.maximum(x, float(self.level)))

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        claims = self.law._sample(size, generator)
        return np.where(claims > float(self.level), claims, 0.0)


class Layer(Composite):
    """The payment ``coinsurance * min(max(X - deductible, 0), limit)`` on a claim X of ``law``.

    With ``franchise=True``, a claim above the deductible is paid in full, up to the limit. A claim
    below the deductible stays a claim, of size 0; ``Truncated(layer, low=0)`` is the law of a
    payment.

    Args:
        law: The law of the claim.
        deductible: What is taken off it.
        limit: The most that is paid, before coinsurance; by default there is none.
        franchise: Whether a claim above the deductible is paid in full.
        coinsurance: The share that is paid.

    >>> sr.Layer(sr.Exponential(rate=1), deductible=1, limit=2).mean
    -exp(-3) + exp(-1)
    >>> sr.Layer(sr.Exponential(rate=1), deductible=1, franchise=True, coinsurance=0.8).mean
    8*exp(-1)/5
    """

    _fields = ("law", "deductible", "limit", "franchise", "coinsurance")
    _positional = 1
    law: ClaimLaw
    deductible: sympy.Expr
    limit: sympy.Expr | None
    franchise: bool
    coinsurance: sympy.Expr
    # Every layer is a plain one of a claim that has the coinsurance and the franchise in it.
    _claim: ClaimLaw
    _cut: sympy.Expr
    _cap: sympy.Expr | None

    def __init__(
        self,
        law: ClaimLaw,
        *,
        deductible: Number = 0,
        limit: Number = None,
        franchise: bool = False,
        coinsurance: Number = 1,
    ) -> None:
        if not isinstance(franchise, bool | np.bool_):
            raise ParameterError(
                f"franchise must be True or False, got {shown(franchise)}; its size is deductible="
            )
        self._set(
            law=claim_law(law, "law"),
            deductible=nonnegative(deductible, "deductible"),
            limit=None if limit is None else positive(limit, "limit"),
            franchise=bool(franchise),
            coinsurance=probability(coinsurance, "coinsurance", zero=False),
        )
        claim, cut = self.coinsurance * self.law, self.coinsurance * self.deductible
        if franchise and cut != 0:
            claim, cut = _Franchise(claim, cut), sympy.S.Zero
        self._set(_claim=claim, _cut=cut, _cap=self.limit and self.coinsurance * self.limit)

    def _arguments(self) -> dict[str, object]:
        usual = {"limit": None, "franchise": False, "coinsurance": 1}
        arguments = super()._arguments().items()
        return {
            name: value for name, value in arguments if name not in usual or value != usual[name]
        }

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        law, limit = factor * self.law, self.limit and factor * self.limit
        return self.having(law=law, deductible=factor * self.deductible, limit=limit)

    def _paid(self, claim: sympy.Expr) -> sympy.Expr:
        rest = claim - self._cut
        if rest.is_Rational and (self._cap is None or self._cap.is_Rational):
            # SymPy's Min and Max would take minutes over a million losses.
            over = self._cap is not None and rest.p * self._cap.q > self._cap.p * rest.q
            return self._cap if over else rest if rest.p > 0 else sympy.S.Zero
        return self._capped(sympy.Max(rest, 0))

    def _capped(self, amount: sympy.Expr) -> sympy.Expr:
        return amount if self._cap is None else sympy.Min(amount, self._cap)

    @cached_property
    def _parts(self) -> Parts:
        inner = self._claim.parts()
        atoms = [(self._paid(point), mass) for point, mass in inner.atoms.items()]
        pieces = []
        for weight, law, shift, end in inner.pieces:
            beyond = partial(_tail_beyond, law, shift)
            low = self._cut if end is None else sympy.Min(self._cut, end)
            high = end
            atoms.append((sympy.S.Zero, weight * (beyond(sympy.S.Zero) - beyond(low))))
            if self._cap is not None:
                top = self._cut + self._cap
                high = top if end is None else sympy.Min(top, end)
                atoms.append((self._cap, weight * (beyond(high) - beyond(end))))
            if high != low:
                pieces.append(Piece(weight, law, shift + low, None if high is None else high - low))
        return Parts(merged(atoms), tuple(pieces))

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        tail = self._claim._sf(self._cut + x)
        return tail if self._cap is None else sympy.Piecewise((tail, x < self._cap), (0, True))

    def _moment(self, k: int) -> sympy.Expr:
        return self._capped_moment(self._cap, k) if k else sympy.S.One

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return self._capped_moment(self._capped(limit), k)

    def _capped_moment(self, cap: sympy.Expr | None, k: int) -> sympy.Expr:
        """The binomial expansion of the integral of k*(x - deductible)**(k - 1) * P(X > x)."""
        law, terms = self._claim, []
        for j in range(1, k + 1):
            top = law.moment(j) if cap is None else law.limited_moment(self._cut + cap, j)
            if top is sympy.oo:
                return top
            between = top - law.limited_moment(self._cut, j)
            terms.append(sympy.binomial(k, j) * (-self._cut) ** (k - j) * between)
        return sympy.expand_mul(sympy.Add(*terms))

    @property
    def tail_rate(self) -> float:
        return self._claim.tail_rate

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        if self.parameters or not self._claim.cuts:
            return ()
        return capped((cut.moved(1, -self._edges[0]) for cut in self._claim.cuts), self._edges[1])

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        if not self._has_uncut_transform:
            return super()._laplace_transform(s)
        paid = sympy.exp(s * self._cut) * self._claim._transform_above(s, self._cut)
        return 1 - self._claim._sf(self._cut) + paid

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self._paid(self._claim._quantile(p))

    @cached_property
    def _edges(self) -> tuple[float, float]:
        return float(self._cut), np.inf if self._cap is None else float(self._cap)

    def _on_array(self, side: Side, x: Array) -> Array:
        cut, cap = self._edges
        if side == "pdf" or self._claim.atom_count:  # a rounded x + cut could miss an atom
            return self._from_parts(side, x)
        return np.where(x < cap, self._claim._on_array(side, x + cut), float(side == "cdf"))

    def _from_claims(self, claims: Array) -> Array:
        cut, cap = self._edges
        return np.clip(claims - cut, 0, cap)

    def _quantiles(self, p: Array) -> Array:
        return self._from_claims(self._claim._quantiles(p))

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self._from_claims(self._claim._sample(size, generator))
