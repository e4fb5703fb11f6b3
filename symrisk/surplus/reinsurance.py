"""What an insurer keeps of its claims and its premium under a treaty."""

from typing import TYPE_CHECKING

import sympy

from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.laws.checks import exactly_one
from symrisk.laws.layer import Layer
from symrisk.precision.exact import Number, exact, positive, probability
from symrisk.precision.refine import possible_signs
from symrisk.results.solution import Solution

if TYPE_CHECKING:
    from symrisk.surplus.process import Insurer

_SHOWN_DIGITS = 6


def checked_loading(model: "Insurer", loading: Number) -> sympy.Expr:
    if model.claims.mean is sympy.oo:
        raise ParameterError(
            f"{shown(model.claims)} has an infinite mean, and so has the reinsurer's premium"
        )
    number = model.loading if loading is None else exact(loading, "loading")
    if possible_signs(1 + number) == {-1}:
        raise ParameterError(f"the reinsurer's loading must be at least -1, got {shown(number)}")
    return number


def _is_infinite(value: Number) -> bool:
    value = value.view.formula.whole if isinstance(value, Solution) else value
    return isinstance(value, float | sympy.Expr) and value == sympy.oo


def _kept(claims: ClaimLaw, quota: Number, retention: Number) -> ClaimLaw:
    name = exactly_one(quota=quota, retention=retention)
    given = quota if name == "quota" else retention
    if name == "retention" and _is_infinite(given):
        return claims
    if exact(given, name) == 0:
        raise ParameterError(f"with a {name} of 0 the insurer keeps no claims, and has no model")
    if name == "retention":
        return Layer(claims, limit=positive(given, name))
    share = probability(given, "quota, the share that is kept,")
    return claims if share == 1 else share * claims


def _decimal(number: sympy.Expr) -> str:
    return shown(number if number.free_symbols else number.evalf(_SHOWN_DIGITS))


def net_of_treaty(
    model: "Insurer", quota: Number, retention: Number, loading: Number
) -> tuple[ClaimLaw, sympy.Expr]:
    """The claims and the premium that are left."""
    if not isinstance(model.claims, ClaimLaw):
        raise UnsupportedError(
            "a treaty needs a law of claims, and this model has a total; build the net total, "
            "as with Compound's limit= or coinsurance="
        )
    factor = (1 + checked_loading(model, loading)) * model.intensity
    kept = _kept(model.claims, quota, retention)
    cost = factor * (model.claims.mean - kept.mean)
    left = sympy.expand_mul(model.premium - cost)
    if possible_signs(left) == {-1}:
        raise ParameterError(
            f"the reinsurer's premium {_decimal(cost)} exceeds the insurer's own, "
            f"{_decimal(model.premium)}; keep more of the claims"
        )
    return kept, left
