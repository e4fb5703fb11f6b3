"""Laws that the models know only through a table of their density, to the digits of doubles."""

import math
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any, Generic, TypeVar

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.symbols import Substitution, fresh_symbol
from symrisk.errors import PrecisionError
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Law, Piece
from symrisk.laws.parametric.base import Parametric
from symrisk.numerics.panels.fitting import SMALLEST, Reach, fit_panels
from symrisk.numerics.panels.in_balls import BallPanels
from symrisk.numerics.panels.table import Panels
from symrisk.precision import balls, doubles
from symrisk.precision.accuracy import Accuracy, worst
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import unproved, working_bits
from symrisk.precision.doubles import Array, Estimate, Estimates
from symrisk.precision.rounding import to_float
from symrisk.results.legend import Legend
from symrisk.results.nodes import NumberNode, substitute

L = TypeVar("L", bound=Law)
MOST_DIGITS = 11
LEVELS = np.array([1e-6, 0.02, 0.2, 0.5, 0.8, 0.98, 1 - 1e-6])
"""Of the quantiles at which a table starts its panels."""

_MARGIN = 30  # of a result's error over the table's
_POWER_SLACK = 1e-9
_UNSEEN_NEPERS = 35
_DOUBLES_ERROR = 2e-14


@dataclass(frozen=True)
class Subject(Generic[L]):
    """A law as the function of a node."""

    law: L

    @property
    def key(self) -> str:
        return self.law._key

    @property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        return self.law.parameters

    def subs(self, values: Substitution) -> "Subject[L]":
        return Subject(self.law.replaced(values))


class Estimated(NumberNode):
    """A number from a law's table. It prints the digits that the table has."""

    __slots__ = ()

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def _eval_subs(self, old: sympy.Expr, new: sympy.Expr) -> sympy.Expr | None:
        if old not in self.function.parameters:
            return None
        return type(self)(self.function.subs({old: new}), *(a.subs(old, new) for a in self.args))

    def _xreplace(self, rule: Substitution) -> tuple[sympy.Expr, bool]:
        """Models replace their symbols this way, and the law's are not among the arguments."""
        return (
            (self, False) if self.free_symbols.isdisjoint(rule) else (substitute(self, rule), True)
        )

    def evalf(self, n: int = 15, *others: Any, **options: Any) -> sympy.Expr:
        digits = n if self.free_symbols else min(n, int(self.function.law.accuracy.digits))
        return super().evalf(digits, *others, **options)

    n = evalf

    def __float__(self) -> float:
        return float(DOUBLES.number(self))

    def written(self) -> sympy.Expr:
        if self.free_symbols:
            return self._formula()
        digits = int(self.function.law.accuracy.digits)
        return sympy.Function("Estimated")(to_float(partial(balls.number, self), digits))

    def _formula(self) -> sympy.Expr:
        raise NotImplementedError


class _Marked(Estimated):
    """``_Marked(subject, value)``: a formula's value as one number, with the digits of the law."""

    __slots__ = ()

    def _ball(self, values: Values) -> Value:
        return unproved(balls.evaluate(self.args[0], values))


def marked(law: Law, value: sympy.Expr) -> sympy.Expr:
    """Whole numbers, formulas in symbols and single estimates stay as they are."""
    is_plain = value.is_Integer or value is sympy.oo or isinstance(value, Estimated)
    return value if is_plain or value.free_symbols else _Marked(Subject(law), value)


class _Density(Estimated):
    """``_Density(subject, x, order)``: a derivative of the density."""

    __slots__ = ()

    def _ball(self, values: Values) -> Value:
        x = balls.as_ball(balls.evaluate(self.args[0], values))
        return unproved(self.function.law._in_balls().density(x, int(self.args[1])))

    def _doubles(self, values: Estimates) -> Estimate:
        x, table = doubles.estimate(self.args[0], values), self.function.law._panels
        if self.args[1] != 0:
            return Estimate(np.nan, np.inf)
        value = table.density(np.asarray(x.value, float)) / table.masses.sum()
        return Estimate(value, _DOUBLES_ERROR * value)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        x, order = self.args
        return self.func(x, order + 1) * slope(self, x, symbol)

    def _formula(self) -> sympy.Expr:
        return sympy.Function("f" + "'" * int(self.args[1]))(self.args[0])


class _Part(Estimated):
    """``_Part(subject, x, k, side)``: the integral of ``y**k * f(y)`` above x, or for -1 below."""

    __slots__ = ()

    def _ball(self, values: Values) -> Value:
        x, (_, k, side) = balls.as_ball(balls.evaluate(self.args[0], values)), self.args
        return unproved(self.function.law._in_balls().moment(int(k), x, side == 1))

    def _doubles(self, values: Estimates) -> Estimate:
        x, k, side = self.args
        if k != 0:
            return Estimate(np.nan, np.inf)
        points = np.asarray(doubles.estimate(x, values).value, float)
        value = self.function.law._panels.mass(points, side == 1)
        return Estimate(value, _DOUBLES_ERROR * value)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        x, k, side = self.args
        return -side * x**k * _Density(self.function, x, sympy.S.Zero) * slope(self, x, symbol)

    def _formula(self) -> sympy.Expr:
        (x, k, side), law, y = self.args, self.function.law, fresh_symbol("y", self.free_symbols)
        ends = (x, law.density_ends[1]) if side == 1 else (0, x)
        return sympy.Integral(y**k * law._written_density(y), (y, *ends))


