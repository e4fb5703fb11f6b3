"""Limits, series and asymptotic terms."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial, reduce
from itertools import pairwise, takewhile

import sympy
from sympy.core.function import AppliedUndef

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.symbols import Substitution
from symrisk.errors import (
    LimitError,
    ParameterError,
    PrecisionError,
    SymriskError,
    UnsupportedError,
    shown,
)
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import aiming_at, estimated, goal, working_bits, working_precision
from symrisk.precision.refine import out_of_reach, possible_signs
from symrisk.results.composing.base import Composed, holds_at, is_near, judge_of, mapped, rough
from symrisk.results.composing.far_out import FarOut
from symrisk.results.composing.section import OfSection, Section
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, explicit, substitute
from symrisk.results.pieces import in_pieces
from symrisk.results.tidying import Judge, UndecidedError, is_clear_of_zero, tidied

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_HAIR = sympy.Rational(1, 2**30)
_MOST_VANISHING = 8  # the order of a denominator's zero
_MOST_STEPS, _SMALL_BITS, _VANISHED_BITS = 70, 30, 400
_ODD, _PROBES = balls.rational(1_000_003) / 810_001, (4, 8, 16, 32)
_REACHES, _COSTLY_REACHES = (120, 30, 10, 6), (20, 10, 6)  # in octaves
_UNSETTLED = "the values do not settle as they come near the point"


class Approached(OfSection):
    """``(point, side)``: a limit, from values at distances that halve or double; estimated.

    Its error is taken to be a few times the last change, once the changes shrink steadily.
    Values that keep falling as far as they can be followed are taken to tend to 0.
    """

    def _at(self, k: int, values: Values, bits: int) -> RealBall | None:
        """At the k-th distance, if it can be had. Its odd digits keep it off any period."""
        point, side = self.own
        origin, sign = (0, -side) if point.is_infinite else (balls.evaluate(point, values), side)
        span = _ODD * balls.rational(2) ** (k if point.is_infinite else -k * bits // 8 - 4)
        try:
            with aiming_at(bits + 4):
                return balls.as_ball(self.function(origin + int(sign) * span, self.others(values)))
        except (LimitError, PrecisionError):
            if not k:
                raise
            return None

    def _stays(self, found: RealBall, k: int, values: Values, bits: int) -> bool:
        """Whether it is the same much further on; a plateau is no limit."""
        later = (self._at(k + more, values, bits) for more in _PROBES)
        near = found + RealBall(0, (abs(found) * 2.0 ** (6 - bits)).abs_upper())
        return all(near.overlaps(value) for value in takewhile(lambda v: v is not None, later))

    def _ball(self, values: Values) -> Value:
        bits, found, is_vanishing = goal().enough + 4, [], False
        for k in range(_MOST_STEPS):
            if (value := self._at(k, values, bits)) is None:
                break
            is_blurred = value.rel_accuracy_bits() < bits and not self.function.result.has_estimates
            if is_blurred and working_bits() < 2 * _VANISHED_BITS:
                return balls.unknown()  # its terms cancel, and more precision helps
            found.append(value)
            if len(found) < 4:
                continue
            first, second, third = (abs(a - b) for a, b in pairwise(found[-4:]))
            is_steady = second.lower() <= first / 1.2 and third.lower() <= second / 1.2
            if (
                is_steady
                and 8 * third * 2 ** (bits - 4) < abs(value)
                and self._stays(value, k, values, bits)
            ):
                return estimated(value, 8 * third)
            share = abs(value) / reduce(RealBall.max, map(abs, found))
            is_vanishing = abs(value).lower() < abs(found[-2]) / 1.2 and share < 2.0**-_SMALL_BITS
            if is_vanishing and share < 2.0**-_VANISHED_BITS:
                break
        if is_vanishing or all(value == 0 for value in found):
            return estimated(0, 0)
        raise out_of_reach(0, _UNSETTLED)

    def written(self, legend: Legend | None = None) -> sympy.Expr:
        point, side = self.own
        return sympy.Limit(
            self.inner(legend), self.function.symbol, point, "+" if side > 0 else "-"
        )


class Differenced(OfSection):
    """``(point, k)``: the k-th derivative from the right, by differences; estimated.

    They are off by about their step, and lose its bits k times over. The error is taken to be
    twice the change from a step that is twice as long.
    """

    def _ball(self, values: Values) -> Value:
        point, order, bits = (
            balls.evaluate(self.own[0], values),
            int(self.own[1]),
            goal().enough + 16,
        )
        step, others, needed = balls.rational(2) ** -bits, self.others(values), (order + 1) * bits
        with working_precision(2 * needed), aiming_at(needed):
            fine, coarse = (
                sum(
                    (-1) ** (order - j)
                    * math.comb(order, j)
                    * balls.as_ball(self.function(point + (j + 1) * h, others))
                    for j in range(order + 1)
                )
                / h**order
                for h in (step, 2 * step)
            )
        if not 4 * abs(fine - coarse) < abs(fine):
            raise out_of_reach(0, _UNSETTLED)
        return estimated(fine, 2 * (fine - coarse))

    def written(self, legend: Legend | None = None) -> sympy.Expr:
        (point, order), symbol = self.own, self.function.symbol
        return sympy.Subs(
            sympy.Derivative(self.inner(), (symbol, order), evaluate=False), symbol, point
        )


class Expansion:
    """Laurent series at one point, from derivatives; a quotient is divided as series."""

    def __init__(
        self,
        symbol: sympy.Symbol,
        point: sympy.Expr,
        variables: tuple[sympy.Symbol, ...],
        judge: Judge,
    ) -> None:
        self._symbol, self._point, self._variables, self._judge = symbol, point, variables, judge

    def _tidied(self, expr: sympy.Expr) -> sympy.Expr:
        return tidied(expr, self._variables, self._judge)

    def _taylor(self, expr: sympy.Expr, count: int) -> list[sympy.Expr]:
        terms = []
        for k in range(count):
            expr = expr.diff(self._symbol) / k if k else expr
            try:
                value = self._tidied(substitute(expr, {self._symbol: self._point}))
            except ParameterError:
                value = sympy.nan
            if value.has(sympy.nan, sympy.zoo, sympy.oo, -sympy.oo):
                raise UnsupportedError(
                    f"no series of {shown(expr)} at {self._symbol} = {self._point} is built"
                )
            terms.append(value)
        return terms

    def _is_zero(self, expr: sympy.Expr) -> bool:
        """A value that no ball shows to be other than 0 counts as 0 only if it is exactly so."""
        if expr == 0 or any(is_clear_of_zero(expr, sample) for sample in self._judge.samples[:2]):
            return bool(expr == 0)
        if sympy.expand(sympy.numer(sympy.together(explicit(expr)))) == 0:
            return True
        raise UnsupportedError(f"cannot tell whether {shown(expr)} is 0")

    def coefficients(self, expr: sympy.Expr, end: int) -> dict[int, sympy.Expr]:
        """By power, for the powers below the end."""
        top, bottom = sympy.fraction(sympy.together(expr), exact=True)
        lowest = next(
            (
                k
                for k in range(_MOST_VANISHING)
                if not self._is_zero(self._taylor(bottom, k + 1)[k])
            ),
            None,
        )
        if lowest is None:
            raise UnsupportedError(f"the denominator {shown(bottom)} is too flat at {self._point}")
        if not lowest:
            return dict(enumerate(self._taylor(expr, end)))
        above, below = (
            self._taylor(top, end + lowest),
            self._taylor(bottom, end + 2 * lowest)[lowest:],
        )
        quotient: list[sympy.Expr] = []
        for term in above:
            rest = self._tidied(
                term - sum(a * b for a, b in zip(below[1:], quotient[::-1], strict=False))
            )
            quotient.append(
                _ZERO
                if len(quotient) < lowest and self._is_zero(rest)
                else self._tidied(rest / below[0])
            )
        return {k - lowest: value for k, value in enumerate(quotient)}


def _one_sided(expr: sympy.Expr, symbol: sympy.Symbol, point: sympy.Expr, side: int) -> sympy.Expr:
    """The smooth formula that holds just to one side of the point."""

    def sign(gap: sympy.Expr) -> int:
        for order in range(_MOST_VANISHING):
            signs = possible_signs(substitute(gap.diff(symbol, order), {symbol: point}))
            if len(signs) > 1:
                break
            if signs != {0}:
                return signs.pop() * side**order
        raise UnsupportedError(f"cannot tell the sign of {shown(gap)} beside the point")

    def branch(pieces: sympy.Piecewise) -> sympy.Expr:
        if not all(c is sympy.true or c.is_Relational for _, c in pieces.args):
            raise UnsupportedError(f"no series of {shown(pieces)} is built")
        applying = (v for v, c in pieces.args if c is sympy.true or sign(c.gts - c.lts) > 0)
        return next(applying, sympy.nan)

    def is_cut(part: sympy.Basic) -> bool:
        return part.is_Piecewise and any(symbol in c.free_symbols for _, c in part.args)

    expr = in_pieces(expr, {symbol}).replace(is_cut, branch)
    for node in (node for node in expr.atoms(Node) if symbol in node.free_symbols):
        is_moved = node.has_kinks and symbol in node.args[0].free_symbols
        functions = [f for _, f in getattr(node.function, "terms", [(1, node.function)])]
        orders = (f.transform.denominator for f in functions if isinstance(f, ExpPolynomial))
        if (is_moved and sign(node.args[0] - substitute(node.args[0], {symbol: point})) < 0) or any(
            symbol in order.parameters and not order.leading.subs({symbol: point})
            for order in orders
        ):
            raise UnsupportedError("it has a kink there, or a root runs off to infinity")
    return expr


class _AtPoint(Composed):
    bound: sympy.Symbol

    @cached_property
    def _section(self) -> Section:
        return Section(self.part, self.bound)

    def _beside(self, point: sympy.Expr, side: int) -> tuple[Formula, Expansion]:
        """With the cases as they are just beside the point, and what the model needs there."""
        formula, symbol, cases = self.part.view.formula, self.bound, []
        body = formula.body
        for case in formula.cases:
            left, right = (substitute(part, {symbol: point}) for part in (case.left, case.right))
            if symbol in case.condition.free_symbols and possible_signs(right - left) == {0}:
                left, right = (
                    _ZERO,
                    side * substitute((case.right - case.left).diff(symbol), {symbol: point}),
                )
            # Where the case stays open in another symbol, the side decides a tie.
            drift = side * (case.right - case.left).diff(symbol)
            there = Case(
                case.value,
                left,
                right,
                bool(drift < 0) if drift.is_Rational and drift else case.strict,
            )
            if there.verdict():
                body = case.value
                break
            cases += [there] * (there.verdict() is None)
        with suppress(SymriskError):
            if symbol not in self.part.variables:
                more = self.part.subs({symbol: point}).written_view.formula.cases
                cases += [
                    c
                    for c in more
                    if c.value is sympy.nan and c.condition not in [d.condition for d in cases]
                ]
        if not Case(body, _ZERO, _ZERO).has_value:
            raise ParameterError(f"{self.part.title} has no value beside {symbol} = {shown(point)}")
        if symbol not in self.part.variables and not holds_at(
            self.part, {symbol: point + side * _HAIR}
        ):
            raise UnsupportedError("the general formula does not hold there")
        smooth = partial(_one_sided, symbol=symbol, point=point, side=side)
        formula = mapped(Formula(body, tuple(cases), formula.in_pieces), smooth)
        return formula, Expansion(symbol, point, self.part.variables, judge_of(formula, point))

    def _value_at(self, point: sympy.Expr, others: Substitution) -> sympy.Expr:
        given = {v: x for v, x in others.items() if v in self.part.variables}
        return self.part.subs(given | {self.bound: point})._exact_()

    def _as_far_as_possible(self, test: Callable[[sympy.Expr], bool]) -> bool:
        """The test gets how far out, or how near, to look."""
        *others, last = _COSTLY_REACHES if self.part.is_numerical else _REACHES
        for octaves in others:
            with suppress(LimitError, PrecisionError):
                return test(sympy.Integer(2) ** octaves)
        return test(sympy.Integer(2) ** last)


class Limit(_AtPoint):
    """The arguments are the point, and the side from which it is approached."""

    title = "Limit"

    @property
    def explanation(self) -> str:
        if any(
            isinstance(part, Approached) for part in sympy.preorder_traversal(self.formula().whole)
        ):
            return "It is estimated from values ever nearer to the point."
        is_far = self.arguments[0].is_infinite
        return (
            "The terms that grow fastest decide it."
            if is_far
            else "The first terms of the series decide it."
        )

    @property
    def label(self) -> sympy.Expr:
        point, side = self.arguments
        return sympy.Limit(
            self.part.view.label, self.bound, explicit(point), "+" if side > 0 else "-"
        )

    def formula(self) -> Formula:
        (point, side), symbol = self.arguments, self.bound
        try:
            formula = (
                self._far_out(int(side)) if point.is_infinite else self._near(point, int(side))
            )
        except UndecidedError:
            raise
        except UnsupportedError:
            return Formula(Approached.of(self._section, point, side))
        if formula.body is sympy.nan:
            raise ParameterError(
                f"{self.part.title} has no limit as {symbol} tends to {shown(point)}"
            )
        return formula

    def _far_out(self, side: int) -> Formula:
        formula = self.part.view.formula
        formula = formula if side < 0 else formula.subs({self.bound: -self.bound})
        judge = judge_of(formula, without=self.bound)
        far = FarOut(self.bound, judge)
        formula = far.body(formula)
        if not Case(formula.body, _ZERO, _ZERO).has_value:
            return Formula(sympy.nan)
        return mapped(formula, lambda value: tidied(far.limit(value), self.variables, judge))

    def _near(self, point: sympy.Expr, side: int) -> Formula:
        formula, expansion = self._beside(point, side)
        judge = judge_of(formula, point)

        def limit(value: sympy.Expr) -> sympy.Expr:
            power, first = next(
                ((k, c) for k, c in expansion.coefficients(value, 1).items() if c != 0), (0, _ZERO)
            )
            return first if power == 0 else sympy.oo * judge.sign(first) * side**-power

        return mapped(formula, limit)

    def _confirms(self, value: sympy.Expr, point: Substitution) -> bool:
        """The last value is near it, or else Aitken's extrapolation of three."""
        (place, side), bits = self.arguments, 24 if self.part.is_numerical else 40

        def at(reach: sympy.Expr) -> sympy.Expr:
            where = -side * reach if place.is_infinite else place + side / reach
            return self._value_at(where, point)

        def test(reach: sympy.Expr) -> bool:
            if value.is_infinite:
                return bool(
                    rough(at(reach) * sympy.sign(value), 8) > 4 * abs(rough(at(_ONE * 4), 8))
                )
            size = at(_ONE * 4) if value == 0 else _ZERO
            if is_near(value, last := at(reach), bits, size):
                return True
            first, second = at(reach / 4), at(reach / 2)
            bend = last - 2 * second + first
            return is_clear_of_zero(bend, {}) and is_near(
                value, last - (last - second) ** 2 / bend, bits - 10, size
            )

        return self._as_far_as_possible(test)


