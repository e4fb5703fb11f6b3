"""Tests of psi against its equation, from the claims' tail T alone.

With the premium c, psi(u, n) is ``T(u + c) + E[psi(u + c - X, n - 1); X <= u + c]``. For few claim
sizes that is a sum. Otherwise it is tested after integrating over u, which needs no density; over
an infinite horizon, the constant of integration is the stop-loss premium only if psi vanishes far
out.
"""

from collections.abc import Callable
from functools import cache, partial

import sympy

from symrisk.errors import PrecisionError
from symrisk.numerics.quadrature import integral
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.rounding import to_digits, with_digits
from symrisk.ruin.discrete.values import coefficient, side_of
from symrisk.surplus.periods import Periods

Function = Callable[[Value], Value]
_BITS = {"exact": 80, "smooth": 28, "rough": 12}
_GUARD_BITS = 3
_MOST_SIZES, _MOST_DEAR_SIZES, _MOST_UNITS = 500, 40, 2**12
_FAR = 20  # times the length over which Lundberg's bound falls by the factor e
_CAPITAL_DIGITS = 9


class _Judge:
    def __init__(self, model: Periods) -> None:
        self._model, self.premium = model, _rational(balls.number(model.premium))
        self._total = None if model.law else model.total.distribution()
        self.tail, self.sizes = cache(self._tail), self._few_sizes()
        span = (model.premium + model.largest_loss) / model.unit if model.unit else sympy.oo
        is_exact = model.order or (model.law and span < _MOST_DEAR_SIZES)
        has_kinks = any(law.kink_count for law in model.factors.laws)
        is_smooth = (self.sizes and model.claim_unit) or not has_kinks
        self.bits = _BITS["exact" if is_exact else "smooth" if is_smooth else "rough"]

    def _few_sizes(self) -> list[tuple[Value, Value]]:
        """Those up to twice the premium, with their masses, if the claims have no others."""
        model, law, unit = self._model, self._model.law, self._model.claim_unit
        is_cheap = model.unit and model.premium < _MOST_UNITS * model.unit
        most = _MOST_SIZES if is_cheap else _MOST_DEAR_SIZES
        if law and not law.pieces and (count := law.atoms_up_to(2 * self.premium)) <= most:
            return [
                (_rational(balls.number(x)), balls.number(p)) for x, p in law.atoms[: count + 1]
            ]
        if law or not unit or 2 * model.premium > most * unit:
            return []
        points = (balls.rational(k * unit) for k in range(int(2 * model.premium / unit) + 1))
        return [(x, self._of_total("pmf", x)) for x in points]

    def has_first_period(self, before: Function, after: Function) -> bool:
        def holds(u: Value) -> bool:
            top = u + self.premium
            later = sum(mass * before(top - x) for x, mass in self.sizes if x <= top)
            return self.is_balanced(self.tail(top), later, -after(u))

        return holds(self.premium / 7) and holds(self.premium * 6 / 7)

    def _of_total(self, name: str, x: Value) -> RealBall:
        value = getattr(self._total, name)(balls.as_rational(x))
        return RealBall(float(value), getattr(value, "error", 0))

    def _tail(self, x: Value) -> Value:
        return self._model.law.tail(x) if self._model.law else self._of_total("sf", x)

    def stop_loss(self, x: Value) -> Value:
        if self._model.law is None:
            return self._of_total("stop_loss", _rational(x))
        return balls.number(self._model.law.law.stop_loss_formula(balls.as_rational(_rational(x))))

    def area(self, function: Function, low: Value, high: Value) -> RealBall:
        return integral(lambda y: function(_rational(y)), [low, high], self.bits)

    def ruined_later(self, psi: Function, x: Value) -> RealBall:
        """psi convolved with the tail, at x plus the premium."""
        end = _rational(x + self.premium)
        return self.area(lambda y: psi(y) * self.tail(end - y), 0 * end, end)

    def is_balanced(self, *terms: Value) -> bool:
        slack = sum(abs(balls.as_ball(term)) for term in terms) * RealBall((1, 2 - self.bits))
        total = balls.as_ball(sum(terms))
        return bool(total.is_finite() and total.abs_lower() <= slack.abs_upper())


def _rational(x: Value) -> Value:
    return x if balls.is_exact(x) else balls.exact_value(x.mid())


def _enclosed(psi: Function, premium: Value, u: Value) -> Value:
    """Where psi dies out it has no digits, but is at most what it is at a lower capital."""
    try:
        return psi(u)
    except PrecisionError:
        if u == 0:
            raise
        lower = max(((u / premium * 16).ceil() - 1) * premium / 16, 0 * u)
        return balls.as_ball(_enclosed(psi, premium, lower)).union(0)


def is_ruin(model: Periods, psi: Function) -> bool:
    if model.is_never_ruined:
        return bool(psi(balls.rational(0)) == 0)
    psi = cache(psi)
    with working_precision(256):
        judge = _Judge(model)
        with aiming_at(judge.bits + _GUARD_BITS):
            c = judge.premium
            if judge.sizes:
                far = _rational(_FAR / coefficient(model))
                return judge.has_first_period(psi, psi) and bool(
                    abs(psi(far)) < RealBall(1 - _FAR).exp()
                )
            return all(
                judge.is_balanced(
                    judge.area(psi, x, x + c), -judge.ruined_later(psi, x), -judge.stop_loss(x + c)
                )
                for x in (0 * c, c)
            )


def is_ruin_within(model: Periods, psi: Callable[[int, Value], Value]) -> bool:
    """From no ruin in no time, the first and the third period, for capitals up to the premium."""
    with working_precision(256):
        judge = _Judge(model)
        c = judge.premium

        def holds(n: int) -> bool:
            before, after = (cache(partial(_enclosed, partial(psi, k), c)) for k in (n - 1, n))
            if judge.sizes:
                return judge.has_first_period(before, after)
            step = [judge.area(judge.tail, c, 2 * c), -judge.area(after, 0 * c, c)]
            if n > 1:
                step += [judge.area(before, c, 2 * c), judge.ruined_later(before, 0 * c)]
                step.append(-judge.ruined_later(before, c))
            return judge.is_balanced(*step)

        with aiming_at(judge.bits + _GUARD_BITS):
            return psi(0, _rational(c)) == 0 and holds(1) and holds(3)


def is_coefficient(model: Periods, r: sympy.Expr) -> bool:
    """By the counts' formulas, and below the rate at which their transforms end."""
    with working_precision(256), aiming_at(_BITS["exact"]):
        rate, total = balls.ball_of(r), RealBall(0)
        if not all(0 < rate < law.moment_rate for law in model.factors.laws):
            return False
        z = sympy.Dummy()
        for factor in model.factors.factors:
            claim = factor.law.transform(-rate)
            total += balls.as_ball(balls.evaluate(factor.counts.pgf_formula(z), {z: claim})).log()
        return bool(abs(total / (rate * balls.number(model.premium)) - 1) < 1e-15)


def is_least_capital(capital: sympy.Expr, excess: Callable[[sympy.Expr], sympy.Expr]) -> bool:
    """Whether ruin passes the level within the last of the digits that come quickly."""
    value, digits, _ = with_digits(
        partial(to_digits, partial(balls.number, capital)), None, _CAPITAL_DIGITS
    )
    if value <= 0:
        return False
    below, above = (
        sympy.Rational(str(value)) * (1 + side * sympy.Integer(10) ** (1 - digits))
        for side in (-1, 1)
    )
    return [side_of(partial(balls.number, excess(u))) for u in (below, above)] == [1, -1]
