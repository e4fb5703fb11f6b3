"""Exact polynomial kernels: flint does what takes SymPy minutes with many symbols."""

import math
from collections.abc import Sequence

import flint
import sympy
from sympy.polys.rings import PolyElement, PolyRing

from symrisk.precision.balls import Value, rational


def _to_flint(polynomial: PolyElement) -> flint.fmpq_mpoly:
    context = flint.fmpq_mpoly_ctx.get(("x", polynomial.ring.ngens), "lex")
    return context.from_dict({powers: rational(c) for powers, c in polynomial.items()})


def _from_flint(polynomial: flint.fmpq_mpoly, ring: PolyRing) -> PolyElement:
    terms = polynomial.to_dict().items()
    return ring.from_dict({tuple(map(int, k)): ring.domain(int(c.p), int(c.q)) for k, c in terms})


def multiply(first: PolyElement, second: PolyElement) -> PolyElement:
    if min(len(first), len(second)) < 8:
        return first * second
    return _from_flint(_to_flint(first) * _to_flint(second), first.ring)


def cancel(numerator: PolyElement, denominator: PolyElement) -> tuple[PolyElement, PolyElement]:
    """The same quotient in lowest terms, with a denominator whose leading coefficient is 1."""
    ring = numerator.ring
    if not numerator:
        return numerator, ring.one
    if not (numerator.is_ground or denominator.is_ground):
        top, bottom = _to_flint(numerator), _to_flint(denominator)
        common = top.gcd(bottom)
        if not common.is_constant():
            numerator, denominator = (_from_flint(part / common, ring) for part in (top, bottom))
    lead = denominator.LC
    if lead == 1:
        return numerator, denominator
    return numerator.quo_ground(lead), denominator.quo_ground(lead)


def factor(polynomial: PolyElement) -> tuple[Value, list[tuple[PolyElement, int]]]:
    """A rational constant, and the irreducible integer factors with their multiplicities."""
    constant, factors = _to_flint(polynomial).factor()
    parts = [(_from_flint(part, polynomial.ring), int(power)) for part, power in factors]
    return polynomial.ring.domain(int(constant.p), int(constant.q)), parts


def odd_part(terms: dict[int, sympy.Rational]) -> dict[int, flint.fmpq]:
    """A polynomial, as power -> coefficient, without its square factors: it has the same sign."""
    dense = flint.fmpq_poly([rational(terms.get(power, 0)) for power in range(max(terms) + 1)])
    constant, factors = dense.factor_squarefree()
    odd = (part for part, multiplicity in factors if multiplicity % 2)
    result = math.prod(odd, start=flint.fmpq_poly([constant]))
    return {power: c for power, c in enumerate(result.coeffs()) if c}


def image_polynomial(*polynomials: Sequence[sympy.Rational]) -> list[flint.fmpq]:
    """Of P, N and D: the square-free polynomial whose roots are N(r)/D(r) at the roots r of P.

    It is a resultant. All polynomials are lists of rationals, constant term first.
    """
    context = flint.fmpq_mpoly_ctx.get(("x", 2), "lex")
    modulus, top, bottom = (
        context.from_dict({(power, 0): rational(c) for power, c in enumerate(part) if c})
        for part in polynomials
    )
    terms = modulus.resultant(bottom * context.gen(1) - top, 0).to_dict()
    degree = int(max(power for _, power in terms))
    image = flint.fmpq_poly([terms.get((0, power), 0) for power in range(degree + 1)])
    return list((image // image.gcd(image.derivative())).coeffs())
