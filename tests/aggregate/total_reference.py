"""Laws of totals in plain mpmath and SciPy, by other methods than the package's."""

import functools
import itertools
import math
from collections import Counter
from fractions import Fraction

import mpmath
import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

import symrisk as sr
from tests.draws import mpf


def count_law(draw, mean):
    """One of each kind with about that mean."""
    kinds = [
        sr.Poisson(mean=mean),
        sr.ZeroModified(sr.Poisson(mean=mean), p0=draw.choice([0, 0.3])),
    ]
    kinds.append(sr.Binomial(n=int(3 * mean) + 1, p=mean / (int(3 * mean) + 1)))
    shape = draw.size(0.5, 20) * (1 + mean / 10)
    kinds.append(sr.NegativeBinomial(n=shape, p=shape / (shape + mean)))
    kinds.append(sr.Discrete({int(mean) + 1: 0.75, int(1.2 * mean) + 3: 0.25}))
    return draw.choice([kinds[0], *kinds])


def count_masses(counts):
    """By count, down to 1e-45."""
    if isinstance(counts, sr.Discrete):
        return {int(n): mpf(p) for n, p in counts.probabilities.items()}
    if isinstance(counts, sr.ZeroModified):
        inner, p0 = count_masses(counts.law), mpf(counts.p0)
        scale = (1 - p0) / (1 - inner.get(0, 0))
        return {n: p * scale for n, p in inner.items()} | {0: p0}

    def log_mass(n):
        if isinstance(counts, sr.Poisson):
            return n * mpmath.log(mpf(counts.mean)) - mpf(counts.mean) - mpmath.loggamma(n + 1)
        size, p = mpf(counts.n), mpf(counts.p)
        if isinstance(counts, sr.Binomial):
            return mpmath.log(mpmath.binomial(size, n) * p**n * (1 - p) ** (size - n))
        return mpmath.log(mpmath.binomial(size + n - 1, n) * p**size * (1 - p) ** n)

    masses, middle = {}, int(counts.mean)
    for way in (range(middle, -1, -1), itertools.count(middle + 1)):
        for n in way:
            if (logarithm := log_mass(n)) < -104:
                break
            masses[n] = mpmath.exp(logarithm)
    return masses


def gamma_sum(shape, rate):
    def at(kind, n, x):
        a, z = n * mpf(shape), x * mpf(rate)
        density = mpmath.exp((a - 1) * mpmath.log(z) - z - mpmath.loggamma(a))
        if kind == "pdf":
            return density * mpf(rate)
        tail = _gamma_tail(a, z, density)
        return tail if kind == "sf" else ((a - z) * tail + z * density) / mpf(rate)

    return at


def _gamma_tail(a, z, density):
    """By the series below the mean, and by Legendre's fraction above it."""
    if z < a + 1:
        term = total = z / a
        for k in itertools.count(1):
            if term * density < mpmath.eps * 1e-10:
                return 1 - density * total
            term *= z / (a + k)
            total += term
    if density < 1e-70:
        return 0
    b, c, d = z + 1 - a, mpmath.inf, 1 / (z + 1 - a)
    value, k = d, 0
    while True:
        b, k = b + 2, k + 1
        d, c = 1 / (b - k * (k - a) * d), b - k * (k - a) / c
        value *= c * d
        if abs(c * d - 1) < 100 * mpmath.eps:
            return density * z * value


def uniform_sum(low, high):
    """Irwin and Hall's formula."""

    def at(kind, n, x):
        width, order = mpf(high - low), {"pdf": -1, "sf": 0, "stop_loss": 1}[kind]
        with mpmath.extradps(n):
            y = (n * mpf(high) - x) / width
            terms = (
                (-1) ** k * math.comb(n, k) * (y - k) ** (n + order) for k in range(n + 1) if k < y
            )
            return sum(terms) / math.factorial(n + order) * width**order

    return at


def limited_exponential_sum(limit):
    """A claim is exponential, less exp(-limit) times one moved by the limit, plus an atom."""
    gamma, top = gamma_sum(1, 1), mpf(limit)

    @functools.cache
    def below(kind, n, y):
        """The density, the cdf or its integral, for n exponential claims."""
        if n == 0 or y == 0:
            return {"pdf": int(n == 1), "sf": int(n == 0), "stop_loss": y}[kind]
        value = gamma(kind, n, y)
        return {"pdf": value, "sf": 1 - value, "stop_loss": value + y - n}[kind]

    def at(kind, n, x):
        if x >= n * top:
            return 0
        value = sum(
            math.comb(n, k)
            * mpmath.exp(-k * top)
            * sum(math.comb(k, j) * (-1) ** (k - j) * below(kind, n - j, y) for j in range(k + 1))
            for k in range(int(x / top + 1e-40) + 1)
            for y in [mpmath.chop(x - k * top, 1e-40)]
        )
        mean = -n * mpmath.expm1(-top)
        return {"pdf": value, "sf": 1 - value, "stop_loss": value + mean - x}[kind]

    return at


def mixed(masses, of_sum, kind, x):
    side = "sf" if kind == "cdf" else kind
    value = sum(p * of_sum(side, n, mpf(x)) for n, p in masses.items() if n)
    return 1 - value if kind == "cdf" else value


def listed_total(values, masses):
    """Every sum of a few observations, as exact fractions."""
    total, sums, shares = Counter(), {Fraction(0): 1.0}, Counter(map(Fraction, map(str, values)))
    for n in range(max(masses) + 1):
        for point, p in sums.items():
            total[point] += p * float(masses.get(n, 0))
        following = Counter()
        for point, p in sums.items() if n < max(masses) else ():
            for value, count in shares.items():
                following[point + value] += p * count / len(values)
        sums = following
    return total


def smooth_poisson_tail(values, mean, x):
    """Bromwich's integral through the saddle point, by quadrature; for many dense observations."""
    values = np.asarray(values)
    tilt = brentq(
        lambda t: mean * np.mean(values * np.exp(t * values)) - x,
        -9 / values.mean(),
        60 / values.max(),
    )
    spread = math.sqrt(mean * np.mean(values**2 * np.exp(tilt * values)))
    tilt = math.copysign(max(abs(tilt), 1 / spread), tilt)

    def integrand(z):
        s = tilt + 1j * z / spread
        return (np.exp(mean * np.mean(np.expm1(s * values)) - s * x) / s).real / spread / np.pi

    value = sum(
        quad(integrand, a, a + 2, epsabs=0, epsrel=1e-11, full_output=1)[0]
        for a in range(0, 120, 2)
    )
    return value if tilt > 0 else 1 + value
