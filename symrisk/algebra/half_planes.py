"""Which roots of a polynomial lie to the right of a line, and the factor that has just those."""

import sympy
from sympy.printing.printer import Printer

from symrisk.algebra.constants import AllRoots, OverRoots
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.modes import Mode
from symrisk.algebra.rational import RationalFunction, S
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, ComplexBall, Value, Values
from symrisk.precision.context import working_precision
from symrisk.precision.refine import rising_precisions
from symrisk.precision.sympy_internals import imported_name

_MOST_BITS = 4_000


def root_count(mode: Mode) -> int:
    return len(mode.amplitudes) * (1 + mode.oscillates)


def side_of(mode: Mode, modes: list[Mode], line: sympy.Rational = sympy.S.Zero) -> int | None:
    """1 to the right of the line, 0 on it, -1 to the left; None where the balls cannot tell.

    The roots of an even polynomial are mirrored in the imaginary axis. One whose mirror image
    meets no other root is its own, and so lies on the axis.
    """
    side, polynomial = balls.known_sign(mode.root.real - balls.rational(line)), mode.key[0]
    if side is None and line == 0 and not any(polynomial.coefficients()[1::2]):
        image = -ComplexBall(mode.root).conjugate()
        others = (other.root for other in modes if other.key[0] == polynomial and other is not mode)
        return None if any(map(image.overlaps, others)) else 0
    return side


def counts(polynomial: RationalFunction, line: sympy.Rational) -> tuple[int, int]:
    """How many roots lie to the right of the line, and how many on it."""
    function = ExpPolynomial(polynomial**-1)
    for bits in rising_precisions(32):
        with working_precision(bits):
            modes = function.modes().modes
            sides = [side_of(mode, modes, line) for mode in modes]
        if None not in sides:
            right, on = (
                sum(root_count(m) for m, s in zip(modes, sides, strict=True) if s == k)
                for k in (1, 0)
            )
            return right, on
        if bits > _MOST_BITS:
            break
    raise PrecisionError("cannot tell whether a term of the solution grows or decays")


def rightmost(function: ExpPolynomial, count: int) -> list[Mode] | None:
    """The modes of so many roots; None where the balls do not set them apart from the others."""
    rest = sorted(function.modes().modes, key=lambda mode: mode.root.real.mid())
    chosen: list[Mode] = []
    while sum(map(root_count, chosen)) < count:
        chosen.append(rest.pop())
    is_apart = all(one.root.real > other.root.real for one in chosen for other in rest)
    return chosen if is_apart and sum(map(root_count, chosen)) == count else None


class RightFactor(OverRoots):
    """``RightFactor(k, j, polynomial, r)``: the coefficient of r**j in the monic factor that has
    the k roots of the largest real parts."""

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        raise UnsupportedError(
            f"no derivative by {symbol} is built where several roots are ruled out"
        )

    def _ball(self, values: Values) -> Value:
        count, power, polynomial, root = self.args
        function = ExpPolynomial(RationalFunction.of(polynomial.xreplace({root: S})) ** -1)
        if (modes := rightmost(function, int(count))) is None:
            return balls.unknown()
        product = BallPolynomial([1])
        for _, r, amplitudes, oscillates in modes:
            factor = [abs(r) ** 2, -2 * r.real, 1] if oscillates else [-r, 1]
            product *= BallPolynomial(factor) ** len(amplitudes)
        return product[int(power)]

    def _mpmathcode(self, printer: Printer) -> str:
        count, power, polynomial, root = self.args
        fsum, fprod, re = (
            imported_name(printer, f"mpmath.{name}") for name in ("fsum", "fprod", "re")
        )
        chosen = f"{printer.doprint(AllRoots(polynomial, root))}[-{count}:]"
        subsets = f"{imported_name(printer, 'itertools.combinations')}({chosen}, {count - power})"
        return f"({(-1) ** (count - power)}*{re}({fsum}(map({fprod}, {subsets}))))"
