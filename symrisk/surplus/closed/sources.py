"""The mean penalty of a cell, as a function of the surplus before ruin, for rational claims."""

from collections.abc import Iterator

import sympy

from symrisk.algebra.elementary import NotElementaryError, Term, terms_of
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction, S
from symrisk.laws.base import ClaimLaw
from symrisk.precision.refine import possible_signs
from symrisk.results.nodes import DominantExponent, ValueAt, explicit
from symrisk.surplus.cells import BEFORE, Cell
from symrisk.surplus.penalty import DEFICIT, expected_term

Source = tuple[sympy.Expr, ExpPolynomial, sympy.Expr]
"""A weight, a function and a shift: ``weight * function(z + shift)`` at the surplus z."""


def _without_waves(expr: sympy.Expr, x: sympy.Symbol) -> list[Term]:
    terms = terms_of(expr, x)
    if any(term.frequency != 0 for term in terms):
        raise NotElementaryError(expr)
    return terms


def sources(claims: ClaimLaw, cell: Cell) -> Iterator[Source]:
    """Each end of the deficit's range gives the mean over all claims beyond it."""
    decay, t = -explicit(DominantExponent(claims.rational_tail)), sympy.Dummy("t")
    ends = [(end, sign) for end, sign in ((cell.low, 1), (cell.high, -1)) if end is not sympy.oo]
    for factor, power, growth, *_ in _without_waves(cell.value, DEFICIT):
        if len(ends) == 2 and growth != 0 and 1 not in possible_signs(decay - growth):
            raise NotElementaryError(cell.value)  # only the difference of the two is finite
        for (end, sign), j in ((pair, j) for pair in ends for j in range(power + 1)):
            beyond = ExpPolynomial(expected_term(claims, j, growth))
            weight = (
                sign
                * factor
                * sympy.binomial(power, j)
                * end ** (power - j)
                * sympy.exp(growth * end)
            )
            if end.has(BEFORE):
                weight, end = weight * ValueAt(beyond, BEFORE + end), sympy.S.Zero
                beyond = ExpPolynomial(RationalFunction.of(1 / S))
            for term in _without_waves(weight.xreplace({BEFORE: t - end}), t):
                function = beyond.times_exponential(term.growth)
                for _ in range(term.power):
                    function = function.times_variable()
                yield term.factor, function, end
