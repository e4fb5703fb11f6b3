"""``Summary``: how an object shows itself to people, in a terminal and in a notebook."""

from collections.abc import Sequence
from html import escape
from typing import Any, TypeVar

Cells = Sequence[Sequence[str]]
"""A header and its rows."""

Kind = TypeVar("Kind", bound=type)

_LEFT = 'style="text-align: left"'
# These classes keep a notebook from reading users' dollar signs as mathematics.
_OPENING = '<div class="symrisk tex2jax_ignore mathjax_ignore">'


def aligned(cells: Cells) -> list[str]:
    """One line a row, in columns."""
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def marked(cells: Cells, proved: Sequence[bool]) -> list[list[str]]:
    """With a last column that says which rows are estimated, if any is."""
    words = ["digits", *("proved" if each else "estimated" for each in proved)]
    return [[*row, *[word] * (not all(proved))] for row, word in zip(cells, words, strict=True)]


def _html_table(cells: Cells) -> str:
    def row(tag: str, texts: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag} {_LEFT}>{escape(text)}</{tag}>' for text in texts)}</tr>"

    body = "".join(row("td", texts) for texts in cells[1:])
    return f"<table><thead>{row('th', cells[0])}</thead><tbody>{body}</tbody></table>"


class Summary:
    """Lines and tables of plain text, in order. An empty line only sets parts apart."""

    def __init__(self, *parts: str | Cells) -> None:
        self._parts = parts

    def text(self) -> str:
        blocks = ([part] if isinstance(part, str) else aligned(part) for part in self._parts)
        return "\n".join(line for block in blocks for line in block)

    def html(self) -> str:
        blocks = (
            f"<div>{escape(part)}</div>" if isinstance(part, str) else _html_table(part)
            for part in self._parts
            if part
        )
        return f"{_OPENING}{''.join(blocks)}</div>"


class Summarised:
    """Gives ``str`` and IPython's hooks from ``_summary_``."""

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        # IPython prefers a class's own ``__repr__`` to a hook that it inherits.
        cls._repr_pretty_ = cls._repr_pretty_  # type: ignore[method-assign]

    def _summary_(self) -> Summary:
        return Summary(self._line_())

    def _line_(self) -> str:
        """For a list or a message, where the whole summary would be too long or too slow."""
        return repr(self)

    def __str__(self) -> str:
        return self._summary_().text()

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        is_nested = len(getattr(printer, "stack", ())) > 1
        first, *rest = (self._line_() if is_nested else self._summary_().text()).split("\n")
        printer.text(first)
        for line in rest:
            printer.break_()
            printer.text(line)

    def _repr_html_(self) -> str:
        return self._summary_().html()


def summarised(kind: Kind) -> Kind:
    """The same for a named tuple, which can have no other base."""
    for name in ("_summary_", "__str__", "_repr_pretty_", "_repr_html_"):
        setattr(kind, name, getattr(Summarised, name))
    return kind
