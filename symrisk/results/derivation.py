"""The steps from a model to a result."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import sympy
from sympy.core.function import AppliedUndef

from symrisk.results.printing import Line, latex, text
from symrisk.results.printing.letters import Lettering, Names, apart_from, chosen, letters_in
from symrisk.results.printing.lines import relations
from symrisk.results.printing.names import escape, prose
from symrisk.results.printing.parts import Parts


@dataclass(frozen=True)
class Step:
    """One step of a derivation: a title, a sentence, and lines of words and SymPy objects.

    Args:
        title: By which a derivation finds it.
        explanation: Its sentences, with mathematics between backticks.
        lines: Tuples of words and SymPy objects.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> model.ruin_probability().derivation["Characteristic polynomial"].equations[0]
    Eq(P(s), s*(2*s + 1))
    """

    title: str
    explanation: str
    lines: tuple[Line, ...] = ()

    @property
    def equations(self) -> tuple[sympy.Eq, ...]:
        """The equations among the lines, as SymPy objects.

        >>> sr.Step("Start", "", ((sympy.Eq(sympy.Symbol("a"), 1),),)).equations
        (Eq(a, 1),)
        """
        return tuple(piece for piece in relations(self.lines) if isinstance(piece, sympy.Eq))

    def __repr__(self) -> str:
        parts = [self.title, text.paragraph(self.explanation, 3), text.block(self.lines, 5)]
        return "\n".join(filter(None, parts))


def _is_definition(piece: object) -> bool:
    """Of a letter, or of a function at a variable."""
    if not isinstance(piece, sympy.Eq):
        return False
    left = piece.lhs
    return bool(left.is_Symbol or (isinstance(left, AppliedUndef) and left.free_symbols))


def _has_rivals(steps: list[Step]) -> bool:
    """Whether two results with names of their own stand among them."""
    legends = [step.lines for step in steps if any(line[:1] == ("where",) for line in step.lines)]
    meanings: dict[str, set[sympy.Basic]] = {}
    for lines in legends:
        for piece in relations(lines[1:]):
            if isinstance(piece, sympy.Eq):
                meanings.setdefault(str(piece.lhs), set()).add(piece.rhs)
    return len(legends) > 2 or any(len(found) > 1 for found in meanings.values())


def without_repeats(steps: Iterable[Step]) -> list[Step]:
    """A name is defined once: a later "where" does not say it again, unless the steps are of
    several results, which each use the same letters."""
    steps = list(steps)
    said: set[object] = set()
    if len([step for step in steps if step.title == "Model"]) > 1 or _has_rivals(steps):
        return steps
    result = []
    for step in steps:
        start = next((k for k, line in enumerate(step.lines) if line[:1] == ("where",)), None)
        lines, legend = list(step.lines[:start]), []
        for line in () if start is None else (step.lines[start][1:], *step.lines[start + 1 :]):
            if line not in said and not (len(line) == 1 and line[0] in said):
                legend.append(tuple(p.lhs if p in said else p for p in line))  # type: ignore[union-attr]
        said.update(piece for piece in relations(step.lines) if _is_definition(piece))
        said.update(line[isinstance(line[0], str) :] for line in step.lines if line)
        said.update(step.lines)
        lines += [("where", *legend[0]), *legend[1:]] if legend else []
        result.append(Step(step.title, step.explanation, tuple(lines)))
    return result


def all_lines(steps: Iterable[Step]) -> list[Line]:
    """With their sentences, for what letters they use."""
    return [line for step in steps for line in ((step.explanation,), *step.lines)]


def lettered(steps: Iterable[Step], lettering: Lettering) -> list[Step]:
    return [
        Step(step.title, lettering.words(step.explanation), tuple(lettering.lines(step.lines)))
        for step in steps
    ]


def step_latex(step: Step, heading: str, parts: Parts) -> str:
    paragraph = rf"\noindent\textbf{{{escape(heading)}.}} {prose(step.explanation)}".rstrip()
    display = latex.display(step.lines, parts) if step.lines else r"\par\medskip"
    return f"{paragraph}\n{display}"


class Derivation:
    """A sequence of steps; index it by position or by title.

    Args:
        steps: In order.
        symbols: The user's; no function of the steps keeps the letter of one.

    >>> model = sr.CramerLundberg(sr.Exponential(rate=1), premium=2)
    >>> steps = model.ruin_probability().derivation
    >>> [step.title for step in steps][:3]
    ['Model', 'Integro-differential equation', 'Annihilator']
    >>> steps[-1]
    Result
         psi(u) = exp(-u/2)/2
    """

    _symbols: tuple[sympy.Symbol, ...] = ()

    def __init__(self, steps: Iterable[Step], symbols: Iterable[sympy.Symbol] = ()) -> None:
        given, self._symbols = without_repeats(steps), tuple(symbols)
        self._steps = tuple(lettered(given, apart_from(self._symbols, all_lines(given))))

    @property
    def steps(self) -> tuple[Step, ...]:
        """All of them, in order.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> psi.derivation.steps[-1].title
        'Result'
        """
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

    def latex(self, *, names: Names | None = None) -> str:
        r"""Paragraphs and displays for the body of a document that loads amsmath.

        Args:
            names: Letters of your choice, as for ``Solution.latex``.

        Returns:
            The LaTeX source.

        >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
        >>> r"\chi(s) = s \left(2 s + 1\right)" in psi.derivation.latex(names={"P": "chi"})
        True
        """
        steps = lettered(self._steps, chosen(names, all_lines(self._steps), self._symbols))
        parts = Parts(letters_in(all_lines(steps)))
        numbered = enumerate(steps, 1)
        return "\n\n".join(step_latex(step, f"{k}. {step.title}", parts) for k, step in numbered)

    def _repr_markdown_(self) -> str:
        parts, names = [], Parts(letters_in(all_lines(self._steps)))
        for number, step in enumerate(self._steps, 1):
            parts.append(f"**{number}. {step.title}.** {step.explanation.replace('`', '$')}")
            if step.lines:
                parts.append(f"$${latex.math(step.lines, names)}$$")
        return "\n\n".join(parts)
