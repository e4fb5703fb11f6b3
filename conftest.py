"""Names that the examples in docstrings take for granted, and seeded property tests."""

import os
from typing import Any

import pytest
import sympy
from hypothesis import settings

import symrisk

os.environ["MPLBACKEND"] = "Agg"
settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _docstring_names(doctest_namespace: dict[str, Any]) -> None:
    doctest_namespace.update(sr=symrisk, sympy=sympy)
