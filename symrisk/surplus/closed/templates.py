"""Solutions derived once for a claim law, with the model's rates left as symbols.

A sweep over premiums, intensities or discount rates then costs one substitution a cell.
"""

from functools import lru_cache

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction
from symrisk.laws.base import ClaimLaw
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.process import Surplus, generator

_RATES = sympy.symbols("c lambda delta", cls=sympy.Dummy)


def _solved(
    claims: ClaimLaw, operator: IntegroDifferentialOperator, penalty: Penalty | None
) -> ExpPolynomial:
    return operator.solve(None if penalty is None else penalty.forcing(claims, operator))


@lru_cache(maxsize=64)
def _template(claims: ClaimLaw, penalty: Penalty | None) -> RationalFunction:
    return _solved(claims, generator(claims, *_RATES), penalty).transform


def solution(model: Surplus, discount: sympy.Expr, penalty: Penalty | None = None) -> ExpPolynomial:
    """The scale function, or with a penalty the forced solution that starts at 0."""
    model.require_without("volatility")
    values = dict(zip(_RATES, (model.premium, model.intensity, discount), strict=True))
    template = _template(model.claims, penalty)
    if template.has_identities or not all(value.is_Rational for value in values.values()):
        # Substitution would apply identities such as sqrt(2)**2 = 2 to some factors and not to
        # others, and the solutions would no longer share their roots' polynomial.
        return _solved(model.claims, model.operator(discount), penalty)
    return ExpPolynomial(template.subs(values))
