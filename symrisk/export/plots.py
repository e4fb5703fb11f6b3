"""``plot``: results on matplotlib axes."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from symrisk.aggregate.base import Distribution, Numbers, Span
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.aggregate.true.factors import Kind
from symrisk.algebra.calls import explained_function
from symrisk.dividends.bands.strategy import Strategy
from symrisk.errors import ParameterError, shown
from symrisk.export.files import FilePath, checked_path, optional, write_whole
from symrisk.export.fit_plots import draw_fit
from symrisk.export.law_curves import law_curve
from symrisk.fitting.ranking import DRAWN_FITS, Ranking
from symrisk.fitting.result import Fit, FitTable
from symrisk.laws.base import Law
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, whole_number
from symrisk.results import presentation
from symrisk.results.composing.base import Composed
from symrisk.results.printing import text
from symrisk.results.solution import Solution
from symrisk.results.table import cell_text
from symrisk.simulation.arguments import real
from symrisk.simulation.paths import SamplePath
from symrisk.simulation.simulate import Simulation
from symrisk.verification.reference import SIDES, domain_of, typical_size
from symrisk.verification.report import Verification

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXES = {"u": "capital u", "x": "capital x", "b": "barrier b", "t": "time t"}
Spans = Sequence[Sequence[Number]]
_DRAWN_DIGITS = 3
_SIDES = {"pmf": "P(S = x)", "pdf": "density", "cdf": "P(S <= x)", "sf": "P(S > x)"}


def _plain(words: object) -> str:
    """A dollar sign would start a formula, and a leading underscore hide a legend entry."""
    words = str(words).replace("$", r"\$")
    return f" {words}" if words.startswith("_") else words


def _span(span: object) -> Span:
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise ParameterError(f"a range is (low, high), got {shown(span)}")
    low, high = (real(end, "the end of a range") for end in span)
    if not low < high:
        raise ParameterError(f"a range is (low, high) with low below high, got {shown(span)}")
    return low, high


def _values(solution: Solution, *arrays: Array) -> Array:
    digits = _DRAWN_DIGITS if presentation.is_numerical(solution.view) else None
    return solution.lambdify("numpy", digits=digits)(*arrays)


def _axis_name(solution: Solution, position: int) -> str:
    name = solution.variables[position].name
    is_total = hasattr(getattr(solution.quantity, "model", None), "pgf")
    if solution.quantity.name.endswith("after ruin"):
        return "distance u to the barrier"
    return _plain(name if is_total else _AXES.get(name, name))


def _function(ax: Axes, solution: Solution, spans: Spans, label: object, count: int | None) -> None:
    dimension = len(solution.variables)
    if not dimension or len(spans) > dimension:
        raise ParameterError(
            f"{solution.title} has {dimension} variables, and {len(spans)} ranges were given"
        )
    solution.require_numbers()
    start, end = domain_of(solution)
    width = 1 if solution.variables[0].name == "z" else 20 * typical_size(solution)
    usual = start, start + width if math.isinf(end) else end
    ranges = [*map(_span, spans), *[usual] * (dimension - len(spans))]
    is_slow = presentation.is_numerical(solution.view)
    is_slow_in_one = is_slow and len(solution.quantity.variables) > 1
    count = count or (60 if is_slow_in_one else 300, 21 if is_slow else 100)[dimension - 1]
    grids = [np.linspace(low, high, count) for low, high in ranges]
    name = text.formula(solution.view.label)
    if "'" not in name and not isinstance(solution.quantity, Composed):  # no name of their own
        name = f"{solution.quantity.name} {text.formula(solution.quantity.label)}"
    ax.set_xlabel(_axis_name(solution, 0))
    if dimension == 1:
        ax.plot(grids[0], _values(solution, *grids), label=label and _plain(label))
        ax.set_ylabel(ax.get_ylabel() or _plain(name))
    else:
        mesh = np.meshgrid(*grids)
        contours = ax.contourf(*mesh, _values(solution, *mesh), levels=14)
        ax.figure.colorbar(contours, label=_plain(name))
        ax.set_ylabel(_axis_name(solution, 1))


def _distribution(
    ax: Axes, law: Distribution, side: Kind, spans: Spans, label: object, count: int | None
) -> None:
    span = _span(spans[0]) if spans else None
    style: dict[str, Any] = {}
    points, values = law.curve(side, span, count or 200, ax.get_yscale() != "linear")
    if isinstance(law, LatticeDistribution):
        label = f"{label or law.method}"
        label += f", discretised at {cell_text(law.step)}" * law.is_rounded
        dots = {"marker": ".", "linestyle": "", "markersize": max(2, 7 - 2 * len(ax.lines))}
        style = dots if side == "pmf" else {"drawstyle": "steps-post"}
    elif side == "pmf":
        side = "pdf"
    ax.plot(points, values, label=label and _plain(label), **style)
    ax.set(xlabel="total claims x", ylabel=_SIDES[side])


def _law(
    ax: Axes, law: Law, side: str | None, spans: Spans, label: object, count: int | None
) -> None:
    curve = law_curve(
        law, side, _span(spans[0]) if spans else None, count or 400, ax.get_yscale() != "linear"
    )
    style: dict[str, Any] = {"drawstyle": "steps-post"} if curve.has_steps else {}
    style = {"marker": ".", "linestyle": ""} if curve.side == "pmf" else style
    ax.plot(curve.points, curve.values, label=label and _plain(label), **style)
    ax.set(xlabel="x", ylabel=_SIDES[curve.side].replace("S", "X"))


def _path(ax: Axes, path: SamplePath) -> None:
    (line,) = ax.plot(path.times, path.surplus, linewidth=0.9)
    if path.ruined:
        ax.plot(path.times[-1], path.surplus[-1], "x", color=line.get_color())
    ax.set(xlabel="time t", ylabel="surplus")


def _simulation(ax: Axes, run: Simulation, spans: Spans, count: int | None) -> None:
    paths = run.sample_paths(count or 6, horizon=_span(spans[0])[1] if spans else None)
    for path in paths:
        _path(ax, path)
    times = np.array([0, max(path.times[-1] for path in paths)])
    for i, heights in enumerate(run.barriers(times)):
        ax.plot(times, heights, "k--", label=None if i else run.level_name)
    ax.axhline(0, color="grey", linewidth=0.6)


def _verification(ax: Axes, report: Verification, label: object) -> None:
    rows, is_line = report.rows, len(report.variables) == 1
    places = np.array([real(r.point[0], "a point") if is_line else i for i, r in enumerate(rows)])
    digits = np.array([row.digits if math.isfinite(row.digits) else 17 for row in rows])
    order, failed = np.argsort(places), np.array([not row.ok for row in rows])
    ax.plot(places[order], digits[order], marker=".", label=_plain(label or "candidate"))
    known = ax.get_legend_handles_labels()[1]
    if failed.any():
        name = None if "no pass" in known else "no pass"
        ax.plot(places[failed], digits[failed], "rx", label=name)
    if report.rtol and "rtol" not in known:
        ax.axhline(-math.log10(report.rtol), color="grey", linestyle=":", label="rtol")
    positive = places[places > 0]
    if is_line and positive.size and positive.max() > 1000 * positive.min():
        ax.set_xscale("symlog", linthresh=positive.min())
        ax.set_xlim(places.min() - positive.min() / 4, 1.5 * places.max())
    ax.set_xlabel(_plain(report.variables[0]) if is_line else "number of the point")
    ax.set_ylabel("correct digits")


def _members(
    item: object, label: object, family: dict[str, Numbers]
) -> list[tuple[object, object]]:
    """One for each combination of the family's values."""
    item = item.fits[:DRAWN_FITS] if isinstance(item, Ranking) else item
    if isinstance(item, Mapping):
        return [pair for key, part in item.items() for pair in _members(part, key, family)]
    if isinstance(item, list | tuple) and not isinstance(item, SamplePath):
        named = ((p, p.quantity.name if isinstance(p, Solution) else None) for p in item)
        return [pair for part, name in named for pair in _members(part, name, family)]
    item = item.value if isinstance(item, Strategy) else item
    if not family:
        return [(item, label)]
    if not isinstance(item, Solution):
        raise ParameterError(
            f"{', '.join(family)} is no option of plot, and only a Solution has symbols"
        )
    members: list[tuple[object, object]] = []
    for values in product(*(np.ravel(np.array(v, dtype=object)) for v in family.values())):
        chosen = dict(zip(family, values, strict=True))
        words = [*([str(label)] if label else []), *(f"{k} = {v}" for k, v in chosen.items())]
        members.append((item.subs(chosen), ", ".join(words)))
    return members


