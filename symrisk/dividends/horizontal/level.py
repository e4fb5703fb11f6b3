"""The best level for a horizontal barrier."""

from collections.abc import Callable, Iterator
from functools import cached_property, lru_cache, partial
from math import comb
from typing import Any, ClassVar

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.modes import ModeSum
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import Substitution, fresh_symbol
from symrisk.dividends.horizontal.level_check import is_best_level
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.dividends.horizontal.search import Objective, Peak, UnsettledError
from symrisk.dividends.horizontal.values import BarrierValue
from symrisk.errors import ParameterError, PrecisionError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.numerics.zeros import UndecidedError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.refine import possible_signs, rising_precisions
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Node, NumberNode, explicit, replace_nodes
from symrisk.results.printing import equation
from symrisk.results.quantity import Quantity
from symrisk.results.two_roots import two_roots
from symrisk.surplus.check import sample_of
from symrisk.surplus.closed import templates
from symrisk.surplus.interest.curve import InterestCurve
from symrisk.surplus.penalty import DEFICIT, Penalty

_MOST_SEARCH_BITS = 3_000
_FLATTEST = 40
_FURTHEST_AT_EQUAL_RATES = 50


@lru_cache(maxsize=64)
def _tails(claims: ClaimLaw) -> tuple[ExpPolynomial, ExpPolynomial]:
    """Shared between the equal laws of a sweep."""
    return claims.rational_tail, claims.rational_excess


