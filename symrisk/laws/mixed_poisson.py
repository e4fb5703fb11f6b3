"""Poisson counts whose mean is random."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import BALLS, DOUBLES, Arithmetic, Vector
from symrisk.laws.affine import Affine
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw
from symrisk.laws.composite import Alias
from symrisk.laws.compound_counts import BuiltCount, CompoundCount, count_sum
from symrisk.laws.compounding import compound, from_derivative
from symrisk.laws.conversion import claim_law
from symrisk.laws.counting import CountLaw, Spectrum, log1p
from symrisk.laws.counts import NegativeBinomial, Poisson
from symrisk.laws.gamma import Exponential, Gamma
from symrisk.laws.mixtures import ExponentialMixture, Mixture
from symrisk.laws.parametric.inverse_gaussian import InverseGaussian
from symrisk.laws.phase_type import Hypoexponential
from symrisk.laws.poisson_rule import PoissonRule
from symrisk.laws.sums import Sum
from symrisk.laws.tabulated import Estimated
from symrisk.precision.accuracy import Accuracy, worst
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact
from symrisk.precision.refine import possible_signs

Kernels = list[tuple[sympy.Expr, CountLaw]]
_HALF = sympy.S.Half


class _Cluster(BuiltCount):
    """The count with the PGF ``1 - (sqrt(1 + spread*(1 - z)) - 1)/(sqrt(1 + spread) - 1)``.

    A Poisson number of these is the count with an inverse Gaussian mean (Willmot 1987).
    """

    _fields = ("spread",)
    spread: sympy.Expr
    smallest, offset_cancellation, spectrum_cancellation = 1, 0.0, 1.0

    def __init__(self, spread: sympy.Expr) -> None:
        self._set(spread=spread)

    @property
    def height(self) -> sympy.Expr:
        return sympy.sqrt(1 + self.spread) - 1

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return (
            sympy.S.Zero
            if z == 0
            else 1 - (sympy.sqrt(1 + self.spread * (1 - z)) - 1) / self.height
        )

    def _compounded(
        self, arithmetic: Arithmetic, claims: Vector, at_zero: sympy.Expr, length: int
    ) -> Vector:
        derivative = NegativeBinomial(n=_HALF, p=1 / (1 + self.spread))
        mean = self.spread / (2 * self.height)
        values = from_derivative(arithmetic, derivative, mean, claims, at_zero, length)
        values[0] = arithmetic.number(self.pgf_formula(at_zero))
        return values

    def offset_spectrum(self, w: Spectrum) -> Spectrum:
        spread, height = DOUBLES.vector([self.spread, self.height])
        return spread * w / (1 + np.sqrt(1 - spread * w)) / height

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        return log1p(self.offset_spectrum(w))

    @property
    def _radius(self) -> float:
        return 1 + 1 / float(self.spread)

    def cgf(self, t: float) -> float:
        if t >= math.log(self._radius):
            return math.inf
        return math.log1p(self.offset_spectrum(np.array(math.expm1(t), complex)).real)

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        spread, height, binomial = BALLS.vector(
            [self.spread, self.height, sympy.binomial(_HALF, n)]
        )

        def coefficient(z: Value) -> Value:
            base = 1 + spread * (1 - z)
            root = binomial * base.sqrt() * (-spread / base) ** n
            return -root / height if n else 1 - (root - 1) / height

        return coefficient

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self._quantiles(generator.random(size))


def _inverse_gaussian_masses(law: InverseGaussian, length: int) -> list[sympy.Expr]:
    """By Willmot's recursion of two terms."""
    limits.require_within(length, limits.COUNT_TERMS, "the number of terms of an exact sum")
    spread = 2 * law.mean**2 / law.shape
    ratios = [sympy.S.One, law.mean / sympy.sqrt(1 + spread)]
    for k in range(2, length):
        step = spread * (2 * k - 3) / (2 * k) * ratios[-1] + law.mean**2 / (k * k - k) * ratios[-2]
        ratios.append(sympy.expand_mul(step / (1 + spread)))
    first = law._laplace_transform(sympy.S.One)
    return [first * ratio for ratio in ratios[:length]]


def _single(law: ClaimLaw) -> CountLaw | None:
    kernels = _kernels(law)
    return None if kernels is None else kernels[0][1] if len(kernels) == 1 else MixedPoisson(law)


def _kernels(law: ClaimLaw) -> Kernels | None:
    """Counts with closed forms, of which it is a mixture; None if there are none."""
    terms: Sequence[CountLaw | None]
    if isinstance(law, Gamma):
        terms = [NegativeBinomial(n=law.shape, p=law.rate / (1 + law.rate))]
    elif isinstance(law, InverseGaussian):
        cluster = _Cluster(2 * law.mean**2 / law.shape)
        terms = [CompoundCount(Poisson(law.shape / law.mean * cluster.height), cluster)]
    elif isinstance(law, Hypoexponential):
        terms = [_single(Exponential(rate)) for rate in law.rates]
    elif isinstance(law, Sum):
        terms = [_single(law.first), _single(law.second)]
    elif isinstance(law, Affine) and law.factor == 1 and -1 not in possible_signs(law.offset):
        terms = [_single(law.law), Poisson(law.offset)]
    elif isinstance(law, Mixture | ExponentialMixture):
        parts = [(weight, _single(part)) for weight, part in law._terms]
        kept = [(w, count) for w, count in parts if count is not None and not w.is_negative]
        return kept if len(kept) == len(parts) else None
    elif isinstance(law, Alias) and law._pieces:
        return _kernels(law._twin)
    elif law._pieces or law.atom_count > limits.ORDER:
        return None
    else:
        return [(mass, Poisson(point)) for point, mass in law.parts().atoms.items()]
    counts = [term for term in terms if term is not None]
    return [(sympy.S.One, reduce(count_sum, counts))] if len(counts) == len(terms) else None


