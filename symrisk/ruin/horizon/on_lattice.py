"""Seal's formula for claims on a lattice, in balls; proved.

A ruined surplus either ends below 0, or rises through 0 for a last time.
"""

import math
from itertools import accumulate

from symrisk.algebra.arithmetic import DOUBLES
from symrisk.laws.numerics import numeric_law
from symrisk.numerics.series import powers_over_factorials
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, RealBall, Value
from symrisk.precision.context import working_bits
from symrisk.precision.progress import Progress
from symrisk.surplus.process import Surplus

QUICK_LATTICE_WORK = 50_000
_LOG_2_ABOVE = 0.7


def _poisson_reach(mean: float, bits: int) -> int:
    """A count above the mean whose Chernoff bound is below ``2**-bits``."""
    count = int(mean) + 2
    while count * math.log(count / mean) - count + mean < _LOG_2_ABOVE * bits:
        count += 1 + count // 64
    return count


def work_on_lattice(model: Surplus, u: Value, t: Value, premium: Value) -> float:
    """The lattice points times the claims; infinite for claims on no lattice."""
    law = numeric_law(model.claims)
    if law.pieces or law.unit is None:
        return math.inf
    points, masses = law.atom_arrays
    top, expected = float(u + premium * t), DOUBLES.number(model.intensity) * float(t)
    reach = _poisson_reach(max(expected * masses[points > 0].sum(), 1e-300), working_bits())
    return (top / float(law.unit) + 1) * (min(top / points[points > 0][0], reach) + 1)


def on_lattice(model: Surplus, u: Value, t: Value, premium: Value) -> Value:
    """The formula of ``by_fft``, as a finite sum over the number of claims.

    The radius covers the counts left out, by Chernoff's bound for a Poisson law, and the
    rounding down of the convolution powers, once for each of the terms of the formula.
    """
    law = numeric_law(model.claims)
    atoms, unit = {balls.rational(x): p for x, p in law.atoms if x != 0}, balls.rational(law.unit)
    first, last = int((u / unit).floor()) + 1, int(((u + premium * t) / unit).floor())
    masses = {int((x / unit).p): balls.ball_of(p) for x, p in atoms.items()}
    rate = balls.ball_of(model.intensity) * sum(masses.values())
    possible = last // min(masses)
    claims = min(possible, _poisson_reach(max(float(rate * t), 1e-300), working_bits()))
    share = 1 / sum(masses.values())
    step = [masses.get(j, 0) * share for j in range(min(max(masses), last) + 1)]
    rest = RealBall((u + premium * t) / unit - last)
    crossings = range(first, last + 1)
    before = [rate * ((j * unit - u) / premium) for j in crossings]
    after = [rate * (t - (j * unit - u) / premium) for j in crossings]
    # Each is a power series in the expected claims, with one coefficient for each count.
    below, at_level, room = [], [], []
    powers = powers_over_factorials(step, last + 1)
    with Progress("summing over the number of claims", claims) as progress:
        for n in range(claims + 1):
            pmf, dropped = next(powers)
            cdf = list(accumulate(pmf))
            areas = [0, *accumulate(cdf[: len(crossings)])]
            below.append(cdf[-1])
            at_level.append(pmf[first:])
            room.append([areas[last - j] + rest * cdf[last - j] for j in crossings])
            progress.update(n)

    def mixed(coefficients: list[Value], mean: RealBall) -> Value:
        return BallPolynomial(list(coefficients))(mean) * (-mean).exp()

    ruin = 1 - mixed(below, rate * t)
    columns = zip(crossings, zip(*at_level, strict=True), zip(*room, strict=True), strict=True)
    for (j, level, slack), early, late in zip(columns, before, after, strict=True):
        survival = 1 if late == 0 else mixed(list(slack), late) / (last - j + rest)
        ruin += mixed(list(level), early) * survival
    if claims < possible:
        dropped += (-rate * t).exp() * (RealBall.const_e() * rate * t / claims) ** claims
    return ruin + RealBall(0, (dropped * (2 * len(crossings) + 1)).abs_upper())
