"""Matrix exponentials from the residues of the resolvent."""

from collections.abc import Iterable

import sympy
from sympy.polys.matrices import DomainMatrix
from sympy.polys.rings import PolyRing

from symrisk import limits
from symrisk.algebra import closed_form
from symrisk.algebra.calls import explained_function
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction, S
from symrisk.precision.balls import Value
from symrisk.precision.exact import Number, exact, exact_matrix
from symrisk.precision.progress import Progress

Rows = list[list[RationalFunction]]


def rational_rows(rows: Iterable[Iterable[sympy.Expr]]) -> Rows:
    return [list(map(RationalFunction.of, row)) for row in rows]


class _Cleared:
    """A matrix as ``matrix / denominator``, over the rationals or a ring of polynomials."""

    def __init__(self, rows: Rows) -> None:
        entries = [entry for row in rows for entry in row]
        self.denominator = RationalFunction.of(1)
        for entry in entries:
            if entry.constants:
                self.denominator *= (entry * self.denominator).denominator
        constants = {constant for entry in entries for constant in entry.constants}
        self._ring = PolyRing((S, *sorted(constants, key=sympy.default_sort_key)), sympy.QQ)
        self._domain = self._ring.to_domain() if constants else sympy.QQ
        table = [[self._inward(entry) for entry in row] for row in rows]
        self.matrix = DomainMatrix(table, (len(rows), len(rows[0])), self._domain)

    def _inward(self, entry: RationalFunction) -> Value:
        if self._domain == sympy.QQ:
            return entry.top.LC
        return (entry * self.denominator).top.set_ring(self._ring)

    def outward(self, element: Value, power: int) -> RationalFunction:
        """An element that is homogeneous of this degree in the cleared entries."""
        return RationalFunction(self._ring(element)) / self.denominator**power


def characteristic_polynomial(rows: Rows) -> RationalFunction:
    """``det(S*I - rows)``."""
    cleared = _Cleared(rows)
    terms = [cleared.outward(c, power) for power, c in enumerate(cleared.matrix.charpoly())]
    return RationalFunction.polynomial(terms[::-1])


def plus_outer_product(
    rows: Rows, column: list[RationalFunction], row: list[RationalFunction]
) -> Rows:
    return [
        [a + left * right if left and right else a for a, right in zip(line, row, strict=True)]
        for line, left in zip(rows, column, strict=True)
    ]


def resolvent_form(
    row: list[RationalFunction], rows: Rows, column: list[RationalFunction]
) -> RationalFunction:
    """``row * (S*I - rows)**-1 * column``, by the matrix determinant lemma."""
    plain = characteristic_polynomial(rows)
    return (plain - characteristic_polynomial(plus_outer_product(rows, column, row))) / plain


def solve_left(row: list[RationalFunction], rows: Rows) -> list[RationalFunction]:
    """The row vector x with ``x * rows = row``."""
    cleared = _Cleared([*rows, row])
    size = len(rows)
    matrix, target = cleared.matrix[:size, :].transpose(), cleared.matrix[size:, :].transpose()
    solution, divisor = matrix.solve_den(target)
    return [cleared.outward(x, 0) / cleared.outward(divisor, 0) for x in solution.to_list_flat()]


@explained_function
def matrix_exponential(matrix: object, t: Number = 1) -> sympy.ImmutableMatrix:
    """The exact matrix ``exp(t * matrix)``, in real form.

    Entry (i, j) is the inverse Laplace transform of that entry of ``(s*I - matrix)**-1``, so
    repeated and complex eigenvalues need no Jordan form. With symbols in the matrix, the result
    holds wherever they do not make further eigenvalues coincide.

    Args:
        matrix: A square matrix, or a list of its rows.
        t: A number or a symbol.

    Returns:
        An immutable SymPy matrix.

    >>> a, b, t = sympy.symbols("a b t")
    >>> sr.matrix_exponential([[-a, a], [0, -b]], t)[0, 1]
    a*exp(-b*t)/(a - b) - a*exp(-a*t)/(a - b)
    >>> sr.matrix_exponential([[-1, 2], [-2, -1]], t)[0, :]
    Matrix([[exp(-t)*cos(2*t), exp(-t)*sin(2*t)]])
    """
    rows = rational_rows(exact_matrix(matrix, "matrix", limits.MATRIX_SIZE))
    time = exact(t, "t")
    size = len(rows)
    if time == 0:
        return sympy.ImmutableMatrix(sympy.eye(size))
    cleared = _Cleared(rows)
    determinant = characteristic_polynomial(rows)
    # Faddeev and LeVerrier: the coefficients of the adjugate, highest power first.
    identity = DomainMatrix.eye(size, cleared.matrix.domain).to_dense()
    layers = [identity]
    for coefficient in cleared.matrix.charpoly()[1:-1]:
        layers.append(cleared.matrix * layers[-1] + identity.scalarmul(coefficient))
    flat = [layer.to_list_flat() for layer in layers]
    entries = []
    with Progress("inverting the resolvent", size * size) as progress:
        for position in range(size * size):
            terms = [cleared.outward(layer[position], power) for power, layer in enumerate(flat)]
            transform = RationalFunction.polynomial(terms[::-1]) / determinant
            entries.append(closed_form.explicit(ExpPolynomial(transform), time))
            progress.update(position)
    return sympy.ImmutableMatrix(size, size, entries)
