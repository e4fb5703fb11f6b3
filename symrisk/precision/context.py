"""The working precision of flint, held for one block of code at a time."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager

import flint

# flint keeps one precision for the whole process, so threads have to take turns.
_TURN = threading.RLock()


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
