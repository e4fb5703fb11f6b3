"""A one-line status for work that turns out to be slow, and a limit on work nobody asked for."""

import importlib
import math
import sys
import time
from collections.abc import Callable
from contextvars import ContextVar, copy_context
from functools import lru_cache
from types import TracebackType
from typing import Any, Self, TypeVar

PATIENCE_SECONDS = 1.5
_REDRAW_SECONDS = 0.2
_DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)
T = TypeVar("T")


class OutOfTime(BaseException):
    """Like Ctrl-C, it must pass the handlers that would try another method."""


def before(deadline: float, work: Callable[[], T]) -> T:
    """The work, silently; it raises ``OutOfTime`` once ``time.process_time`` is past that."""
    if time.process_time() > deadline:
        raise OutOfTime
    context = copy_context()
    context.run(_DEADLINE.set, deadline)
    return context.run(work)


@lru_cache(maxsize=1)
def _output_of_cell(number: int) -> Any:
    """One for all the work of a cell."""
    display = importlib.import_module("IPython.display").display
    return display({"text/plain": ""}, raw=True, display_id=True)


def _show(line: str, width: int) -> bool:
    """An empty line wipes the last one. False if nobody is watching."""
    if type(sys.stderr).__module__.startswith("ipykernel"):
        # A notebook keeps whatever went to standard error, in a red box.
        shell = importlib.import_module("IPython").get_ipython()
        if shell is not None:
            _output_of_cell(shell.execution_count).update({"text/plain": line}, raw=True)
        return shell is not None
    if sys.stderr is None or not sys.stderr.isatty():
        return False
    print(f"\r{line:<{width}}", end="" if line else "\r", file=sys.stderr, flush=True)
    return True


class Progress:
    """Silent at first; once the work has taken a while, each ``update`` redraws the line."""

    def __init__(self, task: str, total: int | None = None) -> None:
        self._task = task
        self._total = total
        self._start = time.monotonic()
        self._next_draw = self._start + PATIENCE_SECONDS
        self._width = 0
        self._deadline = _DEADLINE.get()

    def __enter__(self) -> Self:
        if self._deadline < math.inf:
            self.update()
        return self

    def update(self, done: int | None = None) -> None:
        if self._deadline < math.inf:
            if time.process_time() > self._deadline:
                raise OutOfTime
            return
        now = time.monotonic()
        if now < self._next_draw:
            return
        self._next_draw = now + _REDRAW_SECONDS
        count = f", {done:,} of {self._total:,}" if done is not None and self._total else ""
        line = f"symrisk: {self._task}{count} ({now - self._start:.0f} s)"
        if _show(line, self._width):
            self._width = max(self._width, len(line))

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._width:
            _show("", self._width)
