"""Many paths at once, claim by claim."""

from itertools import count
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from symrisk import limits
from symrisk.errors import LimitError
from symrisk.laws.base import ClaimLaw
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress
from symrisk.precision.summary import summarised
from symrisk.simulation.dynamics import Dynamics
from symrisk.simulation.estimate import Tally
from symrisk.simulation.stopping import Stopping

RUINED, DISCOUNTED_RUIN, DEFICIT, DIVIDENDS, NET = range(5)
_TIME, _BEFORE, _AFTER, _CREPT, _ROUNDS = range(4, 9)
_WATCHED_STEPS, _LONGEST_MEAN_PATH = 1024, 100_000
_DRAWS = 2**14
_PATH_LENGTH = "without horizon=, the claims of a path"


class _Draws:
    """Claims drawn in blocks, so that the last few paths do not pay a law's set-up each time."""

    def __init__(self, claims: ClaimLaw, generator: np.random.Generator) -> None:
        self._claims, self._generator, self._stock = claims, generator, np.zeros(0)

    def take(self, size: int) -> Array:
        if len(self._stock) < size:
            self._stock = self._claims.sample(max(size, _DRAWS), seed=self._generator)
        taken, self._stock = self._stock[:size], self._stock[size:]
        return taken


class Ends(NamedTuple):
    """How each path ended. All but the dividends are 0 for one that was not ruined."""

    weight: Array
    """For how many paths its ruin counts."""
    worth: Array
    """That weight, discounted."""
    time: Array
    before: Array
    deficit: Array
    has_crept: NDArray[np.bool_]
    dividends: Array


def run_chunk(
    dynamics: Dynamics, rule: Stopping, x: float, b: float, size: int, seed: np.random.SeedSequence
) -> Tally:
    """The five outcomes named above, over ``size`` paths. Injections count as deficits."""
    outcomes = _walk(dynamics, rule, x, b, seed, np.zeros((NET + 1, size)))
    outcomes[NET] = outcomes[DIVIDENDS] - (dynamics.cost or 1) * outcomes[DEFICIT]
    return Tally.of(outcomes)


def path_ends(
    dynamics: Dynamics, rule: Stopping, x: float, b: float, size: int, seed: np.random.SeedSequence
) -> Ends:
    rows = _walk(dynamics, rule, x, b, seed, np.zeros((_ROUNDS + 1, size)))
    weight, worth = rows[[RUINED, DISCOUNTED_RUIN]] * 2 ** rows[_ROUNDS]
    deficit = rows[_AFTER] if x >= 0 else -x * weight
    return Ends(
        weight, worth, rows[_TIME], rows[_BEFORE], deficit, rows[_CREPT] > 0, rows[DIVIDENDS]
    )


def _hitting_shares(start: Array, end: Array, spread: Array, dice: np.random.Generator) -> Array:
    """Of its time, until a Brownian bridge that touches 0 first does. The time before that,
    divided by the time after, has an inverse Gaussian law."""
    shares, above = np.zeros(start.size), start > 0
    start, end, spread = start[above], abs(end[above]), spread[above]
    odds = dice.wald(start / np.maximum(end, 1e-6 * np.sqrt(spread)), start**2 / spread)
    shares[above] = odds / (1 + odds)
    return shares


def _require_ending(before: int, after: int) -> None:
    """Of the numbers of paths at the two ends of the watched steps."""
    if after * _WATCHED_STEPS > _LONGEST_MEAN_PATH * (before - after + 3):
        raise LimitError(
            f"ruin takes more than about {_LONGEST_MEAN_PATH:,} claims here, too many to wait for "
            "on each path"
        )


