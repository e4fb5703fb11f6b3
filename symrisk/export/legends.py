"""Legends that name each curve by what sets it apart from the others on its axes."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple
from weakref import WeakKeyDictionary

import sympy
from sympy.core.function import AppliedUndef

from symrisk.aggregate.base import Distribution
from symrisk.aggregate.lattice.distribution import LatticeDistribution
from symrisk.aggregate.portfolio import Portfolio
from symrisk.algebra.described import Described, spelled
from symrisk.dividends.horizontal.problem import BarrierProblem
from symrisk.equations.problem import Problem
from symrisk.export.plot_text import abridged, formula, plain, settings
from symrisk.fitting.result import Fit
from symrisk.laws.base import Law
from symrisk.laws.discrete import Discrete
from symrisk.results.composing.base import Composed
from symrisk.results.solution import Solution
from symrisk.results.table import cell_text
from symrisk.simulation.simulate import Simulation
from symrisk.verification.report import Verification

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.lines import Line2D

_ROLES = ("claims", "counts", "waits", "body", "tail")  # their laws' parameters share names
_LONGEST_AXIS = 90  # characters of LaTeX
Phrases = dict[int, list[str]]


@dataclass(frozen=True)
class Traits:
    """What a thing is, and its parts by name."""

    kind: str
    parts: dict[str, Any] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    """Parts that say nothing new where the kinds differ."""
    remark: str = ""
    """What has to be said even of a single curve, as have the variables that are ``fixed``."""
    fixed: dict[str, Any] = field(default_factory=dict)


def _of_solution(solution: Solution) -> Traits:
    quantity, label = solution.quantity, solution.view.label
    written = formula(label) or plain(quantity.name)
    if isinstance(quantity, Composed):
        return Traits(written, {" " * i: part for i, part in enumerate(quantity.parts)})
    (arguments,) = spelled([quantity])
    details = {name: v for name, v in arguments.items() if isinstance(v, str | int | None)}
    parts = {name: v for name, v in arguments.items() if name not in details}
    if not isinstance(label, AppliedUndef) or isinstance(quantity.subject, Problem):
        return Traits(written, parts, details)
    pairs = zip(quantity.variables, label.args, strict=False)
    fixed = {variable.name: value for variable, value in pairs if not value.free_symbols}
    return Traits(plain(quantity.name), parts, details, fixed=fixed)


def traits(item: object) -> Traits:
    if isinstance(item, Solution):
        return _of_solution(item)
    if isinstance(item, LatticeDistribution):
        request = item.request
        details = {"rounding": request.rounding} if item.is_rounded else {}
        remark = f"discretised at {cell_text(item.step)}" * item.is_rounded
        order = f" of order {request.order}" * bool(request.order)
        return Traits(item.method + order, {"model": item.model}, details, remark)
    if isinstance(item, Distribution):
        return Traits("the model's own law", {"model": item.model})
    if isinstance(item, Simulation):
        return Traits("paths", item.settings)
    if isinstance(item, Fit):
        return Traits(plain(item.name), details={"law": item.law})
    if isinstance(item, Law):
        text = abridged(item)
        return Traits(type(item).__name__ if " ... " in text else text, details={"law": item})
    return Traits(plain(item.name) if isinstance(item, Verification) else "")


def _groups(items: dict[int, Any], keys: Iterable[Hashable]) -> Iterable[dict[int, Any]]:
    found: dict[Hashable, dict[int, Any]] = defaultdict(dict)
    for (i, item), key in zip(items.items(), keys, strict=True):
        found[key][i] = item
    return found.values()


def _equations(problem: Problem) -> Traits:
    equations = (sympy.Eq(left, 0, evaluate=False) for left in problem.equations)
    conditions = map(problem.written, problem.conditions)
    parts = {"equations": equations, "conditions": conditions}
    return Traits("", {name: Traits(", ".join(map(formula, each))) for name, each in parts.items()})


def _opened(name: str, items: dict[int, Any]) -> dict[int, Traits] | None:
    """Of the parts of some results; None if they are to be named as a whole."""
    values, kinds = list(items.values()), set(map(type, items.values()))
    if all(isinstance(value, Solution) for value in values):
        return {i: traits(item) for i, item in items.items()}
    if kinds == {Traits}:
        return items
    if kinds == {Problem}:
        return {i: _equations(item) for i, item in items.items()}
    if kinds == {Portfolio}:
        return {
            i: Traits("", {"policies": sum(row[2] for row in item.rows), "mean": item.mean})
            for i, item in items.items()
        }
    if kinds == {tuple} and len(set(map(len, values))) == 1 and isinstance(values[0][0], Described):
        return {
            i: Traits("", {f"part {k}": part for k, part in enumerate(item, 1)})
            for i, item in items.items()
        }
    is_whole = any(isinstance(value, Discrete | Portfolio) for value in values)
    is_whole |= len(kinds) > 1 and any(isinstance(value, Law) for value in values)
    if is_whole or not all(isinstance(value, Described) for value in values):
        return None
    found = {}
    for group in _groups(items, map(type, values)):
        arguments = spelled(list(group.values()))
        names = dict.fromkeys(key for each in arguments for key in each)
        for (i, item), own in zip(group.items(), arguments, strict=True):
            # An argument that is left out has its usual value.
            parts = {key: own[key] if key in own else getattr(item, key) for key in names}
            parts = {name if key == "expr" else key: value for key, value in parts.items()}
            found[i] = Traits(type(item).__name__ * (type(item) is not BarrierProblem), parts)
    return found


def _of_part(name: str, items: dict[int, Any], is_needed: bool) -> Phrases:
    """With ``is_needed``, also where all have the same."""
    first, *others = values = list(items.values())
    is_same = not isinstance(first, Solution) and all(other == first for other in others)
    if is_same and not is_needed:
        return {i: [] for i in items}
    if not is_same and (opened := _opened(name, items)):
        phrases = differences(opened)
    elif all(isinstance(value, Described) for value in values):
        phrases = {i: [abridged(item)] for i, item in items.items()}
    else:
        return {i: [text] for i, text in zip(items, settings(name, values), strict=True)}
    if name in _ROLES or name.startswith("part "):
        return {i: [f"{name}: {', '.join(each)}"] * bool(each) for i, each in phrases.items()}
    return phrases


def differences(items: dict[int, Traits]) -> Phrases:
    """For each item, phrases for all in which it differs from any other."""
    groups = list(_groups(items, (each.kind for each in items.values())))
    phrases = {i: [each.kind] * (len(groups) > 1) for i, each in items.items()}
    sides = [(items, "parts"), *((group, "details") for group in groups), (items, "fixed")]
    for group, side in sides:
        parts = {i: getattr(each, side) for i, each in group.items()}
        for name in dict.fromkeys(name for each in parts.values() for name in each):
            having = {i: each[name] for i, each in parts.items() if name in each}
            kinds = {group[i].kind for i in having if side == "parts"}
            lacking = {
                i: [f"no {name}"] for i in group if i not in having and group[i].kind in kinds
            }
            for i, more in (
                _of_part(name, having, side == "fixed" or bool(lacking)) | lacking
            ).items():
                phrases[i] += more
    return {i: list(dict.fromkeys(filter(None, each))) for i, each in phrases.items()}


class Drawn(NamedTuple):
    """A curve, and what the vertical axis shows of it."""

    line: Line2D
    words: str
    symbol: str = ""


@dataclass
class Entry:
    """Of one curve. The user's ``name`` stands for all differences, unless it ``is_shared``."""

    traits: Traits
    name: str = ""
    is_shared: bool = False
    family: tuple[str, ...] = ()
    is_always_named: bool = False
    words: str = ""
    """For the vertical axis, as is ``symbol``."""
    symbol: str = ""
    label: str = ""
    """As it was last set here; another one is the user's."""


