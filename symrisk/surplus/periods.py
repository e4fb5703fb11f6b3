"""A surplus that is looked at once a period, and the transform of its steps."""

import math
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import sympy

from symrisk.aggregate.compound import Compound
from symrisk.aggregate.total import Total
from symrisk.aggregate.true.factors import Factors
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.symbols import Substitution, sample_values
from symrisk.errors import PrecisionError
from symrisk.laws.base import ClaimLaw
from symrisk.laws.discrete import Discrete
from symrisk.laws.numerics import NumericLaw, is_heavy, numeric_law
from symrisk.precision import balls
from symrisk.precision.balls import RealBall, Value
from symrisk.precision.context import working_bits, working_precision
from symrisk.precision.exact import common_unit
from symrisk.results.formula import Case
from symrisk.surplus.numerical.exponent import Exponent
from symrisk.surplus.process import Insurer

_FLOOR_BITS = 128
_FIRST_RATE = 0.1213  # over the largest size; a round one might hit a pole that cancels


class Periods(Insurer):
    """Each period brings the premium, and then ``claims``: one draw of a law, or of a total."""

    _shared = """total law order factors has_heavy_tail largest_loss is_never_ruined claim_unit unit
        safe_totals transform"""

    claims: ClaimLaw | Total  # type: ignore[assignment]
    intensity, interest, volatility = sympy.S.One, sympy.S.Zero, sympy.S.Zero

    @cached_property
    def total(self) -> Total:
        if isinstance(self.claims, Total):
            return self.claims
        return Compound(Discrete({1: 1}), self.claims)

    @cached_property
    def law(self) -> NumericLaw | None:
        """None for a total."""
        return numeric_law(self.claims) if isinstance(self.claims, ClaimLaw) else None

    @property
    def transform(self) -> RationalFunction:
        """Of rational claims."""
        assert isinstance(self.claims, ClaimLaw)
        return self.claims.rational_transform

    @cached_property
    def order(self) -> int:
        """The degree of the claims' transform if it is rational, and otherwise 0."""
        is_rational = isinstance(self.claims, ClaimLaw) and self.claims.is_rational
        return self.transform.denominator.degree if is_rational else 0

    @cached_property
    def factors(self) -> Factors:
        return Factors(self.total.factors())

    @cached_property
    def has_heavy_tail(self) -> bool:
        return not self.order and any(map(is_heavy, {f.claims for f in self.total.factors()}))

    @cached_property
    def largest_loss(self) -> sympy.Expr:
        """By how much a period's claims can exceed the premium; infinite while that is open."""
        return sympy.oo if self.order or self.parameters else self.factors.ends[1] - self.premium

    @property
    def is_never_ruined(self) -> bool:
        return bool(self.largest_loss <= 0)

    @cached_property
    def claim_unit(self) -> sympy.Rational | None:
        """Of the lattice on which the claims lie."""
        if self.order or self.factors.has_density:
            return None
        units = {law.unit for law in self.factors.laws}
        return None if None in units else common_unit(units)

    @cached_property
    def unit(self) -> sympy.Rational | None:
        """Of one that holds the premium too."""
        is_common = self.claim_unit and self.premium.is_Rational
        return sympy.gcd(self.premium, self.claim_unit) if is_common else None

    def safe_totals(self, u: Value, periods: int) -> list[int]:
        """In claim units, the most that all claims may come to after 0, 1, ... periods."""
        start, income = u / balls.rational(self.claim_unit), self.premium / self.claim_unit
        with working_precision(working_bits() + _FLOOR_BITS):
            step = balls.number(income)
            floors = [(start + n * step).floor() for n in range(periods + 1)]
            whole = [x if balls.is_exact(step) else x.unique_fmpz() for x in floors[1:]]
        if None in whole:
            raise PrecisionError("the surplus may be just 0 at the end of a period")
        return [int(start.floor()), *map(int, whole)]

    def unprofitable(self, value: sympy.Expr) -> Case:
        """Claims that always equal the premium do no harm."""
        return replace(super().unprofitable(value), strict=self.is_never_ruined)

    def sample_values(self, others: Iterable[sympy.Symbol] = ()) -> Substitution:
        """Also for a total, and with a whole premium, which keeps a lattice short."""
        values = sample_values({*self.parameters, *others})
        for claims in (factor.claims for factor in self.total.factors()):
            if not (claims.atom_count or claims.is_rational):
                values |= {symbol: values[symbol] + 3 for symbol in claims.parameters}
        mean = self.claims.mean.xreplace(values)
        if mean.is_finite:
            free = self.premium.free_symbols - mean.free_symbols - set(self.claims.parameters)
            values |= dict.fromkeys(free, sympy.floor(mean * 9 / 8) + 1)
        return values


class LossExponent(Exponent):
    """``log E[exp(s*(premium - claims))]``, which is infinite beyond a count's radius."""

    def __init__(self, model: Periods) -> None:
        self._model = model

    def __call__(self, s: RealBall) -> RealBall:
        factors = self._model.factors.factors
        transforms = {law: numeric_law(law).transform(s) for law in {f.claims for f in factors}}
        total = balls.number(self._model.premium) * s
        for counts, claims in factors:
            z = balls.as_ball(transforms[claims])
            if self._model.law:
                return total + z.log()
            if z.is_finite() and counts.log_pgf_bound(np.array(float(z))) == math.inf:
                return abs(total) + 1  # only its sign is of use
            total += balls.as_ball(counts.pgf_taylor(0)(z)).log()
        return total

    def adjustment_coefficient(self, end: float | None = None) -> RealBall | None:
        """With an end it only guides a method, and takes the counts as they are listed."""
        laws, mean = self._model.factors.laws, balls.ball_of(self._model.expected_claims)
        largest = max(law.atom_arrays[0].max(initial=0) for law in laws)
        start: Value = _FIRST_RATE / mean.max(RealBall(float(largest)))
        rate = min(law.moment_rate for law in laws)
        root = self._zero(lambda r: -self(-r) / r, start, rate) if rate else None
        if end is None and root is not None and root.is_finite():
            self._require_whole_counts(root)
        return root

    def _require_whole_counts(self, r: RealBall) -> None:
        """The PGF of a count without its far tail refuses a point at which that would count."""
        for counts, claims in self._model.factors.factors:
            if counts.accuracy:
                z = sympy.Rational(float(numeric_law(claims).transform(-r)))
                if (value := counts.pgf(z)) is sympy.oo:
                    raise PrecisionError("the counts' tail is too heavy for such a coefficient")
                balls.number(value)