class Series(_AtPoint):
    """The arguments are the point, the first power left out, and what stands for the symbol."""

    title = "Series"
    keeps_symbol = True

    @property
    def explanation(self) -> str:
        return f"From the derivatives on the right, without the powers from {self.arguments[1]} on."

    @property
    def label(self) -> sympy.Expr:
        name = sympy.Function(f"T_{self.arguments[1]}")
        return name(*self.variables) if self.variables else sympy.Symbol(name.name)

    def formula(self) -> Formula:
        point, end, value = self.arguments

        def summed(coefficients: dict[int, sympy.Expr]) -> sympy.Expr:
            return sympy.Add(*(c * (value - point) ** k for k, c in coefficients.items()))

        try:
            formula, expansion = self._beside(point, 1)
            return mapped(formula, lambda part: summed(expansion.coefficients(part, int(end))))
        except UndecidedError:
            raise
        except UnsupportedError:
            derivatives = (Differenced.of(self._section, point, sympy.S(k)) for k in range(end))
            return Formula(summed({k: d / math.factorial(k) for k, d in enumerate(derivatives)}))

    def _confirms(self, value: sympy.Expr, point: Substitution) -> bool:
        """The rest shrinks with the step like the first power that is left out."""
        place, end, given = self.arguments
        if given != self.bound:
            general = self.having(arguments=(place, end, self.bound))
            body = general.formula().subs(point).body
            return is_near(value, substitute(body, {self.bound: given}), 30) and general._confirms(
                body, point
            )
        steps = [
            1 / sympy.Integer(2) ** k for k in ((10, 14) if self.part.is_numerical else (30, 34))
        ]
        values = [self._value_at(place + step, point) for step in steps]
        rests = [
            v - substitute(value, {self.bound: place + h})
            for v, h in zip(values, steps, strict=True)
        ]
        if not is_clear_of_zero(rests[1], {}):
            return True
        return bool(abs(rough(rests[1] / rests[0], 4)) < 16.0 ** (0.5 - int(end)))


class Asymptotic(_AtPoint):
    title = "Asymptotic term"
    explanation = "Its ratio to the result tends to 1; the other terms vanish beside it."
    keeps_symbol = True

    @property
    def label(self) -> sympy.Expr:
        label = self.part.view.label
        return sympy.Function(f"{label.func}tilde" if isinstance(label, AppliedUndef) else "T")(
            *self.variables
        )

    def formula(self) -> Formula:
        judge = judge_of(self.part.view.formula, without=self.bound)
        far = FarOut(self.bound, judge)

        def term(value: sympy.Expr) -> sympy.Expr:
            factor, rest = value.as_independent(self.bound, as_Add=False)
            if isinstance(rest, Node) and (own := rest.far_out()) is not None:
                return factor * own
            return far.lead(value).at(self.bound)

        return mapped(far.body(self.part.view.formula), term)

    def _confirms(self, value: sympy.Expr, point: Substitution) -> bool:
        def test(reach: sympy.Expr) -> bool:
            term, bits = substitute(value, {self.bound: reach}), 3 if self.part.is_numerical else 40
            return is_near(term, self._value_at(reach, point), bits)

        return self._as_far_as_possible(test)
