"""The quantities of a linear barrier."""

from functools import cached_property
from typing import TYPE_CHECKING

import sympy

from symrisk import limits
from symrisk.algebra.rational import S
from symrisk.dividends.linear import paper_terms
from symrisk.dividends.linear.check import solves_equation
from symrisk.dividends.linear.paper_terms import Term
from symrisk.dividends.linear.steps import series_steps
from symrisk.dividends.linear.values import LinearSeries
from symrisk.errors import UnsupportedError
from symrisk.precision import balls
from symrisk.precision.balls import Value, Values
from symrisk.precision.exact import whole_number
from symrisk.precision.refine import checked_digits, sign_of
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Crossing, Refusal, substitute
from symrisk.results.printing import Approximately, Line, equation, latex, text
from symrisk.results.quantity import Quantity
from symrisk.results.solution import Solution
from symrisk.ruin.probability import certain_ruin_step
from symrisk.surplus import steps
from symrisk.surplus.check import agree_at_samples, sample_of
from symrisk.surplus.model_function import NumericalNode
from symrisk.surplus.process import Surplus

if TYPE_CHECKING:
    from symrisk.dividends.linear.barrier import LinearBarrier

_RHO = sympy.Dummy("rho", dummy_index=4)


class SeriesAt(NumericalNode):
    """``SeriesAt(series, x, b, i, j)``: its i-th derivative in x and j-th in b."""

    function: LinearSeries

    def __new__(cls, function: LinearSeries, *arguments: sympy.Expr) -> sympy.Expr:
        x, b, *orders = arguments
        if x == b and orders == [1, 0]:
            return sympy.Integer(function.discount != 0)  # the boundary condition
        return super().__new__(cls, function, *arguments)

    @property
    def is_proved(self) -> bool:  # type: ignore[override]
        return not any(self.args[2:])

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        if symbol in self.function.parameters:
            raise UnsupportedError(
                f"no derivative of the series by the parameter {symbol} is built"
            )
        x, b, i, j = self.args
        in_x, in_b = self.func(x, b, i + 1, j), self.func(x, b, i, j + 1)
        return in_x * x.diff(symbol) + in_b * b.diff(symbol)

    def _ball(self, values: Values) -> Value:
        x, b = (balls.evaluate(part, values) for part in self.args[:2])
        return self.function.ball(x, b, (int(self.args[2]), int(self.args[3])))

    def written(self) -> sympy.Expr:
        return self.named(Legend(self.free_symbols), *self.args)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        (x, b, in_x, in_b), series = arguments, self.function
        i, k, order = legend.symbol("i"), legend.symbol("k"), series.operator.ode.symbol.degree
        shift, root, amplitude = legend.symbol("S", k), *(legend.symbol(n, i, k) for n in "RA")
        if legend.is_new("series"):
            roots = legend.listed(lambda n: legend.symbol("R", n, k), 1, order)
            left = series.operator.written_symbol.xreplace({S: legend.s}) + series.slope * shift
            legend.add(*roots, "solve", equation(left, 0))
            legend.add(shift, "and", amplitude, "are such that the sum has the slope")
            legend.lines[-1] += (sympy.Integer(series.discount != 0), "on the barrier")
        inner = sympy.Sum(amplitude * root**in_x * sympy.exp(root * x), (i, 1, order))
        return sympy.Sum(shift**in_b * sympy.exp(shift * b) * inner, (k, 0, sympy.oo))


class SeriesQuantity(Quantity):
    _fields = ("barrier", "paid")
    barrier: "LinearBarrier"
    paid: bool

    @property
    def name(self) -> str:
        return "dividends" if self.paid else "survival probability"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("W" if self.paid else "U")(self._symbol("x"), self._symbol("b"))

    @cached_property
    def series(self) -> LinearSeries:
        return self.barrier._series(self.paid)

    @property
    def is_hopeless(self) -> bool:
        return not self.paid and self.barrier.model.ruin_is_certain

    def formula(self) -> Formula:
        (x, b), zero = self.variables, sympy.S.Zero
        refusal = Case(Refusal("the barrier must not be negative", b), b, zero)
        if self.is_hopeless:
            return Formula.of(zero, refusal)
        body, surplus = SeriesAt(self.series, x, b, zero, zero), int(self.paid) * (x - b)
        written = surplus + self.label.func(b, b)
        above = Case(surplus + substitute(body, {x: b}), b, x, written=written)
        profit = [] if self.paid else [self.barrier.model.unprofitable(zero)]
        return Formula.of(body, refusal, Case(zero, x, zero), *profit, above)

    def steps(self) -> list[Step]:
        model, s = self.barrier.model, self._symbol("s")
        first = steps.model_step(model, s, self.series.discount, self.barrier.slope)
        if self.is_hopeless:
            return [first, certain_ruin_step(model)]
        return [first, *series_steps(self.series, self.label, self.parameters)]

    def is_solved_by(self, formula: Formula) -> bool:
        if self.is_hopeless:
            return bool(formula.body == 0)
        model = self.barrier.model
        sample, values = sample_of(self, model, self.barrier.slope)
        return solves_equation(sample.series, formula.subs(values), *self.variables)


