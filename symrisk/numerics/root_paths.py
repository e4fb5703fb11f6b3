"""The roots of a polynomial that changes in small, even steps; approximate."""

from collections.abc import Sequence

from flint import acb, acb_poly, arb

from symrisk.numerics.roots import roots_with_slopes
from symrisk.precision.balls import ComplexBall, Value
from symrisk.precision.context import working_bits, working_precision

_MOST_STEPS = 8  # beyond those that doubling the digits takes


def _by_newton(polynomial: acb_poly, z: ComplexBall, bits: int) -> tuple[acb, acb] | None:
    slope, small = polynomial.derivative(), arb((1, -bits - 8))
    for _ in range(_MOST_STEPS + bits.bit_length()):
        steepness = slope(z).mid()
        step = polynomial(z).mid() / steepness
        if abs(step) < abs(z) * small:
            return z, steepness
        z = (z - step).mid()
    return None


def followed_roots(
    coefficients: Sequence[Value], earlier: Sequence[Sequence[ComplexBall]]
) -> list[tuple[ComplexBall, ComplexBall]]:
    """Each with the slope there, in the order of the ``earlier`` polynomials' roots.

    Newton's method from the line through the last two is far cheaper than Aberth's. If two starts
    end at one root, the sum of all is wrong.
    """
    bits = working_bits()
    with working_precision(bits + 16 + 4 * len(coefficients)):
        polynomial, found = acb_poly([acb(c).mid() for c in coefficients]), []
        for a, b in zip(*earlier, strict=True) if len(earlier) == 2 else ():
            if (root := _by_newton(polynomial, (2 * b - a).mid(), bits)) is None:
                break
            found.append(root)
        degree = polynomial.degree()
        if len(found) == degree:
            total = sum(z for z, _ in found) + polynomial[degree - 1] / polynomial[degree]
            if abs(total) < sum(abs(z) for z, _ in found) * arb((1, -bits)):
                return found
    return roots_with_slopes(coefficients, earlier[-1] if earlier else [])
