"""Errors for calls whose arguments do not fit, which say what would."""

import functools
import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import ParamSpec, TypeVar

from symrisk.errors import ArgumentError, shown

P = ParamSpec("P")
T = TypeVar("T")


def _call_text(arguments: Sequence[object], named: Mapping[str, object]) -> str:
    parts = [shown(value, 20) for value in arguments]
    return ", ".join(parts + [f"{key}={shown(value, 20)}" for key, value in named.items()])


def _later_call(
    name: str, own: inspect.Signature, arguments: Sequence[object], named: Mapping[str, object]
) -> str:
    """For a method that returns a function, where the point was given to the method itself."""
    count = sum(p.kind == p.POSITIONAL_OR_KEYWORD for p in own.parameters.values())
    extra = {key: value for key, value in named.items() if key not in own.parameters}
    # Variables have names of one letter; a longer unknown name is a typing error.
    if not (arguments[count:] or extra) or any(len(key) > 1 for key in extra.keys() - {"digits"}):
        return ""
    kept = _call_text(arguments[:count], {k: v for k, v in named.items() if k not in extra})
    later = _call_text(arguments[count:], extra)
    return f". For a value, call its result: {name}({kept})({later})"


def _mismatch(
    name: str, own: inspect.Signature, arguments: Sequence[object], named: Mapping[str, object]
) -> ArgumentError | None:
    try:
        own.bind_partial(*arguments, **named)
        own.bind(*arguments, **named)
    except TypeError as error:
        usage = ", ".join(
            p.name + "=" * (p.kind == p.KEYWORD_ONLY) for p in own.parameters.values()
        )
        is_function = "Solution" in str(own.return_annotation)
        advice = _later_call(name, own, arguments, named) if is_function else ""
        takes = f"({usage})" if usage else "no arguments"
        return ArgumentError(f"{name}: {shown(error, 100)}; it takes {takes}{advice}")
    return None


def checked_call(
    name: str, function: Callable[..., T], /, *arguments: object, **named: object
) -> T:
    if (error := _mismatch(name, inspect.signature(function), arguments, named)) is not None:
        raise error
    return function(*arguments, **named)


def explained(method: Callable[..., T]) -> Callable[..., T]:
    """The method or constructor, with an ``ArgumentError`` for Python's bare ``TypeError``."""

    @functools.wraps(method)
    def call(self: object, /, *arguments: object, **named: object) -> T:
        try:
            return method(self, *arguments, **named)
        except TypeError:
            name = type(self).__name__ if method.__name__ == "__init__" else method.__name__
            own = inspect.signature(functools.partial(method, self))
            if (error := _mismatch(name, own, arguments, named)) is None:
                raise
            raise error from None

    return call


def explained_function(function: Callable[P, T]) -> Callable[P, T]:
    """The same for a function."""

    @functools.wraps(function)
    def call(*arguments: P.args, **named: P.kwargs) -> T:
        try:
            return function(*arguments, **named)
        except TypeError:
            error = _mismatch(function.__name__, inspect.signature(function), arguments, named)
            if error is None:
                raise
            raise error from None

    return call
