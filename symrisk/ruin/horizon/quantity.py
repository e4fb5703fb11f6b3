"""The probability of ruin within a given time."""

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial

import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.skellam import SkellamTail
from symrisk.algebra.special import InverseLaplace
from symrisk.errors import PrecisionError, UnsupportedError
from symrisk.laws.numerics import numeric_law
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, Values, as_rational
from symrisk.precision.context import aiming_at, estimated, goal, hurried, is_hurried
from symrisk.precision.refine import out_of_reach
from symrisk.results.derivation import Step
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import KAPPA, KAPPA_SLOPE, Legend
from symrisk.results.nodes import Refusal
from symrisk.results.printing import equation
from symrisk.ruin.horizon.by_fft import MOST_BITS, ladder
from symrisk.ruin.horizon.by_roots import by_roots
from symrisk.ruin.horizon.check import is_ruin_by
from symrisk.ruin.horizon.on_lattice import QUICK_LATTICE_WORK, on_lattice, work_on_lattice
from symrisk.ruin.horizon.totals import between_totals, claims_by
from symrisk.surplus import steps
from symrisk.surplus.model_function import ModelFunction, NumericalNode
from symrisk.surplus.numerical.routes import numeric_ruin
from symrisk.surplus.process import Surplus, SurplusQuantity
from symrisk.surplus.steps import RUIN

_FEW_ROOTS, _MOST_UNASKED_ROOTS = 25, 100
_ROUGH_BITS, _SURE_FFT_BITS = 10, 28
_LONG_HORIZON, _EARLIER_HORIZONS = 20_000, (200, 800, 3_000)  # in expected claims
_TOO_FINE = "more would need a finer lattice than the limit on the work allows"


def _after(claims: int, model: Surplus, u: Value, t: Value, bits: int) -> RealBall:
    """Between ruin by the time of so many claims, and ruin at all."""
    earlier = balls.exact_value(RealBall(claims / DOUBLES.number(model.intensity)))
    if not 4 * earlier < t:
        return balls.unknown()
    with aiming_at(bits):
        ever = 1 if model.ruin_is_certain else numeric_ruin(model)(u, 0)
    with hurried():
        rough = ladder(model, u, earlier).value(_ROUGH_BITS).union(ever)
        is_near = balls.accurate_bits(rough) >= _ROUGH_BITS - 2
        return ladder(model, u, earlier).value(bits).union(ever) if is_near else rough


def _on_ladder(model: Surplus, u: Value, t: Value, _: int) -> RealBall:
    return ladder(model, u, t).value(goal().enough)


def _by_fft(model: Surplus, u: Value, t: Value) -> RealBall:
    """Where the lattices fall short, the value may be squeezed between two others."""
    bits, best = goal().enough, balls.unknown()
    near: list[Callable[..., RealBall]] = [_on_ladder, between_totals]
    far: list[Callable[..., RealBall]] = [partial(_after, claims) for claims in _EARLIER_HORIZONS]
    is_long = DOUBLES.number(model.intensity) * float(t) > _LONG_HORIZON
    for way in far + near if is_long else near + far:
        with suppress(PrecisionError):
            value = way(model, u, t, min(bits, _SURE_FFT_BITS) + 2)
            best = max(best, estimated(value, 0), key=balls.accurate_bits)
        if balls.accurate_bits(best) >= min(bits, _SURE_FFT_BITS):
            break
    return best


def _for_any_law(model: Surplus, ends: set[tuple[Value, ...]]) -> list[Value]:
    """At each of the capitals, horizons and premiums."""
    aim = goal()
    if model.premium == 0:
        return [claims_by(model, t).value("sf", as_rational(u)) for u, t, _ in ends]
    work, is_demanding = work_on_lattice(model, *max(ends)), aim.enough > MOST_BITS
    if work >= (limits.HORIZON_WORK if is_demanding or aim.wants_proof else QUICK_LATTICE_WORK):
        values = [_by_fft(model, u, t) for u, t in {end[:2] for end in ends}]
        if (reached := min(map(balls.accurate_bits, values))) >= aim.enough:
            return values
        if work >= limits.HORIZON_WORK:
            raise out_of_reach(reached, _TOO_FINE)
    return [on_lattice(model, *end) for end in ends]


def _has_roots(model: Surplus) -> bool:
    return model.claims.is_rational and (model.premium != 0 or model.volatility != 0)


def _is_quicker_by_fft(model: Surplus) -> bool:
    """For rational claims: the roots cost the square of their number at each point of a line."""
    order = model.claims.rational_transform.denominator.degree
    is_enough = order > _MOST_UNASKED_ROOTS if is_hurried() else goal().enough <= _SURE_FFT_BITS
    return model.volatility == 0 and order > _FEW_ROOTS and is_enough


