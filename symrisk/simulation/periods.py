"""A model in discrete time, as one whose claims come at the ends of equal waits."""

import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np
import sympy

from symrisk.aggregate.true.factors import Factor
from symrisk.laws.base import ClaimLaw
from symrisk.precision.doubles import Array
from symrisk.simulation.dynamics import Dynamics
from symrisk.simulation.stopping import Stopping, stopping_rule

# A period is a hair short, so that its claims fall inside a whole horizon. It earns a hair too
# much, so that rounding does not turn a surplus of just 0 into ruin.
_PERIOD, _INCOME = 1 - 2.0**-36, 1 + 2.0**-35
_CLAIMS_AT_ONCE = 2**21
_MOST_HEAVY_CLAIMS = 2_000  # on a path, until it stops
_ROUNDED_UP = 1.1  # makes two digits an upper bound


class _Totals(NamedTuple):
    """Draws a total claim by claim."""

    factors: list[Factor]
    mean: sympy.Expr

    @property
    def tail_rate(self) -> float:
        """A count may make the total's tail fall more slowly than its claims', so none is given."""
        return 0.0

    def lacks_moment(self, k: int) -> bool:
        return any(claims.lacks_moment(k) for _, claims in self.factors)

    def sample(self, size: int, *, seed: np.random.Generator) -> Array:
        totals = np.zeros(size)
        for counts, claims in self.factors:
            numbers = counts.sample(size, seed=seed).astype(int)
            if claims.atom_count == 1 and not claims.parts().pieces:
                totals += numbers * float(claims.mean)
                continue
            rows = max(1, _CLAIMS_AT_ONCE // max(numbers.max(), 1))
            for first in range(0, size, rows):
                used = first + np.flatnonzero(numbers[first : first + rows])
                sizes = claims.sample(int(numbers[used].sum()), seed=seed)
                totals[used] += np.add.reduceat(sizes, numbers[used].cumsum() - numbers[used])
        return totals


@dataclass(frozen=True)
class PeriodDynamics(Dynamics):
    @staticmethod
    def like(dynamics: Dynamics) -> "PeriodDynamics":
        given = {field.name: getattr(dynamics, field.name) for field in fields(dynamics)}
        return replace(PeriodDynamics(**given), premium=dynamics.premium * _INCOME)

    @property
    def claims(self) -> ClaimLaw:
        model = self.model
        return model.claims if model.law else _Totals(model.factors.factors, model.claims.mean)  # type: ignore[return-value]

    def waited(self, size: int, generator: np.random.Generator) -> Array:
        return np.full(size, _PERIOD)


def period_rule(dynamics: Dynamics, tolerance: float, deadline: float | None) -> Stopping:
    """``stopping_rule``, from Lundberg's bound, or for a heavy tail from psi itself."""
    model = dynamics.model
    if deadline is not None or model.ruin_is_certain:
        return stopping_rule(dynamics, 0.0, tolerance, deadline)
    if model.is_never_ruined:
        return Stopping(0.0, 0.0, math.inf, False, 0.0, 0.0, 0.0)
    if not model.has_heavy_tail:
        rate = float(model.adjustment_coefficient())
        money = tolerance * max(dynamics.mean_claim, 1 / (math.e * rate))
        return Stopping(-math.log(tolerance) / rate, 0.0, math.inf, False, tolerance, money, money)
    psi, level = model.ruin_probability(), dynamics.premium
    most = _MOST_HEAVY_CLAIMS / max(model.factors.expected_count / 10, 1)
    while (chance := _ROUNDED_UP * float(psi(level, digits=2))) > tolerance:
        if 2 * level > most * (dynamics.premium - dynamics.mean_claim):
            break
        level *= 2
    return Stopping(level, 0.0, math.inf, False, min(chance, 1.0), 0.0, math.inf)
