"""The families of claim sizes."""

import math
from types import MappingProxyType

import numpy as np
import scipy

from symrisk import limits
from symrisk.fitting.family import Family, Range, Values
from symrisk.fitting.sample import Points, Sample
from symrisk.laws import gamma, parametric
from symrisk.laws.parametric import (
    burr,
    generalized_pareto,
    inverse_gamma,
    inverse_gaussian,
    log_gamma,
)
from symrisk.precision.doubles import Array

_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2
_LARGEST_SOLVED_SHAPE = 1e4  # beyond it, log(shape) - digamma(shape) cancels


def positive(*names: str, **others: Range) -> MappingProxyType[str, Range]:
    return MappingProxyType(others | dict.fromkeys(names, Range.POSITIVE))


def _gamma_density(x: Array, log: Array, shape: float, rate: float) -> Array:
    return (shape - 1) * log - rate * x + (shape * np.log(rate) - scipy.special.gammaln(shape))


def _gamma_estimate(data: Points, x: Array, log: Array, fixed: Values) -> tuple[float, float]:
    """The shape solves ``log(shape) - digamma(shape) = log(mean) - mean(log)``."""
    mean = data.mean(x)
    if "shape" in fixed:
        return fixed["shape"], fixed["shape"] / mean
    gap = max(math.log(mean) - data.mean(log), 1e-15)
    shape = (3 - gap + math.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(5 if shape < _LARGEST_SOLVED_SHAPE else 0):  # Newton's, from within 2 %
        shape -= (math.log(shape) - scipy.special.psi(shape) - gap) / (
            1 / shape - scipy.special.zeta(2, shape)
        )
    return shape, shape / mean


class Exponential(Family):
    kind, ranges, is_solved = gamma.Exponential, positive("rate"), True
    takes_scale = True

    def log_density(self, at: Points, p: Values) -> Array:
        return np.log(p["rate"]) - p["rate"] * at.x

    def log_tail(self, at: Points, p: Values) -> Array:
        return -p["rate"] * at.x

    def start(self, data: Points, fixed: Values) -> Values:
        return {"rate": 1 / data.mean(data.x)}


class Gamma(Family):
    kind, ranges, least = gamma.Gamma, positive("shape", "rate"), 0
    is_solved = takes_scale = True

    def log_density(self, at: Points, p: Values) -> Array:
        return _gamma_density(at.x, at.log, p["shape"], p["rate"])

    def log_tail(self, at: Points, p: Values) -> Array:
        return np.log(scipy.special.gammaincc(p["shape"], p["rate"] * at.x))

    def start(self, data: Points, fixed: Values) -> Values:
        shape, rate = _gamma_estimate(data, data.x, data.log, fixed)
        return {"shape": shape, "rate": rate}


class Erlang(Gamma):
    kind, ranges, most_whole = gamma.Erlang, positive("rate", shape=Range.WHOLE), limits.ORDER


class InverseGamma(Family):
    kind, ranges, least, is_solved = inverse_gamma.InverseGamma, positive("shape", "scale"), 0, True

    def log_density(self, at: Points, p: Values) -> Array:
        return _gamma_density(1 / at.x, -at.log, p["shape"], p["scale"]) - 2 * at.log

    def log_tail(self, at: Points, p: Values) -> Array:
        return np.log(scipy.special.gammainc(p["shape"], p["scale"] / at.x))

    def start(self, data: Points, fixed: Values) -> Values:
        shape, scale = _gamma_estimate(data, 1 / data.x, -data.log, fixed)
        return {"shape": shape, "scale": scale}


class LogGamma(Family):
    kind, ranges, least, is_solved = log_gamma.LogGamma, positive("shape", "rate"), 1, True

    def log_density(self, at: Points, p: Values) -> Array:
        return _gamma_density(at.log, np.log(at.log), p["shape"], p["rate"]) - at.log

    def log_tail(self, at: Points, p: Values) -> Array:
        return np.log(scipy.special.gammaincc(p["shape"], p["rate"] * np.maximum(at.log, 0)))

    def start(self, data: Points, fixed: Values) -> Values:
        shape, rate = _gamma_estimate(data, data.log, np.log(data.log), fixed)
        return {"shape": shape, "rate": rate}


class LogNormal(Family):
    kind, ranges = parametric.LogNormal, positive("sigma", mu=Range.REAL)
    least, is_solved = 0, True

    def log_density(self, at: Points, p: Values) -> Array:
        score = (at.log - p["mu"]) / p["sigma"]
        return -score * score / 2 - at.log - (np.log(p["sigma"]) + _LOG_ROOT_TWO_PI)

    def log_tail(self, at: Points, p: Values) -> Array:
        return scipy.special.log_ndtr((p["mu"] - at.log) / p["sigma"])

    def start(self, data: Points, fixed: Values) -> Values:
        mu = fixed["mu"] if "mu" in fixed else data.mean(data.log)
        return {"mu": mu, "sigma": math.sqrt(data.mean((data.log - mu) ** 2)) or 1}


class InverseGaussian(Family):
    kind, ranges, least, is_solved = (
        inverse_gaussian.InverseGaussian,
        positive("mean", "shape"),
        0,
        True,
    )

    def log_density(self, at: Points, p: Values) -> Array:
        spread = p["shape"] * (at.x / p["mean"] - 1) ** 2 / (2 * at.x)
        return np.log(p["shape"]) / 2 - _LOG_ROOT_TWO_PI - 1.5 * at.log - spread

    def log_tail(self, at: Points, p: Values) -> Array:
        root, ratio = np.sqrt(p["shape"] / at.x), at.x / p["mean"]
        first = scipy.special.log_ndtr(root * (1 - ratio))
        second = 2 * p["shape"] / p["mean"] + scipy.special.log_ndtr(-root * (1 + ratio))
        return first + np.log(-np.expm1(second - first))

    def start(self, data: Points, fixed: Values) -> Values:
        mean = fixed.get("mean", data.mean(data.x))
        return {"mean": mean, "shape": 1 / (data.mean((data.x / mean - 1) ** 2 / data.x) or 1)}


class Weibull(Family):
    kind, ranges, least, is_solved = parametric.Weibull, positive("shape", "scale"), 0, True

    def log_density(self, at: Points, p: Values) -> Array:
        power = p["shape"] * (at.log - np.log(p["scale"]))
        return np.log(p["shape"]) - at.log + power - np.exp(power)

    def log_tail(self, at: Points, p: Values) -> Array:
        return -((at.x / p["scale"]) ** p["shape"])

    def start(self, data: Points, fixed: Values) -> Values:
        """The shape k solves ``1/k + mean(log) = mean(x**k * log)/mean(x**k)``."""
        top = max(at.log.max() for at in data.blocks)
        middle = data.sum_of(lambda at: at.log - top) / data.size

        def sums(shape: float) -> Array:
            """Of x**shape, and of that times log(x), in units of the largest x."""
            found = np.zeros(2)
            for at in data.blocks:
                powers = np.exp(shape * (logs := at.log - top))
                found += at.total(powers), at.total(powers * logs)
            return found

        def score(shape: float) -> float:
            plain, logged = sums(shape)
            return 1 / shape + middle - logged / plain

        shape = fixed.get("shape", 1)
        if "shape" not in fixed and middle:
            high = -2 / middle
            while score(high) > 0:
                high *= 2
            shape = scipy.optimize.brentq(score, high / 4, high, xtol=1e-300, rtol=1e-13)
        share = sums(shape)[0] / data.size
        return {"shape": shape, "scale": data.largest * share ** (1 / shape)}


class Burr(Family):
    kind, ranges, least = burr.Burr, positive("c", "k", "scale"), 0

    def log_density(self, at: Points, p: Values) -> Array:
        power = p["c"] * (at.log - np.log(p["scale"]))
        soft = np.log1p(np.exp(-abs(power)))
        sides = np.minimum(power, 0) - p["k"] * np.maximum(power, 0)
        return np.log(p["c"] * p["k"]) - at.log + sides - (p["k"] + 1) * soft

    def log_tail(self, at: Points, p: Values) -> Array:
        return -p["k"] * np.logaddexp(0, p["c"] * (at.log - np.log(p["scale"])))

    def start(self, data: Points, fixed: Values) -> Values:
        """With k = 1 the logarithm is logistic."""
        mean, variance = data.moments(data.log)
        return {"c": math.pi / math.sqrt(3 * variance or 1), "k": 1, "scale": math.exp(mean)}


def _typical(data: Points) -> float:
    """A size that one large loss does not move much."""
    return data.mean(np.sqrt(data.x)) ** 2


class Lomax(Family):
    kind, ranges = parametric.Lomax, positive("shape", "scale")

    def log_density(self, at: Points, p: Values) -> Array:
        return np.log(p["shape"] / p["scale"]) - (p["shape"] + 1) * np.log1p(at.x / p["scale"])

    def log_tail(self, at: Points, p: Values) -> Array:
        return -p["shape"] * np.log1p(at.x / p["scale"])

    def start(self, data: Points, fixed: Values) -> Values:
        scale = fixed.get("scale", fixed.get("shape", 2) * _typical(data))
        return {"shape": 1 / data.mean(np.log1p(data.x / scale)), "scale": scale}


class GeneralizedPareto(Family):
    kind, ranges = generalized_pareto.GeneralizedPareto, positive("scale", shape=Range.REAL)

    def log_density(self, at: Points, p: Values) -> Array:
        """Below the shape -1 the likelihood has no bound."""
        factor = 1 + p["shape"] if p["shape"] >= -1 else np.nan
        return factor * self.log_tail(at, p) - np.log(p["scale"])

    def log_tail(self, at: Points, p: Values) -> Array:
        size = at.x / p["scale"]
        return -np.log1p(np.maximum(p["shape"] * size, -1)) / p["shape"] if p["shape"] else -size

    def start(self, data: Points, fixed: Values) -> Values:
        reach = -2 * fixed.get("shape", 0) * data.largest
        return {"shape": 0.2, "scale": max(_typical(data), reach)}


class Pareto(Family):
    kind, ranges, least, is_solved = parametric.Pareto, positive("shape", "scale"), 0, True

    def log_density(self, at: Points, p: Values) -> Array:
        inside = np.log(p["shape"]) - at.log + self.log_tail(at, p)
        return np.where(at.x < p["scale"], -np.inf, inside)

    def log_tail(self, at: Points, p: Values) -> Array:
        return p["shape"] * np.minimum(np.log(p["scale"]) - at.log, 0)

    def at_edges(self, sample: Sample) -> Values:
        return {"scale": sample.known.least}

    def start(self, data: Points, fixed: Values) -> Values:
        return {"shape": 1 / (abs(data.mean(np.log(data.x / fixed["scale"]))) or 1)}


class Uniform(Family):
    kind, ranges = parametric.Uniform, positive("high", low=Range.NONNEGATIVE)

    def log_density(self, at: Points, p: Values) -> Array:
        is_inside = (p["low"] <= at.x) & (at.x <= p["high"])
        return np.where(is_inside, -np.log(p["high"] - p["low"]), -np.inf)

    def log_tail(self, at: Points, p: Values) -> Array:
        return np.log(np.clip((p["high"] - at.x) / (p["high"] - p["low"]), 0, 1))

    def at_edges(self, sample: Sample) -> Values:
        low = {"low": sample.known.least}
        return low if sample.censored.size else low | {"high": sample.known.largest}

    def start(self, data: Points, fixed: Values) -> Values:
        return {"high": 4 * data.largest}


CLAIM_FAMILIES: tuple[Family, ...] = (
    *(Exponential(), Gamma(), Erlang(), LogNormal(), Weibull(), Lomax(), Pareto(), Burr()),
    *(GeneralizedPareto(), InverseGaussian(), InverseGamma(), LogGamma(), Uniform()),
)
