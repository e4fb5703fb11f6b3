"""``LatticeDistribution``: the law of the total claims, and the risk measures read from it."""

import math
import warnings
from contextlib import AbstractContextManager
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import sympy

from symrisk.aggregate.base import Distribution, Span
from symrisk.aggregate.error_bound import DOUBLE_DIGITS, ErrorBound, known, symmetric, trusted
from symrisk.aggregate.lattice.answers import SMALLEST_TAIL, Answers, Question
from symrisk.aggregate.lattice.plan import lattice_step
from symrisk.aggregate.lattice.sizing import Sizing, amount
from symrisk.aggregate.lattice.tables import Table
from symrisk.aggregate.request import Request, no_total_beyond
from symrisk.aggregate.true.factors import Kind
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic
from symrisk.algebra.special import square_root
from symrisk.errors import LimitError, ParameterError, PrecisionError, UnsupportedError, shown
from symrisk.numerics.double_series import running_sums, tail_sums
from symrisk.precision.balls import Value
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, probability
from symrisk.precision.refine import Computation, out_of_reach
from symrisk.results import figures
from symrisk.results.derivation import Derivation, Step
from symrisk.results.exact_arithmetic import Scalar
from symrisk.results.printing import text

if TYPE_CHECKING:
    from symrisk.aggregate.total import Total

_BRACKET = ("down", "up")
_DEVIATIONS = (-8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 32)
_FOURIER_MEASURE_DIGITS = 6
_FOURIER_STEP = Step(
    "Fourier transform",
    "`G` is evaluated at roots of unity and inverted by the FFT. Chernoff's bound gives enough "
    "points to keep the mass that wraps around below `10^{-18}`.",
)
_CLEAR_OF_CUT = 1e3


