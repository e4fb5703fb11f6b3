"""What a ``Solution`` needs to know about the problem that it solves."""

from abc import ABC, abstractmethod
from typing import Any

import sympy

from symrisk.algebra.described import Described
from symrisk.algebra.symbols import fresh_symbol
from symrisk.results.derivation import Step
from symrisk.results.formula import Formula
from symrisk.results.legend import Legend
from symrisk.results.printing import Line


class Quantity(Described, ABC):
    """A question about a model. Replacing its symbols asks the same question of a new model."""

    def __init__(self, **fields: object) -> None:
        """For a subclass whose ``_fields`` need no checks."""
        self._set(**fields)

    is_generic = False
    """Whether its formula in symbols is shaped by sample values, so that it may fail at others."""

    def _symbol(self, name: str) -> sympy.Symbol:
        return fresh_symbol(name, self.parameters)

    @property
    @abstractmethod
    def name(self) -> str:
        """In words, for titles and messages."""

    @property
    @abstractmethod
    def label(self) -> sympy.Expr:
        """The left side of the printed result."""

    @property
    def variables(self) -> tuple[sympy.Symbol, ...]:
        return tuple(self.label.args)

    @property
    def subject(self) -> Any:
        """The model, strategy or equation that it is about."""
        return getattr(self, "barrier", None) or getattr(self, "model", None)

    def at_infinity(self, variable: sympy.Symbol) -> "Quantity | None":
        """The quantity of the other variables, if this one may be infinite."""
        return None

    def own_lines(self, label: sympy.Expr) -> list[Line] | None:
        """For a quantity that prints otherwise than by its formula."""
        return None

    def reserve_names(self, legend: Legend) -> None:
        """Keeps the plain letters for what its steps call by them, where a formula has two such."""

    @abstractmethod
    def formula(self) -> Formula:
        """Derive the answer."""

    @abstractmethod
    def steps(self) -> list[Step]:
        """The way to the answer, from the objects that ``formula`` computes with."""

    @abstractmethod
    def is_solved_by(self, formula: Formula) -> bool:
        """Whether a formula satisfies the equation and its boundary conditions."""
