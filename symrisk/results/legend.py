"""Exponential polynomials for reading: short names in the formula, defined underneath."""

from collections.abc import Callable, Iterable

import sympy

from symrisk.algebra import closed_form
from symrisk.algebra.closed_form import Wave
from symrisk.algebra.exp_polynomial import ExpPolynomial, Outline
from symrisk.algebra.poles import PoleGroup, roots
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.special import square_root
from symrisk.algebra.symbols import fresh_name, fresh_symbol
from symrisk.results.printing import Line, equation, length

LONGEST_EXPANSION = 1_200
"""Characters of a polynomial above which a shorter form is printed, where there is one."""

_LONGEST_INLINE = 60
_MOST_TERMS_WRITTEN = 4
_LETTERS = ("ABC", "EFH", "STO", "XYZ")
KAPPA, KAPPA_SLOPE = sympy.Function("kappa"), sympy.Function("kappa'")
"""The names of an outline's denominator and of its derivative."""


def _indexed(head: str, *indices: object) -> sympy.Symbol:
    return sympy.Symbol("_".join([head, *map(str, indices)]))


class Legend:
    """Hands out names that no user's symbol has, and collects the lines that define them."""

    def __init__(self, taken: Iterable[sympy.Symbol]) -> None:
        self._taken = tuple(taken)
        self.s = fresh_symbol("s", self._taken)
        self._k = fresh_symbol("k", self._taken)
        self.lines: list[Line] = []
        self._next_root = 1
        self._kinds: dict[RationalFunction, dict[bool, range]] = {}
        self._functions: list[ExpPolynomial] = []
        self._defined: set[str] = set()
        self._numbered: dict[str, dict[object, int]] = {}
        self.function_names: dict[ExpPolynomial, str] = {}
        self.quadratics: dict[RationalFunction, int] = {}
        self.spans: dict[str, int] = {}
        self._radicands: dict[sympy.Expr, sympy.Symbol] = {}

    def symbol(self, head: str, *indices: object) -> sympy.Symbol:
        return _indexed(fresh_name(head, self._taken), *indices)

    def number(self, head: str, key: object) -> int:
        """From 1, among the things that have asked for this letter."""
        keys = self._numbered.setdefault(head, {})
        return keys.setdefault(key, len(keys) + 1)

    def numbered(self, head: str, key: object) -> sympy.Symbol:
        number = self.number(head, key)
        return self.symbol(head, *[number] * (number > 1))

    def function(self, head: str, function: ExpPolynomial) -> sympy.FunctionClass:
        """The name that it has, or a new one with its definition."""
        if function not in self.function_names:
            name = self.function_names[function] = self.numbered(head, function).name
            y = self.variable()
            self.define(sympy.Function(name)(y), lambda: self.formula(function, y))
        return sympy.Function(self.function_names[function])

    def largest_root(self, polynomial: RationalFunction, function: ExpPolynomial) -> sympy.Symbol:
        root = self.numbered("rho", polynomial)
        if self.is_new(root.name):
            if polynomial in self._kinds and len(self._kinds) == 1:
                self.add(root, "is the largest of the real roots")
            else:
                self.define_roots([root], "is the largest real root of", polynomial, function)
        return root

    def add(self, *pieces: str | sympy.Basic) -> None:
        self.lines.append(pieces if self.lines else ("where", *pieces))

    def define(self, name: sympy.Expr, write: Callable[[], sympy.Expr]) -> None:
        """Add ``name = write()`` once, above the lines that writing it adds."""
        if self.is_new(str(name)):
            self.add_above(lambda: equation(name, write()))

    def add_above(self, write: Callable[[], sympy.Basic]) -> None:
        position = len(self.lines)
        self.add()
        line = write()
        self.lines[position] += (line,)

    def is_new(self, name: str) -> bool:
        new = name not in self._defined
        self._defined.add(name)
        return new

    def variable(self) -> sympy.Symbol:
        """For the definition of a function."""
        return fresh_symbol("y", self._taken)

    @property
    def _letters(self) -> list[str]:
        """For the cosine and sine amplitudes and the residues of the current function."""
        rounds, place = divmod(len(self._functions) - 1, len(_LETTERS))
        return [letter * (rounds + 1) for letter in _LETTERS[place]]

    def formula(self, function: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
        self._functions.append(function)
        terms = []
        for group in function.groups:
            if group.degree > 2:
                terms.append(self._named_group(group, function, x))
            else:
                terms.extend(wave.at(x) for wave in self._radical_waves(group))
        return sympy.Add(*terms)

    def _radical_waves(self, group: PoleGroup) -> list[Wave]:
        """The terms of a group of degree 1 or 2; a symbolic discriminant gets a name."""
        found = [self._abbreviated(wave) for wave in closed_form.waves(group, self.square_root)]
        self.define_radicands()
        return found

    def square_root(self, radicand: sympy.Expr) -> sympy.Expr:
        if radicand.free_symbols and radicand not in self._radicands:
            number = len(self._radicands) + 1
            self._radicands[radicand] = self.symbol("Delta", *[number] * (number > 1))
        return square_root(self._radicands.get(radicand, radicand))

    def define_radicands(self) -> None:
        for radicand, name in self._radicands.items():
            if self.is_new(name.name):
                self.add(equation(name, radicand))

    def _claim_roots(self, how_many: int) -> range:
        self._next_root += how_many
        return range(self._next_root - how_many, self._next_root)

    def _abbreviated(self, wave: Wave) -> Wave:
        if (
            max(map(length, (wave.growth, wave.frequency, *wave.cosine, *wave.sine)))
            <= _LONGEST_INLINE
        ):
            return wave
        names = self._named_wave(self._claim_roots(1).start, len(wave.cosine), wave.frequency != 0)
        pairs = zip(
            (names.growth, names.frequency, *names.cosine, *names.sine),
            (wave.growth, wave.frequency, *wave.cosine, *wave.sine),
            strict=True,
        )
        for name, value in pairs:
            if name != 0:
                self.add(equation(name, value))
        return names

    def _named_wave(self, index: object, multiplicity: int, oscillates: bool) -> Wave:
        def amplitudes(head: str) -> list[sympy.Expr]:
            if multiplicity == 1:
                return [self.symbol(head, index)]
            return [self.symbol(head, index, power) for power in range(multiplicity)]

        cosine, sine = map(amplitudes, self._letters[:2])
        if not oscillates:
            return Wave(self.symbol("r", index), sympy.S.Zero, cosine, [])
        return Wave(self.symbol("a", index), self.symbol("b", index), cosine, sine)

    def _named_group(self, group: PoleGroup, function: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
        unknown_kinds = closed_form.has_named_roots(group)
        plain = group.degree if unknown_kinds else roots(group.polynomial).real_count
        is_known = group.polynomial in self._kinds
        if not is_known:
            pairs = (group.degree - plain) // 2
            self._kinds[group.polynomial] = {
                False: self._claim_roots(plain),
                True: self._claim_roots(pairs),
            }
        kinds = self._kinds[group.polynomial]
        number = list(self._kinds).index(group.polynomial) + 1
        suffix = f"_{number}" if sum(other.degree > 2 for other in function.groups) > 1 else ""
        size = len(group.amplitudes)
        residues = [
            sympy.Function(
                fresh_name(self._letters[2], self._taken) + suffix + (f"_{k}" if size > 1 else "")
            )
            for k in range(size)
        ]

        names: list[str | sympy.Basic] = []
        terms, definitions = [], []
        for oscillates, indices in kinds.items():
            if not indices:
                continue
            general = self._named_wave(
                self._k if len(indices) > 1 else indices[0], size, oscillates
            )
            if len(indices) == 1 or len(kinds[False]) + len(kinds[True]) <= _MOST_TERMS_WRITTEN:
                terms += [self._named_wave(i, size, oscillates).at(x) for i in indices]
            else:
                terms.append(sympy.Sum(general.at(x), (self._k, indices[0], indices[-1])))
            root = general.growth + sympy.I * general.frequency
            names += ["and"] if names else []
            names += [root, "with its conjugate"] if oscillates else [root]
            if len(indices) > 1:
                names += [f"(`{self._k} = {indices[0]}` to {indices[-1]})"]
            for k, residue in enumerate(residues):
                if oscillates:
                    amplitude = general.cosine[k] - sympy.I * general.sine[k]
                    definitions.append(equation(amplitude, 2 * residue(root)))
                else:
                    definitions.append(equation(general.cosine[k], residue(root)))

        outline = function.outline if size == 1 else None
        outlined = not is_known and self.define_roots(
            names, "are the roots of", group.polynomial, function
        )
        for definition in definitions:
            self.add(definition)
        for residue, amplitude in zip(residues, group.amplitudes, strict=True):
            self._define_residue(residue, amplitude, outline, outlined)
        return sympy.Add(*terms)

    def define_roots(
        self,
        names: list[str | sympy.Basic],
        role: str,
        polynomial: RationalFunction,
        function: ExpPolynomial,
    ) -> bool:
        """Say whose roots the names are; true if that took the function's outline."""
        expanded = polynomial.collected(self.s)
        outline = function.outline
        others = [g for g in function.groups if g.polynomial not in (polynomial, S)]
        if outline and length(expanded) > max(LONGEST_EXPANSION, length(outline.denominator)):
            apart = "other than 0 and the exponents above" if others else "other than 0"
            if all(g.degree <= 2 for g in others):
                self.add(*names, role, self._kappa(outline)(self.s), apart)
                self._define_outline(outline)
                return True
        name = sympy.Function(self.numbered("Q", polynomial).name)(self.s)
        self.add(*names, role, *[name] * (not (is_new := self.is_new(str(name)))))
        if is_new:
            self.add(equation(name, expanded))
        return False

    def _define_outline(self, outline: Outline) -> None:
        self.add(equation(self._kappa(outline)(self.s), outline.denominator.xreplace({S: self.s})))

    def _kappa(self, outline: Outline, marks: str = "") -> sympy.FunctionClass:
        return sympy.Function(self.numbered("kappa", outline.denominator).name + marks)

    def _define_residue(
        self,
        name: sympy.FunctionClass,
        amplitude: RationalFunction,
        outline: Outline | None,
        outline_defined: bool,
    ) -> None:
        written = None if outline_defined and outline else amplitude.factored(self.s)
        if outline and (
            written is None or length(written) > 2 * _LONGEST_INLINE + length(outline.denominator)
        ):
            slope = self._kappa(outline, "'")(self.s)
            self.add(equation(name(self.s), outline.numerator.xreplace({S: self.s}) / slope))
            if not outline_defined:
                self._define_outline(outline)
        else:
            self.add(equation(name(self.s), written))
