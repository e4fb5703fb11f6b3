"""Where a result has a given value, and where it is largest."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from math import prod
from typing import TYPE_CHECKING

import sympy

from symrisk.algebra.elementary import NotElementaryError, line_of, terms_of
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import Substitution
from symrisk.errors import LimitError, ParameterError, PrecisionError, shown
from symrisk.numerics import zeros
from symrisk.numerics.crossing import Secant, narrowed, zero_of_costly
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import (
    aiming_at,
    costly,
    estimated,
    goal,
    unproved,
    working_bits,
    working_precision,
)
from symrisk.precision.refine import possible_signs
from symrisk.results.composing.base import Composed, is_near, judge_of, rough
from symrisk.results.composing.section import OfSection, Section, as_rational
from symrisk.results.composing.taylor import has_series, series
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import ValueAt, explicit, substitute
from symrisk.results.printing import equation
from symrisk.results.tidying import tidied

if TYPE_CHECKING:
    from symrisk.results.solution import Solution

_SCAN_BITS, _MOST_PROOF_BITS = 16, 2_000
_EDGE_HALVINGS = 12
_POINTS, _COSTLY_POINTS = 96, 24
_OCTAVES, _COSTLY_OCTAVES = range(-40, 61), range(-12, 31, 2)


def _checked_step(result: "Solution") -> sympy.Rational:
    return sympy.Rational(1, 10 ** (4 if result.is_numerical else 12))


def _scanned(section: Section, low: Value, high: Value | None) -> list[Value]:
    """Evenly over a range, and ever nearer to its start; without an end, by octaves."""
    count, octaves = (_COSTLY_POINTS, _COSTLY_OCTAVES) if section.is_costly else (_POINTS, _OCTAVES)
    if high is None:
        return [low, *(low + balls.rational(2) ** k for k in octaves)]
    shares = {balls.rational(k) / count for k in range(count + 1)} | {
        balls.rational(4) ** -k for k in range(3, count // 4)
    }
    return [low + (high - low) * share for share in sorted(shares)]


def _rough_values(
    function: Callable[[Value], Value], points: list[Value]
) -> Iterator[tuple[Value, RealBall]]:
    """Points at which the model does not exist, or no digit can be had, are passed over."""
    for point in points:
        with suppress(ParameterError, PrecisionError, LimitError), aiming_at(_SCAN_BITS):
            if (value := balls.as_ball(function(point))).is_finite():
                yield point, value


def _applied(name: sympy.Symbol, arguments: tuple[sympy.Expr, ...]) -> sympy.Expr:
    return sympy.Function(name.name)(*arguments) if arguments else name


class _Search(OfSection):
    def _called(self, name: sympy.Symbol) -> sympy.Expr:
        return _applied(name, self.args[: len(self.function.others)])

    def _range(self, values: Values) -> tuple[Value, Value | None]:
        low, high = self.own[-2:]
        return balls.evaluate(low, values), None if high is sympy.oo else balls.evaluate(
            high, values
        )


class Zero(_Search):
    """``(target, low, high)``. A scan looks for changes of sign; the one that it finds is
    proved."""

    def _brackets(
        self, gap: Callable[[Value], Value], points: list[Value]
    ) -> list[tuple[Value, Value, int]]:
        values = dict(_rough_values(gap, points))
        for a, b in pairwise(points):  # the crossing may lie near the edge of the model's range
            for _ in range(_EDGE_HALVINGS * ((a in values) != (b in values))):
                values |= dict(_rough_values(gap, [middle := (a + b) / 2]))
                a, b = (middle, b) if (middle in values) == (a in values) else (a, middle)
        found = [(x, balls.known_sign(values[x])) for x in sorted(values)]
        decided = [(x, sign) for x, sign in found if sign is not None]
        changes = [(a, b, s) for (a, s), (b, t) in pairwise(decided) if s * t < 0]
        return sorted([*changes, *((x, x, 0) for x, sign in decided if sign == 0)])

    def _ball(self, values: Values) -> Value:
        section, others, (low, high) = self.function, self.others(values), self._range(values)

        def gap(x: Value) -> Value:
            return section(x, others) - balls.evaluate(self.own[0], {**values, section.symbol: x})

        points = _scanned(
            section,
            *(end if end is None else balls.rational(as_rational(end)) for end in (low, high)),
        )
        found = self._brackets(gap, points)
        if not found and (low, high) == (0, None) and not section.is_variable:
            found = self._brackets(gap, [-x for x in points[::-1]])
        if len(found) != 1:
            places = ", ".join(f"({float(a):.3g}, {float(b):.3g})" for a, b, _ in found[:4])
            what = f"{section.result.title} is {shown(self.own[0])}"
            raise ParameterError(
                f"{what} at several values of {section.symbol}, in {places}; choose one with "
                f"between="
                if found
                else f"no {section.symbol} is found at which {what}; between=(low, high) scans a "
                f"range more closely"
            )
        a, b, sign = found[0]
        if a == b:
            return a
        if a <= 0 <= b and not section.is_costly:  # no relative accuracy can be had of a jump at 0
            sides = (balls.as_ball(gap(side * balls.rational(2) ** -200)) for side in (-1, 1))
            if prod(sides) < -(2.0**-200):
                raise ParameterError(
                    f"{section.result.title} jumps across {shown(self.own[0])} at 0"
                )
        zero = zero_of_costly(lambda x: sign * gap(x), RealBall(a).mid(), RealBall(b).mid())
        with aiming_at(_SCAN_BITS):
            sizes = [abs(balls.as_ball(gap(x))) for x in (zero.lower(), zero.upper(), a, b)]
        if zero.rel_accuracy_bits() > 2 * _SCAN_BITS and not all(
            8 * size < sizes[2] + sizes[3] for size in sizes[:2]
        ):
            raise ParameterError(
                f"{section.result.title} jumps across {shown(self.own[0])} near {float(zero):.6g}"
            )
        return zero

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        section = self.function
        if not section.is_variable or symbol in section.parameters:
            return super()._eval_derivative(symbol)
        x, target = section.symbol, self.own[0]
        moved = dict(zip(section.others, self.args, strict=False))
        formula = section.result.view.formula.subs({a: b for a, b in moved.items() if a != b})
        top, bottom = (formula.diff(z).whole - target.diff(z) for z in (symbol, x))
        return substitute(-top / bottom, {x: self})

    def written(self, legend: Legend | None = None) -> sympy.Expr:
        symbol = self._called(self.function.symbol)
        if legend and legend.is_new(self.function.key):
            legend.add(symbol, "is the solution of")
            legend.add(equation(self.inner(), explicit(self.own[0])))
        return symbol


class Peak(_Search):
    """``(side, is_value, low, high)``: where ``side`` times the result is largest, or that value.

    For a formula with Taylor bounds, every change of the slope's sign is isolated, and the maximum
    is proved to be global. Otherwise the best point of a scan is narrowed, and that is an estimate.
    """

    def _segments(
        self, low: Value, high: Value, others: Values
    ) -> list[tuple[Value, Value, sympy.Expr]]:
        """Ranges with one formula each."""
        formula, x, cuts = self.function.result.view.formula, self.function.symbol, [low, high]
        for case in formula.cases:
            slope, intercept = line_of(case.right - case.left, x)
            cuts += [balls.evaluate(-intercept / slope, others)] if slope != 0 else []
        if not all(map(balls.is_exact, cuts)):
            raise NotElementaryError(formula.whole)
        segments = []
        for a, b in pairwise(sorted({cut for cut in cuts if low <= cut <= high})):
            applying = (
                c.value
                for c in formula.cases
                if balls.holds(c.condition, {**others, x: (a + b) / 2})
            )
            segments.append((a, b, next(applying, formula.body)))
        if not all(has_series(expr, x) for *_, expr in segments):
            raise NotElementaryError(formula.whole)
        return segments

    def _proved(self, low: Value, high: Value, others: Values) -> tuple[Value, Value]:
        side, x = int(self.own[0]), self.function.symbol
        if self.function.result.quantity.is_generic and not self.function.is_variable:
            raise NotElementaryError(x)
        whole = self.function.result.view.formula.whole

        def attained(point: Value) -> Value:
            return side * balls.evaluate(whole, {**others, x: point})

        found: list[tuple[Value, Value]] = [(low, attained(low))]
        approached = []
        for a, b, expr in self._segments(low, high, others):

            def slope(point: RealBall, count: int, expr: sympy.Expr = expr) -> Value:
                return series(side * expr, x, others, point, count + 1).derivative()

            points = []
            approached += [(p, side * balls.evaluate(expr, {**others, x: p})) for p in (a, b)]
            if x in expr.free_symbols:
                changes = zeros.sign_changes(slope, RealBall(a).lower(), RealBall(b).upper())
                points += [change.zero(slope) for change in changes if change.falls]
            found += [(p, side * balls.evaluate(expr, {**others, x: p})) for p in points]
            found.append((b, attained(b)))
        for point, height in found:
            if all(
                other is point or height > rival or (height == rival and point < other)
                for other, rival in found
            ):
                for edge in (edge for edge, beside in approached if beside > height):
                    raise ParameterError(
                        f"{self.function.result.title} is best beside its jump at {x} = "
                        f"{float(edge):.6g}, and never reaches that value"
                    )
                return point, side * height
        raise zeros.UndecidedError

    def _estimated(self, low: Value, high: Value | None, others: Values) -> tuple[Value, Value]:
        side, section, bits = int(self.own[0]), self.function, goal().enough + 2

        def height(x: Value) -> RealBall:
            return balls.as_ball(side * section(x, others))

        def slope(x: RealBall) -> RealBall:
            """A difference over less than the accuracy that is wanted, so that a kink does no
            harm."""
            step = (x * RealBall((1, -bits - 6))).mid()
            for needed in (2 * bits + 16, 4 * bits + 64):
                with aiming_at(needed):
                    if not (change := height((x + step).mid()) - height((x - step).mid())).contains(
                        0
                    ):
                        return change / (2 * abs(step))
            raise PrecisionError("the result is too flat to tell where it is largest")

        ends = (end if end is None else balls.rational(as_rational(end)) for end in (low, high))
        found = list(_rough_values(height, _scanned(section, *ends)))
        if len(found) < 3:
            raise ParameterError(
                f"{section.result.title} has no values on this range of {section.symbol}"
            )
        best = max(range(len(found)), key=lambda k: found[k][1].mid())
        rivals = [k for k, (_, value) in enumerate(found) if not value < found[best][1]]
        a, b = found[max(rivals[0] - 1, 0)][0], found[min(rivals[-1] + 1, len(found) - 1)][0]
        if high is None and b == found[rivals[-1]][0]:
            raise ParameterError(
                f"{section.result.title} is best as {section.symbol} grows without end; limit() "
                f"gives its value there"
            )
        with working_precision(4 * bits + 160):
            inset = (b - a) * balls.rational(2) ** (-bits - 2)
            left, right = RealBall(a + inset).mid(), RealBall(b - inset).mid()
            if slope(left) < 0 and a == found[0][0]:
                return low, height(a) * side
            if (last := slope(right)) > 0 and b == found[-1][0]:
                return high, height(b) * side
            if not slope(left) > 0 > last:
                raise PrecisionError(
                    "a scan does not single out the best point; give a narrower range"
                )
            left, right = narrowed(Secant(slope, right, last), left, right, bits)
            with aiming_at(bits + 4):
                return estimated(left.union(right), 0), side * height(left).union(height(right))

    def _ball(self, values: Values) -> Value:
        others, (low, high) = self.others(values), self._range(values)
        with suppress(NotElementaryError):
            if high is not None:
                try:
                    return self._proved(low, high, others)[int(self.own[1])]
                except zeros.UndecidedError:
                    if working_bits() < _MOST_PROOF_BITS:
                        return balls.unknown()
                    raise PrecisionError(
                        "two points are equally good, or the result is too flat at one"
                    ) from None
        return costly(unproved(self._estimated(low, high, others)[int(self.own[1])]))

    def written(self, legend: Legend | None = None) -> sympy.Expr:
        (side, is_value, low, high), x = self.own, self.function.symbol
        name = self._called(sympy.Symbol("M") if is_value else x)
        if legend and legend.is_new(self.function.key):
            size = "largest" if side > 0 else "least"
            words = (
                (f"is the {size} value of", self.inner())
                if is_value
                else ("is where", self.inner(), f"is {size},")
            )
            legend.add(name, *words, "for", x, "from", explicit(low), "to", explicit(high))
        return name


class Root(Composed):
    """The arguments are the target and the ends of the range."""

    title = "Root"
    explanation = "The result crosses the level at this value, and a scan finds no other."
    bound: sympy.Symbol

    @property
    def label(self) -> sympy.Expr:
        return _applied(self.bound, self.variables)

    def _closed_form(self) -> sympy.Expr | None:
        """Where the symbol stands in one exponential, or the formula is a quotient of lines in
        it."""
        x, body = self.bound, self.part.view.formula.body
        if any(node.size > 2 for node in body.atoms(ValueAt)):
            return None
        gap = explicit(body) - self.arguments[0]
        with suppress(NotElementaryError, ValueError):
            constant, term = sorted(terms_of(gap, x), key=lambda term: term.growth != 0)
            if (
                constant.at(x) == constant.factor
                and (term.power, term.frequency) == (0, 0)
                and term.growth != 0
            ):
                ratio = -constant.factor / term.factor
                if 1 in possible_signs(ratio):
                    return sympy.log(1 / ratio) / -term.growth
        with suppress(NotElementaryError, LimitError):
            slope, intercept = line_of(RationalFunction.of(gap).numerator.expanded(), x)
            return -intercept / slope if slope != 0 else None
        return None

    def formula(self) -> Formula:
        formula, (_, low, high) = self.part.view.formula, self.arguments
        searched = Zero.of(Section(self.part, self.bound), *self.arguments)
        is_general = self.bound in self.part.variables or not self.part.quantity.is_generic
        if formula.in_pieces or not is_general or (root := self._closed_form()) is None:
            return Formula(searched)
        root = tidied(root, self.variables, judge_of(formula))
        cases = [replace(case.at({self.bound: root}), value=searched) for case in formula.cases]
        cases += [
            Case(searched, root, low),
            *([] if high is sympy.oo else [Case(searched, high, root)]),
        ]
        return Formula.of(
            root, *(replace(case, written=sympy.nan) for case in dict.fromkeys(cases))
        )

    def _confirms(self, value: sympy.Expr, point: Substitution) -> bool:
        share = _checked_step(self.part)
        found = as_rational(rough(value, share.q.bit_length() + 4))
        step = abs(found) * share or share**2
        gaps = [
            self.part.subs(point | {self.bound: x})._exact_()
            - substitute(self.arguments[0], point | {self.bound: x})
            for x in (found - step, found + step)
        ]
        return bool(rough(gaps[0] * gaps[1], 2) < 0)


class Extremum(Composed):
    """The arguments are those of ``Peak``."""

    bound: sympy.Symbol

    @property
    def title(self) -> str:  # type: ignore[override]
        side, is_value, *_ = self.arguments
        return ("Max" if side > 0 else "Min") + ("imum" if is_value else "imiser")

    explanation = (
        "The ends of the range are compared with the points at which the slope changes its sign."
    )

    @property
    def label(self) -> sympy.Expr:
        return _applied(sympy.Symbol("M") if self.arguments[1] else self.bound, self.variables)

    def formula(self) -> Formula:
        return Formula(Peak.of(Section(self.part, self.bound), *self.arguments))

    def _confirms(self, value: sympy.Expr, point: Substitution) -> bool:
        """No neighbour of the place is better, nor any of some points across the range."""
        side, is_value, low, high = (substitute(argument, point) for argument in self.arguments)
        part = self.part.subs(point)
        place = (
            Peak.of(Section(part, self.bound), side, sympy.S.Zero, low, high) if is_value else value
        )
        if is_value:
            bits = _checked_step(part).q.bit_length()
            best = as_rational(rough(place, bits + 10))
            if not is_near(value, part.subs({self.bound: best})._exact_(), bits):
                return False
        return is_best(part, self.bound, side, place, low, low + 1024 if high is sympy.oo else high)


def is_best(
    result: "Solution",
    x: sympy.Symbol,
    side: int,
    place: sympy.Expr,
    low: sympy.Expr,
    high: sympy.Expr,
) -> bool:
    """Whether no neighbour of the place is decidedly better, nor any of some points in the
    range."""
    share = _checked_step(result)
    best = as_rational(rough(place, share.q.bit_length() + 10))
    step = share * (abs(best) or high - low)
    rivals = [best - step, best + step, *(low + (high - low) * k / 7 for k in range(1, 7))]
    here = result.subs({x: best})._exact_()

    def is_beaten(rival: sympy.Expr) -> bool:
        gain = side * (result.subs({x: rival})._exact_() - here)
        for bits in (16, 24, 48) if result.is_numerical else (128, 1_024):
            with suppress(PrecisionError), working_precision(2 * bits + 64), aiming_at(bits):
                if (sign := balls.known_sign(balls.number(gain))) is not None:
                    return sign > 0
        return False

    return not any(is_beaten(rival) for rival in rivals if low <= rival <= high and rival != best)
