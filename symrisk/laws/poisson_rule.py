"""A mixed Poisson count without a closed form, as a finite mixture of Poisson counts.

A Poisson probability varies with its mean x on the scale sqrt(x). So on cells of about that width
the mixing law is replaced by its own Gauss rule (Golub and Welsch 1969).
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic, Vector
from symrisk.errors import PrecisionError
from symrisk.laws.abscissa import abscissa
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw
from symrisk.laws.compound_counts import BuiltCount
from symrisk.laws.compounding import times_index
from symrisk.laws.counting import Spectrum, log1p
from symrisk.laws.tabulated import Estimated, Subject, extent, slope, table_of
from symrisk.numerics.panels.fitting import Reach
from symrisk.precision import balls
from symrisk.precision.accuracy import Accuracy, worst
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import unproved
from symrisk.precision.doubles import Array

_NODES, _DIGITS = 12, 10
_LEFT_OUT = (1e-40, 1e-25, 1e-18)  # the least of these at which the mixing law ends soon enough
_SOON, _LATEST = 3_000, 100_000
_UNSEEN_NEPERS = 745
_CUT = "the far tail of the mixing law is left out, and would count here"


def _gauss(points: Array, masses: Array) -> tuple[Array, Array]:
    """Of a measure on many points, by Lanczos's recursion."""
    if len(points) <= _NODES:
        return points, masses
    low, width = points.min(), np.ptp(points) or 1.0
    t, basis = (points - low) / width, [np.sqrt(masses / masses.sum())]
    while len(basis) < _NODES:
        vector = t * basis[-1]
        for _ in range(2):
            vector = vector - sum(other * np.sum(other * vector) for other in basis)
        if (size := math.sqrt(np.sum(vector**2))) < 1e-12:
            break
        basis.append(vector / size)
    nodes, vectors = np.linalg.eigh(np.einsum("ip,jp->ij", np.array(basis) * t, np.array(basis)))
    return low + width * nodes.clip(0, 1), masses.sum() * vectors[0] ** 2


class _Coefficient(Estimated):
    """``_Coefficient(subject, z, n)``: the n-th Taylor coefficient of the PGF at z."""

    __slots__ = ()

    def _ball(self, values: Values) -> Value:
        z, n = (balls.evaluate(part, values) for part in self.args)
        z, law = balls.as_ball(z), self.function.law
        value = law.pgf_taylor(int(n))(z)
        if abs(z) > 1:
            law.require_unmagnified(abs(z), int(n), value)
        return value

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        z, n = self.args
        return (n + 1) * self.func(z, n + 1) * slope(self, z, symbol)

    def _formula(self) -> sympy.Expr:
        (z, n), x = self.args, sympy.Symbol("X")
        term = x**n * sympy.exp((z - 1) * x) / sympy.factorial(n)
        return sympy.Function("E")(term)


