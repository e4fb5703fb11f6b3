"""Every public name, method and property says what it takes and gives, and has an example."""

import inspect
import re

import pytest

from manual import public
from manual.public import Entry


def section(doc, *titles):
    pattern = rf"^(?:{'|'.join(titles)}):\n((?: +\S.*\n?)+)"
    return "\n".join(re.findall(pattern, doc, re.MULTILINE))


def parameters(entry):
    item = entry.item
    if public.is_property(item) or (inspect.isclass(item) and not public.is_constructed(item)):
        return []
    return [name for name in inspect.signature(item).parameters if name != "self"]


def gaps(entry):
    """What the docstring lacks."""
    if not entry.doc or entry.doc.startswith((">>>", "Args:")):
        yield "a summary"
    heads = re.findall(r"^ {4}([\w*, ]+):", section(entry.doc, "Args", "Attributes"), re.MULTILINE)
    named = re.findall(r"\w+", " ".join(heads))
    yield from (f"Args: {name}" for name in parameters(entry) if name not in named)
    if inspect.isfunction(entry.item):
        yield from (f"a parameter for {name}" for name in named if name not in parameters(entry))
        gives_nothing = inspect.signature(entry.item).return_annotation in (None, "None")
        if not gives_nothing and not section(entry.doc, "Returns"):
            yield "Returns:"
    if ">>>" not in entry.doc:
        yield "an example"
    if "getfixture" in entry.doc:
        yield "an example without getfixture"


def place(entry):
    item = getattr(entry.item, "fget", None) or getattr(entry.item, "func", entry.item)
    return f"{item.__module__}: {entry.name}"


def test_every_public_docstring_is_whole():
    lacking = {place(entry): ", ".join(gaps(entry)) for entry in public.entries()}
    lines = [f"{name} lacks {what}" for name, what in sorted(lacking.items()) if what]
    if lines:
        pytest.fail("\n".join(lines), pytrace=False)


def test_each_kind_of_gap_is_found():
    def scaled(x, *rest, factor=1):
        return factor * x

    whole = "Scaled.\n\nArgs:\n    x, *rest: Numbers.\n    factor: Another.\n\n"
    whole += "Returns:\n    Their product.\n\n>>> scaled(1)\n1"
    for old, new, expected in [
        ("", "", []),
        ("Scaled.\n\n", "", ["a summary"]),
        ("factor:", "scale:", ["Args: factor", "a parameter for scale"]),
        ("Returns:", "Gives:", ["Returns:"]),
        (">>>", "", ["an example"]),
    ]:
        assert list(gaps(Entry("scaled", scaled, whole.replace(old, new)))) == expected


def test_the_reference_reaches_the_whole_public_api():
    from tests.test_public_api import members

    assert {entry.name for entry in public.names()} | set(public.homes()) == dict(members()).keys()


def test_a_method_that_laws_share_stands_once():
    assert {public.homes()[f"{law}.tvar"].name for law in ("Gamma", "Lomax")} == {"Law.tvar"}
