"""Products and recurrences of power series whose coefficients are balls or exact rationals.

Arb's own ``exp`` of a series loses every digit on long compound Poisson laws. The recurrence
keeps them, since its terms are positive; running it by halves lets fast products do the work.
"""

from collections.abc import Iterator, Sequence
from itertools import count

import flint
from flint import arb, arb_poly, fmpq, fmpq_poly, fmpz, fmpz_poly

from symrisk.precision.balls import Value
from symrisk.precision.context import working_bits
from symrisk.precision.progress import Progress

_MOST_DIRECT_TERMS = 24
_LEAF = 8


def _padded(polynomial: arb_poly | fmpq_poly, length: int, zero: Value) -> list[Value]:
    coefficients = polynomial.coeffs()[:length]
    return [*coefficients, *[zero] * (length - len(coefficients))]


def multiply(first: Sequence[Value], second: Sequence[Value], length: int) -> list[Value]:
    polynomial, zero = (fmpq_poly, fmpq(0)) if isinstance(first[0], fmpq) else (arb_poly, arb(0))
    product = polynomial(list(first[:length])) * polynomial(list(second[:length]))
    return _padded(product, min(length, len(first) + len(second) - 1), zero)


def powers_over_factorials(
    masses: Sequence[Value], length: int
) -> Iterator[tuple[list[Value], Value]]:
    """For a PGF f and n from 0: the coefficients of f**n/n!, and a bound on what those of f**n
    are too small by in sum.

    They are rounded down in fixed point, since Arb is slow on coefficients of very unequal sizes.
    """
    bits = working_bits() + length.bit_length()
    unit, one = arb((1, -bits)), fmpz(1) << bits
    floors = [(mass * one).lower().max(0).floor().unique_fmpz() for mass in masses]
    loss = (sum(masses) - sum(floors) * unit + length * unit).abs_upper()
    step, power = fmpz_poly(floors), fmpz_poly([one])
    for n in count():
        yield _padded(arb_poly(power) * (unit / arb.fac_ui(n)), length, arb(0)), n * loss
        power = fmpz_poly([term >> bits for term in power.mul_low(step, length).coeffs()])


def recurrence(
    start: Value, plain: Sequence[Value], weighted: Sequence[Value], length: int
) -> list[Value]:
    """g with ``x*g[x] = sum((plain[j] + (x - j)*weighted[j]) * g[x - j] for j >= 1)``."""
    taps = [
        [(j, c) for j, c in enumerate(kernel[:length]) if j and not c == 0]  # noqa: SIM201
        for kernel in (plain, weighted)
    ]
    with Progress("running the recursion", length) as progress:
        if sum(map(len, taps)) <= _MOST_DIRECT_TERMS:
            return _term_by_term(start, taps, length, progress)
        if isinstance(start, fmpq):
            return _in_integers(start, plain, weighted, length, progress)
        return _ByHalves(start, plain[:length], weighted[:length]).run(length, progress)


def _term_by_term(
    start: Value, taps: list[list[tuple[int, Value]]], length: int, progress: Progress
) -> list[Value]:
    values, moments, zero = [start], [start * 0], start * 0
    for x in range(1, length):
        total = zero
        for kernel, history in ((taps[0], values), (taps[1], moments)):
            for j, c in kernel:
                if j > x:
                    break
                total += c * history[x - j]
        values.append(total / x)
        moments.append(total)
        if not x % 64:
            progress.update(x)
    return values


def _in_integers(
    start: Value, plain: Sequence[Value], weighted: Sequence[Value], length: int, progress: Progress
) -> list[Value]:
    """With g[x] = h[x] / (x! * d**x), which spares a greatest common divisor at every term."""
    reach = min(max(len(plain), len(weighted)), length)
    common = fmpq_poly([*plain, *weighted]).denom()
    first, second = ((fmpq_poly(list(k)) * common).numer() for k in (plain, weighted))
    scaled, values, scale = [fmpz(1)], [start], fmpz(1)
    for x in range(1, length):
        total = fmpz(0)
        for j in range(min(x, reach - 1), 0, -1):
            total = total * (common * (x - j)) + (first[j] + (x - j) * second[j]) * scaled[x - j]
        scaled.append(total)
        scale *= common * x
        values.append(start * fmpq(total, scale))
        progress.update(x)
    return values


class _ByHalves:
    """Solve the first half of a range, add its effect on the second by one product, and go on."""

    def __init__(self, start: Value, plain: Sequence[Value], weighted: Sequence[Value]) -> None:
        self._start = start
        self._reach = max(len(plain), len(weighted), _LEAF)
        self._kernels = [arb_poly([0, *k[1:]]) for k in (plain, weighted) if len(k) > 1]
        self._near = [_padded(kernel, _LEAF, arb(0)) for kernel in self._kernels]
        self._cut: dict[int, list[arb_poly]] = {}
        self._values: list[Value] = []
        self._moments: list[Value] = []
        pairs = (self._values, plain), (self._moments, weighted)
        self._histories = [history for history, kernel in pairs if len(kernel) > 1]

    def run(self, length: int, progress: Progress) -> list[Value]:
        self._progress = progress
        pending = arb_poly()
        while (low := len(self._values)) < length:
            size = min(self._reach, length - low)
            self._solve(size, pending.truncate(size))
            if low + size < length:
                pending = (pending + self._effect(low, 2 * size)).right_shift(size)
        return self._values

    def _effect(self, low: int, span: int) -> arb_poly:
        """Of the values from ``low`` on, on the ``span`` sums that start there."""
        if span not in self._cut:
            self._cut[span] = [kernel.truncate(span) for kernel in self._kernels]
        pairs = zip(self._histories, self._cut[span], strict=True)
        first, *rest = (arb_poly(history[low:]) * kernel for history, kernel in pairs)
        return sum(rest, first)

    def _solve(self, size: int, pending: arb_poly) -> None:
        low = len(self._values)
        if size > _LEAF:
            half = size // 2
            self._solve(half, pending.truncate(half))
            rest = (pending + self._effect(low, size).truncate(size)).right_shift(half)
            self._solve(size - half, rest)
            if size > 256:
                self._progress.update(low + size)
            return
        for offset in range(size):
            total = pending[offset]
            for history, near in zip(self._histories, self._near, strict=True):
                for j in range(1, offset + 1):
                    total += near[j] * history[-j]
            x = low + offset
            self._values.append(total / x if x else self._start)
            self._moments.append(total)


def composed(outer: Sequence[Value], inner: Sequence[Value]) -> list[Value]:
    """As many Taylor coefficients of f(g) as g has real balls; f's are those at g's value."""
    size, before = len(inner), flint.ctx.cap
    try:
        flint.ctx.cap = size
        values = flint.arb_series(list(outer))(flint.arb_series([0, *inner[1:]])).coeffs()
    finally:
        flint.ctx.cap = before
    return [*values, *[flint.arb(0)] * (size - len(values))]
