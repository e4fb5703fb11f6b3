"""Names for the roots of polynomials, and the lines that say which they are."""

from collections.abc import Iterable
from typing import NamedTuple

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial, Outline
from symrisk.algebra.poles import roots
from symrisk.algebra.rational import RationalFunction, S
from symrisk.algebra.readable import compact, discriminant
from symrisk.algebra.special import square_root
from symrisk.results.glossary import Glossary
from symrisk.results.printing import Line, equation, length
from symrisk.results.printing.lines import Both, PlusMinus

LONGEST_EXPANSION = 1_200
"""Characters of a polynomial above which a shorter form is printed, where there is one."""
_LONGEST_DISCRIMINANT = 60


class Roots(NamedTuple):
    """The subscripts of a polynomial's roots: of those named one by one, and of conjugate pairs."""

    single: range
    pairs: range
    slope: sympy.FunctionClass | None
    """The polynomial's derivative, if it is printed under a name."""
    polynomial: RationalFunction
    """As it is printed."""
    is_outlined: bool = False


def _monic(polynomial: RationalFunction) -> RationalFunction:
    return polynomial / polynomial.leading


class RootNames(Glossary):
    def __init__(self, taken: Iterable[sympy.Symbol]) -> None:
        super().__init__(taken)
        self._next_root = 1
        self._roots: dict[RationalFunction, Roots] = {}
        self._ordered: set[RationalFunction] = set()
        self._largest: dict[RationalFunction, sympy.Symbol] = {}
        self._places: dict[RationalFunction, int] = {}
        self.shorthand: dict[sympy.Expr, sympy.Symbol] = {}
        self._drift: tuple[RationalFunction, sympy.Expr] | None = None

    def claim_roots(self, how_many: int) -> range:
        self._next_root += how_many
        return range(self._next_root - how_many, self._next_root)

    def square_root(self, radicand: sympy.Expr) -> sympy.Expr:
        """A radicand with symbols gets a name."""
        if not radicand.free_symbols:
            return square_root(radicand)
        self.define(name := self.numbered("Delta", radicand), lambda: radicand)
        return square_root(name)

    def drift(self, outline: Outline) -> sympy.Expr:
        """The slope of its denominator at 0, as c - lambda*mu where the mean claim is long."""
        if outline.drift is None:
            return sympy.Function("kappa'")(0)
        premium, intensity, mean = outline.drift
        value = RationalFunction.of(premium - intensity * mean)
        if not mean.free_symbols or not mean.has(sympy.Add):
            return value.simplest()
        name = self.shorthand.setdefault(mean, self.numbered("mu", mean))
        written = sympy.factor_terms(premium.xreplace(self.shorthand) - intensity * name)
        self._drift = value, written
        return written

    def coefficient(self, value: RationalFunction) -> sympy.Expr:
        forms = [compact(value)]
        if self._drift and value:
            forms.append(compact(value / self._drift[0]) * self._drift[1])
        return min(forms, key=sympy.count_ops)

    def _written(self, polynomial: RationalFunction) -> sympy.Expr:
        terms = enumerate(polynomial.coefficients())
        return sympy.Add(*(self.coefficient(c) * self.s**power for power, c in terms))

    def two_roots(self, polynomial: RationalFunction) -> list[sympy.Symbol]:
        """The larger and the smaller, of a quadratic whose leading coefficient is positive."""
        if (key := _monic(polynomial)) not in self._roots:
            self._roots[key] = Roots(self.claim_roots(2), range(0), None, polynomial)
            self._ordered.add(key)
            self._define_radicals(polynomial, self._roots[key].single)
        self._single_out(key)
        return [self.symbol("r", k) for k in self._roots[key].single]

    def _define_radicals(self, polynomial: RationalFunction, indices: range) -> None:
        _, linear, leading = polynomial.coefficients()

        def write() -> sympy.Basic:
            root = self.square_root(discriminant(polynomial))
            if root.free_symbols:
                value = PlusMinus(compact(-linear), root) / sympy.Mul(
                    2, compact(leading), evaluate=False
                )
            else:
                value = PlusMinus((-linear / leading / 2).simplest(), root / 2 / leading.simplest())
            return equation(Both(*(self.symbol("r", k) for k in indices)), value)

        self.add_above(write)

    def _single_out(self, key: RationalFunction) -> sympy.Symbol:
        first = self.symbol("r", self._roots[key].single[0])
        if key not in self._ordered:
            self._ordered.add(key)
            line = self.lines[place := self._places[key]]
            verb = next(k for k, piece in enumerate(line) if piece in ("solve", "are the roots of"))
            self.lines[place] = (
                *line[:verb],
                ", with",
                first,
                "the largest real one,",
                *line[verb:],
            )
        return first

    def largest_root(self, polynomial: RationalFunction, function: ExpPolynomial) -> sympy.Symbol:
        if (key := _monic(polynomial)) in self._roots:
            first = self._single_out(key)
            return self._largest.get(key, first)
        root = self._largest[key] = self.numbered("rho", key)
        if self.is_new(root.name):
            self._define_roots((root, "is the largest real root of"), polynomial, function)
        return root

    def named_roots(self, polynomial: RationalFunction, function: ExpPolynomial) -> Roots:
        """With symbols nothing tells which are real, so none is taken for one of a pair."""
        if (key := _monic(polynomial)) in self._roots:
            return self._roots[key]
        if polynomial.degree == 2:
            positive = -polynomial if polynomial.leading.simplest().is_negative else polynomial
            is_short = length(discriminant(positive)) <= _LONGEST_DISCRIMINANT
            if is_short and positive.leading.simplest().is_positive:
                self.two_roots(positive)
                return self._roots[key]
        is_open = polynomial.parameters or polynomial.degree == 2
        count = polynomial.degree if is_open else roots(polynomial).real_count
        single, pairs = self.claim_roots(count), self.claim_roots((polynomial.degree - count) // 2)
        real = self.listed(lambda k: self.symbol("r", k), single[0], single[-1]) if single else ()
        twins = self.listed(self._pair, pairs[0], pairs[-1]) if pairs else ()
        names = (*real, *["and"] * bool(real and twins), *twins)
        self._places[key] = len(self.lines)
        if polynomial.degree == 2:
            self.add(*names, "solve", equation(self._written(polynomial), 0))
            self._roots[key] = Roots(single, pairs, None, polynomial)
        else:
            slope, outlined = self._define_roots((*names, "are the roots of"), polynomial, function)
            self._roots[key] = Roots(single, pairs, slope, polynomial, outlined)
        return self._roots[key]

    def _pair(self, index: object) -> sympy.Expr:
        return PlusMinus(self.symbol("a", index), sympy.I * self.symbol("b", index))

    def _define_roots(
        self, names: Line, polynomial: RationalFunction, function: ExpPolynomial
    ) -> tuple[sympy.FunctionClass | None, bool]:
        """The name of the polynomial's derivative, or whether the function's outline stands in."""
        expanded, outline = self._written(polynomial), function.outline
        others = [g for g in function.groups if g.polynomial not in (polynomial, S)]
        is_long = outline and length(expanded) > max(LONGEST_EXPANSION, length(outline.denominator))
        if outline and is_long and all(g.degree <= 2 for g in others):
            has_zero = any(g.polynomial == S for g in function.groups) or outline.drift
            apart = ["0"] * bool(has_zero) + ["the exponents above"] * bool(others)
            words = [f"other than {' and '.join(apart)}"] * bool(apart)
            self.add(*names, self.kappa(outline, is_defined=False)(self.s), *words)
            self.kappa(outline)
            return None, True
        name = self.numbered("Q", _monic(polynomial)).name
        call = sympy.Function(name)(self.s)
        is_new = self.is_new(str(call))
        self.add(*names, equation(call, expanded) if is_new else call)
        is_same = (
            self.number(f"printed {name}", polynomial) == 1
        )  # not a multiple of the one that is printed
        return sympy.Function(f"{name}'") if is_same else None, False

    def kappa(
        self, outline: Outline, marks: str = "", is_defined: bool = True
    ) -> sympy.FunctionClass:
        name = self.numbered("kappa", outline.denominator).name
        if is_defined:
            body = outline.denominator.xreplace({S: self.s})
            self.define(sympy.Function(name)(self.s), lambda: body)
        return sympy.Function(name + marks)