class LevelSearch:
    """Finds the maximum once; each later precision only narrows it."""

    def __init__(self, barrier: BarrierProblem, penalty: Penalty) -> None:
        self.barrier, self.penalty = barrier, penalty
        self._charged = penalty.expr != 0

    def __reduce__(self) -> tuple[Any, ...]:
        return LevelSearch, (self.barrier, self.penalty)

    @cached_property
    def key(self) -> str:
        operator, model = self.barrier._operator, self.barrier.model
        parts = (
            operator.local.symbol,
            operator.weight,
            operator.kernel,
            RationalFunction.of(model.interest),
        )
        return " ".join(part.key for part in (*parts, RationalFunction.of(self.penalty.expr)))

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return frozenset((*self.barrier.parameters, *self.penalty.parameters))

    def subs(self, values: Substitution) -> "LevelSearch":
        return LevelSearch(self.barrier.replaced(values), self.penalty.replaced(values))

    @cached_property
    def _solutions(self) -> tuple[Any, Any]:
        """h and the forced solution g, whose slope alone matters; None without a penalty."""
        barrier, model = self.barrier, self.barrier.model
        if model.volatility != 0:
            operator = model.perturbed_operator(barrier.discount)
            # The Brownian motion pins g to the penalty at 0. So a constant K gives K plus the
            # solution at rest that discount*K forces.
            forcing = (
                self.penalty.forcing(model.claims, operator)
                if self.penalty.expr.has(DEFICIT)
                else ExpPolynomial.constant(barrier.discount * self.penalty.expr)
            )
            return operator.solve(), operator.solve(forcing) if self._charged else None
        h, solve = (
            (barrier._quick_scale, templates.solution)
            if model.interest == 0
            else (barrier._h, InterestCurve)
        )
        return h, solve(model, barrier.discount, self.penalty) if self._charged else None

    def objective(self) -> Objective:
        h, g = self._solutions
        if self.barrier.model.interest == 0:
            h = h.modes()
            if g:
                # Without its growing term, which only shifts the objective.
                at_rest, growing = g.modes(), h.growing
                assert at_rest.growing.key == growing.key
                share = -at_rest.growing.amplitudes[0] / growing.amplitudes[0]
                g = ModeSum.combined([(1, at_rest), (share, h)], growing.key)
        return Objective(h.taylor, g and g.taylor, self._stopping_rule(h, g))

    def _stopping_rule(self, h: Any, g: Any) -> Callable[[RealBall, Value], bool]:
        """The value u = best*h - g has a slope of at least 1 up to b, and must keep it beyond.

        Its equation is (c + theta*x)*u' = delta*u + lambda*(u(0)*tail + u' convolved with the tail
        + the mean penalty). While u' >= 1, the right side grows at least as fast as c + theta*x,
        so it is enough that it is the larger one at b. A volatility adds a multiple of u'' on the
        left, which is not positive where u' first falls to 1.
        """
        model = self.barrier.model
        rates = (
            model.premium,
            model.interest,
            model.intensity,
            self.barrier.discount,
            model.claims.mean,
        )
        premium, interest, intensity, discount, mean = (balls.evaluate(rate, {}) for rate in rates)
        tail, excess = _tails(model.claims)
        offset = balls.evaluate(self.penalty.at(sympy.S.Zero), {}) if model.volatility != 0 else 0

        def is_settled(b: RealBall, best: Value) -> bool:
            start, end = (
                best * h.taylor(x, 1)[0] - (g.taylor(x, 1)[0] + offset if g else 0)
                for x in (RealBall(0), b)
            )
            gain = discount * end + intensity * (
                mean - excess.ball(b) + start.min(0) * tail.ball(b)
            )
            return bool(gain > premium + interest * b)

        return is_settled

    def _initial_derivatives(self, count: int) -> Iterator[list[RationalFunction]]:
        if self.barrier.model.volatility == 0:
            return (self.barrier._initial_derivatives(p, count) for p in (None, self.penalty))
        return (
            (f or ExpPolynomial.constant(0)).initial_derivatives(count) for f in self._solutions
        )

    def flatness(self) -> int:
        """The order of the slope's zero at 0, from the exact derivatives there."""
        for order in range(_FLATTEST):
            h, g = self._initial_derivatives(order + 3)
            top = [g[1] + 1, *g[2:]]
            terms = (
                (top[k + 1] * h[order - k + 1] - top[k] * h[order - k + 2]) * comb(order, k)
                for k in range(order + 1)
            )
            if not sum(terms, RationalFunction.of(0)).vanishes:
                return order
        raise PrecisionError("the value is too flat at 0 to tell whether 0 is the best level")

    @cached_property
    def _found(self) -> tuple[Peak, int]:
        model = self.barrier.model
        # With interest the series cost more far out, and need Taylor bounds of a higher order.
        growth, least_bits = (2, 64) if model.interest == 0 else (1.2, 200)
        for bits in rising_precisions(least_bits):
            with working_precision(bits):
                objective, scale = self.objective(), self.barrier._length_scale()
                flat = self.flatness() if objective.slope(RealBall(0), 1)[0].contains(0) else 0
                end = None
                if model.interest == self.barrier.discount:
                    end = _FURTHEST_AT_EQUAL_RATES * balls.evaluate(model.claims.mean, {})
                try:
                    return objective.maximum(scale, flat=flat, growth=growth, end=end), bits
                except UnsettledError:
                    raise ParameterError(
                        f"no finite level is found to be optimal: the interest equals the discount "
                        f"{shown(model.interest)}, so the value tends to a limit as the barrier "
                        f"rises, and no level up to {_FURTHEST_AT_EQUAL_RATES} mean claims beats it"
                    ) from None
                except UndecidedError:
                    if bits > _MOST_SEARCH_BITS:
                        break
        raise PrecisionError(
            "the best level cannot be singled out: two levels are equally good, or very nearly so"
        )

    @property
    def is_zero(self) -> bool:
        return self._found[0].change is None

    def ball(self) -> Value:
        peak, bits = self._found
        if peak.change is None or bits >= working_bits():
            return peak.point
        return peak.change.zero(self.objective().slope)

    def slope(self, b: sympy.Expr) -> sympy.Expr:
        """Has the sign of the value's slope in b."""
        h = self.barrier._h
        if not self._charged:
            return -h(b, 2)
        g = self.barrier._forced_curve(self.penalty)
        return g(b, 2) * h(b, 1) - (1 + g(b, 1)) * h(b, 2)


class Level(NumberNode):
    __slots__ = ()
    is_proved = True

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        raise UnsupportedError(
            "the best level can jump as a parameter moves, so no derivative of it is built"
        )

    def written(self) -> sympy.Expr:
        return sympy.Symbol("b_star")

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        if legend.is_new("b_star"):
            legend.add(self.written(), "is the best level of a barrier")
        return self.written()


class BestLevel(Level):
    __slots__ = ()
    function: LevelSearch

    def _ball(self, values: Values) -> Value:
        return self.function.ball()

    def implicit(self, unknown: sympy.Symbol) -> tuple[str, sympy.Expr, sympy.Expr]:
        words = (
            "is the best of 0 and the solutions of"
            if self.free_symbols
            else "is the best solution of"
        )
        slope = self.function.slope(unknown)
        return words, -slope if slope.could_extract_minus_sign() else slope, sympy.S.Zero


