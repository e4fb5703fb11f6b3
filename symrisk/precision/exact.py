"""The door: every number that a user gives becomes an exact SymPy expression here."""

import math
import re
from collections.abc import Iterable, Mapping
from decimal import Decimal
from functools import reduce
from numbers import Rational
from typing import Any, TypeAlias

import numpy as np
import sympy
from flint import arb, fmpq, fmpz
from mpmath import libmp

from symrisk import limits
from symrisk.errors import LimitError, ParameterError, shown
from symrisk.frames import frame_of, items_of
from symrisk.precision import balls
from symrisk.precision.context import working_precision
from symrisk.precision.refine import BITS_PER_DIGIT, bits_for, possible_signs
from symrisk.precision.sympy_internals import float_parts

Number: TypeAlias = Any
"""An int, Fraction, Decimal, float, string, or a NumPy, mpmath or SymPy number or expression."""

_DECIMAL = re.compile(r"([+-]?)(?=\.?[0-9])([0-9]*)\.?([0-9]*)(?:[eE]([+-]?[0-9]+))?")
_NOT_FINITE = re.compile(r"[+-]?(s?nan|inf|infinity|oo|zoo)", re.IGNORECASE)
_MOST_BITS = bits_for(limits.NUMBER_DIGITS) + 1


def exact(value: Number, name: str) -> sympy.Expr:
    """The exact real number or expression that ``value`` stands for."""
    if type(value) is int:
        return _sized(sympy.Integer(value), name)
    if isinstance(value, float):
        return _from_text(float.__repr__(value), name)
    if isinstance(value, bool | np.bool_ | np.timedelta64) or value is np.ma.masked:
        raise ParameterError(f"{name} must be a number, got {value}")
    if isinstance(value, sympy.Expr) and not value.is_Matrix:
        return _from_expression(value, name)
    if isinstance(value, Rational | fmpq | fmpz):
        return _sized(sympy.Rational(int(value.numerator), int(value.denominator)), name)
    if isinstance(value, str | Decimal | np.floating):
        return _from_text(str(value), name)
    if isinstance(value, np.ndarray) and value.ndim == 0:
        return exact(value[()], name)
    if hasattr(value, "_exact_"):
        return value._exact_()
    if hasattr(value, "_mpf_"):
        return _from_mpmath(value, name)
    raise ParameterError(
        f"{name} must be a real number, a string such as '3/2' or a SymPy expression, "
        f"got {shown(value)} ({type(value).__name__})"
    )


def exact_argument(value: Number, name: str) -> sympy.Expr:
    """Like ``exact``, but an ``mpf`` keeps its binary value, as mpmath's own functions do."""
    if hasattr(value, "_mpf_") and not isinstance(value, sympy.Basic):
        return _binary_value(value._mpf_, name)
    return exact(value, name)


def as_list(values: Any, name: str) -> list[Number]:
    """The items of a list, tuple, array, Series, single column or SymPy vector."""
    if (frame := frame_of(values)) is not None:
        values = items_of(frame.only_column(name))
    unordered = isinstance(values, str | bytes | Mapping | set | frozenset)
    scalar = isinstance(values, np.ndarray) and values.ndim == 0
    is_list = isinstance(values, Iterable) and not (unordered or scalar)
    if not (is_list or isinstance(values, sympy.MatrixBase)):
        raise ParameterError(f"{name} must be a list, got {shown(values)}")
    items = list(values)
    if not items:
        raise ParameterError(f"{name} must not be empty")
    return items


def matrix_rows(rows: object, name: str) -> list[list[Number]]:
    """From nested lists, an array, a frame or a SymPy matrix.

    Where the index of a frame has the labels of its columns, the rows take the columns' order.
    """
    if isinstance(rows, sympy.MatrixBase | np.matrix):
        rows = rows.tolist()
    elif isinstance(rows, Mapping):  # its entries could be rows or columns
        raise ParameterError(f"{name} must be a list of rows or a frame, got {shown(rows)}")
    elif (frame := frame_of(rows)) is not None:
        rows = list(zip(*(items_of(column.values) for column in frame.columns), strict=True))
        rows = frame.in_order_of(frame.names, rows)
    return [as_list(row, f"{name}[{i}]") for i, row in enumerate(as_list(rows, name))]


