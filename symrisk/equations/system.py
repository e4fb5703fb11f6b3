"""All solutions of a system on its pieces, as an affine space that conditions cut down.

An integral is a further unknown with an ODE. For the kernel N(s)/D(s), let D(d/dx) w = g. Then the
integral up to x is N(d/dx) w, if w starts at rest. That up to infinity is the same with -d/dx, if w
grows more slowly than the kernel decays. So the state at the start of a piece, the unknowns' and
these helpers' first derivatives, fixes the whole piece through ``operators.responses``.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import reduce
from typing import NamedTuple

import sympy

from symrisk import limits
from symrisk.algebra.exp_polynomial import ExpPolynomial, start_terms
from symrisk.algebra.linear import solved
from symrisk.algebra.operators import responses
from symrisk.algebra.rational import RationalFunction
from symrisk.equations.problem import Problem
from symrisk.equations.reading import Piece, mirrored
from symrisk.errors import UnsupportedError, shown

ZERO, ONE = RationalFunction.of(0), RationalFunction.of(1)


class Slot(NamedTuple):
    """A function on a piece, in the distance from its start. The first functions are the unknowns,
    then come the helpers, and last the equations' right sides."""

    piece: int
    function: int


UNIT = Slot(-1, -1)
"""Holds 1 in the particular solution, and 0 in the others."""
Column = dict[Slot, RationalFunction]


class Value(NamedTuple):
    """A factor times a derivative of a function at a distance from its piece's start."""

    factor: sympy.Expr
    slot: Slot
    order: int
    distance: sympy.Expr


class Condition(NamedTuple):
    """The values and the constant add up to 0."""

    values: list[Value]
    constant: sympy.Expr = sympy.S.Zero
    name: str = "the joining of the pieces"


class Helper(NamedTuple):
    unknown: int
    is_forward: bool
    symbol: RationalFunction
    """Of the operator that turns it into the unknown."""


def common_denominator(functions: Iterable[RationalFunction]) -> RationalFunction:
    return reduce(lambda common, f: common * (f * common).denominator, functions, ONE)


def derivative(column: Column, slot: Slot, order: int) -> ExpPolynomial:
    return reduce(lambda f, _: f.derivative, range(order), ExpPolynomial(column.get(slot, ZERO)))


