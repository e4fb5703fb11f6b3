"""A check of a best level by the values under barriers, which uses nothing of its search."""

from functools import partial

import sympy

from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.dividends.horizontal.values import BarrierValue
from symrisk.errors import PrecisionError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import aiming_at, working_precision
from symrisk.results.formula import Formula
from symrisk.surplus.penalty import DEFICIT, Penalty

_LEVEL_BITS, _KINKED_LEVEL_BITS = 36, 8
# The neighbours are 2**-28, about 4e-9, of the level away. The values then differ by its square.
_STEP = balls.rational(2) ** -28
_NEAR_BITS, _FAR_BITS, _KINKED_BITS = (80, 160, 320, 640), (24,), (16,)
_FAR_RIVALS = 12  # evenly, up to twice the level
_FURTHEST_RIVALS = (3, 4, 6, 8, 11, 16)  # in the model's own length
_RIVALS_OF_ZERO = (4, 8, 16, 32)  # likewise, as negative powers of 2


def is_best_level(
    barrier: BarrierProblem, penalty: Penalty, formula: Formula, has_many_kinks: bool
) -> bool:
    """The values solve their equations, and no level nearby or further off is decidedly better.

    Among the crowded kinks of data, values have few digits, so only the further ones count.
    """
    is_deficit = penalty.expr.has(DEFICIT)
    charges = {"deficit": -1} if is_deficit else {"ruin time transform": -penalty.expr}
    parts = [
        (BarrierValue(barrier=barrier, kind=name), weight)
        for name, weight in {"dividends": 1, **charges}.items()
        if weight != 0
    ]
    if not all(part.is_solved_by(part.formula()) for part, _ in parts):
        return False
    worth = sympy.Add(*(weight * part.formula().whole for part, weight in parts))
    x, b = parts[0][0].variables
    bits = _KINKED_LEVEL_BITS if has_many_kinks else _LEVEL_BITS
    with working_precision(256), aiming_at(2 * bits, bits):
        found = balls.number(formula.whole)
        if not found >= 0:
            return False
        level = found if balls.is_exact(found) else _short(found)
        model = barrier.model
        length = model.premium / (model.intensity + barrier.discount)
        lengths = [length] if model.claims.mean is sympy.oo else [length, model.claims.mean]
        length = min(_short(balls.ball_of(each)) for each in lengths)

    def is_beaten(rival: Value, precisions: tuple[int, ...]) -> bool:
        # From 0 a volatility ruins at once, whatever the level.
        capital = rival if level == 0 and model.volatility != 0 else level / 2
        for bits in precisions:
            with working_precision(2 * bits + 64), aiming_at(bits):
                ours, theirs = map(partial(value, capital), (level, rival))
                if not balls.as_ball(theirs - ours).contains(0):
                    return bool(theirs > ours)
        return False

    def value(capital: Value, height: Value) -> Value:
        try:
            return balls.evaluate(worth, {x: capital, b: height})
        except PrecisionError:
            return balls.unknown()

    far = [(level + length) * 2 * k / _FAR_RIVALS for k in range(_FAR_RIVALS + 1)]
    far += [k * length for k in _FURTHEST_RIVALS if k * length > far[-1] and not has_many_kinks]
    if any(is_beaten(rival, _KINKED_BITS if has_many_kinks else _FAR_BITS) for rival in far):
        return False
    near = [level * (1 - _STEP), level * (1 + _STEP)]
    if level == 0:
        near = [length / 2**k for k in _RIVALS_OF_ZERO]
    return has_many_kinks or not any(is_beaten(rival, _NEAR_BITS) for rival in near)


def _short(ball: RealBall) -> Value:
    with working_precision(64):
        return balls.exact_value((+ball.mid()).mid())
