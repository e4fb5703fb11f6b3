"""What a result shows of itself: its expression, and its exact and decimal lines."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import sympy
from sympy.core.function import AppliedUndef

from symrisk.algebra.symbols import Substitution, by_name, sample_values
from symrisk.errors import LimitError, PrecisionError, SymriskError
from symrisk.precision import balls
from symrisk.precision.refine import agree
from symrisk.precision.rounding import Digits
from symrisk.results.branches import branches, cases_from, facing, piece_cases, sides_of
from symrisk.results.changes import View
from symrisk.results.composing.section import OfSection
from symrisk.results.decimals import decimal_lines, term_count
from symrisk.results.formula import Case, Formula
from symrisk.results.legend import Legend
from symrisk.results.nodes import Crossing, Node, Refusal, explicit, replace_nodes, substitute
from symrisk.results.phrasing import named_repeats, polished
from symrisk.results.printing import Approximately, Cases, Line, equation, text
from symrisk.results.printing.letters import Lettering, names_in
from symrisk.results.printing.lines import defined_function, relations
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
        return replace(view.formula, cases=tuple(piece_cases(view))).written_by(explicit)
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


def _in_variables(view: View, line: Line) -> Line:
    """The definition of the result itself, in its own variable."""
    if not isinstance(first := line[0], sympy.Eq):
        return line
    if (left := first.lhs).func != view.label.func or left.args[0] in view.variables:
        return line
    return first.xreplace(dict(zip(left.args, view.label.args, strict=False))), *line[1:]


def exact_lines(
    view: View, parameters: tuple[sympy.Symbol, ...], reserve: Callable[[Legend], None]
) -> list[Line]:
    legend = Legend((*view.variables, *parameters, *[view.label] * view.label.is_Symbol))

    if isinstance(view.label, AppliedUndef) and not isinstance(view.formula.body, Node):
        legend.number(view.label.func.name, view.label)  # no helper may take the result's letter
    reserve(legend)

    def named(expr: sympy.Expr) -> sympy.Expr:
        for crossing in expr.atoms(Crossing):
            name = legend.symbol(crossing.args[2].name)
            if legend.is_new(name.name):
                words, *sides = crossing.implicit(name)
                legend.add(name, words)
                legend.add_above(lambda sides=sides: equation(*map(named, sides)))  # type: ignore[misc]
            expr = expr.xreplace({crossing: name})
        return replace_nodes(expr, lambda node, *parts: node.named(legend, *parts))

    lines: list[Line] = []
    sides = sides_of(view)
    if _is_implicit(view):
        words, *both = view.formula.body.implicit(view.label)
        lines, sides[0] = [(view.label, words, equation(*map(named, both)))], view.label
    order = [*range(1, len(sides)), 0] if view.formula.in_pieces else range(len(sides))
    for k in (k for k in order if not isinstance(sides[k], Refusal)):
        sides[k] = polished(named(sides[k]))
    if legend.shorthand:
        sides = [side.xreplace(legend.shorthand) for side in sides]
    sides = named_repeats(sides, view.variables, legend)
    for value, name in legend.shorthand.items():
        if any(part.has(name) for part in (*sides, *relations(legend.lines))):
            legend.add(equation(name, value))
    used = names_in([*lines, tuple(sides), *legend.lines])
    if (
        "fhat" in used
        and legend.is_new("fhat")
        and not any(defined_function(line) == "fhat" for line in legend.lines)
    ):
        legend.add(sympy.Function("fhat")(legend.s), "is the Laplace transform of a claim")
    cases = cases_from(view, sides)
    is_synonym = view.label.is_Symbol and sides[0].is_Symbol and not cases
    if is_synonym and legend.lines and legend.lines[0][1] == sides[0] != view.label:
        legend.lines = Lettering({sides[0].name: view.label.name}).lines(legend.lines)
        sides[0] = view.label
    if sides[0] != view.label:
        return branches(view, cases, sides[0]) + legend.lines
    if not lines and legend.lines:  # the legend defines the result itself
        lines = [_in_variables(view, legend.lines.pop(0)[1:])]
        if legend.lines and not str(legend.lines[0][0]).startswith(("and", "with")):
            legend.lines[0] = ("where", *legend.lines[0])
    for case in cases:
        instead = (", and otherwise", equation(view.label, case.value)) if case.has_value else ()
        lines.append(("if", facing(view, case.opposite), *instead))
    return (lines or [(view.label, "has no closed form")]) + legend.lines


def with_number(view: View, lines: list[Line], number: Digits) -> list[Line]:
    """The exact lines of a result without variables, and its value."""
    value = (Approximately(view.label, number.value), *["(estimated)"] * (not number.proved))
    return [value, _TOO_LONG] if len(text.block(lines)) > _LONGEST_OVERVIEW else [*lines, value]


def overview(view: View, lines: list[Line], unit: sympy.Expr) -> list[Line]:
    """The exact lines, and a decimal form where the size cannot be read from them."""
    formula, size = view.formula, term_count(view)
    is_plain = view.variables and formula.whole.free_symbols <= set(view.variables)
    if not view.variables and not size and formula.body.has(OfSection):
        with suppress(SymriskError):  # only its coefficients are numerical
            return lines + decimal_lines(view, _HINT_DIGITS, unit=unit)
    if not is_plain or math.isinf(size):
        return lines
    if len(text.block(lines)) > _LONGEST_OVERVIEW:
        return [*decimal_lines(view, _HINT_DIGITS, unit=unit), _TOO_LONG]
    named = formula.whole.has(Node, Crossing) and any(line[0] == "where" for line in lines)
    with suppress(PrecisionError):  # the formula still prints where its digits are out of reach
        if named and size * len(view.variables) <= _MOST_ROOTS_IN_HINT:
            return lines + _hint(view, unit)
    return lines


def _hint(view: View, unit: sympy.Expr) -> list[Line]:
    """The decimal form, without the cases that the exact lines say as well."""
    first, *_ = decimal_lines(view, _HINT_DIGITS, unit=unit) or [()]
    if not first or not isinstance(first[0], Cases) or view.formula.in_pieces:
        return [first] * bool(first)
    return [(Cases(first[0].args[0]), *first[1:])]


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
