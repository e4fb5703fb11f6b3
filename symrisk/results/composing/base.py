"""What all results made from other results share."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Self

import sympy

from symrisk.algebra.samples import samples
from symrisk.algebra.symbols import Substitution, by_name, in_terms_of, listed, matching
from symrisk.errors import ParameterError, shown
from symrisk.precision import balls
from symrisk.precision.accuracy import Accuracy, worst
from symrisk.precision.balls import RealBall
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.exact import exact
from symrisk.precision.refine import refine
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Refusal, substitute
from symrisk.results.quantity import Quantity
from symrisk.results.tidying import Judge

if TYPE_CHECKING:
    from symrisk.results.solution import Solution


_EXTRA_BITS = (3, 16, 128, 1_024)


def symbol_of(result: Solution, given: object) -> sympy.Symbol:
    """Its variable or parameter with that name."""
    known = (*result.variables, *result.parameters)
    if found := matching(given, known):
        return found[0]
    raise ParameterError(f"there is no symbol {shown(given)}; there are: {listed(known)}")


def in_symbols_of(results: Iterable[Solution], given: object, name: str) -> sympy.Expr:
    """An exact number or expression, infinity included, whose symbols are matched by name."""
    if isinstance(given, float | sympy.Expr) and given in (sympy.oo, -sympy.oo):
        return sympy.S(given)
    known = [symbol for result in results for symbol in (*result.variables, *result.parameters)]
    return in_terms_of(known, exact(given, name))


def mapped(formula: Formula, change: Callable[[sympy.Expr], sympy.Expr]) -> Formula:
    cases = (
        replace(c, value=change(c.value), written=None) if c.has_value else c for c in formula.cases
    )
    return Formula.of(change(formula.body), *cases, in_pieces=formula.in_pieces)


def judge_of(formula: Formula, *others: sympy.Expr, without: sympy.Symbol | None = None) -> Judge:
    """For the body of a formula. Cases in the one symbol are passed over."""
    symbols = formula.whole.free_symbols.union(*(other.free_symbols for other in others))
    return Judge(symbols, (c for c in formula.cases if without not in c.condition.free_symbols))


def rough(expr: sympy.Expr, bits: int) -> RealBall:
    return refine(partial(balls.number, expr), bits)


def is_near(
    first: sympy.Expr, second: sympy.Expr, bits: int, size: sympy.Expr = sympy.S.Zero
) -> bool:
    """To so many bits of themselves, or of a size."""
    for extra in _EXTRA_BITS if first != second else ():
        with working_precision(2 * (bits + extra) + 64), aiming_at(bits + extra):
            a, b, unit = (balls.ball_of(part) for part in (first, second, size))
            margin = balls.known_sign(abs(a) + abs(b) + abs(unit) - abs(a - b) * 2**bits)
        if margin is not None:
            return margin >= 0
    return bool(first == second)


def holds_at(result: Solution, values: Substitution) -> bool:
    """Whether its general formula gives what solving afresh does, at one point."""
    if not result.quantity.is_generic:
        return True
    try:
        general, fresh = result.view.formula.subs(values), result.subs(values)
        symbols = {*general.whole.free_symbols, *fresh.variables, *fresh.open_symbols}
        for sample in Judge(symbols, (c for c in general.cases if not c.has_value)).samples[:1]:
            ours, theirs = general.subs(sample).body, fresh.subs(sample)._exact_()
            is_special = ours is sympy.nan or ours.is_infinite or theirs.is_infinite
            return bool(ours == theirs) if is_special else is_near(ours, theirs, 24)
    except ParameterError:
        pass
    return False


class Composed(Quantity):
    """An operation on ``parts``. New values for symbols solve the parts afresh, and do it again.

    ``bound`` is the symbol that the operation uses up, which later values do not reach.
    """

    _fields = ("parts", "bound", "arguments")
    parts: tuple[Solution, ...]
    bound: sympy.Symbol | None
    arguments: tuple[sympy.Expr, ...]
    title: str
    """Of its step."""
    keeps_symbol, is_generic = False, True

    @property
    def part(self) -> Solution:
        return self.parts[0]

    @property
    def name(self) -> str:
        return f"{self.title.lower()} of the {self.part.quantity.name}"

    @property
    def subject(self) -> object:
        return self.part.quantity.subject

    @property
    def variables(self) -> tuple[sympy.Symbol, ...]:
        return tuple(v for v in self.part.variables if v != self.bound or self.keeps_symbol)

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        own = (symbol for part in self.parts for symbol in part.parameters if symbol != self.bound)
        given = (s for argument in self.arguments for s in argument.free_symbols if not s.is_Dummy)
        return by_name({*own, *given} - set(self.variables))

    @property
    def rests_on_estimates(self) -> bool:
        return any(part.has_estimates for part in self.parts)

    @property
    def accuracy(self) -> Accuracy | None:
        return worst(part.quantity.accuracy for part in self.parts)

    def replaced(self, values: Substitution) -> Self:
        free = {symbol: value for symbol, value in values.items() if symbol != self.bound}
        if any(self.bound in value.free_symbols for value in free.values()):
            raise ParameterError(
                f"a value must not hold {self.bound}, which {self.name} has used up"
            )
        parts = tuple(
            part.subs({s: v for s, v in free.items() if s in part.parameters})
            for part in self.parts
        )
        return self.having(
            parts=parts, arguments=tuple(substitute(a, values) for a in self.arguments)
        )

    @property
    @abstractmethod
    def explanation(self) -> str: ...

    def reserve_names(self, legend: Legend) -> None:
        self.part.quantity.reserve_names(legend)

    def steps(self) -> list[Step]:
        way: list[Step] = []
        for part in self.parts:
            *steps, last = part.plain_steps
            way += [step for step in steps if step not in way]
            way.append(
                Step(
                    part.quantity.name[0].upper() + part.quantity.name[1:],
                    last.explanation,
                    last.lines,
                )
            )
        return [*way, Step(self.title, self.explanation)]

    @abstractmethod
    def _confirms(self, value: sympy.Expr, point: Substitution) -> bool:
        """Whether it has this value at these numbers for its variables; by another route."""

    def _is_checked_at(self, sample: Substitution) -> bool:
        return True

    def is_solved_by(self, formula: Formula) -> bool:
        """The parts' checks, and then that of the added step at one point."""
        if not all(part.check() for part in self.parts):
            return False
        # A series and an asymptotic term keep their symbol, and choose its values themselves.
        kept = {self.bound} if self.keeps_symbol else set()
        symbols = {*self.parameters, *self.variables} - kept
        for sample in Judge(symbols, formula.cases).samples or samples(symbols, 3):
            if not self._is_checked_at(sample):
                continue
            point = {symbol: sample.pop(symbol) for symbol in self.variables if symbol in symbols}
            try:
                ours, value = self.replaced(sample), formula.subs(sample | point).body
            except ParameterError:
                continue
            if value is not sympy.nan and not isinstance(value, Refusal):
                with suppress(ParameterError):
                    return ours._confirms(value, point)
                return False  # the model does not exist at the value
        raise ParameterError("the check finds no valid numbers for the symbols; use subs first")
