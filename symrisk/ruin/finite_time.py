"""The probability of ruin within a given time."""

import math
from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from itertools import accumulate
from typing import Any

import sympy

from symrisk import limits
from symrisk.algebra.derivation import Step
from symrisk.algebra.formula import Case, Formula
from symrisk.algebra.legend import Legend
from symrisk.algebra.nodes import Node, Refusal
from symrisk.algebra.poles import exact_coefficients
from symrisk.algebra.printing import equation
from symrisk.algebra.special import InverseLaplace
from symrisk.algebra.symbols import fresh_symbol
from symrisk.errors import UnsupportedError, shown
from symrisk.laws.numerics import numeric_law
from symrisk.precision import balls
from symrisk.precision.balls import BallPolynomial, ComplexBall, RealBall, Value, Values
from symrisk.precision.context import aiming_at, goal, working_bits, working_precision
from symrisk.precision.laplace import Effort, Line, converged, inverted
from symrisk.precision.progress import Progress
from symrisk.precision.quadrature import integral
from symrisk.precision.roots import roots_with_slopes
from symrisk.ruin import steps
from symrisk.ruin.any_law import KAPPA, ModelFunction
from symrisk.ruin.exponent import Exponent
from symrisk.ruin.probability import RUIN
from symrisk.ruin.surplus import Surplus, SurplusQuantity

_MOST_EFFORT = Effort(4_000, 8_000)


def _poisson_reach(mean: float, bits: int) -> int:
    """A count above the mean whose Chernoff bound is below ``2**-bits``."""
    count = int(mean) + 2
    while count * math.log(count / mean) - count + mean < 0.7 * bits:
        count += 1 + count // 64
    return count


def _on_lattice(model: Surplus, u: Value, t: Value, premium: Value) -> Value:
    """Seal's formula: the surplus ends below 0, or rises through 0 for a last time."""
    atoms = {balls.rational(x): p for x, p in model.claims._parts().atoms.items() if x != 0}
    if not atoms or t == 0:
        return balls.rational(0)
    common = math.lcm(*(int(x.q) for x in atoms))
    unit = balls.rational(math.gcd(*(int((x * common).p) for x in atoms))) / common
    first, last = int((u / unit).floor()) + 1, int(((u + premium * t) / unit).floor())
    masses = {int((x / unit).p): balls.as_ball(balls.evaluate(p, {})) for x, p in atoms.items()}
    rate = balls.as_ball(balls.evaluate(model.intensity, {})) * sum(masses.values())
    possible = last // min(masses)
    claims = min(possible, _poisson_reach(max(float(rate * t), 1e-300), working_bits()))
    limits.require_within(
        (last + 1) * (claims + 1),
        limits.HORIZON_WORK,
        f"the lattice points (of unit {unit}) times the claims up to this horizon",
    )
    share = 1 / sum(masses.values())
    step = BallPolynomial([masses.get(j, 0) * share for j in range(min(max(masses), last) + 1)])
    rest = RealBall((u + premium * t) / unit - last)
    crossings = range(first, last + 1)
    before = [rate * ((j * unit - u) / premium) for j in crossings]
    after = [rate * (t - (j * unit - u) / premium) for j in crossings]
    # Each is a power series in the expected claims, with one coefficient for each count.
    below, at_level, room = [], [], []
    power = BallPolynomial([1])
    with Progress("summing over the number of claims", claims) as progress:
        for n in range(claims + 1):
            pmf = [power[j] for j in range(last + 1)]
            cdf = list(accumulate(pmf))
            areas = [0, *accumulate(cdf[: len(crossings)])]
            below.append(cdf[-1])
            at_level.append(pmf[first:])
            room.append([areas[last - j] + rest * cdf[last - j] for j in crossings])
            power = (power * step).truncate(last + 1) * (1 / RealBall(n + 1))
            progress.update(n)

    def mixed(coefficients: list[Value], mean: RealBall) -> Value:
        return BallPolynomial(list(coefficients))(mean) * (-mean).exp()

    ruin = 1 - mixed(below, rate * t)
    columns = zip(crossings, zip(*at_level, strict=True), zip(*room, strict=True), strict=True)
    for (j, level, slack), early, late in zip(columns, before, after, strict=True):
        survival = 1 if late == 0 else mixed(list(slack), late) / (last - j + rest)
        ruin += mixed(list(level), early) * survival
    if claims < possible:
        dropped = (-rate * t).exp() * (RealBall.const_e() * rate * t / claims) ** claims
        ruin += RealBall(0, (dropped * (2 * len(crossings) + 1)).abs_upper())
    return ruin


