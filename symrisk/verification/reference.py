"""What a candidate is held against: a ``Solution``, or one function of a distribution."""

import math
from abc import ABC, abstractmethod
from itertools import product
from typing import Any

import sympy

from symrisk.aggregate.base import Distribution
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.errors import ParameterError, SymriskError, shown
from symrisk.precision.refine import Computation
from symrisk.results.solution import Solution

SIDES = ("pmf", "pdf", "cdf", "sf")
_TELLING_LEVELS = (1e-6, 0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 1 - 1e-6, 1 - 1e-9)
_NEAR = (0, 1e-3, 0.1, 0.5, 1, 2, 5, 10)
_FAR = (20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 1e5)
_DEVIATIONS = (-8, -4, -2, -1, 0, 1, 2, 4, 8, 16, 32)


class Reference(ABC):
    name: str
    variables: tuple[str, ...]
    is_probability: bool

    @abstractmethod
    def computation(self, point: tuple[sympy.Expr, ...]) -> Computation: ...

    @abstractmethod
    def telling_points(self) -> list[tuple[Any, ...]]:
        """From 0 to as far out as doubles can follow."""

    def meant(self, number: sympy.Expr) -> sympy.Expr:
        """The point that a float with this exact value stands for."""
        return number


def model_of(solution: Solution) -> Any:
    quantity: Any = solution.quantity
    return getattr(quantity, "barrier", None) or getattr(quantity, "model", None)


def described(model: Any, width: int) -> str:
    """Its text, for people: without the quotes around fractions."""
    return shown(model, width).replace("'", "").replace("BarrierProblem(", "optimal_strategy(")


def typical_size(solution: Solution) -> float:
    """The mean claim or total, to two digits."""
    model = model_of(solution)
    model = getattr(model, "model", model)
    size = model.mean if hasattr(model, "mean") else model.claims.mean
    if size is sympy.oo:
        size = model.premium / model.intensity if hasattr(model, "premium") else sympy.S.One
    return 1.0 if size.free_symbols or size == 0 else float(f"{float(size):.1e}")


class SolutionReference(Reference):
    def __init__(self, solution: Solution) -> None:
        solution.require_numbers()
        self._solution, self.name = solution, solution.quantity.name
        self.variables = tuple(variable.name for variable in solution.variables)
        is_derivative = solution.view.label.has(sympy.Derivative)
        self.is_probability = "probability" in self.name and not is_derivative

    def computation(self, point: tuple[sympy.Expr, ...]) -> Computation:
        return self._solution.computation(point)

    def telling_points(self) -> list[tuple[Any, ...]]:
        if self.variables in ((), ("z",)):
            return [(z,) for z in (0.0, 0.001, 0.25, 0.5, 0.9, 1.0)] if self.variables else [()]
        size = typical_size(self._solution)
        if len(self.variables) == 2:
            unit = size
            if self.variables[1] == "t":
                unit = float(f"{1 / float(model_of(self._solution).intensity):.1e}")
            pairs = product((0, 0.5, 2, 10, 40), (0.5, 2, 10, 40))
            return [(size * first, unit * second) for first, second in pairs]
        points, previous = [(size * multiple,) for multiple in _NEAR], None
        for multiple in _FAR:
            try:
                value = abs(self._solution(size * multiple, digits=4))
            except SymriskError:
                break
            if not 1e-290 < value < 1e290 or value == previous:
                break
            points, previous = [*points, (size * multiple,)], value
        return points


class DistributionReference(Reference):
    variables = ("x",)

    def __init__(self, distribution: Distribution, side: str) -> None:
        distribution._require_numbers("a verification")
        self._distribution: Any = distribution
        self.name, self.is_probability = side, side != "pdf"

    def computation(self, point: tuple[sympy.Expr, ...]) -> Computation:
        return self._distribution._computation(self.name, point[0])

    def telling_points(self) -> list[tuple[Any, ...]]:
        """Near quantiles, out to a tail of 1e-9."""
        guesses = {float(f"{self._distribution._measures.guess(p):.3e}") for p in _TELLING_LEVELS}
        return [(x,) for x in sorted({0.0, *guesses})[self.name == "pdf" :]]


class LatticeReference(DistributionReference):
    def meant(self, number: sympy.Expr) -> sympy.Expr:
        """No float is 3/10, so the nearest one has to stand for that lattice point."""
        step = self._distribution.step
        nearest = step * round(number / step)
        return nearest if abs(nearest - number) <= abs(nearest) / 2**51 else number

    def telling_points(self) -> list[tuple[Any, ...]]:
        distribution = self._distribution
        step = distribution.step
        low, middle, high = (distribution._quantile(sympy.Rational(k, 6)) or 0 for k in (1, 3, 5))
        spread = max(1, math.ceil((high - low) / 2))
        places = sorted({0, 1, 2, *(max(0, middle + k * spread) for k in _DEVIATIONS)})
        values = getattr(distribution, self.name)([k * step for k in places])
        kept = (k for k, value in zip(places, values, strict=True) if not 0 < value < 1e-290)
        return [(int(k * step) if step.is_Integer else float(k * step),) for k in kept]


def reference_of(reference: Any) -> Reference:
    if isinstance(reference, Solution):
        return SolutionReference(reference)
    owner = getattr(reference, "__self__", None)
    if isinstance(owner, Distribution) and reference.__name__ in SIDES:
        kind = LatticeReference if isinstance(owner, LatticeDistribution) else DistributionReference
        return kind(owner, reference.__name__)
    raise ParameterError(
        "the reference must be a Solution, or the pmf, pdf, cdf or sf of a distribution (not "
        f"called), got {shown(reference)}"
    )
