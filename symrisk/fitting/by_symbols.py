"""The family of any law with symbols, from its own formulas."""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cache, cached_property

import numpy as np
import sympy

from symrisk import limits
from symrisk.errors import ParameterError, SymriskError, UnsupportedError, shown
from symrisk.fitting.family import Family, Range, Values
from symrisk.fitting.sample import Points, Sample
from symrisk.laws.base import ClaimLaw, Law
from symrisk.laws.counting import CountLaw
from symrisk.precision.doubles import Array

_X = sympy.Dummy("x", positive=True)
_TRIED_STARTS, _TRIED_POINTS = 400, 200


class BySymbols(Family):
    """A symbol is taken to be positive, unless it is stated to be real and no more."""

    def __init__(self, law: Law) -> None:
        if not law.parameters:
            raise ParameterError(
                f"{shown(law)} has no symbol to estimate; give its family, {type(law).__name__}"
            )
        self._law, self.kind, self.is_counts = law, type(law), not isinstance(law, ClaimLaw)
        self.ranges = {
            s.name: Range.REAL if s.is_real and not s.is_nonnegative else Range.POSITIVE
            for s in law.parameters
        }

    def __reduce__(self) -> tuple[object, ...]:
        return BySymbols, (self._law,)

    def _compiled(self, formula: sympy.Expr) -> Callable[[Points, Values], Array]:
        def refusal() -> UnsupportedError:
            return UnsupportedError(f"a fit needs closed formulas, which {shown(self._law)} lacks")

        if formula.has(sympy.Integral):
            raise refusal()
        try:
            arguments = (_X, *self._law.parameters)
            function = sympy.lambdify(arguments, formula, ["scipy", "numpy"], dummify=True)
        except (NotImplementedError, ValueError, SymriskError):
            raise refusal() from None

        def logarithm(at: Points, p: Values) -> Array:
            try:
                values = function(at.x, *(p[name] for name in self.ranges))
            except (NameError, TypeError):
                raise refusal() from None
            return np.log(np.real(values) + np.zeros_like(at.x))

        return logarithm

    @cached_property
    def _density(self) -> Callable[[Points, Values], Array]:
        law = self._law
        assert isinstance(law, ClaimLaw | CountLaw)
        formula = law.pdf(_X) if isinstance(law, ClaimLaw) else law.pmf(_X)
        if isinstance(law, ClaimLaw) or not formula.has(sympy.Derivative, sympy.Subs, sympy.Sum):
            return self._compiled(formula)
        # Such a formula in the count is closed only for each count by itself.
        of_count, one = cache(lambda k: self._compiled(law.pmf(k))), Points(np.zeros(1))

        def logarithm(at: Points, p: Values) -> Array:
            limits.require_within(int(at.largest), limits.FITTED_COUNT, "for this law, a count")
            return np.concatenate([of_count(int(k))(one, p) for k in at.x])

        return logarithm

    @cached_property
    def _tail(self) -> Callable[[Points, Values], Array]:
        return self._compiled(self._law.sf(_X))

    def log_density(self, at: Points, p: Values) -> Array:
        return self._density(at, p)

    def log_tail(self, at: Points, p: Values) -> Array:
        if not self.is_counts:
            return self._tail(at, p)
        masses = np.exp(self._density(Points(np.arange(at.largest + 1)), p))
        return np.log1p(-np.minimum(np.cumsum(masses), 1))[at.x.astype(int)]

    def start(self, data: Points, fixed: Values) -> Values:
        """The best valid one of some seeded draws: each symbol near 1, a size or a rate."""
        few, generator = Sample(data).thinned(_TRIED_POINTS), np.random.default_rng(0)
        size, shape = data.mean(np.sqrt(data.x)) ** 2, (_TRIED_STARTS, len(self.ranges))
        rows = size ** generator.integers(-1, 2, shape) * np.exp(generator.normal(size=shape))
        draws = [dict(zip(self.ranges, row, strict=True)) | fixed for row in rows.tolist()]
        heights = [self.log_likelihood(few, draw) for draw in draws]
        for i in sorted(range(len(draws)), key=lambda i: -heights[i]):
            with suppress(ParameterError):
                if math.isfinite(heights[i]) and self._law.subs(draws[i]):
                    return draws[i]
        return draws[0]

    def law(self, values: Mapping[str, sympy.Expr]) -> Law:
        return self._law.subs(values)
