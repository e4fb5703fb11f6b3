"""Families of exponential polynomials, and the member that a condition at the far end picks.

Taken as they are, the members all grow like the rightmost root, so a system for their weights at a
far point is nearly singular. ``Span`` first changes to a basis in which each member has one growing
root, and takes that growth out. The system then stays well-conditioned, on wide balls too.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property, reduce
from operator import mul
from typing import NamedTuple

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.half_planes import rightmost
from symrisk.algebra.modes import Mode, ModeSum
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import Substitution
from symrisk.precision import balls
from symrisk.precision.balls import BallMatrix, BallPolynomial, ComplexBall, RealBall
from symrisk.precision.context import working_bits


def _coordinates(function: ModeSum, modes: list[Mode]) -> Iterator[tuple[Mode, RealBall]]:
    """Its amplitudes in those modes, as real numbers."""
    own = {mode.key: mode.amplitudes for mode in function.modes}
    for mode in modes:
        size = len(mode.amplitudes)
        for amplitude in map(ComplexBall, [*own.get(mode.key, ()), *[0] * size][:size]):
            parts = (amplitude.real, amplitude.imag)[: 1 + mode.oscillates]
            yield from ((mode, part) for part in parts)


def _identity(size: int) -> BallMatrix:
    return BallMatrix([[int(i == j) for j in range(size)] for i in range(size)])


class Member(NamedTuple):
    """A function that grows no faster than a power times ``exp(growth*x)``."""

    function: ModeSum
    growth: RealBall


class Span:
    """``particular + K_1*free[0] + ...``. The rightmost roots of ``polynomial`` grow, as many as
    there are free members, and no combination of those is without them."""

    def __init__(
        self, particular: ExpPolynomial, free: Sequence[ExpPolynomial], polynomial: RationalFunction
    ) -> None:
        self.particular, self.free, self.polynomial = particular, tuple(free), polynomial
        self.exponents = ExpPolynomial(polynomial**-1)
        self._changes: dict[int, tuple[list[Mode], BallMatrix] | None] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return Span, (self.particular, self.free, self.polynomial)

    @property
    def functions(self) -> tuple[ExpPolynomial, ...]:
        return self.particular, *self.free

    @cached_property
    def key(self) -> str:
        return str([self.polynomial.key, *(function.key for function in self.functions)])

    @cached_property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return self.polynomial.parameters.union(*(f.parameters for f in self.functions))

    def subs(self, values: Substitution) -> Span:
        particular, *free = (function.subs(values) for function in self.functions)
        return Span(particular, free, self.polynomial.subs(values))

    def _change(self) -> tuple[list[Mode], BallMatrix] | None:
        """The growing mode of each coordinate, and in columns the weights that cancel the
        particular member's growth and then give each coordinate alone. None if balls are too
        wide."""
        if (bits := working_bits()) not in self._changes:
            self._changes[bits] = None
            if modes := rightmost(self.exponents, len(self.free)):
                first, *others = (list(_coordinates(f.modes(), modes)) for f in self.functions)
                left = BallMatrix([[part for _, part in column] for column in others]).transpose()
                rows = zip(first, _identity(len(first)).tolist(), strict=True)
                right = BallMatrix([[-part, *units] for (_, part), units in rows])
                self._changes[bits] = [mode for mode, _ in first], left.solve(right, nonstop=True)
        return self._changes[bits]

    def weight(self, k: int) -> RealBall:
        """K_k of the member that does not grow."""
        change = self._change()
        return change[1][k - 1, 0] if change else balls.unknown()

    def separated(self) -> list[Member] | None:
        """The member that does not grow, and then a basis with one growing root each."""
        if (change := self._change()) is None:
            return None
        (modes, weights), members = change, []
        for j, own in enumerate([None, *modes]):
            terms = [(weights[k, j], function.modes()) for k, function in enumerate(self.free)]
            total = ModeSum.combined(terms if own else [*terms, (1, self.particular.modes())])
            absent = {mode.key for mode in modes if mode is not own}
            kept = ModeSum(mode for mode in total.modes if mode.key not in absent)
            members.append(Member(kept, own.root.real.mid() if own else RealBall(0)))
        return members


def _damped(function: ModeSum, growth: RealBall) -> ModeSum:
    return ModeSum(mode._replace(root=mode.root - growth) for mode in function.modes)


class FarEnd:
    """At one precision: the member w of a span whose derivatives at b, from the first on, are
    ``targets``. What is read from it is the operator with the coefficients ``readout``, applied to
    w. ``is_balanced`` prepares it for wide balls.
    """

    def __init__(
        self,
        members: list[Member],
        targets: Sequence[RealBall],
        readout: Sequence[RealBall],
        is_balanced: bool,
    ) -> None:
        self._growths, self._targets = [member.growth for member in members], targets
        self._columns, self._read = [], []
        for function, growth in members:
            orders = [function]
            for _ in targets:
                orders.append(orders[-1].derivative())
            self._columns.append([_damped(each, growth) for each in orders[1:]])
            self._read.append(ModeSum.combined(zip(readout, orders, strict=False)))
        if is_balanced:
            self._balance()
        self._readouts: dict[int, list[ModeSum]] = {}
        self._last: tuple[object, list[BallPolynomial]] = None, []

    def _balance(self) -> None:
        """Combines the conditions so that, far out, each holds one growing member. Otherwise the
        radius of a wide ball is multiplied by Vandermonde's condition at each order of a series."""
        growing = [
            [ModeSum(m for m in entry.modes if not m.root.real < 0)(0) for entry in column]
            for column in self._columns[1:]
        ]
        inverse = BallMatrix(growing).transpose().solve(_identity(len(growing)), nonstop=True)
        rows = inverse.mid().tolist()
        self._targets = [sum(map(mul, row, self._targets), RealBall(0)) for row in rows]
        self._columns = [
            [ModeSum.combined(zip(row, column, strict=True)) for row in rows]
            for column in self._columns
        ]

    def _weights(self, b: RealBall, count: int) -> list[BallPolynomial]:
        """Taylor coefficients in b, each weight times its member's growth up to b."""
        key = count, b.mid().str(working_bits()), b.rad().str(working_bits())
        if (last := self._last)[0] == key:
            return last[1]
        first, *rest = ([entry.taylor(b, count) for entry in column] for column in self._columns)
        matrices = [
            BallMatrix([[entry[k] for entry in column] for column in rest]).transpose()
            for k in range(count)
        ]
        found: list[BallMatrix] = []
        for k in range(count):
            pairs = zip(self._targets, first, strict=True)
            right = BallMatrix([[(0 if k else target) - entry[k]] for target, entry in pairs])
            for j, known in enumerate(found):
                right -= matrices[k - j] * known
            found.append(matrices[0].solve(right, nonstop=True))
        weights = [BallPolynomial([each[i, 0] for each in found]) for i in range(len(rest))]
        self._last = key, [BallPolynomial([1]), *weights]
        return self._last[1]

    def _readout(self, order: int) -> list[ModeSum]:
        if order not in self._readouts:
            self._readouts[order] = [
                _damped(reduce(lambda f, _: f.derivative(), range(order), function), growth)
                for function, growth in zip(self._read, self._growths, strict=True)
            ]
        return self._readouts[order]

    def taylor(
        self, x: RealBall, b: RealBall, order: int, moving: tuple[bool, bool], count: int
    ) -> BallPolynomial:
        """Of the derivative of that order by x. Those of x and b that are ``moving`` are the
        variable of the series, so if both are, they are one point."""
        total, side = BallPolynomial(), moving[0] - moving[1] or 1
        weights = self._weights(b, count if moving[1] else 1)
        for weight, read, growth in zip(weights, self._readout(order), self._growths, strict=True):
            term = weight * read.taylor(x, count if moving[0] else 1)
            if not all(moving):
                gap = ModeSum([Mode((None, 0), side * growth, [RealBall(1)], False)])
                term *= gap.taylor(side * (x - b), count)
            total += term.truncate(count)
        return total
