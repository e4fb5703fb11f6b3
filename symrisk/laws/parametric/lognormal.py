"""The lognormal law."""

import numpy as np
import sympy

from symrisk.algebra.special import NormalQuantile
from symrisk.laws.by_formula import WIDEST_ANGLE
from symrisk.laws.parametric.base import Parametric
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, positive


class LogNormal(Parametric):
    """The law of exp(Y), for a normal Y with mean ``mu`` and standard deviation ``sigma``.

    Args:
        mu: The mean of the logarithm.
        sigma: Its standard deviation, which is positive.

    >>> law = sr.LogNormal(mu=0, sigma=2)
    >>> law.mean, law.cdf(1)
    (exp(2), 1/2)
    """

    _fields = ("mu", "sigma")
    _scipy = "lognorm", {"s": "sigma", "scale": "_median"}
    mu: sympy.Expr
    sigma: sympy.Expr

    def __init__(self, *, mu: Number, sigma: Number) -> None:
        self._set(mu=exact(mu, "mu"), sigma=positive(sigma, "sigma"))

    @property
    def _median(self) -> sympy.Expr:
        return sympy.exp(self.mu)

    def _scaled(self, factor: sympy.Expr) -> "LogNormal":
        return self.having(mu=self.mu + sympy.log(factor))

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        return sympy.exp(self.mu + self.sigma * NormalQuantile(p))

    def _score(self, x: sympy.Expr, k: int = 0) -> sympy.Expr:
        return (sympy.log(x) - self.mu - k * self.sigma**2) / (self.sigma * sympy.sqrt(2))

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.S.One if x == 0 else sympy.erfc(self._score(x), evaluate=x.is_number) / 2

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return sympy.S.Zero
        return sympy.exp(-(self._score(x) ** 2)) / (x * self.sigma * sympy.sqrt(2 * sympy.pi))

    def _moment(self, k: int) -> sympy.Expr:
        return sympy.exp(k * self.mu + (k * self.sigma) ** 2 / 2)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        lower = sympy.erfc(-self._score(limit, k), evaluate=False) / 2
        return self._moment(k) * lower + limit**k * self._sf(limit)

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.Piecewise((1, x <= 0), (self._sf(x), True))

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return self.mean
        above = self.mean * sympy.erfc(self._score(x, 1), evaluate=False) / 2 - x * self._sf(x)
        return sympy.Piecewise((self.mean, x <= 0), (above, True))

    def _ray(self) -> tuple[float, sympy.Expr]:
        # Off the real axis the density grows like exp(angle**2 / (2*sigma**2)).
        return min(WIDEST_ANGLE, 2 * float(self.sigma)), sympy.exp(self.mu - 3 * self.sigma)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.lognormal(float(self.mu), float(self.sigma), size)
