"""Laws on finitely many points."""

import hashlib
import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from functools import cached_property
from itertools import accumulate
from types import MappingProxyType
from typing import Any, ClassVar, Self

import numpy as np
import sympy

from symrisk.algebra.arithmetic import BALLS, DOUBLES
from symrisk.algebra.described import joined, short_text, symbols_in
from symrisk.algebra.symbols import Substitution
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.frames import frame_of, items_of
from symrisk.laws import checks
from symrisk.laws.arrays import Side, as_array
from symrisk.laws.base import ClaimLaw, Parts
from symrisk.laws.counting import CountLaw, Spectrum, log1p
from symrisk.laws.limited import LimitedMoment, Observed
from symrisk.precision.balls import RealBall, Value, whole_power
from symrisk.precision.decimals import Decimals, observation, rational
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, as_list, exact_sum, nonnegative
from symrisk.precision.refine import possible_signs, sign_of
from symrisk.precision.rounding import Rounded
from symrisk.precision.summary import Summary
from symrisk.results import figures
from symrisk.tabular.frame_columns import FrameColumns, as_argument
from symrisk.tabular.losses import losses, weighted_values

_LONG_DATA, _MOST_WRITTEN = 10_000, 100


def merged(pairs: Iterable[tuple[sympy.Expr, sympy.Expr]]) -> dict[sympy.Expr, sympy.Expr]:
    """Masses by point, added up where points coincide, without those that are 0."""
    masses: dict[sympy.Expr, sympy.Expr] = {}
    for point, mass in pairs:
        masses[point] = masses[point] + mass if point in masses else mass
    return {point: mass for point, mass in masses.items() if mass is not sympy.S.Zero}


def ascending(point: sympy.Expr) -> tuple[int, float, sympy.Expr | str]:
    """A sort key for points: numbers by size, and then expressions in symbols."""
    if not point.is_number:
        return 1, 0.0, str(point)
    return 0, DOUBLES.number(point), point


def _above(point: sympy.Expr, x: sympy.Expr) -> sympy.Expr:
    signs = possible_signs(point - x)
    if 1 not in signs or signs == {1}:
        return sympy.Integer(signs == {1})
    return sympy.Heaviside(point - x, 0)


