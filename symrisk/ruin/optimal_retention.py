"""``optimal_retention``: the treaty under which the adjustment coefficient is largest."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property, partial

import sympy

from symrisk.aggregate.pricing.numbers import Holding
from symrisk.aggregate.pricing.risks import TAIL
from symrisk.aggregate.pricing.tails import largest_claim
from symrisk.aggregate.pricing.tilting import T, generating_function
from symrisk.aggregate.request import one_of
from symrisk.algebra.calls import explained_function
from symrisk.algebra.special import square_root
from symrisk.errors import ParameterError, shown
from symrisk.laws.gamma import Gamma
from symrisk.laws.numerics import is_heavy
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.exact import Number, exact
from symrisk.precision.refine import checked_digits
from symrisk.precision.rounding import to_float
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import explicit, substitute
from symrisk.results.printing import Line, equation
from symrisk.results.solution import Solution
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.retention import BestRetention, BestTilt
from symrisk.surplus.check import sample_of
from symrisk.surplus.process import SurplusQuantity
from symrisk.surplus.reinsurance import checked_loading

_ARGUMENTS = {"quota": "quota", "excess": "retention"}
_VERDICTS = {
    "all": "Reinsure everything: the reinsurer takes all claims for no more than the premium.",
    "none": "Buy no reinsurance: at this loading, any of it lowers the adjustment coefficient.",
}
_NEAR, _FAR = sympy.Rational(1, 10**9), sympy.Rational(1, 100)
_CHECKED_DIGITS, _CHECKED_BITS = 13, 128


class _Retention(SurplusQuantity):
    _fields = ("model", "treaty", "loading")
    model: CramerLundberg
    treaty: str
    loading: sympy.Expr

    def __init__(self, *, model: CramerLundberg, treaty: str, loading: Number) -> None:
        if not isinstance(model, CramerLundberg):
            raise ParameterError(f"model must be a CramerLundberg, got {shown(model)}")
        model.require_without("interest")
        treaty = one_of(treaty, "treaty", tuple(_ARGUMENTS))
        self._set(
            model=model, treaty=treaty, loading=checked_loading(model, exact(loading, "loading"))
        )

    @property
    def name(self) -> str:
        return f"optimal {_ARGUMENTS[self.treaty]}"

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("a" if self.treaty == "quota" else "M")

    @property
    def everything(self) -> sympy.Expr:
        """The value at which all claims are kept."""
        return sympy.S.One if self.treaty == "quota" else sympy.oo

    @property
    def _full_price(self) -> sympy.Expr:
        return (1 + self.loading) * self.model.expected_claims

    @property
    def _ceding_all(self) -> Case:
        """With a volatility the risk remains, and so a margin is worth keeping."""
        model = self.model
        free = model.loading if model.volatility == 0 else sympy.Min(model.loading, 0)
        return Case(sympy.S.Zero, self.loading, free, strict=False)

    @cached_property
    def product(self) -> sympy.Expr:
        """R times the retention or quota, at a stationary point."""
        law = self.model.claims
        if self.treaty == "excess":
            return sympy.log(1 + self.loading)
        if is_heavy(law):
            raise ParameterError(
                f"no share of {shown(law)} has an adjustment coefficient, for its tail is heavy; "
                "'excess' cuts the tail off"
            )
        if isinstance(law, Gamma):
            return law.rate * (1 - (1 + self.loading) ** (-1 / (law.shape + 1)))
        return BestTilt(Holding(subject=law), self.loading)

    def _stationary_quota(self) -> sympy.Expr:
        """Lundberg's equation is ``gap*a**2 - lack*a = volatility**2 * t/(2*expected_claims)``."""
        model, t = self.model, self.product
        if isinstance(law := model.claims, Gamma):
            moment = (1 + self.loading) ** (law.shape / (law.shape + 1))
            growth = (moment - 1) / (t * law.mean)
            growth = sympy.sqrt(1 + self.loading) if law.shape == 1 else growth
        else:
            growth = (substitute(generating_function(law), {T: t}) - 1) / (t * law.mean)
        gap, lack = 1 + self.loading - growth, self.loading - model.loading
        if model.volatility == 0:
            return lack / gap
        return (
            lack + square_root(lack**2 + 2 * gap * model.volatility**2 * t / model.expected_claims)
        ) / (2 * gap)

    def formula(self) -> Formula:
        return self._formula

    @cached_property
    def _formula(self) -> Formula:
        model = self.model
        if self._ceding_all.verdict():
            return Formula(sympy.S.Zero)
        model.require_profit("reinsurance at this loading does not change that")
        cases = [self._ceding_all, model.unprofitable(sympy.nan)]
        if self.treaty == "quota":
            best, top = self._stationary_quota(), sympy.S.One
        else:
            best = BestRetention(Holding(subject=model), self.loading)
            top = sympy.oo if model.claims.parameters else largest_claim(model.claims)
        cases += [Case(self.everything, top, best, strict=False)] * (top is not sympy.oo)
        return Formula.of(best, *cases)

    @property
    def verdict(self) -> str | None:
        if (formula := self._formula).cases:
            return None
        return {sympy.S.Zero: "all", self.everything: "none"}.get(formula.body, "some")

    def own_lines(self, label: sympy.Expr) -> list[Line] | None:
        if self.verdict not in _VERDICTS or label != self.label:
            return None
        return [(equation(label, self._formula.body),), tuple(_VERDICTS[self.verdict].split())]

    def steps(self) -> list[Step]:
        model, kept, mean = self.model, self.label, sympy.Function("E")
        r, x, y = map(self._symbol, "RXY")
        part = kept * x if self.treaty == "quota" else sympy.Min(x, kept)
        factor = explicit(1 + self.loading)
        income = model.premium - factor * model.intensity * mean(x - y)
        outgo = model.intensity * (mean(sympy.exp(r * y)) - 1) / r + model.volatility**2 * r / 2
        words = "Of a claim `X` the insurer keeps `Y`, and pays the loaded mean of the rest."
        steps = [Step("Net model", words, ((equation(y, part),), (equation(outgo, income),)))]
        if self.verdict == "all":
            return [*steps, Step("No margin to keep", "The less is kept, the larger is `R`.")]
        tilted = mean(x * sympy.exp(kept * r * x)) / mean(x)
        level = equation(tilted if self.treaty == "quota" else sympy.exp(r * kept), factor)
        words = "At the maximum of `R`, the equation's derivative by what is kept vanishes."
        steps.append(Step("Stationary point", words, ((level,),)))
        if self.treaty == "excess" and self.verdict != "none":
            size = self._symbol("x")
            line = (TAIL(size), "is the probability that a claim exceeds", size)
            steps.append(
                Step(
                    "Elimination", "That gives `R`; both means are integrals of the tail.", (line,)
                )
            )
        if self.verdict == "none":
            steps.append(Step("Range", "That point would keep more than the claims themselves."))
        return steps

    def asked_as(self, kind: type[_Retention]) -> _Retention:
        return kind(model=self.model, treaty=self.treaty, loading=self.loading)

    def net_model(self, kept: Number) -> CramerLundberg:
        return self.model.reinsured(**{_ARGUMENTS[self.treaty]: kept}, loading=self.loading)

    def _is_better(self, kept: sympy.Expr, *others: sympy.Expr) -> bool:
        """By the adjustment coefficients of the net models themselves."""
        try:
            roots = [
                exact(self.net_model(x).adjustment_coefficient(), "R") for x in (kept, *others)
            ]
        except ParameterError:
            return False
        with working_precision(_CHECKED_BITS), aiming_at(_CHECKED_BITS - 32):
            best, *rest = map(balls.ball_of, roots)
            return all(best > other for other in rest)

    def is_solved_by(self, formula: Formula) -> bool:
        """R has one peak, so a point that beats its two neighbours is within their distance."""
        if self.parameters:
            return self._is_solved_at_sample(formula)
        model, value = self.model, formula.body
        if value == 0:
            small = model.claims.mean * _FAR if self.treaty == "excess" else _FAR
            if (is_heavy(model.claims) and self.treaty == "quota") or model.volatility == 0:
                return bool(model.premium >= self._full_price)
            return self._is_better(_short(small) * _FAR, _short(small))
        top = self.everything if self.treaty == "quota" else largest_claim(model.claims)
        if value == self.everything:
            return top is not sympy.oo and self._is_better(value, top * (1 - _NEAR))
        kept = _short(value)
        return bool(0 < kept < top) and self._is_better(
            kept, kept * (1 - _NEAR), kept * (1 + _NEAR)
        )

    def _is_solved_at_sample(self, formula: Formula) -> bool:
        """At a loading at which some claims are kept, if its symbols are its own."""
        ours, values = sample_of(self, self.model)
        if self.loading.is_Symbol and self.loading not in self.model.parameters:
            values[self.loading] = _short(ours.model.loading * 9 / 8)
        return self.replaced(values).is_solved_by(formula.subs(values))


