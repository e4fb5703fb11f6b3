"""``simulate``: the surplus path by path, as an independent check on every formula."""

import math
from concurrent.futures import Executor
from dataclasses import replace
from functools import cached_property, partial

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.calls import explained_function
from symrisk.algebra.described import Sharing
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, nonnegative, positive, probability, whole_number
from symrisk.precision.summary import Summarised, Summary
from symrisk.simulation import paths as outcomes
from symrisk.simulation.arguments import Seed, entropy, real, stream
from symrisk.simulation.chunks import tallied
from symrisk.simulation.dynamics import Dynamics
from symrisk.simulation.estimate import HEADER, Estimate, Tally, cells
from symrisk.simulation.paths import SamplePath, run_chunk, sample_path
from symrisk.simulation.penalties import NumericPenalty
from symrisk.simulation.periods import PeriodDynamics, period_rule
from symrisk.simulation.replay import Replay
from symrisk.simulation.stopping import UNBOUNDED, Stopping, stopping_rule
from symrisk.surplus.periods import Periods

_HIGHEST_MOMENT, _MOST_SIZES = 20, 200


class Simulation(Sharing, Summarised):
    """The result of ``simulate``. Each quantity is an ``Estimate``.

    A path was stopped once it was above ``stopping_level`` and past ``horizon``. ``seed`` repeats
    the run. Nothing is kept of a path, so each method with an argument runs them again, on its
    ``executor`` if it is given one.

    Args:
        dynamics: The model and its dividend rule, as ``simulate`` passes them.
        rule: When a path stops.
        start: The capital and the level of the barrier.
        seed: The seed of all paths.
        tally: Their means and spreads.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> run = sr.simulate(sr.HorizontalBarrier(model, discount=1), x=0, b=0, seed=1)
    >>> round(run.dividends.value, 2), run.survival_probability.value
    (1.0, 0.0)
    """

    _shared = "barriers level_name settings"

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

    @property
    def _is_open(self) -> bool:
        """Whether a path may or may not be ruined."""
        can_be_ruined = self._rule.deadline > 0 and self._dynamics.cost is None
        return can_be_ruined and self._start[0] >= 0 and not self._rule.ruin_is_certain

    def _estimate(self, row: int, bias: float) -> Estimate:
        stderr = float(self._tally.stderrs[row])
        if not stderr and row <= outcomes.DISCOUNTED_RUIN and self._is_open:
            stderr = 1 / self.paths  # all paths agree: three of these make a 95 % bound
        return Estimate(float(self._tally.means[row]), stderr, bias)

    def _replay(self, executor: Executor | None) -> Replay:
        return Replay(self._dynamics, self._rule, self._start, self.seed, self.paths, executor)

    @property
    def ruin_probability(self) -> Estimate:
        """The share of ruined paths. Where theory says that ruin is certain, it is 1, with no
        error.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> round(sr.simulate(model, x=0, paths=5_000, seed=1).ruin_probability.value, 1)
        0.5
        """
        if self._rule.ruin_is_certain:
            return Estimate(1.0, 0.0)
        if self._rule.ruin_bias == 1:
            raise UnsupportedError(UNBOUNDED)
        return self._estimate(outcomes.RUINED, self._rule.ruin_bias)

    @property
    def survival_probability(self) -> Estimate:
        """The share of paths that are not ruined.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> round(sr.simulate(model, x=0, paths=5_000, seed=1).survival_probability.value, 1)
        0.5
        """
        ruin = self.ruin_probability
        return Estimate(1 - ruin.value, ruin.stderr, ruin.bias_bound)

    @property
    def dividends(self) -> Estimate:
        """Discounted, until ruin; 0 without a barrier or a threshold.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> barrier = sr.HorizontalBarrier(model, discount=1)
        >>> round(sr.simulate(barrier, b=0, paths=5_000, seed=1).dividends.value, 1)
        1.0
        """
        if not self._dynamics.has_dividends:
            return Estimate(0.0, 0.0)
        if not self._dynamics.discount and self._dynamics.rate is None:
            raise ParameterError("dividends need a positive discount, got 0; give the barrier one")
        if not self._dynamics.discount and self._is_open and self._rule.deadline == math.inf:
            return Estimate(math.inf, 0.0)  # a path that survives pays for ever
        return self._estimate(outcomes.DIVIDENDS, self._rule.money_bias)

    @property
    def _shortfalls(self) -> Estimate:
        goes_on = self._start[0] >= 0 or self._dynamics.cost is not None
        if goes_on and self._rule.deadline > 0 and self._dynamics.mean_claim == math.inf:
            return Estimate(math.inf, 0.0)
        return self._estimate(outcomes.DEFICIT, self._rule.deficit_bias)

    @property
    def deficit(self) -> Estimate:
        """Discounted, and 0 on paths that survive. It is infinite for claims of infinite mean.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> round(sr.simulate(model, x=0, paths=5_000, seed=1).deficit.value, 1)
        0.5
        """
        return self._shortfalls if self._dynamics.cost is None else Estimate(0.0, 0.0)

    @property
    def injections(self) -> Estimate:
        """The discounted capital that ``CapitalInjections`` brings in; 0 for other strategies.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> rescue = sr.CapitalInjections(model, discount=1)
        >>> round(sr.simulate(rescue, b=0, paths=5_000, seed=1).injections.value, 1)
        1.0
        """
        return Estimate(0.0, 0.0) if self._dynamics.cost is None else self._shortfalls

    @property
    def net_dividends(self) -> Estimate:
        """The dividends less the deficit, or less the cost of the injections.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> barrier = sr.HorizontalBarrier(model, discount=1)
        >>> round(sr.simulate(barrier, b=0, paths=5_000, seed=1).net_dividends.value, 1)
        0.5
        """
        gain, loss = self.dividends, self._shortfalls
        if math.inf in (gain.value, loss.value):
            return Estimate(gain.value - loss.value, 0.0)
        bias = max(gain.bias_bound, (self._dynamics.cost or 1) * loss.bias_bound)
        return self._estimate(outcomes.NET, bias)

    @property
    def ruin_time_transform(self) -> Estimate:
        """The mean discount factor at ruin.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> round(sr.simulate(model, discount=1, paths=5_000, seed=1).ruin_time_transform.value, 1)
        0.3
        """
        rule, discount = self._rule, self._dynamics.discount
        late = math.exp(-discount * rule.horizon) if discount else float(rule.ruin_bias)
        bias = late if rule.ruin_is_certain or rule.ruin_bias == 1 else rule.ruin_bias
        return self._estimate(outcomes.DISCOUNTED_RUIN, bias)

    @cached_property
    def mean_ruin_time(self) -> Estimate:
        """E[T], which is infinite unless ruin is certain, as it is under a horizontal barrier.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> barrier = sr.HorizontalBarrier(model, discount=1)
        >>> round(sr.simulate(barrier, b=0, paths=5_000, seed=1).mean_ruin_time.value, 1)
        1.0
        """
        if self._rule.deadline < math.inf:
            raise ParameterError(
                "the mean time of ruin does not go with horizon=; ruin_time_moment(1) is its mean "
                "on the paths that are ruined by then"
            )
        creeps_at_once = self._dynamics.volatility and not self._start[0]
        if (self._is_open and not creeps_at_once) or self._dynamics.cost is not None:
            return Estimate(math.inf, 0.0)
        return self.ruin_time_moment(1)

    def ruin_time_moment(self, k: int = 1, *, executor: Executor | None = None) -> Estimate:
        """E[T**k], given that ruin comes, at the time T. Nothing is discounted.

        Args:
            k: The order, from 1 to 20.
            executor: A ``concurrent.futures.Executor`` to share the second run of the paths.

        Returns:
            An ``Estimate``.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> round(sr.simulate(model, x=0, paths=20_000, seed=1).ruin_time_moment(1).value, 1)
        1.0
        """
        if self._dynamics.cost is not None:
            raise ParameterError("with capital injections there is no ruin, and no time of it")
        return self._replay(executor).time_moment(_order(k))

    def dividend_moment(self, k: int = 1, *, executor: Executor | None = None) -> Estimate:
        """E[D**k], for the discounted dividends D of a path.

        Args:
            k: The order, from 1 to 20.
            executor: A ``concurrent.futures.Executor`` to share the second run of the paths.

        Returns:
            An ``Estimate``.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> run = sr.simulate(sr.HorizontalBarrier(model, discount=1), x=0, b=0, seed=1)
        >>> round(run.dividend_moment(2).value, 1)
        1.3
        """
        order, mean = _order(k), self.dividends
        if order == 1 or mean.value == math.inf or not self._dynamics.has_dividends:
            return mean
        return self._replay(executor).dividend_moment(order)

    def _tail(self, sizes: object, name: str, executor: Executor | None) -> Estimate:
        given = np.asarray(sizes, dtype=object)
        limits.require_within(given.size, _MOST_SIZES, f"the number of values of {name}")
        points = np.array([real(size, name, nonnegative) for size in given.ravel()])
        tally = self._replay(executor).tails(name == "y", points)
        # Where no path counts, three times this is a 95 % bound.
        unseen = (self._start[0] >= 0 and self._dynamics.cost is None) / self.paths
        stderrs = np.where(tally.means > 0, tally.stderrs, unseen)
        value, stderr = (
            a.reshape(given.shape) if given.ndim else float(a[0]) for a in (tally.means, stderrs)
        )
        return Estimate(value, stderr, self.ruin_time_transform.bias_bound)

    def deficit_tail(self, y: object, *, executor: Executor | None = None) -> Estimate:
        """E[exp(-discount*T); deficit > y], for one y or a sequence.

        Args:
            y: A size of the deficit, or a sequence of them.
            executor: A ``concurrent.futures.Executor`` to share the second run of the paths.

        Returns:
            An ``Estimate``, which for a sequence holds arrays.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.simulate(model, x=0, paths=20_000, seed=1).deficit_tail([0, 1]).value.round(1)
        array([0.5, 0.2])
        """
        return self._tail(y, "y", executor)

    def surplus_tail(self, x: object, *, executor: Executor | None = None) -> Estimate:
        """E[exp(-discount*T); surplus just before ruin > x], for one x or a sequence.

        Args:
            x: A size of the surplus, or a sequence of them.
            executor: A ``concurrent.futures.Executor`` to share the second run of the paths.

        Returns:
            An ``Estimate``, which for a sequence holds arrays.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> round(sr.simulate(model, x=0, paths=20_000, seed=1).surplus_tail(1).value, 1)
        0.2
        """
        return self._tail(x, "x", executor)

    def gerber_shiu(
        self, *, penalty: object = 1, oscillation: Number = None, executor: Executor | None = None
    ) -> Estimate:
        """E[exp(-discount*T) * penalty], counting 0 on paths that survive.

        Args:
            penalty: As for a model's ``gerber_shiu``, but it may be any formula in SymPy.
            oscillation: With a volatility, what is charged instead where the surplus creeps to 0.
            executor: A ``concurrent.futures.Executor`` to share the second run of the paths.

        Returns:
            An ``Estimate``.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> run = sr.simulate(model, x=0, paths=20_000, seed=1)
        >>> round(run.gerber_shiu(penalty=lambda x, y: x * y).value, 1)
        0.5
        """
        if oscillation is not None and not self._dynamics.volatility:
            raise ParameterError("oscillation= is for ruin by a volatility, and there is none")
        charge = None if oscillation is None else real(oscillation, "oscillation")
        numeric = NumericPenalty.read(penalty)
        if self._dynamics.cost is not None:
            return Estimate(0.0, 0.0)
        return self._replay(executor).penalty(numeric, charge)

    def sample_paths(self, count: int = 10, *, horizon: Number = None) -> list[SamplePath]:
        """Further paths of the same seed, each up to ruin or the horizon.

        Args:
            count: How many.
            horizon: The time at which they end; by default 50 mean waits.

        Returns:
            A list of ``SamplePath``.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> len(sr.simulate(model, paths=100, seed=1).sample_paths(3))
        3
        """
        if self._dynamics.volatility:
            raise UnsupportedError("sample paths are built for volatility=0 only")
        intensity = self._dynamics.intensity
        end = 50 / intensity if horizon is None else real(horizon, "horizon", positive)
        count = whole_number(count, "count", 0)
        claims = int(count * (1 + end * intensity))
        limits.require_within(claims, limits.CLAIMS_PER_PATH, "the number of claims to draw")
        generators = (np.random.default_rng(stream(self.seed, 1, i)) for i in range(count))
        return [sample_path(self._dynamics, *self._start, end, each) for each in generators]

    @property
    def level_name(self) -> str:
        return "barrier" if self._dynamics.rate is None else "threshold"

    def barriers(self, times: Array) -> list[Array]:
        """The height of the barrier or threshold at these times, or of each band's lower end."""
        dynamics = self._dynamics
        starts = [low for low, _ in dynamics.bands] or [self._start[1]] * dynamics.has_dividends
        return [b + (dynamics.slope or 0.0) * times for b in starts]

    @property
    def settings(self) -> dict[str, object]:
        """What was simulated, by name."""
        dynamics, (x, b) = self._dynamics, self._start
        given = {
            "slope": dynamics.slope,
            "dividend rate": dynamics.rate and float(dynamics.rate),
            "cost of injections": dynamics.cost,
            "discount": dynamics.discount,
        }
        found: dict[str, object] = {"model": dynamics.model, "capital": x}
        if dynamics.bands:
            found["bands"] = len(dynamics.bands)
        elif dynamics.has_dividends:
            found[self.level_name] = b
        found |= {name: value for name, value in given.items() if value}
        return found | ({"horizon": self._rule.deadline} if self._rule.deadline < math.inf else {})

    def _estimates(self, probability: str) -> dict[str, Estimate]:
        """Those that need no second run."""
        dynamics = self._dynamics
        names = [probability] * (self._rule.ruin_bias != 1)
        names += ["dividends"] * bool(dynamics.has_dividends and dynamics.discount) + ["deficit"]
        if dynamics.cost is not None:
            names = ["dividends", "injections", "net_dividends"]
        return {name.replace("_", " "): getattr(self, name) for name in names}

    def _line_(self) -> str:
        model, *numbers = self.settings.items()
        settings = (f"{name} {value:.15g}" for name, value in numbers)
        return ", ".join([f"Simulation of {model[1]}", *settings])

    def _summary_(self) -> Summary:
        rows = ([name, *cells(each)] for name, each in self._estimates("ruin_probability").items())
        level, time = self.stopping_level, self._rule.horizon
        ends = [f"above {level:.4g}"] * (level > 0) + [f"past the time {time:.4g}"] * (time > 0)
        is_stopped = ends and level < math.inf and time < self._rule.deadline
        stop = f"; a path stops once it is {' and '.join(ends)}" if is_stopped else ""
        run = f"{self.paths:,} paths, seed {self.seed}{stop}"
        return Summary(self._line_(), [["quantity", *HEADER], *rows], run)

    def __repr__(self) -> str:
        first = "survival_probability" if self._dynamics.has_dividends else "ruin_probability"
        lines = [f"{name}: {each}" for name, each in self._estimates(first).items()]
        horizon = f", horizon {self.horizon:.4g}" * bool(self.horizon)
        stop = f"stopping level {self.stopping_level:.4g}{horizon}"
        return "\n".join([*lines, f"{self.paths:,} paths, seed {self.seed}, {stop}"])


