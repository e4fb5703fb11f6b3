"""A model and its dividend rule in doubles, and how the surplus moves between claims."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import sympy

from symrisk.aggregate.chernoff import LARGEST_EXPONENT
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.symbols import listed
from symrisk.dividends.bands.strategy import Strategy
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.dividends.injections import CapitalInjections
from symrisk.dividends.linear.barrier import LinearBarrier
from symrisk.dividends.threshold.strategy import Threshold
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws.base import ClaimLaw
from symrisk.precision.doubles import Array
from symrisk.ruin.renewal_arrivals import SparreAndersen
from symrisk.surplus.process import Insurer

_NEWTON_STEPS, _TIME_TOLERANCE = 100, 1e-13
_SERIES_BELOW = 1e-3  # there three Taylor terms leave z**3/30, and the closed form would cancel


@dataclass(frozen=True)
class Dynamics:
    model: Any
    intensity: float
    premium: float
    interest: float
    discount: float
    volatility: float
    slope: float | None
    """Of the barrier; None without one."""
    bands: tuple[tuple[float, float], ...] = ()
    rate: sympy.Expr | None = None
    """Of the dividends above a threshold; None without one."""
    cost: float | None = None
    """Of a unit of injected capital; None where there is ruin instead."""

    @property
    def claims(self) -> ClaimLaw:
        return self.model.claims

    @cached_property
    def mean_claim(self) -> float:
        return math.inf if self.claims.mean is sympy.oo else float(DOUBLES.number(self.claims.mean))

    @property
    def has_heavy_tail(self) -> bool:
        return not self.claims.tail_rate

    @property
    def has_dividends(self) -> bool:
        return self.slope is not None or self.rate is not None

    @cached_property
    def lowest(self) -> "Dynamics":
        """The plain surplus that always pays a threshold's dividends, and so stays below this."""
        if self.rate is None:
            return self
        model = self.model.having(premium=self.model.premium - self.rate)
        return replace(self, model=model, premium=float(DOUBLES.number(model.premium)), rate=None)

    @staticmethod
    def of(target: object, discount: sympy.Expr | None = None) -> "Dynamics":
        bands: tuple[tuple[float, float], ...] = ()
        if isinstance(target, Strategy):
            bands = tuple((float(low), float(high)) for low, high in target.bands)
            target = getattr(target.value.quantity, "barrier", None)
        if not isinstance(
            target, Insurer | BarrierProblem | LinearBarrier | Threshold | CapitalInjections
        ):
            raise ParameterError(
                f"expected a surplus model, a barrier or a strategy, got {shown(target)}"
            )
        if target.parameters:
            raise ParameterError(f"numbers are needed for {listed(target.parameters)}; use subs")
        if isinstance(target, Insurer):
            model, slope, discount = target, None, discount or sympy.S.Zero
        elif discount is not None:
            raise ParameterError("a barrier has its own discount, so discount= is for plain models")
        else:
            model, discount = target.model, target.discount
            slope = float(DOUBLES.number(getattr(target, "slope", 0)))
        if model.volatility != 0 and (model.interest != 0 or slope is not None):
            raise UnsupportedError(
                "with a volatility, simulation takes no barrier, other strategy or interest"
            )
        rates = [model.intensity, model.premium, model.interest, discount, model.volatility]
        intensity, premium, interest, rate, volatility = DOUBLES.vector(rates).tolist()
        found = Dynamics(model, intensity, premium, interest, rate, volatility, slope, bands)
        if isinstance(target, Threshold):
            return replace(found, slope=None, rate=target.rate)
        if isinstance(target, CapitalInjections):
            return replace(found, cost=float(DOUBLES.number(target.cost)))
        return found

    def grown(self, x: Array, time: Array) -> Array:
        """The surplus after that time, with no claim and no barrier."""
        if not self.interest:
            return x + self.premium * time
        growth = np.expm1(np.minimum(self.interest * time, LARGEST_EXPONENT))
        return x + (x + self.premium / self.interest) * growth

    def meeting(self, x: Array, b: Array) -> Array:
        """When the surplus reaches a barrier that is now at b."""
        slope = self.slope or 0.0
        time = (b - x) / (self.premium + self.interest * x - slope)
        if not self.interest:
            return time
        base = x + self.premium / self.interest
        # The gap is convex in time, so Newton's method comes down to it from these upper bounds.
        time = np.minimum(time, np.log1p((b - x + slope * time) / base) / self.interest)
        for _ in range(_NEWTON_STEPS if slope else 0):
            gain = base * np.expm1(self.interest * time)
            step = (x + gain - b - slope * time) / (self.interest * (base + gain) - slope)
            time = time - step
            if np.all(abs(step) <= _TIME_TOLERANCE * (time + 1 / self.intensity)):
                break
        return time

    def refracted(self, x: Array, b: float, time: Array) -> tuple[Array, Array]:
        """The surplus after that time under a threshold, and for how long it was above it."""
        span = np.maximum(time - np.maximum(self.meeting(x, np.asarray(b)), 0), 0)
        return np.where(
            span > 0, self.lowest.grown(np.maximum(x, b), span), self.grown(x, time)
        ), span

    def annuity(self, b: Array, start: Array, rate: float) -> Array:
        """All that is paid on a barrier, now at b, from ``start`` on, discounted at ``rate``."""
        slope = self.slope or 0.0
        income: Array | float = (self.premium - slope) / rate
        if self.interest:
            income = income + self.interest * (b + slope * start + slope / rate) / rate
        return income * np.exp(-rate * start)

    def paid(self, b: Array, start: Array, end: Array) -> Array:
        """The same between two times; a difference of annuities would cancel at a low discount."""
        slope, span = self.slope or 0.0, np.maximum(end - start, 0)
        z = self.discount * span
        level = -np.expm1(-z) / self.discount
        total = (self.premium - slope + self.interest * (b + slope * start)) * level
        if self.interest and slope:
            large = np.maximum(z, _SERIES_BELOW)
            ramp = (-np.expm1(-large) - large * np.exp(-large)) / large**2
            ramp = np.where(z < _SERIES_BELOW, 1 / 2 - z / 3 + z**2 / 8, ramp)
            total = total + self.interest * slope * span**2 * ramp
        return total * np.exp(-self.discount * start)

    def waited(self, size: int, generator: np.random.Generator) -> Array:
        if isinstance(self.model, SparreAndersen):
            return self.model.waits.sample(size, seed=generator)
        return generator.standard_exponential(size) / self.intensity

    def band_level(self, x: Array) -> Array:
        """The lower end of the band that the surplus is in, or else of the next one."""
        lows, highs = np.array(self.bands).T
        return lows[np.searchsorted(highs, x)]