def slope(node: Estimated, x: sympy.Expr, symbol: sympy.Symbol) -> sympy.Expr:
    if symbol in node.function.parameters:
        raise PrecisionError(f"a law that is known from a table has no derivative by {symbol}")
    return x.diff(symbol)


class Tabulated(Parametric):
    """A density from 0 on. A subclass fits its ``Panels``, and may know some moments exactly."""

    _cause = "the density is known in doubles only"

    @abstractmethod
    def _fit(self) -> Panels: ...

    def _known_moment(self, k: int) -> sympy.Expr | None:
        return None

    def _written_density(self, y: sympy.Symbol) -> sympy.Expr:
        return sympy.Function("f")(y)

    @cached_property
    def _panels(self) -> Panels:
        self._require_numbers("a value")
        return _shared_fit(self)

    def _table(self) -> tuple[Panels, Callable[[], BallPanels]]:
        return self._panels, self._in_balls

    def _in_balls(self) -> BallPanels:
        return _in_balls(self, working_bits())

    @property
    def rests_on_estimates(self) -> bool:
        return True

    @property
    def _error(self) -> float:
        return max(self._panels.error, abs(self._panels.masses.sum() - 1))

    @cached_property
    def accuracy(self) -> Accuracy | None:
        if self.parameters:
            return None
        digits = min(MOST_DIGITS, math.floor(-math.log10(_MARGIN * self._error + 1e-20)))
        floor = SMALLEST if self._panels.is_whole else _MARGIN * self._panels.last_height
        return worst([Accuracy(digits, floor, self._cause), super().accuracy])

    @property
    def tail_rate(self) -> float:
        """As far as the table shows: at a higher rate, what it leaves out would count."""
        table = self._panels
        if table.is_whole or self._is_heavy:
            return math.inf if table.is_whole else 0.0
        return max(-math.log(table.last_height) - _UNSEEN_NEPERS, 0) / float(table.edges[-1])

    def _part(self, x: sympy.Expr, k: int, side: int) -> sympy.Expr:
        return _Part(Subject(self), x, sympy.Integer(k), sympy.Integer(side))

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0 and not self.parameters:
            first, second = self._panels.coefficients[:2, 0]
            if not self._panels.coefficients[0, 1:].any() and abs(first / (second or 1) - 1) > 1e-9:
                return sympy.oo if first > second else sympy.S.Zero
        return self._density_formula(x)

    def _density_formula(self, x: sympy.Expr) -> sympy.Expr:
        return _Density(Subject(self), x, sympy.S.Zero)

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        if x == 0 or (x >= self.density_ends[1]) == sympy.true:
            return sympy.Integer(x == 0)
        return self._part(x, 0, 1)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return self.tail_formula(x)

    def _moment(self, k: int) -> sympy.Expr:
        if not k or (known := self._known_moment(k)) is not None:
            return known if k else sympy.S.One
        is_infinite = self._is_heavy and self._panels.power < k + 1 + _POWER_SLACK
        return sympy.oo if is_infinite else self._part(sympy.S.Zero, k, 1)

    def _limited_formula(self, x: sympy.Expr, k: int) -> sympy.Expr:
        return self._part(x, k, -1) + x**k * self.tail_formula(x)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return self._limited_formula(limit, k)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        if self.mean is sympy.oo:
            return -self._limited_formula(x, 1)
        return self._part(x, 1, 1) - x * self.tail_formula(x)

    def _on_array(self, side: Side, x: Array) -> Array:
        return self._panels.density(x) if side == "pdf" else self._panels.mass(x, side == "sf")

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self._panels.sample(size, generator)


@lru_cache(maxsize=32)
def _shared_fit(law: Tabulated) -> Panels:
    return law._fit()


@lru_cache(maxsize=32)
def _in_balls(law: Tabulated, bits: int) -> BallPanels:
    known = (law._known_moment(k) for k in (1, 2))
    moments = [balls.ball_of(m) for m in known if m is not None and m is not sympy.oo]
    return BallPanels(law._panels, [RealBall(1), *moments])


def extent(piece: Piece) -> tuple[sympy.Expr, sympy.Expr]:
    """Where a piece's density starts and ends."""
    low, high = (edge - piece.shift for edge in piece.law.density_ends)
    return sympy.Max(low, 0), high if piece.end is None else sympy.Min(high, piece.end)


@lru_cache(maxsize=16)
def table_of(piece: Piece, reach: Reach) -> Panels:
    """Of a piece's density from where it starts, with its weight."""
    low, high = extent(piece)
    source: ClaimLaw
    source, inner, stretch, share = piece.law._source(piece.shift + low)
    start, factor, weight = DOUBLES.vector([inner, stretch, share * piece.weight / stretch])
    with np.errstate(all="ignore"):
        breaks = (source._quantiles(LEVELS) - start) * factor
    breaks = np.r_[breaks, start * factor]
    return fit_panels(
        lambda y: weight * source._on_array("pdf", start + y / factor),
        breaks,
        float(high - low),
        reach,
    )