class RuinBy(NumericalNode):
    """``RuinBy(model, u, t, i, j)``: its i-th derivative in u and j-th in t."""

    is_proved = True
    function: ModelFunction

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        if not _has_roots(self.function.model):
            raise UnsupportedError("its derivatives are built for rational claims and a premium")
        u, t, i, j = self.args
        along_u = self.func(u, t, i + 1, j) * u.diff(symbol)
        return along_u + self.func(u, t, i, j + 1) * t.diff(symbol)

    def _ball(self, values: Values) -> Value:
        model, orders = self.function.model, (int(self.args[2]), int(self.args[3]))
        point = [balls.evaluate(part, values) for part in (*self.args[:2], model.premium)]
        u, t, _ = point
        if t == 0:
            if orders[1]:
                raise UnsupportedError("no derivative by the horizon is built at t = 0")
            return balls.rational(0)
        ends = []
        if not _has_roots(model) or (not any(orders) and _is_quicker_by_fft(model)):
            try:
                ends = _for_any_law(model, _extremes(point))
            except PrecisionError:
                if is_hurried() or not _has_roots(model):
                    raise
        if not ends:
            bits = goal().enough + 2
            ends = [by_roots(model, x, y, orders, bits) for x, y, _ in _extremes([u, t, 0 * u])]
        first, *rest = ends
        return balls.as_ball(first).union(balls.as_ball(rest[0])) if rest else first

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        model, (u, t, i, j) = self.function.model, arguments
        new = legend.is_new("horizon")
        if _has_roots(model):
            q, first = legend.symbol("q"), legend.symbol("r", 0)
            count = model.operator().ode.symbol.degree - 1
            if new:
                others = legend.listed(lambda k: legend.symbol("r", k), 1, count)
                words = "with a positive real part and", *others, "solve"
                legend.add(first, *words, equation(KAPPA(legend.s), q))
                self.function.define_exponent(legend)

            def term(index: object) -> sympy.Expr:
                r = legend.symbol("r", index)
                return r**i * (1 / r - 1 / first) * sympy.exp(r * u) / KAPPA_SLOPE(r)

            return InverseLaplace(q**j * legend.summed(term, 1, count), q, t)
        cdf, mass, slack = sympy.symbols("G g V", cls=sympy.Function)
        c, top, x, v = model.premium, u + model.premium * t, *map(legend.symbol, "xv")
        has_density = bool(numeric_law(model.claims).pieces)
        if new:
            legend.add(cdf(x, v), "is the distribution function of the claims up to the time", v)
        if c == 0:
            return 1 - cdf(u, t)
        if new:
            kind = "density" + ", point masses included" * bool(model.claims.atom_count)
            legend.add(mass(x, v), f"is their {kind if has_density else 'mass at a sum of sizes'}")
            legend.add(slack(x), "is the mean of their shortfall below", x, "at the time", x / c)
        term = mass(x, (x - u) / c) * slack(top - x) / (top - x)
        return 1 - cdf(top, t) + (sympy.Integral if has_density else sympy.Sum)(term, (x, u, top))


def _extremes(point: list[Value]) -> set[tuple[Value, ...]]:
    """Exact capitals, horizons and premiums at which ruin is least and most likely."""

    def end(value: Value, high: bool) -> Value:
        if balls.is_exact(value):
            return value
        return max(balls.exact_value(value.upper() if high else value.lower()), balls.rational(0))

    return {tuple(map(end, point, (high, not high, high))) for high in (True, False)}


class FiniteTimeRuin(SurplusQuantity):
    _fields = ("model",)
    name = "finite-time ruin probability"

    def __init__(self, *, model: Surplus) -> None:
        model.require_without("interest")
        if not _has_roots(model):
            model.require_without("volatility")
        self._set(model=model)

    @property
    def label(self) -> sympy.Expr:
        return RUIN(self._symbol("u"), self._symbol("t"))

    @cached_property
    def _body(self) -> sympy.Expr:
        model, (u, t), zero = self.model, self.variables, sympy.S.Zero
        if not model.has_two_roots:
            return RuinBy(ModelFunction(model=model), u, t, zero, zero)
        rate, intensity, premium = 1 / model.claims.mean, model.intensity, model.premium
        at_end = SkellamTail(1, intensity * t, rate * (u + premium * t))
        if premium == 0:
            return at_end
        ever = intensity / (rate * premium) * sympy.exp((intensity / premium - rate) * u)
        return at_end + ever * SkellamTail(2, rate * premium * t, intensity * (t + u / premium))

    def formula(self) -> Formula:
        (u, t), zero = self.variables, sympy.S.Zero
        refusal = Case(Refusal("the horizon must not be negative", t), t, zero)
        return Formula.of(self._body, refusal, Case(sympy.S.One, u, zero))

    def steps(self) -> list[Step]:
        model, (u, t), y = self.model, self.variables, self._symbol("y")
        claim = sympy.Integral(RUIN(u - y, t) * steps.density(model.claims)(y), (y, 0, sympy.oo))
        right = model.premium * self.label.diff(u) + model.intensity * (claim - self.label)
        right += model.volatility**2 / 2 * self.label.diff(u, 2)
        if not isinstance(self._body, RuinBy):
            way = Step(
                "Reflection",
                "Claims and premiums move a queue with Poisson arrivals and departures. The "
                "reflection principle gives its law by differences of two Poisson counts, whose "
                "probabilities are Bessel functions.",
            )
        elif _has_roots(model):
            way = Step(
                "Transform in time",
                "With the variable `q` it is the equation of ruin under the discount `q`. Its "
                "bounded solution is a sum over the roots, inverted along a vertical line.",
            )
        else:
            way = Step(
                "Seal's formula",
                "A ruined surplus either ends below 0, or rises through 0 for a last time. From 0, "
                "the ballot theorem gives survival.",
            )
        why = "It comes from the first instant. Ruin has the probability 1 below 0."
        lines = (equation(self.label.diff(t), right),), (equation(RUIN(u, 0), 0),)
        first = steps.model_step(model, self._symbol("s"))
        return [first, Step("Integro-differential equation", why, lines), way]

    def is_solved_by(self, formula: Formula) -> bool:
        if self.parameters:
            values = self.model.sample_values()
            return self.replaced(values).is_solved_by(formula.subs(values))

        def psi(x: Value, time: Value) -> Value:
            point = dict(zip(self.variables, (x, time), strict=True))
            return balls.as_ball(balls.evaluate(formula.body, point))

        return is_ruin_by(self.model, psi)
