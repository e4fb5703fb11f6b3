"""The gamma law and its special cases."""

from typing import ClassVar, Self

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.special import GammaQuantile, RegularisedGamma
from symrisk.errors import ParameterError, shown
from symrisk.laws.base import ClaimLaw, Phases
from symrisk.laws.checks import exactly_one
from symrisk.laws.phase_type import phases_in_series
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, positive

_SHORT_ORDER = 30
_LARGE_SHAPE = 2_000  # beyond it SymPy's exact gamma and Arb's incomplete one are slow


class Gamma(ClaimLaw):
    """The law with density ``rate**shape * x**(shape - 1) * exp(-rate*x) / gamma(shape)``.

    Args:
        shape: A positive number. A whole one gives a rational transform.
        rate: A positive number.
        scale: ``1/rate``, in place of the rate.
        mean: ``shape/rate``, in place of the rate.

    >>> sr.Gamma(shape="1/2", scale=2).laplace_transform(1)
    sqrt(3)/3
    """

    _fields: ClassVar[tuple[str, ...]] = ("shape", "rate")
    _scipy = "gamma", {"a": "shape", "scale": "scale"}
    shape: sympy.Expr
    rate: sympy.Expr

    def __init__(
        self, *, shape: Number, rate: Number = None, scale: Number = None, mean: Number = None
    ) -> None:
        self._set(shape=positive(shape, "shape"))
        if (given := exactly_one(rate=rate, scale=scale, mean=mean)) != "rate":
            rate = (
                1 / positive(scale, given) if mean is None else self.shape / positive(mean, given)
            )
        self._set(rate=positive(rate, "rate"))

    def _scaled(self, factor: sympy.Expr) -> Self:
        return self.having(rate=self.rate / factor)

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        standard = sympy.log(1 / (1 - p)) if self.shape == 1 else GammaQuantile(self.shape, p)
        return standard / self.rate

    @property
    def scale(self) -> sympy.Expr:
        """The inverse of the rate.

        >>> sr.Gamma(shape=2, rate=4).scale
        1/4
        """
        return 1 / self.rate

    @property
    def is_rational(self) -> bool:
        return bool(self.shape.is_Integer)

    @property
    def _is_elementary(self) -> bool:
        return self.is_rational and bool(self.shape <= limits.ORDER)

    @property
    def _is_short(self) -> bool:
        """Whether its partial fractions are quicker than the incomplete gamma function."""
        return self.is_rational and bool(self.shape <= _SHORT_ORDER)

    def _order(self) -> int:
        limits.require_within(int(self.shape), limits.ORDER, "the order of the law, its shape,")
        return int(self.shape)

    def _unscaled_transform(self) -> RationalFunction:
        return RationalFunction.of(self.rate / (self.rate + S)) ** self._order()

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        if self.rate.is_number and self.shape != 1:
            # SymPy would multiply rate**shape out, to hundreds of digits.
            return (1 + s / self.rate) ** -self.shape
        return (self.rate / (self.rate + s)) ** self.shape

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        height = self.rate**self.shape / sympy.gamma(self.shape)
        return height * x ** (self.shape - 1) * sympy.exp(-self.rate * x)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return sympy.S.One
        if self._is_elementary:
            terms = ((self.rate * x) ** k / sympy.factorial(k) for k in range(self._order()))
            return sympy.Add(*terms) * sympy.exp(-self.rate * x)
        return self._upper(0, x)

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        return super().tail_formula(x) if self._is_short else self._upper(0, x)

    def _limited_formula(self, x: sympy.Expr, k: int) -> sympy.Expr:
        return super()._limited_formula(x, k) if self._is_short else self._by_tails(x, k)

    def _density_formula(self, x: sympy.Expr) -> sympy.Expr:
        """From the mean, so that the terms of the exponent stay small where the density is not."""
        shape, ratio = self.shape, x / self.mean
        at_mean = (shape - 1) * sympy.log(shape) - shape - sympy.loggamma(shape, evaluate=False)
        rise = sympy.Mul(shape - 1, sympy.log(ratio), evaluate=False)
        fall = sympy.Mul(shape, 1 - ratio, evaluate=False)
        exponent = sympy.Add(rise, fall, at_mean + sympy.log(self.rate), evaluate=False)
        return sympy.exp(exponent, evaluate=False)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if self._is_short:
            return super()._excess_formula(x)
        return self.mean * self._upper(1, x) - x * self._upper(0, x)

    @property
    def tail_rate(self) -> float:
        return float(DOUBLES.number(self.rate))

    def _tail_transform(self, s: sympy.Expr, start: sympy.Expr) -> sympy.Expr:
        if self._is_elementary and start != 0:
            return super()._tail_transform(s, start)
        tilted = sympy.uppergamma(self.shape, (self.rate + s) * start, evaluate=False)
        share = 1 if start == 0 else sympy.exp(s * start) * tilted / sympy.gamma(self.shape)
        return self._laplace_transform(s) * share

    def _upper(self, k: int, x: sympy.Expr) -> sympy.Expr:
        """The tail for a shape that is larger by k."""
        if x == 0:
            return sympy.S.One
        if self.shape.is_number and self.shape > _LARGE_SHAPE:
            return RegularisedGamma(self.shape + k, self.rate * x, 1)
        # Evaluated, SymPy unrolls whole and half shapes by a recursion as deep as the shape.
        integral = sympy.uppergamma(self.shape + k, self.rate * x, evaluate=False)
        return integral / sympy.gamma(self.shape + k)

    def _moment(self, k: int) -> sympy.Expr:
        return sympy.Mul(*(self.shape + j for j in range(k))) / self.rate**k

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        if self._is_elementary:
            return super()._limited_moment(limit, k)
        return self._by_tails(limit, k)

    def _by_tails(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return self._moment(k) * (1 - self._upper(k, limit)) + limit**k * self._upper(0, limit)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.gamma(float(self.shape), float(self.scale), size)

    def phases(self) -> Phases:
        return (
            phases_in_series((self.rate,) * self._order()) if self.is_rational else super().phases()
        )


class Erlang(Gamma):
    """The sum of ``shape`` independent exponentials of one rate: a gamma law of whole shape.

    Args:
        shape: The number of exponentials.
        rate: The rate of each.
        scale: ``1/rate``, in place of the rate.
        mean: ``shape/rate``, in place of the rate.

    >>> sr.Erlang(shape=2, rate=2).pdf()
    4*x*exp(-2*x)
    """

    def __init__(
        self, *, shape: Number, rate: Number = None, scale: Number = None, mean: Number = None
    ) -> None:
        super().__init__(shape=shape, rate=rate, scale=scale, mean=mean)
        if self.shape.is_integer is False or (self.shape.is_number and not self.is_rational):
            raise ParameterError(
                f"shape must be a whole number, got {shown(self.shape)}; Gamma takes any shape"
            )
        if self.is_rational:
            self._order()


class Exponential(Erlang):
    """The law with density ``rate * exp(-rate*x)``, and so with ``mean = scale = 1/rate``.

    Args:
        rate: A positive number.
        scale: ``1/rate``, in place of the rate.
        mean: The same as ``scale``.

    >>> sr.Exponential(mean=4), sr.Exponential(4)
    (Exponential(rate='1/4'), Exponential(rate=4))
    """

    _fields = ("rate",)
    _stand_ins: ClassVar[dict[str, tuple[str, ...]]] = {"rate": ("mean",)}
    _scipy = "expon", {"scale": "scale"}

    def __init__(self, rate: Number = None, *, scale: Number = None, mean: Number = None) -> None:
        super().__init__(shape=1, rate=rate, scale=scale, mean=mean)
