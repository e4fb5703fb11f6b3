"""The laws of ``scipy.stats``."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, ClassVar, Self

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.described import Writer
from symrisk.algebra.symbols import Substitution
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.laws import counts
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Law
from symrisk.laws.composite import Alias
from symrisk.laws.cuts import Cut
from symrisk.laws.density import Density
from symrisk.laws.discrete import Discrete
from symrisk.laws.gamma import Erlang, Exponential, Gamma
from symrisk.laws.parametric import LogNormal, Lomax, Pareto, Uniform, Weibull
from symrisk.laws.parametric.burr import Burr
from symrisk.laws.parametric.generalized_pareto import GeneralizedPareto
from symrisk.laws.parametric.inverse_gamma import InverseGamma
from symrisk.laws.parametric.inverse_gaussian import InverseGaussian
from symrisk.laws.tabulated import LEVELS, MOST_DIGITS, Tabulated, marked
from symrisk.numerics.panels.fitting import SMALLEST, fit_panels
from symrisk.numerics.panels.table import Panels
from symrisk.precision.accuracy import Accuracy
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, exact, exact_sum, positive

Peer = Any  # a distribution of SciPy's, frozen or not
_HALF, _X = sympy.S.Half, sympy.Symbol("x")
_LOW_DEGREE, _WORST_ERROR, _LOG_UNSEEN = 20, 1e-6, -35
_SLOWING = 0.999  # of -log(f(x))/x, below which a tail counts as heavy


def _beta(a: sympy.Expr, b: sympy.Expr) -> Law | None:
    if not (a.is_Integer and b.is_Integer and a + b <= _LOW_DEGREE):
        return None
    height = sympy.gamma(a + b) / (sympy.gamma(a) * sympy.gamma(b))
    return Density(height * _X ** (a - 1) * (1 - _X) ** (b - 1), _X, (0, 1))


def _triangle(c: sympy.Expr) -> Law:
    sides = [(2 * _X / c, c > _X)] if c else []
    return Density(
        sympy.Piecewise(*sides, (2 * (1 - _X) / (1 - c) if c != 1 else 0, True)), _X, (0, 1)
    )


_FAMILIES: dict[str, Callable[..., Law | None]] = {
    "expon": lambda: Exponential(1),
    "gamma": lambda a: Gamma(shape=a, rate=1),
    "erlang": lambda a: Erlang(shape=a, rate=1),
    "chi2": lambda df: Gamma(shape=df / 2, scale=2),
    "lognorm": lambda s: LogNormal(mu=0, sigma=s),
    "gibrat": lambda: LogNormal(mu=0, sigma=1),
    "weibull_min": lambda c: Weibull(shape=c, scale=1),
    "rayleigh": lambda: Weibull(shape=2, scale=sympy.sqrt(2)),
    "lomax": lambda c: Lomax(shape=c, scale=1),
    "pareto": lambda b: Pareto(shape=b, scale=1),
    "genpareto": lambda c: GeneralizedPareto(shape=c, scale=1),
    "burr12": lambda c, d: Burr(c=c, k=d, scale=1),
    "fisk": lambda c: Burr(c=c, k=1, scale=1),
    "invgauss": lambda mu: InverseGaussian(mean=mu, shape=1),
    "wald": lambda: InverseGaussian(mean=1, shape=1),
    "invgamma": lambda a: InverseGamma(shape=a, scale=1),
    "levy": lambda: InverseGamma(shape=_HALF, scale=_HALF),
    "uniform": lambda: Uniform(low=0, high=1),
    "beta": _beta,
    "triang": _triangle,
    "poisson": counts.Poisson,
    "binom": lambda n, p: counts.Binomial(n=n, p=p),
    "bernoulli": lambda p: counts.Binomial(n=1, p=p),
    "nbinom": lambda n, p: counts.NegativeBinomial(n=n, p=p),
    "geom": lambda p: (
        Discrete({1: 1}) if p == 1 else counts.ZeroModified(counts.Geometric(p), p0=0)
    ),
    "planck": lambda rate: counts.Geometric(1 - sympy.exp(-rate)),
    "logser": counts.Logarithmic,
}


def _family(name: object) -> Peer:
    """SciPy's own by its name; a user's subclass stands for itself."""
    from scipy import stats

    found = getattr(stats, name, None) if isinstance(name, str) else name
    if not isinstance(found, stats.rv_continuous | stats.rv_discrete):
        raise ParameterError(f"scipy.stats has no distribution {shown(name)}")
    return found


def _standard(name: object, shapes: Sequence[sympy.Expr]) -> Peer:
    try:
        peer = _family(name)(*(int(s) if s.is_Integer else float(s) for s in shapes))
        if not np.isnan(peer.support()).any():
            return peer
    except TypeError:
        pass
    raise ParameterError(f"SciPy's {shown(name)} does not take the shapes {shown(list(shapes))}")


class _Standard(Tabulated):
    """Without ``loc`` and ``scale``, and moved to start at 0."""

    _fields = ("name", "shapes")
    _cause = "SciPy gives this density in doubles only"
    _peer: Peer

    def __init__(self, name: object, shapes: tuple[sympy.Expr, ...]) -> None:
        self._set(name=name, shapes=shapes, _peer=_standard(name, shapes))

    @property
    def density_ends(self) -> tuple[sympy.Expr, sympy.Expr]:
        low, high = map(float, self._peer.support())
        return sympy.S.Zero, sympy.oo if math.isinf(high) else sympy.Rational(high - low)

    def _fit(self) -> Panels:
        low, high = map(float, self._peer.support())
        with np.errstate(all="ignore"):
            breaks = self._peer.ppf(LEVELS) - low
        return fit_panels(lambda y: self._peer.pdf(low + y), breaks, high - low)

    @cached_property
    def _is_heavy(self) -> bool:
        """From the density's logarithm far out, or else where its table ends."""
        if self._panels.is_whole:
            return False
        for far in self._panels.edges[-1] * np.array([1e9, 0.5]):
            with np.errstate(all="ignore"):
                rates = -self._peer.logpdf([far / 2, far]) / [far / 2, far]
            if np.isfinite(rates).all():
                return bool(
                    rates[1] < (_SLOWING if far > self._panels.edges[-1] else 0.97) * rates[0]
                )
        return False


