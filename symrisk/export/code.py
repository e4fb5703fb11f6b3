"""``to_code``: a closed form as a function in Python, mpmath, C or R, or as a cell's formula."""

import json
import keyword
import re
import textwrap
import warnings
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import sympy

from symrisk.aggregate.request import one_of
from symrisk.algebra.calls import explained_function
from symrisk.algebra.symbols import by_name
from symrisk.dividends.linear.quantities import PartialSum
from symrisk.errors import LimitError, ParameterError, UnsupportedError, shown
from symrisk.export.double_code import DoublePrinter
from symrisk.export.mpmath_code import PrecisePrinter
from symrisk.export.shared_parts import Block, Names
from symrisk.results.composing.section import OfSection
from symrisk.results.formula import Formula
from symrisk.results.nodes import explicit
from symrisk.results.solution import Solution
from symrisk.verification.reference import described, model_of
from symrisk.verification.verify import verify

LANGUAGES = ("python", "mpmath", "c", "r", "excel")
Cells = Mapping[str, str] | Mapping[sympy.Symbol, str]
_CELL = re.compile(r"(\w+!)?\$?[A-Za-z_]+\$?\w*", re.ASCII)
_LONGEST_CELL = 8_192
_FEWEST_GOOD_DIGITS = 10

_RESERVED_WORDS = """
abs asm atan auto bool break case char const cos cosh default do double enum erf erfc exp extern
fabs false float fmax fmin function gamma goto inline int linux log long math max min next pgamma
builtins itertools map mpmath range sorted
pnorm pow register repeat restrict short signed sin sinh sizeof sqrt static struct switch tan tanh
tgamma true typedef typeof union unix unsigned void volatile
"""
_RESERVED = frozenset(_RESERVED_WORDS.split())


class _Source(NamedTuple):
    name: str
    about: str
    arguments: tuple[sympy.Symbol, ...]
    formula: sympy.Expr

    @staticmethod
    def of(result: Solution | PartialSum) -> "_Source":
        if isinstance(result, PartialSum):
            symbols = *result.variables, *by_name(result.expr.free_symbols - set(result.variables))
            about = f"The first {len(result.terms)} terms of the series of a linear barrier"
            return _Source("partial sum", about, symbols, result.expr)
        name, symbols = result.quantity.name, (*result.variables, *result.open_symbols)
        about = f"The {name} of {described(model_of(result), 300)}"
        # Outside its usual range, a composed formula may fall back on numbers.
        formula = result.view.formula
        cases = (
            replace(c, value=sympy.nan) if c.value.has(OfSection) else c for c in formula.cases
        )
        return _Source(
            name, about, symbols, Formula(formula.body, tuple(cases)).written_by(explicit)
        )


class _Syntax(NamedTuple):
    comment: str
    test: str
    assignment: str
    result: str
    block: tuple[str, str] = ("", "")


_PYTHON = _Syntax("#", "if {}:", "{} = ({})", "return ({})")
_SYNTAX = {
    "python": _PYTHON,
    "mpmath": _PYTHON,
    "c": _Syntax("//", "if ({})", "const double {} = {};", "return {};", (" {", "}")),
    "r": _Syntax("#", "if ({})", "{} <- ({})", "return({})", (" {", "}")),
}


def _is_identifier(name: object) -> bool:
    """In all the languages; long capitalised names may be macros or constants there."""
    if not isinstance(name, str) or name in _RESERVED or keyword.iskeyword(name):
        return False
    return bool(re.fullmatch(r"[a-z][A-Za-z0-9_]*|[A-Z][0-9_]*", name))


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


def _comment(source: _Source, names: Names, mark: str) -> list[str]:
    renamed = [f"{new} is {old.name}" for old, new in names.items() if new != old.name]
    # JSON's escapes keep a user's name on its line, and the full stop ends any backslash.
    about = json.dumps("; ".join([source.about, *renamed]))[1:-1].replace("?", "? ")
    lines = textwrap.wrap(f"{about}.", 96)
    return [f"{mark} {line}{'.' * line.endswith(chr(92))}" for line in lines]


def _statements(block: Block, syntax: _Syntax) -> list[str]:
    def statement(template: str, *parts: str) -> str:
        """Only an expression that runs over several lines needs the template's brackets."""
        *name, value = parts
        rows = textwrap.wrap(value, 80, break_long_words=False, break_on_hyphens=False)
        if len(rows) > 1:
            return template.format(*name, "\n        ".join(rows))
        return template.replace(" ({})", " {}").format(*parts)

    assignments = [statement(syntax.assignment, *pair) for pair in block[0]]
    return "\n".join([*assignments, statement(syntax.result, block[1])]).split("\n")


