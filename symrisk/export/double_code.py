"""Expressions in the doubles of Python, C, R and spreadsheets."""

import math
from collections.abc import Sequence
from functools import partial

import sympy

from symrisk.algebra.constants import OverRoots
from symrisk.algebra.special import RegularisedGamma, Written
from symrisk.errors import LimitError, UnsupportedError, shown
from symrisk.export.shared_parts import Names, SharedParts, no_code
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.precision.rounding import to_double
from symrisk.results.nodes import Refusal

_LANGUAGES = ("python", "c", "r", "excel")
# One template for each language, in that order; None where it has no such function.
_TEMPLATES: dict[object, tuple[str | None, ...]] = {
    **{
        getattr(sympy, f): (f"math.{f}({{}})", f"{f}({{}})", f"{f}({{}})", f"{f.upper()}({{}})")
        for f in ("exp", "sin", "cos", "tan", "atan", "sinh", "cosh", "tanh", "sqrt")
    },
    sympy.log: ("math.log({})", "log({})", "log({})", "LN({})"),
    sympy.Abs: ("abs({})", "fabs({})", "abs({})", "ABS({})"),
    sympy.erf: ("math.erf({})", "erf({})", "(2*pnorm(sqrt(2)*({})) - 1)", "ERF({})"),
    sympy.erfc: ("math.erfc({})", "erfc({})", "(2*pnorm(-sqrt(2)*({})))", "ERFC({})"),
    sympy.gamma: ("math.gamma({})", "tgamma({})", "gamma({})", "EXP(GAMMALN({}))"),
    sympy.uppergamma: (None, None, "(gamma({0})*pgamma({1}, {0}, lower.tail = FALSE))", None),
    sympy.lowergamma: (
        None,
        None,
        "(gamma({0})*pgamma({1}, {0}))",
        "(EXP(GAMMALN({0}))*GAMMADIST({1},{0},1,TRUE))",
    ),
    "gamma cdf": (None, None, "pgamma({1}, {0})", "GAMMADIST({1},{0},1,TRUE)"),
    "gamma tail": (None, None, "pgamma({1}, {0}, lower.tail = FALSE)", None),
    sympy.Pow: ("math.pow({}, {})", "pow({}, {})", "(({})^({}))", "POWER({},{})"),
    sympy.Min: ("min({}, {})", "fmin({}, {})", "min({}, {})", "MIN({},{})"),
    sympy.Max: ("max({}, {})", "fmax({}, {})", "max({}, {})", "MAX({},{})"),
    sympy.Piecewise: (
        "({1} if {0} else {2})",
        "({} ? {} : {})",
        "(if ({}) {} else {})",
        "IF({},{},{})",
    ),
    sympy.oo: ("math.inf", "INFINITY", "Inf", "NA()"),
    sympy.nan: ("math.nan", "NAN", "NaN", "NA()"),
}


class DoublePrinter:
    def __init__(self, language: str, names: Names) -> None:
        self._language, self._names, self.shared = language, names, SharedParts(names)

    def _call(self, function: object, *arguments: str) -> str:
        template = _TEMPLATES[function][_LANGUAGES.index(self._language)]
        if template is None:
            raise UnsupportedError(
                f"{self._language} has no incomplete gamma function for this; R has"
            )
        return template.format(*arguments)

    def _constant(self, expr: sympy.Expr) -> str:
        value = to_double(partial(balls.number, expr), "a constant")
        with working_precision(256):
            is_lost = value == 0 and not balls.ball_of(expr).contains(0)
        if is_lost or not math.isfinite(value):
            raise LimitError(f"the constant {shown(expr)} does not fit a double")
        return repr(value)

    def _factor(self, expr: sympy.Expr) -> str:
        text = self(expr)
        is_loose = (expr.is_Add or expr.is_Mul) and not self.shared.has_name(expr)
        return f"({text})" if is_loose and expr.free_symbols else text

    def _product(self, expr: sympy.Expr) -> str:
        constant = sympy.Mul(*(part for part in expr.args if not part.free_symbols), evaluate=False)
        above, below = [self._constant(constant)] * (constant not in (1, -1)), []
        for part in (part for part in expr.args if part.free_symbols):
            if part.is_Pow and part.exp == -1:
                below.append(self._factor(part.base))
            else:
                above.append(self._factor(part))
        return "-" * (constant == -1) + "/".join(["*".join(above) or "1.0", *below])

    def _branches(self, branches: Sequence[sympy.Tuple]) -> str:
        (value, condition), *rest = branches
        if condition == sympy.true:
            return self(value)
        otherwise = self._branches(rest) if rest else self._call(sympy.nan)
        return self._call(sympy.Piecewise, self(condition), self(value), otherwise)

    def __call__(self, expr: sympy.Basic) -> str:
        write = partial(self._written, expr)
        return self.shared.text(expr, write) if expr.free_symbols else write()

    def _written(self, expr: sympy.Basic) -> str:
        if expr is sympy.nan or isinstance(expr, Refusal):
            return self._call(sympy.nan)
        if expr in (sympy.oo, -sympy.oo):
            return "-" * (expr != sympy.oo) + self._call(sympy.oo)
        if isinstance(expr, sympy.Piecewise):
            with self.shared.conditionally():
                return self._branches(expr.args)
        if expr.is_Relational:
            return f"{self(expr.lhs)} {expr.rel_op} {self(expr.rhs)}"
        if not expr.free_symbols:
            return self._constant(expr)
        if expr.is_Symbol:
            return self._names[expr]
        if expr.is_Add:
            constant = sympy.Add(*(part for part in expr.args if not part.free_symbols))
            terms = [constant] * (constant != 0) + [part for part in expr.args if part.free_symbols]
            return " + ".join(map(self, terms)).replace(" + -", " - ")
        if expr.is_Mul:
            return self._product(expr)
        if isinstance(expr, RegularisedGamma):
            shape, x, is_upper = expr.args
            return self._call("gamma tail" if is_upper else "gamma cdf", self(shape), self(x))
        if isinstance(expr, Written):
            return self._factor(expr.written())
        if expr.is_Pow and expr.exp == sympy.S.Half:
            return self._call(sympy.sqrt, self(expr.base))
        if type(expr) in _TEMPLATES and len(expr.args) <= 2:
            return self._call(type(expr), *map(self, expr.args))
        if isinstance(expr, OverRoots):
            raise UnsupportedError(
                "only 'mpmath' can find the roots of a polynomial with symbols; or give them values"
            )
        raise no_code()
