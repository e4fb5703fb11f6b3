"""Arithmetics for power series, so that one algorithm serves doubles, balls and SymPy.

Vectors are NumPy arrays, of floats or of objects, and support the usual operators.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, TypeAlias

import numpy as np
import sympy
from numpy.typing import NDArray

from symrisk.numerics import double_series, series
from symrisk.precision import balls
from symrisk.precision.balls import Value
from symrisk.precision.context import working_bits
from symrisk.precision.doubles import ROUNDOFF
from symrisk.precision.progress import Progress
from symrisk.precision.rounding import binary_exponential, to_double

Vector: TypeAlias = NDArray[Any]

# Two runs whose inputs differ by rounding errors have to agree this well, or neither is trusted.
_STABILITY_TOLERANCE = 1e-11


class UnstableError(Exception):
    """A recurrence with terms of both signs has lost its accuracy."""


def objects(items: Iterable[object]) -> Vector:
    return np.fromiter(items, dtype=object)


class Arithmetic(ABC):
    def number(self, expr: sympy.Expr | int) -> Value:
        return self.vector([sympy.Integer(expr) if isinstance(expr, int) else expr])[0]

    def zeros(self, length: int) -> Vector:
        return np.repeat(self.vector([sympy.S.Zero]), length)

    def padded(self, values: Vector, offset: int, length: int) -> Vector:
        """``values`` moved to start at ``offset``, cut or filled with zeros to ``length``."""
        result = self.zeros(length)
        result[offset : offset + len(values)] = values[: max(0, length - offset)]
        return result

    def power(self, base: Vector, exponent: int, length: int) -> Vector:
        if exponent <= 1:
            return base[:length] if exponent else self.vector([sympy.S.One])
        half = self.power(base, exponent // 2, length)
        square = self.multiply(half, half, length)
        return self.multiply(square, base, length) if exponent % 2 else square

    def product(self, factors: Sequence[Vector], length: int) -> Vector:
        """In pairs, which keeps the operands short."""
        factors = factors or [self.vector([sympy.S.One])]
        with Progress("multiplying series") as progress:
            while len(factors) > 1:
                merged = []
                for first, second in zip(factors[::2], factors[1::2], strict=False):
                    merged.append(self.multiply(first, second, length))
                    progress.update()
                factors = [*merged, *factors[2 * len(merged) :]]
        return factors[0][:length]

    @abstractmethod
    def vector(self, exprs: Iterable[sympy.Expr]) -> Vector: ...

    @abstractmethod
    def log_of_complement(self, q: Vector, complement: Vector) -> Vector:
        """``log(1 - q)``, from whichever of the two is more accurate."""

    @abstractmethod
    def multiply(self, first: Vector, second: Vector, length: int) -> Vector:
        """At most ``length`` coefficients of the product."""

    @abstractmethod
    def recurrence(
        self,
        log_start: Value,
        plain: Vector,
        weighted: Vector,
        length: int,
        checked: Vector | None = None,
    ) -> Vector:
        """g with ``x*g[x] = sum((plain[j] + (x - j)*weighted[j]) * g[x - j] for j >= 1)``.

        ``log_start`` is log(g[0]), as a SymPy expression or a number of this arithmetic. With
        ``checked``, the sizes of the terms that were summed into ``plain``, a loss of accuracy
        raises ``UnstableError``.
        """


class Doubles(Arithmetic):
    def vector(self, exprs: Iterable[sympy.Expr]) -> Vector:
        return np.array([_double(expr) for expr in exprs], dtype=float)

    def log_of_complement(self, q: Vector, complement: Vector) -> Vector:
        with np.errstate(divide="ignore"):
            return np.where(q < 0.5, np.log1p(-np.minimum(q, 0.5)), np.log(complement))

    def multiply(self, first: Vector, second: Vector, length: int) -> Vector:
        return double_series.multiply(first, second, length)

    def recurrence(
        self,
        log_start: Value,
        plain: Vector,
        weighted: Vector,
        length: int,
        checked: Vector | None = None,
    ) -> Vector:
        if not isinstance(log_start, sympy.Expr):
            if not np.isfinite([log_start, plain.sum()]).all():
                raise UnstableError
            log_start = sympy.Rational(float(log_start))
        start = binary_exponential(partial(balls.number, log_start))
        values = double_series.recurrence(start, plain, weighted, length)
        if checked is not None:
            noise = np.random.default_rng(0)
            shaken = (
                kernel + abs(size) * noise.uniform(-8, 8, len(kernel)) * ROUNDOFF
                for kernel, size in ((plain, checked), (weighted, weighted))
            )
            other = double_series.recurrence(start, next(shaken), next(shaken), length)
            with np.errstate(all="ignore"):
                if not np.all(abs(values - other) <= _STABILITY_TOLERANCE * abs(values) + 1e-320):
                    raise UnstableError
        return values


def _double(expr: sympy.Expr) -> float:
    if expr.is_Rational and expr.p.bit_length() - expr.q.bit_length() < 1000:
        return float(expr.p / expr.q)
    return to_double(partial(balls.number, expr))


class Balls(Arithmetic):
    """At the working precision of the caller."""

    def vector(self, exprs: Iterable[sympy.Expr]) -> Vector:
        return objects(balls.ball_of(expr) for expr in exprs)

    def log_of_complement(self, q: Vector, complement: Vector) -> Vector:
        return objects(value.log() for value in complement)

    def multiply(self, first: Vector, second: Vector, length: int) -> Vector:
        return objects(series.multiply(list(first), list(second), length))

    def recurrence(
        self,
        log_start: Value,
        plain: Vector,
        weighted: Vector,
        length: int,
        checked: Vector | None = None,
    ) -> Vector:
        logarithm = self.number(log_start) if isinstance(log_start, sympy.Expr) else log_start
        values = series.recurrence(logarithm.exp(), list(plain), list(weighted), length)
        if checked is not None and min(map(balls.accurate_bits, values)) < working_bits() - 48:
            raise UnstableError
        return objects(values)


DOUBLES, BALLS = Doubles(), Balls()
