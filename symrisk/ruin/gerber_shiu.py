"""The expected discounted penalty at ruin."""

from functools import cached_property, partial
from typing import Any

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.operators import IntegroDifferentialOperator
from symrisk.algebra.rational import RationalFunction
from symrisk.precision.exact import Number, nonnegative
from symrisk.precision.refine import agree
from symrisk.results.curves import ExpCurve
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import DominantExponent, ValueAt, explicit, substitute
from symrisk.results.printing import equation
from symrisk.results.two_roots import two_roots
from symrisk.surplus import steps
from symrisk.surplus.check import Equation, agree_at_samples, is_penalty_below_zero
from symrisk.surplus.penalty import DEFICIT, Penalty
from symrisk.surplus.process import Surplus, SurplusQuantity


class Forced:
    """The generator's equation with the penalty of a ruinous claim as its forcing term."""

    def __init__(
        self, model: Surplus, operator: IntegroDifferentialOperator, penalty: Penalty
    ) -> None:
        self.model, self.operator, self.penalty = model, operator, penalty
        self.forcing = penalty.forcing(model.claims, operator)

    @cached_property
    def scale(self) -> ExpPolynomial:
        return self.operator.solve()

    @cached_property
    def at_rest(self) -> ExpPolynomial:
        """The solution that starts at 0."""
        return self.operator.solve(self.forcing)

    def share(self, root: sympy.Expr) -> sympy.Expr:
        """The multiple of the scale function that cancels that root's term in ``at_rest``."""
        return (-self.forcing.transform).factored(root)

    @cached_property
    def bounded(self) -> ExpCurve:
        """The solution without a growing term."""
        terms = [
            (self.share(DominantExponent(self.scale)), self.scale),
            (sympy.S.One, self.at_rest),
        ]
        return ExpCurve("m", terms, self.scale)

    def step(self, x: sympy.Symbol, y: sympy.Symbol) -> Step:
        omega = sympy.Function("omega")
        return Step(
            "Penalty",
            "A claim above the surplus ruins it. The mean penalty of such claims forces the "
            "equation. The annihilator of the density removes it too.",
            (
                (equation(sympy.Function("w")(y), self.penalty.at(y)),),
                (
                    equation(
                        omega(x),
                        sympy.Integral(
                            sympy.Function("w")(y) * sympy.Function("f")(x + y), (y, 0, sympy.oo)
                        ),
                    ),
                ),
                (
                    equation(
                        self.operator(sympy.Function("m"), x, y), -self.model.intensity * omega(x)
                    ),
                ),
            ),
        )


class GerberShiu(SurplusQuantity):
    _fields = ("model", "discount", "penalty")
    name = "Gerber-Shiu function"
    discount: sympy.Expr
    penalty: Penalty

    def __init__(self, *, model: Surplus, discount: Number, penalty: Any) -> None:
        model.require_classical()
        discount = nonnegative(discount, "discount")
        known = (*model.parameters, *discount.free_symbols)
        self._set(model=model, discount=discount, penalty=Penalty.read(penalty, known))

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("m")(self._symbol("u"))

    @cached_property
    def _forced(self) -> Forced:
        return Forced(self.model, self.model.operator(self.discount), self.penalty)

    @property
    def _rational_root(self) -> RationalFunction | None:
        """The largest root, where it is rational in the parameters."""
        if self.discount == 0 and not self.model.ruin_is_certain:
            return RationalFunction.of(0)
        polynomial = DominantExponent(self._forced.scale).polynomial()
        return (
            RationalFunction.of(DominantExponent(self._forced.scale).explicit())
            if polynomial.degree == 1
            else None
        )

    def formula(self) -> Formula:
        (u,), forced = self.variables, self._forced
        cases = [Case(self.penalty.at(-u), u, sympy.S.Zero)]
        root = self._rational_root
        sure = self.discount == 0 and self.model.ruin_is_certain
        if self.penalty.expr == 0 or (sure and not self.penalty.expr.has(DEFICIT)):
            body = self.penalty.expr
        elif root is not None:
            share = -forced.forcing.transform.at(root)
            body = ValueAt(forced.at_rest + forced.scale * share, u)
            if self.discount == 0 and not self.model.ruin_is_certain:
                cases.append(self.model.unprofitable(sympy.nan))
        elif forced.scale.transform.denominator.degree == 2:
            r, s = two_roots(forced.scale)
            body = forced.share(r) / self.model.premium * sympy.exp(s * u)
        else:
            body = forced.bounded(u)
        return Formula.of(body, *cases)

    def steps(self) -> list[Step]:
        s, y, rho = map(self._symbol, ("s", "y", "rho"))
        forced, (u,) = self._forced, self.variables
        origin = "Apart from the penalty, conditioning on the first claim gives this equation."
        reduction = steps.reduction_steps(forced.operator, self.label, self.parameters, origin)
        start = equation(self.label.func(0), explicit(forced.share(rho)) / self.model.premium)
        return [
            steps.model_step(self.model, s, self.discount),
            reduction[0],
            forced.step(u, y),
            *reduction[1:],
            Step(
                "Boundary condition",
                r"The solution is bounded, so the term of the largest root `\rho` is absent. "
                "That fixes its value at 0.",
                ((start,),),
            ),
            steps.roots_step(forced.scale, s),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        """The equation, the start that keeps a solution bounded, and the penalty below 0."""
        (u,), model = self.variables, self.model
        values = model.sample_values(self.parameters)
        equation = Equation(model, self.discount, self.penalty, values)
        # Symbols are taken to leave a profit, as in the formula's conditions.
        is_undiscounted = self.discount == 0 and not model.ruin_is_certain
        root = sympy.S.Zero if is_undiscounted else DominantExponent(self._forced.scale)
        start = substitute(formula.body, {u: sympy.S.Zero})
        exponent = model.exponent(root, model.claims.laplace_transform)
        return (
            is_penalty_below_zero(formula.subs(values), u, substitute(self.penalty.expr, values))
            and agree_at_samples(substitute(1 + exponent - self.discount, values), sympy.S.One, {})
            and agree(partial(equation.number, start), partial(equation.bounded_start, root))
            and equation.is_solved_by(formula.body, u)
        )
