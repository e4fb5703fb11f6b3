"""Claim sizes moved onto a lattice of multiples of one unit."""

import math
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
import sympy

from symrisk import limits
from symrisk.aggregate.lattice.density import LOG_UNDERFLOW, LatticeDensity
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic, Vector
from symrisk.errors import ParameterError, shown
from symrisk.laws.base import Parts
from symrisk.laws.discrete import merged, weighted_log_sum
from symrisk.numerics.double_series import tail_sums
from symrisk.precision.exact import exact_sum
from symrisk.results.exact_arithmetic import Scalar

ROUNDINGS = ("down", "up", "nearest", "mean")


class TooManyPointsError(Exception):
    """A lattice would need ``points``, above ``limit``; the caller knows which step would fit."""

    def __init__(self, points: float, limit: int) -> None:
        self.points, self.limit = min(points, 1e300), limit


def require_points(points: float, limit: int) -> None:
    if points > limit:
        raise TooManyPointsError(points, limit)


def common_unit(laws: Iterable[Parts]) -> sympy.Rational:
    """The largest unit of which all claim sizes are multiples."""
    top, bottom = 0, 1
    for atoms, pieces in laws:
        if pieces:
            raise ParameterError(
                "this method works on a lattice, so continuous claims need step=; without "
                "method=, the distribution is that of the model itself"
            )
        for point in atoms:
            if not point.is_Rational:
                advice = "give it a value with subs" if point.free_symbols else "give step="
                raise ParameterError(f"the claim size {shown(point)} lies on no lattice; {advice}")
            top, bottom = math.gcd(top, point.p), math.lcm(bottom, point.q)
    return sympy.Rational(top or 1, bottom)


def _rounded(position: sympy.Expr, rounding: str) -> list[tuple[int, sympy.Expr]]:
    """The lattice points that take the mass at a position, each with its share."""
    if position.is_Integer:
        return [(position.p, 1)]
    if position.free_symbols:
        raise ParameterError("claim sizes need values to lie on a lattice; give them with subs")
    moved = position + sympy.S.Half if rounding == "nearest" else position
    below = moved.p // moved.q if moved.is_Rational else int(sympy.floor(moved))
    if rounding == "mean":
        return [(below, below + 1 - position), (below + 1, position - below)]
    return [(below + (rounding == "up"), 1)]


class Window(NamedTuple):
    """Probabilities from the lattice point ``offset`` on."""

    offset: int
    values: Vector

    def from_zero(self, arithmetic: Arithmetic) -> Vector:
        return arithmetic.padded(self.values, self.offset, self.offset + len(self.values))


class LatticeClaims:
    """The law of a claim's size K in units."""

    def __init__(self, parts: Parts, unit: sympy.Expr, rounding: str) -> None:
        positions = parts.atoms if unit == 1 else {x / unit: m for x, m in parts.atoms.items()}
        on_lattice = all(position.is_Integer for position in positions)
        if on_lattice:
            atoms = {position.p: mass for position, mass in positions.items()}
        else:
            atoms = merged(
                (index, mass * share)
                for position, mass in positions.items()
                for index, share in _rounded(position, rounding)
            )
        self.atoms: dict[int, sympy.Expr] = dict(sorted(atoms.items()))
        self.density = LatticeDensity(parts.pieces, unit, rounding) if parts.pieces else None
        self.is_rounded = bool(parts.pieces) or not on_lattice

    @cached_property
    def largest(self) -> int | None:
        last = max(self.atoms, default=0)
        if self.density is None:
            return last
        return None if self.density.largest is None else max(last, self.density.largest)

    @property
    def mass_at_zero(self) -> sympy.Expr:
        mass = self.atoms.get(0, sympy.S.Zero)
        return mass + self.density.mass_at_zero if self.density else mass

    def window(self, arithmetic: Arithmetic, cap: int) -> Window:
        """The law of min(K, cap). It has that of K below the cap, and so has a sum of such."""
        end = cap if self.largest is None else min(cap, self.largest)
        offset = 0 if self.density else min(*self.atoms, end)
        values = arithmetic.zeros(end - offset + 1)
        masses = (
            self._double_masses if arithmetic is DOUBLES else arithmetic.vector(self.atoms.values())
        )
        np.add.at(values, [min(index, end) - offset for index in self.atoms], masses)
        if self.density:
            spread = self.density.masses(arithmetic, end)
            values[: len(spread)] += spread
        if arithmetic is DOUBLES:
            values = np.trim_zeros(values, "b")
        return Window(offset, values)

    @cached_property
    def _double_masses(self) -> Vector:
        return DOUBLES.vector(self.atoms.values())

    def excess(self, arithmetic: Arithmetic, cap: int = 0) -> Scalar:
        """E[max(K - cap, 0)]; at the default this is the mean."""
        beyond = (mass * (index - cap) for index, mass in self.atoms.items() if index > cap)
        total = arithmetic.number(exact_sum(beyond))
        return total + self.density.excess(arithmetic, cap) if self.density else total

    def second_moment(self, arithmetic: Arithmetic) -> Scalar:
        total = arithmetic.number(exact_sum(mass * k**2 for k, mass in self.atoms.items()))
        return total + self.density.second_moment(arithmetic) if self.density else total

    def median(self) -> float:
        """Roughly, of the positive sizes."""
        positive = 1 - DOUBLES.number(self.atoms.get(0, sympy.S.Zero))
        beyond = tail_sums(self._double_masses)[1:]
        atoms = (k for k, tail in zip(self.atoms, beyond, strict=True) if tail <= positive / 2)
        spread = self.density.reach(math.log(max(positive, 1e-300) / 2)) if self.density else 0
        return float(min(max(next(atoms, 0), spread), 10**300))

    def reach(self, log_tail: float) -> int:
        """A point beyond which K lies with a probability below ``exp(log_tail)``."""
        return max(max(self.atoms, default=0), self.density.reach(log_tail) if self.density else 0)

    def cgf(self, cap: int) -> Callable[[float], float]:
        """t -> log E[exp(t * min(K, cap))], in doubles."""
        if self.density:
            require_points(min(cap, self.density.reach(LOG_UNDERFLOW)), limits.LATTICE_POINTS)
            masses = self.window(DOUBLES, cap).values
            points = np.arange(len(masses), dtype=float)
        else:
            masses = self._double_masses
            points = np.array([min(index, cap) for index in self.atoms], dtype=float)
        return lambda t: weighted_log_sum(points, masses, t)


def round_step(least: Fraction) -> Fraction:
    """The first of 1, 2 and 5 times a power of ten that is not below ``least``."""
    power = Fraction(10) ** math.floor(math.log10(least.numerator) - math.log10(least.denominator))
    return next(m * power for m in (1, 2, 5, 10, 20) if m * power >= least)
