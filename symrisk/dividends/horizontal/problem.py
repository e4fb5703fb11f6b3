"""The solutions from which every value under a horizontal barrier is put together."""

from functools import cached_property

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, shown
from symrisk.precision import balls
from symrisk.precision.balls import Value
from symrisk.precision.exact import Number, positive
from symrisk.results.curves import Curve, ExpCurve
from symrisk.results.derivation import Step
from symrisk.results.two_roots import two_roots
from symrisk.ruin.gerber_shiu import Forced
from symrisk.surplus import steps
from symrisk.surplus.closed import templates
from symrisk.surplus.interest.curve import InterestCurve
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.process import Surplus


def surplus_model(model: object) -> Surplus:
    if not isinstance(model, Surplus):
        raise ParameterError(f"model must be a CramerLundberg model, got {shown(model)}")
    return model


class BarrierProblem(Described):
    """A model and a discount rate. ``h`` solves the generator's equation, and ``forced`` solves
    it with a penalty; the barrier only picks a combination of them."""

    _fields = ("model", "discount")
    _positional = 1
    model: Surplus
    discount: sympy.Expr

    def __init__(self, model: Surplus, *, discount: Number) -> None:
        self._set(model=surplus_model(model), discount=positive(discount, "discount"))
        model.require_premium()

    @property
    def _needs_scale(self) -> bool:
        """Whether the solutions are not those of a first-order equation with rational claims."""
        model = self.model
        return model.interest == 0 and (model.volatility != 0 or not model.claims.is_rational)

    @cached_property
    def _operator(self) -> IntegroDifferentialOperator:
        return self.model.operator(self.discount)

    @cached_property
    def _scale(self) -> ExpPolynomial:
        return self._operator.solve()

    @cached_property
    def _quick_scale(self) -> ExpPolynomial:
        """The same function, without the outline that printing may want."""
        return templates.solution(self.model, self.discount)

    @cached_property
    def _h(self) -> Curve:
        if self.model.interest != 0:
            return InterestCurve(self.model, self.discount)
        return ExpCurve("h", [(sympy.S.One, self._scale)])

    def _length_scale(self) -> Value:
        """A ball over which no solution changes much."""
        model = self.model
        parts = (model.claims.mean, model.premium, model.intensity, self.discount)
        mean, premium, intensity, discount = (balls.as_ball(balls.evaluate(e, {})) for e in parts)
        length = mean.min(2 * premium / (intensity + discount))
        if model.volatility != 0:
            length = length.min(balls.evaluate(model.volatility, {}) ** 2 / premium)
        return length.mid()

    def _forced(self, penalty: Penalty) -> Forced:
        forced = Forced(self.model, self._operator, penalty)
        forced.scale = self._scale
        return forced

    def _forced_curve(self, penalty: Penalty) -> Curve:
        if self.model.interest != 0:
            return InterestCurve(self.model, self.discount, penalty)
        return self._forced(penalty).bounded

    def _initial_derivatives(self, penalty: Penalty | None, count: int) -> list[RationalFunction]:
        """Of the solution that starts at 1, or with a penalty of the one that starts at 0."""
        forcing = self._forced(penalty).forcing if penalty else None
        return self._operator.initial_derivatives(
            int(penalty is None), forcing, count, self.model.interest
        )

    @property
    def _two_roots(self) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None:
        """For exponential claims without interest: r, s and the claims' rate."""
        if self.model.interest != 0 or self._needs_scale:
            return None
        if self._quick_scale.transform.denominator.degree != 2:
            return None
        return (*two_roots(self._quick_scale), 1 / self.model.claims.mean)

    def _steps(self, penalty: Penalty, taken: tuple[sympy.Symbol, ...]) -> list[Step]:
        """Up to the solutions."""
        s, x, y = (fresh_symbol(name, taken) for name in "sxy")
        first = steps.model_step(self.model, s, self.discount)
        charged = [self._forced(penalty).step(x, y)] if penalty.expr != 0 else []
        if isinstance(self._h, InterestCurve):
            equation, *others = self._h.steps(x, taken)
            if charged:
                forced = InterestCurve(self.model, self.discount, penalty)._equation_line(x, y)
                charged = [Step("Penalty", "Ruinous claims force the equation of `g`.", (forced,))]
            return [first, equation, *charged, *others]
        origin = (
            "Below the barrier, conditioning on the first claim gives the discounted generator."
        )
        reduction = steps.reduction_steps(self._operator, sympy.Function("h")(x), taken, origin)
        return [first, reduction[0], *charged, *reduction[1:], steps.roots_step(self._scale, s)]
