"""``plot``: results on matplotlib axes."""

from __future__ import annotations

import io
import math
from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy

from symrisk.aggregate.base import Distribution, Numbers, Span
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.aggregate.true.factors import Kind
from symrisk.algebra.calls import explained_function
from symrisk.dividends.bands.strategy import Strategy
from symrisk.equations.problem import Problem
from symrisk.errors import ParameterError, shown
from symrisk.export import legends
from symrisk.export.files import FilePath, checked_path, optional, write_whole
from symrisk.export.fit_plots import draw_fit
from symrisk.export.law_curves import law_curve
from symrisk.export.legends import Drawn
from symrisk.export.plot_text import formula, plain, settings
from symrisk.fitting.ranking import DRAWN_FITS, Ranking
from symrisk.fitting.result import Fit, FitTable
from symrisk.laws.base import ClaimLaw, Law
from symrisk.precision.doubles import Array
from symrisk.precision.exact import Number, whole_number
from symrisk.results.composing.base import Composed
from symrisk.results.solution import Solution
from symrisk.simulation.arguments import real
from symrisk.simulation.paths import SamplePath
from symrisk.simulation.simulate import Simulation
from symrisk.verification.reference import SIDES, domain_of, typical_size
from symrisk.verification.report import Verification

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_AXES = {
    "u": "capital",
    "x": "capital",
    "b": "barrier",
    "t": "time",
    "n": "periods",
    "y": "deficit",
}
Spans = Sequence[Sequence[Number]]
_DRAWN_DIGITS = 3
_SIDES = {
    "pmf": "$P({0} = x)$",
    "pdf": "$f_{0}(x)$",
    "cdf": r"$P({0} \leq x)$",
    "sf": "$P({0} > x)$",
}


def _span(span: object) -> Span:
    if not isinstance(span, tuple | list) or len(span) != 2:
        raise ParameterError(f"a range is (low, high), got {shown(span)}")
    low, high = (real(end, "the end of a range") for end in span)
    if not low < high:
        raise ParameterError(f"a range is (low, high) with low below high, got {shown(span)}")
    return low, high


def _values(solution: Solution, *arrays: Array) -> Array:
    digits = _DRAWN_DIGITS if solution.is_numerical else None
    return solution.lambdify("numpy", digits=digits)(*arrays)


def _axis_name(solution: Solution, position: int) -> str:
    variable, quantity = solution.variables[position], solution.quantity
    words = _AXES.get(variable.name, "")
    if quantity.name.endswith("after ruin"):
        return f"distance {formula(variable)} to the barrier"
    if variable not in quantity.variables:  # the user's own, from subs
        words = ""
    elif isinstance(quantity.subject, Problem) or hasattr(quantity.subject, "pgf"):
        words = "total claims" * (variable.name == "x" and hasattr(quantity.subject, "pgf"))
    elif variable.name == "x" and quantity.variables[:1] != (variable,):
        words = "surplus before ruin"
    elif variable.name == "b" and hasattr(quantity.subject, "rate"):
        words = "threshold"
    return f"{words} {formula(variable)}".strip()


def _value_name(solution: Solution) -> tuple[str, str]:
    """In words and as a formula. The legend gives the variables that are fixed."""
    quantity, label = solution.quantity, solution.view.label
    if isinstance(quantity, Composed) or label.has(sympy.Derivative):
        return "", formula(label) or plain(quantity.name)
    words = "" if isinstance(quantity.subject, Problem) else plain(quantity.name)
    is_own = set(solution.variables) <= set(quantity.variables)
    return words, formula(quantity.label if is_own else label)


def _function(
    ax: Axes, solution: Solution, spans: Spans, count: int | None, members: list[_Member]
) -> Drawn | None:
    dimension = len(solution.variables)
    if not dimension or len(spans) > dimension:
        raise ParameterError(
            f"{solution.title} has {dimension} variables, and {len(spans)} ranges were given"
        )
    solution.require_numbers()
    start, end = domain_of(solution)
    sizes = (typical_size(each.item) for each in members if isinstance(each.item, Solution))
    width = 1 if solution.variables[0].name == "z" else 20 * max(sizes)  # one range for all
    usual = start, start + width if math.isinf(end) else end
    ranges = [*map(_span, spans), *[usual] * (dimension - len(spans))]
    is_slow = solution.is_numerical
    is_slow_in_one = is_slow and len(solution.quantity.variables) > 1
    count = count or (60 if is_slow_in_one else 300, 21 if is_slow else 100)[dimension - 1]
    grids = [np.linspace(low, high, count) for low, high in ranges]
    ax.set_xlabel(_axis_name(solution, 0))
    if dimension == 1:
        return Drawn(ax.plot(grids[0], _values(solution, *grids))[0], *_value_name(solution))
    mesh = np.meshgrid(*grids)
    contours = ax.contourf(*mesh, _values(solution, *mesh), levels=14)
    ax.figure.colorbar(contours, label=" ".join(_value_name(solution)).strip())
    ax.set_ylabel(_axis_name(solution, 1))
    return None


