"""The best level where the solutions have Taylor bounds; it is proved to be the global maximum."""

from collections.abc import Callable
from functools import cached_property, lru_cache
from math import comb

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction
from symrisk.errors import ParameterError, PrecisionError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.numerics.maxima import Objective, Peak, UnsettledError
from symrisk.numerics.zeros import Taylor, UndecidedError
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.refine import rising_precisions
from symrisk.surplus.penalty import Penalty
from symrisk.surplus.scale import AnalyticScale

_MOST_SEARCH_BITS = 3_000
_FLATTEST = 40
_FURTHEST_AT_EQUAL_RATES = 50
# The growth of the segments searched, and the first precision. With interest the series cost more
# far out, and need Taylor bounds of a higher order.
_PACE, _PACE_WITH_INTEREST = (2, 64), (1.2, 200)


@lru_cache(maxsize=64)
def _tails(claims: ClaimLaw) -> tuple[ExpPolynomial, ExpPolynomial]:
    """Shared between the equal laws of a sweep."""
    return claims.rational_tail, claims.rational_excess


class LevelSearch:
    """Finds the maximum once; each later precision only narrows it."""

    def __init__(self, scale: AnalyticScale, penalty: Penalty) -> None:
        self._scale, self._penalty = scale, None if penalty.expr == 0 else penalty

    def _objective(self) -> Objective:
        h = self._scale.taylor(None)
        g = self._scale.taylor(self._penalty) if self._penalty else None
        return Objective(h, g, self._stopping_rule(h, g))

    def _stopping_rule(self, h: Taylor, g: Taylor | None) -> Callable[[RealBall, Value], bool]:
        """The value u = best*h - g has a slope of at least 1 up to b, and must keep it beyond.

        Its equation is (c + theta*x)*u' = delta*u + lambda*(u(0)*tail + u' convolved with the tail
        + the mean penalty). While u' >= 1, the right side grows at least as fast as c + theta*x,
        so it is enough that it is the larger one at b. A volatility adds a multiple of u'' on the
        left, which is not positive where u' first falls to 1.
        """
        model = self._scale.model
        rates = (model.premium, model.interest, model.intensity, self._scale.discount)
        premium, interest, intensity, discount, mean = map(
            balls.number, (*rates, model.claims.mean)
        )
        tail, excess = _tails(model.claims)

        def is_settled(b: RealBall, best: Value) -> bool:
            start, end = (best * h(x, 1)[0] - (g(x, 1)[0] if g else 0) for x in (RealBall(0), b))
            claims = mean - excess.ball(b) + start.min(0) * tail.ball(b)
            return bool(discount * end + intensity * claims > premium + interest * b)

        return is_settled

    def flatness(self) -> int:
        """The order of the slope's zero at 0, from the exact derivatives there."""
        for order in range(_FLATTEST):
            h = self._scale.initial_derivatives(None, order + 3)
            g = [RationalFunction.of(0)] * len(h)
            if self._penalty:
                g = self._scale.initial_derivatives(self._penalty, order + 3)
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
        model = self._scale.model
        growth, least_bits = _PACE if model.interest == 0 else _PACE_WITH_INTEREST
        for bits in rising_precisions(least_bits):
            with working_precision(bits):
                objective, scale = self._objective(), self._scale.length()
                flat = self.flatness() if objective.slope(RealBall(0), 1)[0].contains(0) else 0
                end = None
                if model.interest == self._scale.discount:
                    end = _FURTHEST_AT_EQUAL_RATES * balls.number(model.claims.mean)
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
        return peak.change.zero(self._objective().slope)
