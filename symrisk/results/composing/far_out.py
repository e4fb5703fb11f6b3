"""The term that leads as a symbol grows, by the algebra of exponents and powers."""

from contextlib import suppress
from functools import partial, reduce
from typing import NamedTuple

import sympy

from symrisk.algebra.elementary import NotElementaryError, line_of, terms_of
from symrisk.algebra.exp_polynomial import ExpPolynomial
from symrisk.algebra.half_planes import rightmost
from symrisk.algebra.poles import PoleGroup
from symrisk.algebra.symbols import Substitution
from symrisk.errors import PrecisionError, UnsupportedError, shown
from symrisk.precision.balls import FUNCTIONS
from symrisk.precision.context import working_precision
from symrisk.precision.refine import possible_signs
from symrisk.results.formula import Formula
from symrisk.results.nodes import DominantExponent, Node, ValueAt, explicit, replace_nodes
from symrisk.results.tidying import Judge, in_values, is_clear_of_zero, is_plain_curve

_ZERO, _ONE = sympy.S.Zero, sympy.S.One
_BITS = 256


class NoLeadError(UnsupportedError):
    def __init__(self, expr: sympy.Expr) -> None:
        super().__init__(f"no formula is built for how {shown(expr)} behaves far out")


class Lead(NamedTuple):
    """``factor * x**power * exp(growth*x)``. The factor may hold waves, and ``tails`` heavy tails,
    which vanish more slowly than any exponential; it has a symbol for each."""

    factor: sympy.Expr
    power: sympy.Expr = _ZERO
    growth: sympy.Expr = _ZERO
    tails: sympy.Expr = _ZERO

    def at(self, x: sympy.Symbol) -> sympy.Expr:
        return self.factor * x**self.power * sympy.exp(self.growth * x)

    def times(self, other: "Lead") -> "Lead":
        return Lead(
            self.factor * other.factor, *(a + b for a, b in zip(self[1:], other[1:], strict=True))
        )


def _dominant(function: ExpPolynomial, sample: Substitution) -> PoleGroup | None:
    """The group with the one rightmost root, if that is real."""
    with working_precision(_BITS):
        modes = function.subs(sample).modes().modes
        best = max(modes, key=lambda mode: mode.root.real.mid())
        if best.oscillates or not rightmost(function.subs(sample), len(best.amplitudes)):
            return None
    return next(g for g in function.groups if not g.polynomial.subs(sample).remainder(best.key[0]))


def _plain_root(node: Node, *arguments: sympy.Expr) -> sympy.Expr:
    """One spelling for a root, whichever function it came from."""
    if not isinstance(node, DominantExponent):
        return node.func(*arguments)
    root = DominantExponent(ExpPolynomial(node.polynomial() ** -1))
    return explicit(root) if node.polynomial().degree == 1 else root