def _short(number: sympy.Expr, digits: int = _CHECKED_DIGITS) -> sympy.Rational:
    return sympy.Rational(str(to_float(partial(balls.number, number), digits)))


class OptimalRetention(Solution):
    """What ``optimal_retention`` gives: a ``Solution`` that also knows its treaty.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), loading=0.2)
    >>> best = sr.optimal_retention(model, "quota", loading=1)
    >>> best.reinsures, best.net_model() == model
    ('none', True)
    """

    quantity: _Retention

    @property
    def reinsures(self) -> str | None:
        """``"none"``, ``"some"`` or ``"all"`` of the claims; None while that depends on symbols.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), loading=0.2)
        >>> best = sr.optimal_retention(model, "quota", loading=0.3)
        >>> best.reinsures
        'some'
        """
        return self.quantity.verdict

    def net_model(self, *, digits: int = 6) -> CramerLundberg:
        """The insurer's model under that treaty, with the retention rounded to so many digits.

        R is level at its peak, and so keeps about twice as many.

        Args:
            digits: Of the retention.

        Returns:
            A ``CramerLundberg`` model.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), loading=0.2)
        >>> best = sr.optimal_retention(model, "quota", loading=0.3)
        >>> bool(best.net_model().premium < model.premium)
        True
        """
        self.require_numbers()
        kept = self.view.formula.body
        return self.quantity.net_model(
            _short(kept, checked_digits(digits)) if self.reinsures == "some" else kept
        )

    def adjustment_coefficient(self) -> Solution:
        """The largest R that the treaty allows.

        Returns:
            A result without variables.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), loading=0.2)
        >>> best = sr.optimal_retention(model, "quota", loading=0.3)
        >>> best.adjustment_coefficient()(digits=4)
        0.1965
        """
        return Solution(self.quantity.asked_as(_LargestCoefficient))


