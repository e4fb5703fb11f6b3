"""``ModelDistribution``: the law of a total as its model gives it."""

from contextlib import suppress
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy

from symrisk.aggregate.base import Distribution, Numbers, Span
from symrisk.aggregate.error_bound import EXACT_METHOD, ErrorBound, symmetric
from symrisk.aggregate.request import Request
from symrisk.aggregate.true.closed_forms import closed_form
from symrisk.aggregate.true.factors import Kind
from symrisk.aggregate.true.measures import Measures, measures_of
from symrisk.aggregate.true.steps import numerical_step, transform_step
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, PrecisionError, UnsupportedError, shown
from symrisk.precision import balls
from symrisk.precision.accuracy import within
from symrisk.precision.context import aiming_at, hurried, working_precision
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, probability
from symrisk.precision.refine import Computation, possible_signs
from symrisk.precision.rounding import SMALLEST_DOUBLE, Rounded, to_float, to_rounded
from symrisk.results import figures
from symrisk.results.derivation import Derivation
from symrisk.results.printing import text

if TYPE_CHECKING:
    from symrisk.aggregate.total import Total

DEFAULT_DIGITS = 10
_CELLS = 200
_DRAWN_BITS, _DIFFERENCED_BITS = 14, 20
_USUAL_TAIL, _DRAWN_TAIL = sympy.Rational(1, 10_000), sympy.Rational(1, 50)
_PROBES = (0.1, 0.5, 0.9)
_TELLING_LEVELS = (1e-6, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 1 - 1e-6, 1 - 1e-9)