def _body(formula: sympy.Expr, printer: DoublePrinter | PrecisePrinter, syntax: _Syntax) -> str:
    lines = []
    for value, condition in formula.args if formula.is_Piecewise else [(formula, sympy.true)]:
        inner = _statements(printer.shared.block(partial(printer, value)), syntax)
        if condition != sympy.true:
            opening, closing = syntax.block if len(inner) > 1 else ("", "")
            test = syntax.test.format(printer(condition)) + opening
            inner = [test, *(f"    {line}" for line in inner), *[closing] * bool(closing)]
        lines += inner
    return textwrap.indent("\n".join(lines), "    ")


def _function(source: _Source, language: str, name: str) -> str:
    names, syntax = _identifiers(source.arguments), _SYNTAX[language]
    listed = ", ".join(names.values())
    if language == "mpmath":
        body = _body(source.formula, printer := PrecisePrinter(names), syntax)
        modules = sorted({"mpmath", *printer.module_imports})
        parts = [
            "".join(f"import {module}\n" for module in modules),
            f"def {name}({listed}):\n    return "
            f"_settled({', '.join(['_formula', *names.values()])})\n",
            f"def _formula({listed}):\n{body}\n",
            *printer.helpers,
        ]
        code = "\n\n".join(parts)
    else:
        body = _body(source.formula, DoublePrinter(language, names), syntax)
        typed = ", ".join(f"double {each}" for each in names.values()) or "void"
        closure = f"function({listed}) {{\n{body}\n}}"
        code = {
            "python": f"import math\n\n\ndef {name}({listed}):\n{body}\n",
            "c": f"#include <math.h>\n\ndouble {name}({typed}) {{\n{body}\n}}\n",
            "r": f"{name} <- {f'Vectorize({closure})' if names else closure}\n",
        }[language]
    return "\n".join([*_comment(source, names, syntax.comment), code])


def _warn_of_cancellation(solution: Solution) -> None:
    """Doubles have no error bound here, so the formula is tried at a few ordinary points."""
    try:
        source = _function(_Source.of(solution), "python", "trial")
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
        warnings.warn(f"in doubles this formula cancels or overflows: {kept}", stacklevel=4)


@explained_function
def to_code(
    solution: Solution | PartialSum,
    language: str,
    *,
    name: str | None = None,
    cells: Cells | None = None,
) -> str:
    """A closed form as source that stands alone, with repeated parts named once.

    The code's arguments are the variables, and then any symbolic parameters by name.

    Args:
        solution: A ``Solution`` with a closed form, or a ``PartialSum``.
        language: ``"python"``, ``"c"``, ``"r"`` and ``"excel"`` work in doubles, and it warns where
            the formula loses digits there. ``"mpmath"`` rounds nothing, and answers at mpmath's
            precision.
        name: The name of the function; by default that of the quantity.
        cells: For Excel, the cell of each argument, by its name; by default A1, B1 and so on.

    Returns:
        The text of a function, or of a cell formula.

    >>> psi = sr.CramerLundberg(sr.Exponential(rate=1), premium=2).ruin_probability()
    >>> sr.to_code(psi, "excel", cells={"u": "C5"})
    '=IF(C5<0.0,1.0,0.5*EXP(-0.5*C5))'
    """
    if not isinstance(solution, Solution | PartialSum):
        raise ParameterError(f"to_code takes a Solution or a partial sum, got {shown(solution)}")
    language = language.lower() if isinstance(language, str) else language
    language, source = one_of(language, "language", LANGUAGES), _Source.of(solution)
    if language == "excel":
        printer = DoublePrinter(language, _cells(source.arguments, cells))
        code = "=" + printer(source.formula).replace(" ", "")
        if len(code) > _LONGEST_CELL:
            raise LimitError(f"the formula has {len(code):,} characters, and a cell holds 8,192")
    else:
        if name is None:
            name = re.sub(r"\W", "_", source.name.lower())
        if not _is_identifier(name):
            raise ParameterError(f"name must be a plain lower-case identifier, got {shown(name)}")
        code = _function(source, language, name)
    if isinstance(solution, Solution) and not solution.open_symbols and language != "mpmath":
        _warn_of_cancellation(solution)
    return code
