"""Panjer's laws of claim counts: P(N = k) = (a + b/k) * P(N = k - 1)."""

import itertools
import math
from abc import abstractmethod
from collections.abc import Callable
from typing import ClassVar

import numpy as np
import sympy

from symrisk.algebra.arithmetic import BALLS, DOUBLES
from symrisk.errors import ParameterError, shown
from symrisk.laws import conversion
from symrisk.laws.checks import exactly_one
from symrisk.laws.counting import CountLaw, Spectrum, log1p
from symrisk.laws.discrete import Discrete
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, nonnegative, positive, probability

_LARGEST_EXPONENT = 700.0


def count_law(value: object, name: str) -> CountLaw:
    if conversion.is_foreign(value) or hasattr(value, "as_count"):
        value = conversion.law(value)
    if not isinstance(value, CountLaw):
        is_truncated = type(value).__name__ == "Truncated"  # which builds on this module
        raise ParameterError(
            f"{name} must be a law of claim counts such as Poisson(mean=10), got {shown(value)}"
            + "; ZeroModified(law, p0=0) is a count without its zeros" * is_truncated
        )
    if isinstance(value, Discrete) and not all(k.is_Integer for k in value.probabilities):
        raise ParameterError(f"{name} must take whole numbers only, got {shown(value)}")
    return value


def _growth(t: float) -> float:
    return math.expm1(t) if t < _LARGEST_EXPONENT else math.inf


