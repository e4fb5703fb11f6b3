"""The classical approximations of the ruin probability."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import NamedTuple

import sympy

from symrisk.aggregate.request import one_of
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.special import RegularisedGamma
from symrisk.errors import LimitError, ParameterError, shown
from symrisk.laws.numerics import is_heavy
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import explicit
from symrisk.results.printing import equation
from symrisk.ruin.approximations.checks import CHECKS
from symrisk.ruin.approximations.renewal import RenewalApproximation
from symrisk.surplus import steps
from symrisk.surplus.check import is_penalty_below_zero, sample_of
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.steps import RUIN, certain_ruin_step

Pair = tuple[sympy.Expr, sympy.Expr]

_MOST_TIDIED_CONSTANTS = 3


class _Fit(NamedTuple):
    body: sympy.Expr
    explanation: str
    constants: tuple[Pair, ...] = ()


def _tidy(expr: sympy.Expr) -> sympy.Expr:
    """Each constant such as exp(-1) counts as a symbol, so many of them are left as they are."""
    if len(expr.atoms(sympy.Function)) > _MOST_TIDIED_CONSTANTS:
        return expr
    try:
        return RationalFunction.of(expr).simplest()
    except LimitError:
        return expr


def _cumulants(model: Surplus, count: int) -> list[sympy.Expr]:
    """Of the loss in a unit of time; the first has its sign turned, and is the drift."""
    if model.claims.moment(count) is sympy.oo:
        raise ParameterError(
            f"this approximation needs {count} finite moments, which {shown(model.claims)} lacks; "
            "ruin_probability() and approximation('subexponential') apply"
        )
    first, second, *rest = (model.intensity * model.claims.moment(k + 1) for k in range(count))
    return [_tidy(model.premium - first), second + model.volatility**2, *rest]


def _cramer_lundberg(model: Surplus, u: sympy.Symbol) -> _Fit:
    scale = model.scale()
    decay, constant = scale.adjustment_coefficient, scale.cramer_constant
    explanation = "Far out only the slowest term is left: the residue at the root `-R`."
    return _Fit(constant * sympy.exp(-decay * u), explanation)


def _diffusion(model: Surplus, u: sympy.Symbol) -> _Fit:
    drift, variance = _cumulants(model, 2)
    body = sympy.exp(-_tidy(2 * drift / variance) * u)
    return _Fit(
        body,
        "A Brownian motion with the same drift `m` and variance `v` takes the surplus's place.",
        ((sympy.Symbol("m"), drift), (sympy.Symbol("v"), variance)),
    )


def _de_vylder(model: Surplus, u: sympy.Symbol) -> _Fit:
    drift, second, third = _cumulants(model, 3)
    rate = _tidy(3 * second / third)
    intensity = _tidy(second * rate**2 / 2)
    premium = _tidy(drift + intensity / rate)
    body = _tidy(intensity / (rate * premium)) * sympy.exp(-_tidy(rate - intensity / premium) * u)
    return _Fit(
        body,
        "A model with exponential claims and the same three moments takes its place. These are its "
        "rate of claim sizes, intensity and premium.",
        tuple(zip(sympy.symbols("beta_0 lambda_0 c_0"), (rate, intensity, premium), strict=True)),
    )


def _loss_moments(model: Surplus) -> Pair:
    """The mean and the second moment of the largest loss."""
    drift, second, third = _cumulants(model, 3)
    mean = second / (2 * drift)
    return mean, third / (3 * drift) + 2 * mean**2


def _beekman_bowers(model: Surplus, u: sympy.Symbol) -> _Fit:
    start = _tidy(model.expected_claims / model.premium) if model.volatility == 0 else sympy.S.One
    mean, second = (moment / start for moment in _loss_moments(model))
    rate = _tidy(mean / (second - mean**2))
    shape = _tidy(rate * mean)
    tail = sympy.exp(-rate * u) if shape == 1 else RegularisedGamma(shape, rate * u, 1)
    return _Fit(
        start * tail,
        "The largest loss, where there is one, gets a gamma law with its first two moments.",
        ((sympy.Symbol("alpha_0"), shape), (sympy.Symbol("beta_0"), rate)),
    )


def _subexponential(model: Surplus, u: sympy.Symbol) -> _Fit:
    claims = model.claims
    if not is_heavy(claims) and (claims.is_rational or not claims.parameters):
        raise ParameterError(
            f"{shown(claims)} has no heavy tail, so this approximation does not hold; "
            "approximation('cramer_lundberg') is the one for a large capital"
        )
    factor = _tidy(model.intensity / (model.premium - model.expected_claims))
    explanation = "Far out, ruin comes from one large claim: the integrated tail over the drift."
    return _Fit(factor * claims.stop_loss_formula(u), explanation)


def _renewal(model: Surplus, u: sympy.Symbol, refined: bool) -> _Fit:
    model.require_without("volatility")
    if refined:
        _cumulants(model, 2)
    explanation = "Bartholomew's formula stands in for the renewal density of the ladder heights."
    return _Fit(
        RenewalApproximation(ModelFunction(model=model), u, sympy.Integer(refined)),
        explanation + " Deligönül's refinement puts it into the renewal equation once." * refined,
    )


FITS: dict[str, Callable[[Surplus, sympy.Symbol], _Fit]] = {
    "cramer_lundberg": _cramer_lundberg,
    "de_vylder": _de_vylder,
    "beekman_bowers": _beekman_bowers,
    "diffusion": _diffusion,
    "subexponential": _subexponential,
    "seal": partial(_renewal, refined=False),
    "kremer": partial(_renewal, refined=True),
}


class RuinApproximation(SurplusQuantity):
    _fields = ("model", "kind")
    kind: str

    def __init__(self, *, model: Surplus, kind: str) -> None:
        model.require_without("interest")
        self._set(model=model, kind=one_of(kind, "name", tuple(FITS)))

    @property
    def name(self) -> str:
        return f"{self.kind} approximation"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function(f"{RUIN}tilde")(self._symbol("u"))

    @cached_property
    def _fit(self) -> _Fit:
        return FITS[self.kind](self.model, *self.variables)

    def formula(self) -> Formula:
        (u,), one = self.variables, sympy.S.One
        if self.model.ruin_is_certain:
            return Formula(one)
        return Formula.of(self._fit.body, Case(one, u, sympy.S.Zero), self.model.unprofitable(one))

    def steps(self) -> list[Step]:
        first = steps.model_step(self.model, self._symbol("s"))
        if self.model.ruin_is_certain:
            return [first, certain_ruin_step(self.model)]
        pairs = self._fit.constants
        lines = tuple((equation(self._symbol(a.name), explicit(b)),) for a, b in pairs)
        return [first, Step("Approximation", self._fit.explanation, lines)]

    def is_solved_by(self, formula: Formula) -> bool:
        """Whether it has the properties that define it."""
        sample, values = sample_of(self, self.model)
        (u,), model, formula = self.variables, sample.model, formula.subs(values)
        if model.ruin_is_certain:
            return bool(formula.whole == 1)
        check = CHECKS[self.kind]
        return is_penalty_below_zero(formula, u, sympy.S.One) and check(model, formula.body, u)
