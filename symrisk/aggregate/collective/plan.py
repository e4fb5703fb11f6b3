"""The collective model on a lattice."""

from collections.abc import Callable, Sequence

import sympy

from symrisk.aggregate.lattice.claims import LatticeClaims
from symrisk.aggregate.lattice.density import LOG_UNDERFLOW
from symrisk.aggregate.lattice.fourier import Circle, Transform
from symrisk.aggregate.lattice.plan import Plan
from symrisk.algebra.arithmetic import DOUBLES, Arithmetic, Vector
from symrisk.algebra.symbols import fresh_symbol
from symrisk.laws.compound_counts import BuiltCount
from symrisk.laws.compounding import compound, panjer_class
from symrisk.laws.counting import CountLaw
from symrisk.laws.counts import Binomial, PanjerLaw, ZeroModified
from symrisk.results.derivation import Step
from symrisk.results.exact_arithmetic import Scalar
from symrisk.results.nodes import explicit
from symrisk.results.printing import Line, equation

MASS, CLAIM_MASS = sympy.symbols("g f", cls=sympy.Function)
_WORK_A_POINT, _WORK_AN_ATOM = 3_000.0, 12  # overheads, in multiplications


class CollectivePlan(Plan):
    can_tilt = True

    def __init__(self, counts: CountLaw, claims: LatticeClaims, by_recursion: bool) -> None:
        self._counts, self._claims, self._by_recursion = counts, claims, by_recursion

    @property
    def claims(self) -> Sequence[LatticeClaims]:
        return [self._claims]

    def expected_counts(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        return [arithmetic.number(self._counts.mean)]

    def count_excess(self, arithmetic: Arithmetic) -> Sequence[Scalar]:
        return [arithmetic.number(self._counts.variance - self._counts.mean)]

    @property
    def largest(self) -> int | None:
        count, claim = self._counts.largest, self._claims.largest
        if count == 0 or claim == 0:
            return 0
        return None if count is None or claim is None else count * claim

    def series(self, arithmetic: Arithmetic, length: int, cap: int) -> Vector:
        claims = self._claims.window(arithmetic, cap).from_zero(arithmetic)
        at_zero = self._claims.mass_at_zero
        return compound(arithmetic, self._counts, claims, at_zero, length, self._by_recursion)

    def cgf(self, cap: int) -> Callable[[float], float]:
        claim = self._claims.cgf(cap)
        return lambda t: self._counts.cgf(claim(t))

    def transform(self, circle: Circle, cap: int) -> Transform:
        return circle.compound(self._counts, circle.claims(self._claims.window(DOUBLES, cap)))

    def tilted(self, circle: Circle, cap: int, tilt: float) -> tuple[Transform, float]:
        return circle.tilted(self._counts, self._claims.window(DOUBLES, cap), tilt)

    def work(self, length: int) -> float:
        claims = self._claims
        sparse = length if claims.density else _WORK_AN_ATOM * len(claims.atoms)
        taps = min(length, claims.reach(LOG_UNDERFLOW), sparse)
        base = self._counts.law if isinstance(self._counts, ZeroModified) else self._counts
        if isinstance(base, Binomial | BuiltCount):
            return length * length / 4
        if panjer_class(base) is None:
            return length * taps * float(base.largest or 1)
        return length * (taps + _WORK_A_POINT)

    def steps(self) -> list[Step]:
        taken = self._counts.parameters
        z, x, j = (fresh_symbol(name, taken) for name in "zxj")
        claim_pgf = sympy.Function("F")(z)
        generating = Step(
            "Generating function",
            "The PGF of the total is that of the count, taken at the PGF `F` of a claim. The "
            "probabilities `g(x)` are its Taylor coefficients, and `f(j)` are those of `F`.",
            ((equation(sympy.Function("G")(z), self._counts.pgf_formula(claim_pgf)),),),
        )
        family = panjer_class(self._counts)
        if family is None or not self._by_recursion or getattr(family, "p", None) == 1:
            return [generating]
        a, b = family.panjer_constants
        at_zero = explicit(self._claims.mass_at_zero)
        total = sympy.Sum((a + b * j / x) * CLAIM_MASS(j) * MASS(x - j), (j, 1, x))
        plain = isinstance(self._counts, PanjerLaw)
        if not plain:
            first, second = (self._counts.pmf(sympy.Integer(k)) for k in (0, 1))
            total += (second - (a + b) * first) * CLAIM_MASS(x)
        lines: list[Line] = [
            ("`a` is", a, "and `b` is", b),
            (equation(MASS(0), self._start(at_zero)),),
            (equation(MASS(x), total / (1 - a * at_zero)),),
        ]
        start = 1 if plain else 2
        explanation = (
            f"The probabilities of the count have the ratio `a + b/k` from `k = {start}` "
            "on, which gives a recursion for the total."
        )
        if isinstance(family, Binomial):
            explanation += " Where its signs make it unstable, the PGF is multiplied out instead."
        return [generating, Step("Panjer's recursion", explanation, tuple(lines))]

    def _start(self, at_zero: sympy.Expr) -> sympy.Expr:
        if isinstance(self._counts, PanjerLaw) and self._counts.panjer_constants[0] != 0:
            # Evaluated, a large power would have thousands of digits.
            exponent, logarithm = self._counts.log_pgf(at_zero).as_coeff_Mul()
            if isinstance(logarithm, sympy.log) and abs(exponent) > 20:
                return sympy.Pow(logarithm.args[0], exponent, evaluate=False)
        return self._counts.pgf_formula(at_zero)
