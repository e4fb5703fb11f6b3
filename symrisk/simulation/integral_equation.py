"""``solve_integral_equation``: dividends as the fixed point of a contraction."""

import math
from dataclasses import dataclass
from functools import partial

import numpy as np
import sympy

from symrisk import limits
from symrisk.aggregate.base import Numbers
from symrisk.aggregate.request import one_of
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.calls import explained_function
from symrisk.dividends.horizontal.barrier import HorizontalBarrier
from symrisk.dividends.linear.barrier import LinearBarrier, integral_operator
from symrisk.dividends.linear.quantities import ignoring_ruin_root
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.frames import items_of
from symrisk.laws.checks import Reader
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, nonnegative, whole_number
from symrisk.precision.progress import Progress
from symrisk.results.derivation import Derivation, Step
from symrisk.simulation import solvers
from symrisk.simulation.arguments import Seed, entropy, real, stream
from symrisk.simulation.dynamics import Dynamics
from symrisk.simulation.estimate import Estimate, Tally
from symrisk.simulation.fixed_point import Operator
from symrisk.surplus.process import Surplus

_SAMPLES = {"recursion": 10_000, "double_recursion": 1_000, "grid": 1_000}
_RUNS = 10
_DEPTH_TOLERANCE = 1e-4


@dataclass(frozen=True, repr=False)
class FixedPoint(Estimate):
    """An ``Estimate`` of the dividends, with the ``derivation`` that shows the operator.

    Args:
        value: The estimate.
        stderr: Its standard error.
        bias_bound: Bounds what stopping the iteration leaves out.
        derivation: The steps to the operator.
        seed: With which to repeat it.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> barrier = sr.LinearBarrier(model, slope=1, discount=1)
    >>> sr.solve_integral_equation(barrier, x=0, b=1, seed=1).derivation[0].title
    'Integral operator'
    """

    derivation: Derivation = None  # type: ignore[assignment]
    seed: int = 0


def _points(values: Numbers, name: str, read: Reader) -> Array:
    """An array keeps its own type, in which a float32 has its short digits."""
    array = np.asanyarray(values, dtype=None if hasattr(values, "__array__") else object)
    items = items_of(array.ravel())
    return np.array([real(item, name, read) for item in items]).reshape(array.shape)


@explained_function
def solve_integral_equation(
    barrier: LinearBarrier | HorizontalBarrier,
    *,
    x: Number,
    b: Number,
    method: str = "recursion",
    samples: int | None = None,
    depth: int | None = None,
    sobol: bool = False,
    seed: Seed = None,
) -> FixedPoint:
    """Estimate a barrier's dividends by iterating the operator of its first claim, for any law.

    Args:
        barrier: A linear or a horizontal one.
        x: The capital, or a sequence.
        b: The initial barrier, or a sequence.
        method: ``"recursion"``, which alone takes interest, ``"double_recursion"`` or ``"grid"``.
        samples: How many draws; each method has its default.
        depth: The number of iterations; by default the operator contracts by 1e-4.
        sobol: Whether the recursion takes scrambled Sobol points.
        seed: For the draws.

    Returns:
        A ``FixedPoint``, whose standard error is from ten runs.

    >>> model = sr.CramerLundberg(sr.Erlang(shape=6, rate=6), premium=1.5)
    >>> barrier = sr.LinearBarrier(model, slope=1.1, discount=0.1)
    >>> round(sr.solve_integral_equation(barrier, x=0, b=0, sobol=True, seed=1).value, 3)
    0.388
    """
    if not isinstance(barrier, LinearBarrier | HorizontalBarrier):
        raise ParameterError(f"expected a linear or horizontal barrier, got {shown(barrier)}")
    dynamics, model = Dynamics.of(barrier), barrier.model
    if not isinstance(model, Surplus):
        raise UnsupportedError("the operator is built for Poisson arrivals only; use simulate")
    slope = getattr(barrier, "slope", sympy.S.Zero)
    if not dynamics.discount:
        raise ParameterError("dividends need a positive discount, got 0; give the barrier one")
    if one_of(method, "method", tuple(_SAMPLES)) != "recursion" and (sobol or dynamics.interest):
        raise UnsupportedError(f"{'sobol=True' if sobol else 'interest'} needs method='recursion'")
    size = whole_number(_SAMPLES[method] if samples is None else samples, "samples", _RUNS)
    limits.require_within(size, limits.PATHS, "samples")
    if depth is None:
        gain = math.log1p(dynamics.discount / dynamics.intensity)
        depth = math.ceil(-math.log(_DEPTH_TOLERANCE) / max(gain, 1e-30))
    depth = whole_number(depth, "depth", 1)
    limits.require_within(depth, limits.CLAIMS_PER_PATH, "the depth")
    capital, level = _points(x, "x", exact), _points(b, "b", nonnegative)
    try:
        capital, level = np.broadcast_arrays(capital, level)
    except ValueError:
        raise ParameterError("x and b differ in length") from None
    if not capital.size:
        raise ParameterError("x and b must not be empty")
    root = None
    if not dynamics.interest:
        root = float(DOUBLES.number(ignoring_ruin_root(model, slope, barrier.discount)))
    solve = partial(solvers.recursion, sobol=True) if sobol else getattr(solvers, method)
    operator, origin, runs = Operator(dynamics, root, tilt=method != "grid"), entropy(seed), []
    inside = np.clip(capital, 0, level).ravel()
    task = solvers.Task(operator, inside, level.ravel(), -(-size // _RUNS), depth)
    with Progress("iterating the operator", _RUNS) as progress:
        for run in range(_RUNS):
            runs.append(solve(task, np.random.default_rng(stream(origin, 2, run))))
            progress.update(run)
    tally = Tally.of(np.moveaxis(np.array(runs), 0, -1))
    value = tally.means[0] + np.maximum(capital - level, 0).ravel()
    flat = value, tally.stderrs[0], tally.means[1]
    parts = [part.reshape(capital.shape) * (capital >= 0) for part in flat]
    step = Step(
        "Integral operator",
        "Conditioning on the first claim, the dividends are the fixed point of this operator on "
        f"`g`. It contracts by the intensity over the intensity plus the discount. "
        f"It was applied {depth} times.",
        ((integral_operator(model, slope, barrier.discount, ()),),),
    )
    value, stderr, bias = (part if part.ndim else float(part) for part in parts)
    return FixedPoint(value, stderr, bias, Derivation([step]), origin)
