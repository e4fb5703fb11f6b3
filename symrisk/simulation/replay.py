"""Quantities with an argument. Nothing is kept of a path, so each runs the seed's paths again.

A power of the time or a penalty has no bound, so no level limits what a stopped path would still
add. Such a path therefore plays Russian roulette: with the chance 1/2 it goes on to a further
level or horizon, and counts double. That leaves no bias. Each round divides what is at stake by
``exp(_ROUND)``, far more than 2, so the variance hardly grows.
"""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.precision.doubles import Array
from symrisk.simulation.chunks import tallied
from symrisk.simulation.dynamics import Dynamics
from symrisk.simulation.estimate import Estimate, Tally
from symrisk.simulation.paths import Ends, path_ends
from symrisk.simulation.penalties import NumericPenalty
from symrisk.simulation.stopping import Stopping

Measure = Callable[[Ends], Array]
"""A row of values for each thing that is averaged over the paths."""

_ROUND = 3
_FEWEST_RUINED = 30


def _tally(
    measure: Measure,
    dynamics: Dynamics,
    rule: Stopping,
    start: tuple[float, float],
    size: int,
    seed: np.random.SeedSequence,
) -> Tally:
    return Tally.of(measure(path_ends(dynamics, rule, *start, size, seed)))


def _tails(of_deficit: bool, sizes: Array, ends: Ends) -> Array:
    return ((ends.deficit if of_deficit else ends.before) > sizes[:, None]) * ends.worth


def _penalty(penalty: NumericPenalty, oscillation: float | None, ends: Ends) -> Array:
    values, lost = np.zeros((1, ends.worth.size)), np.flatnonzero(ends.weight)
    charges = penalty(ends.before[lost], ends.deficit[lost])
    if oscillation is not None:
        charges[ends.has_crept[lost]] = oscillation
    values[0, lost] = charges * ends.worth[lost]
    return values


def _time_powers(order: int, ends: Ends) -> Array:
    powers = ends.weight * ends.time**order
    return np.array([powers, ends.weight, powers * ends.weight, ends.weight > 0])


def _dividend_powers(order: int, rest: float, ends: Ends) -> Array:
    powers = ends.dividends**order
    return np.array([powers, (ends.dividends + rest * (ends.weight == 0)) ** order - powers])


@dataclass(frozen=True)
class Replay:
    dynamics: Dynamics
    rule: Stopping
    start: tuple[float, float]
    seed: int
    paths: int
    executor: Executor | None

    def _run(self, measure: Measure, rule: Stopping) -> Tally:
        job = partial(_tally, measure, self.dynamics, rule, self.start)
        with np.errstate(over="ignore", invalid="ignore"):
            tally = tallied(job, self.paths, self.seed, self.executor)
        if not np.isfinite([tally.means, tally.squares]).all():
            raise PrecisionError("on some path this quantity is no number, or overflows a float")
        return tally

    def _unbiased(self, discount: float) -> Stopping | None:
        """None for a heavy tail, where late ruin is too likely for the roulette."""
        rule = self.rule
        if rule.deadline < math.inf or self.start[0] < 0:
            return rule
        if not (rule.ruin_is_certain or self.dynamics.has_heavy_tail):
            step = _ROUND * rule.level / -math.log(rule.ruin_bias) if rule.ruin_bias else 0.0
            return replace(rule, horizon=0.0, roulette=(step, 0.0))
        if discount:
            step = _ROUND / discount
            return replace(rule, level=-math.inf, horizon=2 * step, roulette=(0.0, step))
        return replace(rule, level=math.inf, horizon=0.0) if rule.ruin_is_certain else None

    def tails(self, of_deficit: bool, sizes: Array) -> Tally:
        return self._run(partial(_tails, of_deficit, sizes), self.rule)

    def penalty(self, penalty: NumericPenalty, oscillation: float | None) -> Estimate:
        rule, bias = self._unbiased(self.dynamics.discount), 0.0
        if rule is None:
            if (bound := penalty.bound(self.dynamics)) == math.inf:
                raise UnsupportedError(
                    "for a heavy tail, no bound is built on what late ruin adds to a penalty that "
                    "grows; give discount= or horizon="
                )
            rule, bias = self.rule, max(bound, abs(oscillation or 0)) * self.rule.ruin_bias
        if self.start[0] >= 0:
            penalty.require_variance(self.dynamics)
        tally = self._run(partial(_penalty, penalty, oscillation), rule)
        return Estimate(float(tally.means[0]), float(tally.stderrs[0]), bias)

    def time_moment(self, order: int) -> Estimate:
        """A quotient of two means. Its error is by the delta method, and its bias by the bound of
        Hartley and Ross."""
        dynamics, rule = self.dynamics, self._unbiased(0.0)
        if rule is None:
            if dynamics.claims.lacks_moment(order + 1) and not dynamics.interest:
                return Estimate(math.inf, 0.0)
            raise UnsupportedError(
                "for a heavy tail, no bound is built on what late ruin adds to the time of ruin; "
                "give horizon="
            )
        is_endless = rule.ruin_is_certain and dynamics.slope != 0 and self.start[0] >= 0
        if is_endless and dynamics.lowest.model.loading == 0:
            return Estimate(math.inf, 0.0)
        tally = self._run(partial(_time_powers, order), rule)
        power, chance, joint, share = tally.means
        if (ruined := round(share * self.paths)) < min(_FEWEST_RUINED, self.paths):
            raise PrecisionError(
                f"{ruined} of the paths end in ruin, too few for a moment of its time; raise paths="
            )
        value, (spread, doubt, *_) = power / chance, tally.stderrs
        shared = (joint - power * chance) / (self.paths - 1)
        stderr = math.sqrt(max(spread**2 - 2 * value * shared + (value * doubt) ** 2, 0)) / chance
        return Estimate(float(value), float(stderr), float(stderr * doubt / chance))

    def dividend_moment(self, order: int) -> Estimate:
        """A stopped path would still pay at most its income, and with bands what it holds."""
        rest, dynamics = self.rule.money_bias, self.dynamics
        if dynamics.bands:
            rest += dynamics.bands[-1][0] * math.exp(-dynamics.discount * self.rule.horizon)
        tally = self._run(partial(_dividend_powers, order, rest), self.rule)
        return Estimate(float(tally.means[0]), float(tally.stderrs[0]), float(tally.means[1]))
