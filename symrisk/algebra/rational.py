"""Rational functions of the transform variable, always in lowest terms.

They are quotients of SymPy's sparse polynomials. Each parameter, and each irrational constant
such as sqrt(2), is one more generator of the ring. What is derived for a free generator also
holds at the constant's value, unless it divides by zero there, which ``poles`` rules out.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache, reduce
from hashlib import blake2b
from operator import add, mul

import sympy
from sympy.polys.rings import PolyElement, PolyRing

from symrisk import limits
from symrisk.algebra.symbols import Substitution
from symrisk.errors import ParameterError, shown
from symrisk.numerics import polynomials
from symrisk.precision.balls import Value
from symrisk.precision.refine import sign_of

S = sympy.Dummy("s", dummy_index=0)
"""The transform variable. Its fixed index makes it the same symbol in every process."""


@lru_cache(maxsize=256)
def _ring(constants: frozenset[sympy.Expr]) -> PolyRing:
    return PolyRing((S, *sorted(constants, key=sympy.default_sort_key)), sympy.QQ)


def _digits(polynomial: PolyElement) -> int:
    sizes = (c.numerator.bit_length() + c.denominator.bit_length() for c in polynomial.values())
    return int(max(sizes, default=0)) * 30103 // 100000


def require_short_coefficients(digits: int) -> None:
    what = "the length of a coefficient (about the order times the digits of a parameter)"
    limits.require_within(digits, limits.POLYNOMIAL_DIGITS, what)


def _product(first: PolyElement, second: PolyElement) -> PolyElement:
    # Intermediate products may be longer than a result is allowed to be, but not without end.
    size = _digits(first) + _digits(second)
    if size > 10 * limits.POLYNOMIAL_DIGITS:
        require_short_coefficients(size)
    result = polynomials.multiply(first, second)
    what = "with this many symbols, the number of terms of a polynomial"
    limits.require_within(len(result), limits.POLYNOMIAL_TERMS, what)
    return result


class RationalFunction:
    def __init__(self, top: PolyElement, bottom: PolyElement | None = None) -> None:
        parts = (top, top.ring.one) if bottom is None else polynomials.cancel(top, bottom)
        self.top, self.bottom = parts

    @staticmethod
    def of(expr: RationalFunction | sympy.Expr | int) -> RationalFunction:
        """From a SymPy expression that is rational in ``S``."""
        if isinstance(expr, RationalFunction):
            return expr
        if isinstance(expr, int) or expr.is_Rational:
            ring = _ring(frozenset())
            return RationalFunction(ring.ground_new(sympy.QQ(expr.numerator, expr.denominator)))
        if expr.is_Add or expr.is_Mul:
            return reduce(add if expr.is_Add else mul, map(RationalFunction.of, expr.args))
        if expr.is_Pow and expr.exp.is_Integer:
            return RationalFunction.of(expr.base) ** int(expr.exp)
        if expr == S:
            return RationalFunction(_ring(frozenset()).gens[0])
        assert not expr.has(S), f"{expr} is not rational"
        return RationalFunction(_ring(frozenset({expr})).gens[1])

    @staticmethod
    def polynomial(coefficients: Sequence[RationalFunction | sympy.Expr | int]) -> RationalFunction:
        """From coefficients, constant term first."""
        variable, zero = RationalFunction.of(S), RationalFunction.of(0)
        return reduce(lambda total, c: total * variable + c, reversed(coefficients), zero)

    def _aligned(self, other: RationalFunction | sympy.Expr | int) -> tuple[PolyElement, ...]:
        other = RationalFunction.of(other)
        parts = (self.top, self.bottom, other.top, other.bottom)
        mine, theirs = self.top.ring.symbols, other.top.ring.symbols
        if mine == theirs:
            return parts
        ring = _ring(frozenset(mine[1:] + theirs[1:]))
        return tuple(part.set_ring(ring) for part in parts)

    def __add__(self, other: RationalFunction | sympy.Expr | int) -> RationalFunction:
        a, b, c, d = self._aligned(other)
        if b == d:
            return RationalFunction(a + c, b)
        return RationalFunction(_product(a, d) + _product(c, b), _product(b, d))

    def __mul__(self, other: RationalFunction | sympy.Expr | int) -> RationalFunction:
        a, b, c, d = self._aligned(other)
        return RationalFunction(_product(a, c), _product(b, d))

    def __truediv__(self, other: RationalFunction | sympy.Expr | int) -> RationalFunction:
        return self * RationalFunction.of(other) ** -1

    def __sub__(self, other: RationalFunction | sympy.Expr | int) -> RationalFunction:
        return self + -RationalFunction.of(other)

    def __neg__(self) -> RationalFunction:
        return self * -1

    def __pow__(self, exponent: int) -> RationalFunction:
        if exponent < 0:
            if not self:
                raise ParameterError("these parameters lead to a division by zero")
            return RationalFunction(self.bottom, self.top) ** -exponent
        if exponent <= 1:
            return self if exponent else RationalFunction.of(1)
        half = self ** (exponent // 2)
        return half * half * self if exponent % 2 else half * half

    def __bool__(self) -> bool:
        return bool(self.top)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, RationalFunction | int | sympy.Expr):
            return NotImplemented
        a, b, c, d = self._aligned(other)
        return bool(a == c and b == d)

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        """Of what does not depend on the ring's unused generators."""
        parts = (self.top.items(), self.bottom.items())
        return hash(tuple(frozenset((p[0], int(c.numerator)) for p, c in part) for part in parts))

    def __reduce__(self) -> tuple[object, ...]:
        parts = (
            {powers: (int(c.numerator), int(c.denominator)) for powers, c in part.items()}
            for part in (self.top, self.bottom)
        )
        return _unpickled, (self.top.ring.symbols[1:], *parts)

    def __repr__(self) -> str:
        return f"RationalFunction({shown(self.expanded(), 200)})"

    @cached_property
    def key(self) -> str:
        """A digest that equal functions share."""
        names = [sympy.srepr(generator) for generator in self.top.ring.symbols]
        digest = blake2b(digest_size=20)
        for part in (self.top, self.bottom):
            for powers, c in sorted(part.items()):
                monomial = [(name, n) for name, n in zip(names, powers, strict=True) if n]
                digest.update(f"{monomial}{int(c.numerator):x}/{int(c.denominator):x},".encode())
            digest.update(b";")
        return digest.hexdigest()

    @cached_property
    def numerator(self) -> RationalFunction:
        return RationalFunction(self.top)

    @cached_property
    def denominator(self) -> RationalFunction:
        return RationalFunction(self.bottom)

    @cached_property
    def constants(self) -> tuple[sympy.Expr, ...]:
        """The generators other than ``S`` that occur."""
        if self.top.ring.ngens == 1:
            return ()
        used = zip(self.top.ring.symbols, self.top.degrees(), self.bottom.degrees(), strict=True)
        return tuple(g for g, above, below in list(used)[1:] if max(above, below) > 0)

    @cached_property
    def parameters(self) -> frozenset[sympy.Symbol]:
        return frozenset().union(*(constant.free_symbols for constant in self.constants))

    @property
    def has_identities(self) -> bool:
        """Whether the generators may be related, as sqrt(2) and 2 are."""
        return not all(constant.is_Symbol for constant in self.constants)

    @property
    def vanishes(self) -> bool:
        """Whether a constant is 0, if only by such an identity."""
        if not self.has_identities:
            return not self
        value = self.numerator.expanded()
        return sympy.expand(value) == 0 if self.parameters else sign_of(value) == 0

    def without_hidden_zeros(self) -> RationalFunction:
        if not self.has_identities:
            return self
        top, bottom = (
            RationalFunction.polynomial([0 if c.vanishes else c for c in part.coefficients()])
            for part in (self.numerator, self.denominator)
        )
        return top / bottom

    @property
    def degree(self) -> int:
        """The order of growth in ``S``; the function must not be 0."""
        return int(self.top.degree(0) - self.bottom.degree(0))

    @property
    def is_constant(self) -> bool:
        return bool(self.top.degree(0) <= 0 and self.bottom.degree(0) == 0)

    @property
    def digits(self) -> int:
        """The length of the longest coefficient."""
        return max(_digits(self.top), _digits(self.bottom))

    def coefficients(self) -> list[RationalFunction]:
        """Those of a polynomial in ``S``, constant term first."""
        assert self.bottom.degree(0) == 0, "not a polynomial"
        ring = self.top.ring
        groups: list[dict[object, Value]] = [{} for _ in range(max(self.top.degree(0), 0) + 1)]
        for (power, *rest), c in self.top.items():
            groups[power][(0, *rest)] = c
        return [RationalFunction(ring.from_dict(group), self.bottom) for group in groups]

    @property
    def leading(self) -> RationalFunction:
        """The coefficient of the highest power of ``S`` in the expansion at infinity."""
        top, bottom = (part.coeff_wrt(0, part.degree(0)) for part in (self.top, self.bottom))
        return RationalFunction(top, bottom)

    def at_zero(self) -> RationalFunction:
        top, bottom = (RationalFunction(part.coeff_wrt(0, 0)) for part in (self.top, self.bottom))
        return top / bottom

    def at(self, point: RationalFunction | sympy.Expr | int) -> RationalFunction:
        modulus = RationalFunction.of(S) - point
        return self.numerator.remainder(modulus) / self.denominator.remainder(modulus)

    def series(self, length: int) -> list[RationalFunction]:
        """The first Taylor coefficients at 0."""
        return divide_series(self.numerator.coefficients(), self.denominator.coefficients(), length)

    def _partial(self, index: int) -> RationalFunction:
        generator = self.top.ring.gens[index]
        above, below = self.top.diff(generator), self.bottom.diff(generator)
        if not below:
            return RationalFunction(above, None if self.bottom.is_one else self.bottom)
        top = _product(above, self.bottom) - _product(self.top, below)
        return RationalFunction(top, _product(self.bottom, self.bottom))

    def diff(self, symbol: sympy.Symbol = S) -> RationalFunction:
        if symbol == S:
            return self._partial(0)
        generators = enumerate(self.top.ring.symbols)
        parts = (self._partial(i) * g.diff(symbol) for i, g in generators if g.has_free(symbol))
        return sum(parts, RationalFunction.of(0))

    def subs(self, values: Substitution) -> RationalFunction:
        if self.parameters.isdisjoint(values):
            return self
        generators = self.top.ring.symbols[1:]
        if all(g.is_Symbol and values.get(g, g).is_Rational for g in generators):
            numbers = [sympy.QQ(values[g].p, values[g].q) for g in generators]
            top, bottom = (_at_numbers(part, numbers) for part in (self.top, self.bottom))
            if bottom:
                return RationalFunction(top, bottom)
        top, bottom = (p.expanded().xreplace(values) for p in (self.numerator, self.denominator))
        return RationalFunction.of(top) / RationalFunction.of(bottom)

    def remainder(self, modulus: RationalFunction) -> RationalFunction:
        """Of one polynomial in ``S`` after division by another."""
        top, bottom, divisor, _ = self._aligned(modulus)
        steps = top.degree(0) - divisor.degree(0) + 1
        if steps <= 0:
            return self
        lead = divisor.coeff_wrt(0, divisor.degree(0))
        if lead.is_ground:
            return RationalFunction(top.rem(divisor), bottom)
        return RationalFunction(top.prem(divisor, 0), bottom * lead**steps)

    def reduced(self, modulus: RationalFunction) -> RationalFunction:
        """The polynomial of lower degree that agrees with this at the roots of ``modulus``."""
        # Euclid's algorithm keeps cofactor * denominator = remainder, modulo the modulus.
        previous, current = modulus, self.denominator.remainder(modulus)
        before, cofactor = RationalFunction.of(0), RationalFunction.of(1)
        while not current.is_constant:
            following = previous.remainder(current)
            quotient = (previous - following) / current
            scale = following.leading if following else following + 1
            previous, current = current, following / scale
            before, cofactor = cofactor, (before - quotient * cofactor) / scale
        return (self.numerator.remainder(modulus) * cofactor).remainder(modulus) / current

    def irreducible_factors(self) -> list[tuple[RationalFunction, int]]:
        """The factors of the numerator that involve ``S``, with their multiplicities."""
        _, factors = polynomials.factor(self.top)
        return [(RationalFunction(part), power) for part, power in factors if part.degree(0) > 0]

    def expanded(self, variable: sympy.Expr = S) -> sympy.Expr:
        generators = (variable, *self.top.ring.symbols[1:])
        return self.top.as_expr(*generators) / self.bottom.as_expr(*generators)

    def collected(self, variable: sympy.Expr = S) -> sympy.Expr:
        """A polynomial by powers of the variable."""
        terms = enumerate(self.coefficients())
        return sympy.Add(*(c.simplest() * variable**power for power, c in terms))

    def factored(self, variable: sympy.Expr = S) -> sympy.Expr:
        if not self:
            return sympy.S.Zero
        parts = []
        for polynomial, sign in ((self.top, 1), (self.bottom, -1)):
            constant, factors = polynomials.factor(polynomial)
            parts.append(sympy.QQ.to_sympy(constant) ** sign)
            for part, power in factors:
                factor = RationalFunction(part)
                form = factor.expanded() if factor.is_constant else factor.collected(variable)
                parts.append(form ** (sign * power))
        return sympy.Mul(*parts)

    def simplest(self) -> sympy.Expr:
        """A constant, as a product or as a sum, whichever is shorter."""
        if not self.parameters:
            return sympy.expand(self.expanded()) if self.constants else self.expanded()
        forms = [self.factored()]
        if len(self.bottom) == 1 and 1 < len(self.top) <= 6:
            forms.append(sympy.expand_mul(self.expanded()))
        return min(forms, key=sympy.count_ops)


