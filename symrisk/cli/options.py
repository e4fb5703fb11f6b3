"""The options that all commands share, and how their text is read."""

from enum import StrEnum
from typing import Annotated, Any

import sympy
import typer

from symrisk.errors import SymriskError
from symrisk.precision.exact import exact
from symrisk.readers.model_text import parse


class Format(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"
    LATEX = "latex"


Digits = Annotated[
    int | None,
    typer.Option(
        metavar="N", help="Correct significant digits; without it, up to 15.", show_default=False
    ),
]
OutputFormat = Annotated[
    Format, typer.Option("--format", case_sensitive=False, help="Output format.")
]
Derive = Annotated[bool, typer.Option("--derive", help="Show the derivation too.")]


def value(description: str, metavar: str = "NUMBER") -> Any:
    return typer.Option(metavar=metavar, help=description, show_default=False)


def parsed(text: str, option: str) -> Any:
    try:
        return parse(text)
    except SymriskError as error:
        raise type(error)(f"{option}: {error}") from None


def number(text: str | None, option: str) -> sympy.Expr | None:
    if text is None:
        return None
    return exact(parsed(text, option), option)


def numbers(texts: list[str], option: str) -> list[sympy.Expr]:
    """From comma-separated lists."""
    lists = (
        parsed(text if text.lstrip().startswith("[") else f"[{text}]", option) for text in texts
    )
    return [exact(item, option) for items in lists for item in items]