class LatticeDistribution(Distribution):
    """The law of a total S on the multiples of ``step``; see ``Distribution``.

    Questions beyond ``upto`` extend the computation.

    Args:
        model: The total, whose ``distribution`` builds this.
        request: The arguments that ``distribution`` was given.

    >>> one_of_five = sr.Discrete({k: "1/5" for k in range(5)})
    >>> total = sr.Compound(sr.Discrete({1: 1}), one_of_five).distribution(exact=True)
    >>> total.cdf(2.5), total.quantile(0.75), total.tvar(0.75), total.cte(0.75)
    (3/5, 3, 19/5, 4)
    """

    _shared = "floor is_long is_rounded claim_masses"
    sides = ("pmf", "cdf", "sf")

    def __init__(self, model: "Total", request: Request) -> None:
        super().__init__(model, request)
        self._method, self._step, self._plan = model._plan(request)
        source = model._on_lattice(request.step)
        self.is_proved = not (request.in_doubles or source.rests_on_estimates)
        self._accuracy = source.accuracy
        if self._accuracy and request.exact:
            raise UnsupportedError(f"exact=True cannot be had, since {self._accuracy.cause}")
        self.is_rounded = any(claims.is_rounded for claims in self._plan.claims)
        if self.is_rounded:
            how = f"step {amount(self._step)}, rounding {request.rounding!r}"
            self.remark = f"values are of the discretised model ({how})"
        if not request.exact and not 1e-200 < self._step < 1e200:
            raise LimitError(
                f"the step {shown(self._step)} is outside 1e-200 to 1e200; rescale the money"
            )
        given = None if request.upto is None else int(sympy.floor(request.upto / self._step)) + 1
        self._answers = answers = Answers(self._plan, given, request.method)
        self._sizing = Sizing(model, request, self._step, answers)
        if violation := getattr(self._plan, "violation", None):
            warnings.warn(f"{violation}, so this approximation has no error bound", stacklevel=3)
        if request.exact:
            return
        with self._explained_limits():
            if request.in_doubles:
                self._method = "fft" if answers.by_fourier else self._method
                if not answers.is_long and not np.isfinite(answers.masses()).all():
                    raise PrecisionError("the truncated series overflows; use method='pgf'")
            self._sizing.require_body(given)

    @property
    def method(self) -> str:
        """The method that was asked for, or the one that ``"auto"`` chose.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().method
        'pgf'
        """
        return self._method

    @property
    def step(self) -> sympy.Rational:
        """The spacing of the lattice.

        >>> sr.Portfolio([(1000, 0.1), (2500, 0.2)]).distribution().step
        500
        """
        return self._step

    @property
    def upto(self) -> sympy.Rational:
        """The last point of ``to_numpy``: as given, or far enough to leave out under 1e-18.

        Where a tail is too long for that, it is the quantile at 99.99 %, within a million points.

        >>> sr.Portfolio([(1000, 0.1), (2500, 0.2)]).distribution().upto
        3500
        """
        if self.request.upto is None:
            self.require_numbers("the range")
        with self._explained_limits():
            return (self._answers.length - 1) * self._step

    @property
    def mean(self) -> Number:
        """The mean of this distribution, with the mass beyond ``upto``.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).mean
        1
        """
        return self._if_infinite(1) or self._answer(self._mean)

    @property
    def variance(self) -> Number:
        """Of this distribution, with the mass beyond ``upto``.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).variance
        1/2
        """
        return self._if_infinite(2) or self._answer(self._variance)

    @property
    def std(self) -> Number:
        """The square root of the variance.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution(exact=True).std
        sqrt(2)/2
        """
        if self.request.exact:
            return square_root(self.variance)
        return self._if_infinite(2) or self._answer(lambda *both: self._variance(*both) ** 0.5)

    def _mean(self, _: Table, arithmetic: Arithmetic) -> Scalar:
        return self._plan.excess(arithmetic) * arithmetic.number(self._step)

    def _variance(self, _: Table, arithmetic: Arithmetic) -> Scalar:
        return self._plan.variance(arithmetic) * arithmetic.number(self._step**2)

    def _at(self, kind: Kind, value: Number) -> Scalar:
        if kind == "stop_loss":
            return self._stop_loss(value)
        question = self._question(kind, value)
        answer = self._answer(question)
        if self._accuracy and kind != "cdf" and 0 < answer < _CLEAR_OF_CUT * self._accuracy.floor:
            raise out_of_reach(0, self._accuracy.cause)
        if not self._has_unasked_floor:
            return answer
        sharpest = (answer, self.floor) if kind == "pmf" else self._answers.sharpest(question)
        return known(*sharpest)

    def _question(self, side: Kind, x: Number) -> Question:
        k, beyond = self._locate(x, "x")

        def premium(table: Table, arithmetic: Arithmetic) -> Scalar:
            # Forwards from the next point, so that nothing is subtracted.
            rest = arithmetic.number(1 - beyond) * table.above(k)
            return (table.excess(k + 1) + rest) * arithmetic.number(self._step)

        if side == "stop_loss":
            return premium
        if side == "pmf":
            return lambda table, _: table.mass(k if beyond == 0 else -1)
        return lambda table, _: table.below(k) if side == "cdf" else table.above(k)

    def _stop_loss(self, retention: Number) -> Scalar:
        k, premium = self._locate(retention, "d")[0], self._question("stop_loss", retention)
        return self._if_infinite(1) or self._tail_measure(premium, k)

    def _value_at_risk(self, value: Number) -> Scalar:
        k = self._quantile(probability(value, "p"))
        point = sympy.oo if k is None else k * self._step
        return float(point) if self.request.in_doubles else point

    def to_numpy(self) -> tuple[Array, Array]:
        self.require_numbers("an array of doubles")
        with self._explained_limits():
            length = self._answers.length
            points = np.arange(length) * DOUBLES.number(self._step)
            if max(self._step.p, self._step.q) < 2**53:
                points = np.arange(length) * float(self._step.p) / self._step.q  # rounded once
            if self.request.in_doubles:
                return points, self._answers.masses()
            return points, self._answers.rounded_masses()

    @property
    def error_bound(self) -> ErrorBound:
        """How far ``cdf`` can be from the model's, through approximation, FFT and discretising.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().error_bound
        0 (the method is exact)
        """
        is_exact = self._method in ("pgf", "panjer", "de_pril") and not self.request.order
        if self.model.parameters and (self.is_rounded or not is_exact):
            return symmetric(math.inf, "the parameters have no values")
        floor = self.floor and self.floor + self._answers.doubles.left_out
        bound = self._plan.error_bound().plus(symmetric(floor, "the absolute floor of the FFT"))
        return bound.plus(self._rounding_bound) if self.is_rounded else bound

    @cached_property
    def derivation(self) -> Derivation:
        """The lattice, the generating function and the recursion.

        >>> sr.Portfolio([(1, 0.5, 2)]).distribution().derivation[0].title
        'Lattice'
        """
        first = lattice_step(self._step, self.request.rounding, self.is_rounded)
        steps = self._plan.steps()
        return Derivation([first, *([steps[0], _FOURIER_STEP] if self._method == "fft" else steps)])

    def __repr__(self) -> str:
        request = self.request
        digits = f"{request.digits} digits" if request.digits else "doubles"
        accuracy = "exact values" if request.exact else digits
        known = not request.exact and (request.upto is not None or not self._answers.is_long)
        reach = f", from 0 to {amount(self.upto)}" if known else ""
        step = amount(self._step)
        return text.paragraph(
            f"LatticeDistribution by {self._method!r} in {accuracy}, step {step}{reach}"
            + f"; {self.remark}" * self.is_rounded
        )

    @property
    def _is_approximation(self) -> bool:
        return bool(self.request.order) or self._method.startswith("poisson")

    @property
    def _origin(self) -> str:
        order = f" of order {self.request.order}" * bool(self.request.order)
        how = f"by {'the approximation ' * self._is_approximation}{self._method!r}{order}"
        return f"{how}, on the multiples of {amount(self._step)}"

    def _moment_figure(self, name: str) -> figures.Figure:
        if not (self.is_rounded or self._is_approximation):
            return super()._moment_figure(name)
        value = getattr(self, name)
        if self.request.in_doubles:
            value = trusted(value, value * 10.0**-DOUBLE_DIGITS, figures.DIGITS)
        if value.is_Float:
            return figures.Figure(figures.digits_text(value), self.is_proved)
        return figures.stated(value, proved=self.is_proved)

    def _quantile_figure(self, level: sympy.Rational) -> figures.Figure:
        return figures.stated(self.printed("quantile", [level])[0], proved=self.is_proved)

    def printed(self, name: str, arguments: list[sympy.Expr]) -> list[sympy.Expr]:
        if name == "quantile":
            with self._explained_limits():
                return [self._quantile(level) * self._step for level in arguments]
        # One by one, as an array would forget the digits of each; backwards, as in ``_each``.
        values = list(map(getattr(self, name), reversed(arguments)))[::-1]
        floor = self.floor
        if not self.request.in_doubles:
            return values
        if name == "tvar":
            most = _FOURIER_MEASURE_DIGITS if floor else DOUBLE_DIGITS
            return [trusted(value, 0.0, most) for value in values]
        return [trusted(value, floor) for value in values]

    def range_points(self) -> list[sympy.Expr]:
        return [k * self._step for k in range(self.upto / self._step + 1)]

    def range_columns(self) -> dict[str, Array]:
        points, masses = self.to_numpy()
        above = tail_sums(masses)[1:] + float(self.sf(self.upto))
        return {"x": points, "pmf": masses, "cdf": np.minimum(running_sums(masses), 1), "sf": above}

    def computation(self, side: Kind, x: Number) -> Computation:
        question = self._question(side, x)

        def compute() -> Value:
            with self._explained_limits():
                return self._answers.in_balls(question)

        return compute

    def meant(self, number: sympy.Expr) -> sympy.Expr:
        """No float is 3/10, so the nearest one has to stand for that lattice point."""
        nearest = self._step * round(number / self._step)
        return nearest if abs(nearest - number) <= abs(nearest) / 2**51 else number

    def telling_points(self, side: Kind) -> list[float]:
        low, middle, high = (self._quantile(sympy.Rational(k, 6)) or 0 for k in (1, 3, 5))
        spread = max(1, math.ceil((high - low) / 2))
        places = sorted({0, 1, 2, *(max(0, middle + k * spread) for k in _DEVIATIONS)})
        points = [k * self._step for k in places]
        pairs = zip(points, getattr(self, side)(points), strict=True)
        plain = int if self._step.is_Integer else float
        return [plain(x) for x, value in pairs if not 0 < value < SMALLEST_TAIL]

    def curve(self, side: Kind, span: Span | None, count: int, log: bool) -> tuple[Array, Array]:
        law, (low, high) = self, span or (0, math.inf)
        if self.is_long and span and high > self.upto:
            law = type(self)(self.model, self.request._replace(upto=exact(high, "the end")))
        columns = law.range_columns()
        points, values = columns["x"], columns[side]
        if not span and not log:
            high = points[np.searchsorted(columns["pmf"].cumsum()[:-1], 0.9999)]
        kept = (points >= low) & (points <= high) & ((values > 0) | (side != "pmf"))
        return points[kept], values[kept]

    def claim_masses(self, count: int) -> Array:
        """So many probabilities of a compound total's claim on the lattice, from 0 on."""
        offset, masses = self._plan.claims[0].window(DOUBLES, count)
        return DOUBLES.padded(masses, offset, count)

    @property
    def is_long(self) -> bool:
        """Whether the tail is too long for any range, so that ``upto`` leaves much of it out."""
        return self._answers.is_long

    @property
    def floor(self) -> float:
        """The absolute error that the FFT has left in its values so far."""
        return self._answers.floor if self.request.in_doubles else 0.0

    @property
    def _has_unasked_floor(self) -> bool:
        """Whether the FFT was chosen for its speed. Values then print only their right digits."""
        return self.request.method == "auto" and self.floor > 0

    @cached_property
    def _rounding_bound(self) -> ErrorBound:
        """Rounding down and up bracket both the true cdf and that of any other rounding."""
        plain = self.request._replace(
            method="auto", upto=None, order=None, digits=None, exact=False
        )
        try:
            sides = (LatticeDistribution(self.model, plain._replace(rounding=r)) for r in _BRACKET)
            down, up = (side.to_numpy()[1] for side in sides)
        except LimitError:
            return symmetric(math.inf, "rounding all claims up would need too large a lattice")
        # Beyond its range, the upper cdf is taken as 1 and the lower one as its last value.
        size = max(len(down), len(up)) + 1
        down = np.r_[down, max(1 - down.sum(), 0)]
        gap = np.cumsum(DOUBLES.padded(down, 0, size) - DOUBLES.padded(up, 0, size)).max() + 1e-9
        ends = {"down": (-gap, 0.0), "up": (0.0, gap)}.get(self.request.rounding, (-gap, gap))
        return ErrorBound(*ends, "the gap between rounding the claims down and up")

    def _explained_limits(self) -> AbstractContextManager[None]:
        return self._sizing.explained()

    def _locate(self, value: Number, name: str) -> tuple[int, sympy.Expr]:
        """The lattice point at or below a value, and how far beyond it that lies, in units."""
        if isinstance(value, float) and abs(value) < 2**52 * self._step:
            k = round(value * self._step.q / self._step.p)
            if k * self._step.p / self._step.q == value:
                return k, sympy.S.Zero  # the double nearest a point, as to_numpy gives it
        position = exact(value, name)
        if position.free_symbols:
            raise ParameterError(f"{name} must be a number, got {shown(position)}")
        if self._step != 1:
            position /= self._step
        if position.is_Integer:
            return position.p, sympy.S.Zero
        k = int(sympy.floor(position))
        return k, position - k

    def _answer(self, question: Question, tail: float = 1.0) -> Scalar:
        if self.request.exact:
            return self._answers.exactly(question)
        if self.request.digits is None:
            return self._answers.in_doubles(question, tail)
        value, _, proved = self._answers.to_digits(question, self.request.digits, self._accuracy)
        self.is_proved &= proved
        return value

    def _tail_measure(self, question: Question, k: int) -> Scalar:
        """Of the mass above k, which an FFT or a truncated series may not resolve."""
        tail = 1.0
        inside = self._plan.largest is None or k < self._plan.largest
        if self._method == "fft" or (self.request.in_doubles and self._answers.is_long):
            tail = self._answers.in_doubles(lambda table, _: table.above(k)) if inside else 1.0
        elif inside and not self._plan.is_distribution and not self.model.parameters:
            # The premium sums k values of the cdf, each of which may be off by the bound.
            premium = self._answers.in_doubles(lambda table, _: table.excess(k))
            if not premium > 10 * max(k, 1) * self._plan.error_bound():
                raise PrecisionError(
                    "the tail there is not clear of this approximation's error; "
                    "raise order=, or use an exact method"
                )
        value = self._answer(question, tail)
        if self._has_unasked_floor:
            return known(value, value * self._answers.relative_error_of_excess(tail))
        return value

    def _quantile(self, level: sympy.Expr) -> int | None:
        if level.free_symbols:
            raise ParameterError(f"p must be a number, got {shown(level)}")
        self.require_numbers("a quantile")
        if level in (0, 1):
            return self._plan.largest if level else 0
        return self._answers.quantile(level)

    def _beyond_quantile(self, is_conditional: bool, value: Number) -> Scalar:
        level = probability(value, "p", one=False)
        if is_conditional and self._quantile(level) == self._plan.largest:
            raise no_total_beyond(level)
        if infinity := self._if_infinite(1):
            return infinity
        k = self._quantile(level)
        assert k is not None

        def measure(table: Table, arithmetic: Arithmetic) -> Scalar:
            tail = table.above(k) if is_conditional else arithmetic.number(1 - level)
            if arithmetic is DOUBLES and tail < SMALLEST_TAIL:
                raise PrecisionError("this tail is below the range of doubles; use digits=")
            return (k + table.excess(k) / tail) * arithmetic.number(self._step)

        return self._tail_measure(measure, k)
