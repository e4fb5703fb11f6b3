"""Exponential polynomials: finite sums of terms ``x**k * exp(r*x)`` on the half-line."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, NamedTuple

import sympy

from symrisk import limits
from symrisk.algebra.modes import Mode, ModeSum, in_doubles, rounded_modes
from symrisk.algebra.poles import (
    PoleGroup,
    amplitudes_at,
    irreducible_factors,
    pole_groups,
    root_enclosures,
    values_at,
)
from symrisk.algebra.rational import RationalFunction, S, require_short_coefficients
from symrisk.algebra.symbols import Substitution
from symrisk.precision import balls
from symrisk.precision.balls import Value
from symrisk.precision.context import working_bits
from symrisk.precision.doubles import Estimate


@dataclass(frozen=True)
class Outline:
    """A short way to write the transform near its poles: ``numerator / denominator`` in ``S``.

    Printing falls back on it where the expanded polynomials would fill pages.
    """

    numerator: sympy.Expr
    denominator: sympy.Expr
    drift: tuple[sympy.Expr, sympy.Expr, sympy.Expr] | None = None
    """The premium, the intensity and the mean claim, if the numerator holds the slope at 0."""

    def times(self, factor: sympy.Expr) -> Outline:
        return Outline(self.numerator * factor, self.denominator, self.drift)


class Monomial(NamedTuple):
    """``factor * x**power * exp(growth*x)``."""

    factor: sympy.Expr
    power: int
    growth: sympy.Expr

    @property
    def transform(self) -> RationalFunction:
        pole = RationalFunction.of(S - self.growth)
        return pole ** -(self.power + 1) * (self.factor * sympy.factorial(self.power))


def monomials(expr: sympy.Expr, x: sympy.Symbol) -> list[Monomial] | None:
    """The terms of an expression; None if it is not built from powers and exponentials of x."""
    powers = (power for power in expr.atoms(sympy.Pow) if power.base.has(x))
    if not all(power.exp.is_Integer and power.exp > 0 for power in powers):
        return None
    terms = []
    for term in sympy.Add.make_args(expr if expr.is_Atom else sympy.expand(expr)):
        factor, rest = term.as_independent(x, as_Add=False) if term.has(x) else (term, sympy.S.One)
        power, growth = 0, sympy.S.Zero
        for part in sympy.Mul.make_args(rest) if rest != 1 else ():
            base, exponent = part.as_base_exp()
            if base == x:
                power = int(exponent)
            elif not base.has(x) and base.is_positive and not (exponent / x).has(x):
                growth += exponent / x * sympy.log(base)
            else:
                return None
        limits.require_within(power, limits.SYMBOLIC_EXPONENT, f"the power of {x.name}")
        terms += [Monomial(factor, power, growth)] * (factor != 0)
    return terms


def start_terms(symbol: RationalFunction) -> list[RationalFunction]:
    """The transform of P(d/dx) applied to g is P(s) times g's, less these times g(0), g'(0), ..."""
    coefficients = symbol.coefficients()
    return [RationalFunction.polynomial(coefficients[k:]) for k in range(1, len(coefficients))]


def _values_of(functions: tuple[RationalFunction, ...], points: list[Value]) -> list[list[Value]]:
    return [values_at(function, points) for function in functions]


class ExpPolynomial:
    """Held as its Laplace transform, in which sums, derivatives and convolutions are exact."""

    def __init__(self, transform: RationalFunction, outline: Outline | None = None) -> None:
        assert not transform or transform.degree < 0, "the transform must vanish at infinity"
        require_short_coefficients(transform.digits)
        self.transform = transform.without_hidden_zeros()
        self.outline = outline
        self._modes: dict[int, ModeSum] = {}

    @staticmethod
    def constant(value: Any) -> ExpPolynomial:
        return ExpPolynomial(RationalFunction.of(value) / S)

    def __reduce__(self) -> tuple[Any, ...]:
        return ExpPolynomial, (self.transform, self.outline)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ExpPolynomial) and self.transform == other.transform

    def __hash__(self) -> int:
        return hash(self.transform)

    def __add__(self, other: ExpPolynomial) -> ExpPolynomial:
        return ExpPolynomial(self.transform + other.transform)

    def __mul__(self, factor: Any) -> ExpPolynomial:
        factor = RationalFunction.of(factor)
        return ExpPolynomial(
            self.transform * factor, self.outline and self.outline.times(factor.simplest())
        )

    def plus_constant(self, value: Any) -> ExpPolynomial:
        return ExpPolynomial(self.transform + RationalFunction.of(value) / S, self.outline)

    @property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return self.transform.parameters

    @property
    def key(self) -> str:
        return self.transform.key

    @cached_property
    def groups(self) -> tuple[PoleGroup, ...]:
        return pole_groups(self.transform)

    @cached_property
    def initial_value(self) -> RationalFunction:
        if self.transform and self.transform.degree == -1:
            return self.transform.leading
        return RationalFunction.of(0)

    @property
    def constant_term(self) -> RationalFunction:
        """The limit at infinity, where all other terms decay."""
        return (self.transform * S).at_zero()

    @cached_property
    def derivative(self) -> ExpPolynomial:
        return ExpPolynomial(
            self.transform * S - self.initial_value, self.outline and self.outline.times(S)
        )

    def initial_derivatives(self, count: int) -> list[RationalFunction]:
        return (
            [self.initial_value, *self.derivative.initial_derivatives(count - 1)] if count else []
        )

    def integral(self) -> ExpPolynomial:
        """From 0 to x."""
        return ExpPolynomial(self.transform / S, self.outline and self.outline.times(1 / S))

    def times_variable(self) -> ExpPolynomial:
        return ExpPolynomial(-self.transform.diff())

    def times_exponential(self, growth: sympy.Expr) -> ExpPolynomial:
        return (
            ExpPolynomial(RationalFunction.of(self.transform.expanded(S - growth)))
            if growth != 0
            else self
        )

    def from_states(self) -> list[RationalFunction]:
        """The transform of ``y -> f(a + y)`` is the sum of these times f(a), f'(a) and so on."""
        denominator = self.transform.denominator
        return [part / denominator for part in start_terms(denominator)]

    def diff(self, parameter: sympy.Symbol) -> ExpPolynomial:
        return ExpPolynomial(self.transform.diff(parameter))

    def subs(self, values: Substitution) -> ExpPolynomial:
        if self.parameters.isdisjoint(values):
            return self
        return ExpPolynomial(self.transform.subs(values))

    def resummed(self) -> ExpPolynomial:
        """The same function if the terms are right: their transforms, added up again."""
        return ExpPolynomial(sum((g.transform() for g in self.groups), RationalFunction.of(0)))

    @cached_property
    def _residues(
        self,
    ) -> list[tuple[RationalFunction, Callable[[list[Value]], list[list[Value]]]]]:
        """For each irreducible factor, what gives each amplitude at its roots."""
        transform, factors = self.transform, irreducible_factors(self.transform.denominator)
        repeated = [factor.degree for factor, multiplicity in factors if multiplicity > 1]
        if transform.has_identities or (repeated and max(repeated) <= 2):
            return [(g.polynomial, partial(_values_of, g.amplitudes)) for g in self.groups]
        # Numbers do not need the tidy amplitudes of ``groups``, which take longer to find.
        return [(factor, partial(amplitudes_at, transform, times)) for factor, times in factors]

    def modes(self) -> ModeSum:
        """Balls at the working precision; a conjugate pair is one mode of twice the amplitude."""
        bits = working_bits()
        if bits not in self._modes:
            modes = []
            for polynomial, amplitudes in self._residues:
                points, real_count = root_enclosures(polynomial)
                columns = amplitudes(points)
                for index, point in enumerate(points):
                    key = (polynomial, index)
                    if index < real_count:
                        modes.append(Mode(key, point.real, [c[index].real for c in columns], False))
                    else:
                        modes.append(Mode(key, point, [2 * c[index] for c in columns], True))
            self._modes[bits] = ModeSum(modes)
        return self._modes[bits]

    def ball(self, point: Value) -> Value:
        if point == 0:
            return balls.evaluate(self.initial_value.expanded(), {})
        return self.modes()(point)

    @cached_property
    def double_modes(self) -> list[Mode] | None:
        return rounded_modes(self.modes)

    def doubles(self, point: Estimate) -> Estimate:
        return in_doubles(self.double_modes, point)
