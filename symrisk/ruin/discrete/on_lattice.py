"""Claims on a lattice, in rationals or balls; proved.

Sizes are in units, and Y is a period's claims less the premium. Ruin from k units is the event that
the largest sum M of the first so many Y exceeds k.
"""

import math
from functools import lru_cache

import sympy

from symrisk.algebra.arithmetic import BALLS
from symrisk.algebra.poles import irreducible_factors, root_enclosures
from symrisk.algebra.rational import RationalFunction
from symrisk.numerics import series
from symrisk.numerics.delays import reciprocal
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, ComplexBall, RealBall, Value
from symrisk.precision.context import aiming_at, wanted_bits, working_bits, working_precision
from symrisk.precision.progress import Progress
from symrisk.surplus.periods import LossExponent, Periods

_MOST_ROOTS, _MOST_UNITS = 400, 10**8
_MOST_EXACT_WORK = 30_000  # periods times points
_ROUGH_BITS = 64
_ANNULUS = 0.45  # of the adjustment coefficient, on each side of its half


def _in_units(model: Periods, x: sympy.Expr) -> int:
    return int(x / model.unit)


@lru_cache(maxsize=4)
def _masses(model: Periods, unit: sympy.Rational, length: int, bits: int | None) -> list[Value]:
    """Of a period's claims; without ``bits``, as rationals if they are."""
    if model.law is None:
        return list(model.total.lattice_plan(unit).probabilities(BALLS, length))
    atoms = {int(x / unit): balls.number(mass) for x, mass in model.law.atoms}
    masses = [atoms.get(k, balls.rational(0)) for k in range(min(length, max(atoms) + 1))]
    return masses if bits is None else list(map(balls.as_ball, masses))


def _within(model: Periods, u: Value, periods: int) -> Value:
    """Each period is a convolution, cut where the claims so far bring ruin. So the premium need
    not lie on their lattice."""
    ends = [total + 1 for total in model.safe_totals(u, periods)[1:]]
    is_exact = model.law and all(mass.is_Rational for _, mass in model.law.atoms)
    bits = None if is_exact and periods * ends[-1] <= _MOST_EXACT_WORK else working_bits()
    masses = _masses(model, model.claim_unit, ends[-1], bits)
    alive = [masses[0] * 0 + 1]
    with Progress("stepping through the periods", periods) as progress:
        for done, end in enumerate(ends):
            alive = series.multiply(alive, masses, end)
            progress.update(done)
    return 1 - sum(alive)


@lru_cache(maxsize=16)
def _span(model: Periods) -> tuple[int, float]:
    """For a law, the gcd of the values of Y, and the degree of its PGF in those steps."""
    if model.law is None:
        return 1, math.inf
    losses = [_in_units(model, x - model.premium) for x, _ in model.law.atoms]
    step = math.gcd(*losses)
    return step, (losses[-1] - losses[0]) // step