def exact_matrix(rows: object, name: str, largest: int) -> tuple[tuple[sympy.Expr, ...], ...]:
    """The exact rows of a square matrix."""
    table = matrix_rows(rows, name)
    limits.require_within(len(table), largest, f"the number of rows of {name}")
    for i, row in enumerate(table):
        if len(row) != len(table):
            raise ParameterError(
                f"{name} must be square, but it has {len(table)} rows "
                f"and {name}[{i}] has {len(row)} entries"
            )
    return tuple(
        tuple(exact(entry, f"{name}[{i}][{j}]") for j, entry in enumerate(row))
        for i, row in enumerate(table)
    )


def positive(value: Number, name: str) -> sympy.Expr:
    number = exact(value, name)
    if 1 not in possible_signs(number):
        raise ParameterError(f"{name} must be positive, got {shown(number)}")
    return number


def nonnegative(value: Number, name: str) -> sympy.Expr:
    number = exact(value, name)
    if possible_signs(number) == {-1}:
        raise ParameterError(f"{name} must not be negative, got {shown(number)}")
    return number


def probability(value: Number, name: str, *, zero: bool = True, one: bool = True) -> sympy.Expr:
    """``zero`` and ``one`` say whether those ends are allowed."""
    number = exact(value, name)
    if number.is_Rational:
        top, bottom = number.p, number.q
        valid = 0 < top < bottom or (zero and top == 0) or (one and top == bottom)
    else:
        ends = ((number, zero), (1 - number, one))
        valid = all(possible_signs(gap) & ({0, 1} if closed else {1}) for gap, closed in ends)
    if not valid:
        interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
        raise ParameterError(f"{name} must lie in {interval}, got {shown(number)}")
    return number


def exact_sum(values: Iterable[sympy.Expr]) -> sympy.Expr:
    """Like ``sympy.Add``, but quick for very many fractions."""
    return power_sum(((value, 1) for value in values), 1)


def common_unit(values: Iterable[sympy.Expr]) -> sympy.Expr:
    """The largest number of which all are whole multiples. SymPy's ``gcd_list`` stops at 1."""
    return reduce(sympy.gcd, values, sympy.S.Zero)


def power_sum(pairs: Iterable[tuple[sympy.Expr, int]], power: int) -> sympy.Expr:
    """The sum of ``count * value**power`` over pairs of a value and a count."""
    total, others = fmpq(0), []
    for value, count in pairs:
        if value.is_Rational:
            total += count * fmpq(value.p, value.q) ** power
        else:
            others.append(count * value**power)
    return sympy.Add(sympy.Rational.from_coprime_ints(int(total.p), int(total.q)), *others)


def whole_number(value: Number, name: str, least: int) -> int:
    number = exact(value, name)
    if not number.is_Integer or number < least:
        raise ParameterError(
            f"{name} must be a whole number of at least {least}, got {shown(number)}"
        )
    return int(number)


def _not_finite(value: object, name: str) -> ParameterError:
    return ParameterError(f"{name} must be a finite number, got {shown(value)}")


def _too_long(value: object, name: str) -> LimitError:
    return LimitError(
        f"{name} is {shown(value)}, past the limit of {limits.NUMBER_DIGITS:,} "
        "on the digits and the decimal exponent of a number"
    )


def _sized(number: sympy.Rational, name: str) -> sympy.Rational:
    if max(number.p.bit_length(), number.q.bit_length()) > _MOST_BITS:
        raise _too_long(number, name)
    return number


def _from_text(text: str, name: str) -> sympy.Rational:
    top, slash, bottom = text.partition("/")
    number = _from_decimal(top.strip(), text, name)
    if not slash:
        return number
    divisor = _from_decimal(bottom.strip(), text, name)
    if divisor == 0:
        raise ParameterError(f"{name} is {shown(text)}, a division by zero")
    return _sized(number / divisor, name)


