"""What a candidate is held against: a ``Solution``, or one function of a distribution."""

from abc import ABC, abstractmethod
from itertools import product
from typing import Any

import sympy

from symrisk.aggregate.base import Distribution
from symrisk.aggregate.true.factors import Kind
from symrisk.errors import ParameterError, SymriskError, shown
from symrisk.precision.exact import Number
from symrisk.precision.refine import Computation
from symrisk.results.solution import Solution

Point = tuple[Number, ...]
SIDES: dict[str, Kind] = {"pmf": "pmf", "pdf": "pdf", "cdf": "cdf", "sf": "sf"}
_NEAR = (0, 1e-3, 0.1, 0.5, 1, 2, 5, 10)
_FAR = (20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 1e5)


class Reference(ABC):
    name: str
    variables: tuple[str, ...]
    is_probability: bool

    @abstractmethod
    def computation(self, point: tuple[sympy.Expr, ...]) -> Computation: ...

    @abstractmethod
    def telling_points(self) -> list[Point]:
        """From 0 to as far out as doubles can follow."""

    def meant(self, number: sympy.Expr) -> sympy.Expr:
        """The point that a float with this exact value stands for."""
        return number


def model_of(solution: Solution) -> Any:
    quantity = solution.quantity
    return getattr(quantity, "barrier", None) or getattr(quantity, "model", None)


def described(model: object, width: int) -> str:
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

    def telling_points(self) -> list[Point]:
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

    def __init__(self, distribution: Distribution, side: Kind) -> None:
        distribution.require_numbers("a verification")
        self._distribution, self._side = distribution, side
        self.name, self.is_probability = side, side != "pdf"

    def computation(self, point: tuple[sympy.Expr, ...]) -> Computation:
        return self._distribution.computation(self._side, point[0])

    def telling_points(self) -> list[Point]:
        return [(x,) for x in self._distribution.telling_points(self._side)]

    def meant(self, number: sympy.Expr) -> sympy.Expr:
        return self._distribution.meant(number)


def reference_of(reference: object) -> Reference:
    if isinstance(reference, Solution):
        return SolutionReference(reference)
    owner, name = getattr(reference, "__self__", None), getattr(reference, "__name__", "")
    if isinstance(owner, Distribution) and name in SIDES:
        return DistributionReference(owner, SIDES[name])
    raise ParameterError(
        "the reference must be a Solution, or the pmf, pdf, cdf or sf of a distribution (not "
        f"called), got {shown(reference)}"
    )
