"""The linear dividend barrier."""

from functools import lru_cache

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.symbols import fresh_symbol
from symrisk.dividends.horizontal.problem import surplus_model
from symrisk.dividends.linear.quantities import (
    DividendsIgnoringRuin,
    SeriesQuantity,
    SeriesSolution,
)
from symrisk.dividends.linear.values import LinearSeries
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.exact import Number, exact, nonnegative
from symrisk.precision.refine import possible_signs
from symrisk.results.printing import equation
from symrisk.results.solution import Solution
from symrisk.surplus.process import Surplus


@lru_cache(maxsize=16)
def _one_copy(series: LinearSeries) -> LinearSeries:
    """Equal series share their terms."""
    return series


class LinearBarrier(Described):
    """All surplus above ``b + slope*t`` is paid out, until ruin; 0 < slope < premium.

    Values are functions of the capital x and the barrier's start b.

    Args:
        model: A ``CramerLundberg`` model.
        slope: The rate at which the barrier rises.
        discount: The force of interest at which the future is discounted. Dividends need a positive
            one.

    >>> model = sr.CramerLundberg(sr.Erlang(shape=2, rate=2), premium=1.5)
    >>> sr.LinearBarrier(model, slope=0.02).survival_probability()(3, 5, digits=30)
    0.115634048483841456593880820724
    """

    _fields = ("model", "slope", "discount")
    _positional = 1
    model: Surplus
    slope: sympy.Expr
    discount: sympy.Expr

    def __init__(self, model: Surplus, *, slope: Number, discount: Number = 0) -> None:
        self._set(
            model=surplus_model(model),
            slope=exact(slope, "slope"),
            discount=nonnegative(discount, "discount"),
        )
        model.require_premium()
        if any(1 not in possible_signs(gap) for gap in (self.slope, model.premium - self.slope)):
            hint = "; a slope of 0 is a HorizontalBarrier (leave out --slope)" * (self.slope == 0)
            raise ParameterError(
                f"slope must lie strictly between 0 and the premium {shown(model.premium)}, "
                f"got {shown(self.slope)}{hint}"
            )

    def _require_discount(self) -> None:
        if self.discount == 0:
            raise ParameterError("dividends need a positive discount, got 0")

    def _require_no_interest(self) -> None:
        self.model.require_without("volatility")
        if self.model.interest != 0:
            raise UnsupportedError(
                "with interest there is no formula; simulate and solve_integral_equation take it"
            )

    def _series(self, paid: bool) -> LinearSeries:
        self._require_no_interest()
        discount = self.discount if paid else sympy.S.Zero
        series = _one_copy(LinearSeries(model=self.model, slope=self.slope, discount=discount))
        if not self.model.claims.is_rational:
            raise UnsupportedError(
                f"the series needs a rational claim transform, got {shown(self.model.claims)}; "
                "simulate and solve_integral_equation take any law"
            )
        return series

    def survival_probability(self) -> SeriesSolution:
        """U(x, b), the probability that ruin never happens. The discount plays no part in it.

        Returns:
            A ``SeriesSolution`` in the capital x and the barrier's start b.

        >>> model = sr.CramerLundberg(sr.Erlang(shape=6, rate=6), premium=1.5)
        >>> sr.LinearBarrier(model, slope=1.1).survival_probability()(0, 0, digits=6)
        0.244755
        """
        return SeriesSolution(SeriesQuantity(barrier=self, paid=False))

    def dividends(self) -> SeriesSolution:
        """W(x, b), the expected discounted dividends until ruin.

        Returns:
            A ``SeriesSolution`` in the capital x and the barrier's start b.

        >>> model = sr.CramerLundberg(sr.Erlang(shape=6, rate=6), premium=1.5)
        >>> sr.LinearBarrier(model, slope=1.1, discount=0.1).dividends()(0, 0, digits=6)
        0.388123
        """
        self._require_discount()
        return SeriesSolution(SeriesQuantity(barrier=self, paid=True))

    def dividends_ignoring_ruin(self) -> Solution:
        """V(u) = exp(-rho*u)/rho at the distance u = b - x, if payments go on after ruin.

        rho is the positive root of ``(premium - slope)*rho - discount - intensity*(1 -
        fhat(rho))``, with the claims' Laplace transform fhat. Any claim law will do.

        Returns:
            A ``Solution`` in the distance u.

        >>> model = sr.CramerLundberg(sr.Gamma(shape="1/2", rate=1), premium=2)
        >>> sr.LinearBarrier(model, slope="5/3", discount="1/2").dividends_ignoring_ruin()(0)
        0.333333333333333
        """
        self._require_discount()
        self._require_no_interest()
        return Solution(DividendsIgnoringRuin(barrier=self))

    def integral_operator(self) -> sympy.Eq:
        """The contraction A whose fixed point is W, as the equation ``A(x, b) = ...`` in g.

        It conditions on the first claim, at the time t. The surplus meets the barrier at the time
        T if no claim comes first; with interest, T is left as a symbol.

        Returns:
            A SymPy equation, in which f is the density of the claims.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.LinearBarrier(model, slope=1, discount=1).integral_operator().rhs.args[0]
        exp(-2*b + 2*x)/2
        """
        return integral_operator(self.model, self.slope, self.discount, self.parameters)


def integral_operator(
    model: Surplus, slope: sympy.Expr, discount: sympy.Expr, taken: tuple[sympy.Symbol, ...]
) -> sympy.Eq:
    x, b, t, y, meeting = (fresh_symbol(name, taken) for name in "xbtyT")
    g, f = sympy.symbols("g f", cls=sympy.Function)
    c, theta = model.premium, model.interest
    rate, barrier = model.intensity + discount, b + slope * t
    free = (x + c / theta) * sympy.exp(theta * t) - c / theta if theta != 0 else x + c * t
    if theta == 0:
        meeting = (b - x) / (c - slope)

    def after_claim(level: sympy.Expr, start: sympy.Expr, end: sympy.Expr) -> sympy.Expr:
        inner = sympy.Integral(g(level - y, barrier) * f(y), (y, 0, level))
        return sympy.Integral(model.intensity * sympy.exp(-rate * t) * inner, (t, start, end))

    annuity = (c - slope + theta * (b + slope * meeting)) / rate + theta * slope / rate**2
    later = after_claim(free, sympy.S.Zero, meeting) + after_claim(barrier, meeting, sympy.oo)
    return equation(sympy.Function("A")(x, b), annuity * sympy.exp(-rate * meeting) + later)
