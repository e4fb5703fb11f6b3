"""Penalties in the surplus before ruin and the deficit, and the laws of those two."""

from functools import cached_property
from itertools import pairwise

import sympy

from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import ParameterError, shown
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.nodes import Refusal, substitute
from symrisk.results.pieces import compared
from symrisk.results.printing import equation
from symrisk.results.tidying import collapsed
from symrisk.surplus import steps
from symrisk.surplus.balance import Balance
from symrisk.surplus.cells import BEFORE, Cell, JointPenalty
from symrisk.surplus.check import sample_of
from symrisk.surplus.integrals import IntegralOf, mean_penalty
from symrisk.surplus.penalty import DEFICIT
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.scale import ScaleFunction

_ZERO, _ONE = sympy.S.Zero, sympy.S.One


class _Charge(SurplusQuantity):
    """E[exp(-discount*T) * penalty], where the penalty is given cell by cell."""

    discount: sympy.Expr
    oscillation: sympy.Expr = _ZERO

    def __init__(self, *, model: Surplus, **fields: object) -> None:
        model.require_without("interest")
        model.require_premium()
        self._set(model=model, **fields)
        if not self.parameters:
            self.formula()  # refuses a penalty without a finite mean

    @cached_property
    def _scale(self) -> ScaleFunction:
        return self.model.scale(self.discount)

    @property
    def _cells(self) -> list[Cell]:
        raise NotImplementedError

    @property
    def _outside(self) -> list[Case]:
        """The cases for negative arguments."""
        return [
            Case(Refusal(f"{v} must not be negative here", v), v, _ZERO) for v in self.variables
        ]

    def _written_penalty(self, x: sympy.Symbol, y: sympy.Symbol) -> sympy.Expr:
        raise NotImplementedError

    @property
    def _breaks(self) -> list[sympy.Expr]:
        ends = (end for cell in self._cells for end in (cell.start, cell.end))
        return [end for end in dict.fromkeys(ends) if end not in (0, sympy.oo)]

    def formula(self) -> Formula:
        return self._formula

    @cached_property
    def _formula(self) -> Formula:
        u, scale, cells = self.variables[0], self._scale, self._cells
        creeping = self.oscillation * scale.creeping(u) if self.model.volatility != 0 else _ZERO

        def up_to(end: sympy.Expr) -> sympy.Expr:
            reaches = (
                c.start
                if compared(end, c.start) in (-1, 0)
                else u
                if compared(end, c.end) in (-1, 0)
                else c.end
                for c in cells
            )
            parts = (scale.charged(c, u, reach) for c, reach in zip(cells, reaches, strict=True))
            total = collapsed(sympy.Add(creeping, *parts), self.variables)
            return (
                scale.shortened(total, u) if self._breaks and not total.has(IntegralOf) else total
            )

        cases = self._outside
        if self.discount == 0 and not self.model.ruin_is_certain:
            cases.append(self.model.unprofitable(sympy.nan))
        cases += [Case(up_to(end), u, end, strict=False) for end in self._breaks]
        return Formula.of(up_to(sympy.oo), *cases, in_pieces=bool(self._breaks))

    def steps(self) -> list[Step]:
        scale, taken, u = self._scale, (*self.parameters, *self.variables[1:]), self.variables[0]
        z, t, rho = (fresh_symbol(name, taken) for name in ("z", "t", "rho"))
        is_discounted = self.discount != 0 or self.model.ruin_is_certain
        rho = rho if is_discounted else sympy.S.Zero
        w, omega, big_w = sympy.symbols("w omega W", cls=sympy.Function)
        charge = sympy.Integral(w(z, t) * steps.density(self.model.claims)(z + t), (t, 0, sympy.oo))
        rate = sympy.exp(-rho * z) * big_w(u) - big_w(u - z)
        total = self.model.intensity * sympy.Integral(rate * omega(z), (z, 0, sympy.oo))
        why = (
            r"The penalty `w` is of the surplus before ruin and the deficit. Its mean `\omega` at "
            "each surplus is weighed by the time that is spent there"
        )
        why += r", with the largest root `\rho` for the discount." if is_discounted else "."
        if self.model.volatility != 0:
            creeping = sympy.Function("W'")(u) - rho * big_w(u)
            total += self.oscillation * self.model.volatility**2 / 2 * creeping
            why += " Ruin by oscillation has a term of its own."
        lines = (
            (equation(w(z, t), self._written_penalty(z, t)),),
            (equation(omega(z), charge),),
            (equation(self.label, total),),
        )
        origin = "Conditioning on the first claim gives the equation of the scale function `W`."
        return [
            *scale.steps(big_w(u), taken, origin),
            *scale.last_steps(taken),
            Step("Penalty", why, lines),
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        """The equation in each piece, the joins, the start, and that it stays below W."""
        sample, values = sample_of(self, self.model, self.discount)
        (u, *others), model = self.variables, sample.model
        length = Balance.length(model)
        point = dict.fromkeys(others, length / 7)
        ours = Balance(model, sample.discount, formula.subs(values | point), u)
        cells = [Cell(*(substitute(part, point) for part in cell)) for cell in sample._cells]
        breaks = sorted(substitute(end, point) for end in sample._breaks)
        edges = [_ZERO, *breaks, max(breaks, default=0) + 2 * length]
        inside = [(a * 504 + b * 505) / 1009 for a, b in pairwise(edges)]

        def source(z: sympy.Expr) -> sympy.Expr:
            own = (
                Cell(*(p.xreplace({BEFORE: z}) for p in c)) for c in cells if c.start < z < c.end
            )
            means = (mean_penalty(model, c.value, DEFICIT, z, c.low, c.high) for c in own)
            return model.intensity * sympy.Add(*means)

        return (
            all(ours.holds(z, source(z), breaks) for z in (*inside, inside[0] / 3))
            and all(map(ours.is_joined, breaks, inside, inside[1:]))
            and (model.volatility == 0 or ours.vanishes(ours.at(_ZERO), -sample.oscillation))
            and (
                (sample.discount == 0 and model.loading == 0)
                or ours.is_slower_than(sample._scale(u), inside[-1])
            )
        )


class JointGerberShiu(_Charge):
    _fields = ("model", "discount", "penalty", "oscillation")
    name = "Gerber-Shiu function"
    penalty: JointPenalty

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("m")(self._symbol("u"))

    @cached_property
    def _cells(self) -> list[Cell]:
        cells, claims = self.penalty.cells, self.model.claims
        jumps: dict[tuple[sympy.Expr, sympy.Expr], sympy.Expr] = {}
        for cell in cells:
            for bound, sign in ((cell.low, 1), (cell.high, -1)):
                place = bound + BEFORE, cell.start
                jumps[place] = jumps.get(place, 0) + sign * cell.value.xreplace({DEFICIT: bound})
        atoms = claims.parts().atoms
        for (size, _), jump in jumps.items():
            if size in atoms and sympy.expand(jump) != 0:
                raise ParameterError(
                    f"the penalty jumps just at the claim size {shown(size)}, which has a "
                    "probability of its own; move that bound a little to either side"
                )
        return cells

    @property
    def _outside(self) -> list[Case]:
        (u,), penalty = self.variables, self.penalty
        return (
            super()._outside
            if penalty.expr.has(BEFORE)
            else [Case(penalty.at(_ZERO, -u), u, _ZERO)]
        )

    def _written_penalty(self, x: sympy.Symbol, y: sympy.Symbol) -> sympy.Expr:
        return self.penalty.at(x, y)


class DeficitTail(_Charge):
    _fields = ("model", "discount")
    name = "tail of the deficit"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("Gbar")(self._symbol("u"), self._symbol("y"))

    @property
    def _cells(self) -> list[Cell]:
        return [Cell(_ONE, low=self.variables[1])]

    @property
    def _outside(self) -> list[Case]:
        u, y = self.variables
        return [super()._outside[1], Case(sympy.Piecewise((1, u + y < 0), (0, True)), u, _ZERO)]

    def _written_penalty(self, x: sympy.Symbol, y: sympy.Symbol) -> sympy.Expr:
        return sympy.Piecewise((1, y > self.variables[1]), (0, True))


class SurplusTail(_Charge):
    _fields = ("model", "discount")
    name = "tail of the surplus before ruin"

    @property
    def label(self) -> sympy.Expr:
        return sympy.Function("Hbar")(self._symbol("u"), self._symbol("x"))

    @property
    def _cells(self) -> list[Cell]:
        return [Cell(_ONE, start=self.variables[1])]

    def _written_penalty(self, x: sympy.Symbol, y: sympy.Symbol) -> sympy.Expr:
        return sympy.Piecewise((1, x > self.variables[1]), (0, True))
