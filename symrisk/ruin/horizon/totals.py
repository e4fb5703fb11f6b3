"""The total of the claims up to a horizon, and the bounds on ruin that follow from it."""

from symrisk.aggregate.true.factors import Factor
from symrisk.aggregate.true.measures import Measures, measures_of
from symrisk.laws.counts import Poisson
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value, as_rational
from symrisk.surplus.process import Surplus


def claims_by(model: Surplus, t: Value) -> Measures:
    """Their total up to that time."""
    return measures_of((Factor(Poisson(mean=model.intensity * as_rational(t)), model.claims),))


def between_totals(model: Surplus, u: Value, t: Value, bits: int) -> RealBall:
    """The premium counts for nothing, or comes in at once. That is narrow for a small income."""
    income = balls.exact_value(balls.as_ball(balls.number(model.premium) * t).upper())
    least, most = (claims_by(model, t).best("sf", x, bits) for x in (u + income, u))
    return balls.as_ball(least).union(balls.as_ball(most))
