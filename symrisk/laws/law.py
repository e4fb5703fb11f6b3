"""What every law offers, of claim sizes and of counts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.described import Described, Writer
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.special import square_root
from symrisk.algebra.symbols import fresh_symbol, listed
from symrisk.errors import ParameterError, shown
from symrisk.laws.arrays import Frozen, Side, as_array
from symrisk.laws.quantiles import bisected
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, nonnegative, positive, probability, whole_number
from symrisk.precision.refine import possible_signs

if TYPE_CHECKING:
    from symrisk.laws.base import ClaimLaw

Seed = int | Sequence[int] | np.random.Generator | np.random.SeedSequence | None


class Law(Described, ABC):
    """The law of a nonnegative random variable X. Laws are immutable, hashable and picklable.

    Methods return exact SymPy expressions. Without an argument they are in the symbol ``x``,
    ``s`` or ``z``; a formula in a symbol holds where that symbol is not negative. Given a list, an
    array or a Series, the functions of x, d and p return an array of floats.

    ``a * law``, ``law + a`` and ``law + other`` are the laws of a*X, X + a and an independent sum.

    >>> law = sr.Erlang(shape=2, rate=3)
    >>> law.pdf(), law.sf(1), law.mean
    (9*x*exp(-3*x), 4*exp(-3), 2/3)
    >>> law.cdf([0.5, 1]).round(4), 6 * law
    (array([0.4422, 0.8009]), Erlang(shape=2, rate='1/2'))
    """

    _scipy: ClassVar[tuple[str, dict[str, str]] | None] = None
    """Its name in ``scipy.stats``, and our attribute for each argument there; for arrays."""
    _is_written_as_sum = False
    __array_ufunc__ = None  # so that a NumPy number leaves its product with a law to us

    def sf(self, x: Number = None) -> Any:
        """The survival function P(X > x).

        Args:
            x: A number, an expression or a sequence; by default the symbol ``x``.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Exponential(rate=2).sf()
        exp(-2*x)
        """
        if (points := as_array(x, "x")) is not None:
            return self._in_doubles("sf", points)
        return self._as_one(self._tail_at(x))

    def _tail_at(self, x: Number) -> sympy.Expr:
        point = self._argument(x, "x")
        return sympy.S.One if possible_signs(point) == {-1} else self._sf(point)

    def _as_one(self, value: sympy.Expr) -> sympy.Expr:
        """A formula of estimates is one estimate, which knows the limit on its digits."""
        from symrisk.laws.tabulated import Estimated, marked  # which builds on this module

        return marked(self, value) if value.has(Estimated) and self.accuracy else value

    def cdf(self, x: Number = None) -> Any:
        """The distribution function P(X <= x).

        Args:
            x: A number, an expression or a sequence; by default the symbol ``x``.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Exponential(rate=2).cdf(1)
        1 - exp(-2)
        """
        points = as_array(x, "x")
        if points is None:
            return self._as_one(1 - self._tail_at(x))
        return self._in_doubles("cdf", points)

    def quantile(self, p: Number) -> Any:
        """The value at risk: the least x with F(x) >= p. At 0 and 1 it is an end of the support.

        Where it has no formula it is an exact number that prints six digits; ``evalf`` gives more.

        Args:
            p: A level from 0 to 1, a symbol, or a sequence of levels.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Exponential(rate=1).quantile(0.99), sr.Hypoexponential(rates=[1, 3]).quantile(0.99)
        (log(100), Quantile(5.01062))
        """
        if (levels := as_array(p, "p")) is None:
            level = probability(p, "p")
            return self._support[int(level)] if level in (0, 1) else self._quantile(level)
        self._require_numbers("an array")
        for level in levels[(levels < 0) | (levels > 1)][:1]:
            probability(level, "p")
        values, is_inside = np.full(levels.shape, np.nan), (levels > 0) & (levels < 1)
        with np.errstate(all="ignore"):
            values[is_inside] = self._quantiles(levels[is_inside])
        for end in (0, 1):
            if (is_end := levels == end).any():
                values[is_end] = float(self._support[end])
        return values

    def stop_loss(self, d: Number = None) -> Any:
        """The stop-loss premium E[max(X - d, 0)].

        Args:
            d: The retention, or a sequence of them; by default the symbol ``x``.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Exponential(rate=2).stop_loss()
        exp(-2*x)/2
        """
        if (points := as_array(d, "d")) is not None:
            return self._each(self.stop_loss, points)
        point = self._argument(None, "x") if d is None else exact(d, "d")
        if self.mean is sympy.oo or 1 not in possible_signs(point):
            return self.mean - point
        return self._as_one(self._stop_loss(point))

    def tvar(self, p: Number) -> Any:
        """The mean of the quantiles above p: ``VaR + stop_loss(VaR)/(1 - p)``.

        Args:
            p: A level below 1, a symbol, or a sequence of levels.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Lomax(shape=2, scale=1).tvar(0.99)
        19
        """
        if (levels := as_array(p, "p")) is not None:
            return self._each(self.tvar, levels)
        level = probability(p, "p", one=False)
        if level == 0 or self.mean is sympy.oo:
            return self.mean
        point = self._quantile(level)
        excess = self.mean if point == 0 else self._stop_loss(point)
        return self._as_one(point + excess / (1 - level))

    def laplace_transform(self, s: Number = None) -> sympy.Expr:
        """E[exp(-s*X)], continued analytically to where the integral diverges.

        Args:
            s: A number or an expression; by default the symbol ``s``.

        Returns:
            An exact expression.

        >>> sr.Exponential(rate=2).laplace_transform()
        2/(s + 2)
        """
        return self._laplace_transform(self._argument(s, "s"))

    def moment(self, k: Number) -> sympy.Expr:
        """E[X**k], for a whole number k.

        Args:
            k: The order.

        Returns:
            An exact expression; ``oo`` where the tail is too heavy.

        >>> sr.Exponential(rate=2).moment(3)
        3/4
        """
        return self._moment(checked_order(k))

    def limited_moment(self, limit: Number = None, k: Number = 1) -> sympy.Expr:
        """E[min(X, limit)**k], for a whole number k.

        Args:
            limit: A number or an expression; by default the symbol ``x``.
            k: The order.

        Returns:
            An exact expression.

        >>> sr.Exponential(rate=1).limited_moment(2)
        1 - exp(-2)
        """
        point = self._argument(None, "x") if limit is None else nonnegative(limit, "limit")
        power = checked_order(k)
        if power == 0 or point == 0:
            return point**power
        return self._limited_moment(point, power)

    @cached_property
    def mean(self) -> sympy.Expr:
        """E[X].

        >>> sr.Exponential(rate=2).mean
        1/2
        """
        return self._as_one(self._moment(1))

    @cached_property
    def variance(self) -> sympy.Expr:
        """E[X**2] - E[X]**2.

        >>> sr.Exponential(rate=2).variance
        1/4
        """
        if (second := self._moment(2)) is sympy.oo:
            return second
        return self._as_one(RationalFunction.of(second - self.mean**2).simplest())

    @cached_property
    def std(self) -> sympy.Expr:
        """The square root of the variance.

        >>> sr.Exponential(rate=2).std
        1/2
        """
        return square_root(self.variance)

    @cached_property
    def skewness(self) -> sympy.Expr:
        """E[(X - mean)**3] / variance**(3/2).

        >>> sr.Exponential(rate=2).skewness
        2
        """
        if self.variance in (0, sympy.oo):
            cause = "is a constant" if self.variance == 0 else "has an infinite variance"
            raise ParameterError(f"{shown(self)} {cause}, so it has no skewness")
        if (third := self._moment(3)) is sympy.oo:
            return third
        central = RationalFunction.of(third - 3 * self.mean * self.variance - self.mean**3)
        return (central / self.variance).simplest() / self.std

    def __mul__(self, factor: Number) -> Any:
        if isinstance(factor, Law):
            return NotImplemented
        number = positive(factor, "a law's factor")
        return self if number == 1 else self._scaled(number)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Any:
        return self * (1 / positive(divisor, "a law's divisor"))

    def __add__(self, other: object) -> Any:
        from symrisk.laws.sums import added  # which builds on this module

        return added(self, other)

    __radd__ = __add__

    def __sub__(self, amount: Number) -> Any:
        return NotImplemented if isinstance(amount, Law) else self + -exact(amount, "a shift")

    @abstractmethod
    def _as_claims(self) -> "ClaimLaw": ...

    def _scaled(self, factor: sympy.Expr) -> "ClaimLaw":
        from symrisk.laws.affine import Affine

        return Affine(self._as_claims(), factor, 0)

    def _shifted(self, offset: sympy.Expr) -> "ClaimLaw":
        from symrisk.laws.affine import Affine

        return Affine(self._as_claims(), 1, offset)

    def _as_term(self, write: Writer) -> str:
        """Its text beside an operator."""
        return f"({write(self)})" if self._is_written_as_sum else write(self)

    def _require_numbers(self, what: str) -> None:
        if self.parameters:
            raise ParameterError(f"{what} needs numbers for {listed(self.parameters)}; use subs")

    def _each(self, function: Callable[[float], sympy.Expr], points: Array) -> Array:
        self._require_numbers("an array")
        values = (sympy.nan if np.isnan(x) else function(x) for x in points.ravel().tolist())
        doubles = [float(v) if v.is_Atom else DOUBLES.number(v) for v in values]
        return np.reshape(doubles, points.shape)

    def _in_doubles(self, side: Side, x: Array) -> Array:
        """At any doubles; NaN stays NaN."""
        self._require_numbers("an array")
        with np.errstate(all="ignore"):
            if (is_inside := (x >= 0) & (x < np.inf)).all():
                return self._on_array(side, x.ravel()).reshape(x.shape)
            values = np.where(x < 0, float(side == "sf"), np.where(x > 0, float(side == "cdf"), x))
            values[is_inside] = self._on_array(side, x[is_inside])
        return values

    @cached_property
    def _frozen(self) -> Frozen | None:
        if self._scipy is None:
            return None
        from scipy import stats

        name, fields = self._scipy
        numbers = {key: DOUBLES.number(getattr(self, field)) for key, field in fields.items()}
        return getattr(stats, name)(**numbers)

    def _on_array(self, side: Side, x: Array) -> Array:
        """At a vector of finite doubles, none of them negative."""
        values = getattr(self._frozen, side)(x)
        if side == "pdf" and (is_lost := ~np.isfinite(values)).any():  # a factor has overflowed
            values[is_lost] = np.exp(getattr(self._frozen, f"log{side}")(x[is_lost]))
        return values

    def _quantiles(self, p: Array) -> Array:
        """At a vector of levels strictly between 0 and 1."""
        if self._frozen is not None:
            return self._frozen.ppf(p)
        return bisected(partial(self._on_array, "cdf"), partial(self._on_array, "sf"), p)

    def _stop_loss(self, d: sympy.Expr) -> sympy.Expr:
        """For a positive d and a finite mean."""
        return self.mean - self._limited_moment(d, 1)

    @property
    @abstractmethod
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The least and the largest value."""

    @abstractmethod
    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        """At a level strictly between 0 and 1."""

    def sample(self, size: int = 1, *, seed: Seed = None) -> Array:
        """Independent draws.

        Args:
            size: How many.
            seed: Anything that ``numpy.random.default_rng`` takes; by default a fresh one.

        Returns:
            An array of floats.

        >>> sr.Exponential(rate=2).sample(1_000, seed=1).shape
        (1000,)
        """
        self._require_numbers("sampling")
        try:
            generator = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise ParameterError(
                f"seed must be a nonnegative integer or a NumPy generator, got {shown(seed)}"
            ) from None
        return self._sample(whole_number(size, "size", 0), generator)

    def _argument(self, value: Number, name: str) -> sympy.Expr:
        return fresh_symbol(name, self.parameters) if value is None else exact(value, name)

    @abstractmethod
    def _sf(self, x: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def _moment(self, k: int) -> sympy.Expr: ...

    @abstractmethod
    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr: ...

    @abstractmethod
    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def _sample(self, size: int, generator: np.random.Generator) -> Array: ...


def checked_order(k: Number, most: int = limits.ORDER) -> int:
    power = whole_number(k, "k", 0)
    limits.require_within(power, most, "the order of the moment")
    return power
