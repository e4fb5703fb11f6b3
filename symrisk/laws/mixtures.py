"""Weighted sums of laws."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
import sympy

from symrisk import limits
from symrisk.algebra.arithmetic import DOUBLES
from symrisk.algebra.rational import RationalFunction
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.laws import checks
from symrisk.laws.arrays import Side
from symrisk.laws.base import ClaimLaw, Parts, Phases
from symrisk.laws.conversion import claim_law as claim_law
from symrisk.laws.discrete import merged
from symrisk.laws.gamma import Exponential
from symrisk.numerics.positivity import negative_point
from symrisk.precision.doubles import Array
from symrisk.precision.exact import exact
from symrisk.precision.refine import possible_signs

_MOST_DRAWS_PER_SAMPLE = 10_000


class _WeightedSum(ClaimLaw):
    weights: tuple[sympy.Expr, ...]
    components: tuple[ClaimLaw, ...]

    @cached_property
    def _terms(self) -> list[tuple[sympy.Expr, ClaimLaw]]:
        return [(w, law) for w, law in zip(self.weights, self.components, strict=True) if w != 0]

    def _weighted(self, of: Callable[[ClaimLaw], sympy.Expr]) -> sympy.Expr:
        return sympy.Add(*(weight * of(law) for weight, law in self._terms))

    @property
    def is_rational(self) -> bool:
        return all(law.is_rational for _, law in self._terms)

    def _unscaled_transform(self) -> RationalFunction:
        total = RationalFunction.of(0)
        for weight, law in self._terms:
            total += law.rational_transform * weight
            order = total.denominator.degree
            limits.require_within(order, limits.ORDER, "the order of the mixture")
        return total

    def _laplace_transform(self, s: sympy.Expr) -> sympy.Expr:
        return self._weighted(lambda law: law._laplace_transform(s))

    def _pdf(self, x: sympy.Expr) -> sympy.Expr:
        return self._weighted(lambda law: law._pdf(x))

    def _density_formula(self, x: sympy.Expr) -> sympy.Expr:
        return self._weighted(lambda law: law._density_formula(x))

    def _sf(self, x: sympy.Expr) -> sympy.Expr:
        return self._weighted(lambda law: law._sf(x))

    def _moment(self, k: int) -> sympy.Expr:
        is_infinite = any(law._moment(k) is sympy.oo for _, law in self._terms)
        return sympy.oo if is_infinite else self._weighted(lambda law: law._moment(k))

    def _stop_loss(self, d: sympy.Expr) -> sympy.Expr:
        return self._weighted(lambda law: law._stop_loss(d))

    def _limited_moment(self, limit: sympy.Expr, k: int) -> sympy.Expr:
        return self._weighted(lambda law: law._limited_moment(limit, k))

    @property
    def tail_rate(self) -> float:
        return min(law.tail_rate for _, law in self._terms)

    def parts(self) -> Parts:
        if self.is_rational:
            return super().parts()
        parts = [(weight, law.parts()) for weight, law in self._terms]
        atoms = merged((x, w * mass) for w, part in parts for x, mass in part.atoms.items())
        pieces = (p._replace(weight=w * p.weight) for w, part in parts for p in part.pieces)
        return Parts(atoms, tuple(pieces))

    def phases(self) -> Phases:
        blocks = [(weight, law.phases()) for weight, law in self._terms]
        size = sum(len(block.initial) for _, block in blocks)
        limits.require_within(size, limits.ORDER, "the number of phases")
        zero = sympy.S.Zero
        rows: list[tuple[sympy.Expr, ...]] = []
        for _, block in blocks:
            before, after = len(rows), size - len(rows) - len(block.initial)
            rows += [(*[zero] * before, *row, *[zero] * after) for row in block.generator]
        return Phases(tuple(w * p for w, block in blocks for p in block.initial), tuple(rows))


def _draw(
    parts: list[tuple[sympy.Expr, ClaimLaw]], size: int, generator: np.random.Generator
) -> Array:
    weights = np.array([weight for weight, _ in parts], dtype=float)
    chosen = generator.choice(len(parts), size, p=weights / weights.sum())
    draws = np.empty(size)
    for index, (_, law) in enumerate(parts):
        draws[chosen == index] = law._sample(int(np.sum(chosen == index)), generator)
    return draws


class Mixture(_WeightedSum):
    """A claim from ``components[i]`` with probability ``weights[i]``.

    Args:
        weights: Probabilities that sum to 1.
        components: A law for each.

    >>> parts = [sr.Erlang(shape=2, rate=1), sr.Exponential(rate=2)]
    >>> sr.Mixture(weights=["1/4", "3/4"], components=parts).mean
    7/8
    """

    _fields = ("weights", "components")

    def __init__(self, *, weights: object, components: object) -> None:
        weights = checks.in_order_of(components, "components", weights)
        self._set(weights=checks.probabilities(weights, "weights"))
        self._set(components=checks.vector(components, "components", claim_law))
        checks.require_same_length(weights=self.weights, components=self.components)

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        return self.having(components=[factor * law for law in self.components])

    def _on_array(self, side: Side, x: Array) -> Array:
        total = sum(DOUBLES.number(weight) * law._on_array(side, x) for weight, law in self._terms)
        return np.minimum(total, np.inf if side == "pdf" else 1)

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        return _draw(self._terms, size, generator)


class ExponentialMixture(_WeightedSum):
    """The law with density ``sum(weight * rate * exp(-rate*x))``.

    Weights may be negative, if the density is proved to stay nonnegative.

    Args:
        weights: A list that sums to 1.
        rates: A positive rate for each weight.
        scales: Their inverses, in place of the rates.

    >>> sr.ExponentialMixture(weights=[2, -1], rates=["3/2", 3]).sf()
    -exp(-3*x) + 2*exp(-3*x/2)
    """

    _fields = ("weights", "rates")
    rates: tuple[sympy.Expr, ...]

    def __init__(self, *, weights: object, rates: object = None, scales: object = None) -> None:
        weights = checks.in_order_of(scales, "scales", checks.in_order_of(rates, "rates", weights))
        self._set(weights=checks.probabilities(weights, "weights", exact))
        self._set(rates=checks.rates_or_scales(rates, scales))
        checks.require_same_length(weights=self.weights, rates=self.rates)
        self._set(components=tuple(Exponential(rate=rate) for rate in self.rates))
        self._require_nonnegative_density()

    def _scaled(self, factor: sympy.Expr) -> ClaimLaw:
        return self.having(rates=[rate / factor for rate in self.rates])

    def _require_nonnegative_density(self) -> None:
        # A symbol that scales all rates alike has no say in the sign.
        unit = self.rates[0] if self.parameters else sympy.S.One
        rates = [rate / unit for rate in self.rates]
        where = None
        if not any(number.free_symbols for number in (*self.weights, *rates)):
            heights = merged((r, w * r) for w, r in zip(self.weights, rates, strict=True))
            terms = ((a, r) for r, a in heights.items() if possible_signs(a) != {0})
            if (point := negative_point(*terms)) is not None:
                where = f"near x = {point:.6g}" + ("" if unit == 1 else f"/({shown(unit)})")
        elif 1 not in possible_signs(self.mean):
            where = f"somewhere, for its mean is {shown(self.mean)}"
        if where:
            raise ParameterError(
                f"the density must not be negative, but with weights {shown(list(self.weights))} "
                f"and rates {shown(list(self.rates))} it is negative {where}"
            )

    def _sample(self, size: int, generator: np.random.Generator) -> Array:
        """By rejection from the components of positive weight."""
        envelope = [(weight, law) for weight, law in self._terms if weight > 0]
        if len(envelope) == len(self._terms):
            return _draw(envelope, size, generator)
        excess = float(sum(weight for weight, _ in envelope))
        if excess > _MOST_DRAWS_PER_SAMPLE:
            raise UnsupportedError(
                f"the positive weights sum to {excess:.3g}, too much to sample by rejection; "
                "give the law as a Hypoexponential or PhaseType"
            )
        rates = np.array(self.rates, dtype=float)
        heights = np.array(self.weights, dtype=float) * rates
        accepted, missing = [np.empty(0)], size
        while missing:
            draws = _draw(envelope, min(int(missing * excess) + 1, 100_000), generator)
            terms = heights * np.exp(-np.outer(draws, rates))
            bound = np.clip(terms, 0, None).sum(axis=1)
            is_kept = generator.random(draws.size) * bound < terms.sum(axis=1)
            accepted.append(draws[is_kept][:missing])
            missing -= accepted[-1].size
        return np.concatenate(accepted)
