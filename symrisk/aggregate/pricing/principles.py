"""The six premium principles."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial

import sympy

from symrisk.aggregate.pricing import check
from symrisk.aggregate.pricing.risks import TAIL, Part, Risk, Sums
from symrisk.aggregate.request import one_of
from symrisk.aggregate.total import Total
from symrisk.algebra.described import Described
from symrisk.algebra.samples import samples
from symrisk.algebra.special import square_root
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.precision import balls
from symrisk.precision.exact import Number, nonnegative, positive
from symrisk.precision.refine import possible_signs
from symrisk.precision.rounding import to_float, with_digits
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.nodes import explicit
from symrisk.results.printing import equation
from symrisk.results.quantity import Quantity

PRINCIPLES = {
    "expected_value": "The mean is loaded by a share of itself.",
    "variance": "The mean is loaded by a multiple of the variance.",
    "standard_deviation": "The mean is loaded by a multiple of the standard deviation.",
    "exponential": "An insurer with exponential utility is indifferent at this premium.",
    "esscher": "The premium is the mean under the exponentially tilted law.",
    "proportional_hazard": "The premium is the mean under the law whose hazard rate is divided.",
}
_CHECKED_DIGITS, _SAMPLES = 10, 60


def _definition(principle: str, a: sympy.Expr, x: sympy.Symbol, risk: sympy.Symbol) -> sympy.Expr:
    mean, variance = (sympy.Function(name) for name in ("E", "Var"))
    tilt = sympy.exp(a * risk)
    return {
        "expected_value": (1 + a) * mean(risk),
        "variance": mean(risk) + a * variance(risk),
        "standard_deviation": mean(risk) + a * sympy.sqrt(variance(risk)),
        "exponential": sympy.log(mean(tilt)) / a,
        "esscher": mean(risk * tilt) / mean(tilt),
        "proportional_hazard": sympy.Integral(TAIL(x) ** (1 / a), (x, 0, sympy.oo)),
    }[principle]


class Price(Quantity):
    """A number that ``check`` holds against one computed in doubles."""

    @property
    def label(self) -> sympy.Expr:
        return self._symbol("P")

    def _second_opinion(self) -> tuple[float, float]:
        """The value, and its relative tolerance."""
        raise NotImplementedError

    def _is_infinite(self) -> bool:
        """By a second opinion."""
        raise UnsupportedError("no check of this infinite price is built")

    def is_solved_by(self, formula: Formula) -> bool:
        if self.parameters:
            return self._is_solved_at_sample(formula)
        if formula.body is sympy.oo or self.formula().body is sympy.oo:
            return formula == self.formula() and self._is_infinite()
        right, tolerance = self._second_opinion()
        value = partial(to_float, partial(balls.number, formula.whole))
        return math.isclose(with_digits(value, None, _CHECKED_DIGITS), right, rel_tol=tolerance)

    def _is_solved_at_sample(self, formula: Formula) -> bool:
        """Where the price is finite, and its tail falls fast enough for doubles."""
        for values in samples(self.parameters, _SAMPLES):
            with suppress(ParameterError):
                ours = self.replaced(values)
                if ours._is_mild():
                    return ours.is_solved_by(formula.subs(values))
        raise ParameterError("the check finds no valid numbers for the symbols; use subs first")

    def _is_mild(self) -> bool:
        return self.formula().body is not sympy.oo


class Premium(Price):
    """``ends`` has the deductible and any limit of a layer of a total, and is empty otherwise."""

    _fields = ("model", "ends", "principle", "parameter")
    model: ClaimLaw | Total
    ends: tuple[sympy.Expr, ...]
    principle: str
    parameter: sympy.Expr

    def __init__(
        self, *, model: Described, ends: tuple[Number, ...], principle: str, parameter: Number
    ) -> None:
        principle = one_of(principle, "principle", tuple(PRINCIPLES))
        number = nonnegative(parameter, f"the parameter of the {principle} principle")
        if principle == "proportional_hazard" and possible_signs(number - 1) == {-1}:
            raise ParameterError(
                "the proportional hazard premium integrates the tail to the power 1/parameter, "
                f"so the parameter must be at least 1, got {shown(number)}"
            )
        self._set(model=model, ends=checked_ends(*ends), principle=principle, parameter=number)

    @property
    def name(self) -> str:
        kind = self.principle.replace("_", " ").replace("esscher", "Esscher")
        return "net premium" if self._is_net else f"{kind} premium"

    @property
    def _is_net(self) -> bool:
        return bool(self.parameter == int(self.principle == "proportional_hazard"))

    @cached_property
    def _risk(self) -> Risk:
        if not self.ends:
            return Sums(self.model)
        assert isinstance(self.model, Total)
        return Part(self.model, *(*self.ends, sympy.oo)[:2])

    def formula(self) -> Formula:
        risk, a = self._risk, self.parameter
        if self._is_net or risk.mean is sympy.oo or risk.mean == 0:
            return Formula(risk.mean)
        if self.principle == "expected_value":
            return Formula((1 + a) * risk.mean)
        if self.principle in ("variance", "standard_deviation"):
            if (spread := risk.variance) is sympy.oo:
                return Formula(spread)
            return Formula(
                risk.mean + a * (spread if self.principle == "variance" else square_root(spread))
            )
        if self.principle == "proportional_hazard":
            body, cases = risk.distorted_mean(a)
            return Formula.of(body, *cases)
        cases = risk.infinite_moments(a)
        if self.principle == "esscher":  # a slope is infinite at the end of its range
            cases = [replace(case, strict=False) for case in cases]
        if any(case.verdict() for case in cases):
            return Formula(sympy.oo)
        order = int(self.principle == "esscher")
        return Formula.of(risk.cumulant_function(a, order) / a ** (1 - order), *cases)

    def steps(self) -> list[Step]:
        x, risk, total = map(self._symbol, "xXS")
        principle = "expected_value" if self._is_net else self.principle
        a = sympy.S.Zero if self._is_net else explicit(self.parameter)
        steps = []
        if self.ends:
            paid = sympy.Max(total - self.ends[0], 0)
            paid = sympy.Min(paid, self.ends[1], evaluate=False) if self.ends[1:] else paid
            words = "Its tail is that of the total `S`, shifted by the deductible."
            steps.append(Step("Layer", words, ((equation(risk, paid),),)))
        line = (equation(self.label, _definition(principle, a, x, risk)),)
        steps.append(Step("Principle", f"{PRINCIPLES[principle]} The risk is `X`.", (line,)))
        if (
            isinstance(self.model, Total)
            and not self.ends
            and principle in ("exponential", "esscher")
        ):
            words = "The counts' PGF, at the claims' moment generating function, gives the total's."
            steps.append(Step("Independence", words))
        if self.formula().body is sympy.oo:
            steps.append(Step("Divergence", "The tail is too heavy for that mean to be finite."))
        return steps

    def _is_mild(self) -> bool:
        return all(
            self.having(principle=principle, parameter=a).formula().body is not sympy.oo
            for principle, a in ((self.principle, 2 * self.parameter), ("proportional_hazard", 4))
        )

    def _is_infinite(self) -> bool:
        principle = "expected_value" if self._is_net else self.principle
        return check.diverges(self._risk, principle, self.parameter)

    def _second_opinion(self) -> tuple[float, float]:
        principle, a = (
            ("expected_value", sympy.S.Zero) if self._is_net else (self.principle, self.parameter)
        )
        return check.price(self._risk, principle, a), check.tolerance(self._risk, principle)


def checked_ends(*ends: Number) -> tuple[sympy.Expr, ...]:
    """A deductible, and perhaps a limit."""
    readers = (partial(nonnegative, name="deductible"), partial(positive, name="limit"))
    return tuple(read(end) for read, end in zip(readers, ends, strict=False))
