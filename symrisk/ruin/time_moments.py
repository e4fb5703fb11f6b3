"""Moments of the time of ruin, as derivatives of E[exp(-delta*T)] at the discount 0.

That has the transform 1/s + (delta/s - g)/(kappa - delta), with g = delta/Phi. So the coefficient
of delta**k is made of convolution powers of W, and of the series of g.
"""

from functools import cached_property

import sympy

from symrisk import limits
from symrisk.algebra.rational import RationalFunction, S
from symrisk.errors import ParameterError
from symrisk.laws.base import checked_order
from symrisk.precision.exact import Number
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.printing import equation
from symrisk.results.tidying import collapsed
from symrisk.surplus.balance import Balance
from symrisk.surplus.check import sample_of
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.scale import ScaleFunction

_ZERO = sympy.S.Zero


def _quotient_series(scale: ScaleFunction, count: int) -> list[sympy.Expr]:
    """Of g in the discount. It is kappa(s)/s at s = Phi, so Lagrange's inversion applies."""
    root = scale.leading_exponent
    known = [root, *map(scale.exponent_coefficient, range(1, count + (root == 0)))]
    names = [c if c.is_Rational else sympy.Dummy() for c in known]
    kappa = RationalFunction.polynomial([0, *names[1:]])
    quotient, back = kappa / (S + names[0]), dict(zip(names, known, strict=True))
    terms = [quotient.at_zero()]
    terms += [(quotient.diff() * (kappa / S) ** -j).series(j)[-1] / j for j in range(1, count)]
    return [term.simplest().xreplace({n: c for n, c in back.items() if n != c}) for term in terms]


class RuinTimeMoment(SurplusQuantity):
    _fields = ("model", "k")
    name = "moment of the ruin time"
    k: int

    def __init__(self, *, model: Surplus, k: Number) -> None:
        model.require_without("interest")
        model.require_premium()
        self._set(model=model, k=checked_order(k, limits.MOMENT_ORDER))

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function(f"M_{self.k}")(self._symbol("u"))

    @cached_property
    def _scale(self) -> ScaleFunction:
        return self.model.scale()

    @property
    def _is_infinite(self) -> bool:
        model = self.model
        lacks = not model.ruin_is_certain and model.claims.moment(self.k + 1) is sympy.oo
        return self.k > 0 and (lacks or model.loading == 0)

    def _on_ruin(self, k: int, u: sympy.Symbol) -> sympy.Expr:
        """E[T**k; ruin]."""
        scale = self._scale
        if k == 0:
            return sympy.S.One if self.model.ruin_is_certain else scale.ruin(u)
        shares = enumerate(_quotient_series(scale, k + 1))
        terms = [-g * scale.power(k - j + 1, u) for j, g in shares if g != 0]
        size = (-1) ** k * sympy.factorial(k)
        return collapsed(sympy.Add(*(size * t for t in (scale.power(k, u, -1), *terms))), [u])

    def formula(self) -> Formula:
        (u,), model = self.variables, self.model
        if self.k == 0:
            return Formula(sympy.S.One)
        at_once = Case(_ZERO, u, _ZERO, strict=model.volatility == 0)
        if self._is_infinite:
            return Formula.of(sympy.oo, at_once)
        body = self._scale.shortened(self._on_ruin(self.k, u) / self._on_ruin(0, u), u)
        return Formula.of(
            body, at_once, *[model.unprofitable(sympy.nan)] * (not model.ruin_is_certain)
        )

    def steps(self) -> list[Step]:
        scale, taken, (u,) = self._scale, self.parameters, self.variables
        k = self.k
        own, lower = (sympy.Function(f"m_{j}")(u) for j in (k, max(k - 1, 0)))
        origin = "Conditioning on the first claim gives the equation of the scale function `W`."
        way = scale.steps(sympy.Function("W")(u), taken, origin)
        if self._is_infinite:
            why = "At a loading of 0, or where the claims lack the next moment, it is infinite."
            return [way[0], Step("Existence", why)]
        why = (
            "Let `m_k` be the mean of the `k`-th power of the time of ruin, counting 0 for "
            "survival. Differentiating the Gerber-Shiu equation by the discount gives one for "
            f"`m_{{{k}}}`. It grows more slowly than `W`, which fixes its start. Dividing by the "
            f"ruin "
            "probability `m_0` gives the moment."
        )
        line = equation(scale.generator(own, self._symbol("y")), -k * lower)
        return [*way, Step("Moments", why, ((line,),)), *scale.last_steps(taken)]

    def is_solved_by(self, formula: Formula) -> bool:
        """Each moment meets its equation, which the one before it forces."""
        if self.k == 0 or self._is_infinite:
            return bool(formula.body == (sympy.oo if self.k else 1))
        sample, values = sample_of(self, self.model)
        if sample._is_infinite:
            raise ParameterError("the check finds no numbers with a finite moment; use subs first")
        (u,), model, k = self.variables, sample.model, self.k
        lower = sample.having(k=k - 1)
        before = model.probability(False) if k == 1 else lower
        ours = Balance(model, _ZERO, Formula(formula.subs(values).body * sample._on_ruin(0, u)), u)
        x = ours.length(model)
        source = k * Balance(model, _ZERO, Formula(sample._on_ruin(k - 1, u)), u).at(x)
        return (
            before.is_solved_by(before.formula())
            and ours.holds(x, source)
            and ours.is_slower_than(sample._scale(u), x)
        )
