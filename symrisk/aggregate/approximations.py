"""Formulas for a total: its generating function, and cdfs that match its first moments."""

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from symrisk.aggregate.base import Numbers
from symrisk.aggregate.error_bound import ErrorBound, symmetric
from symrisk.aggregate.request import APPROXIMATIONS, one_of
from symrisk.algebra.special import GammaQuantile, RegularisedGamma, square_root
from symrisk.algebra.symbols import Substitution, fresh_symbol, sample_values
from symrisk.errors import ParameterError, shown
from symrisk.numerics.gamma_tails import gamma_density
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.precision.exact import Number, probability
from symrisk.precision.refine import agree, possible_signs, refine
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import substitute
from symrisk.results.printing import equation
from symrisk.results.quantity import Quantity
from symrisk.results.solution import Solution

if TYPE_CHECKING:
    from symrisk.aggregate.total import Total

_CHECK_BITS = 104  # a little over 30 digits


def _equal(first: sympy.Expr, second: sympy.Expr) -> bool:
    if first.free_symbols or second.free_symbols:
        return bool(sympy.simplify(first - second) == 0)
    return agree(*(partial(balls.number, side) for side in (first, second)))


class GeneratingFunction(Quantity):
    _fields = ("model",)
    name = "generating function"
    model: "Total"

    def __init__(self, *, model: "Total") -> None:
        self._set(model=model)

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("G")(fresh_symbol("z", self.parameters))

    def formula(self) -> Formula:
        return Formula(self.model._pgf(*self.variables))

    def steps(self) -> list[Step]:
        explanation = (
            "The PGF of a sum of independent claims is the product of theirs. A random number of "
            "claims puts the PGF of one claim into that of the count."
        )
        return [Step("Independence", explanation)]

    def is_solved_by(self, formula: Formula) -> bool:
        """Against the total mass, the mean and the second moment, which come by another route."""
        (z,), model = self.variables, self.model
        moments = [sympy.S.One, model.mean, model.moment(2) - model.mean]
        return all(
            _equal(formula.body.diff(z, order).subs(z, 1).doit(), moment)
            for order, moment in enumerate(moments[: 2 if model._lacks_moment(2) else 3])
        )


