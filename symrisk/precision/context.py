"""The working precision of flint, held for one block of code at a time, and what it is for."""

import functools
import io
import threading
from collections.abc import Callable, Generator
from contextlib import AbstractContextManager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, Generic, ParamSpec, TypeVar

import flint

P = ParamSpec("P")
T = TypeVar("T")


@dataclass(frozen=True)
class Goal:
    """What a computation is asked for."""

    bits: int
    """More bits of the result are of no use."""
    enough: int
    """Methods whose cost grows fast may stop at so many bits; their value is then ``costly``."""
    wants_proof: bool = False
    near_zero: bool = False
    """The bits count from the size of the function, and not of a value that may be 0."""


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """A value that carries how it was found. Caches keep these, and not bare balls."""

    value: T
    is_estimated: bool
    """Some radius comes from refinement, and not from a bound."""
    is_costly: bool

    def used(self) -> T:
        """The value, for a computation that thereby takes on its marks."""
        marks = _FRAME.get()[1]
        marks.update(["estimated"] * self.is_estimated + ["costly"] * self.is_costly)
        return self.value


class _Block(io.RawIOBase):
    """Closes a generator on leaving. Its ``__exit__`` is inherited because that one is written in
    C: Ctrl-C can strike on the way into one written in Python, and would leave the block open."""

    def __init__(self, steps: Generator[object, None, None]) -> None:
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
_OUTERMOST: tuple[Goal | None, set[str]] = None, set()  # its marks are never read
_FRAME = ContextVar("frame", default=_OUTERMOST)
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
def _frame(aim: Goal, is_apart: bool) -> Generator[set[str], None, None]:
    """Arithmetic on flint's balls would drop a mark on them, and a lost mark is a false proof. So
    marks are collected here, from every value that a computation has used."""
    outer, marks = _FRAME.get(), set[str]()
    try:
        _FRAME.set((aim, marks))
        yield marks
    finally:
        _FRAME.set(outer)
        if not is_apart:
            outer[1].update(marks - {"costly"})


def aiming_at(
    bits: int, enough: int | None = None, *, guides: bool = False, **wishes: bool
) -> AbstractContextManager[object]:
    """Tell methods whose cost depends on it how many bits of the result are of any use.

    An estimate made inside makes the enclosing result one too, unless this work only ``guides``
    a method that is right whatever it is told.
    """
    return _frame(Goal(bits, bits if enough is None else enough, **wishes), guides)


def outcome(
    compute: Callable[[], T], aim: Goal | None = None, *, apart: bool = False
) -> Outcome[T]:
    """With ``apart``, the enclosing computation is marked only if the outcome is ``used``."""
    with _frame(aim or goal(), apart) as marks:
        return Outcome(compute(), "estimated" in marks, "costly" in marks)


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


def costly(value: T) -> T:
    """A value of which more bits than ``enough`` would be dear."""
    return Outcome(value, is_estimated=False, is_costly=True).used()


def unproved(value: T) -> T:
    """A value that rests on a heuristic. Nothing computed from it comes out as proved."""
    return Outcome(value, is_estimated=True, is_costly=False).used()


def estimated(value: flint.arb | float, error: flint.arb | float) -> flint.arb:
    """A costly ball whose radius is no bound."""
    return costly(unproved(flint.arb(value) + flint.arb(0, flint.arb(error).abs_upper())))


def goal() -> Goal:
    return _FRAME.get()[0] or Goal(working_bits(), working_bits())


def wanted_bits() -> int:
    return min(goal().bits, working_bits())
