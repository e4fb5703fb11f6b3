"""Moments of the dividends, and the mean time of ruin, under a horizontal barrier."""

import sympy

from symrisk.dividends.levels import ZERO, LevelValue
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import substitute
from symrisk.results.printing import equation
from symrisk.surplus.penalty import NONE


class DividendMoment(LevelValue):
    """The k-th solves the dividends' equation at k times the discount."""

    _fields = ("barrier", "k")
    name = "moment of the dividends"
    k: int

    @property
    def letter(self) -> str:  # type: ignore[override]
        return f"V_{self.k}"

    def _below(self, k: int, x: sympy.Expr) -> sympy.Expr:
        if k == 0:
            return sympy.S.One
        b, scale = self.variables[1], self.barrier.model.scale(k * self.barrier.discount)
        return k * self._below(k - 1, b) * scale.reflected(NONE, 1, x, b)

    def formula(self) -> Formula:
        (x, b), k = self.variables, self.k
        lumps = [sympy.binomial(k, j) * (x - b) ** (k - j) for j in range(k + 1)]
        above = sum(lump * self._below(j, b) for j, lump in enumerate(lumps))
        names = (sympy.Function(f"V_{j}")(b, b) if j else 1 for j in range(k + 1))
        written = sum(lump * name for lump, name in zip(lumps, names, strict=True))
        return Formula.of(
            self._below(k, x),
            self._negative_level,
            Case(sympy.Integer(k == 0), x, ZERO),
            Case(above, b, x, written=written),
        )

    def steps(self) -> list[Step]:
        b, k = self.variables[1], self.k
        why = (
            f"The moment of order {k} meets that equation at {k} times the discount. One more unit "
            "at the barrier is paid at once, which ties its slope there to the moment before."
        )
        lower = sympy.Function(f"V_{k - 1}")(b, b) if k > 1 else 1
        scale = self.barrier.model.scale(k * self.barrier.discount)
        return [
            *self._scale_steps(scale),
            Step("Boundary condition", why, (self._slope(b, k * lower),)),
        ]

    def _is_met(self, formula: Formula, b: sympy.Expr) -> bool:
        if self.k == 0:
            return bool(formula.whole == 1)
        ours, lower = (
            self._balance(formula, self.k * self.barrier.discount),
            self.having(k=self.k - 1),
        )
        before = lower.formula().subs({self.variables[1]: b})
        slope = -self.k * substitute(before.body, {self.variables[0]: b})
        return (
            lower._is_met(before, b)
            and ours.holds(b / 2)
            and all(ours.vanishes(ours.at(b, 1, side), slope) for side in (b / 2, 2 * b))
            and ours.is_joined(b, b / 2, 2 * b)
        )


class MeanRuinTime(LevelValue):
    _fields = ("barrier",)
    name, letter = "mean ruin time", "T"

    def formula(self) -> Formula:
        (x, b), scale = self.variables, self.barrier.model.scale()
        w = scale.exactly
        body = scale.shortened(w(x, 0) * w(b, 0) / w(b, 1) - w(x, -1), x)
        return Formula.of(body, self._negative_level, Case(ZERO, x, ZERO), self._capped(body, ZERO))

    def steps(self) -> list[Step]:
        (x, b), scale = self.variables, self.barrier.model.scale()
        forced = equation(scale.generator(sympy.Function("T")(x), self._symbol("y")), -1)
        why = (
            "Time passes at the rate 1, which forces the equation; minus the integral of `W` "
            "solves "
            "that. Capital above the barrier buys no time, which fixes the multiple of `W`."
        )
        lines = ((forced,), self._slope(b, ZERO))
        return [*self._scale_steps(scale), Step("Boundary condition", why, lines)]

    def _is_met(self, formula: Formula, b: sympy.Expr) -> bool:
        ours = self._balance(formula, ZERO)
        return ours.holds(b / 2, sympy.S.One) and ours.vanishes(
            ours.at(b, 1, b / 2), ours.at(b) / b, -ours.at(2 * b) / b
        )
