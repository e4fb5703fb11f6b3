"""For claims with a rational transform, each solution is an exponential polynomial."""

from collections.abc import Callable
from functools import cache, cached_property, partial

import sympy

from symrisk.algebra.elementary import NotElementaryError
from symrisk.algebra.exp_polynomial import ExpPolynomial, Outline
from symrisk.algebra.modes import ModeSum
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError
from symrisk.numerics.zeros import Taylor
from symrisk.precision import balls
from symrisk.precision.refine import agree, sign_of
from symrisk.results.curves import ExpCurve
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.legend import KAPPA_SLOPE, Legend
from symrisk.results.nodes import DominantExponent, ValueAt, explicit, substitute
from symrisk.results.printing import length
from symrisk.surplus.cells import Cell
from symrisk.surplus.check import Equation, agree_at_samples, solves_by_transform
from symrisk.surplus.closed import templates
from symrisk.surplus.closed.integrals import ConvolvedAt, Pair, ScaleCurve, ahead
from symrisk.surplus.closed.sources import sources
from symrisk.surplus.closed.steps import reduction_steps, roots_step
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.scale import AnalyticScale, Function, ScaleFunction, Symbols

_LONGEST_QUOTIENT = 200  # characters


def complement(function: ExpPolynomial) -> ExpPolynomial:
    """Exact on the terms, so a far tail loses nothing."""
    return (function * -1).plus_constant(1)


def _require_finite(inner: ExpPolynomial, root: sympy.Expr) -> None:
    """The discount of a surplus z before ruin is exp(-root*z)."""
    growth = DominantExponent(inner)
    if sign_of(root - growth) <= 0:
        raise ParameterError(
            "the penalty grows so fast with the surplus that it has no finite mean"
        )