class ApproximateCdf(Quantity):
    _fields = ("model", "kind", "side", "level")
    model: "Total"
    kind: str
    side: str
    level: sympy.Expr | None

    def __init__(
        self, *, model: "Total", kind: str, side: str = "cdf", level: Number = None
    ) -> None:
        """``side`` is "cdf", "sf", or "quantile" at ``level``."""
        level = None if level is None else probability(level, "p", zero=False, one=False)
        self._set(model=model, kind=one_of(kind, "name", APPROXIMATIONS), side=side, level=level)
        order = 2 if kind == "normal" else 3
        if model._lacks_moment(order):
            raise ParameterError(
                f"this needs {order} finite moments, which the total lacks; use distribution()"
            )
        if 1 not in possible_signs(model.variance):
            raise ParameterError("the total is a constant, so there is nothing to approximate")
        if kind == "shifted_gamma" and 1 not in possible_signs(model.cumulant(3)):
            raise ParameterError(
                "the shifted gamma law needs a positive skewness, but the third cumulant is "
                f"{shown(model.cumulant(3))}; 'normal_power' takes either sign"
            )

    @property
    def name(self) -> str:
        return f"{self.kind.replace('_', ' ')} approximation"

    @property
    def label(self) -> sympy.Expr:
        x = fresh_symbol("x", self.parameters)
        name = "F" if self.side == "cdf" else "Fbar"
        return x if self.side == "quantile" else sympy.Function(name)(x)

    @cached_property
    def _gamma(self) -> tuple[sympy.Expr, sympy.Expr, sympy.Expr]:
        """Shape, rate and shift."""
        rate = 2 * self.model.variance / self.model.cumulant(3)
        return self.model.variance * rate**2, rate, self.model.mean - self.model.variance * rate

    @property
    def _skewness(self) -> sympy.Expr:
        return self.model.skewness if self.kind == "normal_power" else sympy.S.Zero

    def formula(self) -> Formula:
        if self.side == "quantile":
            return Formula(self._quantile())
        return self._distribution(self.variables[0], self.side == "sf")

    def _distribution(self, x: sympy.Expr, upper: bool) -> Formula:
        left_value = sympy.Integer(upper)
        if self.kind == "shifted_gamma":
            shape, rate, shift = self._gamma
            body = RegularisedGamma(shape, rate * (x - shift), left_value)
            return Formula.of(body, Case(left_value, x, shift, strict=False))
        mean, variance, skewness = self.model.mean, self.model.variance, self._skewness
        z = (x - mean) / square_root(variance)
        cases = []
        if skewness != 0:
            # The root of z = y + skewness*(y**2 - 1)/6, in the form that holds for either sign.
            third = self.model.cumulant(3)
            radicand = 1 + third**2 / variance**3 / 9 + 2 * third * (x - mean) / (3 * variance**2)
            z = (skewness / 3 + 2 * z) / (1 + square_root(radicand))
            outside = 1 - left_value if possible_signs(third) == {-1} else left_value
            cases.append(Case(outside, radicand, sympy.S.Zero))
        argument = (z if upper else -z) / sympy.sqrt(2)
        return Formula.of(sympy.erfc(argument, evaluate=False) / 2, *cases)

    def _quantile(self) -> sympy.Expr:
        if self.kind == "shifted_gamma":
            shape, rate, shift = self._gamma
            return shift + GammaQuantile(shape, self.level) / rate
        assert self.level is not None
        y, skewness = -sympy.sqrt(2) * sympy.erfcinv(2 * self.level), self._skewness
        if possible_signs(turn := 3 + skewness * y) == {-1} and not turn.free_symbols:
            y = -3 / skewness  # the law has an atom where the parabola turns
        return self.model.mean + square_root(self.model.variance) * (y + skewness * (y**2 - 1) / 6)

    def steps(self) -> list[Step]:
        lines = [("mean:", self.model.mean), ("variance:", self.model.variance)]
        if self.kind != "normal":
            lines.append(("skewness:", self.model.skewness))
        moments = Step("Moments", "These are exact.", tuple(lines))
        if self.kind == "shifted_gamma":
            fitted = tuple(zip(("shape:", "rate:", "shift:"), self._gamma, strict=True))
            return [moments, Step("Fit", "A shifted gamma law has the same three moments.", fitted)]
        y, z = (fresh_symbol(name, self.parameters) for name in "YZ")
        explanation = "The standardised total `Z` is taken to be this function of a normal `Y`."
        line = (equation(z, y + self._skewness * (y**2 - 1) / 6),)
        return [moments, Step("Fit", explanation, (line,))]

    def is_solved_by(self, formula: Formula) -> bool:
        """Against the law that the moments define. A cdf answers for its tail and quantiles too."""
        values = sample_values(self.parameters)
        whole = substitute(formula.whole, values)
        if self.side == "quantile":
            return self._is_quantile(whole, values)
        cdf = whole if self.side == "cdf" else 1 - whole
        if not self._is_cdf(cdf, values):
            return False
        sides = [{"side": "sf"}, {"side": "quantile", "level": "0.9"}] * (self.side == "cdf")
        others = (ApproximateCdf(model=self.model, kind=self.kind, **side) for side in sides)
        return all(other.is_solved_by(other.formula()) for other in others)

    def _is_cdf(self, cdf: sympy.Expr, values: Substitution) -> bool:
        (x,), model = self.variables, self.model
        mean, variance = (moment.xreplace(values) for moment in (model.mean, model.variance))
        deviation = square_root(variance)
        third = sympy.S.Zero if self.kind == "normal" else model.cumulant(3).xreplace(values)
        skewness = third / deviation**3

        def at(z: sympy.Expr) -> balls.Value:
            return balls.evaluate(cdf, {x: balls.number(mean + deviation * z)})

        if self.kind != "shifted_gamma":
            # The scores lie on the rising branch of the parabola.
            side = -1 if possible_signs(skewness) == {-1} else 1
            return all(
                agree(
                    partial(at, y + skewness * (y**2 - 1) / 6),
                    partial(balls.evaluate, (1 + sympy.erf(y / sympy.sqrt(2))) / 2, {}),
                )
                for y in (side * sympy.Rational(2, 7), side * sympy.Rational(13, 7))
            )

        def mass() -> balls.Value:
            """Of the standardised gamma density, from 2/7 to 13/7."""
            root = balls.ball_of(2 / skewness)
            edges = [balls.rational(k) / 7 for k in (2, 13)]
            return integral(
                lambda z: root * gamma_density(root**2, root * (root + z)), edges, _CHECK_BITS
            )

        # Beyond this score the tail is below exp(-100), by Bernstein's inequality.
        far = 15 + 50 * skewness
        return (
            agree(lambda: at(sympy.Rational(13, 7)) - at(sympy.Rational(2, 7)), mass)
            and abs(refine(partial(at, far), _CHECK_BITS) - 1) < 1e-30
        )

    def _is_quantile(self, point: sympy.Expr, values: Substitution) -> bool:
        """The cdf passes the level there; it may do so in a jump."""
        assert self.level is not None
        x = sympy.Dummy()
        gap = substitute(self._distribution(x, upper=False).whole - self.level, values)
        step = square_root(self.model.variance.xreplace(values)) / 10**20
        with working_precision(2 * _CHECK_BITS):
            level, width = map(balls.ball_of, (point, step))
            below, above = (balls.evaluate(gap, {x: level + k * width}) for k in (-1, 1))
            return bool(below < 0 < above)