class FarOut:
    def __init__(self, x: sympy.Symbol, judge: Judge) -> None:
        self._x, self._judge = x, judge
        self._tails: dict[sympy.Expr, sympy.Symbol] = {}

    def body(self, formula: Formula) -> Formula:
        """With the cases in x decided as they are far out."""
        cases = []
        for case in formula.cases:
            if self._x not in case.condition.free_symbols:
                cases.append(case)
            elif self.sign(case.right - case.left) > 0:
                return Formula.of(case.value, *cases)
        return Formula.of(formula.body, *cases)

    def sign(self, expr: sympy.Expr) -> int:
        factor = self.lead(expr).factor
        if self._x in factor.free_symbols:
            raise NoLeadError(expr)
        return self._judge.sign(factor)

    def trend(self, lead: Lead) -> int:
        """1 if it grows, -1 if it vanishes, and 0 if it does neither."""
        if growth := self._judge.sign(lead.growth):
            return growth
        signs = {self._judge.sign(lead.power), *possible_signs(-lead.tails)} - {0}
        if len(signs) > 1 or (
            not lead.tails
            and lead.factor.has(Node)
            and any(self._x in n.free_symbols for n in lead.factor.atoms(Node))
        ):
            raise NoLeadError(lead.at(self._x))
        return signs.pop() if signs else 0

    def limit(self, expr: sympy.Expr) -> sympy.Expr:
        """NaN where there is none."""
        lead = self.lead(expr)
        if lead.factor == 0 or (trend := self.trend(lead)) < 0:
            return _ZERO
        if self._x in lead.factor.free_symbols:
            if lead.factor.has(sympy.sin, sympy.cos) and not sympy.Add.make_args(lead.factor)[1:]:
                return sympy.nan
            raise NoLeadError(expr)
        return sympy.oo * self._judge.sign(lead.factor) if trend else lead.factor

    def lead(self, expr: sympy.Expr) -> Lead:
        x = self._x
        if x not in expr.free_symbols or (
            isinstance(expr, sympy.sin | sympy.cos) and self._is_line(expr.args[0])
        ):
            return Lead(expr)
        if expr == x:
            return Lead(_ONE, _ONE)
        if expr.is_Add:
            return self._of_sum(expr)
        if expr.is_Mul:
            return reduce(Lead.times, map(self.lead, expr.args))
        if isinstance(expr, Node):
            return self._of_node(expr)
        if expr.is_Pow and x not in expr.exp.free_symbols:
            factor, *orders = self.lead(expr.base)
            if (
                not factor.has(sympy.sin, sympy.cos)
                or x not in factor.free_symbols
                or expr.exp.is_positive
            ):
                return Lead(factor**expr.exp, *(order * expr.exp for order in orders))
        with suppress(NotElementaryError, ValueError):
            (term,) = terms_of(expr, x)
            return Lead(term.factor, sympy.S(term.power), replace_nodes(term.growth, _plain_root))
        return self._of_function(expr)

    def _is_line(self, expr: sympy.Expr) -> bool:
        with suppress(NotElementaryError):
            return bool(line_of(expr, self._x))
        return False

    def _of_function(self, expr: sympy.Expr) -> Lead:
        if isinstance(expr, sympy.Piecewise):
            holds = (c == sympy.true or self.sign(c.gts - c.lts) > 0 for _, c in expr.args)
            return self.lead(
                next(value for (value, _), h in zip(expr.args, holds, strict=False) if h)
            )
        if isinstance(expr, sympy.Abs):
            return self.lead(self.sign(*expr.args) * expr.args[0])
        if isinstance(expr, sympy.log) and self._judge.sign(
            (inner := self.lead(*expr.args)).growth
        ):
            return Lead(inner.growth, _ONE)
        if type(expr) in FUNCTIONS:
            value = expr.func(limit := self.limit(*expr.args))
            if (
                limit.is_finite is not False
                and limit is not sympy.nan
                and value != 0
                and not value.is_infinite
            ):
                return Lead(value)
        raise NoLeadError(expr)

    def _of_sum(self, expr: sympy.Expr, is_expanded: bool = False) -> Lead:
        best, *others = map(self.lead, expr.args)
        parts = [best.factor]
        for lead in others:
            if best.tails != 0 and lead.tails == best.tails and lead.growth == best.growth:
                raise NoLeadError(expr)
            try:
                side = self.trend(
                    Lead(_ONE, *(a - b for a, b in zip(lead[1:], best[1:], strict=True)))
                )
            except PrecisionError:  # two exponents are equal in two spellings
                raise NoLeadError(expr) from None
            if side >= 0:
                best, parts = lead, [lead.factor] if side else [*parts, lead.factor]
        total = sympy.Add(*parts)
        if len(parts) == 1 or self._x in total.free_symbols or not self._cancels(total):
            return best._replace(factor=total)
        with suppress(NotElementaryError):
            rest = sympy.Add(*(term.at(self._x) for term in terms_of(explicit(expr), self._x)))
            if not is_expanded and rest != expr:
                return self._of_sum(rest, True) if rest.is_Add else self.lead(rest)
        raise NoLeadError(expr)

    def _cancels(self, total: sympy.Expr) -> bool:
        try:
            return self._judge.always(lambda sample: not is_clear_of_zero(total, sample), total)
        except UnsupportedError:
            return False

    def _of_node(self, node: Node) -> Lead:
        x = self._x
        if x in node.function.parameters:
            if (written := explicit(node)) == node:
                raise NoLeadError(node)
            return self.lead(written)
        if (term := node.far_out()) is not None:
            try:
                return self.lead(term)
            except NoLeadError:
                return Lead(term, tails=self._tails.setdefault(term, sympy.Dummy(positive=True)))
        if (
            isinstance(node, ValueAt)
            and self._is_line(node.args[0])
            and self.sign(node.args[0]) > 0
        ):
            group = self._judge.always(partial(_dominant, node.function), node)
            if group:
                root = DominantExponent(ExpPolynomial(group.polynomial**-1))
                root, (slope, shift) = (
                    explicit(root) if group.degree == 1 else root,
                    line_of(node.args[0], x),
                )
                power = len(group.amplitudes) - 1
                size = group.amplitudes[-1].factored(root) * slope**power * sympy.exp(root * shift)
                return Lead(size, sympy.S(power), root * slope)
        if is_plain_curve(node) and node.function.parameters and not node.function.has_absent_terms:
            return self.lead(in_values(node))
        if (is_plain_curve(node) and node.function.parameters) or (
            written := explicit(node)
        ) == node:
            raise NoLeadError(node)
        return self.lead(written)
