"""What both printers share: the form of a line, and the order of terms."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TypeAlias

import sympy
from sympy.core.function import AppliedUndef
from sympy.core.relational import Relational
from sympy.printing.precedence import PRECEDENCE

from symrisk.precision.rounding import decimal_text, rational_text

Line: TypeAlias = tuple[str | sympy.Basic, ...]
"""Words and SymPy objects that are printed one after the other."""
_LEAST_DECIMAL_DENOMINATOR = 1000
_LONGEST_DENOMINATOR = 10**6


MEASURE = sympy.Function("F", is_measure=True)
"""dF, in an integral over a law that has point masses."""


def is_measure(expr: sympy.Basic) -> bool:
    return bool(getattr(expr, "is_measure", False))


def equation(left: sympy.Basic, right: sympy.Basic) -> sympy.Eq:
    return sympy.Eq(left, right, evaluate=False)


class Approximately(sympy.Basic):
    """``Approximately(left, right)``: the right side has been rounded."""


class Cases(sympy.Basic):
    """Equations for one left side, each with its inequalities; without any, it holds otherwise."""

    @classmethod
    def of(cls, rows: Iterable[tuple[sympy.Basic, Sequence[sympy.Basic]]]) -> "Cases":
        return cls(*(sympy.Tuple(relation, *conditions) for relation, conditions in rows))

    def lines(self) -> list[Line]:
        return [(relation, *condition_words(conditions)) for relation, *conditions in self.args]


class Chain(sympy.Basic):
    """``Chain(a < x, x <= b)`` is a < x <= b."""


class PlusMinus(sympy.Expr):
    """``PlusMinus(a, b)`` is a + b for the first of two names, and a - b for the second."""

    is_commutative = True
    precedence = PRECEDENCE["Add"]


class InOrder(sympy.Expr):
    """A sum whose terms print in the order given."""

    is_commutative = True
    precedence = PRECEDENCE["Add"]


class Both(sympy.Expr):
    """Two names, on the left of an equation with a ``PlusMinus``."""

    is_commutative = True


class ProductOfOthers(sympy.Expr):
    """``ProductOfOthers(term, j, k)``: over all j other than k."""

    is_commutative = True


def condition_words(conditions: Sequence[sympy.Basic]) -> Line:
    words: list[str | sympy.Basic] = []
    for condition in conditions:
        before = words[-1] if words else None
        is_lower = isinstance(before, sympy.Gt | sympy.Ge)
        if is_lower and isinstance(condition, sympy.Lt | sympy.Le) and before.lhs == condition.lhs:  # type: ignore[union-attr]
            words[-1] = Chain(before.reversed, condition)  # type: ignore[union-attr]
        else:
            words += ["and" if words else "if", condition]
    return tuple(words) or ("otherwise",)


def relations(lines: Iterable[Line]) -> Iterator[sympy.Basic]:
    """Their formulas, with the equation of each case."""
    for piece in (piece for line in lines for piece in line if not isinstance(piece, str)):
        yield from (row[0] for row in piece.args) if isinstance(piece, Cases) else [piece]


def defined_function(line: Line) -> str | None:
    """The name of the function with which a line opens, alone or on the left of an equation."""
    first = next((piece for piece in line if not isinstance(piece, str)), None)
    left = first.lhs if isinstance(first, sympy.Eq) else first
    return left.name if isinstance(left, AppliedUndef) else None


def rebuilt(expr: sympy.Basic, arguments: Sequence[sympy.Basic]) -> sympy.Basic:
    """With other arguments, and as it stands: rounded terms must not be merged."""
    if all(new is old for new, old in zip(arguments, expr.args, strict=True)):
        return expr
    if isinstance(expr, sympy.Add | sympy.Mul | sympy.Pow | Relational | sympy.Piecewise):
        return expr.func(*arguments, evaluate=False)
    return expr.func(*arguments)


def as_decimal(number: sympy.Basic) -> str | None:
    """The exact decimal of a fraction that was typed as one, as data and fits are."""
    if not number.is_Rational or number.q < _LEAST_DECIMAL_DENOMINATOR:
        return None
    decimal = decimal_text(number)
    is_short = len(decimal) <= len(rational_text(number)) + 1
    return decimal if is_short and "/" not in decimal and "e" not in decimal else None


def has_long_fractions(expr: sympy.Basic) -> bool:
    """As a formula has in which decimal parameters are multiplied out."""
    return any(n.q > _LONGEST_DENOMINATOR and not as_decimal(n) for n in expr.atoms(sympy.Rational))


def primed(expr: sympy.Basic) -> tuple[AppliedUndef, int] | None:
    """The function and the order, if this is a derivative that primes can write."""
    inner = expr.expr if isinstance(expr, sympy.Subs) else expr
    if not (isinstance(inner, sympy.Derivative) and isinstance(inner.expr, AppliedUndef)):
        return None
    function = inner.expr
    if len(function.args) != 1 or {v for v, _ in inner.variable_count} != set(function.args):
        return None
    if isinstance(expr, sympy.Subs):
        function = function.xreplace(dict(zip(expr.variables, expr.point, strict=True)))
    return function, int(inner.derivative_count)


def _growth(exponent: sympy.Expr) -> float:
    """The numeric factor of an exponent; it only decides the order of printing."""
    rate = exponent.as_independent(*exponent.free_symbols, as_Add=False)[0]
    return float(rate) if exponent.free_symbols and rate.is_extended_real else -1.0


def _rank(term: sympy.Expr, variables: set[sympy.Symbol]) -> tuple[int, int, float]:
    kind, power, growth = 0, 0, 0.0
    for factor in sympy.Mul.make_args(term):
        base, exponent = factor.as_base_exp()
        if factor is sympy.I:
            return 2, 0, 0.0
        if isinstance(factor, sympy.Integral | sympy.Sum | sympy.sin):
            kind = 1
        elif isinstance(factor, sympy.Derivative):
            power = int(factor.derivative_count)
        elif isinstance(factor, sympy.exp):
            growth = _growth(exponent)
        elif base in variables and exponent.is_Integer:
            power += int(exponent)
        elif base.is_Add and exponent == 2 and factor == term:
            growth = 1.0
        elif factor.is_Pow and exponent.is_negative and base.free_symbols and not base.is_Symbol:
            kind = 1
    return kind, -power, -growth


def ordered_terms(expr: sympy.Expr) -> list[sympy.Expr]:
    """Highest derivative or power of s or of a root first, slowest decay first, real parts first,
    and no needless leading minus."""
    terms = list(expr.args)
    symbols = expr.atoms(sympy.Symbol)
    variables = {s for s in symbols if s.name == "s"} or {
        s for s in symbols if s.name.partition("_")[0] in ("r", "rho")
    }
    ranks = {term: _rank(term, variables) for term in terms}
    if len(set(ranks.values())) < len(terms):
        terms = expr.as_ordered_terms()
    ranks |= {term: _rank(term, variables) for term in terms if term not in ranks}
    terms.sort(key=ranks.__getitem__)
    if len(terms) > 1 and terms[0].could_extract_minus_sign():
        for position, term in enumerate(terms):
            is_peer = ranks[term] == ranks[terms[0]] or (len(terms) == 2 and ranks[term][0] == 0)
            if is_peer and not term.could_extract_minus_sign():
                terms.insert(0, terms.pop(position))
                break
    return terms