class ClosedScale(AnalyticScale):
    names = "h", "m"

    @cached_property
    def operator(self) -> IntegroDifferentialOperator:
        return self.model.operator(self.discount)

    @cached_property
    def function(self) -> ExpPolynomial:
        return self.operator.solve()

    def __call__(self, x: sympy.Expr) -> sympy.Expr:
        return ValueAt(self.function, x)

    @cached_property
    def curve(self) -> ExpCurve:
        return ExpCurve("h", [(sympy.S.One, self.function)])

    @property
    def leading_exponent(self) -> sympy.Expr:
        is_zero = self.discount == 0 and not self.model.ruin_is_certain
        return sympy.S.Zero if is_zero else DominantExponent(self.function)

    def reserve_names(self, legend: Legend) -> None:
        legend.number("W", self.function)

    def _push(self, penalty: Penalty) -> RationalFunction:
        """What multiplies W's transform in that of a forced solution. That starts at 0, unless a
        Brownian motion pins it to the penalty."""
        pinned = RationalFunction.of(self.model.volatility**2 / 2 * penalty.at(sympy.S.Zero)) * S
        return penalty.forcing(self.model.claims, self.operator).transform + pinned

    def _pushed(self, push: RationalFunction) -> ExpPolynomial:
        return ExpPolynomial(self.function.transform * push)

    def forced(self, penalty: Penalty) -> ExpCurve:
        return self._bounded_curve(self._push(penalty))

    def _bounded_curve(self, push: RationalFunction) -> ExpCurve:
        """Its transform has no pole at the leading exponent."""
        share = (-push).factored(DominantExponent(self.function))
        terms = [(share, self.function), (sympy.S.One, self._pushed(push))]
        return ExpCurve("m", terms, self.function)

    def bounded(self, penalty: Penalty, x: sympy.Expr) -> sympy.Expr:
        return self._bounded(self._push(penalty), x)

    def _bounded(self, push: RationalFunction, x: sympy.Expr) -> sympy.Expr:
        root = self.leading_exponent
        if root != 0 and root.polynomial().degree > 1:
            return self._bounded_at_irrational_root(push, x)
        return ValueAt(self._pushed(push - push.at(RationalFunction.of(explicit(root)))), x)

    def _bounded_at_irrational_root(self, push: RationalFunction, x: sympy.Expr) -> sympy.Expr:
        return self._bounded_curve(push)(x)

    @cached_property
    def exactly(self) -> Function:
        return ScaleCurve("W", [(sympy.S.One, self.function)])

    def creeping(self, x: sympy.Expr) -> sympy.Expr:
        return self._bounded(RationalFunction.of(self.model.volatility**2 / 2 * S), x)

    def bounded_integral(self, x: sympy.Expr) -> sympy.Expr:
        """Z/Phi less Z's own integral from the drift over delta."""
        z = (self.function.integral() * self.discount).plus_constant(1)
        y = z.integral().plus_constant(
            (self.model.premium - self.model.expected_claims) / self.discount
        )
        return ExpCurve("J", [(1 / self.leading_exponent, z), (-sympy.S.One, y)], self.function)(x)

    def power(self, n: int, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        return ValueAt(ExpPolynomial(self.function.transform**n / S**-order), x)

    def exponent_coefficient(self, k: int) -> sympy.Expr:
        kappa, root = self.operator.symbol, self.leading_exponent
        if root == 0:
            return kappa.series(k + 1)[k].simplest()
        for order in range(1, k + 1):
            kappa = kappa.diff() / order
        return kappa.factored(explicit(root) if root.polynomial().degree == 1 else root)

    def ahead(self, rate: sympy.Expr, x: sympy.Expr, order: int) -> sympy.Expr:
        return ahead(self.function, rate, x, order, "W")

    def continued(self, above: ScaleFunction, x: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        if self.discount == 0:  # the two then share the root 0
            return super().continued(above, x, b)
        assert isinstance(above, ClosedScale)
        rate = self.model.premium - above.model.premium
        pair = Pair(
            above.function, self.function.derivative, ExpPolynomial(self.function.transform / rate)
        )
        return rate * ConvolvedAt(pair, x - b, b, sympy.S.Zero)

    def _convolved(self, other: ScaleFunction, z: sympy.Expr, b: sympy.Expr) -> sympy.Expr:
        assert isinstance(other, ClosedScale)
        return ConvolvedAt(Pair(other.function, self.function.derivative), z, b, sympy.S.Zero)

    def charged(self, cell: Cell, u: sympy.Expr, reach: sympy.Expr) -> sympy.Expr:
        try:
            parts = list(sources(self.model.claims, cell))
        except NotElementaryError:
            return super().charged(cell, u, reach)
        terms = (weight * self._charged(f, shift, cell, u, reach) for weight, f, shift in parts)
        return self.model.intensity * sympy.Add(*terms)

    def _ahead(self, inner: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
        return ahead(inner, self.leading_exponent, x)

    def _convolved_with(self, inner: ExpPolynomial, z: sympy.Expr, shift: sympy.Expr) -> sympy.Expr:
        return ConvolvedAt(Pair(self.function, inner), z, shift, sympy.S.Zero)

    def _charged(
        self, inner: ExpPolynomial, shift: sympy.Expr, cell: Cell, u: sympy.Expr, reach: sympy.Expr
    ) -> sympy.Expr:
        """For a mean penalty of inner(shift + z), from a surplus z in the cell."""
        zero = total = sympy.S.Zero
        if cell.end is sympy.oo and not inner.parameters | self.function.parameters:
            _require_finite(inner, self.leading_exponent)
        if (cell.start, cell.end) == (0, sympy.oo):
            if shift == 0 or inner.transform.denominator.degree == 1:
                size = ValueAt(inner, shift) / ValueAt(inner, zero) if shift != 0 else 1
                return size * self._bounded(-inner.transform, u)
            if not self.function.transform.numerator.remainder(inner.transform.denominator):
                return -ConvolvedAt(Pair(self.function, inner, inner * 0), u, shift, zero)
        for z, sign in ((cell.start, 1), (cell.end, -1)):
            if z is not sympy.oo:
                total += (
                    sign
                    * sympy.exp(-self.growth * z)
                    * self._ahead(inner, z + shift)
                    * self.exactly(u, 0)
                )
            if reach != cell.start and (z == cell.start or z == reach):
                total -= sign * self._convolved_with(inner, u - z, z + shift)
        return total

    @cached_property
    def survival_function(self) -> ExpPolynomial:
        drift = self.model.premium, self.model.intensity, self.model.claims.mean
        outline = Outline(KAPPA_SLOPE(0), self.operator.written_symbol, drift)
        return ExpPolynomial(self.function.transform / self.function.constant_term, outline)

    @cached_property
    def ruin_function(self) -> ExpPolynomial:
        return complement(self.survival_function)

    def ruin(self, u: sympy.Expr) -> sympy.Expr:
        return ValueAt(self.ruin_function, u)

    def survival(self, u: sympy.Expr) -> sympy.Expr:
        return ValueAt(complement(self.ruin_function), u)

    @property
    def adjustment_coefficient(self) -> sympy.Expr:
        return -DominantExponent(self.ruin_function)

    @property
    def cramer_constant(self) -> sympy.Expr:
        root, drift = -self.adjustment_coefficient, self.model.premium - self.model.expected_claims
        slope = (self.operator.ode.symbol / self.operator.annihilator.symbol).diff()
        return (slope**-1 * -drift).reduced(root.polynomial()).factored(root)

    @cached_property
    def _quick(self) -> Callable[[Penalty | None], ExpPolynomial]:
        """W or a forced solution, without the outline that printing may want."""

        @cache
        def solution(penalty: Penalty | None) -> ExpPolynomial:
            found = templates.solution(self.model, self.discount, penalty)
            return found or (self._pushed(self._push(penalty)) if penalty else self.function)

        return solution

    def taylor(self, penalty: Penalty | None) -> Taylor:
        h = self._quick(None).modes()
        if penalty is None:
            return h.taylor
        # Without its growing term, whose rounding errors would swamp the others.
        forced, growing = self._quick(penalty).modes(), h.growing
        assert forced.growing.key == growing.key
        share = -forced.growing.amplitudes[0] / growing.amplitudes[0]
        return ModeSum.combined([(1, forced), (share, h)], growing.key).taylor

    def initial_derivatives(self, penalty: Penalty | None, count: int) -> list[RationalFunction]:
        return self._quick(penalty).initial_derivatives(count)

    def transform(self, s: sympy.Symbol, of_ruin: bool = False) -> sympy.Expr:
        symbol = self.operator.written_symbol.xreplace({S: s})
        if not of_ruin:
            return 1 / symbol
        drift = self.model.premium - self.model.expected_claims
        drift = min(drift, RationalFunction.of(drift).simplest(), key=sympy.count_ops)
        forms = self.ruin_function.transform.factored(s), 1 / s - drift / symbol
        return forms[1] if length(forms[0]) > max(_LONGEST_QUOTIENT, length(forms[1])) else forms[0]

    def _method_steps(self, unknown: sympy.Expr, taken: Symbols) -> list[Step]:
        return reduction_steps(self.operator, unknown, fresh_symbol("s", taken))

    def _mean_charge(self, penalty: Penalty, s: sympy.Symbol, taken: Symbols) -> sympy.Expr:
        return (-penalty.forcing(self.model.claims, self.operator).transform).factored(s)

    def last_steps(self, taken: Symbols, of_ruin: bool = False) -> list[Step]:
        function = self.ruin_function if of_ruin else self.function
        return [roots_step(function, fresh_symbol("s", taken))]

    def is_solution(self, formula: Formula, x: sympy.Symbol, penalty: Penalty | None) -> bool:
        """To 30 digits by quadrature; for W and for ruin exactly, also in symbols."""
        if penalty is None or (penalty.expr == 1 and self.leading_exponent == 0):
            return self._is_exactly(formula.body, is_ruin=penalty is not None)
        model, root = self.model, self.leading_exponent
        values = model.sample_values((*self.parameters, *penalty.parameters))
        equation = Equation(model, self.discount, penalty, values)
        exponent = model.exponent(root, model.claims.laplace_transform) - self.discount
        return (
            agree_at_samples(substitute(1 + exponent, values), sympy.S.One, {})
            and equation.is_bounded(formula.body, x, root)
            and equation.is_solved_by(formula.body, x)
        )

    def _is_exactly(self, body: sympy.Expr, is_ruin: bool) -> bool:
        """The terms are summed again, and put into the equation and its conditions."""
        model, (constant, rest) = self.model, body.as_coeff_Add()
        factor, node = rest.as_coeff_Mul()
        if not isinstance(node, ValueAt):
            return False
        function = (node.function.resummed() * factor).plus_constant(constant)
        start, slope = function.initial_derivatives(2)
        if is_ruin:  # the solutions differ by multiples of survival, so the limit singles one out
            gaps = [function.constant_term, *[start - 1] * (model.volatility != 0)]
        elif model.volatility != 0:
            gaps = [start, slope - 2 / model.volatility**2]
        else:
            gaps = [start - 1 / model.premium]
        return all(gap.vanishes for gap in gaps) and solves_by_transform(
            model, self.discount, function, sympy.Integer(is_ruin), model.claims.rational_transform
        )

    def is_adjustment_coefficient(self, r: sympy.Expr) -> bool:
        """Whether r is a positive solution of Lundberg's equation."""
        model = self.model
        if model.parameters:
            is_root = isinstance(-r, DominantExponent)
            return is_root and not (self.operator.ode.symbol / S).remainder((-r).polynomial())
        income = model.intensity + model.premium * r - (model.volatility * r) ** 2 / 2
        outgo = model.intensity * self.operator.written_kernel.xreplace({S: -r})
        sides = (partial(balls.number, side) for side in (income, outgo))
        return sign_of(r) > 0 and agree(*sides)
