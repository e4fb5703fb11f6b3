"""A law or model of 0.1.0 may have a result as a parameter. Its pickle names these modules."""

import importlib
import sys
from types import ModuleType

import sympy

from symrisk.dividends.horizontal import HorizontalBarrier, level
from symrisk.ruin.renewal_arrivals import probability
from symrisk.surplus.closed.exponential import Inflection
from symrisk.surplus.model_function import ModelFunction
from symrisk.surplus.numerical import roots, scale
from symrisk.surplus.penalty import UNIT, Penalty
from symrisk.surplus.process import Surplus


def _scale(*, model: Surplus, discount: sympy.Expr, ruin: bool) -> scale.Inverse:
    return scale.Inverse(model=model, discount=discount, penalty=UNIT if ruin else None)


def _search(barrier: HorizontalBarrier, penalty: Penalty) -> level.LevelProblem:
    return level.LevelProblem(barrier=barrier, penalty=penalty)


def _scan(*, model: Surplus, discount: sympy.Expr, penalty: Penalty) -> level.LevelProblem:
    return _search(HorizontalBarrier(model, discount=discount), penalty)


class _LundbergRoot(roots.LundbergRoot):
    def __new__(cls, function: ModelFunction, is_slope: sympy.Expr) -> sympy.Expr:
        root = roots.LundbergRoot(function)
        return roots.ExponentAt(function, -root, is_slope) if is_slope else root


_MOVED = {
    **{f"algebra.{name}": f"results.{name}" for name in ("curves", "nodes", "two_roots")},
    **{f"dividends.linear_{name}": f"dividends.linear.{name}" for name in ("quantities", "values")},
    "dividends.barrier_problem": "dividends.horizontal.problem",
    "dividends.strategy": "dividends.bands.strategy",
    "ruin.finite_time": "ruin.horizon.quantity",
    "ruin.interest": "surplus.interest.curve",
    "ruin.interest_ruin": "surplus.interest.scale",
    "ruin.penalty": "surplus.penalty",
    "ruin.renewal_approximations": "ruin.approximations.renewal",
}
_RENAMED: dict[str, dict[str, object]] = {
    "ruin.any_law": {
        "ModelFunction": ModelFunction,
        "Scale": _scale,
        "ScaleAt": scale.InverseAt,
        "LundbergRoot": _LundbergRoot,
    },
    "ruin.renewal_arrivals": {
        f"_{name}": getattr(probability, name)
        for name in ("Removal", "Ruin", "RuinAt", "SlowestDecay", "RenewalQuantity")
    },
    "dividends.optimal_level": {
        "LevelSearch": _search,
        "BestLevel": level.SmoothLevel,
        "ExponentialLevel": Inflection,
    },
    "dividends.through_scale": {"ScaleBarrier": _scan, "ScannedLevel": level.Level},
}
for _old, _now in _MOVED.items():
    sys.modules[f"symrisk.{_old}"] = importlib.import_module(f"symrisk.{_now}")
for _old, _names in _RENAMED.items():
    vars(sys.modules.setdefault(f"symrisk.{_old}", ModuleType(_old))).update(_names)
