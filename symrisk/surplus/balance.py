"""A check of any formula against the generator's equation, from its values and the claims' tail.

By parts, the claims' term needs no density, so the equation for a value v is

    D*v'' + income*v' - delta*v - lambda*(v(0)*tail(x) + v' convolved with the tail) + source = 0.
"""

from collections.abc import Sequence
from itertools import pairwise

import sympy

from symrisk.algebra.closed_form import rounded
from symrisk.errors import LimitError, PrecisionError
from symrisk.laws.numerics import numeric_law
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, working_precision
from symrisk.results.formula import Formula
from symrisk.results.nodes import Node, substitute
from symrisk.surplus.integrals import ExcessAt, IntegralOf, integral_of
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.process import Surplus

_CLOSED_BITS, _NUMERICAL_BITS, _DATA_BITS = 70, 28, 8
_CROWDED = 50  # kinks
_SHARE = sympy.Rational(1303, 1009)  # of the model's length; its odd digits keep it off the kinks
_FAR_STEPS, _COSTLY_FAR_STEPS = 16, 6
_T = sympy.Dummy("t")


class Balance:
    """For a model and formulas without parameters, as functions of x alone."""

    def __init__(
        self, model: Surplus, discount: sympy.Expr, formula: Formula, x: sympy.Symbol
    ) -> None:
        self._model, self._discount, self._formula, self._x = model, discount, formula, x
        self._is_closed = all(node.size < float("inf") for node in formula.whole.atoms(Node))
        # Inside a further integral, even a few kinks are too costly to follow.
        is_data = numeric_law(model.claims).kink_count > _CROWDED * (
            not formula.whole.has(IntegralOf)
        )
        self.bits = _CLOSED_BITS if self._is_closed else _DATA_BITS if is_data else _NUMERICAL_BITS

    @staticmethod
    def length(model: Surplus) -> sympy.Rational:
        """About a claim; the equation is tested there."""
        size = sympy.Rational(numeric_law(model.claims).typical_size)
        return sympy.Rational(str(rounded(size, 2))) * _SHARE

    def at(self, point: sympy.Expr, order: int = 0, side: sympy.Expr | None = None) -> sympy.Expr:
        """By the formula that holds at ``side``, or else at the point itself."""
        where = {self._x: point if side is None else side}
        cases = (case.value for case in self._formula.cases if case.at(where).verdict())
        body = next(cases, self._formula.body)
        return substitute(body.diff(self._x, order) if order else body, {self._x: point})

    def vanishes(self, *terms: sympy.Expr) -> bool:
        """Whether their sum is negligible beside them."""
        for bits in (self.bits + 3, self.bits + 10, 2 * self.bits, 8 * self.bits):
            with working_precision(2 * bits + 64), aiming_at(bits):
                values = list(map(balls.ball_of, terms))
                margin = sum(map(abs, values)) - abs(sum(values)) * 2**self.bits
            if (sign := balls.known_sign(margin)) is not None:
                return sign >= 0
        return False

    def holds(
        self,
        point: sympy.Expr,
        source: sympy.Expr = sympy.S.Zero,
        breaks: Sequence[sympy.Expr] = (),
        paid: sympy.Expr = sympy.S.Zero,
    ) -> bool:
        """The equation at a point, where ``paid`` is taken off the premium."""
        model, zero = self._model, sympy.S.Zero
        edges = [zero, *(b for b in breaks if 0 < b < point), point]

        def tail(size: sympy.Expr) -> sympy.Expr:
            return -model.intensity * ExcessAt(ModelFunction(model=model), size, zero)

        return self.vanishes(
            model.volatility**2 / 2 * self.at(point, 2) if model.volatility != 0 else zero,
            (model.premium + model.interest * point - paid) * self.at(point, 1),
            -self._discount * self.at(point),
            self.at(zero) * tail(point),
            *(
                integral_of(model, self.at(_T, 1, (a + b) / 2) * tail(point - _T), _T, a, b)
                for a, b in pairwise(edges)
            ),
            source,
        )

    def is_joined(self, point: sympy.Expr, left: sympy.Expr, right: sympy.Expr) -> bool:
        """Continuously, and with a volatility smoothly; ``left`` and ``right`` lie to its sides."""
        orders = range(1 + (self._model.volatility != 0))
        return all(
            self.vanishes(self.at(point, k, left), -self.at(point, k, right)) for k in orders
        )

    def is_slower_than(self, growing: sympy.Expr, start: sympy.Expr) -> bool:
        """Whether its ratio to a function of x falls off far out, as far as values can be had."""
        sizes = []
        try:
            for k in range(_FAR_STEPS if self._is_closed else _COSTLY_FAR_STEPS):
                point = start * 3**k
                ratio = self.at(point) / substitute(growing, {self._x: point})
                with working_precision(8 * self.bits), aiming_at(self.bits):
                    sizes.append(abs(balls.ball_of(ratio)))
                most = max(size.mid() for size in sizes)
                if sizes[-1] * 2 ** (self.bits // 2 if self._is_closed else 4) <= most:
                    return True
        except (PrecisionError, LimitError):
            pass
        return not self._is_closed and len(sizes) > 1 and bool(sizes[-1] < sizes[-2])
