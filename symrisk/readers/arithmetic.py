"""The arithmetic of model text. Each step is sized before SymPy is allowed to take it."""

from collections.abc import Callable

import sympy
from sympy.logic.boolalg import Boolean

from symrisk import limits
from symrisk.errors import ParameterError, shown
from symrisk.laws.base import Law
from symrisk.precision.exact import Number, exact
from symrisk.precision.sympy_internals import ASSUMPTION_NAMES

KINKED = {
    "Piecewise": sympy.Piecewise,
    "Min": sympy.Min,
    "Max": sympy.Max,
    "Heaviside": sympy.Heaviside,
}
CONDITIONS = {
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
    "&": sympy.And,
    "|": sympy.Or,
}

_MOST_CASES = 30  # SymPy compares all pairs of them
_LARGEST_ARGUMENT = 10_000
_MOST_RADICAND_DIGITS = 200


def _number(value: object) -> sympy.Expr:
    return exact(value, "a value in a formula")


def _longest_digits(expr: sympy.Expr) -> int:
    numbers = expr.atoms(sympy.Rational)
    bits = max((max(n.p.bit_length(), n.q.bit_length()) - 1 for n in numbers), default=0)
    return int(bits * 0.30103 + 0.5)


def _result(value: sympy.Expr) -> sympy.Expr:
    size = sum(1 for _ in sympy.preorder_traversal(value)) if value.args else 1
    limits.require_within(size, 10 * limits.TEXT_TERMS, "the number of parts of a formula")
    return _number(value)


def total(terms: list[tuple[str, object]]) -> sympy.Expr | Law:
    if any(isinstance(term, Law) for _, term in terms):
        if any(sign == "-" and isinstance(term, Law) for sign, term in terms):
            raise ParameterError("a law cannot be subtracted, since claims must not be negative")
        result = sympy.S.Zero
        for sign, term in terms:  # in the order given, as Python would
            result += term if isinstance(term, Law) else total([(sign, term)])
        return result
    result = sympy.S.Zero
    for sign, term in terms:
        result = _result(result + _number(term) if sign == "+" else result - _number(term))
    return result


def product(factors: list[tuple[str, object]]) -> sympy.Expr | Law:
    for i, (sign, law) in enumerate(factors):
        if sign == "*" and isinstance(law, Law):
            return law * _number(product(factors[:i] + factors[i + 1 :]))
    coefficient, rest = sympy.S.One, []
    for sign, value in factors:
        factor = _number(value)
        if sign == "/" and factor == 0:
            raise ParameterError("a formula has a division by zero")
        number, others = (factor if sign == "*" else 1 / factor).as_coeff_Mul()
        coefficient = _number(coefficient * number)
        rest.append(others)
    # All at once, or SymPy would multiply a leading number into a bracket.
    return _result(sympy.Mul(coefficient, *rest))


def power(base: Number, exponent: Number) -> sympy.Expr:
    base, exponent = _number(base), _number(exponent)
    # SymPy may split any rational off a symbolic exponent, so all of them count.
    largest = max((abs(n.p) // n.q for n in exponent.atoms(sympy.Rational)), default=0)
    limits.require_within(largest, limits.NUMBER_DIGITS, "an exponent")
    digits = _longest_digits(base)
    limits.require_within(
        largest * digits, 2 * limits.NUMBER_DIGITS, "the number of digits of a power"
    )
    if not exponent.is_Integer:
        # SymPy tries to factor what stands under a root.
        limits.require_within(digits, _MOST_RADICAND_DIGITS, "the number of digits under a root")
        length = _longest_digits(exponent)
        limits.require_within(length, 6, "the number of digits of a fractional exponent")
    return _result(base**exponent)


def apply(function: Callable[[sympy.Expr], sympy.Expr], argument: Number) -> sympy.Expr:
    argument = _number(argument)
    if function is sympy.sqrt:
        return power(argument, sympy.S.Half)
    if function in (sympy.exp, sympy.gamma):
        # SymPy turns exp(n*log(m)) into a power, and gamma(n) into a factorial.
        largest = max((abs(n.p) // n.q for n in argument.atoms(sympy.Rational)), default=0)
        limits.require_within(largest, _LARGEST_ARGUMENT, f"a number in {function.__name__}")
    return _result(function(argument))


def _truth(value: object) -> object:
    if not isinstance(value, bool | Boolean) or isinstance(value, sympy.Symbol):
        raise ParameterError(f"expected a condition such as (x > 1) & (x < 2), got {shown(value)}")
    return value


def condition(sign: str, left: object, right: object) -> Boolean:
    read = _truth if sign in "&|" else _number
    return CONDITIONS[sign](read(left), read(right))


def kinked(name: str, arguments: list[object]) -> sympy.Expr:
    limits.require_within(len(arguments), _MOST_CASES, f"the number of arguments of {name}")
    if name == "Piecewise":
        pairs = [pair for pair in arguments if isinstance(pair, list) and len(pair) == 2]
        if not pairs or len(pairs) < len(arguments):
            raise ParameterError("Piecewise takes pairs such as (2*x, x < 1), (0, True)")
        return _result(sympy.Piecewise(*((_number(value), _truth(case)) for value, case in pairs)))
    if not arguments or (name == "Heaviside" and len(arguments) > 2):
        raise ParameterError(f"{name} has {len(arguments)} arguments")
    return _result(KINKED[name](*map(_number, arguments)))


def symbol(arguments: list[object], assumptions: dict[str, object]) -> sympy.Symbol:
    if len(arguments) != 1 or not isinstance(arguments[0], str) or not arguments[0]:
        raise ParameterError(f"Symbol takes one name in quotes, got {shown(arguments)}")
    for name, value in assumptions.items():
        if name not in ASSUMPTION_NAMES - {"commutative"} or not isinstance(value, bool):
            raise ParameterError(
                f"Symbol takes assumptions such as positive=True, got {shown(name)}={shown(value)}"
            )
    try:
        return sympy.Symbol(arguments[0], **assumptions)
    except ValueError:
        raise ParameterError(
            f"the assumptions {shown(assumptions)} contradict each other"
        ) from None
