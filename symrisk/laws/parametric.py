"""Laws of claim sizes whose Laplace transform is not rational."""

import math
from abc import abstractmethod

import numpy as np
import sympy

from symrisk.algebra.rational import S
from symrisk.algebra.special import power
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, shown
from symrisk.laws.base import ClaimLaw, Delayed
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, nonnegative, positive
from symrisk.precision.refine import possible_signs


def _below(x: sympy.Expr, edge: sympy.Expr, first: sympy.Expr, rest: sympy.Expr) -> sympy.Expr:
    """``first`` where x < edge, and ``rest`` from there on."""
    signs = possible_signs(edge - x)
    if signs == {1} or 1 not in signs:
        return first if 1 in signs else rest
    return sympy.Piecewise((first, x < edge), (rest, True))


def _power_integral(base: sympy.Expr, exponent: sympy.Expr) -> sympy.Expr:
    """Of ``y**(exponent - 1)`` from 1 to the base."""
    return sympy.log(base) if exponent == 0 else (power(base, exponent) - 1) / exponent


class _Parametric(ClaimLaw):
    @property
    def is_rational(self) -> bool:
        return False

    @property
    def _is_heavy(self) -> bool:
        return True

    @property
    def tail_rate(self) -> float:
        return 0.0 if self._is_heavy else math.inf

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        return self._sf(x)

    def _density_formula(self, x: sympy.Expr) -> sympy.Expr:
        return self._pdf(x)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        """With an infinite mean only its differences exist, and those are right."""
        return (0 if self.mean is sympy.oo else self.mean) - self._limited_moment(x, 1)

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        return sympy.S.One if s == 0 else self._tail_transform(s, sympy.S.Zero)

    def _tail_transform(self, s: sympy.Expr, start: sympy.Expr) -> sympy.Expr:
        terms = self._delayed_transforms(start)
        return sympy.Add(*(sympy.exp(-s * delay) * part.xreplace({S: s}) for delay, part in terms))

    @abstractmethod
    def _delayed_transforms(self, start: sympy.Expr) -> Delayed: ...


class _ShapeAndScale(_Parametric):
    _fields = ("shape", "scale")
    shape: sympy.Expr
    scale: sympy.Expr

    def __init__(self, *, shape: Number, scale: Number) -> None:
        self._set(shape=positive(shape, "shape"), scale=positive(scale, "scale"))


class _PowerTail(_ShapeAndScale):
    def _is_infinite(self, k: int) -> bool:
        return 1 not in possible_signs(self.shape - k)

    @property
    def _needs_quadrature(self) -> bool:
        """Arb's exponential integral is slow at a high order."""
        return bool(self.shape.is_number and self.shape > 60)

    def _quadrature_pays(self, start: sympy.Expr, frequency: float) -> bool:
        """It is slow at a large argument too."""
        return frequency * float(start + self.scale) > 30

    def _ray(self) -> tuple[float, sympy.Expr]:
        return math.pi / 4.4, self.scale / self.shape

    def _beyond(self, level: sympy.Expr) -> sympy.Expr:
        """The transform of ``y -> shape * scale**shape / (level + y)**(shape + 1)``."""
        integral = sympy.expint(self.shape + 1, level * S, evaluate=False)
        return self.shape * power(self.scale / level, self.shape) * sympy.exp(level * S) * integral


class Lomax(_PowerTail):
    """The law with tail ``(1 + x/scale)**-shape``, also called Pareto of type II.

    Moments of order ``shape`` and above are infinite.

    >>> law = sr.Lomax(shape=2, scale=1)
    >>> law.sf(), law.mean, law.moment(2)
    ((x + 1)**(-2), 1, oo)
    """

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return power(1 + x / self.scale, -self.shape)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self.shape / self.scale * power(1 + x / self.scale, -self.shape - 1)

    def _moment(self, k: int) -> sympy.Expr:
        if self._is_infinite(k):
            return sympy.oo
        return sympy.Mul(*(j * self.scale / (self.shape - j) for j in range(1, k + 1)))

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        terms = (
            math.comb(k - 1, j)
            * (-1) ** (k - 1 - j)
            * _power_integral(1 + limit / self.scale, j + 1 - self.shape)
            for j in range(k)
        )
        return k * self.scale**k * sympy.Add(*terms)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if self._is_infinite(1):
            return super()._excess_formula(x)
        return self.mean * power(1 + x / self.scale, 1 - self.shape)

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        return [(sympy.S.Zero, self._beyond(self.scale + start))]

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return float(self.scale) * generator.pareto(float(self.shape), size)


class Pareto(_PowerTail):
    """Pareto's law of type I, with tail ``(scale/x)**shape`` from ``scale`` on.

    >>> law = sr.Pareto(shape=3, scale=2)
    >>> law.sf(1), law.sf(4), law.mean
    (1, 1/8, 3)
    """

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.scale, sympy.oo

    def _falling(self, x: sympy.Expr) -> sympy.Expr:
        return power(x / self.scale, -self.shape)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return _below(x, self.scale, sympy.S.One, self._falling(x))

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return _below(x, self.scale, sympy.S.Zero, self.shape * self._falling(x) / x)

    def _moment(self, k: int) -> sympy.Expr:
        return sympy.oo if self._is_infinite(k) else self.shape * self.scale**k / (self.shape - k)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        rest = 1 + k * _power_integral(limit / self.scale, k - self.shape)
        return _below(limit, self.scale, limit**k, self.scale**k * rest)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if self._is_infinite(1):
            return super()._excess_formula(x)
        return _below(x, self.scale, self.mean - x, x * self._falling(x) / (self.shape - 1))

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        level = _below(start, self.scale, self.scale, start)
        return [(level - start, self._beyond(level))]

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return float(self.scale) * (1 + generator.pareto(float(self.shape), size))


