"""What a premium principle needs of a law, a total or a layer of a total."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from contextlib import suppress
from functools import cache, cached_property, lru_cache, partial

import sympy

from symrisk.aggregate.pricing.numbers import Holding, Numerical
from symrisk.aggregate.pricing.tails import LawTail, TotalTail, X, tail_index, value_of
from symrisk.aggregate.pricing.tilting import T, generating_function, known_tilted_mean
from symrisk.aggregate.total import Total
from symrisk.aggregate.true.factors import Factor
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, UnsupportedError
from symrisk.laws.abscissa import abscissa, may_be_finite_at_end
from symrisk.laws.base import ClaimLaw
from symrisk.laws.counting import CountLaw
from symrisk.laws.counts import (
    Binomial,
    Geometric,
    Logarithmic,
    NegativeBinomial,
    Poisson,
    ZeroModified,
)
from symrisk.laws.discrete import Discrete
from symrisk.laws.gamma import Gamma
from symrisk.laws.numerics import is_heavy
from symrisk.laws.parametric import Lomax, Pareto, Uniform, Weibull
from symrisk.laws.sums import Sum
from symrisk.precision import balls
from symrisk.precision.accuracy import Accuracy, within
from symrisk.precision.balls import RealBall, Value
from symrisk.results.formula import Case
from symrisk.results.legend import Legend
from symrisk.results.nodes import substitute
from symrisk.results.printing import equation

TAIL, STOP_LOSS = sympy.Function("Fbar"), sympy.Function("pi")
ONCE = Discrete({1: 1})
_MOST_WRITTEN_FACTORS, _MOST_MOMENTS = 6, 6


class OverTail(Numerical):
    """``OverTail(law, w, p)``, or ``OverTail(total, w, p, start[, limit])`` for a part of one.

    It is the integral of the tail to the power p against the weight w, a formula in ``X``.
    """

    @property
    def free_symbols(self) -> set[sympy.Symbol]:
        return super().free_symbols - {X}

    def computed(self) -> Value:
        subject, (weight, power, start, limit) = self.function.subject, self._parts
        tail = (
            LawTail(subject) if isinstance(subject, ClaimLaw) else TotalTail(subject, start, limit)
        )
        compute = partial(tail.integral, weight, balls.number(power))
        if subject.accuracy is None or (tail.end is not sympy.oo and not _is_cut(subject, limit)):
            return compute()
        return within(_magnified(subject, weight, power), compute)()

    @property
    def _parts(self) -> tuple[sympy.Expr, ...]:
        return *self.args, *(sympy.S.Zero, sympy.oo)[len(self.args) - 2 :]

    def written(self) -> sympy.Expr:
        (weight, power, start, limit), x = self._parts, fresh_symbol("x", self.free_symbols)
        slope = sympy.factor_terms(weight.diff(X)).xreplace({X: x})
        return sympy.Integral(slope * TAIL(start + x) ** power, (x, 0, limit))

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        if legend.is_new("Fbar"):
            whose = "claim" if isinstance(self.function.subject, ClaimLaw) else "total"
            x = legend.symbol("x")
            legend.add(TAIL(x), *f"is the probability that the {whose} exceeds".split(), x)
        return super().named(legend, *arguments)


class StopLoss(Numerical):
    """``StopLoss(total, d)`` is E[max(S - d, 0)]."""

    def computed(self) -> Value:
        return value_of(self.function.subject, "stop_loss", self.args[0])

    def written(self) -> sympy.Expr:
        return STOP_LOSS(self.args[0])

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        if legend.is_new("pi"):
            d = legend.symbol("d")
            excess = sympy.Function("E")(sympy.Max(total := legend.symbol("S"), d) - d)
            legend.add(
                equation(STOP_LOSS(d), excess), "is the stop-loss premium of the total", total
            )
        return super().named(legend, *arguments)


class Cumulants(Numerical):
    """``Cumulants(total, t, k)`` is log E[exp(t*S)], or for k = 1 its derivative."""

    def computed(self) -> Value:
        t, total = balls.ball_of(self.args[0]), RealBall(0)
        of_claims = cache(partial(known_tilted_mean, t=t))
        for counts, claims in _factors_of(self.function.subject):
            z = of_claims(claims, order=0)
            value = counts.pgf_taylor(0)(z)
            slope = counts.pgf_taylor(1)(z) * of_claims(claims, order=1) if self.args[1] else 0
            total += slope / value if self.args[1] else value.log()
        return total

    def written(self) -> sympy.Expr:
        return sympy.Function("K" + "'" * int(self.args[1]))(self.args[0])

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        if legend.is_new("K"):
            words = "is the cumulant generating function of the total"
            legend.add(sympy.Function("K")(legend.symbol("t")), *words.split())
        return super().named(legend, *arguments)


@lru_cache(maxsize=4)
def _factors_of(subject: ClaimLaw | Total) -> list[Factor]:
    if isinstance(subject, Sum) and not subject.is_rational:  # whose table ends sooner
        return [*_factors_of(subject.first), *_factors_of(subject.second)]
    return [Factor(ONCE, subject)] if isinstance(subject, ClaimLaw) else subject._factors()


def _is_heavy(factor: Factor) -> bool:
    counts, claims = factor
    return is_heavy(claims) or (
        not counts.parameters and claims.mean != 0 and counts.log_radius == 0
    )


def _is_cut(subject: ClaimLaw | Total, limit: sympy.Expr) -> bool:
    laws = (law for factor in _factors_of(subject) for law in factor)
    return limit is sympy.oo and any(isinstance(law, ClaimLaw) and law.cuts for law in laws)


def _magnified(subject: ClaimLaw | Total, weight: sympy.Expr, power: sympy.Expr) -> Accuracy | None:
    """Where a tail like ``x**-a`` is left out below e, so is ``e**(power - 1/a)`` of its
    integral."""
    if (own := subject.accuracy) is None or (power == 1 and not weight.has(sympy.exp)):
        return None
    share = float(power) if power != 1 else 0
    if any(map(_is_heavy, _factors_of(subject))):
        lacks = subject.lacks_moment if isinstance(subject, ClaimLaw) else subject._lacks_moment
        share -= 1 / next((k for k in range(1, _MOST_MOMENTS) if lacks(k + 1)), _MOST_MOMENTS)
    digits = max(-math.log10(own.floor) * share - 2, 0)
    return Accuracy(digits, 0, "the far tail is left out, and this principle magnifies it")


class Risk(ABC):
    """Its formulas hold outside the cases that come with them; in those they are infinite."""

    @property
    @abstractmethod
    def mean(self) -> sympy.Expr: ...

    @property
    @abstractmethod
    def variance(self) -> sympy.Expr: ...

    @abstractmethod
    def infinite_moments(self, t: sympy.Expr) -> list[Case]:
        """Where E[exp(t*X)] is infinite."""

    @abstractmethod
    def cumulant_function(self, t: sympy.Expr, order: int) -> sympy.Expr:
        """log E[exp(t*X)], or its derivative."""

    @abstractmethod
    def distorted_mean(self, index: sympy.Expr) -> tuple[sympy.Expr, list[Case]]:
        """The integral of the tail to the power ``1/index``."""


def _always(is_infinite: bool) -> list[Case]:
    return [Case(sympy.oo, sympy.S.Zero, sympy.S.One)] * is_infinite


def _radius(counts: CountLaw) -> sympy.Expr | None:
    """Of convergence of the PGF, where that is finite and has a formula."""
    if isinstance(counts, ZeroModified):
        return _radius(counts.law)
    if isinstance(counts, NegativeBinomial):
        return None if counts.p == 1 else 1 / (1 - counts.p)
    return 1 / counts.p if isinstance(counts, Logarithmic) else None


def _too_heavy(laws: list[ClaimLaw], index: sympy.Expr) -> list[Case]:
    if any(law.parameters for law in laws):
        return []
    least = min(map(tail_index, laws), default=math.inf)
    if math.isinf(least):
        return []
    return [Case(sympy.oo, sympy.Rational(f"{least:.14g}"), index, strict=False)]


class Sums(Risk):
    """Independent compound sums; one claim is the simplest."""

    def __init__(self, subject: ClaimLaw | Total) -> None:
        self.subject = subject

    @cached_property
    def factors(self) -> list[Factor]:
        return _factors_of(self.subject)

    @property
    def mean(self) -> sympy.Expr:
        return self.subject.mean

    @property
    def variance(self) -> sympy.Expr:
        return self.subject.variance

    @cached_property
    def _generating(self) -> dict[ClaimLaw, sympy.Expr]:
        laws = dict.fromkeys(factor.claims for factor in self.factors)
        names = [f"M_{k + 1}" for k in range(len(laws))] if len(laws) > 1 else ["M"]
        return {law: generating_function(law, name) for law, name in zip(laws, names, strict=False)}

    def infinite_moments(self, t: sympy.Expr) -> list[Case]:
        if any(map(_is_heavy, self.factors)):
            return _always(True)
        ends = {law: abscissa(law) for law in dict.fromkeys(f.claims for f in self.factors)}
        cases = [
            Case(sympy.oo, end, t, strict=may_be_finite_at_end(law, t))
            for law, end in ends.items()
            if end is not sympy.oo
        ]
        if any(case.verdict() for case in cases):
            return cases
        for counts, claims in self.factors:
            if isinstance(counts, Binomial | Discrete | Poisson) and not counts.accuracy:
                continue
            z = substitute(self._generating[claims], {T: t})
            if (radius := _radius(counts)) is not None:
                cases.append(Case(sympy.oo, radius, z, strict=False))
            elif not (counts.parameters or z.free_symbols):
                cases += _always(counts.diverges_at(z))
        return cases

    def cumulant_function(self, t: sympy.Expr, order: int) -> sympy.Expr:
        is_rough = any(factor.counts.accuracy for factor in self.factors)
        if len(self.factors) > _MOST_WRITTEN_FACTORS and not is_rough:
            return Cumulants(Holding(subject=self.subject), t, sympy.Integer(order))
        z, terms = sympy.Dummy(positive=True), []
        for counts, claims in self.factors:
            outer = sympy.expand_log(sympy.log(counts.pgf_formula(z)), force=True)
            inner = self._generating[claims]
            term = outer.diff(z, order).xreplace({z: inner})
            terms.append(term * inner.diff(T) if order else term)
        return substitute(sympy.Add(*terms), {T: t})

    def distorted_mean(self, index: sympy.Expr) -> tuple[sympy.Expr, list[Case]]:
        law = self.subject
        if isinstance(law, Lomax | Pareto):
            start = law.scale if isinstance(law, Pareto) else 0
            cases = [Case(sympy.oo, law.shape, index, strict=False)]
            return start + law.scale * index / (law.shape - index), cases
        if isinstance(law, Gamma) and law.shape == 1:
            return index / law.rate, []
        if isinstance(law, Weibull):
            return law.mean * index ** (1 / law.shape), []
        if isinstance(law, Uniform):
            return law.low + (law.high - law.low) * index / (1 + index), []
        counts = self.factors[0].counts if len(self.factors) == 1 else None
        if isinstance(counts, Geometric) and self.factors[0].claims == ONCE and counts.p != 1:
            return 1 / ((1 - counts.p) ** (-1 / index) - 1), []
        cases = _too_heavy([factor.claims for factor in self.factors], index)
        return OverTail(Holding(subject=law), X, 1 / index), cases


class Part(Risk):
    """``min(max(S - start, 0), limit)`` of a total S; the limit may be infinite."""

    def __init__(self, total: Total, start: sympy.Expr, limit: sympy.Expr) -> None:
        self.total, self.start, self.limit = total, start, limit
        self._whole, self._ends = Sums(total), (start, limit)[: 1 + (limit is not sympy.oo)]

    def _over_tail(self, weight: sympy.Expr, power: sympy.Expr = sympy.S.One) -> sympy.Expr:
        return OverTail(Holding(subject=self.total), weight, power, *self._ends)

    def _stop_loss(self, d: sympy.Expr) -> sympy.Expr:
        if d == 0 or d is sympy.oo:
            return self.total.mean if d == 0 else sympy.S.Zero
        if self.total.parameters or d.free_symbols:
            with suppress(UnsupportedError, ParameterError):
                return self.total.distribution(exact=True).stop_loss(d)
        return StopLoss(Holding(subject=self.total), d)

    @cached_property
    def mean(self) -> sympy.Expr:
        if self.total._lacks_moment(1):
            return sympy.oo if self.limit is sympy.oo else self._over_tail(X)
        return self._stop_loss(self.start) - self._stop_loss(self.start + self.limit)

    @cached_property
    def variance(self) -> sympy.Expr:
        if self.limit is sympy.oo and self.total._lacks_moment(2):
            return sympy.oo
        return self._over_tail(X**2) - self.mean**2

    def infinite_moments(self, t: sympy.Expr) -> list[Case]:
        return self._whole.infinite_moments(t) if self.limit is sympy.oo else []

    def cumulant_function(self, t: sympy.Expr, order: int) -> sympy.Expr:
        moment = 1 + self._over_tail(sympy.exp(t * X))
        return self._over_tail(X * sympy.exp(t * X)) / moment if order else sympy.log(moment)

    def distorted_mean(self, index: sympy.Expr) -> tuple[sympy.Expr, list[Case]]:
        cases = self._whole.distorted_mean(index)[1] if self.limit is sympy.oo else []
        return self._over_tail(X, 1 / index), cases
