"""What every law of claim counts offers."""

import itertools
import math
from abc import abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy
from numpy.typing import NDArray
from sympy.functions.combinatorial.numbers import stirling

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic, Vector
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.laws.arrays import Side, as_array
from symrisk.laws.base import ClaimLaw, Law
from symrisk.numerics.double_series import tail_sums
from symrisk.precision.balls import Value
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact_sum
from symrisk.precision.refine import possible_signs, sign_of

Spectrum = NDArray[np.complex128]
_TINY, _UNDERFLOW_NEPERS = 1e-320, 745
_RADIUS_DOUBT = 1e-14
_LEVEL_DOUBT = 1e-8  # of a cdf in doubles, with a wide margin


def log1p(w: Spectrum) -> Spectrum:
    """NumPy's own loses the real part of a small complex argument."""
    x, y = w.real, w.imag
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.where(abs(w) < 0.5, np.log1p(x * (2 + x) + y * y) / 2, np.log(np.hypot(1 + x, y)))
    return np.maximum(size, -800) + 1j * np.arctan2(y, 1 + x)


class CountLaw(Law):
    """The law of a number of claims N; see ``Law`` for what all laws offer.

    >>> law = sr.Poisson(mean=2)
    >>> law.pmf(3), law.cdf(1), law.pgf()
    (4*exp(-2)/3, 3*exp(-2), exp(2*z - 2))
    """

    _shared = """smallest largest pgf_formula pgf_taylor rational_degree factorial_moment cgf
        spectrum log_spectrum spectrum_cancellation log_pgf_bound log_pgf panjer_constants
        positive_share offset_spectrum offset_cancellation log_radius diverges_at"""

    def pmf(self, x: Number = None) -> Any:
        """P(N = x). A formula in a symbol holds at the points of the support.

        Args:
            x: A number, an expression or a sequence; by default the symbol ``x``.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Binomial(n=2, p=0.5).pmf(1)
        1/2
        """
        if (points := as_array(x, "x")) is not None:
            return self._in_doubles("pmf", points)
        point = self._argument(x, "x")
        if point.is_integer is False or possible_signs(point) == {-1}:
            return sympy.S.Zero
        if point.is_number:
            limits.require_within(int(point), 100 * limits.COUNT_TERMS, "the count")
        return self._pmf(point)

    def pgf(self, z: Number = None) -> sympy.Expr:
        """The probability generating function E[z**N]; infinite at a number beyond its radius.

        Args:
            z: A number or an expression; by default the symbol ``z``.

        Returns:
            An exact expression.

        >>> sr.Poisson(mean=2).pgf()
        exp(2*z - 2)
        """
        point = self._argument(z, "z")
        is_known = not (self.parameters or point.free_symbols)
        return sympy.oo if is_known and self.diverges_at(point) else self.pgf_formula(point)

    @property
    def log_radius(self) -> float:
        """E[exp(t*N)] is infinite above it."""
        return math.log(self._radius)

    def diverges_at(self, z: sympy.Expr) -> bool:
        """Whether E[z**N] is sure to be infinite, at a number."""
        if math.isinf(end := self.log_radius) or z.is_real is False or sign_of(z - 1) <= 0:
            return False
        if abs((t := DOUBLES.number(sympy.log(z))) - end) > _RADIUS_DOUBT * (1 + end) or not end:
            return bool(t > end)
        if (value := self.pgf_formula(z)).has(sympy.zoo, sympy.oo):
            return True
        if value.is_real and not self.accuracy and value > 1:
            return False
        raise PrecisionError(f"{shown(z)} is too near the radius of the PGF of {shown(self)}")

    @abstractmethod
    def _pmf(self, k: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def cgf(self, t: float) -> float:
        """log E[exp(t*N)] for t >= 0, in doubles; infinite where it diverges."""

    @abstractmethod
    def spectrum(self, w: Spectrum) -> Spectrum:
        """The PGF at ``1 + w``, in doubles; passing w keeps the digits of points near 1."""

    def offset_spectrum(self, w: Spectrum) -> Spectrum:
        """That less 1, which is the w of an outer count."""
        return self.spectrum(w) - 1

    @property
    def offset_cancellation(self) -> float:
        """The size of the terms that cancel in it."""
        return 1 + self.spectrum_cancellation

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        """Its logarithm, which does not overflow outside the unit circle."""
        return np.log(self.spectrum(w) + _TINY)

    @property
    def _radius(self) -> float:
        """Of convergence of the PGF."""
        return math.inf

    def log_pgf_bound(self, z: Array | float) -> Array:
        """log E[z**N] for real z >= 0, in doubles; infinite where it diverges."""
        with np.errstate(all="ignore"):
            logarithm = self.log_spectrum(np.asarray(z - 1, dtype=complex)).real
        return np.where((z < self._radius) & ~np.isnan(logarithm), logarithm, np.inf)

    @abstractmethod
    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        """The PGF's n-th Taylor coefficient at a ball, at the precision that is set now."""

    @property
    def rational_degree(self) -> int | None:
        """Of the PGF, if it is a rational function."""
        return self.largest

    @property
    def smallest(self) -> int:
        """The least count."""
        return next(k for k in itertools.count() if self._pmf(sympy.Integer(k)) != 0)

    @property
    def spectrum_cancellation(self) -> float:
        """The size of the terms that cancel in ``spectrum``, which sets its absolute error."""
        return 0.0

    @property
    def largest(self) -> int | None:
        """The largest count, if there is one."""
        return None

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        return self.pgf_formula(sympy.exp(-s))

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        largest = self.largest
        return sympy.Integer(self.smallest), sympy.oo if largest is None else sympy.Integer(largest)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        """From doubles where they leave no doubt, and otherwise by exact sums."""
        if self.parameters or p.free_symbols:
            raise ParameterError("the quantile of a count needs numbers; use subs")
        level = float(p)
        slack = _LEVEL_DOUBT * min(level, 1 - level) + 2e-16
        low, high = (
            int(self._quantiles(np.array([level + e]))[0]) if 0 < level + e < 1 else None
            for e in (-slack, slack)
        )
        low = low or 0

        def is_reached(k: int) -> bool:
            return sign_of(self._sf(sympy.Integer(k)) - 1 + p) <= 0

        if high is None:
            high = next(low + 2**j for j in itertools.count() if is_reached(low + 2**j))
        return sympy.Integer(bisect_left(range(high), True, low, key=is_reached))

    def _as_claims(self) -> ClaimLaw:
        from symrisk.laws.count_claims import CountClaims  # which builds on this module

        return CountClaims(self)

    def _compounded(
        self, arithmetic: Arithmetic, claims: Vector, at_zero: sympy.Expr, length: int
    ) -> Vector:
        """What ``compound`` gives, for a count that it does not know."""
        raise NotImplementedError

    def _first_masses(self, length: int) -> Sequence[sympy.Expr]:
        return [self._pmf(sympy.Integer(k)) for k in range(length)]

    @cached_property
    def _double_masses(self) -> Array:
        """Up to where Chernoff's bound on the rest is below the smallest double."""
        from symrisk.laws.compounding import compound

        length = min((self.cgf(t) + _UNDERFLOW_NEPERS) / t for t in np.geomspace(1e-7, 50, 200)) + 2
        limits.require_within(
            int(min(length, 1e18)), limits.DISCRETISED_POINTS, "the number of counts to list"
        )
        return compound(DOUBLES, self, np.array([0.0, 1]), sympy.S.Zero, int(length), False)

    def _on_array(self, side: Side, x: Array) -> Array:
        if self._frozen is not None:
            return super()._on_array(side, x)
        masses = np.r_[self._double_masses, 0.0]
        k = np.minimum(x, len(masses) - 1).astype(int)
        if side == "pmf":
            return np.where(k == x, masses[k], 0.0)
        levels = np.r_[tail_sums(masses)[1:], 0.0] if side == "sf" else masses.cumsum()
        return np.minimum(levels[k], 1)

    def _below(self, x: sympy.Expr, weight: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
        """The sum of ``weight(k) * P(N = k)`` over k <= x."""
        if not x.is_number:
            k = fresh_symbol("k", {*self.parameters, *x.free_symbols})
            return sympy.Sum(weight(k) * self._pmf(k), (k, 0, sympy.floor(x)))
        last = int(sympy.floor(x))
        last = last if self.largest is None else min(last, self.largest)
        limits.require_within(last, limits.COUNT_TERMS, "the number of terms of an exact sum")
        masses = enumerate(self._first_masses(last + 1) if last >= 0 else ())
        return exact_sum(weight(sympy.Integer(k)) * mass for k, mass in masses)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return 1 - self._below(x, lambda k: 1)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return limit**k + self._below(limit, lambda j: j**k - limit**k)

    def factorial_moment(self, k: int) -> sympy.Expr:
        z = sympy.Dummy()
        return self.pgf_formula(z).diff(z, k).subs(z, 1)

    def _moment(self, k: int) -> sympy.Expr:
        if self.factorial_moment(k) is sympy.oo:
            return sympy.oo
        terms = (stirling(k, j) * self.factorial_moment(j) for j in range(k + 1))
        return RationalFunction.of(sympy.Add(*terms)).simplest()
