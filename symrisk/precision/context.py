"""The working precision of flint, held for one block of code at a time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import flint

# flint keeps one precision for the whole process, so threads have to take turns.
_TURN = threading.RLock()
_WANTED: ContextVar[int | None] = ContextVar("wanted bits", default=None)


@contextmanager
def working_precision(bits: int) -> Iterator[None]:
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


@contextmanager
def aiming_at(bits: int) -> Iterator[None]:
    """Tell methods whose cost depends on it how many bits of the result are of any use."""
    token = _WANTED.set(bits)
    try:
        yield
    finally:
        _WANTED.reset(token)


def wanted_bits() -> int:
    return min(_WANTED.get() or working_bits(), working_bits())
