"""Tail and QQ plots of fits."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from symrisk.fitting.result import Fit, FitTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVE_POINTS = 300
_WIDE = 30  # a ratio of sizes that wants a logarithmic axis


def _is_wide(x: np.ndarray, fit: Fit) -> bool:
    return bool(not fit.is_counts and x.size and 0 < _WIDE * x.min() < x.max())


def _tail(ax: Axes, table: FitTable, label: str) -> None:
    fit, x, tail = table.fit, np.array(table["x"]), np.array(table["source"])
    source = "data" if fit.size else "the law"
    if source not in ax.get_legend_handles_labels()[1]:
        ax.plot(x[tail > 0], tail[tail > 0], "k." if fit.size else "k:", markersize=4, label=source)
    is_wide = _is_wide(x, fit)
    grid = (np.geomspace if is_wide else np.linspace)(x[0], x[-1], _CURVE_POINTS)
    ax.plot(grid, fit.fitted_tail(grid), label=label)
    ax.set(xlabel="x", ylabel="P(X > x)", yscale="log", xscale="log" if is_wide else "linear")
    ax.set_ylim(tail[tail > 0].min(initial=1) / 10, 1.5)


def _quantiles(ax: Axes, table: FitTable, label: str) -> None:
    fitted, x = np.array(table["fitted"]), np.array(table["source"])
    if not ax.lines:
        ax.plot(x[[0, -1]], x[[0, -1]], color="grey", linewidth=0.8)
    ax.plot(fitted, x, ".", markersize=4, label=label)
    scale = "log" if _is_wide(x, table.fit) else "linear"
    ax.set(xlabel="fitted quantile", ylabel="observed quantile", xscale=scale, yscale=scale)


def draw_fit(ax: Axes, item: Fit | FitTable, label: str | None) -> None:
    table = item.tail() if isinstance(item, Fit) else item
    draw = _tail if "x" in table.columns else _quantiles
    draw(ax, table, label or table.fit.name)