class PanjerLaw(CountLaw):
    """A law of the (a, b, 0) class: the recursion holds from k = 1."""

    @property
    @abstractmethod
    def panjer_constants(self) -> tuple[sympy.Expr, sympy.Expr]: ...

    @abstractmethod
    def log_pgf(self, z: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def log_spectrum(self, w: Spectrum) -> Spectrum: ...

    def spectrum(self, w: Spectrum) -> Spectrum:
        return np.exp(self.log_spectrum(w))

    offset_cancellation = 0.0

    def offset_spectrum(self, w: Spectrum) -> Spectrum:
        return np.expm1(self.log_spectrum(w))

    @property
    def smallest(self) -> int:
        return 0


class Poisson(PanjerLaw):
    """P(N = k) = exp(-mean) * mean**k / k!.

    Args:
        mean: The expected number of claims.

    >>> sr.Poisson(mean=3).variance
    3
    """

    _fields = ("mean",)
    _scipy = "poisson", {"mu": "mean"}

    def __init__(self, mean: Number) -> None:
        self._set(mean=nonnegative(mean, "mean"))

    @property
    def panjer_constants(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.Zero, self.mean

    @property
    def largest(self) -> int | None:
        return 0 if self.mean == 0 else None

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        return sympy.exp(-self.mean) * self.mean**k / sympy.factorial(k)

    def log_pgf(self, z: sympy.Expr) -> sympy.Expr:
        return self.mean * (z - 1)

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return sympy.exp(self.log_pgf(z))

    def cgf(self, t: float) -> float:
        return float(DOUBLES.number(self.mean)) * _growth(t)

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        return DOUBLES.number(self.mean) * w

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        (mean,) = BALLS.vector([self.mean])
        weight = mean**n / RealBall(n + 1).gamma()
        return lambda z: weight * (mean * (z - 1)).exp()

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.poisson(float(self.mean), size).astype(float)


class Binomial(PanjerLaw):
    """The number of successes in ``n`` trials, each with probability ``p``.

    Args:
        n: The number of trials, a whole number.
        p: The probability of a success.
        mean: ``n*p``, in place of ``p``.

    >>> sr.Binomial(n=3, p="1/2").pmf(2)
    3/8
    """

    _fields = ("n", "p")
    _scipy = "binom", {"n": "n", "p": "p"}
    n: sympy.Expr
    p: sympy.Expr

    def __init__(self, *, n: Number, p: Number = None, mean: Number = None) -> None:
        if exactly_one(p=p, mean=mean) == "mean":
            p = probability(nonnegative(mean, "mean") / positive(n, "n"), "mean/n")
        self._set(n=nonnegative(n, "n"), p=probability(p, "p"))
        if self.n.is_integer is False or (self.n.is_number and not self.n.is_Integer):
            raise ParameterError(f"n must be a whole number, got {shown(self.n)}")

    @property
    def panjer_constants(self) -> tuple[sympy.Expr, sympy.Expr]:
        odds = self.p / (1 - self.p)
        return -odds, (self.n + 1) * odds

    @property
    def largest(self) -> int | None:
        return 0 if self.p == 0 else int(self.n) if self.n.is_Integer else None

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        if (k - self.n).is_positive:
            return sympy.S.Zero
        return sympy.binomial(self.n, k) * self.p**k * (1 - self.p) ** (self.n - k)

    def log_pgf(self, z: sympy.Expr) -> sympy.Expr:
        return self.n * sympy.log(1 - self.p + self.p * z)

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return (1 - self.p + self.p * z) ** self.n

    def cgf(self, t: float) -> float:
        n, p = map(float, DOUBLES.vector([self.n, self.p]))
        return n * (math.log1p(p * math.expm1(t)) if t < _LARGEST_EXPONENT else t)

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        n, p = DOUBLES.vector([self.n, self.p])
        return n * log1p(p * w)

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        (p, q), rest = BALLS.vector([self.p, 1 - self.p]), max(int(self.n) - n, 0)
        weight = math.comb(int(self.n), n) * p**n
        return lambda z: weight * balls.whole_power(q + p * z, rest)

    @property
    def smallest(self) -> int:
        return int(self.n) if self.p == 1 else 0

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.binomial(int(self.n), float(self.p), size).astype(float)


class NegativeBinomial(PanjerLaw):
    """The failures before the n-th success, so P(N = 0) = p**n as in SciPy; n need not be whole.

    Args:
        n: The number of successes, which is positive.
        p: The probability of a success.
        mean: ``n*(1 - p)/p``, in place of ``p``.

    >>> sr.NegativeBinomial(n=2, p="1/4").mean
    6
    """

    _fields: ClassVar[tuple[str, ...]] = ("n", "p")
    _scipy = "nbinom", {"n": "n", "p": "p"}
    n: sympy.Expr
    p: sympy.Expr

    def __init__(self, *, n: Number, p: Number = None, mean: Number = None) -> None:
        if exactly_one(p=p, mean=mean) == "mean":
            p = positive(n, "n") / (positive(n, "n") + nonnegative(mean, "mean"))
        self._set(n=positive(n, "n"), p=probability(p, "p", zero=False))

    @property
    def panjer_constants(self) -> tuple[sympy.Expr, sympy.Expr]:
        return 1 - self.p, (self.n - 1) * (1 - self.p)

    @property
    def largest(self) -> int | None:
        return 0 if self.p == 1 else None

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        return sympy.binomial(self.n + k - 1, k) * self.p**self.n * (1 - self.p) ** k

    def log_pgf(self, z: sympy.Expr) -> sympy.Expr:
        return self.n * sympy.log(self.p / (1 - (1 - self.p) * z))

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return (self.p / (1 - (1 - self.p) * z)) ** self.n

    def factorial_moment(self, k: int) -> sympy.Expr:
        return sympy.Mul(*(self.n + j for j in range(k))) * ((1 - self.p) / self.p) ** k

    def cgf(self, t: float) -> float:
        n, odds = map(float, DOUBLES.vector([self.n, (1 - self.p) / self.p]))
        load = odds * _growth(t)
        return -n * math.log1p(-load) if load < 1 else math.inf

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        n, odds = DOUBLES.vector([self.n, (1 - self.p) / self.p])
        return -n * log1p(-odds * w)

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        shape, odds = BALLS.vector([self.n, (1 - self.p) / self.p])
        weight = shape.rising(n) / RealBall(n + 1).gamma() * odds**n
        return lambda z: weight * (1 + odds * (1 - z)) ** (-shape - n)

    @property
    def _radius(self) -> float:
        return math.inf if self.p == 1 else float(DOUBLES.number(1 / (1 - self.p)))

    @property
    def rational_degree(self) -> int | None:
        return int(self.n) if self.n.is_Integer else None

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.negative_binomial(float(self.n), float(self.p), size).astype(float)


class Geometric(NegativeBinomial):
    """P(N = k) = p * (1 - p)**k, from k = 0.

    Args:
        p: The probability of 0.
        mean: ``(1 - p)/p``, in place of ``p``.

    >>> sr.Geometric(p="1/4").pmf(0)
    1/4
    """

    _fields = ("p",)

    def __init__(self, p: Number = None, *, mean: Number = None) -> None:
        super().__init__(n=1, p=p, mean=mean)


class Logarithmic(CountLaw):
    """P(N = k) = -p**k / (k * log(1 - p)), from k = 1.

    Args:
        p: A number strictly between 0 and 1.

    >>> sr.Logarithmic(p="1/2").mean
    1/log(2)
    """

    _fields = ("p",)
    p: sympy.Expr
    spectrum_cancellation = 1.0

    def __init__(self, p: Number) -> None:
        self._set(p=probability(p, "p", zero=False, one=False))

    @property
    def panjer_constants(self) -> tuple[sympy.Expr, sympy.Expr]:
        return self.p, -self.p

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        if k == 0:
            return sympy.S.Zero
        mass = -(self.p**k) / (k * sympy.log(1 - self.p))
        return mass if k.is_positive else sympy.Piecewise((0, sympy.Eq(k, 0)), (mass, True))

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return sympy.log(1 - self.p * z) / sympy.log(1 - self.p)

    def _doubles(self) -> tuple[float, float]:
        odds, scale = DOUBLES.vector([self.p / (1 - self.p), sympy.log(1 - self.p)])
        return float(odds), float(scale)

    def cgf(self, t: float) -> float:
        odds, scale = self._doubles()
        load = odds * _growth(t)
        return math.log1p(math.log1p(-load) / scale) if load < 1 else math.inf

    def spectrum(self, w: Spectrum) -> Spectrum:
        odds, scale = self._doubles()
        return 1 + log1p(-odds * w) / scale

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        p, scale = BALLS.vector([self.p, sympy.log(1 - self.p)])
        return lambda z: (-((p / (1 - p * z)) ** n) / n if n else (1 - p * z).log()) / scale

    @property
    def _radius(self) -> float:
        return float(DOUBLES.number(1 / self.p))

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.logseries(float(self.p), size).astype(float)


class ZeroModified(CountLaw):
    """``law`` with P(N = 0) set to ``p0``, and the other probabilities rescaled.

    ``p0=0`` gives the zero-truncated law.

    Args:
        law: A law of counts.
        p0: The new probability of 0.

    >>> sr.ZeroModified(sr.Geometric(p="1/2"), p0=0).pmf(1)
    1/2
    """

    _fields = ("law", "p0")
    _positional = 1
    law: CountLaw
    p0: sympy.Expr

    def __init__(self, law: CountLaw, *, p0: Number) -> None:
        self._set(law=count_law(law, "law"), p0=probability(p0, "p0"))
        if self.law.largest == 0:
            raise ParameterError(f"{shown(law)} is always 0, so it has nothing to rescale")

    @property
    def positive_share(self) -> sympy.Expr:
        return (1 - self.p0) / (1 - self.law._pmf(sympy.S.Zero))

    @property
    def largest(self) -> int | None:
        return 0 if self.p0 == 1 else self.law.largest

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        positive = self.positive_share * self.law._pmf(k)
        return sympy.Piecewise((self.p0, sympy.Eq(k, 0)), (positive, True))

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        positive = self.law.pgf_formula(z) - self.law.pgf_formula(sympy.S.Zero)
        return self.p0 + self.positive_share * positive

    def factorial_moment(self, k: int) -> sympy.Expr:
        return self.positive_share * self.law.factorial_moment(k) if k else sympy.S.One

    def cgf(self, t: float) -> float:
        scale, inner = float(DOUBLES.number(self.positive_share)), self.law.cgf(t)
        if inner < _LARGEST_EXPONENT / 2:
            return math.log1p(scale * math.expm1(inner))
        return inner + math.log(max(scale, 1))

    @property
    def spectrum_cancellation(self) -> float:
        return 1 + float(DOUBLES.number(self.positive_share)) * (1 + self.law.spectrum_cancellation)

    def spectrum(self, w: Spectrum) -> Spectrum:
        return 1 + DOUBLES.number(self.positive_share) * (self.law.spectrum(w) - 1)

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        scale, rest = DOUBLES.vector([self.positive_share, 1 - self.positive_share])
        inner = self.law.log_spectrum(w)
        if abs(rest) < 1e-300:
            return inner
        top = np.maximum(inner.real, math.log(abs(rest)))
        return top + np.log(scale * np.exp(inner - top) + rest * np.exp(-top) + 1e-320)

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        (p0,), inner, none = BALLS.vector([self.p0]), self.law.pgf_taylor(n), self.law.pgf_taylor(0)
        scale = (1 - p0) / (1 - (at_zero := none(RealBall(0))))
        return lambda z: scale * inner(z) if n else p0 + scale * (inner(z) - at_zero)

    @property
    def _radius(self) -> float:
        return self.law._radius

    @property
    def log_radius(self) -> float:
        return math.inf if self.p0 == 1 else self.law.log_radius

    @property
    def rational_degree(self) -> int | None:
        return self.law.rational_degree

    @property
    def smallest(self) -> int:
        if self.p0 != 0:
            return 0
        return next(k for k in itertools.count(1) if self.law._pmf(sympy.Integer(k)) != 0)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        counts = np.zeros(size)
        waiting = np.flatnonzero(generator.random(size) >= float(self.p0))
        tries = 1 / DOUBLES.number(1 - self.law._pmf(sympy.S.Zero))
        if tries * waiting.size > 1e9:
            raise ParameterError(f"{shown(self.law)} is too seldom positive to be sampled this way")
        while waiting.size:
            draws = self.law._sample(int(min(tries * waiting.size, 1e6)) + 1, generator)
            draws = draws[draws > 0][: waiting.size]
            counts[waiting[: draws.size]] = draws
            waiting = waiting[draws.size :]
        return counts
