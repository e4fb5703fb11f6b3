"""De Finetti's optimal bands, found from the bottom up (Azcue and Muler's construction).

With the claims' phases p and B, let ``w' = B*w + V'`` and ``w(0) = V(0)``. The generator of a
value function V is then ``c*V' - delta*V - lambda * p.w``, so the state (V, w) holds all that the
past contributes. Where dividends are paid, V' = 1 and the generator must not be positive. Where
they are not, the generator is 0 and V' must be at least 1. Together that is the HJB equation.
"""

from functools import cached_property
from typing import NamedTuple

import sympy

from symrisk import limits
from symrisk.algebra import matrices
from symrisk.algebra.arithmetic import BALLS
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.modes import ModeSum
from symrisk.algebra.symbols import Substitution
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.dividends.horizontal.proved_level import LevelSearch
from symrisk.numerics.crossing import zero_between
from symrisk.numerics.maxima import Objective
from symrisk.numerics.zeros import UndecidedError, sign_changes
from symrisk.precision.balls import BallMatrix, RealBall, Value
from symrisk.precision.context import working_bits
from symrisk.surplus.closed.scale import ClosedScale
from symrisk.surplus.penalty import NONE

_FIRST_SEGMENT = 1.0987654321  # of the solutions' length; odd digits keep ends off round levels


class Band(NamedTuple):
    """Dividends are paid from ``low`` to ``high``; the states are (V, w) at both ends."""

    low: Value
    low_state: list[Value]
    high: Value | None = None
    high_state: list[Value] | None = None


