"""``premium``, of any risk."""

from symrisk.aggregate.base import Distribution
from symrisk.aggregate.compound import Compound
from symrisk.aggregate.pricing.layer import AggregateLayer
from symrisk.aggregate.pricing.principles import Premium
from symrisk.aggregate.pricing.risks import ONCE
from symrisk.aggregate.total import Total
from symrisk.algebra.calls import explained_function
from symrisk.errors import ParameterError
from symrisk.laws.base import ClaimLaw
from symrisk.laws.conversion import law
from symrisk.laws.counting import CountLaw
from symrisk.laws.mixtures import claim_law
from symrisk.precision.exact import Number
from symrisk.results.solution import Solution


@explained_function
def premium(risk: object, principle: str, parameter: Number) -> Solution:
    """The premium for a risk X by a principle; ``oo`` where the tail is too heavy for it.

    ========================= ===========================================
    ``"expected_value"``      (1 + a)*E[X]
    ``"variance"``            E[X] + a*Var[X]
    ``"standard_deviation"``  E[X] + a*sqrt(Var[X])
    ``"exponential"``         log(E[exp(a*X)])/a
    ``"esscher"``             E[X*exp(a*X)]/E[exp(a*X)]
    ``"proportional_hazard"`` the integral of P(X > x)**(1/a), for a >= 1
    ========================= ===========================================

    Args:
        risk: The risk X: a law, a total, or a layer of a total.
        principle: One of the names above.
        parameter: The number a, which is not negative, or a symbol.

    Returns:
        The premium, as a result without variables.

    >>> lam, beta, a = sympy.symbols("lambda beta a", positive=True)
    >>> sr.premium(sr.Compound(sr.Poisson(mean=lam), sr.Exponential(rate=beta)), "esscher", a)
    P = beta*lambda/(beta - a)**2 if beta > a
    P = oo otherwise
    >>> sr.premium(sr.LogNormal(mu=0, sigma=1), "proportional_hazard", 2)(digits=10)
    4.592969362
    """
    ends: tuple[Number, ...] = ()
    risk = risk if isinstance(risk, Distribution | AggregateLayer | Total) else law(risk)
    if isinstance(risk, Distribution):
        if risk.request.step is not None or risk.request.order is not None:
            raise ParameterError("this distribution is an approximation; give its model")
        risk = risk.model
    if isinstance(risk, AggregateLayer):
        ends, risk = risk.ends, risk.total
    elif isinstance(risk, CountLaw) and not isinstance(risk, ClaimLaw):
        risk = Compound(risk, ONCE)
    model = risk if isinstance(risk, Total) else claim_law(risk, "risk")
    return Solution(Premium(model=model, ends=ends, principle=principle, parameter=parameter))