# Kept by line, so that a later call on the same axes tells its curves from these.
_ENTRIES: WeakKeyDictionary[Line2D, Entry] = WeakKeyDictionary()


def _name_axis(ax: Axes, entries: list[Entry], new: int) -> None:
    def name(some: list[Entry]) -> str:
        words, symbols = (
            list(dict.fromkeys(filter(None, column)))
            for column in ((e.words for e in some), (e.symbol for e in some))
        )
        listing = ", ".join(symbols)
        listing *= len(symbols) == 1 or (len(symbols) <= 3 and len(listing) <= _LONGEST_AXIS)
        return " ".join(filter(None, [*words * (len(words) == 1), listing])) or "value"

    if ax.get_ylabel() in ("", name(entries[:-new])):
        ax.set_ylabel(name(entries))


def label(ax: Axes, drawn: dict[Line2D, Entry]) -> None:
    """Name the new lines and the vertical axis, and rename the earlier lines."""
    _ENTRIES.update(drawn)
    lines = [line for line in ax.lines if line in _ENTRIES]
    entries = [_ENTRIES[line] for line in lines]
    _name_axis(ax, entries, len(drawn))
    phrases, texts = differences(dict(enumerate(each.traits for each in entries))), []
    for i, each in enumerate(entries):
        found = phrases[i]
        if any(other.symbol != each.symbol for other in entries):
            if found[:1] == [each.words]:
                found[0] += f" {each.symbol}"
            elif each.symbol not in found:
                found.append(each.symbol)
        found = [each.name, *found * (each.is_shared or not each.name), *each.family]
        text = ", ".join(filter(None, [*found, each.traits.remark]))
        is_needed = len(entries) > 1 or each.is_always_named
        texts.append(text or each.traits.kind * is_needed)
    counts, seen = Counter(texts), Counter[str]()
    for line, each, text in zip(lines, entries, texts, strict=True):
        seen[text] += 1
        is_ours = line.get_label() == each.label or str(line.get_label()).startswith("_")
        if text and is_ours:
            each.label = text + f" ({seen[text]})" * (counts[text] > 1 and not each.name)
            line.set_label(each.label)