class ExponentialLevel(Node):
    """The one zero of h'' for exponential claims of the given rate.

    A node, because SymPy takes longer to build this formula than balls take to evaluate it.
    """

    __slots__ = ()
    is_proved = True

    @staticmethod
    def _of(r: Any, s: Any, rate: Any, log: Callable[[Any], Any]) -> Any:
        return log(s**2 * (s + rate) / (r**2 * (r + rate))) / (r - s)

    @property
    def _formula(self) -> sympy.Expr:
        return self._of(*two_roots(self.function), self.args[0], partial(sympy.log, evaluate=False))

    def _ball(self, values: Values) -> Value:
        r, s, rate = (balls.evaluate(e, values) for e in (*two_roots(self.function), self.args[0]))
        return self._of(r, s, rate, RealBall.log)

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        return self._formula.diff(symbol)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return explicit(self._formula)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        return replace_nodes(self._formula, lambda node, *parts: node.named(legend, *parts))


def level_penalty(penalty: Any, known: tuple[sympy.Symbol, ...]) -> Penalty:
    read = Penalty.read(penalty, known)
    if read.expr.has(DEFICIT) and read.expr != DEFICIT:
        raise UnsupportedError(f"penalty must be a constant or 'deficit', got {shown(penalty)}")
    if not read.expr.has(DEFICIT) and possible_signs(read.expr) == {-1}:
        raise ParameterError(f"penalty must not be negative, got {shown(read.expr)}")
    return read


class LevelQuantity(Quantity):
    _fields = ("barrier", "penalty")
    name = "optimal level"
    barrier: BarrierProblem
    penalty: Penalty
    _value: ClassVar[type[BarrierValue]] = BarrierValue

    def __init__(self, *, barrier: BarrierProblem, penalty: Any) -> None:
        self._set(barrier=barrier, penalty=level_penalty(penalty, barrier.parameters))
        interest, discount = barrier.model.interest, barrier.discount
        if interest != 0 and possible_signs(discount - interest) == {-1}:
            raise ParameterError(
                f"no finite level is optimal: the interest {shown(interest)} exceeds the discount "
                f"{shown(discount)}, so the value grows without bound as the barrier rises"
            )

    @property
    def label(self) -> sympy.Expr:
        return fresh_symbol("b", self.parameters)

    @property
    def _is_crowded(self) -> bool:
        return False

    def is_solved_by(self, formula: Formula) -> bool:
        model = self.barrier.model
        sample, values = sample_of(self, model, self.barrier.discount, model.interest)
        return is_best_level(
            self._value, sample.barrier, sample.penalty, formula.subs(values), sample._is_crowded
        )


class OptimalLevel(LevelQuantity):
    @cached_property
    def search(self) -> LevelSearch:
        return LevelSearch(self.barrier, self.penalty)

    def formula(self) -> Formula:
        roots = self.barrier._two_roots if self.penalty.expr == 0 else None
        if roots:
            model, rate = self.barrier.model, roots[2]
            level = ExponentialLevel(self.barrier._quick_scale, rate)
            total = model.intensity + self.barrier.discount
            # That is the sign of the second derivative of h at 0.
            at_zero = Case(
                sympy.S.Zero, model.premium * model.intensity * rate, total**2, strict=False
            )
            return Formula.of(level, at_zero)
        if not self.parameters and self.search.is_zero:
            return Formula(sympy.S.Zero)
        return Formula(BestLevel(self.search))

    def steps(self) -> list[Step]:
        b = self.label
        names = [self.barrier._h.name, "g" if self.barrier.model.interest != 0 else "m"]
        h, g = (sympy.Function(f"{name}'")(b) for name in names)
        objective = (1 if self.penalty.expr == 0 else 1 + g) / h
        return [
            *self.barrier._steps(self.penalty, self.parameters),
            Step(
                "Objective",
                "For any capital below the barrier, the value rises and falls with this function "
                "of the level. Its local maxima, 0 included, are compared, up to a level beyond "
                "which a bound rules out anything better.",
                ((equation(sympy.Function("H")(b), objective),),),
            ),
        ]
