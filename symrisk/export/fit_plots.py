"""Tail and QQ plots of fits."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from symrisk.export.legends import Drawn
from symrisk.fitting.result import Fit, FitTable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_CURVE_POINTS = 300
_WIDE = 30  # a ratio of sizes that wants a logarithmic axis


def _is_wide(x: np.ndarray, fit: Fit) -> bool:
    return bool(not fit.is_counts and x.size and 0 < _WIDE * x.min() < x.max())


def _tail(ax: Axes, table: FitTable) -> Line2D:
    fit, x, tail = table.fit, np.array(table["x"]), np.array(table["source"])
    source, points = "data" if fit.size else "the law", x[tail > 0]
    earlier = [line for line in ax.lines if line.get_gid() == "source"]
    is_drawn = any(
        np.array_equal(line.get_xydata(), np.c_[points, tail[tail > 0]]) for line in earlier
    )
    name = f"{source} ({len(earlier) + 1})" if earlier else source
    style: dict[str, Any] = {"markersize": 4, "label": name, "gid": "source"}
    dots = [] if is_drawn else ax.plot(points, tail[tail > 0], "k." if fit.size else "k:", **style)
    is_wide = _is_wide(x, fit)
    grid = (np.geomspace if is_wide else np.linspace)(x[0], x[-1], _CURVE_POINTS)
    (curve,) = ax.plot(grid, fit.fitted_tail(grid))
    if dots and earlier:  # a second sample takes the colour of its fit
        dots[0].set_color(curve.get_color())
    ax.set(yscale="log", xscale="log" if is_wide else "linear")
    ax.set_xlabel("number of claims $x$" if fit.is_counts else "claim size $x$")
    ax.set_ylim(min(tail[tail > 0].min(initial=1) / 10, ax.get_ylim()[0] if earlier else 1), 1.5)
    return curve


def _quantiles(ax: Axes, table: FitTable) -> Line2D:
    fitted, x = np.array(table["fitted"]), np.array(table["source"])
    if not ax.lines:
        ax.plot(x[[0, -1]], x[[0, -1]], color="grey", linewidth=0.8)
    scale = "log" if _is_wide(x, table.fit) else "linear"
    (dots,) = ax.plot(fitted, x, ".", markersize=4)
    ax.set(xlabel="fitted quantile $F^{-1}(p)$", xscale=scale, yscale=scale)
    return dots


def draw_fit(ax: Axes, item: Fit | FitTable) -> Drawn:
    table = item.tail() if isinstance(item, Fit) else item
    if "x" in table.columns:
        return Drawn(_tail(ax, table), "", f"$P({'N' if table.fit.is_counts else 'X'} > x)$")
    return Drawn(_quantiles(ax, table), "observed quantile", "$x_p$")