class BandSearch:
    parameters: frozenset[sympy.Symbol] = frozenset()

    def __init__(self, barrier: BarrierProblem) -> None:
        self.barrier, self._model = barrier, barrier.model
        self._model.require_without("volatility")
        self.scale = ClosedScale(model=barrier.model, discount=barrier.discount)
        self.first = LevelSearch(self.scale, NONE)
        self._phases = self._model.claims.phases()
        limits.require_within(len(self._phases.initial), limits.MATRIX_SIZE, "the number of phases")
        self._found: dict[int, list[Band] | None] = {}

    def __reduce__(self) -> tuple[object, ...]:
        return BandSearch, (self.barrier,)

    @property
    def key(self) -> str:
        return f"bands {self.scale.key}"

    def subs(self, values: Substitution) -> "BandSearch":
        return self

    @cached_property
    def _tails(self) -> list[ExpPolynomial]:
        """For each phase, the probability that a claim is in it after a given size."""
        initial, *rows = matrices.rational_rows([self._phases.initial, *self._phases.generator])
        units = matrices.rational_rows(sympy.eye(len(rows)).tolist())
        return [ExpPolynomial(matrices.resolvent_form(initial, rows, unit)) for unit in units]

    @cached_property
    def continuations(self) -> list[ExpPolynomial]:
        """While nothing is paid, V is the sum of these times the entries of the starting state."""
        operator = self.scale.operator
        forced = [operator.solve(tail * operator.weight) for tail in self._tails]
        claims = operator.solve(self._model.claims.rational_tail * -operator.weight)
        return [self.scale.function * self._model.premium + claims, *forced]

    @cached_property
    def _generators(self) -> list[ExpPolynomial]:
        """While all is paid, the generator is the sum of these times the state and a final 1."""
        model, loss = self._model, ExpPolynomial.constant(-self.barrier.discount)
        line = loss.integral().plus_constant(model.premium)
        drift = line + model.claims.rational_tail.integral() * -model.intensity
        return [loss, *(tail * -model.intensity for tail in self._tails), drift]

    def _flow(self, state: list[Value], distance: Value, paying: bool) -> list[Value]:
        model, (initial, generator) = self._model, self._phases
        if paying:
            slope = [*[sympy.S.Zero] * len(state), sympy.S.One]
        else:
            pulls = (self.barrier.discount, *(model.intensity * p for p in initial), sympy.S.Zero)
            slope = [pull / model.premium for pull in pulls]
        rows = ([a + b for a, b in zip(slope, (0, *row, 0), strict=True)] for row in generator)
        last = [sympy.S.Zero] * len(slope)
        matrix = BallMatrix([list(BALLS.vector(row)) for row in (slope, *rows, last)])
        moved = (matrix * distance).exp() * BallMatrix([[v] for v in (*state, 1)])
        return list(moved.entries())[:-1]

    @staticmethod
    def _combined(factors: list[Value], functions: list[ExpPolynomial]) -> ModeSum:
        return ModeSum.combined(zip(factors, (f.modes() for f in functions), strict=True))

    def bands(self) -> list[Band] | None:
        """At the working precision; None where that does not settle them."""
        if (bits := working_bits()) not in self._found:
            try:
                self._found[bits] = self._search()
            except UndecidedError:
                self._found[bits] = None
        return self._found[bits]

    def _search(self) -> list[Band]:
        level = self.first.ball()
        start = self.scale.curve.ball(0, 0) / self.scale.curve.ball(level, 1)
        state = [RealBall(start)] * (len(self._phases.initial) + 1)
        # The generator starts at 0, and is as flat there as the value is smooth.
        flat = 1 + self.first.flatness() if self.first.is_zero else 2
        bands = [Band(level, self._flow(state, level, paying=False))]
        while (following := self._next_band(bands[-1], flat)) is not None:
            bands[-1:] = following
            flat = 2
            limits.require_within(len(bands), limits.BANDS, "the number of bands")
        return bands

    def _next_band(self, band: Band, flat: int) -> tuple[Band, Band] | None:
        generator = self._combined([*band.low_state, 1], self._generators)
        if not generator.taylor(RealBall(0), flat + 1)[flat] < 0:
            raise UndecidedError
        # Once V exceeds c/delta the generator stays negative.
        end = BALLS.number(self._model.premium / self.barrier.discount).upper()
        scale = self.scale.length()
        low, width = RealBall(0), RealBall(scale) * _FIRST_SEGMENT
        while not (
            changes := sign_changes(generator.taylor, low, high := (low + width).mid(), flat)
        ):
            if high > end:
                return None
            low, width, flat = high, 2 * width, 0
        violation = changes[0].zero(generator.taylor).lower()
        h = self.scale.function.modes()

        def attempt(stop: Value) -> tuple[list[Value], Value, Value]:
            """Stop paying so far into the band: the state, and where and how flat V then gets."""
            state = self._flow(band.low_state, stop, paying=True)
            value = self._combined(state, self.continuations)
            objective = Objective(value.taylor, None, lambda x, top: _slope_ceiling(value, x) < top)
            start = max((violation - stop).lower(), RealBall(0))
            peak = objective.maximum(scale, start)
            return state, peak.point, 1 / peak.height

        def excess_slope(stop: RealBall) -> tuple[Value, Value]:
            """Falls strictly: the later payments stop, the lower the least slope beyond."""
            _, distance, slope = attempt(stop)
            return slope - 1, h.taylor(distance, 2)[1] * generator(stop)

        if not excess_slope(RealBall(0))[0] > 0:
            raise UndecidedError
        stop = zero_between(excess_slope, RealBall(0), violation)
        state, distance, _ = attempt(stop)
        high = band.low + stop
        following = Band(high + distance, self._flow(state, distance, paying=False))
        return band._replace(high=high, high_state=state), following


def _slope_ceiling(value: ModeSum, x: RealBall) -> Value:
    """An upper bound of 1/V' from x on: the growing term's slope less the others' largest."""
    slope = value.derivative()
    growing = slope.growing
    least = growing.amplitudes[0] * (growing.root * x).exp()
    for mode in slope.modes:
        if mode.key != growing.key:
            if mode.root.real >= 0:
                return RealBall("inf")
            for power, amplitude in enumerate(mode.amplitudes):
                summit = x.max(power / -mode.root.real)
                least -= abs(amplitude) * summit**power * (mode.root.real * summit).exp()
    return 1 / least if least > 0 and growing.amplitudes[0] > 0 else RealBall("inf")