def _walk(
    dynamics: Dynamics,
    rule: Stopping,
    x: float,
    b: float,
    seed: np.random.SeedSequence,
    outcomes: Array,
) -> Array:
    """Fills a column of outcomes for each path; the details of ruin only if they have rows.

    Nothing is discretised: between claims the surplus and its dividends have closed forms, and
    with a volatility the exact chance that a Brownian bridge touches 0 decides on ruin. The only
    bias is that of the stopping rule.
    """
    generator = np.random.default_rng(seed)
    # A stream of its own, so that asking for more leaves the waits and the claims as they are.
    dice = np.random.default_rng(
        np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, 0))
    )
    draws, size, has_details = (
        _Draws(dynamics.claims, generator),
        outcomes.shape[1],
        len(outcomes) > NET + 1,
    )
    slope, discount = dynamics.slope, dynamics.discount
    alive, now, surplus = np.arange(size), np.zeros(size), np.full(size, x)
    if slope is not None and not dynamics.bands and x > b:
        outcomes[DIVIDENDS], surplus[:] = x - b, b
    if x < 0 and dynamics.cost is not None:
        outcomes[DEFICIT], surplus[:] = -x, 0
    elif x < 0:
        outcomes[:DIVIDENDS], alive = np.array([[1], [1], [-x]]), alive[:0]
    # A surplus that drifts up can keep a barrier's paths alive for ages.
    may_linger = has_details and slope == 0 and rule.level == rule.deadline == np.inf
    watched = size
    with Progress("simulating") as progress:
        for step in count(1):
            if not alive.size:
                break
            limits.require_within(step, limits.CLAIMS_PER_PATH, _PATH_LENGTH)
            wait = dynamics.waited(alive.size, generator)
            if rule.deadline < np.inf:
                in_time = now + wait < rule.deadline
                wait = np.minimum(wait, rule.deadline - now)
            if dynamics.bands:
                level = dynamics.band_level(surplus)
                lump = np.maximum(surplus - level, 0)
                outcomes[DIVIDENDS, alive] += lump * np.exp(-discount * now)
                surplus = np.minimum(surplus, level)
            later = now + wait
            if dynamics.rate is None:
                free = dynamics.grown(surplus, wait)
            else:
                free, span = dynamics.refracted(surplus, b, wait)
                if discount:
                    span = (
                        np.exp(-discount * (later - span)) * -np.expm1(-discount * span) / discount
                    )
                outcomes[DIVIDENDS][alive] += span * (dynamics.premium - dynamics.lowest.premium)
            if slope is not None:
                top = level if dynamics.bands else b + slope * later
                if discount:
                    hit = np.flatnonzero(free > top)
                    start, span = now[hit], wait[hit]
                    barrier = level[hit] if dynamics.bands else b + slope * start
                    meeting = dynamics.meeting(surplus[hit], barrier)
                    paid = dynamics.paid(barrier, meeting, span)
                    outcomes[DIVIDENDS][alive[hit]] += paid * np.exp(-discount * start)
                np.minimum(free, top, out=free)
            if dynamics.volatility:
                spread = dynamics.volatility**2 * wait
                free += np.sqrt(spread) * generator.standard_normal(alive.size)
                # A Brownian bridge dips below 0 with the chance exp(-2 * start * end / spread).
                dipped = 2 * surplus * free <= spread * generator.standard_exponential(alive.size)
                if discount or has_details:
                    hit = np.flatnonzero(dipped)
                    shares = _hitting_shares(surplus[hit], free[hit], spread[hit], dice)
                    later[hit] = now[hit] + shares * wait[hit]
                free[dipped] = 0
            before, surplus, now = free.copy() if has_details else free, free, later
            claims = draws.take(alive.size)
            surplus -= claims if rule.deadline == np.inf else claims * in_time
            ruined = surplus < 0
            if dynamics.volatility:
                ruined |= dipped
                surplus[dipped] = 0
            if dynamics.cost is not None:
                low = np.flatnonzero(ruined)
                outcomes[DEFICIT][alive[low]] -= surplus[low] * np.exp(-discount * now[low])
                surplus[low], ruined[low] = 0, False
            if rule.roulette is None:
                done = ruined | ((surplus >= rule.level) & (now >= rule.horizon))
            else:
                rounds, (higher, longer) = outcomes[_ROUNDS][alive], rule.roulette
                done = (surplus >= rule.level + rounds * higher) & ~ruined
                done &= now >= rule.horizon + rounds * longer
                stopped = np.flatnonzero(done)
                spared = stopped[dice.random(stopped.size) < 0.5]
                outcomes[_ROUNDS][alive[spared]] += 1
                done[spared] = False
                done |= ruined
            if rule.deadline < np.inf:
                done |= ~in_time
            if done.any():
                lost = np.flatnonzero(ruined)
                factor = np.exp(-discount * now[lost])
                deficit = -surplus[lost] * factor
                outcomes[:DIVIDENDS, alive[lost]] = np.ones(lost.size), factor, deficit
                if has_details:
                    crept = dipped[lost] if dynamics.volatility else np.zeros(lost.size)
                    details = now[lost], before[lost], -surplus[lost], crept
                    outcomes[_TIME:_ROUNDS, alive[lost]] = details
                going = ~done
                alive, now, surplus = alive[going], now[going], surplus[going]
            if not step % 256:
                progress.update()
            if may_linger and not step % _WATCHED_STEPS and not dynamics.model.ruin_is_certain:
                _require_ending(watched, alive.size)
                watched = alive.size
    return outcomes


