"""A law from the formula of its density."""

from functools import cached_property
from typing import Self

import numpy as np
import sympy
from sympy.core.relational import Relational

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.described import symbols_in
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import Substitution, fresh_symbol, listed, matching, sample_values
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.laws.branches import Branch, branches
from symrisk.laws.by_formula import ENDLESS, Quadrature, Y, require_no_hidden_peak
from symrisk.laws.composite import Alias
from symrisk.laws.mixtures import Mixture
from symrisk.laws.segments import (
    Bounded,
    Elementary,
    Smooth,
    bounded_panels,
    elementary_terms,
    heights,
    integral,
)
from symrisk.laws.truncated import bound
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.precision.exact import Number, exact, nonnegative
from symrisk.precision.refine import possible_signs

_SCANNED, _DIPS, _ZOOMS = 400, 12, 7
_BITS = 128
_EXACT_SLACK, _TABLE_SLACK = 1e-24, 1e-11


def _negative_place(formula: sympy.Expr, length: float) -> float | None:
    """By a scan, and a closer look at its lowest dips; a dip between all its points is missed."""
    wide = np.geomspace(1e-12, 1e12, 2 * _SCANNED)
    y = (
        length * np.union1d(np.linspace(0, 1, _SCANNED)[1:-1], wide / (1 + wide))
        if length < np.inf
        else wide
    )
    values = heights(formula, y)
    if (bad := np.flatnonzero(np.signbit(values) & (values != 0) | np.isnan(values))).size:
        return float(y[bad[np.argmin(np.nan_to_num(values[bad]))]])
    dips = 1 + np.flatnonzero(
        (values[1:-1] < values[:-2]) & (values[1:-1] <= values[2:]) & (values[2:] > 0)
    )
    for i in dips[np.argsort(values[dips] / values[dips + 1])][:_DIPS]:
        low, high, size = y[i - 1], y[i + 1], values[i + 1]
        for _ in range(_ZOOMS):
            near = np.linspace(low, high, 21)
            best = int(np.argmin(close := heights(formula, near)))
            if close[best] < -1e-40 * size:
                return float(near[best])
            low, high = near[max(best - 1, 0)], near[min(best + 1, 20)]
    return None


class _Branch:
    """A smooth branch, moved to start at 0."""

    def __init__(self, branch: Branch, x: sympy.Symbol) -> None:
        self.formula, self.low = branch.formula.xreplace({x: branch.low + Y}), branch.low
        self.length = None if branch.high is None else branch.high - branch.low
        self.terms = elementary_terms(self.formula)
        self.has_numbers = symbols_in((self.formula, self.length)) in ((), (Y,))

    def require_nonnegative(self, x: sympy.Symbol) -> None:
        if self.has_numbers:
            place = _negative_place(self.formula, float(self.length or np.inf))
            if place is not None:
                where = (
                    self.low + place if self.low.free_symbols else f"{float(self.low) + place:.6g}"
                )
                raise ParameterError(f"the density is negative or not real at {x} = {where}")

    def mass(self) -> sympy.Expr:
        if self.terms is not None:
            if self.length is None and any(-1 not in possible_signs(t.growth) for t in self.terms):
                raise ParameterError("the density has no finite integral; does it need a support=?")
            return RationalFunction.of(
                integral(self.terms, 0, sympy.S.Zero, self.length)
            ).simplest()
        if self.length is None and self.has_numbers:
            require_no_hidden_peak(self.formula)
        if self.length is None or not self.has_numbers:
            return Quadrature(self.formula, sympy.S.Zero, self.length or ENDLESS)
        table = bounded_panels(self.formula, self.length)
        if table.error > 1e-6:
            raise ParameterError("the density has no finite integral")
        return sympy.Rational(f"{table.masses.sum():.16e}")

    def law(self, mass: sympy.Expr) -> ClaimLaw:
        kind = Elementary if self.terms is not None else Smooth if self.length is None else Bounded
        return kind(self.formula / mass, self.length) + self.low


def _require_mass_one(total: sympy.Expr, slack: float) -> None:
    if total.free_symbols:
        # An identity has to hold at any values; where those are out of range, subs checks it.
        if total.has(Quadrature) or sympy.simplify(total - 1) == 0:
            return
        values = sample_values(total.free_symbols)
        if abs((total - 1).xreplace(values).evalf(30, chop=_EXACT_SLACK)) < slack:
            return
        raise ParameterError(f"the density integrates to {shown(total)}, not to 1; divide by that")
    try:
        with working_precision(_BITS):
            gap = abs(balls.ball_of(total) - 1)
    except PrecisionError:
        raise ParameterError("the density has no finite integral") from None
    if gap > slack:
        size = (
            shown(total)
            if total.is_Rational and slack == _EXACT_SLACK
            else f"{DOUBLES.number(total):.13g}"
        )
        raise ParameterError(f"the density integrates to {size}, not to 1")