def _side(line: Line2D, side: str, letter: str) -> Drawn:
    return Drawn(line, "density" * (side == "pdf"), _SIDES[side].format(letter))


def _distribution(
    ax: Axes, law: Distribution, side: Kind, spans: Spans, count: int | None
) -> Drawn:
    span = _span(spans[0]) if spans else None
    style: dict[str, Any] = {}
    points, values = law.curve(side, span, count or 200, ax.get_yscale() != "linear")
    if isinstance(law, LatticeDistribution):
        dots = {"marker": ".", "linestyle": "", "markersize": max(2, 7 - 2 * len(ax.lines))}
        style = dots if side == "pmf" else {"drawstyle": "steps-post"}
    elif side == "pmf":
        side = "pdf"
    ax.set_xlabel("total claims $x$")
    return _side(ax.plot(points, values, **style)[0], side, "S")


def _law(ax: Axes, law: Law, side: str | None, spans: Spans, count: int | None) -> Drawn:
    curve = law_curve(
        law, side, _span(spans[0]) if spans else None, count or 400, ax.get_yscale() != "linear"
    )
    style: dict[str, Any] = {"drawstyle": "steps-post"} if curve.has_steps else {}
    style = {"marker": ".", "linestyle": ""} if curve.side == "pmf" else style
    is_size = isinstance(law, ClaimLaw)
    ax.set_xlabel("claim size $x$" if is_size else "number of claims $x$")
    (line,) = ax.plot(curve.points, curve.values, **style)
    return _side(line, curve.side, "X" if is_size else "N")


def _path(ax: Axes, path: SamplePath, colour: object = None) -> Drawn:
    (line,) = ax.plot(path.times, path.surplus, linewidth=0.9, color=colour)
    if path.ruined:
        ax.plot(path.times[-1], path.surplus[-1], "x", color=line.get_color())
    ax.set_xlabel("time $t$")
    return Drawn(line, "surplus", "$U(t)$")


def _simulation(
    ax: Axes, run: Simulation, spans: Spans, count: int | None, is_alone: bool
) -> Drawn:
    """Beside others, its paths and barriers share one colour."""
    paths = run.sample_paths(count or 6, horizon=_span(spans[0])[1] if spans else None)
    first = _path(ax, paths[0])
    colour = None if is_alone else first.line.get_color()
    for path in paths[1:]:
        _path(ax, path, colour)
    times = np.array([0, max(path.times[-1] for path in paths)])
    for i, heights in enumerate(run.barriers(times)):
        name = run.level_name if is_alone and not i else None
        ax.plot(times, heights, "--", color=colour or "k", label=name)
    ax.axhline(0, color="grey", linewidth=0.6)
    return first


def _verification(ax: Axes, report: Verification) -> Drawn:
    rows, is_line = report.rows, len(report.variables) == 1
    places = np.array([real(r.point[0], "a point") if is_line else i for i, r in enumerate(rows)])
    digits = np.array([row.digits if math.isfinite(row.digits) else 17 for row in rows])
    order, failed = np.argsort(places), np.array([not row.ok for row in rows])
    (line,) = ax.plot(places[order], digits[order], marker=".")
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
    ax.set_xlabel(formula(sympy.Symbol(report.variables[0])) if is_line else "number of the point")
    return Drawn(line, "correct digits,", r"$-\log_{10}$ of the relative error")


class _Member(NamedTuple):
    item: object
    source: object
    """Before a family's values were put in."""
    name: str
    is_shared: bool
    family: tuple[str, ...] = ()


