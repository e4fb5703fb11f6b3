"""What a result shows of itself: its expression, and its exact and decimal lines."""

from functools import partial

import sympy

from symrisk.algebra import closed_form
from symrisk.algebra.changes import View
from symrisk.algebra.formula import Formula
from symrisk.algebra.legend import Legend
from symrisk.algebra.nodes import Crossing, Node, ValueAt, explicit, replace_nodes
from symrisk.algebra.printing import Approximately, Line, equation, text
from symrisk.precision import balls
from symrisk.precision.refine import agree

_MOST_ROOTS_IN_HINT = 8
_LONGEST_OVERVIEW = 1_500


def expression(view: View) -> sympy.Basic:
    body = view.formula.body
    if isinstance(body, Crossing) and view.label.is_Symbol:
        return body.defining_equation(view.label)
    return explicit(body)


def provisos(view: View) -> list[tuple[sympy.Basic, sympy.Expr]]:
    """The conditions for the body, but for "not negative"; each with the value otherwise."""
    return [
        (case.opposite, case.value)
        for case in view.formula.cases
        if not (case.left in view.variables and case.right == 0 and case.strict)
    ]


def exact_lines(view: View, parameters: tuple[sympy.Symbol, ...]) -> list[Line]:
    legend = Legend((*view.variables, *parameters))

    def named(expr: sympy.Expr) -> sympy.Expr:
        return replace_nodes(expr, lambda node, *parts: node.named(legend, *parts))

    body = view.formula.body
    lines: list[Line]
    if isinstance(body, Crossing) and view.label.is_Symbol:
        defining = equation(legend.formula(body.function, view.label), named(body.args[0]))
        lines = [(view.label, "is the solution of"), (defining,)]
    else:
        lines = [(equation(view.label, named(body)),)]
    lines += legend.lines
    for condition, otherwise in provisos(view):
        rest = () if otherwise is sympy.nan else (", and otherwise", explicit(otherwise))
        lines.append(("if", condition, *rest))
    return lines


def decimal_line(view: View, digits: int) -> Line:
    def rounded(expr: sympy.Expr) -> sympy.Expr:
        if not expr.free_symbols:
            return closed_form.rounded(expr, digits)
        if isinstance(expr, ValueAt):
            return closed_form.decimal(expr.function, rounded(expr.args[0]), digits)
        if expr.is_Add or expr.is_Mul:
            # One constant, rounded once: products of rounded numbers would have wrong digits.
            constant = expr.func(*(part for part in expr.args if not part.free_symbols))
            parts = [rounded(part) for part in expr.args if part.free_symbols]
            if constant != expr.identity:
                parts.insert(0, rounded(constant))
            return expr.func(*parts, evaluate=False)
        return expr.func(*map(rounded, expr.args)) if expr.args else expr

    body = rounded(view.formula.body)
    return ((Approximately if body.has(sympy.Float) else equation)(view.label, body),)


def overview(view: View, lines: list[Line]) -> list[Line]:
    """The exact lines, and a decimal form where the size cannot be read from them."""
    formula = view.formula
    if not formula.whole.free_symbols <= set(view.variables):
        return lines
    digits = 6 if view.variables else 15
    if len(text.block(lines)) > _LONGEST_OVERVIEW:
        return [
            decimal_line(view, digits),
            ("(the long exact form is in .derivation and .latex())",),
        ]
    if not view.variables:
        return lines if formula.body.is_Integer else [*lines, decimal_line(view, digits)]
    orders = [node.function.transform.denominator.degree for node in formula.body.atoms(ValueAt)]
    named = formula.body.has(Node) and len(lines) > 1 + len(provisos(view))
    return (
        [*lines, decimal_line(view, digits)]
        if named and sum(orders) <= _MOST_ROOTS_IN_HINT
        else lines
    )


def is_written_right(formula: Formula) -> bool:
    """Whether the explicit formula has the values of the terms from which it was written."""
    body = formula.body
    nodes = body.atoms(Node)
    if not nodes or any(isinstance(node, Crossing) or node.function.parameters for node in nodes):
        return True
    written = explicit(body)
    for point in (sympy.Rational(1, 3), sympy.Integer(5)):
        values = dict.fromkeys(body.free_symbols, balls.rational(point))
        if not agree(*(partial(balls.evaluate, form, values) for form in (body, written))):
            return False
    return True
