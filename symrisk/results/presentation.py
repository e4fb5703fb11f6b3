"""What a result shows of itself: its expression, and its exact and decimal lines."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy
from sympy.core.function import AppliedUndef

from symrisk.algebra import closed_form
from symrisk.algebra.symbols import Substitution, by_name, sample_values
from symrisk.errors import LimitError, PrecisionError, SymriskError
from symrisk.precision import balls
from symrisk.precision.context import outcome
from symrisk.precision.refine import agree
from symrisk.precision.rounding import Digits
from symrisk.results.changes import View
from symrisk.results.composing.section import OfSection
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Crossing, Node, explicit, replace_nodes, substitute
from symrisk.results.printing import Approximately, Line, equation, text
from symrisk.results.tidying import Judge, tidied

_MOST_ROOTS_IN_HINT = 8
_LONGEST_OVERVIEW = 1_500
_HINT_DIGITS = 6
_TOO_LONG = ("(the long exact form is in .derivation and .latex())",)


def _is_implicit(view: View) -> bool:
    return hasattr(view.formula.body, "implicit") and view.label.is_Symbol


def expression(view: View) -> sympy.Basic:
    if _is_implicit(view):
        return equation(*map(explicit, view.formula.body.implicit(view.label)[1:]))
    if view.formula.in_pieces:
        return replace(view.formula, cases=tuple(_piece_cases(view))).written_by(explicit)
    return explicit(view.formula.body)


def expression_at(view: View, point: Substitution) -> sympy.Expr:
    """Under the same conditions on parameters as ``expression``, and with symbols not negative."""
    on_variables = [c for c in view.formula.cases if c.condition.free_symbols & set(view.variables)]
    formula = Formula(view.formula.body, tuple(on_variables)).subs(point)
    usual = {
        s: sympy.Dummy(nonnegative=True) for value in point.values() for s in value.free_symbols
    }

    def is_open(case: Case) -> bool:
        return case.has_value and case.at(usual).verdict() is not False

    return Formula(formula.body, tuple(filter(is_open, formula.cases))).written_by(explicit)


def tidied_view(view: View, solved: Formula) -> View:
    """``solved`` is the model's own formula, whose conditions tell which root is which."""
    formula, variables = view.formula, set(view.variables)
    known = [case.condition for case in formula.cases]
    more = [c for c in solved.cases if c.value is sympy.nan and c.condition not in known]
    more = [c for c in more if c.condition.free_symbols <= formula.whole.free_symbols - variables]
    judge = Judge(formula.whole.free_symbols, (*formula.cases, *more))
    body = tidied(formula.body, variables, judge)
    return (
        view
        if body == formula.body
        else replace(view, formula=Formula(body, (*formula.cases, *more), formula.in_pieces))
    )


def _shown_cases(view: View) -> list[Case]:
    """All but those for a negative variable."""
    cases = view.formula.cases
    return [c for c in cases if not (c.left in view.variables and c.right == 0 and c.strict)]


def provisos(view: View) -> list[Case]:
    """The cases that the expression leaves out."""
    return [case for case in _shown_cases(view) if case not in _piece_cases(view)]


def _piece_cases(view: View) -> list[Case]:
    """Those that are shown like the body."""
    cases = _shown_cases(view) if view.formula.in_pieces else []
    return [case for case in cases if case.has_value]


def _pieces(view: View, write: Callable[[sympy.Expr], sympy.Expr]) -> list[Line]:
    def line(value: sympy.Expr) -> sympy.Basic:
        value = write(value)
        return (Approximately if value.has(sympy.Float) else equation)(view.label, value)

    lines: list[Line] = []
    for case in _piece_cases(view):
        condition = replace(case, left=write(case.left), right=write(case.right)).condition
        place = ("up to", condition.rhs) if case.left in view.variables else ("if", condition)
        lines.append((line(case.value), *place))
    return [*lines, (line(view.formula.body), *["beyond"] * bool(lines))]


def _in_variables(view: View, line: Line) -> Line:
    """The definition of the result itself, in its own variable."""
    if not isinstance(first := line[0], sympy.Eq):
        return line
    if (left := first.lhs).func != view.label.func or left.args[0] in view.variables:
        return line
    return first.xreplace(dict(zip(left.args, view.label.args, strict=False))), *line[1:]


def exact_lines(view: View, parameters: tuple[sympy.Symbol, ...]) -> list[Line]:
    legend = Legend((*view.variables, *parameters, *[view.label] * view.label.is_Symbol))

    if isinstance(view.label, AppliedUndef) and not isinstance(view.formula.body, Node):
        legend.number(view.label.func.name, view.label)  # no helper may take the result's letter

    def named(expr: sympy.Expr) -> sympy.Expr:
        for crossing in expr.atoms(Crossing):
            name = legend.symbol(crossing.args[2].name)
            if legend.is_new(name.name):
                words, *sides = crossing.implicit(name)
                legend.add(name, words)
                legend.add_above(lambda sides=sides: equation(*map(named, sides)))  # type: ignore[misc]
            expr = expr.xreplace({crossing: name})
        return replace_nodes(expr, lambda node, *parts: node.named(legend, *parts))

    lines: list[Line]
    if _is_implicit(view):
        words, *sides = view.formula.body.implicit(view.label)
        lines = [(view.label, words), (equation(*map(named, sides)),)]
    else:
        lines = _pieces(view, named)
        if lines == [(equation(view.label, view.label),)]:
            lines = [(view.label, "has no closed form,")]
            if view.variables or (legend.lines and legend.lines[0][1] == view.label):
                lines, legend.lines[0] = [], _in_variables(view, legend.lines[0][1:])
    conditions: list[Line] = []
    for case in provisos(view):
        value = named(case.value) if case.written is None else case.written
        rest = () if value is sympy.nan or not case.has_value else (", and otherwise", value)
        conditions.append(
            ("if", replace(case, left=named(case.left), right=named(case.right)).opposite, *rest)
        )
    return lines + legend.lines + conditions