class Discrete(ClaimLaw, CountLaw):
    """The law with these probabilities by value: of claim sizes, or on whole numbers of counts.

    A pandas Series has the values as its index, and a frame has them beside a column named
    ``probability`` or ``count``. Counts, as ``value_counts`` gives them, become shares.

    Args:
        probabilities: A mapping from values to their probabilities, a Series or a frame.

    >>> law = sr.Discrete({2: "1/2", 9: "1/2"})
    >>> law.mean, law.cdf(2), law.pgf()
    (11/2, 1/2, z**9/2 + z**2/2)
    """

    _fields: ClassVar[tuple[str, ...]] = ("probabilities",)
    _positional = 1
    probabilities: Mapping[sympy.Expr, sympy.Expr]
    is_rational, tail_rate, _pieces = False, math.inf, ()

    def __init__(self, probabilities: Mapping[Number, Number]) -> None:
        if (frame := frame_of(probabilities)) is not None:
            with as_argument():
                pairs = list(zip(*weighted_values(frame), strict=True))
        elif hasattr(probabilities, "items"):
            pairs = as_list(probabilities.items(), "the mapping of probabilities")
        else:
            raise ParameterError(
                "Discrete takes a mapping from values to probabilities such as {1: 0.3, 5: 0.7}, "
                f"got {shown(probabilities)}"
            )
        values = [nonnegative(value, "a value") for value, _ in pairs]
        given = [mass for _, mass in pairs]
        masses = [nonnegative(mass, f"the probability of {shown(x)}") for x, mass in pairs]
        shares = checks.summing_to_one(masses, given, "probabilities")
        atoms = merged(zip(values, shares, strict=True))
        items = sorted(atoms.items(), key=lambda item: ascending(item[0]))
        self._set(probabilities=MappingProxyType(dict(items)))

    def _arguments(self) -> dict[str, object]:
        return {"probabilities": dict(self.probabilities)}

    @property
    def _listing(self) -> tuple[int, str | None]:
        """How many values it has, and their text unless that is long."""
        pairs = joined(f"{short_text(x)}: {short_text(mass)}" for x, mass in self._atoms)
        return self.atom_count, pairs and f"{{{pairs}}}"

    def _line_(self) -> str:
        count, text = self._listing
        if text is None:
            ends = () if self.parameters else (figures.stated(end).text for end in self._support)
            span = " from {} to {}".format(*ends) if ends else ""
            text = f"<{count:,} value{'s' * (count > 1)}{span}>"
        return f"{type(self).__name__}({text})"

    def _figure(self, name: str) -> figures.Figure:
        return figures.stated(getattr(self, name))

    def _summary_(self) -> Summary:
        """Figures stand in for values that are too many to list."""
        if self._listing[1] or self.parameters:
            return super()._summary_()
        rows = figures.moments(self._figure)
        rows |= figures.quantiles(lambda p: figures.stated(self.quantile(p)))
        return figures.summary(self._line_(), rows)

    def replaced(self, values: Substitution) -> Self:
        items = self.probabilities.items()
        return type(self)(merged((x.xreplace(values), p.xreplace(values)) for x, p in items))

    def pmf(self, x: Number = None) -> Any:
        """P(X = x).

        Args:
            x: A number, an expression or a sequence; by default the symbol ``x``.

        Returns:
            An exact expression, or for a sequence an array of floats.

        >>> sr.Discrete({2: 0.25, 9.5: 0.75}).pmf(9.5)
        3/4
        """
        if (points := as_array(x, "x")) is not None:
            return self._in_doubles("pmf", points)
        return self._pmf(self._argument(x, "x"))

    def _mapped(self, factor: sympy.Expr, offset: sympy.Expr) -> "Discrete":
        return Discrete({factor * x + offset: mass for x, mass in self._atoms})

    def _scaled(self, factor: sympy.Expr) -> "Discrete":
        return self._mapped(factor, sympy.S.Zero)

    def _shifted(self, offset: sympy.Expr) -> "Discrete":
        return self._mapped(sympy.S.One, offset)

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return super()._support if self.parameters else (self._atoms[0][0], self._atoms[-1][0])

    def _quantile(self, p: sympy.Expr) -> sympy.Expr:
        if self.parameters or p.free_symbols:
            return super()._quantile(p)
        atoms = self._atoms
        return atoms[bisect_left(atoms, True, key=lambda a: sign_of(self._sf(a[0]) - 1 + p) <= 0)][
            0
        ]

    @cached_property
    def _levels(self) -> tuple[Array, Array]:
        """The cdf and the tail, before the first atom and at each; rounded once."""
        sums = list(accumulate((mass for _, mass in self._atoms), initial=sympy.S.Zero))
        return DOUBLES.vector(sums), DOUBLES.vector(sums[-1] - level for level in sums)

    def _on_array(self, side: Side, x: Array) -> Array:
        if side == "pdf":
            return self._pdf(sympy.S.Zero)
        points, masses = self._arrays
        count = np.searchsorted(points, x, "right")
        if side == "pmf":
            return np.where(points[count - 1] == x, masses[count - 1], 0.0)
        return self._levels[side == "sf"][count]

    def _quantiles(self, p: Array) -> Array:
        return self._arrays[0][np.searchsorted(self._levels[0], p) - 1]

    def _expectation(self, function: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
        return exact_sum(mass * function(point) for point, mass in self.probabilities.items())

    @property
    def largest(self) -> int | None:
        return int(max(self.probabilities))

    def parts(self) -> Parts:
        return Parts(dict(self.probabilities), ())

    @cached_property
    def _atoms(self) -> Sequence[tuple[sympy.Expr, sympy.Expr]]:
        return list(self.probabilities.items())

    @property
    def atom_count(self) -> int:
        return len(self._atoms)

    @property
    def smallest(self) -> int:
        return int(self._atoms[0][0])

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        raise UnsupportedError(f"{shown(self)} has no density; pmf gives its masses")

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        if k.is_number and not self.parameters:
            return self.probabilities.get(k, sympy.S.Zero)
        return self._expectation(lambda point: sympy.KroneckerDelta(point, k))

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return self._expectation(lambda point: _above(point, x))

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return self._expectation(lambda point: z**point)

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        return self._expectation(lambda point: sympy.exp(-s * point))

    def _moment(self, k: int) -> sympy.Expr:
        return self._expectation(lambda point: point**k)

    def factorial_moment(self, k: int) -> sympy.Expr:
        return self._expectation(lambda point: sympy.ff(point, k))

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return self._expectation(lambda point: sympy.Min(point, limit) ** k)

    @cached_property
    def _arrays(self) -> tuple[Array, Array]:
        return DOUBLES.vector(self.probabilities), DOUBLES.vector(self.probabilities.values())

    def cgf(self, t: float) -> float:
        return weighted_log_sum(*self._arrays, t)

    def spectrum(self, w: Spectrum) -> Spectrum:
        logarithm, total = log1p(w), np.zeros_like(w)
        for point, mass in zip(*self._arrays, strict=True):
            total += mass * np.exp(point * logarithm)
        return total

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        atoms = ((int(k), mass) for k, mass in self._atoms if k >= n)
        terms = [(k - n, math.comb(k, n) * BALLS.number(mass)) for k, mass in atoms]
        return lambda z: sum((weight * whole_power(z, k) for k, weight in terms), RealBall(0))

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        logarithm, (points, masses) = log1p(w), self._arrays
        top = np.maximum(points[0] * logarithm.real, points[-1] * logarithm.real)
        terms = (m * np.exp(x * logarithm - top) for x, m in zip(points, masses, strict=True))
        return top + np.log(sum(terms) + 1e-320)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        points, masses = self._arrays
        return generator.choice(points, size, p=masses / masses.sum())


def weighted_log_sum(points: Array, masses: Array, t: float) -> float:
    """log E[exp(t*X)] for t >= 0 and ascending points, without overflow or cancellation."""
    if t * points[-1] < 500:
        return float(np.log1p(np.sum(masses * np.expm1(t * points))))
    with np.errstate(divide="ignore"):
        terms = np.log(masses) + t * points
    return float(terms.max() + np.log(np.exp(terms - terms.max()).sum()))


def _digest(data: Decimals | tuple[sympy.Expr, ...]) -> str:
    plain = data.plain() if isinstance(data, Decimals) else data
    content = plain.tobytes() if isinstance(plain, np.ndarray) else repr(plain).encode()
    return hashlib.sha256(content).hexdigest()


def _observations(values: object) -> Decimals | tuple[sympy.Expr, ...]:
    """In ascending order; as SymPy objects only if some are not short decimals."""
    if (frame := frame_of(values)) is not None:
        with as_argument("read_claims"):
            _, values = losses(FrameColumns(frame))
    elif isinstance(values, Mapping):
        raise ParameterError(
            f"values must be a list or a column, got {shown(values)}; "
            "Discrete takes a mapping from values to probabilities"
        )
    if type(values) is np.ndarray and values.ndim == 1:
        is_short = values.dtype.kind in "iu" and values.max(initial=0) < 10**15
        values = items_of(values.astype(float) if is_short else values)
    items = as_list(values, "values")
    if all(issubclass(kind, float) for kind in set(map(type, items))):
        doubles = np.array(items, dtype=float)
        for i in np.flatnonzero(~np.isfinite(doubles) | (doubles < 0))[:1]:
            nonnegative(items[i], f"values[{i}]")
        return Decimals.of_doubles(doubles)
    numbers = [observation(x, f"values[{i}]") for i, x in enumerate(items)]
    if set(map(type, numbers)) == {Decimal}:
        return Decimals.of_decimals(numbers)
    exact = (rational(x) if isinstance(x, Decimal) else x for x in numbers)
    return tuple(sorted(exact, key=ascending))


class _Runs(Sequence[Any]):
    """The distinct observations with their shares, each made when it is asked for."""

    def __init__(self, data: Decimals) -> None:
        self._data, (self._starts, self._counts) = data, data.runs()

    def __len__(self) -> int:
        return len(self._starts)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return [self[i] for i in range(*index.indices(len(self)))]
        share = sympy.Rational(int(self._counts[index]), len(self._data))
        return self._data[int(self._starts[index])], share


class Empirical(Discrete):
    """Each of the observed values with equal probability.

    Args:
        values: A list, an array, a Series, or a frame with one column that is clearly of losses.

    >>> sr.Empirical([3, 1.5, 3]).pmf(3)
    2/3
    """

    _fields = ("values",)
    _data: Decimals | tuple[sympy.Expr, ...]

    _shared = "doubles"

    def __init__(self, values: object) -> None:
        self._set(_data=_observations(values))

    @property
    def doubles(self) -> Array:
        data = self._data
        return data.doubles if isinstance(data, Decimals) else DOUBLES.vector(data)

    @cached_property
    def values(self) -> tuple[sympy.Expr, ...]:
        """The observations in ascending order.

        >>> sr.Empirical([3, 1.5, 3]).values
        (3/2, 3, 3)
        """
        return tuple(map(self._data.__getitem__, range(len(self._data))))

    @cached_property
    def probabilities(self) -> Mapping[sympy.Expr, sympy.Expr]:  # type: ignore[override]
        """The share of each distinct observation.

        >>> dict(sr.Empirical([3, 1.5, 3]).probabilities)
        {3/2: 1/3, 3: 2/3}
        """
        counts = Counter(self.values)
        shares = {count: sympy.Rational(count, len(self._data)) for count in set(counts.values())}
        return MappingProxyType({value: shares[count] for value, count in counts.items()})

    @cached_property
    def parameters(self) -> tuple[sympy.Symbol, ...]:
        """The symbols that still need values, sorted by name.

        >>> sr.Empirical([3, sympy.Symbol("a")]).parameters
        (a,)
        """
        return symbols_in(self._data)

    @cached_property
    def _atoms(self) -> Sequence[tuple[sympy.Expr, sympy.Expr]]:
        is_long = isinstance(self._data, Decimals) and len(self._data) > _LONG_DATA
        return _Runs(self._data) if is_long else super()._atoms  # type: ignore[arg-type]

    @cached_property
    def _key(self) -> str:
        return super()._key if self.parameters else f"Empirical({_digest(self._data)})"

    def _identity(self) -> tuple[object, ...]:
        return type(self), self._data

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (self._data.plain() if isinstance(self._data, Decimals) else self._data,)

    def _arguments(self) -> dict[str, object]:
        return {"values": self.values}

    @property
    def _listing(self) -> tuple[int, str | None]:
        count = len(self._data)
        values = joined(short_text(self._data[i]) for i in range(count))
        return count, values and f"[{values}]"

    def _figure(self, name: str) -> figures.Figure:
        """Exact sums of long data take seconds, and doubles nearly always settle the digits."""
        if len(self._data) > _LONG_DATA and 1e-100 < (data := self.doubles)[-1] < 1e100:
            value = getattr(data, name)()
            error = 4 * len(data) * np.finfo(float).eps * (data.mean() + value)
            low, high = (Rounded(value + e, figures.DIGITS, True) for e in (-error, error))
            if str(low) == str(high):
                return figures.Figure(str(low))
        return super()._figure(name)

    @property
    def _support(self) -> tuple[sympy.Expr, sympy.Expr]:
        return super()._support if self.parameters else (self._data[0], self._data[-1])

    def replaced(self, values: Substitution) -> Self:
        return type(self)([x.xreplace(values) for x in self.values]) if self.parameters else self

    def _mapped(self, factor: sympy.Expr, offset: sympy.Expr) -> "Empirical":
        return Empirical([factor * x + offset for x in self.values])

    @cached_property
    def _levels(self) -> tuple[Array, Array]:
        if not isinstance(self._data, Decimals):
            return super()._levels
        size = len(self._data)
        below = np.r_[self._data.runs()[0], size]
        return below / size, (size - below) / size

    def _count(self, x: sympy.Expr, *, equal: bool = True) -> int:
        """How many numbers lie below x, or at it if ``equal``."""
        data = self._data
        return bisect_left(range(len(data)), int(equal), key=lambda i: sign_of(data[i] - x))

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        if isinstance(self._data, Decimals) and k.is_Rational:
            return sympy.Rational(self._count(k) - self._count(k, equal=False), len(self._data))
        return super()._pmf(k)

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        if isinstance(self._data, Decimals) and x.is_number:
            return 1 - sympy.Rational(self._count(x), len(self._data))
        return super()._sf(x)

    def _moment(self, k: int) -> sympy.Expr:
        if isinstance(self._data, Decimals):
            return self._limited_moment(self._data[-1], k) if k else sympy.S.One
        return super()._moment(k)

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        if isinstance(self._data, Decimals) and limit.is_number:
            below = self._data.power_sum(k, self._count(limit))
            return below / len(self._data) + self._sf(limit) * limit**k
        if isinstance(self._data, Decimals) and self.atom_count > _MOST_WRITTEN:
            return LimitedMoment(Observed(self), limit, sympy.Integer(k))
        return super()._limited_moment(limit, k)

    @cached_property
    def _arrays(self) -> tuple[Array, Array]:
        if not isinstance(self._data, Decimals):
            return super()._arrays
        starts, counts = self._data.runs()
        return self._data.doubles[starts], counts / len(self._data)