class PoissonRule(BuiltCount):
    _fields = ("law",)
    law: ClaimLaw
    smallest, spectrum_cancellation = 0, 1.0

    def __init__(self, law: ClaimLaw) -> None:
        self._set(law=law)

    @cached_property
    def _reach(self) -> tuple[float, float]:
        """The largest mean up to which the cells are that narrow, and the mass beyond it."""
        self._require_numbers("a value")
        x = np.geomspace(1, _LATEST, 200)
        tails = self.law.sf(x)
        for least in _LEFT_OUT:
            if (end := x[tails <= least].min(initial=math.inf)) < _SOON:
                break
        return (float(end), least) if end < math.inf else (_LATEST, float(tails[-1]))

    def _require_reached(self, count: float) -> None:
        if self._reach[1] > _LEFT_OUT[-1]:
            limits.require_within(int(count), _LATEST // 2, "with so heavy a mixing law, the count")

    @cached_property
    def _left_out(self) -> float:
        """The mixing law's mass that the rule may lack."""
        end, mass = self._reach
        return 0.0 if self.law._support[1] <= end and self.law.sf([end / 2])[0] > mass else mass

    def require_seen(self, count: float, value: float) -> None:
        """Of a mass or a tail at that count. A rule that does not reach its end keeps the rest."""
        if self._reach[1] in _LEFT_OUT and not value >= self._left_out * 10.0**_DIGITS:
            raise PrecisionError(f"the count {count:g} is too far out: {_CUT}")

    def require_unmagnified(self, z: RealBall, n: int, value: Value) -> None:
        end = RealBall(self._reach[0])
        doubt = self._left_out * ((z - 1) * end).exp() * end**n / RealBall(n + 1).gamma()
        if self.law._is_heavy or doubt * 10 ** (_DIGITS + 2) > abs(value):
            raise PrecisionError(f"E[z**N] cannot be had at z = {float(z):.6g}: {_CUT}")

    @cached_property
    def log_radius(self) -> float:
        end = abscissa(self.law)
        return math.inf if end is sympy.oo else math.log1p(DOUBLES.number(end))

    @cached_property
    def accuracy(self) -> Accuracy | None:
        if self.parameters:
            return None
        own = Accuracy(_DIGITS, 10 * self._reach[1], "the mixing law is integrated in doubles")
        return worst([own, super().accuracy])

    @cached_property
    def _rule(self) -> tuple[Array, Array]:
        atoms, pieces = self.law.parts()
        edges = np.arange(math.sqrt(self._reach[0]) + 1) ** 2
        found = [(DOUBLES.vector(atoms), DOUBLES.vector(atoms.values()))]
        for piece in pieces:
            table, low = table_of(piece, Reach(_LEFT_OUT[0] / 1e3)), float(extent(piece)[0])
            points, masses = table.atoms(
                np.unique((np.r_[edges, np.inf] - low).clip(0, table.edges[-1]))
            )
            found.append((low + points.ravel(), masses.ravel()))
        points, masses = (np.concatenate(column) for column in zip(*found, strict=True))
        points, masses = points[masses > 0], masses[masses > 0]
        end = self._reach[0]
        points, masses = (
            part[points <= end * (1 if self._reach[1] in _LEFT_OUT else np.inf)]
            for part in (points, masses)
        )
        # Beyond the reach, only counts of which none is asked for differ within a cell.
        cells = np.sqrt(points.clip(max=end)).astype(int) + np.log(points.clip(min=end) / end) // 8
        rules = [_gauss(points[cells == k], masses[cells == k]) for k in np.unique(cells)]
        points, masses = (np.concatenate(column) for column in zip(*rules, strict=True))
        return points[masses > 0], masses[masses > 0] / masses.sum()

    def _compounded(
        self, arithmetic: Arithmetic, claims: Vector, at_zero: sympy.Expr, length: int
    ) -> Vector:
        total, kernel = arithmetic.zeros(length), times_index(claims)[:length]
        positive, share = arithmetic.number(1 - at_zero), DOUBLES.number(1 - at_zero)
        # So many positive claims and fewer have no probability that doubles could hold.
        most = (math.sqrt(length) + math.sqrt(_UNSEEN_NEPERS)) ** 2
        for mean, mass in zip(*(part.tolist() for part in self._rule), strict=True):
            if mean * share < most:
                values = arithmetic.recurrence(-mean * positive, kernel * mean, kernel[:0], length)
                total[: len(values)] += values * mass
        return total

    def _pmf(self, k: sympy.Expr) -> sympy.Expr:
        if k.is_Integer and not self.parameters:
            self._require_reached(int(k))
        return _Coefficient(Subject(self), sympy.S.Zero, k)

    def _on_array(self, side: Side, x: Array) -> Array:
        from scipy.stats import poisson

        self._require_reached(x.max(initial=0))
        (means, masses), function = self._rule, getattr(poisson, side)
        counts, places = np.unique(x if side == "pmf" else np.floor(x), return_inverse=True)
        return np.array([np.sum(masses * function(k, means)) for k in counts])[places]

    def _first_masses(self, length: int) -> Sequence[sympy.Expr]:
        return [self._pmf(sympy.Integer(k)) for k in range(length)]

    def pgf_formula(self, z: sympy.Expr) -> sympy.Expr:
        return _Coefficient(Subject(self), z, sympy.S.Zero)

    def factorial_moment(self, k: int) -> sympy.Expr:
        return self.law._moment(k)

    def cgf(self, t: float) -> float:
        return float(self.log_spectrum(np.array(math.expm1(min(t, 600)), complex)).real)

    def log_spectrum(self, w: Spectrum) -> Spectrum:
        means, masses = self._rule
        flat = np.ravel(w)
        top = np.maximum(flat.real * means.max(), 0)
        is_near = (abs(flat) * np.sum(means * masses) < 0.5) & (top < 1)
        near, far, offsets = flat[is_near], np.zeros(flat.shape, complex), 0j
        for mean, mass in zip(means, masses, strict=True):
            offsets = offsets + mass * np.expm1(mean * near)
            live = ~is_near & (mean * flat.real - top > -60 - math.log(mass) * (top == 0))
            far[live] += mass * np.exp(mean * flat[live] - top[live])
        logs = top + np.log(far + 1e-320)
        logs[is_near] = log1p(np.asarray(offsets))
        return logs.reshape(np.shape(w))

    def pgf_taylor(self, n: int) -> Callable[[Value], Value]:
        means, masses = (list(map(RealBall, part.tolist())) for part in self._rule)
        total = sum(masses) * RealBall(n + 1).gamma()
        terms = [(mass * mean**n / total, mean) for mean, mass in zip(means, masses, strict=True)]
        return lambda z: unproved(sum(weight * (mean * (z - 1)).exp() for weight, mean in terms))

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return generator.poisson(self.law._sample(size, generator)).astype(float)
