"""What is charged at ruin, as a function of the deficit."""

from functools import cached_property

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.exp_polynomial import ExpPolynomial, Monomial, monomials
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


def in_the_deficit(penalty: object, known: tuple[sympy.Symbol, ...]) -> sympy.Expr:
    is_word = isinstance(penalty, str) and penalty.strip().isalpha()
    if is_word and str(penalty).lower() not in ("nan", "inf"):
        if penalty != "deficit":
            raise ParameterError(
                f"the only word that is a penalty is 'deficit', got {shown(penalty)}"
            )
        return DEFICIT
    is_number = isinstance(penalty, sympy.Basic) or hasattr(penalty, "_exact_")
    if callable(penalty) and (isinstance(penalty, sympy.Lambda) or not is_number):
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
    terms: list[Monomial]

    def __init__(self, *, expr: sympy.Expr) -> None:
        self._set(expr=exact(expr, "penalty"))
        if (terms := monomials(self.expr, DEFICIT)) is None:
            raise UnsupportedError(
                f"the penalty {shown(self.at(sympy.Symbol('y')))} is not built from powers of "
                "the deficit y and exponentials exp(a*y)"
            )
        self._set(terms=terms)

    @staticmethod
    def read(penalty: object, known: tuple[sympy.Symbol, ...]) -> "Penalty":
        if isinstance(penalty, Penalty):
            return penalty
        return Penalty(expr=in_the_deficit(penalty, known))

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        return by_name(self.expr.free_symbols - {DEFICIT})

    @property
    def is_constant(self) -> bool:
        return not self.expr.has(DEFICIT)

    def at(self, deficit: sympy.Expr) -> sympy.Expr:
        return self.expr.xreplace({DEFICIT: deficit})

    def forcing(self, claims: ClaimLaw, operator: IntegroDifferentialOperator) -> ExpPolynomial:
        """``x -> -intensity * E[penalty(X - x); X > x]``, for one claim X."""
        total = RationalFunction.of(0)
        for factor, power, growth in self.terms:
            total += expected_term(claims, power, growth) * factor
        return ExpPolynomial(total * -operator.weight)


NONE, UNIT = Penalty(expr=sympy.S.Zero), Penalty(expr=sympy.S.One)


def require_slower(growth: sympy.Expr, decay: sympy.Expr) -> None:
    if 1 not in possible_signs(decay - growth):
        raise ParameterError(
            f"a penalty that grows like exp({shown(growth)}*y) has no finite mean, since the "
            f"claims' tail falls only at the rate {shown(decay)}"
        )


def expected_term(claims: ClaimLaw, power: int, growth: sympy.Expr) -> RationalFunction:
    """The transform for exp(growth*y), differentiated ``power`` times by the growth."""
    if growth == 0:
        transform = claims.rational_tail.transform
    else:
        require_slower(growth, -explicit(DominantExponent(claims.rational_tail)))
        kernel = claims.rational_transform
        transform = (-kernel + kernel.at(-growth)) / (S + growth)
    for k in range(1, power + 1):
        transform = (-transform + transform.at(-growth)) * k / (S + growth)
    return transform