class ModelDistribution(Distribution):
    """The law of a total S with no lattice, for any claims; see ``Distribution``.

    By default a value is a ``Rounded``: a float with 10 digits, or as many as can be had quickly.
    Its digits are estimated, not proved. With ``exact=True`` the argument may be a symbol, and is
    ``x`` if left out.

    Args:
        model: The total, whose ``distribution`` builds this.
        request: The arguments that ``distribution`` was given.

    >>> total = sr.Compound(sr.Poisson(mean=100), sr.LogNormal(mu=0, sigma=2)).distribution()
    >>> total.quantile(0.999), total.sf(5853)
    (5853.060117, 0.001000026679)
    >>> sr.Compound(sr.Geometric(p=0.2), sr.Exponential(scale=100)).distribution(exact=True).cdf()
    1 - 4*exp(-x/500)/5
    """

    def __init__(self, model: "Total", request: Request) -> None:
        super().__init__(model, request)
        self._factors = tuple(model._factors())
        self._closed = closed_form(self._factors) if request.exact else None
        self._has_density = any(factor.law.pieces for factor in self._factors)
        self.sides = ("pdf", "cdf", "sf") if self._has_density else ("cdf", "sf")
        self.is_proved, self._largest_error = request.exact, 0.0

    @cached_property
    def _measures(self) -> Measures:
        self.require_numbers("this")
        return measures_of(self._factors)

    @property
    def method(self) -> str:
        """``"closed form"``, ``"inversion"`` of the transform, or for data ``"fft"``.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).distribution().method
        'inversion'
        """
        return "closed form" if self._closed else "inversion" if self._has_density else "fft"

    @property
    def step(self) -> None:
        """There is no lattice.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).distribution().step is None
        True
        """
        return None

    @cached_property
    def upto(self) -> sympy.Rational:
        """The last point of ``to_numpy``: as given, or about the quantile at 99.99 %.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).distribution(upto=30).upto
        30
        """
        if self.request.upto is not None:
            return self.request.upto
        return exact(f"{1.06 * self._leaving_out(_USUAL_TAIL):.1e}", "upto")

    def _leaving_out(self, share: sympy.Rational) -> float:
        """Roughly, the point above which that share of the positive totals lies."""
        with working_precision(64):
            at_zero = float(balls.as_ball(self._measures.value("cdf", sympy.S.Zero)))
        positive = sympy.Rational(f"{max(1 - at_zero, 1e-12):.0e}")
        return self._measures.rough_quantile(1 - share * positive)

    @property
    def mean(self) -> Number:
        """E[S].

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).distribution().mean
        2.0
        """
        return self._number(self.model.mean)

    @property
    def variance(self) -> Number:
        """E[(S - mean)**2].

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).distribution().variance
        4.0
        """
        return self._number(self.model.variance)

    @property
    def std(self) -> Number:
        """The square root of the variance.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).distribution().std
        2.0
        """
        return self._number(self.model.std)

    def pdf(self, x: Numbers = None) -> Any:
        """The density beside the atoms; where it jumps, its limit from the right.

        Args:
            x: A total, or a sequence of them. With ``exact=True`` it may be a symbol.

        Returns:
            The density, or one for each total.

        >>> sr.Compound(sr.Geometric(p=0.5), sr.Exponential(rate=1)).distribution(exact=True).pdf()
        exp(-x/2)/4
        """
        if not self._has_density:
            raise UnsupportedError("a total of observed losses has no density; use cdf or sf")
        return self._each(partial(self._at, "pdf"), x)

    def cdf(self, x: Numbers = None) -> Any:
        """P(S <= x).

        Args:
            x: A total, or a sequence of them. With ``exact=True`` it may be a symbol.

        Returns:
            The probability, or one for each point.

        >>> sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1)).distribution().cdf(3)
        0.7530113006
        """
        return self._each(partial(self._at, "cdf"), x)

    def sf(self, x: Numbers = None) -> Any:
        """P(S > x), with its digits also in the tail.

        Args:
            x: A total, or a sequence of them. With ``exact=True`` it may be a symbol.

        Returns:
            The probability, or one for each point.

        >>> sr.Compound(sr.Geometric(p=0.5), sr.Exponential(rate=1)).distribution(exact=True).sf()
        exp(-x/2)/2
        """
        return self._each(partial(self._at, "sf"), x)

    def stop_loss(self, d: Numbers = None) -> Any:
        """E[max(S - d, 0)].

        Args:
            d: A retention, or a sequence of them. With ``exact=True`` it is ``x`` if left out.

        Returns:
            The net premium, or one for each retention.

        >>> law = sr.Compound(sr.Geometric(p=0.5), sr.Exponential(rate=1)).distribution(exact=True)
        >>> law.stop_loss()
        exp(-x/2)
        """
        return self._each(partial(self._at, "stop_loss"), d)

    def _value_at_risk(self, value: Number) -> Number:
        level = self._level(value, one=True)
        if level == 1 and (self._closed or self._measures.is_unbounded):
            return self._number(sympy.oo)
        if self._closed:
            return self._exact_quantile(level)
        return self._answer(partial(self._measures.quantile, level), "the quantile")

    def to_numpy(self) -> tuple[Array, Array]:
        """201 even points from 0 to ``upto``, each with the probability since the one before.

        Returns:
            Two arrays of one length.

        >>> total = sr.Compound(sr.Geometric(p=0.5), sr.Exponential(rate=1))
        >>> points, masses = total.distribution().to_numpy()
        >>> len(points), round(float(masses[0]), 6)
        (201, 0.5)
        """
        columns = self.range_columns()
        below, above = np.diff(columns["cdf"], prepend=0), -np.diff(columns["sf"], prepend=1)
        return columns["x"], np.maximum(np.where(columns["cdf"] < 0.5, below, above), 0)

    @property
    def error_bound(self) -> ErrorBound:
        """An estimate for ``cdf``: its largest error at three usual points and all asked so far.

        >>> law = sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1))
        >>> law.distribution(digits=6).error_bound
        5e-07 (estimated; half the last digit)
        """
        if self._closed:
            return EXACT_METHOD
        if self.request.digits:
            return symmetric(10.0**-self.request.digits / 2, "estimated; half the last digit")
        self.cdf(self._probes)
        return symmetric(self._largest_error, "estimated; half the last digit of the cdf")

    @cached_property
    def derivation(self) -> Derivation:
        """The transform, and how it is inverted.

        >>> law = sr.Compound(sr.Poisson(mean=2), sr.Exponential(rate=1))
        >>> law.distribution().derivation[0].title
        'Transform'
        """
        x = fresh_symbol("x", self.model.parameters)
        last = self._closed.step(x) if self._closed else numerical_step(self._has_density)
        return Derivation([transform_step(self._factors, self.model.parameters), last])

    def __repr__(self) -> str:
        digits = self.request.digits
        accuracy = f"{digits or f'up to {DEFAULT_DIGITS}'} estimated digits"
        how = "in closed form" if self._closed else f"by {self.method!r}, {accuracy}"
        return text.paragraph(f"ModelDistribution {how}")

    @property
    def _origin(self) -> str:
        return f"{'in closed form' if self._closed else f'by {self.method!r}'}, with no lattice"

    def _quantile_figure(self, level: sympy.Rational) -> figures.Figure:
        if self._closed:
            return figures.stated(self._exact_quantile(level))
        return figures.computed(partial(self._measures.quantile, level), self.model.accuracy)

    @cached_property
    def _probes(self) -> list[float]:
        return [float(f"{self._measures.guess(p):.2e}") for p in _PROBES]

    def computation(self, side: Kind, x: Number) -> Computation:
        return partial(self._measures.value, side, self._point(x))

    def telling_points(self, side: Kind) -> list[float]:
        guesses = {float(f"{self._measures.guess(p):.3e}") for p in _TELLING_LEVELS}
        return sorted({0.0, *guesses})[side == "pdf" :]

    def printed(self, name: str, arguments: list[sympy.Expr]) -> list[sympy.Expr]:
        def at(argument: sympy.Expr) -> Number:
            if name == "pdf":  # it may be infinite at 0, or out of reach where the cdf is not
                with suppress(ParameterError, PrecisionError):
                    return self.pdf(argument)
                return sympy.nan
            return getattr(self, name)(argument)

        # sympify takes a Rounded for a plain float, and would pad it with zeros.
        return [
            v._sympy_() if isinstance(v, Rounded) else sympy.sympify(v) for v in map(at, arguments)
        ]

    def range_points(self) -> list[sympy.Expr]:
        return [k * self.upto / _CELLS for k in range(_CELLS + 1)]

    def range_columns(self) -> dict[str, Array]:
        points = self.range_points()

        def column(side: Kind) -> Array:
            computations = (
                within(self.model.accuracy, self.computation(side, x)) for x in reversed(points)
            )
            return np.array([to_rounded(each, DEFAULT_DIGITS, side) for each in computations])[::-1]

        return {"x": DOUBLES.vector(points), "cdf": column("cdf"), "sf": column("sf")}

    def curve(self, side: Kind, span: Span | None, count: int, log: bool) -> tuple[Array, Array]:
        if span is None:
            start, end = self._measures.rough_quantile(_USUAL_TAIL), float(self.upto)
            if start > end / 3:
                span = start, self._leaving_out(_USUAL_TAIL)
            else:  # a heavy tail would squeeze the body against the axis
                span = 0, end if side == "sf" else min(end, 2 * self._leaving_out(_DRAWN_TAIL))
        # Closer together near the start, where a heavy tail has its body.
        points = span[0] + (span[1] - span[0]) * np.linspace(0, 1, count + 1)[1:] ** 2
        if side in ("pdf", "pmf") and not self._has_density:
            edges = np.r_[span[0], points[count // 10 :: 2]]
            masses = np.diff(self._drawn("cdf", edges, _DIFFERENCED_BITS))
            return (edges[1:] + edges[:-1]) / 2, np.maximum(masses, 0) / np.diff(edges)
        return points, self._drawn("pdf" if side == "pmf" else side, points, _DRAWN_BITS)

    def _drawn(self, kind: Kind, points: Array, bits: int) -> Array:
        """Where an error would show, NaN leaves a gap in the line."""
        values = np.full(len(points), np.nan)
        for i in reversed(range(len(points))):
            with working_precision(128), aiming_at(bits), hurried(), suppress(PrecisionError):
                x = balls.rational(exact(points[i], "x"))
                ball = balls.as_ball(self._measures.best(kind, x, bits))
                if ball.rad() <= abs(ball.mid()) / 50 + SMALLEST_DOUBLE:
                    values[i] = float(ball)
        return values

    def _number(self, value: sympy.Expr) -> Number:
        if self.request.in_doubles:
            return float(value) if value is sympy.oo else float(DOUBLES.number(value))
        if self.request.digits is None or value is sympy.oo:
            return value
        return to_float(
            within(self.model.accuracy, partial(balls.number, value)), self.request.digits
        )

    def _answer(self, compute: Computation, what: str) -> Number:
        compute = within(self.model.accuracy, compute)
        if self.request.digits:
            return to_float(compute, self.request.digits, what)
        return to_rounded(compute, DEFAULT_DIGITS, what)

    def _point(self, value: Number) -> sympy.Expr:
        if value is None or (point := exact(value, "x")).free_symbols:
            raise ParameterError(
                f"x must be a number, got {shown(value)}; exact=True takes symbols"
            )
        return point

    def _level(self, value: Number, one: bool) -> sympy.Expr:
        level = probability(value, "p", one=one)
        if level.free_symbols and not self._closed:
            raise ParameterError(f"p must be a number, got {shown(level)}")
        return level

    def _at(self, kind: Kind, value: Number) -> Number:
        if self._closed:
            x = fresh_symbol("x", self.model.parameters) if value is None else exact(value, "x")
            return self._exactly(kind, x)
        point = self._point(value)
        if kind == "stop_loss" and (infinity := self._if_infinite(1)):
            return infinity
        what = "the premium" if kind == "stop_loss" else f"the {kind}"
        result = self._answer(partial(self._measures.value, kind, point), what)
        if kind == "cdf" and isinstance(result, Rounded):
            self._largest_error = max(self._largest_error, result.error)
        return result

    def _exactly(self, kind: Kind, x: sympy.Expr) -> sympy.Expr:
        assert self._closed is not None
        if possible_signs(x) == {-1}:
            return self.model.mean - x if kind == "stop_loss" else sympy.Integer(kind == "sf")
        if kind == "pmf":
            return (1 - self._closed.sf(sympy.S.Zero)) * sympy.KroneckerDelta(x, 0)
        return 1 - self._closed.sf(x) if kind == "cdf" else getattr(self._closed, kind)(x)

    def _exact_quantile(self, level: sympy.Expr) -> sympy.Expr:
        assert self._closed is not None
        positive = self._closed.sf(sympy.S.Zero)
        signs = possible_signs(positive - (1 - level))
        if 1 not in signs:
            return sympy.S.Zero
        point = self._closed.exceeded(1 - level)
        return point if signs == {1} else sympy.Piecewise((point, level > 1 - positive), (0, True))

    def _beyond_quantile(self, is_conditional: bool, value: Number) -> Number:
        level = self._level(value, one=False)
        if infinity := self._if_infinite(1):
            return infinity
        if not self._closed:
            measure = partial(self._measures.tail_mean, level, is_conditional)
            return self._answer(measure, "the tail's mean")
        x, tail = self._exact_quantile(level), 1 - level
        if is_conditional:
            tail = sympy.Min(tail, self._closed.sf(sympy.S.Zero))
        return x + self._closed.stop_loss(x) / tail
