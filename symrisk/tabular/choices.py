"""Picking one of the sheets, tables or columns of a file."""

from collections.abc import Sequence

from symrisk.errors import InputFileError, shown
from symrisk.tabular.vocabulary import words

_MOST_LISTED = 30


def listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more


def numbered(labels: Sequence[str], among: Sequence[int]) -> str:
    return listed([f"{i + 1} {shown(labels[i], 120) if labels[i] else '(no name)'}" for i in among])


def matching(name: str, option: str, wanted: str | int, labels: Sequence[str]) -> list[int]:
    """The labels meant by a name, by a position from 1, or else by some words of a name."""
    text, everything = str(wanted).strip(), range(len(labels))
    if text.isdecimal() and len(text) < 9 and 1 <= int(text) <= len(labels):
        return [i for i in everything if text in labels[i].split(" / ")] or [int(text) - 1]
    key = words(text)
    found = (
        [i for i in everything if text and labels[i] == text]
        or [i for i in everything if key and key in map(words, labels[i].split(" / "))]
        or [i for i in everything if key and set(key) <= set(words(labels[i]))]
    )
    if not found:
        raise InputFileError(
            f"{name} has no match for {shown(wanted)}; give {option}= a name or a position: "
            + numbered(labels, everything)
        )
    return found


def only(name: str, option: str, labels: Sequence[str], among: Sequence[int], what: str) -> int:
    """The one candidate, or an error that lists them."""
    if len(among) != 1:
        raise InputFileError(
            f"{name} has several {what}; pick one with {option}=, by name or position: "
            + numbered(labels, among)
        )
    return among[0]
