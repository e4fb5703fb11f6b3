"""What every law of claim sizes offers."""

import inspect
import warnings
from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import Any, ClassVar, NamedTuple

import numpy as np
import sympy

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.closed_form import explicit
from symrisk.algebra.exp_polynomial import ExpPolynomial, monomials
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.arrays import Side, as_array, near_zero
from symrisk.laws.by_formula import Formulas, Y
from symrisk.laws.cuts import Cut
from symrisk.laws.law import Law as Law
from symrisk.laws.law import Seed as Seed
from symrisk.laws.law import checked_order as checked_order
from symrisk.laws.quantiles import POINT, Quantile
from symrisk.numerics.panels.in_balls import BallPanels
from symrisk.numerics.panels.table import Panels
from symrisk.precision.arrays import ArrayFunction
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact
from symrisk.precision.refine import possible_signs, sign_of
from symrisk.results import nodes
from symrisk.results.nodes import DominantExponent, ValueAt

_MANY_POINTS = 2_000

Delayed = list[tuple[sympy.Expr, sympy.Expr]]
"""A transform as a sum of ``exp(-delay*S) * part``, where no part's inverse has a kink."""


class Phases(NamedTuple):
    """The law with survival function ``initial * exp(x * generator) * ones``."""

    initial: tuple[sympy.Expr, ...]
    generator: tuple[tuple[sympy.Expr, ...], ...]


class Piece(NamedTuple):
    """``weight`` times the density of ``law`` at ``shift + x``, for x from 0 to ``end``."""

    weight: sympy.Expr
    law: "ClaimLaw"
    shift: sympy.Expr = sympy.S.Zero
    end: sympy.Expr | None = None

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        """Its mass above an x from 0 to the end."""
        cut = 0 if self.end is None else self.law.tail_formula(self.shift + self.end)
        return self.weight * (self.law.tail_formula(self.shift + x) - cut)

    def excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        """The integral of that from x on."""
        weight, law, shift, end = self
        if end is None:
            return weight * law._excess_formula(shift + x)
        cut = law._excess_formula(shift + end) + (end - x) * law.tail_formula(shift + end)
        return weight * (law._excess_formula(shift + x) - cut)

    def moment(self, k: int, limit: sympy.Expr | None) -> sympy.Expr:
        """The integral of ``k*x**(k - 1)`` times its tail, up to the limit; None is infinity."""
        weight, law, shift, end = self
        cap = limit if end is None else end if limit is None else sympy.Min(limit, end)
        terms = [] if end is None or cap is None else [-(cap**k) * law.tail_formula(shift + end)]
        for j in range(1, k + 1):
            top = law._moment(j) if cap is None else law.limited_moment(shift + cap, j)
            if top is sympy.oo:
                return top
            terms.append(
                sympy.binomial(k, j) * (-shift) ** (k - j) * (top - law.limited_moment(shift, j))
            )
        return nodes.explicit(weight * sympy.Add(*terms))


class Parts(NamedTuple):
    """A law as point masses and pieces of densities."""

    atoms: dict[sympy.Expr, sympy.Expr]
    pieces: tuple[Piece, ...]


