"""The equation that conditioning on the first claim gives, and all its solutions.

With the waits' density k, the claims' density f and omega(x) = E[w(x, X - x); X > x],

    g(x) = integral of exp(-delta*t) * k(t) * h(x + c*t) dt,   h = (g convolved with f) + omega.

Write khat(delta - c*s) = A(s)/B(s). Then g = A(d/dx) v and h = B(d/dx) v for one function v, whose
first derivatives at 0 are free: as many as the waits have phases. Just as many roots grow.
"""

from functools import cached_property
from typing import TYPE_CHECKING, ClassVar

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial, Monomial, monomials, start_terms
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.spans import Span
from symrisk.errors import UnsupportedError, shown
from symrisk.results.derivation import Step
from symrisk.results.legend import Legend
from symrisk.results.nodes import DominantExponent, explicit
from symrisk.results.printing import Line, equation
from symrisk.surplus.cells import BEFORE, JointPenalty
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.penalty import DEFICIT, Penalty, expected_term, require_slower
from symrisk.surplus.steps import KERNEL, density

if TYPE_CHECKING:
    from symrisk.ruin.renewal_arrivals.model import SparreAndersen

WAITS = sympy.Function("khat")
_UPPER, _LOWER, _P, _Q, _OMEGA = sympy.symbols("G H P Q omega", cls=sympy.Function)


def model_step(model: "SparreAndersen", s: sympy.Symbol, *more: Line) -> Step:
    lines = (
        ("premium rate:", model.premium),
        *more,
        ("mean claim:", model.claims.mean),
        ("mean wait:", model.waits.mean),
        (equation(KERNEL(s), model.claims.laplace_transform(s)),),
        (equation(WAITS(s), model.waits.laplace_transform(s)),),
    )
    why = "Claims with density `f` come after independent waits with density `k`."
    return Step("Model", why, lines)


