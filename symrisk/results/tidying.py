"""Exact simplification of formulas with nodes, and the signs that their conditions imply."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

import sympy

from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.rational import RationalFunction
from symrisk.algebra.readable import readable
from symrisk.algebra.samples import samples
from symrisk.algebra.symbols import Substitution
from symrisk.errors import LimitError, ParameterError, SymriskError, UnsupportedError, shown
from symrisk.precision import balls
from symrisk.precision.context import aiming_at, working_precision
from symrisk.precision.refine import possible_signs, sign_of
from symrisk.results.curves import CurveAt, ExpCurve
from symrisk.results.formula import Case
from symrisk.results.nodes import (
    DominantExponent,
    Node,
    ValueAt,
    explicit,
    replace_nodes,
    substitute,
)
from symrisk.results.two_roots import QuadraticRoot

T = TypeVar("T")
_SAMPLES, _LONGEST_SIMPLIFIED = 12, 400
_ZERO_BITS, _COSTLY_ZERO_BITS = 2_048, 64


class UndecidedError(UnsupportedError):
    """The form of a result depends on the values of its symbols."""


class Judge:
    """Decides for symbols what holds at a dozen values, at which none of some cases applies.

    That shapes only the general formula. Numbers come from solving afresh, where signs are proved.
    """

    def __init__(self, symbols: Iterable[sympy.Symbol], cases: Iterable[Case] = ()) -> None:
        self._symbols, self._cases = set(symbols), tuple(cases)

    def _is_valid(self, sample: Substitution) -> bool:
        with suppress(SymriskError):
            return not any(case.at(sample).verdict() for case in self._cases)
        return False

    @cached_property
    def samples(self) -> list[Substitution]:
        return samples(self._symbols, _SAMPLES, self._is_valid)

    def always(self, question: Callable[[Substitution], T], about: sympy.Expr) -> T:
        answers = set()
        for sample in self.samples if about.free_symbols else [{}]:
            with suppress(ParameterError):
                answers.add(question(sample))
        if len(answers) != 1:
            raise UndecidedError(
                f"the answer depends on the size of {shown(explicit(about))}; give its symbols "
                f"values first"
            )
        return answers.pop()

    def sign(self, expr: sympy.Expr) -> int:
        if len(signs := possible_signs(expr)) == 1:
            return signs.pop()
        return self.always(lambda sample: sign_of(substitute(expr, sample)), expr)


def is_clear_of_zero(expr: sympy.Expr, sample: Substitution) -> bool:
    """Whether a ball shows that. It does not where the value is 0 by an identity."""
    with working_precision(_ZERO_BITS), aiming_at(_COSTLY_ZERO_BITS, guides=True):
        return not balls.as_ball(balls.evaluate(substitute(expr, sample), {})).contains(0)


def _linear_factors_root(node: Node, factors: list[RationalFunction], judge: Judge) -> sympy.Expr:
    def owner(sample: Substitution) -> RationalFunction:
        own = substitute(node, sample).polynomial()
        return next(f for f in factors if not f.subs(sample).remainder(own))

    with suppress(UndecidedError):
        is_open = isinstance(node, DominantExponent) and any(f.degree == 1 for f in factors)
        if is_open and (factor := judge.always(owner, node)).degree == 1:
            constant, slope = factor.coefficients()
            return (-constant / slope).simplest()
    return node


def _rational_root(node: Node, judge: Judge) -> sympy.Expr:
    """A root of a polynomial that has come to split."""
    factors = node.function.transform.denominator.irreducible_factors()
    if any(factor.degree > 1 for factor, _ in factors):
        return _linear_factors_root(node, [factor for factor, _ in factors], judge)
    best, *others = ((-a / b).simplest() for a, b in (f.coefficients() for f, _ in factors))
    side = int(node.args[0]) if node.args else 1
    with suppress(UndecidedError):
        for root in others:
            best = root if judge.sign(root - best) == side else best
        return best
    return node


def in_values(node: CurveAt) -> sympy.Expr:
    """As a sum of exponential polynomials. Growing terms then cancel only in value."""
    point, order = node.args
    assert isinstance(node.function, ExpCurve)
    return sympy.Add(*(c * ValueAt(f, point) for c, f in node.function.derived(int(order))))


def is_plain_curve(expr: sympy.Expr) -> bool:
    return (
        isinstance(expr, CurveAt)
        and isinstance(expr.function, ExpCurve)
        and expr.function.is_its_sum
    )


def _is_coefficient(expr: sympy.Expr, variables: set[sympy.Symbol]) -> bool:
    is_rational = all(
        p.is_Atom or p.is_Add or p.is_Mul or (p.is_Pow and p.exp.is_Integer)
        for p in sympy.preorder_traversal(expr)
    )
    return (
        is_rational
        and all(a.is_Rational or (a.is_Symbol and a not in variables) for a in expr.atoms())
        and not expr.has(Node)
    )


def collapsed(expr: sympy.Expr, variables: Iterable[sympy.Symbol]) -> sympy.Expr:
    """With each linear combination of exponential polynomials as one, in which nothing cancels."""
    if (
        not expr.has(ValueAt)
        or isinstance(expr, Node)
        or not (expr.is_Add or expr.is_Mul or expr.is_Pow)
    ):
        return expr
    variables = set(variables)
    expr = expr.func(*(collapsed(part, variables) for part in expr.args))
    functions: dict[sympy.Expr, list[ExpPolynomial]] = {}
    constants, rest = [], []
    for term in sympy.Add.make_args(expr):
        nodes = [part for part in sympy.Mul.make_args(term) if isinstance(part, ValueAt)]
        factor = term / nodes[0] if nodes else term
        if not _is_coefficient(factor, variables):
            rest.append(term)
        elif nodes:
            functions.setdefault(nodes[0].args[0], []).append(nodes[0].function * factor)
        else:
            constants.append(term)
    for point, (first, *others) in functions.items():
        rest.append(ValueAt(sum(others, first).plus_constant(sympy.Add(*constants)), point))
        constants = []
    return sympy.Add(*rest, *constants)


def tidied(expr: sympy.Expr, variables: Iterable[sympy.Symbol], judge: Judge) -> sympy.Expr:
    def resolved(node: Node, *arguments: sympy.Expr) -> sympy.Expr:
        if isinstance(node, QuadraticRoot | DominantExponent):
            return _rational_root(node, judge)
        if is_plain_curve(node) and len(node.function.terms) > 1:
            weights = [replace_nodes(c, resolved) for c, _ in node.function.terms]
            if all(_is_coefficient(weight, set()) for weight in weights):
                functions = (f for _, f in node.function.derived(int(arguments[1])))
                return sympy.Add(
                    *(w * ValueAt(f, arguments[0]) for w, f in zip(weights, functions, strict=True))
                )
        return node.func(*arguments)

    expr = collapsed(replace_nodes(expr, resolved), variables)
    if (
        not expr.free_symbols
        or expr.has(sympy.oo, -sympy.oo, sympy.zoo, sympy.nan)
        or sympy.count_ops(expr) > _LONGEST_SIMPLIFIED
    ):
        return expr
    with suppress(LimitError):
        return min(expr, readable(RationalFunction.of(expr)), key=sympy.count_ops)
    return expr