def _members(
    item: object, name: object, family: dict[str, Numbers], is_shared: bool = False
) -> list[_Member]:
    """One for each combination of the family's values."""
    item = item.fits[:DRAWN_FITS] if isinstance(item, Ranking) else item
    if isinstance(item, Mapping):
        return [each for key, part in item.items() for each in _members(part, key, family)]
    if isinstance(item, list | tuple) and not isinstance(item, SamplePath):
        return [each for part in item for each in _members(part, name, family, len(item) > 1)]
    item = item.value if isinstance(item, Strategy) else item
    words = "" if name is None else plain(name)
    if not family:
        return [_Member(item, item, words, is_shared)]
    if not isinstance(item, Solution):
        raise ParameterError(
            f"{', '.join(family)} is no option of plot, and only a Solution has symbols"
        )
    columns = []
    for key, given in family.items():
        values = (
            [given]
            if isinstance(given, Solution)
            else list(np.ravel(np.array(given, dtype=object)))
        )
        columns.append(list(zip(values, settings(key, values), strict=True)))
    members = []
    for pairs in product(*columns):
        chosen, texts = zip(*pairs, strict=True)
        members.append(
            _Member(
                item.subs(dict(zip(family, chosen, strict=True))), item, words, is_shared, texts
            )
        )
    return members


def _owner(item: object) -> object:
    """The law behind ``law.cdf``, or the fit behind its table."""
    return item.fit if isinstance(item, FitTable) else getattr(item, "__self__", item)


def _draw(
    ax: Axes, item: object, ranges: Spans, count: int | None, members: list[_Member]
) -> Drawn | None:
    law, side = _owner(item), getattr(item, "__name__", "pmf")
    if isinstance(item, Solution):
        return _function(ax, item, ranges, count, members)
    if isinstance(law, Distribution) and side in SIDES:
        return _distribution(ax, law, SIDES[side], ranges, count)
    if isinstance(item, Fit | FitTable):
        return draw_fit(ax, item)
    if isinstance(law, Law) and (item is law or side in SIDES):
        return _law(ax, law, None if item is law else side, ranges, count)
    if isinstance(item, Simulation):
        return _simulation(ax, item, ranges, count, len(members) == 1 and not ax.lines)
    if isinstance(item, SamplePath):
        return _path(ax, item)
    if isinstance(item, Verification):
        return _verification(ax, item)
    raise ParameterError(
        "plot takes a Solution, a law, a distribution, a simulation or a verification, "
        f"got {shown(item)}"
    )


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
    """Draw a result, a list of results, or a mapping from labels to results.

    A ``Solution`` of two variables gives a map. A distribution shows its pmf or density, unless its
    ``cdf`` or ``sf`` is passed. A law does likewise, and one of data or with a limit shows its cdf.
    A fit or a ranking shows its tails beside the data, and ``fit.qq()`` its quantiles. A simulation
    shows paths, and a verification its correct digits. The legend names each curve by the
    parameters in which it differs from the others on the axes.

    Args:
        result: What to draw.
        *ranges: One ``(low, high)`` for each variable; by default they are found.
        ax: The matplotlib axes to draw on; by default those of a new figure.
        log: Whether the vertical axis is logarithmic; by default only for several distributions.
        label: Plain text for the legend.
        title: Plain text above the axes.
        points: The number of points of a curve, or of paths of a simulation.
        **family: Values for a variable or parameter, as in ``b=[2, 5]``: a curve for each.

    Returns:
        The axes.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> dividends = sr.HorizontalBarrier(model, discount=0.1).dividends()
    >>> sr.plot(dividends, (0, 10), b=[2, 5]).get_xlabel()
    'capital $x$'
    """
    members = _members(result, label, family)
    if not members:
        raise ParameterError("there is nothing to plot")
    count = None if points is None else whole_number(points, "points", 2)
    if ax is None:
        ax = optional("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]
    if not hasattr(ax, "plot"):
        raise ParameterError(f"ax must be matplotlib axes, got {shown(ax)}")
    if log or (log is None and sum(isinstance(_owner(m.item), Distribution) for m in members) > 1):
        ax.set_yscale("log", nonpositive="mask")
    entries = {}
    for item, source, name, is_shared, fixed in members:
        if drawn := _draw(ax, item, ranges, count, members):
            owner = _owner(source)
            entries[drawn.line] = legends.Entry(
                legends.traits(owner),
                name,
                is_shared,
                fixed,
                isinstance(owner, Fit | Verification),
                drawn.words,
                drawn.symbol,
            )
    if entries:
        legends.label(ax, entries)
    if ax.get_legend_handles_labels()[1]:
        ax.legend()
    if title is not None:
        ax.set_title(plain(title))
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
