"""De Finetti's problem: the best of all dividend strategies."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import sympy

from symrisk.algebra.calls import explained_function
from symrisk.algebra.closed_form import rounded
from symrisk.algebra.described import Sharing, short_text
from symrisk.algebra.symbols import listed
from symrisk.dividends.bands.check import fits, satisfies_hjb
from symrisk.dividends.bands.search import BandSearch
from symrisk.dividends.horizontal.level import OptimalLevel
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.errors import ParameterError, PrecisionError, UnsupportedError
from symrisk.precision import balls
from symrisk.precision.balls import Value, Values
from symrisk.precision.context import working_precision
from symrisk.precision.exact import Number
from symrisk.precision.refine import rising_precisions
from symrisk.precision.rounding import USUAL_DIGITS
from symrisk.precision.summary import Summarised, Summary, marked
from symrisk.results.curves import ExpCurve
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import NumberNode
from symrisk.results.printing import equation, text
from symrisk.results.quantity import Quantity
from symrisk.results.solution import Solution
from symrisk.surplus.penalty import NONE
from symrisk.surplus.process import Surplus

_X = sympy.Symbol("x")
_MOST_SEARCH_BITS = 3_000


class BandNumber(NumberNode):
    """``BandNumber(search, band, top, entry)``: an end of a band, or an entry of its state there.

    ``top`` is 1 for the upper end, and ``entry`` is -1 for the end itself.
    """

    is_proved = True
    function: BandSearch

    def _ball(self, values: Values) -> Value:
        bands = self.function.bands()
        if bands is None:
            return balls.unknown()
        index, top, entry = map(int, self.args)
        point, state = bands[index][2:] if top else bands[index][:2]
        return point if entry < 0 else state[entry]  # type: ignore[index]

    def written(self) -> sympy.Expr:
        index, top, entry = map(int, self.args)
        point = sympy.Symbol(f"{'a' if top else 'b'}_{index + 1}")
        return point if entry < 0 else sympy.Function(f"w_{entry}" if entry else "V")(point)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        if legend.is_new("bands"):
            legend.add("band `k` pays from `b_k` to `a_k`, and `V` is continuous")
            legend.add("`b_1` is the best barrier, and `V(b_1) = h(b_1)/h'(b_1)`")
            self.function.scale.curve.define(legend)
        return self.written()


class _Continuation(ExpCurve):
    def define(self, legend: Legend) -> None:
        if legend.is_new(self.name):
            k = int(self.name.removeprefix("v_"))
            legend.add(
                f"`v_{{{k}}}(x - a_{{{k}}})` solves the equation of `h` for `x > a_{{{k}}}`,"
            )
            legend.add(f"with `V` below; `a_{{{k}}}` is such that its least slope is 1,")
            legend.add(f"and `b_{{{k + 1}}}` is where it has that slope")


class _BandQuantity(Quantity):
    """The ends of bands and the value share one search."""

    _fields = ("barrier", "band", "top")
    barrier: BarrierProblem
    band: int | None
    top: int

    def __init__(self, *, barrier: BarrierProblem, band: int | None = None, top: int = 0) -> None:
        self._set(barrier=barrier, band=band, top=top)

    @property
    def name(self) -> str:
        return "value of the optimal strategy" if self.band is None else "end of a band"

    @property
    def label(self) -> sympy.Expr:
        if self.band is None:
            return sympy.Function("V")(_X)
        return self._number(self.band, self.top).written()

    @cached_property
    def _search(self) -> BandSearch:
        return _search_of(self.barrier)

    @cached_property
    def count(self) -> int:
        for bits in rising_precisions(64):
            with working_precision(bits):
                bands = self._search.bands()
            if bands is not None:
                return len(bands)
            if bits > _MOST_SEARCH_BITS:
                break
        raise PrecisionError(
            "the bands cannot be singled out: two strategies are equally good, or very nearly so"
        )

    def _number(self, band: int, top: int, entry: int = -1) -> BandNumber:
        return BandNumber(self._search, *map(sympy.Integer, (band, top, entry)))

    def formula(self) -> Formula:
        if self.band is not None:
            return Formula(self._number(self.band, self.top))
        h, zero = self._search.scale.curve, sympy.S.Zero
        low = zero if self._search.first.is_zero else self._number(0, 0)
        cases = [Case(zero, _X, zero)]
        if low != 0:
            cases.append(Case(h(_X) / h(low, 1), _X, low))
        for band in range(self.count - 1):
            high = self._number(band, 1)
            cases.append(Case(_X - low + self._number(band, 0, 0), _X, high))
            continuations = enumerate(self._search.continuations)
            terms = [(self._number(band, 1, k), f) for k, f in continuations]
            low = self._number(band + 1, 0)
            cases.append(Case(_Continuation(f"v_{band + 1}", terms)(_X - high), _X, low))
        return Formula.of(_X - low + self._number(self.count - 1, 0, 0), *cases, in_pieces=True)

    def steps(self) -> list[Step]:
        value, y = sympy.Function("V"), sympy.Symbol("y")
        generator = sympy.Function("G")(_X)
        hjb = sympy.Max(generator, 1 - value(_X).diff(_X), evaluate=False)
        return [
            *self.barrier.steps(NONE, ()),
            Step(
                "HJB equation",
                "At each capital it is best to wait or to pay. The lowest band starts at the "
                "best barrier. Where the generator would turn positive above it, payments stop, at "
                "the one point from which the solution's least slope is 1; there the next band "
                "starts. Both inequalities are proved on the whole half-line.",
                (
                    (equation(generator, self.barrier.scale.generator(value(_X), y)),),
                    (equation(hjb, 0),),
                ),
            ),
        ]

    def _ends(self) -> list[sympy.Expr]:
        return [self._number(band, top) for band in range(self.count) for top in (0, 1)][:-1]

    def is_solved_by(self, formula: Formula) -> bool:
        if self.band is None:
            return satisfies_hjb(self.barrier, formula, _X, self._ends()) and fits(formula, _X)
        # An end is right if the value is, with that end put into it.
        whole = _BandQuantity(barrier=self.barrier)
        value, change = whole.formula(), {self._number(self.band, self.top): formula.body}
        cases = (
            Case(*(part.xreplace(change) for part in (case.value, case.left, case.right)))
            for case in value.cases
        )
        return whole.is_solved_by(Formula(value.body.xreplace(change), tuple(cases)))


@lru_cache(maxsize=16)
def _search_of(barrier: BarrierProblem) -> BandSearch:
    return BandSearch(barrier)


@dataclass(frozen=True, repr=False)
class Strategy(Sharing, Summarised):
    """The result of ``optimal_strategy``. ``print`` shows what to do at each surplus.

    Args:
        bands: The intervals ``(low, high)`` on which dividends are paid: surplus inside one is paid
            down to ``low``, and there the premium is paid. The ends are ``Solution``s, but for the
            last, which is infinity.
        value: The expected discounted dividends, by capital.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), intensity=50, premium=62.5)
    >>> sr.optimal_strategy(model, discount=0.1)
    pay dividends on [29.5459, oo)
    """

    _shared = "rounded_bands"
    bands: tuple[tuple[Solution, Solution | sympy.Expr], ...]
    value: Solution

    @property
    def is_barrier(self) -> bool:
        """Whether it has a single band, and so is a horizontal barrier.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.optimal_strategy(model, discount=0.1).is_barrier
        True
        """
        return len(self.bands) == 1

    def check(self) -> bool:
        """Whether quadrature confirms the HJB equation at points of every region.

        Returns:
            True if it does.

        >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
        >>> sr.optimal_strategy(model, discount=0.1).check()
        True
        """
        return self.value.check()

    def __repr__(self) -> str:
        *closed, (last, _) = self.rounded_bands(6)
        parts = [*(f"[{low!s}, {high!s}]" for low, high in closed), f"[{last!s}, oo)"]
        return text.paragraph(f"pay dividends on {' and '.join(parts)}")

    def _summary_(self) -> Summary:
        cells, reached = [["surplus from", "to", "action"]], "0"
        for low, high in (map(str, band) for band in self.rounded_bands(6)):
            cells += [[reached, low, "pay nothing"]] * (low != "0")
            cells.append([low, high, f"pay down to {low}, and there pay the premium"])
            reached = high
        problem = self.value.quantity.subject
        title = f"Optimal dividends of {problem.model}, discount {short_text(problem.discount)}"
        return Summary(title, marked(cells, [not self.value.has_estimates] * (len(cells) - 1)))

    def rounded_bands(self, digits: int | None) -> list[list[sympy.Expr]]:
        count = digits or USUAL_DIGITS
        return [
            [end if end is sympy.oo else rounded(end._exact_(), count) for end in band]
            for band in self.bands
        ]


@explained_function
def optimal_strategy(model: Surplus, *, discount: Number) -> Strategy:
    """The dividend strategy with the highest expected discounted dividends until ruin.

    It is a band strategy; most often a single barrier. The Hamilton-Jacobi-Bellman inequalities
    are proved for the result in ball arithmetic.

    Args:
        model: A ``CramerLundberg`` model with numbers for its parameters, and without interest.
        discount: The force of discount, which is positive.

    Returns:
        The bands and their value, as a ``Strategy``.

    >>> model = sr.CramerLundberg(sr.Erlang(shape=2, rate=1), intensity=10, premium=21.4)
    >>> sr.optimal_strategy(model, discount=0.1)
    pay dividends on [0, 1.80302] and [10.2161, oo)
    """
    barrier = BarrierProblem(model, discount=discount)
    if barrier.parameters:
        raise ParameterError(f"the bands need numbers for {listed(barrier.parameters)}; use subs")
    if model.interest != 0:
        raise UnsupportedError(
            "band strategies are built without interest; HorizontalBarrier finds the best barrier"
        )
    value = _BandQuantity(barrier=barrier)
    ends = [Solution(OptimalLevel(barrier=barrier, penalty=0))]
    for band in range(value.count - 1):
        sides = ((band, 1), (band + 1, 0))
        ends += [Solution(_BandQuantity(barrier=barrier, band=k, top=top)) for k, top in sides]
    return Strategy(tuple(zip(ends[::2], [*ends[1::2], sympy.oo], strict=True)), Solution(value))