class _Named(Law):
    """What both kinds of SciPy's laws share: the arguments of ``scipy_law``."""

    _fields: ClassVar[tuple[str, ...]] = ("name", "shapes", "loc", "scale")
    _positional = 1
    name: object
    shapes: tuple[sympy.Expr, ...]
    loc: sympy.Expr
    scale: sympy.Expr

    def _arguments(self) -> dict[str, object]:
        return {name: getattr(self, name) for name in _Named._fields}

    def _as_text(self, write: Writer) -> str:
        usual = {"shapes": (), "loc": 0, "scale": 1}
        given = {k: v for k, v in self._arguments().items() if k in usual and v != usual[k]}
        named = "".join(f", {key}={write(value)}" for key, value in given.items())
        return f"ScipyLaw({self.name!r}{named})"

    def replaced(self, values: Substitution) -> Self:
        return self.having(loc=self.loc.xreplace(values), scale=self.scale.xreplace(values))

    def _require_nonnegative(self, start: float) -> sympy.Expr:
        first = (
            self.loc + self.scale * exact(start, "its start") if math.isfinite(start) else -sympy.oo
        )
        if first.is_Rational and abs(first) < 1e-15 * abs(self.loc):  # from a rounded shape
            return sympy.S.Zero
        if first.is_negative or first is -sympy.oo:
            raise ParameterError(
                f"claims must not be negative, but SciPy's {shown(self.name)} starts at "
                f"{float(first):.6g} here; for a normal law, take truncnorm"
            )
        return first


class ScipyClaims(_Named, Alias):
    """A continuous law that symrisk has no family for."""

    _law: ClaimLaw

    def __init__(
        self, name: object, shapes: tuple[sympy.Expr, ...], loc: Number, scale: Number
    ) -> None:
        self._set(name=name, shapes=shapes, loc=exact(loc, "loc"), scale=positive(scale, "scale"))
        standard = _Standard(name, shapes)
        start = self._require_nonnegative(float(standard._peer.support()[0]))
        if not standard._error < _WORST_ERROR:
            mass = standard._panels.masses.sum()
            raise PrecisionError(
                f"the density of {shown(self)} cannot be followed; its table has the mass "
                f"{mass:.9g}"
            )
        self._set(_law=self.scale * standard + start)

    @property
    def _twin(self) -> ClaimLaw:
        return self._law

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        return self.having(loc=factor * self.loc, scale=factor * self.scale)

    @cached_property
    def _frozen(self) -> Peer:
        return _family(self.name)(
            *map(float, self.shapes), loc=float(self.loc), scale=float(self.scale)
        )

    def _on_array(self, side: Side, x: Array) -> Array:
        return getattr(self._frozen, side)(x)

    def _quantiles(self, p: Array) -> Array:
        return self._frozen.ppf(p)


