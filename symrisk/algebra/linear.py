"""Linear systems: exactly over rational functions, and in balls as a number in a formula."""

from functools import lru_cache

import sympy
from sympy.printing.printer import Printer

from symrisk.algebra.constants import BallEvaluated
from symrisk.algebra.rational import RationalFunction
from symrisk.precision import balls
from symrisk.precision.balls import BallMatrix, RealBall, Value, Values
from symrisk.precision.context import Outcome, outcome, working_bits
from symrisk.precision.sympy_internals import imported_name

Rows = list[list[RationalFunction]]


def solved(rows: Rows, size: int) -> Rows | None:
    """By Gauss and Jordan. Each row has ``size`` coefficients and then the right sides, which
    become the solutions. None if the coefficients are singular."""
    rows = list(rows)
    for k in range(size):
        usable = [
            i
            for i in range(k, size)
            if not rows[i][k].numerator.is_constant or not rows[i][k].vanishes
        ]
        if not usable:
            return None
        best = min(usable, key=lambda i: len(rows[i][k].top))
        rows[k], rows[best] = rows[best], rows[k]
        pivot = rows[k] = [entry / rows[k][k] for entry in rows[k]]
        for i, row in enumerate(rows):
            if i != k and row[k]:
                rows[i] = [a - row[k] * b if b else a for a, b in zip(row, pivot, strict=True)]
    return [row[size:] for row in rows]


def independent(rows: Rows, modulus: RationalFunction) -> Rows:
    """Rows of polynomials that say at a root of the irreducible modulus what all of them say."""
    kept: list[tuple[int, list[RationalFunction]]] = []
    for row in rows:
        row = [entry.remainder(modulus) for entry in row]
        for k, pivot in kept:
            pairs = zip(row, pivot, strict=True)
            row = [(a * pivot[k] - b * row[k]).remainder(modulus) for a, b in pairs]
        if any(row):
            kept.append((max(k for k, entry in enumerate(row) if entry), row))
    return [row for _, row in kept]


def least_rank(rows: list[list[RealBall]]) -> int:
    """The number of pivots that the balls show not to be 0."""
    size, pivot, k = max(
        ((entry.abs_lower(), i, k) for i, row in enumerate(rows) for k, entry in enumerate(row)),
        default=(0, 0, 0),
    )
    if not size > 0:
        return 0
    first = rows[pivot]
    rest = (row for i, row in enumerate(rows) if i != pivot)
    return 1 + least_rank(
        [
            [
                a - row[k] / first[k] * b
                for j, (a, b) in enumerate(zip(row, first, strict=True))
                if j != k
            ]
            for row in rest
        ]
    )


class Constant(BallEvaluated):
    """``Constant(j, rows)``: the j-th of the constants K with ``row[0] + row[1]*K_1 + ... = 0``."""

    is_real = True

    @property
    def is_number(self) -> bool:
        return not self.free_symbols

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        j, rows = self.args
        weights = [
            sympy.S.One,
            *(Constant(sympy.Integer(k), rows) for k in range(1, len(rows) + 1)),
        ]
        pushes = (
            sum(a.diff(symbol) * w for a, w in zip(row, weights, strict=True)) for row in rows
        )
        return Constant(
            j, sympy.Tuple(*((push, *row[1:]) for push, row in zip(pushes, rows, strict=True)))
        )

    def _ball(self, values: Values) -> Value:
        j, rows = self.args
        found = _solution(rows, values) if values else _kept_solution(rows, working_bits()).used()
        return found[int(j) - 1, 0]

    def _sympystr(self, printer: Printer) -> str:
        return str(printer.doprint(sympy.Symbol(f"K_{self.args[0]}")))

    _latex = _sympystr

    def _mpmathcode(self, printer: Printer) -> str:
        j, rows = self.args
        solve, matrix = (imported_name(printer, f"mpmath.{n}") for n in ("lu_solve", "matrix"))
        left = ", ".join(f"[{', '.join(map(printer.doprint, row[1:]))}]" for row in rows)
        right = ", ".join(printer.doprint(-row[0]) for row in rows)
        return f"{solve}({matrix}([{left}]), {matrix}([{right}]))[{j - 1}]"


def constants(rows: list[list[sympy.Expr]]) -> list[sympy.Expr]:
    """The K with ``row[0] + row[1]*K_1 + ... = 0``; up to two by Cramer's rule."""
    if len(rows) == 1:
        return [-rows[0][0] / rows[0][1]]
    if len(rows) == 2:
        (p, a, b), (q, c, d) = rows
        return [(b * q - d * p) / (a * d - b * c), (c * p - a * q) / (a * d - b * c)]
    table = sympy.Tuple(*map(tuple, rows))
    return [Constant(sympy.Integer(k + 1), table) for k in range(len(rows))]


def _solution(rows: sympy.Tuple, values: Values) -> BallMatrix:
    table = [[balls.evaluate(entry, values) for entry in row] for row in rows]
    right = BallMatrix([[-row[0]] for row in table])
    return BallMatrix([row[1:] for row in table]).solve(right, nonstop=True)


@lru_cache(maxsize=32)
def _kept_solution(rows: sympy.Tuple, bits: int) -> Outcome[BallMatrix]:
    return outcome(lambda: _solution(rows, {}))
