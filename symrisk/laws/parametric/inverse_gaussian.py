"""The inverse Gaussian law."""

from typing import Self

import numpy as np
import sympy

from symrisk.algebra.rational import S
from symrisk.laws.base import Delayed
from symrisk.laws.parametric.base import InClosedForm, from_zero
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, positive


class InverseGaussian(InClosedForm):
    """The law with density ``sqrt(shape/(2*pi*x**3)) * exp(-shape*(x - mean)**2/(2*mean**2*x))``.

    It is the time that a Brownian motion with drift takes to a level. Its tail is light.

    Args:
        mean: A positive number.
        shape: A positive number; the variance is ``mean**3/shape``.

    >>> law = sr.InverseGaussian(mean=2, shape=4)
    >>> law.variance, law.laplace_transform(4)
    (2, exp(-4))
    """

    _fields = ("mean", "shape")
    _scipy = "invgauss", {"mu": "_ratio", "scale": "shape"}
    _is_heavy = False
    shape: sympy.Expr

    def __init__(self, *, mean: Number, shape: Number) -> None:
        self._set(mean=positive(mean, "mean"), shape=positive(shape, "shape"))

    def _scaled(self, factor: sympy.Expr) -> Self:
        return self.having(mean=factor * self.mean, shape=factor * self.shape)

    @property
    def _ratio(self) -> sympy.Expr:
        return self.mean / self.shape

    @property
    def tail_rate(self) -> float:
        return float(self.shape / (2 * self.mean**2))

    def _halves(self, x: sympy.Expr, drift: sympy.Expr) -> tuple[sympy.Expr, sympy.Expr]:
        """For the mean ``1/drift``, the tail is their difference, and the mean above x their
        sum."""
        root = sympy.sqrt(self.shape / 2) / sympy.sqrt(x)
        direct, mirrored = (sympy.erfc(root * (x * drift + e), evaluate=False) for e in (-1, 1))
        return direct / 2, sympy.exp(2 * self.shape * drift) * mirrored / 2

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return sympy.S.One
        direct, mirrored = self._halves(x, 1 / self.mean)
        return direct - mirrored

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        return from_zero(x, sympy.S.One, self._sf)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return sympy.S.Zero
        fall = sympy.exp(-self.shape * (x / self.mean - 1) ** 2 / (2 * x))
        return sympy.sqrt(self.shape / (2 * sympy.pi)) * fall / x ** sympy.Rational(3, 2)

    def _by_parts(
        self, k: int, first: list[sympy.Expr], edge: sympy.Expr, x: sympy.Expr
    ) -> sympy.Expr:
        """The integral of ``y**k * f(y)`` from those for k = 0 and 1; ``edge`` is f at its end
        x."""
        moments, spread = list(first), self.mean**2 / self.shape
        for j in range(2, k + 1):
            own = (2 * j - 3) * moments[-1] - 2 * x**j * edge
            moments.append(sympy.expand_mul(spread * own + self.mean**2 * moments[-2], deep=False))
        return moments[k]

    def _moment(self, k: int) -> sympy.Expr:
        return self._by_parts(k, [sympy.S.One, self.mean], sympy.S.Zero, sympy.S.Zero)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        direct, mirrored = self._halves(limit, 1 / self.mean)
        first = [1 - direct + mirrored, self.mean * (1 - direct - mirrored)]
        return self._by_parts(k, first, self._pdf(limit), limit) + limit**k * (direct - mirrored)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        def excess(x: sympy.Expr) -> sympy.Expr:
            direct, mirrored = self._halves(x, 1 / self.mean)
            return (self.mean - x) * direct + (self.mean + x) * mirrored

        return from_zero(x, self.mean, excess)

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        """Tilting by s gives the same law with another mean."""
        drift = sympy.sqrt(1 + 2 * self.mean**2 / self.shape * S) / self.mean
        whole = sympy.exp(self.shape * (1 / self.mean - drift))
        if start == 0:
            return [(sympy.S.Zero, whole)]
        direct, mirrored = self._halves(start, drift)
        return [(sympy.S.Zero, sympy.exp(S * start) * whole * (direct - mirrored))]

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.wald(float(self.mean), float(self.shape), size)