class Approximation(Solution):
    """A ``Solution`` for the approximate P(S <= x), which also gives tails and quantiles.

    The digits are those of the approximation; how near it is to the model is not known.

    >>> total = sr.Compound(sr.Poisson(mean=16), sr.Discrete({1: 1}))
    >>> total.approximation("normal_power").quantile(0.995, digits=6)
    27.2425
    """

    _shared = "tail"
    quantity: ApproximateCdf

    @property
    def error_bound(self) -> ErrorBound:
        """Infinite: an approximation by moments has no bound on its error.

        >>> normal = sr.Compound(sr.Poisson(50), sr.Exponential(1)).approximation("normal")
        >>> float(normal.error_bound)
        inf
        """
        return symmetric(math.inf, "an approximation by moments has none")

    def cdf(self, x: Numbers, *, digits: int | None = None) -> Any:
        """P(S <= x), as a call gives it.

        Args:
            x: A total, or a sequence.
            digits: Significant digits; by default 15, or as many as can be had quickly.

        Returns:
            The approximate probability; a list for a sequence.

        >>> normal = sr.Compound(sr.Poisson(50), sr.Exponential(1)).approximation("normal")
        >>> normal.cdf(60, digits=4)
        0.8413
        """
        return self(x, digits=digits)

    def sf(self, x: Numbers, *, digits: int | None = None) -> Any:
        """P(S > x).

        Args:
            x: A total, or a sequence.
            digits: Significant digits; by default 15, or as many as can be had quickly.

        Returns:
            The approximate probability; a list for a sequence.

        >>> normal = sr.Compound(sr.Poisson(50), sr.Exponential(1)).approximation("normal")
        >>> normal.sf(60, digits=4)
        0.1587
        """
        return self.tail(x, digits=digits)

    def quantile(self, p: Number, *, digits: int | None = None) -> Any:
        """The least x with P(S <= x) >= p.

        Args:
            p: The level.
            digits: Significant digits; by default 15, or as many as can be had quickly.

        Returns:
            The approximate VaR.

        >>> normal = sr.Compound(sr.Poisson(50), sr.Exponential(1)).approximation("normal")
        >>> normal.quantile(0.975, digits=4)
        69.60
        """
        if np.ndim(p):
            return [self.quantile(level, digits=digits) for level in p]
        return self._other("quantile", p)(digits=digits)

    @cached_property
    def tail(self) -> Solution:
        """P(S > x) as a function of x."""
        return self._other("sf")

    def _other(self, side: str, level: Number = None) -> Solution:
        model, kind = self.quantity.model, self.quantity.kind
        return Solution(ApproximateCdf(model=model, kind=kind, side=side, level=level))
