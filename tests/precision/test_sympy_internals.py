"""A new SymPy that moves a private part fails here, and nowhere in silence."""

import ast
from pathlib import Path

import mpmath
import pytest
import sympy
from mpmath import libmp
from sympy.core.assumptions import _assume_defined
from sympy.printing.pycode import MpmathPrinter

from symrisk.precision import sympy_internals as internals

PRIVATE = {"_new", "_prec", "_assume_defined", "_assumptions_orig", "_module_format"}


@pytest.mark.parametrize("precision", [4, 53, 1000])
@pytest.mark.parametrize(("mantissa", "exponent"), [(0, 0), (3, 0), (-11, -(10**30)), (1, 10**9)])
def test_a_float_keeps_its_bits(mantissa, exponent, precision):
    number = libmp.from_man_exp(mantissa, exponent)
    with mpmath.workprec(2):
        made = internals.binary_float(number, precision)
    assert isinstance(made, sympy.Float)
    assert internals.float_parts(made) == (number, precision)


def test_a_long_float_is_not_rounded_to_mpmaths_precision():
    made = internals.binary_float(libmp.from_man_exp(2**200 + 1, -200), 201)
    assert sympy.Rational(made) == 1 + sympy.Rational(1, 2**200)


def test_assumptions():
    assert _assume_defined == internals.ASSUMPTION_NAMES
    stated = internals.stated_assumptions(sympy.Symbol("c", positive=True))
    assert stated.keys() - {"commutative"} == {"positive"}


def test_generated_code_imports_what_it_calls():
    printer = MpmathPrinter({"fully_qualified_modules": False})
    assert internals.imported_name(printer, "math.tau") == "tau"
    assert printer.module_imports == {"math": {"tau"}}


def test_the_overridden_methods_of_printers_exist():
    for printer, names in internals.PRINTER_HOOKS.items():
        assert [name for name in names if not hasattr(printer, name)] == []


def test_no_other_module_reaches_for_a_private_part():
    def names(path):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            yield from (getattr(node, field, None) for field in ("attr", "id", "value"))

    own = Path(internals.__file__)
    others = (path for path in own.parents[1].rglob("*.py") if path != own)
    assert [path.name for path in others if PRIVATE & set(map(str, names(path)))] == []