def _at_numbers(polynomial: PolyElement, numbers: list[Value]) -> PolyElement:
    """With a rational for each generator but ``S``."""
    terms: dict[tuple[int], Value] = {}
    for (power, *others), c in polynomial.items():
        for number, exponent in zip(numbers, others, strict=True):
            if exponent:
                c = c * number**exponent
        terms[power,] = terms.get((power,), 0) + c
    return _ring(frozenset()).from_dict(terms)


def _unpickled(
    constants: tuple[sympy.Expr, ...], *parts: dict[object, tuple[int, int]]
) -> RationalFunction:
    ring = _ring(frozenset(constants))
    terms = ({powers: sympy.QQ(*c) for powers, c in part.items()} for part in parts)
    return RationalFunction(*map(ring.from_dict, terms))


def divide_series(
    above: list[RationalFunction],
    below: list[RationalFunction],
    length: int,
    modulus: RationalFunction | None = None,
) -> list[RationalFunction]:
    """The quotient of two power series, with coefficients reduced by ``modulus`` if given."""
    reciprocal = below[0] ** -1
    if modulus is not None:
        reciprocal = reciprocal.reduced(modulus)
    quotient: list[RationalFunction] = []
    for order in range(length):
        rest = above[order] if order < len(above) else RationalFunction.of(0)
        for coefficient, earlier in zip(below[1:], reversed(quotient), strict=False):
            if coefficient:
                rest -= coefficient * earlier
        rest *= reciprocal
        quotient.append(rest if modulus is None else rest.remainder(modulus))
    return quotient
