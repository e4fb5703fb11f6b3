"""Exact polynomial kernels: flint does what takes SymPy minutes with many symbols."""

from typing import Any

import flint
from sympy.polys.rings import PolyElement, PolyRing

from symrisk.precision.balls import rational


def _to_flint(polynomial: PolyElement) -> Any:
    context = flint.fmpq_mpoly_ctx.get(("x", polynomial.ring.ngens), "lex")
    return context.from_dict({powers: rational(c) for powers, c in polynomial.items()})


def _from_flint(polynomial: Any, ring: PolyRing) -> PolyElement:
    number = ring.domain
    return ring.from_dict(
        {
            tuple(map(int, powers)): number(int(c.p), int(c.q))
            for powers, c in polynomial.to_dict().items()
        }
    )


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


def factor(polynomial: PolyElement) -> tuple[Any, list[tuple[PolyElement, int]]]:
    """A rational constant, and the irreducible integer factors with their multiplicities."""
    constant, factors = _to_flint(polynomial).factor()
    ring = polynomial.ring
    return (
        ring.domain(int(constant.p), int(constant.q)),
        [(_from_flint(part, ring), int(power)) for part, power in factors],
    )


def odd_part(terms: dict[int, Any]) -> dict[int, Any]:
    """A polynomial, as power -> coefficient, without its square factors: it has the same sign."""
    dense = flint.fmpq_poly([rational(terms.get(power, 0)) for power in range(max(terms) + 1)])
    constant, factors = dense.factor_squarefree()
    result = flint.fmpq_poly([constant])
    for part, multiplicity in factors:
        if multiplicity % 2:
            result *= part
    return {power: c for power, c in enumerate(result.coeffs()) if c}


def image_polynomial(
    polynomial: list[Any], numerator: list[Any], denominator: list[Any]
) -> list[Any]:
    """The square-free polynomial with the roots numerator(r)/denominator(r), r over the roots.

    All polynomials are lists of rationals, constant term first.
    """
    context = flint.fmpq_mpoly_ctx.get(("x", 2), "lex")
    modulus, top, bottom = (
        context.from_dict({(power, 0): rational(c) for power, c in enumerate(part) if c})
        for part in (polynomial, numerator, denominator)
    )
    terms = modulus.resultant(bottom * context.gen(1) - top, 0).to_dict()
    degree = int(max(power for _, power in terms))
    image = flint.fmpq_poly([terms.get((0, power), 0) for power in range(degree + 1)])
    return list((image // image.gcd(image.derivative())).coeffs())
