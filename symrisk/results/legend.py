"""Exponential polynomials for reading: short names in the formula, defined underneath."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import sympy

from symrisk.algebra import closed_form
from symrisk.algebra.closed_form import Wave
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.poles import PoleGroup
from symrisk.algebra.rational import RationalFunction, S
from symrisk.precision.refine import possible_signs
from symrisk.results.printing import equation, length
from symrisk.results.printing.lines import ProductOfOthers
from symrisk.results.root_names import RootNames, Roots

_LONGEST_INLINE = 60
_MOST_TERMS_WRITTEN = 4
_LETTERS = ("A B C", "X Y Z", "E O Theta", "Lambda Xi Upsilon", "Omega Sigma Pi")
KAPPA, KAPPA_SLOPE = sympy.Function("kappa"), sympy.Function("kappa'")
"""The names of an outline's denominator and of its derivative."""


class Share(NamedTuple):
    """A factor times the terms that one polynomial's roots give to a function."""

    factor: sympy.Expr
    group: PoleGroup
    function: ExpPolynomial


class Legend(RootNames):
    def __init__(self, taken: Iterable[sympy.Symbol]) -> None:
        super().__init__(taken)
        self.function_names: dict[ExpPolynomial, str] = {}
        self._formulas: dict[object, sympy.Expr] = {}
        self._x = sympy.Dummy()

    def function(self, head: str, function: ExpPolynomial) -> sympy.FunctionClass:
        """The name that it has, or a new one with its definition."""
        if function not in self.function_names:
            name = self.function_names[function] = self.numbered(head, function).name
            y = self.variable()
            self.define(sympy.Function(name)(y), lambda: self.formula(function, y))
        return sympy.Function(self.function_names[function])

    def formula(self, function: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
        return self.combination([(sympy.S.One, function)], x)

    def name_roots(self, functions: Iterable[ExpPolynomial]) -> None:
        """Those that the functions' formulas will name, so that constants can refer to them."""
        for function in functions:
            for group in function.groups:
                if self._is_named(group):
                    self.named_roots(group.polynomial, function)

    def combination(
        self,
        terms: Sequence[tuple[sympy.Expr, ExpPolynomial]],
        x: sympy.Expr,
        cancelled: RationalFunction | None = None,
    ) -> sympy.Expr:
        """One term for each root, without that of the largest root of ``cancelled``."""
        key = (*terms, cancelled)
        if key not in self._formulas:
            shares: dict[RationalFunction, list[Share]] = {}
            for factor, function in terms:
                if function.outline:
                    self.drift(function.outline)
                for group in function.groups:
                    shares.setdefault(group.polynomial, []).append(Share(factor, group, function))
            parts = (self._terms(found, key, p == cancelled) for p, found in shares.items())
            self._formulas[key] = sympy.Add(*parts)
        return self._formulas[key].xreplace({self._x: x})

    def _is_named(self, group: PoleGroup) -> bool:
        """Radicals are written out for numbers, and for a conjugate pair."""
        if group.degree != 2:
            return group.degree > 2
        if not group.polynomial.parameters:
            return False
        return possible_signs(closed_form.quadratic_parts(group.polynomial)[2].simplest()) != {-1}

    def _terms(self, shares: list[Share], key: object, drops_largest: bool) -> sympy.Expr:
        if self._is_named(shares[0].group):
            return self._named_terms(shares, key, drops_largest)
        each = [closed_form.waves(share.group, self.square_root) for share in shares]
        factors = [share.factor for share in shares]
        waves = [closed_form.combined(factors, alike) for alike in zip(*each, strict=True)]
        if drops_largest and len(waves[0].cosine) == 1 and not shares[0].group.parameters:
            waves = waves[1:]
        return sympy.Add(*(self._abbreviated(wave, key).at(self._x) for wave in waves))

    def _letters(self, key: object) -> list[str]:
        """For the cosine and sine amplitudes and the residues of one formula."""
        rounds, place = divmod(self.number("amplitudes", key) - 1, len(_LETTERS))
        return [letter * (rounds + 1) for letter in _LETTERS[place].split()]

    def _abbreviated(self, wave: Wave, key: object) -> Wave:
        values = (wave.growth, wave.frequency, *wave.cosine, *wave.sine)
        if max(map(length, values)) <= _LONGEST_INLINE:
            return wave
        names = self._wave(key, self.claim_roots(1).start, len(wave.cosine), wave.frequency != 0)
        if max(map(length, values[:2])) <= _LONGEST_INLINE // 4:
            names = names._replace(growth=wave.growth, frequency=wave.frequency)
        for name, value in zip((*names[:2], *names.cosine, *names.sine), values, strict=True):
            if name != value:
                self.add(equation(name, value))
        return names

    def _wave(self, key: object, index: object, multiplicity: int, oscillates: bool) -> Wave:
        def amplitudes(head: str) -> list[sympy.Expr]:
            powers = [[power] for power in range(multiplicity)] if multiplicity > 1 else [[]]
            return [self.symbol(head, index, *power) for power in powers]

        cosine, sine = map(amplitudes, self._letters(key)[:2])
        if not oscillates:
            return Wave(self.symbol("r", index), sympy.S.Zero, cosine, [])
        return Wave(self.symbol("a", index), self.symbol("b", index), cosine, sine)

    def _named_terms(self, shares: list[Share], key: object, drops_largest: bool) -> sympy.Expr:
        _, group, function = shares[0]
        roots = self.named_roots(group.polynomial, function)
        size = max(len(share.group.amplitudes) for share in shares)
        kinds = {False: roots.single, True: roots.pairs}
        if drops_largest and size == 1:
            self.largest_root(group.polynomial, function)
            kinds[False] = roots.single[1:]
        is_few = len(kinds[False]) + len(kinds[True]) <= _MOST_TERMS_WRITTEN
        terms: list[sympy.Expr] = []
        general = {}
        for oscillates, indices in ((kind, found) for kind, found in kinds.items() if found):

            def term(index: object, oscillates: bool = oscillates) -> sympy.Expr:
                return self._wave(key, index, size, oscillates).at(self._x)

            terms += map(term, indices) if is_few else [self.summed(term, indices[0], indices[-1])]
            index = self.symbol("k") if len(indices) > 1 else indices[0]
            general[oscillates] = self._wave(key, index, size, oscillates), indices
        if group.degree == 2 and size == 1:
            self._define_two_amplitudes(shares, key, roots, kinds[False])
        else:
            self._define_amplitudes(shares, key, roots, general)
        return sympy.Add(*terms)

    def _define_two_amplitudes(
        self, shares: list[Share], key: object, roots: Roots, kept: range
    ) -> None:
        """The slope of a quadratic at one root is a multiple of its distance to the other."""
        first, second = roots.single
        i, j = (self.symbol("i"), self.symbol("j")) if len(kept) == 2 else (second, first)
        own, other = self.symbol("r", i), self.symbol("r", j)
        leading = roots.polynomial.leading.simplest()
        value = self._residue(shares, roots, own, 0, leading)
        sign = -1 if value.as_coeff_Mul()[0] < 0 else 1
        value = sympy.Mul(sign, value, 1 / (sign * (own - other)))
        line = equation(self._wave(key, i, 1, False).cosine[0], value)
        pairs = f"for `({i}, {j}) = ({first}, {second}), ({second}, {first})`"
        self.add(line, *[pairs] * (len(kept) == 2))

    def _define_amplitudes(
        self,
        shares: list[Share],
        key: object,
        roots: Roots,
        general: dict[bool, tuple[Wave, range]],
    ) -> None:
        slope = roots.slope(S) if roots.slope else None
        has_others = self._next_root - 1 > len(roots.single) + len(roots.pairs)
        for power in range(len(next(iter(general.values()))[0].cosine)):
            head = self._letters(key)[2]
            number = self.number(f"residue {key}", (roots.polynomial, power))
            residue = sympy.Function(self.symbol(head, *[number] * (number > 1)).name)
            for oscillates, (wave, indices) in general.items():
                root = wave.growth + sympy.I * wave.frequency
                if oscillates:
                    line = equation(
                        wave.cosine[power] - sympy.I * wave.sine[power], 2 * residue(root)
                    )
                elif True in general:
                    line = equation(wave.cosine[power], residue(root))
                else:
                    line = equation(
                        wave.cosine[power], self._residue(shares, roots, root, power, slope)
                    )
                is_plain = len(indices) == 1 or not (has_others or len(general) > 1)
                self.add(line, *[self.span("k", indices[0], indices[-1])] * (not is_plain))
            if True in general:
                self.add_above(
                    lambda residue=residue, power=power: equation(  # type: ignore[misc]
                        residue(self.s), self._residue(shares, roots, self.s, power, slope)
                    )
                )

    def _residue(
        self,
        shares: list[Share],
        roots: Roots,
        root: sympy.Expr,
        power: int,
        slope: sympy.Expr | None,
    ) -> sympy.Expr:
        """The factor of x**power at this root; ``slope`` is the polynomial's, in ``S``."""
        parts = (
            share.factor * self._amplitude(share, roots, power, slope).xreplace({S: root})
            for share in shares
            if power < len(share.group.amplitudes)
        )
        total = sympy.Add(*parts)
        return sympy.factor_terms(total) if total.is_Add and len(shares) > 1 else total

    def _amplitude(
        self, share: Share, roots: Roots, power: int, slope: sympy.Expr | None
    ) -> sympy.Expr:
        """The shortest of its forms."""
        _, group, function = share
        outline = function.outline if len(group.amplitudes) == 1 else None

        def outlined(rest: sympy.Expr) -> sympy.Expr:
            assert outline
            return (outline.numerator * rest).xreplace({KAPPA_SLOPE(0): self.drift(outline)})

        if outline and roots.is_outlined:
            return outlined(1 / self.kappa(outline, "'")(S))
        is_quadratic = slope is not None and group.degree == 2
        forms = [] if is_quadratic else [group.amplitudes[power].factored()]
        if slope is not None and len(group.amplitudes) == 1:
            if outline:
                rest = roots.polynomial / RationalFunction.of(outline.denominator)
                forms.append(outlined(rest.factored() / slope))
            forms.append((function.transform * roots.polynomial).factored() / slope)
        shortest = min(forms, key=length)
        if outline and length(shortest) > 2 * _LONGEST_INLINE + length(outline.denominator):
            return shortest if is_quadratic else outlined(1 / self.kappa(outline, "'")(S))
        return shortest

    def decaying_terms(
        self, poles: RationalFunction, count: int, x: sympy.Expr, order: sympy.Expr
    ) -> sympy.Expr:
        """Ruin, or a derivative of it, by the roots r_k and the poles of the claims' transform."""
        j, k = self.symbol("i"), self.symbol("j") if count > 1 else 1
        own, other = self.symbol("r", k), self.symbol("r", j)
        if self.is_new("shares"):
            others = ProductOfOthers(other / (other - own), j, k) if count > 1 else 1
            self.add(
                equation(self.symbol("C", k), (poles / poles.at_zero()).factored(own) * others)
            )

        def term(index: object) -> sympy.Expr:
            root = self.symbol("r", index)
            return self.symbol("C", index) * root**order * sympy.exp(root * x)

        return self.summed(term, 1, count, "j")
