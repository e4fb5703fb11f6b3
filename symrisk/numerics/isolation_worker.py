"""Isolate the roots of a polynomial; as a script, from standard input to output.

flint holds the interpreter until it returns. Long isolations therefore run in a child process,
where Ctrl-C can stop them. This file imports flint alone so that the child starts quickly.
"""

import json
import sys
from collections.abc import Sequence

import flint

Packed = list[str]
Request = Sequence[str | Packed]

# Start-up code may print too, so the worker marks its own lines.
STARTED, ANSWER = "symrisk worker started", "symrisk worker answers "


def pack(ball: flint.acb) -> Packed:
    """Mantissa and exponent of the centre and radius of both parts, in hexadecimal."""
    points = (point for part in (ball.real, ball.imag) for point in (part.mid(), part.rad()))
    return [hex(int(number)) for point in points for number in point.man_exp()]


def unpack(packed: Packed) -> flint.acb:
    numbers = [int(number, 16) for number in packed]
    pairs = zip(numbers[::2], numbers[1::2], strict=True)
    real, real_radius, imag, imag_radius = map(flint.arb, pairs)
    return flint.acb(flint.arb(real, real_radius), flint.arb(imag, imag_radius))


def ball_polynomial(coefficients: Request) -> flint.acb_poly:
    return flint.acb_poly([int(c, 16) if isinstance(c, str) else unpack(c) for c in coefficients])


def isolate(coefficients: Request) -> list[Packed]:
    """Of hexadecimal integers or packed balls; empty where the balls are too wide.

    The caller has set the working precision.
    """
    if isinstance(coefficients[0], str):
        polynomial = flint.fmpz_poly([int(str(c), 16) for c in coefficients])
        return [pack(root) for root, _ in polynomial.complex_roots()]
    bits = flint.ctx.prec
    polynomial = ball_polynomial(coefficients)
    smallest = abs(polynomial[0]) / sum(abs(c) for c in polynomial.coeffs())
    try:
        found = polynomial.roots(tol=smallest.lower() / 2 ** (bits // 4), maxprec=2 * bits)
    except ValueError:
        return []
    return list(map(pack, found))


if __name__ == "__main__":
    flint.ctx.prec, request = json.load(sys.stdin)
    print(STARTED, flush=True)
    print(ANSWER + json.dumps(isolate(request)), flush=True)
