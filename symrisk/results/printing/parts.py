"""Names for the parts of roots, fractions and functions that are wider than a line."""

import sympy

from symrisk.results.printing.latex_printer import above_and_below, formula, negated
from symrisk.results.printing.letters import spare_letter
from symrisk.results.printing.lines import Approximately, Cases, Line, equation, rebuilt
from symrisk.results.printing.widths import CHUNK_POINTS, width

_INDICES = ("_i", "_j", "_k")


def _size(expr: sympy.Basic) -> float:
    return width(formula(expr))


class Parts:
    """Rewrites lines so that only sums, products and digits are left to be broken."""

    def __init__(self, used: set[str]) -> None:
        self._letter = spare_letter("T", used, "TJYZ")
        self._names: dict[sympy.Basic, sympy.Expr] = {}
        self._waiting: list[sympy.Basic] = []

    def lines(self, lines: list[Line]) -> list[Line]:
        done: list[Line] = []
        for line, after in zip(lines, [*lines[1:], ()], strict=False):
            has_where = any(row[:1] == ("where",) for row in done)
            line = line[1:] if has_where and line[0] == "where" else line
            done.append(tuple(p if isinstance(p, str) else self._narrow(p, set()) for p in line))
            while self._waiting and after[:1] != ("provided that",):
                definition = self._narrow(self._waiting.pop(0), set())
                is_first = not any(row[:1] == ("where",) for row in done)
                done.append((*["where"] * is_first, definition))
        return done

    def _name(self, part: sympy.Expr, variables: set[sympy.Symbol]) -> sympy.Expr:
        if part not in self._names:
            name = f"{self._letter}_{len(self._names) + 1}"
            own = (s for s in part.free_symbols if s in variables or s.name.endswith(_INDICES))
            arguments = sorted(own, key=str)
            named = sympy.Function(name)(*arguments) if arguments else sympy.Symbol(name)
            self._names[part] = named
            self._waiting.append(
                (Approximately if part.has(sympy.Float) else equation)(named, part)
            )
        return self._names[part]

    def _narrow(self, expr: sympy.Basic, variables: set[sympy.Symbol]) -> sympy.Basic:
        if isinstance(expr, sympy.Eq | Approximately):
            left = expr.args[0]
            is_call = left.has(sympy.Function) and not (left.is_Add or left.is_Mul)
            variables = variables | (left.free_symbols if is_call else set())
        if isinstance(expr, Cases | sympy.Tuple | Approximately) or expr.is_Relational:
            return rebuilt(expr, [self._narrow(part, variables) for part in expr.args])
        if isinstance(expr, sympy.MatrixBase):
            return expr.applyfunc(lambda entry: self._narrow(entry, variables))
        if not isinstance(expr, sympy.Expr) or _size(expr) <= CHUNK_POINTS:
            return expr
        if hasattr(expr, "written") and (written := expr.written()) != expr:
            return self._narrow(written, variables)
        if expr.is_Atom and not (expr.is_Rational and expr.q > 1):
            return expr
        if expr.is_Add or (expr.is_Mul and not above_and_below(expr)[1]):
            return rebuilt(expr, [self._narrow(part, variables) for part in expr.args])
        if expr.is_Mul or expr.is_Rational or (expr.is_Pow and above_and_below(expr)[1]):
            return self._fraction(expr, variables)
        return self._enclosing(expr, variables)

    def _fraction(self, expr: sympy.Expr, variables: set[sympy.Symbol]) -> sympy.Expr:
        """Names its widest factors, until it fits."""
        positive = negated(expr)
        above, below = above_and_below(expr if positive is None else positive)
        while True:
            factors = [*[sympy.S.NegativeOne] * (positive is not None), *above]
            factors += [sympy.Pow(factor, -1, evaluate=False) for factor in below]
            whole = sympy.Mul(*factors, evaluate=False)
            side = max(above, below, key=lambda side: sum(map(_size, side)))
            if _size(whole) <= CHUNK_POINTS or all(f in self._names.values() for f in side):
                return whole
            widest = max(side, key=_size)
            if len(side) > 1 and 3 * _size(widest) < sum(map(_size, side)):
                side[:] = [self._name(sympy.Mul(*side, evaluate=False), variables)]
                continue
            base, power = widest.args if widest.is_Pow else (widest, 1)
            is_named = base in self._names.values()
            short = self._name(widest if is_named else base, variables) ** (
                1 if is_named else power
            )
            side[side.index(widest)] = short

    def _enclosing(self, expr: sympy.Expr, variables: set[sympy.Symbol]) -> sympy.Expr:
        """Names the widest arguments of a root, a function, a sum or an integral."""
        variables = variables | set(getattr(expr, "bound_symbols", ()))
        if isinstance(expr, sympy.Piecewise):
            pairs = ((self._name(v, variables) if _size(v) > 100 else v, c) for v, c in expr.args)
            return sympy.Piecewise(*pairs, evaluate=False)
        parts = [p for p in expr.args if isinstance(p, sympy.Expr)]
        for widest in sorted(parts, key=_size, reverse=True):
            if _size(expr) <= CHUNK_POINTS or _size(widest) < CHUNK_POINTS / 10:
                break
            name = self._name(widest, variables | {p for p in parts if p.is_Symbol})
            expr = rebuilt(expr, [name if part is widest else part for part in expr.args])
        return expr