class _ByQuadrature(_Parametric):
    @property
    def _needs_quadrature(self) -> bool:
        return True

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        y = fresh_symbol("y", (*self.parameters, *start.free_symbols))
        integrand = sympy.exp(-S * y) * self._pdf(start + y)
        return [(sympy.S.Zero, sympy.Integral(integrand, (y, 0, sympy.oo)))]

    def _tail_transform(self, s: sympy.Expr, start: sympy.Expr) -> sympy.Expr:
        ((_, integral),) = self._delayed_transforms(start)
        y = fresh_symbol("y", (*integral.free_symbols, *s.free_symbols))
        integrand = integral.function.xreplace({integral.variables[0]: y, S: s})
        return sympy.Integral(integrand, (y, 0, sympy.oo))


class LogNormal(_ByQuadrature):
    """The law of exp(Y), for a normal Y with mean ``mu`` and standard deviation ``sigma``.

    >>> law = sr.LogNormal(mu=0, sigma=2)
    >>> law.mean, law.cdf(1)
    (exp(2), 1/2)
    """

    _fields = ("mu", "sigma")
    mu: sympy.Expr
    sigma: sympy.Expr

    def __init__(self, *, mu: Number, sigma: Number) -> None:
        self._set(mu=exact(mu, "mu"), sigma=positive(sigma, "sigma"))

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
        below = sympy.erfc(-self._score(limit, k), evaluate=False) / 2
        return self._moment(k) * below + limit**k * self._sf(limit)

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.Piecewise((1, x <= 0), (self._sf(x), True))

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return self.mean
        above = self.mean * sympy.erfc(self._score(x, 1), evaluate=False) / 2 - x * self._sf(x)
        return sympy.Piecewise((self.mean, x <= 0), (above, True))

    def _ray(self) -> tuple[float, sympy.Expr]:
        # Off the real axis the density grows like exp(angle**2 / (2*sigma**2)).
        return min(math.pi / 4.4, 2 * float(self.sigma)), sympy.exp(self.mu - 3 * self.sigma)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.lognormal(float(self.mu), float(self.sigma), size)


class Weibull(_ShapeAndScale, _ByQuadrature):
    """The law with tail ``exp(-(x/scale)**shape)``, which is heavy for a shape below 1.

    >>> law = sr.Weibull(shape="1/2", scale=1)
    >>> law.sf(), law.mean
    (exp(-sqrt(x)), 2)
    """

    @property
    def is_rational(self) -> bool:
        return bool(self.shape == 1)

    @property
    def tail_rate(self) -> float:
        return 1 / float(self.scale) if self.is_rational else super().tail_rate

    @property
    def _is_heavy(self) -> bool:
        return possible_signs(self.shape - 1) == {-1}

    def _hazard(self, x: sympy.Expr) -> sympy.Expr:
        return power(x / self.scale, self.shape)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.exp(-self._hazard(x))

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self.shape / self.scale * power(x / self.scale, self.shape - 1) * self._sf(x)

    def _moment(self, k: int) -> sympy.Expr:
        return self.scale**k * sympy.gamma(1 + k / self.shape)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        part = sympy.lowergamma(k / self.shape, self._hazard(limit), evaluate=False)
        return self.scale**k * k / self.shape * part

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        part = sympy.uppergamma(1 / self.shape, self._hazard(x), evaluate=False)
        return self.scale / self.shape * part

    def _tail_transform(self, s: sympy.Expr, start: sympy.Expr) -> sympy.Expr:
        if self.is_rational:
            return self._sf(start) / (1 + self.scale * s)
        return super()._tail_transform(s, start)

    def _ray(self) -> tuple[float, sympy.Expr]:
        shape = float(self.shape)
        return math.pi / (6 * shape if shape >= 1 else 4.4), self.scale

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return float(self.scale) * generator.weibull(float(self.shape), size)


class Uniform(_Parametric):
    """Claims spread evenly from ``low`` to ``high``.

    >>> law = sr.Uniform(low=1, high=3)
    >>> law.cdf(2), law.variance
    (1/2, 1/3)
    """

    _fields = ("low", "high")
    low: sympy.Expr
    high: sympy.Expr

    def __init__(self, *, low: Number, high: Number) -> None:
        self._set(low=nonnegative(low, "low"), high=exact(high, "high"))
        if 1 not in possible_signs(self.high - self.low):
            raise ParameterError(
                f"high must be above low {shown(self.low)}, got {shown(self.high)}"
            )

    @property
    def _is_heavy(self) -> bool:
        return False

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.low, self.high

    def _by_region(self, x: sympy.Expr, *values: sympy.Expr) -> sympy.Expr:
        rest = _below(x, self.high, values[1], values[2])
        return rest if self.low == 0 else sympy.piecewise_fold(_below(x, self.low, values[0], rest))

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        inside = (self.high - x) / (self.high - self.low)
        return self._by_region(x, sympy.S.One, inside, sympy.S.Zero)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self._by_region(x, sympy.S.Zero, 1 / (self.high - self.low), sympy.S.Zero)

    def _moment(self, k: int) -> sympy.Expr:
        return sympy.Add(*(self.low**j * self.high ** (k - j) for j in range(k + 1))) / (k + 1)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        below = (limit ** (k + 1) - self.low ** (k + 1)) / (k + 1)
        inside = (below + limit**k * (self.high - limit)) / (self.high - self.low)
        return self._by_region(limit, limit**k, inside, self._moment(k))

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        step = 1 / ((self.high - self.low) * S)
        edges = ((self.low, step), (self.high, -step))
        return [
            (edge if start == 0 else _below(start, edge, edge - start, sympy.S.Zero), part)
            for edge, part in edges
        ]

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.uniform(float(self.low), float(self.high), size)
