"""The steps from a model to a result."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy

from symrisk.results.printing import Line, latex, text
from symrisk.results.printing.names import escape, prose


@dataclass(frozen=True)
class Step:
    """One step of a derivation: a title, a sentence, and lines of words and SymPy objects.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> model.ruin_probability().derivation["Characteristic polynomial"].equations[0]
    Eq(P(s), s*(2*s + 1))
    """

    title: str
    explanation: str
    lines: tuple[Line, ...] = ()

    @property
    def equations(self) -> tuple[sympy.Eq, ...]:
        """The equations among the lines, as SymPy objects."""
        return tuple(piece for line in self.lines for piece in line if isinstance(piece, sympy.Eq))

    def __repr__(self) -> str:
        parts = [self.title, text.paragraph(self.explanation, 3), text.block(self.lines, 5)]
        return "\n".join(filter(None, parts))


class Derivation:
    """A sequence of steps; index it by position or by title.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> steps = model.ruin_probability().derivation
    >>> [step.title for step in steps][:3]
    ['Model', 'Integro-differential equation', 'Annihilator']
    >>> steps[-1]
    Result
         psi(u) = exp(-u/2)/2
    """

    def __init__(self, steps: Iterable[Step]) -> None:
        self._steps = tuple(steps)

    @property
    def steps(self) -> tuple[Step, ...]:
        return self._steps

    def __len__(self) -> int:
        return len(self._steps)

    def __iter__(self) -> Iterator[Step]:
        return iter(self._steps)

    def __getitem__(self, key: str | int | slice) -> Step | tuple[Step, ...]:
        if not isinstance(key, str):
            return self._steps[key]
        for step in self._steps:
            if step.title.casefold() == key.casefold():
                return step
        raise KeyError(f"no step {key!r}; the steps are {[step.title for step in self._steps]}")

    def __repr__(self) -> str:
        return "\n\n".join(f"{number}. {step!r}" for number, step in enumerate(self._steps, 1))

    def latex(self) -> str:
        """Paragraphs and displays for the body of a document that loads amsmath."""
        parts = []
        for number, step in enumerate(self._steps, 1):
            heading = rf"\noindent\textbf{{{number}. {escape(step.title)}.}}"
            paragraph = f"{heading} {prose(step.explanation)}".rstrip()
            display = latex.display(step.lines) if step.lines else r"\medskip"
            parts.append(f"{paragraph}\n{display}")
        return "\n\n".join(parts)

    def _repr_markdown_(self) -> str:
        parts = []
        for number, step in enumerate(self._steps, 1):
            parts.append(f"**{number}. {step.title}.** {step.explanation.replace('`', '$')}")
            if step.lines:
                parts.append(f"$${latex.math(step.lines)}$$")
        return "\n\n".join(parts)