@lru_cache(maxsize=16)
def _factors(model: Periods) -> list[tuple[RationalFunction, int]]:
    """Of ``1 - E[z**Y]``, times a power of z."""
    assert model.law is not None
    (step, degree), least = _span(model), model.law.atoms[0][0]
    coefficients = [sympy.S.Zero] * (int(degree) + 1)
    coefficients[_in_units(model, model.premium - least) // step] = sympy.S.One
    for x, mass in model.law.atoms:
        coefficients[_in_units(model, x - least) // step] -= mass
    sums = [sympy.Add(*coefficients[k:]) for k in range(1, len(coefficients))]  # over z - 1
    return irreducible_factors(RationalFunction.polynomial(sums))


def _by_roots(model: Periods, k: int) -> Value:
    """The PGF of M is ``B(1)/B(z)``, where B has the roots of ``E[z**Y] = 1`` beyond the circle.

    The value is rational if no irreducible factor has roots on both sides.
    """
    k //= _span(model)[0]
    whole, split = RationalFunction.of(1), BallPolynomial([1])
    for factor, power in _factors(model):
        points, real_count = root_enclosures(factor)
        if not all(abs(z) > 1 or abs(z) < 1 for z in points):
            return balls.unknown()
        if all(abs(z) > 1 for z in points):
            whole *= factor**power
            continue
        for index, z in enumerate(points):
            pair = [z.real, -1] if index < real_count else [abs(z) ** 2, -2 * z.real, 1]
            split *= BallPolynomial(pair) ** (power * (abs(z) > 1))
    outer = [balls.number(c.expanded()) for c in whole.coefficients()]
    is_exact = split.degree() == 0 and all(map(balls.is_exact, outer))
    if is_exact and k * len(outer) <= _MOST_EXACT_WORK // 10:
        ratios = [-c / outer[0] for c in outer]
        masses = series.recurrence(
            sum(outer) / outer[0], [r * j for j, r in enumerate(ratios)], ratios, k + 1
        )
        return 1 - sum(masses)
    product = BallPolynomial(outer) * split
    return 1 - product(1) * reciprocal(product, k + 1)(1)


@lru_cache(maxsize=16)
def _decay(model: Periods) -> float:
    """About the adjustment coefficient, by the unit."""
    with working_precision(2 * _ROUGH_BITS), aiming_at(_ROUGH_BITS, guides=True):
        root = LossExponent(model).adjustment_coefficient(math.inf)
        return (
            float(root.lower() * balls.number(model.unit)) if root is not None and root > 0 else 0
        )


def _circle_points(model: Periods, bits: int) -> float:
    return (bits + 24) * math.log(2) / (_ANNULUS * _decay(model)) if _decay(model) else math.inf


@lru_cache(maxsize=4)
def _spitzer_masses(model: Periods, size: int, bits: int) -> tuple[list[RealBall], RealBall]:
    """a(j), the sum over n of P(Y(1) + ... + Y(n) = j)/n, below the size; and the sum for j > 0.

    They are the Laurent coefficients of ``L(t) = -log(1 - E[exp(t*Y)])`` between t = 0 and the
    adjustment coefficient, found by a DFT halfway. All are positive, so ``L(t)*exp(-t*j)`` bounds
    a(j) for every such t. That bounds the aliasing, and the terms beyond the size.
    """
    premium, unit, exponent = (
        _in_units(model, model.premium),
        balls.number(model.unit),
        LossExponent(model),
    )
    tilt, width = RealBall(_decay(model) / 2), RealBall(_decay(model) * _ANNULUS)
    left_out, *edges = (exponent(-(tilt + t) / unit).exp() for t in (0, -width, width))
    wrapped = [RealBall(0)] * size
    for j, mass in enumerate(_masses(model, model.unit, size + premium, working_bits()), -premium):
        wrapped[j % size] += (term := mass * (tilt * j).exp())
        left_out -= term
    rest = RealBall(0, left_out.abs_upper())
    logarithms = [
        -(1 - value + ComplexBall(rest, rest)).log() for value in ComplexBall.dft(wrapped)
    ]
    far = (-width * size).exp()
    aliasing = RealBall(0, (-sum((1 - edge).log() for edge in edges) * far / (1 - far)).abs_upper())
    tilted = ComplexBall.dft(logarithms, inverse=True)
    masses = [RealBall(0), *(tilted[j].real * (-tilt * j).exp() + aliasing for j in range(1, size))]
    return masses, sum(masses) + aliasing / (1 - (-width).exp())


def _by_spitzer(model: Periods, k: int) -> Value:
    """M is a compound Poisson sum with the masses a(j)."""
    from scipy.fft import next_fast_len

    bits = max(wanted_bits(), working_bits() - 128) + int(k * _decay(model) / math.log(2))
    bits = -(-bits // 32) * 32
    size = next_fast_len(max(int(_circle_points(model, bits)), k) + 2, real=True)
    with working_precision(bits + 64):
        masses, total = _spitzer_masses(model, size, bits)
        weights = [j * mass for j, mass in enumerate(masses[: k + 1])]
        return 1 - sum(series.recurrence((-total).exp(), weights, [], k + 1))


def lattice_work(model: Periods, u: Value, periods: int | None) -> float:
    """Roughly in microseconds; infinite off a lattice."""
    unit = model.unit if periods is None else model.claim_unit
    if unit is None or model.premium > _MOST_UNITS * unit:
        return math.inf
    k, premium = float(min(u / balls.rational(unit), _MOST_UNITS)), float(model.premium / unit)
    weight = 1 + working_bits() / 256
    each = 0 if model.law else 10 * math.sqrt(len(model.factors.factors))
    if periods is not None:
        return (k + 10 + periods * premium) * (2 * periods + each) * weight
    if (degree := _span(model)[1]) <= _MOST_ROOTS:
        return (5 * degree**2 + 10 * k) * weight
    return (_circle_points(model, wanted_bits()) + 3 * k + premium) * (30 + each) * weight


def on_lattice(model: Periods, u: Value, periods: int | None) -> Value:
    if periods is not None:
        return _within(model, u, periods)
    k = int((u / balls.rational(model.unit)).floor())
    return (_by_roots if _span(model)[1] <= _MOST_ROOTS else _by_spitzer)(model, k)