class _LargestCoefficient(_Retention):
    name = "largest adjustment coefficient"

    @cached_property
    def _retention(self) -> _Retention:
        return self.asked_as(_Retention)

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("R")

    def formula(self) -> Formula:
        best = self._retention.formula()
        if self._retention.verdict == "all":
            raise ParameterError("the insurer keeps no claims, so it has no adjustment coefficient")
        if self._retention.verdict == "none":
            return self.model.adjustment_coefficient().view.formula
        return Formula(
            self.product / best.body, tuple(replace(c, value=sympy.nan) for c in best.cases)
        )

    def own_lines(self, label: sympy.Expr) -> None:
        return None

    def steps(self) -> list[Step]:
        return self._retention.steps()

    def is_solved_by(self, formula: Formula) -> bool:
        if self._retention.verdict == "none":
            return self.model.adjustment_coefficient().quantity.is_solved_by(formula)
        return self._retention.is_solved_by(replace(formula, body=self.product / formula.body))


@explained_function
def optimal_retention(model: CramerLundberg, treaty: str, *, loading: Number) -> OptimalRetention:
    """The share or the retention that maximises the net model's adjustment coefficient R.

    Args:
        model: The insurer before reinsurance; it may have a volatility.
        treaty: ``"quota"`` for the share that is kept, or ``"excess"`` for the most kept of a
            claim.
        loading: The reinsurer's, on its expected payments.

    Returns:
        A result without variables. It is 0 where everything is best reinsured, and 1 or ``oo``
        where nothing is.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), loading=0.2)
    >>> best = sr.optimal_retention(model, "excess", loading=0.3)
    >>> best(digits=8), best.adjustment_coefficient()(digits=8)
    (0.83218211, 0.31527265)
    >>> sr.optimal_retention(model, "quota", loading=1)
    a = 1
    Buy no reinsurance: at this loading, any of it lowers the adjustment coefficient.
    """
    return OptimalRetention(_Retention(model=model, treaty=treaty, loading=loading))
