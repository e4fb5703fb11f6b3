"""Whether a total fits its lattice, and what to advise where it does not."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np
import sympy

from symrisk import limits
from symrisk.aggregate.lattice.answers import Answers
from symrisk.aggregate.lattice.claims import TooManyPointsError, round_step
from symrisk.aggregate.request import Request
from symrisk.aggregate.true.measures import measures_of
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.errors import LimitError, ParameterError, shown
from symrisk.precision.rounding import decimal_text

if TYPE_CHECKING:
    from symrisk.aggregate.total import Total

_POINTS_A_CLAIM = 2


def amount(number: sympy.Rational) -> str:
    return shown(decimal_text(number)).strip("'")


class Sizing:
    def __init__(
        self, model: "Total", request: Request, step: sympy.Expr, answers: Answers
    ) -> None:
        self._model, self._request, self._step = model, request, step
        self._answers, self._plan = answers, answers.plan

    def require_body(self, length: int | None) -> None:
        """A long tail is followed only as far as it is asked about, but the body has to fit."""
        if length is not None:
            self._require_most_of_the_mass(length)
        elif self._answers.is_long and not self._model._has_too_many_factors:
            guess, step = measures_of(tuple(self._model._factors())).guess, float(self._step)
            if guess(0.5) > limits.LATTICE_POINTS * step:
                raise TooManyPointsError(2 * guess(0.9999) / step, limits.LATTICE_POINTS)

    def _require_most_of_the_mass(self, length: int) -> None:
        if not self._plan.is_distribution:
            return
        if not self._request.in_doubles and length >= self._plan.length(math.log(0.5)):
            return
        missing = 1 - self._answers.in_doubles(lambda table, _: table.below(length - 1))
        if missing > 0.5 + 1e-9:
            raise ParameterError(
                f"upto={shown(self._request.upto)} misses most of the mass: what lies beyond "
                f"it is {missing:.6g}; leave upto out, and the range is found for you"
            )

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            yield
        except TooManyPointsError as error:
            raise LimitError(
                f"a lattice of step {amount(self._step)} needs at least {float(error.points):.2g} "
                f"points here, above the limit of {error.limit:,}; {self._advice(error)}"
            ) from None

    def _advice(self, error: TooManyPointsError) -> str:
        """A step that would fit, unless it would swamp the claims."""
        factor = math.ceil(1.5 * error.points / error.limit)
        step = round_step(Fraction(self._step) * factor)
        ways = []
        if not (self._model._has_too_many_factors or self._request.exact):
            ways.append("without step= or method=, the model's own law needs no lattice")
        if self._model.parameters or _POINTS_A_CLAIM * step <= self._typical_claim * self._step:
            proviso = " with rounding='mean'" * (self._request.rounding in ("up", "nearest"))
            ways.insert(0, f"step={decimal_text(sympy.Rational(step))} would fit{proviso}")
        return "; ".join(ways) or "any step that would fit is as large as the claims"

    @property
    def _typical_claim(self) -> float:
        """In units: the median over the laws, by their expected claims, of their medians."""
        medians = np.array([claims.median() for claims in self._plan.claims])
        order = np.argsort(medians)
        weights = np.cumsum(np.array(self._plan.expected_counts(DOUBLES))[order])
        return float(medians[order][np.searchsorted(weights, weights[-1] / 2)])