class System:
    def __init__(self, problem: Problem, pieces: list[Piece]) -> None:
        self.problem, self.pieces, self.size = problem, pieces, len(problem.unknowns)
        self.helpers = [
            Helper(j, is_forward, symbol)
            for j in range(self.size)
            for is_forward in (False, True)
            if not (symbol := common_denominator(self._kernels(j, is_forward))).is_constant
        ]
        states = sum(h.symbol.degree for h in self.helpers)
        states += max(sum(map(piece.order, range(self.size))) for piece in pieces)
        what = "the orders of the unknowns and their kernels together"
        limits.require_within(states, limits.EQUATION_STATES, what)
        parts = (a.operator.symbol for piece in pieces for row in piece.actions for a in row)
        if self.size > 1 and any(part.constants for part in parts):
            limits.require_within(
                states, limits.SYMBOLIC_EQUATION_STATES, f"in a system with symbols, {what}"
            )
        particular, self.columns = {UNIT: ONE}, []
        for k in range(len(pieces)):
            forced, *free = self._columns(k)
            particular |= forced
            self.columns += free
        self.columns.insert(0, particular)

    def _kernels(self, j: int, is_forward: bool) -> Iterator[RationalFunction]:
        for action in (row[j] for piece in self.pieces for row in piece.actions):
            yield mirrored(action.forward) if is_forward else action.backward

    def _require_solvable(self, piece: Piece) -> None:
        orders = list(map(piece.order, range(self.size)))
        leading = [
            [[*a.local.coefficients(), *[ZERO] * k][k] for a, k in zip(row, orders, strict=True)]
            for row in piece.actions
        ]
        if solved(leading, self.size) is None:
            names = ", ".join(
                str(g.diff(self.problem.x, k))
                for g, k in zip(self.problem.unknowns, orders, strict=True)
            )
            raise UnsupportedError(
                f"from {shown(piece.start)} on, the equation cannot be solved for {names} outside "
                "its integrals; differentiate it first, or eliminate an unknown"
            )

    def _columns(self, k: int) -> Iterator[Column]:
        """The forced solution from rest, and then one for each free entry of the state."""
        piece, size = self.pieces[k], self.size
        self._require_solvable(piece)
        response = responses([[action.operator for action in row] for row in piece.actions])

        def column(pushes: list[RationalFunction], own: dict[int, RationalFunction]) -> Column:
            found = [
                sum((a * b for a, b in zip(row, pushes, strict=True) if b), ZERO)
                for row in response
            ]
            found += [found[helper.unknown] / helper.symbol for helper in self.helpers]
            totals = dict(enumerate(found)) | {
                f: (found[f] if f < len(found) else ZERO) + part for f, part in own.items()
            }
            return {Slot(k, f): total for f, total in totals.items() if total}

        def only(i: int, push: RationalFunction) -> list[RationalFunction]:
            return [push if row == i else ZERO for row in range(size)]

        is_at_zero = piece.start == 0
        yield column([f.transform if is_at_zero else ZERO for f in piece.forcings], {})
        for j in range(size):
            starts = [start_terms(row[j].local) for row in piece.actions]
            for order in range(piece.order(j)):
                yield column([terms[order] if order < len(terms) else ZERO for terms in starts], {})
        for h, (j, is_forward, symbol) in enumerate(self.helpers):
            kernels = [
                (mirrored(r[j].forward) if is_forward else r[j].backward) for r in piece.actions
            ]
            starts = [start_terms(kernel * symbol) for kernel in kernels]
            for order, term in enumerate(start_terms(symbol) if k or is_forward else ()):
                pushes = [
                    (t[order] if order < len(t) else ZERO) - f * term
                    for t, f in zip(starts, kernels, strict=True)
                ]
                yield column(pushes, {size + h: term / symbol})
        for i, forcing in enumerate(() if is_at_zero else piece.forcings):
            for part in forcing.from_states():
                yield column(only(i, part), {size + len(self.helpers) + i: part})

    def joins(
        self, write: Callable[[ExpPolynomial, sympy.Expr], sympy.Expr]
    ) -> Iterator[Condition]:
        """The helpers' states are continuous, and an unknown's as far as both pieces have one."""
        one, zero = sympy.S.One, sympy.S.Zero
        for k, piece in enumerate(self.pieces):
            for i, forcing in enumerate(piece.forcings if piece.start != 0 else ()):
                for order in range(forcing.transform.denominator.degree):
                    value = Value(one, Slot(k, self.size + len(self.helpers) + i), order, zero)
                    yield Condition([value], -write(forcing, piece.start))
                    forcing = forcing.derivative
            if k:
                before = self.pieces[k - 1]
                orders = [min(before.order(j), piece.order(j)) for j in range(self.size)]
                for f, count in enumerate(
                    [*orders, *(helper.symbol.degree for helper in self.helpers)]
                ):
                    for order in range(count):
                        left = Value(-one, Slot(k - 1, f), order, piece.start - before.start)
                        yield Condition([Value(one, Slot(k, f), order, zero), left])


def restricted(columns: list[Column], values: list[RationalFunction]) -> list[Column] | None:
    """The solutions at which a linear function, with these values, is 0; None if there are none."""
    usable = [k for k, value in enumerate(values) if not value.vanishes]
    if usable in ([], [0]):
        return None if usable else columns
    last = usable[-1]

    def reduced(k: int) -> Column:
        if k not in usable:
            return columns[k]
        share = values[k] / values[last]
        changed = {
            slot: columns[k].get(slot, ZERO) - part * share for slot, part in columns[last].items()
        }
        return {slot: part for slot, part in (columns[k] | changed).items() if part}

    return [reduced(k) for k in range(len(columns)) if k != last]