def _variable(expression: sympy.Expr, x: object) -> sympy.Symbol:
    symbols = symbols_in(expression)
    if x is None and len(symbols) == 1:
        return symbols[0]
    if found := matching("x" if x is None else x, symbols):
        return found[0]
    if symbols and not isinstance(x, sympy.Symbol):
        raise ParameterError(
            f"the density's variable must be one of {listed(symbols)}, got {shown(x)}"
        )
    return x if isinstance(x, sympy.Symbol) else sympy.Symbol("x")


class Density(Alias):
    """The law whose density is ``expression`` in the symbol ``x`` on ``support``, and 0 elsewhere.

    The expression may hold other symbols, and ``Piecewise``, ``Abs``, ``Min``, ``Max`` or
    ``Heaviside``. Powers times exponentials and waves on (0, oo) get every closed form;
    docs/laws.md says what other formulas get. One that is negative, or whose integral is not 1,
    is refused.

    Args:
        expression: The density, as a SymPy expression.
        x: Its variable, which may be left out if it is the only symbol or is named x.
        support: The ends ``(low, high)``, of which the second may be ``sympy.oo``.

    >>> x, b = sympy.symbols("x b", positive=True)
    >>> sr.Density(b**2 * x * sympy.exp(-b * x), x).laplace_transform()
    b**2/(b + s)**2
    >>> sr.Density(6 * x * (1 - x), x, support=(0, 1)).variance
    1/20
    """

    _fields = ("expression", "x", "support")
    _positional = 2
    expression: sympy.Expr
    x: sympy.Symbol
    support: tuple[sympy.Expr, sympy.Expr]

    def __init__(
        self, expression: Number, x: object = None, support: object = (0, sympy.oo)
    ) -> None:
        if isinstance(expression, sympy.Expr):
            endless = (c for c in expression.atoms(Relational) if sympy.oo in c.args)
            expression = expression.xreplace({c: c.gts is sympy.oo for c in endless})
        elif callable(expression) or (isinstance(expression, str) and "x" in expression):
            raise ParameterError(
                f"the density must be a SymPy expression, got {shown(expression)}; sr.parse reads "
                "one from text, and sr.law takes a law of scipy.stats"
            )
        formula = exact(expression, "the density")
        if isinstance(support, sympy.Interval):
            support = support.start, support.end
        if not isinstance(support, tuple | list) or len(support) != 2:
            raise ParameterError(f"support must be (low, high), got {shown(support)}")
        low, high = (
            nonnegative(support[0], "the start of the support"),
            bound(support[1], "its end"),
        )
        if high is not None and 1 not in possible_signs(high - low):
            raise ParameterError(
                f"support must be (low, high) with low below high, got {shown(support)}"
            )
        given = _variable(formula, x)
        if given in symbols_in((low, high)):
            raise ParameterError(f"the support must not hold the variable {given}")
        # Its assumptions have done their work, and would only lengthen the repr.
        plain = fresh_symbol(given.name, set(symbols_in((formula, low, high))) - {given})
        formula = formula.xreplace({given: plain})
        self._set(expression=formula, x=plain, support=(low, high or sympy.oo))
        self._set(_law=self._mixture(branches(formula, self.x, low, high)))

    _law: ClaimLaw

    def _mixture(self, found: list[Branch]) -> ClaimLaw:
        parts = [_Branch(branch, self.x) for branch in found]
        for part in parts:
            part.require_nonnegative(self.x)
        masses = [part.mass() for part in parts]
        is_rough = [part.terms is None and part.length is not None for part in parts]
        _require_mass_one(sympy.Add(*masses), _TABLE_SLACK if any(is_rough) else _EXACT_SLACK)
        # The least exact mass takes the rest, so that the sum is 1 in form too.
        last = max(range(len(parts)), key=lambda i: (is_rough[i], parts[i].terms is None, i))
        masses[last] = 1 - sympy.Add(*masses[:last], *masses[last + 1 :])
        laws = [part.law(mass) for part, mass in zip(parts, masses, strict=True)]
        return laws[0] if len(laws) == 1 else Mixture(weights=masses, components=laws)

    @property
    def _twin(self) -> ClaimLaw:
        return self._law

    def _arguments(self) -> dict[str, object]:
        arguments = super()._arguments().items()
        return {name: value for name, value in arguments if value != (0, sympy.oo)}

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The symbols that still need values, sorted by name.

        >>> x, b = sympy.symbols("x b", positive=True)
        >>> sr.Density(b * sympy.exp(-b * x), x).parameters
        (b,)
        """
        return tuple(s for s in symbols_in((self.expression, self.support)) if s != self.x)

    def _renamed(self, taken: tuple[sympy.Expr, ...]) -> sympy.Symbol:
        """Its variable, or another if these values hold that."""
        return (
            fresh_symbol(self.x.name, (*symbols_in(taken), *self.parameters))
            if self.x in symbols_in(taken)
            else self.x
        )

    def replaced(self, values: Substitution) -> Self:
        x = self._renamed(tuple(values[s] for s in self.parameters if s in values))
        support = [end.xreplace(values) for end in self.support]
        return type(self)(self.expression.xreplace(values | {self.x: x}), x, support)

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        x = self._renamed((factor,))
        support = [end if end is sympy.oo else factor * end for end in self.support]
        return Density(self.expression.xreplace({self.x: x / factor}) / factor, x, support)
