"""The one solution that meets the conditions.

Conditions with exact coefficients are imposed one by one. The others, at points inside a piece or
at irrational roots, leave a small linear system for the remaining constants.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache
from itertools import pairwise

import sympy

from symrisk.algebra.closed_form import ROOT
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.half_planes import RightFactor
from symrisk.algebra.linear import independent, least_rank
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.samples import samples
from symrisk.algebra.symbols import Substitution
from symrisk.equations.growth import Ban, Growth
from symrisk.equations.problem import AT, Problem
from symrisk.equations.reading import linear_terms, outside, pieces_of
from symrisk.equations.system import (
    UNIT,
    ZERO,
    Column,
    Condition,
    Slot,
    System,
    Value,
    derivative,
    restricted,
)
from symrisk.errors import ParameterError, shown
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.results.nodes import DominantExponent, ValueAt, substitute
from symrisk.results.pieces import compared

Writer = Callable[[ExpPolynomial, sympy.Expr], sympy.Expr]
Row = list[sympy.Expr]

_SAMPLES = 24
_RANK_BITS = (128, 1_024, 8_192)


def _plural(count: int, noun: str) -> str:
    return f"{count} {noun}{'s are' if count > 1 else ' is'}"


class Solver:
    """For one choice of the roots that grow, as it is at ``sample``."""

    def __init__(
        self, system: System, growth: Growth, bans: tuple[Ban, ...], sample: Substitution
    ) -> None:
        self.system, self.problem, self.sample = system, system.problem, sample
        self.growth, self.bans, self.columns = growth, bans, system.columns
        self.ruled_out = [ban for ban in bans if ban.count and not ban.is_exact]
        for ban in bans:
            if ban.is_exact and ban.times:
                self._cancel(ban)
        for condition in self._conditions(ValueAt):
            if self._is_exact(condition):
                row = self._row(condition, ValueAt)
                self._restrict(list(map(RationalFunction.of, row)), condition.name)
        self._require_one_solution()

    def _restrict(self, values: list[RationalFunction], name: str) -> None:
        if (columns := restricted(self.columns, values)) is None:
            raise ParameterError(
                f"the conditions contradict each other: {name} cannot be met with the others"
            )
        self.columns = columns

    def _cancel(self, ban: Ban) -> None:
        modulus = ban.factor**ban.times
        for power in range(modulus.degree):
            rests = (
                (c.get(ban.slot, ZERO) * ban.denominator).remainder(modulus) for c in self.columns
            )
            values = [[*rest.coefficients(), *[ZERO] * power][power] for rest in rests]
            self._restrict(values, "the condition at infinity")

    def _value(self, factor: sympy.Expr, j: int, order: int, point: sympy.Expr) -> Value:
        pieces, problem = self.system.pieces, self.problem
        if compared(point, problem.start) == -1 or (
            point != problem.end and compared(point, problem.end) == 1
        ):
            raise ParameterError(f"a condition at {shown(point)} lies outside the equation's range")
        sides = [compared(point, piece.start) for piece in pieces[1:]]
        if None in sides:
            raise ParameterError(
                f"cannot tell on which piece the condition at {shown(point)} lies; give it as a "
                "break plus a positive symbol, or as a share of one"
            )
        k = sides.count(1)  # at a break, a derivative that jumps is taken from the left
        return Value(
            factor, Slot(k, j), order, point if point is sympy.oo else point - pieces[k].start
        )

    def _conditions(self, write: Writer) -> Iterator[Condition]:
        yield from self.system.joins(write)
        for condition in self.problem.conditions:
            terms = list(linear_terms(condition, (AT,)))
            for _, part in terms:
                if part != 1 and part.func != AT:
                    raise outside(self.problem.written(part).lhs, "is not linear")
            values = [
                self._value(f, int(at.args[0]), int(at.args[1]), at.args[2])
                for f, at in terms
                if at != 1
            ]
            constant = sympy.Add(*(factor for factor, at in terms if at == 1))
            yield Condition(values, constant, shown(self.problem.written(condition)))

    @staticmethod
    def _is_exact(condition: Condition) -> bool:
        is_plain = not condition.constant.has(ValueAt)
        return is_plain and all(value.distance in (0, sympy.oo) for value in condition.values)

    def _row(self, condition: Condition, write: Writer) -> Row:
        def entry(column: Column, value: Value) -> sympy.Expr:
            function = derivative(column, value.slot, value.order)
            if value.distance is sympy.oo:
                return value.factor * function.constant_term.expanded()
            return value.factor * write(function, value.distance)

        return [
            sympy.Add(
                condition.constant if UNIT in column else 0,
                *(entry(column, v) for v in condition.values),
            )
            for column in self.columns
        ]

    def _at_roots(self, largest: Callable[[RationalFunction], sympy.Expr]) -> Iterator[Row]:
        """Each numerator, and for a repeated root its derivatives, is divisible by the factor that
        has the roots which are ruled out. That factor's coefficients are real."""
        for factor, count in dict.fromkeys((ban.factor, ban.count) for ban in self.ruled_out):
            rows = []
            for ban in (
                ban for ban in self.ruled_out if (ban.factor, ban.count) == (factor, count)
            ):
                row = [column.get(ban.slot, ZERO) * ban.denominator for column in self.columns]
                for _ in range(ban.times):
                    rows.append(row)
                    row = [entry.diff() for entry in row]
            lower = (
                [-largest(factor)]
                if count == 1
                else [
                    RightFactor(
                        sympy.Integer(count), sympy.Integer(k), factor.collected(ROOT), ROOT
                    )
                    for k in range(count)
                ]
            )
            names = [sympy.Dummy() for _ in lower]
            modulus, back = (
                RationalFunction.polynomial([*names, 1]),
                dict(zip(names, lower, strict=True)),
            )
            for row in independent(rows, factor):
                rests = [
                    [*entry.remainder(modulus).coefficients(), *[ZERO] * count] for entry in row
                ]
                yield from (
                    [rest[k].expanded().xreplace(back) for rest in rests] for k in range(count)
                )

    def rows(
        self,
        write: Writer = ValueAt,
        largest: Callable[[RationalFunction], sympy.Expr] = lambda f: DominantExponent(
            ExpPolynomial(f**-1)
        ),
    ) -> list[Row]:
        """Each says ``row[0] + row[1]*K_1 + ... = 0``, for the weights K of the further columns."""
        kinds = zip(self._conditions(write), self._conditions(ValueAt), strict=True)
        rows = [
            self._row(condition, write) for condition, plain in kinds if not self._is_exact(plain)
        ]
        return [
            row for row in (*rows, *self._at_roots(largest)) if any(entry != 0 for entry in row)
        ]

    @cached_property
    def plain_rows(self) -> list[Row]:
        return self.rows()

    def _require_one_solution(self) -> None:
        rows = [[substitute(entry, self.sample) for entry in row] for row in self.plain_rows]
        free = len(self.columns) - 1
        for bits in _RANK_BITS:
            with working_precision(bits):
                table = [[balls.ball_of(entry) for entry in row] for row in rows]
                rank = least_rank([row[1:] for row in table])
                if (
                    rank == len(rows)
                    or (rank == free and least_rank(table) > rank)
                    or bits == _RANK_BITS[-1]
                ):
                    is_contradictory = rank < len(rows) and least_rank(table) > rank
                    break
        if is_contradictory:
            surplus = (
                f"; {_plural(len(rows) - free, 'condition')} too many" if len(rows) > free else ""
            )
            raise ParameterError(f"the conditions contradict each other{surplus}")
        if rank < free:
            hint = "; some of those given say the same" * (rank < len(rows))
            raise ParameterError(
                f"{_plural(free - rank, 'condition')} missing{hint}. Give values or derivatives at "
                "points, limits at infinity, or 'bounded'"
            )
        if rank < len(rows):
            raise ParameterError(
                f"{_plural(len(rows) - rank, 'condition')} too many; they seem to agree, which "
                "no precision can show"
            )


@lru_cache(maxsize=16)
def solver_of(problem: Problem) -> Solver:
    """With symbols, the roots are taken to grow or decay so that there is just one solution."""
    system = System(problem, pieces_of(problem))
    growth, ends = Growth(system), [*(piece.start for piece in system.pieces), problem.end]

    def is_ordered(sample: Substitution) -> bool:
        return all(
            compared(*(substitute(end, sample) for end in pair)) == -1 for pair in pairwise(ends)
        )

    choices: dict[tuple[Ban, ...], Substitution] = {}
    for sample in samples(problem.parameters, _SAMPLES, is_ordered):
        choices.setdefault(tuple(growth.bans(sample)), sample)
    refusals = []
    for bans in sorted(choices, key=lambda bans: sum(ban.count for ban in bans)):
        try:
            return Solver(system, growth, bans, choices[bans])
        except ParameterError as error:
            refusals.append(error)
    raise refusals[0] if refusals else ParameterError("no positive values put the breaks in order")
