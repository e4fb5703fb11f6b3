"""The working precision of flint, held for one block of code at a time, and what it is for."""

import functools
import io
import threading
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, ParamSpec, TypeVar

import flint

P = ParamSpec("P")
T = TypeVar("T")


@dataclass
class Goal:
    """What a computation is asked for, and what its costly methods answer besides a ball."""

    bits: int
    """More bits of the result are of no use."""
    enough: int
    """Methods whose cost grows fast may stop at so many bits; they then set ``frugal``."""
    wants_proof: bool = False
    near_zero: bool = False
    """The bits count from the size of the function, and not of a value that may be 0."""
    frugal: bool = False
    estimated: bool = False
    """Some radius comes from refinement, and not from a bound. Enclosing goals inherit this."""


class _Block(io.RawIOBase):
    """Closes a generator on leaving. Its ``__exit__`` is inherited because that one is written in
    C: Ctrl-C can strike on the way into one written in Python, and would leave the block open."""

    def __init__(self, steps: Generator[Any, None, None]) -> None:
        self._steps = steps
        self.close = steps.close  # type: ignore[method-assign]

    def __enter__(self) -> Any:
        try:
            return next(self._steps)
        except BaseException:
            self.close()
            raise


def _block(
    function: Callable[P, Generator[T, None, None]],
) -> Callable[P, AbstractContextManager[T]]:
    """Like ``contextmanager``, for a generator that tidies up in ``finally``."""
    return functools.wraps(function)(lambda *args, **named: _Block(function(*args, **named)))


# flint keeps one precision for the whole process, so threads have to take turns.
_TURN = threading.RLock()
_GOAL: ContextVar[Goal | None] = ContextVar("goal", default=None)
_HURRIED: ContextVar[bool] = ContextVar("hurried", default=False)


@_block
def working_precision(bits: int) -> Generator[None, None, None]:
    """Compute with balls of this many bits, then put back the precision that was there."""
    with _TURN:
        before = flint.ctx.prec
        try:
            flint.ctx.prec = bits
            yield
        finally:
            flint.ctx.prec = before


def working_bits() -> int:
    """The precision of the enclosing ``working_precision`` block."""
    return int(flint.ctx.prec)


@_block
def aiming_at(
    bits: int, enough: int | None = None, *, guides: bool = False
) -> Generator[Goal, None, None]:
    """Tell methods whose cost depends on it how many bits of the result are of any use.

    An estimate made inside makes the enclosing result one too, unless this work only ``guides``
    a method that is right whatever it is told.
    """
    outer, new = _GOAL.get(), Goal(bits, bits if enough is None else enough)
    try:
        _GOAL.set(new)
        yield new
    finally:
        _GOAL.set(outer)
        if outer and not guides:
            outer.estimated |= new.estimated


@_block
def hurried(is_on: bool = True) -> Generator[None, None, None]:
    """Nobody asked for these digits: a method refuses those that it cannot give quickly."""
    before = _HURRIED.get()
    try:
        _HURRIED.set(is_on)
        yield
    finally:
        _HURRIED.set(before)


def is_hurried() -> bool:
    return _HURRIED.get()


def estimated(value: Any, error: Any) -> Any:
    """A ball whose radius is no bound. Nothing computed from it comes out as proved."""
    aim = goal()
    aim.estimated = aim.frugal = True
    return flint.arb(value) + flint.arb(0, flint.arb(error).abs_upper())


def goal() -> Goal:
    return _GOAL.get() or Goal(working_bits(), working_bits())


def wanted_bits() -> int:
    return min(goal().bits, working_bits())
