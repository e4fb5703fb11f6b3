"""A solver's result as formulas, with the conditions on symbols under which they hold."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import pairwise

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.linear import Constant
from symrisk.algebra.rational import RationalFunction
from symrisk.equations.problem import Problem
from symrisk.equations.short_form import ShortForm, discriminant
from symrisk.equations.solver import Solver, solver_of
from symrisk.equations.system import ZERO, Slot, common_denominator
from symrisk.precision.refine import possible_signs, sign_of
from symrisk.results.curves import ExpCurve
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Refusal, ValueAt, substitute
from symrisk.results.printing import equation


class FittedCurve(ExpCurve):
    """One whose amplitudes solve a linear system, and would fill pages."""

    def define(self, legend: Legend) -> None:
        if not legend.is_new(self.name):
            return
        y = legend.variable()
        polynomial = common_denominator(function.transform for _, function in self.terms)
        shapes, rest = [], RationalFunction.of(1)
        for factor, times in polynomial.irreducible_factors():
            constant, slope, *higher = factor.coefficients()
            growth = (-constant / slope).simplest() if not higher else None
            shapes += [y**n * sympy.exp(growth * y) for n in range(0 if higher else times)]
            rest *= factor**times if higher else 1
        is_simple = all(times == 1 for _, times in rest.irreducible_factors())
        count = sum(f.degree for f, _ in rest.irreducible_factors())
        count -= sum(n for _, n in self._ruled_out)
        named, plain = legend.claim_roots(count), legend.claim_roots(len(shapes))

        def size(k: object) -> sympy.Expr:
            name = legend.symbol("C", k)
            return name if is_simple else sympy.Function(name.name)(y)

        def term(k: object) -> sympy.Expr:
            return size(k) * sympy.exp(legend.symbol("r", k) * y)

        terms = [legend.symbol("C", k) * shape for k, shape in zip(plain, shapes, strict=True)]
        terms += [legend.summed(term, named[0], named[-1])] if count else []
        legend.add(equation(sympy.Function(self.name)(y), sympy.Add(*terms)))
        if count:
            which = "leftmost root{s} of" if self._ruled_out else "root{s} of"
            name = sympy.Function(legend.numbered("Q", rest).name)(legend.s)
            polynomial = (
                equation(name, rest.collected(legend.s)) if legend.is_new(str(name)) else name
            )
            legend.add(*legend.roots(count, which, named[0]), polynomial)
        sizes = [*named, *plain]
        kind = ("constant" if is_simple else "polynomial") + "s" * (len(sizes) > 1)
        verb, meet = ("are", "meet") if len(sizes) > 1 else ("is", "meets")
        if sizes:
            legend.add(
                *legend.listed(size, sizes[0], sizes[-1]),
                f"{verb} the {kind} that {meet} the conditions",
            )


def _in_curves(solver: Solver) -> dict[Slot, sympy.Expr]:
    system, rows, x = solver.system, solver.plain_rows, solver.problem.x
    weights = [sympy.S.One]
    if len(rows) == 1:
        weights.append(-rows[0][0] / rows[0][1])
    else:
        table = sympy.Tuple(*map(tuple, rows))
        weights += [Constant(sympy.Integer(k + 1), table) for k in range(len(rows))]
    bodies = {}
    for k, piece in enumerate(system.pieces):
        for j, unknown in enumerate(solver.problem.unknowns):
            slot = Slot(k, j)
            terms = [
                (w, ExpPolynomial(c[slot]))
                for w, c in zip(weights, solver.columns, strict=True)
                if slot in c
            ]
            if all(weight == 1 for weight, _ in terms):
                total = sum((function.transform for _, function in terms), ZERO)
                bodies[slot] = ValueAt(ExpPolynomial(total), x - piece.start)
                continue
            ruled_out = [
                (ExpPolynomial(ban.factor**-1), ban.count)
                for ban in solver.ruled_out
                if ban.slot == slot
            ]
            name = unknown.func.name + f"_{k + 1}" * (len(system.pieces) > 1 or piece.start != 0)
            bodies[slot] = (FittedCurve if len(rows) > 1 or ruled_out else ExpCurve)(
                name, terms, None, ruled_out
            )(x - piece.start)
    return bodies


def _keeps_sign(solver: Solver, value: RationalFunction | sympy.Expr) -> Iterator[Case]:
    """The formula holds only where this has the sign that it has at the sample."""
    function = RationalFunction.of(value)
    if not function.parameters:
        return
    open_factors = []
    for part in sympy.Mul.make_args(function.factored()):
        base, power = part.as_base_exp()
        if not power.is_even and len(possible_signs(base) - {0}) > 1 and not base.is_Symbol:
            open_factors.append(base if power.is_Integer else part)
    if open_factors:
        product = sympy.Mul(*open_factors)
        product *= sign_of(substitute(product, solver.sample))
        lower = [term for term in sympy.Add.make_args(product) if term.could_extract_minus_sign()]
        yield Case(sympy.nan, product - sympy.Add(*lower), -sympy.Add(*lower), strict=False)


def _provisos(solver: Solver, short: ShortForm | None) -> Iterator[Case]:
    """The breaks' order, and the sides on which the roots lie; above degree 2 only their
    product."""
    for first, second in pairwise(piece.start for piece in solver.system.pieces):
        if -1 in possible_signs(second - first):
            yield Case(sympy.nan, second, first)
    for ban in solver.bans:
        if ban.slot.function < solver.system.size and solver.growth.is_tame(ban.slot.function):
            constant, *_, leading = coefficients = ban.factor.coefficients()
            yield from _keeps_sign(solver, constant / leading)
            if ban.factor.degree == 2 and ban.count != 1:
                yield from _keeps_sign(solver, coefficients[1] / leading)
    split = {ban.factor for ban in solver.ruled_out}
    for factor in short.quadratics if short else ():
        constant, _, leading = factor.coefficients()
        if factor not in split and possible_signs((constant / leading).simplest()) != {-1}:
            yield from _keeps_sign(solver, discriminant(factor))


@lru_cache(maxsize=16)
def formulas_of(problem: Problem) -> list[Formula]:
    """One for each unknown."""
    solver, x = solver_of(problem), problem.x
    short = ShortForm(solver)
    written = short.bodies() if short.applies else None
    bodies, pieces = written or _in_curves(solver), solver.system.pieces
    cases = [
        Case(Refusal(f"the equation holds from {x} = {problem.start} on", x), x, problem.start)
    ]
    if problem.end is not sympy.oo:
        cases.append(
            Case(Refusal(f"the equation holds up to {x} = {problem.end}", x), problem.end, x)
        )
    cases += dict.fromkeys(_provisos(solver, short if written else None))
    return [
        Formula(
            bodies[Slot(len(pieces) - 1, j)],
            (
                *cases,
                *(
                    Case(bodies[Slot(k, j)], x, after.start, after.has_start)
                    for k, after in enumerate(pieces[1:])
                ),
            ),
            in_pieces=len(pieces) > 1,
        )
        for j in range(len(problem.unknowns))
    ]