@lru_cache(maxsize=8)
def _residues(model: Surplus, bits: int, *line: Any) -> list[list[tuple[Value, Value]]]:
    """The decaying roots and their amplitudes along a line; all capitals share them."""
    operator = model._perturbed_generator()
    symbol, annihilator = (
        [balls.evaluate(c, {}) for c in exact_coefficients(part.symbol)]
        for part in (operator.ode, operator.annihilator)
    )
    weight, padded, rows = BallPolynomial(annihilator), [*annihilator, 0, 0], []
    found: list[Any] = []
    for q in Line(RealBall(line[0]), RealBall(line[1]), line[2]).points():
        polynomial = [a - q * b for a, b in zip(symbol, padded, strict=False)]
        found = roots_with_slopes(polynomial, [root for root, _ in found])
        (growing, _), *others = sorted(found, key=lambda pair: -pair[0].real.mid())
        rows.append([(r, (1 / r - 1 / growing) * weight(r) / slope) for r, slope in others])
    return rows


def _time_transform(model: Surplus, u: Value, orders: tuple[int, int], line: Line) -> list[Value]:
    start, step = (balls.exact_value(part.mid()) for part in (line.start, line.step))
    rows = zip(
        line.points(), _residues(model, working_bits(), start, step, line.count), strict=True
    )
    return [
        sum((a * r ** orders[0] * (r * u).exp() for r, a in row), ComplexBall(0)) * q ** orders[1]
        for q, row in rows
    ]