def _from_decimal(part: str, text: str, name: str) -> sympy.Rational:
    if len(part) > limits.NUMBER_DIGITS + 20:
        raise _too_long(text, name)
    if _NOT_FINITE.fullmatch(part):
        raise ParameterError(f"{name} must be a finite number, got {part}")
    match = _DECIMAL.fullmatch(part)
    if match is None:
        raise ParameterError(
            f"{name} must be a number such as '0.1', '1e-4' or '3/2', got {shown(text)}; "
            "a symbol is given as sympy.Symbol"
        )
    sign, whole, fraction, exponent = match.groups()
    power = int(exponent or 0) - len(fraction)
    if abs(power) > limits.NUMBER_DIGITS:
        raise _too_long(text, name)
    top, bottom = int(sign + whole + fraction) * 10 ** max(power, 0), 10 ** max(-power, 0)
    common = math.gcd(top, bottom)
    return _sized(sympy.Rational.from_coprime_ints(top // common, bottom // common), name)


def _binary_value(binary: tuple[int, ...], name: str) -> sympy.Rational:
    _, mantissa, exponent, size = binary
    if not mantissa and exponent:
        raise _not_finite(libmp.to_str(binary, 5).lstrip("+"), name)
    if abs(exponent + size) > _MOST_BITS:
        raise _too_long(libmp.to_str(binary, 5), name)
    return sympy.Rational(*map(int, libmp.to_rational(binary)))


def _shortest_decimal(
    binary: tuple[int, ...], precision: int, most_digits: int, name: str
) -> sympy.Rational:
    """The shortest decimal that rounds to ``binary``, or its exact value if there is none."""
    value = _binary_value(binary, name)

    def decimal(digits: int) -> str | None:
        text = libmp.to_str(binary, digits)
        return text if libmp.from_str(text, precision, libmp.round_nearest) == binary else None

    low, high = 1, min(most_digits, limits.NUMBER_DIGITS // 2)
    if decimal(high) is None:
        return value
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if decimal(middle) is None else (low, middle)
    return _from_text(decimal(high) or "", name)


def _from_mpmath(value: Number, name: str) -> sympy.Expr:
    if hasattr(value, "func"):  # a lazy constant, which follows the global precision
        raise ParameterError(
            f"{name} is the mpmath constant {value.name}, which has no fixed value; "
            "give SymPy's constant, such as sympy.pi"
        )
    # An mpf does not record its precision, so only a decimal that is clearly short is trusted.
    precision = max(value._mpf_[3], 53)
    return _shortest_decimal(value._mpf_, precision, int(precision / BITS_PER_DIGIT) - 3, name)


def _from_expression(expr: sympy.Expr, name: str) -> sympy.Expr:
    if expr.is_Rational:
        return _sized(expr, name)
    if expr.is_Symbol and expr.is_extended_real is not False:
        return expr
    if expr.has(sympy.nan, sympy.oo, -sympy.oo, sympy.zoo):
        raise _not_finite(expr, name)
    decimals = {}
    for number in expr.atoms(sympy.Float):
        binary, bits = float_parts(number)
        decimals[number] = _shortest_decimal(binary, bits, int(bits / BITS_PER_DIGIT) + 2, name)
    expr = expr.xreplace(decimals)
    for number in expr.atoms(sympy.Rational):
        _sized(number, name)
    for power in expr.atoms(sympy.Pow):
        if power.exp.is_Rational:
            size = abs(power.exp.p) // power.exp.q
            limits.require_within(size, limits.SYMBOLIC_EXPONENT, f"an exponent in {name}")
    if not expr.free_symbols:
        _require_real_and_sized(expr, name)
        return _canonical(expr)
    if expr.has(sympy.I) or expr.is_extended_real is False:
        raise ParameterError(f"{name} must be real, got {shown(expr)}")
    return expr


def _canonical(number: sympy.Expr) -> sympy.Expr:
    """One spelling for equal numbers such as log(4) and 2*log(2), where that comes cheap."""
    numbers = number.atoms(sympy.Rational)
    exponents = [power.exp for power in number.atoms(sympy.Pow)]
    plain = all(
        type(part).__module__.startswith("sympy") for part in sympy.preorder_traversal(number)
    )
    small = all(max(abs(n.p), n.q) < 10**30 for n in numbers) and sympy.count_ops(number) < 20
    if not (plain and small and all(e.is_Rational and abs(e) <= 4 and e.q <= 4 for e in exponents)):
        return number
    return sympy.expand(sympy.radsimp(number, max_terms=2), power_exp=False)


def _require_real_and_sized(number: sympy.Expr, name: str) -> None:
    for bits in (128, 2 * _MOST_BITS):
        with working_precision(bits):
            ball = balls.ball_of(number)
            if not ball.is_finite():
                continue
            if not ball.imag.is_zero():
                break
            bound = arb(2) ** _MOST_BITS
            if not abs(ball) < bound or (abs(ball) < 1 / bound and not ball.is_zero()):
                raise _too_long(number, name)
            return
    raise ParameterError(f"{name} must be a finite real number, got {shown(number)}")
