"""The paragraph with which a document opens: the model, and what is asked of it."""

from collections.abc import Collection
from functools import singledispatchmethod

import sympy

from symrisk.aggregate.compound import Compound
from symrisk.aggregate.portfolio import Portfolio
from symrisk.aggregate.total import IndependentSum, Total
from symrisk.dividends.horizontal.barrier import HorizontalBarrier
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.dividends.injections import CapitalInjections
from symrisk.dividends.linear.barrier import LinearBarrier
from symrisk.dividends.threshold.problem import ThresholdProblem
from symrisk.equations.problem import Problem
from symrisk.export.law_statement import density_of, joined, law_words
from symrisk.laws.base import ClaimLaw
from symrisk.laws.law import Law
from symrisk.results.nodes import explicit
from symrisk.results.printing import Cases, Line, equation
from symrisk.results.printing.letters import letter_of, spare_letter
from symrisk.results.printing.lines import InOrder
from symrisk.ruin.discrete.model import DiscreteTime
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.renewal_arrivals.model import SparreAndersen
from symrisk.surplus.process import Insurer

_MOST_LISTED_ROWS = 6


class Statement:
    """``used`` has the letters of all that follows it, and ``symbols`` are the user's. It gives no
    letter a second meaning, and defines the density that the derivation speaks of."""

    def __init__(
        self,
        used: Collection[str],
        symbols: Collection[sympy.Symbol],
        variables: tuple[sympy.Symbol, ...],
    ) -> None:
        self._theirs = {letter_of(symbol.name) for symbol in symbols}
        self._used = {*used, *self._theirs}
        named = {variable.name[0]: variable for variable in reversed(variables)}
        self._capital = next((v for v in variables if v.name[0] in "ux"), None)
        self._level = named.get("b")

    def _letter(self, preferred: str) -> str:
        self._used.add(letter := spare_letter(preferred[0], self._used, preferred))
        return letter

    def _variable(self, preferred: str) -> sympy.Symbol:
        """A bound variable needs only to differ from the user's symbols."""
        return sympy.Symbol(spare_letter(preferred[0], self._theirs, preferred))

    def _law(self, law: ClaimLaw, subject: str, letter: str) -> Line:
        y = self._variable("yz")
        words: Line = (f"{subject} is", *law_words(law))
        name, found = sympy.Function(letter)(y), density_of(law, y)
        if found:
            words += (". Its density is", Cases.of([(equation(name, found[0]), found[1])]))
        elif letter in self._used and not law.atom_count:
            words += (". Its density is", name)
        if letter == "f" and "F" in self._used - self._theirs:
            words += (". Its distribution function is", sympy.Function("F")(y))
        return *words, "."

    def _surplus(self, model: Insurer, is_controlled: bool) -> Line:
        capital = self._capital or self._variable("xu" if is_controlled else "ux")
        t, v = self._variable("tv"), self._variable("vw")
        surplus, total = (sympy.Function(self._letter(letters)) for letters in ("UYZ", "SYZJ"))
        terms = [capital, explicit(model.premium) * t, -total(t)]
        notes: Line = ()
        if isinstance(model, CramerLundberg) and model.interest != 0:
            terms.append(model.interest * sympy.Integral(surplus(v), (v, 0, t)))
        if isinstance(model, CramerLundberg) and model.volatility != 0:
            motion = sympy.Function(self._letter("BZY"))(t)
            terms.append(model.volatility * motion)
            notes = motion, "is a standard Brownian motion."
        when = "Without dividends, the" if is_controlled else "The"
        opening = f"{when} surplus at the time", t, ", from the initial capital", capital, ", is"
        process = equation(surplus(t), InOrder(*terms)), ", where", total(t)
        if isinstance(model, CramerLundberg):
            arrivals: Line = (
                "They arrive as a Poisson process with the intensity",
                explicit(model.intensity),
                ".",
            )
        else:
            assert isinstance(model, SparreAndersen)
            arrivals = self._law(model.waits, "The wait for each, independent of all else,", "k")
        claims = "is the total of the claims so far, which are independent and alike.", *arrivals
        ruin = "Ruin is a surplus below 0."
        return *opening, *process, *claims, *self._law(model.claims, "A claim", "f"), *notes, ruin

    def _controlled(
        self, problem: BarrierProblem | LinearBarrier, *rule: str | sympy.Basic
    ) -> Line:
        discount = ("Payments are discounted at the rate", problem.discount, ".")
        return *self._surplus(problem.model, True), *rule, *discount * (problem.discount != 0)

    @property
    def _b(self) -> sympy.Symbol:
        return self._level or self._variable("b")

    @singledispatchmethod
    def of(self, subject: object) -> Line:
        assert isinstance(subject, Law)
        return "The risk is", *law_words(subject), "."

    @of.register(CramerLundberg)
    @of.register(SparreAndersen)
    def _(self, model: CramerLundberg | SparreAndersen) -> Line:
        return self._surplus(model, False)

    @of.register
    def _(self, problem: BarrierProblem) -> Line:
        return self._controlled(problem, "Dividends may be paid in any way, until ruin.")

    @of.register
    def _(self, problem: HorizontalBarrier) -> Line:
        rule = "is paid out at once as a dividend, until ruin."
        return self._controlled(problem, "Whatever exceeds the barrier", self._b, rule)

    @of.register
    def _(self, problem: CapitalInjections) -> Line:
        rule = "is paid out at once. Each deficit is injected at once, at a cost of", problem.cost
        return self._controlled(problem, "Whatever exceeds the barrier", self._b, *rule, "a unit.")

    @of.register
    def _(self, problem: ThresholdProblem) -> Line:
        rule = ", dividends flow at the rate", problem.rate, ", until ruin."
        return self._controlled(problem, "While the surplus is above the level", self._b, *rule)

    @of.register
    def _(self, problem: LinearBarrier) -> Line:
        barrier = InOrder(self._b, problem.slope * self._variable("tv"))
        rule = "is paid out at once as a dividend."
        return self._controlled(problem, "Whatever exceeds the rising barrier", barrier, rule)

    @of.register
    def _(self, model: DiscreteTime) -> Line:
        opening = (
            "Each period brings the premium",
            explicit(model.premium),
            "and claims, independent of those of other periods.",
        )
        ruin = "Ruin is a surplus below 0 at the end of a period."
        if isinstance(model.claims, Total):
            return *opening, *self.of(model.claims), ruin
        return *opening, *self._law(model.claims, "Their total", "f"), ruin

    @of.register
    def _(self, model: Compound) -> Line:
        count, size = (sympy.Symbol(self._letter(letters)) for letters in ("NMK", "XYZ"))
        i, total = self._variable("il"), self._variable("STZ")
        claim = sympy.Symbol(f"{size}_{i}")
        opening = "The total of the claims is", equation(total, sympy.Sum(claim, (i, 1, count)))
        counts = ". Their number", count, "is", *law_words(model.counts)
        return (
            *opening,
            *counts,
            ". Each claim",
            claim,
            "is",
            *law_words(model.claims),
            ". All are independent.",
        )

    @of.register
    def _(self, model: IndependentSum) -> Line:
        parts = ((f"Part {k}.", *self.of(part)) for k, part in enumerate(model.totals, 1))
        return f"The total has {len(model.totals)} independent parts.", *(
            p for part in parts for p in part
        )

    @of.register
    def _(self, model: Portfolio) -> Line:
        policies = sum(count for *_, count in model.rows)
        opening = (
            "The total is that of",
            sympy.S(policies),
            "independent policies, each with at most one claim",
        )
        if len(model.rows) > _MOST_LISTED_ROWS:
            return *opening, f", in {len(model.rows):,} groups of alike policies."

        def group(amount: sympy.Expr | ClaimLaw, q: sympy.Expr, count: int) -> Line:
            size = (
                ("an amount that is", *law_words(amount)) if isinstance(amount, Law) else (amount,)
            )
            return sympy.S(count), "claim", *size, "with probability", q

        return *opening, ". Of these,", *joined([group(*row) for row in model.rows]), "."

    @of.register
    def _(self, problem: Problem) -> Line:
        unknowns = joined([(unknown,) for unknown in problem.unknowns])
        domain = "for", problem.x, "from", problem.start, "to", problem.end
        equations = [equation(explicit(left), 0) for left in problem.equations]
        conditions = [(problem.written(condition),) for condition in problem.conditions]
        bounded = ["The solution is to be bounded."] * bool(problem.is_bounded)
        under = ("under", *joined(conditions), ".") if conditions else ()
        return (
            "The problem is to find",
            *unknowns,
            *domain,
            "with",
            *joined([(e,) for e in equations]),
            *under,
            *bounded,
        )
