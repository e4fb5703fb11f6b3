"""Solutions derived once for a claim law, with the model's rates left as symbols.

A sweep over premiums, intensities or discount rates then costs one substitution a cell.
"""

from functools import lru_cache

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction
from symrisk.laws.base import ClaimLaw
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.process import Surplus, generator

_RATES = sympy.symbols("c lambda delta", cls=sympy.Dummy)


@lru_cache(maxsize=64)
def _template(claims: ClaimLaw, penalty: Penalty | None) -> RationalFunction:
    operator = generator(claims, *_RATES)
    return operator.solve(penalty.forcing(claims, operator) if penalty else None).transform


def solution(
    model: Surplus, discount: sympy.Expr, penalty: Penalty | None = None
) -> ExpPolynomial | None:
    """The scale function, or the forced solution that starts at 0; None where no template fits."""
    values = dict(zip(_RATES, (model.premium, model.intensity, discount), strict=True))
    if model.volatility != 0 or not all(value.is_Rational for value in values.values()):
        return None
    template = _template(model.claims, penalty)
    # Substitution would apply identities such as sqrt(2)**2 = 2 to some factors and not to
    # others, and the solutions would no longer share their roots' polynomial.
    return None if template.has_identities else ExpPolynomial(template.subs(values))
