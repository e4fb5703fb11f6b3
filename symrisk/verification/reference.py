"""What a candidate is held against: a ``Solution``, or one function of a distribution."""

import math
import re
from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import sympy

from symrisk.aggregate.base import Distribution
from symrisk.aggregate.true.factors import Kind
from symrisk.equations.problem import Problem
from symrisk.errors import ParameterError, SymriskError, shown
from symrisk.precision.exact import Number
from symrisk.precision.refine import Computation
from symrisk.results.composing.base import Composed
from symrisk.results.solution import Solution

Point = tuple[Number, ...]
SIDES: dict[str, Kind] = {"pmf": "pmf", "pdf": "pdf", "cdf": "cdf", "sf": "sf"}
_NEAR = (0, 1e-3, 0.1, 0.5, 1, 2, 5, 10)
_FAR = (20, 50, 100, 200, 500, 1e3, 2e3, 5e3, 1e4, 1e5)


class Reference(NamedTuple):
    name: str
    variables: tuple[str, ...]
    is_probability: bool
    computation: Callable[[tuple[sympy.Expr, ...]], Computation]
    telling_points: Callable[[], list[Point]]
    """From 0 to as far out as doubles can follow."""
    meant: Callable[[sympy.Expr], sympy.Expr] = lambda number: number
    """The point that a float with this exact value stands for."""


def model_of(solution: Solution) -> Any:
    return solution.quantity.subject


def described(model: object, width: int) -> str:
    """Its text, for people: without the quotes around fractions."""
    return re.sub(r"'([-\d./e]+)'", r"\1", shown(model, width)).replace(
        "BarrierProblem(", "optimal_strategy("
    )


def typical_size(solution: Solution) -> float:
    """The mean claim or total, to two digits."""
    model = model_of(solution)
    model = getattr(model, "model", model)
    if isinstance(model, Problem):
        return float(f"{model.typical_size:.1e}")
    size = model.mean if hasattr(model, "mean") else model.claims.mean
    if size is sympy.oo:
        size = model.premium / model.intensity if hasattr(model, "premium") else sympy.S.One
    return 1.0 if size.free_symbols or size == 0 else float(f"{float(size):.1e}")


def domain_of(solution: Solution) -> tuple[float, float]:
    """Of its first variable."""
    model = model_of(solution)
    is_own = isinstance(model, Problem) and solution.variables[:1] == (model.x,)
    return (float(model.start), float(model.end)) if is_own else (0, math.inf)


def _telling_points(solution: Solution, names: tuple[str, ...]) -> list[Point]:
    if names in ((), ("z",)):
        return [(z,) for z in (0.0, 0.001, 0.25, 0.5, 0.9, 1.0)] if names else [()]
    size = typical_size(solution)
    if len(names) == 2:
        unit = size
        if names[1] == "t":
            unit = float(f"{1 / float(getattr(model_of(solution), 'intensity', 1)):.1e}")
        pairs = product((0, 0.5, 2, 10, 40), (0.5, 2, 10, 40))
        return [(size * first, unit * second) for first, second in pairs]
    low, high = domain_of(solution)
    points, previous = [(min(low + size * multiple, high),) for multiple in _NEAR], None
    for multiple in _FAR:
        try:
            value = abs(solution(low + size * multiple, digits=4))
        except SymriskError:
            break
        if not 1e-290 < value < 1e290 or value == previous:
            break
        points, previous = [*points, (low + size * multiple,)], value
    return points


def reference_of(reference: object) -> Reference:
    if isinstance(reference, Solution):
        reference.require_numbers()
        name, names = reference.quantity.name, tuple(v.name for v in reference.variables)
        is_changed = reference.view.label.has(sympy.Derivative) or isinstance(
            reference.quantity, Composed
        )
        is_probability = "probability" in name and not is_changed
        points = partial(_telling_points, reference, names)
        return Reference(name, names, is_probability, reference.computation, points)
    law, side = getattr(reference, "__self__", None), SIDES.get(getattr(reference, "__name__", ""))
    if not isinstance(law, Distribution) or side is None:
        raise ParameterError(
            "the reference must be a Solution, or the pmf, pdf, cdf or sf of a distribution (not "
            f"called), got {shown(reference)}"
        )
    law.require_numbers("a verification")
    return Reference(
        name=side,
        variables=("x",),
        is_probability=side != "pdf",
        computation=lambda point: law.computation(side, *point),
        telling_points=lambda: [(x,) for x in law.telling_points(side)],
        meant=law.meant,
    )
