"""The solution written out in its exponentials, where no factor has a degree above 2.

The two roots of a quadratic stay symbols while the constants are solved for. Vieta's formulas then
put them in the place of parameters wherever that is shorter, which gives the forms of textbooks.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import reduce
from itertools import combinations, islice

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.linear import solved
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.readable import composed, readable
from symrisk.algebra.symbols import by_name
from symrisk.equations.solver import Solver
from symrisk.equations.system import ONE, ZERO, Slot, common_denominator
from symrisk.errors import LimitError, ParameterError
from symrisk.results.nodes import substitute
from symrisk.results.two_roots import two_roots

_MOST_CONSTANTS, _MOST_QUADRATICS, _MOST_WAYS = 5, 2, 15
_LONGEST = 250  # operations
_COMPARED = 4  # of the forms with the fewest terms

Steps = list[tuple[sympy.Symbol, RationalFunction]]
Shape = tuple[sympy.Expr, int]
"""The exponent and the power of a term."""


def discriminant(quadratic: RationalFunction) -> sympy.Expr:
    constant, linear, leading = quadratic.coefficients()
    return (linear * linear - constant * leading * 4).simplest()


class ShortForm:
    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        transforms = [part for column in solver.columns for part in column.values()]
        transforms += [f.transform for piece in solver.system.pieces for f in piece.forcings]
        factors = {
            f for part in {t.denominator for t in transforms} for f, _ in part.irreducible_factors()
        }
        self.quadratics = sorted(
            (f for f in factors if f.degree > 1), key=lambda f: (len(f.top), f.key)
        )
        self._roots = {f: (sympy.Dummy("r"), sympy.Dummy("s")) for f in self.quadratics}

    @property
    def applies(self) -> bool:
        is_small = (
            0 < len(self._solver.columns) - 1 <= _MOST_CONSTANTS
            and len(self.quadratics) <= _MOST_QUADRATICS
        )
        return is_small and all(
            f.degree == 2
            and f.parameters
            and not f.has_identities
            and substitute(discriminant(f), self._solver.sample) > 0
            for f in self.quadratics
        )

    def _amplitudes(self, function: ExpPolynomial) -> Iterator[tuple[Shape, sympy.Expr]]:
        for group in function.groups:
            constant, slope, *leading = group.polynomial.coefficients()
            if not leading:
                root = (-constant / slope).simplest()
                yield from (((root, k), a.expanded()) for k, a in enumerate(group.amplitudes))
                continue
            r, s = self._roots[group.polynomial]
            for root, other in ((r, s), (s, r)):
                if (
                    len(group.amplitudes) == 1
                ):  # the residue, with no relation between the roots used
                    rest = function.transform * group.polynomial / leading[0]
                    yield (root, 0), rest.expanded(root) / (root - other)
                else:
                    yield from (
                        ((root, k), a.expanded(root)) for k, a in enumerate(group.amplitudes)
                    )

    def _value(self, function: ExpPolynomial, x: sympy.Expr) -> sympy.Expr:
        if x == 0:
            return function.initial_value.expanded()
        return sympy.Add(
            *(a * x**k * sympy.exp(root * x) for (root, k), a in self._amplitudes(function))
        )

    def _eliminations(self) -> Iterator[Steps]:
        """Ways to solve Vieta's formulas for parameters, or for roots that are ruled out."""
        relations = []
        for factor, (r, s) in self._roots.items():
            constant, linear, leading = factor.coefficients()
            relations += [leading * r * s - constant, leading * (r + s) + linear]
        symbols = list(by_name(p for factor in self.quadratics for p in factor.parameters))
        symbols += [
            r
            for factor, (r, _) in self._roots.items()
            if any(b.factor == factor for b in self._solver.ruled_out)
        ]
        for count in range(0, len(relations) + 1, 2):
            for chosen in islice(combinations(symbols, count), _MOST_WAYS):
                if (steps := _solved_for(chosen, relations)) is not None:
                    yield steps

    def bodies(self) -> dict[Slot, sympy.Expr] | None:
        rows = self._solver.rows(self._value, lambda factor: self._roots[factor][0])
        table = [[RationalFunction.of(entry) for entry in (*row[1:], -row[0])] for row in rows]
        if (weights := solved(table, len(rows))) is None:
            return None
        nodes = {
            name: node
            for factor, names in self._roots.items()
            for name, node in zip(names, two_roots(ExpPolynomial(factor**-1)), strict=True)
        }
        ways, bodies = list(self._eliminations()), {}
        for slot in self._slots():
            terms, forms = self._terms(slot, [ONE, *(w for (w,) in weights)]), []
            for steps in ways:
                with suppress(ParameterError, LimitError):  # such a step is not the short one
                    forms.append({shape: _after(a, steps) for shape, a in terms.items()})
            forms.sort(key=lambda form: sum(len(a.top) + len(a.bottom) for a in form.values()))
            best = min(
                (self._written(slot, form) for form in forms[:_COMPARED]), key=sympy.count_ops
            )
            if sympy.count_ops(best) > _LONGEST:
                return None
            bodies[slot] = best.xreplace(nodes)
        return bodies

    def _slots(self) -> list[Slot]:
        system = self._solver.system
        return [Slot(k, j) for k in range(len(system.pieces)) for j in range(system.size)]

    def _terms(self, slot: Slot, weights: list[RationalFunction]) -> dict[Shape, RationalFunction]:
        absent = {
            self._roots[ban.factor][0]
            for ban in self._solver.ruled_out
            if ban.slot == slot and ban.factor in self._roots
        }
        terms: dict[Shape, RationalFunction] = {}
        for weight, column in zip(weights, self._solver.columns, strict=True):
            for shape, amplitude in self._amplitudes(ExpPolynomial(column.get(slot, ZERO))):
                if shape[0] not in absent:
                    terms[shape] = terms.get(shape, ZERO) + weight * amplitude
        return terms

    def _written(self, slot: Slot, terms: dict[Shape, RationalFunction]) -> sympy.Expr:
        """Term by term, or with those that share a denominator over it."""
        x = self._solver.problem.x - self._solver.system.pieces[slot.piece].start

        def total(chosen: dict[Shape, RationalFunction], scale: RationalFunction) -> sympy.Expr:
            return sympy.Add(
                *(readable(a * scale) * x**k * sympy.exp(r * x) for (r, k), a in chosen.items())
            )

        shared = {shape: a for shape, a in terms.items() if a.denominator.has_identities}
        common = common_denominator(shared.values())
        rest = total({shape: a for shape, a in terms.items() if shape not in shared}, ONE)
        return min(
            total(terms, ONE), rest + total(shared, common) / readable(common), key=sympy.count_ops
        )


def _after(function: RationalFunction, steps: Steps) -> RationalFunction:
    return reduce(lambda result, step: composed(result, *step), steps, function)


def _solved_for(symbols: Sequence[sympy.Symbol], relations: list[RationalFunction]) -> Steps | None:
    """Each symbol from one relation that is linear in it."""
    steps: Steps = []
    for symbol in symbols:
        rests = [_after(relation, steps).numerator for relation in relations]
        linear = [
            rest for rest in rests if rest.diff(symbol) and not rest.diff(symbol).diff(symbol)
        ]
        if not linear:
            return None
        steps.append((symbol, -linear[0] / linear[0].diff(symbol) + symbol))
    return steps
