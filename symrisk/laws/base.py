"""What every law of claim sizes offers."""

import inspect
import warnings
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache, partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.closed_form import explicit
from symrisk.algebra.described import Described
from symrisk.algebra.exp_polynomial import ExpPolynomial, monomials
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.special import square_root
from symrisk.algebra.symbols import fresh_symbol, listed
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.arrays import Frozen, Side, as_array
from symrisk.laws.by_formula import Formulas, Y
from symrisk.laws.quantiles import POINT, Quantile, bisected
from symrisk.precision.arrays import ArrayFunction
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, nonnegative, positive, probability, whole_number
from symrisk.precision.refine import possible_signs, sign_of
from symrisk.results import nodes
from symrisk.results.nodes import DominantExponent, ValueAt

Seed = int | Sequence[int] | np.random.Generator | np.random.SeedSequence | None
Delayed = list[tuple[sympy.Expr, sympy.Expr]]
"""A transform as a sum of ``exp(-delay*S) * part``, where no part's inverse has a kink."""


class Phases(NamedTuple):
    """The law with survival function ``initial * exp(x * generator) * ones``."""

    initial: tuple[sympy.Expr, ...]
    generator: tuple[tuple[sympy.Expr, ...], ...]


class Law(Described, ABC):
    """The law of a nonnegative random variable X. Laws are immutable, hashable and picklable.

    Methods return exact SymPy expressions. Without an argument they are in the symbol ``x``,
    ``s`` or ``z``; a formula in a symbol holds where that symbol is not negative. Given a list, an
    array or a Series, the functions of x, d and p return an array of floats.

    ``a * law``, ``law + a`` and ``law + other`` are the laws of a*X, X + a and an independent sum.

    >>> law = sr.Erlang(shape=2, rate=3)
    >>> law.pdf(), law.sf(1), law.mean
    (9*x*exp(-3*x), 4*exp(-3), 2/3)
    >>> law.cdf([0.5, 1]).round(4), 6 * law
    (array([0.4422, 0.8009]), Erlang(shape=2, rate='1/2'))
    """

    _scipy: ClassVar[tuple[str, dict[str, str]] | None] = None
    """Its name in ``scipy.stats``, and our attribute for each argument there; for arrays."""
    _is_written_as_sum = False
    __array_ufunc__ = None  # so that a NumPy number leaves its product with a law to us

    def sf(self, x: Number = None) -> Any:
        """The survival function P(X > x)."""
        if (points := as_array(x, "x")) is not None:
            return self._in_doubles("sf", points)
        point = self._argument(x, "x")
        return sympy.S.One if possible_signs(point) == {-1} else self._sf(point)

    def cdf(self, x: Number = None) -> Any:
        """The distribution function P(X <= x)."""
        points = as_array(x, "x")
        return 1 - self.sf(x) if points is None else self._in_doubles("cdf", points)

    def quantile(self, p: Number) -> Any:
        """The value at risk: the least x with F(x) >= p. At 0 and 1 it is an end of the support.

        Where it has no formula it is an exact number that prints six digits; ``evalf`` gives more.

        >>> sr.Exponential(rate=1).quantile(0.99), sr.Hypoexponential(rates=[1, 3]).quantile(0.99)
        (log(100), Quantile(5.01062))
        """
        if (levels := as_array(p, "p")) is None:
            level = probability(p, "p")
            return self._support[int(level)] if level in (0, 1) else self._quantile(level)
        self._require_numbers("an array")
        for level in levels[(levels < 0) | (levels > 1)][:1]:
            probability(level, "p")
        values, is_inside = np.full(levels.shape, np.nan), (levels > 0) & (levels < 1)
        with np.errstate(all="ignore"):
            values[is_inside] = self._quantiles(levels[is_inside])
        for end in (0, 1):
            if (is_end := levels == end).any():
                values[is_end] = float(self._support[end])
        return values

    def stop_loss(self, d: Number = None) -> Any:
        """The stop-loss premium E[max(X - d, 0)].

        >>> sr.Exponential(rate=2).stop_loss()
        exp(-2*x)/2
        """
        if (points := as_array(d, "d")) is not None:
            return self._each(self.stop_loss, points)
        point = self._argument(None, "x") if d is None else exact(d, "d")
        if self.mean is sympy.oo or 1 not in possible_signs(point):
            return self.mean - point
        return self._stop_loss(point)

    def tvar(self, p: Number) -> Any:
        """The mean of the quantiles above p: ``VaR + stop_loss(VaR)/(1 - p)``.

        >>> sr.Lomax(shape=2, scale=1).tvar(0.99)
        19
        """
        if (levels := as_array(p, "p")) is not None:
            return self._each(self.tvar, levels)
        level = probability(p, "p", one=False)
        if level == 0 or self.mean is sympy.oo:
            return self.mean
        point = self._quantile(level)
        return point + (self.mean if point == 0 else self._stop_loss(point)) / (1 - level)

    def laplace_transform(self, s: Number = None) -> sympy.Expr:
        """E[exp(-s*X)], continued analytically to where the integral diverges."""
        return self._laplace_transform(self._argument(s, "s"))

    def moment(self, k: Number) -> sympy.Expr:
        """E[X**k], for a whole number k."""
        return self._moment(checked_order(k))

    def limited_moment(self, limit: Number = None, k: Number = 1) -> sympy.Expr:
        """E[min(X, limit)**k], for a whole number k.

        >>> sr.Exponential(rate=1).limited_moment(2)
        1 - exp(-2)
        """
        point = self._argument(None, "x") if limit is None else nonnegative(limit, "limit")
        power = checked_order(k)
        if power == 0 or point == 0:
            return point**power
        return self._limited_moment(point, power)

    @cached_property
    def mean(self) -> sympy.Expr:
        """E[X]."""
        return self._moment(1)

    @cached_property
    def variance(self) -> sympy.Expr:
        """E[X**2] - E[X]**2."""
        if (second := self._moment(2)) is sympy.oo:
            return second
        return RationalFunction.of(second - self.mean**2).simplest()

    @cached_property
    def std(self) -> sympy.Expr:
        """The square root of the variance."""
        return square_root(self.variance)

    @cached_property
    def skewness(self) -> sympy.Expr:
        """E[(X - mean)**3] / variance**(3/2)."""
        if self.variance in (0, sympy.oo):
            cause = "is a constant" if self.variance == 0 else "has an infinite variance"
            raise ParameterError(f"{shown(self)} {cause}, so it has no skewness")
        if (third := self._moment(3)) is sympy.oo:
            return third
        central = RationalFunction.of(third - 3 * self.mean * self.variance - self.mean**3)
        return (central / self.variance).simplest() / self.std

    def __mul__(self, factor: Number) -> Any:
        if isinstance(factor, Law):
            return NotImplemented
        number = positive(factor, "a law's factor")
        return self if number == 1 else self._scaled(number)

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Any:
        return self * (1 / positive(divisor, "a law's divisor"))

    def __add__(self, other: object) -> Any:
        from symrisk.laws.sums import added  # which builds on this module

        return added(self, other)

    __radd__ = __add__

    def __sub__(self, amount: Number) -> Any:
        return NotImplemented if isinstance(amount, Law) else self + -exact(amount, "a shift")

    @abstractmethod
    def _as_claims(self) -> "ClaimLaw": ...

    def _scaled(self, factor: sympy.Expr) -> "ClaimLaw":
        from symrisk.laws.affine import Affine

        return Affine(self._as_claims(), factor, 0)

    def _shifted(self, offset: sympy.Expr) -> "ClaimLaw":
        from symrisk.laws.affine import Affine

        return Affine(self._as_claims(), 1, offset)

    def _require_numbers(self, what: str) -> None:
        if self.parameters:
            raise ParameterError(f"{what} needs numbers for {listed(self.parameters)}; use subs")

    def _each(self, function: Callable[[float], sympy.Expr], points: Array) -> Array:
        self._require_numbers("an array")
        values = (sympy.nan if np.isnan(x) else function(x) for x in points.ravel().tolist())
        doubles = [float(v) if v.is_Atom else DOUBLES.number(v) for v in values]
        return np.reshape(doubles, points.shape)

    def _in_doubles(self, side: Side, x: Array) -> Array:
        """At any doubles; NaN stays NaN."""
        self._require_numbers("an array")
        with np.errstate(all="ignore"):
            if (is_inside := (x >= 0) & (x < np.inf)).all():
                return self._on_array(side, x.ravel()).reshape(x.shape)
            values = np.where(x < 0, float(side == "sf"), np.where(x > 0, float(side == "cdf"), x))
            values[is_inside] = self._on_array(side, x[is_inside])
        return values

    @cached_property
    def _frozen(self) -> Frozen | None:
        if self._scipy is None:
            return None
        from scipy import stats

        name, fields = self._scipy
        numbers = {key: DOUBLES.number(getattr(self, field)) for key, field in fields.items()}
        return getattr(stats, name)(**numbers)

    def _on_array(self, side: Side, x: Array) -> Array:
        """At a vector of finite doubles, none of them negative."""
        return getattr(self._frozen, side)(x)

    def _quantiles(self, p: Array) -> Array:
        """At a vector of levels strictly between 0 and 1."""
        if self._frozen is not None:
            return self._frozen.ppf(p)
        return bisected(partial(self._on_array, "cdf"), partial(self._on_array, "sf"), p)

    def _stop_loss(self, d: sympy.Expr) -> sympy.Expr:
        """For a positive d and a finite mean."""
        return self.mean - self._limited_moment(d, 1)

    @property
    @abstractmethod
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        """The least and the largest value."""

    @abstractmethod
    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        """At a level strictly between 0 and 1."""

    def sample(self, size: int = 1, *, seed: Seed = None) -> Array:
        """Independent draws. ``seed`` is anything that ``numpy.random.default_rng`` takes."""
        self._require_numbers("sampling")
        try:
            generator = np.random.default_rng(seed)
        except (TypeError, ValueError):
            raise ParameterError(
                f"seed must be a nonnegative integer or a NumPy generator, got {shown(seed)}"
            ) from None
        return self._sample(whole_number(size, "size", 0), generator)

    def _argument(self, value: Number, name: str) -> sympy.Expr:
        return fresh_symbol(name, self.parameters) if value is None else exact(value, name)

    @abstractmethod
    def _sf(self, x: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def _moment(self, k: int) -> sympy.Expr: ...

    @abstractmethod
    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr: ...

    @abstractmethod
    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr: ...

    @abstractmethod
    def _sample(self, size: int, generator: np.random.Generator) -> Array: ...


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


class Parts(NamedTuple):
    """A law as point masses and pieces of densities."""

    atoms: dict[sympy.Expr, sympy.Expr]
    pieces: tuple[Piece, ...]


class ClaimLaw(Law):
    """The law of a claim size; see ``Law`` for what all laws offer.

    For a law of your own, subclass this, name its parameters, and define ``tail`` or ``density``.
    All else follows: in closed form if the formula is made of powers times exponentials, and
    otherwise by quadrature, with digits that are marked as estimated.

    >>> class LogLogistic(sr.ClaimLaw):
    ...     shape: sympy.Expr
    ...     def tail(self, x):
    ...         return 1 / (1 + x**self.shape)
    >>> law = LogLogistic(shape=2)
    >>> law.pdf(), law.mean.evalf(10), law.variance
    (2*x/(x**2 + 1)**2, 1.570796327, oo)
    """

    _shared = """parts atom_count density_ends lacks_moment tail_rate tail_formula stop_loss_formula
        is_rational rational_transform rational_tail rational_excess phases"""

    _fields: ClassVar[tuple[str, ...]] = ()
    _is_by_defaults: ClassVar[bool] = False

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        has_formula = cls.tail is not ClaimLaw.tail or cls.density is not ClaimLaw.density
        built_in = [base for base in cls.__mro__ if base.__module__.startswith("symrisk.laws.")]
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
            only, parameters = (), {self._fields[0]: only[0]}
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
        """For a subclass to define: P(X > x) for a symbol x, smooth wherever x > 0."""
        return self.sf(x)

    def density(self, x: sympy.Expr) -> sympy.Expr:
        """For a subclass to define: f(x) for a symbol x, smooth wherever x > 0."""
        return self.pdf(x)

    def pdf(self, x: Number = None) -> Any:
        """The density f(x)."""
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
        if self._pieces != (Piece(sympy.S.One, self),):
            return super()._stop_loss(d)
        return nodes.explicit(self._excess_formula(POINT)).xreplace({POINT: d})

    def _on_array(self, side: Side, x: Array) -> Array:
        if self._frozen is not None:
            return super()._on_array(side, x)
        if side == "pdf":
            formula = self._density_formula(POINT)
        elif side == "cdf" and self.is_rational:
            formula = ValueAt(self._rational_density.integral(), POINT)
        else:
            formula = self.tail_formula(POINT) if side == "sf" else 1 - self.tail_formula(POINT)
        values = np.empty_like(x)
        if (is_zero := x == 0).any():
            values[is_zero] = float(getattr(self, side)(0))
        function = ArrayFunction(formula, [POINT], f"the {side}", self._is_by_quadrature)
        values[~is_zero] = function(x[~is_zero])
        return values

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
        raise UnsupportedError(f"{shown(self)} is not a phase-type law")


@lru_cache(maxsize=64)
def _transform_of(law: ClaimLaw) -> RationalFunction:
    """Shared between equal laws, which a sweep builds again and again."""
    transform = law._unscaled_transform()
    # Its value at 0 is 1, but perhaps only by an identity between irrational constants.
    return transform / transform.at_zero()


def checked_order(k: Number) -> int:
    power = whole_number(k, "k", 0)
    limits.require_within(power, limits.ORDER, "the order of the moment")
    return power


def _value(function: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
    return function.initial_value.simplest() if x == 0 else explicit(function, x)
