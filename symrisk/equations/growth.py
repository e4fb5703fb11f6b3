"""Conditions at infinity. Each rules out the terms of the roots in a half-plane.

Where that is all of an irreducible factor's roots, the condition is exact: the factor has to cancel
from the transform. Otherwise the numerator has to vanish at the rightmost of them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.half_planes import counts
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import Substitution
from symrisk.equations.problem import AT
from symrisk.equations.system import ZERO, Slot, System, common_denominator
from symrisk.errors import ParameterError, UnsupportedError
from symrisk.results.nodes import substitute

_JUST_BELOW = 1 - sympy.Rational(1, 2**40)


class Ban(NamedTuple):
    """In a slot, the ``count`` rightmost roots of a factor lose their ``times`` highest powers."""

    slot: Slot
    denominator: RationalFunction
    factor: RationalFunction
    count: int  # type: ignore[assignment]
    times: int

    @property
    def is_exact(self) -> bool:
        return self.count == self.factor.degree


class Growth:
    def __init__(self, system: System) -> None:
        problem, last = system.problem, len(system.pieces) - 1
        limits = [
            at.args for c in problem.conditions for at in c.atoms(AT) if at.args[2] is sympy.oo
        ]
        self._system, self._poles = system, []
        self._orders = {int(j): min(int(k) for i, k, _ in limits if i == j) for j, _, _ in limits}
        owners = dict(enumerate(range(system.size)))
        owners |= {
            system.size + h: helper.unknown
            for h, helper in enumerate(system.helpers)
            if helper.is_forward
        }
        if problem.end is not sympy.oo and (limits or len(owners) > system.size):
            raise ParameterError(
                "a limit at infinity, or an integral up to there, needs the equation on the whole "
                "half-line; give it beyond the interval as a further piece of a Piecewise"
            )
        for function, j in owners.items() if problem.end is sympy.oo else ():
            if problem.is_bounded or j in self._orders or self._rates(j):
                slot = Slot(last, function)
                denominator = common_denominator(
                    column.get(slot, ZERO) for column in system.columns
                )
                self._poles += [
                    (j, slot, denominator, *pair) for pair in denominator.irreducible_factors()
                ]

    def _rates(self, j: int) -> list[sympy.Expr]:
        return [
            rate for piece in self._system.pieces for row in piece.actions for rate in row[j].rates
        ]

    def is_tame(self, j: int) -> bool:
        """Whether the line is the imaginary axis, and not the rate of a forward kernel."""
        return self._system.problem.is_bounded or j in self._orders

    def bans(self, sample: Substitution) -> Iterator[Ban]:
        """One for each factor, as it is at these values of the symbols."""
        for j, slot, denominator, factor, multiplicity in self._poles:
            line = sympy.S.Zero
            if not self.is_tame(j):
                rates = DOUBLES.vector(substitute(rate, sample) for rate in self._rates(j))
                line = sympy.Rational(min(rates)) * _JUST_BELOW
            right, on = counts(factor.subs(sample), line)
            is_zero = not factor.at_zero()
            # On the line, a limit allows a polynomial, and a bound the lowest power of any root.
            allowed = (
                1 + self._orders.get(j, 0) * (not self._system.problem.is_bounded)
                if is_zero
                else int(j not in self._orders)
            )
            if on == factor.degree:
                yield Ban(slot, denominator, factor, on, max(multiplicity - allowed, 0))
            elif on and allowed and multiplicity > 1:
                raise UnsupportedError(
                    "a repeated factor with roots on and off the imaginary axis is not built"
                )
            else:
                yield Ban(slot, denominator, factor, right + on * (not allowed), multiplicity)
