"""The tail of a difference of two Poisson counts: a series of Bessel functions, proved."""

import math

import sympy
from sympy.printing.printer import Printer

from symrisk.algebra.special import Written
from symrisk.algebra.symbols import fresh_symbol
from symrisk.precision import balls
from symrisk.precision.balls import ComplexBall, RealBall, Value, Values
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.sympy_internals import imported_name


class SkellamTail(Written):
    """``SkellamTail(k, a, b)`` is P(A - B >= k), for Poisson counts with the means a and b."""

    nargs = 3

    @classmethod
    def eval(cls, k: sympy.Expr, a: sympy.Expr, b: sympy.Expr) -> sympy.Expr | None:
        if a == 0 and k > 0:
            return sympy.S.Zero
        if b == 0:
            return 1 - sympy.exp(-a) * sympy.Add(*(a**n / math.factorial(n) for n in range(k)))
        return None

    def fdiff(self, argindex: int = 1) -> sympy.Expr:
        k, a, b = self.args
        return SkellamTail(k + (1 if argindex == 3 else -1), a, b) - self

    def _ball(self, values: Values) -> Value:
        k, (a, b) = int(self.args[0]), (balls.evaluate(part, values) for part in self.args[1:])
        if a == 0 and k > 0:
            return balls.rational(0)
        if b == 0 and k <= 0:
            return balls.rational(1)
        size = RealBall(a + b + 2).abs_upper()
        if not size.is_finite():
            return balls.unknown()
        with working_precision(2 * working_bits() + 2 * int(float(size.log()))):
            a, b = RealBall(a), RealBall(b)
            return 1 - _upper_tail(1 - k, b, a) if a - b > k - 0.5 else _upper_tail(k, a, b)

    def _mpmathcode(self, printer: Printer) -> str:
        """A mean of P(A >= k + j) over B = j. That falls with j, so a bound on B's tail serves."""
        names = ("fsum", "exp", "factorial", "gammainc", "sqrt", "mp")
        fsum, exp, factorial, gamma, sqrt, mp = (
            imported_name(printer, f"mpmath.{n}") for n in names
        )
        tail = f"({gamma}(k + j, 0, a, regularized=True) if k + j > 0 else 1)"
        count = f"int(b + 2*{sqrt}(b*{mp}.prec) + {mp}.prec)"
        total = f"{exp}(-b)*{fsum}(b**j/{factorial}(j)*{tail} for j in range({count}))"
        return f"(lambda k, a, b: {total})({', '.join(map(printer.doprint, self.args))})"

    def written(self) -> sympy.Expr:
        k, a, b = self.args
        n = fresh_symbol("n", self.free_symbols)
        term = sympy.Pow(a / b, n / 2, evaluate=False) * sympy.besseli(n, 2 * sympy.sqrt(a * b))
        return sympy.exp(-a - b) * sympy.Sum(term, (n, k, sympy.oo))


def _upper_tail(k: int, a: RealBall, b: RealBall) -> RealBall:
    """Cauchy's integral on a circle near the saddle point, to half of the working precision.

    With M nodes on the radius r, the trapezoidal rule gives the sum of tail(k + m*M)*r**(m*M) over
    all m. Chernoff's bound covers the terms with m != 0. The integrand's modulus falls along the
    half circle, so a node bounds all that follow it.
    """

    def exponent(t: Value) -> Value:
        return a * t.expm1() + b * (-t).expm1() - k * t

    loss = working_bits() * math.log(2) / 2
    up = a.abs_upper() if a.abs_upper() > 0 else 1 / (1 + b.abs_upper())
    root = ((k + 0.5) ** 2 + 4 * up * b.abs_upper()).sqrt()
    saddle = ((k + 0.5 + root) / (2 * up)).log().mid()
    width = (RealBall(loss) / root).sqrt().min(1).mid()
    t = saddle.max(width).mid() if saddle.is_finite() else width
    peak, sides = exponent(t), [exponent(t + width), exponent(t - width)]
    if not (peak.is_finite() and peak.rad() < 1):
        return balls.unknown()
    nodes = 2 * int(((loss + sides[0].max(sides[1]) - peak) / width).upper().ceil().unique_fmpz())
    alias = 2 * sum(((side - width * nodes).exp() for side in sides), RealBall(0))
    total, small = RealBall(0), (peak - loss).exp().lower()
    for j in range(nodes // 2 + 1):
        s = ComplexBall(t, 2 * j * RealBall.pi() / nodes)
        term = exponent(s).exp() / -(-s).expm1()
        if abs(term) < small:
            total += RealBall(0, (nodes * abs(term)).abs_upper())
            break
        total += term.real * (1 if j in (0, nodes // 2) else 2)
    return total / nodes + RealBall(0, alias.abs_upper())
