"""The families of claim counts."""

from collections.abc import Mapping

import numpy as np
import scipy
import sympy

from symrisk.errors import ParameterError
from symrisk.fitting.claim_families import positive
from symrisk.fitting.family import Family, Range, Values
from symrisk.fitting.sample import Points, Sample
from symrisk.laws import counts
from symrisk.laws.base import Law
from symrisk.precision.doubles import Array

_SMALL = 1e-100


class _Counts(Family):
    is_counts = True


class Poisson(_Counts):
    kind, ranges, is_solved = counts.Poisson, positive("mean"), True

    def log_density(self, at: Points, p: Values) -> Array:
        return at.x * np.log(p["mean"]) - p["mean"] - scipy.special.gammaln(at.x + 1)

    def log_tail(self, at: Points, p: Values) -> Array:
        return np.log(scipy.special.gammainc(at.x + 1, p["mean"]))

    def start(self, data: Points, fixed: Values) -> Values:
        return {"mean": data.mean(data.x)}


class NegativeBinomial(_Counts):
    kind, ranges = counts.NegativeBinomial, {"n": Range.POSITIVE, "p": Range.SHARE}

    def log_density(self, at: Points, p: Values) -> Array:
        ways = -scipy.special.betaln(p["n"], at.x + 1) - np.log(p["n"] + at.x)
        return ways + p["n"] * np.log(p["p"]) + at.x * np.log1p(-p["p"])

    def log_tail(self, at: Points, p: Values) -> Array:
        return np.log(scipy.special.betainc(at.x + 1, p["n"], 1 - p["p"]))

    def start(self, data: Points, fixed: Values) -> Values:
        mean, variance = data.moments(data.x)
        n = fixed.get("n", mean**2 / max(variance - mean, mean / 20))
        return {"n": n, "p": n / (n + mean)}


class Geometric(_Counts):
    kind, ranges, is_solved = counts.Geometric, {"p": Range.SHARE}, True

    def log_density(self, at: Points, p: Values) -> Array:
        return np.log(p["p"]) + at.x * np.log1p(-p["p"])

    def log_tail(self, at: Points, p: Values) -> Array:
        return (at.x + 1) * np.log1p(-p["p"])

    def start(self, data: Points, fixed: Values) -> Values:
        return {"p": 1 / (1 + data.mean(data.x))}


class Binomial(_Counts):
    kind, ranges, most_whole = counts.Binomial, {"n": Range.WHOLE, "p": Range.SHARE}, 1_000

    def log_density(self, at: Points, p: Values) -> Array:
        rest = p["n"] - at.x
        ways = -scipy.special.betaln(rest + 1, at.x + 1) - np.log(p["n"] + 1)
        return np.where(rest < 0, -np.inf, ways + at.x * np.log(p["p"]) + rest * np.log1p(-p["p"]))

    def log_tail(self, at: Points, p: Values) -> Array:
        return np.log(scipy.special.betainc(at.x + 1, p["n"] - at.x, p["p"]))

    def start(self, data: Points, fixed: Values) -> Values:
        return {"p": min(data.mean(data.x) / fixed["n"], 0.999)}


class Logarithmic(_Counts):
    kind, ranges, least = counts.Logarithmic, {"p": Range.SHARE}, 0

    def log_density(self, at: Points, p: Values) -> Array:
        return np.where(
            at.x > 0, at.x * np.log(p["p"]) - at.log - np.log(-np.log1p(-p["p"])), -np.inf
        )

    def log_tail(self, at: Points, p: Values) -> Array:
        """The incomplete beta integral B(p; x + 1, b) is the rest of the series as b tends to 0."""
        rest = scipy.special.betainc(at.x + 1, _SMALL, p["p"]) / _SMALL
        return np.log(rest / -np.log1p(-p["p"]))

    def start(self, data: Points, fixed: Values) -> Values:
        return {"p": 1 - 1 / (1 + data.mean(data.x))}


class ZeroModified(_Counts):
    """Any family of counts, with a probability of its own at 0."""

    def __init__(self, inner: Family) -> None:
        self.inner, self.kind, self.most_whole = inner, inner.kind, inner.most_whole
        self.ranges = {**inner.ranges, "p0": Range.SHARE}

    @property
    def name(self) -> str:
        return f"zero-modified {self.inner.name}"

    def _log_share(self, p: Values) -> Array:
        return np.log1p(-p["p0"]) - self.inner.log_tail(Points(np.zeros(1)), p)

    def log_density(self, at: Points, p: Values) -> Array:
        others = self.inner.log_density(at, p) + self._log_share(p)
        return np.where(at.x == 0, np.log(p["p0"]), others)

    def log_tail(self, at: Points, p: Values) -> Array:
        return self.inner.log_tail(at, p) + self._log_share(p)

    def require_possible(self, sample: Sample) -> None:
        if sample.thresholds.size:
            raise ParameterError("truncated counts show no zeros, so there are none to modify")

    def at_edges(self, sample: Sample) -> Values:
        return {"p0": 0} if sample.known.least else {}

    def start(self, data: Points, fixed: Values) -> Values:
        return self.inner.start(data, fixed) | {"p0": data.mean(data.x == 0)}

    def law(self, values: Mapping[str, sympy.Expr]) -> Law:
        others = {name: value for name, value in values.items() if name != "p0"}
        inner = counts.count_law(self.inner.law(others), "the family")
        return counts.ZeroModified(inner, p0=values["p0"])


COUNT_FAMILIES: tuple[Family, ...] = (
    Poisson(),
    NegativeBinomial(),
    Geometric(),
    Binomial(),
    Logarithmic(),
)
