"""All that symrisk takes from SymPy beyond its documented interface, each with a test.

The documented hooks for subclasses (``_eval_*``, ``_print_*``, ``_hashable_content`` and the
printing methods) are used where they are needed.
"""

import mpmath
import sympy
from sympy.core.assumptions import assumptions
from sympy.printing.latex import LatexPrinter
from sympy.printing.printer import Printer
from sympy.printing.str import StrPrinter

Binary = tuple[int, ...]
"""mpmath's sign, mantissa, exponent and length of the mantissa."""

ASSUMPTION_NAMES = frozenset(assumptions(sympy.Integer(2))) | {"antihermitian", "polar"}
"""What a ``Symbol`` can be told. Of the number 2, SymPy knows all but two."""

PRINTER_HOOKS = {
    StrPrinter: ("_as_ordered_terms",),
    LatexPrinter: ("_as_ordered_terms", "_helper_print_standard_power", "_needs_mul_brackets"),
}
"""Undocumented methods that our printers override. Without them only the layout would change."""


def binary_float(number: Binary, precision: int) -> sympy.Float:
    """The Float of so many bits for a number that fits in them; 0 stays a Float."""
    return sympy.Float(mpmath.mp.make_mpf(number) or 0, precision=precision)


def float_parts(number: sympy.Float) -> tuple[Binary, int]:
    """The inverse of ``binary_float``."""
    return number._mpf_, number._prec


def stated_assumptions(symbol: sympy.Symbol) -> dict[str, bool]:
    """Those that it was made with; where SymPy does not keep them, all that follow from them."""
    return dict(getattr(symbol, "_assumptions_orig", symbol.assumptions0))


def imported_name(printer: Printer, dotted: str) -> str:
    """How generated code calls a function, which ``sympy.lambdify`` is told to import."""
    return str(printer._module_format(dotted))
