"""``to_code``: a closed form as a function in Python, C or R, or as a spreadsheet formula."""

import json
import keyword
import math
import re
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import sympy

from symrisk.aggregate.request import one_of
from symrisk.algebra.special import RegularisedGamma, Written
from symrisk.errors import LimitError, ParameterError, UnsupportedError, shown
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.precision.rounding import to_double
from symrisk.results.nodes import Refusal, explicit
from symrisk.results.solution import Solution
from symrisk.verification.reference import described, model_of
from symrisk.verification.verify import verify

LANGUAGES = ("python", "c", "r", "excel")
Cells = Mapping[str, str] | Mapping[sympy.Symbol, str]
_CELL = re.compile(r"(\w+!)?\$?[A-Za-z_]+\$?\w*", re.ASCII)
_LONGEST_CELL = 8_192
_FEWEST_GOOD_DIGITS = 10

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
    sympy.nan: ("math.nan", "NAN", "NaN", "NA()"),
}

_RESERVED_WORDS = """
abs asm atan auto bool break case char const cos cosh default do double enum erf erfc exp extern
fabs false float fmax fmin function gamma goto inline int linux log long math max min next pgamma
pnorm pow register repeat restrict short signed sin sinh sizeof sqrt static struct switch tan tanh
tgamma true typedef typeof union unix unsigned void volatile
"""
_RESERVED = frozenset(_RESERVED_WORDS.split())


def _is_identifier(name: object) -> bool:
    """In all three languages; long capitalised names may be macros or constants there."""
    if not isinstance(name, str) or name in _RESERVED or keyword.iskeyword(name):
        return False
    return bool(re.fullmatch(r"[a-z][A-Za-z0-9_]*|[A-Z][0-9_]*", name))


class _Printer:
    def __init__(self, language: str, names: Mapping[sympy.Symbol, str]) -> None:
        self._language, self._names = language, names

    def _call(self, function: object, *arguments: str) -> str:
        template = _TEMPLATES[function][LANGUAGES.index(self._language)]
        if template is None:
            raise UnsupportedError(
                f"{self._language} has no incomplete gamma function for this; R has"
            )
        return template.format(*arguments)

    def _constant(self, expr: sympy.Expr) -> str:
        value = to_double(partial(balls.evaluate, expr, {}), "a constant")
        with working_precision(256):
            is_lost = value == 0 and not balls.as_ball(balls.evaluate(expr, {})).contains(0)
        if is_lost or not math.isfinite(value):
            raise LimitError(f"the constant {shown(expr)} does not fit a double")
        return repr(value)

    def _factor(self, expr: sympy.Expr) -> str:
        text = self(expr)
        return f"({text})" if (expr.is_Add or expr.is_Mul) and expr.free_symbols else text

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
        if expr is sympy.nan or isinstance(expr, Refusal):
            return self._call(sympy.nan)
        if isinstance(expr, sympy.Piecewise):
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
        raise UnsupportedError(
            "this result has no closed form in elementary functions, so it has no code; "
            "a table of its values can be exported with --format csv"
        )


def _identifiers(symbols: tuple[sympy.Symbol, ...]) -> dict[sympy.Symbol, str]:
    names: dict[sympy.Symbol, str] = {}
    for position, symbol in enumerate(symbols, 1):
        choices = (symbol.name, f"{symbol.name}_", f"p{position}")
        name = next(filter(_is_identifier, choices))
        while name in names.values():
            name += "_"
        names[symbol] = name
    return names


def _cells(symbols: tuple[sympy.Symbol, ...], cells: Cells | None) -> dict[sympy.Symbol, str]:
    given = {str(key): cell for key, cell in dict(cells or {}).items()}
    if unknown := set(given) - {symbol.name for symbol in symbols}:
        raise ParameterError(
            f"cells names {sorted(unknown)}, but the arguments are {list(symbols)}"
        )
    for cell in given.values():
        if not isinstance(cell, str) or not _CELL.fullmatch(cell):
            raise ParameterError(f"a cell is a reference such as B2, or a name; got {shown(cell)}")
    places = (f"{chr(65 + i % 26)}{1 + i // 26}" for i in range(2 * len(symbols)))
    taken = {cell.replace("$", "").upper() for cell in given.values()}
    free = (place for place in places if place not in taken)
    return {symbol: given.get(symbol.name) or next(free) for symbol in symbols}


