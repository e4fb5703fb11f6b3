"""A one-line status on standard error for work that turns out to be slow."""

import sys
import time
from types import TracebackType
from typing import Self

PATIENCE_SECONDS = 1.5
_REDRAW_SECONDS = 0.2


def _someone_is_watching() -> bool:
    if sys.stderr is None:
        return False
    return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()


class Progress:
    """Silent at first; once the work has taken a while, each ``update`` redraws the line."""

    def __init__(self, task: str, total: int | None = None) -> None:
        self._task = task
        self._total = total
        self._start = time.monotonic()
        self._next_draw = self._start + PATIENCE_SECONDS
        self._width = 0

    def __enter__(self) -> Self:
        return self

    def update(self, done: int | None = None) -> None:
        now = time.monotonic()
        if now < self._next_draw:
            return
        self._next_draw = now + _REDRAW_SECONDS
        if not _someone_is_watching():
            return
        count = f", {done:,} of {self._total:,}" if done is not None and self._total else ""
        line = f"symrisk: {self._task}{count} ({now - self._start:.0f} s)"
        self._width = max(self._width, len(line))
        print(f"\r{line:<{self._width}}", end="", file=sys.stderr, flush=True)

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        if self._width:
            print(f"\r{'':<{self._width}}\r", end="", file=sys.stderr, flush=True)
