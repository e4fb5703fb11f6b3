"""Rational claims: the transform in time is a sum over roots, and is inverted; estimated."""

from functools import lru_cache, partial
from typing import NamedTuple

from symrisk.aggregate.true.factors import total_frequency
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.poles import exact_coefficients
from symrisk.laws.counts import Poisson
from symrisk.laws.numerics import numeric_law
from symrisk.laws.spectrum import Ripples, Spectrum
from symrisk.numerics.laplace import Inversion, Settling, effort_for
from symrisk.numerics.root_paths import followed_roots
from symrisk.numerics.transforms import Line
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, ComplexBall, RealBall, Value
from symrisk.precision.context import working_bits
from symrisk.precision.exact import exact
from symrisk.precision.progress import Progress
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.process import Surplus


class _Row(NamedTuple):
    roots: list[ComplexBall]
    terms: list[tuple[ComplexBall, ComplexBall]]
    """The decaying roots, with their amplitudes."""


@lru_cache(maxsize=8)
def _known_rows(model: Surplus, bits: int, start: Value, step: Value) -> list[_Row]:
    """All capitals share a line, and a longer one goes on from it."""
    return []


def _rows(model: Surplus, line: Line) -> list[_Row]:
    """At each q of the line, the roots r of kappa(r) = q and the amplitudes of ruin's transform.

    With the one growing root Phi, they are (1/r - 1/Phi)/kappa'(r). Roots are followed from one
    point to the next without a bound; the inversion's estimate is the only error.
    """
    operator = model.operator()
    symbol, annihilator = (
        [balls.number(c) for c in exact_coefficients(part.symbol)]
        for part in (operator.ode, operator.annihilator)
    )
    weight, padded = BallPolynomial(annihilator), [*annihilator, 0, 0]
    start, step = (balls.exact_value(part.mid()) for part in (line.start, line.step))
    rows = _known_rows(model, working_bits(), start, step)
    with Progress("finding the roots along a line", line.count) as progress:
        for q in line.points()[len(rows) :]:
            polynomial = [a - q * b for a, b in zip(symbol, padded, strict=False)]
            found = followed_roots(polynomial, [row.roots for row in rows[-2:]])
            (growing, _), *others = sorted(found, key=lambda pair: -pair[0].real.mid())
            terms = [(r, (1 / r - 1 / growing) * weight(r) / slope) for r, slope in others]
            rows.append(_Row([root for root, _ in found], terms))
            progress.update(len(rows))
    return rows[: line.count]


def _transform(model: Surplus, u: Value, order: int, line: Line) -> list[list[Value]]:
    terms = ((a * r**order * (r * u).exp() for r, a in row.terms) for row in _rows(model, line))
    return [[sum(row, ComplexBall(0)) for row in terms]]


@lru_cache(maxsize=8)
def _ripples(model: Surplus) -> Ripples:
    return Ripples([Spectrum(numeric_law(model.claims))])


def _frequency(model: Surplus, u: float, t: float, bits: float) -> float:
    """The premium carries the surplus across the ripples of the claims' total at u + premium*t."""
    premium, intensity = DOUBLES.vector([model.premium, model.intensity])
    counts = Poisson(mean=exact(min(intensity * t, 1e300), "the expected claims"))
    in_money = total_frequency([counts], _ripples(model), u, premium * t, bits)
    return premium * in_money + intensity * (in_money > 0)


@lru_cache(maxsize=64)
def _inversion(model: Surplus, u: Value, order: int) -> tuple[Inversion, Settling, RealBall]:
    """With a ceiling from Lundberg's bound: ruin after t may be far likelier than before."""
    most, ceiling = effort_for(has_integrals=False), RealBall(1)
    if not model.ruin_is_certain:
        decay = Exponent(model).decay
        ceiling = (-decay * u).exp() * decay**order
    frequency = partial(_frequency, model, float(RealBall(u)))
    inversion = Inversion(partial(_transform, model, u, order), RealBall(0), frequency, most)
    return inversion, Settling(most, first_guess=8), ceiling


def by_roots(model: Surplus, u: Value, t: Value, orders: tuple[int, int], bits: int) -> RealBall:
    """The derivative of those orders in the capital and the horizon."""
    inversion, settling, ceiling = _inversion(model, u, orders[0])
    return settling(partial(inversion.attempt, t, power=orders[1], ceiling=ceiling), bits)
