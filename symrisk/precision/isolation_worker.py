"""Isolate the roots of an integer polynomial; as a script, from standard input to output.

flint holds the interpreter until it returns. Long isolations therefore run in a child process,
where Ctrl-C can stop them. This file imports flint alone so that the child starts quickly.
"""

import json
import sys

import flint


def isolate(coefficients: list[str]) -> list[list[str]]:
    """For each root, mantissa and exponent of the centre and radius of both its parts.

    All integers are in hexadecimal. The caller has set the working precision.
    """
    polynomial = flint.fmpz_poly([int(c, 16) for c in coefficients])
    return [
        [
            hex(int(number))
            for part in (root.real, root.imag)
            for point in (part.mid(), part.rad())
            for number in point.man_exp()
        ]
        for root, _ in polynomial.complex_roots()
    ]


if __name__ == "__main__":
    flint.ctx.prec, request = json.load(sys.stdin)
    json.dump(isolate(request), sys.stdout)