class RuinBy(Node):
    """``RuinBy(model, u, t, i, j)``: its i-th derivative in u and j-th in t."""

    __slots__ = ()
    function: ModelFunction
    size = float("inf")

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        self.function.refuse_parameter(symbol)
        if not self.function.model.claims._is_rational:
            raise UnsupportedError("for lattice claims it has kinks, and no derivative is built")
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
        if model.claims._is_rational:
            aim = goal()
            aim.estimated = aim.frugal = True
            ends = [self._inverted(x, time, orders) for x, time, _ in _extremes([u, t, 0 * u])]
        else:
            ends = [_on_lattice(model, *end) for end in _extremes(point)]
        first, *rest = ends
        return balls.as_ball(first).union(balls.as_ball(rest[0])) if rest else first

    def _inverted(self, u: Value, t: Value, orders: tuple[int, int]) -> Value:
        transform = partial(_time_transform, self.function.model, u, orders)
        attempt = partial(inverted, transform, t, RealBall(0))
        return converged(attempt, goal().enough + 2, _MOST_EFFORT)

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        return self.func(*arguments)

    def _written(self) -> sympy.Expr:
        return self.named(Legend(self.free_symbols), *self.args)

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        model, (u, t, i, j) = self.function.model, arguments
        k, new = legend.symbol("k"), legend.is_new("horizon")
        if model.claims._is_rational:
            q, r = legend.symbol("q"), sympy.Function("r")
            count = model._perturbed_generator().ode.symbol.degree - 1
            term = (1 / r(k) - 1 / r(0)) * sympy.exp(r(k) * u) / sympy.Function("kappa'")(r(k))
            if new:
                roots = equation(KAPPA(legend.s), q)
                legend.add(r(k), "are the roots of", roots, "and `r(0)` has a positive real part")
                self.function.define_exponent(legend)
            return InverseLaplace(q**j * sympy.Sum(r(k) ** i * term, (k, 1, count)), q, t)
        cdf, mass, slack = sympy.symbols("F p V", cls=sympy.Function)
        c, top = model.premium, u + model.premium * t
        if new:
            legend.add("`k` runs over the lattice; the claims up to the time `t` have")
            legend.add("the distribution function `F(x, t)` and the masses `p(x, t)`;")
            legend.add(
                "`V(x)` is the mean of their shortfall below `x` at the time",
                legend.symbol("x") / c,
            )
        term = mass(k, (k - u) / c) * slack(top - k) / (top - k)
        return 1 - cdf(top, t) + sympy.Sum(term, (k, u, top))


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
        model._require_without("interest")
        if not model.claims._is_rational:
            atoms, pieces = model.claims._parts()
            if pieces or not all(x.is_Rational or x.free_symbols for x in atoms):
                raise UnsupportedError(
                    "a finite horizon is built for claims with a rational transform or on a "
                    f"lattice, got {shown(model.claims)}; simulate(horizon=) takes any law"
                )
            model._require_without("volatility")
        self._set(model=model)

    @property
    def label(self) -> sympy.Expr:
        return RUIN(self._symbol("u"), self._symbol("t"))

    @cached_property
    def _body(self) -> sympy.Expr:
        zero = sympy.S.Zero
        return RuinBy(ModelFunction(model=self.model), *self.variables, zero, zero)

    def formula(self) -> Formula:
        (u, t), zero = self.variables, sympy.S.Zero
        refusal = Case(Refusal("the horizon must not be negative", t), t, zero)
        return Formula.of(self._body, refusal, Case(sympy.S.One, u, zero))

    def steps(self) -> list[Step]:
        model, (u, t), y = self.model, self.variables, self._symbol("y")
        claim = sympy.Integral(RUIN(u - y, t) * sympy.Function("f")(y), (y, 0, sympy.oo))
        right = model.premium * self.label.diff(u) + model.intensity * (claim - self.label)
        right += model.volatility**2 / 2 * self.label.diff(u, 2)
        if model.claims._is_rational:
            way = Step(
                "Transform in time",
                "With the variable `q` it is the equation of ruin under the discount `q`. Its "
                "bounded solution is a sum over the roots, inverted along a vertical line.",
            )
        else:
            way = Step(
                "Seal's formula",
                "A ruined surplus either ends below 0, or rises through 0 for a last time, when "
                "the claims are at a lattice point. From 0, the ballot theorem gives survival.",
            )
        return [
            steps.model_step(model, self._symbol("s")),
            Step(
                "Integro-differential equation",
                "It comes from the first instant. Ruin has the probability 1 below 0.",
                ((equation(self.label.diff(t), right),), (equation(RUIN(u, 0), 0),)),
            ),
            way,
        ]

    def is_solved_by(self, formula: Formula) -> bool:
        """The equation has to hold at one point, with differences for derivatives."""
        if self.parameters:
            sample = self._replaced(self.model._sample_values())
            return formula.body == self._body and sample.is_solved_by(sample.formula())
        model = self.model
        with working_precision(192), aiming_at(64):
            premium, intensity, _, diffusion = Exponent(model).rates()
            scales = (balls.evaluate(model.claims.mean, {}) * 1009 / 701, 997 / (811 * intensity))
            u, t = (balls.exact_value(balls.as_ball(scale).mid()) for scale in scales)

            def psi(x: Value, time: Value = t) -> Value:
                point = dict(zip(self.variables, (x, time), strict=True))
                return balls.as_ball(balls.evaluate(formula.body, point))

            du, dt, middle = u / 10**6, t / 10**6, psi(u)
            above, below = psi(u + du), psi(u - du)
            right = premium * (above - below) / (2 * du) - intensity * middle
            right += diffusion * (above + below - 2 * middle) / du**2
            right += intensity * (numeric_law(model.claims).tail(u) + self._convolved(psi, u))
            left = (psi(u, t + dt) - psi(u, t - dt)) / (2 * dt)
            return bool(abs(left - right) <= intensity * middle / 10**5)

    def _convolved(self, psi: Callable[[Value], Value], u: Value) -> Value:
        claims = self.model.claims
        if not claims._is_rational:
            atoms = ((balls.rational(x), p) for x, p in claims._parts().atoms.items())
            return sum(balls.evaluate(p, {}) * psi(u - x) for x, p in atoms if x <= u)
        y = fresh_symbol("y", ())
        density = balls.compiled(-claims._tail_formula(y).diff(y), y)
        edges = (
            [0, *(u / 16**k for k in (3, 2, 1, 0))]
            if claims._transform.denominator.degree > 1
            else [0, u]
        )
        return integral(lambda x: psi((u - x).mid()) * density(x), edges, 20)