class ScipyCounts(_Named, Discrete):
    """A discrete one, as far as its masses are above the smallest doubles."""

    def __init__(
        self, name: object, shapes: tuple[sympy.Expr, ...], loc: Number, scale: Number
    ) -> None:
        self._set(name=name, shapes=shapes, loc=exact(loc, "loc"), scale=sympy.S.One)
        peer = _standard(name, shapes)
        low = peer.support()[0]
        start, length = self._require_nonnegative(float(low)), 64
        with np.errstate(all="ignore"):
            while (masses := peer.pmf(low + np.arange(length)))[
                -1
            ] > SMALLEST or masses.sum() < 0.5:
                limits.require_within(
                    length := 2 * length,
                    limits.COUNT_TERMS,
                    f"the number of counts of {shown(name)} to list",
                )
        shares = {
            start + k: sympy.Rational(mass)
            for k, mass in enumerate(masses.tolist())
            if mass > SMALLEST
        }
        total = exact_sum(shares.values())
        Discrete.__init__(self, {k: mass / total for k, mass in shares.items()})

    rests_on_estimates = True
    accuracy = Accuracy(MOST_DIGITS, 1e3 * SMALLEST, "SciPy gives these masses in doubles only")

    @cached_property
    def cuts(self) -> tuple[Cut, ...]:
        if self.parameters:
            return ()
        end = float(_standard(self.name, self.shapes).support()[1]) + float(self.loc)
        last, floor = float(self._atoms[-1][0]), math.log(self.accuracy.floor)
        return (Cut(lambda t: floor + t * end, last, None),) if last < end else ()

    def diverges_at(self, z: sympy.Expr) -> bool:
        t = math.log(max(DOUBLES.number(abs(z)), 1))
        if t and any(cut.log_share(t) > _LOG_UNSEEN for cut in self.cuts):
            raise PrecisionError(
                f"E[z**N] cannot be had at z = {math.exp(t):.6g}: the far tail of {shown(self)} "
                "is left out, and would count here"
            )
        return False

    def _expectation(self, function: Callable[[sympy.Expr], sympy.Expr]) -> sympy.Expr:
        return marked(self, super()._expectation(function))

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        return marked(self, super()._pmf(k))

    def _scaled(self, factor: sympy.Expr) -> Any:
        return Law._scaled(self, factor)

    def _shifted(self, offset: sympy.Expr) -> Any:
        return self.having(loc=self.loc + offset)


def _normal_above(low: sympy.Expr, loc: sympy.Expr, scale: sympy.Expr) -> Law:
    start = loc + scale * low
    start = sympy.S.Zero if start.is_Rational and abs(start) < 1e-15 * abs(loc) else start
    height = sympy.sqrt(2 / sympy.pi) / sympy.erfc(low / sympy.sqrt(2)) / scale
    return Density(height * sympy.exp(-((_X / scale + low) ** 2) / 2), _X) + start


def scipy_law(
    name: object, *, shapes: Sequence[Number] = (), loc: Number = 0, scale: Number = 1
) -> Law:
    """``ScipyLaw`` in model text: one of ours if there is one, and otherwise from a table."""
    from scipy import stats

    family = _family(name)
    given = list(shapes) if isinstance(shapes, list | tuple) else [shapes]
    if name == "truncnorm" and len(given) == 2 and given[1] in (math.inf, sympy.oo):
        return _normal_above(
            exact(given[0], "a shape"), exact(loc, "loc"), positive(scale, "scale")
        )
    numbers = tuple(exact(s, "a shape") for s in given)
    if len(numbers) != family.numargs:
        raise ParameterError(
            f"SciPy's {shown(name)} takes the shapes ({family.shapes or ''}), got {shown(shapes)}"
        )
    loc, scale = exact(loc, "loc"), positive(scale, "scale")
    if not any(number.free_symbols for number in numbers):
        _standard(name, numbers)
    if name == "geom" and loc == -1:
        return counts.Geometric(*numbers)
    if name == "pareto" and loc == -scale:
        return Lomax(shape=numbers[0], scale=scale)
    if (
        isinstance(name, str)
        and name in _FAMILIES
        and (ours := _FAMILIES[name](*numbers)) is not None
    ):
        return scale * ours + loc
    kind = ScipyCounts if isinstance(family, stats.rv_discrete) else ScipyClaims
    return kind(name, numbers, loc, scale)


def from_scipy(peer: Peer) -> Law:
    from scipy import stats

    family = getattr(peer, "dist", peer)
    if not isinstance(family, stats.rv_continuous | stats.rv_discrete):
        raise ParameterError(
            f"give a frozen law of scipy.stats such as gamma(2, scale=3), got {shown(peer)}"
        )
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = dict(zip(names, getattr(peer, "args", ()), strict=False)) | getattr(peer, "kwds", {})
    loc, scale = given.pop("loc", 0), given.pop("scale", 1)
    if hasattr(family, "xk"):
        return Discrete(dict(zip(family.xk.tolist(), family.pk.tolist(), strict=True))) + loc
    if len(given) < family.numargs:
        raise ParameterError(
            f"SciPy's {family.name} needs its shapes, as in {family.name}({family.shapes})"
        )
    is_scipys = type(getattr(stats, str(family.name), None)) is type(family)
    shapes = [given[name] for name in names[:-2]]
    return scipy_law(family.name if is_scipys else family, shapes=shapes, loc=loc, scale=scale)
