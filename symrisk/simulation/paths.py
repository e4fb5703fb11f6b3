"""Many paths at once, claim by claim."""

from itertools import count
from typing import NamedTuple

import numpy as np

from symrisk import limits
from symrisk.laws.base import ClaimLaw
from symrisk.precision.doubles import Array
from symrisk.precision.progress import Progress
from symrisk.simulation.dynamics import Dynamics
from symrisk.simulation.estimate import Tally
from symrisk.simulation.stopping import Stopping

RUINED, DISCOUNTED_RUIN, DEFICIT, DIVIDENDS = range(4)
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


def run_chunk(
    dynamics: Dynamics, rule: Stopping, x: float, b: float, size: int, seed: np.random.SeedSequence
) -> Tally:
    """The four outcomes named above, over ``size`` paths.

    Nothing is discretised: between claims the surplus and its dividends have closed forms, and
    with a volatility the exact chance that a Brownian bridge touches 0 decides on ruin. The only
    bias is that of the stopping rule.
    """
    generator = np.random.default_rng(seed)
    draws, outcomes = _Draws(dynamics.claims, generator), np.zeros((4, size))
    slope, discount = dynamics.slope, dynamics.discount
    alive, now, surplus = np.arange(size), np.zeros(size), np.full(size, x)
    if slope is not None and not dynamics.bands and x > b:
        outcomes[DIVIDENDS], surplus[:] = x - b, b
    if x < 0:
        outcomes[:DIVIDENDS], alive = np.array([[1], [1], [-x]]), alive[:0]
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
            free, later = dynamics.grown(surplus, wait), now + wait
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
            surplus, now = free, later
            claims = draws.take(alive.size)
            surplus -= claims if rule.deadline == np.inf else claims * in_time
            ruined = surplus < 0
            if dynamics.volatility:
                ruined |= dipped
                surplus[dipped] = 0
            done = ruined | ((surplus >= rule.level) & (now >= rule.horizon))
            if rule.deadline < np.inf:
                done |= ~in_time
            if done.any():
                lost = np.flatnonzero(ruined)
                factor = np.exp(-discount * now[lost])
                deficit = -surplus[lost] * factor
                outcomes[:DIVIDENDS, alive[lost]] = np.ones(lost.size), factor, deficit
                going = ~done
                alive, now, surplus = alive[going], now[going], surplus[going]
            if not step % 256:
                progress.update()
    return Tally.of(outcomes)


class SamplePath(NamedTuple):
    """The corners of one path, to be joined by straight lines; each claim gives two.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> (path,) = sr.simulate(model, x=3, paths=100, seed=1).sample_paths(1, horizon=10)
    >>> float(path.times[0]), float(path.surplus[0])
    (0.0, 3.0)
    """

    times: Array
    surplus: Array
    ruined: bool


def sample_path(
    dynamics: Dynamics, x: float, b: float, horizon: float, generator: np.random.Generator
) -> SamplePath:
    draws, slope = _Draws(dynamics.claims, generator), dynamics.slope
    times, values = [0.0], [x]
    while times[-1] < horizon and values[-1] >= 0:
        now, start = times[-1], np.array(values[-1:])
        wait = min(float(dynamics.waited(1, generator)[0]), horizon - now)
        # With interest the path bends, so it gets points in between.
        marks = np.linspace(0, wait, 9 if dynamics.interest else 2)
        if slope is None:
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
    return SamplePath(np.array(times), np.array(values), values[-1] < 0)
