"""Siegl and Tichy's three ways to iterate the operator.

Each gives one unbiased run at every point, and a bound or an estimate of what its depth or its grid
leaves. Unlike the paper, they draw waits and claims in strata, as ``Operator`` says.
"""

import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from symrisk.aggregate.chernoff import LARGEST_EXPONENT
from symrisk.precision.doubles import Array
from symrisk.simulation.claim_table import claim_table
from symrisk.simulation.fixed_point import Operator, stratified

Run = tuple[Array, Array]

_BATCH = 2**16
_LIGHTEST_BRANCH = 0.02
_GRID_NODES, _GRID_BATCH = 49, 1024  # along each axis; samples at a time
_SOBOL_LEVELS = 64  # deeper ones weigh little, and Sobol points gain nothing there


class Task(NamedTuple):
    """``size`` samples of ``depth`` iterations, at each pair of a capital x and a barrier b."""

    operator: Operator
    x: Array
    b: Array
    size: int
    depth: int


def _uniforms(
    generator: np.random.Generator, size: int, depth: int, sobol: bool
) -> Iterator[Array]:
    """Two rows for each level of the recursion."""
    used = 0
    if sobol:
        from scipy.stats import qmc

        used = min(depth, _SOBOL_LEVELS)
        with warnings.catch_warnings(action="ignore"):  # about sizes that are no power of 2
            points = qmc.Sobol(2 * used, seed=generator).random(size)
        yield from points.T.reshape(used, 2, size)
    for _ in range(used, depth):
        yield stratified(generator, 2, size)


def recursion(task: Task, generator: np.random.Generator, sobol: bool = False) -> Run:
    """One chain of claims for each sample; all points share the random numbers."""
    operator, x, b, size, depth = task
    totals = np.zeros((2, len(x)))
    batch = max(1, min(size, _BATCH // len(x)))
    for done in range(0, size, batch):
        count = min(batch, size - done)
        here, top, weight = x[:, None], b[:, None], np.ones((len(x), count))
        for for_wait, for_claim in _uniforms(generator, count, depth, sobol):
            totals[0] += (weight * operator.source(here, top)).sum(axis=1)
            here, top, kept = operator.step(here, top, for_wait, for_claim)
            weight *= operator.contraction * kept
        totals += [(weight * f(here, top)).sum(axis=1) for f in (operator.start, operator.ceiling)]
    return totals[0] / size, totals[1] / size


def double_recursion(task: Task, generator: np.random.Generator) -> Run:
    """Each call samples a claim before the barrier is reached, and one after it.

    Light branches are kept at random, with their weight raised to match, so the tree stays small.
    """
    operator, x, b, size, depth = task
    totals = np.zeros((2, len(x)))
    batch = max(1, int(8 * _BATCH * _LIGHTEST_BRANCH) // len(x))
    for done in range(0, size, batch):
        owner = np.repeat(np.arange(len(x)), min(batch, size - done))
        here, top, weight = x[owner], b[owner], np.ones(len(owner))
        for _ in range(depth):
            totals[0] += np.bincount(owner, weight * operator.source(here, top), len(x))
            meeting = operator.dynamics.meeting(here, top)
            early, late = operator.masses(meeting)
            levels = generator.random((2, len(owner)))
            wait = np.r_[operator.early_wait(levels[0] * early), meeting + operator.wait(levels[1])]
            owner = np.tile(owner, 2)
            here, top, meeting = (np.tile(part, 2) for part in (here, top, meeting))
            here, top, kept = operator.land(here, top, wait, generator.random(len(wait)))
            weight = np.r_[weight * early, weight * late] * operator.contraction
            weight *= kept * operator.untilted(wait, meeting)
            gain = operator.importance(here, top) - operator.importance(x, b)[owner]
            chance = np.minimum(
                weight * np.exp(np.minimum(gain, LARGEST_EXPONENT)) / _LIGHTEST_BRANCH, 1
            )
            alive = np.flatnonzero(generator.random(len(chance)) < chance)
            owner, here, top = owner[alive], here[alive], top[alive]
            weight = weight[alive] / chance[alive]
            if not len(owner):
                break
        ends = operator.start, operator.ceiling
        totals += [np.bincount(owner, weight * f(here, top), len(x)) for f in ends]
    return totals[0] / size, totals[1] / size


class _Grid:
    """In the barrier's level and the surplus's share of it; finest where the solution bends."""

    def __init__(self, low: float, high: float, scale: float, count: int) -> None:
        self._shares = (1 - np.cos(np.linspace(0, np.pi, count))) / 2
        end = np.log1p((high - low) / scale + 1e-9)
        self._levels = low + scale * np.expm1(np.linspace(0, end, count))
        self.b = np.tile(self._levels, count)
        self.x = np.repeat(self._shares, count) * self.b

    def interpolation(self, x: Array, b: Array) -> tuple[Array, Array]:
        """The four nodes around each point, with weights. Past the top, the distance counts."""
        level = np.minimum(b, self._levels[-1])
        share = np.clip(1 - (b - x) / np.maximum(level, 1e-300), 0, 1)
        corners = []
        for axis, position in ((self._shares, share), (self._levels, level)):
            cell = np.clip(np.searchsorted(axis, position) - 1, 0, len(axis) - 2)
            part = (position - axis[cell]) / (axis[cell + 1] - axis[cell])
            corners.append([(cell, 1 - part), (cell + 1, part)])
        pairs = [(i * len(self._levels) + j, u * v) for i, u in corners[0] for j, v in corners[1]]
        nodes, weights = zip(*pairs, strict=True)
        return np.stack(nodes, axis=-1), np.stack(weights, axis=-1)


def grid(task: Task, generator: np.random.Generator) -> Run:
    """The operator as a sparse matrix on a grid. Its error is estimated on one half as fine."""
    from scipy import sparse

    operator, x, b, size, depth = task
    sizes = claim_table(operator.dynamics.claims).inverse(np.linspace(0, 0.99, 50))
    scale = float(np.mean(sizes)) / 4 or 1.0  # a quarter of a usual claim
    slope, low = operator.dynamics.slope or 0.0, float(b.min())
    high = float(b.max()) + slope * depth / operator.rate
    results, batches = [], range(0, size, _GRID_BATCH)
    levels = [stratified(generator, 2, min(_GRID_BATCH, size - done)) for done in batches]
    for count in (_GRID_NODES, (_GRID_NODES + 1) // 2):
        mesh = _Grid(low, high, scale, count)
        all_x, all_b, nodes = np.r_[mesh.x, x], np.r_[mesh.b, b], len(mesh.x)
        matrix = sparse.csr_array((len(all_x), nodes))
        for for_wait, for_claim in levels:
            wait = operator.wait(for_wait)
            landing = operator.land(all_x[:, None], all_b[:, None], wait, for_claim)
            columns, weights = mesh.interpolation(landing.x, landing.b)
            weights *= (landing.weight * (operator.contraction / size))[..., None]
            rows = np.repeat(np.arange(len(all_x)), weights[0].size)
            matrix += sparse.csr_array((weights.ravel(), (rows, columns.ravel())), matrix.shape)
        source = operator.source(all_x, all_b)
        value, doubt = operator.start(all_x, all_b), operator.ceiling(all_x, all_b)
        for _ in range(depth):
            value, doubt = source + matrix @ value[:nodes], matrix @ doubt[:nodes]
        results.append((value[nodes:], doubt[nodes:]))
    (fine, doubt), (coarse, _) = results
    return fine, doubt + abs(fine - coarse)