class MixedPoisson(BuiltCount):
    """A Poisson count whose mean is drawn from ``law``: P(N = k) = E[exp(-X) * X**k / k!].

    It is exact for gamma, inverse Gaussian and discrete laws, and their sums and mixtures. Any
    other is integrated in doubles, and gives estimated digits.

    Args:
        law: The law of the Poisson mean X.

    >>> count = sr.MixedPoisson(sr.InverseGaussian(mean=10, shape=20))
    >>> count.variance, count.pmf(5).evalf(10)
    (60, 0.07963605991)
    """

    _fields = ("law",)
    _positional = 1
    law: ClaimLaw

    def __init__(self, law: ClaimLaw) -> None:
        self._set(law=claim_law(law, "law"))

    @cached_property
    def _closed(self) -> Kernels | None:
        return _kernels(self.law)

    @cached_property
    def _terms(self) -> Kernels:
        return self._closed or [(sympy.S.One, PoissonRule(self.law))]

    @cached_property
    def rests_on_estimates(self) -> bool:
        return super().rests_on_estimates or self._closed is None

    @cached_property
    def accuracy(self) -> Accuracy | None:
        return worst([super().accuracy, *(law.accuracy for _, law in self._terms)])

    def _compounded(
        self, arithmetic: Arithmetic, claims: Vector, at_zero: sympy.Expr, length: int
    ) -> Vector:
        total = arithmetic.zeros(length)
        for weight, law in self._terms:
            values = compound(arithmetic, law, claims, at_zero, length, False)[:length]
            total[: len(values)] += values * arithmetic.number(weight)
        return total

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        if isinstance(self.law, InverseGaussian) and k.is_Integer and not self.parameters:
            return _inverse_gaussian_masses(self.law, int(k) + 1)[-1]
        return sympy.Add(*(weight * law._pmf(k) for weight, law in self._terms))

    def _on_array(self, side: Side, x: Array) -> Array:
        terms = [DOUBLES.number(weight) * law._on_array(side, x) for weight, law in self._terms]
        return np.minimum(np.sum(terms, axis=0), 1)

    def _first_masses(self, length: int) -> Sequence[sympy.Expr]:
        if isinstance(self.law, InverseGaussian) and not self.parameters:
            return _inverse_gaussian_masses(self.law, length)
        rows = (
            [weight * mass for mass in law._first_masses(length)] for weight, law in self._terms
        )
        return [sympy.Add(*column) for column in zip(*rows, strict=True)]

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        if self._closed or self.law.is_rational:
            return self.law._laplace_transform(1 - z)
        return self._terms[0][1].pgf_formula(z)

    def factorial_moment(self, k: int) -> sympy.Expr:
        return self.law._moment(k) if k else sympy.S.One

    def _log_mean(self, logarithm: Callable[[CountLaw], np.ndarray]) -> np.ndarray:
        """Of the mixture of some function, from its logarithm for each count."""
        logs = np.array([logarithm(law) for _, law in self._terms])
        if len(logs) == 1:
            return logs[0]
        weights = DOUBLES.vector(weight for weight, _ in self._terms)
        with np.errstate(all="ignore"):
            top = logs.real.max(axis=0)
            # Near 0 the logarithm has to keep its relative accuracy.
            near = np.einsum("k,k...->...", weights, np.expm1(logs))
            near = log1p(near) if np.iscomplexobj(near) else np.log1p(near)
            far = top + np.log(np.einsum("k,k...->...", weights, np.exp(logs - top)))
        return np.where(np.isinf(top), top, np.where(abs(top) < 1, near, far))

    @property
    def log_radius(self) -> float:
        return min(law.log_radius for _, law in self._terms)

    def pmf(self, x: Number = None) -> Any:
        return self._above_floor(super().pmf(x), x)

    def sf(self, x: Number = None) -> Any:
        return self._above_floor(super().sf(x), x)

    def stop_loss(self, d: Number = None) -> Any:
        return self._above_floor(super().stop_loss(d), d)

    def _above_floor(self, value: Any, x: Number) -> Any:
        """Far out, what the rule leaves out of the mixing law would show in the digits."""
        if isinstance(value, sympy.Expr) and value.has(Estimated) and not value.free_symbols:
            for _, law in self._terms:
                if isinstance(law, PoissonRule):
                    law.require_seen(float(exact(x, "x")), DOUBLES.number(value))
        return value

    def cgf(self, t: float) -> float:
        return float(self._log_mean(lambda law: np.array(law.cgf(t))))

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        return self._log_mean(lambda law: law.log_spectrum(w))

    def log_pgf_bound(self, z: Array | float) -> Array:
        return self._log_mean(lambda law: law.log_pgf_bound(z))

    @property
    def spectrum_cancellation(self) -> float:
        return (len(self._terms) > 1) + max(law.spectrum_cancellation for _, law in self._terms)

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        terms = [(BALLS.number(weight), law.pgf_taylor(n)) for weight, law in self._terms]
        return lambda z: sum((weight * function(z) for weight, function in terms), RealBall(0))

    @property
    def rational_degree(self) -> int | None:
        return self.law.rational_transform.denominator.degree if self.law.is_rational else None

    @property
    def smallest(self) -> int:
        return 0

    @property
    def largest(self) -> int | None:
        return 0 if self.law.mean == 0 else None

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.poisson(self.law._sample(size, generator)).astype(float)
