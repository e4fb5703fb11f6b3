"""A law given that the claim lies in a range, and two such laws joined."""

from functools import cached_property
from typing import Any

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.arrays import Side, as_array
from symrisk.laws.base import ClaimLaw, Parts
from symrisk.laws.composite import Alias, Composite, least
from symrisk.laws.conversion import claim_law
from symrisk.laws.count_claims import CountClaims
from symrisk.laws.counting import CountLaw
from symrisk.laws.cuts import Cut, capped
from symrisk.laws.mixtures import Mixture
from symrisk.laws.moved import indicator, restricted
from symrisk.laws.parametric.base import below
from symrisk.precision.accuracy import Accuracy
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, nonnegative, positive, probability
from symrisk.precision.refine import possible_signs

_LIKELY = 0.02  # a range with more of the mass is sampled by rejection
_SMALLEST_MASS = 1e-280
_BESIDE, _NOISE = 1e-4, 1e-13


def bound(value: Number, name: str) -> sympy.Expr | None:
    """An upper end; None for infinity."""
    is_endless = (
        value is None or value is sympy.oo or (isinstance(value, float) and value == np.inf)
    )
    return None if is_endless else positive(value, name)


class Truncated(Composite):
    """The law of X given ``low < X <= high``, for a claim X of ``law``. Either end may be left out.

    Args:
        law: The law of the claim.
        low: The size that it exceeds.
        high: The size that it does not exceed.

    >>> law = sr.Truncated(sr.Exponential(rate=1), low=1)
    >>> law.mean, law.sf(3), (law - 1).laplace_transform()
    (2, exp(-2), 1/(s + 1))
    """

    _fields = ("law", "low", "high")
    _positional = 1
    law: ClaimLaw
    low: sympy.Expr | None
    high: sympy.Expr | None

    def __init__(self, law: ClaimLaw, *, low: Number = None, high: Number = None) -> None:
        start = None if low is None else nonnegative(low, "low")
        self._set(law=claim_law(law, "law"), low=start, high=bound(high, "high"))
        if self.high is not None and 1 not in possible_signs(self.high - self._start):
            raise ParameterError(f"high must be above low {shown(start)}, got {shown(self.high)}")
        if self._mass == 0:
            ends = f"above {shown(self._start)}" + f" and up to {shown(high)}" * (high is not None)
            raise ParameterError(f"{shown(self.law)} has no mass {ends}")

    def _arguments(self) -> dict[str, object]:
        return {name: value for name, value in super()._arguments().items() if value is not None}

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        low, high = (None if end is None else factor * end for end in (self.low, self.high))
        return Truncated(factor * self.law, low=low, high=high)

    @property
    def _start(self) -> sympy.Expr:
        return self.low or sympy.S.Zero

    @cached_property
    def _tails(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The law's own at both ends."""
        first = sympy.S.One if self.low is None else self.law._sf(self.low)
        return first, sympy.S.Zero if self.high is None else self.law._sf(self.high)

    @property
    def _mass(self) -> sympy.Expr:
        return self._tails[0] - self._tails[1]

    @cached_property
    def _parts(self) -> Parts:
        return restricted(self.law.parts(), self.low, self.high, 1 / self._mass)

    @property
    def is_rational(self) -> bool:
        return self._start == 0 and self.high is None and self.law.is_rational

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        if self.parameters or not self.law.cuts:
            return ()
        log_mass = DOUBLES.number(sympy.log(self._mass))
        return capped((cut.given(log_mass) for cut in self.law.cuts), float(self.high or np.inf))

    @cached_property
    def accuracy(self) -> Accuracy | None:
        """What the law leaves out is a larger share of the range."""
        if (own := super().accuracy) is None or self.parameters:
            return own
        return own._replace(floor=own.floor / max(DOUBLES.number(self._mass), 1e-300))

    def pmf(self, x: Number = None) -> Any:
        """P(X = x), for a law of point masses.

        Args:
            x: A number, an expression or a sequence; by default the symbol ``x``.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Truncated(sr.Binomial(n=2, p=0.5), low=0).pmf(1)
        2/3
        """
        if self._pieces:
            raise UnsupportedError(f"{shown(self)} has a density; use pdf, cdf or sf")
        law = self.law.law if isinstance(self.law, CountClaims) else self.law
        if not isinstance(law, CountLaw | Truncated):
            raise UnsupportedError(f"{shown(law)} has no pmf; use cdf or sf")
        if (points := as_array(x, "x")) is not None:
            return self._each(self.pmf, points)
        point = self._argument(x, "x")
        return indicator(point, self.low, self.high) * law.pmf(point) / self._mass

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        if self._has_uncut_transform:
            return self.law._transform_above(s, -1 if self.low is None else self.low) / self._mass
        return self.law._laplace_transform(s) if self.is_rational else super()._laplace_transform(s)

    def _by_region(self, x: sympy.Expr, before: sympy.Expr, inside: sympy.Expr) -> sympy.Expr:
        rest = inside if self.high is None else below(x, self.high, inside, sympy.S.Zero)
        return rest if self._start == 0 else below(x, self._start, before, rest)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self._by_region(x, sympy.S.Zero, self.law._pdf(x) / self._mass)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return self._by_region(x, sympy.S.One, (self.law._sf(x) - self._tails[1]) / self._mass)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self.law._quantile(1 - self._tails[0] + p * self._mass)

    def _up_to(self, cap: sympy.Expr | None, k: int) -> sympy.Expr:
        """The k-th moment with a cap between the ends."""
        law, low = self.law, self._start
        top = law._moment(k) if cap is None else law._limited_moment(cap, k)
        if top is sympy.oo:
            return top
        beyond = 0 if cap is None else self._tails[1] * (cap**k - low**k)
        return low**k + (top - law.limited_moment(low, k) - beyond) / self._mass

    def _moment(self, k: int) -> sympy.Expr:
        return self._up_to(self.high, k) if k else sympy.S.One

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        inside = self._up_to(least(limit, self.high), k)
        return inside if self._start == 0 else below(self._start, limit, inside, limit**k)

    @cached_property
    def _doubles_at_ends(self) -> Array:
        """The ends, the law's cdf at both, its tail at both, and the mass between."""
        high = np.inf if self.high is None else DOUBLES.number(self.high)
        low = -np.inf if self.low is None else DOUBLES.number(self.low)
        levels = DOUBLES.vector([*(1 - tail for tail in self._tails), *self._tails, self._mass])
        return np.r_[low, high, levels]

    def _on_array(self, side: Side, x: Array) -> Array:
        low, high, cdf_low, cdf_high, sf_low, sf_high, mass = self._doubles_at_ends
        if mass < _SMALLEST_MASS:
            return super()._on_array(side, x)
        if side == "pdf":
            return np.where((low <= x) & (x < high), self.law._on_array(side, x) / mass, 0.0)
        # Differences of whichever function is small in the range keep their digits.
        if sf_low < 0.5 or (side == "sf" and sf_high < 0.5):
            tail = self.law._on_array("sf", x)
            values = sf_low - tail if side == "cdf" else tail - sf_high
        else:
            level = self.law._on_array("cdf", x)
            values = level - cdf_low if side == "cdf" else cdf_high - level
        if not self.law.atom_count:
            values = self._sharpened(values, x, low if side == "cdf" else high)
        values = np.where(x <= low, float(side == "sf"), (values / mass).clip(0, 1))
        return np.where(x >= high, float(side == "cdf"), values)

    def _sharpened(self, masses: Array, x: Array, end: float) -> Array:
        """Beside an end the difference cancels, so Gauss's rule gives the digits that it lacks."""
        near = np.flatnonzero(abs(x - end) < _BESIDE * x)
        if near.size:
            half = (x[near] - end) / 2
            nodes = end + np.outer(half, 1 + np.array([-1, 1]) / np.sqrt(3))
            areas = abs(half) * self.law._in_doubles("pdf", nodes).sum(axis=1)
            level = min(self.law._in_doubles(s, np.array([end]))[0] for s in ("cdf", "sf"))
            masses[near] = np.where(abs(areas - masses[near]) < _NOISE * level, areas, masses[near])
        return masses

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        low, high, *_, mass = self._doubles_at_ends
        if mass < _LIKELY:
            return self._quantiles(generator.random(size))
        kept = np.empty(0)
        while kept.size < size:
            draws = self.law._sample(int(min((size - kept.size) / mass, 1e6)) + 10, generator)
            kept = np.r_[kept, draws[(low < draws) & (draws <= high)]]
        return kept[:size]


class Spliced(Alias):
    """With probability ``weight`` a claim of ``body`` up to ``at``, and else one of ``tail`` above.

    Each law is truncated to its side.

    Args:
        body: The law of the small claims.
        tail: The law of the large claims.
        at: The size that parts them.
        weight: The probability of a small claim; by default the body's own mass up to ``at``.

    >>> tail = 10 + sr.GeneralizedPareto(shape="1/2", scale=7)
    >>> law = sr.Spliced(sr.Uniform(low=0, high=10), tail, at=10, weight=0.95)
    >>> law.cdf(10), law.mean
    (19/20, 119/20)
    """

    _fields = ("body", "tail", "at", "weight")
    _positional = 2
    body: ClaimLaw
    at: sympy.Expr
    weight: sympy.Expr

    def __init__(
        self, body: ClaimLaw, tail: ClaimLaw, *, at: Number, weight: Number = None
    ) -> None:
        self._set(body=claim_law(body, "body"), tail=claim_law(tail, "tail"), at=positive(at, "at"))
        share = self.body.cdf(self.at) if weight is None else weight
        self._set(weight=probability(share, "weight", zero=False, one=False))
        self._set(_sides=(Truncated(self.body, high=self.at), Truncated(tail, low=self.at)))

    _sides: tuple[Truncated, Truncated]

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        body, tail = (factor * side.law for side in self._sides)
        return Spliced(body, tail, at=factor * self.at, weight=self.weight)

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        return self._twin.cuts

    @cached_property
    def _twin(self) -> ClaimLaw:
        return Mixture(weights=[self.weight, 1 - self.weight], components=self._sides)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        (body, tail), weight = self._sides, self.weight
        if p.free_symbols or weight.free_symbols:
            return below(
                weight, p, tail._quantile((p - weight) / (1 - weight)), body._quantile(p / weight)
            )
        return (
            tail.quantile((p - weight) / (1 - weight)) if p > weight else body.quantile(p / weight)
        )