class PartialSum:
    """The first terms of a series, as ``expr`` and as ``latex()``.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> sr.LinearBarrier(model, slope=1).survival_probability().partial_sum(1)
    U(x, b) ~ 1 - exp(-x/2)/2
    """

    def __init__(self, label: sympy.Expr, terms: list[Term]) -> None:
        self.terms, self.variables = terms, tuple(label.args)
        self.expr = sympy.Add(*(term.at(*label.args) for term in terms))
        self._lines: list[Line] = [(Approximately(label, self.expr),)]

    def _sympy_(self) -> sympy.Expr:
        return self.expr

    def latex(self, *, display: bool = False) -> str:
        """For math mode, or with ``display=True`` for the text; see ``Solution.latex``.

        Args:
            display: Whether to give a whole display.

        Returns:
            The LaTeX source.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> survival = sr.LinearBarrier(model, slope=1).survival_probability()
        >>> "U" in survival.partial_sum(1).latex()
        True
        """
        return latex.display(self._lines) if display else latex.math(self._lines)

    def __repr__(self) -> str:
        return text.block(self._lines)

    def _repr_latex_(self) -> str:
        return rf"$\displaystyle {self.latex()}$"


class SeriesSolution(Solution):
    """A ``Solution`` that also lists the terms of Siegl and Tichy's series.

    Its values do not come from those terms, which converge slowly or not at all in practice.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> sr.LinearBarrier(model, slope=1).survival_probability().terms(1)
    [Term(S=0, R=(0, -1/2), A=(1, -1/2))]
    """

    quantity: SeriesQuantity

    def terms(self, n: int, *, digits: int | None = None) -> list[Term]:
        """The first n, generation by generation.

        They are exact for exponential claims unless ``digits`` is given, and otherwise rounded,
        to 15 digits by default.

        Args:
            n: How many.
            digits: Of their constants.

        Returns:
            A list of ``Term``s.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> survival = sr.LinearBarrier(model, slope=1).survival_probability()
        >>> len(survival.terms(3))
        3
        """
        count = whole_number(n, "n", 1)
        limits.require_within(count, limits.LISTED_TERMS, "the number of terms")
        if self.quantity.is_hopeless:
            raise UnsupportedError(
                "ruin is certain, so the survival probability is 0 and has no terms"
            )
        if self._changes:
            raise UnsupportedError("list the terms before diff, or subs of a variable")
        series = self.quantity.series
        if digits is None and series.operator.annihilator.symbol.degree == 1:
            return paper_terms.exact_terms(series, count)
        digits = checked_digits(15 if digits is None else digits)
        return paper_terms.rounded_terms(series, count, digits)

    def partial_sum(self, n: int, *, digits: int | None = None) -> PartialSum:
        """The sum of ``terms(n)``.

        Args:
            n: How many terms.
            digits: Of their constants, as for ``terms``.

        Returns:
            A ``PartialSum``.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> survival = sr.LinearBarrier(model, slope=1).survival_probability()
        >>> survival.partial_sum(1).expr
        1 - exp(-x/2)/2
        """
        return PartialSum(self.view.label, self.terms(n, digits=digits))


def _income(model: Surplus, discount: sympy.Expr, root: sympy.Expr) -> sympy.Expr:
    """The premium less the slope at which this is the root; it falls as the root grows."""
    return (discount + model.intensity * (1 - model.claims.laplace_transform(root))) / root


def ignoring_ruin_root(model: Surplus, slope: sympy.Expr, discount: sympy.Expr) -> sympy.Expr:
    if model.claims.is_rational:
        return paper_terms.positive_root(model, slope, discount)
    return Crossing(_income(model, discount, _RHO), model.premium - slope, _RHO)


class DividendsIgnoringRuin(Quantity):
    _fields = ("barrier",)
    name = "dividends that go on after ruin"
    barrier: "LinearBarrier"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("V")(self._symbol("u"))

    def formula(self) -> Formula:
        (u,), barrier = self.variables, self.barrier
        root = ignoring_ruin_root(barrier.model, barrier.slope, barrier.discount)
        return Formula.of(sympy.exp(-root * u) / root, Case(1 / root - u, u, sympy.S.Zero))

    def steps(self) -> list[Step]:
        (u,), barrier, model = self.variables, self.barrier, self.barrier.model
        y, rho = self._symbol("y"), self._symbol("rho")
        v, gap = self.label.func, model.premium - barrier.slope
        claim = sympy.Integral(v(u + y) * steps.density(model.claims)(y), (y, 0, sympy.oo))
        loss = barrier.discount + model.intensity
        left = gap * v(u).diff(u) + loss * v(u) - model.intensity * claim
        return [
            steps.model_step(model, self._symbol("s"), barrier.discount, barrier.slope),
            Step(
                "Integro-differential equation",
                "Without ruin only the distance `u` to the barrier matters.",
                ((equation(left, 0),), (equation(sympy.Function("V'")(0), -1),)),
            ),
            Step(
                "Characteristic equation",
                r"An exponential solves it when its rate `\rho` solves this. There is one positive "
                "solution, since the left side falls from infinity to 0.",
                ((equation(_income(model, barrier.discount, rho), gap),),),
            ),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        """An exponential with the slope -1 at 0, whose rate solves the characteristic equation."""
        sample, values = sample_of(self, self.barrier.model, self.barrier.slope)
        (u,), barrier, formula = self.variables, sample.barrier, formula.subs(values)
        start = substitute(formula.body, {u: sympy.S.Zero})
        exponent = barrier.model.exponent(1 / start, barrier.model.claims.laplace_transform)
        pairs = (
            (exponent, barrier.discount + barrier.slope / start),
            (formula.body, start * sympy.exp(-u / start)),
            (formula.subs({u: -sympy.S.One}).whole, start + 1),
        )
        return sign_of(start) > 0 and all(agree_at_samples(*pair, {}) for pair in pairs)
