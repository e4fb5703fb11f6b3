"""The optimal treaty, for ``symrisk ruin``."""

from dataclasses import replace

from symrisk.cli import options
from symrisk.cli.surplus import SurplusOptions
from symrisk.errors import ParameterError
from symrisk.export.value_table import (
    Points,
    Report,
    Settings,
    cell_text,
    solution_report,
    solution_table,
)
from symrisk.ruin.model import CramerLundberg
from symrisk.ruin.optimal_retention import optimal_retention

TREATIES = {"optimal-quota": "quota", "optimal-retention": "excess"}


def retention_report(
    model: CramerLundberg, surplus: SurplusOptions, quantity: str, at: Points, digits: int | None
) -> Report:
    if surplus.reinsurer_loading is None or surplus.quota or surplus.retention or at:
        raise ParameterError(
            f"{quantity} needs --reinsurer-loading, and takes no --quota, --retention or --at"
        )
    loading = options.number(surplus.reinsurer_loading, "--reinsurer-loading")
    best = optimal_retention(model, TREATIES[quantity], loading=loading)
    name = quantity.replace("-", "_")
    settings: Settings = {"reinsurer_loading": cell_text(loading), "reinsures": best.reinsures}
    report = solution_report(model, name, best, [], digits, settings)
    if best.parameters or best.reinsures == "all":
        return report
    both = {name: best, "adjustment_coefficient": best.adjustment_coefficient()}
    return replace(report, tables=[solution_table(both, [()], digits)])
