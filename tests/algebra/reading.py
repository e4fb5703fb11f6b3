"""Works out a printed formula as its reader would: from its lines alone."""

import re

import mpmath
import sympy
from sympy.core.function import AppliedUndef

from symrisk.results.printing.letters import Lettering
from symrisk.results.printing.lines import Both, Cases, PlusMinus, ProductOfOthers

DIGITS = 40


def _subscript(symbol):
    return symbol.name.partition("_")[2].partition("_")[0]


def _named(name, index):
    return sympy.Symbol(f"{name}_{index}")


class Reader:
    def __init__(self, lines, values):
        self.values = {sympy.Symbol(str(key)).name: value for key, value in values.items()}
        self.symbols, self.functions, self.count = {}, {}, {}
        self.first, *self.rest = [[p for p in line if p != "where"] for line in lines]
        self.root_lines = []
        for line in self.rest:
            words = " ".join(p for p in line if isinstance(p, str))
            equations = [p for p in line if isinstance(p, sympy.Eq)]
            if "root" in words or "solve" in words:
                self.root_lines.append((line, words))
            for equation in equations if "solve" not in words else ():
                self._define(equation, words)

    def _define(self, equation, words):
        left, right = equation.args
        if isinstance(left, AppliedUndef):
            assert left.name not in self.functions
            self.functions[left.name] = left.args, right
        elif isinstance(left, Both):
            for name, sign in zip(left.args, (1, -1), strict=True):
                self._set(name, right.replace(PlusMinus, lambda a, b, s=sign: a + s * b))
        elif pairs := re.findall(r"\((\d+), (\d+)\)", words):
            letters = re.search(r"\((\w+), (\w+)\) =", words).groups()
            for pair in pairs:
                self._set(
                    *map(Lettering(dict(zip(letters, pair, strict=True))).formula, (left, right))
                )
        else:
            names = sorted(left.free_symbols, key=str)
            index = next((s for s in names[0].name.split("_")[1:] if not s.isdigit()), None)
            span = [int(n) for n in re.findall(r"\d+", words)] or [1, 40]
            for k in range(span[0], span[-1] + 1) if index else [0]:
                at = Lettering({index: str(k)} if index else {}).formula
                parts = (
                    [right]
                    if len(names) == 1
                    else [sympy.re(right, evaluate=False), -sympy.im(right, evaluate=False)]
                )
                for name, part in zip(names, parts, strict=True):
                    self._set(at(name), (at, part))

    def _set(self, name, value):
        assert name.name not in self.symbols, f"{name} is defined twice"
        self.symbols[name.name] = value

    def _solve(self, line, words):
        end = max(k for k, piece in enumerate(line) if not isinstance(piece, str))
        left = line[end].lhs if isinstance(line[end], sympy.Eq) else line[end]
        s = sympy.Symbol("s")
        polynomial = sympy.Poly(self._expanded(left, keep={"s"}), s)
        with mpmath.workdps(DIGITS):
            roots = mpmath.polyroots(
                [mpmath.mpf(sympy.N(c, DIGITS)) for c in polynomial.all_coeffs()],
                500,
                extraprec=400,
            )
            roots = [
                sympy.Float(r.real, DIGITS) + sympy.I * sympy.Float(r.imag, DIGITS) for r in roots
            ]
        real = sorted((r for r in roots if r.is_real), reverse=True)
        if "with" not in words and "largest" not in words and "leftmost" not in words:
            real.reverse()  # where nothing tells the order, any will do
        names = [p for p in line[:end] if not isinstance(p, str)]
        single = sorted({p for p in names if p.is_Symbol}, key=lambda p: int(_subscript(p) or 0))
        pairs = [p for p in names if isinstance(p, PlusMinus)]
        if single and single[0].name.startswith("rho"):
            self.symbols[single[0].name] = real[0]
            return
        others = [r for r in roots if not r.is_real]
        if single:
            indices = range(int(_subscript(single[0])), int(_subscript(single[-1])) + 1)
            found = real if pairs else [*real, *others]
            if "negative real part" in words:
                found = [r for r in found if sympy.re(r) < 0]
            for k, root in zip(indices, found, strict=True):
                self.symbols[_named(single[0].name.partition("_")[0], k).name] = root
        if pairs:
            a, b = (next(iter(part.free_symbols)).name.partition("_")[0] for part in pairs[0].args)
            indices = range(
                int(_subscript(pairs[0].args[0])), int(_subscript(pairs[-1].args[0])) + 1
            )
            for k, root in zip(indices, (r for r in others if sympy.im(r) > 0), strict=True):
                self.symbols[f"{a}_{k}"], self.symbols[f"{b}_{k}"] = root.as_real_imag()

    def _symbol(self, name):
        if name in self.values:
            return sympy.S(self.values[name])
        while name not in self.symbols and self.root_lines:
            self._solve(*self.root_lines.pop(0))
        value = self.symbols[name]
        if isinstance(value, tuple):
            at, part = value
            self.symbols[name] = value = self.number(at(part))
        return self._expanded(value)

    def _expanded(self, expr, keep=frozenset()):
        if expr.is_Symbol:
            return expr if expr.name in keep or expr.is_Dummy else self._symbol(expr.name)
        if isinstance(expr, sympy.Sum):
            ((index, first, last),) = expr.limits
            assert first < last
            terms = (
                Lettering({index.name: str(k)}).formula(expr.function)
                for k in range(first, last + 1)
            )
            return sympy.Add(*(self._expanded(term, keep) for term in terms))
        if isinstance(expr, ProductOfOthers):
            term, index, skipped = expr.args
            self._symbol("r_1")
            indices = [
                n[2:] for n in self.symbols if re.fullmatch(r"r_\d+", n) and n[2:] != str(skipped)
            ]
            return sympy.Mul(
                *(self._expanded(Lettering({index.name: k}).formula(term)) for k in indices)
            )
        if isinstance(expr, sympy.Integral):
            ((t, low, high),) = expr.limits
            integrand = sympy.lambdify(t, self._expanded(expr.function, keep | {t.name}), "mpmath")
            with mpmath.workdps(25):
                ends = [
                    mpmath.inf if e is sympy.oo else mpmath.mpf(self.number(e)) for e in (low, high)
                ]
                return sympy.sympify(mpmath.quad(integrand, ends))
        if isinstance(expr, AppliedUndef):
            variables, body = self.functions[expr.name.rstrip("'")]
            points = [self._expanded(point, keep) for point in expr.args]
            if not expr.name.endswith("'") and not any(p.free_symbols for p in points):
                return self._expanded(
                    body.xreplace(dict(zip(variables, points, strict=True))), keep
                )
            (variable,), dummy = variables, sympy.Dummy()
            body = self._expanded(body.xreplace({variable: dummy}), keep)
            return body.diff(dummy, expr.name.count("'")).xreplace({dummy: points[0]})
        return expr.func(*(self._expanded(a, keep) for a in expr.args)) if expr.args else expr

    def number(self, expr):
        return sympy.N(self._expanded(expr), DIGITS)

    def value(self):
        """Of the one case whose conditions hold."""
        if not isinstance(first := self.first[0], Cases):
            return self.number(first.args[1])

        def holds(condition):
            return condition.func(*(sympy.re(self.number(side)) for side in condition.args))

        rows = [row for row in first.args if row[1:] and all(map(holds, row[1:]))]
        (row,) = rows or [row for row in first.args if not row[1:]]
        label = row[0].args[0]
        main = first.args[0][0].args[1]
        if isinstance(label, AppliedUndef):
            self.functions.setdefault(label.name, (label.args, main))
        return self.number(row[0].args[1])
