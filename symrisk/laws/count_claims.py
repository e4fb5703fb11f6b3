"""A law of counts as a law of claim sizes."""

import math
from functools import cached_property

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import BALLS
from symrisk.algebra.described import Writer
from symrisk.errors import UnsupportedError, shown
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw
from symrisk.laws.composite import Alias
from symrisk.laws.compounding import compound
from symrisk.laws.counting import CountLaw
from symrisk.laws.cuts import Cut
from symrisk.laws.discrete import Discrete
from symrisk.precision import balls
from symrisk.precision.accuracy import Accuracy, worst
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import Array

_LEFT_OUT, _DIGITS, _BITS = 1e-100, 60, 512
_RATES = np.geomspace(1e-7, 50, 200).tolist()
_SHORT = 1_000  # so many masses are listed exactly


class CountClaims(Alias):
    """It prints as the count. The models that list its masses leave out a far tail."""

    _fields = ("law",)
    _shared = "law"
    law: CountLaw

    def __init__(self, law: CountLaw) -> None:
        self._set(law=law, _is_written_as_sum=law._is_written_as_sum)

    def _as_text(self, write: Writer) -> str:
        return write(self.law)

    @property
    def _is_short(self) -> bool:
        return self.law.largest is not None and self.law.largest <= _SHORT

    @cached_property
    def rests_on_estimates(self) -> bool:
        return self.law.rests_on_estimates or not self._is_short

    @cached_property
    def accuracy(self) -> Accuracy | None:
        own = Accuracy(_DIGITS, 1e5 * _LEFT_OUT, "the far tail of the claims' count is left out")
        return worst([self.law.accuracy, None if self._is_short else own])

    @cached_property
    def _length(self) -> int:
        self._require_numbers("a count as a claim size")
        return int(min((self.law.cgf(t) - math.log(_LEFT_OUT)) / t for t in _RATES) + 2)

    def _log_share(self, t: float) -> float:
        """By Chernoff's bound; the masses' rounding counts too."""
        bounds = (self.law.cgf(r) - r * self._length for r in _RATES if r >= t)
        return max(min(bounds, default=math.inf), math.log(_LEFT_OUT)) + t * self._length

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        if self._is_short or self.parameters:
            return ()
        rate = None if self.law.accuracy else self.law.log_radius
        return (Cut(self._log_share, self._length, rate),)

    @cached_property
    def _twin(self) -> ClaimLaw:
        if self._is_short:
            return Discrete(dict(enumerate(self.law._first_masses((self.law.largest or 0) + 1))))
        length = self._length
        limits.require_within(length, limits.COUNT_TERMS, "the number of claim sizes to list")
        with working_precision(_BITS + 64):
            one = BALLS.vector([sympy.S.Zero, sympy.S.One])
            masses = compound(BALLS, self.law, one, sympy.S.Zero, length, False)
            units = [int(balls.exact_value((mass * 2**_BITS).mid().floor())) for mass in masses]
        units[units.index(max(units))] += 2**_BITS - sum(units)
        return Discrete({k: sympy.Rational(n, 2**_BITS) for k, n in enumerate(units) if n > 0})

    is_rational = False
    _pieces = ()

    @property
    def _is_heavy(self) -> bool:
        return not self.parameters and self.law.log_radius == 0

    @property
    def tail_rate(self) -> float:
        return self.law.log_radius

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.law._support

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        return self.law._laplace_transform(s)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        raise UnsupportedError(f"{shown(self)} has no density; use cdf or sf")

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return self.law._sf(x)

    def _stop_loss(self, d: sympy.Expr) -> sympy.Expr:
        return self.law._stop_loss(d)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return self.law._quantile(p)

    def _moment(self, k: int) -> sympy.Expr:
        return self.law._moment(k)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return self.law._limited_moment(limit, k)

    def _on_array(self, side: Side, x: Array) -> Array:
        return self._pdf(sympy.S.Zero) if side == "pdf" else self.law._on_array(side, x)

    def _quantiles(self, p: Array) -> Array:
        return self.law._quantiles(p)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self.law._sample(size, generator)
