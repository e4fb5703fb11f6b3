"""Examples run as a user would run them, and property tests are seeded."""

import gc
import os
from functools import cache

import pytest
import sympy
from hypothesis import settings

import symrisk
from manual import public

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_finish() -> None:
    """SymPy makes many small objects, and searching them for cycles takes a seventh of the time."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 100)


@cache
def _public_docstrings() -> set[tuple[str, ...]]:
    return {tuple(entry.doc.split()) for entry in public.entries()}


@pytest.fixture(autouse=True)
def _empty_folder_for_examples(request: pytest.FixtureRequest) -> None:
    if isinstance(request.node, pytest.DoctestItem):
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item: pytest.Item) -> None:
    """A page starts with no names, and a public docstring with only ``sr`` and ``sympy``."""
    if not isinstance(item, pytest.DoctestItem):
        return
    names, is_page = item.dtest.globs, item.path.suffix == ".md"
    if is_page or tuple(item.dtest.docstring.split()) in _public_docstrings():
        names.clear()
        names["__name__"] = "__main__"
    if not is_page:
        names.update(sr=symrisk, sympy=sympy)