class FirstClaim(ModelFunction):
    _fields: ClassVar[tuple[str, ...]] = ("model", "discount", "penalty")
    model: "SparreAndersen"  # type: ignore[assignment]
    discount: sympy.Expr
    penalty: Penalty | JointPenalty

    @cached_property
    def operators(self) -> tuple[RationalFunction, RationalFunction]:
        """A and B, which are 1 at s = delta/c."""
        waits = self.model.waits.rational_transform
        rate, size = self.discount - self.model.premium * S, waits.denominator.at_zero()
        top, bottom = (
            RationalFunction.of(part.expanded(rate)) / size
            for part in (waits.numerator, waits.denominator)
        )
        return top, bottom

    @cached_property
    def polynomial(self) -> RationalFunction:
        (top, bottom), claims = self.operators, self.model.claims.rational_transform
        return claims.denominator * bottom - claims.numerator * top

    @property
    def phases(self) -> tuple[int, int]:
        """Of the claims, and of the waits."""
        count = self.operators[1].degree
        return self.polynomial.degree - count, count

    @cached_property
    def parts(self) -> list[tuple[Monomial, Penalty]]:
        """The penalty as a sum of products: a term in the surplus before ruin, times one in the
        deficit."""
        terms = monomials(self.penalty.expr, BEFORE)
        if terms is None or not all(
            monomials(term.factor, DEFICIT) is not None and not term.growth.has(DEFICIT)
            for term in terms
        ):
            raise UnsupportedError(
                f"for renewal arrivals, the penalty {shown(self._written(*sympy.symbols('x y')))} "
                "has to be built from powers and exponentials of the surplus x and the deficit y; "
                "simulate takes any"
            )
        return [(term, Penalty(expr=term.factor)) for term in terms]

    def _written(self, x: sympy.Symbol, y: sympy.Symbol) -> sympy.Expr:
        return self.penalty.expr.xreplace({BEFORE: x, DEFICIT: y})

    @cached_property
    def charge(self) -> ExpPolynomial:
        """omega."""
        claims, total = self.model.claims, ExpPolynomial.constant(0)
        for (_, power, growth), penalty in self.parts:
            if growth != 0:
                require_slower(growth, -explicit(DominantExponent(claims.rational_tail)))
            for term in penalty.terms:
                mean = ExpPolynomial(expected_term(claims, term.power, term.growth) * term.factor)
                for _ in range(power):
                    mean = mean.times_variable()
                total += mean.times_exponential(growth)
        return total

    @cached_property
    def _response(self) -> RationalFunction:
        return self.model.claims.rational_transform.denominator / self.polynomial

    def solutions(self) -> Span:
        """Those for g. Without a discount the root 0 is exact, and so is its condition."""
        pushes = [RationalFunction.of(S) ** k for k in range(self.phases[1])]
        push, polynomial = self.operators[0] * self.charge.transform, self.polynomial
        unprofitable = self.model.ruin_is_certain and not polynomial.diff().at_zero().vanishes
        if self.discount == 0 and not unprofitable:
            push, pushes, polynomial = push - push.at_zero(), pushes[1:], polynomial / S
        particular, *free = (ExpPolynomial(each * self._response) for each in (push, *pushes))
        return Span(particular, free, polynomial)

    def helpers(self) -> Span:
        """Those for v."""
        (top, bottom), claims = self.operators, self.model.claims.rational_transform
        starts = start_terms(bottom)
        for k, term in enumerate(start_terms(top)):
            starts[k] -= claims * term
        pushes = (self.charge.transform, *starts)
        particular, *free = (ExpPolynomial(each * self._response) for each in pushes)
        return Span(particular, free, self.polynomial)

    def written_polynomial(self, s: sympy.Expr) -> sympy.Expr:
        return self.polynomial.numerator.collected(s).as_content_primitive()[1]

    @property
    def has_own_exponents(self) -> bool:
        """Whether the penalty brings exponents that the claims do not have."""
        poles = self.model.claims.rational_transform.denominator
        return not (self.charge.transform * poles).denominator.is_constant

    @property
    def has_simple_roots(self) -> bool:
        """Whether they are, and none is a pole of the claims' transform or of omega's."""
        poles = self.model.claims.rational_transform.denominator * self.charge.transform.denominator
        is_apart = (self.polynomial / poles).numerator.degree == self.polynomial.degree
        return is_apart and all(times == 1 for _, times in self.polynomial.irreducible_factors())

    def own_terms(self, legend: Legend, x: sympy.Expr) -> sympy.Expr:
        """Those of a solution whose exponents come from the penalty, and are no roots."""
        groups = self.solutions().particular.groups if self.has_own_exponents else ()
        own = [g.transform() for g in groups if self.polynomial.remainder(g.polynomial)]
        return legend.formula(ExpPolynomial(sum(own[1:], own[0])), x) if own else sympy.S.Zero

    def sum_over_roots(self, legend: Legend, count: int, term: sympy.Expr) -> sympy.Expr:
        """Of an amplitude times a term in the root ``S``."""

        def indexed(j: object) -> sympy.Expr:
            return legend.symbol("C", j) * term.xreplace({S: legend.symbol("r", j)})

        return legend.summed(indexed, 1, count, "j")

    def define(self, legend: Legend, count: int) -> None:
        """The leftmost roots, and what the claims that ruin require of their amplitudes."""
        s, claims, charge = legend.s, self.model.claims, self.charge
        which = "root{s} of" if count == self.polynomial.degree else "leftmost root{s} of"
        legend.add(*legend.roots(count, which), equation(_P(s), self.written_polynomial(s)))
        j = legend.symbol("j") if count > 1 else 1
        amplitude, root = legend.symbol("C", j), legend.symbol("r", j)
        if self.has_own_exponents:
            push = (self.operators[0] * charge.transform).factored(s) + _Q(s)
            slope = self.polynomial.diff() / claims.rational_transform.denominator
            legend.add(equation(amplitude, (push / slope.factored(s)).xreplace({s: root})))
            legend.add(
                f"with the polynomial `Q` of a degree below {self.phases[1]} for which that is 0 "
                "at the other roots"
            )
            return
        solve = ("and the", amplitude, "solve") if count > 1 else ("and", amplitude, "solves")
        if self.phases[0] == 1 and self.has_simple_roots:
            left = self.sum_over_roots(legend, count, claims.laplace_transform(S))
            legend.add(*solve, equation(left, charge.initial_value.simplest()))
            return
        left = self.sum_over_roots(legend, count, (KERNEL(S) - KERNEL(s)) / (s - S))
        legend.add(*solve, equation(left, charge.transform.factored(s)), "for all", s)
        legend.add(equation(KERNEL(s), claims.laplace_transform(s)))

    def steps(
        self,
        unknown: sympy.FunctionClass,
        taken: tuple[sympy.Symbol, ...],
        barrier: tuple[sympy.Symbol, int] | None = None,
    ) -> list[Step]:
        """Up to the exponents. ``barrier`` has its level, and the worth of a unit paid there."""
        legend, c = Legend(taken), self.model.premium
        s, x, y, t = map(legend.symbol, "sxyt")
        h, k, w = sympy.symbols("h k w", cls=sympy.Function)
        wait = sympy.exp(-self.discount * t) * k(t) * h(x + c * t)
        if barrier:
            (b, worth), z = barrier, legend.symbol("z")
            reached = sympy.Min(t, (b - x) / c)
            paid = (
                sympy.Integral(c * sympy.exp(-self.discount * z), (z, reached, t)) if worth else 0
            )
            wait = k(t) * (sympy.exp(-self.discount * t) * h(sympy.Min(x + c * t, b)) + paid)
        claim = sympy.Integral(unknown(x - y) * density(self.model.claims)(y), (y, 0, x))
        lines = [
            equation(unknown(x), sympy.Integral(wait, (t, 0, sympy.oo))),
            equation(h(x), claim + _OMEGA(x) * int(self.penalty.expr != 0)),
        ]
        if self.penalty.expr != 0:
            charge = sympy.Integral(w(x, y) * density(self.model.claims)(x + y), (y, 0, sympy.oo))
            lines += [equation(_OMEGA(x), charge), equation(w(x, y), self._written(x, y))]
        top, bottom = (part.factored(s) for part in self.operators)
        return [
            model_step(self.model, s, *[("discount rate:", self.discount)] * (self.discount != 0)),
            Step(
                "Integral equation",
                "The process starts afresh after the first claim. Here `h` is the value just "
                "before a claim"
                + (
                    r", and `\omega` the mean of its penalty `w`."
                    if self.penalty.expr != 0
                    else "."
                ),
                tuple((line,) for line in lines),
            ),
            Step(
                "Differential operators",
                f"The waits' transform is a quotient. So for one function `v`, `{unknown}` is the "
                "differential operator `G` applied to `v`, and `h` is `H` applied to it.",
                (
                    (equation(WAITS(self.discount - c * s), _UPPER(s) / _LOWER(s)),),
                    (equation(_UPPER(s), top),),
                    (equation(_LOWER(s), bottom),),
                ),
            ),
            Step(
                "Lundberg equation",
                "The exponents solve it. Its polynomial has a root on the left for each phase of "
                "the claims, and one on the right for each phase of the waits.",
                (
                    (equation(KERNEL(s) * WAITS(self.discount - c * s), 1),),
                    (equation(_P(s), self.written_polynomial(s)),),
                ),
            ),
        ]
