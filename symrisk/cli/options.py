"""The options that all commands share, and how their text is read."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from typing import Annotated, Any

import sympy
import typer
from typer.models import OptionInfo

from symrisk.errors import SymriskError
from symrisk.precision.exact import exact
from symrisk.readers.model_text import parse


def value(description: str, metavar: str = "NUMBER") -> OptionInfo:
    return typer.Option(metavar=metavar, help=description, show_default=False)


Digits = Annotated[int | None, value("Correct significant digits; without it, up to 15.", "N")]


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """For Typer: a parameter whose type is a dataclass becomes one option for each field."""
    own = inspect.signature(command).parameters
    kinds = {name: p.annotation for name, p in own.items() if isinstance(p.annotation, type)}
    groups = {name: kind for name, kind in kinds.items() if is_dataclass(kind)}
    members = {name: inspect.signature(group).parameters for name, group in groups.items()}
    flat = [option for name, p in own.items() for option in members.get(name, {name: p}).values()]

    @wraps(command)
    def run(**given: object) -> None:
        for name, group in groups.items():
            given[name] = group(**{field: given.pop(field) for field in members[name]})
        command(**given)

    signature = inspect.Signature([option.replace(kind=option.KEYWORD_ONLY) for option in flat])
    vars(run)["__signature__"] = signature
    run.__annotations__ = {option.name: option.annotation for option in flat}
    return run


def parsed(text: str, option: str) -> Any:
    try:
        return parse(text)
    except SymriskError as error:
        raise type(error)(f"{option}: {error}") from None


def number(text: str | None, option: str) -> sympy.Expr | None:
    return None if text is None else exact(parsed(text, option), option)


def numbers(texts: list[str] | None, option: str) -> list[sympy.Expr]:
    """From comma-separated lists."""
    lists = (text if text.lstrip().startswith("[") else f"[{text}]" for text in texts or [])
    return [exact(item, option) for text in lists for item in parsed(text, option)]
