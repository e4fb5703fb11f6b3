"""The weights of the one member of a span that does not grow, as numbers in a formula."""

from collections import defaultdict

import sympy
from sympy.printing.printer import Printer

from symrisk.algebra import closed_form
from symrisk.algebra.closed_form import ROOT
from symrisk.algebra.constants import AllRoots
from symrisk.algebra.linear import constants
from symrisk.algebra.spans import Span
from symrisk.errors import UnsupportedError
from symrisk.precision.balls import Value, Values
from symrisk.precision.refine import sign_of
from symrisk.precision.sympy_internals import imported_name
from symrisk.results.curves import Term
from symrisk.results.legend import Legend
from symrisk.results.nodes import NumberNode


def without_growth(span: Span) -> list[Term]:
    """That member, for an ``ExpCurve``."""
    weights = (Weight(span, sympy.Integer(k + 1)) for k in range(len(span.free)))
    return list(zip((sympy.S.One, *weights), span.functions, strict=True))


class Weight(NumberNode):
    """``Weight(span, k)``. The roots that it rules out are those with a positive real part."""

    is_proved = True
    function: Span

    def _ball(self, values: Values) -> Value:
        return self.function.weight(int(self.args[0]))

    def _eval_derivative(self, symbol: sympy.Symbol) -> sympy.Expr:
        """The member's derivative does not grow either."""
        span = self.function
        return sympy.Add(
            *(
                weight * Weight(Span(slope, span.free, span.polynomial), self.args[0])
                for weight, function in without_growth(span)
                if (slope := function.diff(symbol)).transform
            )
        )

    def explicit(self, *arguments: sympy.Expr) -> sympy.Expr:
        span = self.function
        if span.parameters:
            return self
        waves = (wave for group in span.exponents.groups for wave in closed_form.waves(group))
        sizes = {w[:2]: len(w.cosine) for w in waves if sign_of(w.growth) > 0}
        rows = defaultdict[object, list[sympy.Expr]](lambda: [sympy.S.Zero] * len(span.functions))
        for k, function in enumerate(span.functions):
            for wave in (wave for group in function.groups for wave in closed_form.waves(group)):
                for side, part in enumerate((wave.cosine, wave.sine)):
                    for power, amplitude in enumerate(part[: sizes.get(wave[:2], 0)]):
                        rows[wave[:2], side, power][k] = amplitude
        return constants(list(rows.values()))[int(self.args[0]) - 1]

    def written(self) -> sympy.Expr:
        return sympy.Symbol(f"N_{self.args[0]}")

    def named(self, legend: Legend, *arguments: sympy.Expr) -> sympy.Expr:
        span = self.function
        number = legend.number("span", span.key)
        names = [
            legend.symbol("nu", *[number] * (number > 1), k + 1) for k in range(len(span.free))
        ]
        if legend.is_new(span.key):
            y = legend.variable()
            parts = zip((1, *names), span.functions, strict=True)
            total = sympy.Add(*(name * legend.formula(f, y) for name, f in parts))
            listed = legend.listed(lambda k: names[int(str(k)) - 1], 1, len(names))
            legend.add(*listed, f"cancel{'s' * (len(names) == 1)} the growing terms of", total)
        return names[int(self.args[0]) - 1]

    def _mpmathcode(self, printer: Printer) -> str:
        span = self.function
        tops = [function.transform * span.polynomial for function in span.functions]
        if any(
            not (span.polynomial / top.denominator).denominator.degree
            for top in tops
            if top.denominator.degree
        ):
            raise UnsupportedError("no code is built for this derivative by a parameter")
        first, *rest = (printer.doprint(top.factored(ROOT)) for top in tops)
        re, solve, matrix = (
            imported_name(printer, f"mpmath.{name}") for name in ("re", "lu_solve", "matrix")
        )
        roots = printer.doprint(AllRoots(span.polynomial.collected(ROOT), ROOT))
        each = f"for {printer.doprint(ROOT)} in {roots}[-{len(rest)}:]"
        left, right = f"{matrix}([[{', '.join(rest)}] {each}])", f"{matrix}([-({first}) {each}])"
        return f"{re}({solve}({left}, {right})[{self.args[0] - 1}])"