class ClaimLaw(Law):
    """The law of a claim size; see ``Law`` for what all laws offer.

    For a law of your own, subclass this, name its parameters, and define ``tail`` or ``density``.
    All else follows: in closed form if the formula is made of powers times exponentials, and
    otherwise by quadrature, with digits that are marked as estimated.

    Args:
        *only: The value of a subclass's parameter, if it has just one.
        **parameters: The values of its parameters, by name.

    >>> class LogLogistic(sr.ClaimLaw):
    ...     shape: sympy.Expr
    ...     def tail(self, x):
    ...         return 1 / (1 + x**self.shape)
    >>> law = LogLogistic(shape=2)
    >>> law.pdf(), law.mean.evalf(10), law.variance
    (2*x/(x**2 + 1)**2, 1.570796327, oo)
    """

    _shared = """parts atom_count density_ends lacks_moment tail_rate tail_formula stop_loss_formula
        is_rational rational_transform rational_tail rational_excess phases cuts"""

    _fields: ClassVar[tuple[str, ...]] = ()
    _is_by_defaults: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        has_formula = cls.tail is not ClaimLaw.tail or cls.density is not ClaimLaw.density
        built_in = [base for base in cls.__mro__[1:] if base.__module__.startswith("symrisk.laws.")]
        if "_is_by_defaults" in vars(cls):
            return
        cls._is_by_defaults = has_formula and built_in[0] is ClaimLaw
        if has_formula and not cls._is_by_defaults:
            advice = "subclass ClaimLaw itself for a law of your own"
            warnings.warn(
                f"a subclass of {built_in[0].__name__} ignores tail and density; {advice}",
                stacklevel=3,
            )
        if cls._is_by_defaults and "__init__" in vars(cls):
            cls._fields = tuple(inspect.signature(cls).parameters)
        elif cls._is_by_defaults:
            cls._fields = tuple(dict.fromkeys([*cls._fields, *inspect.get_annotations(cls)]))

    def __init__(self, *only: Number, **parameters: Number) -> None:
        if len(only) == len(self._fields) == 1 and not parameters:
            only, parameters = (), dict(zip(self._fields, only, strict=True))
        given = {k: getattr(self, k) for k in self._fields if hasattr(self, k)} | parameters
        if only or set(given) != set(self._fields):
            names = ", ".join(f"{name}=" for name in self._fields) or "no arguments"
            raise ParameterError(
                f"{type(self).__name__} takes {names}; got {shown([*only, *parameters])}"
            )
        for name, value in given.items():
            setattr(self, name, value)

    def __setattr__(self, name: str, value: Number) -> None:
        """A constructor sets each parameter once."""
        if name not in self._fields or name in vars(self) or not self._is_by_defaults:
            super().__setattr__(name, value)
        self._set(**{name: exact(value, name)})

    def tail(self, x: sympy.Expr) -> sympy.Expr:
        """For a subclass to define: P(X > x) for a symbol x, smooth wherever x > 0.

        Args:
            x: A positive symbol.

        Returns:
            A SymPy expression in it.

        >>> class Rayleigh(sr.ClaimLaw):
        ...     def tail(self, x):
        ...         return sympy.exp(-x**2)
        >>> Rayleigh().pdf()
        2*x*exp(-x**2)
        """
        return self.sf(x)

    def density(self, x: sympy.Expr) -> sympy.Expr:
        """For a subclass to define: f(x) for a symbol x, smooth wherever x > 0.

        Args:
            x: A positive symbol.

        Returns:
            A SymPy expression in it.

        >>> class Lindley(sr.ClaimLaw):
        ...     def density(self, x):
        ...         return (1 + x) * sympy.exp(-x) / 2
        >>> Lindley().mean
        3/2
        """
        return self.pdf(x)

    def pdf(self, x: Number = None) -> Any:
        """The density f(x).

        Args:
            x: A number, an expression or a sequence; by default the symbol ``x``.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Exponential(rate=2).pdf()
        2*exp(-2*x)
        """
        if (points := as_array(x, "x")) is not None:
            return self._in_doubles("pdf", points)
        point = self._argument(x, "x")
        value = sympy.S.Zero if possible_signs(point) == {-1} else self._pdf(point)
        return sympy.oo if value is sympy.zoo else value

    def _as_claims(self) -> "ClaimLaw":
        return self

    @cached_property
    def _intervals(self) -> list[tuple[sympy.Expr, sympy.Expr]]:
        """On which its pieces have a density."""
        found = []
        for _, law, shift, end in self._pieces:
            low, high = (edge - shift for edge in law.density_ends)
            found.append((sympy.Max(low, 0), high if end is None else sympy.Min(high, end)))
        return [(low, high) for low, high in found if (low < high) != sympy.false]

    @cached_property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        ends = [*self.parts().atoms, *(end for interval in self._intervals for end in interval)]
        return (sympy.Min(*ends), sympy.Max(*ends)) if self.parameters else (min(ends), max(ends))

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        """An atom or an end of a density, or else the one crossing of the tail between those."""
        atoms, ends = self.parts().atoms, {end for pair in self._intervals for end in pair}
        if self.parameters or p.free_symbols:
            if atoms:
                raise ParameterError(
                    f"{shown(self)} has point masses, so its quantile needs numbers; use subs"
                )
            return Quantile(self._sf(POINT), 1 - p, POINT)
        points = sorted({*atoms, *ends} - {sympy.oo})
        first = bisect_left(points, True, key=lambda x: sign_of(self._sf(x) - 1 + p) <= 0)
        for point in points[first : first + 1]:
            if sign_of(self._sf(point) + atoms.get(point, 0) - 1 + p) >= 0:
                return point
        # From the last of those points below it on, so that the tail is one smooth formula.
        low, high = points[first - 1], [*points, sympy.oo][first]
        rest = self._sf(low) - self._spread_above(low) + self._spread_above(POINT)
        tail = sympy.Piecewise((1, low > POINT), (rest, high >= POINT), (0, True))
        return Quantile(tail, 1 - p, POINT)

    @property
    def _is_one_piece(self) -> bool:
        return list(self._pieces) == [Piece(sympy.S.One, self)]

    def _spread_above(self, x: sympy.Expr) -> sympy.Expr:
        """The mass of its densities above x."""
        tails = (
            p.tail_formula(x)
            if p.end is None
            else sympy.Piecewise((p.tail_formula(x), x < p.end), (0, True))
            for p in self._pieces
        )
        return sympy.Add(*tails)

    def _stop_loss(self, d: sympy.Expr) -> sympy.Expr:
        """In a form that does not cancel far out, if it is a law of one piece."""
        if not self._is_one_piece:
            return super()._stop_loss(d)
        return nodes.explicit(self._excess_formula(POINT)).xreplace({POINT: d})

    def _on_array(self, side: Side, x: Array) -> Array:
        if self._frozen is not None:
            return super()._on_array(side, x)
        values, is_left = np.empty_like(x), x > 0
        if not is_left.all():
            values[~is_left] = float(getattr(self, side)(0))
        formula = self._array_formula(side)
        if isinstance(formula, ValueAt) and side != "sf" and len(x) > _MANY_POINTS:
            is_near, near = near_zero(formula.function, x)
            values[is_near], is_left = near, is_left & ~is_near
        function = ArrayFunction(formula, [POINT], f"the {side}", self._is_by_quadrature)
        values[is_left] = function(x[is_left])
        return values

    def _array_formula(self, side: Side) -> sympy.Expr:
        """In ``POINT``."""
        if side == "pdf":
            return self._density_formula(POINT)
        if side == "cdf" and self.is_rational:
            return ValueAt(self._rational_density.integral(), POINT)
        return self.tail_formula(POINT) if side == "sf" else 1 - self.tail_formula(POINT)

    @cached_property
    def _formulas(self) -> Formulas:
        name, given = type(self).__name__, []
        if not self._is_by_defaults:
            raise ParameterError(f"{name} has to define tail(self, x) or density(self, x)")
        for method in ("tail", "density"):
            try:
                is_own = getattr(type(self), method) is not getattr(ClaimLaw, method)
                given.append(exact(getattr(self, method)(Y), f"the {method}") if is_own else None)
            except (TypeError, AttributeError) as error:
                raise ParameterError(
                    f"{name}.{method} must take one SymPy symbol, so use sympy.exp: {shown(error)}"
                ) from None
        return Formulas(name, *given)

    @cached_property
    def _key(self) -> str:
        """Users' classes may share a name, as after a cell of a notebook is edited."""
        own = sympy.srepr(self._formulas.density) if self._is_by_defaults else ""
        return super()._key + own

    @cached_property
    def rests_on_estimates(self) -> bool:
        """Even which moments it has is then a guess."""
        return super().rests_on_estimates or self._is_by_quadrature

    @property
    def _is_by_quadrature(self) -> bool:
        """Whether even its tail or its moments are integrals of a user's formula."""
        return self._is_by_defaults and not self.is_rational

    def _table(self) -> tuple[Panels, Callable[[], BallPanels]] | None:
        """If the models know its density from a table."""
        return None

    def _source(self, start: sympy.Expr) -> tuple["ClaimLaw", sympy.Expr, sympy.Expr, sympy.Expr]:
        """Its density from the start on is another's from a point on, stretched and weighted."""
        return self, start, sympy.S.One, sympy.S.One

    @property
    def _is_heavy(self) -> bool:
        return self._is_by_defaults and self._formulas.is_heavy

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The ends of its density, if it is a law of one piece."""
        return sympy.S.Zero, sympy.oo

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        """Of the counts in it whose masses are listed only so far."""
        given = self._arguments().values() if self.accuracy else ()
        laws = (law for each in given for law in (each if isinstance(each, tuple) else [each]))
        return tuple(cut for law in laws if isinstance(law, ClaimLaw) for cut in law.cuts)

    @property
    def _has_uncut_transform(self) -> bool:
        """Whether its transform's formula holds what its list of masses leaves out."""
        return bool(self.cuts) and not self._pieces and all(c.rate is not None for c in self.cuts)

    def _transform_above(self, s: sympy.Expr, low: sympy.Expr) -> sympy.Expr:
        """E[exp(-s*X); X > low], of such a law."""
        first = (m * sympy.exp(-s * x) for x, m in self.parts().atoms.items() if x <= low)
        return self._laplace_transform(s) - sympy.Add(*first)

    def lacks_moment(self, k: int) -> bool:
        endless = (piece.law for piece in self._pieces if piece.end is None)
        return any(law._is_heavy and law._moment(k) is sympy.oo for law in endless)

    def parts(self) -> Parts:
        return Parts({}, (Piece(sympy.S.One, self),))

    @property
    def _pieces(self) -> tuple[Piece, ...]:
        return self.parts().pieces

    @property
    def atom_count(self) -> int:
        return len(self.parts().atoms)

    def tail_formula(self, x: sympy.Expr) -> sympy.Expr:
        """P(X > x) for x >= 0, in the form that is quickest to evaluate."""
        if self.is_rational:
            return ValueAt(self.rational_tail, x)
        return self._guarded(x, sympy.S.One, self._sf)

    def _guarded(
        self, x: sympy.Expr, at_zero: sympy.Expr, formula: Callable[[sympy.Expr], sympy.Expr]
    ) -> sympy.Expr:
        """For a formula that may have no value at 0."""
        if not self._is_by_defaults:
            return formula(x)
        return at_zero if x == 0 else sympy.Piecewise((at_zero, x <= 0), (formula(x), True))

    def _density_formula(self, x: sympy.Expr) -> sympy.Expr:
        """f(x) for x > 0, in a form that does not overflow in doubles."""
        return ValueAt(self._rational_density, x) if self.is_rational else self._pdf(x)

    def _excess_formula(self, x: sympy.Expr) -> sympy.Expr:
        """E[max(X - x, 0)] for x >= 0. With an infinite mean only its differences are right."""
        if self.is_rational:
            return ValueAt(self.rational_excess, x)
        if self._is_by_defaults and self.mean is not sympy.oo:
            return self._guarded(x, self.mean, self._formulas.excess)
        limited = self._guarded(x, sympy.S.Zero, lambda x: self._limited_moment(x, 1))
        return (0 if self.mean is sympy.oo else self.mean) - limited

    def stop_loss_formula(self, x: sympy.Expr) -> sympy.Expr:
        """E[max(X - x, 0)] for x >= 0 and any law, from its parts."""
        atoms, pieces = self.parts()
        terms = [mass * sympy.Max(point - x, 0) for point, mass in atoms.items()]
        terms += [p.excess_formula(x if p.end is None else sympy.Min(x, p.end)) for p in pieces]
        return sympy.Add(*terms)

    def _limited_formula(self, x: sympy.Expr, k: int) -> sympy.Expr:
        """E[min(X, x)**k] for x > 0, likewise."""
        return ValueAt(self._limited(k), x) if self.is_rational else self._limited_moment(x, k)

    def _delayed_transforms(self, start: sympy.Expr) -> Delayed:
        """The same as ``_tail_transform``."""
        return [(sympy.S.Zero, self._tail_transform(S, start))]

    @property
    def _needs_quadrature(self) -> bool:
        """Whether its transform is an integral, and no formula."""
        return self._is_by_quadrature

    def _quadrature_pays(self, start: sympy.Expr, frequency: float) -> bool:
        """Whether it is quicker than the transform's formula, on a line up to this frequency."""
        return False

    def _ray(self) -> tuple[float, sympy.Expr]:
        """For the quadrature of the transform: half the angle up to which the density stays
        analytic and small, and a size below which it has no features."""
        return self._formulas.ray

    @property
    def tail_rate(self) -> float:
        """E[exp(r*X)] is finite, and the Laplace transform gives it, for r below this."""
        if not self.is_rational:
            return self._formulas.rate
        return float(DOUBLES.number(-DominantExponent(self.rational_tail)))

    def _tail_transform(self, s: sympy.Expr, start: sympy.Expr) -> sympy.Expr:
        """The transform of ``y -> f(start + y)``. A rational f solves one ODE everywhere."""
        if not self.is_rational:
            y = fresh_symbol("y", (*self.parameters, *start.free_symbols, *s.free_symbols))
            return sympy.Integral(sympy.exp(-s * y) * self._pdf(start + y), (y, 0, sympy.oo))
        denominator, density = self.rational_transform.denominator, self._rational_density
        coefficients, terms = denominator.coefficients(), []
        for order in range(1, len(coefficients)):
            polynomial = RationalFunction.polynomial(coefficients[order:])
            terms.append(polynomial.collected(s) * _value(density, start))
            density = density.derivative
        return sympy.Add(*terms) / denominator.factored(s)

    @property
    def _rational_density(self) -> ExpPolynomial:
        return ExpPolynomial(self.rational_transform)

    @cached_property
    def rational_excess(self) -> ExpPolynomial:
        tail = self.rational_tail
        return (tail.integral() * -1).plus_constant(tail.transform.at_zero())

    @cached_property
    def is_rational(self) -> bool:
        """Whether the Laplace transform is a rational function."""
        return not self._is_by_defaults or monomials(self._formulas.density, Y) is not None

    @cached_property
    def rational_transform(self) -> RationalFunction:
        return _transform_of(self)

    def _unscaled_transform(self) -> RationalFunction:
        if type(self)._laplace_transform is not ClaimLaw._laplace_transform:
            return RationalFunction.of(self._laplace_transform(S))
        terms = monomials(self._formulas.density, Y) or []
        total = sum((term.transform for term in terms), RationalFunction.of(0))
        if total.parameters and (mass := sympy.simplify(total.at_zero().simplest())) != 1:
            name = type(self).__name__
            raise ParameterError(f"the density of {name} integrates to {shown(mass)}, not to 1")
        return total

    @cached_property
    def rational_tail(self) -> ExpPolynomial:
        return ExpPolynomial((-self.rational_transform + 1) / S)

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        if self.is_rational:
            return self.rational_transform.factored(s)
        return sympy.S.One if s == 0 else self._tail_transform(s, sympy.S.Zero)

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return (
            _value(self._rational_density, x) if self.is_rational else self._formulas.density_at(x)
        )

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return _value(self.rational_tail, x) if self.is_rational else self._formulas.tail(x)

    def _moment(self, k: int) -> sympy.Expr:
        if not self.is_rational:
            return self._formulas.moment(k)
        term = self.rational_transform.series(k + 1)[k]
        return (term * (-1) ** k * sympy.factorial(k)).simplest()

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return (
            _value(self._limited(k), limit) if self.is_rational else self._formulas.moment(k, limit)
        )

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        if self._is_by_defaults:
            return self._formulas.sample(size, generator)
        return self._quantiles(generator.random(size))

    def _limited(self, k: int) -> ExpPolynomial:
        integrand = self.rational_tail * k
        for _ in range(k - 1):
            integrand = integrand.times_variable()
        return integrand.integral()

    def phases(self) -> Phases:
        """Of a density without waves, as a mixture of Erlang laws whose weights may be negative."""
        terms = monomials(self._pdf(Y), Y) if self.is_rational else None
        if not terms:
            raise UnsupportedError(f"no phases are known for {shown(self)}")
        weights: dict[tuple[sympy.Expr, int], sympy.Expr] = {}
        for factor, power, growth in terms:
            for k in range(power + 1):
                weights.setdefault((-growth, k), sympy.S.Zero)
            weights[-growth, power] += factor * sympy.factorial(power) / (-growth) ** (power + 1)
        rows = (
            tuple({(rate, k): -rate, (rate, k - 1): rate}.get(to, sympy.S.Zero) for to in weights)
            for rate, k in weights
        )
        return Phases(tuple(map(sympy.expand, weights.values())), tuple(rows))


@lru_cache(maxsize=64)
def _transform_of(law: ClaimLaw) -> RationalFunction:
    """Shared between equal laws, which a sweep builds again and again."""
    transform = law._unscaled_transform()
    # Its value at 0 is 1, but perhaps only by an identity between irrational constants.
    return transform / transform.at_zero()


def _value(function: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
    return function.initial_value.simplest() if x == 0 else explicit(function, x)
