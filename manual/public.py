"""The public API as the reference shows it: each name, and each docstring of a member once."""

import inspect
from collections.abc import Iterator
from functools import cache, cached_property
from typing import NamedTuple

import symrisk as sr

# Calls return these, or laws derive from them, so their constructors are no part of the manual.
NOT_CONSTRUCTED = (
    sr.Comparison,
    sr.Derivation,
    sr.Distribution,
    sr.ErrorBound,
    sr.Fit,
    sr.PartialSum,
    sr.Ranking,
    sr.Rounded,
    sr.Simulation,
    sr.Solution,
    sr.SymriskError,
)


class Entry(NamedTuple):
    """A function, a class, or a member as in ``Law.cdf``."""

    name: str
    item: object
    doc: str


def is_constructed(cls: type) -> bool:
    return not issubclass(cls, NOT_CONSTRUCTED) and cls not in (sr.Law, sr.ClaimLaw, sr.CountLaw)


def is_property(item: object) -> bool:
    return isinstance(item, property | cached_property)


@cache
def names() -> list[Entry]:
    """Functions and classes; each class comes after its public bases, and ``Law`` is the first."""
    items = {name: getattr(sr, name) for name in sr.__all__}
    items |= {f"testing.{name}": getattr(sr.testing, name) for name in sr.testing.__all__}
    public = [item for item in items.values() if callable(item)]

    def depth(entry: Entry) -> int:
        return sum(base in public for base in getattr(entry.item, "__mro__", ())[1:])

    entries = [
        Entry(name, item, inspect.cleandoc(item.__doc__ or ""))
        for name, item in items.items()
        if callable(item)
    ]
    return sorted(entries, key=lambda entry: (entry.item is not sr.Law, depth(entry)))


def members(owner: Entry) -> Iterator[Entry]:
    """Methods and properties, inherited ones too. An override without a docstring inherits it."""
    cls = owner.item
    bases = [base for base in getattr(cls, "__mro__", ()) if base.__module__.startswith("symrisk")]
    hidden = cls._shared_names() if hasattr(cls, "_shared") else set()
    for key in sorted({key for base in bases for key in vars(base)} - hidden):
        item = inspect.getattr_static(cls, key)
        is_public = key == "__call__" or not key.startswith("_")
        if is_public and (inspect.isfunction(item) or is_property(item)):
            found = (vars(base)[key] for base in bases if key in vars(base))
            docs = (one.__doc__ for one in found if inspect.isfunction(one) or is_property(one))
            yield Entry(f"{owner.name}.{key}", item, inspect.cleandoc(next(filter(None, docs), "")))


@cache
def homes() -> dict[str, Entry]:
    """For each member, the first one of its name and docstring. That alone is written out."""
    first: dict[tuple[str, object], Entry] = {}
    return {
        member.name: first.setdefault(
            (member.name.partition(".")[2], member.doc or member.item), member
        )
        for owner in names()
        for member in members(owner)
    }


def entries() -> list[Entry]:
    """All that the reference writes out."""
    return names() + [home for name, home in homes().items() if name == home.name]
