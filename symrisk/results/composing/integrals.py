"""Integrals and Laplace transforms: exact on exponential polynomials, and else by quadrature."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational

from symrisk.algebra.elementary import NotElementaryError, Term, line_of, terms_of
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import S
from symrisk.algebra.symbols import Substitution, by_name, fresh_symbol
from symrisk.errors import ParameterError, shown
from symrisk.numerics.crossing import zero_of_costly
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import aiming_at, estimated, goal
from symrisk.precision.refine import out_of_reach, possible_signs
from symrisk.results.composing.base import Composed, is_near, judge_of, rough
from symrisk.results.composing.far_out import FarOut, NoLeadError
from symrisk.results.composing.section import OfSection, Section
from symrisk.results.curves import CurveAt
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, Refusal, ValueAt, explicit, replace_nodes, substitute
from symrisk.results.pieces import in_pieces
from symrisk.results.tidying import UndecidedError, in_values, is_plain_curve, tidied

_ZERO = sympy.S.Zero
_GRADED, _RATIO, _MOST_PANELS = 3, 8, 100
_SCANNED, _PER_OCTAVE, _OCTAVES = 32, 24, 16
_CHECKED_FROM = 4


class Quadrature(OfSection):
    """``(low, high, s)``: the integral of the result times exp(-s*x); estimated.

    Towards infinity the panels double, until they shrink steadily and the last one is negligible.
    """

    @property
    def _gaps(self) -> list[sympy.Expr]:
        """Where one of these changes its sign, the formula changes."""
        x = self.function.symbol
        conditions = in_pieces(self.function.result.view.formula.whole, {x}).atoms(Relational)
        return [c.gts - c.lts for c in conditions if x in c.free_symbols]

    def _cuts(self, others: Values) -> Iterator[Value]:
        for gap in self._gaps:
            with suppress(NotElementaryError):
                slope, intercept = line_of(gap, self.function.symbol)
                yield balls.evaluate(-intercept / slope, others)

    def _curved_cuts(self, others: Values, a: Value, b: Value) -> Iterator[RealBall]:
        """Those that a scan finds, of the gaps that are no lines."""
        x = self.function.symbol
        for gap in (gap for gap in self._gaps if gap.has(Node) or gap.diff(x, 2) != 0):

            def size(point: Value, gap: sympy.Expr = gap) -> RealBall:
                return balls.as_ball(balls.evaluate(gap, {**others, x: point}))

            points = [RealBall(a + (b - a) * k / _SCANNED).mid() for k in range(_SCANNED + 1)]
            signs = [(p, sign) for p in points if (sign := balls.known_sign(size(p)))]
            for (low, first), (high, second) in pairwise(signs):
                if first != second:
                    yield zero_of_costly(lambda p, k=first: k * size(p), low, high).mid()  # type: ignore[misc]

    def _has_more(self, others: Values, start: Value, s: Value, negligible: RealBall) -> bool:
        """Whether a closed form rises again further out."""
        if self.function.is_costly:
            return False
        points = (
            (start * 2 ** RealBall(k / _PER_OCTAVE)).mid() for k in range(_PER_OCTAVE * _OCTAVES)
        )
        return any(
            abs(self.function(x, others) * (-s * x).exp()) * x > 8 * negligible for x in points
        )

    def _ball(self, values: Values) -> Value:
        others, bits = self.others(values), goal().enough + 4
        low, s = (balls.evaluate(part, values) for part in self.own[::2])
        high = None if self.own[1] is sympy.oo else balls.evaluate(self.own[1], values)
        cuts = list(self._cuts(others))

        def over(a: Value, b: Value, bits: int, depth: int = 0) -> RealBall:
            if b < a:
                return -over(b, a, bits, depth)
            inner = [
                *cuts,
                *self._curved_cuts(others, a, b),
                *(a + (b - a) / _RATIO**k for k in range(1, depth + 1)),
            ]
            edges = [a, *sorted((RealBall(c) for c in inner if a < c < b), key=RealBall.mid), b]
            with aiming_at(bits + 4):
                return integral(
                    lambda x: self.function(x.mid(), others) * (-s * x).exp(), edges, bits
                )

        if high is not None:
            return estimated(over(low, high, bits, _GRADED), 0)
        width = max([balls.rational(1), *(cut - low for cut in cuts)])
        total = last = over(low, low + width, bits, _GRADED)
        for _ in range(_MOST_PANELS):
            spare = (
                int(float((abs(total) / abs(last)).mid().log_base(2)))
                if abs(last) > 0 and abs(total) > 0
                else 0
            )
            before, last = last, over(low + width, low + 2 * width, max(bits - max(spare, 0), 8))
            if last.rad() * 2 ** (bits - 2) > abs(total + last):  # it has risen again
                last = over(low + width, low + 2 * width, bits)
            total, width = total + last, 2 * width
            is_small = abs(last).lower() <= abs(before) * 3 / 4 and abs(last) * 2**bits < abs(total)
            if is_small and not self._has_more(others, low + width, s, abs(total) / 2**bits):
                return estimated(total, 4 * last)
        raise out_of_reach(0, "the integral does not settle, and may be infinite")

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        (low, high, s), section = self.own, self.function
        inside = (s, *self.args[: len(section.others)])
        if symbol in section.parameters or any(symbol in part.free_symbols for part in inside):
            return super()._eval_derivative(symbol)
        body = substitute(
            section.result.view.formula.whole * sympy.exp(-s * section.symbol),
            dict(zip(section.others, self.args, strict=False)),
        )
        ends = ((end, sign) for end, sign in ((low, -1), (high, 1)) if symbol in end.free_symbols)
        return sympy.Add(
            *(
                sign * substitute(body, {section.symbol: end}) * end.diff(symbol)
                for end, sign in ends
            )
        )

    def written(self, legend: Legend | None = None) -> sympy.Expr:
        (low, high, s), x = self.own, self.function.symbol
        return _written(self.inner(legend) * sympy.exp(-s * x), x, low, high)


def _written(
    integrand: sympy.Expr, x: sympy.Symbol, low: sympy.Expr, high: sympy.Expr
) -> sympy.Expr:
    taken = integrand.free_symbols | low.free_symbols | high.free_symbols
    y = fresh_symbol("y", taken) if x in low.free_symbols | high.free_symbols else x
    return sympy.Integral(integrand.xreplace({x: y}), (y, explicit(low), explicit(high)))


def _without_constant(function: ExpPolynomial) -> ExpPolynomial:
    rest, power = function.transform * S, 0
    while not rest.denominator.at_zero():
        rest, power = rest * S, power + 1
    return function.plus_constant(-rest.series(power + 1)[power])


def _antiderivative(term: Term, x: sympy.Symbol, variables: set[sympy.Symbol]) -> sympy.Expr:
    """The one without a constant term, so that it vanishes far out wherever the term does."""
    if term.carrier == 1:
        return term.antiderivative(x)
    function, t = term.carrier.function, sympy.Dummy()
    slope, shift = line_of(term.carrier.args[0], x)
    if term.frequency != 0 or x in function.parameters:
        raise NotElementaryError(term.carrier)
    total = _ZERO
    for factor, power, growth, *_ in terms_of(
        term._replace(carrier=sympy.S.One).at((t - shift) / slope), t
    ):
        if growth.free_symbols & variables or growth.has(Node):
            # From the transform of the rest beyond t, which holds for any exponent.
            s, rest, state = sympy.Dummy(), _ZERO, function
            for part in function.from_states():
                rest, state = rest + part.factored(s) * ValueAt(state, t), state.derivative
            total -= (
                factor
                * (-1) ** power
                * substitute((sympy.exp(-s * t) * rest).diff(s, power), {s: -growth})
            )
            continue
        product = function.times_exponential(growth)
        for _ in range(power):
            product = product.times_variable()
        total += factor * ValueAt(_without_constant(product.integral()), t)
    return substitute(total, {t: term.carrier.args[0]}) / slope


def _terms(expr: sympy.Expr, x: sympy.Symbol) -> list[Term]:
    """With one exponential polynomial in each, or with products of them written out."""
    opened = replace_nodes(
        expr,
        lambda n, *a: (
            in_values(n) if is_plain_curve(n) and x in n.args[0].free_symbols else n.func(*a)
        ),
    )
    try:
        return terms_of(
            opened, x, lambda part: isinstance(part, ValueAt) and x not in part.function.parameters
        )
    except NotElementaryError:
        written = replace_nodes(expr, lambda n, *a: n.explicit(*a) if x in n.free_symbols else n)
        return terms_of(written, x)


class Integral(Composed):
    """The arguments are the two limits, and the s of a factor exp(-s*x)."""

    title = "Integral"
    bound: sympy.Symbol

    @cached_property
    def variables(self) -> tuple[sympy.Symbol, ...]:
        """A symbol in a limit is a variable, unless it is a parameter already."""
        limits = by_name(s for argument in self.arguments for s in argument.free_symbols)
        new = (s for s in limits if s not in self.part.parameters)
        return tuple(
            dict.fromkeys(
                [*(v for v in self.part.variables if v != self.bound or v in limits), *new]
            )
        )

    @property
    def label(self) -> sympy.Expr:
        low, high, s = self.arguments
        return _written(self.part.view.label * sympy.exp(-s * self.bound), self.bound, low, high)

    @property
    def explanation(self) -> str:
        if self.formula().whole.has(Quadrature):
            return "There is no formula for it, so it is estimated by quadrature."
        return "It is exact: term by term, or from the Laplace transform."

    def _by_quadrature(self) -> sympy.Expr:
        return Quadrature.of(Section(self.part, self.bound), *self.arguments)

    def _sign(self, expr: sympy.Expr, is_usual: bool) -> int | None:
        """Usually, variables are not negative."""
        if expr.is_infinite or expr is sympy.nan:
            return 0 if expr is sympy.nan else int(sympy.sign(expr))
        usual = {v: sympy.Dummy(nonnegative=True) for v in expr.free_symbols if is_usual}
        signs = possible_signs(substitute(expr, usual))
        return (
            1
            if signs == {0, 1}
            else -1
            if signs == {-1, 0}
            else min(signs)
            if len(signs) == 1
            else None
        )

    def _clamped(
        self, point: sympy.Expr, low: sympy.Expr, high: sympy.Expr, is_usual: bool
    ) -> sympy.Expr:
        """Into the range from low up to high."""
        sides = [
            self._sign(point - end, is_usual) if end is not sympy.oo else -1 for end in (low, high)
        ]
        point = low if sides[0] in (-1, 0) else point if sides[0] else sympy.Max(point, low)
        return high if sides[1] in (0, 1) else point if sides[1] else sympy.Min(point, high)

    def _over(
        self, cases: tuple[Case, ...], low: sympy.Expr, high: sympy.Expr, is_usual: bool
    ) -> sympy.Expr:
        """For low <= high, with the range cut where the first case changes."""
        if low == high:
            return _ZERO
        if not cases:
            return self._of_formula(self.part.view.formula.body, low, high)
        case, rest = cases[0], cases[1:]
        slope, intercept = line_of(case.right - case.left, self.bound)
        if not slope.is_number:
            raise NotElementaryError(case.condition)
        cut = self._clamped(-intercept / slope, low, high, is_usual)
        inside, outside = ((cut, high), (low, cut)) if slope > 0 else ((low, cut), (cut, high))
        return self._of_formula(case.value, *inside) + self._over(rest, *outside, is_usual)

    def _of_formula(self, value: sympy.Expr, low: sympy.Expr, high: sympy.Expr) -> sympy.Expr:
        x, s = self.bound, self.arguments[2]
        if low == high:
            return _ZERO
        if value is sympy.nan or isinstance(value, Refusal):
            if (high - low).has(sympy.Min, sympy.Max):
                return sympy.Piecewise(
                    (Refusal("the range leaves that of the result", high - low), low < high),
                    (0, True),
                )
            raise ParameterError(
                f"{self.part.title} has no value for {x} from {shown(low)} to {shown(high)}"
            )
        integrand = value * sympy.exp(-s * x)
        if high is sympy.oo and not s.free_symbols and (infinity := self._divergence(integrand)):
            return infinity
        try:
            terms = _terms(integrand, x)
        except NotElementaryError:
            if (low, high) != (0, sympy.oo):
                raise
            return self._from_transforms(integrand)
        if (low, high) == (0, sympy.oo) and s.free_symbols:
            with suppress(NotElementaryError):
                return self._from_transforms(sympy.Add(*(term.at(x) for term in terms)))
        whole = sympy.Add(*(_antiderivative(term, x, set(self.variables)) for term in terms))
        return (0 if high is sympy.oo else substitute(whole, {x: high})) - substitute(
            whole, {x: low}
        )

    def _from_transforms(self, integrand: sympy.Expr) -> sympy.Expr:
        total, x = _ZERO, self.bound
        for term in terms_of(
            integrand, x, lambda part: isinstance(part, Node) and part.args[:1] == (x,)
        ):
            if term.carrier == 1:
                total -= term.antiderivative(_ZERO)
            elif (
                term.frequency == 0
                and (part := term.carrier.transformed(-term.growth, term.power)) is not None
            ):
                total += term.factor * part
            else:
                raise NotElementaryError(term.carrier)
        return total

    def _divergence(self, integrand: sympy.Expr) -> sympy.Expr | None:
        far = FarOut(self.bound, judge_of(self.part.view.formula, without=self.bound))
        try:
            lead = far.lead(integrand)
            # The integral grows like x times the integrand.
            if (
                lead.factor == 0
                or (lead.tails and lead.growth == 0)
                or far.trend(lead._replace(power=lead.power + 1)) < 0
            ):
                return None
            return sympy.oo * far.sign(integrand)
        except UndecidedError:
            return None
        except NoLeadError:
            with suppress(NoLeadError):
                if far.limit(integrand) is sympy.nan:
                    raise ParameterError(
                        f"{self.part.title} oscillates without end, so the integral has no value"
                    ) from None
            if integrand.has(ValueAt, CurveAt):
                raise NotElementaryError(integrand) from None
            return None

    def _convergence(self) -> list[Case]:
        """For the values of the symbols at which the integral to infinity diverges."""
        (_, high, s), formula, x = self.arguments, self.part.view.formula, self.bound
        if high is not sympy.oo or s.free_symbols or not self.parameters:
            return []
        judge = judge_of(formula, without=x)
        far = FarOut(x, judge)
        try:
            integrand = far.body(formula).body * sympy.exp(-s * x)
            lead = far.lead(integrand)
        except UndecidedError:
            raise NotElementaryError(formula.body) from None
        except NoLeadError:
            return []
        order = lead.growth if lead.growth != 0 else lead.power + 1
        if lead.factor == 0 or lead.tails or order.has(Node) or not order.free_symbols:
            return []
        with suppress(UndecidedError):
            if judge.sign(order):  # the formula's own conditions seem to settle it
                return []
        return [Case(sympy.nan, _ZERO, order, strict=False)]

    def _exactly(self, is_usual: bool) -> sympy.Expr:
        low, high, _ = self.arguments
        cases = tuple(
            c for c in self.part.view.formula.cases if self.bound in c.condition.free_symbols
        )
        side = 1 if high is sympy.oo else self._sign(high - low, is_usual)
        if side is not None:
            return (
                side * self._over(cases, *((low, high) if side > 0 else (high, low)), is_usual)
                if side
                else _ZERO
            )
        return sympy.Piecewise(
            (self._over(cases, low, high, is_usual), low <= high),
            (-self._over(cases, high, low, is_usual), True),
        )

    def formula(self) -> Formula:
        formula, x = self.part.view.formula, self.bound
        others = [case for case in formula.cases if x not in case.condition.free_symbols]
        judge = judge_of(formula, *self.arguments, without=x)
        try:
            body = tidied(self._exactly(True), self.variables, judge)
            limits = [
                v
                for v in self.variables
                if any(v in end.free_symbols for end in self.arguments[:2])
            ]
            unusual = [Case(self._by_quadrature(), v, _ZERO) for v in limits]
            if (s := self.arguments[2]).free_symbols and self.part.is_numerical:
                unusual.append(Case(self._by_quadrature(), s, _ZERO, False, sympy.nan))
            diverging = self._convergence()
        except NotElementaryError:
            return Formula(self._by_quadrature())
        cases = [
            Case(self._of_case(c), c.left, c.right, c.strict) if c.has_value else c for c in others
        ]
        return Formula.of(body, *unusual, *cases, *diverging)

    def _of_case(self, case: Case) -> sympy.Expr:
        low, high, _ = self.arguments
        with suppress(NotElementaryError):
            if self._sign(low, True) in (0, 1) and not case.value.has(Node, sympy.Piecewise):
                return self._of_formula(case.value, low, high)
        return self._by_quadrature()

    def _confirms(self, value: sympy.Expr, point: Substitution) -> bool:
        """By quadrature of the part's values, over another split of the range if it came from
        one."""
        low, high, s = (substitute(argument, point) for argument in self.arguments)
        given = {v: x for v, x in point.items() if v in self.part.variables and v != self.bound}
        section = Section(self.part.subs(given), self.bound)
        if value.is_infinite:
            near, far = (Quadrature.of(section, low, low + 2**k, s) for k in (12, 24))
            return bool(rough((far - near) * sympy.sign(value), 4) > abs(rough(near, 4)) / 100)
        middle = low + 1 if high is sympy.oo else (2 * low + high) / 3
        again = Quadrature.of(section, low, middle, s) + Quadrature.of(section, middle, high, s)
        return is_near(value, again, 12 if self.part.is_numerical else 40)


class LaplaceTransform(Integral):
    title = "Laplace transform"

    @property
    def name(self) -> str:
        return f"Laplace transform of the {self.part.quantity.name}"

    @property
    def label(self) -> sympy.Expr:
        label = self.part.view.label
        if isinstance(label, AppliedUndef) and self.arguments[2].is_Symbol:
            return sympy.Function(f"{label.func}hat")(
                *(self.arguments[2] if a == self.bound else a for a in label.args)
            )
        return super().label

    def _is_checked_at(self, sample: Substitution) -> bool:
        """Left of where the integral converges, the formula only continues it."""
        return (
            bool(substitute(self.arguments[2], sample) > _CHECKED_FROM)
            or not self.arguments[2].free_symbols
        )
