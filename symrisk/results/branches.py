"""The cases of a formula that are shown, each with the conditions under which it holds."""

import sympy
from sympy.core.function import AppliedUndef

from symrisk.results.changes import View
from symrisk.results.formula import Case
from symrisk.results.printing import Approximately, Cases, Line, equation
from symrisk.results.printing.lines import condition_words


def _shown_cases(view: View) -> list[Case]:
    """All but those for a negative variable."""
    cases = view.formula.cases
    return [c for c in cases if not (c.left in view.variables and c.right == 0 and c.strict)]


def provisos(view: View) -> list[Case]:
    """The cases that the expression leaves out."""
    return [case for case in _shown_cases(view) if case not in piece_cases(view)]


def piece_cases(view: View) -> list[Case]:
    """Those that are shown like the body."""
    cases = _shown_cases(view) if view.formula.in_pieces else []
    return [case for case in cases if case.has_value]


def facing(view: View, condition: sympy.Basic) -> sympy.Basic:
    """With the first variable on the left, as in x <= b."""
    places = [(*view.variables, side).index(side) for side in condition.args]
    return condition.reversed if places[1] < places[0] else condition


def branches(view: View, cases: list[Case], body: sympy.Expr) -> list[Line]:
    """Each formula with the conditions under which it holds, and then those of all."""

    def relation(value: sympy.Expr) -> sympy.Basic:
        return (Approximately if value.has(sympy.Float) else equation)(view.label, value)

    def outside(passed: list[Case]) -> list[sympy.Basic]:
        """Of the ascending bounds on one variable, only the last says anything."""
        variables = set(view.variables)
        last = {
            c.left if c.left in variables and variables.isdisjoint(c.right.free_symbols) else c: c
            for c in passed
        }
        return [facing(view, case.opposite) for case in last.values()]

    valued = [case for case in cases if case.has_value]
    needed = [facing(view, case.opposite) for case in cases if not case.has_value]
    if not valued:
        return [(Cases.of([(relation(body), needed)]) if needed else relation(body),)]
    rows = [
        (relation(case.value), [*outside(valued[:k]), facing(view, case.condition)])
        for k, case in enumerate(valued)
    ]
    main = relation(body), outside(valued)
    if len(valued) == 1 and valued[0].condition.free_symbols.isdisjoint(view.variables):
        rows = [(rows[0][0], [])]
    rows = [*rows, main] if view.formula.in_pieces and rows[0][1] else [main, *rows]
    return [
        (Cases.of(rows),),
        *([("provided that", *condition_words(needed)[1:])] if needed else []),
    ]


def sides_of(view: View) -> list[sympy.Expr]:
    """The body, and for each case its value and the two sides of its condition."""

    def value(case: Case) -> sympy.Expr:
        """The short form speaks of the result's own function, and so needs that in full."""
        is_whole = isinstance(view.label, AppliedUndef) and view.label.args == view.variables
        calls = case.written.atoms(AppliedUndef) if case.written is not None else set()
        is_clear = is_whole and {call.func for call in calls} == {view.label.func}
        return case.written if is_clear else case.value

    shown = ((value(case), case.left, case.right) for case in _shown_cases(view))
    return [view.formula.body, *(part for parts in shown for part in parts)]


def cases_from(view: View, sides: list[sympy.Expr]) -> list[Case]:
    return [
        Case(sides[3 * k + 1], sides[3 * k + 2], sides[3 * k + 3], case.strict)
        for k, case in enumerate(_shown_cases(view))
    ]