def _order(k: int) -> int:
    order = whole_number(k, "k", 1)
    limits.require_within(order, _HIGHEST_MOMENT, "the order of a simulated moment")
    return order


@explained_function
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
    """Simulate a surplus model, or a dividend strategy, path by path.

    Args:
        target: A model, a barrier, a ``Threshold``, ``CapitalInjections``, or the result of
            ``optimal_strategy``.
        x: The initial capital.
        b: The level of a barrier or threshold at the start. For injections it may be ``sympy.oo``;
            an optimal strategy takes none.
        paths: The number of paths.
        seed: A whole number that repeats a run; by default a fresh one.
        discount: For a plain model's penalties; a strategy has its own.
        horizon: Only what happens up to this time counts.
        tolerance: Paths stop where a bound shows that going on changes a probability by less than
            this; by default a hundredth of ``1/sqrt(paths)``.
        executor: A ``concurrent.futures.Executor`` to share the work. The result depends on the
            seed alone.

    Returns:
        A ``Simulation``, whose quantities have standard errors.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> round(sr.simulate(model, x=0, seed=1).survival_probability.value, 2)
    0.5
    """
    dynamics = Dynamics.of(target, None if discount is None else nonnegative(discount, "discount"))
    needs_level = dynamics.has_dividends and not dynamics.bands
    if needs_level and b is None:
        raise ParameterError("a barrier or a threshold needs b=, its level at the start")
    if not needs_level and b is not None:
        raise ParameterError(f"b={shown(b)} is for barriers only")
    if (
        dynamics.cost is not None
        and isinstance(b, float | sympy.Expr)
        and b in (math.inf, sympy.oo)
    ):
        dynamics, b = replace(dynamics, slope=None), None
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
    total = tallied(partial(run_chunk, dynamics, rule, *start), count, root, executor)
    return Simulation(dynamics, rule, start, root, total)