@summarised
class SamplePath(NamedTuple):
    """The corners of one path, to be joined by straight lines; each claim gives two, and
    an injection a third.

    Args:
        times: The times of the corners.
        surplus: The surplus at each.
        ruined: Whether the path ends in ruin.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> (path,) = sr.simulate(model, x=3, paths=100, seed=1).sample_paths(1, horizon=10)
    >>> float(path.times[0]), float(path.surplus[0])
    (0.0, 3.0)
    """

    times: Array
    surplus: Array
    ruined: bool

    def _line_(self) -> str:
        start, end = (f"{self.surplus[i]:.6g} at the time {self.times[i]:.6g}" for i in (0, -1))
        return f"path from {start} to {end}, {'ruined' if self.ruined else 'not ruined'}"


def sample_path(
    dynamics: Dynamics, x: float, b: float, horizon: float, generator: np.random.Generator
) -> SamplePath:
    draws, slope = _Draws(dynamics.claims, generator), dynamics.slope
    times, values = [0.0], [x]
    while times[-1] < horizon and (values[-1] >= 0 or dynamics.cost is not None):
        if values[-1] < 0:
            times.append(times[-1])
            values.append(0.0)
        now, start = times[-1], np.array(values[-1:])
        wait = min(float(dynamics.waited(1, generator)[0]), horizon - now)
        # With interest the path bends, so it gets points in between.
        marks = np.linspace(0, wait, 9 if dynamics.interest else 2)
        if dynamics.rate is not None:
            marks = np.unique([*marks, np.clip(dynamics.meeting(start, np.array(b))[0], 0, wait)])
            heights = dynamics.refracted(start, b, marks)[0]
        elif slope is None:
            heights = dynamics.grown(start, marks)
        else:
            barrier = dynamics.band_level(start) if dynamics.bands else np.array([b + slope * now])
            start = np.minimum(start, barrier)
            marks = np.unique([*marks, min(wait, dynamics.meeting(start, barrier)[0])])
            heights = np.minimum(dynamics.grown(start, marks), barrier + slope * marks)
        first = int(heights[0] == values[-1])
        times += np.minimum(now + marks[first:], horizon).tolist()
        values += heights[first:].tolist()
        if wait == horizon - now:
            times[-1] = horizon
        else:
            times.append(times[-1])
            values.append(values[-1] - float(draws.take(1)[0]))
    return SamplePath(np.array(times), np.array(values), values[-1] < 0 and dynamics.cost is None)
