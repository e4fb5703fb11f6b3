"""What is charged at ruin, as a function of the deficit."""

from functools import cached_property
from typing import Any

import sympy

from symrisk import limits
from symrisk.algebra.described import Described
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import by_name
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.precision.exact import exact
from symrisk.precision.refine import possible_signs
from symrisk.results.nodes import DominantExponent, explicit

DEFICIT = sympy.Dummy("y", dummy_index=2)
_DEFICIT_NAMES = ("y", "deficit")


def _in_the_deficit(penalty: Any, known: tuple[sympy.Symbol, ...]) -> sympy.Expr:
    if (
        isinstance(penalty, str)
        and penalty.strip().isalpha()
        and penalty.lower() not in ("nan", "inf")
    ):
        if penalty != "deficit":
            raise ParameterError(
                f"the only word that is a penalty is 'deficit', got {shown(penalty)}"
            )
        return DEFICIT
    if isinstance(penalty, sympy.Lambda) or (
        callable(penalty)
        and not isinstance(penalty, sympy.Basic)
        and not hasattr(penalty, "_exact_")
    ):
        try:
            return exact(penalty(DEFICIT), "penalty")
        except (TypeError, AttributeError) as error:
            raise ParameterError(
                f"a penalty function must take one SymPy symbol, so use sympy.exp: {shown(error)}"
            ) from None
    expr = exact(penalty, "penalty")
    foreign = [symbol for symbol in by_name(expr.free_symbols) if symbol not in known]
    named = [symbol for symbol in foreign if symbol.name in _DEFICIT_NAMES]
    if not named and not expr.has(DEFICIT) and any(expr.diff(z, 2) != 0 for z in foreign):
        raise ParameterError(
            f"is the penalty {shown(expr)} a function of the deficit? Then name that symbol y, or "
            "give a function; for a constant, give lambda y: that constant"
        )
    return expr.xreplace(dict.fromkeys(named, DEFICIT))


class Penalty(Described):
    """A sum of terms ``a * y**k * exp(growth*y)`` in the deficit y."""

    _fields = ("expr",)
    expr: sympy.Expr

    def __init__(self, *, expr: sympy.Expr) -> None:
        self._set(expr=exact(expr, "penalty"))
        terms = sympy.Add.make_args(expr if expr.is_Atom else sympy.expand(expr))
        self._set(_terms=list(map(self._term, terms)))

    _terms: list[tuple[sympy.Expr, int, sympy.Expr]]

    @staticmethod
    def read(penalty: Any, known: tuple[sympy.Symbol, ...]) -> "Penalty":
        return (
            penalty
            if isinstance(penalty, Penalty)
            else Penalty(expr=_in_the_deficit(penalty, known))
        )

    def _arguments(self) -> dict[str, Any]:
        return {"expr": self.expr}

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        return by_name(self.expr.free_symbols - {DEFICIT})

    def _term(self, term: sympy.Expr) -> tuple[sympy.Expr, int, sympy.Expr]:
        if term.is_Atom:
            return (sympy.S.One, 1, sympy.S.Zero) if term == DEFICIT else (term, 0, sympy.S.Zero)
        factor, rest = term.as_independent(DEFICIT, as_Add=False)
        power, growth = 0, sympy.S.Zero
        for part in sympy.Mul.make_args(rest) if rest != 1 else ():
            base, exponent = part.as_base_exp()
            if base == DEFICIT and exponent.is_Integer and exponent > 0:
                power = int(exponent)
            elif (
                not base.has(DEFICIT) and base.is_positive and not (exponent / DEFICIT).has(DEFICIT)
            ):
                growth += exponent / DEFICIT * sympy.log(base)
            elif part != 0:
                raise UnsupportedError(
                    f"the penalty {shown(self.at(sympy.Symbol('y')))} is not built from powers of "
                    "the deficit y and exponentials exp(a*y)"
                )
        limits.require_within(power, limits.SYMBOLIC_EXPONENT, "the power of the deficit")
        return factor, power, growth

    def at(self, deficit: sympy.Expr) -> sympy.Expr:
        return self.expr.xreplace({DEFICIT: deficit})

    def forcing(self, claims: ClaimLaw, operator: IntegroDifferentialOperator) -> ExpPolynomial:
        """``x -> -intensity * E[penalty(X - x); X > x]``, for one claim X."""
        total = RationalFunction.of(0)
        for factor, power, growth in self._terms:
            total += _expected_term(claims, power, growth) * factor
        return ExpPolynomial(total * -operator.weight)


def _expected_term(claims: ClaimLaw, power: int, growth: sympy.Expr) -> RationalFunction:
    """The transform for exp(growth*y), differentiated ``power`` times by the growth."""
    if growth == 0:
        transform = claims.rational_tail.transform
    else:
        decay = -explicit(DominantExponent(claims.rational_tail))
        if 1 not in possible_signs(decay - growth):
            raise ParameterError(
                f"a penalty that grows like exp({shown(growth)}*y) has no finite mean, since the "
                f"claims' tail falls only at the rate {shown(decay)}"
            )
        transform = (-claims.rational_transform + claims.rational_transform.at(-growth)) / (
            S + growth
        )
    for k in range(1, power + 1):
        transform = (-transform + transform.at(-growth)) * k / (S + growth)
    return transform
