"""``simulate``: the surplus path by path, as an independent check on every formula."""

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from functools import partial

import numpy as np

from symrisk import limits
from symrisk.algebra.described import Sharing
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, nonnegative, positive, probability, whole_number
from symrisk.precision.progress import Progress
from symrisk.simulation import paths as outcomes
from symrisk.simulation.arguments import Seed, entropy, real, stream
from symrisk.simulation.dynamics import Dynamics
from symrisk.simulation.estimate import Estimate, Tally
from symrisk.simulation.paths import SamplePath, run_chunk, sample_path
from symrisk.simulation.periods import PeriodDynamics, period_rule
from symrisk.simulation.stopping import UNBOUNDED, Stopping, stopping_rule
from symrisk.surplus.periods import Periods

_CHUNK = 2**15
_MOST_PENDING = 256


class Simulation(Sharing):
    """The result of ``simulate``. Each quantity is an ``Estimate``.

    A path was stopped once it was above ``stopping_level`` and past ``horizon``. ``seed`` repeats
    the run.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> run = sr.simulate(sr.HorizontalBarrier(model, discount=1), x=0, b=0, seed=1)
    >>> round(run.dividends.value, 2), run.survival_probability.value
    (1.0, 0.0)
    """

    _shared = "barriers"

    def __init__(
        self,
        dynamics: Dynamics,
        rule: Stopping,
        start: tuple[float, float],
        seed: int,
        tally: Tally,
    ) -> None:
        self._dynamics, self._rule, self._start, self._tally = dynamics, rule, start, tally
        self.seed, self.paths = seed, tally.size
        self.stopping_level, self.horizon = max(rule.level, 0.0), min(rule.horizon, rule.deadline)

    def _estimate(self, row: int, bias: float) -> Estimate:
        stderr = float(self._tally.stderrs[row])
        is_open = self._start[0] >= 0 and self._rule.deadline > 0 and not self._rule.ruin_is_certain
        if not stderr and row <= outcomes.DISCOUNTED_RUIN and is_open:
            stderr = 1 / self.paths  # all paths agree: three of these make a 95 % bound
        return Estimate(float(self._tally.means[row]), stderr, bias)

    @property
    def ruin_probability(self) -> Estimate:
        """Where theory says that ruin is certain, this is 1 and has no error."""
        if self._rule.ruin_is_certain:
            return Estimate(1.0, 0.0)
        if self._rule.ruin_bias == 1:
            raise UnsupportedError(UNBOUNDED)
        return self._estimate(outcomes.RUINED, self._rule.ruin_bias)

    @property
    def survival_probability(self) -> Estimate:
        ruin = self.ruin_probability
        return Estimate(1 - ruin.value, ruin.stderr, ruin.bias_bound)

    @property
    def dividends(self) -> Estimate:
        """Discounted, until ruin; 0 without a barrier."""
        if self._dynamics.slope is None:
            return Estimate(0.0, 0.0)
        if not self._dynamics.discount:
            raise ParameterError("dividends need a positive discount, got 0; give the barrier one")
        return self._estimate(outcomes.DIVIDENDS, self._rule.money_bias)

    @property
    def deficit(self) -> Estimate:
        """Discounted, and 0 on paths that survive. It is infinite for claims of infinite mean."""
        can_be_ruined = self._start[0] >= 0 and self._rule.deadline > 0
        if can_be_ruined and self._dynamics.mean_claim == math.inf:
            return Estimate(math.inf, 0.0)
        return self._estimate(outcomes.DEFICIT, self._rule.deficit_bias)

    @property
    def ruin_time_transform(self) -> Estimate:
        """The mean discount factor at ruin."""
        rule, discount = self._rule, self._dynamics.discount
        late = math.exp(-discount * rule.horizon) if discount else 0.0
        bias = late if rule.ruin_is_certain or rule.ruin_bias == 1 else rule.ruin_bias
        return self._estimate(outcomes.DISCOUNTED_RUIN, bias)

    def sample_paths(self, count: int = 10, *, horizon: Number = None) -> list[SamplePath]:
        """Further paths of the same seed, up to ruin or ``horizon``: by default 50 mean waits."""
        if self._dynamics.volatility:
            raise UnsupportedError("sample paths are built for volatility=0 only")
        intensity = self._dynamics.intensity
        end = 50 / intensity if horizon is None else real(horizon, "horizon", positive)
        count = whole_number(count, "count", 0)
        claims = int(count * (1 + end * intensity))
        limits.require_within(claims, limits.CLAIMS_PER_PATH, "the number of claims to draw")
        generators = (np.random.default_rng(stream(self.seed, 1, i)) for i in range(count))
        return [sample_path(self._dynamics, *self._start, end, each) for each in generators]

    def barriers(self, times: Array) -> list[Array]:
        """The height of the barrier at these times, or that of each band's lower end."""
        slope, starts = self._dynamics.slope, [low for low, _ in self._dynamics.bands]
        return [] if slope is None else [b + slope * times for b in starts or [self._start[1]]]

    def __repr__(self) -> str:
        names = ["survival_probability", "deficit"]
        if self._dynamics.slope is not None and self._dynamics.discount:
            names.insert(1, "dividends")
        names = names[self._rule.ruin_bias == 1 :]
        lines = [f"{name.replace('_', ' ')}: {getattr(self, name)}" for name in names]
        stop = f"stopping level {self.stopping_level:.4g}, horizon {self.horizon:.4g}"
        return "\n".join([*lines, f"{self.paths:,} paths, seed {self.seed}, {stop}"])


