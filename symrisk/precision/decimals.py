"""Very many observed numbers, exact without a SymPy object for each."""

import decimal
from collections.abc import Sequence
from contextlib import suppress
from decimal import Decimal
from functools import cached_property, reduce
from itertools import repeat
from typing import Self

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.precision.exact import Number, nonnegative
from symrisk.precision.progress import Progress

_TRAPS: list[type[decimal.DecimalException]] = [decimal.Inexact, decimal.InvalidOperation]
# Wide enough for every double, and narrow enough that exact sums stay short.
_SHORT = decimal.Context(prec=100, Emin=-400, Emax=308, traps=_TRAPS)
_EXACT = decimal.Context(
    decimal.MAX_PREC, Emin=decimal.MIN_EMIN, Emax=decimal.MAX_EMAX, traps=_TRAPS
)
_BLOCK = 1024


def observation(value: Number, name: str) -> Decimal | sympy.Expr:
    """The same number as ``nonnegative`` gives, as a ``Decimal`` if it is a short one."""
    if isinstance(value, np.floating | float):
        value = float.__repr__(value) if isinstance(value, float) else str(value)
    if type(value) in (Decimal, str, int):
        try:
            found = _SHORT.create_decimal(value)
            if found.is_finite() and not found.is_signed():
                return found
        except decimal.DecimalException:
            pass
    number = nonnegative(value, name)
    if number.is_Rational:
        with suppress(decimal.Inexact):
            return _SHORT.divide(number.p, number.q)
    return number


def rational(number: Decimal) -> sympy.Rational:
    return sympy.Rational.from_coprime_ints(*number.as_integer_ratio())


class Decimals:
    """Decimal numbers in ascending order, with their nearest ``doubles``.

    Without ``exact``, each double stands for the shortest decimal that rounds to it. Those are in
    the same order, and are only worked out when a sum needs them.
    """

    def __init__(self, doubles: NDArray[np.float64], exact: list[Decimal] | None = None) -> None:
        self.doubles, self._given = doubles, exact
        self._block_sums: dict[int, list[Decimal]] = {}

    @classmethod
    def of_doubles(cls, doubles: NDArray[np.float64]) -> Self:
        return cls(np.sort(doubles) + 0.0)  # which turns -0.0 into 0.0

    @classmethod
    def of_decimals(cls, numbers: Sequence[Decimal]) -> Self:
        doubles = np.fromiter(map(float, numbers), float, len(numbers))
        order = np.argsort(doubles)
        # Doubles sort far faster, and leave only the decimals that round alike out of order.
        return cls(doubles[order], sorted(map(numbers.__getitem__, order.tolist())))

    @cached_property
    def _exact(self) -> list[Decimal]:
        return self._given or list(map(Decimal, map(repr, self.doubles.tolist())))

    def __len__(self) -> int:
        return len(self.doubles)

    def __getitem__(self, index: int) -> sympy.Rational:
        given = self._given
        return rational(given[index] if given else Decimal(repr(self.doubles.item(index))))

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Decimals) or not np.array_equal(self.doubles, other.doubles):
            return False
        return self._given is other._given or self._exact == other._exact

    def __hash__(self) -> int:
        return hash(self.doubles.tobytes())

    def plain(self) -> list[str] | NDArray[np.float64]:
        """The numbers in a form that is quick to pickle and to read again."""
        return list(map(str, self._given)) if self._given else self.doubles

    def runs(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Where each distinct number starts, and how often it occurs."""
        numbers = np.fromiter(self._given, object) if self._given else self.doubles
        starts = np.flatnonzero(np.r_[True, numbers[1:] != numbers[:-1]])
        return starts, np.diff(starts, append=len(self))

    def power_sum(self, power: int, count: int) -> sympy.Rational:
        """The exact sum of a positive power of the smallest ``count`` numbers."""

        def added(total: Decimal, start: int, stop: int) -> Decimal:
            terms = map(_EXACT.power, self._exact[start:stop], repeat(Decimal(power)))
            return reduce(_EXACT.add, terms, total)

        if power not in self._block_sums:
            sums = [Decimal(0)]
            with Progress("summing the data", len(self)) as progress:
                for stop in range(_BLOCK, len(self) + 1, _BLOCK):
                    sums.append(added(sums[-1], stop - _BLOCK, stop))
                    progress.update(stop)
            self._block_sums[power] = sums  # only when complete, so that Ctrl-C spoils nothing
        blocks = count // _BLOCK
        return rational(added(self._block_sums[power][blocks], blocks * _BLOCK, count))