def _function(solution: Solution, language: str, name: str) -> str:
    names = _identifiers((*solution.variables, *solution.open_symbols))
    printer = _Printer(language, names)
    whole = solution.view.formula.written_by(explicit)
    pieces = whole.args if isinstance(whole, sympy.Piecewise) else [(whole, sympy.true)]
    about = f"The {solution.quantity.name} of {described(model_of(solution), 300)}"
    renamed = [f"{new} is {old.name}" for old, new in names.items() if new != old.name]
    # JSON's escapes keep a user's name on its line, and the full stop ends any backslash.
    about = json.dumps("; ".join([about, *renamed]))[1:-1].replace("?", "? ")
    mark = "//" if language == "c" else "#"
    lines = [
        f"{mark} {line}{'.' * line.endswith(chr(92))}" for line in textwrap.wrap(f"{about}.", 96)
    ]
    opening, test, result, closing = {
        "python": ("import math\n\n\ndef {}({}):", "if {}:\n        ", "return ({})", ""),
        "c": ("#include <math.h>\n\ndouble {}({}) {{", "if ({})\n        ", "return {};", "}\n"),
        "r": ("{} <- Vectorize(function({}) {{", "if ({})\n        ", "return({})", "})\n"),
    }[language]
    arguments = ", ".join(f"double {n}" if language == "c" else n for n in names.values())
    if not names and language == "r":
        opening, closing = "{} <- function({}) {{", "}\n"
    lines.append(opening.format(name, arguments or "void" * (language == "c")))
    for value, condition in pieces:
        source = printer(value)
        if len(source) > 80:
            source = re.sub(r" ([+-]) (?=\d)", " \\1\n            ", source)
        start = "" if condition == sympy.true else test.format(printer(condition))
        lines.append(f"    {start}{result.format(source)}")
    return "\n".join([*lines, closing])


def _warn_of_cancellation(solution: Solution) -> None:
    """Doubles have no error bound here, so the formula is tried at a few ordinary points."""
    try:
        source = _function(solution, "python", "trial")
    except UnsupportedError:
        return
    scope: dict[str, Any] = {}
    exec(source, scope)
    rows = verify(scope["trial"], solution).rows
    rows = tuple(row for row in rows if row.reference and 1e-290 < abs(row.reference) < 1e290)
    worst = min(rows, key=lambda row: row.digits, default=None)
    if worst and worst.digits < _FEWEST_GOOD_DIGITS:
        place = ", ".join(map(str, worst.point))
        kept = f"it keeps {worst.digits:.0f} digits at ({place})"
        warnings.warn(f"in doubles this formula cancels or overflows: {kept}", stacklevel=3)


def to_code(
    solution: Solution, language: str, *, name: str | None = None, cells: Cells | None = None
) -> str:
    """Source that needs only the standard library, in real arithmetic with double constants.

    ``language`` is ``"python"``, ``"c"``, ``"r"`` or ``"excel"``. The arguments are the variables,
    and then any symbolic parameters by name. For Excel they are the cells A1, B1 and so on, unless
    ``cells`` maps names to others. It warns where the formula loses digits in doubles.

    >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    >>> sr.to_code(psi, "excel", cells={"u": "C5"})
    '=IF(C5<0.0,1.0,0.5*EXP(-0.5*C5))'
    """
    if not isinstance(solution, Solution):
        raise ParameterError(f"to_code takes a Solution, got {shown(solution)}")
    language = language.lower() if isinstance(language, str) else language
    if one_of(language, "language", LANGUAGES) == "excel":
        places = _cells((*solution.variables, *solution.open_symbols), cells)
        whole = solution.view.formula.written_by(explicit)
        source = "=" + _Printer(language, places)(whole).replace(" ", "")
        if len(source) > _LONGEST_CELL:
            raise LimitError(f"the formula has {len(source):,} characters, and a cell holds 8,192")
    else:
        if name is None:
            name = re.sub(r"\W", "_", solution.quantity.name.lower())
        if not _is_identifier(name):
            raise ParameterError(f"name must be a plain lower-case identifier, got {shown(name)}")
        source = _function(solution, language, name)
    if not solution.open_symbols:
        _warn_of_cancellation(solution)
    return source
