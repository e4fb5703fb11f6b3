"""The scale function of any claim law: the inverse of 1/(kappa(s) - delta), by numerical routes."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property, partial

import numpy as np
import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.special import InverseLaplace
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, PrecisionError, UnsupportedError, shown
from symrisk.laws.numerics import is_heavy, numeric_law
from symrisk.precision import balls, doubles
from symrisk.precision.balls import Value, Values
from symrisk.precision.doubles import Array, Estimate, Estimates
from symrisk.results.curves import called
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.legend import KAPPA, Legend
from symrisk.results.nodes import Node, replace_nodes, substitute
from symrisk.results.printing import equation
from symrisk.surplus import steps
from symrisk.surplus.check import solves_by_transform
from symrisk.surplus.model_function import ModelFunction, NumericalNode
from symrisk.surplus.numerical import check
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.numerical.forcing import Forcing, bounded_forcing, coefficient, forcing, summed
from symrisk.surplus.numerical.powers import PowerAt
from symrisk.surplus.numerical.roots import ExponentAt, LundbergRoot, leading_exponent
from symrisk.surplus.numerical.routes import Routes, routes
from symrisk.surplus.penalty import DEFICIT, UNIT, Penalty
from symrisk.surplus.scale import Function, ScaleFunction, Symbols

_KERNEL = sympy.Dummy("fhat")


class Inverse(ModelFunction):
    """W, or with a penalty the bounded solution."""

    _fields = ("model", "discount", "penalty")
    discount: sympy.Expr
    penalty: Penalty | None

    @cached_property
    def routes(self) -> Routes:
        return routes(self.model, self.discount, self.penalty)

    @cached_property
    def forcing(self) -> Forcing:
        return bounded_forcing(self.model, self.discount, self.penalty)

    def __call__(self, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        return InverseAt(self, x, sympy.Integer(order))

    def transform(self, s: sympy.Expr, kappa: sympy.Expr) -> sympy.Expr:
        own, factor = (sympy.S(summed(poles, s)) for poles in self.forcing[1:])
        if factor.could_extract_minus_sign() or self.penalty == UNIT:
            return own - sympy.Mul(-factor, 1 / (kappa - self.discount))
        return own + factor / (kappa - self.discount)


class InverseAt(NumericalNode):
    """``InverseAt(g, x, k)``: the k-th derivative at x; for negative k an integral from 0."""

    function: Inverse
    is_proved = True  # where its route is

    def __new__(cls, function: Inverse, x: sympy.Expr, order: sympy.Expr) -> sympy.Expr:
        if x != 0 or order > 0:
            return super().__new__(cls, function, x, order)
        model, (penalty, _, factor) = function.model, function.forcing
        if order < 0:
            return sympy.S.Zero
        jump = sum(pole.weight for pole in factor if pole.order == 0) * int(model.volatility == 0)
        terms = (term / model.premium for term in sympy.Add.make_args(jump))
        return sympy.Add(Penalty(expr=penalty).at(sympy.S.Zero), *terms)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        x, order = self.args
        return self.function(x, int(order) + 1) * x.diff(symbol)

    def _ball(self, values: Values) -> Value:
        return self.function.routes(balls.evaluate(self.args[0], values), int(self.args[1]))

    def _doubles(self, values: Estimates) -> Estimate:
        """Data has a route for many points at once."""
        found, (x, error) = self.function.routes, doubles.estimate(self.args[0], values)
        if self.args[1] != 0 or not (found.is_data and found.is_plain) or np.any(error):
            return Estimate(np.nan, np.inf)
        inside = (x >= 0) & (x < 1e200)
        value, bound = np.full((2, len(x)), np.inf)
        with suppress(PrecisionError):
            value[inside], bound[inside] = found.doubles(x[inside])
        return Estimate(value, bound)

    def cell_means(self, edges: Array) -> Estimate:
        """For data, between evenly spaced points. The errors of neighbours are nearly the same, so
        a slope keeps about their relative size."""
        found, order = self.function.routes, int(self.args[1])
        if not (found.is_plain and order in (0, 1)):
            raise UnsupportedError("for data, this integral is not built")
        values, errors = found.doubles(edges)
        means = np.diff(values) / (edges[1] - edges[0]) if order else (values[1:] + values[:-1]) / 2
        return Estimate(
            means, abs(means) * errors.mean() / abs(np.ptp(values) if order else values.mean())
        )

    def far_out(self) -> sympy.Expr | None:
        """The residue at the rightmost pole; for ruin by a heavy tail, that of one large claim."""
        function, (x, order) = self.function, self.args
        model, scale = (
            function.model,
            NumericalScale(model=function.model, discount=function.discount),
        )
        drift = model.premium - model.expected_claims
        if function.penalty is None and (root := scale.leading_exponent) != 0:
            return (
                root**order
                * sympy.exp(root * x)
                / ExponentAt(ModelFunction(model=model), root, sympy.S.One)
            )
        if function.penalty is None and not model.ruin_is_certain and order <= 0:
            return x**-order / sympy.factorial(-order) / drift
        if function.penalty != UNIT or function.discount != 0 or order:
            return None
        if is_heavy(model.claims):
            return model.intensity / drift * model.claims.stop_loss_formula(x)
        return scale.cramer_constant * sympy.exp(-scale.adjustment_coefficient * x)

    def transformed(self, s: sympy.Expr, power: int) -> sympy.Expr | None:
        function, model = self.function, self.function.model
        if self.args[1] != 0:
            return None
        if s != 0:
            z = sympy.Dummy()
            general = function.transform(z, ExponentAt(ModelFunction(model=model), z, sympy.S.Zero))
            return (-1) ** power * substitute(general.diff(z, power), {z: s})
        if function.penalty is None or (function.discount == 0 and model.ruin_is_certain):
            return None
        # At 0 the poles cancel, so kappa's series is needed for as many more terms.
        highest = max((k for _, k, growth in function.penalty.terms if growth == 0), default=-1)
        count = power + highest + 2 + (function.discount == 0)
        if model.claims.moment(count - 1) is sympy.oo:
            return sympy.oo
        terms = ((-S) ** k * model.claims.moment(k) / sympy.factorial(k) for k in range(count))
        transform = RationalFunction.of(
            function.transform(S, model.exponent(S, lambda _: sympy.Add(*terms)))
        )
        return (
            transform.series(power + 1)[power] * (-1) ** power * sympy.factorial(power)
        ).simplest()

    def _inverse(self, s: sympy.Symbol, kappa: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
        return InverseLaplace(s ** self.args[1] * self.function.transform(s, kappa), s, x)

    def written(self) -> sympy.Expr:
        s = fresh_symbol("s", self.free_symbols)
        return self._inverse(s, steps.exponent(self.function.model, s), self.args[0])

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        function, x, s = self.function, arguments[0], legend.s
        kappa = sympy.Function(legend.numbered("kappa", function.model).name)(s)

        def inverse(point: sympy.Expr) -> sympy.Expr:
            function.define_exponent(legend)
            whole = InverseLaplace(function.transform(s, kappa), s, point)
            return replace_nodes(whole, lambda node, *parts: node.named(legend, *parts))

        if function.penalty and x.is_Symbol and self.args[1] == 0 and not legend.lines:
            return inverse(x)
        name, y = (
            legend.numbered("g" if function.penalty else "W", function).name,
            legend.variable(),
        )
        legend.define(sympy.Function(name)(y), lambda: inverse(y))
        return called(name, x, int(self.args[1]), legend.variable())


class NumericalScale(ScaleFunction):
    names = "W", "g"
    ruin_title = "Pollaczek-Khinchine transform"

    def _inverse(self, penalty: Penalty | None) -> Inverse:
        return Inverse(model=self.model, discount=self.discount, penalty=penalty)

    @cached_property
    def curve(self) -> Inverse:
        return self._inverse(None)

    def __call__(self, x: sympy.Expr) -> sympy.Expr:
        return self.curve(x)

    def forced(self, penalty: Penalty) -> Function:
        parts = forcing(self.model, self.discount, penalty)
        if not parts.is_polynomial:
            return self._inverse(penalty)
        return lambda x, order: parts.from_scale(x, order, partial(self.curve, x), sympy.S)

    def bounded(self, penalty: Penalty, x: sympy.Expr) -> sympy.Expr:
        size, unit = (penalty.expr, UNIT) if penalty.is_constant else (1, penalty)
        inverse = self._inverse(unit)
        inverse.forcing  # noqa: B018 (it refuses a penalty without a finite mean)
        return size * inverse(x)

    def power(self, n: int, x: sympy.Expr, order: int = 0) -> sympy.Expr:
        if n == 1:
            return self.curve(x, order)
        return PowerAt(ModelFunction(model=self.model), x, sympy.Integer(order), sympy.Integer(n))

    def exponent_coefficient(self, k: int) -> sympy.Expr:
        return coefficient(self.model, self.discount, self.leading_exponent, k)

    def ahead(self, rate: sympy.Expr, x: sympy.Expr, order: int) -> sympy.Expr:
        """From the bounded solution for the penalty exp(-rate*y), so that nothing cancels."""
        bounded = self._inverse(Penalty(expr=sympy.exp(-rate * DEFICIT)))(x, order)
        own = coefficient(self.model, self.discount, rate, 0)
        return self.curve(x, order) / (rate - self.leading_exponent) + bounded / own

    @property
    def leading_exponent(self) -> sympy.Expr:
        return leading_exponent(self.model, self.discount)

    @property
    def adjustment_coefficient(self) -> sympy.Expr:
        if is_heavy(self.model.claims):
            raise ParameterError(
                f"{shown(self.model.claims)} has no moment generating function, so there is no "
                "adjustment coefficient; ruin_probability() and "
                "approximation('subexponential') apply"
            )
        return LundbergRoot(ModelFunction(model=self.model))

    @property
    def cramer_constant(self) -> sympy.Expr:
        model, root = self.model, -self.adjustment_coefficient
        slope = ExponentAt(ModelFunction(model=model), root, sympy.S.One)
        return -(model.premium - model.expected_claims) / slope

    @property
    def kinks(self) -> Sequence[sympy.Expr]:
        return numeric_law(self.model.claims).delays

    def _method_steps(self, unknown: sympy.Expr, taken: Symbols) -> list[Step]:
        s = fresh_symbol("s", taken)
        why = r"The transform turns the left side into a product with `\kappa`"
        why += "." if self.discount == 0 else " less the discount rate."
        line = (equation(KAPPA(s), self.model.exponent(s, steps.KERNEL)),)
        return [Step("Laplace transform", why, (line,))]

    def last_steps(self, taken: Symbols, of_ruin: bool = False) -> list[Step]:
        way = "" if self.model.claims.atom_count else ", along a vertical line"
        return [Step("Evaluation", f"The transform is inverted numerically{way}.")]

    def solves(self, body: sympy.Expr, x: sympy.Symbol, penalty: Penalty) -> bool:
        """Exactly, for any W with the transform 1/(kappa - delta). The values of W, its slope and
        its integrals are then held against the claims' tail."""
        scale = 1 / (self.model.exponent(S, lambda _: _KERNEL) - self.discount)
        transforms = {self.curve(x, k): S**k * scale for k in (0, -1, -2)} | {x: S**-2}
        names = {part: sympy.Dummy() for part in transforms}
        constants = {node: sympy.Dummy() for node in body.atoms(Node) if not node.free_symbols}
        rest = body.xreplace(names | constants)
        total = rest.xreplace(dict.fromkeys(names.values(), 0)) / S
        total += sum(rest.diff(names[part]) * image for part, image in transforms.items())
        if total.has(Node, *names.values()):
            return False
        function, kernel = ExpPolynomial(RationalFunction.of(total)), RationalFunction.of(_KERNEL)
        return (
            solves_by_transform(self.model, self.discount, function, penalty.expr, kernel)
            and check.are_orders_consistent(self.curve.routes, with_integrals=penalty.expr != 0)
            and self.is_solution(Formula(self(x)), x, None)
        )

    def is_solution(self, formula: Formula, x: sympy.Symbol, penalty: Penalty | None) -> bool:
        values = self.model.sample_values((*self.parameters, *(penalty or UNIT).parameters))
        sample, body = self.replaced(values), substitute(formula.body, values)
        return check.is_solution(
            Exponent(sample.model, sample.discount),
            lambda point: balls.evaluate(body, {x: point}),
            penalty and penalty.replaced(values),
        )

    def is_adjustment_coefficient(self, r: sympy.Expr) -> bool:
        values = self.model.sample_values()
        exponent = Exponent(self.model.replaced(values))
        return check.is_adjustment_coefficient(exponent, substitute(r, values))

    def agree(
        self, first: sympy.Expr, second: sympy.Expr, point: dict[sympy.Symbol, sympy.Expr]
    ) -> bool:
        """Whatever the values of W are, since 30 digits of them may be out of reach."""
        names = {node: sympy.Dummy() for node in (first - second).atoms(Node)}
        return RationalFunction.of((first - second).xreplace(names)).vanishes
