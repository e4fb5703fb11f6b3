"""Paths in chunks, each with its own random stream, here or on an executor."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from functools import partial

import numpy as np

from symrisk.errors import ParameterError, shown
from symrisk.precision.progress import Progress
from symrisk.simulation.arguments import stream
from symrisk.simulation.estimate import Tally

Job = Callable[[int, np.random.SeedSequence], Tally]
"""Of a number of paths and their stream."""

_CHUNK = 2**15
_MOST_PENDING = 256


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


def tallied(job: Job, paths: int, seed: int, executor: Executor | None) -> Tally:
    if executor is not None and not hasattr(executor, "submit"):
        raise ParameterError(
            f"executor must be a concurrent.futures.Executor, got {shown(executor)}"
        )
    sizes = enumerate(min(_CHUNK, paths - done) for done in range(0, paths, _CHUNK))
    jobs = (partial(job, size, stream(seed, 0, i)) for i, size in sizes)
    total = None
    with Progress("simulating paths", paths) as progress:
        for tally in _in_order(jobs, executor):
            total = tally if total is None else total + tally
            progress.update(total.size)
    assert total is not None
    return total
