"""Integrals of sums of exponentials against one another, term by term in balls.

Convolving p(x)*exp(r*x) with g gives, besides terms at g's own roots, exp(r*x) times the sum of
p's k-th derivative and the k-th Taylor coefficient of g's transform at r.
"""

from collections.abc import Iterator
from math import comb, factorial, perm

from symrisk.algebra.modes import Mode, ModeSum, RootKey
from symrisk.precision.balls import ComplexBall, Value


def shifted(function: ModeSum, shift: Value) -> ModeSum:
    """``x -> function(shift + x)``."""

    def moved(mode: Mode) -> Mode:
        old, size = mode.amplitudes, (mode.root * shift).exp()
        powers = [shift**k for k in range(len(old))]
        sums = (
            sum(comb(j, i) * powers[j - i] * old[j] for j in range(i, len(old)))
            for i in range(len(old))
        )
        return mode._replace(amplitudes=[size * each for each in sums])

    return ModeSum(map(moved, function.modes))


def _halves(function: ModeSum, without: RootKey | None) -> Iterator[tuple[Value, list[Value]]]:
    """Each root with its own amplitudes; of ``without``, only the conjugate is left."""
    for key, root, amplitudes, oscillates in function.modes:
        own = [a / 2 for a in amplitudes] if oscillates else amplitudes
        if key != without:
            yield root, own
        if oscillates:
            yield root.conjugate(), [ComplexBall(a).conjugate() for a in own]


def transform_series(
    function: ModeSum, s: Value, count: int, without: RootKey | None = None
) -> list[Value]:
    """Taylor coefficients of the Laplace transform at s, continued analytically."""
    series: list[Value] = [ComplexBall(0)] * count
    for root, amplitudes in _halves(function, without):
        inverse = 1 / (s - root)
        for k in range(count):
            total = 0
            for j in reversed(range(len(amplitudes))):
                total = (total + amplitudes[j] * perm(j + k, j)) * inverse
            series[k] += total * (-inverse) ** k
    return series


def _applied(mode: Mode, series: list[Value]) -> Mode:
    old = mode.amplitudes
    new = [
        sum(c * perm(i + k, k) * a for k, (c, a) in enumerate(zip(series, old[i:], strict=False)))
        for i in range(len(old))
    ]
    return mode._replace(amplitudes=new if mode.oscillates else [a.real for a in new])


def ahead(function: ModeSum, rate: Value) -> ModeSum:
    """``x ->`` the integral of exp(-rate*y)*function(x + y) over all positive y."""
    return ModeSum(
        _applied(mode, [(rate - mode.root) ** -(k + 1) for k in range(len(mode.amplitudes))])
        for mode in function.modes
    )


def at_roots_of(first: ModeSum, second: ModeSum) -> ModeSum:
    """The terms of their convolution at the first one's roots, without those of shared roots."""
    return ModeSum(
        _applied(mode, transform_series(second, mode.root, len(mode.amplitudes), mode.key))
        for mode in first.modes
    )


def convolved(first: ModeSum, second: ModeSum) -> ModeSum:
    shared = []
    for one, other in ((a, b) for a in first.modes for b in second.modes if a.key == b.key):
        sums: list[Value] = [0 * one.root] * (len(one.amplitudes) + len(other.amplitudes))
        for m, a in enumerate(one.amplitudes):
            for n, b in enumerate(other.amplitudes):
                share = factorial(m + n + 1) // (factorial(m) * factorial(n)) * (1 + one.oscillates)
                sums[m + n + 1] += a * b / share
        shared.append(one._replace(amplitudes=sums))
    parts = at_roots_of(first, second), at_roots_of(second, first), ModeSum(shared)
    return ModeSum.combined((1, part) for part in parts)