def _in_order(jobs: Iterator[Callable[[], Tally]], executor: Executor | None) -> Iterator[Tally]:
    """Only so many jobs are out at a time, so memory does not grow with their number."""
    if executor is None:
        yield from (job() for job in jobs)
        return
    pending: deque[Future[Tally]] = deque()
    try:
        for job in jobs:
            pending.append(executor.submit(job))
            if len(pending) >= _MOST_PENDING:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for future in pending:
            future.cancel()


def simulate(
    target: object,
    *,
    x: Number = 0,
    b: Number = None,
    paths: int = 100_000,
    seed: Seed = None,
    discount: Number = None,
    horizon: Number = None,
    tolerance: Number = None,
    executor: Executor | None = None,
) -> Simulation:
    """Simulate a surplus model, a barrier that starts at ``b``, or a strategy, from the capital x.

    Paths stop where a bound shows that going on changes a probability by less than ``tolerance``,
    by default a hundredth of ``1/sqrt(paths)``. With ``horizon``, only what happens up to that
    time counts. ``discount`` is for a plain model's deficit. Any ``concurrent.futures.Executor``
    may share the work; the result depends on the seed alone.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> round(sr.simulate(model, x=0, seed=1).survival_probability.value, 2)
    0.5
    """
    dynamics = Dynamics.of(target, None if discount is None else nonnegative(discount, "discount"))
    needs_level = dynamics.slope is not None and not dynamics.bands
    if needs_level and b is None:
        raise ParameterError("a barrier needs b=, its level at the start")
    if not needs_level and b is not None:
        raise ParameterError(f"b={shown(b)} is for barriers only")
    if executor is not None and not hasattr(executor, "submit"):
        raise ParameterError(
            f"executor must be a concurrent.futures.Executor, got {shown(executor)}"
        )
    start = real(x, "x"), 0.0 if b is None else real(b, "b", nonnegative)
    count, root = whole_number(paths, "paths", 2), entropy(seed)
    limits.require_within(count, limits.PATHS, "paths")
    allowed = 0.01 / math.sqrt(count)
    if tolerance is not None:
        allowed = real(tolerance, "tolerance", partial(probability, zero=False, one=False))
        if allowed < 1e-100:
            raise ParameterError(f"tolerance must be at least 1e-100, got {shown(tolerance)}")
    deadline = None if horizon is None else real(horizon, "horizon", nonnegative)
    if isinstance(target, Periods):
        dynamics = PeriodDynamics.like(dynamics)
        rule = period_rule(dynamics, allowed, deadline)
    else:
        rule = stopping_rule(dynamics, start[1], allowed, deadline)
    sizes = enumerate(min(_CHUNK, count - done) for done in range(0, count, _CHUNK))
    jobs = (partial(run_chunk, dynamics, rule, *start, n, stream(root, 0, i)) for i, n in sizes)
    total = None
    with Progress("simulating paths", count) as progress:
        for tally in _in_order(jobs, executor):
            total = tally if total is None else total + tally
            progress.update(total.size)
    assert total is not None
    return Simulation(dynamics, rule, start, root, total)