@explained_function
def plot(
    result: object,
    /,
    *ranges: Sequence[Number],
    ax: Axes | None = None,
    log: bool | None = None,
    label: str | None = None,
    title: str | None = None,
    points: int | None = None,
    **family: Numbers,
) -> Axes:
    """Draw a result, a list of results, or a mapping from labels to results; returns the axes.

    A ``Solution`` takes one ``(low, high)`` for each variable, and two variables give a map. Values
    for a variable or parameter, as in ``b=[2, 5]``, give a family of curves. A distribution shows
    its pmf or density, unless its ``cdf`` or ``sf`` is passed; several share a logarithmic axis. A
    law does likewise, and one of data or with a limit shows its cdf. A
    fit or a ranking shows its tails beside the data, and ``fit.qq()`` its quantiles. A
    simulation shows so many ``points`` as paths, and a verification its correct digits.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> dividends = sr.HorizontalBarrier(model, discount=0.1).dividends()
    >>> sr.plot(dividends, (0, 10), b=[2, 5]).get_xlabel()
    'capital x'
    """
    members = _members(result, label, family)
    if not members:
        raise ParameterError("there is nothing to plot")
    count = None if points is None else whole_number(points, "points", 2)
    if ax is None:
        ax = optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    if not hasattr(ax, "plot"):
        raise ParameterError(f"ax must be matplotlib axes, got {shown(ax)}")
    laws = [getattr(item, "__self__", item) for item, _ in members]
    if log or (log is None and sum(isinstance(law, Distribution) for law in laws) > 1):
        ax.set_yscale("log", nonpositive="mask")
    for (item, name), law in zip(members, laws, strict=True):
        side = getattr(item, "__name__", "pmf")
        if isinstance(item, Solution):
            _function(ax, item, ranges, name, count)
        elif isinstance(law, Distribution) and side in SIDES:
            is_own = len(laws) > 1 and not isinstance(law, LatticeDistribution)
            name = name or "the model's own law" * is_own
            _distribution(ax, law, SIDES[side], ranges, name, count)
        elif isinstance(item, Fit | FitTable):
            draw_fit(ax, item, _plain(name) if name else None)
        elif isinstance(law, Law) and (item is law or side in SIDES):
            name = name or shown(law, 50) * (len(laws) > 1)
            _law(ax, law, None if item is law else side, ranges, name, count)
        elif isinstance(item, Simulation):
            _simulation(ax, item, ranges, count)
        elif isinstance(item, SamplePath):
            _path(ax, item)
        elif isinstance(item, Verification):
            _verification(ax, item, name)
        else:
            raise ParameterError(
                "plot takes a Solution, a law, a distribution, a simulation or a verification, "
                f"got {shown(item)}"
            )
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    if title is not None:
        ax.set_title(_plain(title))
    return ax


def save_plot(path: FilePath, result: object, *ranges: Sequence[Number], **options: Any) -> None:
    """Without pyplot, so no window system is asked for."""
    figure = optional("matplotlib.figure", "plot").Figure(layout="constrained")
    kind, content = checked_path(path).suffix[1:].lower(), io.BytesIO()
    if kind not in ("png", "pdf", "svg"):
        raise ParameterError(f"a plot's name ends in .png, .pdf or .svg, got {path}")
    plot(result, *ranges, ax=figure.subplots(), **options)
    figure.savefig(content, format=kind, dpi=150)
    write_whole(path, content.getvalue())
