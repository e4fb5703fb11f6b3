"""The pieces of a ``Density``: laws from 0 on, each with one smooth formula in ``Y``."""

import math
from functools import cached_property

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.described import symbols_in
from symrisk.algebra.elementary import NotElementaryError, Term, terms_of
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.special import power
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Delayed, Parts, Piece
from symrisk.laws.by_formula import Formulas, Y
from symrisk.laws.parametric.base import InClosedForm, below
from symrisk.laws.quantiles import POINT
from symrisk.laws.tabulated import Tabulated
from symrisk.numerics.panels.fitting import Reach, fit_panels
from symrisk.numerics.panels.table import Panels
from symrisk.precision import balls
from symrisk.precision.balls import RealBall
from symrisk.precision.context import working_precision
from symrisk.precision.doubles import Array
from symrisk.precision.refine import possible_signs

_BITS, _FIRST_PANELS = 192, 8


def heights(formula: sympy.Expr, y: Array) -> Array:
    """In doubles, by way of balls; NaN where it is not real."""
    with working_precision(_BITS):
        function = balls.compiled(formula, Y)
        values = (function(RealBall(point)) for point in y.tolist())
        return np.array([float(v.real.mid()) if v.imag.contains(0) else np.nan for v in values])


def bounded_panels(formula: sympy.Expr, end: sympy.Expr) -> Panels:
    last = DOUBLES.number(end)
    # The double that stands for the end is mapped onto it, where a singularity may be.
    exact = formula.xreplace({Y: Y * end / sympy.Rational(last)})
    breaks = np.linspace(0, last, _FIRST_PANELS + 1)
    return fit_panels(lambda y: heights(exact, y), breaks, last)


def elementary_terms(formula: sympy.Expr) -> list[Term] | None:
    try:
        return terms_of(formula, Y)
    except NotElementaryError:
        return None


def integral(terms: list[Term], k: int, low: sympy.Expr, high: sympy.Expr | None) -> sympy.Expr:
    """Of ``y**k`` times the terms; without an upper end they have to decay."""
    whole = sympy.Add(*(term._replace(power=term.power + k).antiderivative(Y) for term in terms))
    return (0 if high is None else whole.xreplace({Y: high})) - whole.xreplace({Y: low})


class Segment(ClaimLaw):
    """The density ``formula`` up to ``end``, which is None for infinity."""

    _fields = ("formula", "end")
    formula: sympy.Expr
    end: sympy.Expr | None

    def __init__(self, formula: sympy.Expr, end: sympy.Expr | None) -> None:
        self._set(formula=formula, end=end)

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        return tuple(symbol for symbol in symbols_in((self.formula, self.end)) if symbol != Y)

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        return sympy.S.Zero, sympy.oo if self.end is None else self.end

    def _inside(
        self, x: sympy.Expr, value: sympy.Expr, after: sympy.Expr = sympy.S.Zero
    ) -> sympy.Expr:
        return value if self.end is None else below(x, self.end, value, after)


class Smooth(Segment):
    """Any formula without an end, by the quadratures of a user's own subclass."""

    _is_by_defaults = True

    @cached_property
    def _formulas(self) -> Formulas:
        return Formulas("this Density", None, self.formula)


class Bounded(Segment, Tabulated):
    """Any formula with an end, by a table."""

    _is_heavy = False
    _cause = "a density that ends, and is no polynomial times exponentials, is tabulated in doubles"

    def _fit(self) -> Panels:
        return bounded_panels(self.formula, self.end)

    def _written_density(self, y: sympy.Symbol) -> sympy.Expr:
        return self.formula.xreplace({Y: y})

    def _known_moment(self, k: int) -> sympy.Expr | None:
        terms = elementary_terms(self.formula)
        return None if terms is None else integral(terms, k, sympy.S.Zero, self.end)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        height = self._inside(x, self.formula.xreplace({Y: x}))
        return super()._pdf(x) if x == 0 and height.has(sympy.nan, sympy.zoo) else height


class FallingPower(Bounded):
    """The one with the tail ``(1 - x/end)**exponent``."""

    _fields = ("exponent", "end")
    exponent: sympy.Expr
    end: sympy.Expr

    def __init__(self, exponent: sympy.Expr, end: sympy.Expr) -> None:
        super().__init__(exponent / end * power(1 - Y / end, exponent - 1), end)
        self._set(exponent=exponent)

    def _known_moment(self, k: int) -> sympy.Expr:
        return sympy.Mul(*(j * self.end / (self.exponent + j) for j in range(1, k + 1)))


class Elementary(Segment, InClosedForm):
    """Powers times exponentials and waves, whose integrals and transforms are formulas."""

    _is_heavy = False

    @cached_property
    def _terms(self) -> list[Term]:
        return terms_of(self.formula, Y)

    @property
    def is_rational(self) -> bool:
        return self.end is None

    def _transform_from(self, start: sympy.Expr) -> RationalFunction:
        terms = terms_of(self.formula.xreplace({Y: start + Y}), Y)
        return sum((term.transform for term in terms), RationalFunction.of(0))

    def _unscaled_transform(self) -> RationalFunction:
        return self._transform_from(sympy.S.Zero)

    def parts(self) -> Parts:
        """The terms of its transform are inverted apart, so their poles must not lie to the
        right."""
        signs = ((possible_signs(term.growth), term.frequency) for term in self._terms)
        if any(sign == {1} or (sign == {0} and frequency != 0) for sign, frequency in signs):
            return Parts({}, (Piece(sympy.S.One, Bounded(self.formula, self.end)),))
        return super().parts()

    @property
    def tail_rate(self) -> float:
        return -max(float(term.growth) for term in self._terms) if self.end is None else math.inf

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        first = self._transform_from(start if self.end is None else sympy.Min(start, self.end))
        if self.end is None:
            return [(sympy.S.Zero, first.factored())]
        last = self._transform_from(self.end).factored()
        return [(sympy.S.Zero, first.factored()), (self._inside(start, self.end - start), -last)]

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self._inside(x, self.formula.xreplace({Y: x}))

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return sympy.S.One if x == 0 else self._inside(x, integral(self._terms, 0, x, self.end))

    def _moment(self, k: int) -> sympy.Expr:
        return RationalFunction.of(integral(self._terms, k, sympy.S.Zero, self.end)).simplest()

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        lower = integral(self._terms, k, sympy.S.Zero, limit)
        beyond = limit**k * integral(self._terms, 0, limit, self.end)
        return self._inside(limit, lower + beyond, self._moment(k))

    def _array_formula(self, side: Side) -> sympy.Expr:
        """Each side is integrated from its own end, in powers of the distance from there."""
        if self.end is None or side == "pdf":
            return super()._array_formula(side)
        if side == "cdf":
            return integral(self._terms, 0, sympy.S.Zero, POINT)
        mirrored = terms_of(self.formula.xreplace({Y: self.end - Y}), Y)
        return integral(mirrored, 0, sympy.S.Zero, self.end - POINT)

    def _on_array(self, side: Side, x: Array) -> Array:
        values, is_inside = np.full(x.shape, float(side == "cdf")), x < float(self.end or math.inf)
        values[is_inside] = super()._on_array(side, x[is_inside])
        return values if side == "pdf" else np.minimum(values, 1)

    @cached_property
    def _panels(self) -> Panels:
        if self.end is not None:
            return bounded_panels(self.formula, self.end)
        return fit_panels(
            lambda y: heights(self.formula, y), [float(self.mean)], math.inf, Reach(1e-20)
        )

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return self._panels.sample(size, generator)
