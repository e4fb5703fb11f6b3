"""Evaluate SymPy expressions in ball arithmetic.

A value is an exact rational for as long as only rational operations touch it, and a ball from
then on. Expression classes from other folders take part by defining ``_ball(self, values)``.
Everything here runs inside ``working_precision``.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from operator import add, mul
from typing import Any, TypeAlias

import sympy
from flint import acb, acb_poly, arb, arb_mat, arb_poly, fmpq, fmpz

from symrisk import limits
from symrisk.errors import ParameterError, UnsupportedError, shown
from symrisk.precision.context import working_bits

RealBall: TypeAlias = arb
ComplexBall: TypeAlias = acb
BallPolynomial: TypeAlias = arb_poly
ComplexPolynomial: TypeAlias = acb_poly
BallMatrix: TypeAlias = arb_mat
Value: TypeAlias = Any  # fmpq, arb or acb
Values: TypeAlias = Mapping[sympy.Expr, Value]

FUNCTIONS: dict[type, str] = {
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.sin: "sin",
    sympy.cos: "cos",
    sympy.tan: "tan",
    sympy.atan: "atan",
    sympy.sinh: "sinh",
    sympy.cosh: "cosh",
    sympy.tanh: "tanh",
    sympy.gamma: "gamma",
    sympy.erf: "erf",
    sympy.erfc: "erfc",
    sympy.erfcinv: "erfcinv",
}

_WITH_SHAPE = {
    sympy.uppergamma: "gamma_upper",
    sympy.lowergamma: "gamma_lower",
    sympy.expint: "expint",
}

_CONSTANTS: dict[sympy.Expr, Callable[[], Value]] = {
    sympy.pi: arb.pi,
    sympy.E: arb.const_e,
    sympy.EulerGamma: arb.const_euler,
    sympy.GoldenRatio: lambda: (1 + arb(5).sqrt()) / 2,
    sympy.I: lambda: acb(0, 1),
}

_LARGEST_EXACT_POWER = 1_000


def unknown() -> RealBall:
    """The ball that holds every number: the answer when the precision does not suffice."""
    return arb.nan()


def below_doubles() -> RealBall:
    """Anything smaller than this rounds to the double 0."""
    return arb((1, -1100))


def exp_of_wide(x: RealBall) -> RealBall:
    """From the ends, where the ball is wide: Arb's own bound then ignores that exp is monotone."""
    return x.exp() if x.rad() < 0.25 else x.lower().exp().union(x.upper().exp())


def is_exact(value: Value) -> bool:
    return isinstance(value, fmpq)


def rational(number: int | sympy.Rational | fmpq) -> Value:
    """A Python, SymPy or flint rational as a flint rational."""
    if isinstance(number, fmpq):
        return number
    return fmpq(int(number.numerator), int(number.denominator))


def as_rational(value: Value) -> sympy.Rational:
    """A flint rational as a SymPy one."""
    return sympy.Rational(int(value.p), int(value.q))


def exact_value(point: RealBall) -> Value:
    """A ball without radius, as a rational."""
    mantissa, exponent = point.man_exp()
    return mantissa * fmpq(2) ** int(exponent)


def as_ball(value: Value) -> Value:
    return arb(value) if isinstance(value, fmpq | fmpz | int) else value


def real_part(value: Value) -> Value:
    return value.real if isinstance(value, acb) else value


def known_sign(value: Value) -> int | None:
    """-1, 0 or 1, or None where the ball does not settle it."""
    if value > 0:
        return 1
    if value < 0:
        return -1
    return 0 if value == 0 else None


def evaluate(expr: sympy.Expr, values: Values) -> Value:
    """An enclosure of ``expr``, with its symbols taken from ``values``."""
    if expr.is_Rational:
        return fmpq(expr.p, expr.q)
    if expr.is_Symbol:
        return values[expr]
    if hasattr(expr, "_ball"):
        return expr._ball(values)
    if expr.is_Add or expr.is_Mul:
        return reduce(add if expr.is_Add else mul, (evaluate(part, values) for part in expr.args))
    if expr.is_Pow:
        return _power(evaluate(expr.base, values), evaluate(expr.exp, values))
    if type(expr) in FUNCTIONS:
        return getattr(as_ball(evaluate(expr.args[0], values)), FUNCTIONS[type(expr)])()
    if isinstance(expr, sympy.loggamma):
        return as_ball(evaluate(expr.args[0], values)).lgamma()
    if isinstance(expr, sympy.LambertW) and len(expr.args) == 1:
        return as_ball(evaluate(expr.args[0], values)).lambertw()
    if type(expr) in _WITH_SHAPE:
        shape, point = (as_ball(evaluate(part, values)) for part in expr.args)
        return getattr(point, _WITH_SHAPE[type(expr)])(shape)
    if isinstance(expr, sympy.Min | sympy.Max):
        parts = (evaluate(part, values) for part in expr.args)
        return reduce(partial(_extreme, isinstance(expr, sympy.Max)), parts)
    if isinstance(expr, sympy.hyper) and len(expr.ap) == len(expr.bq) == 1:
        a, b, z = (as_ball(evaluate(part, values)) for part in (*expr.ap, *expr.bq, expr.argument))
        limits.require_within(int(float(abs(b))), limits.KUMMER_PARAMETER, "a parameter of 1F1")
        return z.hypgeom_1f1(a, b)
    if isinstance(expr, sympy.hyper) and (len(expr.ap), len(expr.bq)) == (2, 1):
        return _gauss_series(expr, values)
    if isinstance(expr, sympy.hyper) and (len(expr.ap), len(expr.bq)) == (1, 0):
        return _power(1 - evaluate(expr.argument, values), -evaluate(expr.ap[0], values))
    if isinstance(expr, sympy.Abs):
        return abs(evaluate(expr.args[0], values))
    if isinstance(expr, sympy.Heaviside):
        sign = known_sign(evaluate(expr.args[0], values))
        return (
            arb(0.5, 0.5) if sign is None else fmpq(int(sign > 0)) if sign else number(expr.args[1])
        )
    if isinstance(expr, sympy.Piecewise):
        return _first_branch(expr.args, values)
    if expr.is_Float:
        return evaluate(sympy.Rational(expr), values)
    if expr in _CONSTANTS:
        return _CONSTANTS[expr]()
    raise UnsupportedError(
        f"no proved evaluation of {shown(expr)} is built; give the value as a decimal instead"
    )