def term_count(view: View) -> float:
    """The number of terms of the longest function, or infinity where one has no decimal form."""
    formula = view.formula
    nodes = (formula.whole if formula.in_pieces else formula.body).atoms(Node)
    return max((node.size for node in nodes if node.free_symbols), default=0)


def decimal_lines(view: View, digits: int, is_estimated: bool = False) -> list[Line]:
    """Empty where there is no decimal form."""

    def rounded(expr: sympy.Expr) -> sympy.Expr:
        if not expr.free_symbols and isinstance(expr, sympy.Expr):
            return closed_form.rounded(expr, digits)
        if isinstance(expr, Node):
            # Multiplied out, a shift would move rounding errors from exponents into amplitudes.
            points = (sympy.UnevaluatedExpr(p) if p.is_Add else p for p in map(rounded, expr.args))
            return expr.decimal(digits, *points)
        if expr.is_Add or expr.is_Mul:
            # One constant, rounded once: products of rounded numbers would have wrong digits.
            constant = expr.func(*(part for part in expr.args if not part.free_symbols))
            parts = [rounded(part) for part in expr.args if part.free_symbols]
            if constant != expr.identity:
                parts.insert(0, rounded(constant))
            return expr.func(*parts, evaluate=False)
        if expr.is_Pow:
            return sympy.Pow(*map(rounded, expr.args), evaluate=False)
        return expr.func(*map(rounded, expr.args)) if expr.args else expr

    nodes = (node for node in view.formula.body.atoms(Node) if node.free_symbols)
    if view.variables and (is_numerical(view) or not all(n.has_decimal_form for n in nodes)):
        return []
    found = outcome(partial(_pieces, view, rounded))
    mark = ["(estimated)"] * (is_estimated or found.is_estimated or has_estimates(view))
    return [(*line, *mark) for line in found.value]


def has_estimates(view: View) -> bool:
    # Not atoms(), which would hash the nodes, and so build their keys.
    parts = sympy.preorder_traversal(view.formula.whole)
    return any(isinstance(part, Node) and not part.is_proved for part in parts)


def is_numerical(view: View) -> bool:
    """Whether its values come from a costly method, and not from a closed form."""
    return math.isinf(term_count(view))


def with_number(view: View, lines: list[Line], number: Digits) -> list[Line]:
    """The exact lines of a result without variables, and its value."""
    value = (Approximately(view.label, number.value), *["(estimated)"] * (not number.proved))
    return [value, _TOO_LONG] if len(text.block(lines)) > _LONGEST_OVERVIEW else [*lines, value]


def overview(view: View, lines: list[Line]) -> list[Line]:
    """The exact lines, and a decimal form where the size cannot be read from them."""
    formula, size = view.formula, term_count(view)
    is_plain = view.variables and formula.whole.free_symbols <= set(view.variables)
    if not view.variables and not size and formula.body.has(OfSection):
        with suppress(SymriskError):  # only its coefficients are numerical
            return lines + decimal_lines(view, _HINT_DIGITS)
    if not is_plain or math.isinf(size):
        return lines
    if len(text.block(lines)) > _LONGEST_OVERVIEW:
        return [*decimal_lines(view, _HINT_DIGITS), _TOO_LONG]
    named = formula.whole.has(Node, Crossing) and len(lines) > 1 + len(provisos(view))
    with suppress(PrecisionError):  # the formula still prints where its digits are out of reach
        if named and size * len(view.variables) <= _MOST_ROOTS_IN_HINT:
            return lines + decimal_lines(view, _HINT_DIGITS)
    return lines


def is_written_right(formula: Formula, parameters: tuple[sympy.Symbol, ...]) -> bool:
    """Whether the explicit formulas have the values of the terms from which they were written."""
    outside = [
        c for c in formula.cases if not c.has_value and c.condition.free_symbols <= set(parameters)
    ]
    values = sample_values(parameters)
    if any(case.at(values).verdict() for case in outside):
        values = next(iter(Judge(parameters, outside).samples), values)
    for body in (formula.body, *(case.value for case in formula.cases)):
        if hasattr(body, "implicit") or (written := explicit(body)) == body:
            continue
        for point in (sympy.Rational(1, 3), sympy.Integer(5)):
            symbols = enumerate(by_name(body.free_symbols - set(parameters))[::-1], 1)
            at = {symbol: balls.rational(point * position) for position, symbol in symbols}
            # A closed form can be beyond reach where the series is not, and the sample values
            # need not meet the formula's conditions.
            with suppress(LimitError, *[SymriskError] * bool(parameters)):
                forms = [substitute(form, values) for form in (written, body)]
                if not agree(*(partial(balls.evaluate, form, at) for form in forms)):
                    return False
    return True
