"""The scale function for claims of finitely many sizes, without a volatility; proved.

With r = intensity/premium and k = (intensity + discount)/premium, the transform expands to

    premium * W(x) = sum over n and over the sums b <= x of n claims of
                     P(b) * (-r*(x - b))**n / n! * exp(k*(x - b)).

On a lattice of unit h that is a coefficient of one power series. For x = (j + 1 - t)*h, with the
PGF g of the discounted claims in the time h/premium,

    premium * W(x) = [z**j] g(z)**t / (g(z) - z),

and g(z) - z = (1 - z)*(1 - G(z)), where G has g's tails for coefficients. Nothing in it cancels.
"""

import math
from itertools import accumulate
from operator import mul
from typing import NamedTuple

from symrisk.numerics.delays import Shifts, reciprocal
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.context import working_bits
from symrisk.precision.progress import Progress
from symrisk.surplus.numerical.exponent import Exponent

_MOST_POINTS = 200_000  # for their memory
_SECONDS_A_PAIR, _SECONDS_A_SUM, _SECONDS_A_COEFFICIENT = 3e-6, 1e-5, 1e-6


def _rates(exponent: Exponent) -> tuple[list[Value], list[Value], RealBall]:
    """The positive claim sizes, r times their masses, and k."""
    premium, intensity, discount, _ = map(balls.as_ball, exponent.rates())
    atoms = [(x, mass) for x, mass in exponent.law.atoms if x != 0]
    rates = [balls.number(mass) * intensity / premium for _, mass in atoms]
    return [balls.rational(x) for x, _ in atoms], rates, sum(rates) + discount / premium


def sums_seconds(found: Shifts, longest_sum: float, bits: int) -> float:
    each = _SECONDS_A_PAIR * found.work + _SECONDS_A_SUM * len(found.points)
    return each * (1 + longest_sum / 20 * (1 + (bits / 500) ** 1.3))


def by_sums(exponent: Exponent, found: Shifts, x: Value, order: int) -> RealBall:
    """The derivative of that order from the right."""
    _, rates, growth = _rates(exponent)
    total = RealBall(0)
    with Progress("summing the finite formula") as progress:
        integrals = found.terms(BallPolynomial.integral, rates, BallPolynomial([1]))
        for point, integral in zip(found.points, integrals, strict=True):
            term, rest = integral.derivative(), RealBall(x - point)
            for _ in range(order):
                term = term.derivative() + term * growth
            total += term(rest) * (growth * rest).exp()
            progress.update()
    return total / exponent.rates()[0]


def _series_terms(mean: float, bits: int) -> int:
    """So many terms of the series of exp(mean) leave less than ``2**-bits``."""
    count = int(2 * mean) + 2
    while math.lgamma(count + 1) - count * math.log(mean) < bits * math.log(2):
        count += 1
    return count


class _Table(NamedTuple):
    bits: int
    powers: list[BallPolynomial]
    """Of the claims' series r*h*F(z), each over its factorial."""
    inverse: list[RealBall]
    """The coefficients of 1/(g(z) - z), which rise."""


class LatticeSeries:
    def __init__(self, exponent: Exponent, unit: Value) -> None:
        self._exponent, self._unit = exponent, unit
        self._table, self.end = _Table(0, [], []), unit * _MOST_POINTS

    def seconds(self, x: Value, bits: int) -> float:
        premium, intensity, _, _ = self._exponent.rates()
        mean, points = float(intensity * self._unit / premium), float(x / self._unit)
        is_known = points < len(self._table.inverse) and bits <= self._table.bits
        each = _SECONDS_A_COEFFICIENT * (0.5 + (bits / 150) ** 1.3) * (0.1 if is_known else 1)
        return each * points * (_series_terms(min(mean, 1e4), bits) + 10 + mean)

    def _power(self, powers: list[BallPolynomial], t: Value, growth: RealBall) -> BallPolynomial:
        """g**t, less a series of nonnegative terms whose sum is below ``_rest``."""
        total = BallPolynomial()
        for power in reversed(powers):
            total = total * t + power
        return total * (-growth * t).exp()

    @staticmethod
    def _rest(count: int, growth: RealBall) -> RealBall:
        """The Poisson weights from ``count`` on add up to at most growth**count/count!."""
        return (growth**count / RealBall(count + 1).gamma()).union(0)

    def _built(self, length: int) -> _Table:
        sizes, rates, growth = _rates(self._exponent)
        places = {int((x / self._unit).p): r for x, r in zip(sizes, rates, strict=True)}
        reach, growth = min(max(places) + 1, length), growth * self._unit
        claims = BallPolynomial([places.get(j, 0) for j in range(reach)]) * RealBall(self._unit)
        powers = [BallPolynomial([1])]
        with Progress("summing the series on the lattice") as progress:
            for n in range(1, _series_terms(float(growth), working_bits())):
                powers.append((powers[-1] * claims).truncate(length) * (1 / RealBall(n)))
                progress.update()
        step, rest = self._power(powers, 1, growth), self._rest(len(powers), growth)
        sums = accumulate(step[j] for j in range(length))
        inverse = reciprocal(1 - BallPolynomial([1 - total - rest for total in sums]), length)
        return _Table(working_bits(), powers, list(accumulate(inverse[j] for j in range(length))))

    def value(self, x: Value, order: int) -> RealBall:
        """The derivative of that order from the right."""
        j = int((x / self._unit).floor())
        if j >= len(self._table.inverse) or working_bits() > self._table.bits:
            self._table = self._built(j + j // 8 + 1)
        _, powers, inverse = self._table
        growth = _rates(self._exponent)[2] * self._unit
        t = RealBall(j + 1 - x / self._unit)
        series = self._power([power.truncate(j + 1) for power in powers], t, growth)
        for _ in range(order):
            series = (series * (growth - powers[1])).truncate(j + 1)
        total = sum(map(mul, series.coeffs(), inverse[j::-1]), RealBall(0))
        rest = self._rest(len(powers), growth) * (2 * growth) ** order * inverse[j]
        total += RealBall(0, rest.abs_upper())
        return total / self._unit**order / self._exponent.rates()[0]