def _gauss_series(expr: sympy.hyper, values: Values) -> Value:
    """2F1. Arb has to be told which differences are whole, since balls cannot show it."""
    a, b, c = (evaluate(part, values) for part in (*expr.ap, *expr.bq))
    gaps = {"ab": a - b, "ac": a - c, "bc": b - c, "abc": a + b - c}
    whole = {name: is_exact(gap) and gap.q == 1 for name, gap in gaps.items()}
    z = acb(as_ball(evaluate(expr.argument, values)))
    value = z.hypgeom_2f1(*(acb(as_ball(part)) for part in (a, b, c)), **whole)
    return value.real if z.imag == 0 and z.real < 1 else value


def number(expr: sympy.Expr) -> Value:
    """``evaluate`` for an expression without symbols."""
    return evaluate(expr, {})


def ball_of(expr: sympy.Expr) -> Value:
    """The same, as a ball even if it is rational."""
    return as_ball(evaluate(expr, {}))


def _extreme(largest: bool, one: Value, other: Value) -> Value:
    if is_exact(one) and is_exact(other):
        return max(one, other) if largest else min(one, other)
    return (arb.max if largest else arb.min)(as_ball(one), as_ball(other))


def compiled(expr: sympy.Expr, symbol: sympy.Symbol) -> Callable[[Value], Value]:
    """``evaluate`` for many balls in place of one symbol, at the precision that is set now."""
    if symbol not in expr.free_symbols:
        constant = ball_of(expr)
        return lambda x: constant
    if expr.is_Symbol:
        return lambda x: x
    if expr.is_Add or expr.is_Mul:
        join = add if expr.is_Add else mul
        first, *rest = (compiled(part, symbol) for part in expr.args)
        return reduce(lambda f, g: lambda x: join(f(x), g(x)), rest, first)
    if expr.is_Pow and symbol not in expr.exp.free_symbols:
        base, exponent = compiled(expr.base, symbol), evaluate(expr.exp, {})
        return lambda x: _power(base(x), exponent)
    if isinstance(expr, sympy.log) and expr.args[0].as_coeff_Add()[0] == 1:
        small = compiled(expr.args[0] - 1, symbol)
        return lambda x: small(x).log1p()
    if type(expr) in FUNCTIONS:
        inner, name = compiled(expr.args[0], symbol), FUNCTIONS[type(expr)]
        return lambda x: getattr(inner(x), name)()
    if type(expr) in _WITH_SHAPE:
        shape, point = (compiled(part, symbol) for part in expr.args)
        return lambda x: getattr(point(x), _WITH_SHAPE[type(expr)])(shape(x))
    return lambda x: as_ball(evaluate(expr, {symbol: x}))


def holds(condition: sympy.Basic, values: Values) -> bool | None:
    """Whether an inequality is true, or None where the balls do not settle it."""
    if condition in (sympy.true, sympy.false):
        return bool(condition)
    sign = known_sign(evaluate(condition.gts, values) - evaluate(condition.lts, values))
    if sign is None:
        return None
    return sign > 0 or (sign == 0 and condition.rel_op in ("<=", ">="))


def _first_branch(branches: Sequence[sympy.Tuple], values: Values) -> Value:
    if not branches:
        return unknown()
    (branch, condition), *others = branches
    verdict = holds(condition, values)
    if verdict is not None:
        return evaluate(branch, values) if verdict else _first_branch(others, values)
    # On a boundary both sides are enclosed, which is narrow where the function is continuous.
    try:
        sides = (evaluate(branch, values), _first_branch(others, values))
    except ParameterError:
        return unknown()
    one, other = (as_ball(real_part(side)) for side in sides)
    return one.union(other)


def _power(base: Value, exponent: Value) -> Value:
    if is_exact(exponent) and exponent.q == 1:
        whole = int(exponent.p)
        if not is_exact(base) or abs(whole) > _LARGEST_EXACT_POWER:
            return whole_power(as_ball(base), whole)
        return unknown() if base == 0 and whole < 0 else base**whole
    base = as_ball(base)
    if isinstance(base, arb) and base < 0:
        base = acb(base)
    return base ** as_ball(exponent)


def whole_power(base: Value, exponent: int) -> Value:
    if exponent >= 0 and isinstance(base, arb) and base.contains(0):
        # Arb's general power is undefined on a ball around zero.
        return arb(0, base.abs_upper() ** exponent) if exponent else arb(1)
    return base**exponent


def accurate_bits(value: Value) -> int:
    """How many leading bits the ball fixes."""
    if is_exact(value):
        return working_bits()
    return max(0, min(int(value.rel_accuracy_bits()), working_bits())) if value.is_finite() else 0
