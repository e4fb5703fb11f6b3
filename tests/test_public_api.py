"""After a deliberate addition, renew the list with ``python -m tests.test_public_api``."""

import ast
import inspect
from functools import cached_property
from pathlib import Path

import typer

import symrisk as sr
from symrisk.cli import app

LIST = Path(__file__).with_name("public_api.txt")
RELEASED = Path(__file__).parent / "released" / "0.1.0" / "public_api.txt"


def members():
    yield "testing.assert_agrees", sr.testing.assert_agrees
    for name in sr.__all__:
        item = getattr(sr, name)
        if callable(item):
            yield name, item
        shared = item._shared_names() if hasattr(item, "_shared") else ()
        for owner in getattr(item, "__mro__", ()):
            if owner.__module__.startswith("symrisk"):
                for key, member in vars(owner).items():
                    is_code = inspect.isfunction(member) or isinstance(
                        member, property | cached_property
                    )
                    if (
                        is_code
                        and key not in shared
                        and (key == "__call__" or not key.startswith("_"))
                    ):
                        yield f"{name}.{key}", inspect.getattr_static(item, key)


def signature(item):
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Exception | float)):
        return ""
    parameters = inspect.signature(item).parameters.values()
    return str(inspect.Signature([p.replace(annotation=p.empty) for p in parameters]))


def listing():
    lines = {f"{name}{signature(item)}" for name, item in members()}
    for name, command in typer.main.get_command(app).commands.items():
        lines |= {f"symrisk {name} {option}" for p in command.params for option in p.opts}
    return sorted(lines)


def test_the_public_names_and_signatures_are_those_listed():
    assert listing() == LIST.read_text().splitlines()


def parameters(line):
    """The names that a call can give in order, all its parameters, and their defaults."""
    _, bracket, rest = line.partition("(")
    arguments = ast.parse(f"def f({rest if bracket else ')'}: pass").body[0].args
    ordered = [argument.arg for argument in arguments.posonlyargs + arguments.args]
    defaults = [None] * (len(ordered) - len(arguments.defaults)) + arguments.defaults
    names = ordered + [argument.arg for argument in arguments.kwonlyargs]
    values = [value and ast.unparse(value) for value in defaults + arguments.kw_defaults]
    stars = {star: "any" for star in ("vararg", "kwarg") if getattr(arguments, star)}
    return ordered, dict(zip(names, values, strict=True)) | stars


def test_every_released_call_is_still_possible():
    today = {line.partition("(")[0]: line for line in listing()}
    for line in RELEASED.read_text().splitlines():
        old_order, old = parameters(line)
        order, new = parameters(today[line.partition("(")[0]])
        assert order[: len(old_order)] == old_order, line
        assert all(new[name] for name in new.keys() - old.keys()), line
        # Without digits, a call still gives 15 wherever it did.
        changed = {(name, default, new[name]) for name, default in old.items() - new.items()}
        relaxed = {change for change in changed if change[1] is None}  # now optional
        assert changed - relaxed <= {("digits", "15", "None")}, line


def test_every_public_name_has_an_example():
    bare = [
        name
        for name, item in members()
        if "." not in name and ">>>" not in (inspect.getdoc(item) or "")
    ]
    assert bare == []


if __name__ == "__main__":
    LIST.write_text("\n".join(listing()) + "\n")
